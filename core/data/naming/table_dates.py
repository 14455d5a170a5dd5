"""Dates in a table's headings and cells.

They have more forms than those in a field's name (`stamps`): a year may stand alone, the day may come first, and a
spreadsheet's count of days is a date too.
"""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...errors import InputError, first_few
from ..calendar import Period
from ..keys import folded
from .months import in_english, joined, month_named, split_month
from .series import FIRST_YEAR, LAST_YEAR, parse_year, series_key, split_years, with_century
from .stamps import day_in, month_in, valid_date, without_scenes

_SEASON = re.compile(r"(?<![0-9])([12][0-9]{3}) ?[-/–—_] ?([0-9]{4}|[0-9]{2})(?![0-9]|_?[cm]m\b)")
SEASON = r"(?:season|safra|campana|campania|campagne|temporada|zafra|wirtschaftsjahr|my)"
# How final a figure is.
STATUS = (
    r"(?:final|finale|definiti\w+|def|endgultig\w*|actual|prel|prelim\w*|prov|provis\w+|vorlaufig\w*|revised|rev|"
    r"est|estimated?)"
)
_SHORT_SEASON = re.compile(r"(?<![0-9/])(?<![0-9][-.])([0-9]{2})([-/–])([0-9]{2})(?![0-9/]|[-.][0-9]| ?[cm]m\b)")
# Beside one of these, 24-25 is no span of depths or ages.
_SEASON_WORD = re.compile(rf"(?<![a-z])(?:{SEASON}|year|crop|harvest|cosecha|fy)(?![a-z])")
_COUNTED = re.compile(r"(?:week|wk|day|band|age|depth|class|zone|month)s?[\W_]*$", re.I)
# Semesters and quarters: 2007A, 2007-II, 2019 S1, 2019Q3, 1er semestre 2019.
_PART = (
    r"(?:[AB]|I{1,3}|IV|(?:[SHQT]|(?:sem|trim)\w*\.? ?)[1-4]|(?:[1-4]\D{0,3}|I{1,3} |IV )(?:[SHQT]|(?:sem|trim)\w*))"
)
_PART_OF_YEAR = re.compile(rf"([12][0-9]{{3}})[-_/ ]?{_PART}|{_PART}(?:[-_/ ]| de )([12][0-9]{{3}})", re.I)
_WEEK = re.compile(r"([12][0-9]{3})[-_ ]?W([0-9]{1,2})", re.I)
_DEKAD = re.compile(r"([12][0-9]{3})[-_ ]?(?:([01][0-9])[-_ ]?d(?:ek)?([1-3])|dek(?:ad)? ?([0-9]{1,2}))", re.I)
_EAST_ASIAN = re.compile(r"([12][0-9]{3}) ?[年년] ?([0-9]{1,2}) ?[月월](?: ?([0-9]{1,2}) ?[日일])?")
# What agencies put around a year: Y2019, 2019 [YR2019], 2019年, 2019 (p), 2019*, 2019/20 (est.).
_TRIMMINGS = re.compile(
    r"\[YR[0-9]{4}\]|[(\[](?:[a-z0-9¹²³*]|note ?[0-9]+|prov\w*|prel\w*|est\w*)\.?[)\]]|[*¹²³]|(?<=[0-9]) [efprs]$|"
    r"(?<=[0-9]{4}) ?(?:年[度産]?|년|(?:год|г\.?|рік|р\.)$)",
    re.I,
)
_YEAR = re.compile(r"(?:(?:[xy]|yr|fy|my) ?)?([12][0-9]{3})(?:[.,]0+)?", re.I)
_NAMED_MONTH = re.compile(r"([^\W\d_]{3,9})\.?[-/ _]*([12][0-9]{3}|[0-9]{2})|([12][0-9]{3})[-/ _]*([^\W\d_]{3,9})\.?")
_YEAR_LAST = re.compile(r"(?:[0-9]{1,2}[-/.]){1,2}[12][0-9]{3}|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}")

_HAS_WORD = re.compile(r"[^\W\d_]{2}|[^\x00-\x7f]")
_DAY_AND_MONTH_FIRST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})(?![0-9])")
_YEAR_AND_MONTH = re.compile(r"([12][0-9]{3})[-_/. M]?([01]?[0-9])|([01]?[0-9])[-/.]([12][0-9]{3})")
_YEAR_AND_DAY = re.compile(r"(?:A|doy)?([12][0-9]{3})[-_]?([0-3][0-9]{2})")
_SPREADSHEET_DAYS = re.compile(r"([2-7][0-9]{4})([.,][0-9]+)?")
_UNIX_TIME = re.compile(r"[0-9]{9,13}([.,]0+)?|[0-9][.,][0-9]{6,}E\+?1[12]", re.I)


class Heading(NamedTuple):
    """The date in a heading, and the `rest` of it. `is_field_name` means that a layer's field may be called just so."""

    rest: str
    period: Period
    is_field_name: bool = False
    is_season: bool = False


