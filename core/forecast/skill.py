"""Whether a season's features have told good years from bad, and the forecast for when they have not.

See "Where the features show no skill" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, centred, known_rms
from .explanation import Trend
from .learners.automatic import AutomaticPredictor
from .learners.combination import CombinedPredictor
from .predictor import Estimate, Hindcasts
from .priors import Priors
from .season import Season

# Fewer years than this cannot tell skill from luck.
FEWEST_YEARS = 3
# Features that say nothing still gain or lose about this share of the error by chance.
LEAST_GAIN = 0.03
# The earliest of many held-out years were forecast from few, so the latest may show a skill that all do not.
RECENT_YEARS = 5


def shows_skill(errors: Floats, trend_errors: Floats) -> bool | None:
    """Whether these held-out errors, as (regions, years), are plainly under the trend's. None for too few years."""
    if errors.shape[1] < FEWEST_YEARS:
        return None
    spans = (np.s_[:], np.s_[:, -RECENT_YEARS:])
    return any(_within_regions(errors[span]) < (1 - LEAST_GAIN) * _within_regions(trend_errors[span]) for span in spans)


def _within_regions(errors: Floats) -> float:
    """The RMSE without each region's mean error. Knowing its level is no skill of the season's features."""
    return float(known_rms(centred(errors).ravel()))


@dataclass(frozen=True, eq=False)
class TrendPredictor:
    """The `trend`, plus `sensitivity` times what agronomy expects of the season beyond each region's `usual_effect`.

    The `unskilled` predictor, whose place it takes, still gives the spreads, and the level of a new region.
    """

    trend: Trend
    unskilled: AutomaticPredictor | CombinedPredictor
    sensitivity: float
    usual_effect: Floats
    hindcasts: Hindcasts | None = None

    @classmethod
    def fit(
        cls, trend: Trend, unskilled: AutomaticPredictor | CombinedPredictor, past: Season, priors: Priors
    ) -> TrendPredictor:
        """Fits the sensitivity to the earlier years' departures from the trend, with agronomy's 1 for a prior."""
        years = list(trend.earlier)
        expected = np.column_stack(list(trend.earlier.values()))
        departures = np.column_stack([past.reported(year) for year in years]) - expected
        effects = np.column_stack([unskilled.known_effect(past.in_year(year)) for year in years])
        usual_effect = effects.mean(axis=1)
        effects -= usual_effect[:, None]
        sensitivity = _slope(effects, centred(departures), priors.sensitivity_variance)
        hindcasts = unskilled.hindcasts and unskilled.hindcasts.in_years(years)
        if hindcasts:
            values = np.where(np.isnan(hindcasts.spreads), np.nan, expected + sensitivity * effects)
            hindcasts = replace(hindcasts, values=values)
        return cls(trend, unskilled, sensitivity, usual_effect, hindcasts)

    def predict(self, season: Season) -> Estimate:
        """The yields, by term."""
        estimate = self.unskilled.predict(season)
        trend = estimate.values + season.graph.filled(self.trend.for_season(season) - estimate.values)
        effect = self.unskilled.known_effect(season) - season.graph.filled(season.recalled(self.usual_effect))
        return Estimate({"trend": trend, "agronomy": self.sensitivity * effect}, estimate.spread)

    def patterns(self, season: Season) -> list[Floats]:
        """What a year's errors may follow."""
        return self.unskilled.patterns(season)


def _slope(effects: Floats, departures: Floats, prior_variance: float) -> float:
    """Of (regions, years). Regions err together, so its variance is from how the years differ (the sandwich form)."""
    squares = np.sum(np.isfinite(departures) * effects**2, axis=0)
    products = np.nansum(effects * departures, axis=0)
    if not squares.any():
        return 0.0
    slope = products.sum() / squares.sum()
    variance = np.sum((products - slope * squares) ** 2) / squares.sum() ** 2 * len(squares) / (len(squares) - 2)
    return max(float((prior_variance * slope + variance) / (prior_variance + variance)), 0.0)
