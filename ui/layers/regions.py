"""A wide or stacked layer as regions: from its features to a Panel, and from a Panel back to its features."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from qgis.core import QgsCoordinateTransformContext

from ...core import limits
from ...core.arrays import Floats, Ints
from ...core.data.calendar import CropCalendar, Period
from ...core.data.dates.fields import read_names
from ...core.data.dates.years import parse_year, with_century
from ...core.data.frames import by_year
from ...core.data.panel import Panel
from ...core.data.result_names import SIMULATED, dated_name, valid_series
from ...core.errors import InputError, first_few
from ...core.graph.graph import Graph
from ...core.progress import Progress
from ..i18n import tr
from .field_names import Catalogue
from .rows import Rows, check_unique
from .shapes import outlines_of, polygons_of


class RegionLayer:
    """A layer's regions, sorted by id or else by place, so that the order of features changes no result.

    `region_of` gives each feature's region, or -1 if that has no polygon. `first_row` gives each region a feature.
    `stamps` is as in `Catalogue`. A layer with fewer regions than `fewest` is refused.
    """

    def __init__(
        self,
        rows: Rows,
        id_field: str,
        year_field: str,
        no_data: float | None,
        context: QgsCoordinateTransformContext,
        progress: Progress,
        stamps: bool = True,
        fewest: int = 2,
    ) -> None:
        self.rows = rows
        self.id_field = id_field
        self.stacked = bool(year_field)
        self.catalogue = Catalogue(rows.fields.names(), rows.name, self.stacked, stamps)
        self._read_from: dict[str, dict[int, str]] = {}
        self._no_data = no_data
        self._progress = progress
        keys = rows.keys(id_field) if id_field else [str(feature.id()) for feature in rows.features]
        self.year_of = years_of(rows, year_field)
        check_one_row_each(rows, keys, id_field, self.year_of, year_field)
        names, key_of = np.unique(np.array(keys), return_inverse=True)
        limits.REGIONS.check(len(names))

        # Each region takes the outline of its earliest feature that has one.
        drawn = np.flatnonzero([not feature.geometry().isEmpty() for feature in rows.features])
        drawn = drawn[np.argsort(self.year_of[drawn], kind="stable")]
        first = drawn[np.unique(key_of[drawn], return_index=True)[1]]
        shapes = polygons_of([rows.features[at] for at in first], progress.part(0, 0.7))
        order = np.flatnonzero(~shapely.is_missing(shapes))
        if not id_field:
            order = order[np.lexsort(shapely.bounds(shapes[order]).T)]
        self.first_row: Ints = first[order]
        self.ids: list[str] = names[key_of[self.first_row]].tolist()
        position = np.full(len(names), -1)
        position[key_of[self.first_row]] = np.arange(len(order))
        self.region_of: Ints = position[key_of]
        if len(self.ids) < fewest:
            raise InputError(
                tr('The layer "{}" has {} region(s) with a polygon, and at least two are needed. Choose a polygon '
                   "layer, and check its selection and filter.").format(rows.name, len(self.ids))
            )  # fmt: skip
        if len(left_out := names[position < 0]):
            message = tr('Features of "{}" with no polygon are kept, with NULL results: {}.')
            progress.warn(message.format(rows.name, first_few(left_out)))
        self.outlines = outlines_of(shapes[order], rows.crs, context, rows.name, progress)

    def static(self, fields: Sequence[str]) -> dict[str, Floats]:
        """One value a region for each field. Where it changes by year the earliest counts, which knows no future."""
        found = {}
        for field in fields:
            table = self._table(field)
            found[field] = table[np.arange(len(table)), np.isfinite(table).argmax(axis=1)]
            if _varies(table):
                self._progress.warn(
                    tr("{} changes by year; its earliest value is used.").format(self.rows.label(field))
                )
        return found

    def panel(self, series: Mapping[str, Mapping[int, Sequence[str]] | str], static: Mapping[str, str]) -> Panel:
        """A panel of variables. `series` gives each its fields by year or, if stacked, its field, as `static` does."""
        wide = {name: fields for name, fields in series.items() if not isinstance(fields, str)}
        limits.FIELDS.check(len(series) - len(wide) + sum(map(len, wide.values())))
        years = self._years if self.stacked else sorted({year for fields in wide.values() for year in fields})
        limits.VALUES.check(len(self.ids) * len(years) * len(series))
        tables = {name: self._table(field) for name, field in series.items() if isinstance(field, str)}
        source = tr('The layer "{}"').format(self.rows.name)
        for name, fields_by_year in wide.items():
            tables[name] = np.full((len(self.ids), len(years)), np.nan)
            stamps = read_names(field for fields in fields_by_year.values() if len(fields) > 1 for field in fields)
            dated = [
                (stamps[field].period if field in stamps else Period(year), self._table(field)[:, 0])
                for year, fields in fields_by_year.items()
                for field in fields
            ]
            for year, values in by_year(name, dated, self.ids, source, self._progress).items():
                tables[name][:, years.index(year)] = values
            self._read_from[name] = {
                year: fields[0] if len(fields) == 1 else dated_name(name, Period(year))
                for year, fields in fields_by_year.items()
            }
        constants = self.static(list(static.values()))
        return Panel(self.ids, years, tables, {name: constants[field] for name, field in static.items()})

    def exactly(self, fields: Sequence[str]) -> Panel:
        """A panel of the named fields and no others."""
        if self.stacked:
            return self.whole_series(fields)
        static = {field: field for field in fields if self.catalogue.variable(field)[1] is None}
        return self.panel(self.catalogue.each_date(fields), static)

    def whole_series(self, fields: Sequence[str], yearly: Sequence[str] = ()) -> Panel:
        """A panel of each field's whole series. If stacked, a field that never changes is static unless `yearly`."""
        if self.stacked:
            changing = [f for f in fields if f in yearly or len(self._years) == 1 or _varies(self._table(f), True)]
            return self.panel({f: f for f in changing}, {f: f for f in fields if f not in changing})
        variables = dict.fromkeys(map(self.catalogue.variable, fields))
        series = {name: self.catalogue.years(name) for name, year in variables if year is not None}
        return self.panel(series, {name: name for name, year in variables if year is None})

    def fields_of(self, panel: Panel) -> Iterator[tuple[str, Floats]]:
        """Each field that the panel's variables were read from, with the panel's value for every feature."""
        panel = panel.by_harvest(CropCalendar())
        for name in (*panel.series, *panel.static):
            if name in panel.static:
                yield name, self.by_feature(panel.static[name])
            elif self.stacked:
                padded = np.column_stack([panel.column(name, year) for year in self._years])
                values = padded[self.region_of, np.searchsorted(self._years, self.year_of)]
                yield name, np.where(self.region_of >= 0, values, np.nan)
            else:
                for year, field in self._read_from[name].items():
                    if year in panel.years:
                        yield field, self.by_feature(panel.column(name, year))

    def by_feature(self, values: Floats, year: int | None = None) -> Floats:
        """Each feature's region's value. With a `year`, a stacked layer's other years get none."""
        wanted = (self.region_of >= 0) & (year is None or not self.stacked or self.year_of == year)
        return np.where(wanted, values[self.region_of], np.nan)

    def texts(self, field: str) -> list[str]:
        """A field's text for each region, empty for NULL. In a stacked layer, the latest that is not empty."""
        found = [""] * len(self.ids)
        given = self.rows.texts(field)
        for row in np.argsort(self.year_of, kind="stable").tolist():
            if given[row] and self.region_of[row] >= 0:
                found[self.region_of[row]] = given[row]
        return found

    def listed_by_feature(self, values: Sequence[Any], year: int) -> list[Any]:
        """Each feature's region's value, of any type. A stacked layer's other years get None."""
        regions = self.by_feature(np.arange(len(self.ids), dtype=float), year)
        return [None if np.isnan(region) else values[int(region)] for region in regions]

    def field_of(self, name: str, year: int | None) -> str:
        """The field that a variable's calendar year was read from. The mean of several dates is named by its month."""
        return name if year is None else self._read_from.get(name, {}).get(year, name)

    @property
    def is_simulated(self) -> bool:
        """Whether it is the sample, or was made from it."""
        return SIMULATED in self.rows.fields.names()

    @cached_property
    def _years(self) -> list[int]:
        return np.unique(self.year_of).tolist()

    def _table(self, field: str) -> Floats:
        """A field's values as (regions, years), with one column if the layer is wide."""
        used = self.region_of >= 0
        years = self._years
        table = np.full((len(self.ids), len(years)), np.nan)
        values = self.rows.numbers(field, self._no_data)
        table[self.region_of[used], np.searchsorted(years, self.year_of[used])] = values[used]
        return table


