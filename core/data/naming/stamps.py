"""Field names that are stamped with a date, as QGIS's zonal statistics and Earth Engine make them."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from ..calendar import Period
from .months import MONTHS, joined, month_of, with_month
from .series import FIRST_YEAR, LAST_YEAR, series_key, split_years

_YEAR = r"(?<![0-9])(?P<year>[12][0-9]{3})"
_DAY = re.compile(rf"{_YEAR}(?P<gap>[-_./]?)(?P<month>[01][0-9])(?P=gap)(?P<day>[0-3][0-9])(?:T[0-9]{{6}})?(?![0-9])")
_UNPADDED_DAY = re.compile(rf"{_YEAR}(?P<gap>[-_./]) ?(?P<month>[0-9]{{1,2}})(?P=gap) ?(?P<day>[0-9]{{1,2}})(?![0-9])")
_DAY_OF_YEAR = re.compile(rf"(?:(?<![a-z])(?:A|doy))?{_YEAR}(?P<day>[0-3][0-9]{{2}})(?![0-9])", re.I)
_MONTH = re.compile(rf"{_YEAR}[-_./m]?(?P<month>[0-9]{{2}})(?![0-9]|_?[cm]m\b)", re.I)
# What a scene's name has beside its date: times, tiles, orbits, and Landsat's sensor, path and row.
_SCENE = re.compile(
    r"(?<![^\W_])(?:[0-9]{8}T[0-9]{6}|T[0-9]{2}(?:[A-Z]{3}|[0-9]{0,4})|[NR][0-9]{3,4}|S[12][A-D]|L[CETO]0[4-9]|[0-9]{6,}|"
    r"h[0-9]{2}v[0-9]{2})(?![^\W_])|^[0-9]+(?=_)"
)


class Dated(NamedTuple):
    """What a field's name stands for. `series` holds the month, as in `evi_jul`, and so does `period`."""

    series: str
    period: Period


def read_names(names: Iterable[str], stamps: bool = True) -> dict[str, Dated]:
    """The series and the date of each name that holds one. The other names are static.

    Without `stamps`, only years are read, which is how version 1 models were trained.
    """
    names = list(names)
    found = _stamped(names) if stamps else {}
    for name, (series, year) in split_years(name for name in names if name not in found).items():
        found[name] = Dated(series, Period(year, month_of(series) or 0))
    spellings: dict[str, str] = {}
    return {
        name: Dated(spellings.setdefault(series_key(found[name].series), found[name].series), found[name].period)
        for name in names
        if name in found
    }


def with_glued_months(dated: dict[str, Dated]) -> dict[str, Dated]:
    """A shapefile's `evijun2019` and `evijul2019` as months of `evi`. One alone, such as `omar2019`, is no month."""
    glued = {
        name: (series[:-3], MONTHS.index(series[-3:].lower()) + 1)
        for name, (series, period) in dated.items()
        if not period.month and series[-3:].lower() in MONTHS
    }
    months = Counter(index for index, _ in set(glued.values()))
    return dated | {
        name: Dated(with_month(index, month), Period(dated[name].period.year, month))
        for name, (index, month) in glued.items()
        if months[index] > 1
    }


def day_in(name: str, unpadded: bool = False) -> tuple[Period, str] | None:
    """The day in a name such as `ndvi_20190715_mean` or `A2019196`, and the rest of the name.

    With `unpadded`, `2019-7-5` is a day too. In the name of a field or a file it may be a depth or a version.
    """
    for pattern in (_DAY, _UNPADDED_DAY, _DAY_OF_YEAR) if unpadded else (_DAY, _DAY_OF_YEAR):
        for found in pattern.finditer(name):
            if date := _date(found):
                return Period.of(date), _rest(found)
    return None


def month_in(name: str) -> tuple[Period, str] | None:
    """The month in a name such as `201907_pr`, and the rest of the name. Its siblings may show it to be a season."""
    found = _MONTH.search(name)
    if found and _is_year(found) and 1 <= int(found["month"]) <= 12:
        return Period(int(found["year"]), int(found["month"])), _rest(found)
    return None


def valid_date(year: int, month: int, day: int) -> datetime.date | None:
    """None if there is no such day, or if its year is too early or too late to be one."""
    with suppress(ValueError):
        return datetime.date(year, month, day) if FIRST_YEAR <= year <= LAST_YEAR else None
    return None


def without_scenes(rests: Iterable[str]) -> dict[str, str]:
    """For what is left of names beside their dates, the series: without the parts that only tell scenes apart."""
    scenes: dict[str, set[str]] = {}
    for rest in rests:
        scenes.setdefault(joined(*_SCENE.split(rest)), set()).add(rest)
    return {rest: series if len(alike) > 1 else rest for series, alike in scenes.items() for rest in alike}


def _stamped(names: list[str]) -> dict[str, Dated]:
    stamped: dict[str, Dated] = {}
    pairs: dict[str, list[re.Match[str]]] = {}
    days = {name: day for name in names if (day := day_in(name))}
    indices = without_scenes(rest for _, rest in days.values())
    for name in names:
        if name in days:
            period, rest = days[name]
            stamped[name] = Dated(with_month(indices[rest], period.month), period)
        elif (found := _MONTH.search(name)) and _is_year(found):
            pairs.setdefault(series_key(_rest(found)), []).append(found)
    for siblings in pairs.values():
        stamped |= _months_or_seasons(siblings)
    return stamped


def _months_or_seasons(siblings: list[re.Match[str]]) -> dict[str, Dated]:
    """Two digits after a year may be its month, the year in which a season ends, or a depth. Siblings tell which."""
    pairs = [(found, int(found["year"]), int(found["month"])) for found in siblings]
    are_months = all(1 <= number <= 12 for _, _, number in pairs)
    are_seasons = all(number == (year + 1) % 100 for _, year, number in pairs)
    if are_seasons and len(pairs) > 1:
        return {found.string: Dated(_rest(found), Period(year + 1)) for found, year, _ in pairs}
    if not are_months:
        return {}
    return {found.string: Dated(with_month(_rest(found), month), Period(year, month)) for found, year, month in pairs}


def _date(found: re.Match[str]) -> datetime.date | None:
    year = int(found["year"])
    day = int(found["day"])
    if "month" in found.groupdict():
        return valid_date(year, int(found["month"]), day)
    date = datetime.date(year, 1, 1) + datetime.timedelta(day - 1)
    return date if date.year == year and _is_year(found) else None


def _is_year(found: re.Match[str]) -> bool:
    return FIRST_YEAR <= int(found["year"]) <= LAST_YEAR


def _rest(found: re.Match[str]) -> str:
    return joined(found.string[: found.start()], found.string[found.end() :])
