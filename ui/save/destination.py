"""Where an output goes."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeatureSink,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameters,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from .output_files import StagedFiles
from .sources import file_of, table_of

_TABLE = "|layername="


def is_scratch(uri: str) -> bool:
    """Whether it asks for a temporary output."""
    return uri in ("", QgsProcessing.TEMPORARY_OUTPUT) or uri.startswith("memory:")


@dataclass(frozen=True)
class FileOrTable:
    """A file on disk, or one `table` of it. `provider` writes that table, and calls its outlines `geometry`."""

    path: Path
    table: str = ""
    provider: str = "ogr"
    geometry: str = ""

    @classmethod
    def of_sink(cls, uri: str) -> FileOrTable | None:
        """As Processing reads it. None for a scratch layer, a table on a server, or one of GDAL's virtual files."""
        prefixed = re.fullmatch(r"(\w{3,}):(?://)?(.*)", uri)
        provider, rest = prefixed.groups() if prefixed else ("", uri)
        if is_scratch(uri) or provider not in ("", "ogr", "spatialite"):
            return None
        parts = QgsDataSourceUri(rest if provider and "dbname=" in rest else "")
        file, _, table = (parts.database() or rest).partition(_TABLE)
        if file.startswith("/vsi"):
            return None
        path = Path(file if provider == "spatialite" else _as_saved(file))
        table = parts.table() or table or (path.stem if provider else "")
        return cls(path, table, provider or "ogr", parts.geometryColumn())

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer) -> FileOrTable | None:
        """None unless it is read from a file on disk."""
        path = file_of(layer)
        return cls(path, table_of(layer)) if path else None

    def overlaps(self, other: FileOrTable) -> bool:
        """Whether writing one would replace the other, or a part of it."""
        first, second = (Path(re.sub(r"(?i)\.dbf$", ".shp", os.path.realpath(place.path))) for place in (self, other))
        is_same_file = first.samefile(second) if first.exists() and second.exists() else first == second
        return is_same_file and (not self.table or not other.table or self.table.casefold() == other.table.casefold())

    def uri_at(self, path: Path) -> str:
        """What has Processing write this place into another file."""
        if not self.table:
            return str(path)
        parts = QgsDataSourceUri()
        parts.setDatabase(str(path))
        parts.setDataSource("", self.table, self.geometry)
        return f"{self.provider}:{parts.uri()}"


class Destination:
    """An output layer. One on disk is written to a staged file, but goes by its final name."""

    def __init__(
        self,
        parameter: QgsProcessingParameterDefinition,
        given: object,
        uri: str,
        context: QgsProcessingContext,
        files: StagedFiles,
    ) -> None:
        """Beside the `uri`, the value `given` may ask for an encoding, to append, or to load the layer."""
        self.place = FileOrTable.of_sink(uri)
        self.uri = str(self.place.path) if self.place else uri
        self.is_scratch = is_scratch(uri)
        self._parameter = parameter
        self._given = (
            given if isinstance(given, QgsProcessingOutputLayerDefinition) else QgsProcessingOutputLayerDefinition()
        )
        self._context = context
        self._files = files
        self._staged: Path | None = None
        self._opened = ""

    def open(
        self, fields: QgsFields, kind: Qgis.WkbType, crs: QgsCoordinateReferenceSystem, options: list[str]
    ) -> tuple[QgsFeatureSink, str]:
        """The sink, and what the layer will be opened by."""
        value = QgsProcessingOutputLayerDefinition(self._given)
        uri = self.uri or QgsProcessing.TEMPORARY_OUTPUT
        if place := self.place:
            is_part = bool(place.table) or value.useRemapping()
            self._staged = self._files.copy_of(place.path) if is_part else self._files.new(place.path, is_layer=True)
            uri = place.uri_at(self._staged)
            value.destinationProject = None
        value.sink = QgsProperty.fromValue(uri)
        if value.useRemapping():
            # For a table, QGIS does this too late, and appends rows of NULL.
            self._context.expressionContext().setFields(fields)
        sink, self._opened = QgsProcessingParameters.parameterAsSink(
            self._parameter, value, fields, kind, crs, self._context, layerOptions=options
        )
        if place is None:
            return sink, self._opened
        # Without geometry, a shapefile is its .dbf alone.
        is_dbf = place.path.suffix == ".shp" and kind == Qgis.WkbType.NoGeometry
        table = self._opened.partition(_TABLE)[2] or place.table
        written = str(place.path.with_suffix(".dbf") if is_dbf else place.path) + (_TABLE + table if table else "")
        self._load_on_completion(written)
        return sink, written

    def close(self) -> None:
        """After the sink has gone. To append to a table, Processing opened it as a layer, which holds the file."""
        if self.place and (layer := self._context.takeResultLayer(self._opened)) is not None:
            sip.delete(layer)

    def scratch_layer(self, written: str) -> QgsVectorLayer:
        """The layer behind what `open` returned."""
        return self._context.getMapLayer(written)

    def file(self, written: str) -> Path | None:
        """The staged file behind what `open` returned, whether or not it was saved."""
        return self._staged and self._staged.with_suffix(Path(written.partition(_TABLE)[0]).suffix)

    def _load_on_completion(self, written: str) -> None:
        """As Processing would, but by the final name."""
        if (project := self._given.destinationProject) is not None:
            name = self._given.destinationName or self._parameter.description()
            hint = QgsProcessingUtils.LayerHint.Vector
            details = QgsProcessingContext.LayerDetails(name, project, self._parameter.name(), hint)
            self._context.addLayerToLoadOnCompletion(written, details)


def _as_saved(file: str) -> str:
    """QGIS adds the format's usual ending to any other, and GDAL puts two of them in lower case."""
    ending = Path(file).suffix[1:].lower()
    about = QgsVectorFileWriter.MetaData()
    QgsVectorFileWriter.driverMetadata(QgsVectorFileWriter.driverForExtension(ending) or "GPKG", about)
    if (usual := about.ext.split()) and ending not in usual:
        return f"{file}.{usual[0]}"
    return file[: -len(ending)] + ending if ending in ("shp", "tab") else file
