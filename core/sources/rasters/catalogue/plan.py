"""What will be read: the series that are wanted, date by date, each scene with its flags. It is told to the log."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....arrays import Days
from ....data.calendar import Period
from ....data.dates.fields import read_names
from ....data.dates.months import index_of
from ....data.names import series_key
from ....data.periods import inclusive_ends, last_days
from ....errors import InputError, first_few
from ....progress import Progress
from ..coverage import Borders
from ..files.listing import are_copies
from ..files.packing import Packing
from ..grid import overlap
from ..products import DAILY_FILE, are_same_series, product_named
from ..settings import RasterSettings
from .quality import QualityFlags, Rule, holds_cloud_flags, is_ancillary, known_rule, screens_for
from .running_totals import as_daily_totals
from .scenes import Scene, may_hold_offset
from .series import RasterSeries, check_dates, coinciding_pairs, grouped, named

# Sentinel-2 has 13 bands. More in one raster are probably dates.
_MOST_VARIABLES = 13


@dataclass(frozen=True, eq=False)
class SceneReading:
    """One scene's part in a date, which is a place in its stack's `periods`.

    Where the tiles in `earlier` have a good pixel, this one's is left out, so that no ground counts twice.
    """

    scene: Scene
    packing: Packing
    date: int
    screen: QualityFlags | None
    earlier: tuple[SceneReading, ...]


@dataclass(frozen=True, eq=False)
class Stack:
    """A series to import. Each of its `periods` has so many `steps`, as a day of hourly data has 24.

    `durations` has those of the periods whose files, names or product state them.
    """

    name: str
    periods: list[Period]
    steps: list[int]
    readings: list[SceneReading]
    durations: dict[Period, Duration]

    @property
    def first(self) -> Days:
        """Each period's first day. A static one has NaT."""
        return _as_days(period.first_day if period.year else None for period in self.periods)

    @property
    def last(self) -> Days:
        """Each period's last day: as stated, or else by the spacing of the dates."""
        stated = {period: duration.last_day for period, duration in self.durations.items()}
        last = _as_days(map(stated.get, self.periods))
        has_day = [period.day > 0 for period in self.periods]
        last[has_day] = last_days(self.first[has_day], last[has_day])
        return last


def plan(found: list[RasterSeries], settings: RasterSettings, borders: Borders, progress: Progress) -> list[Stack]:
    """Refuses a choice of series or of quality that the files do not hold."""
    layers = _quality_layers(found, settings)
    flags = [series for series, _ in layers]
    if settings.series:
        wanted = [series for name in settings.series for series in _called(name, found, "series")]
    else:
        wanted = [series for series in found if series not in flags and not is_ancillary(series)]
    if unused := [series.name for series in found if series not in wanted and series not in flags]:
        why = "They were not chosen" if settings.series else "They are flags, angles or counts"
        progress.info(f"Not imported: {first_few(unused, 12)}. {why}.")
    if not wanted:
        raise InputError(
            f"The rasters hold only quality layers: {first_few(series.name for series in found)}. Add the images that "
            "they belong to, or name them as the series to import."
        )
    check_dates(wanted, settings)
    _warn_of_undated_stacks(wanted, progress)
    wanted = named(_without_undated_leftovers(list(dict.fromkeys(wanted)), progress))
    names = _names([series.name for series in wanted], settings)
    stacks = []
    for (series, name), _ in progress.each(list(zip(wanted, names, strict=True))):
        series = as_daily_totals(replace(series, name=name), borders, progress)
        screens = screens_for(series, [] if is_ancillary(series) else layers, bool(settings.quality), progress)
        stacks.append(_stack(series, screens, settings, progress))
        _describe(stacks[-1], series, progress)
        _warn_of_ambiguities(stacks[-1], series, progress)
        if settings.offset is None:
            _warn_of_offset(series, progress)
    is_screened = any(reading.screen for stack in stacks for reading in stack.readings)
    if not is_screened and any("qa60" in series.words for series in flags):
        progress.warn("Clouds are kept, as QA60 is empty from 25 January 2022 to 28 February 2024. Add the SCL layer.")
    unknown = [series.name for series in found if series.name in unused and holds_cloud_flags(series)]
    if unknown and not is_screened:
        progress.warn(
            f"Clouds are kept, as what the flags in {first_few(unknown, 3)} mean is not known. Name the series in "
            "QUALITY, and its good values in QUALITY_VALUES."
        )
    if settings.quality and not is_screened:
        raise InputError(
            f'The quality series "{settings.quality}" shares no date and ground with any image. Check the dates in '
            "their names, or clear it."
        )
    return stacks


