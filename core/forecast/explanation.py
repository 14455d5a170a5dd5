"""What a normal season would give, and how much each series moves the forecast away from that.

See "The trend and the drivers" in docs/yield-model.md.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, known_mean
from ..data.dates.months import with_month
from ..data.panel import Panel
from ..progress import UNWATCHED, Progress
from .learners.automatic import AutomaticPredictor
from .predictor import Predictor
from .priors import Priors
from .season import Season

# The slope is read over this many years, so that a region's last good or bad year has faded from it.
SLOPE_YEARS = 5

FEWEST_YEARS_FOR_DRIFT = 5


@dataclass(frozen=True, eq=False)
class Trend:
    """Each training region's expected yield in `year`, and its rise a year.

    It knows no series, so it is the same in every month of a season, whatever was chosen to forecast from. `earlier`
    holds what the years before each training year expected of it.
    """

    year: int
    levels: Floats
    slopes: Floats
    earlier: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def fit(cls, history: Season, seed: int, priors: Priors, progress: Progress) -> Trend:
        """Fits the Automatic model to the yields and the static features alone."""
        static_only = history.only(list(history.features.static))
        predictor = AutomaticPredictor.fit(seed, priors, static_only, progress)
        first = history.yield_years[-1] + 1

        def expected(year: int) -> Floats:
            return predictor.predict(replace(static_only, year=year)).values

        levels = expected(first)
        slopes = (expected(first + SLOPE_YEARS) - levels) / SLOPE_YEARS
        past = predictor.hindcasts
        # The first year has none before it, and so no hindcast.
        hindcasts = list(zip(past.years[1:], past.values.T[1:], strict=True)) if past else []
        return cls(first, levels, slopes, dict(hindcasts))

    def for_season(self, season: Season) -> Floats:
        """NaN for a new region."""
        return season.recalled(self.levels + self.slopes * (season.year - self.year))


@dataclass(frozen=True, eq=False)
class Normals:
    """By series: each training region's level in `year`, and one drift a year for all.

    The drift matters since fields grow greener as varieties improve, and that belongs to the trend.
    """

    year: int
    levels: dict[str, Floats]
    drifts: dict[str, float]

    @classmethod
    def of(cls, features: Panel, priors: Priors) -> Normals:
        times = np.array(features.years, dtype=float) - features.years[-1]
        drifts = {name: _drift(times, values, priors.drift_half_trust) for name, values in features.series.items()}
        levels = {name: known_mean(values - drifts[name] * times) for name, values in features.series.items()}
        return cls(features.years[-1], levels, drifts)

    def for_season(self, season: Season) -> dict[str, Floats]:
        """A new region's normal is the mean of its own earlier years, or else its neighbours', or else training's."""
        normals = {}
        for name, earlier in season.features.until(season.year - 1).series.items():
            levels = self.levels[name] + self.drifts[name] * (season.year - self.year)
            trained = season.recalled(levels)
            normals[name] = season.filled(np.where(np.isnan(trained), known_mean(earlier), trained), levels)
        return normals


def _drift(times: Floats, values: Floats, half_trust: float) -> float:
    """The least-squares slope of the years' departures, shrunk as far as chance could explain it."""
    departures = known_mean((values - known_mean(values)[:, None]).T)
    held = np.isfinite(departures)
    if held.sum() < FEWEST_YEARS_FOR_DRIFT:
        return 0.0
    centred = times[held] - times[held].mean()
    slope = centred @ departures[held] / (centred @ centred)
    residuals = departures[held] - departures[held].mean() - slope * centred
    variance = residuals @ residuals / (held.sum() - 2) / (centred @ centred)
    return float(slope**3 / (slope**2 + half_trust**2 * variance)) if slope else 0.0


@dataclass(frozen=True, eq=False)
class Explanation:
    """A forecast's trend and drivers. They come from asking its predictor about other seasons, when first read."""

    predictor: Predictor
    normals: Normals
    season: Season
    fit_trend: Callable[[], Trend]
    progress: Progress = UNWATCHED

    @cached_property
    def trend(self) -> Floats:
        """What a normal season would give. A new region's is its forecast at normal, corrected like its neighbours'."""
        return self._at_normal + self.season.graph.filled(self.fit_trend().for_season(self.season) - self._at_normal)

    @cached_property
    def effects(self) -> dict[str, Floats]:
        """Each series' share of the forecast minus the trend.

        A normal season beats the mean one, and the series' earlier years bear on each region's level, so the forecast
        at normal misses the trend. That miss goes to the series by the size of their effects, which keeps their signs
        wherever the season outweighs it.
        """
        effects = self.shapley_values
        total = sum(np.abs(values) for values in effects.values())
        miss = (self._at_normal - self.trend) / np.where(total > 0, total, np.inf)
        return {name: values + miss * np.abs(values) for name, values in effects.items()}

    @property
    def shapley_values(self) -> dict[str, Floats]:
        """They add up to the forecast minus the forecast with every series at its normal.

        The series are switched from normal to actual one by one, in one order and in its reverse. The mean of the two
        steps is the Shapley value wherever series act alone or in pairs (Mayer and Wüthrich, 2025).
        """
        names = sorted(set(self._drivers.values()))
        actual = self._forecast_with(names)
        steps = []
        for order in (names, names[::-1]):
            between = [self._forecast_with(order[:count]) for count in range(1, len(order))]
            steps.append(dict(zip(order, np.diff([self._at_normal, *between, actual], axis=0), strict=False)))
        return {name: (steps[0][name] + steps[1][name]) / 2 for name in names}

    @cached_property
    def _drivers(self) -> dict[str, str]:
        """Each series' driver. The windows of an index within one month are one driver."""
        windows = self.season.features.windows.items()
        return {name: with_month(window.index, window.month) if window.days else name for name, window in windows}

    @cached_property
    def _at_normal(self) -> Floats:
        return self._forecast_with(())

    @cached_property
    def _normals(self) -> dict[str, Floats]:
        return self.normals.for_season(self.season)

    def _forecast_with(self, actual: Collection[str]) -> Floats:
        self.progress.update()
        at_normal = {name: self._normals[name] for name, driver in self._drivers.items() if driver not in actual}
        return self.predictor.predict(self.season.with_columns(at_normal)).values
