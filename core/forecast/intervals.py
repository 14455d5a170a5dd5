"""Prediction intervals from the errors made on whole held-out years."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..arrays import Floats
from ..errors import InputError

LEVELS = np.linspace(0, 1, 201)
# Each further year ahead adds this share of the first year's error variance, for the drift of the trend.
DRIFT = 0.15


@dataclass(frozen=True, eq=False)
class Calibration:
    """`quantiles` are those of |error| / spread at `LEVELS`. `freedom` says how well the years pin their size down."""

    years: list[int]
    rmse: Floats
    quantiles: Floats
    freedom: float

    @classmethod
    def fit(cls, years: Sequence[int], errors: Sequence[Floats], spreads: Sequence[Floats]) -> Calibration:
        """Each year counts the same, however many regions reported in it."""
        sizes = [np.abs(error / spread)[np.isfinite(error)] for error, spread in zip(errors, spreads, strict=True)]
        weights = np.concatenate([np.full(len(size), 1 / len(size) / len(sizes)) for size in sizes])
        pooled = np.concatenate(sizes)
        order = np.argsort(pooled)
        quantiles = np.interp(LEVELS, np.cumsum(weights[order]) - weights[order] / 2, pooled[order])
        rmse = np.sqrt([np.nanmean(error**2) for error in errors])
        return cls(list(years), rmse, quantiles, _freedom(np.array([np.mean(size**2) for size in sizes])))

    def half_width(self, coverage: float, years_ahead: int = 1) -> float:
        """The quantile, widened as Student's t widens the normal, since a few years only sample all possible years."""
        check_coverage(coverage)
        # Past the 95th percentile a few years hold too few errors to go by alone, so the normal tail is a floor.
        seen = np.interp([coverage, min(coverage, 0.95)], LEVELS, self.quantiles)
        normal = stats.norm.ppf((1 + np.array([coverage, min(coverage, 0.95)])) / 2)
        widening = stats.t.ppf((1 + coverage) / 2, self.freedom) * np.sqrt(1 + DRIFT * (years_ahead - 1))
        return float(np.max(seen / normal) * widening)


def bounds(predicted: Floats, half_width: Floats, past_yields: Floats) -> tuple[Floats, Floats, Floats]:
    """The forecast and its interval's two ends. What has never been negative is not forecast to be."""
    floor = 0.0 if np.nanmin(past_yields) >= 0 else -np.inf
    predicted = np.maximum(predicted, floor)
    return predicted, np.maximum(predicted - half_width, floor), predicted + half_width


def check_coverage(coverage: float) -> None:
    if not 0 < coverage < 1:
        raise InputError(f"The coverage must lie between 0 and 1, but it is {coverage:g}. For 90%, give 0.9.")


def _freedom(mean_squares: Floats) -> float:
    """Satterthwaite's degrees of freedom. Errors are shared within a year, so it is the years that count."""
    variation = np.sum((mean_squares / max(mean_squares.mean(), 1e-300) - 1) ** 2)
    # Two years' worth of a prior that mean squares vary by about two thirds of their size.
    return float(2 * len(mean_squares) / ((variation + 2 * 0.45) / (len(mean_squares) + 1)))
