"""An output layer: it is written to a staged file or table, but goes by its final name."""

from __future__ import annotations

from collections.abc import Sequence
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

from .base import quoted, require
from .places import TABLE, FileOrTable, Place, is_scratch, place_of_sink, provider_and_rest
from .postgis import PostgisTable
from .sources import tables_in
from .staging import Staging
from .swapping import database_tables, execute, is_database


class Destination:
    """Where one output layer goes. Call `stage`, `open`, `close` and `finish`, in that order."""

    def __init__(
        self,
        parameter: QgsProcessingParameterDefinition,
        given: object,
        uri: str,
        context: QgsProcessingContext,
        staging: Staging,
        all_outputs: Sequence[Place],
    ) -> None:
        """Beside the `uri`, the value `given` may ask for an encoding, to append, or to load the layer."""
        self._given = (
            given if isinstance(given, QgsProcessingOutputLayerDefinition) else QgsProcessingOutputLayerDefinition()
        )
        self._appends = self._given.useRemapping()
        place = place_of_sink(uri)
        self._file = place if isinstance(place, FileOrTable) else None
        # Appending to a table costs it no row.
        self._table = place if isinstance(place, PostgisTable) and not self._appends else None
        self.uri = str(self._file.path) if self._file else uri
        self.is_scratch = is_scratch(uri)
        self.is_direct = not (self.is_scratch or self._file or self._table)
        self.staged: Path | None = None
        self._sink_uri = uri or QgsProcessing.TEMPORARY_OUTPUT
        self._opened = ""
        self._parameter = parameter
        self._context = context
        self._staging = staging
        self._all_outputs = all_outputs

    def stage(self, kind: Qgis.WkbType) -> Path | None:
        """Reserve the staged file or table, and return the file. It is a copy if the output is a part of it."""
        if self._table:
            self._sink_uri = f"postgres://{self._staging.new_table(self._table).source}"
        if (file := self._file) is None:
            return None
        is_part = self._appends or (file.table and (is_database(file.path) or tables_in(file.path)))
        path = self._staging.copy_of(file.path) if is_part else self._staging.new(file.path, is_layer=True)
        # Without geometry, a shapefile is its .dbf alone.
        self.staged = path.with_suffix(".dbf") if path.suffix == ".shp" and kind == Qgis.WkbType.NoGeometry else path
        provider, rest = provider_and_rest(self._sink_uri)
        table = QgsDataSourceUri(rest if provider == "spatialite" else "")
        table.setDatabase(str(path))
        table.setTable(self.stored_table())
        self._sink_uri = f"{provider or 'ogr'}:{table.uri()}" if file.table else str(path)
        return self.staged

    def stored_table(self) -> str:
        """The layer's name in the staged file, as its format spells it. Empty if the output is the whole file."""
        if not (self._file and self._file.table and self.staged):
            return ""
        held = database_tables(self.staged) or tables_in(self.staged)
        return (
            self._file.table if self._file.table in held else next(filter(self._file.is_called, held), self._file.table)
        )

    def open(
        self, fields: QgsFields, kind: Qgis.WkbType, crs: QgsCoordinateReferenceSystem, options: list[str]
    ) -> QgsFeatureSink:
        """Create the sink. `options` are GDAL's layer creation options."""
        if self.staged and self._sink_uri.startswith(("ogr:", "spatialite:")) and not self._appends:
            return self._table_writer(self.staged, fields, kind, crs, options)
        value = QgsProcessingOutputLayerDefinition(self._given)
        value.sink = QgsProperty.fromValue(self._sink_uri)
        if self._file or self._table:
            value.destinationProject = None
        if self._appends:
            # For a table, QGIS does this too late, and appends rows of NULL.
            self._context.expressionContext().setFields(fields)
        sink, self._opened = QgsProcessingParameters.parameterAsSink(
            self._parameter, value, fields, kind, crs, self._context
        )
        return sink

    def scratch_layer(self) -> QgsVectorLayer:
        """The layer behind a temporary output's sink."""
        return self._context.getMapLayer(self._opened)

    def close(self) -> None:
        """Close the layer that Processing opened to append to a table. Call it once the sink is deleted."""
        if self._file and (layer := self._context.takeResultLayer(self._opened)) is not None:
            sip.delete(layer)

    def finish(self) -> str:
        """Return the layer's source after the swap, and have Processing load that if it is asked to."""
        if self._file and self.staged:
            sharing = sum(FileOrTable(self._file.path).overlaps(output) for output in self._all_outputs)
            table = self.stored_table()
            is_alone = not table or (not self._file.is_named and sharing < 2 and set(tables_in(self.staged)) <= {table})
            written = str(self._file.path.with_suffix(self.staged.suffix)) + ("" if is_alone else TABLE + table)
        elif self._table:
            written = self.uri
        else:
            return self._opened
        if (project := self._given.destinationProject) is not None:
            name = self._given.destinationName or self._parameter.description()
            hint = QgsProcessingUtils.LayerHint.Vector
            details = QgsProcessingContext.LayerDetails(name, project, self._parameter.name(), hint)
            self._context.addLayerToLoadOnCompletion(written, details)
        return written

    def _table_writer(
        self, path: Path, fields: QgsFields, kind: Qgis.WkbType, crs: QgsCoordinateReferenceSystem, options: list[str]
    ) -> QgsFeatureSink:
        """A sink for one layer of a file. Processing's own would ignore the options."""
        saving = QgsVectorFileWriter.SaveVectorOptions()
        saving.driverName = QgsVectorFileWriter.driverForExtension(path.suffix[1:])
        saving.layerName = self.stored_table()
        saving.layerOptions = options
        provider, rest = provider_and_rest(self._sink_uri)
        if provider == "spatialite":
            # In QGIS 3.40 that provider never closes the file, so Windows could not remove the staged copy.
            saving.driverName = "SQLite"
            saving.datasourceOptions = ["SPATIALITE=YES"]
            saving.layerOptions = ["LAUNDER=NO", f"GEOMETRY_NAME={QgsDataSourceUri(rest).geometryColumn() or 'geom'}"]
        if path.exists():
            saving.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
            if saving.driverName == "SQLite" and saving.layerName not in tables_in(path):
                # GDAL does not replace a table that it does not list.
                execute(path, f"DROP TABLE IF EXISTS {quoted(saving.layerName)}")
        writer = QgsVectorFileWriter.create(str(path), fields, kind, crs, self._context.transformContext(), saving)
        require(writer.hasError() == QgsVectorFileWriter.WriterError.NoError, writer.errorMessage())
        return writer
