"""Where a layer's data are kept: its file and table, and the files that make up its data set."""

from __future__ import annotations

import codecs
import locale
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread

from ..i18n import tr
from .base import gdal_errors, require

SHAPEFILE = "ESRI Shapefile"
_ONE_LAYER = (".shp", ".dbf", ".shz", ".csv", ".tsv", ".geojson", ".json", ".geojsonl", ".geojsons", ".fgb", ".tab")
IN_MEMORY = "/vsimem/"
STAGING_PREFIX = ".cropgraph-"
_ANYONE_MAY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
# GDAL's own list leaves some of these out, and it would have to read a whole GeoJSON to give it.
_COMPANIONS = {
    SHAPEFILE: (".shp", ".shx", ".dbf", ".cpg", ".prj"),
    "CSV": (".csvt", ".prj"),
    "MapInfo File": (".dat", ".map", ".id", ".ind"),
    "GeoJSON": (),
    "GeoJSONSeq": (),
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
    """What GDAL opens, be it in an archive or in memory."""
    parts = source_parts(layer)
    return "".join(parts.get(key) or "" for key in ("vsiPrefix", "path", "vsiSuffix"))


def unfiltered_uri(layer: QgsVectorLayer, path: Path, table: str = "") -> str:
    """Of the same layer, whole, in the file at `path`; or of another `table` there."""
    parts = {key: value for key, value in source_parts(layer).items() if key in ("layerName", "layerId", "openOptions")}
    if table:
        parts |= {"layerName": table, "layerId": None}
    return QgsProviderRegistry.instance().encodeUri("ogr", {**parts, "path": str(path)})


def table_of(layer: QgsVectorLayer) -> str:
    """The layer's name within its file. Empty in a format that holds just one."""
    parts = source_parts(layer)
    if gdal_path(layer).lower().endswith(_ONE_LAYER) and not Path(gdal_path(layer)).is_dir():
        return ""
    if parts.get("layerName"):
        return parts["layerName"]
    tables = tables_in(gdal_path(layer))
    position = parts.get("layerId") or 0
    return tables[position] if position < len(tables) else ""


def tables_in(path: str | Path) -> list[str]:
    """The names of a file's layers."""
    from osgeo import gdal

    try:
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    except RuntimeError:
        return []
    return [] if dataset is None else [dataset.GetLayer(at).GetName() for at in range(dataset.GetLayerCount())]


@contextmanager
def read_only(uri: str) -> Iterator[QgsVectorLayer]:
    """A layer that lets go of its file at the end of the block."""
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.forceReadOnly = True
    options.skipCrsValidation = True
    layer = QgsVectorLayer(uri, "", "ogr", options)
    try:
        yield layer
    finally:
        sip.delete(layer)


def layers_sharing_file(layer: QgsVectorLayer) -> list[QgsVectorLayer]:
    """The project's other layers from the same file, under whatever name it was opened."""
    path = file_of(layer)
    return [other for other in layers_from(path) if other is not layer] if path else []


def layers_from(path: Path) -> list[QgsVectorLayer]:
    """The project's layers from that file. Another thread than the project's may not touch them, and gets none."""
    project = QgsProject.instance()
    if not path.exists() or project.thread() != QThread.currentThread():
        return []
    layers = [layer for layer in project.mapLayers().values() if isinstance(layer, QgsVectorLayer)]
    return [layer for layer in layers if (its := file_of(layer)) and its.samefile(path)]


def encoding_of(layer: QgsVectorLayer) -> str:
    """That of the layer's texts, by Python's name for it."""
    try:
        return codecs.lookup(layer.dataProvider().encoding()).name
    except LookupError:
        return locale.getpreferredencoding(False)


@dataclass(frozen=True)
class DatasetFiles:
    """`names` are the files, relative to `folder`. `main` is the file, or the folder of files, that GDAL opens."""

    folder: Path
    main: str
    names: tuple[str, ...]

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> DatasetFiles | None:
        """None unless the layer is in files, on disk or in GDAL's memory."""
        if layer.providerType() != "ogr":
            return None
        path = Path(gdal_path(layer)) if gdal_path(layer).startswith(IN_MEMORY) else file_of(layer)
        if path is None:
            return None
        driver = layer.storageType()
        if driver in _COMPANIONS and (inside := _listed(path)):
            # A folder opened as a data set: each layer has files of its own.
            own = [name for name in inside if Path(name).stem == table_of(layer)]
            mains = [name for end in (".shp", ".tab", ".csv", ".dbf") for name in own if name.lower().endswith(end)]
            require(bool(mains), tr("its file was not found in the folder"))
            path /= mains[0]
        names = _names(path, driver)
        if driver != "CSV" and path.is_symlink() and len(names) < len(_names(path.resolve(), driver)):
            # GDAL may follow a link that has no companions beside it. A CSV needs none.
            path = path.resolve()
            names = _names(path, driver)
        return cls(path.parent, path.name, names)

    @property
    def in_memory(self) -> bool:
        """Whether the files are GDAL's virtual ones."""
        return _is_in_memory(self.folder / self.main)

    @property
    def staging_parent(self) -> Path | None:
        """Where the copy is made: on the same disk, so that a rename can swap it in."""
        return None if self.in_memory else (self.folder / self.main).resolve().parent

    def fingerprints(self) -> dict[str, tuple[int, int]]:
        """Each file's size and time, which another program's change would alter."""
        states = {} if self.in_memory else {name: (self.folder / name).stat() for name in self.names}
        return {name: (state.st_size, state.st_mtime_ns) for name, state in states.items()}

    def copy_to(self, folder: Path) -> None:
        """Links are followed."""
        for name in self.names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if self.in_memory:
                copy_by_gdal(self.folder / name, folder / name)
            else:
                shutil.copyfile(self.folder / name, folder / name)


def copy_by_gdal(source: Path, target: Path) -> None:
    """Either may be a virtual file."""
    from osgeo import gdal

    with gdal_errors() as errors:
        require(gdal.CopyFile(source.as_posix(), target.as_posix()) == 0, "; ".join(errors))


def files_below(folder: Path) -> Iterator[Path]:
    """`rglob` would pass over a folder that it fails to read, and its files would count as removed."""
    for path in folder.iterdir():
        yield from files_below(path) if path.is_dir() else [path]


def is_protected(path: Path | None) -> bool:
    """Whether it is marked as read-only, which even a user who could write it must have meant."""
    if path is None or path.suffix.lower() in (".prj", ".cpg"):
        return False
    return not (os.access(path, os.W_OK) and path.stat().st_mode & _ANYONE_MAY_WRITE)


def _is_in_memory(path: Path) -> bool:
    return path.as_posix().startswith(IN_MEMORY)


def _listed(folder: Path) -> list[str]:
    """Empty for a file."""
    from osgeo import gdal

    if _is_in_memory(folder):
        return sorted(gdal.ReadDir(folder.as_posix()) or [])
    return sorted(entry.name for entry in folder.iterdir()) if folder.is_dir() else []


def _names(path: Path, driver: str) -> tuple[str, ...]:
    """The main file comes last, as it is swapped last: a .csvt with a type too many harms no reader."""
    from osgeo import gdal

    if inside := _listed(path):
        files = [name for name in inside if not (name.endswith(".lock") or (path / name).is_dir())]
        return tuple(f"{path.name}/{name}" for name in files)
    if driver in _COMPANIONS:
        endings = () if path.suffix.lower() in (".shz", ".zip") else _COMPANIONS[driver]
        beside = map(Path, _listed(path.parent))
        names = [file.name for file in beside if file.stem == path.stem and file.suffix.lower() in endings]
    else:
        with gdal_errors() as errors:
            dataset = gdal.OpenEx(path.as_posix(), gdal.OF_VECTOR)
            require(dataset is not None, "; ".join(errors))
            names = [os.path.relpath(file, path.parent) for file in dataset.GetFileList() or []]
        require(not any(name.startswith("..") for name in names), tr("it draws on files in other folders"))
    return (*(name for name in dict.fromkeys(names) if name != path.name), path.name)
