"""The ways of changing a layer all or not at all. Each is a context that yields a `Store`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsTransaction,
    QgsVectorDataProvider,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QMetaType

from ...core.progress import Progress
from ..i18n import tr
from .base import (
    NewColumn,
    NotRestored,
    as_text,
    close,
    gdal_definition,
    gdal_errors,
    plain,
    queried_number,
    quoted,
    require,
)
from .fields import MARK, marked
from .naming import escape_formula
from .postgis import locked
from .rewriting import rewrite
from .sources import gdal_path, main_file, source_parts

# By feature id, one value for each of the fields.
NewValues = dict[int, Sequence[Any]]
# As both GDAL and QGIS's SpatiaLite provider read them.
_SQL_TYPES = {
    int(QMetaType.Type.Double): "FLOAT",
    int(QMetaType.Type.Bool): "INTEGER",
    int(QMetaType.Type.Int): "INTEGER",
    int(QMetaType.Type.LongLong): "BIGINT",
    int(QMetaType.Type.QDate): "DATE",
    int(QMetaType.Type.QDateTime): "TIMESTAMP",
    int(QMetaType.Type.QByteArray): "BLOB",
}
# SpatiaLite's statistics, which QGIS would believe rather than the table. It makes them again when they are gone.
_FIELD_LIST = "geometry_columns_field_infos"


class Store:
    """What takes a write. Afterwards, `renumbered` has the features' ids that it changed, old to new."""

    def __init__(self) -> None:
        self.renumbered: dict[int, int] = {}

    def open_fields(self, fields: Sequence[QgsField]) -> None:
        """Add those that are not there yet."""
        raise NotImplementedError

    def change(self, names: Sequence[str], changes: NewValues) -> None:
        """Set the fields of those names."""
        raise NotImplementedError


def with_type_name(field: QgsField, provider: QgsVectorDataProvider) -> QgsField:
    """Databases want the type by their own name. Text is to be unbounded, and floats as wide as they come."""
    fitting = [kind.mTypeName for kind in provider.nativeTypes() if int(kind.mType) == int(field.type())]
    widest = [name for name in fitting if name in ("double precision", "text")]
    named = QgsField(field)
    named.setTypeName(next(iter(widest or fitting), ""))
    if provider.name() == "postgres":
        # Saving edits fails unless a new field is read back exactly as it was added.
        named.setLength(-1)
        named.setAlias("")
    return named


class ProviderStore(Store):
    """Changes go straight to the provider."""

    def __init__(self, provider: QgsVectorDataProvider) -> None:
        super().__init__()
        self._provider = provider
        provider.clearErrors()

    def open_fields(self, fields: Sequence[QgsField]) -> None:
        held = self._provider.fields().names()
        if added := [with_type_name(field, self._provider) for field in fields if field.name() not in held]:
            self._check(self._provider.addAttributes(added))
        held = self._provider.fields().names()
        require(all(field.name() in held for field in fields), tr("its format changed the name of a new field"))

    def change(self, names: Sequence[str], changes: NewValues) -> None:
        slots = list(map(self._provider.fields().indexOf, names))
        by_slot = {feature: dict(zip(slots, values, strict=True)) for feature, values in changes.items()}
        self._check(self._provider.changeAttributeValues(by_slot))

    def _check(self, succeeded: bool) -> None:
        # GDAL's provider can log a failed feature and still answer yes.
        require(succeeded and not self._provider.hasErrors(), "; ".join(self._provider.errors()[:2]))


