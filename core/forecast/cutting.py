"""From what a caller gives to a `Season`: which harvest, which day, and the data cut there."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..arrays import Ints
from ..data.calendar import check_month, in_words
from ..data.dates.cells import as_day
from ..data.mixed_periods import continued
from ..data.names import series_key
from ..data.observations import NOTHING_DATED, Observations
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..graph.graph import Graph, check_same_regions
from ..progress import Progress
from ..sources.observation_tables import ObservationTable, read_observations
from .model import YieldModel
from .recipe import Recipe
from .season import Season, places_of

FURTHEST_AHEAD = 10

Observed: TypeAlias = Observations | ObservationTable | Sequence[ObservationTable] | None
Day: TypeAlias = datetime.date | str | None


def season_of(
    panel: Panel,
    graph: Graph,
    recipe: Recipe,
    observations: Observations,
    year: int | None,
    as_of: int | None,
    date: Day,
) -> Season:
    """What is known on the day, for a model that is trained on these very data."""
    recipe.check(panel, graph)
    given = recipe.season(panel, graph, observations)
    return _on_the_day(given, year, as_of, date, max(given.yield_years, default=given.features.years[-1]))


def season_for_model(
    model: YieldModel,
    panel: Panel,
    graph: Graph,
    observations: Observations,
    year: int | None,
    as_of: int | None,
    date: Day,
    rows: Ints | None,
    progress: Progress,
) -> Season:
    """The same for a stored model, whose own observations serve for the years that are not given."""
    check_same_regions(panel.ids, graph)
    rows = model.match(panel.ids, places_of(graph)) if rows is None else rows
    stored = model.history.observations
    trained = {series_key(name): name for name in stored.series}
    if trained and not observations.series:
        raise InputError(
            f"The model was trained with observations of {first_few(trained.values())}. Give this season's as well."
        )
    if unknown := [name for name in observations.series if series_key(name) not in trained]:
        progress.warn(f"The model was not trained with the series {first_few(unknown)}, so it is left out.")
    renamed = {
        trained[key]: series for name, series in observations.series.items() if (key := series_key(name)) in trained
    }
    observed = continued(stored.take(rows, panel.ids), replace(observations, series=renamed), progress)
    given = replace(model.recipe.season(panel, graph, observed), rows=rows)
    return _on_the_day(given, year, as_of, date, model.last_year)


def month_by_month(season: Season) -> list[tuple[int, Season]]:
    """The season at each month's end from its first data, and last as it is, each with its month."""
    calendar = season.calendar
    seen = calendar.in_order(day.month for day in season.period_ends)
    months = calendar.in_order([*(window.month for window in season.features.windows.values()), *seen])
    if not (months or (season.as_of and season.observations.series)):
        raise InputError(
            "A forecast month by month needs observations, or features with a month in their names, such as "
            "evi_jul_2019. Add some, or turn that off."
        )
    # If nothing has come in since a month's end, today's forecast is that month's.
    last = season.as_of or (seen or months)[-1]
    first = months[0] if months else last
    earlier = calendar.in_order(range(1, 13))[calendar.position(first) : calendar.position(last)]
    return [*((month, season.at_end_of(month)) for month in earlier), (last, season)]


def _on_the_day(given: Season, year: int | None, as_of: int | None, date: Day, last_yield: int) -> Season:
    """Fills in the harvest and the day where they are not set, refuses those that the data cannot serve, and cuts."""
    day = as_day(date)
    check_month(as_of, "The month to forecast as of")
    if day and as_of:
        raise InputError(f"Both a date ({day}) and a month to forecast as of ({as_of}) are set. Keep one of them.")
    if year is not None and not (isinstance(year, int | np.integer) and 1000 < year < 3000):
        raise InputError(f"The year to forecast is {str(year)[:80]}. Give a harvest year, such as 2021.")
    fields = given.features
    observed = given.observations.series
    seen = [held for name in fields.series for held in fields.years_of(name)]
    seen += [int(series.harvests(given.calendar).max()) for series in observed.values()]
    if year is None:
        year = given.calendar.harvest_of(day) if day else max(seen, default=last_yield + 1)
    season = replace(given, year=int(year), date=day, as_of=as_of)
    if day:
        _check_day(season, day)
    if seen and year > max(*seen, last_yield) + 1:
        raise InputError(
            f"{year} cannot be forecast: {first_few([*fields.series, *observed])} ends in {max(seen)}. Add that year's "
            "values, or choose an earlier year."
        )
    if not seen and year > last_yield + FURTHEST_AHEAD:
        raise InputError(f"{year} is over {FURTHEST_AHEAD} years past the last yield. Choose an earlier year.")
    if observed and not (day or as_of):
        season = replace(season, date=max(season.period_ends, default=None))
    return season.cut()


def _check_day(season: Season, day: datetime.date) -> None:
    begins = season.calendar.first_day(season.year)
    if day < begins:
        raise InputError(
            f"The date {day} is before the season of {season.year}, which begins on {in_words(begins)}. Correct the "
            "date or the year to forecast, or set the season's first month."
        )
    observations = season.observations
    if not observations.series and not any(window.month for window in season.features.windows.values()):
        return
    if not (days := season.period_ends):
        held = f" The observations end on {observations.last_day}." if observations.series else ""
        raise InputError(
            f"The date {day} is in the season of {season.year}, of which there are no data.{held} Add that season's, "
            "or correct the date."
        )
    if day < min(days):
        raise InputError(
            f"The date {day} is before the season's data: the first of {season.year} end on {in_words(min(days))}. "
            "Choose a later date."
        )


def observations_of(
    given: Observed, panel: Panel, recipe: Recipe, zones: Sequence[str | None], progress: Progress
) -> Observations:
    """Whatever a caller gave, for the panel's regions. Refuses the yield among them."""
    if given is None:
        return Observations(panel.ids, {})
    found = given if isinstance(given, Observations) else read_observations(given, panel.ids, zones, progress=progress)
    if tuple(found.ids) != tuple(panel.ids):
        raise InputError("The observations must hold the panel's regions in the same order. Read them with its ids.")
    if leaks := [name for name in found.series if series_key(name) == series_key(recipe.yields)]:
        raise InputError(
            f'The series {first_few(leaks)} of the observations is the yield "{recipe.yields}" itself, which would '
            "leak the answer into the forecast. Name the other series to use."
        )
    if not (found.series or recipe.features):
        raise InputError(NOTHING_DATED)
    return found.usable()
