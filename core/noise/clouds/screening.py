"""Each value's chance p of being cloud, and what lay under it. The curves and the chances are found in turns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from ...arrays import Bools, Floats, Ints, known_mean
from ...data.observations import DatedSeries
from ...graph.graph import Graph, order_by_place
from ...progress import Progress
from ..indices import UNSEEN_SHARE
from ..results import Cleaned, Flag
from ..settings import CloudPriors
from . import curves
from .falls import Dips, Spells
from .seasons import DatedSeasons

_TINY = 1e-12
# Of the season's height. A series that repeats itself exactly would otherwise have no variance at all.
_LEAST_DEVIATION = 1e-3
# Cloud can bring a value anywhere down to zero. Over bare ground and water, by this share of the season's height.
_LEAST_REACH = 0.3
# In standard deviations. A neighbour that is further off tells no more of this region.
_FURTHEST_NEIGHBOUR = 4.0
# The whole map's clear values weigh this share of a region's neighbours, and count for half when there are so few.
_FEW_NEIGHBOURS = 0.15
_FEW_REGIONS = 2.0


@dataclass(frozen=True, eq=False)
class _NeighbourMeans:
    """`shares` is the adjacency with rows that add up to 1, or to 0 for an island."""

    shares: sparse.csr_matrix

    @classmethod
    def of(cls, graph: Graph) -> _NeighbourMeans:
        # The weights were learned for the similarity fields and not for the sky, so they are softened.
        soft = graph.adjacency.power(0.25)
        return cls(sparse.diags(1 / np.maximum(soft @ np.ones(graph.size), np.finfo(float).tiny)) @ soft)

    def sum(self, values: Floats | Bools, reach: int = 1) -> Floats:
        """The weighted mean over the neighbours, taken `reach` times."""
        sums = self.shares @ values.T
        for _ in range(reach - 1):
            # A fifth stays put, or a grid would be summed like a chessboard.
            sums = 0.8 * (self.shares @ sums) + 0.2 * sums
        return np.ascontiguousarray(sums.T)


def without_clouds(
    series: DatedSeries, harvests: Ints, graph: Graph, causal: bool, priors: CloudPriors, progress: Progress
) -> Cleaned:
    """A vegetation index with its cloud lifted and its gaps filled. `harvests` are those of its periods.

    If `causal`, each season is cleaned as it would be without the later ones.
    """
    middles = series.first.astype(np.int64) + (series.lengths - 1) / 2
    given = np.where(series.weights > 0, series.values, np.nan).T
    days = np.maximum.accumulate(middles)
    seasons = DatedSeasons.of_values(days, np.maximum.accumulate(harvests), given, causal, priors)
    is_wild = np.abs(given) > priors.wildest * seasons.height
    search = _CloudSearch(seasons, np.ascontiguousarray(np.where(is_wild, np.nan, given)), series, graph, priors)
    for number, _ in progress.each(range(priors.rounds)):
        # The kernel and the pattern take longest to learn, and settle first.
        search.fit_curves(is_thorough=number % 3 == 0)
        search.find_clouds()
    if causal:
        search.suspect_latest_falls()
    flags = np.select([is_wild, ~search.known, search.cloud >= 0.5], [Flag.OUTLIER, Flag.FILLED, Flag.HAZE])
    sigma2 = np.median(search.noise, axis=1)
    return Cleaned(search.cleaned.T, search.errors().T, flags.T, sigma2, search.kernel[1][:, 0])


class _CloudSearch:
    """The state of the search. `weights` are the chances that values are clear, and `cleaned` has no gap."""

    def __init__(
        self, seasons: DatedSeasons, given: Floats, series: DatedSeries, graph: Graph, priors: CloudPriors
    ) -> None:
        self._seasons = seasons
        self._priors = priors
        self.known = np.isfinite(given)
        self._values = np.nan_to_num(given)
        self._neighbours = _NeighbourMeans.of(graph)
        self._known_neighbours = self._neighbours.sum(self.known) + _TINY
        self._sample = seasons.sample(self.known, order_by_place(graph), min(priors.sampled_regions, graph.size))
        self._valid, self._mask_factor = _valid_shares(seasons, series, priors)
        self._dips = Dips.of(seasons, given, self._mean_around, priors)
        dipped = self._dips.cloud(self._dips.found.astype(float)) > 0.5
        self._spells = Spells.of(seasons, self.known, dipped, priors)
        self.cloud = 0.95 * dipped
        self._weights = self.known - self.cloud
        self.cleaned = _first_guess(seasons, np.where(dipped, np.nan, given), graph)
        self._scales: Floats | None = None

    def fit_curves(self, is_thorough: bool) -> None:
        """Fit the expected value m and its standard deviation s, from each region's other dates."""
        seasons, weights = self._seasons, self._weights * self._valid
        normals = curves.normals(seasons, self.cleaned, weights, self._sample, self._priors)
        self._anomalies = self._values - normals
        if is_thorough:
            self.kernel = curves.likeliest_kernel(seasons, self._anomalies, weights, self._sample, self._priors)
        anomalies, self._unexplained = curves.left_out(seasons, self._anomalies, weights, *self.kernel)
        self._expected = normals + anomalies
        if is_thorough:
            self._likeness = self._likeness_of_patterns()
        self._residuals = (self._values - self._expected) * self.known
        variances = self._unexplained + self.kernel[1]
        self._scales = self._learned_scales(self._residuals**2 / variances)
        self._deviations = np.sqrt(self._scales * variances)
        self.noise = self._scales * self.kernel[1]

    def find_clouds(self) -> None:
        """Update the chance p of cloud, and from it the weights and the cleaned values."""
        priors = self._priors
        scores = self._residuals / self._deviations
        reach = np.maximum(self._expected, _LEAST_REACH * self._seasons.height)
        if_cloud = special.expit(-1.7 * (scores + priors.thinnest)) / reach
        if_clear = sum(self._clear_densities(scores**2)) / self._deviations
        if_cloud *= self._pattern_odds() * self._mask_factor * self.known

        def chance(prior: Floats) -> Floats:
            return prior * if_cloud / (prior * if_cloud + (1 - prior) * if_clear + np.finfo(float).tiny)

        share = np.clip(self._seasons.mean(self.cloud, self.known), priors.least_cloud, priors.most_cloud)
        nearby = self._mean_around(chance(share))
        cloud = chance(share + priors.neighbours_share * np.maximum(nearby - share, 0))
        # g: a fall is a loss if under a quarter of its depth passes, and may be cloud if over half does.
        passing = self._spells.passing_depths(self._anomalies) / np.maximum(-self._residuals, _TINY * reach)
        self._may_pass = np.clip(4 * passing - 1, 0, 1)
        self.cloud = self._dips.cloud(cloud * self._may_pass)
        self._weights += (1 - priors.damping) * (self.known - self.cloud - self._weights)
        self._under = self._expected + self._deviations * self._from_neighbours(scores)
        self._mend()

    def suspect_latest_falls(self) -> None:
        """Give a sharp fall in a season's last value at least even odds of cloud, since losses are rare too."""
        priors = self._priors
        least = np.maximum(priors.sharp_fall * np.abs(self._expected), priors.sharp_score * self._deviations)
        is_last = np.zeros(self.known.shape, dtype=bool)
        for span in self._seasons.spans:
            is_last[span] = np.cumsum(self.known[span][::-1], axis=0)[::-1] == 1
        self.cloud = np.maximum(self.cloud, 0.5 * self._may_pass * (is_last & (self._residuals < -least)))
        self._mend()

    def errors(self) -> Floats:
        """The standard deviation of the mixture of a clear value and a mended one, widened for what is missed."""
        priors = self._priors
        hidden = np.where(self.known, self.cloud, 1)
        lifts = np.maximum(self._under - self._values, 0)
        within = (1 - hidden) * self.noise / self._valid + hidden * self._deviations**2
        # A gap's neighbours in time may be as uncertain as itself, so the heavy tail counts too.
        within *= 1 + priors.stray_share * (priors.stray_width**2 - 1)
        between = hidden * (1 - hidden) * lifts**2
        thin = (self.cleaned - self._under) ** 2 + (UNSEEN_SHARE * self.cloud * lifts) ** 2
        # Where the other dates tell little, the curve itself may follow cloud.
        chance = priors.missed_cloud * self._seasons.mean(self.cloud, self.known) * self._unexplained * self.known
        missed = chance * np.fmax(self._dips.ceiling - self.cleaned, 0) ** 2
        return np.sqrt(within + between + thin + missed)

    def _mend(self) -> None:
        lifts = self.cloud * np.maximum(self._under - self._values, 0)
        self.cleaned = np.where(self.known, self._values + lifts, self._under)

    def _clear_densities(self, squares: Floats) -> tuple[Floats, Floats]:
        """The two terms of a clear score's density: for an ordinary value, and for one that strays."""
        share, width = self._priors.stray_share, self._priors.stray_width
        # The floor keeps a value that is far too high from having no explanation at all.
        ordinary, stray = (np.exp(np.maximum(squares * (-0.5 / variance), -300)) for variance in (1, width**2))
        return ordinary * ((1 - share) / np.sqrt(2 * np.pi)), stray * (share / width / np.sqrt(2 * np.pi))

    def _learned_scales(self, squares: Floats) -> Floats:
        """The variance v: one factor for the whole, one for the region and one for the time of year."""
        seasons, priors, weights = self._seasons, self._priors, self._weights
        least = (_LEAST_DEVIATION * seasons.height) ** 2
        scales = self._scales
        if scales is None:
            # Cloud is not yet found, but cannot have raised a value. A normal's mean size is √(2/π) deviations.
            scales = np.pi / 2 * seasons.mean(np.sqrt(squares), self._residuals > 0) ** 2 + least
        ordinary, stray = self._clear_densities(squares / scales)
        squares = weights * squares * (ordinary + stray / priors.stray_width**2) / (ordinary + stray)
        totals, counts = (seasons.pooled(table) for table in (squares, weights))
        whole = totals.sum(axis=1, keepdims=True) / (counts.sum(axis=1, keepdims=True) + _TINY)
        regional = ((totals + priors.region_values * whole) / (counts + priors.region_values))[seasons.of] + least
        held = np.maximum(self.known.sum(axis=1), 1)
        totals, counts = (seasons.around(table.sum(axis=1) / held) for table in (squares / regional, weights))
        return regional * ((totals + priors.month_dates) / (counts + priors.month_dates))[:, None]

    def _mean_around(self, values: Floats | Bools) -> Floats:
        """The mean over each region's known neighbours, of values that are 0 in the gaps."""
        return self._neighbours.sum(values) / self._known_neighbours

    def _contrasts_of(self, values: Floats) -> Floats:
        return (values - self._mean_around(values * self.known)) * self.known

    def _likeness_of_patterns(self) -> Floats:
        """r: the correlation, around each region, of the given and the expected contrasts between neighbours."""
        given, expected = self._contrasts_of(self._values), self._contrasts_of(self._expected)
        products, *sizes = (
            self._neighbours.sum(terms, self._priors.pattern_reach)
            for terms in (given * expected, given**2, expected**2)
        )
        return products / np.sqrt(sizes[0] * sizes[1] + np.finfo(float).tiny)

    def _pattern_odds(self) -> Floats:
        """b: the odds of cloud from the map, where it hides the contrasts between neighbours. The slope is learned."""
        mean, priors, likeness = self._seasons.mean, self._priors, self._likeness
        cloudy = self.known - self._weights
        if_clear, if_cloud = mean(likeness, self._weights), mean(likeness, cloudy)
        share = mean(cloudy, self.known)
        variance = mean(likeness**2, self.known) - share * if_cloud**2 - (1 - share) * if_clear**2
        # With no cloud to learn from, the pattern is no evidence.
        slope = np.minimum(if_cloud - if_clear, 0) / np.maximum(variance, 1e-3) * share / (share + priors.least_cloud)
        most = priors.most_pattern_evidence
        return np.exp(np.clip(slope * (likeness - (if_clear + if_cloud) / 2), -most, most))

    def _from_neighbours(self, scores: Floats) -> Floats:
        """βz̄: the score that the clear neighbours' scores foretell, by a regression that is learned on clear values."""
        mean, weights = self._seasons.mean, self._weights
        scores = np.clip(scores, -_FURTHEST_NEIGHBOUR, _FURTHEST_NEIGHBOUR)
        clear = self._neighbours.sum(weights)
        theirs = self._neighbours.sum(weights * scores) / (clear + _FEW_NEIGHBOURS)
        slope = np.clip(mean(scores * theirs, weights) / (mean(theirs**2, weights) + _TINY), 0, 1 + _FEW_NEIGHBOURS)
        # The map helps with gaps only. Where cloud was found, much that passes for clear is under thinner cloud.
        of_map = np.sum(weights * scores, axis=1, keepdims=True) / (weights.sum(axis=1, keepdims=True) + _FEW_REGIONS)
        return slope * (theirs + ~self.known * of_map * _FEW_NEIGHBOURS / (clear + _FEW_NEIGHBOURS))