@contextmanager
def undone_on_failure(provider: QgsVectorDataProvider, updated: Sequence[str], ids: Sequence[int]) -> Iterator[Store]:
    """For memory layers, and servers that offer nothing better."""
    count = len(provider.fields())
    slots = list(map(provider.fields().indexOf, updated))
    request = QgsFeatureRequest().setFilterFids(list(ids) if slots else [])

    def held() -> dict[int, dict[int, Any]]:
        return {feature.id(): {slot: feature[slot] for slot in slots} for feature in provider.getFeatures(request)}

    before = held()
    try:
        yield ProviderStore(provider)
    except BaseException as error:
        provider.changeAttributeValues(before)
        provider.deleteAttributes(list(range(count, len(provider.fields()))))
        if len(provider.fields()) != count or repr(sorted(held().items())) != repr(sorted(before.items())):
            message = tr("{}. Only the fields for the results were touched. Remove that cause, and run again")
            raise NotRestored(message.format(error)) from error
        raise


def database_store(layer: QgsVectorLayer, keep: bool = True) -> AbstractContextManager[Store] | None:
    """A transaction that holds the write lock from its start. None if the layer is in no database."""
    if layer.providerType() == "postgres":
        return postgis_transaction(layer, keep)
    is_sqlite = layer.providerType() == "ogr" and layer.storageType() in ("GPKG", "SQLite")
    return sqlite_transaction(layer, keep) if is_sqlite or layer.providerType() == "spatialite" else None


def store_for(
    layer: QgsVectorLayer, updated: Sequence[str], features: Sequence[QgsFeature], progress: Progress
) -> AbstractContextManager[Store]:
    """`updated` names the fields that exist already and will change. `progress` is for the work at the block's end."""
    if layer.isEditable():
        return edit_command(layer)
    if (database := database_store(layer)) is not None:
        return database
    if layer.providerType() == "ogr" and (path := main_file(layer)):
        return staged_copy(layer, path, features, progress)
    return undone_on_failure(layer.dataProvider(), updated, [feature.id() for feature in features])


class _EditBuffer(Store):
    def __init__(self, layer: QgsVectorLayer) -> None:
        super().__init__()
        self._layer = layer

    def open_fields(self, fields: Sequence[QgsField]) -> None:
        for field in fields:
            if self._layer.fields().indexOf(field.name()) < 0:
                added = self._layer.addAttribute(with_type_name(field, self._layer.dataProvider()))
                require(added, tr('the field "{}" was refused').format(field.name()))

    def change(self, names: Sequence[str], changes: NewValues) -> None:
        slots = list(map(self._layer.fields().indexOf, names))
        for feature, values in changes.items():
            old = self._layer.getFeature(feature)
            after = dict(zip(slots, values, strict=True))
            before = {slot: old[slot] for slot in slots}
            # Default values that apply on update would otherwise rewrite the user's own fields.
            changed = self._layer.changeAttributeValues(feature, after, before, skipDefaultValues=True)
            require(changed, tr("the feature {} could not be changed").format(feature))


@contextmanager
def edit_command(layer: QgsVectorLayer) -> Iterator[Store]:
    """For a layer that is being edited: the changes join its unsaved ones, as one undo step."""
    layer.beginEditCommand(tr("Write CropGraph fields"))
    try:
        yield _EditBuffer(layer)
    except BaseException:
        layer.destroyEditCommand()
        raise
    layer.endEditCommand()


class _StagedColumns(Store):
    def __init__(self, is_csv: bool) -> None:
        super().__init__()
        self._is_csv = is_csv
        self.columns: dict[str, NewColumn] = {}

    def open_fields(self, fields: Sequence[QgsField]) -> None:
        self.columns = {field.name(): NewColumn(field, {}) for field in fields}

    def change(self, names: Sequence[str], changes: NewValues) -> None:
        for name, values in zip(names, zip(*changes.values(), strict=True), strict=True):
            self.columns[name].values.update(zip(changes, map(self._storable, values), strict=True))

    def _storable(self, value: Any) -> Any:
        if isinstance(value, float):
            # Few formats have a word for infinity, and CropGraph reads it as a gap.
            return float(value) if math.isfinite(value) else None
        return escape_formula(plain(value)) if self._is_csv else plain(value)


