"""Every file and table that a run reads. They are found by the kinds of its parameters, and not by their names."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorLayer,
    QgsProcessingUtils,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ...core.errors import CropGraphError
from ...core.progress import Progress
from ..save.base import gdal_errors
from ..save.places import FileOrTable, Place, place_of_layer
from ..save.sources import read_only, tables_in
from ..save.swapping import is_database
from .job import Job
from .layer_lists import listed
from .parameters import Parameter

LAYERS = (QgsProcessingParameterFeatureSource, QgsProcessingParameterVectorLayer)
# It stands for a database's rasters, which only an output of the whole file would replace.
_NO_VECTOR_TABLE = "\0"


def places_read(job: Job, parameter: Parameter, stems: Collection[str]) -> Iterator[Place]:
    """The places read through a parameter, a layer's own first. Rasters with the outputs' `stems` add sidecars."""
    name = parameter.name()
    if isinstance(parameter, LAYERS):
        yield from _of_layer(job, job.layer(name))
    elif isinstance(parameter, QgsProcessingParameterFile):
        yield from _of_source(job.given_text(name), stems)
    elif isinstance(parameter, QgsProcessingParameterMultipleLayers | QgsProcessingParameterRasterLayer):
        is_raster = not hasattr(parameter, "layerType") or parameter.layerType() == Qgis.ProcessingSourceType.Raster
        for entry in listed(job, name):
            if isinstance(entry, QgsVectorLayer):
                yield from _of_layer(job, entry)
            elif is_raster:
                yield from _of_source(entry.source() if isinstance(entry, QgsMapLayer) else entry, stems)
            elif isinstance(entry, str):
                yield from _of_tables(job, entry)


def _of_layer(job: Job, layer: QgsMapLayer | None) -> Iterator[Place]:
    """A layer's place, with those of its joins, and of what a query or a VRT draws on."""
    if not isinstance(layer, QgsVectorLayer):
        return
    if place := place_of_layer(layer):
        yield place
    if isinstance(place, FileOrTable) and layer.subsetString().lstrip().lower().startswith("select"):
        yield from _named_in(place.path, layer.subsetString())
    if layer.providerType() == "ogr" and (place is None or layer.storageType() == "OGR_VRT"):
        yield from _of_source(layer.source(), ())
    for join in layer.vectorJoins():
        yield from _of_layer(job, join.joinLayer())
    if layer.providerType() == "virtual":
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
        sources = [source.reference() or source.source() for source in definition.sourceLayers()]
        for source in [*sources, *(dependency.layerId() for dependency in layer.dependencies())]:
            yield from _of_layer(job, QgsProcessingUtils.mapLayerFromString(source, job.context))


def _of_tables(job: Job, source: str) -> Iterator[Place]:
    """The places of observations. In a database those are the tables of values, so outputs may go beside them."""
    from ...core.sources.observation_files import has_observations

    path = Path(source)
    if os.path.lexists(path) and (is_database(path) or path.suffix.lower() == ".gdb"):
        for table in tables_in(path):
            with read_only(f"{path}|layername={table}") as layer:
                if has_observations(layer.fields().names()):
                    yield FileOrTable(path, table)
    elif os.path.lexists(path) and not path.is_dir():
        yield from _of_source(source, ())
    else:
        yield from _of_layer(job, QgsProcessingUtils.mapLayerFromString(source, job.context))


def _of_source(source: str, stems: Collection[str]) -> Iterator[Place]:
    """The places behind what GDAL opens: a file, a folder of rasters, a member of an archive, a subdataset or a VRT."""
    source = source.partition("|")[0]
    path = Path(re.sub(r"^(/vsi(zip|tar|gzip|7z|rar)/{?)+|}", "", source))
    if path.suffix.lower() == ".gdb":
        yield FileOrTable(path, _NO_VECTOR_TABLE)
        return
    if os.path.lexists(path) and path.is_dir():
        from ...core.sources.rasters.files.listing import list_files

        with suppress(CropGraphError):
            for raster in list_files([path], Progress().quiet()):
                yield from () if Path(raster.path).is_dir() else _of_source(raster.path, stems)
        return
    file = next(filter(os.path.isfile, [path, *path.parents]), None)
    if file:
        yield FileOrTable(file, _NO_VECTOR_TABLE if is_database(file) else "")
    is_subdataset = not file and re.match(r"\w{3,}:(?!//)", source)
    query = path.read_text(errors="replace") if file == path and path.suffix.lower() == ".vrt" else ""
    if is_subdataset or query or path.stem in stems:
        for other in _files_behind(source) - {path}:
            yield from _named_in(other, query)
            yield from _of_source(str(other), ())


def _named_in(path: Path, query: str) -> list[Place]:
    """The tables that an SQL query or a VRT may draw on."""
    tables = tables_in(path) if is_database(path) or path.is_dir() else []
    return [FileOrTable(path, table) for table in tables if re.search(rf"(?i)\b{re.escape(table)}\b", query)]


def _files_behind(source: str) -> set[Path]:
    """The files that GDAL lists for a data set, with a geodatabase as one."""
    from osgeo import gdal

    with suppress(CropGraphError), gdal_errors():
        if (dataset := gdal.OpenEx(source)) is not None:
            files = map(Path, dataset.GetFileList() or [])
            return {file.parent if file.parent.suffix.lower() == ".gdb" else file for file in files}
    return set()
