"""From each stack's sums to its dated values, and through the step that tables take too, to fields."""

from __future__ import annotations

import calendar
import datetime
import statistics
from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import partial

import numpy as np

from ...arrays import Bools, Floats
from ...data.calendar import Period
from ...data.naming.results import dated_name, valid_series
from ...errors import InputError, first_few
from ...progress import Progress
from ..monthly import DatedRows, Origin, by_period
from .catalogue.plan import Stack
from .catalogue.scenes import Scene
from .catalogue.series import grouped
from .results import DatedValues, ImportedRasters
from .settings import RasterSettings
from .updating import Update
from .zonal.measuring import StackSums

# Rows that become months at once, which takes a few tenths of a second. Each region keeps all its dates together.
_ROWS_AT_ONCE = 500_000

Fields = dict[str, Floats]


def fields_from(
    all_sums: Sequence[StackSums], ids: list[str], settings: RasterSettings, update: Update, progress: Progress
) -> ImportedRasters:
    """Refuses rasters that gave no value at all."""
    series = [_dated(sums, settings.total) for sums in all_sums]
    if not any(np.isfinite(dated.values).any() for dated in series):
        raise InputError(
            "No pixel counts in any region: all are fill, flagged, or outside the crop mask. Check the mask and its "
            "classes, the good quality values and the no-data value."
        )
    if settings.make_fields is False:
        return ImportedRasters(ids, {}, series, {}, kept=list(update.kept))
    settings = replace(settings, held={**settings.held, **update.kept})
    fields: Fields = {}
    reached: dict[str, Bools] = {}
    for (sums, dated), part in progress.each(list(zip(all_sums, series, strict=True))):
        new = _fields(dated, sums, ids, settings, part)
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
    if any(period.day for dated in series for period in dated.periods):
        how = "summed" if settings.total else "averaged, each weighted by its valid share"
        progress.info(f"The dates of each month were {how}.")
    progress.info(f"{len(fields):,} fields: {first_few(fields, 8)}.")
    origins = {name: str(update.origins[name]) for name in fields}
    return ImportedRasters(ids, fields, series, reached, origins, list(update.kept))


def _dated(sums: StackSums, total: bool) -> DatedValues:
    """A day of several steps has their mean or their sum. With fewer steps than usual, it has no sum."""
    stack = sums.stack
    values = sums.means()
    if total:
        steps = np.array(stack.steps, dtype=float)
        values *= np.where(steps < max(statistics.multimode(stack.steps)), np.nan, steps)[:, None]
    return DatedValues(stack.name, stack.periods, values, sums.valid_shares(), stack.last_days)


def _with_lacking_days(dated: DatedValues, stack: Stack, progress: Progress) -> DatedValues:
    """A calendar may have no 29 February, or no 31st. Such a day adds nothing, and is not missing."""
    month_ends = {
        reading.date for reading in stack.readings if reading.scene.period.day >= 28 and _ends_its_month(reading.scene)
    }
    held = set(dated.periods)
    before = [
        at
        for at in sorted(month_ends)
        if Period.of(dated.periods[at].whole_month.last_day) not in held
        if Period.of(dated.periods[at].first_day - datetime.timedelta(1)) in held
    ]
    if not before:
        return dated
    lacking = [Period.of(dated.periods[at].whole_month.last_day) for at in before]
    progress.info(
        f'The calendar of "{dated.name}" has no {first_few(lacking, 3)}. The sums are of the days that it has.'
    )
    periods = [*dated.periods, *lacking]
    values = np.vstack([dated.values, 0 * dated.values[before]])
    return replace(dated, periods=periods, values=values, valid=np.vstack([dated.valid, dated.valid[before]]))


def _ends_its_month(scene: Scene) -> bool:
    """In its own calendar. A leap year of 365 days lacks 31 December in Daymet, and 29 February elsewhere."""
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
    dated: DatedValues, sums: StackSums, ids: list[str], settings: RasterSettings, progress: Progress
) -> Fields:
    """A region that lies partly off all the rasters is judged by the part that is on them."""
    stack = sums.stack
    reach = sums.reach
    # A file may have blank bands for the days to come.
    has_data = np.any(np.isfinite(dated.values), axis=1)
    has_come = np.logical_or.accumulate(has_data[::-1])[::-1]
    covered = sums.covered & has_come[:, None]
    if settings.total:
        dated = _with_lacking_days(dated, stack, progress)
    periods = np.array([astuple(period) for period in dated.periods])
    # A yearly or static value stands for itself, however little of the region it covers.
    least = settings.min_valid if periods[:, 1].any() else 0.0
    warnings: list[str] = []
    monthly = partial(
        by_period,
        source="The rasters",
        total=settings.total,
        min_valid=least,
        held=settings.held,
        lengths=stack.lengths,
        progress=Progress(warn=warnings.append),
    )
    values: dict[Period, Floats] = {}
    shares: dict[Period, Floats] = {}
    width = max(_ROWS_AT_ONCE // len(periods), 1)
    for start, _ in progress.each(range(0, len(ids), width)):
        part = slice(start, start + width)
        count = len(ids[part])
        valid = dated.valid[:, part] / np.where(reach[part] > 0, reach[part], 1)
        regions = np.tile(np.arange(count), len(periods))
        seen = DatedRows(regions, periods.repeat(count, axis=0), dated.values[:, part].ravel(), valid=valid.ravel())
        if not settings.total:
            seen = replace(seen, covered=covered[:, part].ravel())
        for field in monthly(dated.name, seen, ids[part]):
            values.setdefault(field.period, np.full(len(ids), np.nan))[part] = field.values
            shares.setdefault(field.period, np.zeros(len(ids)))[part] = field.valid
    # The batches of regions repeat the same few, each of which ends with its own remedy.
    for alike in grouped(warnings, lambda warning: warning.rpartition(". ")[2]).values():
        progress.warn(alike[0])
    gaps = sum(((share > 0) & (share < least) & np.isnan(values[period])).sum() for period, share in shares.items())
    if gaps:
        progress.info(f'"{dated.name}": {gaps:,} value(s) are gaps, as less than {least:.0%} of the month was valid.')
    fields = {dated_name(dated.name, period): column for period, column in values.items()}
    if settings.valid_fields:
        name = valid_series(dated.name)
        fields |= {dated_name(name, period): (share * reach).round(9) for period, share in shares.items()}
    return fields
