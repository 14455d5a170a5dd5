"""A table's series: from its rows to observations, and to yearly, static and monthly values."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import reduce

import numpy as np
import pandas as pd

from ...arrays import Bools, Days, Floats, Ints
from ...data.calendar import Period
from ...data.dates.cells import parse_dates
from ...data.dates.fields import read_names
from ...data.dates.months import month_of, split_month
from ...data.guessing import names_a_yield
from ...data.monthly import MonthValues, by_month
from ...data.observations import DatedSeries, Observations
from ...data.periods import (
    DAY,
    MONTH_DAYS,
    NO_DAY,
    end_dekads,
    end_of,
    first_days,
    inclusive_ends,
    last_days,
    month_start,
)
from ...errors import InputError, first_few
from ...progress import Progress
from ..origins import months_held
from .cells import first_rows, groups
from .columns import ColumnMeaning
from .matching.places import Zones
from .settings import TableSettings
from .table import TidyTable
from .vocabulary import END_WORDS, plain_name

# As in MODIS's `_250m_16_days_EVI`.
_COMPOSITE = re.compile(r"[0-9]_?k?m_([0-9]{1,2})_days?_", re.I)
_DAY_SECONDS = 86_400


@dataclass(frozen=True, eq=False)
class TableRows:
    """The rows of one series, as parallel arrays in any order.

    `regions` are positions in the layer. `periods` is (rows, 3): year, month and day, with 0 for what a value lacks,
    so a monthly value is (2019, 7, 0) and a static one (0, 0, 0). `lines` are the rows of the file, for messages.
    `seconds` count from midnight, where the table has times. `sizes` weigh rows that are pieces of one region.
    `spans` is (rows, 2): the first and the last day or NaT, where the table gives last days.
    """

    regions: Ints
    periods: Ints
    values: Floats
    lines: Ints
    seconds: Ints | None = None
    sizes: Floats | None = None
    spans: Days | None = None

    @classmethod
    def joined(cls, parts: Sequence[TableRows]) -> TableRows:
        """The parts end to end. Times, sizes and spans are kept if all of them have those."""
        arrays = {field.name: [getattr(part, field.name) for part in parts] for field in fields(cls)}
        return cls(**{name: np.concatenate(a) for name, a in arrays.items() if all(x is not None for x in a)})

    @property
    def has_month(self) -> Bools:
        """Whether a row is dated by month or finer."""
        return (self.periods[:, 0] > 0) & (self.periods[:, 1] > 0)

    def slots(self) -> Ints:
        """A number for each row, which is the same for rows of one region and moment."""
        years, months, days = self.periods.astype(np.int64).T
        day = ((self.regions.astype(np.int64) * 10_000 + years) * 13 + months) * 32 + days
        return day if self.seconds is None else day * _DAY_SECONDS + self.seconds

    def where(self, kept: Bools | Ints) -> TableRows:
        """The chosen rows."""
        if kept.dtype == bool and kept.all():
            return self
        return TableRows(**{name: array[kept] for name, array in vars(self).items() if array is not None})

    def pieces_merged(self) -> TableRows:
        """With the mean by size in the first row of each region and moment, and gaps in its other rows."""
        if self.sizes is None:
            return self
        slots = groups(self.slots())
        weights = np.nan_to_num(self.sizes) * ~np.isnan(self.values)
        sums, totals = np.bincount(slots, weights * np.nan_to_num(self.values)), np.bincount(slots, weights)
        values = np.full(len(slots), np.nan)
        values[first_rows(slots)] = sums / np.where(totals > 0, totals, np.nan)
        return replace(self, values=values, sizes=None)

    def once_each(self) -> TableRows:
        """Without repeated rows. Those that have a month but no day are different days, even if they are equal."""
        slots = self.slots()
        if np.diff(np.sort(slots, kind="stable")).all():
            return self
        lacks_day = (self.periods[:, 1] > 0) & (self.periods[:, 2] == 0)
        return self.where(~pd.DataFrame({"slot": slots, "value": self.values}).duplicated().to_numpy() | lacks_day)


@dataclass(frozen=True, eq=False)
class SeriesPart:
    """The values of one column in the rows of one `label`. `about` is all the text that describes them."""

    label: str
    column: str
    meaning: ColumnMeaning
    unit: str
    about: str
    rows: TableRows
    zones: Zones


@dataclass(frozen=True, eq=False)
class TableSeries:
    """`rows` holds the rows of all its `parts`, end to end, with fill values as gaps."""

    name: str
    parts: Sequence[SeriesPart]
    rows: TableRows

    @property
    def zones(self) -> Zones:
        return self.parts[0].zones

    def stated_periods(self) -> pd.DataFrame:
        """The `first` and `last` day of each date for which the table gives them. A month's are its own."""
        months = np.unique(_dates(self.rows.periods[self.rows.has_month & (self.rows.periods[:, 2] == 0)]))
        given = [part.rows for part in self.parts if part.rows.spans is not None]
        stated = [pd.DataFrame(rows.spans, _dates(rows.periods), ["first", "last"]) for rows in given]
        spans = pd.concat([pd.DataFrame({"first": months, "last": end_of("M", months)}, months), *stated]).dropna()
        return spans.groupby(level=0).agg({"first": "min", "last": "max"})


