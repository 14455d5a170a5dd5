"""Adding fields in place, all or none: in a database's transaction, in an edit session, or with an undo."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from qgis.core import QgsDataSourceUri, QgsFeatureRequest, QgsField, QgsVectorDataProvider, QgsVectorLayer

from ..i18n import tr
from .base import NotRestored, as_text, opened_by_gdal, plain, queried_number, quoted, require, stored_type
from .fields import MARK, marked
from .postgis import locked
from .sources import gdal_path, source_parts

# Each batch has the names of some fields and, by feature id, their new values. Taking the next may raise `Cancelled`.
Batches = Iterable[tuple[Sequence[str], dict[int, Sequence[Any]]]]
# SpatiaLite's statistics, which QGIS would believe rather than the table. It makes them again when they are gone.
_FIELD_LIST = "geometry_columns_field_infos"


def database_writer(layer: QgsVectorLayer) -> Callable[[QgsVectorLayer, Sequence[QgsField], Batches], None] | None:
    """The function that writes the layer in a transaction, if it is in a database. With no fields it tries the lock."""
    if layer.providerType() == "postgres":
        return _write_to_postgis
    is_sqlite = layer.providerType() == "ogr" and layer.storageType() in ("GPKG", "SQLite")
    return _write_to_sqlite if is_sqlite or layer.providerType() == "spatialite" else None


def write_with_undo(provider: QgsVectorDataProvider, ids: list[int], fields: list[QgsField], batches: Batches) -> None:
    """Write to a memory layer, or to a server with no transactions, and put the old values back on a failure."""
    count = len(provider.fields())
    slots = [slot for field in fields if (slot := provider.fields().indexOf(field.name())) >= 0]
    request = QgsFeatureRequest().setFilterFids(ids if slots else [])

    def values() -> dict[int, dict[int, Any]]:
        return {feature.id(): {slot: feature[slot] for slot in slots} for feature in provider.getFeatures(request)}

    before = values()
    try:
        _write_to_provider(provider, fields, batches)
    except BaseException as error:
        provider.changeAttributeValues(before)
        provider.deleteAttributes(list(range(count, len(provider.fields()))))
        if len(provider.fields()) != count or repr(sorted(values().items())) != repr(sorted(before.items())):
            message = tr("{}. Only the fields for the results were touched. Remove that cause, and run again")
            raise NotRestored(message.format(error)) from error
        raise


def write_to_edit_session(layer: QgsVectorLayer, fields: Sequence[QgsField], batches: Batches) -> None:
    """Add the changes to the layer's unsaved edits, as one undo step."""
    layer.beginEditCommand(tr("Write CropGraph fields"))
    try:
        for field in fields:
            if layer.fields().indexOf(field.name()) < 0:
                added = layer.addAttribute(_with_type_name(field, layer.dataProvider()))
                require(added, tr('the field "{}" was refused').format(field.name()))
        for names, changes in batches:
            slots = list(map(layer.fields().indexOf, names))
            for feature, values in changes.items():
                old = layer.getFeature(feature)
                after = dict(zip(slots, values, strict=True))
                before = {slot: old[slot] for slot in slots}
                # Default values that apply on update would otherwise rewrite the user's own fields.
                changed = layer.changeAttributeValues(feature, after, before, skipDefaultValues=True)
                require(changed, tr("the feature {} could not be changed").format(feature))
    except BaseException:
        layer.destroyEditCommand()
        raise
    layer.endEditCommand()


def _with_type_name(field: QgsField, provider: QgsVectorDataProvider) -> QgsField:
    """The field with the provider's own name for its type: unbounded for text, and the widest for floats."""
    fitting = [kind.mTypeName for kind in provider.nativeTypes() if int(kind.mType) == int(field.type())]
    widest = [name for name in fitting if name in ("double precision", "text")]
    named = QgsField(field)
    named.setTypeName(next(iter(widest or fitting), ""))
    if provider.name() == "postgres":
        # Saving edits fails unless a new field is read back exactly as it was added.
        named.setLength(-1)
        named.setAlias("")
    return named


def _write_to_provider(provider: QgsVectorDataProvider, fields: Sequence[QgsField], batches: Batches) -> None:
    def check(succeeded: bool) -> None:
        # GDAL's provider can log a failed feature and still answer yes.
        require(succeeded and not provider.hasErrors(), "; ".join(provider.errors()[:2]))

    provider.clearErrors()
    if added := [_with_type_name(field, provider) for field in fields if field.name() not in provider.fields().names()]:
        check(provider.addAttributes(added))
    slots = {name: slot for slot, name in enumerate(provider.fields().names())}
    require(all(field.name() in slots for field in fields), tr("its format changed the name of a new field"))
    for names, changes in batches:
        changed = [slots[name] for name in names]
        by_slot = {feature: dict(zip(changed, values, strict=True)) for feature, values in changes.items()}
        check(provider.changeAttributeValues(by_slot))


