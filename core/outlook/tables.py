"""An outlook's columns by region and by zone. Its frames, archive, layers and reports all choose from these.

A column is worked out only when it is asked for, as some take draws or a fit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas

from ..arrays import Floats
from .totals import LOSSES, Total

if TYPE_CHECKING:
    from .outlook import Outlook

# Each gives one value for all rows, a value for each row, or a series by zone.
_Columns = dict[str, Callable[["Outlook"], object]]

_OF_ALL_ROWS: _Columns = {
    "year": lambda outlook: outlook.forecast.year,
    "as_of": lambda outlook: outlook.month,
    "date": lambda outlook: outlook.forecast.day,
}
# Any other column of a region is the forecast's attribute of that name.
_OF_REGIONS: _Columns = {
    **_OF_ALL_ROWS,
    "zone": lambda outlook: outlook.zoning.zone_of,
    "weight": lambda outlook: outlook.zoning.weights,
    "area": lambda outlook: outlook.zoning.weights if outlook.zoning.has_areas else np.nan,
    "error": lambda outlook: outlook.forecast.errors,
    "guarantee": lambda outlook: outlook.guarantee,
    "risk": lambda outlook: outlook.risk,
    "shortfall": lambda outlook: outlook.shortfall if outlook.settings.guarantee else np.nan,
    "change": lambda outlook: outlook.change,
    "driver": lambda outlook: outlook.strongest_driver,
}
# Any other column of a zone is one of its losses, or its total's attribute of that name.
_OF_ZONES: _Columns = {
    **_OF_ALL_ROWS,
    "change": lambda outlook: pandas.Series(outlook.zone_changes),
    "last_year": lambda outlook: outlook.past_yields.last_year,
    "five_year_mean": lambda outlook: outlook.past_yields.five_year_mean,
    "ours": lambda outlook: pandas.Series(_without_official(outlook), outlook.zoning.names),
    "official": lambda outlook: pandas.Series(_official_means(outlook), outlook.zoning.names),
    # Unlike `official`, it has no mean over the zones, which the agency never published.
    "published": lambda outlook: pandas.Series(outlook.official.theirs) if outlook.official else np.nan,
}


def region_table(outlook: Outlook, columns: Iterable[str]) -> pandas.DataFrame:
    """These columns, with a row for each region, indexed by id."""
    found = {
        name: _OF_REGIONS[name](outlook) if name in _OF_REGIONS else getattr(outlook.forecast, name) for name in columns
    }
    return pandas.DataFrame(found, pandas.Index(outlook.forecast.ids, name="id"))


def zone_table(outlook: Outlook, columns: Iterable[str], totals: Sequence[Total] | None = None) -> pandas.DataFrame:
    """These columns, with a row for each of the `totals`, indexed by zone. By default they are the outlook's own."""
    rows = outlook.totals if totals is None else totals

    def values(name: str) -> object:
        if name in _OF_ZONES:
            return _OF_ZONES[name](outlook)
        if name in LOSSES:
            return np.nan if outlook.losses is None else outlook.losses[name]
        if name == "area_source":
            return [total.area_source.value for total in rows]
        return [getattr(total, name) for total in rows]

    zones = pandas.Index([total.zone for total in rows], name="zone")
    return pandas.DataFrame({name: values(name) for name in columns}, zones)


def stacked(by_zone: Mapping[str, Mapping[str, float]], key: str, value: str) -> pandas.DataFrame:
    """A row for each zone and each of its entries, with the columns `zone`, `key` and `value`."""
    rows = [(zone, *entry) for zone, entries in by_zone.items() for entry in entries.items()]
    return pandas.DataFrame(rows, columns=["zone", key, value])


def _without_official(outlook: Outlook) -> Floats:
    forecast = outlook.forecast
    move = forecast.moves[outlook.official.name] if outlook.official else 0.0
    return outlook.zoning.mean(forecast.predicted - move)


def _official_means(outlook: Outlook) -> Floats:
    by_zone = outlook.official.theirs if outlook.official else {}
    return outlook.zoning.whole_mean(np.array([by_zone.get(zone, np.nan) for zone in outlook.zoning.zone_of]))
