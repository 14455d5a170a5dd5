"""The ways of putting columns into a copy of a file.

GDAL saves a whole record as it understood it, which is not always as it was typed. So wherever a format is simple
enough, the new values are spliced in and no other byte changes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from ...i18n import tr
from ..base import NewColumn, as_text, close, gdal_definition, gdal_errors, require
from ..sources import SHAPEFILE
from .base import StagedCopy
from .dbf import edit_dbf
from .delimited import edit_csv
from .geojson import edit_geojson
from .kml import edit_kml

_SPLICED = {
    SHAPEFILE: edit_dbf,
    "CSV": edit_csv,
    "GeoJSON": edit_geojson,
    "GeoJSONSeq": edit_geojson,
    "LIBKML": edit_kml,
}


def editor_for(driver: str) -> Callable[[StagedCopy, Sequence[NewColumn]], None]:
    """By the name of GDAL's driver."""
    return _SPLICED.get(driver, edit_by_gdal)


def edit_by_gdal(copy: StagedCopy, columns: Sequence[NewColumn]) -> None:
    """For any other format. It is saved just once, as some drivers number the features anew each time."""
    from osgeo import gdal

    with gdal_errors() as errors:
        dataset = gdal.OpenEx(str(copy.path), gdal.OF_VECTOR | gdal.OF_UPDATE, open_options=list(copy.open_options))
        require(dataset is not None, "; ".join(errors[:1]))
        try:
            table = dataset.GetLayerByName(copy.table) if copy.table else dataset.GetLayer(0)
            require(table is not None, tr("it is a query and not a table"))
            _fill(table, columns, copy, errors)
        except BaseException:
            with suppress(RuntimeError):
                close(dataset)
            raise
        close(dataset)
        require(not errors, "; ".join(errors[:1]))


def _fill(table: Any, columns: Sequence[NewColumn], copy: StagedCopy, errors: list[str]) -> None:
    for column in columns:
        if column.name not in copy.fields:
            require(table.CreateField(gdal_definition(column.field)) == 0, "; ".join(errors[:1]))
    slots = {table.GetLayerDefn().GetFieldIndex(column.name): column.values for column in columns}
    require(min(slots) >= 0, tr("its format changed the name of a new field"))
    for feature in sorted(set().union(*slots.values())):
        record = table.GetFeature(feature)
        require(record is not None, tr("the feature {} could not be changed").format(feature))
        for slot, values in slots.items():
            if feature in values:
                _set(record, slot, values[feature])
        require(table.SetFeature(record) == 0, "; ".join(errors[:1]))


def _set(record: Any, slot: int, value: Any) -> None:
    if value is None:
        record.SetFieldNull(slot)
    elif isinstance(value, bytes):
        record.SetFieldBinaryFromHexString(slot, value.hex())
    else:
        record.SetField(slot, value if isinstance(value, float) else as_text(value))