def _called(name: str, found: list[RasterSeries], what: str) -> list[RasterSeries]:
    """Those of this name or, failing that, those whose name ends so or stands at the end of it."""
    key = series_key(name)
    exact = [series for series in found if series_key(series.name) == key]
    near = [
        s for s in found if key and (series_key("".join(s.words)).endswith(key) or key.endswith(series_key(s.name)))
    ]
    # It may be the name of one variant, such as a satellite's, which is now joined with others.
    near = near or [series for series in found if are_same_series(name.lower(), series.name)]
    if not exact and not near:
        raise InputError(f'There is no {what} "{name}". Choose among {first_few((s.name for s in found), 30)}.')
    return exact or near


def _quality_layers(found: list[RasterSeries], settings: RasterSettings) -> list[tuple[RasterSeries, Rule]]:
    if not settings.quality:
        return [(series, rule) for series in found if (rule := known_rule(series))]
    layers = []
    for series in _called(settings.quality, found, "quality series"):
        rule = Rule(tuple(settings.quality_values)) if settings.quality_values else known_rule(series, chosen=True)
        if rule is None:
            raise InputError(f'What the values of "{series.name}" mean is not known. Give the good ones, as in 0, 1.')
        layers.append((series, rule))
    return layers


def _without_undated_leftovers(wanted: list[RasterSeries], progress: Progress) -> list[RasterSeries]:
    """An undated file among dated ones is a static field, unless it looks like one of them that lost its date."""
    dated = [set(series.words) for series in wanted if series.is_dated]
    undated = [series for series in wanted if dated and not series.is_dated]
    leftovers = [series for series in undated if any(words and words <= set(series.words) for words in dated)]
    static = [series for series in undated if series not in leftovers]
    for group, outcome in ((leftovers, "left out"), (static, "imported with no year")):
        if names := dict.fromkeys(scene.file_name for series in group for scene in series.scenes):
            progress.warn(f"No date was found in {first_few(names, 12)}: {outcome}. A date in the name would be read.")
    return [series for series in wanted if series not in leftovers]


def _warn_of_undated_stacks(wanted: list[RasterSeries], progress: Progress) -> None:
    by_raster = grouped(wanted, lambda series: series.scenes[0].image.raster)
    if names := [members[0].scenes[0].file_name for members in by_raster.values() if len(members) > _MOST_VARIABLES]:
        progress.warn(
            f"Each band of {first_few(names, 3)} is imported as a series of its own. If they are dates, put each one's "
            "date in its description, or save a file for each."
        )


def _names(own: list[str], settings: RasterSettings) -> list[str]:
    """A name that the user gave replaces that of a lone series, and goes before those of several."""
    if not (given := settings.series_name.strip()):
        return _as_held(own, settings.held)
    return [given] if len(own) == 1 else [f"{given}_{name}" for name in own]


def _as_held(names: list[str], held: Iterable[str]) -> list[str]:
    """Give a series the name under which the layer has a variant of it: chirps_prelim goes on as chirps_sat."""
    indices = {index_of(dated.series) for dated in read_names(held).values()}
    continued = list(names)
    for at, name in enumerate(names):
        variants = [index for index in indices.difference(continued) if are_same_series(name, index)]
        if name not in indices and len(variants) == 1:
            continued[at] = variants[0]
    return continued


def _stack(
    series: RasterSeries, screens: dict[Scene, QualityFlags], settings: RasterSettings, progress: Progress
) -> Stack:
    by_period = grouped(series.scenes, lambda scene: scene.period)
    periods = sorted(by_period)
    steps = []
    readings: list[SceneReading] = []
    for date, period in enumerate(periods):
        progress.update()
        by_step = _steps(by_period[period])
        steps.append(len(by_step))
        for tiles in by_step:
            start = len(readings)
            # Of two versions of a file, the later name is the reprocessed or the final one.
            for scene in sorted(tiles, key=lambda scene: scene.image.raster.path, reverse=True):
                grid = scene.image.grid
                earlier = tuple(other for other in readings[start:] if overlap(grid, other.scene.image.grid))
                packing = scene.packing.overridden(settings.no_data, settings.scale, settings.offset)
                readings.append(SceneReading(scene, packing, date, screens.get(scene), earlier))
    return Stack(series.name, periods, steps, readings, stated_durations(series.scenes))


def _as_days(days: Iterable[datetime.date | None]) -> Days:
    return np.array(list(days), dtype="datetime64[D]")


def _steps(scenes: Sequence[Scene]) -> list[list[Scene]]:
    """A day's scenes by time. Different times on different grids are tiles, taken as a satellite passed."""
    on_grid = grouped(scenes, lambda scene: scene.image.grid)
    times = {grid: sorted({scene.moment.seconds for scene in members}) for grid, members in on_grid.items()}
    return list(grouped(scenes, lambda scene: times[scene.image.grid].index(scene.moment.seconds)).values())


