"""Dated observations: for each region and series, a value in each period from a first day to a last."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..arrays import Bools, Days, Floats, Ints
from ..errors import first_few
from .calendar import CropCalendar

DAY = np.timedelta64(1, "D")
MONTH = np.timedelta64(1, "M")
# The shortest month. First days that are this far apart each stand for a month or more.
MONTH_DAYS = 28
# Daily data with a few holes have nine usual steps in ten; a list of rainy days or of clear scenes has under half.
REGULAR_SHARE = 0.6
NOTHING_DATED = (
    "The observations hold no dated value for these regions. Give a table of days, weeks or months, such as an "
    "importer's Values by date."
)


@dataclass(frozen=True, eq=False, repr=False)
class DatedSeries:
    """One series. Its periods run from the days `first`, which ascend, to the days `last`.

    `values` is (regions, periods), with NaN for a gap. `valid`, if known, is the share of each value that had data:
    0 for one that is flagged or NULL, and NaN where there was no row. If it `is_by_zone`, regions hold their zone's.
    """

    first: Days
    last: Days
    values: Floats
    valid: Floats | None = None
    is_by_zone: bool = False

    @property
    def lengths(self) -> Ints:
        """Of the periods, in days."""
        return (self.last - self.first) // DAY + 1

    @property
    def weights(self) -> Floats:
        """Each value's valid share, and 0 for a gap."""
        return np.where(np.isnan(self.values), 0.0, 1.0 if self.valid is None else self.valid)

    @property
    def has_row(self) -> Bools:
        """Whether a value was given, if only as NULL."""
        return np.isfinite(self.values if self.valid is None else self.valid)

    def usable(self) -> DatedSeries:
        """With gaps in place of the flagged values, and without the periods that have only gaps."""
        held = self.weights > 0
        series = self if self.valid is None else replace(self, values=np.where(held, self.values, np.nan))
        return series.periods(np.any(held, axis=0))

    def harvests(self, calendar: CropCalendar) -> Ints:
        """The harvest year that each period's middle day counts towards."""
        months = (self.first + (self.last - self.first) // 2).astype("datetime64[M]").astype(np.int64)
        ahead = np.array([calendar.years_ahead(month) for month in range(1, 13)])
        return 1970 + months // 12 + ahead[months % 12]

    def periods(self, chosen: Bools | Ints) -> DatedSeries:
        """These periods alone."""
        if chosen.dtype == bool and chosen.all():
            return self
        valid = None if self.valid is None else self.valid[:, chosen]
        return DatedSeries(self.first[chosen], self.last[chosen], self.values[:, chosen], valid, self.is_by_zone)

    def take(self, rows: Ints) -> DatedSeries:
        """The regions at these positions. One at -1 has only gaps."""
        is_new = rows[:, None] < 0
        valid = None if self.valid is None else np.where(is_new, np.nan, self.valid[rows])
        return replace(self, values=np.where(is_new, np.nan, self.values[rows]), valid=valid)

    def overlaid(self, later: DatedSeries) -> DatedSeries:
        """The periods of both. Where both have a value for a region and first day, `later`'s is taken."""
        first = np.union1d(self.first, later.first)
        limits.OBSERVED_VALUES.check(len(first) * len(self.values))
        last = first.copy()
        values = np.full((len(self.values), len(first)), np.nan)
        valid = None if self.valid is None and later.valid is None else values.copy()
        for series in (self, later):
            at = np.searchsorted(first, series.first)
            held = np.isfinite(series.values) | (series.has_row & np.isnan(values[:, at]))
            last[at] = series.last
            values[:, at] = np.where(held, series.values, values[:, at])
            if valid is not None:
                valid[:, at] = np.where(held, series.weights, valid[:, at])
        return DatedSeries(first, last, values, valid, self.is_by_zone or later.is_by_zone)


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """Dated values of the regions `ids`, as `read_observations` gives them. `series` holds each by its name.

    >>> observations.last_day
    datetime.date(2019, 9, 30)
    """

    ids: Sequence[str]
    series: Mapping[str, DatedSeries]

    def __repr__(self) -> str:
        return f"Observations({len(self.ids):,} regions; {first_few(self.series) or 'no series'}; to {self.last_day})"

    @property
    def last_day(self) -> datetime.date | None:
        """The last day of the latest period. None if there is none."""
        return max((series.last.max().item() for series in self.series.values()), default=None)

    def only(self, names: Collection[str]) -> Observations:
        """The named series alone."""
        return replace(self, series={name: series for name, series in self.series.items() if name in names})

    def usable(self) -> Observations:
        """With gaps in place of the flagged values, and without the periods that have only gaps."""
        return replace(self, series={name: series.usable() for name, series in self.series.items()})

    def ended_by(self, day: datetime.date) -> Observations:
        """The periods that had ended by that day."""
        return self._periods({name: series.last <= np.datetime64(day) for name, series in self.series.items()})

    def of_harvests(self, calendar: CropCalendar, years: Collection[int]) -> Observations:
        """The periods that count towards those harvests."""
        chosen = {name: np.isin(series.harvests(calendar), list(years)) for name, series in self.series.items()}
        return self._periods(chosen)

    def take(self, rows: Ints, ids: Sequence[str]) -> Observations:
        """The regions at these positions, under these ids. One at -1 has only gaps."""
        if np.array_equal(rows, np.arange(len(self.ids))):
            return replace(self, ids=tuple(ids))
        return Observations(tuple(ids), {name: series.take(rows) for name, series in self.series.items()})

    def overlaid(self, later: Observations) -> Observations:
        """The series of both, which are of the same regions. Where both have a value, `later`'s is taken."""
        both = {name: self.series[name].overlaid(later.series[name]) for name in self.series if name in later.series}
        return replace(self, series={**self.series, **later.series, **both})

    def to_frame(
        self, zones: Sequence[str | None] = (), more: Mapping[str, Mapping[str, Any]] | None = None
    ) -> pd.DataFrame:
        """The rows: `id`, `series`, `date`, `end`, `value` and `valid`. With `zones`, a zone's rows have its id.

        `more` holds further columns by series, each shaped like its values.
        """
        frames = []
        for name, series in self.series.items():
            cells = np.nonzero(series.has_row)
            columns = {
                "id": np.array(self.ids, dtype=object)[cells[0]],
                "series": name,
                "date": series.first[cells[1]].astype("datetime64[ns]"),
                "end": series.last[cells[1]].astype("datetime64[ns]"),
                "value": series.values[cells],
                "valid": series.weights[cells],
            }
            frame = pd.DataFrame(columns | {key: values[cells] for key, values in (more or {}).get(name, {}).items()})
            if series.is_by_zone and len(zones):
                by_zone = frame.assign(id=np.array(zones, dtype=object)[cells[0]]).drop_duplicates()
                frame = frame if by_zone.duplicated(["id", "date"]).any() else by_zone
            frames.append(frame)
        return pd.concat(frames, ignore_index=True)

    def _periods(self, chosen: Mapping[str, Bools]) -> Observations:
        return replace(self, series={name: self.series[name].periods(at) for name, at in chosen.items() if at.any()})


def last_days(first_days: Days) -> Days:
    """The last day of each period of one series, told from the spacing. The dates may repeat, in any order.

    Months, half-months, dekads and pentads end with the calendar's. Uneven dates each stand for one day.
    """
    firsts, position = np.unique(np.asarray(first_days, dtype="datetime64[D]"), return_inverse=True)
    months = firsts.astype("datetime64[M]")
    day_of_month = (firsts - months) // DAY
    if not day_of_month.any():
        length = _commonest(np.diff(months) // MONTH) if len(months) > 1 else 1
        # One month of each year is a month, unless it is January.
        length = 1 if length >= 12 and (months.astype(np.int64) % 12).any() else min(length, 12)
        return _before_the_next(firsts, _last_day_of(months + (length - 1) * MONTH))[position]
    steps = np.diff(firsts) // DAY
    steps = steps[steps <= 31]
    step = _commonest(steps) if len(steps) else 1
    if step >= MONTH_DAYS and np.ptp(day_of_month) <= 3:
        # Monthly values are often dated by the month's middle or its end.
        return _last_day_of(months)[position]
    for length in (5, 10, 15):
        if abs(step - length) <= 2 and not (day_of_month % length).any() and day_of_month.max() < 30:
            return np.where(day_of_month + length == 30, _last_day_of(months), firsts + (length - 1) * DAY)[position]
    if np.sum(steps == step) < REGULAR_SHARE * len(steps) and (steps % step).any():
        return firsts[position]
    lasts = firsts + (step - 1) * DAY
    years = firsts.astype("datetime64[Y]")
    if not ((firsts - years) // DAY % step).any():
        # Composites that begin anew on 1 January, as MODIS's do, have a short last one.
        lasts = np.minimum(lasts, _last_day_of(years + 11 * MONTH))
    return _before_the_next(firsts, lasts)[position]


def _commonest(steps: Ints) -> int:
    return int(np.bincount(steps).argmax())


def _last_day_of(months: np.ndarray) -> Days:
    return (months + MONTH - DAY).astype("datetime64[D]")


def _before_the_next(firsts: Days, lasts: np.ndarray) -> Days:
    return np.append(np.minimum(lasts[:-1], firsts[1:] - DAY), lasts[-1:])