@contextmanager
def staged_copy(
    layer: QgsVectorLayer, path: Path, features: Sequence[QgsFeature], progress: Progress
) -> Iterator[Store]:
    """For files with no transaction. The changes are gathered, and made in a copy at the end of the block."""
    store = _StagedColumns(layer.storageType() == "CSV")
    yield store
    store.renumbered = rewrite(layer, path, features, list(store.columns.values()), progress)


class _PostgisTable(ProviderStore):
    def __init__(self, layer: QgsVectorLayer, transaction: QgsTransaction) -> None:
        super().__init__(layer.dataProvider())
        self._name = QgsDataSourceUri(layer.source()).quotedTablename()
        self._transaction = transaction

    def open_fields(self, fields: Sequence[QgsField]) -> None:
        # A run for another crop must not leave the first one's subject.
        own = marked(self._provider.fields())
        for field in (field for field in fields if field.name() in own):
            comment = field.comment().replace("\\", "\\\\").replace("'", "''")
            require(
                *self._transaction.executeSql(f"COMMENT ON COLUMN {self._name}.{quoted(field.name())} IS E'{comment}'")
            )
        super().open_fields(fields)


@contextmanager
def postgis_transaction(layer: QgsVectorLayer, keep: bool) -> Iterator[Store]:
    """Unless `keep`, it is rolled back: a trial of the lock."""
    # A trial goes through a second layer, since a rollback clears the selection.
    layer = layer if keep else QgsVectorLayer(layer.source(), "", "postgres")
    fields = len(layer.dataProvider().fields())
    try:
        with locked(layer, keep) as transaction:
            yield _PostgisTable(layer, transaction)
    except BaseException:
        if len(layer.dataProvider().fields()) != fields:
            # The provider still lists the fields that were rolled back.
            layer.setDataSource(layer.source(), layer.name(), "postgres")
        raise


class _SqliteTable(Store):
    def __init__(self, database: Any, table: Any, key: str, errors: list[str]) -> None:
        super().__init__()
        self._database = database
        self._table = table
        self._key = quoted(key) if key else "rowid"
        self._errors = errors
        self.name = quoted(table.GetName())

    def open_fields(self, fields: Sequence[QgsField]) -> None:
        # GDAL's own way would put the name in lower case.
        for field in fields:
            if self._table.GetLayerDefn().GetFieldIndex(field.name()) < 0:
                kind = _SQL_TYPES.get(int(field.type()), "TEXT")
                self.execute(f"ALTER TABLE {self.name} ADD COLUMN {quoted(field.name())} {kind}")
        # GDAL cannot bind parameters, so the table's name is quoted by `_literal`.
        listed = f"SELECT count(*) FROM sqlite_master WHERE name = '{_FIELD_LIST}'"  # nosec B608
        if queried_number(self._database, listed) > 0:
            table = _literal(self._table.GetName())
            self.execute(f"DELETE FROM {_FIELD_LIST} WHERE lower(f_table_name) = lower({table})")  # nosec B608

    def change(self, names: Sequence[str], changes: NewValues) -> None:
        # One statement for all, as GDAL cannot prepare one. SQLite names the columns of VALUES by their number.
        settings = ", ".join(f"{quoted(name)} = given.column{at}" for at, name in enumerate(names, 2))
        rows = ", ".join(map(_row, changes, changes.values()))
        self.execute(
            f"UPDATE {self.name} SET {settings} FROM (VALUES {rows}) AS given "  # nosec B608
            f"WHERE {self.name}.{self._key} = given.column1"
        )
        changed = queried_number(self._database, "SELECT changes()")
        require(changed == len(changes), tr("some of its rows did not take the change"))

    def execute(self, statement: str) -> None:
        self._errors.clear()
        self._database.ExecuteSQL(statement)
        self.check(len(self._errors))

    def check(self, failure: int) -> None:
        require(not failure, "; ".join(self._errors[:1]))


