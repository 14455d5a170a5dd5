"""An outlook's totals, drivers and other tables, as layers. This imports the heavy libraries."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas
import shapely
from qgis.core import Qgis, QgsField, QgsGeometry
from qgis.PyQt.QtCore import QDate, QMetaType

from ....core.data.naming.results import Prefix, Result
from ....core.errors import first_few
from ....core.outlook.areas import AreaSource
from ....core.outlook.outlook import Outlook
from ....core.outlook.totals import Total
from ....core.outlook.zoning import ALL, Zoning
from ....core.progress import Progress
from ...i18n import tr
from ...layers import styles
from ...layers.regions import RegionLayer
from ...layers.shapes import multipolygon_of
from ...save.output_layers import Schema
from ..base import Results
from ..delivering import deliver_layer, deliver_table, numbers
from ..outputs import Outputs
from . import options
from .delivering import titled

Record = Mapping[str, Any]
_TEXTS = ("zone", "id", "name", "driver", "model", "level", "series", "area_from")
_WHOLE_NUMBERS = ("year", "as_of", "count", "regions", "rank", "like_year", "area_year")


def write_records(outputs: Outputs, name: str, records: Sequence[Record], progress: Progress) -> Results:
    """A table with no geometry. Every record has the same keys."""
    return deliver_table(outputs, name, _fields(records[0]), map(_values, records), progress)


def deliver_tables(
    outputs: Outputs, prefix: Prefix, layer: RegionLayer, outlook: Outlook, with_totals: bool, progress: Progress
) -> Results:
    """Those that were asked for and, `with_totals`, the figures for all regions."""
    results: Results = dict.fromkeys(options.TOTAL_OUTPUTS)
    if outputs.wants("TOTALS"):
        results |= deliver_totals(
            outputs, prefix, layer, outlook.zoning, [(month, month.totals) for month in outlook.path], progress
        )
    if with_totals:
        whole = outlook.totals[-1]
        message = tr("All regions: {:,.5g} ({:,.5g} to {:,.5g}), {:+.1f}% against a normal season.")
        progress.info(message.format(whole.predicted, whole.low, whole.high, whole.departure))
        figures = (whole.predicted, whole.low, whole.high, whole.production)
        results |= numbers(**dict(zip(options.TOTAL_OUTPUTS, figures, strict=True)))
    if outputs.wants("DRIVERS"):
        results |= _deliver_drivers(outputs, outlook, progress)
    if outputs.wants("ZONE_DRIVERS"):
        effects = outlook.zone_effects
        records = [
            {"zone": zone, "driver": name, "effect": size} for zone in effects for name, size in effects[zone].items()
        ]
        results |= write_records(outputs, "ZONE_DRIVERS", records, progress)
    if outputs.wants("CONDITION"):
        days = {name: pandas.to_datetime(outlook.condition[name]).dt.date for name in ("date", "end")}
        results |= _deliver_frame(outputs, prefix, "CONDITION", outlook.condition.assign(**days), progress)
    if outputs.wants("ANALOGUES"):
        results |= _deliver_frame(outputs, prefix, "ANALOGUES", outlook.analogues, progress)
    if empty := [name for name in ("CONDITION", "ANALOGUES") if outputs.wants(name) and outlook.condition.empty]:
        message = tr("No feature of {} has a date or a month, so {} may be empty. Add observations or monthly fields.")
        progress.warn(message.format(outlook.forecast.year, first_few(empty)))
    if outputs.wants("SCENARIOS"):
        if outlook.scenarios.why_none:
            progress.warn(outlook.scenarios.why_none)
        else:
            progress.info(tr("The scenarios replay {}.").format(first_few(outlook.scenarios.series, 30)))
        results |= _deliver_frame(outputs, prefix, "SCENARIOS", outlook.scenarios_frame(), progress)
    return results


def _deliver_frame(outputs: Outputs, prefix: Prefix, name: str, frame: pandas.DataFrame, progress: Progress) -> Results:
    frame = frame.rename(columns={Prefix().name(result): prefix.name(result) for result in Result})
    return deliver_table(outputs, name, _fields(list(frame)), map(_values, frame.to_dict("records")), progress)


def deliver_totals(
    outputs: Outputs,
    prefix: Prefix,
    layer: RegionLayer,
    zoning: Zoning,
    totals: Sequence[tuple[Outlook, list[Total]]],
    progress: Progress,
) -> Results:
    """A row for each zone of each outlook. The last outlook's are the ones that the style shows."""
    outlines = _dissolved(layer, zoning, progress)
    records = [record for outlook, by_zone in totals for record in _total_records(outlook, by_zone, prefix)]
    rows = ((outlines[record["zone"]], _values(record)) for record in records)
    fields = _fields(records[0])

    last, last_totals = totals[-1]
    shown = [f'"year" = {last.forecast.year}']
    shown += [f'"as_of" = {last.month}'] if last.month else []
    shown += [f""""zone" <> '{ALL}'"""] if zoning.zones else []
    from_end = {name: at - len(fields) for at, name in enumerate(records[0])}
    style = styles.zones(
        " AND ".join(shown),
        from_end[prefix.name(Result.PREDICTED)],
        from_end[prefix.name(Result.DEPARTURE)],
        np.array([total.departure for total in last_totals]),
    )
    schema = Schema(fields, Qgis.WkbType.MultiPolygon, layer.rows.crs)
    title = titled(tr("Totals {}").format(last.forecast.year), layer)
    return deliver_layer(outputs, "TOTALS", schema, rows, style, progress, title)


