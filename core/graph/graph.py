"""The similarity graph: regions and the weighted edges between them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from .. import limits
from ..arrays import Floats, Ints
from ..data.keys import id_texts
from ..errors import InputError, first_few
from ..reprs import short_repr
from .places import Places

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected graph that is never changed. Make one with `build_graph`, `from_edges` or `from_sparse`.

    `edges` is (edges, 2): positions in `ids`, the lower first, each edge once, sorted. `weights` are positive.
    `places` are where the regions lie, which a forecast needs.

    >>> from cropgraph.core import Graph
    >>> Graph.from_edges(["Adair", "Cass", "Union"], [(0, 1), (0, 2)], [1.0, 0.5]).degrees
    array([1.5, 1. , 0.5])
    """

    ids: Sequence[str]
    edges: Ints
    weights: Floats
    places: Places | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "ids", region_ids(self.ids))

    @classmethod
    def from_edges(
        cls, ids: Sequence[str], edges: ArrayLike, weights: ArrayLike = 1.0, places: Places | None = None
    ) -> Graph:
        """A graph from pairs of positions. Loops and zero weights are dropped; repeats of an edge are averaged."""
        limits.REGIONS.check(len(ids))
        ids = region_ids(ids)
        pairs = np.sort(np.asarray(edges, dtype=np.int64).reshape(-1, 2), axis=1)
        given = np.broadcast_to(np.asarray(weights, dtype=float), len(pairs))
        if len(pairs) and (pairs.min() < 0 or pairs.max() >= len(ids)):
            raise InputError(f"An edge points outside the {len(ids)} regions. Give positions from 0 up.")
        if (bad := ~(np.isfinite(given) & (given >= 0))).any():
            named = first_few(f"{ids[i]} - {ids[j]}" for i, j in pairs[bad])
            raise InputError(f"A weight must be a number, zero or more. Mend or remove the edges {named}.")
        kept = (pairs[:, 0] != pairs[:, 1]) & (given > 0)
        keys, slot = np.unique(pairs[kept, 0] * len(ids) + pairs[kept, 1], return_inverse=True)
        limits.EDGES.check(len(keys))
        mean = np.bincount(slot, given[kept], len(keys)) / np.bincount(slot, minlength=len(keys))
        return cls(ids, np.column_stack(np.divmod(keys, max(len(ids), 1))), mean, places)

    @classmethod
    def from_sparse(
        cls, ids: Sequence[str], matrix: ArrayLike | sparse.spmatrix, places: Places | None = None
    ) -> Graph:
        """A graph from a square weight matrix, sparse or dense. An edge that both halves hold gets their mean."""
        ids = region_ids(ids)
        entries = sparse.coo_matrix(matrix)
        if entries.shape != (len(ids), len(ids)):
            raise InputError(
                f"The matrix has shape {entries.shape}, but there are {len(ids)} ids. Give one for each row."
            )
        entries.sum_duplicates()
        return cls.from_edges(ids, np.column_stack([entries.row, entries.col]), entries.data, places)

    @property
    def size(self) -> int:
        """The number of regions."""
        return len(self.ids)

    @cached_property
    def adjacency(self) -> sparse.csr_matrix:
        """The symmetric weight matrix W."""
        upper = sparse.csr_matrix((self.weights, tuple(self.edges.T)), shape=(self.size, self.size))
        return (upper + upper.T).tocsr()

    @cached_property
    def degrees(self) -> Floats:
        """The sum of each region's weights."""
        return np.asarray(self.adjacency.sum(axis=1)).ravel()

    @cached_property
    def laplacian(self) -> sparse.csr_matrix:
        """L = D - W."""
        return (sparse.diags(self.degrees) - self.adjacency).tocsr()

    @cached_property
    def components(self) -> Ints:
        """For each region, the number of the connected group that it belongs to."""
        return csgraph.connected_components(self.adjacency, directed=False)[1].astype(np.int64)

    @cached_property
    def compact_order(self) -> Ints:
        """An order of the regions that keeps neighbours close in memory."""
        return csgraph.reverse_cuthill_mckee(self.adjacency, symmetric_mode=True)

    @property
    def component_count(self) -> int:
        """The number of connected groups."""
        return int(self.components.max(initial=-1)) + 1

    @property
    def islands(self) -> Ints:
        """Positions of the regions that have no edge."""
        return np.flatnonzero(self.degrees == 0)

    def neighbours_mean(self, values: Floats) -> Floats:
        """The weighted mean of each region's known neighbours, for a column or a matrix. NaN where none is known."""
        known = np.isfinite(values)
        weight = self.adjacency @ known.astype(float)
        return np.where(weight > 0, self.adjacency @ np.where(known, values, 0), np.nan) / np.where(weight, weight, 1)

    def filled(self, values: Floats, reach: int = 10) -> Floats:
        """Values with gaps closed inward from their known neighbours, `reach` steps deep, and then by the mean."""
        values = np.where(np.isfinite(values), values, np.nan)
        for _ in range(reach):
            if not (gaps := np.isnan(values)).any():
                return values
            values = np.where(gaps, self.neighbours_mean(values), values)
        known = np.isfinite(values)
        return np.where(known, values, np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1))

    def subgraph(self, rows: Ints) -> Graph:
        """The regions at ascending positions `rows`, and the edges among them."""
        position = np.full(self.size, -1)
        position[rows] = np.arange(len(rows))
        edges = position[self.edges]
        kept = (edges >= 0).all(axis=1)
        places = self.places and Places(self.places.xy[rows], self.places.geographic)
        return Graph(tuple(self.ids[row] for row in rows), edges[kept], self.weights[kept], places)

    def to_networkx(self) -> networkx.Graph:
        """The same graph, with the ids as nodes and a `weight` on each edge."""
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self.ids)
        graph.add_weighted_edges_from(
            (self.ids[i], self.ids[j], w) for (i, j), w in zip(self.edges.tolist(), self.weights.tolist(), strict=True)
        )
        return graph


def region_ids(ids: Iterable[object]) -> tuple[str, ...]:
    """The ids as text, with 19001.0 as "19001". A string of distinct letters names a region by each."""
    are_letters = isinstance(ids, str) and ids.isalpha() and len(set(ids)) == len(ids)
    return tuple(id_texts(list(ids) if are_letters else ids))


def order_by_place(graph: Graph) -> Ints:
    """An order of the regions that depends on neither their given order nor, if they have places, their ids."""
    return np.argsort(graph.ids) if graph.places is None else np.lexsort(graph.places.xy.T)


def check_same_regions(ids: Sequence[str], graph: Graph) -> None:
    if tuple(ids) != tuple(graph.ids):
        raise InputError(
            "The panel and the graph must hold the same regions in the same order. Build both from one list."
        )