class _GeoPackageTable(_SqliteTable):
    def open_fields(self, fields: Sequence[QgsField]) -> None:
        for field in fields:
            definition = gdal_definition(field)
            # GDAL keeps aliases and comments from version 3.7 on.
            if is_labelled := hasattr(definition, "SetComment"):
                definition.SetAlternativeName(field.alias())
                definition.SetComment(field.comment())
            if (slot := self._table.GetLayerDefn().GetFieldIndex(field.name())) < 0:
                self.check(self._table.CreateField(definition))
            elif is_labelled:
                self._relabel(slot, definition)
        # GDAL does this only for changes that it makes feature by feature.
        self.execute(
            "UPDATE gpkg_contents SET last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') "  # nosec B608
            f"WHERE lower(table_name) = lower({_literal(self._table.GetName())})"
        )

    def _relabel(self, slot: int, new: Any) -> None:
        """A run for another year or crop must not leave the first one's alias or subject."""
        from osgeo import ogr

        old = self._table.GetLayerDefn().GetFieldDefn(slot)
        stale = 0
        if old.GetAlternativeName() not in ("", new.GetAlternativeName()):
            stale |= ogr.ALTER_ALTERNATIVE_NAME_FLAG
        if old.GetComment().startswith(MARK) and old.GetComment() != new.GetComment():
            stale |= ogr.ALTER_COMMENT_FLAG
        if stale:
            self.check(self._table.AlterFieldDefn(slot, new, stale))


@contextmanager
def sqlite_transaction(layer: QgsVectorLayer, keep: bool) -> Iterator[Store]:
    """For GeoPackage and SpatiaLite files; it also survives a crash. Unless `keep`, it is a trial, and is rolled back.

    It goes through GDAL itself, as QGIS offers transactions on these files only to projects set up for them.
    """
    from osgeo import gdal

    parts = source_parts(layer)
    with gdal_errors() as errors:
        database = gdal.OpenEx(gdal_path(layer), gdal.OF_VECTOR | gdal.OF_UPDATE)
        require(database is not None, "; ".join(errors[:1]))
        try:
            name = parts.get("layerName")
            table = database.GetLayerByName(name) if name else database.GetLayer(parts.get("layerId") or 0)
            require(table is not None, tr("it is a query and not a table"))
            kind = _GeoPackageTable if database.GetDriver().ShortName == "GPKG" else _SqliteTable
            store = kind(database, table, _key(layer, table), errors)
            store.check(database.StartTransaction())
            # A write that changes nothing, to take the lock.
            store.execute(f"DELETE FROM {store.name} WHERE 0")  # nosec B608
            yield store
            store.check(database.CommitTransaction() if keep else database.RollbackTransaction())
        except BaseException:
            with suppress(RuntimeError):
                database.RollbackTransaction()
            raise
        finally:
            with suppress(RuntimeError):
                close(database)


def _key(layer: QgsVectorLayer, table: Any) -> str:
    """The column that the layer's feature ids come from. Empty for SQLite's own row ids."""
    if layer.providerType() == "ogr":
        return table.GetFIDColumn()
    keys = [layer.dataProvider().fields().at(slot) for slot in layer.dataProvider().pkAttributeIndexes()]
    return keys[0].name() if len(keys) == 1 and keys[0].isNumeric() else ""


def _row(feature: int, values: Sequence[Any]) -> str:
    if set(map(type, values)) <= {float, type(None)}:
        # The usual case, with no call for each value.
        return repr((feature, *values)).replace("None", "NULL").replace("nan", "NULL").replace("inf", "9e999")
    return f"({feature}, {', '.join(map(_literal, values))})"


def _literal(value: Any) -> str:
    value = plain(value)
    if value is None:
        return "NULL"
    if isinstance(value, int | float):
        return str(value + 0).replace("inf", "9e999")
    if isinstance(value, bytes):
        return f"x'{value.hex()}'"
    return "'" + as_text(value).replace("'", "''").replace("\0", "") + "'"
