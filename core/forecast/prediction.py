"""The Python API of forecasting: train a model, predict with one, or both at once."""

from __future__ import annotations

import datetime
from dataclasses import replace

from ..arrays import Ints
from ..data.dates.cells import as_day
from ..data.panel import Panel
from ..graph.graph import Graph
from ..progress import UNWATCHED, Progress
from .cutting import Day, Observed, observations_of, season_for_model, season_of
from .forecaster import Forecaster
from .model import YieldModel
from .recipe import Recipe
from .result import Forecast
from .season import Season
from .settings import COVERAGE


def train_model(
    panel: Panel,
    graph: Graph,
    recipe: Recipe,
    last_year: int | None = None,
    progress: Progress = UNWATCHED,
    *,
    observations: Observed = None,
    date: Day = None,
) -> YieldModel:
    """Denoise, fit and calibrate a model of the `panel`'s yields, on the regions' `graph`, as the `recipe` says.

    It trains on the years up to `last_year`, by default on all that have yields. `observations` are more features: data
    frames or files of dated values, or what `read_observations` gave. With a `date`, it trains only on the seasons
    that were over by that day. `progress` hears the warnings, and may cancel.

    >>> from cropgraph.core import Recipe, SampleCounties, load_model, predict_yield, save_model, train_model
    >>> sample = SampleCounties()
    >>> model = train_model(sample.panel, sample.graph, Recipe("yield", ["evi_jul"]), last_year=2015)
    >>> save_model(model, "simulated.json")
    >>> predict_yield(load_model("simulated.json"), sample.panel, sample.graph, 2016)
    Forecast(2016; 201 regions)
    """
    observed = observations_of(observations, panel, recipe, (), progress)
    recipe.check(panel, graph)
    if day := as_day(date):
        before = recipe.calendar.harvest_of(day + datetime.timedelta(days=1)) - 1
        last_year = min(last_year or before, before)
        observed = observed.ended_by(day)
    season = recipe.season(panel, graph, observed)
    return YieldModel.unfitted(season, recipe, last_year or season.year - 1, progress).fitted(progress)


def forecast_yield(
    panel: Panel,
    graph: Graph,
    recipe: Recipe,
    year: int | None = None,
    *,
    observations: Observed = None,
    date: Day = None,
    last_year: int | None = None,
    use_reported: bool = False,
    coverage: float = COVERAGE,
    as_of: int | None = None,
    progress: Progress = UNWATCHED,
) -> Forecast:
    """Train on the harvests before `year`, and predict it. By default it is the last one that has features.

    `panel`, `graph`, `recipe`, `observations`, `last_year` and `progress` are as in `train_model`. Only what had ended
    by `date` counts, which by default is the observations' last day; or give `as_of`, a month's number, for its end.
    With `use_reported`, the year's reported yields correct the other regions. The intervals hold the share `coverage`.

    >>> from cropgraph.core import Recipe, SampleCounties, forecast_yield
    >>> sample = SampleCounties()
    >>> dated = {"observations": sample.observations, "date": "2016-08-01"}
    >>> forecast = forecast_yield(sample.panel, sample.graph, Recipe("yield", ["clay_pct"]), **dated)
    >>> forecast.last_days["rain"], forecast.distribution.draws(1_000).shape
    (datetime.date(2016, 7, 31), (201, 1000))
    """
    observed = observations_of(observations, panel, recipe, (), progress)
    season = season_of(panel, graph, recipe, observed, year, as_of, date)
    forecaster = Forecaster.trained_on(season, recipe, last_year, coverage, progress)
    forecast = forecaster.forecast(season, progress.part(0, 0.97), use_reported)
    return with_all_denoised(forecast, season, progress.part(0.97, 1))


def predict_yield(
    model: YieldModel,
    panel: Panel,
    graph: Graph,
    year: int | None = None,
    *,
    observations: Observed = None,
    date: Day = None,
    use_reported: bool = False,
    coverage: float = COVERAGE,
    rows: Ints | None = None,
    as_of: int | None = None,
    progress: Progress = UNWATCHED,
) -> Forecast:
    """Forecast one `year` with a `model`. The `panel` and the `observations` need to hold only that season.

    `rows` are the regions' positions in training; by default from `model.match`. `graph`, `date`, `as_of`,
    `use_reported`, `coverage` and `progress` are as in `forecast_yield`. `train_model` has an example.
    """
    observed = observations_of(observations, panel, model.recipe, (), progress)
    season = season_for_model(model, panel, graph, observed, year, as_of, date, rows, progress)
    return Forecaster(model, coverage).forecast(season, progress, use_reported)


def with_all_denoised(forecast: Forecast, season: Season, progress: Progress) -> Forecast:
    """Also denoises the earlier years of a series that this year lacks, and that the forecast did not use."""
    fields = season.features
    known = [*fields.static, *(name for name, window in fields.windows.items() if season.knows(window))]
    unused = season.only([name for name in known if name not in forecast.features])
    if not (rest := forecast.model.recipe.denoised(unused, fields.years[0], progress)):
        return forecast
    return replace(forecast, denoised=forecast.denoised.after(rest) if forecast.denoised else rest)
