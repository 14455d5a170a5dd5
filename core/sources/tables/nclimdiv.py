"""The cells of NOAA's county climate files: nClimDiv by month, and nClimGrid by day."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

from ...errors import InputError
from ...progress import Progress
from .cells import CellGrid
from .matching.states import US_STATES

# From county-readme.txt of nClimDiv: state, county, element and year, and then twelve months of seven characters.
_MONTHLY = re.compile(r"([0-9]{2})([0-9]{3})([0-9]{2})([12][0-9]{3})((?:[ 0-9.\-]{7}){12}) *")
_BY_DIVISION = re.compile(r"[0-9]{6}[12][0-9]{3}(?:[ 0-9.\-]{7}){12} *")
_DAILY = re.compile(r"cty,[0-9]{5},[A-Z]{2}: ")
_ELEMENTS = {
    **{"01": "pcpn", "02": "tavg", "05": "pdsi", "06": "phdi", "07": "zndx", "08": "pmdi"},
    **{"25": "hdd", "26": "cdd", "27": "tmax", "28": "tmin"},
}
_GAPS = ("-99.90", "-99.99", "-9999.", "-999.99")
# NOAA counts the 48 contiguous states in the order of the alphabet, and then Hawaii and Alaska.
_CONTIGUOUS = [state.fips for state in US_STATES.values() if state.code not in ("AK", "DC", "HI", "PR")]
_STATE_FIPS = {f"{number:02}": fips for number, fips in enumerate([*_CONTIGUOUS, "15", "02"], 1)}


def noaa_grid(text: str, name: str, progress: Progress) -> CellGrid | None:
    """nClimDiv's months or nClimGrid's days by county, as a table with a header and FIPS codes. Else None.

    These files have no header, and number the states in their own way.
    """
    first = next(iter(text[:200].lstrip("\r\n").splitlines()), "")
    if _MONTHLY.fullmatch(first):
        return CellGrid.of(_monthly_rows(text, name), progress)
    if _DAILY.match(first):
        return CellGrid.of(_daily_rows(text), progress)
    if _BY_DIVISION.fullmatch(first):
        raise InputError(f"{name} is NOAA's file by climate division or state. Download the one by county (…cy-v1…).")
    return None


def _monthly_rows(text: str, name: str) -> Iterator[list[object]]:
    yield ["fips", "year", "element", *(f"month {month}" for month in range(1, 13))]
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        if not (found := _MONTHLY.fullmatch(line)):
            raise InputError(f"Row {number} of {name} is not a county's twelve months. Download the file again.")
        state, county, code, year, months = found.groups()
        element = _ELEMENTS.get(code, f"element {code}")
        # A temperature can be -9.99; rain cannot.
        gaps = (*_GAPS, "-9.99") if element == "pcpn" else _GAPS
        values = (months[at : at + 7].strip() for at in range(0, len(months), 7))
        yield [_fips(state, county), year, element, *("" if value in gaps else value for value in values)]


def _daily_rows(text: str) -> Iterator[list[object]]:
    yield ["fips", "year", "month", "element", *(f"day {day}" for day in range(1, 32))]
    for _, code, _, year, month, element, *days in (row for row in csv.reader(text.splitlines()) if len(row) > 6):
        values = ("" if day.strip() in _GAPS else day for day in days)
        yield [_fips(code[:2], code[2:]), year, month, element, *values]


def _fips(state: str, county: str) -> str:
    # NOAA files the District of Columbia under Maryland.
    if (state, county) == ("18", "511"):
        return "11001"
    return _STATE_FIPS.get(state, f"NOAA {state}-") + county
