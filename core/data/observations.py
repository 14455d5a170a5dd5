"""Dated observations: for each region and series, a value in each period from a first day to a last."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..arrays import Bools, Days, Floats, Ints
from ..errors import first_few
from .calendar import CropCalendar, Period
from .periods import DAY, month_start

_COLUMNS = {"id": object, "series": object, "date": "M8[ns]", "value": float, "valid": float, "end": "M8[ns]"}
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

    @classmethod
    def of_rows(
        cls,
        count: int,
        first: Days,
        last: Days,
        regions: Ints,
        periods: Ints,
        values: Floats,
        valid: Floats | None = None,
        total: bool = False,
    ) -> DatedSeries:
        """From a table's rows, which give their position among `count` regions and among the periods.

        Several rows of one region and period make their mean by valid share, or with `total` their sum. Their valid
        shares add up, so the result's may pass 1 until it is `capped`.
        """
        limits.OBSERVED_VALUES.check(count * len(first))
        cells = regions * len(first) + periods

        def summed(terms: Floats | None) -> np.ndarray:
            return np.bincount(cells, terms, count * len(first)).reshape(count, len(first))

        is_gap = np.isnan(values)
        shares = np.where(is_gap, 0.0, 1.0 if valid is None else valid)
        # A flagged value is kept, for Denoise to show, unless the same day has a clear one.
        weights = np.where(is_gap, 0.0, np.maximum(shares, 1e-100))
        totals = summed(weights)
        sums = summed(np.nan_to_num(values) * (1 if total else weights / np.maximum(totals.flat[cells], 1e-100)))
        sums[totals == 0] = np.nan
        is_plain = (shares == 1).all() and totals.max(initial=0) <= 1
        return cls(first, last, sums, None if is_plain else np.where(summed(None) > 0, summed(shares), np.nan))

    def capped(self) -> DatedSeries:
        """With no valid share above 1."""
        return self if self.valid is None else replace(self, valid=np.minimum(self.valid, 1))

    @cached_property
    def months(self) -> dict[Period, Ints]:
        """The positions of the periods that begin in each month, in order of time."""
        starts, first_at = np.unique(month_start(self.first), return_index=True)
        positions = np.split(np.arange(len(self.first)), first_at)[1:]
        return {Period(day.year, day.month): at for day, at in zip(starts.tolist(), positions, strict=True)}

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

    @property
    def has_value(self) -> Bools:
        """Whether there is a value that is not flagged."""
        return ~np.isnan(self.values) & (self.valid is None or self.valid > 0)

    def usable(self) -> DatedSeries:
        """With gaps in place of the flagged values, and without the periods that have only gaps."""
        held = self.has_value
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
    """Dated values of the regions `ids`, as every source gives them. `series` holds each by its name.

    `sources` names, by series, who made the data, where that is known.
    """

    ids: Sequence[str]
    series: Mapping[str, DatedSeries]
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Observations({len(self.ids):,} regions; {first_few(self.series) or 'no series'}; to {self.last_day})"

    @property
    def last_day(self) -> datetime.date | None:
        """The last day of the latest period. None if there is none."""
        return max(filter(None, (series.last.max().item() for series in self.series.values())), default=None)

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
        return replace(self, ids=tuple(ids), series={name: series.take(rows) for name, series in self.series.items()})

    def overlaid(self, later: Observations) -> Observations:
        """The series of both, which are of the same regions. Where both have a value, `later`'s is taken."""
        both = {name: self.series[name].overlaid(later.series[name]) for name in self.series if name in later.series}
        sources = {name: (*self.sources.get(name, ()), *named) for name, named in later.sources.items()}
        return replace(self, series={**self.series, **later.series, **both}, sources={**self.sources, **sources})

    def to_frame(
        self, zones: Sequence[str | None] = (), more: Mapping[str, Mapping[str, Any]] | None = None
    ) -> pd.DataFrame:
        """A row for each series, date and region: `id`, `series`, `date`, `value`, `valid` and `end`, the last day.

        With `zones`, a zone's rows have its id. `more` holds further columns by series, each shaped like its values.
        """
        frames = []
        for name, series in self.series.items():
            ids, is_listed = _rows_to_list(series, self.ids, zones)
            periods, regions = np.nonzero(series.has_row.T & is_listed)
            columns = {
                "id": ids[regions],
                "series": name,
                "date": series.first.astype("datetime64[ns]")[periods],
                "value": series.values[regions, periods],
                "valid": 1.0 if series.valid is None else series.valid[regions, periods],
                "end": series.last.astype("datetime64[ns]")[periods],
            }
            columns |= {key: values[regions, periods] for key, values in (more or {}).get(name, {}).items()}
            frames.append(pd.DataFrame(columns, copy=False))
        return pd.concat(frames or [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)], ignore_index=True)

    def _periods(self, chosen: Mapping[str, Bools]) -> Observations:
        return replace(self, series={name: self.series[name].periods(at) for name, at in chosen.items() if at.any()})


def _rows_to_list(series: DatedSeries, ids: Sequence[str], zones: Sequence[str | None]) -> tuple[np.ndarray, Bools]:
    """Each region's id in a table, and whether it is listed. One region stands for a zone whose regions are alike."""
    if series.is_by_zone and len(zones):
        labels = np.array([zone or key for zone, key in zip(zones, ids, strict=True)], dtype=object)
        _, leaders, zone_of = np.unique(labels.astype(str), return_index=True, return_inverse=True)
        if np.array_equal(series.values, series.values[leaders[zone_of]], equal_nan=True):
            return labels, np.isin(np.arange(len(ids)), leaders)
    return np.array(ids, dtype=object), np.ones(len(ids), dtype=bool)
