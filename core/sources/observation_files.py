"""From a file of dated observations to a data frame of its columns."""

from __future__ import annotations

import gzip
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from .. import limits
from ..errors import InputError, first_few
from ..progress import Progress
from .tables.files import EVERY_SHEET, read_grids
from .tables.table import TidyTable
from .tables.tidying import tidy_tables

NEEDED = ("id", "series", "date", "value")
COLUMNS = (*NEEDED, "end", "valid", "source")
# Few enough for Cancel to be heard within a second.
_ROWS_AT_ONCE = 1_000_000
_BYTES_AT_ONCE = 2**24
_COMPRESSIONS = {".gz": "gzip", ".zip": "zip"}
# Unlike a note under the table, it has no spaces, or has a cell that begins with a year.
_START_OF_ROW = re.compile(rb'^\S+$|,"?[0-9]{4}-')
# What a file raises that is cut short, locked or no plain CSV. The reader of tables then says what is wrong with it.
_NOT_PLAIN = (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def column_names(held: Iterable[object], label: str) -> dict[str, object]:
    """How a table spells each of the columns that are read. Refuses one that lacks a needed column."""
    held = list(held)
    spellings = [(key, name) for name in held if (key := str(name).strip().casefold()) in COLUMNS]
    found = dict(spellings)
    if lacking := [name for name in NEEDED if name not in found]:
        raise InputError(
            f"{label} is no table of observations: it has no column {first_few(lacking)}, only {first_few(held, 8)}. "
            "Run Import table on it, and give that one's Values by date."
        )
    if twice := [name for key, name in spellings if name != found[key]]:
        raise InputError(f"{label} has the column {first_few(twice)} twice, in two spellings. Rename or remove one.")
    return found


def has_observations(columns: Iterable[object]) -> bool:
    """Whether a table with these columns is one of observations."""
    return set(NEEDED) <= {str(name).strip().casefold() for name in columns}


def row_count(path: Path, progress: Progress) -> int:
    """About how many rows a file has, so that one that is far too long is refused before it is parsed.

    A packed file's lines are counted. Any other is judged by the length of its first lines.
    """
    with suppress(*_NOT_PLAIN):
        if path.suffix.lower() not in _COMPRESSIONS:
            with path.open("rb") as file:
                head = file.read(1_000_000)
            return int(head.count(b"\n") * path.stat().st_size / max(len(head), 1))
        size_limit = replace(limits.FILE_BYTES, what=f'bytes in "{path.name}" when it is unpacked')
        lines = size = 0
        for chunk in _unpacked_chunks(path, progress):
            lines += chunk.count(b"\n")
            size += len(chunk)
            size_limit.check(size)
        return lines
    return 0


def read_frame(path: Path, is_region: Callable[[str], bool], progress: Progress) -> pd.DataFrame:
    """The file's table of observations. Its `attrs` have its `label`, and say whether it `is_windows_1252`."""
    label = f'The table "{path.name}"'
    frame = None
    with suppress(*_NOT_PLAIN):
        frame = _plain_csv(path, label, progress)
    if frame is None:
        frame = _any_table(path, label, is_region, progress)
    frame.attrs["label"] = label
    return frame


def _unpacked_chunks(path: Path, progress: Progress) -> Iterator[bytes]:
    if path.suffix.lower() == ".gz":
        yield from _chunks(gzip.GzipFile(path), progress)
        return
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            yield from _chunks(archive.open(member), progress)


def _chunks(file: IO[bytes] | gzip.GzipFile, progress: Progress) -> Iterator[bytes]:
    with file:
        while chunk := file.read(_BYTES_AT_ONCE):
            progress.update()
            yield chunk


def _check_whole(path: Path, columns: int, label: str, progress: Progress) -> None:
    """Refuse a CSV file that has zeros in place of some rows, or that ends within a row. pandas would read the rest."""
    unended = b""
    for chunk in _chunks(path.open("rb"), progress):
        rows, _, unended = (unended + chunk).rpartition(b"\n")
        if b"\0" in rows:
            raise InputError(f"{label} is damaged: a part of it is blank. Copy or import it again.")
    if unended.count(b",") < columns - 1 and _START_OF_ROW.search(unended.strip(b"\0\x1a\r\t ")):
        raise InputError(f"{label} is cut short in its last row. Copy or import it again, or complete that row.")


def _plain_csv(path: Path, label: str, progress: Progress) -> pd.DataFrame | None:
    """The quick way, for a file as QGIS and pandas write it. None for any other."""
    compression = _COMPRESSIONS.get(path.suffix.lower())
    read_csv = partial(pd.read_csv, path, compression=compression)
    header = read_csv(nrows=0).columns
    if not has_observations(header):
        return None
    if not compression:
        _check_whole(path, len(header), label, progress)
    names = column_names(header, label)
    numeric = [name for key, name in names.items() if key in ("value", "valid")]
    # The other columns are read too, as only then is a row with too many cells refused.
    kinds = {name: float if name in numeric else "category" if name in names.values() else str for name in header}
    gaps = {name: ["", "NA", "NaN", "nan", "NULL"] for name in numeric}
    parts = []
    with read_csv(
        dtype=kinds, keep_default_na=False, na_values=gaps, low_memory=False, chunksize=_ROWS_AT_ONCE
    ) as rows:
        for part in rows:
            progress.update()
            parts.append(part[list(names.values())])
            limits.OBSERVED_ROWS.check(sum(map(len, parts)))
    if not isinstance(parts[0].index, pd.RangeIndex):
        return None
    joined = {name: [part[name] for part in parts] for name in names.values()}
    return pd.DataFrame(
        {
            name: np.concatenate(cells) if name in numeric else pd.api.types.union_categoricals(cells)
            for name, cells in joined.items()
        }
    )


def _any_table(path: Path, label: str, is_region: Callable[[str], bool], progress: Progress) -> pd.DataFrame:
    """As Import table reads it: with any delimiter and decimal mark, under titles, or on a workbook's sheets."""
    (grids,) = read_grids(path, EVERY_SHEET, progress)
    tables = tidy_tables(grids, f'"{path.name}"', None, is_region)
    observed = [table for table in tables if has_observations(table.columns)]
    # With none, the refusal names the largest one's columns.
    frame = pd.concat([_frame_of(table, label) for table in observed or [max(tables, key=len)]], ignore_index=True)
    frame.attrs["is_windows_1252"] = any(table.encoding_advice for table in observed)
    return frame


def _frame_of(table: TidyTable, label: str) -> pd.DataFrame:
    every = np.ones(len(table), dtype=bool)
    return pd.DataFrame(
        {
            key: table.numbers(str(column), every) if key in ("value", "valid") else table[str(column)].map(str)
            for key, column in column_names(table.columns, label).items()
        }
    )
