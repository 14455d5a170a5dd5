"""From results to a run's outputs. This imports the heavy libraries."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from qgis.core import Qgis, QgsField, QgsGeometry
from qgis.PyQt.QtCore import QDate, QMetaType

from ...core.graph.graph import Graph
from ...core.noise.cliques import Cliques
from ...core.noise.dated import DenoisedObservations
from ...core.noise.results import Denoised
from ...core.progress import Progress
from ..i18n import tr
from ..layers import styles
from ..layers.edges import edge_features, edge_fields
from ..layers.regions import RegionLayer
from ..layers.rows import Rows
from ..layers.shapes import multipolygon_of
from ..save.fields import NewField, warn_of_other_subject
from ..save.output_layers import Schema, write_table, write_with_fields
from .base import Results
from .outputs import Outputs

if TYPE_CHECKING:
    import pandas as pd

# So many rows are Python objects at a time.
_ROWS_AT_ONCE = 50_000
# By the kind of a column's dtype. Any other is text.
_FIELD_TYPES = {
    "M": QMetaType.Type.QDate,
    "f": QMetaType.Type.Double,
    "i": QMetaType.Type.LongLong,
    "u": QMetaType.Type.LongLong,
    "b": QMetaType.Type.Bool,
}


def deliver_table(
    outputs: Outputs, name: str, fields: Sequence[QgsField], rows: Iterable[list[Any]], progress: Progress
) -> Results:
    """As the output `name`, with no geometry."""
    return {name: write_table(outputs.destination(name), Schema(fields), ((None, row) for row in rows), progress)}


def deliver_layer(
    outputs: Outputs,
    name: str,
    schema: Schema,
    records: Iterable[tuple[QgsGeometry, list[Any]]],
    style: styles.Style,
    progress: Progress,
    title: str | None = None,
) -> Results:
    """As the output `name`. If QGIS loads it, it gets the style and the title."""
    written = write_table(outputs.destination(name), schema, records, progress)
    styles.present(outputs.context, written, title, style)
    return {name: written}


def deliver_values(outputs: Outputs, name: str, frame: pd.DataFrame, progress: Progress) -> Results:
    """A table such as the importers' VALUES, with the frame's columns in their order. NaN, NaT and None become NULL."""
    fields = [
        QgsField(column, _FIELD_TYPES.get(dtype.kind, QMetaType.Type.QString)) for column, dtype in frame.dtypes.items()
    ]
    return deliver_table(outputs, name, fields, _frame_rows(frame, progress), progress)


def deliver_graph(outputs: Outputs, name: str, layer: RegionLayer, graph: Graph, progress: Progress) -> Results:
    schema = Schema(edge_fields(layer), Qgis.WkbType.LineString, layer.rows.crs)
    return deliver_layer(outputs, name, schema, edge_features(layer, graph), styles.by_weight(graph.weights), progress)


def deliver_cliques(outputs: Outputs, layer: RegionLayer, cliques: Cliques, progress: Progress) -> Results:
    def records() -> Iterator[tuple[QgsGeometry, list[object]]]:
        for members, _ in progress.each(cliques.listed()):
            outline = multipolygon_of(shapely.union_all(layer.outlines.shapes[members]))
            yield outline, [";".join(layer.ids[at] for at in members), len(members)]

    fields = [QgsField("members", QMetaType.Type.QString), QgsField("size", QMetaType.Type.Int)]
    schema = Schema(fields, Qgis.WkbType.MultiPolygon, layer.rows.crs)
    return deliver_layer(outputs, "CLIQUES", schema, records(), styles.translucent, progress)


def deliver_fields(
    outputs: Outputs,
    rows: Rows,
    new: Sequence[NewField],
    progress: Progress,
    title: str | None = None,
    style: Callable[[dict[str, str]], styles.Style] | None = None,
) -> Results:
    """To the output layer, and back into the input if that was asked for. `style` gets the stored names."""
    results = {}
    own = outputs.own_fields
    outputs.check_names([field.name for field in new])
    new = _with_distinct_aliases(rows, own, new)
    warn_of_other_subject(rows.name, own, new, progress)
    writes_back = outputs.target is not None
    split = 0.5 if writes_back else 1.0
    if outputs.wants("OUTPUT") or not writes_back:
        destination = outputs.destination("OUTPUT")
        written, stored = write_with_fields(destination, rows, new, own, outputs.overwrite, progress.part(0, split))
        aliases = {stored[field.name]: field.alias for field in new if field.alias}
        styles.present(outputs.context, written, title, styles.with_aliases(aliases, style(stored) if style else None))
        results["OUTPUT"] = written
    if writes_back:
        outputs.write_back(rows.features, new, progress.part(split, 1))
    return results


def _with_distinct_aliases(rows: Rows, own: Mapping[str, str], new: Sequence[NewField]) -> list[NewField]:
    """A GeoPackage refuses the same alias twice, and a result that the user renamed still has its own."""
    holders = {field.alias(): own.get(field.name(), field.name()) for field in rows.fields if field.alias()}
    return [
        field
        if holders.get(field.alias, field.name) == field.name
        else replace(field, alias=f"{field.alias} ({field.name})")
        for field in new
    ]


def noise_numbers(denoised: Denoised | DenoisedObservations | None, progress: Progress) -> Results:
    if denoised is None:
        progress.info(tr("Nothing was denoised, so there is no σ² or μ. Choose features to denoise (DENOISE_FIELDS)."))
        return {"SIGMA2": None, "MU": None}
    progress.info(tr("Noise variance σ² = {:.4g}; smoothing weight μ = {:.4g}.").format(denoised.sigma2, denoised.mu))
    return numbers(SIGMA2=denoised.sigma2, MU=denoised.mu)


def numbers(**values: float) -> Results:
    """NULL where a figure is undefined."""
    return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}


def _frame_rows(frame: pd.DataFrame, progress: Progress) -> Iterator[list[Any]]:
    for start, _ in progress.each(range(0, len(frame), _ROWS_AT_ONCE)):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        rows = np.column_stack([_attributes(column) for _, column in part.items()])
        yield from rows.tolist()


def _attributes(column: pd.Series) -> np.ndarray:
    """An array of objects that QGIS takes. Each distinct date or text is converted once."""
    import pandas as pd

    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=object, na_value=None)
    codes, distinct = pd.factorize(column)
    converted = [QDate(value.date()) if column.dtype.kind == "M" else str(value) for value in distinct]
    # A missing value has the code -1.
    return np.array([*converted, None], dtype=object)[codes]
