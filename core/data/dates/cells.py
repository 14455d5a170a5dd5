"""Dates in a table's cells. A column is read as a whole, as one cell may not tell its day from its month."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

from ...errors import InputError, first_few
from ..keys import folded
from .forms import CELL, HEADING, DateForm, FoundDate, day_comes_first, find_date
from .languages import in_english
from .months import month_named
from .years import parse_year, with_century

SEASON = r"(?:season|safra|campana|campania|campagne|temporada|zafra|wirtschaftsjahr|my)"
# Beside one of these, 24-25 is no span of depths or ages.
_SEASON_WORD = re.compile(rf"(?<![a-z])(?:{SEASON}|year|crop|harvest|cosecha|fy)(?![a-z])")
_COUNTED = re.compile(r"(?:week|wk|day|band|age|depth|class|zone|month)s?[\W_]*$", re.I)
# What agencies put around a year: 2019 [YR2019], 2019年, 2019 (p), 2019*, 2019/20 (est.).
_ANNOTATIONS = re.compile(
    r"\[YR[0-9]{4}\]|[(\[](?:[a-z0-9¹²³*]|note ?[0-9]+|prov\w*|prel\w*|est\w*)\.?[)\]]|[*¹²³]|(?<=[0-9]) [efprs]$|"
    r"(?<=[0-9]{4}) ?(?:年[度産]?|년|(?:год|г\.?|рік|р\.)$)",
    re.I,
)
_YEAR_LAST = re.compile(r"(?:[0-9]{1,2}[-/.]){1,2}[12][0-9]{3}|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}")
_YEAR_FIRST = "Write the dates as 2019-07-31."
_HAS_WORD = re.compile(r"[^\W\d_]{2}|[^\x00-\x7f]")
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+(?:E.*)?)?")


def parse_dates(texts: Sequence[str], label: str, remedy: str = _YEAR_FIRST) -> dict[str, datetime.date | None]:
    """Each distinct text's day, or None. A week, a dekad or a month gives its first. `label` names the column."""
    distinct = sorted(set(texts))
    dates = [match for match in map(DateForm.YEAR_LAST.pattern.match, distinct) if match]
    if (day_first := _day_first(dates)) is None:
        shown = first_few((date.string for date in dates), 3)
        raise InputError(f"{label} is ambiguous: in {shown} the day or the month may come first. {remedy}")
    english = in_english(filter(_HAS_WORD.search, texts), fewest=1)
    return {text: _parse_date(english.get(text, text), day_first) for text in distinct}


def as_day(given: object) -> datetime.date | None:
    """A date, a time or a text such as 2021-08-01 as a day. None if there is none. The year must come first."""
    if given is None or not (text := str(given).strip()):
        return None
    if isinstance(given, datetime.date):
        return datetime.date(given.year, given.month, given.day)
    found = find_date(re.split("[T ]", text)[0], CELL, (DateForm.DAY, DateForm.UNPADDED_DAY))
    if not found or found.rest:
        raise InputError(f'The date "{text[:80]}" is no day. Write it with the year first, as in 2021-08-01.')
    return found.period.first_day


def parse_month(text: str) -> int | None:
    """The month that a cell gives by its number or its name."""
    if re.fullmatch(r"[0-9]{1,2}([.,]0+)?", text):
        return month if 1 <= (month := int(re.split("[.,]", text)[0])) <= 12 else None
    if found := re.fullmatch(r"(?:M|(?:month|th[aá]ng|thg) ?)([0-9]{1,2})|([0-9]{1,2})[月월]", text, re.I):
        return parse_month(found[1] or found[2])
    return next(filter(None, map(month_named, re.findall(r"[^\W\d_]+", text))), None)


