"""Cloud and haze in a forecast. Each season is cleaned as it would have been on the forecast's day.

A fall in the latest image may be haze or a real loss. Only a later image can tell, so a forecast allows for both.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Bools, Floats
from ..errors import first_few
from ..noise.automatic.haze import can_be_cloudy, can_be_hazy
from ..noise.dated import DenoisedObservations, denoise_observations
from ..noise.results import Denoised, Flag
from ..progress import Progress
from .distribution import Distribution
from .predictor import Predictor
from .recipe import Recipe
from .season import Season
from .windows import Windows, season_days, windowed

MOST_NAMED = 20


def without_cloud(
    season: Season, windows: Windows, recipe: Recipe, progress: Progress
) -> tuple[Season, DenoisedObservations | None]:
    """The season with its observations cleaned, and what the denoiser found. A gap stays one.

    Every season is cut where the `windows` end, and learns only from those before it. Its later periods stay as given.
    """
    observations = season.observations
    used: dict[str, Bools] = {}
    for name, series in observations.series.items():
        ends = [window.days[1] for window in windows.values() if window.index == name and window.days]
        if ends and can_be_cloudy(name, recipe.noise) and not series.is_by_zone:
            first, last = season_days(series, recipe.calendar)
            used[name] = first + last <= 2 * max(ends)
    cut = {name: observations.series[name].periods(periods) for name, periods in used.items() if periods.any()}
    if not cut:
        return season, None
    denoised = denoise_observations(
        replace(observations, series=cut),
        season.graph,
        recipe.noise,
        progress,
        calendar=recipe.calendar,
        causal=True,
        priors=recipe.priors.clouds,
    )
    mended = dict(observations.series)
    for name, cleaned in denoised.cleaned.items():
        values = mended[name].values.copy()
        values[:, used[name]] = np.where(np.isnan(cut[name].values), np.nan, cleaned.values)
        mended[name] = replace(mended[name], values=values)
    return replace(season, observations=replace(observations, series=mended)), denoised


def with_lasting_falls(given: Season, denoised: Denoised, recipe: Recipe) -> Denoised:
    """Undoes the removal of a fall that lasts two months. On one month's map it looks like an outlier."""
    if not recipe.priors.clouds.loss_chance:
        return denoised
    year = given.year
    values, flags = (
        {(name, held): column for name, held, column in panel.columns()} for panel in (denoised.values, denoised.flags)
    )
    for names in _hazy_months(denoised, year, recipe):
        seen = {name: given.features.column(name, year) for name in names}
        # Zero and less are codes for no data rather than a crop.
        fell = {
            name: (flags[name, year] == Flag.OUTLIER) & (seen[name] > 0) & (seen[name] < values[name, year])
            for name in names
        }
        for pair in pairwise(names):
            lasts = fell[pair[0]] & fell[pair[1]]
            for name in pair:
                values[name, year] = np.where(lasts, seen[name], values[name, year])
                flags[name, year] = np.where(lasts, Flag.NONE, flags[name, year])
    return replace(denoised, values=denoised.values.like(values), flags=denoised.flags.like(flags))


def latest_as_given(
    given: Season, denoised: Denoised | None, cleaned: DenoisedObservations | None, windows: Windows, recipe: Recipe
) -> dict[str, Floats]:
    """This year's features as they would be if the latest falls were real. NaN where that changes nothing."""
    months = _latest_months(given, denoised, recipe) if denoised else {}
    return (_latest_windows(given, cleaned, windows) if cleaned else {}) | months


def allowing_for_losses(
    distribution: Distribution,
    predictor: Predictor,
    season: Season,
    as_given: dict[str, Floats],
    recipe: Recipe,
    progress: Progress,
) -> Distribution:
    """Adds the chance that regions yield only what their features `as_given` foretell, and warns of those."""
    columns = {}
    was_lifted = np.zeros(season.graph.size, dtype=bool)
    for name in as_given.keys() & season.features.series.keys():
        cleaned = season.features.column(name, season.year)
        is_lower = as_given[name] < cleaned
        columns[name] = np.where(is_lower, as_given[name], cleaned)
        was_lifted |= is_lower
    if not was_lifted.any():
        return distribution
    lowered = predictor.predict(season.with_columns(columns)).values
    falls = distribution.point - np.maximum(lowered, distribution.floor)
    may_be_lost = was_lifted & (falls > recipe.priors.least_fall * distribution.scale)
    chance = recipe.priors.clouds.loss_chance
    if not (may_be_lost.any() and chance):
        return distribution
    worst_first = np.flatnonzero(may_be_lost)[np.argsort(-falls[may_be_lost])]
    progress.warn(
        f"In {len(worst_first):,} region(s) the latest values fall sharply. That may be haze, but it may also be "
        f"hail or flood: {first_few(season.features.labels(worst_first), MOST_NAMED)}. As given, they foretell "
        f"{falls[may_be_lost].mean():,.3g} less on average, so their intervals and risk reach down to that. Check on "
        "the ground, or forecast again with the next image."
    )
    return replace(distribution, falls=np.where(may_be_lost, falls, 0), fall_chance=chance)


def _hazy_months(denoised: Denoised, year: int, recipe: Recipe) -> list[list[str]]:
    """For each index that can be hazy, its denoised months of that year, in order."""
    flags = denoised.flags
    held = flags.held_in(year)
    positions = {
        name: flags.calendar.position(w.month) for name, w in flags.windows.items() if w.month and name in held
    }
    by_index: dict[str, list[str]] = {}
    for name in sorted(positions, key=lambda name: positions[name]):
        by_index.setdefault(flags.windows[name].index, []).append(name)
    return [names for index, names in by_index.items() if can_be_hazy(index, recipe.noise)]


def _latest_months(given: Season, denoised: Denoised, recipe: Recipe) -> dict[str, Floats]:
    """Of each index, what was set aside in its last month."""
    found = {}
    for *_, name in _hazy_months(denoised, given.year, recipe):
        is_set_aside = np.isin(denoised.flags.column(name, given.year), (Flag.HAZE, Flag.OUTLIER))
        found[name] = np.where(is_set_aside, given.features.column(name, given.year), np.nan)
    return found


def _latest_windows(given: Season, denoised: DenoisedObservations, windows: Windows) -> dict[str, Floats]:
    """A region's last values count as given for as far back as all were taken for cloud."""
    usual, restored = {}, {}
    for name, cleaned in denoised.cleaned.items():
        series = denoised.given.series[name]
        values = np.where(np.isnan(series.values), np.nan, cleaned.values)
        is_clear = np.isfinite(series.values) & (cleaned.flags != Flag.HAZE)
        is_latest = np.cumsum(is_clear[:, ::-1], axis=1)[:, ::-1] == 0
        usual[name] = replace(series, values=values)
        restored[name] = replace(series, values=np.where(is_latest, series.values, values))
    before, after = (
        windowed(replace(denoised.given, series=each), windows, given.features) for each in (restored, usual)
    )
    return {
        name: np.where(values[:, -1] < after.series[name][:, -1], values[:, -1], np.nan)
        for name, values in before.series.items()
    }