def years_of(rows: Rows, field: str) -> Ints:
    """Each feature's year, or zeros if there is no year field."""
    if not field:
        return np.zeros(len(rows), dtype=np.int64)
    values = rows.values(field)
    years = {text: parse_year(value) for text, value in {str(value): value for value in values}.items()}
    if all(text.isdecimal() and len(text) <= 2 for text in years) and max(map(int, years)) > 12:
        years = {text: with_century(int(text)) for text in years}
    if unread := ["NULL" if text == "None" else text for text, year in years.items() if year is None]:
        message = tr("{} holds {}, which is no year. Correct it, or choose another year field.")
        raise InputError(message.format(rows.label(field), first_few(unread)))
    return np.array([years[str(value)] for value in values], dtype=np.int64)


def check_one_row_each(rows: Rows, keys: list[str], id_field: str, years: Ints, year_field: str) -> None:
    if year_field:
        label = tr('{}, together with "{}",').format(rows.label(id_field), year_field)
        pairs = [f"{key} in {year}" for key, year in zip(keys, years.tolist(), strict=True)]
        check_unique(pairs, label, tr("Keep one feature for each region and year."))
    else:
        remedy = tr(
            "Choose a field of unique ids, or dissolve by it. If there is a feature a year, set the year field."
        )
        check_unique(keys, rows.label(id_field), remedy)