def _total_records(outlook: Outlook, totals: list[Total], prefix: Prefix) -> Iterator[Record]:
    changes = outlook.zone_changes
    losses = {} if outlook.losses is None else outlook.losses.to_dict("index")
    official = outlook.official.theirs if outlook.official else {}
    for total in totals:
        yield {
            "zone": total.zone,
            "year": outlook.forecast.year,
            "as_of": outlook.month,
            "regions": total.regions,
            "area": total.area,
            prefix.name(Result.PREDICTED): total.predicted,
            prefix.name(Result.LOW): total.low,
            prefix.name(Result.HIGH): total.high,
            prefix.name(Result.TREND): total.trend,
            prefix.name(Result.DEPARTURE): total.departure,
            prefix.name(Result.RISK): total.risk,
            prefix.name(Result.CHANGE): changes[total.zone],
            prefix.name(Result.ERROR): total.predicted - total.reported,
            "official": official.get(total.zone),
            "production": total.production,
            "prod_lo": total.production_low,
            "prod_hi": total.production_high,
            "date": outlook.forecast.day,
            "prod_err": total.production - total.reported_production,
            "area_from": None if total.area_source is AreaSource.NONE else total.area_source.value,
            "area_year": total.area_year,
            "area_err": total.area_error if outlook.zoning.has_areas else None,
            **{name: losses.get(total.zone, {}).get(name) for name in ("loss", "loss_20", "loss_100")},
        }


def _deliver_drivers(outputs: Outputs, outlook: Outlook, progress: Progress) -> Results:
    effects = {name: values.tolist() for name, values in outlook.effects.items()}
    rows = (
        [key, name, values[row]] for row, key in enumerate(outlook.forecast.ids) for name, values in effects.items()
    )
    return deliver_table(outputs, "DRIVERS", _fields(("id", "driver", "effect")), rows, progress)


def _dissolved(layer: RegionLayer, zoning: Zoning, progress: Progress) -> dict[str, QgsGeometry]:
    shapes = layer.outlines.shapes
    by_zone = {
        zone: shapely.union_all(shapes[zoning.zone_of == zone]) for zone, _ in progress.part(0, 0).each(zoning.zones)
    }
    by_zone[ALL] = shapely.union_all(list(by_zone.values()) or shapes)
    return {zone: multipolygon_of(shape) for zone, shape in by_zone.items()}


def _fields(names: Record | Sequence[str]) -> list[QgsField]:
    kinds = dict.fromkeys(_TEXTS, QMetaType.Type.QString) | dict.fromkeys(_WHOLE_NUMBERS, QMetaType.Type.Int)
    kinds |= dict.fromkeys(("date", "end"), QMetaType.Type.QDate)
    return [QgsField(name, kinds.get(name, QMetaType.Type.Double)) for name in names]


def _values(record: Record) -> list[Any]:
    return list(map(_attribute, record.values()))


def _attribute(value: Any) -> Any:
    """As QGIS takes it, with NULL for NaN."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, datetime.date):
        return QDate(value)
    return None if value != value else value
