"""What every way of writing shares: how a write fails, the values that it takes, and its calls to GDAL."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgis.core import QgsField
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from ...core.errors import CropGraphError
from ..i18n import tr


class StoredType(NamedTuple):
    """What each format calls a type of field. `dbf` is the letter, width and decimals by which GDAL knows it again."""

    ogr: str = "OFTString"
    sql: str = "TEXT"
    csvt: bytes = b"String"
    kml: str = "string"
    dbf: tuple[bytes, int, int] = (b"C", 80, 0)


_TYPES = {
    int(QMetaType.Type.Double): StoredType("OFTReal", "FLOAT", b"Real", "double", (b"N", 24, 15)),
    int(QMetaType.Type.Bool): StoredType("OFTInteger", "INTEGER", b"Integer(Boolean)", "bool", (b"L", 1, 0)),
    int(QMetaType.Type.Int): StoredType("OFTInteger", "INTEGER", b"Integer", "int", (b"N", 9, 0)),
    int(QMetaType.Type.LongLong): StoredType("OFTInteger64", "BIGINT", b"Integer64", dbf=(b"N", 18, 0)),
    int(QMetaType.Type.QDate): StoredType("OFTDate", "DATE", b"Date", dbf=(b"D", 8, 0)),
    int(QMetaType.Type.QTime): StoredType(csvt=b"Time"),
    int(QMetaType.Type.QDateTime): StoredType("OFTDateTime", "TIMESTAMP", b"DateTime"),
    int(QMetaType.Type.QByteArray): StoredType("OFTBinary", "BLOB"),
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
    """Collect GDAL's errors on this thread. If other code has set GDAL to raise, they become a `WriteFailure`."""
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
    """GDAL's message without the failed SQL statement, which it quotes in full."""
    return str(message).rpartition("):")[2].rpartition(") failed:")[2].strip()


def stored_type(field: QgsField) -> StoredType:
    """The field's type in each format. Any type that they lack is stored as text."""
    return _TYPES.get(int(field.type()), StoredType())


def plain(value: Any) -> Any:
    """An attribute as a built-in Python value. NULL and NaN become None, and dates and times ISO text."""
    if value is None or isinstance(value, QVariant) or value != value:
        return None
    if isinstance(value, QDate | QTime | QDateTime):
        return value.toString(Qt.DateFormat.ISODateWithMs) or None
    return value.data() if isinstance(value, QByteArray) else value


def quoted(name: str) -> str:
    """A table's or a column's name, quoted for SQL."""
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def opened_by_gdal(path: str, update: bool = False, options: Sequence[str] = ()) -> Iterator[tuple[Any, list[str]]]:
    """A vector data set, which is closed after the block, and a list of GDAL's errors, which gains any from that."""
    from osgeo import gdal

    with gdal_errors() as errors:
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR | (gdal.OF_UPDATE if update else 0), open_options=list(options))
        require(dataset is not None, "; ".join(errors[:1]) or tr("it cannot be opened"))
        try:
            yield dataset, errors
        finally:
            try:
                # Before GDAL 3.8, it closes only when its last reference goes.
                getattr(dataset, "Close", dataset.FlushCache)()
            except RuntimeError as error:
                errors.append(str(error))
                # GDAL 3.10 frees the data set even so, but its wrapper would free it again, and crash QGIS.
                if dataset.this is not None:
                    dataset.thisown = 0
                    dataset.this = None


def queried_number(database: Any, query: str) -> int:
    """The integer that an SQL query on GDAL's data set returns, or -1 if it fails."""
    if (result := database.ExecuteSQL(query)) is None:
        return -1
    try:
        row = result.GetNextFeature()
        return -1 if row is None else row.GetFieldAsInteger64(0)
    finally:
        database.ReleaseResultSet(result)


def as_text(value: Any) -> str:
    """Spell a `plain` value for a format that stores text."""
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
        """The field's name in the file."""
        return self.field.name()
