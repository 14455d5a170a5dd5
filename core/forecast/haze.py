"""Cloud and haze in a forecast. Each season is cleaned as it would have been on the forecast's day.

A fall in the latest image may be haze or a real loss. Only a later image can tell, so a forecast allows for both.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats
from ..errors import first_few
from ..noise.automatic.losses import LEAST_LEFT
from ..noise.dated import DenoisedObservations, denoise_observations, may_be_cloudy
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
        if ends:
            first, last = season_days(series, recipe.calendar)
            used[name] = first + last <= 2 * max(ends)
    cut = {name: observations.series[name].periods(periods) for name, periods in used.items() if periods.any()}
    cut = {name: series for name, series in cut.items() if may_be_cloudy(name, series, recipe.noise)}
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


def latest_as_given(
    given: Season, denoised: Denoised | None, cleaned: DenoisedObservations | None, windows: Windows
) -> dict[str, Floats]:
    """This year's features as they would be if the latest falls were real. NaN where that changes nothing."""
    months = _latest_months(given, denoised) if denoised else {}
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


def _latest_months(given: Season, denoised: Denoised) -> dict[str, Floats]:
    """The values that were set aside in each index's last month, unless they are too low to be a crop's."""
    flags, year = denoised.flags, given.year
    held = flags.held_in(year)
    months = [(flags.calendar.position(w.month), name) for name, w in flags.windows.items() if w.month and name in held]
    last_months = {flags.windows[name].index: name for _, name in sorted(months)}
    found = {}
    for name in last_months.values():
        seen, flag = given.features.column(name, year), flags.column(name, year)
        is_fall = (flag == Flag.OUTLIER) & (seen > LEAST_LEFT * denoised.values.column(name, year))
        found[name] = np.where(is_fall | (flag == Flag.HAZE), seen, np.nan)
    return found


def _latest_windows(given: Season, denoised: DenoisedObservations, windows: Windows) -> dict[str, Floats]:
    """This year's windows with each region's last run of cloud put back as given. NaN where that lowers nothing."""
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
