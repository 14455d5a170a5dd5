"""The spatial weights files of GeoDa, PySAL and spdep. GAL lists neighbours; GWT and KWT add a number to each."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Floats, Ints
from ..data.keys import id_texts
from ..errors import InputError, first_few
from ..files import write_text
from ..progress import UNWATCHED, Progress
from .graph import Graph
from .places import Places
from .settings import WeightsKeys, WeightsValues
from .weights.links import ROW_KEY, read_links, truncation_warning
from .weights.matching import regions_of_keys, strengths_of, token

# Sorting this many takes a fraction of a second, which is how long Cancel may have to wait.
LINKS_A_STEP = 1_000_000

Choice = TypeVar("Choice", bound=Enum)


def write_weights(
    graph: Graph, path: str | Path, layer: str = "regions", id_field: str = "id", row_numbers: bool = False
) -> None:
    """Write the `graph` in the format that the file's extension names. Each edge appears in both directions.

    `path` ends in .gal or .gwt. Its first line names the `layer` and its `id_field`, by which GeoDa finds the regions.
    With `row_numbers`, regions are counted from 1 in the graph's order, and the field is GeoDa's word for that order.
    `read_weights` has an example.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".gal", ".gwt"):
        raise InputError(f'"{Path(path).name}" is not named as a weights file. End its name in .gal or .gwt.')
    keys = [str(row + 1) if row_numbers else token(region) for row, region in enumerate(graph.ids)]
    if len(set(keys)) < len(keys):
        raise InputError("Weights files cannot hold spaces, and without them some ids are alike. Use another id field.")
    lines = [f"0 {graph.size} {token(layer)} {ROW_KEY if row_numbers else token(id_field)}"]
    matrix = graph.adjacency
    for row, key in enumerate(keys):
        span = slice(*matrix.indptr[row : row + 2])
        others = [keys[column] for column in matrix.indices[span]]
        if suffix == ".gwt":
            links = [f"{key} {other} {w!r}" for other, w in zip(others, matrix.data[span].tolist(), strict=True)]
            # A GWT has no other way to mention a region without neighbours.
            lines += links or [f"{key} {key} 0"]
        else:
            lines += [f"{key} {len(others)}", " ".join(others)]
    write_text(path, "\n".join(lines) + "\n")


def read_weights(
    path: str | Path,
    ids: Sequence[str],
    places: Places | None = None,
    progress: Progress = UNWATCHED,
    rows: ArrayLike | None = None,
    keys: WeightsKeys = WeightsKeys.AUTOMATIC,
    values: WeightsValues = WeightsValues.AUTOMATIC,
) -> Graph:
    """The graph over `ids` that a file describes. Where the two directions of an edge differ, they are averaged.

    `path` is a .gal, .gwt or .kwt file, and `ids` has one id a region, as text or a number. `progress` hears warnings.
    A file of row numbers follows the order of `ids`, unless `rows` gives each row's position in them (-1 for none).
    `places` let distances be told from strengths, and row numbers from ids; `keys` and `values` say so outright.

    >>> from cropgraph.core import SampleCounties, read_weights, write_weights
    >>> graph = SampleCounties().graph
    >>> write_weights(graph, "counties.gwt", "counties", "fips")
    >>> len(read_weights("counties.gwt", graph.ids).edges) == len(graph.edges)
    True
    """
    ids = id_texts(ids)
    keys = _member(WeightsKeys, keys)
    values = _member(WeightsValues, values)
    links = read_links(Path(path), progress.part(0, 0.7))
    if not links.keys:
        raise InputError(f"{links.name} holds nothing after its first line. It may be cut short: export it again.")
    if warning := truncation_warning(links):
        progress.warn(warning)
    in_order = np.arange(len(ids)) if rows is None else np.asarray(rows)
    regions = regions_of_keys(links, ids, in_order, places, keys, progress)
    if values is WeightsValues.AUTOMATIC and Path(path).suffix.lower() == ".kwt":
        values = WeightsValues.STRENGTHS
    strengths = strengths_of(links, regions, places, values, progress)
    return _undirected(ids, regions[links.origins], regions[links.targets], strengths, places, progress.part(0.7, 1))


def _member(kind: type[Choice], given: object) -> Choice:
    """A script may give a choice by its name, or by its number in the dialog."""
    for member in kind:
        if given in (member, member.value) or str(given).upper() == member.name:
            return member
    raise InputError(f"{given!r} is none of {kind.__name__}. Choose from {first_few(each.name for each in kind)}.")


def _undirected(
    ids: Sequence[str], origins: Ints, targets: Ints, strengths: Floats, places: Places | None, progress: Progress
) -> Graph:
    """`Graph.from_edges`, for a range of regions at a time. Links with an end of -1 are left out."""
    lower = np.minimum(origins, targets)
    links_up_to = np.cumsum(np.bincount(lower[lower >= 0], minlength=len(ids)))
    starts = np.unique(np.searchsorted(links_up_to, np.arange(0, len(lower), LINKS_A_STEP))).tolist()
    parts = []
    for (start, end), _ in progress.each(list(zip(starts, [*starts[1:], len(ids)], strict=True))):
        chosen = np.flatnonzero((lower >= start) & (lower < end))
        part = Graph.from_edges(ids, np.column_stack([origins[chosen], targets[chosen]]), strengths[chosen])
        parts.append((part.edges, part.weights))
    edges, weights = map(np.concatenate, zip(*parts, strict=True))
    limits.EDGES.check(len(edges))
    return Graph(part.ids, edges, weights, places)
