"""A straight line through each region's yields, with one slope for all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...arrays import Floats, centred, known_mean
from ..season import Season


@dataclass(frozen=True, eq=False)
class Lines:
    """Each training region's level in `year`, and the rise a year."""

    levels: Floats
    slope: float
    year: int

    @classmethod
    def fit(cls, history: Season) -> Lines:
        """The slope is the Theil-Sen median, which one drought cannot bend."""
        years = np.array(history.yield_years)
        yields = np.column_stack([history.reported(year) for year in history.yield_years])
        effects = np.zeros(len(years))
        # Regions come and go, so the years' effects are found with each region's own level taken out.
        for _ in range(10):
            effects = np.nanmean(yields - known_mean(yields - effects)[:, None], axis=0)
        return cls.with_slope(history, float(stats.theilslopes(effects, years)[0]) if len(years) > 1 else 0.0)

    @classmethod
    def with_slope(cls, history: Season, slope: float) -> Lines:
        year = history.yield_years[-1]
        return cls(known_mean(history.yields - slope * (np.array(history.features.years) - year)), slope, year)

    def for_season(self, season: Season) -> Floats:
        """The lines in the season's year. A region with no history takes its neighbours' level."""
        return season.filled(season.recalled(self.levels), self.levels) + self.slope * (season.year - self.year)


def about_lines(values: Floats, years: Sequence[int]) -> Floats:
    """(regions, years) less each region's level and one least-squares slope for all."""
    times = centred(np.where(np.isfinite(values), years, np.nan))
    departures = centred(values)
    slope = np.nansum(times * departures) / (np.nansum(times**2) + 1e-12)
    return departures - slope * times
