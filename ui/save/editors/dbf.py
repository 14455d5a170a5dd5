"""A shapefile's table, zipped or not. Its records are rows of fixed width, and a feature's id is its row's number.

The layout is dBASE III's: 32 bytes of header, 32 for each field, and before each record a byte that marks it deleted.
"""

from __future__ import annotations

import datetime
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from ...i18n import tr
from ..base import NewColumn, WriteFailure, as_text, require, stored_type
from .base import StagedCopy, change_zip, read_zip

_BLOCK = 32
_END_OF_FIELDS = 0x0D
_LONGEST_TEXT = 254
_LONGEST_RECORD = 65_535


@dataclass
class _DbfField:
    """A descriptor, and the bytes of its cells, one row a record."""

    descriptor: bytearray
    cells: Any


def edit_dbf(copy: StagedCopy, columns: Sequence[NewColumn]) -> None:
    """Put the columns into a shapefile's .dbf. Records that are marked as deleted stay so."""
    if copy.path.suffix.lower() in (".shz", ".zip"):
        tables = read_zip(copy.path, ".dbf")
        names = [name for name in tables if len(tables) == 1 or PurePosixPath(name).stem == copy.table]
        require(bool(names), tr("its .dbf is missing"))
        change_zip(copy.path, {names[0]: _with_columns(tables[names[0]], columns, copy)})
    elif (path := copy.beside(".dbf")) is not None:
        path.write_bytes(_with_columns(path.read_bytes(), columns, copy))
    else:
        raise WriteFailure(tr("its .dbf is missing"))


def _with_columns(data: bytes, columns: Sequence[NewColumn], copy: StagedCopy) -> bytes:
    import numpy as np

    count, start, length = struct.unpack_from("<IHH", data, 4)
    end = start + count * length
    require(len(data) >= end and max(copy.ids, default=-1) < count, tr("its .dbf is cut short"))
    records = np.frombuffer(data, np.uint8, count * length, start).reshape(count, length)
    fields = []
    used = 1
    for at in range(_BLOCK, start - _BLOCK + 1, _BLOCK):
        if data[at] == _END_OF_FIELDS:
            break
        fields.append(_DbfField(bytearray(data[at : at + _BLOCK]), records[:, used : used + data[at + 16]]))
        used += data[at + 16]
    require(len(fields) == len(copy.fields), tr("the fields of its .dbf cannot be told apart"))
    after_fields = data[_BLOCK * (1 + len(fields)) : start]
    for column in columns:
        if column.name in copy.fields:
            field = fields[copy.fields.index(column.name)]
        else:
            name = column.name.encode(copy.encoding, "replace")
            kind = stored_type(column.field).dbf[0]
            field = _DbfField(bytearray(struct.pack("11sc20x", name, kind)), records[:, :0])
            fields.append(field)
        _fill(field, column, copy.encoding)
    body = np.hstack([records[:, :1], *(field.cells for field in fields), records[:, used:]])
    require(body.shape[1] <= _LONGEST_RECORD, tr("its records would be too long for a .dbf"))
    descriptors = b"".join(field.descriptor for field in fields) + after_fields
    today = datetime.date.today()
    sizes = struct.pack(
        "<3BIHH", today.year - 1900, today.month, today.day, count, _BLOCK + len(descriptors), body.shape[1]
    )
    return data[:1] + sizes + data[12:_BLOCK] + descriptors + body.tobytes() + data[end:]


def _fill(field: _DbfField, column: NewColumn, encoding: str) -> None:
    """Write the column's values into the field, which is widened if they need it."""
    import numpy as np

    kind = bytes(field.descriptor[11:12])
    _, width, decimals = stored_type(column.field).dbf
    is_number = kind in b"NF"
    if field.cells.shape[1] and not (is_number and decimals):
        width = field.cells.shape[1]
        decimals = field.descriptor[17]
    if is_number:
        cells = [_number(value, decimals, width) for value in column.values.values()]
    else:
        cells = [_text(value, kind, encoding) for value in column.values.values()]
    width = max(width, field.cells.shape[1], max(map(len, cells), default=0))
    padding = np.full((len(field.cells), width - field.cells.shape[1]), ord(" "), np.uint8)
    field.cells = np.hstack([padding, field.cells] if is_number else [field.cells, padding])
    justified = bytes.rjust if is_number else bytes.ljust
    joined = b"".join([justified(cell, width) for cell in cells])
    field.cells[list(column.values)] = np.frombuffer(joined, np.uint8).reshape(len(cells), width)
    field.descriptor[16:18] = width, decimals


def _number(value: float | None, decimals: int, width: int) -> bytes:
    if value is None:
        return b""
    if not decimals:
        return b"%d" % value
    fixed = b"%.*f" % (decimals, value)
    # A large number gives up decimals that a double does not have anyway.
    return fixed[:width] if fixed.index(b".") < width - 1 else b"%.16e" % value


def _text(value: Any, kind: bytes, encoding: str) -> bytes:
    if value is None:
        return b""
    if kind == b"L":
        return b"T" if value else b"F"
    if kind == b"D":
        return value.replace("-", "").encode()
    cut = as_text(value).replace("\0", "?").encode(encoding, "replace")[:_LONGEST_TEXT]
    # The cut may have gone through a letter.
    return cut.decode(encoding, "ignore").encode(encoding)