def _describe(stack: Stack, series: RasterSeries, progress: Progress) -> None:
    first = stack.periods[0]
    last = stack.periods[-1]
    when = f"{len(stack.periods):,} dates, {first} to {last}" if first != last else str(first) or "no date"
    files = len({scene.image.raster.path for scene in series.scenes})
    tiles = max(len(members) for members in grouped(stack.readings, lambda r: r.date).values()) // max(stack.steps)
    parts = [when, f"{files:,} file(s)"]
    if max(stack.steps) > 1:
        parts.append(f"up to {max(stack.steps)} times a day")
    if tiles > 1:
        parts.append(f"up to {tiles} tiles joined for a date")
    if preliminary := {scene.period for scene in series.scenes if scene.is_preliminary}:
        parts.append(f"{len(preliminary):,} of the dates preliminary")
    packings = list(dict.fromkeys(reading.packing for reading in stack.readings))
    values = "; or ".join(dict.fromkeys(map(str, packings[:3])))
    progress.info(f'"{stack.name}": {"; ".join(parts)}. Values: {values}.')


def _warn_of_offset(series: RasterSeries, progress: Progress) -> None:
    if name := next((scene.file_name for scene in series.scenes if may_hold_offset(scene)), None):
        progress.warn(
            f'Sentinel-2 stores reflectances 1000 higher since 25 January 2022, and "{name}" has no MTD_MSIL2A.xml to '
            f'say if it does. So "{series.name}" may jump there. Import the whole product, or those dates on their own '
            "with SCALE 0.0001 and OFFSET -0.1. If the offset is off already, give OFFSET 0."
        )


def _warn_of_ambiguities(stack: Stack, series: RasterSeries, progress: Progress) -> None:
    if len({reading.packing.is_scaled for reading in stack.readings}) > 1:
        bare = (r.scene.file_name for r in stack.readings if not r.packing.is_scaled)
        progress.warn(f'Some files of "{stack.name}" declare a scale, but not {first_few(bare, 3)}. Check their units.')
    pairs = coinciding_pairs(series.scenes, progress)
    by_paths = {(one.image.raster.path, other.image.raster.path): one for one, other in pairs}
    differing = (one for paths, one in by_paths.items() if paths[0] != paths[1] and not are_copies(*paths, progress))
    if doubled := dict.fromkeys(scene.file_name for scene in differing):
        progress.warn(
            f'"{stack.name}" has two files for the same date and ground, as with {first_few(doubled, 3)}. '
            "The one whose path sorts last is used, and the other fills its gaps."
        )
    if guessed := dict.fromkeys(scene.file_name for scene in series.scenes if scene.is_dated_by_order):
        unit = "day" if stack.periods[0].day else "month"
        progress.warn(f"The bands of {first_few(guessed, 3)} have no dates. They are taken as one a {unit}, in order.")
    unscreened = [reading.scene.file_name for reading in stack.readings if reading.screen is None]
    if 0 < len(unscreened) < len(stack.readings):
        names = first_few(dict.fromkeys(unscreened), 3)
        progress.warn(f'Other dates of "{stack.name}" have a quality layer, but not {names}, whose clouds are kept.')


class Duration(NamedTuple):
    """A value may be dated by its middle or its end, so its `days` may begin before its date."""

    last_day: datetime.date
    days: int

    @classmethod
    def between(cls, first: datetime.date, last: datetime.date) -> Duration:
        """Both days count."""
        return cls(last, (last - first).days + 1)


def stated_durations(scenes: Sequence[Scene]) -> dict[Period, Duration]:
    """The duration of each period of one series, where a span or a cadence states it."""
    by_period = {scene.period: scene for scene in scenes if scene.period.year}
    spans = _spans(by_period)
    return {period: found for period, scene in by_period.items() if (found := spans.get(period) or _by_cadence(scene))}


def _spans(scenes: dict[Period, Scene]) -> dict[Period, Duration]:
    """The durations that files state by a second date. One that several share is the day of their processing."""
    lasts = {period: scene.moment.last_day for period, scene in scenes.items() if period.day and scene.moment.last_day}
    uses = Counter(lasts.values())
    lasts = {period: last for period, last in lasts.items() if uses[last] == 1 and last >= period.first_day}
    ends = inclusive_ends(_as_days(period.first_day for period in lasts), _as_days(lasts.values()))
    spans = {}
    for period, last in zip(lasts, ends.tolist(), strict=True):
        days = scenes[period].moment.days
        spans[period] = Duration(last, days) if days else Duration.between(period.first_day, last)
    return spans


def _by_cadence(scene: Scene) -> Duration | None:
    period = scene.period
    year = Period(period.year)
    if not period.day or DAILY_FILE.match(scene.file_name):
        return Duration.between(period.first_day, period.last_day)
    product = product_named(scene.product)
    for cadence in (*scene.qualifiers, product.cadence):
        for words, whole in (("daily|hourly", period), ("mon.*", period.whole_month), ("ann.*|yearly", year)):
            if re.fullmatch(words, cadence):
                return Duration.between(whole.first_day, whole.last_day)
        if days := re.fullmatch(r"([1-9][0-9]?)days?", cadence):
            last = period.first_day + datetime.timedelta(int(days[1]) - 1)
            return Duration(min(last, year.last_day) if product.restarts_each_year else last, int(days[1]))
    return None
