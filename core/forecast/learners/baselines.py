"""What the Automatic model has to beat: the paper's plain XGBoost, the trend line and the historical mean.

See "Plain XGBoost and the baselines" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...arrays import Floats, known_mean
from ...progress import Progress
from ..predictor import Estimate
from ..priors import Priors
from ..season import Season
from ..settings import ModelSettings
from .encoding import Encoder
from .trees import Trees

# Of the yields' standard deviation. A line through one or two years has no residuals to go by.
SMALLEST_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class PlainPredictor:
    """XGBoost on the features, the location and the year. `spread` is the trend line's, as a first guess."""

    centre: float
    scale: float
    encoder: Encoder
    trees: Trees
    spread: float
    hindcasts = None

    @classmethod
    def fit(cls, settings: ModelSettings, priors: Priors, history: Season, progress: Progress) -> PlainPredictor:
        """Trained on every known yield of the history."""
        encoder = Encoder.fit(history, priors)
        centre, scale = history.yield_scale()
        inputs = np.vstack([_plain_inputs(encoder, history.in_year(year)) for year in history.yield_years])
        target = (np.concatenate([history.reported(year) for year in history.yield_years]) - centre) / scale
        parameters = {
            "eta": settings.learning_rate,
            "max_depth": settings.max_depth,
            "subsample": settings.row_share,
            "colsample_bytree": settings.feature_share,
            "seed": settings.seed,
        }
        known = np.isfinite(target)
        trees = Trees.fit(inputs[known], target[known], None, parameters, settings.trees, progress)
        return cls(centre, scale, encoder, trees, LinePredictor.trend(history).spread)

    def predict(self, season: Season) -> Estimate:
        """The yields, by term."""
        trees = self.scale * self.trees.predict(_plain_inputs(self.encoder, season))
        terms = {"mean": np.full(len(trees), self.centre), "trees": trees}
        return Estimate(terms, self.spread * self.encoder.encode(season).widening_for_gaps)

    def patterns(self, season: Season) -> list[Floats]:
        """What a year's errors may follow."""
        return self.encoder.encode(season).patterns


@dataclass(frozen=True, eq=False)
class LinePredictor:
    """Each region's level in `year`, and one slope for all. A region with no history takes its neighbours' level.

    `spread` is the standard deviation of a new yield about its line.
    """

    levels: Floats
    slope: float
    year: int
    spread: float
    hindcasts = None

    @classmethod
    def mean(cls, history: Season) -> LinePredictor:
        """Each region's mean, with no slope."""
        return cls._with_slope(history, 0.0)

    @classmethod
    def trend(cls, history: Season) -> LinePredictor:
        """The slope is the Theil-Sen median, which one drought cannot bend."""
        years = np.array(history.yield_years)
        yields = np.column_stack([history.reported(year) for year in history.yield_years])
        effects = np.zeros(len(years))
        # Regions come and go, so the years' effects are found with each region's own level taken out.
        for _ in range(10):
            effects = np.nanmean(yields - known_mean(yields - effects)[:, None], axis=0)
        slope = float(stats.theilslopes(effects, years)[0]) if len(years) > 1 else 0.0
        return cls._with_slope(history, slope)

    @classmethod
    def _with_slope(cls, history: Season, slope: float) -> LinePredictor:
        year = history.yield_years[-1]
        detrended = history.yields - slope * (np.array(history.features.years) - year)
        levels = known_mean(detrended)
        count = np.isfinite(detrended).sum()
        fitted = np.isfinite(levels).sum()
        variance = np.nansum((detrended - levels[:, None]) ** 2) / max(count - fitted, 1) * (1 + fitted / count)
        return cls(levels, slope, year, max(float(np.sqrt(variance)), SMALLEST_SPREAD * history.yield_scale()[1]))

    def predict(self, season: Season) -> Estimate:
        """The yields, by term."""
        levels = season.graph.filled(season.recalled(self.levels))
        trend = np.full(len(levels), self.slope * (season.year - self.year))
        return Estimate({"region": levels, "trend": trend}, np.full(len(levels), self.spread))

    def patterns(self, season: Season) -> list[Floats]:
        """What a year's errors may follow."""
        return []


def _plain_inputs(encoder: Encoder, season: Season) -> Floats:
    encoded = encoder.encode(season)
    return np.column_stack([encoded.series, encoded.static, encoded.location, np.full(season.graph.size, season.year)])
