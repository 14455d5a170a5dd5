"""Which months lack dates, judged by the spacing that the data themselves show."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Days, Ints
from .observations import DatedSeries
from .periods import DAY, MONTH_DAYS, REGULAR_SHARE, STEP_SLACK, month_start

HALF_MONTH = 15
# So many regions are enough to show a series' spacing.
_SAMPLED_REGIONS = 200


@dataclass(frozen=True, eq=False)
class MissingDates:
    """Three arrays of (months, regions), for the series' `months`.

    A month may lack `any_date`. It `is_cut` if the region's record or season begins or ends in it. It lacks `much` if
    it is cut, or has under half of its dates. `spacing` is in words, and `step` in days.
    """

    any_date: Bools
    is_cut: Bools
    much: Bools
    spacing: str = ""
    step: float = 0.0
    is_uneven: bool = False


def missing_dates(
    series: DatedSeries,
    judged: Bools | None = None,
    total: bool = False,
    other_dates: Collection[datetime.date] = (),
    lengths: Sequence[int] = (),
) -> MissingDates:
    """Find the months in which a region's values leave room for more dates. Only the `judged` dates count.

    The series' `other_dates` help to show its spacing. `lengths` are the days that its values are stated to stand for.
    A `total` needs values that fill the month, and a lone date does not.
    """
    judged = np.ones(len(series.first), dtype=bool) if judged is None else judged
    known = series.has_value & judged
    nothing = np.zeros((len(series.months), len(known)), dtype=bool)
    if not known.any():
        return MissingDates(nothing, nothing, nothing)
    dates = series.first[judged]
    steps = _or_lengths(_steps(dates, series.has_row[:, judged], other_dates), np.array(lengths, np.int64), total)
    if total and not len(steps):
        lone = np.array([np.any(known[:, at], axis=1) for at in series.months.values()])
        return MissingDates(lone, nothing, nothing, "one date alone")
    short = steps[steps < MONTH_DAYS]
    if 3 * len(short) <= len(steps):
        # Dates that are a month apart each stand for their month.
        return MissingDates(nothing, nothing, nothing)

    usual = int(np.quantile(short, 0.5, method="lower"))
    like_usual = short[(short <= STEP_SLACK * usual) & (short >= usual / STEP_SLACK)]
    if len(like_usual) >= REGULAR_SHARE * len(short):
        by_thirty = usual in (5, 10, 15) and not ((dates - month_start(dates)) // DAY % usual).any()
        any_date, is_cut, is_sparse = _gaps(series, known, like_usual.max(), by_thirty)
        spacing = "daily dates" if usual == 1 else f"a date every {usual} days"
        return MissingDates(any_date, is_cut, is_cut | is_sparse, spacing, usual)
    _, much, _ = _gaps(series, known, short.max())
    # Its longest wait may be weeks of cloud, which would hide that the record ends in mid-month.
    _, is_cut, _ = _gaps(series, known, min(short.max(), HALF_MONTH))
    return MissingDates(much, is_cut, much, "uneven dates", short.mean(), is_uneven=True)


def _steps(dates: Days, has_row: Bools, other_dates: Collection[datetime.date]) -> Ints:
    """The days from each of a region's dates to its next. Regions may have different dates."""
    regions = np.flatnonzero(has_row.any(axis=1))
    records = [dates[has_row[region]] for region in regions[:: 1 + len(regions) // _SAMPLED_REGIONS]]
    if other_dates:
        records.append(np.union1d(records[0], np.array(list(other_dates), "datetime64[D]")))
    return np.concatenate([np.diff(record) // DAY for record in records])


def _or_lengths(steps: Ints, lengths: Ints, total: bool) -> Ints:
    """A sum needs a value for every stated length. For a mean, a lone composite's length tells when the next is due."""
    if not len(lengths):
        return steps
    if not len(steps):
        return lengths if total or lengths.max() > 1 else steps
    return lengths if total and np.median(lengths) < np.median(steps) else steps


def _gaps(series: DatedSeries, known: Bools, step: int, by_thirty: bool = False) -> tuple[Bools, Bools, Bools]:
    """(months, regions): whether a date is lacking, whether the month is cut, and whether most dates are lacking.

    With `by_thirty`, the 31st belongs to the last pentad or dekad.
    """
    is_late, is_early, has_hole, is_sparse, has_value = np.zeros((5, len(series.months), len(known)), dtype=bool)
    for row, (month, at) in enumerate(series.months.items()):
        length = min(month.last_day.day, 30 if by_thirty else 31)
        days = (series.first[at] - np.datetime64(month.first_day)) // DAY
        held = known[:, at]
        latest = np.maximum.accumulate(np.where(held, days, -1), axis=1)
        has_value[row] = latest[:, -1] >= 0
        is_late[row] = days[held.argmax(axis=1)] >= step
        is_early[row] = length - latest[:, -1] > step
        has_hole[row] = np.any((np.diff(latest) > 1.5 * step) & (latest[:, :-1] >= 0), axis=1)
        is_sparse[row] = 2 * held.sum(axis=1) < length // step
    are_adjacent = np.diff([12 * month.year + month.month for month in series.months])[:, None] == 1
    follows_value = np.pad(has_value[:-1] & are_adjacent, ((1, 0), (0, 0)))
    precedes_value = np.pad(has_value[1:] & are_adjacent, ((0, 1), (0, 0)))
    is_cut = (is_late & ~follows_value) | (is_early & ~precedes_value)
    return has_value & (is_late | is_early | has_hole), has_value & is_cut, has_value & is_sparse
