"""The mean squared error of the MAP estimate as a function of μ: exact, as the paper approximates it, and bounded.

MSE(μ) = Σ (1 - φᵢ)² αᵢ² + σ² Σ φᵢ²,   φᵢ = 1 / (1 + μ λᵢ),   αᵢ = vᵢ' x

See docs/method.md, "Clique detection" and "The upper bound".
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..graph.graph import Graph
from ..reprs import short_repr
from .solve import Extremes, full_spectrum

LOG_MU_RANGE = (np.log(1e-8), np.log(1e8))
# The fits are smooth in i, so this many samples sum them as well as a million would.
MOST_TERMS = 2_000


@dataclass(frozen=True, eq=False)
class ErrorCurve:
    """The bias, variance and MSE of smoothing as functions of μ, for noise of the variance `sigma2`.

    `frequencies` are the λ, and `energies` the signal's α² at each. Each entry stands for `repeats` eigenvalues.
    """

    frequencies: Floats
    energies: Floats
    sigma2: float
    repeats: Floats | float = 1.0

    __repr__ = short_repr

    def bias(self, mu: ArrayLike) -> Floats:
        """The squared bias, summed over regions."""
        return np.sum(self.repeats * (1 - self._kept(mu)) ** 2 * self.energies, axis=-1)

    def variance(self, mu: ArrayLike) -> Floats:
        return self.sigma2 * np.sum(self.repeats * self._kept(mu) ** 2, axis=-1)

    def mse(self, mu: ArrayLike) -> Floats:
        return self.bias(mu) + self.variance(mu)

    def gradient(self, mu: float) -> float:
        """d MSE / d μ."""
        terms = 2 * self.frequencies * (mu * self.energies * self.frequencies - self.sigma2) * self._kept(mu) ** 3
        return float(np.sum(self.repeats * terms))

    def best_mu(self) -> float:
        """The minimum, by gradient descent on log μ with a backtracking line search."""
        if self.sigma2 == 0:
            return 0.0
        # The curve flattens at both ends and can dip twice, so the descent starts from the best of a coarse scan.
        scan = np.linspace(*LOG_MU_RANGE, 33)
        at = scan[self.mse(np.exp(scan)).argmin()]
        step = 1.0
        while step > 1e-8:
            downhill = -np.sign(self.gradient(np.exp(at)))
            trial = np.clip(at + step * downhill, *LOG_MU_RANGE)
            if self.mse(np.exp(trial)) < self.mse(np.exp(at)):
                at = trial
            else:
                step /= 2
        return float(np.exp(at))

    def _kept(self, mu: ArrayLike) -> Floats:
        return 1 / (1 + np.multiply.outer(np.asarray(mu, dtype=float), self.frequencies))


def exact_curve(graph: Graph, signal: Floats, sigma2: float) -> ErrorCurve:
    """The exact curves for a known clean `signal` on a `graph`, under noise of the variance `sigma2`.

    It takes a dense eigendecomposition.

    >>> from cropgraph.core import SampleCounties, exact_curve
    >>> sample = SampleCounties()
    >>> curve = exact_curve(sample.graph, sample.panel.static["clay_pct"], sigma2=4.0)
    >>> bool(curve.mse(curve.best_mu()) < curve.mse(0))
    True
    """
    return exact_curves(graph, [signal], sigma2)[0]


def exact_curves(graph: Graph, signals: Iterable[Floats], sigma2: float) -> list[ErrorCurve]:
    """`exact_curve` for several signals, from one eigendecomposition."""
    frequencies, vectors = full_spectrum(graph)
    return [ErrorCurve(frequencies, (vectors.T @ signal) ** 2, sigma2) for signal in signals]


def fitted_curve(extremes: Extremes, signal: Floats, sigma2: float) -> ErrorCurve:
    """The paper's approximation: λᵢ and αᵢ² as exponentials in i through their values at 2 and N."""
    centred = signal - signal.mean()
    # A signal can be orthogonal to an eigenvector, and an exponential cannot pass through zero.
    least = np.maximum(1e-24 * (centred @ centred), np.finfo(float).tiny)
    energies = np.maximum((extremes.vectors.T @ centred) ** 2, least)
    terms = min(extremes.count, MOST_TERMS)
    along = ((np.arange(terms) + 0.5) * extremes.count / terms - 0.5) / max(extremes.count - 1, 1)

    def through(ends: Floats) -> Floats:
        return np.exp((1 - along) * np.log(ends[0]) + along * np.log(ends[1]))

    return ErrorCurve(through(extremes.values), through(energies), sigma2, extremes.count / terms)


@dataclass(frozen=True, eq=False)
class UpperBound(ErrorCurve):
    """Chen and Liu's bound: all of the energy is biased as at λ_N, and all of the noise passes as at λ_2.

    Its frequencies are 0, λ_2 and λ_N, and `noisy` counts the eigenvalues whose noise passes as at each.
    """

    noisy: Floats | float = 1.0

    def variance(self, mu: ArrayLike) -> Floats:
        return self.sigma2 * np.sum(self.noisy * self._kept(mu) ** 2, axis=-1)

    def gradient(self, mu: float) -> float:
        balance = mu * self.energies * self.frequencies - self.sigma2 * self.noisy
        return float(np.sum(2 * self.frequencies * balance * self._kept(mu) ** 3))


def upper_bound(graph: Graph, extremes: Extremes, signal: Floats, sigma2: float) -> UpperBound:
    """A curve that is nowhere below the exact MSE of `signal`."""
    means = np.bincount(graph.components, signal) / np.bincount(graph.components)
    energy = float(np.sum((signal - means[graph.components]) ** 2))
    noisy = np.array([extremes.zeros, extremes.count, 0.0])
    return UpperBound(np.r_[0, extremes.values], np.array([0, 0, energy]), sigma2, noisy=noisy)
