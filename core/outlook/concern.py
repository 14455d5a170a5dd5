"""Areas of concern: where the last month was extreme among a region's own earlier years. No yield plays a part."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np
import pandas

from ..arrays import Floats, centred, known_mean, known_rms
from ..data.measures import Weather, is_vegetation, weather_of
from ..data.panel import Panel
from ..forecast.forecaster import STALE_AFTER
from ..forecast.result import Forecast
from .condition import Curve, curves_of

CONCERNS = ("dry", "wet", "hot", "cold", "weak")
# What a kind of weather is a concern for, if it is low (-1) or high (1).
_OF_WEATHER = {
    Weather.RAIN: {"dry": -1, "wet": 1},
    Weather.SOIL_MOISTURE: {"dry": -1, "wet": 1},
    Weather.TEMPERATURE: {"cold": -1, "hot": 1},
    Weather.MAX_TEMPERATURE: {"hot": 1},
    Weather.HEAT: {"hot": 1},
    Weather.MIN_TEMPERATURE: {"cold": -1},
}
RECENT = np.timedelta64(30, "D")
# It is a concern if under this share of the earlier years went as far, and there are enough of them.
RARE = 0.1
FEWEST_YEARS = 5
# A record can be a trifle, as in a dry season's rain. So it must lie this share of the series' spread from normal.
LEAST_DEPARTURE = 0.1


@dataclass(frozen=True, eq=False)
class Concerns:
    """`flags` has a row a region and a column a concern: 1, 0, or NaN if unknown. They rest on data to `last_day`."""

    flags: pandas.DataFrame
    last_day: datetime.date

    @property
    def words(self) -> list[str | None]:
        """Each region's concerns, such as "dry, hot", or None."""
        names = np.array(CONCERNS)
        return [", ".join(names[held]) or None for held in self.flags.to_numpy() == 1]

    @property
    def is_known(self) -> np.ndarray:
        """Whether anything could be told of each region."""
        return self.flags.notna().any(axis=1).to_numpy()


def concerns_of(forecast: Forecast, features: Panel) -> Concerns:
    """Each series is judged by its own last month, unless it stopped long before the others."""
    flags = pandas.DataFrame(np.nan, pandas.Index(forecast.ids, name="id"), CONCERNS)
    ends: list[datetime.date] = []
    latest = max(forecast.season.period_ends, default=datetime.date.min)
    for curve in curves_of(forecast, features):
        end = curve.last.max().item()
        if (latest - end).days > STALE_AFTER or not (signs := _signs(curve.index)):
            continue
        departures = _recent_departures(curve)
        spread = known_rms(centred(curve.values.reshape(len(departures), -1)))
        for concern, sign in signs.items():
            flags[concern] = np.fmax(flags[concern], _is_extreme(sign * departures, LEAST_DEPARTURE * spread))
        ends.append(end)
    return Concerns(flags, max(ends, default=latest))


def _signs(index: str) -> dict[str, int]:
    if is_vegetation(index):
        return {"weak": -1}
    weather = weather_of(index)
    return _OF_WEATHER.get(weather, {}) if weather else {}


def _recent_departures(curve: Curve) -> Floats:
    """(regions, years): the last month's mean departure from normal. NaN for a year that lacks most of it."""
    middles = curve.first + (curve.last - curve.first) // 2
    is_recent = (middles > curve.last.max() - RECENT) | (curve.last == curve.last.max())
    values = curve.values[:, is_recent]
    departures = np.swapaxes(values - known_mean(values[..., :-1])[..., None], 1, 2)
    counts = np.isfinite(departures).sum(axis=2)
    return np.where(2 * counts >= counts[:, -1:], known_mean(departures), np.nan)


def _is_extreme(departures: Floats, least: Floats) -> Floats:
    """1 where the last year is among the highest, 0 where it is not, and NaN where that cannot be told."""
    past, now = departures[:, :-1], departures[:, -1]
    years = np.isfinite(past).sum(axis=1)
    is_extreme = ((past >= now[:, None]).sum(axis=1) < RARE * years) & (now > least)
    return np.where(np.isfinite(now) & (years >= FEWEST_YEARS), is_extreme, np.nan)
