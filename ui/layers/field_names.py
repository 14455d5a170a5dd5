"""What a layer's field names stand for. It needs no features, so dialogs can use it before a run."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches

from qgis.core import QgsFields

from ...core.data.dates.fields import Dated, read_names
from ...core.data.dates.months import split_month, with_month
from ...core.data.dates.years import split_year
from ...core.data.names import joined, series_key
from ...core.errors import InputError, first_few
from ...core.stored.series_names import renamed_field, renamed_series
from ..i18n import tr


def field_named(fields: QgsFields, name: str, layer: str) -> str:
    """The field's name as the layer spells it."""
    if (index := fields.lookupField(name)) >= 0:
        return fields.at(index).name()
    similar = first_few(get_close_matches(name, fields.names(), 5, 0))
    raise InputError(
        tr('The layer "{}" has no field "{}". Choose one that it has, such as {}.').format(layer, name, similar)
    )


class Catalogue:
    """The series of a wide layer. In a stacked one, each field is a variable of its own name.

    Without `stamps`, a name such as `evi_201907` is static, as it was when version 1 models were trained.
    """

    def __init__(self, names: Sequence[str], layer: str, stacked: bool, stamps: bool = True) -> None:
        self._names = list(names)
        self._layer = layer
        self._stacked = stacked
        dated = {} if stacked else read_names(names, stamps)
        static = set(names) - set(dated)
        # A series may not go by the name of a static field, or by none.
        self._dated = {
            name: Dated(f"{series}_yearly" if series in static else series or "value", period)
            for name, (series, period) in dated.items()
        }
        self._members: dict[str, list[str]] = {}
        for name, (series, _) in self._dated.items():
            self._members.setdefault(series_key(series), []).append(name)

    def variable(self, field: str) -> tuple[str, int | None]:
        """The variable that a field belongs to, and its calendar year if the name holds one."""
        dated = self._dated.get(field)
        return (dated.series, dated.period.year) if dated else (field, None)

    def variables(self, fields: Sequence[str]) -> list[str]:
        """The variables that the fields belong to, each once."""
        return list(dict.fromkeys(self.variable(field)[0] for field in fields))

    def years(self, variable: str) -> dict[int, list[str]]:
        """The fields of a series by year, however this layer spells it. Several are the dates of one month."""
        key = series_key(variable)
        members = self._members.get(key)
        if not members:
            renamed = renamed_series(variable, {series for series, _ in self._dated.values()})
            members = self._members[series_key(renamed)] if renamed else []
        found: dict[int, list[str]] = {}
        for name in sorted(members, key=lambda name: self._dated[name].period):
            siblings = found.setdefault(self._dated[name].period.year, [])
            if siblings and self._dated[siblings[-1]].period.day in (0, self._dated[name].period.day):
                message = tr('In the layer "{}", {} are the same series and year. Rename or remove one.')
                raise InputError(message.format(self._layer, first_few([siblings[-1], name])))
            siblings.append(name)
        # A stored model's series may be a lone field with a two-digit year by now, or one week of each year.
        for name in [] if found or self._stacked else self._names:
            if (split := split_year(name)) and series_key(split[0]) == key:
                found[split[1]] = [name]
        return dict(sorted(found.items()))

    def each_date(self, fields: Sequence[str]) -> dict[str, dict[int, list[str]]]:
        """The dated fields as series with one field a year. A month's second date is a series of its own."""
        series: dict[str, dict[int, list[str]]] = {}
        for field in fields:
            name, year = self.variable(field)
            if year is None:
                continue
            if earlier := self.years(name)[year].index(field):
                index, month = split_month(name)
                name = with_month(joined(index, f"date{earlier + 1}"), month)
            series.setdefault(name, {})[year] = [field]
        return series

    def field(self, variable: str) -> str | None:
        """The one field of a static or stacked variable."""
        alike = [name for name in self._names if series_key(name) == series_key(variable)]
        return variable if variable in self._names else next(iter(alike), None) or renamed_field(variable, self._names)
