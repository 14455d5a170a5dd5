"""The agencies whose tables need more than the general reader, and the columns by which each is known."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...data.dates.cells import is_bare_period
from .cells import CellColumn
from .matching.places import Gazetteer
from .nclimdiv import NOAA_ELEMENT
from .quickstats import QUICK_STATS, quick_stats
from .table import Layout, TidyTable
from .vocabulary import is_time, plain_name

# As in MODIS's `_250m_16_days_EVI`.
_RESOLUTION = re.compile(r"^_?[0-9]+_?k?m_([0-9]+_days?|monthly)_", re.I)
_EARTH_ENGINES_OWN = r"system:index|\.geo"


class Agency(NamedTuple):
    """A kind of table, known by having a column for each of its `marks`.

    These are patterns for columns' names, as are the columns of `values`, of the rows' `series`, and those that are
    `not_keys`. A table that mixes several layouts is taken apart by `split`.
    """

    kind: str
    marks: tuple[str, ...] = ()
    values: str = ""
    series: str = ""
    not_keys: str = ""
    split: Callable[[TidyTable, Gazetteer], list[Layout]] | None = None


AGENCIES = (
    Agency(QUICK_STATS, ("dataitem|shortdesc", "value", "year"), split=quick_stats),
    Agency("an AppEEARS statistics table", ("dataset", "mean", "aid"), "mean", "dataset", not_keys="(?!aid$).+"),
    Agency("a NOAA county climate file", (NOAA_ELEMENT,), series=NOAA_ELEMENT),
    Agency("an Earth Engine export", (_EARTH_ENGINES_OWN,), not_keys=_EARTH_ENGINES_OWN),
    Agency("a plain table"),
)


def recognise(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """The layouts in which to read a table. Most have one; a table of both counties and states has two."""
    agency = next(agency for agency in AGENCIES if all(_columns(table, mark) for mark in agency.marks))
    if layouts := (agency.split or _regions_across)(table, layer):
        return layouts
    series = next((_without_resolution(table[column]) for column in _columns(table, agency.series)), None)
    values = _columns(table, agency.values)
    return [Layout(table, agency.kind, values, series=series, not_keys=_columns(table, agency.not_keys))]


def _columns(table: TidyTable, pattern: str) -> list[str]:
    """Those whose name the pattern describes, with or without its spaces and signs."""
    fits = re.compile(pattern, re.I).fullmatch
    return [column for column in table.columns if pattern and (fits(column) or fits(plain_name(column)))]


def _without_resolution(names: CellColumn) -> CellColumn:
    """`EVI` of `_250m_16_days_EVI`, unless only the resolution tells two series apart."""
    short = names.converted(lambda name: _RESOLUTION.sub("", name))
    return short if len(short.cells) == len(names.cells) else names


def _regions_across(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """Recognise a column for each region and a row for each date, as charts export, and make a long table of it."""
    first = table.columns[:3]
    if not any(is_time(name) or all(map(is_bare_period, table[name].sample[:20] or [""])) for name in first):
        return []
    numeric = [name for name in table.columns if not is_time(name) and not table.is_text(name)]
    heads = {
        name: next(filter(lambda text: _is_region(text, layer), table.tiers.get(name, ())), "") for name in numeric
    }
    found = sum(map(bool, heads.values()))
    if found < min(2, len(layer.ids)) or 2 * found <= min(len(numeric), len(layer.ids)):
        return []
    rows = np.tile(np.arange(len(table)), len(numeric))
    which = np.repeat(np.arange(len(numeric)), len(table))
    tier = next(table.tiers[name].index(head) for name, head in heads.items() if head)
    cells = {name: table[name].where(rows) for name in table.columns if name not in numeric}
    for at in range(len(table.tiers[numeric[0]])):
        texts = [table.tiers[name][at] if name in table.tiers else "" for name in numeric]
        cells["region" if at == tier else f"variable {at + 1}"] = CellColumn.of(texts).where(which)
    cells["value"] = CellColumn.stacked([table[name] for name in numeric])
    turned = TidyTable(table.name, cells, table.lines[rows], table.delimiter, table.given_mark, notes=table.notes)
    return [Layout(turned, "a table with a column for each region", ["value"])]


def _is_region(text: str, layer: Gazetteer) -> bool:
    if not text or is_bare_period(text) or (text.isdecimal() and layer.has_small_ids):
        return False
    return layer.index(layer.id_field).find(text) is not None or layer.has_name(layer.place(text).name)
