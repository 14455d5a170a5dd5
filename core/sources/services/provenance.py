"""Which services a table's data came from. Its `source` column says so, wherever the table is saved or copied."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from zipfile import BadZipFile

import pandas as pd

from ...data.names import series_key
from .catalogue import SERVICES, Service

COLUMN = "source"


def services_named(cells: Iterable[object]) -> list[Service]:
    """A cell may name several, with semicolons between."""
    names = {name.strip() for cell in set(cells) for name in str(cell).split(";")}
    return [service for service in SERVICES if service.name in names]


def source_cells(table: pd.DataFrame | Path, series: Collection[str]) -> list[object]:
    """Those of a table of observations, in the rows of these series."""
    frame = (_source_columns(table) if isinstance(table, Path) else table).rename(columns=_plain)
    if not {"series", COLUMN} <= set(frame.columns):
        return []
    used = set(map(series_key, series))
    pairs = frame[["series", COLUMN]].drop_duplicates().itertuples(index=False)
    return [source for name, source in pairs if series_key(str(name)) in used]


def _source_columns(path: Path) -> pd.DataFrame:
    delimited = [partial(pd.read_csv, sep=sep, encoding_errors="replace") for sep in ",;\t"]
    for read in [pd.read_excel] if path.suffix.lower() in (".xlsx", ".xls", ".ods") else delimited:
        with suppress(OSError, ValueError, ImportError, BadZipFile):
            if COLUMN in map(_plain, read(path, nrows=0).columns):
                return read(path, usecols=lambda name: _plain(name) in ("series", COLUMN), dtype="category")
    return pd.DataFrame()


def _plain(name: object) -> str:
    return str(name).strip().casefold()
