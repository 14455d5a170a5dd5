"""What a fitted model implies: the gaps, the noise, its variance, and the outliers.

See docs/method.md, "Gaps and outliers". Complete values y have the precision matrix R / σ², and their noise is R y.
A hidden value is a gap or an outlier.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...arrays import Bools, Floats
from ...graph.graph import Graph
from ...progress import Progress
from ..solve import conjugate_gradient
from .filters import NoiseFilter

TOLERANCE = 3e-3
MOST_STEPS = 60
# The standard deviation of a normal variable, over its median absolute deviation.
MAD_TO_SD = 1.48
# Real fields have heavy tails. A value is gross when it is improbable and also large beside the field's own spread,
# or when it is so improbable that size does not matter. All are in standard deviations.
IMPROBABLE = 5.0
LARGE = 2.0
IMPOSSIBLE = 12.0
# In a lone field, an outlier must also lie this many times as far out as its neighbours do.
ALONE = 6.0
# Among millions of values some are improbable by chance, so the bar rises until this many are expected.
FALSE_ALARMS = 0.01
# With fewer years than this, a region's own pattern cannot be learned from its other years.
ENOUGH_YEARS = 5
# A column's quantiles are known well enough from this many of its regions, taken evenly.
MOST_REGIONS = 5_000


@dataclass(frozen=True, eq=False)
class Posterior:
    """`completed` is the data with each hidden value at its expectation, and `noise` the noise in that."""

    filter: NoiseFilter
    hidden: Bools
    completed: Floats
    noise: Floats
    progress: Progress

    @classmethod
    def given(cls, filter: NoiseFilter, guess: Floats, hidden: Bools, progress: Progress) -> Posterior:
        """Condition on the values of `guess` that are not hidden. The hidden ones are only a starting point."""
        noise = filter.square(guess)
        if hidden.any():
            guess = guess - solve_hidden(filter, hidden, noise, progress)
            noise = filter.square(guess)
        return cls(filter, hidden, guess, noise, progress)

    def hiding(self, hidden: Bools, observed: Floats) -> Posterior:
        """The posterior with another set of values hidden."""
        if np.array_equal(hidden, self.hidden):
            return self
        expected = self.completed - self.left_out_residuals(self.completed)
        return Posterior.given(self.filter, np.where(hidden, expected, observed), hidden, self.progress)

    def left_out_residuals(self, observed: Floats) -> Floats:
        """Each observed value less what all the other values predict for it: (R y)ᵢ / Rᵢᵢ, unless it is hidden."""
        return np.where(self.hidden, observed - self.completed, self.noise / self.filter.diagonal)

    def draw(self, sigma2: float, rng: np.random.Generator) -> Floats:
        """A random error of the hidden values, with their joint posterior covariance."""
        perturbation = self.filter.root(rng.normal(0, np.sqrt(sigma2), self.hidden.shape))
        return solve_hidden(self.filter, self.hidden, perturbation, self.progress)

    def variances(self, sigma2: float, draws: int, rng: np.random.Generator) -> Floats:
        """The variance of each denoised value: σ² (1 - Rᵢᵢ) for complete data, plus simulation for the gaps."""
        signal_share = np.clip(1 - self.filter.diagonal, 1e-6, 1)
        extra = np.zeros(self.hidden.shape)
        for _ in range(draws if self.hidden.any() else 0):
            error = self.draw(sigma2, rng)
            extra += (error - self.filter.square(error)) ** 2 / draws
        # A gap is at least as unsure as it would be were it the only one.
        alone = np.where(self.hidden, sigma2 * signal_share**2 / self.filter.diagonal, 0)
        return sigma2 * signal_share + np.maximum(extra, alone)


def solve_hidden(
    filter: NoiseFilter, hidden: Bools, given: Floats, progress: Progress, own_precision: Floats | None = None
) -> Floats:
    """Solve (R + diag(own_precision)) x = given over the hidden entries, with x zero elsewhere."""

    def in_place(entries: Floats) -> Floats:
        full = np.zeros(hidden.shape)
        full[hidden] = entries[:, 0]
        return full

    own = 0.0 if own_precision is None else own_precision[hidden][:, None]
    diagonal = filter.diagonal[hidden][:, None] + own
    solution, _ = conjugate_gradient(
        lambda entries: filter.square(in_place(entries))[hidden][:, None] + own * entries,
        given[hidden][:, None],
        lambda entries: entries / diagonal,
        TOLERANCE,
        MOST_STEPS,
        progress,
    )
    return in_place(solution)


def thinned(values: Floats) -> Floats:
    """An even sample of the rows; all of them if that would leave a column with few values."""
    sample = values[:: max(len(values) // MOST_REGIONS, 1)]
    return sample if np.isfinite(sample).sum(axis=0).min() > MOST_REGIONS / 5 else values


def robust_spread(values: Floats) -> Floats:
    """Each column's standard deviation, judged by its middle nine tenths. Infinite where those are all alike."""
    low, high = _quantiles(thinned(values), [0.05, 0.95])
    return np.where(high > low, (high - low) / 3.29, np.inf)


