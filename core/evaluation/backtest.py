"""Forecasting past years, each from the years before it, beside simpler methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas

from ..arrays import Floats, known_mean, known_rms
from ..data.dates.cells import as_day
from ..data.observations import Observations
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..forecast.cutting import Day, Observed, observations_of, season_of
from ..forecast.forecaster import Forecaster
from ..forecast.learners.baselines import LinePredictor
from ..forecast.model import YieldModel
from ..forecast.predictor import Learner
from ..forecast.recipe import Recipe
from ..forecast.result import Forecast
from ..forecast.season import Season, years_later
from ..forecast.settings import COVERAGE, ModelType
from ..forecast.succession import succession_of
from ..forecast.training import FEWEST_YEARS, check_enough_years
from ..graph.graph import Graph
from ..noise.results import Denoised
from ..progress import UNWATCHED, Progress
from .scores import Scores

TEST_YEARS = 5


class Contender(Enum):
    """What a backtest compares: the recipe's own forecaster, and three simpler methods on the raw features."""

    FORECASTER = "forecaster"
    PLAIN = "plain XGBoost"
    TREND = "trend"
    MEAN = "historical mean"


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Each contender's `forecasts` of the `years`, with intervals that should hold the share `coverage`.

    `season` is what was known of the last year: at the end of the month `as_of`, or on a day.
    """

    years: list[int]
    forecasts: dict[Contender, list[Forecast]]
    coverage: float
    season: Season

    def __repr__(self) -> str:
        return f"Backtest({first_few(self.years)}; RMSE {self.overall().rmse:.4g})"

    @property
    def as_of(self) -> int | None:
        return self.season.as_of

    @property
    def reported(self) -> Floats:
        """The reported yields, as (regions, years)."""
        return np.column_stack([forecast.reported for forecast in self.forecasts[Contender.FORECASTER]])

    @cached_property
    def predicted(self) -> dict[Contender, Floats]:
        """Each contender's forecasts, as (regions, years)."""
        return {who: np.column_stack([each.predicted for each in made]) for who, made in self.forecasts.items()}

    @cached_property
    def scores(self) -> dict[Contender, list[Scores]]:
        """Each contender's scores, by year."""
        return {who: list(map(scores_of, made)) for who, made in self.forecasts.items()}

    @property
    def denoised(self) -> Denoised | None:
        """The denoised features, up to the last test year."""
        return self.forecasts[Contender.FORECASTER][-1].denoised

    @property
    def errors(self) -> Floats:
        """The forecaster's errors, as predicted minus reported."""
        return self.predicted[Contender.FORECASTER] - self.reported

    def overall(self, contender: Contender = Contender.FORECASTER) -> Scores:
        """The mean of the years' figures."""
        return Scores.mean(self.scores[contender])

    def by_region(self) -> tuple[Floats, Floats, Floats]:
        """The forecaster's RMSE, MAE and bias over the years."""
        return known_rms(self.errors), known_mean(np.abs(self.errors)), known_mean(self.errors)

    def to_frame(self, contender: Contender = Contender.FORECASTER) -> pandas.DataFrame:
        """Every region's forecast and error, indexed by id and year."""
        frames = {forecast.year: forecast.to_frame() for forecast in self.forecasts[contender]}
        return pandas.concat(frames, names=["year"]).swaplevel()


def backtest(
    panel: Panel,
    graph: Graph,
    recipe: Recipe,
    years: Sequence[int] = (),
    *,
    observations: Observed = None,
    date: Day = None,
    coverage: float = COVERAGE,
    as_of: int | None = None,
    progress: Progress = UNWATCHED,
) -> Backtest:
    """Forecast each of `years`, by default the last five with yields, as `forecast_yield` would have.

    `panel`, `graph`, `recipe`, `observations`, `as_of`, `coverage` and `progress` are as there. A `date`, by default
    the observations' last day, stands for that day of every year.

    >>> from cropgraph.core import Contender, Recipe, SampleCounties, backtest
    >>> sample = SampleCounties()
    >>> tested = backtest(sample.panel, sample.graph, Recipe("yield", ["evi_jun"]), [2016], as_of=6)
    >>> tested.forecasts[Contender.FORECASTER]
    [Forecast(2016 as of 2016-06-30; 201 regions)]
    """
    observed = observations_of(observations, panel, recipe, (), progress)
    season, tested = last_season(panel, graph, recipe, observed, years, as_of, date)
    return replayed(season, recipe, tested, coverage, progress)


