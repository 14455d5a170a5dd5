"""The one table of the ways in which a date is written, with the contexts in which each holds.

A form means the same wherever it holds, because a match is read by its named groups alone:

    year                       four digits, or two
    month, month_name, day     in the calendar
    first, second              a day and a month, in an order that other texts must tell
    day_of_year                from 1
    iso_week, week             ISO weeks. A `week` may be the 53rd of any year
    dekad, pentad              of the month if there is one, else of the year
    hour, minute               the time of day, which only files' names read here
    season_end                 the next year, in which a season ends
    serial, unix               a spreadsheet's count of days, and seconds or milliseconds since 1970
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Iterable
from enum import Enum, Flag, auto
from functools import cache
from typing import NamedTuple

from ..calendar import Period
from ..names import joined
from .months import MONTH_WORDS, month_named
from .years import FIRST_YEAR, LAST_YEAR, with_century


class Context(Flag):
    """Where a text stands: in a table's cell or heading, or in the name of a field or of a raster's file or band."""

    NOWHERE = 0
    CELL = auto()
    HEADING = auto()
    FIELD = auto()
    FILE = auto()


CELL, HEADING, FIELD, FILE = Context.CELL, Context.HEADING, Context.FIELD, Context.FILE
_NOWHERE = Context.NOWHERE
_TABLE = CELL | HEADING

YEAR = r"(?:18|19|20|21)[0-9]{2}"
# Digits that go on, or that count metres, are no date.
NUMBER_END = r"(?![0-9]|k?m(?![a-z]))"
_NO_DEPTH = r"(?![0-9]|_?[cm]m\b)"
_START = r"(?<![0-9])"
_WORD_START = r"(?<![0-9a-z])"
_WORD_END = r"(?![0-9a-z])"
_Y = rf"(?P<year>{YEAR})"
_LAST_Y = rf"{_Y}(?![0-9]|[-_.][0-9])"
_N = "[0-9]{1,2}"
_MONTH = "(?P<month>0?[1-9]|1[0-2])"
_MONTH_NAME = r"(?P<month_name>[^\W\d_]{3,9})\.?"
_PADDED_DAY = r"(?P<gap>[-_./]?)(?P<month>[01][0-9])(?P=gap)(?P<day>[0-3][0-9])"
_DAY_OF_YEAR = r"(?P<day_of_year>[0-3][0-9]{2})"
_TIME = r"(?:[T ]?(?P<hour>[0-2][0-9])(?:[-:_]?(?P<minute>[0-5][0-9])(?:[-:_]?[0-5][0-9])?)?Z?)?"
# A letter that only announces a date, as MODIS's A does, and the X that R puts before a digit.
_LEAD = rf"(?:(?<![a-z])(?:a|x|doy|d|date)[_.]?|{_START})"
_PART_OF_YEAR = (
    rf"(?:w(?P<iso_week>[0-9]{{2}})|(?:wk|week)[-_ ]?(?P<week>{_N})|(?:dk|dek|dekad)[-_ ]?(?P<dekad>{_N})|"
    rf"pentad[-_ ]?(?P<pentad>{_N}))"
)
# In 201907_p5, the p is a percentile.
_PART_OF_MONTH = r"(?:(?:d|dk|dek|dekad)_?0?(?P<dekad>[1-3])|(?:(?<![0-9]{3}.)p|pt|pentad)_?0?(?P<pentad>[1-6]))"
_BARE_PART = rf"{_START}{_Y}(?P<gap>[-_.])(?P<month>[0-9]{{2}})(?P=gap)"
_SEMESTER = (
    r"(?:[AB]|I{1,3}|IV|(?:[SHQT]|(?:sem|trim)\w*\.? ?)[1-4]|(?:[1-4]\D{0,3}|I{1,3} |IV )(?:[SHQT]|(?:sem|trim)\w*))"
)


class FoundDate(NamedTuple):
    """A date in a text. Of a week, a dekad or a pentad, `period` is the first day, and `last_day` is given too."""

    period: Period
    last_day: datetime.date | None
    match: re.Match[str]

    @property
    def rest(self) -> str:
        """The text without its date."""
        return rest_of(self.match)


class DateForm(Enum):
    """Each has a pattern, the contexts in which it holds among other words, and those in which it must stand alone.

    They are tried in this order.
    """

    # A2019193, X2019.07.12, 2019071206
    DAY_AND_TIME = rf"{_LEAD}{_Y}(?:{_PADDED_DAY}|[-_.]?(?:doy_?)?{_DAY_OF_YEAR}){_TIME}{NUMBER_END}", FILE
    # 2019-07-12, 20190712T101031
    DAY = rf"{_START}{_Y}{_PADDED_DAY}(?:T[0-9]{{6}})?(?![0-9])", _TABLE | FIELD
    # 12/07/2019, 7/12/19
    YEAR_LAST = (
        rf"^(?P<first>{_N})(?P<gap>[-/.]) ?(?P<second>{_N})(?P=gap) ?(?P<year>(?:[0-9]{{2}}){{1,2}})(?![0-9])",
        CELL,
    )
    # ndvi_12_07_2019
    YEAR_LAST_IN_NAME = (
        rf"{_WORD_START}(?!00?\D)(?P<first>[0-3]?[0-9])(?P<gap>[-_.])(?!00?\D)(?P<second>[0-3]?[0-9])(?P=gap){_Y}(?![0-9])",
        FILE,
    )
    # 2019-07-D2, 201907pt3. Beside other words in a heading, D2 may be a class of drought.
    PART_OF_MONTH = rf"{_START}{_Y}[-_. ]?{_MONTH}[-_. ]?{_PART_OF_MONTH}{_WORD_END}", FILE, _TABLE
    # 2019-W28, 2019_dekad20, 2019pentad39
    PART_OF_YEAR = rf"{_START}{_Y}[-_. ]?{_PART_OF_YEAR}{_WORD_END}", HEADING | FIELD | FILE, CELL
    # 2019-W7
    UNPADDED_WEEK = rf"{_Y}[-_ ]?W(?P<iso_week>[0-9])", _NOWHERE, _TABLE
    # week_28_2019. Fields that end in their year are a yearly series, whatever comes before it.
    PART_BEFORE_YEAR = rf"{_WORD_START}{_PART_OF_YEAR}[-_. ]{_LAST_Y}", FILE
    # 2019.07.2, as CHIRPS numbers both.
    BARE_DEKAD = rf"{_BARE_PART}(?P<dekad>[1-3]){NUMBER_END}", FILE
    BARE_PENTAD = rf"{_BARE_PART}(?P<pentad>[1-6]){NUMBER_END}", FILE
    # 2019-7-5. In a field's name it may be a range of depths.
    UNPADDED_DAY = rf"{_START}{_Y}(?P<gap>[-_./]) ?(?P<month>{_N})(?P=gap) ?(?P<day>{_N}){NUMBER_END}", _TABLE | FILE
    # A2019193
    DAY_OF_YEAR = rf"(?:(?<![a-z])(?:A|doy))?{_START}{_Y}{_DAY_OF_YEAR}(?![0-9])", _TABLE | FIELD
    # 2019-193
    SPLIT_DAY_OF_YEAR = rf"(?:A|doy)?{_Y}[-_]{_DAY_OF_YEAR}", _NOWHERE, CELL
    # 12Jul2019
    SPELLED_DAY = rf"{_WORD_START}(?P<day>[0-3]?[0-9])[-_. ]?(?P<month_name>{MONTH_WORDS})[-_. ]?{_Y}(?![0-9])", FILE
    # 2019年7月, 2019년 7월 12일
    EAST_ASIAN = rf"{_Y} ?[年년]? ?(?P<month>{_N}) ?[月월](?: ?(?P<day>{_N}) ?[日일])?", _NOWHERE, _TABLE
    # 43658
    SERIAL = r"(?P<serial>[2-7][0-9]{4})(?:[.,][0-9]+)?", _NOWHERE, CELL
    # 1562889600000, 1.5628896E+12
    UNIX_TIME = r"(?P<unix>[0-9]{9,13}(?:[.,]0+)?|[0-9][.,][0-9]{6,}E\+?1[12])", _NOWHERE, CELL

    # 2019_month7, month_7_2019
    NUMBERED_MONTH = rf"{_START}{_Y}[-_. ]?month[-_ ]?{_MONTH}{_WORD_END}", FILE
    NUMBERED_MONTH_FIRST = rf"{_WORD_START}month[-_ ]?{_MONTH}[-_. ]{_LAST_Y}", FILE
    # 07_2019
    MONTH_FIRST = rf"{_WORD_START}(?P<month>0[1-9]|1[0-2])[-_.]{_LAST_Y}", FILE
    # 2019_7, 2019_m7
    UNPADDED_MONTH = rf"{_START}{_Y}[-_.]m?(?P<month>[1-9]){_WORD_END}", FILE
    # 2019-7, 2019MM07; 7/2019
    YEAR_AND_MONTH = rf"{_Y}(?:[-_/. ]|MM?){_MONTH}", _NOWHERE, CELL
    MONTH_AND_YEAR = rf"{_MONTH}[-/.]{_Y}", _NOWHERE, CELL
    # Jul 2019, 2019 Jul, Jul-19. Jul 19 may be a day.
    NAMED_MONTH = rf"{_MONTH_NAME}[-/ _]*{_Y}", _NOWHERE, _TABLE
    NAMED_MONTH_LAST = rf"{_Y}[-/ _]*{_MONTH_NAME}", _NOWHERE, _TABLE
    NAMED_MONTH_SHORT_YEAR = rf"{_MONTH_NAME}[ _]*[-/][-/ _]*(?P<year>[0-9]{{2}})", _NOWHERE, _TABLE
    # 201907, 2019-07. Other texts may show 2010-11 to be a season.
    MONTH = rf"{_START}{_Y}[-_./m]?(?P<month>[0-9]{{2}}){_NO_DEPTH}", _TABLE | FIELD | FILE

    # 2009/10, 2018 - 2019
    SEASON = rf"{_START}{_Y} ?[-/–—_] ?(?P<season_end>[0-9]{{4}}|[0-9]{{2}}){_NO_DEPTH}", _TABLE
    # 24/25
    SHORT_SEASON = (
        r"(?<![0-9/])(?<![0-9][-.])(?P<year>[0-9]{2})(?P<gap>[-/–])(?P<season_end>[0-9]{2})"
        r"(?![0-9/]|[-.][0-9]| ?[cm]m\b)",
        _TABLE,
    )
    # A semester or a quarter: 2007A, 2007-II, 2019Q3; 1er semestre 2019
    SEMESTER = rf"{_Y}[-_/ ]?{_SEMESTER}", _NOWHERE, CELL
    SEMESTER_FIRST = rf"{_SEMESTER}(?:[-_/ ]| de ){_Y}", _NOWHERE, CELL
    # 2019, FY2019, 2019.0. A year among other words is read by `years.split_years`.
    YEAR_ALONE = rf"(?:(?:[xy]|yr|fy|my) ?)?{_Y}(?:[.,]0+)?", _NOWHERE, _TABLE

    def __init__(self, pattern: str, among_words: Context, alone: Context = _NOWHERE) -> None:
        self.pattern = re.compile(pattern, re.I)
        self.among_words = among_words
        self.alone = alone

    def find(self, text: str, context: Context, day_first: bool = True) -> FoundDate | None:
        """The first true date that the text has in this form."""
        if context in self.among_words:
            for match in self.pattern.finditer(text):
                if found := date_of(match, day_first):
                    return found
        elif (whole := self.pattern.fullmatch(text)) and context in self.alone:
            return date_of(whole, day_first)
        return None


@cache
def forms_in(context: Context, without: Collection[DateForm] = ()) -> tuple[DateForm, ...]:
    """Those that hold in a context, in order."""
    return tuple(form for form in DateForm if context in form.among_words | form.alone and form not in without)


def find_date(text: str, context: Context, forms: Iterable[DateForm] = (), day_first: bool = True) -> FoundDate | None:
    """By the first of `forms` that the text has. By default all are tried that hold in the context."""
    for form in forms or forms_in(context):
        if found := form.find(text, context, day_first):
            return found
    return None


def day_in(text: str) -> FoundDate | None:
    """A day that is written year first and in full, as in `2019-07-12T10:00` or `A2019193`."""
    return find_date(text, FIELD, (DateForm.DAY, DateForm.DAY_OF_YEAR))


def date_of(match: re.Match[str], day_first: bool = True) -> FoundDate | None:
    """What a match's named groups say. None if there is no such date, or if its year is too early or too late."""
    groups = {name: text for name, text in match.groupdict().items() if text}
    if "first" in groups:
        groups["day"], groups["month"] = match.group("first", "second") if day_first else match.group("second", "first")
    try:
        period, last_day = _period_of(groups)
    except ValueError:
        return None
    return FoundDate(period, last_day, match) if FIRST_YEAR <= period.year <= LAST_YEAR else None


