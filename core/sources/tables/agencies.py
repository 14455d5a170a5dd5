"""The agencies whose tables need more than the general reader, and the columns by which each is known."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import repeat
from typing import NamedTuple

from ...data.dates.cells import is_bare_period, season_in
from ...data.dates.headings import read_headings
from .dates import holds_years, tells_dates_apart
from .matching.places import Gazetteer
from .quickstats import QUICK_STATS, quick_stats
from .table import Layout, TidyTable
from .vocabulary import PART_OF_YEAR_WORDS, is_time, plain_name

_EARTH_ENGINES_OWN = r"system:index|\.geo"


class Agency(NamedTuple):
    """A kind of table, known by having a column for each of its `marks`.

    These are patterns for columns' names, as are the columns of `values` and those that are `not_keys`.
    A table that mixes several layouts is taken apart by `split`.
    """

    kind: str
    marks: tuple[str, ...] = ()
    values: str = ""
    not_keys: str = ""
    split: Callable[[TidyTable, Gazetteer], list[Layout]] | None = None


AGENCIES = (
    Agency(QUICK_STATS, ("dataitem|shortdesc", "value", "year"), split=quick_stats),
    Agency("an AppEEARS statistics table", ("dataset", "mean", "aid"), "mean", not_keys="(?!aid$).+"),
    Agency("an Earth Engine export", (_EARTH_ENGINES_OWN,), not_keys=_EARTH_ENGINES_OWN),
    Agency("a plain table"),
)


def recognise(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """The layouts in which to read a table. Most have one; a table of both counties and states has two."""
    agency = next(agency for agency in AGENCIES if all(_columns(table, mark) for mark in agency.marks))
    if layouts := (agency.split or _regions_across)(table, layer) or _years_across(table):
        return layouts
    return [Layout(table, agency.kind, _columns(table, agency.values), not_keys=_columns(table, agency.not_keys))]


def _columns(table: TidyTable, pattern: str) -> list[str]:
    """Those whose name the pattern describes, with or without its spaces and signs."""
    fits = re.compile(pattern, re.I).fullmatch
    return [column for column in table.columns if pattern and (fits(column) or fits(plain_name(column)))]


def _regions_across(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """Recognise a column for each region and a row for each date, as charts export, and make a long table of it."""
    dating = [
        name for name in table.columns[:3] if is_time(name) or all(map(is_bare_period, table[name].sample[:20] or [""]))
    ]
    # Beside a date that no two rows share, numbers in the header are neither months nor years.
    may_be_numbers = any(len(table[name].cells) == len(table) and not holds_years(table, name) for name in dating)
    numeric = [name for name in table.columns if dating and not is_time(name) and not table.is_text(name)]
    heads = {
        name: next((text for text in table.tiers.get(name, ()) if _is_region(text, layer, may_be_numbers)), "")
        for name in numeric
    }
    found = sum(map(bool, heads.values()))
    if not found or found < min(2, len(layer.ids)) or 2 * found <= min(len(numeric), len(layer.ids)):
        return []
    tier = next(table.tiers[name].index(head) for name, head in heads.items() if head)
    rows = zip(*(table.tiers.get(name) or repeat("") for name in numeric), strict=False)
    tiers = {"region" if at == tier else f"variable {at + 1}": texts for at, texts in enumerate(rows)}
    return [Layout(table.melted(numeric, tiers), "a table with a column for each region", ["value"])]


def _is_region(text: str, layer: Gazetteer, may_be_number: bool) -> bool:
    if not text or (not may_be_number and (is_bare_period(text) or (text.isdecimal() and layer.has_small_ids))):
        return False
    return layer.index(layer.id_field).find(text) is not None or layer.has_name(layer.place(text).name)


def _years_across(table: TidyTable) -> list[Layout]:
    """Recognise a column for each year and a row for each day, week, dekad or month, and make a long table of it."""
    parts = [] if table.find("year", "variable") else table.matching(PART_OF_YEAR_WORDS)
    years = read_headings(table.columns if parts else ())
    are_years = years and not any(heading.period.month for heading in years.values())
    if not are_years or not any(tells_dates_apart(table, table[part].codes) for part in parts):
        return []
    # A season stays one, to be refused: it does not tell the calendar year of each month.
    written = [name if season_in(name) else str(heading.period.year) for name, heading in years.items()]
    tiers = {"year": written, "variable": [heading.rest for heading in years.values()]}
    return [Layout(table.melted(list(years), tiers), "a table with a column for each year", ["value"])]