def last_season(
    panel: Panel,
    graph: Graph,
    recipe: Recipe,
    observations: Observations,
    years: Sequence[int],
    as_of: int | None,
    date: Day,
) -> tuple[Season, list[int]]:
    """What is known of the last test year, and all the test years."""
    recipe.check(panel, graph)
    tested = _years_to_test(panel, recipe, [years] if isinstance(years, int) else years)
    if day := as_day(date) or (None if as_of else observations.last_day):
        day = years_later(day, tested[-1] - recipe.calendar.harvest_of(day))
    return season_of(panel, graph, recipe, observations, tested[-1], as_of, day), tested


def replayed(season: Season, recipe: Recipe, tested: list[int], coverage: float, progress: Progress) -> Backtest:
    """Each contender's forecasts on that season's day of each test year."""
    forecasts: dict[Contender, list[Forecast]] = {who: [] for who in Contender}
    # A test year must not know of boundaries that changed after it.
    eras = [list(years) for _, years in groupby(tested, lambda at: list(succession_of(season.in_year(at)).retired))]
    for years, part in progress.each(eras):
        for who, made in _contest(season.in_year(years[-1]), recipe, years, coverage, part).items():
            forecasts[who] += made
    return Backtest(tested, forecasts, coverage, season)


def _contest(
    season: Season, recipe: Recipe, tested: list[int], coverage: float, progress: Progress
) -> dict[Contender, list[Forecast]]:
    model = YieldModel.unfitted(season, recipe, tested[-1], progress)
    raw = replace(model, recipe=replace(recipe, denoise=()))
    plain = replace(raw, recipe=replace(raw.recipe, model=replace(recipe.model, model_type=ModelType.PLAIN)))
    bare = replace(raw, history=replace(raw.history.only([]), observations=raw.observations.only([])))
    quiet = progress.quiet()
    contenders: dict[Contender, tuple[YieldModel, Learner | None, Progress]] = {
        Contender.FORECASTER: (model, None, progress.part(0, 0.7)),
        Contender.PLAIN: (plain, None, quiet.part(0.7, 0.96)),
        Contender.TREND: (bare, lambda past, _: LinePredictor.trend(past), quiet.part(0.96, 0.98)),
        Contender.MEAN: (bare, lambda past, _: LinePredictor.mean(past), quiet.part(0.98, 1)),
    }
    return {
        who: each_year(Forecaster(own, coverage, learner), season, tested, part)
        for who, (own, learner, part) in contenders.items()
    }


def each_year(forecaster: Forecaster, season: Season, years: Sequence[int], progress: Progress) -> list[Forecast]:
    return [forecaster.forecast(season.in_year(year), part) for year, part in progress.each(years)]


def scores_of(forecast: Forecast) -> Scores:
    return Scores.of(forecast.predicted, forecast.reported, forecast.low, forecast.high)


def _years_to_test(panel: Panel, recipe: Recipe, asked: Sequence[int]) -> list[int]:
    name = recipe.yields
    held = panel.years_of(name)
    if not held:
        raise InputError(f'"{name}" holds no yield. Choose a field that does.')
    if lacking := sorted(set(asked) - set(held)):
        raise InputError(
            f'"{name}" has no yields to test on in {first_few(lacking)}. Choose from {held[0]}-{held[-1]}.'
        )
    tested = sorted(set(asked)) or held[FEWEST_YEARS:][-TEST_YEARS:] or held[-1:]
    check_enough_years([year for year in held if year < tested[0]], name, tested[0])
    return tested
