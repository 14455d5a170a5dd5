"""Hours that hold the total since 00 UTC, as ERA5-Land's rain and radiation do.

ERA5's hold one hour each, under the same names and attributes. So only the values tell which it is.
"""

from __future__ import annotations

import datetime
import re
from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....data.calendar import Moment, Period
from ....errors import InputError
from ....progress import Progress
from ..coverage import Borders
from ..files.image import BandCache
from ..files.time_axis import DAY
from ..grid import PixelWindow
from .scenes import Scene
from .series import RasterSeries, grouped

# ECMWF's accumulated variables and NCEP's rain, for files that do not say that they are.
_ACCUMULATED = re.compile(r"tp|sf|smlt|s?s?ro|e|es|pev|eva\w+|s[st]rd?|s[ls]hf|apcp\w*|prec(ip.*)?|rain.*|radiation")
_LAST_HOUR = 23 * 3600
# The sample: so many rows across the regions, and so many days at a time until enough of them have any change.
_ROWS = 8
_DAYS_AT_ONCE = 16
_INFORMATIVE_DAYS = 4
# GRIB rounds each hour anew, so a total that stands still may seem to fall by this share of what it rises.
_ROUNDING = 0.02
# A total of either sign, as of evaporation and dew, changes this much more at its restart than at any other hour.
_RESTART_JUMP = 3

Days = dict[datetime.date, list[Scene]]


def as_daily_totals(series: RasterSeries, borders: Borders, progress: Progress) -> RasterSeries:
    """If it holds running totals, with only the last of each day. Otherwise as it is."""
    is_declared = any(scene.image.quantity.is_accumulated for scene in series.scenes)
    if not (is_declared or any(map(_ACCUMULATED.fullmatch, series.words))):
        return series
    if not all(scene.period.day for scene in series.scenes):
        return series
    days = dict(sorted(grouped(series.scenes, _day_of).items()))
    days_of_several_hours = sum(len(set(map(_hour_of, scenes))) > 1 for scenes in days.values())
    if days_of_several_hours < len(days) / 2:
        if is_declared and any(day + datetime.timedelta(1) in days for day in days):
            progress.warn(
                f'"{series.name}" is accumulated, and has one time a day, which is taken as that day\'s total. In '
                "ERA5-Land's running totals, 00 UTC holds the day before, and in ERA5 one hour. Download all hours."
            )
        return series
    if not _are_running(days, borders, progress):
        return series
    first = next(iter(days))
    if all(_hour_of(scene) == DAY for scene in days[first]):
        # It closes the day before the download, and would replace that month with one day.
        del days[first]
    closing = [scene for day, scenes in days.items() for scene in _closing(day, scenes)]
    finding = f'The hours of "{series.name}" are running totals since 00 UTC.'
    if not closing:
        raise InputError(
            f"{finding} They lack 00 UTC, which has the day's total. Download that hour too, or name only the other "
            "series to import (SERIES)."
        )
    progress.warn(
        f"{finding} Each day has its total at the next 00 UTC, or at 23 UTC where the files end there. A mean is per "
        "day."
    )
    return replace(series, scenes=closing)


def _hour_of(scene: Scene) -> int:
    """In seconds. Midnight ends the day before."""
    return scene.moment.seconds or DAY


def _day_of(scene: Scene) -> datetime.date:
    return scene.period.first_day - datetime.timedelta(not scene.moment.seconds)


def _closing(day: datetime.date, scenes: list[Scene]) -> list[Scene]:
    last = max(_LAST_HOUR, *map(_hour_of, scenes))
    whole_day = Moment(Period.of(day), last_day=day, days=1)
    return [replace(scene, moment=whole_day) for scene in scenes if _hour_of(scene) == last]


def _are_running(days: Days, borders: Borders, progress: Progress) -> bool:
    """They only grow within a day, or change far more at its first hour than at any other."""
    grids = dict.fromkeys(scene.image.grid for scenes in days.values() for scene in scenes)
    if (grid := next((grid for grid in grids if borders.on(grid).pixels), None)) is None:
        return False
    under = borders.on(grid).window
    rows = min(_ROWS, under.height)
    window = PixelWindow(under.left, under.top + (under.height - rows) // 2, under.width, rows)
    scenes = [[scene for scene in listed if scene.image.grid == grid] for listed in days.values()]
    hours = sorted({_hour_of(scene) for listed in scenes for scene in listed})
    rises, falls = np.zeros((2, len(hours)))
    informative = 0
    for start in range(0, len(scenes), _DAYS_AT_ONCE):
        progress.update()
        sizes = np.abs(_sample(scenes[start : start + _DAYS_AT_ONCE], hours, window))
        hourly = sizes.reshape(-1, window.pixels)
        changes = np.nan_to_num(np.diff(hourly, axis=0, prepend=np.nan)).reshape(sizes.shape)
        rises += changes.clip(min=0).sum(axis=(0, 2))
        falls -= changes.clip(max=0).sum(axis=(0, 2))
        informative += int(changes.any(axis=(1, 2)).sum())
        if informative >= _INFORMATIVE_DAYS:
            break
    # One shower in the day's last hour rises and falls just as a total does.
    is_gradual = np.count_nonzero(rises[1:]) > 1 or (len(hours) == 2 and informative >= _INFORMATIVE_DAYS)
    only_grow = falls[1:].sum() < _ROUNDING * rises[1:].sum()
    return bool(is_gradual and (only_grow or falls[0] > _RESTART_JUMP * (rises + falls)[1:].max()))


def _sample(days: list[list[Scene]], hours: list[int], window: PixelWindow) -> Floats:
    """(days, hours, pixels), in physical units."""
    decoded = BandCache((scene.image, window) for scenes in days for scene in scenes)
    values = np.full((len(days), len(hours), window.pixels), np.nan)
    for day, scenes in zip(values, days, strict=True):
        for scene in scenes:
            stored = decoded.of(scene.image, window)
            packing = scene.packing.fitting(stored)
            known = packing.known(stored, set())
            day[hours.index(_hour_of(scene)), known] = stored[known] * packing.scale + packing.offset
    return values
