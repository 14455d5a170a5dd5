"""From each stack's sums to its dated series, and from that to fields."""

from __future__ import annotations

import calendar
import statistics
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...data.calendar import Period
from ...data.monthly import MonthValues, by_month, in_field_order
from ...data.observations import DatedSeries, Observations
from ...data.periods import DAY, end_of
from ...data.result_names import dated_name, valid_series
from ...errors import InputError, first_few
from ...progress import Progress
from ..origins import Origin, months_held
from .catalogue.plan import Stack
from .catalogue.scenes import Scene
from .results import ImportedRasters
from .settings import RasterSettings
from .updating import Update
from .zonal.measuring import StackSums

Fields = dict[str, Floats]


def fields_from(
    all_sums: Sequence[StackSums], ids: list[str], settings: RasterSettings, update: Update, progress: Progress
) -> ImportedRasters:
    """The observations and, if they are wanted, their fields. Refuses rasters that gave no value at all."""
    observations = Observations(tuple(ids), {sums.stack.name: _dated(sums, settings.total) for sums in all_sums})
    if not any(np.isfinite(series.values).any() for series in observations.series.values()):
        raise InputError(
            "No pixel counts in any region: all are fill, flagged, or outside the crop mask. Check the mask and its "
            "classes, the good quality values and the no-data value."
        )
    if settings.make_fields is False:
        return ImportedRasters(observations, {}, {}, kept=list(update.kept))
    settings = replace(settings, held={**settings.held, **update.kept})
    fields: Fields = {}
    reached: dict[str, Bools] = {}
    for sums, part in progress.each(all_sums):
        new = _fields(observations.series[sums.stack.name], sums, ids, settings, part)
        fields |= new
        reached |= dict.fromkeys(new, sums.reach > 0)
    if settings.make_fields and not fields and not update.kept:
        raise InputError(
            "No month has all its dates, so there is no sum. Add the other dates, or ask for the mean. A file that "
            "holds a whole month is named by the month, as in rain_2021-08."
        )
    # A month that has no sum now must not keep a value that was made in another way.
    for name, origin in update.origins.items():
        if name not in fields and Origin.parse(settings.held.get(name, "")).method not in ("", origin.method):
            fields[name] = np.full(len(ids), np.nan)
            reached[name] = np.any([sums.reach > 0 for sums in all_sums], axis=0)
    if any(period.day for sums in all_sums for period in sums.stack.periods):
        how = "summed" if settings.total else "averaged, each weighted by its valid share"
        progress.info(f"The dates of each month were {how}.")
    progress.info(f"{len(fields):,} fields: {first_few(fields, 8)}.")
    origins = {name: str(update.origins[name]) for name in fields}
    return ImportedRasters(observations, fields, reached, origins, list(update.kept))


def _dated(sums: StackSums, total: bool) -> DatedSeries:
    """A day of several steps has their mean or their sum. With fewer steps than usual, it has no sum."""
    stack = sums.stack
    values = sums.means()
    if total:
        steps = np.array(stack.steps, dtype=float)
        values *= np.where(steps < max(statistics.multimode(stack.steps)), np.nan, steps)[:, None]
    return DatedSeries(stack.first, stack.last, values.T, sums.valid_shares().T)


def _with_lacking_days(series: DatedSeries, stack: Stack, progress: Progress) -> DatedSeries:
    """Add a zero for each day that the files' calendar does not have, such as 29 February, so that it is not missed."""
    late_scenes = (reading.scene for reading in stack.readings if reading.scene.period.day >= 28)
    month_ends = np.array([scene.period.first_day for scene in late_scenes if _ends_its_month(scene)], "datetime64[D]")
    dates = series.first
    before = series.periods(
        np.isin(dates, month_ends) & np.isin(dates - DAY, dates) & ~np.isin(end_of("M", dates), dates)
    )
    lacking = end_of("M", before.first)
    if not len(lacking):
        return series
    named = first_few(map(Period.of, lacking.tolist()), 3)
    progress.info(f'The calendar of "{stack.name}" has no {named}. The sums are of the days that it has.')
    return series.overlaid(DatedSeries(lacking, lacking, 0 * before.values, before.valid))


def _ends_its_month(scene: Scene) -> bool:
    """Whether the scene is its month's last in the file's own calendar.

    A leap year of 365 days lacks 31 December in Daymet, and 29 February elsewhere.
    """
    period = scene.period
    raster = scene.image.raster
    if raster.slab and raster.slab.month_lengths:
        return period.day == raster.slab.month_lengths[period.month - 1]
    if not calendar.isleap(period.year):
        return False
    has_whole_years = raster.bands % 365 == 0
    if (period.month, period.day) == (12, 30):
        return has_whole_years or scene.product == "daymet"
    return has_whole_years and (period.month, period.day) == (2, 28)


def _fields(
    series: DatedSeries, sums: StackSums, ids: list[str], settings: RasterSettings, progress: Progress
) -> Fields:
    """One series' monthly, yearly and static fields. Only a month must reach the least valid share."""
    stack = sums.stack
    reach = sums.reach
    # A region that lies partly off all the rasters is judged by the part that is on them.
    shares = series.weights / np.where(reach > 0, reach, 1)[:, None]
    found = {
        period: MonthValues(np.where(shares[:, at] > 0, series.values[:, at], np.nan), shares[:, at])
        for at, period in enumerate(stack.periods)
        if not period.month
    }
    found |= _months(replace(series, valid=shares), sums, ids, settings, progress)
    periods = in_field_order(found)
    fields = {dated_name(stack.name, period): found[period].values for period in periods}
    if settings.valid_fields:
        name = valid_series(stack.name)
        fields |= {dated_name(name, period): (found[period].valid * reach).round(9) for period in periods}
    return fields


def _months(
    series: DatedSeries, sums: StackSums, ids: list[str], settings: RasterSettings, progress: Progress
) -> dict[Period, MonthValues]:
    stack = sums.stack
    least = settings.min_valid
    has_month = np.array([period.month > 0 for period in stack.periods])
    # A file may have blank bands for the days to come.
    has_come = np.logical_or.accumulate(np.any(np.isfinite(series.values), axis=0)[::-1])[::-1]
    series = series.periods(has_month)
    months = by_month(
        _with_lacking_days(series, stack, progress) if settings.total else series,
        ids,
        f'The series "{stack.name}" in the rasters',
        progress,
        total=settings.total,
        min_valid=least,
        lengths={period.first_day: duration.days for period, duration in stack.durations.items() if period.month},
        other_months=months_held(stack.name, settings.held),
        covered=None if settings.total else (sums.covered.T & has_come)[:, has_month],
    )
    if gaps := sum(((valid > 0) & (valid < least) & np.isnan(values)).sum() for values, valid, _ in months.values()):
        progress.info(f'"{stack.name}": {gaps:,} value(s) are gaps, as less than {least:.0%} of the month was valid.')
    return months
