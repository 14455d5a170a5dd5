"""What a layer's field names stand for. It needs no features, so dialogs can use it before a run."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches

from qgis.core import QgsFields

from ...core.errors import InputError, first_few
from ...core.names import lone_short_year, series_key, split_years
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
    """The series of a wide layer. In a stacked one, each field is a variable of its own name."""

    def __init__(self, names: Sequence[str], layer: str, stacked: bool) -> None:
        self._names, self._layer = list(names), layer
        dated = {} if stacked else split_years(names)
        static = set(names) - set(dated)
        # A series may not go by the name of a static field, or by none.
        self._dated = {
            name: (f"{series}_yearly" if series in static else series or "value", year)
            for name, (series, year) in dated.items()
        }
        self._stacked = stacked

    def variable(self, field: str) -> tuple[str, int | None]:
        """The variable that a field belongs to, and its year if the name holds one."""
        return self._dated.get(field, (field, None))

    def years(self, variable: str) -> dict[int, str]:
        """The fields of a series by year, however this layer spells it. Empty if it has no such series."""
        key = series_key(variable)
        members = [(year, name) for name, (series, year) in self._dated.items() if series_key(series) == key]
        # Next year's layer may hold one field with a two-digit year, which alone does not look like a series.
        for name in [] if members or self._stacked else self._names:
            if (split := lone_short_year(name)) and series_key(split[0]) == key:
                members.append((split[1], name))
        found = dict(sorted(members))
        if twice := [name for year, name in members if found[year] != name]:
            both = first_few([twice[0], found[self._dated[twice[0]][1]]])
            raise InputError(
                tr('In the layer "{}", {} are the same series and year. Rename or remove one.').format(
                    self._layer, both
                )
            )
        return found

    def field(self, variable: str) -> str | None:
        """The one field of a static or stacked variable."""
        alike = [name for name in self._names if series_key(name) == series_key(variable)]
        return variable if variable in self._names else next(iter(alike), None)
