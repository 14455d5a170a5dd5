"""Which months lack dates, judged by the spacing that the data themselves show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Bools, Ints
from ..data.calendar import Period
from ..data.observations import MONTH_DAYS, REGULAR_SHARE

DAY = 86_400
HALF_MONTH = 15
# Makes 20190712 of a year, a month and a day.
YYYYMMDD = np.array([10_000, 100, 1])
# More seconds than there are from the year 1 to 4000.
_ALL_TIME = 2**37
# Steps of one series differ by this much: a month's last pentad has 6 days, and half-months have 14 to 17.
_SLACK = 1.25


@dataclass(frozen=True, eq=False)
class MissingDates:
    """For each row, whether its region's month lacks `any_date`, whether it is `cut`, and whether it lacks `much`.

    It is cut by the start or the end of the region's record or season. Much is that, or most of the month. `spacing` is
    in words and `step` in days, and `warning` says why missing dates cannot be told, if they cannot.
    """

    any_date: Bools
    cut: Bools
    much: Bools
    spacing: str = ""
    step: float = 0.0
    warning: str = ""


def _moments(periods: Ints, seconds: Ints | None = None) -> Ints:
    """When each row's period begins, in seconds."""
    rows, codes = pd.factorize(periods.astype(np.int64) @ YYYYMMDD)
    days = [Period(code // 10_000 or 1, code // 100 % 100, code % 100).first_day.toordinal() for code in codes.tolist()]
    return np.array(days, dtype=np.int64)[rows] * DAY + (0 if seconds is None else seconds)


def missing_dates(
    regions: Ints,
    periods: Ints,
    seconds: Ints | None,
    known: Bools,
    *,
    total: bool = False,
    other_dates: Sequence[Period] = (),
    lengths: Sequence[int] = (),
) -> MissingDates:
    """Judge the rows that have a day. All of them show the spacing; those that are `known` cover their month.

    The series' `other_dates` show it too. `lengths` are the days that its values are stated to stand for. A `total`
    needs values that fill the month, and a lone date does not, unless it is stated to.
    """
    any_date, cut, much = np.zeros((3, len(regions)), dtype=bool)
    dated = np.flatnonzero(periods[:, 2] > 0)
    if not known[dated].any():
        return MissingDates(any_date, cut, much)
    days = periods if len(dated) == len(periods) else periods[dated]
    rows = pd.DataFrame({"region": regions[dated], "month": days[:, 0] * 12 + days[:, 1] - 1}, dated)
    rows["moment"] = _moments(days, None if seconds is None else seconds[dated])
    rows["known"] = known[dated]
    rows = rows.iloc[np.argsort(rows.region.to_numpy(np.int64) * _ALL_TIME + rows.moment.to_numpy(), kind="stable")]
    steps = _steps(rows)
    if seconds is not None and not (len(steps) and 600 <= np.median(steps) <= DAY / 2):
        # The hour at which a satellite passes is no part of its spacing.
        return missing_dates(regions, periods, None, known, total=total, other_dates=other_dates, lengths=lengths)
    if other_dates and seconds is None:
        others = np.array([date.first_day.toordinal() for date in other_dates]) * DAY
        first_region = rows.moment[rows.region == rows.region.iloc[0]]
        steps = np.append(steps, np.diff(np.union1d(others, first_region)))
    steps = _or_lengths(steps, np.array(lengths, dtype=np.int64) * DAY, total)
    if total and not len(steps):
        any_date[dated] = True
        return MissingDates(any_date, cut, much, "on one date alone")
    short = steps[steps < MONTH_DAYS * DAY]
    if 3 * len(short) <= len(steps):
        # Dates that are a month apart each stand for their month.
        return MissingDates(any_date, cut, much)

    usual = int(np.quantile(short, 0.5, method="lower"))
    like_usual = short[(short <= _SLACK * usual) & (short >= usual / _SLACK)]
    regular = len(like_usual) >= REGULAR_SHARE * len(short)
    step = int(like_usual.max() if regular else short.max())
    rows = rows[rows.known]
    by_thirty = usual in (5 * DAY, 10 * DAY, 15 * DAY) and ((days[:, 2] - 1) % (usual // DAY) == 0).all()
    any_date[rows.index], cut[rows.index], much[rows.index] = _gaps_in_months(rows, step, regular, bool(by_thirty))
    if regular:
        return MissingDates(any_date, cut, much, _in_words(usual), usual / DAY)
    # Its longest wait may be weeks of cloud, which would hide that the record ends in mid-month.
    cut[rows.index] = _gaps_in_months(rows, min(step, HALF_MONTH * DAY), regular, False)[1]
    return MissingDates(any_date, cut, much, "at uneven steps", short.mean() / DAY, "has unevenly spaced dates")


def _steps(rows: pd.DataFrame) -> Ints:
    steps = np.diff(rows.moment.to_numpy())
    return steps[(steps > 0) & (np.diff(rows.region.to_numpy()) == 0)]


def _or_lengths(steps: Ints, lengths: Ints, total: bool) -> Ints:
    """A sum needs a value for every stated length. For a mean, a lone composite's length tells when the next is due."""
    if not len(lengths):
        return steps
    if not len(steps):
        return lengths if total or lengths.max() > DAY else steps
    return lengths if total and np.median(lengths) < np.median(steps) else steps


def _gaps_in_months(rows: pd.DataFrame, step: int, regular: bool, by_thirty: bool) -> tuple[Bools, Bools, Bools]:
    """The three arrays of `MissingDates`, for `rows` in order of region and time.

    With `by_thirty`, the 31st belongs to the last pentad or dekad.
    """
    moment = rows.moment.to_numpy()
    # Spaced so that one region's last month is never next to another's first.
    slot = rows.region.to_numpy(np.int64) * 100_000 + rows.month.to_numpy()
    opens = np.diff(slot, prepend=-1) != 0
    first = np.flatnonzero(opens)
    last = np.append(first[1:], len(slot)) - 1
    which, distinct = pd.factorize(rows.month.to_numpy()[first])
    months = [Period(month // 12, month % 12 + 1) for month in distinct.tolist()]
    start = np.array([month.first_day.toordinal() for month in months], dtype=np.int64)[which] * DAY
    end = np.array([month.last_day.toordinal() + 1 for month in months], dtype=np.int64)[which] * DAY
    if by_thirty:
        end = np.minimum(end, start + 30 * DAY)

    # From here on there is one entry for each region and month.
    late = moment[first] - start >= step
    early = end - moment[last] > step
    apart = np.diff(slot[first]) > 1
    cut = (late & np.append(True, apart)) | (early & np.append(apart, True))
    waits = np.where(opens, 0, np.diff(moment, prepend=0))
    holed = np.maximum.reduceat(waits, first) > 1.5 * step
    dates = np.add.reduceat((opens | (waits > 0)).astype(np.int64), first)
    sparse = 2 * dates < (end - start) // step
    group = np.cumsum(opens) - 1
    if not regular:
        return cut[group], cut[group], cut[group]
    return (late | early | holed)[group], cut[group], (cut | sparse)[group]


def _in_words(step: int) -> str:
    if step < DAY:
        return "hourly" if step == 3600 else f"every {step / 3600:g} hours"
    return "daily" if step == DAY else f"every {step // DAY} days"
