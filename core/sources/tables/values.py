"""A table's series by date: one value for each region or zone and day, with the last day that it stands for."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ... import limits
from ...arrays import Bools, Days, Ints
from ...data.naming.guessing import names_a_yield
from ...data.naming.months import month_of, split_month
from ...data.naming.stamps import read_names
from ...data.naming.table_dates import parse_dates
from ...data.observations import DAY, last_days
from ...errors import InputError
from ..monthly import DatedRows
from .columns import ColumnMeaning
from .matching.places import Zones
from .table import TidyTable
from .vocabulary import END_WORDS, plain_name

_COLUMNS = {"id": object, "series": object, "date": "M8[ns]", "value": float, "valid": float, "end": "M8[ns]"}
# As in MODIS's `_250m_16_days_EVI`.
_COMPOSITE = re.compile(r"[0-9]_?k?m_([0-9]{1,2})_days?_", re.I)
# A period is at most this many times as long as the usual one: a month's last pentad has 6 days.
_SLACK = 1.25


class Spans(NamedTuple):
    """Each row's first and last day, or NaT."""

    first: Days
    last: Days

    def where(self, rows: Bools | Ints) -> Spans:
        return Spans(self.first[rows], self.last[rows])


@dataclass(frozen=True, eq=False)
class SeriesPart:
    """The values of one column in the rows of one `label`. `about` is all the text that describes them.

    `spans` are there if the table gives the rows' last days.
    """

    label: str
    column: str
    meaning: ColumnMeaning
    unit: str
    about: str
    rows: DatedRows
    zones: Zones
    spans: Spans | None


@dataclass(frozen=True, eq=False)
class TableSeries:
    """`rows` holds the rows of all its `parts`, end to end, with fill values as gaps."""

    name: str
    parts: Sequence[SeriesPart]
    rows: DatedRows

    @property
    def zones(self) -> Zones:
        return self.parts[0].zones

    @property
    def lengths(self) -> list[int]:
        """How many days each period has, if the table gives the last ones."""
        stated = [pd.DataFrame(part.spans._asdict()) for part in self.parts if part.spans]
        if not stated:
            return []
        spans = pd.concat(stated).drop_duplicates()
        days = (spans["last"] - spans["first"]).dt.days + 1
        return [int(length) for length in days[days > 0]]


@dataclass(frozen=True, eq=False)
class DatedTable:
    """`total` sums the rows of one day in place of averaging them. `source` names the file."""

    series: Mapping[str, Sequence[TableSeries]] = field(default_factory=dict)
    total: bool = False
    source: str = ""

    def to_frame(self) -> pd.DataFrame:
        frames = [pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in _COLUMNS.items()})]
        count = 0
        for name, members in self.series.items():
            for series in members:
                days = _by_day(_frame_of(series, self.source), self.total)
                zones = series.zones
                ids = pd.DataFrame({"region": zones.first, "id": np.array(zones.ids, dtype=object)}).drop_duplicates()
                count += int(days.region.map(ids.region.value_counts()).sum())
                limits.DATED_VALUES.check(count)
                rows = days.merge(ids, on="region").sort_values(["date", "region"], kind="stable")
                frames.append(rows.assign(series=name)[list(_COLUMNS)].astype(_COLUMNS))
        return pd.concat(frames, ignore_index=True)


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
    rows = DatedRows.joined([series.rows for series in members])
    dates = pd.DataFrame(rows.periods).assign(region=rows.regions).drop_duplicates()
    return bool(dates.duplicated([0, "region"]).mean() < 0.5)


def _frame_of(series: TableSeries, source: str) -> pd.DataFrame:
    is_dated = series.rows.periods[:, 1] > 0
    rows = series.rows.where(is_dated)
    first, last = _inferred_spans(rows.periods, rows.seconds, series.parts[0].about)
    if any(part.spans for part in series.parts):
        stated = Spans(*np.concatenate([_spans_of(part) for part in series.parts], axis=1)[:, is_dated])
        is_stated = ~np.isnat(stated.last)
        first = np.where(is_stated, stated.first, first)
        last = np.where(is_stated, stated.last, last)
    if len(backwards := np.flatnonzero(last < first)):
        at = backwards[0]
        raise InputError(
            f'In {source}, a period of "{series.name}" begins on {first[at]} and ends before that, on {last[at]}. '
            "Correct its last day, or remove that column."
        )
    seconds = 0 if rows.seconds is None else rows.seconds
    frame = pd.DataFrame({"region": rows.regions, "date": first, "end": last, "value": rows.values, "seconds": seconds})
    # A row that is there twice counts once. Undated rows of one month are different days, even if they are equal.
    return frame[~frame.duplicated().to_numpy() | (rows.periods[:, 2] == 0)]


