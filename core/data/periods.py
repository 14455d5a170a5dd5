"""The first and last days of a series' periods, where a source gives only one of the two."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..arrays import Bools, Days, Ints

DAY = np.timedelta64(1, "D")
MONTH = np.timedelta64(1, "M")
NO_DAY = np.datetime64("NaT", "D")
# The shortest month. First days that are this far apart each stand for a month or more.
MONTH_DAYS = 28
MEAN_YEAR_DAYS = 365.25
MEAN_MONTH_DAYS = MEAN_YEAR_DAYS / 12
# Daily data with a few holes have nine usual steps in ten; a list of rainy days or of clear scenes has under half.
REGULAR_SHARE = 0.6
# Steps of one series differ by this much: a month's last pentad has 6 days, and half-months have 14 to 17.
STEP_SLACK = 1.25


def month_start(days: Days) -> Days:
    """The first day of each one's month."""
    return days.astype("datetime64[M]").astype("datetime64[D]")


def end_of(unit: Literal["M", "Y"], days: Days) -> Days:
    """The last day of each one's month or year."""
    following = days.astype(f"datetime64[{unit}]") + np.timedelta64(1, unit)
    return np.asarray(following.astype("datetime64[D]") - DAY)


def last_days(first: Days, stated: Days | None = None) -> Days:
    """The last day of each period of one series: the `stated` one or, where that is NaT, what the spacing tells.

    Months, half-months, dekads and pentads end with the calendar's. Uneven dates each stand for one day. The dates may
    repeat, in any order.
    """
    distinct, position = np.unique(first, return_inverse=True)
    spaced = _by_spacing(distinct)[position]
    return spaced if stated is None else np.where(np.isnat(stated), spaced, stated)


def end_dekads(days: Days) -> bool:
    """Whether they are the 10th, the 20th and the last of months, on which dekads end and no period begins."""
    day_of_month = np.where(days == end_of("M", days), 31, (days - month_start(days)) // DAY + 1)
    return set(day_of_month.tolist()) == {10, 20, 31}


def first_days(last: Days) -> Days:
    """A period begins the day after the one before it ends or, past a gap, is of the usual length."""
    distinct = np.unique(last[~np.isnat(last)])
    if end_dekads(distinct):
        return np.where(last == end_of("M", last), month_start(last) + 20 * DAY, last - 9 * DAY)
    steps = np.diff(distinct) // DAY
    near = steps[steps <= 31]
    usual = int(np.median(near)) if len(near) else 1
    if usual >= MONTH_DAYS and (distinct == end_of("M", distinct)).all():
        return month_start(last)
    lengths = np.append(usual, np.where(steps <= STEP_SLACK * usual, steps, usual))
    return last - (lengths[np.searchsorted(distinct[:-1], last)] - 1) * DAY


def inclusive_ends(first: Days, ends: Days) -> Days:
    """The last days that the `ends` mean. Earth Engine ends each period with the first day of the next."""
    is_later = ends > first
    spans_months = (first == month_start(first)) & (ends == month_start(ends))
    begins_next = np.isin(ends, first) | spans_months
    are_exclusive = 2 * len(np.unique(ends[is_later & begins_next])) >= len(np.unique(ends[is_later])) > 0
    return np.asarray(ends - DAY) if are_exclusive and not (ends == first).any() else ends


def _by_spacing(first: Days) -> Days:
    """For distinct dates that ascend."""
    day_of_month = (first - month_start(first)) // DAY
    months = first.astype("datetime64[M]")
    if not day_of_month.any():
        length = _commonest(np.diff(months) // MONTH) if len(months) > 1 else 1
        # One month of each year is a month, unless it is January.
        length = 1 if length >= 12 and (months.astype(np.int64) % 12).any() else min(length, 12)
        return _before_the_next(first, end_of("M", np.asarray(months + (length - 1) * MONTH)))
    if (is_coarse := _coarser_stretch(first)).any():
        last = first.copy()
        last[is_coarse] = _by_spacing(first[is_coarse])
        last[~is_coarse] = _by_spacing(first[~is_coarse])
        return last
    steps = np.diff(first) // DAY
    steps = steps[steps <= 31]
    step = _commonest(steps) if len(steps) else 1
    if step >= MONTH_DAYS and np.ptp(day_of_month) <= 3:
        # Monthly values are often dated by the month's middle or its end.
        return end_of("M", first)
    for length in (5, 10, 15):
        if abs(step - length) <= 2 and not (day_of_month % length).any() and day_of_month.max() < 30:
            return np.where(day_of_month + length == 30, end_of("M", first), first + (length - 1) * DAY)
    if np.sum(steps == step) < REGULAR_SHARE * len(steps) and (steps % step).any():
        return first
    last = first + (step - 1) * DAY
    if not ((first - first.astype("datetime64[Y]")) // DAY % step).any():
        # Composites that begin anew on 1 January, as MODIS's do, have a short last one.
        last = np.minimum(last, end_of("Y", first))
    return _before_the_next(first, last)


def _coarser_stretch(first: Days) -> Bools:
    """Which dates are those of months or of dekads, in a series that elsewhere has plainly shorter steps."""
    months, month_of, counts = np.unique(first.astype("datetime64[M]"), return_inverse=True, return_counts=True)
    day_of_month = (first - month_start(first)) // DAY
    for days in ([0], [0, 10, 20]):
        fits = (counts == len(days)) & (np.bincount(month_of, np.isin(day_of_month, days)) == len(days))
        is_in_run = fits & (np.isin(months + MONTH, months[fits]) | np.isin(months - MONTH, months[fits]))
        # A lone first of the month after a month of days is the next day.
        is_coarse = (is_in_run | fits & ~np.isin(months - MONTH, months))[month_of]
        other_steps = np.diff(first[~is_coarse]) // DAY
        if is_in_run.any() and len(other_steps) and STEP_SLACK * np.median(other_steps) < 30 / len(days):
            return is_coarse
    return np.zeros(len(first), dtype=bool)


def _commonest(steps: Ints) -> int:
    return int(np.bincount(steps).argmax())


def _before_the_next(first: Days, last: np.ndarray) -> Days:
    return np.append(np.minimum(last[:-1], first[1:] - DAY), last[-1:])
