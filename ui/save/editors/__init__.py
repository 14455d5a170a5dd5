"""The ways of putting columns into a copy of a file.

GDAL saves a whole record as it understood it, which is not always as it was typed. So wherever a format is simple
enough, the new values are spliced in and no other byte changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...i18n import tr
from ..base import NewColumn, as_text, opened_by_gdal, require, stored_type
from ..sources import SHAPEFILE
from .base import StagedCopy
from .dbf import edit_dbf
from .delimited import edit_csv
from .geojson import edit_geojson
from .kml import edit_kml

# By the name of GDAL's driver.
SPLICING_EDITORS = {
    SHAPEFILE: edit_dbf,
    "CSV": edit_csv,
    "GeoJSON": edit_geojson,
    "GeoJSONSeq": edit_geojson,
    "LIBKML": edit_kml,
}


def edit_by_gdal(copy: StagedCopy, columns: Sequence[NewColumn]) -> None:
    """Edit any other format through GDAL. It is saved just once, as some drivers renumber the features each time."""
    from osgeo import ogr

    with opened_by_gdal(str(copy.path), update=True, options=copy.open_options) as (dataset, errors):
        table = dataset.GetLayer(copy.table or 0)
        require(table is not None, tr("it is a query and not a table"))
        for column in columns:
            if column.name not in copy.fields:
                definition = ogr.FieldDefn(column.name, getattr(ogr, stored_type(column.field).ogr))
                require(table.CreateField(definition) == 0, "; ".join(errors[:1]))
        slots = {table.GetLayerDefn().GetFieldIndex(column.name): column.values for column in columns}
        require(min(slots) >= 0, tr("its format changed the name of a new field"))
        for feature in sorted(set().union(*slots.values())):
            record = table.GetFeature(feature)
            require(record is not None, tr("the feature {} could not be changed").format(feature))
            for slot, values in slots.items():
                if feature in values:
                    _set(record, slot, values[feature])
            require(table.SetFeature(record) == 0, "; ".join(errors[:1]))
    require(not errors, "; ".join(errors[:1]))


def _set(record: Any, slot: int, value: Any) -> None:
    if value is None:
        record.SetFieldNull(slot)
    elif isinstance(value, bytes):
        record.SetFieldBinaryFromHexString(slot, value.hex())
    else:
        record.SetField(slot, value if isinstance(value, float) else as_text(value))
