"""The kinds of table that need more than the general reader. Each recogniser gives layouts for its kind, or none."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

import numpy as np

from ...data.dates.cells import is_bare_period
from ...errors import InputError
from ...progress import Progress
from .cells import CellColumn, CellGrid
from .matching.places import Gazetteer
from .matching.states import noaa_state
from .quickstats import quick_stats
from .table import Layout, TidyTable
from .vocabulary import is_time

# From county-readme.txt of nClimDiv: state, county, element and year, and then twelve months of seven characters.
_NOAA_MONTHLY = re.compile(r"([0-9]{2})([0-9]{3})([0-9]{2})([12][0-9]{3})((?:[ 0-9.\-]{7}){12}) *")
_NOAA_BY_DIVISION = re.compile(r"[0-9]{6}[12][0-9]{3}(?:[ 0-9.\-]{7}){12} *")
_NOAA_DAILY = re.compile(r"cty,[0-9]{5},[A-Z]{2}: ")
_NOAA_ELEMENTS = {
    **{"01": "pcpn", "02": "tavg", "05": "pdsi", "06": "phdi", "07": "zndx", "08": "pmdi"},
    **{"25": "hdd", "26": "cdd", "27": "tmax", "28": "tmin"},
}
_NOAA_ELEMENT = "NOAA element"
_NOAA_GAPS = ("-99.90", "-99.99", "-9999.", "-999.99")


def recognise(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """The layouts in which to read a table. Most have one; a table of both counties and states has two."""
    for recogniser in (quick_stats, _appeears, _noaa, _regions_across, _earth_engine):
        if layouts := recogniser(table, layer):
            return layouts
    return [Layout(table, "a plain table")]


def _appeears(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """Recognise AppEEARS's area statistics, which have a row for each feature, layer and date."""
    dataset = table.find("Dataset")
    mean = table.find("Mean")
    if not (dataset and mean and table.find("aid")):
        return []
    layers = table[dataset]
    short = layers.converted(lambda name: re.sub(r"(?i)^_?[0-9]+_?k?m_([0-9]+_days?|monthly)_", "", name))
    series = short if len(short.cells) == len(layers.cells) else layers
    return [Layout(table, "an AppEEARS statistics table", [mean], series=series, not_keys=table.matching("(?!aid$).*"))]


def _noaa(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """Recognise a table that `noaa_grid` made. Its element, such as `pcpn`, names the series."""
    if _NOAA_ELEMENT not in table.cells:
        return []
    return [Layout(table, "a NOAA county climate file", series=table[_NOAA_ELEMENT])]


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
    cells["value"] = CellColumn.of(np.concatenate([table[name].cells[table[name].codes] for name in numeric]))
    turned = TidyTable(table.name, cells, table.lines[rows], table.delimiter, table.given_mark, notes=table.notes)
    return [Layout(turned, "a table with a column for each region", ["value"])]


def _is_region(text: str, layer: Gazetteer) -> bool:
    if not text or is_bare_period(text) or (text.isdecimal() and layer.has_small_ids):
        return False
    return layer.index(layer.id_field).find(text) is not None or layer.has_name(layer.place(text).name)


def _earth_engine(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """Recognise an Earth Engine export by its own two columns, which are never the key."""
    own = [column for column in table.columns if column.casefold() in ("system:index", ".geo")]
    return [Layout(table, "an Earth Engine export", not_keys=own)] if own else []


def noaa_grid(text: str, name: str, progress: Progress) -> CellGrid | None:
    """nClimDiv's months or nClimGrid's days by county, as a table with a header and FIPS codes. Else None.

    These files have no header, and number the states in their own way.
    """
    first = next(iter(text[:200].lstrip("\r\n").splitlines()), "")
    if _NOAA_MONTHLY.fullmatch(first):
        return CellGrid.of(_monthly_rows(text, name), progress)
    if _NOAA_DAILY.match(first):
        return CellGrid.of(_daily_rows(text), progress)
    if _NOAA_BY_DIVISION.fullmatch(first):
        raise InputError(f"{name} is NOAA's file by climate division or state. Download the one by county (…cy-v1…).")
    return None


def _monthly_rows(text: str, name: str) -> Iterator[list[object]]:
    yield ["fips", "year", _NOAA_ELEMENT, *(f"month {month}" for month in range(1, 13))]
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        if not (found := _NOAA_MONTHLY.fullmatch(line)):
            raise InputError(f"Row {number} of {name} is not a county's twelve months. Download the file again.")
        state, county, code, year, months = found.groups()
        element = _NOAA_ELEMENTS.get(code, f"element {code}")
        # A temperature can be -9.99; rain cannot.
        gaps = (*_NOAA_GAPS, "-9.99") if element == "pcpn" else _NOAA_GAPS
        values = (months[at : at + 7].strip() for at in range(0, len(months), 7))
        yield [_fips(state, county), year, element, *("" if value in gaps else value for value in values)]


def _daily_rows(text: str) -> Iterator[list[object]]:
    yield ["fips", "year", "month", _NOAA_ELEMENT, *(f"day {day}" for day in range(1, 32))]
    for _, code, _, year, month, element, *days in (row for row in csv.reader(text.splitlines()) if len(row) > 6):
        values = ("" if day.strip() in _NOAA_GAPS else day for day in days)
        yield [_fips(code[:2], code[2:]), year, month, element, *values]


def _fips(state: str, county: str) -> str:
    # NOAA files the District of Columbia under Maryland.
    if (state, county) == ("18", "511"):
        return "11001"
    return (noaa_state(state) or f"NOAA {state}-") + county
