"""Dates in the names of fields: which fields form a series, and which period each stands for.

Headings and file names follow the same rules, with the forms of their own contexts.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ..calendar import Period
from ..measures import is_vegetation, weather_of
from ..names import joined, series_key
from .forms import FIELD, HEADING, Context, DateForm, date_of, find_date, forms_in, rest_of
from .months import MONTHS, month_of, with_month
from .years import parse_year, split_years

# What a scene's name has beside its date: times, tiles, orbits, and Landsat's sensor, path and row.
_SCENE = re.compile(
    r"(?<![^\W_])(?:[0-9]{8}T[0-9]{6}|T[0-9]{2}(?:[A-Z]{3}|[0-9]{0,4})|[NR][0-9]{3,4}|S[12][A-D]|L[CETO]0[4-9]|[0-9]{6,}|"
    r"h[0-9]{2}v[0-9]{2})(?![^\W_])|^[0-9]+(?=_)"
)
_TOLD_BY_SIBLINGS = DateForm.MONTH, DateForm.SEASON, DateForm.SHORT_SEASON


class Dated(NamedTuple):
    """What a field's name stands for. `series` holds the month, as in `evi_jul`, and so does `period`."""

    series: str
    period: Period


def read_names(names: Iterable[str], stamps: bool = True) -> dict[str, Dated]:
    """The series and the date of each name that holds one. The other names are static.

    Without `stamps`, only years and months' names are read, which is how version 1 models were trained.
    """
    names = list(names)
    stamped = read_stamps(names, FIELD) if stamps else {}
    found = {name: Dated(with_month(rest, period.month), period) for name, (rest, period) in stamped.items()}
    found |= read_years((name for name in names if name not in found), glued=stamps)
    spellings: dict[str, str] = {}
    return {
        name: Dated(spellings.setdefault(series_key(found[name].series), found[name].series), found[name].period)
        for name in names
        if name in found
    }


def read_stamps(names: Iterable[str], context: Context) -> dict[str, tuple[str, Period]]:
    """Of each name with a date in one of the context's forms, the rest of the name and the date."""
    forms = forms_in(context, without=_TOLD_BY_SIBLINGS)
    dates = {}
    siblings: dict[str, list[re.Match[str]]] = {}
    for name in names:
        if date := find_date(name, context, forms):
            dates[name] = date
        elif (pair := DateForm.MONTH.pattern.search(name)) and parse_year(pair["year"]):
            siblings.setdefault(series_key(rest_of(pair)), []).append(pair)
    rests = _without_scenes(date.rest for date in dates.values())
    found = {name: (rests[date.rest], date.period) for name, date in dates.items()}
    for pairs in siblings.values():
        found |= {pair.string: (rest_of(pair), period) for pair, period in _months_or_seasons(pairs, context).items()}
    return found


def read_years(names: Iterable[str], glued: bool = True) -> dict[str, Dated]:
    """By a year anywhere in the name, and a month's name if it has one.

    With `glued`, a shapefile's `evijun2019` and `evijul2019` are months of `evi`. A lone name is a month only if
    the rest names an index or weather, so `omar2019` is none.
    """
    dated = {
        name: Dated(series, Period(year, month_of(series) or 0)) for name, (series, year) in split_years(names).items()
    }
    endings = {
        name: (series[:-3], MONTHS.index(series[-3:].lower()) + 1)
        for name, (series, period) in dated.items()
        if glued and not period.month and series[-3:].lower() in MONTHS
    }
    months = Counter(index for index, _ in set(endings.values()))
    return dated | {
        name: Dated(with_month(index, month), Period(dated[name].period.year, month))
        for name, (index, month) in endings.items()
        if months[index] > 1 or is_vegetation(index) or weather_of(index)
    }


def _without_scenes(rests: Iterable[str]) -> dict[str, str]:
    """Each text without the parts that only tell it from the names of other scenes."""
    scenes: dict[str, set[str]] = {}
    for rest in rests:
        scenes.setdefault(joined(*_SCENE.split(rest)), set()).add(rest)
    return {rest: series if len(alike) > 1 else rest for series, alike in scenes.items() for rest in alike}


def _months_or_seasons(pairs: list[re.Match[str]], context: Context) -> dict[re.Match[str], Period]:
    """Two digits after a year may be its month, the year in which a season ends, or a depth. Siblings tell which."""
    months = {pair: date.period for pair in pairs if (date := date_of(pair))}
    seasons = {pair: Period(end) for pair in pairs if (end := int(pair["year"]) + 1) % 100 == int(pair["month"])}
    # Among a table's months may stand the year's total, as 2019-13.
    count = len(months | seasons) if context is HEADING else len(pairs)
    # Alone, 2010-11 is a month in a field's name, and a season in a heading.
    may_be_seasons = count > 1 or (context is HEADING and any(re.search("[-/]", pair[0]) for pair in seasons))
    if len(seasons) == count and may_be_seasons:
        return seasons
    return months if len(months) == count else {}
