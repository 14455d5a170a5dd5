"""The ways of changing a layer all or not at all. Each is a context that yields the thing to write to."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from qgis.core import (
    QgsDataSourceUri,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProviderRegistry,
    QgsTransaction,
    QgsVectorDataProvider,
    QgsVectorLayer,
)

from qgis.PyQt import sip

from ....core.errors import CropGraphError
from ...i18n import tr

Changes = dict[int, dict[int, Any]]

# Formats that GDAL rewrites as one file. Of a shapefile, only the .dbf holds fields.
_SINGLE_FILES = (".shp", ".geojson", ".json", ".geojsonl", ".geojsons", ".fgb")


class WriteFailure(CropGraphError):
    """The data source refused a change. The message is its reason."""


class Store(Protocol):
    def fields(self) -> QgsFields: ...

    def add(self, fields: Sequence[QgsField]) -> None: ...

    def change(self, changes: Changes) -> None: ...


def source_parts(layer: QgsVectorLayer) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def file_of(layer: QgsVectorLayer) -> Path | None:
    parts = source_parts(layer)
    on_disk = parts.get("path") and not parts.get("vsiPrefix") and Path(parts["path"]).exists()
    return Path(parts["path"]) if on_disk else None


def unfiltered_uri(layer: QgsVectorLayer, path: Path) -> str:
    parts = {key: value for key, value in source_parts(layer).items() if key not in ("subset", "geometryType")}
    return QgsProviderRegistry.instance().encodeUri("ogr", {**parts, "path": str(path)})


def is_database(layer: QgsVectorLayer) -> bool:
    return layer.providerType() == "postgres" or (
        layer.providerType() == "ogr" and layer.storageType() in ("GPKG", "SQLite")
    )


@contextmanager
def store_for(layer: QgsVectorLayer, updated: Sequence[str], ids: Sequence[int]) -> Iterator[Store]:
    """`updated` names the fields that exist already and will be changed, in the features `ids`."""
    path = file_of(layer)
    if layer.isEditable():
        with _edit_command(layer) as store:
            yield store
        return
    try:
        if is_database(layer):
            with transaction(layer):
                yield _Provider(layer.dataProvider())
        elif layer.providerType() == "ogr" and path and path.suffix.lower() in _SINGLE_FILES:
            with _staged_copy(layer, path) as store:
                yield store
        else:
            with _undone_on_failure(layer.dataProvider(), updated, ids) as store:
                yield store
    finally:
        refresh(layer)


def refresh(layer: QgsVectorLayer) -> None:
    layer.reload()
    layer.updateFields()
    layer.triggerRepaint()


@contextmanager
def transaction(layer: QgsVectorLayer, keep: bool = True) -> Iterator[QgsTransaction]:
    """Holds the write lock from the start, so that a source in use is found out before any change."""
    opened = QgsTransaction.create({layer})
    if opened is None:
        raise WriteFailure(tr("it cannot be opened for writing"))
    try:
        _require(*opened.begin())
        if layer.providerType() == "postgres":
            table = QgsDataSourceUri(layer.source()).quotedTablename()
            _require(*opened.executeSql(f"SET LOCAL lock_timeout = '3s'; LOCK TABLE {table}"))
        else:
            _require(*opened.executeSql("CREATE TABLE cropgraph_lock (x)"))
            _require(*opened.executeSql("DROP TABLE cropgraph_lock"))
        yield opened
        _require(*(opened.commit() if keep else opened.rollback()))
    except BaseException:
        opened.rollback()
        raise
    finally:
        # The layer stays tied to the transaction for as long as that exists, and a traceback would keep it alive.
        sip.delete(opened)


def _require(succeeded: bool, reason: str) -> None:
    if not succeeded:
        raise WriteFailure(reason or tr("the data source gave no reason"))


class _Provider:
    def __init__(self, provider: QgsVectorDataProvider) -> None:
        self._provider = provider
        provider.clearErrors()

    def fields(self) -> QgsFields:
        return self._provider.fields()

    def add(self, fields: Sequence[QgsField]) -> None:
        self._check(self._provider.addAttributes([self._native(field) for field in fields]))

    def change(self, changes: Changes) -> None:
        self._check(self._provider.changeAttributeValues(changes))

    def _check(self, succeeded: bool) -> None:
        # GDAL's provider can log a failed feature and still answer yes.
        _require(succeeded and not self._provider.hasErrors(), "; ".join(self._provider.errors()[:2]))

    def _native(self, field: QgsField) -> QgsField:
        return with_type_name(field, self._provider)


def with_type_name(field: QgsField, provider: QgsVectorDataProvider) -> QgsField:
    """Databases want the type by their own name. The unbounded one is taken, and of floats the widest."""
    fitting = [kind.mTypeName for kind in provider.nativeTypes() if int(kind.mType) == int(field.type())]
    named = QgsField(field)
    named.setTypeName(next((name for name in fitting if name in ("double precision", "text")), [*fitting, ""][0]))
    return named


class _EditBuffer:
    def __init__(self, layer: QgsVectorLayer) -> None:
        self._layer = layer

    def fields(self) -> QgsFields:
        return self._layer.fields()

    def add(self, fields: Sequence[QgsField]) -> None:
        for field in fields:
            added = self._layer.addAttribute(with_type_name(field, self._layer.dataProvider()))
            _require(added, tr('the field "{}" was refused').format(field.name()))

    def change(self, changes: Changes) -> None:
        for feature, values in changes.items():
            old = self._layer.getFeature(feature)
            before = {index: old[index] for index in values}
            # Default values that apply on update would otherwise rewrite the user's own fields.
            changed = self._layer.changeAttributeValues(feature, values, before, skipDefaultValues=True)
            _require(changed, tr("the feature {} could not be changed").format(feature))


@contextmanager
def _edit_command(layer: QgsVectorLayer) -> Iterator[Store]:
    layer.beginEditCommand(tr("Write CropGraph fields"))
    try:
        yield _EditBuffer(layer)
    except BaseException:
        layer.destroyEditCommand()
        raise
    layer.endEditCommand()


@contextmanager
def _staged_copy(layer: QgsVectorLayer, path: Path) -> Iterator[Store]:
    """Change a copy beside the file, and then swap it in."""
    path = path.resolve()
    shapefile = path.suffix.lower() == ".shp"
    parts = [part for part in path.parent.iterdir() if shapefile and part.stem == path.stem and part.is_file()]
    parts = [part for part in parts if part.suffix.lower() in (".shp", ".shx", ".dbf", ".cpg")] or [path]
    changed = next((part for part in parts if part.suffix.lower() == ".dbf"), path)
    with tempfile.TemporaryDirectory(prefix=".cropgraph-", dir=path.parent, ignore_cleanup_errors=True) as folder:
        for part in parts:
            shutil.copy2(part, folder)
        copy = QgsVectorLayer(unfiltered_uri(layer, Path(folder, path.name)), "", "ogr")
        try:
            _require(copy.isValid(), tr("its copy cannot be opened"))
            copy.setProviderEncoding(layer.dataProvider().encoding())
            # Without this, GDAL rewrites a GeoJSON after every batch.
            copy.dataProvider().enterUpdateMode()
            yield _Provider(copy.dataProvider())
            _require(copy.dataProvider().leaveUpdateMode(), tr("its copy cannot be saved"))
            expected = len(copy.fields()), copy.featureCount()
        finally:
            sip.delete(copy)
        _check_whole(unfiltered_uri(layer, Path(folder, path.name)), *expected)
        _swap_in(Path(folder, changed.name), changed)


def _check_whole(uri: str, least_fields: int, features: int) -> None:
    """A full disk can cut a file short without any error reaching QGIS."""
    saved = QgsVectorLayer(uri, "", "ogr")
    read = sum(1 for _ in saved.getFeatures()) if saved.isValid() else -1
    _require(read == features and len(saved.fields()) >= least_fields, tr("its copy was not saved whole"))


def _swap_in(new: Path, old: Path) -> None:
    with new.open("rb+") as written:
        os.fsync(written.fileno())
    try:
        new.replace(old)
    except PermissionError:
        # Windows cannot replace a file that QGIS has open, but lets it be overwritten. A backup covers that moment.
        backup = Path(shutil.copy2(old, old.with_name(f"{old.name}.cropgraph-backup")))
        shutil.copyfile(new, old)
        backup.unlink()


@contextmanager
def _undone_on_failure(provider: QgsVectorDataProvider, updated: Sequence[str], ids: Sequence[int]) -> Iterator[Store]:
    count, slots = len(provider.fields()), [provider.fields().indexOf(name) for name in updated]
    request = QgsFeatureRequest().setFilterFids(list(ids) if slots else [])
    before = {feature.id(): {slot: feature[slot] for slot in slots} for feature in provider.getFeatures(request)}
    try:
        yield _Provider(provider)
    except BaseException:
        provider.changeAttributeValues(before)
        provider.deleteAttributes(list(range(count, len(provider.fields()))))
        raise
