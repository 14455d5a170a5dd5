"""An outlook's totals, drivers and other tables, as layers. This imports the heavy libraries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas
import shapely
from qgis.core import Qgis, QgsField, QgsGeometry
from qgis.PyQt.QtCore import QDate, QMetaType

from ....core.data.result_names import Prefix
from ....core.errors import first_few
from ....core.outlook.areas import AreaSource
from ....core.outlook.outlook import Outlook
from ....core.outlook.totals import Total
from ....core.outlook.zoning import ALL, Zoning, stacked
from ....core.progress import Progress
from ...i18n import tr
from ...layers import styles
from ...layers.regions import RegionLayer
from ...layers.shapes import multipolygon_of
from ...report.outlook import columns
from ...report.outlook.columns import Definition, Kind
from ...save.output_layers import Schema
from ..base import Results
from ..delivering import deliver_layer, deliver_table, deliver_values, numbers
from ..job import Job
from ..outputs import Outputs
from . import options
from .delivering import FIELD_TYPES

_CONVERTERS = {Kind.TEXT: str, Kind.DAY: lambda day: QDate(day.year, day.month, day.day), Kind.WHOLE: int}


def deliver_tables(job: Job, outputs: Outputs, layer: RegionLayer, outlook: Outlook, progress: Progress) -> Results:
    """Write the tables that were asked for. The results also hold the figures for all regions, if there are totals."""
    results: Results = dict.fromkeys(options.TOTAL_OUTPUTS)
    if outputs.wants("TOTALS"):
        results |= deliver_totals(job, outputs, layer, [(month, month.totals) for month in outlook.path], progress)
    if options.wants_totals(job):
        whole = outlook.totals[-1]
        message = tr("All regions: {:,.5g} ({:,.5g} to {:,.5g}), {:+.1f}% against a normal season.")
        progress.info(message.format(whole.predicted, whole.low, whole.high, whole.departure))
        figures = (whole.predicted, whole.low, whole.high, whole.production)
        results |= numbers(**dict(zip(options.TOTAL_OUTPUTS, figures, strict=True)))
    if outputs.wants("DRIVERS"):
        effects = outlook.drivers_frame().rename_axis(columns="driver").stack()
        results |= deliver_values(outputs, "DRIVERS", effects.reset_index(name="effect"), progress)
    tables = {
        "ZONE_DRIVERS": (columns.ZONE_DRIVERS, lambda: stacked(outlook.zone_effects, "driver", "effect")),
        "CONDITION": (columns.CONDITION, lambda: outlook.condition),
        "ANALOGUES": (columns.ANALOGUES, lambda: outlook.analogues),
        "SCENARIOS": (columns.SCENARIOS, outlook.scenarios_frame),
    }
    for name, (definitions, make_frame) in tables.items():
        if outputs.wants(name):
            results |= deliver_frame(
                outputs, name, make_frame(), definitions.values(), options.prefix_of(job), progress
            )
    _explain_tables(outputs, outlook, progress)
    return results


def _explain_tables(outputs: Outputs, outlook: Outlook, progress: Progress) -> None:
    """Say why a table is empty, and which series the scenarios replay."""
    if empty := [name for name in ("CONDITION", "ANALOGUES") if outputs.wants(name) and outlook.condition.empty]:
        message = tr("No feature of {} has a date or a month, so {} may be empty. Add observations or monthly fields.")
        progress.warn(message.format(outlook.forecast.year, first_few(empty)))
    if outputs.wants("SCENARIOS"):
        if outlook.scenarios.why_none:
            progress.warn(outlook.scenarios.why_none)
        else:
            progress.info(tr("The scenarios replay {}.").format(first_few(outlook.scenarios.series, 30)))


def deliver_frame(
    outputs: Outputs,
    name: str,
    frame: pandas.DataFrame,
    definitions: Iterable[Definition],
    prefix: Prefix,
    progress: Progress,
) -> Results:
    """Write the frame as the output `name`, with no geometry, and with those of the columns that have a field."""
    written = [definition for definition in definitions if definition.field is not None]
    return deliver_table(outputs, name, _fields(written, prefix), _rows(frame, written), progress)


def deliver_totals(
    job: Job, outputs: Outputs, layer: RegionLayer, totals: Sequence[tuple[Outlook, list[Total]]], progress: Progress
) -> Results:
    """Write TOTALS, with a row for each zone of each outlook. The style shows the last outlook's."""
    last, last_totals = totals[-1]
    outlines = _dissolved(layer, last.zoning, progress)
    written = [definition for definition in columns.ZONES.values() if definition.field is not None]
    names = [definition.name for definition in written]
    frames = [_totals_frame(outlook, by_zone, names) for outlook, by_zone in totals]
    rows = ((outlines[row[0]], row) for frame in frames for row in _rows(frame, written))

    shown = [f'"year" = {last.forecast.year}']
    shown += [f'"as_of" = {last.month}'] if last.month else []
    shown += [f""""zone" <> '{ALL}'"""] if last.zoning.zones else []
    # A format may put a field of its own first, so these count from the end.
    yield_at, departure_at = (names.index(name) - len(names) for name in ("predicted", "departure"))
    departures = np.array([total.departure for total in last_totals])
    style = styles.zones(" AND ".join(shown), yield_at, departure_at, departures, job.text("UNIT").strip())
    schema = Schema(_fields(written, options.prefix_of(job)), Qgis.WkbType.MultiPolygon, layer.rows.crs)
    title = tr("Totals {}").format(last.forecast.year)
    return deliver_layer(outputs, "TOTALS", schema, rows, style, progress, title)


def _totals_frame(outlook: Outlook, totals: list[Total], names: list[str]) -> pandas.DataFrame:
    """The zones' columns, with NULL for what describes a crop area where there is none."""
    frame = outlook.zone_table(names, totals)
    return frame.assign(
        area_source=frame.area_source.where(frame.area_source != AreaSource.NONE.value),
        area_error=frame.area_error if outlook.zoning.has_areas else np.nan,
    )


def _dissolved(layer: RegionLayer, zoning: Zoning, progress: Progress) -> dict[str, QgsGeometry]:
    shapes = layer.outlines.shapes
    by_zone = {
        zone: shapely.union_all(shapes[zoning.zone_of == zone]) for zone, _ in progress.part(0, 0).each(zoning.zones)
    }
    by_zone[ALL] = shapely.union_all(list(by_zone.values()) or shapes)
    return {zone: multipolygon_of(shape) for zone, shape in by_zone.items()}


def _fields(definitions: Sequence[Definition], prefix: Prefix) -> list[QgsField]:
    return [
        QgsField(each.field_name(prefix), FIELD_TYPES.get(each.kind, QMetaType.Type.Double)) for each in definitions
    ]


def _rows(frame: pandas.DataFrame, definitions: Sequence[Definition]) -> Iterator[list[Any]]:
    """The frame's rows as QGIS takes them, with NULL for what is missing."""
    converters: list[Any] = [_CONVERTERS.get(definition.kind, float) for definition in definitions]
    for row in frame[[definition.name for definition in definitions]].itertuples(index=False):
        yield [None if pandas.isna(value) else convert(value) for convert, value in zip(converters, row, strict=True)]