def _write_to_postgis(layer: QgsVectorLayer, fields: Sequence[QgsField], batches: Batches) -> None:
    # The lock is tried through a second layer, since the end of a transaction can clear the selection.
    layer = layer if fields else QgsVectorLayer(layer.source(), "", "postgres")
    table = QgsDataSourceUri(layer.source()).quotedTablename()
    before = layer.dataProvider().fields()
    own = marked(before)
    try:
        with locked(layer) as transaction:
            # A run for another crop must not leave the first one's subject in the comment.
            for field in (field for field in fields if field.name() in own):
                comment = field.comment().replace("\\", "\\\\").replace("'", "''")
                require(*transaction.executeSql(f"COMMENT ON COLUMN {table}.{quoted(field.name())} IS E'{comment}'"))
            _write_to_provider(layer.dataProvider(), fields, batches)
    except BaseException:
        if len(layer.dataProvider().fields()) != len(before):
            # The provider still lists the fields that were rolled back.
            layer.setDataSource(layer.source(), layer.name(), "postgres")
        raise


def _write_to_sqlite(layer: QgsVectorLayer, fields: Sequence[QgsField], batches: Batches) -> None:
    """Write to a GeoPackage or SpatiaLite file by GDAL, as QGIS offers transactions only to projects set up so."""
    parts = source_parts(layer)
    with opened_by_gdal(gdal_path(layer), update=True) as (database, errors):
        table = database.GetLayer(parts.get("layerName") or parts.get("layerId") or 0)
        require(table is not None, tr("it is a query and not a table"))
        _SqliteTable(layer, database, table, errors).write(fields, batches)


class _SqliteTable:
    """A table that GDAL has open for update. GDAL cannot bind parameters, so values go into SQL by `_literal`."""

    def __init__(self, layer: QgsVectorLayer, database: Any, table: Any, errors: list[str]) -> None:
        self._database = database
        self._key = quoted(key) if (key := _key(layer, table)) else "rowid"
        self._table = table
        self._errors = errors
        self._name = quoted(table.GetName())

    def write(self, fields: Sequence[QgsField], batches: Batches) -> None:
        try:
            self._check(self._database.StartTransaction())
            # A write that changes nothing, to take the lock.
            self._execute(f"DELETE FROM {self._name} WHERE 0")  # nosec B608
            self._add_fields(fields)
            for names, changes in batches:
                self._update(names, changes)
            self._check(self._database.CommitTransaction() if fields else self._database.RollbackTransaction())
        except BaseException:
            with suppress(RuntimeError):
                self._database.RollbackTransaction()
            raise

    def _add_fields(self, fields: Sequence[QgsField]) -> None:
        name = _literal(self._table.GetName())
        if self._database.GetDriver().ShortName == "GPKG":
            for field in fields:
                self._add_or_relabel(field)
            # GDAL does this only for changes that it makes feature by feature.
            now = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"
            self._execute(f"UPDATE gpkg_contents SET last_change = {now} WHERE lower(table_name) = lower({name})")  # nosec B608
            return
        # GDAL's own way would put the name in lower case.
        for field in fields:
            if self._table.GetLayerDefn().GetFieldIndex(field.name()) < 0:
                self._execute(f"ALTER TABLE {self._name} ADD COLUMN {quoted(field.name())} {stored_type(field).sql}")
        if queried_number(self._database, f"SELECT count(*) FROM sqlite_master WHERE name = '{_FIELD_LIST}'") > 0:  # nosec B608
            self._execute(f"DELETE FROM {_FIELD_LIST} WHERE lower(f_table_name) = lower({name})")  # nosec B608

    def _update(self, names: Sequence[str], changes: dict[int, Sequence[Any]]) -> None:
        # One statement for all, as GDAL cannot prepare one. SQLite names the columns of VALUES by their number.
        settings = ", ".join(f"{quoted(name)} = given.column{at}" for at, name in enumerate(names, 2))
        rows = ", ".join(map(_row, changes, changes.values()))
        self._execute(
            f"UPDATE {self._name} SET {settings} FROM (VALUES {rows}) AS given "  # nosec B608
            f"WHERE {self._name}.{self._key} = given.column1"
        )
        changed = queried_number(self._database, "SELECT changes()")
        require(changed == len(changes), tr("some of its rows did not take the change"))

    def _check(self, failure: int) -> None:
        require(not failure, "; ".join(self._errors[:1]))

    def _execute(self, statement: str) -> None:
        self._errors.clear()
        self._database.ExecuteSQL(statement)
        self._check(len(self._errors))

    def _add_or_relabel(self, field: QgsField) -> None:
        """Add a GeoPackage's field, or renew the alias and comment that a run for another year or crop left on it."""
        from osgeo import ogr

        new = ogr.FieldDefn(field.name(), getattr(ogr, stored_type(field).ogr))
        # GDAL keeps aliases and comments from version 3.7 on.
        if is_labelled := hasattr(new, "SetComment"):
            new.SetAlternativeName(field.alias())
            new.SetComment(field.comment())
        if (slot := self._table.GetLayerDefn().GetFieldIndex(field.name())) < 0:
            self._check(self._table.CreateField(new))
        elif is_labelled:
            old = self._table.GetLayerDefn().GetFieldDefn(slot)
            stale = ogr.ALTER_ALTERNATIVE_NAME_FLAG if old.GetAlternativeName() not in ("", field.alias()) else 0
            if old.GetComment().startswith(MARK) and old.GetComment() != field.comment():
                stale |= ogr.ALTER_COMMENT_FLAG
            if stale:
                self._check(self._table.AlterFieldDefn(slot, new, stale))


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
