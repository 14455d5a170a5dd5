"""The files and tables that a run reads and writes, and whether writing one would replace another."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsProcessing, QgsProject, QgsVectorFileWriter, QgsVectorLayer
from qgis.PyQt.QtCore import QThread

from .formats import WORKBOOKS
from .postgis import PostgisTable
from .sources import ONE_LAYER, files_of, is_in_memory, main_file, table_of
from .swapping import DATABASES

TABLE = "|layername="
# An output to one of these replaces a single layer, even if it names none.
_CONTAINERS = (*DATABASES, *WORKBOOKS, ".gdb")


def is_scratch(uri: str) -> bool:
    """Whether an output's URI asks for a temporary output."""
    return uri in ("", QgsProcessing.TEMPORARY_OUTPUT) or uri.startswith("memory:")


@dataclass(frozen=True)
class FileOrTable:
    """A file, on disk or in GDAL's memory, or one `table` of it. `is_named` says that the user chose the table."""

    path: Path
    table: str = ""
    is_named: bool = True

    def overlaps(self, other: object) -> bool:
        """Whether writing one would replace the other, or a part of it."""
        if not isinstance(other, FileOrTable) or self._identities().isdisjoint(other._identities()):
            return False
        return not (self.table and other.table) or self.is_called(other.table)

    def is_called(self, name: str) -> bool:
        """Whether the table would be stored under that name. Two formats replace the signs that they do not allow."""
        names = [name, self.table]
        if self.path.suffix.lower() == ".gdb":
            names = [re.sub(r"\W", "_", each).strip("_") for each in names]
        elif self.path.suffix.lower() == ".sqlite":
            names = [re.sub("['#-]", "_", each) for each in names]
        return names[0].casefold() == names[1].casefold()

    def _identities(self) -> set[object]:
        """The real path and the inodes of its files, which links and other spellings of the path share."""
        states = [file.stat() for file in files_of(self.path) if file.exists()]
        inodes = [(state.st_dev, state.st_ino) for state in states if state.st_ino]
        return {os.path.normcase(os.path.realpath(self.path)), *inodes}


Place = FileOrTable | PostgisTable


def place_of_layer(layer: QgsVectorLayer) -> Place | None:
    """Where the layer is kept. None for one that no output could replace."""
    if layer.providerType() == "postgres":
        return PostgisTable(layer.source())
    path = main_file(layer)
    return FileOrTable(path, table_of(layer)) if path else None


def layers_in(places: Sequence[Place]) -> list[QgsVectorLayer]:
    """The project's layers that writing to those places would replace. Only the project's thread finds any."""
    project = QgsProject.instance()
    loaded = project.mapLayers().values() if project.thread() == QThread.currentThread() else []
    files = {layer: main_file(layer) for layer in loaded if isinstance(layer, QgsVectorLayer)}
    stems = {place.path.resolve().stem.casefold() for place in places if isinstance(place, FileOrTable)}
    # Finding a layer's place may open its file, so most are ruled out by name.
    likely = [layer for layer, path in files.items() if not path or path.resolve().stem.casefold() in stems]
    return [layer for layer in likely if any(place.overlaps(place_of_layer(layer)) for place in places)]


def provider_and_rest(uri: str) -> tuple[str, str]:
    """Split an output's URI. A plain path has no provider."""
    prefixed = re.fullmatch(r"(\w{3,}):(?://)?(.*)", uri)
    return (prefixed[1], prefixed[2]) if prefixed else ("", uri)


def place_of_sink(uri: str) -> Place | None:
    """Where Processing would write. None for a scratch layer, and for what cannot be staged, such as other servers."""
    provider, rest = provider_and_rest(uri)
    if provider in ("postgres", "postgis"):
        return PostgisTable(rest)
    if is_scratch(uri) or provider not in ("", "ogr", "spatialite"):
        return None
    parts = QgsDataSourceUri(rest if provider and "dbname=" in rest else "")
    file, _, table = (parts.database() or rest).partition(TABLE)
    if file.startswith("/vsi") and not is_in_memory(Path(file)):
        return None
    path = Path(file if provider == "spatialite" else _as_saved(file))
    if path.suffix.lower() in ONE_LAYER:
        return FileOrTable(path)
    if table := parts.table() or table:
        return FileOrTable(path, table)
    return FileOrTable(path, path.name.partition(".")[0] if path.suffix.lower() in _CONTAINERS else "", is_named=False)


def _as_saved(file: str) -> str:
    """The name that an output gets: QGIS adds the format's usual ending, and GDAL puts two endings in lower case."""
    ending = Path(file).suffix[1:].lower()
    about = QgsVectorFileWriter.MetaData()
    QgsVectorFileWriter.driverMetadata(QgsVectorFileWriter.driverForExtension(ending) or "GPKG", about)
    if (usual := about.ext.split()) and ending not in usual:
        return f"{file}.{usual[0]}"
    return file[: -len(ending)] + ending if ending in ("shp", "tab") else file