def _spans_of(part: SeriesPart) -> np.ndarray:
    return np.array(part.spans) if part.spans else np.full((2, len(part.rows.values)), "NaT", dtype="datetime64[D]")


def _by_day(rows: pd.DataFrame, total: bool) -> pd.DataFrame:
    """A date on which no region has a value is left out, as are the months of a wide table that have not come."""
    by_day = rows.groupby(["date", "region"])
    days = pd.DataFrame({"value": by_day.value.sum(min_count=1) if total else by_day.value.mean()})
    days["end"] = by_day.end.max()
    if total and rows.seconds.nunique() > 1:
        # Some of a day's hours are not its sum.
        hours = by_day.value.count()
        days["value"] = days.value.where(hours >= hours[hours > 0].quantile(0.5, interpolation="higher"))
    days = days.reset_index()
    days["valid"] = days.value.notna().astype(float)
    return days[days.date.isin(days.date[days.valid > 0].unique())]


def stated_spans(table: TidyTable, dating: str, periods: Ints) -> Spans | None:
    """By the table's own column of last days, which may be `dating`, that of `periods`. None if it has none."""
    days = _first_days(periods)
    if re.fullmatch(END_WORDS, plain_name(dating)):
        first = days - 6 * DAY if "week" in plain_name(dating) else _days_that_begin(days)
        return Spans(first, days)
    for column in table.matching(END_WORDS):
        # A column that is not read as dates may be a measure, or a year.
        with suppress(InputError):
            parsed = parse_dates([*table[column].texts, *table[dating].texts], table.label(column))
            ends = table[column].map(parsed.get, "datetime64[D]")
            # The end of the season or of the whole export does not move with the rows' dates.
            if 2 * len(_distinct(ends)) > len(_distinct(days)):
                return Spans(days, np.asarray(ends - DAY) if _is_day_after(column, days, ends) else ends)
    return None


def _inferred_spans(periods: Ints, seconds: Ints | None, about: str) -> Spans:
    """Of one series whose rows all have a month. `about` is the text that describes it."""
    first = _first_days(periods)
    last = _end_of("M", first)
    has_day = periods[:, 2] > 0
    if not has_day.any():
        return Spans(first, last)
    days = first[has_day]
    steps = np.diff(np.unique(days)).astype(np.int64)
    if composite := _COMPOSITE.search(about):
        # Two satellites' composites overlap, so their spacing would halve them.
        last[has_day] = np.minimum(days + (int(composite[1]) - 1) * DAY, _end_of("Y", days))
    elif seconds is not None and (seconds % 900).any():
        # An odd time of day is a satellite's pass.
        last[has_day] = days
    else:
        last[has_day] = last_days(days)
        if len(steps) and 28 <= steps.min() <= 31 and (last == _end_of("M", last)).all():
            # Monthly values may be dated by the month's middle or its end.
            first = _month_start(first)
    return Spans(first, last)


def _first_days(periods: Ints) -> Days:
    years, months, days = periods.astype(np.int64).T
    month_starts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]").astype("datetime64[D]")
    return np.where(months > 0, month_starts + np.maximum(days - 1, 0) * DAY, np.datetime64("NaT", "D"))


def _days_that_begin(ends: Days) -> Days:
    """A period begins the day after the one before it ends or, past a gap, is of the usual length."""
    distinct = _distinct(ends)
    steps = np.diff(distinct).astype(np.int64)
    near = steps[steps <= 31]
    usual = int(np.median(near)) if len(near) else 1
    if usual >= 28 and (distinct == _end_of("M", distinct)).all():
        return _month_start(ends)
    lengths = np.append(usual, np.where(steps <= _SLACK * usual, steps, usual))
    return ends - (lengths[np.searchsorted(distinct[:-1], ends)] - 1) * DAY


def _is_day_after(column: str, days: Days, ends: Days) -> bool:
    """Earth Engine ends a period at the midnight with which the next one begins."""
    if plain_name(column) == "systemtimeend":
        return bool((ends > days).any())
    later = np.unique(ends[ends > days])
    return bool(2 * np.isin(later, _distinct(days)).sum() >= len(later) > 0) and not (ends == days).any()


def _month_start(days: Days) -> Days:
    return days.astype("datetime64[M]").astype("datetime64[D]")


def _end_of(unit: Literal["M", "Y"], days: Days) -> Days:
    """The last day of each one's month or year."""
    following = days.astype(f"datetime64[{unit}]") + np.timedelta64(1, unit)
    return np.asarray(following.astype("datetime64[D]") - DAY)


def _distinct(days: Days) -> Days:
    return np.unique(days[~np.isnat(days)])
