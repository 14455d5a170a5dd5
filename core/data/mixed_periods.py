"""Joining the parts of a series whose periods may differ in length, such as July by day after June by month.

A forecast compares a season with the same weeks of other years, and a day's rain is no match for a month's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ..arrays import Bools, Days, Ints
from ..errors import InputError, first_few
from ..progress import Progress
from .measures import adds_up
from .monthly import by_month
from .observations import DatedSeries, Observations
from .periods import DAY, MONTH_DAYS, STEP_SLACK, end_of, month_start

# Of a period's length: a shorter one is of another kind, and a mean of fewer days does not stand for it.
_NEARLY_ALL = 0.75
# So many periods show which lengths are usual in a series.
_ENOUGH_PERIODS = 20
_ONE_LENGTH = "Give all its years in periods of one length, or give those rows a series name of their own."


def one_series(name: str, parts: Sequence[DatedSeries], ids: Sequence[str], progress: Progress) -> DatedSeries:
    """One series from its parts, of which a later one wins.

    Where some years come by month and others in days or dekads, those are made months too. Any other mix that would
    mislead a forecast is refused, and so is a period whose end seems mistyped.
    """
    return _joined(name, parts, ids, progress, may_change_first=True)


def continued(stored: Observations, later: Observations, progress: Progress) -> Observations:
    """A model's `stored` observations, and the `later` ones of the same regions in periods that match them."""
    both = {
        name: _joined(name, [series, later.series[name]], stored.ids, progress, may_change_first=False)
        for name, series in stored.series.items()
        if name in later.series
    }
    return replace(stored, series={**stored.series, **later.series, **both})


def _joined(
    name: str, parts: Sequence[DatedSeries], ids: Sequence[str], progress: Progress, may_change_first: bool
) -> DatedSeries:
    first, last = np.unique(np.hstack([[part.first, part.last] for part in parts]), axis=1)
    _check_ends(name, first, last)
    lengths = (last - first) // DAY + 1
    longest = _longest_at_that_time(first, lengths)
    # The last composite of a year, or a week that is split between two months, is short in any series.
    is_remnant = (last == end_of("Y", last)) | (longest < MONTH_DAYS) & _touches_a_months_edge(first, last)
    is_finer = (lengths + 1 < _NEARLY_ALL * longest) & ~is_remnant
    if not is_finer.any():
        return reduce(DatedSeries.overlaid, parts)

    least = _NEARLY_ALL * longest[is_finer].max() - 1
    coarse = reduce(DatedSeries.overlaid, [part.periods(part.lengths >= least) for part in parts])
    fine = reduce(DatedSeries.overlaid, [part.periods(part.lengths < least) for part in parts])
    mix = f'The series "{name}" has periods of different lengths, such as {_last_of(coarse)} and {_last_of(fine)}.'
    is_sum = _is_sum(name, coarse, fine)
    if is_sum is None:
        raise InputError(f"{mix} It is not plain whether its values are sums or means. {_ONE_LENGTH}")
    must_stay_fine = not may_change_first and (parts[0].lengths < least).any()
    if _is_month(coarse.first, coarse.last).all() and _lies_in_months(fine) and not must_stay_fine:
        months = _as_months(fine, ids, is_sum, mix, progress)
        is_fine_later = (parts[-1].lengths < least).all()
        return coarse.overlaid(months) if is_fine_later else months.overlaid(coarse)
    # A forecast averages over two weeks or more, and over this season's periods if they are longer.
    if not is_sum and (coarse.lengths.max() < MONTH_DAYS or fine.last.max() < coarse.last.max()):
        return reduce(DatedSeries.overlaid, parts)
    raise InputError(f"{mix} A forecast cannot compare them. {_ONE_LENGTH}")


