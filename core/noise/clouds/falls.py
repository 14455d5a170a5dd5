"""The shapes in time that tell a real fall from cloud: a cut grows back slowly, and a loss lasts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Bools, Floats, Ints
from ..settings import CloudPriors
from .seasons import DatedSeasons, runs


@dataclass(frozen=True, eq=False)
class Dips:
    """The values that lie far under one shortly before them and one shortly after, found without a model.

    `found` marks them, and `ceiling` is the highest value within that reach. A dip `leaps` if it ends faster than a
    crop grows. `if_cut` is the chance that only such a dip is cloud, as the region is mown, harvested or flooded.
    """

    found: Bools
    ceiling: Floats
    leaps: Bools
    if_cut: Floats

    @classmethod
    def of(
        cls, seasons: DatedSeasons, values: Floats, neighbours_mean: Callable[[Bools], Floats], priors: CloudPriors
    ) -> Dips:
        before, after = _highest_around(seasons, values, priors, growth=0)
        found = np.minimum(before, after) > values
        drops, leaps = (side > values for side in _highest_around(seasons, values, priors, priors.fastest_growth))
        # Cloud looks the same backwards in time, and neighbours share it. So it makes as many of one as of the other.
        cuts = seasons.pooled((found & drops & ~leaps) * (1 - neighbours_mean(drops)))
        mirrored = seasons.pooled((found & leaps & ~drops) * (1 - neighbours_mean(leaps)))
        ceiling = np.fmax(before, after) + priors.dip_depth * seasons.height
        return cls(found, ceiling, leaps, found * _real_shares(cuts, mirrored, priors)[seasons.of])

    def cloud(self, chances: Floats) -> Floats:
        """The chances of cloud, from those that hold where nothing is cut."""
        return chances + self.if_cut * (self.leaps - chances)


def _highest_around(seasons: DatedSeasons, values: Floats, priors: CloudPriors, growth: float) -> tuple[Floats, Floats]:
    """The highest value shortly before each, and shortly after, less a dip's depth or else the `growth` in between."""
    before, after = np.full((2, *values.shape), np.nan)
    for step in range(1, len(values)):
        days = (seasons.days[step:] - seasons.days[:-step])[:, None]
        near = (days <= priors.dip_days) & (seasons.chains[step:] == seasons.chains[:-step])[:, None]
        if not near.any():
            break
        depths = np.maximum(priors.dip_depth, growth * days)
        np.fmax(before[step:], values[:-step] - depths * seasons.height[step:], out=before[step:], where=near)
        np.fmax(after[:-step], values[step:] - depths * seasons.height[:-step], out=after[:-step], where=near)
    return before, after


def _real_shares(cuts: Floats, mirrored: Floats, priors: CloudPriors) -> Floats:
    """The share of the (seasons, regions) `cuts` that cloud does not explain. 0 if chance explains the map's."""
    count, others = (table.sum(axis=1, keepdims=True) for table in (cuts, mirrored))
    excess = np.maximum(count - others - priors.cut_score * np.sqrt(count + others), 0) / np.maximum(count, 1)
    shares = (cuts - mirrored + priors.region_cuts * excess) / (cuts + priors.region_cuts)
    return np.clip(shares, 0, 1) * (excess > 0)


@dataclass(frozen=True, eq=False)
class Spells:
    """For each chain: its `dates`, and the `longest` run of values that cloud would lower.

    `order` puts each region's known values first within each chain.
    """

    dates: list[slice]
    longest: list[int]
    known: Bools
    order: Ints | None

    @classmethod
    def of(cls, seasons: DatedSeasons, known: Bools, dipped: Bools, priors: CloudPriors) -> Spells:
        chains = runs(seasons.chains)
        shares = np.clip(seasons.mean(dipped * 1.0, known)[:, 0], 1e-9, priors.most_cloud)
        longest = []
        for dates in chains:
            steps = np.diff(seasons.days[dates])
            by_days = priors.spell_days / max(np.median(steps), 1) if len(steps) else 1
            by_chance = np.log(priors.spell_chance) / np.log(shares[dates.start])
            longest.append(max(round(by_days), int(np.ceil(by_chance))))
        order = None if known.all() else np.argsort(2 * seasons.chains[:, None] + ~known, axis=0, kind="stable")
        return cls(chains, longest, known, order)

    def passing_depths(self, anomalies: Floats) -> Floats:
        """How much of each value's fall is too short to be a loss: the morphological closing, less the value.

        A fall at either end of a chain that is not yet long enough has the depth that its one side gives it.
        """
        packed = anomalies
        if self.order is not None:
            packed = np.take_along_axis(np.where(self.known, anomalies, np.inf), self.order, 0)
        closed = np.empty_like(packed)
        for dates, longest in zip(self.dates, self.longest, strict=True):
            padded = np.pad(packed[dates], ((longest, longest), (0, 0)), constant_values=np.inf)
            highest = sliding_window_view(padded, longest + 1, axis=0).max(axis=2)
            closed[dates] = sliding_window_view(highest, longest + 1, axis=0).min(axis=2)
        if self.order is not None:
            np.put_along_axis(closed, self.order, closed.copy(), 0)
        return closed - anomalies
