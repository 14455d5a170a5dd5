"""The dates of a series: which make a season, and which seasons may learn from which."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ...data.periods import MEAN_YEAR_DAYS
from ..settings import CloudPriors

MONTHS = 12


@dataclass(frozen=True, eq=False)
class DatedSeasons:
    """`days` ascend, and `of` numbers each one's season. Whatever passes between seasons passes through this class.

    `donors` is (seasons, seasons), and marks in each row the other seasons that its normal is made of. `peers` marks
    those, itself included, that its parameters are learned from. `chains` numbers the runs of dates that are one curve.
    """

    days: Floats
    of: Ints
    heights: Floats
    donors: Bools
    peers: Bools
    chains: Ints

    @classmethod
    def of_values(cls, days: Floats, harvests: Ints, values: Floats, causal: bool, priors: CloudPriors) -> DatedSeasons:
        """Group the dates by harvest, and find which seasons are alike. If `causal`, none learns from a later one."""
        of = np.unique(harvests, return_inverse=True)[1]
        count = of[-1] + 1
        heights = np.array([_height(values[of == season]) for season in range(count)])
        alike = np.abs(np.log(heights[:, None] / heights)) < np.log(priors.unit_ratio)
        allowed = np.tril(alike) if causal else alike
        donors = allowed & ~np.eye(count, dtype=bool)
        held = np.zeros((count, MONTHS))
        np.add.at(held, (of, _months(days)), np.isfinite(values).any(axis=1))
        is_covered = _with_adjoining_months(donors @ held) > 0
        has_normal = np.sum(held * is_covered, axis=1) >= priors.least_cover * np.maximum(held.sum(axis=1), 1)
        # Without a normal the anomaly is the whole curve, which is another thing to learn.
        peers = allowed & (has_normal[:, None] == has_normal)
        goes_on = np.diag(peers, 1) & has_normal[1:]
        return cls(days, of, heights, donors & has_normal[:, None], peers, np.cumsum(np.r_[0, ~goes_on])[of])

    @cached_property
    def spans(self) -> list[slice]:
        """Each season's dates."""
        return runs(self.of)

    @cached_property
    def height(self) -> Floats:
        """The ninth decile of each date's season, as a column."""
        return self.heights[self.of, None]

    def sums(self, by_date: np.ndarray) -> Floats:
        """For each season, the sum over its dates."""
        return self._members @ by_date

    def pooled(self, by_date: np.ndarray) -> Floats:
        """For each season, the sum over its peers' dates."""
        return self.peers @ self.sums(by_date)

    def mean(self, values: np.ndarray, weights: Floats | Bools) -> Floats:
        """For each date, the weighted mean over all regions and its season's peers, as a column. 0 with no weight."""
        totals = self.pooled(np.einsum("ij,ij->i", values, weights))
        return (totals / np.maximum(self.pooled(weights.sum(axis=1)), 1e-12))[self.of, None]

    def around(self, by_date: Floats) -> Floats:
        """For each date, the sum over its peers' other dates in that month, and half of those in the months beside."""
        months = _months(self.days)
        table = np.zeros((len(self.heights), MONTHS))
        np.add.at(table, (self.of, months), by_date)
        return np.maximum(_with_adjoining_months(self.peers @ table)[self.of, months] - by_date, 0)

    def sample(self, known: Bools, order: Ints, count: int) -> Ints:
        """(seasons, count) regions that have values in that season, spread evenly along the `order`."""
        held = [order[regions[order]] if regions.any() else order for regions in self.sums(known) > 0]
        return np.array([regions[np.arange(count) * len(regions) // count] for regions in held])

    @cached_property
    def _members(self) -> sparse.csr_matrix:
        return sparse.csr_matrix((np.ones(len(self.of)), (self.of, np.arange(len(self.of)))))


def runs(labels: Ints) -> list[slice]:
    """The stretches over which ascending labels stay the same."""
    ends = [*np.flatnonzero(np.diff(labels)) + 1, len(labels)]
    return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]


def _height(values: Floats) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, 0.9)) if len(sizes) else 1.0


def _months(days: Floats) -> Ints:
    return (days % MEAN_YEAR_DAYS / MEAN_YEAR_DAYS * MONTHS).astype(np.int64)


def _with_adjoining_months(table: Floats) -> Floats:
    return table + (np.roll(table, 1, axis=1) + np.roll(table, -1, axis=1)) / 2
