"""The ways of changing a layer all or not at all. Each is a context that yields a `Store`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager

from qgis.core import QgsVectorLayer

from ..sources import file_of
from .base import Store, undone_on_failure
from .edit_buffer import edit_command
from .postgis import postgis_transaction
from .sqlite import sqlite_transaction
from .staged import SINGLE_FILES, staged_copy


def database_store(layer: QgsVectorLayer, keep: bool = True) -> AbstractContextManager[Store] | None:
    """A transaction that holds the write lock from its start. None if the layer is in no database."""
    if layer.providerType() == "postgres":
        return postgis_transaction(layer, keep)
    if layer.providerType() == "ogr" and layer.storageType() in ("GPKG", "SQLite"):
        return sqlite_transaction(layer, keep)
    return None


def store_for(layer: QgsVectorLayer, updated: Sequence[str], ids: Sequence[int]) -> AbstractContextManager[Store]:
    """`updated` names the fields that exist already and will be changed, in the features `ids`."""
    path = file_of(layer)
    if layer.isEditable():
        return edit_command(layer)
    if layer.providerType() == "ogr" and path and path.suffix.lower() in SINGLE_FILES:
        return staged_copy(layer, path)
    return database_store(layer) or undone_on_failure(layer.dataProvider(), updated, ids)
