"""What the Automatic model has to beat: the paper's plain XGBoost, the trend line and the historical mean.

See "Plain XGBoost and the baselines" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...progress import Progress
from ..predictor import Estimate
from ..priors import Priors
from ..season import Season
from ..settings import ModelSettings
from .encoding import Encoder
from .lines import Lines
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
    """A line through each region's yields. `spread` is the standard deviation of a new yield about its line."""

    lines: Lines
    spread: float
    hindcasts = None

    @classmethod
    def mean(cls, history: Season) -> LinePredictor:
        """Each region's mean, with no slope."""
        return cls._of(history, Lines.with_slope(history, 0.0))

    @classmethod
    def trend(cls, history: Season) -> LinePredictor:
        """With one slope for all."""
        return cls._of(history, Lines.fit(history))

    @classmethod
    def _of(cls, history: Season, lines: Lines) -> LinePredictor:
        rises = lines.slope * (np.array(history.features.years) - lines.year)
        count = np.isfinite(history.yields).sum()
        fitted = np.isfinite(lines.levels).sum()
        squares = np.nansum((history.yields - rises - lines.levels[:, None]) ** 2)
        variance = squares / max(count - fitted, 1) * (1 + fitted / count)
        return cls(lines, max(float(np.sqrt(variance)), SMALLEST_SPREAD * history.yield_scale()[1]))

    def predict(self, season: Season) -> Estimate:
        """The yields, as one term."""
        return Estimate({"trend": self.lines.for_season(season)}, np.full(season.graph.size, self.spread))

    def patterns(self, season: Season) -> list[Floats]:
        """What a year's errors may follow."""
        return []


def _plain_inputs(encoder: Encoder, season: Season) -> Floats:
    encoded = encoder.encode(season)
    return np.column_stack([encoded.series, encoded.static, encoded.location, np.full(season.graph.size, season.year)])
