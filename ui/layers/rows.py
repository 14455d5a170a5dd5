"""The features of a source, read once, and their attributes as Python values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsFeature, QgsFeatureRequest, QgsProcessingFeatureSource
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, QVariant

from ...core import limits
from ...core.arrays import Floats
from ...core.data.keys import id_text
from ...core.errors import InputError, first_few
from ...core.numbers import decimal_mark, parse_numbers, without_no_data
from ...core.progress import Progress
from ..i18n import tr
from .crs import working_crs
from .field_names import field_named

BATCH = 1_000


class Rows:
    """A layer's features, read by column. Broken geometries are read too, whatever Processing's own setting is."""

    def __init__(
        self,
        source: QgsProcessingFeatureSource,
        progress: Progress,
        limit: limits.Limit = limits.FEATURE_ROWS,
        may_be_empty: bool = False,
    ) -> None:
        self.name = source.sourceName()
        self.fields = source.fields()
        self.crs = working_crs(source.sourceCrs(), self.name)
        self.wkb_type = source.wkbType()
        self.features: list[QgsFeature] = []
        self._progress = progress.part(1, 1)
        expected = max(source.featureCount(), 1)
        limit.check(expected)
        limits.VALUES.check(expected * len(self.fields))
        unchecked = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
        features = source.getFeatures(QgsFeatureRequest(), unchecked)
        is_real = [int(field.type()) == int(QMetaType.Type.Double) for field in self.fields]
        self._parts: dict[str, list[Any]] = {name: [] for name in self.fields.names()}
        while batch := list(islice(features, BATCH)):
            self.features += batch
            progress.update(min(len(self.features) / expected, 1))
            limit.check(len(self.features))
            columns = zip(*map(QgsFeature.attributes, batch), strict=True)
            for parts, real, values in zip(self._parts.values(), is_real, columns, strict=True):
                parts.append(_reals(values) if real else values)
        if not self.features and not may_be_empty:
            raise InputError(tr('The layer "{}" has no features. Check its selection and filter.').format(self.name))

    def __len__(self) -> int:
        return len(self.features)

    def label(self, field: str) -> str:
        return tr('The field "{}" of "{}"').format(field, self.name)

    def values(self, field: str) -> list[Any]:
        """A field's values, with None for NULL and dates as Python's own."""
        plain = (str, float, int)
        parts = self._column(field)
        if parts and isinstance(parts[0], np.ndarray):
            return [value if value == value else None for value in np.concatenate(parts).tolist()]
        return [value if type(value) in plain else _python(value) for part in parts for value in part]

    def texts(self, field: str) -> list[str]:
        """A field's values as text, empty for NULL."""
        return [id_text(value) or "" for value in self.values(field)]

    def keys(self, field: str) -> list[str]:
        """Ids as text. Refuses NULL."""
        keys = self.texts(field)
        if "" in keys:
            empty = first_few(feature.id() for feature, key in zip(self.features, keys, strict=True) if not key)
            raise InputError(
                tr("{} is NULL or empty in the features {}. Fill it in, or choose another id field.").format(
                    self.label(field), empty
                )
            )
        return keys

    def numbers(self, field: str, no_data: float | None = None) -> Floats:
        """A field's numbers, with NaN for every kind of gap. Text is read by its column's convention."""
        self._progress.update()
        if self.fields.field(field_named(self.fields, field, self.name)).isNumeric():
            numbers = np.concatenate([[], *map(_reals, self._column(field))])
            numbers[np.isinf(numbers)] = np.nan
        else:
            values = self.values(field)
            numbers = parse_numbers(values, self.label(field), self._siblings_mark(values))
        return without_no_data(numbers, no_data, self.label(field), self._progress)

    def _siblings_mark(self, values: list[Any]) -> str | None:
        """The decimal mark that the layer's other text fields prove, for a field that could be read either way."""
        if decimal_mark({value for value in values[:200] if isinstance(value, str)}):
            return None
        texts = {value for feature in self.features[:200] for value in feature.attributes() if isinstance(value, str)}
        return decimal_mark(texts)

    def _column(self, field: str) -> list[Any]:
        """A field's values in batches. Those of a real field are arrays, which take a fraction of the memory."""
        return self._parts[field_named(self.fields, field, self.name)]


def _reals(values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except TypeError:
        return np.array(list(map(_python, values)), dtype=float)


def _python(value: Any) -> Any:
    if isinstance(value, QDateTime):
        value = value.date()
    if isinstance(value, QDate):
        return value.toPyDate() if value.isValid() else None
    return None if isinstance(value, QVariant) else value


def check_unique(keys: Sequence[str], label: str, remedy: str) -> None:
    seen: set[str] = set()
    repeated: dict[str, None] = {}
    for key in keys:
        if key in seen:
            repeated[key] = None
        seen.add(key)
    if repeated:
        raise InputError(tr("{} repeats {}. {}").format(label, first_few(repeated), remedy))
