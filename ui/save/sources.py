"""Where a layer's data are kept: its file and table, and the files that make up its data set."""

from __future__ import annotations

import codecs
import locale
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt import sip

from .base import WriteFailure, gdal_errors, opened_by_gdal

SHAPEFILE = "ESRI Shapefile"
IN_MEMORY = "/vsimem/"
ONE_LAYER = (".shp", ".dbf", ".shz", ".csv", ".tsv", ".geojson", ".json", ".geojsonl", ".geojsons", ".fgb", ".tab")
INDEXES = (".qix", ".sbn", ".sbx")
_ANYONE_MAY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
# By the main file's ending. GDAL's own list leaves some out, and it would have to read a whole GeoJSON to give it.
_SIDECARS = {
    **dict.fromkeys((".shp", ".dbf"), (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", *INDEXES)),
    **dict.fromkeys((".csv", ".tsv", ".psv"), (".csvt",)),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".gml": (".xsd", ".gfs"),
}


def source_parts(layer: QgsVectorLayer) -> dict[str, Any]:
    """The layer's source, taken apart by its provider."""
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def file_of(layer: QgsVectorLayer) -> Path | None:
    """The file or folder on disk, if the layer is read straight from one."""
    parts = source_parts(layer)
    on_disk = parts.get("path") and not parts.get("vsiPrefix") and Path(parts["path"]).exists()
    return Path(parts["path"]) if on_disk else None


def gdal_path(layer: QgsVectorLayer) -> str:
    """The path by which GDAL opens the layer, be it in an archive or in memory."""
    parts = source_parts(layer)
    return "".join(parts.get(key) or "" for key in ("vsiPrefix", "path", "vsiSuffix"))


def unfiltered_uri(layer: QgsVectorLayer, path: Path) -> str:
    """The URI of the same layer, without its filter, in the file at `path`."""
    parts = {key: value for key, value in source_parts(layer).items() if key in ("layerName", "layerId", "openOptions")}
    return QgsProviderRegistry.instance().encodeUri("ogr", {**parts, "path": str(path)})


def table_of(layer: QgsVectorLayer) -> str:
    """The layer's name within its file. Empty in a format that holds just one."""
    parts = source_parts(layer)
    if gdal_path(layer).lower().endswith(ONE_LAYER) and not Path(gdal_path(layer)).is_dir():
        return ""
    if parts.get("layerName"):
        return parts["layerName"]
    tables = tables_in(gdal_path(layer))
    position = parts.get("layerId") or 0
    return tables[position] if position < len(tables) else ""


def tables_in(path: str | Path) -> list[str]:
    """The names of a file's layers."""
    name = path if isinstance(path, str) else path.as_posix()
    with suppress(WriteFailure), opened_by_gdal(name) as (dataset, _):
        return [dataset.GetLayer(at).GetName() for at in range(dataset.GetLayerCount())]
    return []


@contextmanager
def read_only(uri: str) -> Iterator[QgsVectorLayer]:
    """A layer that lets go of its file at the end of the block. GDAL's remarks on it are not logged."""
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.forceReadOnly = True
    options.skipCrsValidation = True
    with gdal_errors():
        layer = QgsVectorLayer(uri, "", "ogr", options)
        try:
            yield layer
        finally:
            # The last user of QGIS's pool of handles leaves them to the main event loop. Any other closes them at once.
            last_user = layer.isValid() and layer.dataProvider().featureSource()
            sip.delete(layer)
            del last_user


def encoding_of(layer: QgsVectorLayer) -> str:
    """Python's name for the encoding of the layer's texts."""
    try:
        return codecs.lookup(layer.dataProvider().encoding()).name
    except LookupError:
        return locale.getpreferredencoding(False)


def main_file(layer: QgsVectorLayer) -> Path | None:
    """The file or geodatabase that holds the layer, on disk or in GDAL's memory. None if there is none."""
    path = Path(gdal_path(layer)) if gdal_path(layer).startswith(IN_MEMORY) else file_of(layer)
    if path is None:
        return None
    if layer.storageType() in (SHAPEFILE, "CSV", "MapInfo File") and (inside := _listed(path)):
        # A folder opened as a data set: each layer has files of its own.
        table = table_of(layer)
        mains = [f"{table}{ending}".lower() for ending in (".shp", ".tab", ".csv", ".dbf")]
        path = next((file for name in mains for file in inside if file.name.lower() == name), path)
    # GDAL may follow a link that has no sidecars beside it. A CSV needs none.
    is_followed = (
        layer.storageType() != "CSV" and path.is_symlink() and len(files_of(path)) < len(files_of(path.resolve()))
    )
    return path.resolve() if is_followed else path


def files_of(path: Path) -> list[Path]:
    """The files that make up the data set at `path`, as far as they exist. The main file comes last."""
    if inside := files_below(path):
        files = [file for file in inside if file.suffix != ".lock"]
    else:
        endings = _SIDECARS.get(path.suffix.lower(), ())
        stem = os.path.normcase(path.stem)
        beside = _listed(path.parent) if endings else []
        files = [file for file in beside if os.path.normcase(file.stem) == stem and file.suffix.lower() in endings]
    return list(filter(is_file, [*(file for file in files if file != path), ledger_path(path), path]))


def ledger_path(path: Path) -> Path:
    """The small file that lists CropGraph's fields in the layers of `path`."""
    return path.with_name(f"{path.name}.cropgraph")


def files_below(folder: Path) -> list[Path]:
    """All files in a folder and its subfolders. `rglob` would skip an unreadable one, as if its files were gone."""
    return [file for entry in _listed(folder) for file in ([entry] if is_file(entry) else files_below(entry))]


def is_protected(path: Path) -> bool:
    """Whether a file of data is marked as read-only, which even a user who could write it must have meant."""
    if not path.is_file() or path.suffix.lower() in (".prj", ".cpg", ".cropgraph"):
        return False
    return not (os.access(path, os.W_OK) and path.stat().st_mode & _ANYONE_MAY_WRITE)


def is_in_memory(path: Path) -> bool:
    """Whether it is one of GDAL's virtual files."""
    return f"{path.as_posix()}/".startswith(IN_MEMORY)


def is_file(path: Path) -> bool:
    """Whether there is such a file, on disk or in GDAL's memory."""
    from osgeo import gdal

    if not is_in_memory(path):
        return path.is_file()
    state = gdal.VSIStatL(path.as_posix())
    return state is not None and not state.IsDirectory()


def _listed(folder: Path) -> list[Path]:
    """The entries of a folder, on disk or in GDAL's memory. Empty for a file."""
    from osgeo import gdal

    if is_in_memory(folder):
        return [folder / name for name in sorted(gdal.ReadDir(folder.as_posix()) or [])]
    return sorted(folder.iterdir()) if folder.is_dir() else []
