"""Which regions are neighbours. Every function gives (pairs, 2) positions, the lower first, each pair once."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import cKDTree

from .. import limits
from ..arrays import Bools, Floats, Ints
from ..progress import UNWATCHED, Progress
from .outlines import Shapes
from .places import EARTH_RADIUS_KM, Places

BATCH = 2_000


def contiguous(shapes: Shapes, tolerance: float, rook: bool = False, progress: Progress = UNWATCHED) -> Ints:
    """Pairs of polygons within `tolerance` of each other; if `rook`, along a border and not just at corners.

    Shared vertices settle nearly every pair by sorting alone. Only polygons with a side that no other polygon
    shares (a coast, a gap, a T-junction) are measured against their surroundings.
    """
    count = len(shapes)
    xy, owner, starts = _vertices(shapes)
    vertex = _labels(xy)
    first = vertex[starts]
    second = vertex[starts + 1]
    lengths = np.hypot(*(xy[starts + 1] - xy[starts]).T)
    side_keys = np.minimum(first, second) * len(xy) + np.maximum(first, second)
    order = np.argsort(side_keys)
    twin = np.flatnonzero(np.diff(side_keys[order]) == 0)
    one = order[twin]
    other = order[twin + 1]
    shared = lengths == 0
    shared[one] = shared[other] = True
    progress.update(0.3)

    if rook:
        ends = np.sort([owner[starts[one]], owner[starts[other]]], axis=0)
        border = sparse.csr_matrix((lengths[one], tuple(ends)), shape=(count, count))
        lower, upper = (border > 2 * tolerance).nonzero()
        known = _keys(lower, upper, count)
    else:
        short = (lengths > 0) & (lengths <= tolerance)
        known = _meeting_at_vertices(owner[starts], first, (first[short], second[short]), count)
    loose = np.unique(owner[starts[~shared]])
    measured = _measured(shapes, loose, known, tolerance, rook, progress.part(0.5, 1))
    return _pairs(np.sort(np.concatenate([known, measured])), count)


def nearest(places: Places, k: int, of: Ints | None = None) -> Ints:
    """Each region (or each one listed in `of`) with its `k` nearest."""
    points = places.cartesian()
    rows = np.arange(len(points)) if of is None else of
    reach = min(k + 1, len(points))
    limits.EDGES.check(len(rows) * (reach - 1) / 2)
    found = cKDTree(points).query(points[rows], k=reach)[1]
    return _pairs(_keys(np.repeat(rows, reach), found.ravel(), len(points)), len(points))


def within(places: Places, kilometres: float) -> Ints:
    """Regions whose centroids are at most `kilometres` apart."""
    points = places.cartesian()
    radius = kilometres
    if places.geographic:
        # The tree measures chords on a sphere; the margin leaves the last word to the ellipsoid.
        radius = 1.01 * 2 * EARTH_RADIUS_KM * np.sin(min(kilometres / (2 * EARTH_RADIUS_KM), np.pi / 2))
    tree = cKDTree(points)
    sample = points[:: max(1, len(points) // 200)]
    limits.EDGES.check((tree.query_ball_point(sample, radius, return_length=True).mean() - 1) * len(points) / 2)
    first, second = tree.query_pairs(radius, output_type="ndarray").T
    close = places.distances(first, second) <= kilometres
    return _pairs(_keys(first[close], second[close], len(points)), len(points))


def _vertices(shapes: Shapes) -> tuple[Floats, Ints, Ints]:
    """Coordinates ring by ring, the polygon that owns each, and the positions at which a side starts."""
    xy, ring = shapely.get_coordinates(shapes, return_index=True)
    last = np.flatnonzero(np.diff(ring, append=-1))
    several = (xy[last] != xy[np.r_[0, last[:-1] + 1]]).any(axis=1)
    owner = ring
    if several.any():
        # Taking polygons apart is slow, so only those with holes or parts are.
        parts, of_part = shapely.get_parts(shapes[several], return_index=True)
        rings, of_ring = shapely.get_rings(parts, return_index=True)
        more_xy, more_ring = shapely.get_coordinates(rings, return_index=True)
        plain = ~several[ring]
        owner = np.concatenate([ring[plain], np.flatnonzero(several)[of_part[of_ring[more_ring]]]])
        xy = np.concatenate([xy[plain], more_xy])
        ring = np.concatenate([ring[plain], more_ring + len(shapes)])
    return xy, owner, np.flatnonzero(np.diff(ring) == 0)


def _labels(xy: Floats) -> Ints:
    """The same number for equal points. A clash of hashes can only split a group, which the measuring mends."""
    bits = (xy + 0.0).view(np.uint64)
    order = np.argsort((bits[:, 0] ^ (bits[:, 0] >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15) + bits[:, 1])
    points = np.ascontiguousarray(xy).view(np.complex128).ravel()[order]
    labels = np.empty(len(xy), dtype=np.int64)
    labels[order] = np.cumsum(np.r_[False, points[1:] != points[:-1]])
    return labels


def _meeting_at_vertices(owner: Ints, vertex: Ints, short_sides: tuple[Ints, Ints], count: int) -> Ints:
    crowds = np.bincount(vertex).astype(float)
    limits.EDGES.check(float((crowds * (crowds - 1))[crowds > 8].sum() / 2))
    owners = sparse.csr_matrix((np.ones(len(owner), dtype=bool), (vertex, owner)), shape=(vertex.max() + 1, count))
    meeting = owners.T.tocsr() @ owners
    if len(short_sides[0]):
        across = owners[short_sides[0]].T.tocsr() @ owners[short_sides[1]]
        meeting = meeting + across + across.T
    first, second = meeting.nonzero()
    upper = first < second
    return np.sort(first[upper].astype(np.int64) * count + second[upper])


def _measured(shapes: Shapes, loose: Ints, known: Ints, tolerance: float, rook: bool, progress: Progress) -> Ints:
    count = len(shapes)
    tree = shapely.STRtree(shapes)
    reach = shapely.box(*(shapely.bounds(shapes[loose]) + tolerance * np.array([-1, -1, 1, 1])).T)
    sample = reach[:: max(1, len(reach) // 50)]
    limits.EDGES.check(tree.query(sample).shape[1] * len(reach) / max(len(sample), 1) / 2)
    rows, others = tree.query(reach)
    keys = _keys(loose[rows], others, count)
    keys = keys[np.append(known, -1)[np.searchsorted(known, keys)] != keys]
    found = [keys[:0]]
    for start, _ in progress.each(range(0, len(keys), BATCH)):
        batch = keys[start : start + BATCH]
        close = shapely.distance(shapes[batch // count], shapes[batch % count]) <= tolerance
        batch = batch[close]
        found.append(
            batch[_share_a_border(shapes[batch // count], shapes[batch % count], tolerance)] if rook else batch
        )
    return np.concatenate(found)


def _share_a_border(first: Shapes, second: Shapes, tolerance: float) -> Bools:
    """Whether each pair has a border. Contact at a corner shrinks to nothing with the tolerance; a border does not."""

    def contact(distance: float) -> Floats:
        def inside(one: Shapes, other: Shapes) -> Floats:
            return shapely.length(shapely.intersection(shapely.boundary(one), shapely.buffer(other, distance)))

        return np.maximum(inside(first, second), inside(second, first))

    return 2 * contact(tolerance) - contact(2 * tolerance) > 2 * tolerance


def _keys(first: Ints, second: Ints, count: int) -> Ints:
    apart = first != second
    return np.unique(np.minimum(first, second)[apart].astype(np.int64) * count + np.maximum(first, second)[apart])


def _pairs(keys: Ints, count: int) -> Ints:
    return np.column_stack(np.divmod(keys, count))
