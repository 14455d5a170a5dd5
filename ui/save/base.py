"""What every way of writing shares: how a write fails, the values that it takes, and its calls to GDAL."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsField
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from ...core.errors import CropGraphError
from ..i18n import tr

_TYPES = {
    int(QMetaType.Type.Double): "OFTReal",
    int(QMetaType.Type.Bool): "OFTInteger",
    int(QMetaType.Type.Int): "OFTInteger",
    int(QMetaType.Type.LongLong): "OFTInteger64",
    int(QMetaType.Type.QDate): "OFTDate",
    int(QMetaType.Type.QDateTime): "OFTDateTime",
    int(QMetaType.Type.QByteArray): "OFTBinary",
}


class WriteFailure(CropGraphError):
    """A change was not made, and the data are as they were. The message is the reason."""


class NotRestored(CropGraphError):
    """A change failed halfway and could not be undone. The message is the reason, and says how to recover."""


def require(succeeded: bool, reason: str = "") -> None:
    """Fail the write unless a step succeeded."""
    if not succeeded:
        raise WriteFailure(reason or tr("the data source gave no reason"))


@contextmanager
def gdal_errors() -> Iterator[list[str]]:
    """Collects GDAL's errors on this thread.

    Whether GDAL raises or only reports them is set for the whole process, by others. One that it raises ends the
    block as a `WriteFailure`.
    """
    from osgeo import gdal

    errors: list[str] = []

    def note(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            errors.append(_without_statement(message))

    gdal.PushErrorHandler(note)
    try:
        yield errors
    except RuntimeError as error:
        raise WriteFailure(_without_statement(str(error))) from error
    finally:
        gdal.PopErrorHandler()


def _without_statement(message: str) -> str:
    """GDAL quotes a failed SQL statement in full."""
    return str(message).rpartition("):")[2].rpartition(") failed:")[2].strip()


def gdal_definition(field: QgsField) -> Any:
    """With no alias or comment."""
    from osgeo import ogr

    return ogr.FieldDefn(field.name(), getattr(ogr, _TYPES.get(int(field.type()), "OFTString")))


def plain(value: Any) -> Any:
    """None, a number, bytes, a list, a dictionary or a text. Dates and times become ISO text."""
    if value is None or isinstance(value, QVariant) or value != value:
        return None
    if isinstance(value, QDate | QTime | QDateTime):
        return value.toString(Qt.DateFormat.ISODateWithMs) or None
    return value.data() if isinstance(value, QByteArray) else value


def quoted(name: str) -> str:
    """A table's or a column's name in SQL."""
    return '"' + name.replace('"', '""') + '"'


def close(dataset: Any) -> None:
    """Save and close it. Before GDAL 3.8, it closes only when its last reference goes."""
    if hasattr(dataset, "Close"):
        try:
            dataset.Close()
        except RuntimeError:
            # GDAL 3.10 frees the dataset even so, but its wrapper would free it again, and crash QGIS.
            if dataset.this is not None:
                dataset.thisown = 0
                dataset.this = None
            raise
    else:
        dataset.FlushCache()


def queried_number(database: Any, query: str) -> int:
    """The answer to a query for one, or -1 if it fails."""
    if (result := database.ExecuteSQL(query)) is None:
        return -1
    try:
        row = result.GetNextFeature()
        return -1 if row is None else row.GetFieldAsInteger64(0)
    finally:
        database.ReleaseResultSet(result)


def as_text(value: Any) -> str:
    """A plain value, for a format that stores text."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)


@dataclass(frozen=True, eq=False)
class NewColumn:
    """A field to add or to update. `values` are plain, by feature id. Other features keep what they have."""

    field: QgsField
    values: dict[int, Any]

    @property
    def name(self) -> str:
        """As it is stored."""
        return self.field.name()
