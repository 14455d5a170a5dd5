"""A CSV, and its .csvt. The `csv` module would not give the other cells back with the quotes that they had."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ..base import NewColumn, as_text, stored_type
from .base import StagedCopy

_DELIMITERS = (b",", b";", b"\t", b"|", b" ")
_MARK = b"\xef\xbb\xbf"
_LINE_END = re.compile(rb"[\r\n]*")


def edit_csv(copy: StagedCopy, columns: Sequence[NewColumn]) -> None:
    """Put the columns into a CSV, after its last one. Whatever was typed past it stays past it."""
    data = copy.path.read_bytes()
    text = data.removeprefix(_MARK).lstrip(b"\r\n")
    lead = data[: len(data) - len(text)]
    encoding = "utf-8" if lead.startswith(_MARK) else copy.encoding
    delimiter = _delimiter(text, copy, encoding)
    records = list(_records(text, delimiter))
    if len(records) == len(copy.ids):
        # A first row of numbers is no header to GDAL, which makes up names. New fields need real ones.
        records.insert(0, ([name.encode(encoding) for name in copy.fields], records[0][1] or b"\n"))
    copy.check_records(len(records) - 1)
    header = records[0][0]
    names = [_unquoted(cell, encoding) for cell in header]
    # GDAL may take a delimiter at the end of the header for no column.
    width = len(names) - (not names[-1] and f"field_{len(names)}" not in copy.fields)
    added = [column for column in columns if column.name not in names]
    updated = {names.index(column.name): column for column in columns if column.name in names}
    special = re.compile(b'["\r\n' + re.escape(delimiter) + b"]")

    def cell(value: object) -> bytes:
        spelled = as_text(value).encode(encoding, "replace")
        return b'"' + spelled.replace(b'"', b'""') + b'"' if special.search(spelled) else spelled

    header[width:width] = [cell(column.name) for column in added]
    for feature, (cells, _) in zip(copy.ids, records[1:], strict=True):
        cells += [b""] * (width - len(cells))
        cells[width:width] = [cell(column.values.get(feature)) for column in added]
        for slot, column in updated.items():
            if feature in column.values:
                cells[slot] = cell(column.values[feature])
    copy.path.write_bytes(lead + b"".join(delimiter.join(cells) + ending for cells, ending in records))
    if added and (types := copy.beside(".csvt")) is not None:
        types.write_bytes(_with_types(types.read_bytes(), width, added))


def _records(text: bytes, delimiter: bytes) -> Iterator[tuple[list[bytes], bytes]]:
    """Each record's cells as typed, and its line end with any blank lines that follow."""
    cell = re.compile(rb'(?:"[^"]*(?:""[^"]*)*")?[^\r\n' + re.escape(delimiter) + b"]*")
    at = 0
    while at < len(text):
        cells = []
        while found := cell.match(text, at):
            cells.append(found[0])
            at = found.end()
            if not text.startswith(delimiter, at):
                break
            at += 1
        ending = found[0] if (found := _LINE_END.match(text, at)) else b""
        at += len(ending)
        yield cells, ending


def _delimiter(text: bytes, copy: StagedCopy, encoding: str) -> bytes:
    """The delimiter that splits the header into the fields that QGIS shows."""

    def fit(delimiter: bytes) -> tuple[int, bool]:
        header, _ = next(_records(text, delimiter))
        return sum(_unquoted(cell, encoding) in copy.fields for cell in header), len(header) == len(copy.fields)

    usual = {".tsv": b"\t", ".psv": b"|"}.get(copy.path.suffix.lower(), b",")
    return max((usual, *_DELIMITERS), key=fit)


def _unquoted(cell: bytes, encoding: str) -> str:
    name = cell.decode(encoding, "replace")
    return (name[1:-1].replace('""', '"') if name.startswith('"') else name).strip(" ")


def _with_types(csvt: bytes, width: int, added: Sequence[NewColumn]) -> bytes:
    (types, ending), *rest = list(_records(csvt, b",")) or [([], b"\n")]
    types += [b"String"] * (width - len(types))
    types[width:width] = [stored_type(column.field).csvt for column in added]
    return b"".join(b",".join(cells) + end for cells, end in [(types, ending), *rest])
