"""Which layer a dialog starts from. QGIS offers the active one, which after a run is a result or a table."""

from __future__ import annotations

from qgis.core import Qgis, QgsMapLayer, QgsProcessingUtils, QgsVectorLayer

from ...core.data.result_names import Result
from .guesses import project_layers, project_tables
from .memory import last_layer, remembered

# A Shapefile shortens a longer name.
_LONGEST_SURE_NAME = 10


def starting_layer(offered: QgsVectorLayer | None, active: QgsMapLayer | None) -> QgsVectorLayer | None:
    """The user's own layer of regions, or the one that was last run on."""
    if offered is None or (not offered.isSpatial() and offered in project_tables()):
        polygons = [layer for layer in project_layers() if layer.geometryType() == Qgis.GeometryType.Polygon]
        offered = polygons[-1] if polygons else offered
    if offered is None:
        return None
    layer = _written_back_into(offered) or offered
    is_result = any(name.endswith(f"_{Result.PREDICTED.value}") for name in layer.fields().names())
    is_chosen = remembered(layer) or (offered is active and not is_result)
    return layer if is_chosen else last_layer() or layer


def _written_back_into(copy: QgsVectorLayer) -> QgsVectorLayer | None:
    """The layer that has all that a scratch copy has. A file comes first, and then the lowest in the layer tree."""
    if not _is_scratch(copy) or remembered(copy):
        return None
    names = set(copy.fields().names()) - {"fid"}
    sure = {name for name in names if len(name) <= _LONGEST_SURE_NAME}
    alike = [
        layer
        for layer in project_layers()
        if len(layer.fields()) >= len(names)
        and (sure if layer.storageType() == "ESRI Shapefile" else names) <= set(layer.fields().names())
        and layer.featureCount() == copy.featureCount()
        and layer.extent().intersects(copy.extent())
    ]
    return min(alike, key=_is_scratch, default=None)


def _is_scratch(layer: QgsVectorLayer) -> bool:
    return layer.providerType() == "memory" or layer.source().startswith(QgsProcessingUtils.tempFolder())
