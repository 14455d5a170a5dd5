"""The one step from dated values by region to monthly, yearly or static fields.

A source gathers one series as `DatedRows`, and calls `by_period`:

    rows = DatedRows(regions, periods, values, valid=shares)
    for field in by_period("ndvi", rows, ids, source='The folder "modis"', min_valid=0.25, progress=progress):
        field.name, field.period, field.values, field.valid     # "ndvi_jul_2019", Period(2019, 7), two arrays by region
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import compress

import numpy as np
import pandas as pd

from .. import limits
from ..arrays import Bools, Floats, Ints
from ..data.calendar import Period
from ..data.naming.results import dated_name
from ..errors import InputError, first_few
from ..progress import UNWATCHED, Progress
from .spacing import DAY, HALF_MONTH, YYYYMMDD, missing_dates

# A month with no more than this share of its usual dates is plainly less complete, as with three of four 8-day images.
_PLAINLY_FEWER = 0.75
_NO_SUM = "Those sums are left out. Import it again when it has the other dates, or ask for the mean."
_PART_MEAN = "Those means are kept, but stand for part of the month. Import it again when it has the other dates."
_NO_MEAN = (
    "Other years have more of the month, so those means are NULL. To forecast from the dates that there are, give the "
    "VALUES table as OBSERVATIONS; or import it again later."
)

# The days of each month that a series has a date on.
MonthDays = dict[Period, frozenset[int]]
_ORIGIN = re.compile(r"([0-9a-f]{1,8})-([0-9a-f]*)-([0-9a-f]*)")


@dataclass(frozen=True, eq=False)
class DatedRows:
    """One series, as parallel arrays in any order. Give a date on which a region had no data too, with NaN.

    `regions` are positions in the layer. `periods` is (rows, 3): year, month and day, with 0 for what a value lacks,
    so a monthly value is (2019, 7, 0), a yearly one (2019, 0, 0) and a static one (0, 0, 0). Optional are `lines`, the
    rows of a file, for messages; `valid`, the share of the region, 0 to 1, that had data on that date; `seconds`
    since midnight, for data that come several times a day; and `covered`, whether there was an image of the region at
    all, which tells a cloud from a date that has not come.
    """

    regions: Ints
    periods: Ints
    values: Floats
    lines: Ints | None = None
    valid: Floats | None = None
    seconds: Ints | None = None
    covered: Bools | None = None

    @classmethod
    def joined(cls, parts: Sequence[DatedRows]) -> DatedRows:
        """The parts end to end. An optional array is kept if all of them have it."""
        arrays = {field.name: [getattr(part, field.name) for part in parts] for field in fields(cls)}
        return cls(**{name: np.concatenate(a) for name, a in arrays.items() if all(x is not None for x in a)})

    def slots(self) -> Ints:
        """A number for each row, which is the same for rows of one region and moment."""
        years, months, days = self.periods.astype(np.int64).T
        day = ((self.regions.astype(np.int64) * 10_000 + years) * 13 + months) * 32 + days
        return day if self.seconds is None else day * DAY + self.seconds

    def where(self, kept: Bools | Ints) -> DatedRows:
        """The chosen rows."""
        if kept.dtype == bool and kept.all():
            return self
        return DatedRows(**{name: array[kept] for name, array in vars(self).items() if array is not None})


@dataclass(frozen=True, eq=False)
class PeriodField:
    """A series in one month or year. `period` is `Period(0)` for a static field.

    `values` and `valid` have one entry a region. `valid` is the mean, over the region's dates in the period, of the
    share that had data; it is 0 for a region with none, and is given also where the value is a gap. `origin` is
    what to remember with the field, for the `held` of a later import.
    """

    name: str
    period: Period
    values: Floats
    valid: Floats
    origin: str


def by_period(
    name: str,
    rows: DatedRows,
    ids: Sequence[str],
    *,
    source: str,
    total: bool = False,
    min_valid: float = 0.0,
    held: Mapping[str, str] | None = None,
    lengths: Sequence[int] = (),
    progress: Progress = UNWATCHED,
) -> Iterator[PeriodField]:
    """A field for each month or year that `rows` has a row for, ordered by month and then by year.

    The dates of a month make its mean, each weighed by its `valid`, or with `total` its plain sum. A value is a gap
    where the period's valid share is under `min_valid`. A row that is there twice counts once. Yearly or static values
    of one region that differ are an error unless they are summed; `source` names the file in it, and in warnings.

    An unfinished month is never passed off as whole. Each region is judged by the series' own spacing, be it daily,
    8-day, 16-day or monthly. A sum that lacks any date is a gap, and a month that has no whole sum is not yielded. A
    mean is a gap where the month is plainly less complete than in other years, and is kept otherwise. Either way a
    warning names the month, though for a mean not over a few dates lost in mid-season.

    The other years include the fields in `held`, which the layer has from earlier imports, each with its origin or "".
    `lengths` are the days that the values stand for, if the source says.
    """
    rows = _once_each(rows)
    if not total:
        _refuse_clashes(name, rows, ids, source)
    years = rows.periods[:, 0]
    months = rows.periods[:, 1]
    columns, codes = pd.factorize(months.astype(np.int64) * 10_000 + years, sort=True)
    periods = [Period(code % 10_000, code // 10_000) for code in codes.tolist()]
    limits.FIELDS.check(len(periods))
    limits.VALUES.check(len(periods) * len(ids))
    cells = columns * len(ids) + rows.regions
    shape = len(periods), len(ids)

    def summed(weights: Floats | None) -> Floats:
        return np.bincount(cells, weights, minlength=shape[0] * shape[1]).reshape(shape).astype(float)

    shares = np.where(np.isnan(rows.values), 0.0, 1.0 if rows.valid is None else np.nan_to_num(rows.valid))
    known = shares > 0
    weight = summed(shares)
    valid = weight / np.maximum(summed(None), 1)
    # pandas adds with compensation, so thirty days of 0.1 are 3.0.
    terms = pd.Series(np.where(known, rows.values, 0) * (1 if total else shares))
    sums = terms.groupby(cells, sort=False).sum()
    values = np.zeros(shape)
    values.flat[sums.index.to_numpy()] = sums.to_numpy()
    filled = weight > 0
    if not total:
        values[filled] /= weight[filled]
    values = np.where(filled & (valid >= min_valid - 1e-9), values, np.nan)

    listed = np.bincount(columns * 32 + rows.periods[:, 2], minlength=32 * len(periods)).reshape(-1, 32)
    days = {period: frozenset(row.nonzero()[0].tolist()) - {0} for period, row in zip(periods, listed, strict=True)}
    earlier = _days_held(name, held or {}, periods)
    other_dates = [Period(month.year, month.month, day) for month, numbers in earlier.items() for day in numbers]
    lengths = lengths if total or earlier else ()
    lacking = missing_dates(
        rows.regions, rows.periods, rows.seconds, known, total=total, other_dates=other_dates, lengths=lengths
    )
    any_date, cut, much = (summed(flags.astype(float)) > 0 for flags in (lacking.any_date, lacking.cut, lacking.much))
    emptied = any_date if total else _less_complete(rows, days, earlier, lacking.step, any_date, cut) & filled
    values[emptied] = np.nan
    label = f'The series "{name}" in {source[:1].lower()}{source[1:]}'
    if total and lacking.warning:
        progress.warn(f"{label} {lacking.warning}, so a month's sum may lack dates without it showing.")
    for unfinished, outcome in ((emptied, _NO_SUM if total else _NO_MEAN), (much & ~emptied, _PART_MEAN)):
        if unfinished.any():
            named = first_few(sorted(compress(periods, np.any(unfinished, axis=1)), reverse=True), 12)
            regions = first_few(compress(ids, np.any(unfinished, axis=0)), 3)
            progress.warn(f"{label} comes {lacking.spacing}, and covers only part of {named} for {regions}. {outcome}")
    for at, period in enumerate(periods):
        if not (total and emptied[at].any() and np.isnan(values[at]).all()):
            yield PeriodField(dated_name(name, period), period, values[at], valid[at], str(Origin(days[period])))


def _days_held(name: str, held: Mapping[str, str], remade: Sequence[Period]) -> MonthDays:
    """Of the series' other months in the layer. None are listed for a field whose origin is not known."""
    names = fields_by_period(name, held)
    days = {month: Origin.parse(held[names[month]]).days for month in sorted(names.keys() - remade) if month.month}
    return {month: frozenset(day for day in listed if day <= month.last_day.day) for month, listed in days.items()}