def season_in(text: str) -> tuple[int, str] | None:
    """The later year of `2009/10`, `2010-11`, `2018 - 2019` or `Safra 19/20`, and the rest of the text."""
    for found in _SEASON.finditer(text):
        later = int(found[1]) + 1
        if int(found[2]) in (later, later % 100) and FIRST_YEAR <= later <= LAST_YEAR:
            return later, joined(text[: found.start()], text[found.end() :])
    short = _SHORT_SEASON.search(text)
    if not short or int(short[3]) != (int(short[1]) + 1) % 100 or parse_year(text):
        return None
    before = text[: short.start()]
    rest = joined(before, text[short.end() :])
    is_season = not rest or _SEASON_WORD.search(folded(rest)) or (short[2] == "/" and not _COUNTED.search(before))
    return (with_century(int(short[3])), rest) if is_season else None


def is_part_of_year(text: str) -> bool:
    """Whether a text is a year with its semester or its quarter."""
    found = _PART_OF_YEAR.fullmatch(text)
    return found is not None and parse_year(found[1] or found[2]) is not None


def spelled_period(text: str) -> Period | None:
    """The month of `2019年7月`, or the first day of the ISO week `2019-W27` or of the dekad `2019-07-D1`."""
    with suppress(ValueError):
        if found := _WEEK.fullmatch(text):
            return Period.of(datetime.date.fromisocalendar(int(found[1]), int(found[2]), 1))
        if found := _DEKAD.fullmatch(text):
            month, dekad = divmod(int(found[4]) - 1, 3) if found[4] else (int(found[2]) - 1, int(found[3]) - 1)
            return Period.of(datetime.date(int(found[1]), month + 1, 10 * dekad + 1))
        if found := _EAST_ASIAN.fullmatch(text):
            day = Period.of(datetime.date(int(found[1]), int(found[2]), int(found[3] or 1)))
            return day if found[3] else day.whole_month
    return None


def without_status(text: str) -> str:
    """`2022` of `Prel. 2022`."""
    return " ".join(word for word in text.split() if not re.fullmatch(STATUS, folded(word).strip(".()[]")))


def read_headings(texts: Iterable[str]) -> dict[str, Heading]:
    """The headings that hold a date. Those with the same rest decide together whether `2010-11` is a month."""
    trimmed = {text: _TRIMMINGS.sub("", text).strip() for text in texts}
    found: dict[str, Heading] = {}
    siblings: dict[str, list[str]] = {}
    for text, bare in trimmed.items():
        if period := spelled_period(text):
            found[text] = Heading("", period)
        elif day := day_in(bare, unpadded=True):
            found[text] = Heading(day[1], day[0])
        elif pair := season_in(bare) or month_in(bare):
            siblings.setdefault(series_key(pair[1]), []).append(text)
        elif period := _alone(bare):
            found[text] = Heading("", period)
    rests = without_scenes([heading.rest for heading in found.values()])
    found = {text: heading._replace(rest=rests[heading.rest]) for text, heading in found.items()}
    for members in siblings.values():
        found |= _seasons_or_months({text: trimmed[text] for text in members})
    spans = re.compile(r"[0-9]{4} ?[-/–] ?[0-9]{2}")
    for text, (rest, year) in split_years(t for t in trimmed if t not in found and not spans.search(t)).items():
        if parse_year(text):
            index, month = split_month(rest)
            found[text] = Heading(index, Period(year, month or 0), is_field_name=True)
    return _with_provisional(found)


def _with_provisional(found: dict[str, Heading]) -> dict[str, Heading]:
    """`Prel. 2022` goes on with `2020` and `2021`, unless they have a 2022 of their own."""
    plain = {text: without_status(heading.rest) for text, heading in found.items()}
    marked = [text for text in found if plain[text] != " ".join(found[text].rest.split()) and "_" not in text]
    slots = Counter((series_key(plain[text]), heading.period) for text, heading in found.items())
    series = Counter(rest for rest, _ in slots)
    own = Counter(series_key(heading.rest) for heading in found.values())
    for text in marked:
        rest = series_key(plain[text])
        if slots[rest, found[text].period] == 1 and series[rest] > own[series_key(found[text].rest)]:
            found[text] = found[text]._replace(rest=plain[text], is_field_name=False)
    return found


def is_bare_period(text: str) -> bool:
    """Whether a cell holds a year, a season, a month of a year or a day, and nothing else."""
    if len(text) > 32 or not re.search("[0-9]{2}", text):
        return False
    bare = re.sub(r"[T ][0-9]{2}:[0-9:.+Z]+$", "", _TRIMMINGS.sub("", text).strip())
    found = day_in(bare, unpadded=True) or season_in(bare) or month_in(bare)
    is_part = is_part_of_year(bare) or spelled_period(text)
    return bool((found and not found[1]) or _alone(bare) or _YEAR_LAST.fullmatch(bare) or is_part)


