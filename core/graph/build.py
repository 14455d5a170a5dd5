"""From outlines and similarity fields to the weighted graph. See docs/method.md, "The graph"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from .. import limits
from ..arrays import Floats, Ints
from ..errors import InputError, first_few
from ..progress import UNWATCHED, Progress
from ..reprs import short_repr
from . import neighbours
from .graph import Graph, region_ids
from .outlines import Outlines
from .settings import GraphSettings, Neighbours

ISLAND_LINKS = 2
LOCATION = ("(east)", "(north)")
# M has a few dozen entries; an even sample of this many edges fixes them as well as all edges do.
MOST_METRIC_EDGES = 20_000


@dataclass(frozen=True, eq=False)
class BuiltGraph:
    """What `build_graph` gives: the `graph`, and the learned `metric` M, whose rows `features` names.

    `islands` are the ids of the regions that had no neighbour of their own.
    """

    graph: Graph
    metric: Floats
    features: list[str]
    islands: list[str]

    __repr__ = short_repr


def build_graph(
    ids: Sequence[str],
    outlines: Outlines | Any,
    similarity: Mapping[str, Floats] | Sequence[str] | None = None,
    settings: GraphSettings | None = None,
    progress: Progress = UNWATCHED,
) -> BuiltGraph:
    """Link neighbouring regions, with weights exp(-d' M d) over the standardised `similarity` values and location.

    `ids` and `outlines` hold one entry a region. The latter may be anything that `Outlines.from_shapes` takes, and if
    it is a GeoDataFrame, `ids` and `similarity` may name its columns. Otherwise `similarity` maps names to values, as
    a data frame does. `settings` say which regions are neighbours, and `progress` gets the messages.

    >>> from cropgraph.core import GraphSettings, Neighbours, SampleCounties, build_graph
    >>> sample = SampleCounties()
    >>> soil = {"clay": sample.panel.static["clay_pct"]}
    >>> built = build_graph(sample.ids, sample.outlines, soil, GraphSettings(Neighbours.ROOK))
    >>> built.graph.size, built.features
    (201, ['clay', '(east)', '(north)'])
    """
    if isinstance(ids, str) and hasattr(outlines, "columns"):
        ids = _columns(outlines, ids)[ids]
    values = _similarity_values(similarity, outlines)
    ids = region_ids(ids)
    outlines = outlines if isinstance(outlines, Outlines) else Outlines.from_shapes(outlines)
    settings = settings or GraphSettings()
    limits.REGIONS.check(len(ids))
    if len(ids) < 2 or len(ids) != len(outlines.shapes):
        raise InputError(
            f"A graph needs at least two regions, each with one id and one polygon, but there are {len(ids)} ids and "
            f"{len(outlines.shapes)} polygons. Check the selection and the filter."
        )
    edges = _neighbours(outlines, settings, progress.part(0, 0.7))
    islands = np.setdiff1d(np.arange(len(ids)), edges)
    island_ids = [ids[at] for at in islands.tolist()]
    if island_ids:
        fate = "joined to their nearest regions" if settings.join_islands else "left alone"
        progress.warn(f"Regions with no neighbour ({len(islands):,}), {fate}: {first_few(island_ids)}.")
        if settings.join_islands:
            edges = np.concatenate([edges, neighbours.nearest(outlines.places, ISLAND_LINKS, islands)])
    plain = Graph.from_edges(ids, edges, places=outlines.places)
    names, features = _standardised(plain, outlines, values, progress)
    differences = features[plain.edges[:, 0]] - features[plain.edges[:, 1]]
    metric = learn_metric(differences, settings.trace_bound, progress.part(0.7, 1))
    distances = _squared_distances(differences, metric)
    kept = distances <= settings.threshold
    if settings.join_islands and not kept.all():
        kept[_closest_edges(plain.edges, distances, np.setdiff1d(plain.edges[~kept], plain.edges[kept]))] = True
    weights = np.exp(-np.minimum(distances[kept], settings.threshold))
    graph = Graph(plain.ids, plain.edges[kept], np.maximum(weights, np.finfo(float).tiny), outlines.places)
    progress.info(f"Graph: {graph.size:,} regions, {len(graph.edges):,} edges, {graph.component_count:,} group(s).")
    return BuiltGraph(graph, metric, names, island_ids)


def _similarity_values(similarity: Any, frame: Any) -> Mapping[str, Floats]:
    if similarity is None:
        return {}
    return similarity if hasattr(similarity, "items") else _columns(frame, similarity)


def _columns(frame: Any, names: Sequence[str]) -> dict[str, Any]:
    names = [names] if isinstance(names, str) else list(names)
    held = list(getattr(frame, "columns", ()))
    if lacking := [name for name in names if not isinstance(name, str) or name not in held]:
        remedy = f"It has {first_few(held, 20)}." if held else 'Give a GeoDataFrame, or values as in {"clay": values}.'
        raise InputError(f"There is no column {first_few(lacking)} in the outlines. {remedy}")
    return {name: frame[name] for name in names}


def _neighbours(outlines: Outlines, settings: GraphSettings, progress: Progress) -> Ints:
    if settings.neighbours == Neighbours.NEAREST:
        return neighbours.nearest(outlines.places, settings.k)
    if settings.neighbours == Neighbours.DISTANCE:
        return neighbours.within(outlines.places, settings.distance or _least_connecting_distance(outlines))
    width = outlines.typical_width()
    if settings.snap is None:
        tolerance = min(1 / outlines.metres_per_unit, width / 1000)
    else:
        tolerance = max(settings.snap / outlines.metres_per_unit, width * 1e-9)
    return neighbours.contiguous(outlines.shapes, tolerance, settings.neighbours == Neighbours.ROOK, progress)


def _least_connecting_distance(outlines: Outlines) -> float:
    """The least distance that gives every region a neighbour."""
    return float(outlines.places.distances(*neighbours.nearest(outlines.places, 1).T).max()) * (1 + 1e-6)


def _standardised(
    plain: Graph, outlines: Outlines, similarity: Mapping[str, Floats], progress: Progress
) -> tuple[list[str], Floats]:
    columns = {}
    for name, given in similarity.items():
        try:
            values = np.asarray(given, dtype=float).reshape(plain.size)
        except (TypeError, ValueError):
            raise InputError(f'The similarity "{name}" must hold a number for each of {plain.size} regions.') from None
        known = values[np.isfinite(values)]
        if not len(known) or known.min() == known.max():
            progress.warn(
                f'The similarity field "{name}" is {"constant" if len(known) else "empty"}, so it is dropped.'
            )
        else:
            columns[name] = plain.filled((values - known.mean()) / known.std())
    location = outlines.places.planar()
    location = location - location.mean(axis=0)
    # One scale for both axes, or a long, thin study area would be squeezed into a square.
    location /= np.sqrt(np.mean(location**2)) or 1
    return [*columns, *LOCATION], np.column_stack([*columns.values(), location])


def _closest_edges(edges: Ints, distances: Floats, regions: Ints) -> Ints:
    """For each of `regions`, the position of its edge of least distance."""
    order = np.argsort(distances, kind="stable")
    nodes, first = np.unique(edges[order], return_index=True)
    return order[first[np.isin(nodes, regions)] // 2]


def _squared_distances(differences: Floats, metric: Floats) -> Floats:
    """d' M d for each row d."""
    return np.maximum(np.einsum("ek,ek->e", differences @ metric, differences), 0)


def learn_metric(differences: Floats, trace_bound: float, progress: Progress = UNWATCHED) -> Floats:
    """The PSD M with trace(M) <= `trace_bound` that minimises Σ x' L(M) x, the features being the signals x.

    That sum is Σ |d|² exp(-d' M d) over edges. It is convex and falls as M grows, so the bound is met exactly.
    M = `trace_bound` A A' / |A|² covers all such matrices and has no false minima, so L-BFGS needs no constraint on A.
    """
    differences = differences[:: -(-len(differences) // MOST_METRIC_EDGES) or 1]
    size = differences.shape[1]
    energy = np.einsum("ek,ek->e", differences, differences)
    if not energy.any():
        return np.eye(size) * trace_bound / size

    def metric_of(root: Floats) -> Floats:
        return trace_bound * (root @ root.T) / np.sum(root**2)

    def objective(flat: Floats) -> tuple[float, Floats]:
        progress.update()
        root = flat.reshape(size, size)
        metric = metric_of(root)
        terms = energy * np.exp(-_squared_distances(differences, metric)) / energy.sum()
        slope = -(differences.T * terms) @ differences
        gradient = 2 * (trace_bound * slope @ root - np.sum(slope * metric) * root) / np.sum(root**2)
        return float(terms.sum()), gradient.ravel()

    found = optimize.minimize(
        objective, np.eye(size).ravel(), jac=True, method="L-BFGS-B", options={"ftol": 1e-14, "gtol": 1e-9}
    )
    return metric_of(found.x.reshape(size, size))
