"""The Python API of forecasting: train a model, predict with one, or both at once."""

from __future__ import annotations

import datetime
from dataclasses import replace

from ..arrays import Ints
from ..data.calendar import as_day
from ..data.naming.series import series_key
from ..data.observations import Observations
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..graph.graph import Graph, check_same_regions
from ..progress import UNWATCHED, Progress
from .data import places_of
from .forecaster import Forecaster
from .model import YieldModel
from .question import Day, Observed, Question, observations_of
from .recipe import Recipe
from .result import Forecast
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

    >>> train_model(panel, graph, recipe, last_year=2016).last_year
    2016
    """
    observed = observations_of(observations, panel, recipe, (), progress)
    if day := as_day(date):
        before = recipe.calendar.harvest_of(day + datetime.timedelta(days=1)) - 1
        last_year = min(last_year or before, before)
        observed = observed.ended_by(day)
    return YieldModel.unfitted(panel, graph, recipe, last_year, progress, observed).fitted(progress)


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

    >>> forecast_yield(panel, graph, recipe, observations=observations, date="2016-08-01").last_days["rain"]
    datetime.date(2016, 7, 31)
    """
    observed = observations_of(observations, panel, recipe, (), progress)
    model, question = model_and_question(panel, graph, recipe, observed, year, as_of, date, last_year, progress)
    question = replace(question, use_reported=use_reported, coverage=coverage)
    forecast = Forecaster(model).forecast(question, progress.part(0, 0.97))
    return with_all_denoised(forecast, question, progress.part(0.97, 1))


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
    `use_reported`, `coverage` and `progress` are as in `forecast_yield`.

    >>> predict_yield(model, panel, graph, 2019).year
    2019
    """
    observed = observations_of(observations, panel, model.recipe, (), progress)
    question = question_for(model, panel, graph, observed, year, as_of, date, rows, progress)
    return Forecaster(model).forecast(replace(question, use_reported=use_reported, coverage=coverage), progress)


def model_and_question(
    panel: Panel,
    graph: Graph,
    recipe: Recipe,
    observations: Observations,
    year: int | None,
    as_of: int | None,
    date: Day,
    last_year: int | None,
    progress: Progress,
) -> tuple[YieldModel, Question]:
    """A model of the panel's earlier years, and the question of that year."""
    recipe.check(panel, graph)
    panel = recipe.by_harvest(panel)
    last_yield = max(panel.years_of(recipe.yields), default=panel.years[-1])
    question = Question.of(panel, graph, recipe, observations, year, as_of, date, last_yield)
    year = question.year
    if last_year is not None and last_year >= year:
        progress.warn(f"A forecast of {year} cannot train on {last_year}, so training ends before {year}.")
    last_year = min(last_year or year, year - 1)
    return YieldModel.unfitted(panel, graph, recipe, last_year, progress, question.known_observations), question


def question_for(
    model: YieldModel,
    panel: Panel,
    graph: Graph,
    observations: Observations,
    year: int | None,
    as_of: int | None,
    date: Day,
    rows: Ints | None,
    progress: Progress,
) -> Question:
    """A question to a stored model, whose own observations serve for the years that are not given."""
    check_same_regions(panel.ids, graph)
    panel = model.recipe.by_harvest(panel)
    rows = model.match(panel.ids, places_of(graph)) if rows is None else rows
    trained = {series_key(name): name for name in model.observations.series}
    if trained and not observations.series:
        raise InputError(
            f"The model was trained with observations of {first_few(trained.values())}. Give this season's as well."
        )
    if unknown := [name for name in observations.series if series_key(name) not in trained]:
        progress.warn(f"The model was not trained with the series {first_few(unknown)}, so it is left out.")
    given = {
        trained[key]: series for name, series in observations.series.items() if (key := series_key(name)) in trained
    }
    observed = model.observations.take(rows, panel.ids).overlaid(replace(observations, series=given))
    return replace(Question.of(panel, graph, model.recipe, observed, year, as_of, date, model.last_year), rows=rows)


def with_all_denoised(forecast: Forecast, question: Question, progress: Progress) -> Forecast:
    """A series that the year still lacks plays no part in its forecast, but its earlier years were asked for too."""
    recipe = forecast.model.recipe
    past = question.panel.until(question.year)
    chosen = past.only(recipe.denoise)
    known = [*chosen.static, *(name for name, window in chosen.windows.items() if question.knows(window))]
    unused = [name for name in known if name not in forecast.features]
    if not (rest := recipe.denoised(past.only([*unused, *recipe.aids]), question.graph, past.years[0], progress)):
        return forecast
    return replace(forecast, denoised=forecast.denoised.after(rest) if forecast.denoised else rest)
