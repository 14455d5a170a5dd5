"""A forecast as a distribution over all regions at once.

    yieldᵢ = fᵢ + dᵢ Q(N(Zᵢ)),    Zᵢ = Λᵢ · F + √(1 − |Λᵢ|²) Oᵢ

Q is the quantile function of an `ErrorLaw`, and N the normal distribution function. The factors F and each region's
own part O are independent and standard normal. See "How regions err together" in docs/yield-model.md.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special, stats

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..reprs import short_repr

# The normal scores at which each law is tabulated. Beyond them lies a chance of 3 in 100,000.
SCORES = np.linspace(-4, 4, 321)
# With this many, chance moves the ends of a total's 90% interval by about 1% of its width.
DRAWS = 4_000
REGIONS_A_BATCH = 500
_BY_REGION = ("centre", "scale", "law_of", "loadings", "falls", "failure_chances")


class ErrorLaw(Protocol):
    """The distribution of (true yield - forecast) / spread."""

    def quantile(self, levels: Floats) -> Floats: ...


@dataclass(frozen=True)
class StudentLaw:
    freedom: float

    def quantile(self, levels: Floats) -> Floats:
        return stats.t.ppf(levels, self.freedom)


@dataclass(frozen=True, eq=False)
class Distribution:
    """Each region's yield is `centre` (f) + `scale` (d) × an error, and is never under `floor`.

    A region's error follows the one of `laws` that `law_of` names. The errors are joined by a Gaussian copula:
    Z = `loadings` (Λ) · F + own part, with independent normal factors F that all regions share, and Z of unit variance.
    With the chance `fall_chance`, all regions together also lose their `falls`. With its own of the `failure_chances`,
    a region loses its whole crop.
    """

    centre: Floats
    scale: Floats
    laws: Sequence[ErrorLaw]
    law_of: Ints
    loadings: Floats
    floor: float = -np.inf
    falls: Floats | None = None
    fall_chance: float = 0.0
    failure_chances: Floats | None = None

    __repr__ = short_repr

    @property
    def point(self) -> Floats:
        """The forecast as one number a region."""
        return np.maximum(self.centre, self.floor)

    def quantile(self, level: float) -> Floats:
        """The yield that each region stays under with this probability."""
        if not 0 < level < 1:
            raise InputError(f"A quantile's level must lie between 0 and 1, but it is {level:g}.")
        errors = np.concatenate([law.quantile(np.array([level])) for law in self.laws])
        yields = self.point + self.scale * errors[self.law_of]
        if self.falls is not None:
            yields[self.falls > 0] = _looked_up(self._fallen_tables, special.ndtri(level))
        if self.failure_chances is not None:
            levels = (level - self.failure_chances) / (1 - self.failure_chances)
            scores = special.ndtri(np.maximum(levels, 1e-9))
            spared = self.point + self.scale * np.choose(
                self.law_of, [_looked_up(each, scores) for each in self._tables]
            )
            yields = np.where(self.failure_chances > 0, (levels > 0) * spared, yields)
        return np.maximum(yields, self.floor)

    def interval(self, coverage: float) -> tuple[Floats, Floats]:
        """The two quantiles that hold the yield between them with this probability, and miss equally often."""
        check_coverage(coverage)
        return self.quantile((1 - coverage) / 2), self.quantile((1 + coverage) / 2)

    def cdf(self, values: ArrayLike) -> Floats:
        """The probability of a yield under each region's value. NaN where that is."""
        values = np.broadcast_to(np.asarray(values, dtype=float), self.centre.shape)
        chances = self._chances_under(values)
        if self.falls is not None:
            chances += self.fall_chance * (self._chances_under(values + self.falls) - chances)
        if self.failure_chances is not None:
            chances += self.failure_chances * (1 - chances)
        return np.where(values <= self.floor, 0.0, chances)

    def draws(self, count: int = DRAWS, seed: int = 0) -> Floats:
        """(regions, count) yields. Each column is one possible year, with the errors that regions share."""
        return np.vstack([yields for _, yields in self.batches(count, seed)])

    def summed_draws(self, weights: sparse.spmatrix, count: int = DRAWS, seed: int = 0) -> Floats:
        """`weights` @ `draws`, without ever holding all the draws."""
        by_region = sparse.csc_matrix(weights)
        sums = np.zeros((by_region.shape[0], count))
        for rows, yields in self.batches(count, seed):
            sums += by_region[:, rows] @ yields
        return sums

    def take(self, rows: Ints) -> Distribution:
        """The distribution of these regions alone."""
        return replace(self, **{name: values[rows] for name, values in self._given(*_BY_REGION).items()})

    def replaced(self, where: Bools, centre: Floats, scale: Floats, law: ErrorLaw) -> Distribution:
        """With another centre, scale and law for some regions."""
        return replace(
            self,
            centre=np.where(where, centre, self.centre),
            scale=np.where(where, scale, self.scale),
            laws=[*self.laws, law],
            law_of=np.where(where, len(self.laws), self.law_of),
        )

    def knowing(self, yields: Floats) -> Distribution:
        """With these yields as certain. Where one is NaN, the region stays as it is."""
        known = np.isfinite(yields)
        doubts = {name: values * ~known for name, values in self._given("scale", "falls", "failure_chances").items()}
        return replace(self, centre=np.where(known, yields, self.centre), **doubts)

    def with_shared_error(self, deviations: Floats) -> Distribution:
        """With one more factor, which moves each region by its own of these standard deviations."""
        if not deviations.any():
            return self
        return self.with_loadings(np.column_stack([self.loadings, deviations / self.scale]))

    def with_loadings(self, loadings: Floats) -> Distribution:
        """With other shared errors, in units of the present scale. Each region's own error stays as it is."""
        deviation = np.sqrt(np.sum(loadings**2, axis=1) + self._own_variance)
        return replace(self, scale=self.scale * deviation, loadings=loadings / deviation[:, None])

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _chances_under(self, values: Floats) -> Floats:
        errors = (values - self.point) / np.maximum(self.scale, np.finfo(float).eps)
        chances = special.ndtr(np.choose(self.law_of, [np.interp(errors, table, SCORES) for table in self._tables]))
        return np.where(self.scale > 0, chances, np.heaviside(errors, 0))

    @cached_property
    def _fallen_tables(self) -> Floats:
        """(scores, regions that may fall): the quantiles of the mixture of a yield with its fall and without."""
        falls = np.zeros(0) if self.falls is None else self.falls
        rows = np.flatnonzero(falls > 0)
        levels = special.ndtr(SCORES)
        tables = np.empty((len(SCORES), len(rows)))
        for column, (row, point) in enumerate(zip(rows, self.point[rows], strict=True)):
            spared = point + self.scale[row] * self._tables[self.law_of[row]]
            yields = np.union1d(spared, spared - falls[row])
            kept, fallen = (np.interp(yields + fall, spared, levels) for fall in (0, falls[row]))
            tables[:, column] = np.interp(levels, kept + self.fall_chance * (fallen - kept), yields)
        return tables

    @cached_property
    def _own_variance(self) -> Floats:
        return np.maximum(1 - np.sum(self.loadings**2, axis=1), 1e-12)

    @cached_property
    def _tables(self) -> list[Floats]:
        return [np.maximum.accumulate(law.quantile(special.ndtr(SCORES))) for law in self.laws]

    def batches(self, count: int, seed: int) -> Iterator[tuple[slice, Floats]]:
        """The rows of `draws`, some regions at a time."""
        rng = np.random.default_rng(seed)
        factors = rng.normal(size=(self.loadings.shape[1], count))
        point = self.point
        # The years that fall are evenly spread over the draws, which is exact and takes no random number.
        has_fallen = np.diff(np.floor(self.fall_chance * np.arange(count + 1)))
        for start in range(0, len(point), REGIONS_A_BATCH):
            rows = slice(start, start + REGIONS_A_BATCH)
            scores = self.loadings[rows] @ factors
            scores += np.sqrt(self._own_variance[rows, None]) * rng.normal(size=scores.shape)
            errors = np.empty_like(scores)
            for number, table in enumerate(self._tables):
                follows = self.law_of[rows] == number
                errors[follows] = _looked_up(table, scores[follows])
            yields = point[rows, None] + self.scale[rows, None] * errors
            if self.falls is not None:
                yields -= self.falls[rows, None] * has_fallen
            if self.failure_chances is not None:
                yields *= rng.random(yields.shape) >= self.failure_chances[rows, None]
            yield rows, np.maximum(yields, self.floor)


def _looked_up(table: Floats, scores: Floats) -> Floats:
    """np.interp over SCORES, without its search, as they are evenly spaced."""
    place = np.clip((scores - SCORES[0]) / (SCORES[1] - SCORES[0]), 0, len(SCORES) - 1)
    below = np.minimum(place.astype(np.int64), len(SCORES) - 2)
    return table[below] + (place - below) * (table[below + 1] - table[below])


def check_coverage(coverage: float) -> None:
    if not 0 < coverage < 1:
        raise InputError(f"The coverage must lie between 0 and 1, but it is {coverage:g}. For 90%, give 0.9.")
