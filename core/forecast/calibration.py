"""The size, the skew and the sharing of a predictor's errors, from those that it made on whole held-out years.

    yield = f + d λ √(2ψ) T where T < 0, and f + d λ √(2(1 − ψ)) T elsewhere,    T ~ Student's t

f is the forecast and d its spread. See "The size of an error" and "How regions err together" in docs/yield-model.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import optimize, stats

from ..arrays import Floats, known_mean, known_rms
from ..graph.places import Places
from .distribution import ErrorLaw
from .learners.terms import Basis, spread_out
from .priors import Priors


class Uncertainty(Protocol):
    """What the held-out years showed of a predictor's errors."""

    @property
    def years(self) -> Sequence[int]: ...

    @property
    def rmse(self) -> Floats:
        """The regions' RMSE in each of `years`."""

    @property
    def errors_by_year(self) -> dict[int, Floats]:
        """Predicted minus reported, by training region."""

    @property
    def record(self) -> dict[int, Floats]:
        """The same for every year that was forecast, also those too old to bear on the intervals."""

    def law(self, years_ahead: int) -> ErrorLaw: ...

    def loadings(self, places: Places) -> Floats:
        """(regions, factors). The inner product of two rows is the correlation of those regions' errors."""


@dataclass(frozen=True, eq=False)
class SkewedLaw:
    """Student's t with one scale below its median and another above."""

    freedom: float
    down: float
    up: float

    def quantile(self, levels: Floats) -> Floats:
        """The error that is not exceeded with each probability."""
        return stats.t.ppf(levels, self.freedom) * np.where(levels < 0.5, self.down, self.up)


@dataclass(frozen=True, eq=False)
class Calibration:
    """`errors` (predicted minus reported) and the predictor's `spreads` d are (regions, years) for held-out `years`.

    A spread is the predictor's own estimate of an error's standard deviation. It rests on all the training years, and
    the held-out ones correct it. A year counts the same however many regions reported in it. `earlier` holds the errors
    of the years before those.
    """

    years: list[int]
    errors: Floats
    spreads: Floats
    places: Places
    priors: Priors
    earlier: dict[int, Floats] = field(default_factory=dict)

    @property
    def rmse(self) -> Floats:
        """The regions' RMSE in each of `years`."""
        return known_rms(self.errors.T)

    @property
    def errors_by_year(self) -> dict[int, Floats]:
        """Predicted minus reported in the latest years, by training region."""
        return dict(list(self.record.items())[-min(self.priors.held_out_years, len(self.years)) :])

    @property
    def record(self) -> dict[int, Floats]:
        """The same with the earlier years."""
        return self.earlier | dict(zip(self.years, self.errors.T, strict=True))

    def law(self, years_ahead: int = 1) -> SkewedLaw:
        """The distribution of (true yield - forecast) / spread."""
        scale = self._scale * np.sqrt(1 + self.priors.yearly_drift * (years_ahead - 1))
        down = scale * np.sqrt(2 * self._shortfall_share) * self._memory
        up = scale * np.sqrt(2 * (1 - self._shortfall_share))
        return SkewedLaw(self.priors.error_freedom, float(down), float(up))

    def loadings(self, places: Places) -> Floats:
        """Λ: a factor for the whole year, and smooth ones for areas."""
        year_share, area_share = self._shares
        areas = self._area_factors(places)
        return np.column_stack([np.full(len(areas), np.sqrt(year_share)), np.sqrt(area_share) * areas])

    @cached_property
    def _standardised(self) -> Floats:
        return self.errors / self.spreads

    @cached_property
    def _sizes(self) -> Floats:
        """S: each year's mean of |error| / spread, which one wild yield moves less than a mean square."""
        return np.maximum(known_mean(np.abs(self._standardised.T)), 1e-12)

    @cached_property
    def _recency(self) -> Floats:
        weights = 0.5 ** ((self.years[-1] - np.array(self.years)) / self.priors.error_half_life)
        return weights / weights.sum()

    @cached_property
    def _scale(self) -> float:
        """λ: the errors' mean size, shrunk towards the prior on a log scale, and widened for what stays unknown of it.

        A scale whose logarithm has variance v gives errors whose variance is exp(2 v) times that at its median.
        """
        priors = self.priors
        excess = np.log(self._recency @ self._sizes / priors.error_size)  # X
        sampling_variance = priors.yearly_size_deviation**2 * (self._recency @ self._recency)  # Vs
        freedom = priors.error_size_freedom
        prior_variance = (freedom * priors.error_size_deviation**2 + excess**2) / (freedom + 1)  # Vp
        trust = prior_variance / (prior_variance + sampling_variance)  # B
        size = priors.error_size * np.exp(trust * excess + trust * sampling_variance)
        mean_size_of_t = 2 * stats.t.pdf(0, priors.error_freedom) * priors.error_freedom / (priors.error_freedom - 1)
        return float(priors.margin * size / mean_size_of_t)

    @cached_property
    def _shortfall_share(self) -> float:
        """ψ: how much of the squared error came from yields under their forecast. Old years count in full."""
        squares = known_mean(self._standardised.T**2).sum()
        shortfalls = known_mean(np.maximum(self._standardised, 0).T ** 2).sum()
        found = shortfalls / squares if squares > 0 else self.priors.shortfall_share
        return float(
            _with_prior(found, len(self.years), self.priors.shortfall_share, self.priors.shortfall_share_years)
        )

    @cached_property
    def _memory(self) -> float:
        """By what factor the shortfalls of all the years outweigh those of the latest, which may have been kind."""
        squares = known_mean(np.maximum(self._standardised, 0).T ** 2)
        expected = self._scale**2 * self._shortfall_share * stats.t.var(self.priors.error_freedom)
        has_older = len(squares) > self.priors.held_out_years
        return max(float(np.sqrt(squares.mean() / expected)), 1.0) if has_older else 1.0

    @cached_property
    def _shares(self) -> Floats:
        """θ₁ and θ₂: the year's and an area's share of the variance, from recent errors."""
        guess = np.array([self.priors.year_share, self.priors.area_share])
        rows = np.unique(np.linspace(0, len(self.errors) - 1, self.priors.paired_regions).astype(np.int64))
        errors = self._standardised[rows, -self.priors.held_out_years :]
        variance = known_mean(errors.ravel() ** 2)
        known = np.isfinite(errors).astype(float)
        counts = np.triu(known @ known.T, 1)
        paired = counts > 0
        if not (variance > 0 and paired.any()):
            return guess
        products = (np.nan_to_num(errors) @ np.nan_to_num(errors).T)[paired] / counts[paired] / variance
        factors = self._area_factors(Places(self.places.xy[rows], self.places.geographic))
        design = np.column_stack([np.ones(len(products)), (factors @ factors.T)[paired]])
        root_counts = np.sqrt(counts[paired])
        shares = optimize.nnls(design * root_counts[:, None], products * root_counts)[0]
        return np.asarray(_with_prior(shares / max(shares.sum(), 1), errors.shape[1], guess, self.priors.shares_years))

    def _area_factors(self, places: Places) -> Floats:
        """E(ℓ), whose rows have at most unit length."""
        trained = self.places.planar()
        extent = float(np.sqrt(np.mean(trained**2))) or 1.0
        rank = self.priors.error_area_rank
        basis = Basis.fit(spread_out(trained / extent, 3 * rank), self.priors.error_area_length, rank, rough=True)
        return basis(places.planar(self.places.centre()) / extent)


def _with_prior(found: float | Floats, years: int, guess: float | Floats, prior_years: float) -> float | Floats:
    return (years * found + prior_years * guess) / (years + prior_years)