def _less_complete(
    rows: DatedRows, days: MonthDays, earlier: MonthDays, step: float, any_date: Bools, cut: Bools
) -> Bools:
    """(months, regions): where the spacing shows that dates are lacking, and the other years have plainly more.

    A region has the series' dates from its own first to its own last, so clouds in between cost it none. In mid-season,
    only a month whose dates span under half of it counts: fewer dates that are spread over it still give its mean.
    """
    result = np.zeros(cut.shape, dtype=bool)
    suspects = np.flatnonzero((any_date | cut).any(axis=1))
    if not len(suspects):
        return result
    covered = ~np.isnan(rows.values) if rows.covered is None else rows.covered
    stamps = pd.Series((rows.periods.astype(np.int64) @ YYYYMMDD)[covered])
    first, last = stamps.groupby(rows.regions[covered]).agg(["min", "max"]).reindex(range(cut.shape[1])).to_numpy().T
    counts = {month: len(listed) for month, listed in days.items() if listed}
    # A field of which nothing is known is taken for whole.
    counts |= {month: len(listed) or round(month.last_day.day / max(step, 1)) for month, listed in earlier.items()}
    months = list(days)
    for at in suspects:
        month = months[at]
        if others := [count for other, count in counts.items() if other.month == month.month and other != month]:
            dates = np.array([[month.year, month.month, day] for day in days[month]]) @ YYYYMMDD
            has = (first[:, None] <= dates) & (dates <= last[:, None])
            span = np.where(has, dates, 0).max(axis=1) - np.where(has, dates, dates.max()).min(axis=1)
            count = has.sum(axis=1)
            result[at] = cut[at] & (count <= _PLAINLY_FEWER * np.median(others))
            result[at] |= any_date[at] & (span < HALF_MONTH) & (count <= _PLAINLY_FEWER * min(others))
    return result


