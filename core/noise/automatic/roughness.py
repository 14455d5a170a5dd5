"""How much of what the spectral model takes for noise may be real. See docs/method.md, "Noise or real detail".

The model gives all local differences one variance τ². Noise is alike everywhere, so whatever a neighbourhood, a region
or a single value has more of is real. Each value's own variance is v τ², and the noise is what the quietest v allow.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ...arrays import Bools, Floats
from ...graph.graph import Graph
from .posterior import Posterior

# The grid of the prior's degrees of freedom ν, from very uneven variances to equal ones.
FREEDOMS = np.array([2, 3, 4, 6, 9, 14, 20, 32, 64, 200])[:, None]
# The prior is fitted to this many groups at most, taken evenly.
MOST_GROUPS = 10_000
# The quantile of v that counts as the quietest.
QUIETEST = 0.02


@dataclass(frozen=True, eq=False)
class Roughness:
    """Each value's local variance v, and the variance of the `noise`, both in units of τ²."""

    variances: Floats
    noise: float
    hidden: Bools

    @classmethod
    def of(
        cls, graph: Graph, posterior: Posterior, mended: Bools, tau2: float, residual_share: float | None
    ) -> Roughness:
        """Measure v on the values that are neither hidden nor `mended`, as those are smooth.

        `residual_share` is the v that noise of τ² would have by itself. With None, τ² is known to be the noise.
        """
        hidden = posterior.hidden
        counted = ~hidden & ~mended
        variances = local_variances(graph, posterior.noise**2 / (tau2 * posterior.filter.diagonal), counted)
        if residual_share is None or not counted.any():
            return cls(variances, 1.0, hidden)
        quietest = np.quantile(variances[counted], QUIETEST)
        return cls(variances, min(quietest / residual_share, 1.0), hidden)

    @property
    def noise_shares(self) -> Floats:
        """The share of each value's R y that is taken for noise."""
        # The more of τ² is real, the likelier it is that the quietest values have real detail too.
        return np.minimum(self.noise / self.variances, 1) * (1 + self.noise) / 2

    def errors(self, modelled: Floats, removed: Floats) -> Floats:
        """The variance of each estimate's error, from the `modelled` one, if only that share of R y is `removed`."""
        # The noise may be anything up to τ², so the geometric mean of the two stands for it.
        if_seen = np.sqrt(self.noise) * (1 - removed + removed * modelled)
        # A hidden value lacks its real detail too.
        if_hidden = self.variances * (modelled + 1 - removed)
        return np.where(self.hidden, if_hidden, if_seen)


def local_variances(graph: Graph, squares: Floats, counted: Bools) -> Floats:
    """v, as a factor for the neighbourhood, times one for the region, times one for the value.

    `squares` is (regions, years): the squared residuals over their variance in the model. Only the `counted` are used.
    """
    squares = np.where(counted, squares, 0)
    sums, counts = squares.sum(axis=1), counted.sum(axis=1)
    links = graph.adjacency > 0
    variances = _shrunk_variances(sums + links @ sums, counts + links @ counts)
    if squares.shape[1] > 1:
        variances *= _shrunk_variances(sums / variances, counts)
    of_value = _shrunk_variances((squares / variances[:, None]).ravel(), counted.ravel())
    return variances[:, None] * of_value.reshape(squares.shape)


def _shrunk_variances(sums: Floats, counts: np.ndarray) -> Floats:
    """Each group's variance (ν c + Σ z²) / (ν + n), from the sum of its n squares.

    The prior is a scaled inverse χ², whose ν and c have the greatest marginal likelihood. So groups that differ by
    chance alone all get the same variance.
    """
    held = np.flatnonzero((counts > 0) & (sums > 0))
    if not len(held):
        return np.ones(len(sums))
    sample = held[:: -(-len(held) // MOST_GROUPS)]
    totals, freedoms = sums[sample], FREEDOMS + counts[sample]
    centres = np.full(FREEDOMS.shape, totals.sum() / counts[sample].sum())
    for _ in range(6):
        centres = 1 / np.mean(freedoms / (FREEDOMS * centres + totals), axis=1, keepdims=True)
    priors = FREEDOMS * centres
    terms = gammaln(freedoms / 2) - gammaln(FREEDOMS / 2) + FREEDOMS / 2 * np.log(priors)
    best = np.argmax(np.sum(terms - freedoms / 2 * np.log(priors + totals), axis=1))
    return (priors[best] + sums) / (FREEDOMS[best] + counts)