def values_by_period(
    series: TableSeries, source: str, settings: TableSettings, progress: Progress
) -> dict[Period, MonthValues]:
    """The series' values in each month and year, or under `Period(0)` if it is static. `source` names the file.

    They are by the layer's regions, with a zone's value in each of its regions.
    """
    rows = series.rows.once_each()
    regions, positions = np.unique(rows.regions, return_inverse=True)
    ids = [series.zones.ids[region] for region in regions]
    rows = replace(rows, regions=positions)
    found = _yearly(series.name, rows.where(~rows.has_month), ids, source, settings.total)
    if rows.has_month.any():
        stated = series.stated_periods()
        lengths = (stated["last"] - stated["first"]).dt.days + 1
        found |= by_month(
            _by_date(rows.where(rows.has_month), len(ids), settings.total),
            ids,
            f'The series "{series.name}" in {source}',
            progress,
            total=settings.total,
            lengths={date.date(): length for date, length in lengths[lengths > 0].items()},
            other_months=months_held(series.name, settings.held),
        )
    # A region with no row takes the gap that is put at the end.
    at = pd.Index(regions).get_indexer(series.zones.first)
    return {
        period: MonthValues(np.append(values, np.nan)[at], np.append(valid, 0)[at], days)
        for period, (values, valid, days) in found.items()
    }


def _yearly(name: str, rows: TableRows, ids: Sequence[str], source: str, total: bool) -> dict[Period, MonthValues]:
    """Yearly and static values. Two of one region and year are refused, unless they are summed."""
    rows = rows.where(~np.isnan(rows.values))
    slots = rows.slots()
    repeated = pd.Series(slots).duplicated(keep=False).to_numpy() & (rows.periods[:, 1] == 0)
    if repeated.any() and not total:
        clash = rows.where(slots == slots[repeated][0])
        when = f" in {clash.periods[0, 0]}" if clash.periods[0, 0] else ""
        raise InputError(
            f'{source} has several values of "{name}" for "{ids[clash.regions[0]]}"{when}: {first_few(clash.values)}, '
            f"in rows {first_few(clash.lines)}. Nothing tells them apart: give each its date or its own series, or "
            "remove the extra ones."
        )
    found = {}
    for (year, month), at in pd.DataFrame(rows.periods).groupby([0, 1]).indices.items():
        counts = np.bincount(rows.regions[at], minlength=len(ids))
        sums = np.bincount(rows.regions[at], rows.values[at], len(ids))
        values = sums / np.where(counts > 0, 1 if total else counts, np.nan)
        found[Period(int(year), int(month))] = MonthValues(values, np.minimum(counts, 1.0))
    return found


def _by_date(rows: TableRows, count: int, total: bool) -> DatedSeries:
    """One value for each of `count` regions and each of the rows' own dates. Its weight is the number of its rows."""
    positions, days = pd.factorize(_dates(rows.periods).view(np.int64), sort=True)
    dates = days.view("datetime64[D]")
    if end_dekads(dates) and rows.spans is None:
        dates = first_days(dates)
    dated = DatedSeries.of_rows(count, dates, last_days(dates), rows.regions, positions, rows.values, total=total)
    if not total or rows.seconds is None or not np.ptp(rows.seconds) or _has_odd_times(rows) or dated.valid is None:
        return dated
    # Some of a day's hours are not its sum.
    hours = dated.valid
    is_short = hours < pd.Series(hours[hours > 0]).quantile(0.5, interpolation="higher")
    return replace(dated, values=np.where(is_short, np.nan, dated.values), valid=np.where(is_short, 0, hours))


def _has_odd_times(rows: TableRows) -> bool:
    """Whether the times are those of a satellite's passes or of events, and not of a gauge that is read on the hour."""
    return rows.seconds is not None and bool((rows.seconds % 300).any())


def observations_of_table(dated: Mapping[str, Sequence[TableSeries]], source: str, total: bool) -> Observations:
    """The series that `dated_series` found. The ids are those of the regions and zones that have rows."""
    found: dict[str, list[tuple[list[str], DatedSeries]]] = {}
    for name, members in dated.items():
        for zones in dict.fromkeys(series.zones for series in members):
            alike = [series for series in members if series.zones is zones]
            parts = [part for series in alike for part in series.parts]
            joined = TableSeries(name, parts, TableRows.joined([series.rows for series in alike]))
            found.setdefault(name, []).append(_observed(joined, source, total))
    ids = tuple(dict.fromkeys(key for pieces in found.values() for keys, _ in pieces for key in keys))
    series_by_name = {
        name: reduce(DatedSeries.overlaid, [series.take(pd.Index(keys).get_indexer(ids)) for keys, series in pieces])
        for name, pieces in found.items()
    }
    return Observations(ids, series_by_name)


