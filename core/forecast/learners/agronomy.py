"""What is known of crops before any yield is seen: which weather harms them, and that a greener canopy is a better one.

Each effect is a share of the region's usual yield. See "What agronomy knows" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ...arrays import Bools, Floats, known_mean, known_rms
from ...data.calendar import CropCalendar, Window
from ...data.measures import TEMPERATURES, Weather, is_vegetation, weather_of
from ...data.panel import Panel
from ...data.periods import MEAN_MONTH_DAYS
from ..priors import Priors
from ..season import Season
from .lines import Lines

# In °C: how far each temperature lies under the day's maximum, and the most that it can be over a fortnight.
_BELOW_MAXIMUM = dict(zip(TEMPERATURES, (0.0, 6.0, 12.0), strict=True))
_HOTTEST = 50.0
_HOTTEST_GROUND = 70.0
# In °C. The warmest part of a season varies less than this from year to year.
_MOST_VARIATION = 3.5
# An index that varies by more than this share of its peak is an anomaly or a rank, and no measure of the canopy.
_MOST_CANOPY_VARIATION = 0.4
# Whether each cause is weather: heat, drought, the two together, waterlogging, and greenness.
IS_WEATHER = np.array([True, True, True, True, False])


@dataclass(frozen=True, eq=False)
class Agronomy:
    """Turns a row of series into the day's maximum in °C, the rain and the greenness at each step of the season.

    `temperature`, `rain` and `canopy` are those linear maps, as (series, steps). They are zero at a step that no window
    covers. `to_celsius` is added to the temperature. `water_scale` evens out climates whose rain is erratic.
    """

    temperature: Floats
    to_celsius: float
    rain: Floats
    canopy: Floats
    water_scale: float
    usual_yields: Lines
    priors: Priors

    @classmethod
    def fit(cls, history: Season, series: list[str], priors: Priors) -> Agronomy | None:
        """None if no series is dated temperature, rain or greenness, or if the yields are departures from a trend."""
        by_index = _steps_by_index(history.features, series, priors.steps_a_month)
        if not by_index or np.nanmin(history.yields) < 0:
            return None
        values = np.stack([history.features.series[name] for name in series], axis=-1)
        normals = known_mean(values.transpose(0, 2, 1))[:, None]
        indices = {name: _Index.of(steps, values, normals) for name, steps in by_index.items()}
        blank = np.zeros((len(series), 12 * priors.steps_a_month))
        temperature, to_celsius = _temperature(indices) or (blank, 0.0)
        rain = np.mean(_rains(indices) or [blank], axis=0)
        canopy = np.mean(_canopies(indices, priors.canopy_power) or [blank], axis=0)
        months = (temperature + rain + canopy).reshape(len(series), 12, -1).any(axis=(0, 2))
        if not months.any():
            return None
        first, last = np.flatnonzero(months)[[0, -1]]
        span = np.s_[:, first * priors.steps_a_month : (last + 1) * priors.steps_a_month]
        lines = Lines.fit(replace(history, yields=history.yields / history.yield_scale()[1]))
        usual_yields = replace(lines, slope=priors.gain_at_risk * lines.slope)
        found = cls(temperature[span], to_celsius, rain[span], canopy[span], 1.0, usual_yields, priors)
        return replace(found, water_scale=found._evening_out(values, normals))

    @property
    def reads(self) -> Bools:
        """Whether each series plays a part."""
        return np.sum(self.temperature + self.rain + self.canopy, axis=1) > 0

    def effects(self, season: Season, anomalies: Floats, normals: Floats) -> Floats:
        """(regions, causes, months): what each region gains beside a normal season, in the yields' deviations."""
        by_step = self._effects(anomalies, normals) - self._effects(0 * normals, normals)
        shares = by_step.reshape(*by_step.shape[:2], -1, self.priors.steps_a_month).mean(axis=-1)
        return shares * np.maximum(self.usual_yields.for_season(season), 0)[:, None, None]

    def _effects(self, anomalies: Floats, normals: Floats) -> Floats:
        priors = self.priors
        has_temperature = self.temperature.any(axis=0)
        usual = normals @ self.temperature + self.to_celsius
        warmth = anomalies @ self.temperature
        # A crop that is grown in a hot place is bred, sown and watered for it.
        threshold = np.maximum(priors.heat_threshold, usual - priors.heat_margin)
        heat = has_temperature * _excess(usual + warmth - threshold, priors.heat_softness)
        growth = np.where(has_temperature, special.expit((usual - priors.growing_temperature) / 3), 1)
        has_rain = self.rain.any(axis=0)
        water = self.water_scale * self._water(anomalies, normals)
        dryness = has_rain * _excess(-water, priors.water_softness)
        harms = [
            priors.heat_harm * heat,
            priors.drought_harm * dryness * growth,
            priors.hot_drought_harm * heat * dryness,
            priors.waterlogging_harm * has_rain * _excess(water - priors.overflow, priors.water_softness),
        ]
        # Of a longer run of months, the crop stands in only some.
        months = np.sum(growth * (has_rain | has_temperature), axis=-1, keepdims=True) / priors.steps_a_month
        exposure = priors.growing_months / np.maximum(months, priors.growing_months)
        greenness = priors.canopy_gain * anomalies @ self.canopy
        return np.stack([*(-exposure * harm for harm in harms), greenness], axis=1)

    def _evening_out(self, values: Floats, normals: Floats) -> float:
        """The factor that keeps the soil's water, in the seasons that have rain, from varying more than is usual."""
        has_rain = np.isfinite(values[..., self.rain.any(axis=1)]).any(axis=-1)
        water = self._water(np.nan_to_num(values - normals), np.nan_to_num(normals))[has_rain]
        usual = self.priors.water_deviation
        return float(usual / np.fmax(known_rms(water.ravel()), usual))

    def _water(self, anomalies: Floats, normals: Floats) -> Floats:
        """A leaking bucket: the soil's water beside its normal, as a share of a usual month's rain."""
        priors = self.priors
        usual = np.sum(normals @ self.rain, axis=-1, keepdims=True) / max(self.rain.any(axis=0).sum(), 1)
        inflow = anomalies @ self.rain / np.maximum(usual, 0.1) - priors.evaporation * anomalies @ self.temperature
        kept = np.exp(-1 / (priors.steps_a_month * priors.water_memory))
        return inflow @ np.triu(linalg.toeplitz((1 - kept) * kept ** np.arange(inflow.shape[-1])))