def seconds_in(text: str) -> int:
    """The time of day in a date such as `2019-07-01 06:00` or `20190701T06`, in seconds; else 0."""
    found = re.search(r"[T ]([0-9]{1,2}):([0-9]{2})(?::[0-9]{2})? ?([AP]M)?|[0-9]T([0-9]{2})([0-9]{2})?", text)
    if not found:
        return 0
    hour = int(found[1] or found[4])
    hour = hour % 12 + 12 * (found[3] == "PM") if found[3] else hour % 24
    return 3600 * hour + 60 * int(found[2] or found[5] or 0)


def year_of(text: str) -> int:
    """The year in a cell of a column of years, or 0. A season is its later year. A span of several years is none."""
    if season := season_in(text):
        return season.period.year
    if re.fullmatch("[0-9]{2}", text):
        return with_century(int(text))
    return 0 if is_span_of_years(text) else parse_year(re.sub("[¹²³]", "", text)) or 0


def is_span_of_years(text: str) -> bool:
    """Whether a year in it runs on to another, as in `2015-19`."""
    return re.search(r"[0-9]{4} ?[-/–] ?[0-9]{2}", text) is not None


def season_in(text: str) -> FoundDate | None:
    """The later year of `2009/10`, `2010-11`, `2018 - 2019` or `Safra 19/20`."""
    if season := DateForm.SEASON.find(text, CELL):
        return season
    short = DateForm.SHORT_SEASON.find(text, CELL)
    if not short or parse_year(text):
        return None
    is_slashed = short.match["gap"] == "/" and not _COUNTED.search(text[: short.match.start()])
    return short if not short.rest or is_slashed or _SEASON_WORD.search(folded(short.rest)) else None


def is_part_of_year(text: str) -> bool:
    """Whether a text is a year with its semester or its quarter."""
    return find_date(text, CELL, (DateForm.SEMESTER, DateForm.SEMESTER_FIRST)) is not None


def is_bare_period(text: str) -> bool:
    """Whether a cell could head a column by its date alone: a year, a season, a month of a year, a week or a day."""
    if len(text) > 32 or not re.search("[0-9]{2}", text):
        return False
    bare = re.sub(r"[T ][0-9]{2}:[0-9:.+Z]+$", "", without_annotations(text))
    found = find_date(bare, HEADING)
    return bool((found and not found.rest) or _YEAR_LAST.fullmatch(bare) or is_part_of_year(bare))


def without_annotations(text: str) -> str:
    """`2019` of `2019 (p)`, `2019*` or `2019年`."""
    return _ANNOTATIONS.sub("", text).strip()


def _day_first(dates: list[re.Match[str]]) -> bool | None:
    if (day_first := day_comes_first(dates)) is not None:
        return day_first
    firsts = {int(date["first"]) for date in dates}
    seconds = {int(date["second"]) for date in dates}
    if max(firsts) <= 12:
        if all(date["gap"] == "." or int(date["first"]) == int(date["second"]) for date in dates):
            return True
        # Monthly rows are dated the first; rows for only the first days of January would be odd.
        if (firsts == {1} and len(seconds) > 1) or (seconds == {1} and len(firsts) > 1):
            return firsts == {1}
    return None


def _parse_date(text: str, day_first: bool) -> datetime.date | None:
    found = find_date(text, CELL, day_first=day_first)
    if not found or not found.period.month:
        return _date_in_words(text)
    # Some of a decimal's digits may look like anything.
    is_in_number = found.rest and _NUMBER.fullmatch(text)
    return None if is_in_number else found.period.first_day


def _date_in_words(text: str) -> datetime.date | None:
    """A month's name, a year and perhaps a day, in any order, as in `Monday, July 1, 2019`."""
    months = [month for word in re.findall(r"[^\W\d_]{3,}", text) if (month := parse_month(word))]
    numbers = re.findall("[0-9]{1,4}", re.sub(r"[0-9]+:[0-9:]+.*", "", text))
    if months and len(numbers) in (1, 2):
        *day, digits = sorted(numbers, key=lambda number: len(number) == 4)
        with suppress(ValueError):
            return datetime.date(year_of(digits), months[-1], int(day[0]) if day else 1)
    return None
