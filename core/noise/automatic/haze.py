"""Which values of a season are hazy. See docs/method.md, "Haze".

Haze multiplies, so all of this works on logarithms. rims.py finds the patches that have a rim.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Floats, Ints, known_mean
from ...graph.graph import Graph
from ...progress import Progress
from .posterior import MAD_TO_SD
from .rims import MOST_LASTING, Maps, least_patch, patches_of, rimmed_haze
from .season_model import roughly_filled

# With fewer regions, no usual step between neighbours can be measured.
LEAST_REGIONS = 20
# The share of values that must be above zero. Water and snow make a few that are not.
POSITIVE = 0.9
# Haze thickens inward, so a patch is on average about this much deeper than its rim.
THICKENING = 1.3
# Months further off than this add nothing to the nearer ones.
REACH = 2
# A few slopes are known well enough from this many edges.
MOST_EDGES = 2_000
# Cauchy weights fall to a half at this many median residuals, so that a rim does not bend the fit.
HALF_WEIGHT = 2.5
REWEIGHTINGS = 2

# Haze without a rim needs this many years, to tell what a month usually does.
LEAST_YEARS = 4
# In logarithms, and in the month's standard deviations. Late sowing makes real dips in June: in fourteen years of
# county MODIS indices the deepest were 0.23, and 3.6 standard deviations.
DEEP = 0.28
IMPROBABLE = 4.0
# The skirt of a patch that its rim has given away needs only this share of that.
SKIRT = 0.5
# A patch reaches as far as its dip exceeds this.
FRINGE = 0.04
# Haze too thin to be found may lie within this many edges of a patch.
UNSEEN_REACH = 2


def find_haze(graph: Graph, cube: Floats, positions: Sequence[int], progress: Progress) -> Bools:
    """Mark the hazy values of a (regions, months, years) cube, whose months lie at these `positions` in the season."""
    positive = cube > 0
    if graph.size < LEAST_REGIONS or positive.sum() <= POSITIVE * np.isfinite(cube).sum():
        return np.zeros(cube.shape, dtype=bool)
    # In a lone map, a city or a lake is just as low and as sharply drawn.
    if cube.shape[2] == 1 and not (np.diff(positions) <= REACH).any():
        return np.zeros(cube.shape, dtype=bool)
    known = np.isfinite(cube)
    # Near zero a logarithm would make much of nothing.
    logs = roughly_filled(graph, np.log(np.maximum(cube, 0.1 * np.median(cube[positive]))))
    clear = logs
    normals = normals_of(clear)
    # Haze in one month blurs the search in the next, so it is repeated with the first finds lifted.
    for _, part in progress.each(range(2)):
        before, after = adjoining_months(np.where(known, clear - normals, 0), positions, REACH, 0)
        residuals = _residuals(graph.edges, logs, clear, normals)
        cubes: list[np.ndarray] = [logs, known, residuals, logs - normals, before, after]
        maps = Maps(*(values.reshape(graph.size, -1) for values in cubes))
        depths = rimmed_haze(graph, maps, part).reshape(cube.shape)
        if not depths.any():
            break
        clear = logs + THICKENING * depths
        normals = normals_of(clear)
    found = depths.reshape(graph.size, -1) > 0
    if found.any():
        # Haze of uneven thickness has thinner parts, whose rims the thicker ones outdid.
        found[:, found.any(axis=0)] |= rimmed_haze(graph, maps.without(found), progress.part(1, 1), are_hazy=True) > 0
    rimmed = found.reshape(cube.shape)
    if cube.shape[2] < LEAST_YEARS:
        return rimmed
    sides = adjoining_months(np.where(known, clear - normals, np.nan), positions, 1, np.nan)
    return rimmed | _rimless_haze(graph, np.where(known, logs - normals, np.nan), np.minimum(*sides), rimmed)


def unseen_depths(graph: Graph, mended: Floats, haze: Bools, positions: Sequence[int]) -> Floats:
    """How much haze may be left in and around the patches of a `mended` cube.

    That is how far a value's anomaly still lies under the adjoining months', beyond what the rest of its map does.
    """
    reached = haze.reshape(graph.size, -1).astype(float)
    for _ in range(UNSEEN_REACH):
        reached += graph.adjacency @ reached
    near = reached.reshape(haze.shape) > 0
    anomalies = mended - normals_of(roughly_filled(graph, mended))
    dips = known_mean(np.stack(adjoining_months(anomalies, positions, REACH, np.nan), axis=-1)) - anomalies
    elsewhere = known_mean(np.moveaxis(np.where(near, np.nan, dips), 0, -1))
    return np.where(near, np.fmax(dips - np.nan_to_num(elsewhere), 0), 0)


def adjoining_months(cube: Floats, positions: Sequence[int], reach: int, otherwise: float) -> tuple[Floats, Floats]:
    """The values of the month before each one, and of the month after, if within `reach` months."""
    before = np.full(cube.shape, float(otherwise))
    after = before.copy()
    near = np.flatnonzero(np.diff(positions) <= reach)
    before[:, near + 1] = cube[:, near]
    after[:, near] = cube[:, near + 1]
    return before, after


def normals_of(cube: Floats) -> Floats:
    """For each value, the median of the same region and month in the other years. Zero if there are none."""
    others = cube.shape[2] - 1
    if not others:
        return np.zeros(cube.shape)
    ordered = np.sort(cube, axis=2)
    middle = []
    for rank in ((others - 1) // 2, others // 2):
        lower = ordered[..., rank, None]
        upper = ordered[..., rank + 1, None]
        middle.append(np.where(cube > lower, lower, upper))
    return (middle[0] + middle[1]) / 2


def _residuals(edges: Ints, logs: Floats, clear: Floats, normals: Floats) -> Floats:
    """r: each map of `logs` less its regression on the normals and on the other months of `clear`, all as cubes.

    The slopes are fitted to the steps between neighbours, since it is a step that gives haze away.
    """
    first, second = edges[:: -(-len(edges) // MOST_EDGES)].T
    months = logs.shape[1]
    residuals = logs.copy()
    for month in range(months):
        around = [other for other in range(months) if 0 < abs(other - month) <= REACH]
        maps = np.concatenate([normals[:, [month, *around]], clear[:, around]], axis=1).transpose(2, 1, 0)
        steps = maps[..., first] - maps[..., second]
        target = (logs[first, month] - logs[second, month]).T[:, None]
        # Iteratively reweighted least squares, for all years at once.
        weighted = steps
        for remaining in range(REWEIGHTINGS, -1, -1):
            gram = weighted @ steps.transpose(0, 2, 1)
            ridge = 1e-3 * np.einsum("yii->y", gram) / gram.shape[1] + 1e-200
            gram += ridge[:, None, None] * np.eye(gram.shape[1])
            slopes = np.linalg.solve(gram, weighted @ target.transpose(0, 2, 1)).transpose(0, 2, 1)
            if remaining:
                misses = np.abs(target - slopes @ steps)
                usual = HALF_WEIGHT * np.median(misses, axis=2, keepdims=True) + 1e-12
                weighted = steps / (1 + (misses / usual) ** 2)
        residuals[:, month] -= (slopes @ maps)[:, 0].T
    return residuals


def _rimless_haze(graph: Graph, anomalies: Floats, adjoining: Floats, rimmed: Bools) -> Bools:
    """Haze without a rim: a deep dip that neither the month before nor the month after shows.

    `anomalies` is (regions, months, years), and `adjoining` has the lower of those two months'. Both are NaN where
    unknown. `rimmed` is the haze found already.
    """
    dips = np.where(rimmed, np.nan, adjoining - anomalies)
    thresholds = np.full((anomalies.shape[1], 1), np.inf)
    for month in range(len(thresholds)):
        known = dips[:, month][np.isfinite(dips[:, month])]
        if len(known) > (LEAST_YEARS - 1) * graph.size / 2:
            thresholds[month] = max(DEEP, IMPROBABLE * MAD_TO_SD * np.median(np.abs(known - np.median(known))))
    depths = (dips / thresholds).reshape(graph.size, -1)
    at_rim = graph.adjacency @ rimmed.reshape(depths.shape).astype(float) > 0
    # The neighbours too, or a few regions that are always erratic would pass for a core.
    cores = np.fmin(depths, graph.neighbours_mean(depths)) > np.where(at_rim, SKIRT, 1)
    # The adjoining months must be near normal.
    cores &= (dips > -(1 - MOST_LASTING) * anomalies).reshape(depths.shape)
    if not cores.any():
        return np.zeros(anomalies.shape, dtype=bool)
    labels, sizes = patches_of(graph.edges, (dips > FRINGE).reshape(depths.shape))
    hazy = np.bincount(labels[cores], minlength=len(sizes)) >= least_patch(graph.size)
    hazy[0] = False
    # It thins out unseen, and its skirt would drag the mending down.
    found = hazy[labels] | (graph.adjacency @ hazy[labels].astype(float) > 0)
    return found.reshape(anomalies.shape) & np.isfinite(anomalies)