def _once_each(rows: DatedRows) -> DatedRows:
    """Undated rows of one month are different days, even if they are equal."""
    slots = rows.slots()
    if np.diff(np.sort(slots, kind="stable")).all():
        return rows
    undated = (rows.periods[:, 1] > 0) & (rows.periods[:, 2] == 0)
    return rows.where(~pd.DataFrame({"slot": slots, "value": rows.values}).duplicated().to_numpy() | undated)


def _refuse_clashes(name: str, rows: DatedRows, ids: Sequence[str], source: str) -> None:
    yearly = rows.where((rows.periods[:, 1] == 0) & ~np.isnan(rows.values))
    slots = yearly.slots()
    repeated = pd.Series(slots).duplicated(keep=False).to_numpy()
    if repeated.any():
        clash = yearly.where(slots == slots[repeated][0])
        when = f" in {clash.periods[0, 0]}" if clash.periods[0, 0] else ""
        lines = "" if clash.lines is None else f", in rows {first_few(clash.lines)}"
        raise InputError(
            f'{source} has several values of "{name}" for "{ids[clash.regions[0]]}"{when}: {first_few(clash.values)}'
            f"{lines}. Nothing tells them apart: give each its date or its own series, or remove the extra ones."
        )


@dataclass(frozen=True)
class Origin:
    """How a field was made, which is remembered so that a later import can build on it.

    It has the `days` of the month that the field was made of, and fingerprints of the `method` and of the `inputs`.
    Each is empty where it is not known, as for a field that an earlier release made.
    """

    days: frozenset[int] = frozenset()
    method: str = ""
    inputs: str = ""

    def __str__(self) -> str:
        return f"{sum(1 << day for day in self.days):x}-{self.method}-{self.inputs}"

    @classmethod
    def parse(cls, text: str) -> Origin:
        """The reverse of `str`. Any other text tells nothing."""
        if not (found := _ORIGIN.fullmatch(text)):
            return cls()
        bits = int(found[1], 16)
        return cls(frozenset(day for day in range(1, 32) if bits >> day & 1), found[2], found[3])


def fields_by_period(series: str, fields: Iterable[str]) -> dict[Period, str]:
    """Those of the fields that an import of this series would make."""
    names = set(fields)
    years = {0} | {int(name[-4:]) for name in names if name[-4:].isdecimal()}
    periods = (Period(year, month) for year in sorted(years) for month in range(13 if year else 1))
    return {period: name for period in periods if (name := dated_name(series, period)) in names}
