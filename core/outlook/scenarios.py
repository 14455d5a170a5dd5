"""The season finished with each earlier year's weather: one fit on a whole season's, and a prediction for each year."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas

from ..arrays import Floats
from ..data.calendar import Window
from ..data.measures import may_be_weather
from ..data.observations import Observations
from ..data.panel import Panel
from ..errors import first_few
from ..forecast.priors import Priors
from ..forecast.result import Forecast
from ..forecast.screening.features import screen_features
from ..forecast.screening.suspects import without_features
from ..forecast.season import Season
from ..forecast.training import FEWEST_YEARS, learner_for
from ..forecast.windows import season_days, windowed, windows_of
from ..progress import Progress
from ..reprs import short_repr

# A year is replayed if it has this share of the weather to come. What it lacks is taken as normal.
ENOUGH_WEATHER = 0.5


@dataclass(frozen=True, eq=False)
class Scenarios:
    """`predicted` is (regions, years): the forecast, were the rest of the weather `series` that of each of `years`.

    With no years, `why_none` says what is needed, and `is_over` whether it is only that no weather is left to come.
    """

    predicted: Floats
    years: list[int] = field(default_factory=list)
    series: list[str] = field(default_factory=list)
    why_none: str | None = None
    is_over: bool = False

    __repr__ = short_repr


def scenarios_of(forecast: Forecast, features: Panel, trained: Season, progress: Progress) -> Scenarios:
    """They are centred on the forecast, so they keep what an official figure or this year's reports have added."""
    season = forecast.season
    none = np.empty((len(forecast.ids), 0))
    fields = forecast.model.history.features.without(forecast.model.superseded).windows.values()
    indices = {*forecast.observations.series, *(window.index for window in fields if window.month)}
    if not (weather := sorted(filter(may_be_weather, indices))):
        return Scenarios(
            none,
            why_none="There are no scenarios, as no feature is weather. Add rain or temperature, as observations or as "
            "monthly fields, through the whole season of each earlier year.",
        )
    to_come = _weather_to_come(forecast, features)
    if not to_come.series:
        return Scenarios(
            none,
            why_none=f"There are no scenarios, as the earlier years hold no {first_few(weather)} from later in the "
            "season than this year does. If the season is not over, add their later months.",
            is_over=True,
        )
    held = np.mean([np.isfinite(values).mean(axis=0) for values in to_come.series.values()], axis=0)
    years = [year for year, share in zip(to_come.years, held, strict=True) if share >= ENOUGH_WEATHER * held.max()]
    whole = season.with_features(features.overlaid(to_come)).with_harvests_of(trained)
    # These regions are the new model's training regions.
    whole = replace(whole, rows=np.arange(season.graph.size), observations=season.observations.only([]))
    history = whole.before(season.year)
    if len(set(years) & set(history.yield_years)) < FEWEST_YEARS:
        return Scenarios(
            none,
            why_none=f"There are no scenarios, as under {FEWEST_YEARS} earlier years have both yields and the rest of "
            "the season's weather in these regions. Add earlier years.",
        )

    predictor = learner_for(forecast.model.recipe)(history, progress.part(0, 0.7))
    finished = []
    for year, _ in progress.part(0.7, 1).each(years):
        replayed = whole.with_columns({name: whole.features.column(name, year) for name in to_come.series})
        finished.append(predictor.predict(replayed).values[forecast.rows])
    moves = np.transpose(finished - np.mean(finished, axis=0))
    moves[forecast.certain] = 0
    predicted = np.maximum(forecast.outcome.point[:, None] + moves, forecast.distribution.floor)
    return Scenarios(predicted, years, sorted({window.index for window in to_come.windows.values()}))


def _weather_to_come(forecast: Forecast, features: Panel) -> Panel:
    """The earlier years' weather in the part of the season that this year has not reached, as features."""
    model = forecast.model
    season = forecast.season
    earlier = features.until(forecast.year - 1)
    observed = forecast.observations.of_harvests(features.calendar, earlier.years)
    dated = windowed(observed, _later_windows(observed, features, model.recipe.priors), earlier)

    stored = model.history.features.without([*model.superseded, *features.series]).until(forecast.year - 1)
    later = [name for name, window in stored.windows.items() if window.month and may_be_weather(window.index)]
    series = {name: season.recalled(stored.series[name]) for name in later}
    both = replace(earlier, years=stored.years, series=series, static={}, windows=stored.windows).overlaid(dated)
    both = without_features(both, screen_features(both))
    return both.only([name for name in both.held_in() if name not in features.series])


def _later_windows(earlier: Observations, features: Panel, priors: Priors) -> dict[str, Window]:
    """Each weather series' windows after this year's last, as the latest year that ran to the usual end had them."""
    calendar = features.calendar
    windows: dict[str, Window] = {}
    for index in filter(may_be_weather, earlier.series):
        series = earlier.series[index]
        first, last = season_days(series, calendar)
        harvests = series.harvests(calendar)
        known = [window.days[1] for window in features.windows.values() if window.index == index and window.days]
        ends = pandas.Series(last).groupby(harvests).max()
        year = int(ends.index[ends >= ends.median()][-1])
        # Weeks drift through the calendar, so a few days more are not yet a rest of the season.
        if ends.median() - max(known, default=-np.inf) > np.median(series.lengths) / 2:
            rest = series.periods((harvests == year) & (first + last > 2 * max(known, default=-np.inf)))
            windows |= windows_of(replace(earlier, series={index: rest}), calendar, year, priors)
    return windows
