"""NASA POWER's days for one cell of its grid: asked for once, and then kept up to date in a file."""

from __future__ import annotations

import datetime
import json
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..rasters.grid import DEGREES, Grid
from .catalogue import POWER
from .client import Client, ServiceError
from .keeping import is_fresh, keep_table, kept_table
from .seasons import SeasonRange

ADDRESS = POWER.address + "temporal/daily/point"
SINCE = datetime.date(1981, 1, 1)
# The cells' centres lie on whole multiples of their width and height.
_WIDTH, _HEIGHT = 0.625, 0.5
GRID = Grid(DEGREES, (-180 - _WIDTH / 2, _WIDTH, 0, 90 + _HEIGHT / 2, 0, -_HEIGHT), 576, 361)
# About the last two months come from another model, and are replaced.
_REVISED_FOR = datetime.timedelta(90)


class _Variable(NamedTuple):
    """A value outside `least` to `most`, such as -999, is a gap."""

    code: str
    unit: str
    least: float
    most: float


_VARIABLES = {
    "rain": _Variable("PRECTOTCORR", "mm/day", 0, 2000),
    "tmax": _Variable("T2M_MAX", "C", -95, 65),
    "tmin": _Variable("T2M_MIN", "C", -95, 65),
}


class WeatherCell(NamedTuple):
    """A cell of `GRID`, by its centre."""

    longitude: float
    latitude: float

    def __str__(self) -> str:
        north = f"{abs(self.latitude):g}{'S' if self.latitude < 0 else 'N'}"
        return f"{north}_{abs(self.longitude):g}{'W' if self.longitude < 0 else 'E'}"


class CellFile:
    """A row for each day that was asked for: its `rain`, `tmax` and `tmin`, and whether they are `final`."""

    def __init__(self, folder: Path, cell: WeatherCell) -> None:
        self._cell = cell
        self._path = folder / "weather" / f"{cell}.csv.gz"

    def read(self) -> pd.DataFrame | None:
        """By day. None if the file is missing or damaged."""
        return kept_table(self._path, index_col="date", parse_dates=["date"], usecols=["date", *_VARIABLES, "final"])

    def days_to_ask(self, wanted: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Those that are new, or may have been revised."""
        if (kept := self.read()) is None:
            return wanted
        if wanted.isin(kept.index).all() and is_fresh(self._path):
            return wanted[:0]
        return wanted.difference(kept.index[kept.final])

    def update(self, client: Client, first: datetime.date, last: datetime.date, seasons: SeasonRange) -> None:
        """Add these days, in one request. A gap in the reply replaces no value."""
        days = ask_power(client, self._cell, first, last, seasons.due)
        is_old = days.index <= pd.Timestamp(seasons.today - _REVISED_FOR)
        # Gaps that no value follows may yet be filled.
        is_final = is_old & days.bfill().notna().all(axis=1)
        if (kept := self.read()) is not None:
            days = days.combine_first(kept[list(_VARIABLES)])
            is_final = days.index.isin(is_final.index[is_final].union(kept.index[kept.final]))
        keep_table(self._path, days.assign(final=is_final).rename_axis("date").reset_index())


def ask_power(
    client: Client, cell: WeatherCell, first: datetime.date, last: datetime.date, due: datetime.date
) -> pd.DataFrame:
    """The cell's `rain`, `tmax` and `tmin` on each day from `first` to `last`. Days after `due` need not be in yet."""
    query = {
        "parameters": ",".join(variable.code for variable in _VARIABLES.values()),
        "community": "AG",
        "latitude": f"{cell.latitude:g}",
        "longitude": f"{cell.longitude:g}",
        "start": f"{first:%Y%m%d}",
        "end": f"{last:%Y%m%d}",
        "format": "JSON",
    }
    return client.parsed(ADDRESS, partial(_days_in, cell, pd.date_range(first, last), pd.Timestamp(due)), query)


def _days_in(cell: WeatherCell, asked: pd.DatetimeIndex, due: pd.Timestamp, body: bytes) -> pd.DataFrame:
    reply = json.loads(body)
    longitude, latitude = reply["geometry"]["coordinates"][:2]
    if abs((longitude - cell.longitude + 180) % 360 - 180) > _WIDTH / 2 or abs(latitude - cell.latitude) > _HEIGHT / 2:
        raise ServiceError(ADDRESS, "gave the weather of another place")
    due_days = asked[asked <= due]
    days = pd.DataFrame(index=asked)
    for name, variable in _VARIABLES.items():
        if reply["parameters"][variable.code]["units"] != variable.unit:
            raise ServiceError(ADDRESS, f"gave {variable.code} in another unit than {variable.unit}")
        values = pd.Series(reply["properties"]["parameter"][variable.code], dtype=float)
        values.index = pd.to_datetime(values.index, format="%Y%m%d")
        days[name] = values.where(values.between(variable.least, variable.most))
        if not due_days.isin(values.index).all() or (len(due_days) and days[name].isna().all()):
            raise ServiceError(ADDRESS, f"gave {variable.code} for only some of the days, or for none")
    return days
