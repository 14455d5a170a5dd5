"""A layer's series, with their years and gaps, read quickly enough for a dialog."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import Qgis, QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtCore import QDate, QDateTime

from ...core.data.dates.months import split_month
from ...core.data.dates.years import parse_year
from ...core.data.guessing import is_row_counter
from ...core.data.names import series_key
from ...core.numbers import is_missing, is_number
from ..layers.field_names import Catalogue

# QGIS hands over about this many values in half a second. A larger layer is sampled.
MOST_VALUES = 400_000
# The share of gaps is then still right within a few percent.
FEWEST_FEATURES = 300


@dataclass(frozen=True)
class ListedSeries:
    """A series, or a static field. `years` are those with a value, and `gaps` its share of gaps within their span.

    `fields` gives each of its fields' share of gaps, the earliest first.
    """

    name: str
    fields: dict[str, float]
    is_yearly: bool
    years: Sequence[int]
    gaps: float

    @property
    def key(self) -> str:
        """The same however a later layer spells it."""
        return series_key(self.name)

    @property
    def index(self) -> str:
        return split_month(self.name)[0]

    @property
    def month(self) -> int | None:
        return split_month(self.name)[1]

    @property
    def field(self) -> str:
        """The field that stands for it."""
        return list(self.fields)[-1]


@dataclass(frozen=True)
class SeriesListing:
    """Yearly series come first, and static fields last. With `is_sampled`, years and gaps are estimates.

    `names` are all the layer's fields, and `undated` those with no year in their name.
    """

    series: Sequence[ListedSeries] = ()
    is_sampled: bool = False
    names: Sequence[str] = ()
    undated: Sequence[str] = ()
    id_field: str = ""

    def by_index(self) -> list[list[ListedSeries]]:
        """The months of each index together, in their order. A series with no month stands alone."""
        groups: dict[tuple[str, bool] | str, list[ListedSeries]] = {}
        for series in self.series:
            group = (series_key(series.index), series.is_yearly) if series.month else series.field
            groups.setdefault(group, []).append(series)
        return [sorted(months, key=lambda series: series.month or 0) for months in groups.values()]

    def holding(self, field: str) -> ListedSeries | None:
        return next((series for series in self.series if field in series.fields), None)


def list_series(layer: QgsVectorLayer, id_field: str, year_field: str) -> SeriesListing:
    """Of the fields that hold numbers, but for those that count or identify the rows."""
    fields = layer.fields()
    rows, is_sampled = _some_rows(layer)
    columns = {name: [row[at] for row in rows] for at, name in enumerate(fields.names())}
    known = {
        name: list(map(_is_known, values))
        for name, values in columns.items()
        if name not in (id_field, year_field)
        and not is_row_counter(name)
        and (fields.field(name).isNumeric() or _is_numbers_as_text(values))
    }
    catalogue = Catalogue(fields.names(), layer.name(), stacked=False)
    if year_field in columns:
        years = list(map(_year, columns[year_field]))
        ids = list(map(str, columns[id_field])) if id_field in columns else None
        found = [_stacked(name, held, years, _changes(columns[name], held, ids)) for name, held in known.items()]
    else:
        found = _wide(catalogue, known)
    found.sort(key=lambda series: not series.is_yearly)
    undated = [name for name in columns if catalogue.variable(name)[1] is None]
    return SeriesListing(found, is_sampled, fields.names(), undated, id_field)


def _some_rows(layer: QgsVectorLayer) -> tuple[list[list[Any]], bool]:
    request = QgsFeatureRequest().setFlags(Qgis.FeatureRequestFlag.NoGeometry)
    most = max(MOST_VALUES // max(len(layer.fields()), 1), FEWEST_FEATURES)
    is_sampled = layer.featureCount() > most
    if is_sampled:
        # The first features would be one state, or one year.
        every = layer.allFeatureIds()
        request.setFilterFids(random.Random(0).sample(every, min(most, len(every))))  # nosec B311
    return [feature.attributes() for feature in layer.getFeatures(request.setLimit(most))], is_sampled


def _wide(catalogue: Catalogue, known: dict[str, list[bool]]) -> list[ListedSeries]:
    members: dict[str, list[tuple[int, str]]] = {}
    for field in known:
        name, year = catalogue.variable(field)
        members.setdefault(name, []).append((year or 0, field))
    found = []
    for name, dated in members.items():
        gaps = {field: _share_of_gaps(known[field]) for _, field in sorted(dated)}
        # Of a month's several dates, the fullest counts.
        by_year = {year: gaps[field] for year, field in sorted(dated, key=lambda pair: -gaps[pair[1]])}
        years = sorted(year for year, share in by_year.items() if share < 1)
        span = [by_year.get(year, 1) for year in range(years[0], years[-1] + 1)] if years else [1]
        is_yearly = 0 not in by_year
        found.append(ListedSeries(name, gaps, is_yearly, years if is_yearly else [], sum(span) / len(span)))
    return found


def _stacked(field: str, known: list[bool], year_of: list[int], changes: bool) -> ListedSeries:
    years = sorted({year for year, held in zip(year_of, known, strict=True) if held and year}) if changes else []
    in_span = [held for year, held in zip(year_of, known, strict=True) if not years or years[0] <= year <= years[-1]]
    return ListedSeries(field, {field: _share_of_gaps(known)}, changes, years, _share_of_gaps(in_span))


def _changes(values: list[Any], known: list[bool], ids: list[str] | None) -> bool:
    """False only where some region has the field in two years, and none has two values of it."""
    if ids is None:
        return True
    held = Counter((key, value) for key, value, is_held in zip(ids, values, known, strict=True) if is_held)
    return max(held.values(), default=0) < 2 or len(held) > len({key for key, _ in held})


def _share_of_gaps(known: list[bool]) -> float:
    return 1 - sum(known) / len(known) if known else 1.0


def _is_known(value: Any) -> bool:
    if isinstance(value, str):
        return not is_missing(value)
    return isinstance(value, int | float) and math.isfinite(value)


def _is_numbers_as_text(values: list[Any]) -> bool:
    texts = [value for value in values[:FEWEST_FEATURES] if isinstance(value, str) and _is_known(value)]
    return bool(texts) and all(map(is_number, texts))


def _year(value: Any) -> int:
    """0 for what is no year."""
    if isinstance(value, QDateTime):
        value = value.date()
    return value.year() if isinstance(value, QDate) else parse_year(value) or 0
