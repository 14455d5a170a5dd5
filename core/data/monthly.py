"""The one step from a dated series to monthly means or sums."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Bools, Floats
from ..errors import first_few
from ..progress import UNWATCHED, Progress
from .calendar import Period
from .observations import DatedSeries
from .periods import MONTH_DAYS
from .spacing import HALF_MONTH, MissingDates, missing_dates

# A month with no more than this share of its usual dates is plainly less complete, as with three of four 8-day images.
_PLAINLY_FEWER = 0.75
_NO_SUM = "Those sums are left out. Import it again when it has the other dates, or ask for the mean."
_PART_MEAN = "Those means are kept, but stand for part of the month. Import it again when it has the other dates."
_NO_MEAN = (
    "Other years have more of the month, so those means are NULL. To forecast from the dates that there are, give the "
    "VALUES table as OBSERVATIONS; or import it again later."
)

# The days of each month on which a series has a date.
MonthDays = Mapping[Period, frozenset[int]]


class MonthValues(NamedTuple):
    """A series in one month, by region.

    `valid` is the mean valid share of the region's dates, also where the value is a gap. `days` are those of the month
    that have a date. There are none for a value that was given for the whole month.
    """

    values: Floats
    valid: Floats
    days: frozenset[int] = frozenset()


def by_month(
    series: DatedSeries,
    ids: Sequence[str],
    label: str,
    progress: Progress = UNWATCHED,
    *,
    total: bool = False,
    min_valid: float = 0.0,
    lengths: Mapping[datetime.date, int] | None = None,
    other_months: MonthDays | None = None,
    covered: Bools | None = None,
) -> dict[Period, MonthValues]:
    """Each month's mean, weighted by the valid shares, or with `total` its sum. A period goes by its first day.

    A value is a gap where the month's valid share is under `min_valid`. A sum that lacks any date is a gap too, and a
    month with no whole sum is left out. A mean is a gap where the month is plainly less complete than in other years.
    A warning names such months, and the series by its `label`.

    `lengths` are the days that a date stands for, where the source states them. `other_months` were made by earlier
    imports, and count among the other years. `covered` is shaped like the values, and says where there was an image at
    all. That tells a cloud from a date that has not come.
    """
    limits.FIELDS.check(len(series.months))
    limits.VALUES.check(len(series.months) * len(ids))
    lengths = lengths or {}
    is_finer = np.array([lengths.get(date, 0) < MONTH_DAYS for date in series.first.tolist()], dtype=bool)
    days = {
        month: frozenset(date.day for date in series.first[at][is_finer[at]].tolist())
        for month, at in series.months.items()
    }
    others = {month: listed for month, listed in (other_months or {}).items() if month not in days}
    other_dates = [month.first_day.replace(day=day) for month, listed in others.items() for day in listed]
    stated = [length for length in lengths.values() if length < MONTH_DAYS] if total or others else []
    lacking = missing_dates(series, is_finer, total, other_dates, stated)
    if total and lacking.is_uneven:
        progress.warn(f"{label} has unevenly spaced dates, so a month's sum may lack dates without it showing.")
    emptied = lacking.any_date if total else _less_complete(series, covered, days, others, lacking)
    for unfinished, outcome in ((emptied, _NO_SUM if total else _NO_MEAN), (lacking.much & ~emptied, _PART_MEAN)):
        if unfinished.any():
            named = first_few(sorted(compress(days, np.any(unfinished, axis=1)), reverse=True), 12)
            regions = first_few(compress(ids, np.any(unfinished, axis=0)), 3)
            progress.warn(f"{label} has {lacking.spacing}, and covers only part of {named} for {regions}. {outcome}")

    months = {}
    for (month, is_emptied), _ in progress.each(list(zip(days, emptied, strict=True))):
        values, valid = _combined(series.periods(series.months[month]), total)
        values[is_emptied | (valid < min_valid - 1e-9)] = np.nan
        if not (total and is_emptied.any() and np.isnan(values).all()):
            months[month] = MonthValues(values, valid, days[month])
    return months


def in_field_order(periods: Iterable[Period]) -> list[Period]:
    """By month and then by year, so that the years of `evi_jul` stand together in a layer."""
    return sorted(periods, key=lambda period: (period.month, period.year))


def _combined(month: DatedSeries, total: bool) -> tuple[Floats, Floats]:
    """Each region's sum or weighted mean, and its mean valid share."""
    weights = month.weights
    weight = weights.sum(axis=1)
    terms = np.where(weights > 0, month.values, 0) * (1 if total else weights)
    # In extended precision, thirty days of 0.1 are 3.0.
    sums = terms.sum(axis=1, dtype=np.longdouble).astype(float)
    values = sums / np.where(weight > 0, 1 if total else weight, np.nan)
    return values, weight / np.maximum(month.has_row.sum(axis=1), 1)


def _less_complete(
    series: DatedSeries, covered: Bools | None, days: MonthDays, others: MonthDays, lacking: MissingDates
) -> Bools:
    """(months, regions): where the spacing shows that dates are lacking, and the other years have plainly more.

    A region has the series' dates from its own first to its own last, so clouds in between cost it none. In mid-season,
    only a month whose dates span under half of it counts: fewer dates that are spread over it still give its mean.
    """
    result = np.zeros(lacking.is_cut.shape, dtype=bool)
    covered = ~np.isnan(series.values) if covered is None else covered
    has_begun = np.logical_or.accumulate(covered, axis=1)
    is_in_record = has_begun & np.logical_or.accumulate(covered[:, ::-1], axis=1)[:, ::-1]
    counts = {month: len(listed) for month, listed in days.items() if listed}
    # A field of which nothing is known is taken for whole.
    step = max(lacking.step, 1)
    counts |= {month: len(listed) or round(month.last_day.day / step) for month, listed in others.items()}
    for row, (month, at) in enumerate(series.months.items()):
        if not (lacking.any_date[row] | lacking.is_cut[row]).any():
            continue
        if usual := [count for other, count in counts.items() if other.month == month.month and other != month]:
            dates = series.first[at].astype(np.int64)
            has = is_in_record[:, at]
            span = np.where(has, dates, dates.min()).max(axis=1) - np.where(has, dates, dates.max()).min(axis=1)
            count = has.sum(axis=1)
            result[row] = lacking.is_cut[row] & (count <= _PLAINLY_FEWER * np.median(usual))
            result[row] |= lacking.any_date[row] & (span < HALF_MONTH) & (count <= _PLAINLY_FEWER * min(usual))
    return result
