"""Where a layer's data are kept."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry, QgsVectorLayer


def source_parts(layer: QgsVectorLayer) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def file_of(layer: QgsVectorLayer) -> Path | None:
    parts = source_parts(layer)
    on_disk = parts.get("path") and not parts.get("vsiPrefix") and Path(parts["path"]).exists()
    return Path(parts["path"]) if on_disk else None


def unfiltered_uri(layer: QgsVectorLayer, path: Path) -> str:
    """Of the same layer, whole, in the file at `path`."""
    parts = {key: value for key, value in source_parts(layer).items() if key not in ("subset", "geometryType")}
    return QgsProviderRegistry.instance().encodeUri("ogr", {**parts, "path": str(path)})