def _varies(table: Floats, or_is_sparse: bool = False) -> bool:
    """Whether some region's value changes by year or, if asked, most of the years have no value at all."""
    changes = bool((np.fmax.reduce(table, axis=1) > np.fmin.reduce(table, axis=1)).any())
    return changes or (or_is_sparse and 2 * np.isfinite(table).any(axis=0).sum() < table.shape[1])


def rows_of(layer: RegionLayer) -> dict[str, int]:
    """Each id, in the order in which it first comes, with its region's position, or -1 if it has no polygon."""
    features = layer.rows.features
    keys = layer.rows.keys(layer.id_field) if layer.id_field else [str(feature.id()) for feature in features]
    return dict(zip(keys, layer.region_of.tolist(), strict=True))


def in_row_order(graph: Graph, layer: RegionLayer) -> Graph:
    """The same edges, with a region for every row: other programs refuse a file that counts fewer."""
    rows = rows_of(layer)
    row_of = np.zeros(graph.size, dtype=np.int64)
    regions = np.array(list(rows.values()))
    row_of[regions[regions >= 0]] = np.flatnonzero(regions >= 0)
    return Graph.from_edges(list(rows), row_of[graph.edges], graph.weights)


def valid_shares(
    layer: RegionLayer, variables: Iterable[str], own_fields: Mapping[str, str]
) -> dict[str, dict[int, list[str]] | str]:
    """The fields of each variable's shares, as `RegionLayer.panel` takes them, under the name of its valid series."""
    catalogue = layer.catalogue
    shares: dict[str, dict[int, list[str]] | str] = {}
    for variable in variables:
        name = valid_series(variable)
        if layer.stacked:
            found: dict[int, list[str]] | str | None = catalogue.field(name)
        else:
            found = catalogue.years(name) or _under_short_names(catalogue.years(variable), own_fields)
        if found:
            shares[name] = found
    return shares


def _under_short_names(years: Mapping[int, list[str]], own_fields: Mapping[str, str]) -> dict[int, list[str]]:
    """A shapefile's valid shares by year. Only the record of own fields ties `oknjul2019` to `ndvjul2019`."""
    stored = {name: short for short, name in own_fields.items()}
    dated = read_names(own_fields[fields[0]] for fields in years.values() if fields[0] in own_fields)
    wanted = {period.year: dated_name(valid_series(series), Period(period.year)) for series, period in dated.values()}
    return {year: [stored[name]] for year, name in wanted.items() if name in stored}