class _Index(NamedTuple):
    """An index's `steps`: each series' share of a step. By series, its `usual` value and its `variation` by year.

    `lowest` and `highest` bound nearly all its values.
    """

    steps: Floats
    usual: Floats
    variation: Floats
    lowest: float
    highest: float

    @classmethod
    def of(cls, steps: Floats, values: Floats, normals: Floats) -> _Index:
        is_own = steps.any(axis=1)
        usual, variance = np.zeros((2, len(steps)))
        usual[is_own] = np.nanmean(values[..., is_own], axis=(0, 1))
        variance[is_own] = np.nanmean((values[..., is_own] - normals[..., is_own]) ** 2, axis=(0, 1))
        return cls(steps, usual, np.sqrt(variance), *np.nanquantile(values[..., is_own], [0.01, 0.99]))

    @property
    def peak(self) -> int:
        """The position of its series with the highest usual value."""
        return int(np.argmax(np.where(self.steps.any(axis=1), self.usual, -np.inf)))


def _steps_by_index(features: Panel, series: list[str], steps_a_month: int) -> dict[str, Floats]:
    """For each dated index, as (series, steps of a year): 1 where one of its windows covers a step's middle.

    A monthly field and a window of observations may cover the same step, and then share it.
    """
    middles = (np.arange(12 * steps_a_month) + 0.5) * MEAN_MONTH_DAYS / steps_a_month
    by_index: dict[str, Floats] = {}
    for row, name in enumerate(series):
        window = features.windows[name]
        first, end = _days(window, features.calendar)
        if (covered := (first <= middles) & (middles < end)).any():
            by_index.setdefault(window.index, np.zeros((len(series), len(middles))))[row] = covered
    return {index: steps / np.maximum(steps.sum(axis=0), 1) for index, steps in by_index.items()}


def _days(window: Window, calendar: CropCalendar) -> tuple[float, float]:
    """The days of the season on which a window begins and ends. NaN for a figure of the whole year."""
    if window.days:
        return window.days[0], window.days[1] + 1
    first = calendar.position(window.month) * MEAN_MONTH_DAYS if window.month else np.nan
    return first, first + MEAN_MONTH_DAYS


def _temperature(indices: dict[str, _Index]) -> tuple[Floats, float] | None:
    """The map to the day's maximum and its offset, from the best index whose unit is plain from its values."""
    for kind, below in _BELOW_MAXIMUM.items():
        for name, index in indices.items():
            if weather_of(name) != kind or "anom" in name.lower():
                continue
            hottest = _HOTTEST_GROUND if "lst" in name.lower() else _HOTTEST
            for factor, zero in ((1, 0), (5 / 9, 32), (1, 273.15), (0.1, 0)):
                is_possible = -10 < factor * (index.highest - zero) + below < hottest
                if is_possible and factor * index.variation[index.peak] < _MOST_VARIATION:
                    return factor * index.steps, below - factor * zero
    return None


def _rains(indices: dict[str, _Index]) -> list[Floats]:
    """The map to each index of rain, as a share of its usual. One with negative values is an anomaly already."""
    rains = [index for name, index in indices.items() if weather_of(name) == Weather.RAIN and index.lowest >= 0]
    return [index.steps / np.mean(index.usual[index.steps.any(axis=1)]) for index in rains if index.usual.any()]


def _canopies(indices: dict[str, _Index], power: float) -> list[Floats]:
    """The map to each vegetation index, as a share of its peak. A thin canopy says more of the sowing date."""
    maps = []
    for name, index in indices.items():
        peak = index.usual[index.peak]
        if is_vegetation(name) and index.variation[index.peak] < _MOST_CANOPY_VARIATION * peak:
            maps.append(index.steps / peak * np.maximum(index.usual[:, None] / peak, 0) ** power)
    return maps


def _excess(values: Floats, softness: float) -> Floats:
    """max(values, 0), rounded off, since a window's mean hides days on either side."""
    return np.maximum(values, 0) + softness * np.log(1 + np.exp(-np.abs(values) / softness))