def _check_ends(name: str, first: Days, last: Days) -> None:
    """Refuse a period that is much longer than the series' others, unless it is a month or there are more like it."""
    lengths = (last - first) // DAY + 1
    usual = int(np.quantile(lengths, 0.9, method="lower"))
    most = STEP_SLACK * usual + 1 if len(lengths) >= _ENOUGH_PERIODS else 2 * max(usual, 31)
    is_rare = (lengths > 31) | (np.bincount(lengths)[lengths] <= 2)
    if len(wrong := np.flatnonzero((lengths > most) & is_rare & ~_is_month(first, last))):
        at = wrong[0]
        raise InputError(
            f'The series "{name}" has a period from {first[at]} to {last[at]}, of {lengths[at]:,} days, while nearly '
            f"all its others have at most {usual}. Correct the date or the end of its rows, or remove them."
        )


def _longest_at_that_time(first: Days, lengths: Ints) -> Ints:
    """For each period, the length of the longest one that covers its middle in any year."""
    day_of_year = (first - first.astype("datetime64[Y]")) // DAY
    longest = np.zeros(365, dtype=np.int64)
    for start, length in set(zip(day_of_year.tolist(), lengths.tolist(), strict=True)):
        days = np.arange(start, start + min(length, 365)) % 365
        longest[days] = np.maximum(longest[days], length)
    return longest[(day_of_year + (lengths - 1) // 2) % 365]


def _is_sum(name: str, coarse: DatedSeries, fine: DatedSeries) -> bool | None:
    """Whether the values grow with their period's length. None unless the name and the sizes agree on it."""
    fine_months = fine.first.astype("datetime64[M]").astype(np.int64) % 12
    in_season = np.isin(coarse.first.astype("datetime64[M]").astype(np.int64) % 12, fine_months)
    compared = coarse.periods(in_season) if in_season.any() else coarse
    fine_sizes, coarse_sizes = (np.abs(series.values[series.has_value]) for series in (fine, compared))
    is_named_so = adds_up(name)
    if not (len(fine_sizes) and coarse_sizes.any()):
        return is_named_so
    # Sums are in the ratio of their lengths, and means in that of 1. This lies halfway, as ratios go.
    halfway = np.sqrt(fine.lengths.mean() / compared.lengths.mean())
    is_sized_so = fine_sizes.mean() < halfway * coarse_sizes.mean()
    return is_named_so if is_named_so == is_sized_so else None


def _as_months(fine: DatedSeries, ids: Sequence[str], is_sum: bool, mix: str, progress: Progress) -> DatedSeries:
    """The sums of the whole months, or the means of those that are nearly whole."""
    lengths = dict(zip(fine.first.tolist(), fine.lengths.tolist(), strict=True))
    found = by_month(fine, ids, "", progress.quiet(), total=is_sum, lengths=lengths)
    spans = {month: (fine.last[at[-1]] - fine.first[at[0]]) // DAY + 1 for month, at in fine.months.items()}
    months = [month for month in found if spans[month] >= _NEARLY_ALL * month.last_day.day]
    partial = [month for month in fine.months if month not in months]
    left_out = f" Left out, as they cover only part of it: {first_few(partial[::-1])}." if partial else ""
    progress.warn(f"{mix} The shorter ones are {'summed' if is_sum else 'averaged'} by month.{left_out}")
    first = np.array([month.first_day for month in months], dtype="datetime64[D]")
    values = np.reshape([found[month].values for month in months], (-1, len(ids))).T
    valid = np.reshape([found[month].valid for month in months], (-1, len(ids))).T
    return DatedSeries(first, end_of("M", first), values, np.where(np.isnan(values), np.nan, valid), fine.is_by_zone)


def _is_month(first: Days, last: Days) -> Bools:
    return (first == month_start(first)) & (last == end_of("M", first))


def _touches_a_months_edge(first: Days, last: Days) -> Bools:
    return (first == month_start(first)) | (last == end_of("M", last))


def _lies_in_months(series: DatedSeries) -> bool:
    """Whether no period runs on into the next month."""
    return bool((series.last <= end_of("M", series.first)).all())


def _last_of(series: DatedSeries) -> str:
    return f"{series.first[-1]} to {series.last[-1]}"
