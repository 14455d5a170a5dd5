"""Years in field names and in values: which fields form a series."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

from ..names import joined, series_key

FIRST_YEAR = 1850
LAST_YEAR = 2149

_DIGITS = re.compile(r"[0-9]+")
# What numbers bands, depths and lags rather than years.
_COUNTERS = re.compile(
    r"(?:^|[\W_])(?:b|band|bio|lag|week|wk|month|day|doy|depth|class|p|q|pc|field|col|var)[\W_]*$", re.I
)
_DEPTH_START = re.compile(
    r"(?:^|[\W_a-z])(?:0|5|15|20|25|30|50|60|100|150|200|300|500|600|1000|1500)(?:cm|mm)?[_\- ]$", re.I
)
_DEPTH_ENDS = {"2000", "20", "25", "30", "50", "60", "15"}


class _YearInName(NamedTuple):
    """A year that `is_short` has two digits. One that `may_be_depth` reads like the end of a range, as in 0_2000."""

    series: str
    year: int
    is_short: bool
    may_be_depth: bool


def split_years(names: Iterable[str]) -> dict[str, tuple[str, int]]:
    """The series and the year of each name that holds a year. The other names are static.

    Case and separators do not matter: `Yield_2019`, `yield2020` and `2021_YIELD` are one series, named as in the first.
    Two digits count as a year where a sibling is a year or two away and they could not be months or band numbers.
    """
    by_series: dict[str, dict[str, _YearInName]] = {}
    for name in names:
        if split := _split(name):
            by_series.setdefault(series_key(split.series), {})[name] = split
    result = {}
    for members in by_series.values():
        first = next(iter(members.values()))
        years = {split.year for split in members.values()}
        may_be_months = all(split.is_short and 2000 <= split.year <= 2012 for split in members.values())
        for name, split in members.items():
            has_sibling = any(0 < abs(split.year - other) <= 2 for other in years)
            is_year = (has_sibling and not may_be_months) if split.is_short else (has_sibling or not split.may_be_depth)
            if is_year:
                result[name] = (first.series, split.year)
    return result


def split_year(name: str) -> tuple[str, int] | None:
    """The series and the year of one name that is known to be a series', even if it is only `yld_19`."""
    split = _split(name)
    return (split.series, split.year) if split else None


def _split(name: str) -> _YearInName | None:
    """The last four digits that can be a year or, failing that, the last two."""
    runs = list(_DIGITS.finditer(name))
    full = [run for run in runs if len(run[0]) == 4 and FIRST_YEAR <= int(run[0]) <= LAST_YEAR]
    short = [run for run in runs if len(run[0]) == 2 and run.start() > 0 and not _COUNTERS.search(name[: run.start()])]
    if not full and not short:
        return None
    run = (full or short)[-1]
    before = name[: run.start()]
    after = name[run.end() :]
    like_depth = run[0] in _DEPTH_ENDS and bool(_DEPTH_START.search(before) or re.match(r"_?[cm]m\b", after))
    if not full and like_depth:
        return None
    year = int(run[0]) if full else with_century(int(run[0]))
    # A season such as 2019_2020 or 2019/20 is named by the year in which it ends.
    if full and (start := re.search(rf"{year - 1}[\W_]$", before)):
        before = before[: start.start()]
    elif full and (end := re.match(rf"[/\-]{(year + 1) % 100:02d}(?![0-9/\-])", after)) and (year + 1) % 100 > 12:
        year = year + 1
        after = after[end.end() :]
    return _YearInName(joined(before, after), year, not full, like_depth)


def with_century(year: int) -> int:
    """The year from 1960 to 2059 that two digits stand for."""
    return year + (2000 if year < 60 else 1900)


def parse_year(value: object) -> int | None:
    """The year in a number, a date or a text such as `2019`, `2019.0`, `2019-07-01` or `2019/20`. Else None."""
    if isinstance(value, datetime.date):
        return value.year if FIRST_YEAR <= value.year <= LAST_YEAR else None
    if isinstance(value, bool) or value is None or (isinstance(value, int) and not 0 < value < 10**8):
        return None
    text = re.sub(r"^([0-9]{4})[.,]0+$|^([12])[,. \xa0]([0-9]{3})(?:[.,]0+)?$", r"\1\2\3", str(value).strip())
    if re.fullmatch(r"[-+]?[0-9]*[.,][0-9]+|-[0-9]+", text):
        return None
    if re.fullmatch(r"[0-9]{4}(0[1-9]|1[0-2])[0-3][0-9]", text):
        text = text[:4]
    split = _split(text)
    return split.year if split and not split.is_short and split.year <= LAST_YEAR else None
