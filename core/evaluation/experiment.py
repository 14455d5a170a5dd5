"""The paper's experiment on the user's data: does denoising help XGBoost, and which features matter?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, known_mean
from ..data.panel import Panel
from ..errors import InputError
from ..forecast.forecaster import Forecaster
from ..forecast.recipe import Recipe
from ..forecast.result import Forecast
from ..forecast.season import Season
from ..forecast.settings import PAPERS_MUS, ModelType
from ..forecast.training import learner_for
from ..noise.results import Denoised
from ..noise.settings import Method, NoiseSettings
from ..noise.solve import smooth
from ..progress import UNWATCHED, Progress
from .backtest import Backtest, Contender, each_year, scores_of
from .scores import Scores

SEEDS = 5
SHUFFLES = 8
_METHODS = (Method.CLIQUES, Method.UPPER_BOUND, Method.AUTOMATIC)
CORRELATION_MUS = np.geomspace(1e-3, 1e2, 11)


@dataclass(frozen=True, eq=False)
class Variant:
    """A row of the paper's Table 1: plain XGBoost's scores, one a seed. `noise` is None for the raw features."""

    noise: NoiseSettings | None
    mu: float
    scores: list[Scores]


@dataclass(frozen=True, eq=False)
class Experiment:
    """`undenoised` and `with_denoising` are the forecaster's scores by test year. The rest concerns `year`, the last.

    An importance is the rise in the forecaster's RMSE when a feature is shuffled, one value a shuffle, before and after
    denoising. `correlations` follow `CORRELATION_MUS`.
    """

    year: int
    variants: list[Variant]
    importance_before: dict[str, Floats]
    importance_after: dict[str, Floats]
    correlations: dict[str, Floats]
    undenoised: list[Scores]
    with_denoising: list[Scores]


def run_experiment(tested: Backtest, mus: Sequence[float] = PAPERS_MUS, progress: Progress = UNWATCHED) -> Experiment:
    """Repeats the paper's comparison of denoisers, on the features that the last test year was forecast from."""
    last = tested.forecasts[Contender.FORECASTER][-1]
    recipe = last.model.recipe
    dated = last.season.features.only([name for name, window in last.windows.items() if window.days])
    raw = tested.season.with_features(tested.season.features.overlaid(dated).only(last.features))
    raw = replace(raw, observations=raw.observations.only([]))
    variants = [Variant(None, 0.0, _plain_scores(raw, recipe, progress.part(0, 0.1)))]
    importance = _importance(last, progress)
    if tested.denoised is None:
        return Experiment(last.year, variants, importance, {}, {}, [], [])

    choices = [replace(recipe.noise, method=Method.AUTOMATIC, mu=mu) for mu in mus]
    choices += [replace(recipe.noise, method=method, mu=None) for method in _METHODS]
    own = recipe.noise if recipe.noise.mu is None else replace(recipe.noise, method=Method.AUTOMATIC)
    for noise, part in progress.part(0.1, 0.65).each(list(dict.fromkeys([*choices, own]))):
        denoised: Denoised | None = tested.denoised
        try:
            if noise != own:
                denoised = replace(recipe, noise=noise).denoised(raw, raw.features.years[0], part.part(0, 0.3).quiet())
        except InputError as error:
            progress.warn(f"The report's comparison of methods lacks a row. {error}")
            continue
        season = raw.with_features(raw.features.overlaid(denoised.values)) if denoised else raw
        scores = _plain_scores(season, recipe, part.part(0.3, 1))
        variants.append(Variant(noise, denoised.mu if denoised else np.nan, scores))

    forecaster = Forecaster(replace(last.model, recipe=replace(recipe, denoise=())), tested.coverage)
    undenoised = each_year(forecaster, tested.season, tested.years, progress.part(0.65, 0.95).quiet())
    noisy = [name for name in recipe.denoise if name in last.features]
    return Experiment(
        year=last.year,
        variants=variants,
        importance_before=_importance(undenoised[-1], progress),
        importance_after=importance,
        correlations={name: _correlations(raw, name, part) for name, part in progress.part(0.95, 1).each(noisy)},
        undenoised=list(map(scores_of, undenoised)),
        with_denoising=list(map(_own_scores, tested.forecasts[Contender.FORECASTER])),
    )


def _own_scores(forecast: Forecast) -> Scores:
    """The forecast's scores without an official forecast, which would be credited to denoising."""
    return Scores.of(forecast.predicted - sum(forecast.moves.values()), forecast.reported)


def _plain_scores(season: Season, recipe: Recipe, progress: Progress) -> list[Scores]:
    """Plain XGBoost's scores on the last test year, one for each seed."""
    past = season.before(season.year)
    scores = []
    for seed, part in progress.each(range(recipe.model.seed, recipe.model.seed + SEEDS)):
        plain = replace(recipe.model, model_type=ModelType.PLAIN, seed=seed)
        predictor = learner_for(replace(recipe, model=plain))(past, part)
        scores.append(Scores.of(predictor.predict(season).values, season.reported(season.year)))
    return scores


def _importance(forecast: Forecast, progress: Progress) -> dict[str, Floats]:
    """Each feature's importance to the predictor that made the forecast."""
    rng = np.random.default_rng(0)
    season = forecast.season

    def rmse(features: Panel) -> float:
        progress.update()
        predicted = forecast.explanation.predictor.predict(replace(season, features=features)).values
        return Scores.of(predicted, forecast.reported).rmse

    def shuffled(name: str) -> Panel:
        columns = {(held, year): values for held, year, values in season.features.columns()}
        key = (name, None if name in season.features.static else season.year)
        return season.features.like(columns | {key: rng.permutation(columns[key])})

    whole = rmse(season.features)
    return {name: np.array([rmse(shuffled(name)) - whole for _ in range(SHUFFLES)]) for name in forecast.features}


def _correlations(history: Season, name: str, progress: Progress) -> Floats:
    """Pearson's r between the smoothed feature and the yield, across regions, averaged over the last ten years."""
    years = history.yield_years[-10:]
    values = np.column_stack([history.features.column(name, year) for year in years])
    yields = np.column_stack([history.reported(year) for year in years])
    found = []
    for mu, part in progress.each(CORRELATION_MUS.tolist()):
        both = np.stack([smooth(history.graph, values, mu, part).T, yields.T])
        both[:, np.isnan(both).any(axis=0) | np.isnan(values.T)] = np.nan
        first, second = both - known_mean(both)[..., None]
        size = np.sqrt(known_mean(first**2) * known_mean(second**2))
        found.append(known_mean(known_mean(first * second) / np.where(size > 0, size, np.nan)))
    return np.array(found)