def _observed(series: TableSeries, source: str, total: bool) -> tuple[list[str], DatedSeries]:
    """The ids that have rows, and their values. A date on which none has a value is left out."""
    rows = series.rows.where(series.rows.has_month).once_each()
    regions, positions = np.unique(rows.regions, return_inverse=True)
    by_date = _by_date(replace(rows, regions=positions), len(regions), total).capped()
    first, last = _periods(series, by_date.first)
    if len(backwards := np.flatnonzero(last < first)):
        at = backwards[0]
        raise InputError(
            f'In {source}, a period of "{series.name}" begins on {first[at]} and ends before that, on {last[at]}. '
            "Correct its last day, or remove that column."
        )
    dated = replace(by_date, first=first, last=last).periods(np.any(by_date.has_value, axis=0))
    at_of = dict(zip(series.zones.ids, pd.Index(regions).get_indexer(series.zones.first), strict=True))
    ids = [key for key, at in at_of.items() if at >= 0]
    return ids, dated.take(np.array([at_of[key] for key in ids]))


def _periods(series: TableSeries, dates: Days) -> tuple[Days, Days]:
    """The first and last day that each of the series' dates stands for."""
    stated_first, stated_last = series.stated_periods().reindex(dates).to_numpy("datetime64[D]").T
    first = dates
    if composite := _COMPOSITE.search(series.parts[0].about):
        # Two satellites' composites overlap, so their spacing would halve them.
        last = np.minimum(dates + (int(composite[1]) - 1) * DAY, end_of("Y", dates))
    elif _has_odd_times(series.rows):
        last = dates
    else:
        last = last_days(dates)
        steps = np.diff(dates) // DAY
        if len(steps) and MONTH_DAYS <= steps.min() <= 31 and (last == end_of("M", last)).all():
            # Monthly values may be dated by the month's middle or its end.
            first = month_start(dates)
    return np.where(np.isnat(stated_last), first, stated_first), np.where(np.isnat(stated_last), last, stated_last)


def dated_series(found: Sequence[TableSeries]) -> dict[str, list[TableSeries]]:
    """Those that are dated by month or finer, by name. Columns such as `evi_jun_2019` and `evi_jul_2019` make one."""
    named = read_names(series.name for series in found if not series.rows.periods.any())
    dated: dict[str, list[TableSeries]] = {}
    for series in found:
        name, periods = series.name, series.rows.periods
        if not periods[:, 1].any() and month_of(series.parts[0].meaning.stem):
            years = named[name].period.year if name in named else periods[:, 0]
            name, month = split_month(named[name].series if name in named else name)
            periods = np.zeros_like(periods)
            periods[:, 0] = years
            # A span such as rain_jun_aug is no month.
            if month and not month_of(name):
                periods[periods[:, 0] > 0, 1] = month
        is_dated = periods[:, 1] > 0
        if not np.isnan(series.rows.values[is_dated]).all():
            dated.setdefault(name or "value", []).append(replace(series, rows=replace(series.rows, periods=periods)))
    return {name: members for name, members in dated.items() if not _is_yearly_yield(name, members)}


def _is_yearly_yield(name: str, members: Sequence[TableSeries]) -> bool:
    """A yield may be dated by the day of its harvest. As an observation it would give the answer away."""
    if not names_a_yield(name):
        return False
    rows = TableRows.joined([series.rows for series in members])
    dates = pd.DataFrame(rows.periods).assign(region=rows.regions).drop_duplicates()
    return bool(dates.duplicated([0, "region"]).mean() < 0.5)


def stated_spans(table: TidyTable, dating: str, periods: Ints) -> Days | None:
    """The rows' spans by the table's column of last days, which may be `dating`, that of `periods`. None without it."""
    days = _dates(periods)
    if re.fullmatch(END_WORDS, plain_name(dating)):
        return np.c_[days - 6 * DAY if "week" in plain_name(dating) else first_days(days), days]
    for column in table.matching(END_WORDS):
        # A column that is not read as dates may be a measure, or a year.
        with suppress(InputError):
            parsed = parse_dates([*table[column].texts, *table[dating].texts], table.label(column))
            ends = table[column].map(parsed.get, "datetime64[D]")
            # The end of the season or of the whole export does not move with the rows' dates.
            if 2 * _count_distinct(ends) > _count_distinct(days):
                is_earth_engines = plain_name(column) == "systemtimeend" and (ends > days).any()
                return np.c_[days, ends - DAY if is_earth_engines else inclusive_ends(days, ends)]
    return None


def _dates(periods: Ints) -> Days:
    """Each row's day or the first of its month. NaT if it has no month."""
    years, months, days = periods.astype(np.int64).T
    # Each distinct month is converted once, as numpy's calendar is slow.
    positions, distinct = pd.factorize((years - 1970) * 12 + months - 1)
    month_starts = distinct.astype("datetime64[M]").astype("datetime64[D]")[positions]
    return np.where(months > 0, month_starts + np.maximum(days - 1, 0) * DAY, NO_DAY)


def _count_distinct(days: Days) -> int:
    return len(np.unique(days[~np.isnat(days)]))