def absurd_values(values: Floats) -> Bools:
    """Mark the values so far out, such as a fill value, that they would wreck a first fit."""
    centred = values - _quantiles(thinned(values), [0.5])
    spread = robust_spread(centred)
    far = np.abs(centred) > IMPOSSIBLE * spread
    if values.shape[1] >= ENOUGH_YEARS:
        # Only a region with some value half that far out can be that far from its own median.
        rows = (np.abs(centred) > IMPOSSIBLE / 2 * spread.min()).any(axis=1)
        far[rows] = np.abs(centred[rows] - _quantiles(centred[rows].T, [0.5]).T) > IMPOSSIBLE * spread
    return far


def without_outliers(graph: Graph, posterior: Posterior, observed: Floats, rounds: int) -> Posterior:
    """The posterior that hides the gaps and the values that the others contradict.

    An outlier makes its neighbours look odd too, until it is hidden; so each round judges every value afresh.
    """
    gaps = np.isnan(observed)
    spread = robust_spread(observed)
    improbable = max(IMPROBABLE, -ndtri(FALSE_ALARMS / 2 / observed.size))
    for _ in range(rounds):
        misses, scores = _scores(posterior, observed)
        found = (scores > IMPOSSIBLE) | ((scores > improbable) & (misses > LARGE * spread))
        if observed.shape[1] >= ENOUGH_YEARS:
            # What a region does in most years is its nature.
            found[found.sum(axis=1) > np.maximum(np.sum(~gaps, axis=1) / 2, 1)] = False
        before = posterior
        posterior = posterior.hiding(gaps | found, observed)
        if posterior is before:
            break
    if observed.shape[1] < ENOUGH_YEARS and (posterior.hidden & ~gaps).any():
        # With no other years to go by, a city or a peat bog looks like an outlier. But those lie in rough surroundings.
        scores = _scores(posterior, observed)[1]
        around = np.sqrt(np.fmax(graph.neighbours_mean(scores**2), 1))
        posterior = posterior.hiding(gaps | (posterior.hidden & (scores > ALONE * around)), observed)
    return posterior


def _scores(posterior: Posterior, observed: Floats) -> tuple[Floats, Floats]:
    """The size of each leave-one-out residual, and the same in robust standard deviations of its column."""
    misses = np.where(np.isfinite(observed), np.abs(posterior.left_out_residuals(observed)), np.nan)
    scaled = misses * np.sqrt(posterior.filter.diagonal)
    # The upper quintile and not the median, which is near zero in a field that is flat over half of the map.
    usual = _quantiles(thinned(scaled), [0.8])[0] / 1.28
    # Without the hidden values, or one fill value would lift this floor over every other outlier.
    floor = 1e-3 * np.sqrt(np.mean(np.where(posterior.hidden, 0, scaled) ** 2))
    return misses, scaled / np.fmax(usual, floor + 1e-300)


def _quantiles(values: Floats, levels: list[float]) -> Floats:
    """The quantiles of each column, skipping NaN; NaN for an empty one. Much quicker than `nanquantile`."""
    positions = np.outer(levels, np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)).round().astype(int)
    return np.take_along_axis(np.sort(values, axis=0), positions, axis=0)
