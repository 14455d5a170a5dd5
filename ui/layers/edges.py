"""The edge layer: a graph as lines between centroids, with `from_id`, `to_id` and `weight`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsField,
    QgsGeometry,
    QgsLineString,
    QgsProcessingFeatureSource,
)
from qgis.PyQt.QtCore import QMetaType
from scipy.spatial import cKDTree

from ...core import limits
from ...core.arrays import Ints
from ...core.data.keys import KeyIndex
from ...core.errors import InputError, first_few
from ...core.graph.graph import Graph
from ...core.graph.outlines import centroids
from ...core.progress import Progress
from ..i18n import tr
from .crs import Reprojection
from .regions import RegionLayer
from .rows import Rows

ENDS = ("from_id", "to_id")
# A line ends at a region if it ends within this share of a typical region's width from its centroid.
NEAR = 0.01


def edge_fields(layer: RegionLayer) -> list[QgsField]:
    """The fields of a graph's layer. The ids keep their type, so that they join back to the regions."""
    fields = layer.rows.fields
    kind = fields.field(layer.id_field).type() if layer.id_field else QMetaType.Type.LongLong
    return [*(QgsField(name, QMetaType.Type(int(kind))) for name in ENDS), QgsField("weight", QMetaType.Type.Double)]


def edge_features(layer: RegionLayer, graph: Graph) -> Iterator[tuple[QgsGeometry, list[Any]]]:
    every = layer.rows.values(layer.id_field) if layer.id_field else [feature.id() for feature in layer.rows.features]
    ids = [every[row] for row in layer.first_row]
    (x, y) = centroids(layer.outlines.shapes).T.tolist()
    for (i, j), weight in zip(graph.edges.tolist(), graph.weights.tolist(), strict=True):
        yield QgsGeometry(QgsLineString([x[i], x[j]], [y[i], y[j]])), [ids[i], ids[j], weight]


def read_graph(
    source: QgsProcessingFeatureSource, layer: RegionLayer, context: QgsCoordinateTransformContext, progress: Progress
) -> Graph:
    rows = Rows(source, progress.part(0, 0.8), limit=limits.EDGES, may_be_empty=True)
    reprojection = Reprojection(rows.crs, layer.rows.crs, context, rows.name)
    index = KeyIndex(layer.ids)
    keys = [rows.keys(end) for end in ENDS]
    position = {key: -1 if (at := index.find(key)) is None else at for key in {*keys[0], *keys[1]}}
    edges = np.array([[position[key] for key in column] for column in keys], dtype=np.int64).T
    # Feature ids change when a layer is saved again, but the lines still end where they did.
    sample = np.arange(0, len(rows), len(rows) // 200 + 1)
    placed = _by_place(rows, sample, layer, reprojection)
    if np.sum((placed >= 0) & (placed != edges[sample])) > np.sum(placed >= 0) / 2:
        edges = _by_place(rows, np.arange(len(rows)), layer, reprojection)
    inside = (edges >= 0).all(axis=1)
    if len(rows) and not inside.any():
        raise InputError(
            tr('No edge of "{}" joins two regions of "{}": its ids are {}, and theirs are {}. Choose the id field that '
               "the graph was built with, or build it again.").format(
                rows.name, layer.rows.name, first_few(dict.fromkeys(keys[0])), first_few(layer.ids))
        )  # fmt: skip
    if not inside.all():
        progress.warn(tr("{:,} edges lead to regions that are not in use, and are left out.").format((~inside).sum()))
    try:
        graph = Graph.from_edges(layer.ids, edges[inside], rows.numbers("weight")[inside], layer.outlines.places)
    except InputError as error:
        raise InputError(f"{rows.label('weight')}: {error}") from error
    if len(graph.islands):
        alone = first_few(layer.ids[at] for at in graph.islands)
        progress.warn(tr('Regions with no edge in "{}" ({:,}): {}.').format(rows.name, len(graph.islands), alone))
    return graph


def _by_place(rows: Rows, which: Ints, layer: RegionLayer, reprojection: Reprojection) -> Ints:
    ends = np.full((len(which), 2, 2), np.nan)
    for at, row in enumerate(which):
        line = reprojection.moved(rows.features[row].geometry())
        if points := [(vertex.x(), vertex.y()) for vertex in line.vertices()]:
            ends[at] = points[0], points[-1]
    tree = cKDTree(centroids(layer.outlines.shapes))
    distances, found = tree.query(np.nan_to_num(ends, nan=1e30, posinf=1e30, neginf=1e30))
    return np.where(distances <= NEAR * layer.outlines.typical_width(), found, -1)
