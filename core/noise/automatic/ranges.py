"""The scale on which a field is denoised, and the values that it can take.

See docs/method.md, "Shares, rain, areas and counts".
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, known_mean
from ...graph.graph import Graph
from ..results import Cleaned, Flag
from .posterior import IMPOSSIBLE, absurd_values, robust_spread, thinned

# From this share of equal values at one end of the range, the end is a state of its own, such as no rain.
LEAST_POINT_MASS = 0.05
# A point mass further from all other values than this many of their standard deviations is a fill value, not a bound.
DETACHED = 2.0
# A zero among this share of zeros is no accident. One among counts of two and three is.
SURROUNDED = 0.5
# A root is taken only of a field as skewed as an exponential is, or nearly.
SKEWED = 1.5
ROOTS = np.array([1, 0.5, 0.25])
# Fewer values show no shape.
LEAST_VALUES = 30


@dataclass(frozen=True, eq=False)
class ValueRange:
    """What a field's values are like. It is denoised as value ** `power`.

    `point_masses` are bounds that many values sit on. A value there is `pinned` if its surroundings agree.
    """

    power: float
    point_masses: tuple[float, ...]
    pinned: Bools

    @classmethod
    def of(cls, graph: Graph, values: Floats, keep_units: bool) -> ValueRange:
        """Find the scale and the bounds of a (regions, years) table. With `keep_units`, no root is taken."""
        known = thinned(values)
        known = known[np.isfinite(known)]
        pinned = np.zeros(values.shape, dtype=bool)
        if len(known) < LEAST_VALUES:
            return cls(1.0, (), pinned)
        low, high = np.quantile(known, [LEAST_POINT_MASS / 5, 1 - LEAST_POINT_MASS / 5])
        point_masses = tuple(float(end) for end in dict.fromkeys((low, high)) if _is_bound(known, end))
        for bound in point_masses:
            on_bound = np.where(np.isnan(values), np.nan, values == bound)
            always = (known_mean(on_bound) == 1)[:, None] & (values.shape[1] > 1)
            pinned |= (values == bound) & (always | (graph.neighbours_mean(on_bound) >= SURROUNDED))
        power = 1.0 if keep_units or low < 0 else _variance_stabilising_power(graph, values, known)
        return cls(power, point_masses, pinned)

    def columns(self, which: Bools) -> ValueRange:
        return replace(self, pinned=self.pinned[:, which])

    def scaled(self, values: Floats) -> Floats:
        """The values on the scale for denoising."""
        return values if self.power == 1 else np.sign(values) * np.abs(values) ** self.power

    def absurd(self, values: Floats) -> Bools:
        """Mark the scaled values that are so far out that they must be kept out of every fit."""
        if not self.point_masses:
            return absurd_values(values)
        # A year that is nearly all zeros has no spread of its own to judge by.
        free = values[np.isfinite(values) & ~np.isin(values, self.scaled(np.array(self.point_masses)))]
        if len(free) < LEAST_VALUES:
            return np.zeros(values.shape, dtype=bool)
        return np.abs(values - np.median(free)) > IMPOSSIBLE * robust_spread(free[:, None])

    def restored(self, cleaned: Cleaned, given: Floats) -> Cleaned:
        """Bring a scaled result back to the field's units, and clip it to the range of the unflagged values."""
        believed = np.isfinite(given) & (cleaned.flags == Flag.NONE)
        if not believed.any():
            believed = np.isfinite(given)
        if self.power != 1:
            cleaned = self._unscaled(cleaned, given, believed & ~self.pinned)
        values = np.clip(cleaned.values, given[believed].min(), given[believed].max())
        return replace(cleaned, values=np.where(believed & self.pinned, given, values))

    def _unscaled(self, cleaned: Cleaned, given: Floats, counted: Bools) -> Cleaned:
        roots = np.maximum(cleaned.values, 0)
        values = roots ** (1 / self.power)
        # Smoothing a root lowers the mean, so each year's total is put back.
        totals = np.sum(values, axis=0, where=counted)
        values *= np.divide(np.sum(given, axis=0, where=counted), totals, out=np.ones(len(totals)), where=totals > 0)

        def stretched(deviations: Floats) -> Floats:
            upper = (roots + deviations) ** (1 / self.power)
            return (upper - np.maximum(roots - deviations, 0) ** (1 / self.power)) / 2

        errors = None if cleaned.errors is None else stretched(cleaned.errors)
        sigma2 = np.mean(stretched(np.sqrt(cleaned.sigma2)) ** 2, axis=0)
        return replace(cleaned, values=values, errors=errors, sigma2=sigma2)


def _is_bound(known: Floats, end: float) -> bool:
    others = known[known != end]
    if not len(others) or len(others) > (1 - LEAST_POINT_MASS) * len(known):
        return False
    spread = others.std()
    return bool(np.abs(others - end).min() <= DETACHED * spread or np.ptp(others) == 0)


def _variance_stabilising_power(graph: Graph, values: Floats, known: Floats) -> float:
    """The root under which neighbours differ as much at high levels as at low ones: 1 - b, if spread ∝ level^b."""
    # Without the extremes, or one fill value would make any field look skewed.
    trimmed = np.clip(known, *np.quantile(known, [0.005, 0.995]))
    if np.mean((trimmed - trimmed.mean()) ** 3) <= SKEWED * trimmed.std() ** 3:
        return 1.0
    first, second = values[graph.edges.T]
    levels = (first + second) / 2
    used = (first > 0) & (second > 0) & (first != second)
    if used.sum() < LEAST_VALUES or np.ptp(levels[used]) == 0:
        return 1.0
    slope = np.polyfit(np.log(levels[used]), np.log(np.abs(first - second)[used]), 1)[0]
    # A fourth root would set zero far apart from one.
    roots = ROOTS[:2] if np.mean(known == 0) > LEAST_POINT_MASS else ROOTS
    return float(roots[np.argmin(np.abs(roots - (1 - slope)))])