def day_comes_first(dates: Collection[re.Match[str]]) -> bool | None:
    """Of dates with a `first` and a `second` number, by those above 12. None if that does not tell."""
    first_is_day = any(int(date["first"]) > 12 for date in dates)
    second_is_day = any(int(date["second"]) > 12 for date in dates)
    if first_is_day != second_is_day:
        return first_is_day
    return True if all(int(date["first"]) == int(date["second"]) for date in dates) else None


def rest_of(match: re.Match[str]) -> str:
    """The text without what was matched."""
    return joined(match.string[: match.start()], match.string[match.end() :])


def _period_of(groups: dict[str, str]) -> tuple[Period, datetime.date | None]:
    """With the last day of a week, a dekad or a pentad. Raises ValueError for what is no date."""
    if "serial" in groups:
        return _day_after(datetime.date(1899, 12, 30), int(groups["serial"])), None
    if "unix" in groups:
        count = float(groups["unix"].replace(",", "."))
        # Earth Engine counts milliseconds.
        per_day = 86_400_000 if count > 1e11 else 86_400
        return _day_after(datetime.date(1970, 1, 1), int(count / per_day)), None

    numbers = {name: int(text) for name, text in groups.items() if text.isdecimal()}
    is_short = len(groups["year"]) == 2
    year = with_century(numbers["year"]) if is_short else numbers["year"]
    if "season_end" in numbers:
        if numbers["season_end"] not in (year + 1, (year + 1) % 100):
            raise ValueError("no season")
        return Period(with_century(numbers["season_end"]) if is_short else year + 1), None
    if "day_of_year" in numbers:
        day = _day_after(datetime.date(year, 1, 1), numbers["day_of_year"] - 1)
        if day.year != year:
            raise ValueError("no day of that year")
        return day, None
    if "iso_week" in numbers or "week" in numbers:
        return _week(year, numbers)

    month = (month_named(groups["month_name"]) or 0) if "month_name" in groups else numbers.get("month")
    if "dekad" in numbers:
        return _part_of_month(year, month, numbers["dekad"], days=10)
    if "pentad" in numbers:
        return _part_of_month(year, month, numbers["pentad"], days=5)
    if month is None:
        return Period(year), None
    day = Period.of(datetime.date(year, month, numbers.get("day", 1)))
    return day if "day" in numbers else day.whole_month, None


def _day_after(start: datetime.date, days: int) -> Period:
    return Period.of(start + datetime.timedelta(days))


def _week(year: int, numbers: dict[str, int]) -> tuple[Period, datetime.date]:
    if numbers.get("week") == 53:
        monday = datetime.date.fromisocalendar(year, 52, 1) + datetime.timedelta(7)
    else:
        monday = datetime.date.fromisocalendar(year, numbers.get("iso_week") or numbers.get("week", 0), 1)
    return Period.of(monday), monday + datetime.timedelta(6)


def _part_of_month(year: int, month: int | None, number: int, days: int) -> tuple[Period, datetime.date]:
    """A dekad or a pentad. With no month it counts through the year. A month's last takes the days that are left."""
    per_month = 30 // days
    earlier_months, earlier_parts = divmod(number - 1, per_month)
    if month is not None and earlier_months:
        raise ValueError("no part of that month")
    first = datetime.date(year, earlier_months + 1 if month is None else month, 1 + days * earlier_parts)
    is_last = earlier_parts == per_month - 1
    return Period.of(first), Period(year, first.month).last_day if is_last else first + datetime.timedelta(days - 1)