def _seasons_or_months(trimmed: dict[str, str]) -> dict[str, Heading]:
    seasons = {text: season for text, bare in trimmed.items() if (season := season_in(bare))}
    months = {text: month for text, bare in trimmed.items() if (month := month_in(bare))}
    is_lone_month = len(months) == len(trimmed) == 1 and re.search("[0-9]{4}_[0-9]", next(iter(months)))
    if len(months) == len(trimmed) and (len(seasons) < len(trimmed) or is_lone_month):
        return {text: Heading(rest, period) for text, (period, rest) in months.items()}
    # A field called yield_2018_2019 is read as 2019 wherever it goes.
    spelled_out = {text for text, (year, rest) in seasons.items() if rest and re.search(rf"[0-9][\W_]{year}", text)}
    return {text: Heading(rest, Period(year), text in spelled_out, True) for text, (year, rest) in seasons.items()}


def _alone(text: str) -> Period | None:
    """A year, or a month's name with its year."""
    if found := _YEAR.fullmatch(text):
        return Period(year) if (year := parse_year(found[1])) else None
    if (found := _NAMED_MONTH.fullmatch(text)) and (month := month_named(found[1] or found[4])):
        digits = found[2] or found[3]
        # Jul-20 is a month of 2020, but Jul 20 may be a day.
        is_year = len(digits) == 4 or re.search("[-/]", text)
        return Period(_year(digits), month) if is_year and valid_date(_year(digits), month, 1) else None
    return None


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


def parse_dates(texts: Sequence[str], label: str) -> dict[str, datetime.date | None]:
    """Each distinct text's date, or None. The whole column decides whether day or month comes first."""
    distinct = sorted(set(texts))
    year_last = [found for found in map(_DAY_AND_MONTH_FIRST.match, distinct) if found]
    day_first = _day_first(year_last, label)
    english = in_english(filter(_HAS_WORD.search, texts), fewest=1)
    dates = {text: _other_date(english.get(text, text)) for text in distinct}
    for found in year_last:
        day, month = (found[1], found[3]) if day_first else (found[3], found[1])
        dates[found.string] = valid_date(_year(found[4]), int(month), int(day))
    return dates


def _day_first(dates: list[re.Match[str]], label: str) -> bool:
    firsts, seconds = ({int(found[part]) for found in dates} for part in (1, 3))
    first_is_day = max(firsts, default=0) > 12
    second_is_day = max(seconds, default=0) > 12
    if first_is_day != second_is_day:
        return first_is_day
    if not first_is_day:
        if all(found[2] == "." or int(found[1]) == int(found[3]) for found in dates):
            return True
        # Monthly rows are dated the first; rows for only the first days of January would be odd.
        if (firsts == {1} and len(seconds) > 1) or (seconds == {1} and len(firsts) > 1):
            return firsts == {1}
    raise InputError(
        f"{label} is ambiguous: in {first_few((found.string for found in dates), 3)} the day or the month may come "
        "first. Write the dates as 2019-07-31."
    )


def _other_date(text: str) -> datetime.date | None:
    """Any form but 31/07/2019, which one text alone cannot settle. A month gives its first day."""
    is_count = re.fullmatch(r"[0-9]{9,13}([.,]0+)?|[0-9]+[.,][0-9]+(E.*)?", text)
    if not is_count and (stamp := day_in(text, unpadded=True)):
        return stamp[0].first_day
    if period := spelled_period(text):
        return valid_date(period.year, period.month, period.day or 1)
    if len(text) > 5 and (found := _YEAR_AND_MONTH.fullmatch(text)):
        return valid_date(int(found[1] or found[4]), int(found[2] or found[3]), 1)
    if found := _YEAR_AND_DAY.fullmatch(text):
        return _after(valid_date(int(found[1]), 1, 1), int(found[2]) - 1)
    if found := _SPREADSHEET_DAYS.fullmatch(text):
        return _after(datetime.date(1899, 12, 30), int(found[1]))
    if _UNIX_TIME.fullmatch(text):
        count = float(text.replace(",", "."))
        # Earth Engine counts milliseconds.
        per_day = 86_400_000 if count > 1e11 else 86_400
        return _after(datetime.date(1970, 1, 1), int(count / per_day))
    if not re.fullmatch("[0-9.,]+", text) and (month := month_in(text.replace("MM", "M"))):
        return month[0].first_day
    months = [named for word in re.findall(r"[^\W\d_]{3,}", text) if (named := parse_month(word))]
    without_time = re.sub(r"[0-9]+:[0-9:]+.*", "", text)
    numbers = re.findall("[0-9]{1,4}", without_time)
    if months and len(numbers) in (1, 2):
        *day, year = sorted(numbers, key=lambda number: len(number) == 4)
        return valid_date(_year(year), months[-1], int(day[0]) if day else 1)
    return None


def _year(digits: str) -> int:
    return with_century(int(digits)) if len(digits) == 2 else int(digits)


def _after(start: datetime.date | None, days: int) -> datetime.date | None:
    date = start and start + datetime.timedelta(days)
    return date and valid_date(date.year, date.month, date.day)
