"""A layer's last settings. They are a property of the layer, so the project saves them and the data file does not."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

_PROPERTY = "cropgraph/settings"
_LAST_LAYER = ("CropGraph", "last_layer/any")


def remember(layer: QgsVectorLayer, algorithm: str, settings: dict[str, Any]) -> None:
    """The latest run comes last."""
    earlier = {name: kept for name, kept in remembered(layer).items() if name != algorithm}
    layer.setCustomProperty(_PROPERTY, json.dumps({**earlier, algorithm: settings}))
    if (project := layer.project()) is not None:
        project.writeEntry(*_LAST_LAYER, layer.id())
        project.setDirty(True)


def remembered(layer: QgsVectorLayer) -> dict[str, dict[str, Any]]:
    """The settings of each algorithm that has run on the layer."""
    try:
        kept = json.loads(layer.customProperty(_PROPERTY, "{}"))
        return {name: dict(settings) for name, settings in kept.items()}
    except (ValueError, TypeError, AttributeError):
        return {}


def last_layer() -> QgsVectorLayer | None:
    """The layer of the open project that last had its settings kept."""
    project = QgsProject.instance()
    return project.mapLayer(project.readEntry(*_LAST_LAYER)[0])