def _valid_shares(
    seasons: DatedSeasons, series: DatedSeries, priors: CloudPriors
) -> tuple[Floats | float, Floats | float]:
    """Each valid share over its region's best that season, and what a mask has left of the odds of cloud."""
    if series.valid is None:
        return 1.0, 1.0
    valid = np.ascontiguousarray(series.weights.T)
    best = np.array([valid[span].max(axis=0) for span in seasons.spans])[seasons.of]
    shares = valid / np.maximum(best, _TINY)
    is_masked = seasons.mean(1 - shares, series.has_row.T & (best > 0)) > priors.masked_share
    shares = np.where(valid > 0, shares, 1)
    # A mask misses the thin edges of the clouds that it finds.
    return shares, np.where(is_masked, np.maximum(priors.missed_by_mask, 1 - shares), 1)


def _first_guess(seasons: DatedSeasons, values: Floats, graph: Graph) -> Floats:
    """Fill each gap with its date's mean, plus its region's (or else its neighbours') offset in that season."""
    means = np.nan_to_num(known_mean(values))[:, None]
    known = np.isfinite(values)
    counts = seasons.sums(known)
    offsets = seasons.sums(np.nan_to_num(values - means)) / np.where(counts > 0, counts, np.nan)
    return np.where(known, values, means + graph.filled(offsets.T).T[seasons.of])
