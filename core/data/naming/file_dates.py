"""The date in the name of a raster file or a band, in the many forms that products and people give it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError
from ...progress import Progress
from ..calendar import Period
from .months import index_of, month_of
from .stamps import day_in, read_names

YEAR = r"(?:18|19|20|21)[0-9]{2}"
_TIME = r"(?:[T ]?(?P<hour>[0-2][0-9])(?:[-:_]?(?P<minute>[0-5][0-9])(?:[-:_]?[0-5][0-9])?)?Z?)?"
_LEAD = r"(?:(?<![a-z])(?:a|x|doy|d|date)[_.]?|(?<![0-9]))"
_END = r"(?![0-9]|k?m(?![a-z]))"
_DAY = re.compile(
    rf"{_LEAD}(?P<day>{YEAR}(?:(?P<gap>[-_./]?)[01][0-9](?P=gap)[0-3][0-9]|[-_.]?(?:doy_?)?[0-3][0-9]{{2}})){_TIME}{_END}",
    re.I,
)
_UNPADDED = re.compile(rf"(?<![0-9])({YEAR})([-_.])([0-9]{{1,2}})\2(d?)([0-9]{{1,2}}){_END}", re.I)
# In 201907_p5, the p is a percentile.
_PART = r"d|dk|dek(?:ad)?|(?<![0-9]{3}.)p|pt|pentad"
_PART_OF_MONTH = re.compile(rf"(?<![0-9])({YEAR})[-_.]?(0?[1-9]|1[0-2])[-_.]?({_PART})_?0?([1-6])(?![0-9a-z])", re.I)
_UNIT = r"(?P<unit>w(?=[0-9]{2})|wk|week|dk|dek|dekad|pentad|month)[-_ ]?(?P<number>[0-9]{1,2})"
_PARTS_OF_YEAR = (
    re.compile(rf"(?<![0-9])(?P<year>{YEAR})[-_. ]?{_UNIT}(?![0-9a-z])", re.I),
    re.compile(rf"(?<![0-9a-z]){_UNIT}[-_. ](?P<year>{YEAR})(?![0-9]|[-_.][0-9])", re.I),
)
_PARTS_IN_YEAR = {"week": 53, "dekad": 36, "pentad": 72}
_PART_NUMBER = re.compile(rf"(?<![0-9]){YEAR}[-_.][01][0-9][-_.]([1-6]){_END}", re.I)
_NUMBER_IN_YEAR = re.compile(rf"(?<![0-9a-z])({YEAR})[-_.]?(0?[0-9]{{2}})(?![-_.][0-9]){_END}", re.I)
_NUMBER_FIRST = re.compile(
    rf"(.*[a-z][-_.])(?<!band.)(?<![^a-z]b.)([1-9]|1[0-2])[-_.]({YEAR})(?![0-9]|[-_.][0-9])", re.I
)
_YEAR_LAST = re.compile(rf"(?<![0-9a-z])([0-3]?[0-9])([-_.])([0-3]?[0-9])\2({YEAR})(?![0-9])", re.I)
_SPELLED = re.compile(rf"(?<![0-9a-z])([0-3]?[0-9])[-_. ]?([a-z]{{3,9}})[-_. ]?({YEAR})(?![0-9])", re.I)
_MONTH_FIRST = re.compile(rf"(?<![0-9a-z])(0[1-9]|1[0-2])[-_.]({YEAR})(?![0-9]|[-_.][0-9])", re.I)
_MONTH_SHORT = re.compile(rf"(?<![0-9])({YEAR})[-_.]m?([1-9])(?![0-9a-z])", re.I)
_LONE_YEAR = re.compile(rf"(?<![a-z0-9]){YEAR}(?![a-z0-9])", re.I)


class NameDate(NamedTuple):
    """`seconds` is the time of day, `rest` the name without its date, and `last_day` the end of a span.

    `may_be_pentad` marks a dekad that nothing tells from a pentad.
    """

    period: Period | None
    seconds: int
    rest: str
    last_day: datetime.date | None = None
    may_be_pentad: bool = False


def read_dates(names: Collection[str], progress: Progress) -> dict[str, NameDate]:
    """The names must have no version or tile left in them. Siblings tell what one alone cannot."""
    numbered = {name: found for name in names if (found := _UNPADDED.search(name)) and not _PART_OF_MONTH.search(name)}
    part_days = _days_in_part(numbered.values())
    spelled = _in_one_form(names, part_days, progress)
    days = {}
    for text in spelled.values():
        progress.update()
        days[text] = _day(text)
    longer = _months_and_years({text for text, day in days.items() if not day})
    dates = {name: days[text] or longer.get(text) or NameDate(None, 0, text) for name, text in spelled.items()}
    # Only dekads go on from a month's third part to the next month.
    months = {12 * int(found[1]) + int(found[3]) for found in numbered.values()}
    if part_days == 10 and not any(month + 1 in months for month in months):
        dates |= {name: dates[name]._replace(may_be_pentad=True) for name in numbered}
    return dates


def with_parts_named(files: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """Each name with the unit of its number, where it or else the nearest of its folders has one.

    So `2025.07.2` becomes `2025.07.pentad2`, and `2019_28` becomes `2019_week28`.
    """
    named = [name for name, _ in files]
    in_year: dict[tuple[str, str], dict[int, re.Match[str]]] = {}
    for at, (name, folders) in enumerate(files):
        if not (units := re.findall("week(?=ly|s)|dekad|pentad", " ".join([name, *reversed(folders)]).lower())):
            continue
        unit = units[0]
        if (found := _PART_NUMBER.search(name)) and int(found[1]) <= _PARTS_IN_YEAR[unit] / 12 and unit != "week":
            named[at] = name[: found.start(1)] + unit + name[found.start(1) :]
        elif found := _NUMBER_IN_YEAR.search(name):
            in_year.setdefault((unit, name.replace(found[0], "")), {})[at] = found
    for (unit, _), siblings in in_year.items():
        numbers = {int(found[2]) for found in siblings.values()}
        # Two digits may be months. Three may be the day on which each begins, unless they follow each other.
        highest = max(numbers)
        are_consecutive = any(number + 1 in numbers for number in numbers)
        for at, found in siblings.items():
            if highest <= _PARTS_IN_YEAR[unit] and (highest > 12 if len(found[2]) == 2 else are_consecutive):
                named[at] = found.string.replace(found[0], f"{found[1]}_{unit}{int(found[2])}")
    return named


def span_of(first: datetime.date, days: int) -> str:
    """Its first and last day, as a file's name would give them."""
    return f"_{first}_{first + datetime.timedelta(days - 1)}_"


def harvest_year(name: str) -> int | None:
    """A year that stands alone in a name, or else that of its last day."""
    if lone := _LONE_YEAR.findall(_DAY.sub("_", name)):
        # A season such as 2019_2020 is named by the year in which it ends.
        return int(lone[0]) + (str(int(lone[0]) + 1) in lone[1:2])
    years = [day.period.year for found in _DAY.finditer(name) if (day := _day(found[0])) and day.period]
    return years[-1] if years else None


def _days_in_part(numbered: Iterable[re.Match[str]]) -> int:
    """CHIRPS numbers a month's dekads from 1 to 3, and its pentads from 1 to 6. Higher or padded numbers are days."""
    last = max((int(found[5]) if len(found[3]) == 2 and len(found[5]) == 1 else 31 for found in numbered), default=31)
    if last <= 3:
        return 10
    return 5 if last <= 6 else 1


def _part_of_month(year: int, month: int, number: int, days: int) -> str:
    """A dekad or pentad as a span, or nothing if there is no such. The month's last takes the days that are left."""
    if not (1 <= month <= 12 and 0 < number * days <= 30):
        return ""
    first = datetime.date(year, month, (number - 1) * days + 1)
    return span_of(first, days if number * days < 30 else Period(year, month).last_day.day - first.day + 1)


def _part_of_year(found: re.Match[str]) -> str:
    """Weeks are ISO's. A year has 36 dekads and 72 pentads."""
    year = int(found["year"])
    number = int(found["number"])
    kind = found["unit"][0].lower()
    if kind == "m":
        return f"_{year}-{number:02}_" if 1 <= number <= 12 else found[0]
    if kind == "w":
        monday = datetime.date.fromisocalendar(year, 1, 1) + datetime.timedelta(weeks=number - 1)
        return span_of(monday, 7) if 1 <= number <= 53 else found[0]
    days = 10 if kind == "d" else 5
    month, part = divmod(number - 1, 30 // days)
    return _part_of_month(year, month + 1, part + 1, days) or found[0]


def _in_one_form(names: Collection[str], part_days: int, progress: Progress) -> dict[str, str]:
    """With each date written year first, and with two digits for its month and day. A week or dekad becomes a span."""
    day_first = _day_comes_first([found for text in names if (found := _year_last(text))])
    any_day = any(found[4] and int(found[5]) > 3 for text in names if (found := _UNPADDED.search(text)))
    # Where tmax_12_2019 is December, tmax_7_2019 is July.
    monthly = {found[1] for text in names if (found := _NUMBER_FIRST.match(text)) and len(found[2]) == 2}

    def named_part(found: re.Match[str]) -> str:
        days = 5 if found[3][0] in "pP" else 10
        # A d may also stand for the day.
        is_day = found[3] in "dD" and bool(_UNPADDED.search(found[0])) and any_day
        return found[0] if is_day else _part_of_month(int(found[1]), int(found[2]), int(found[4]), days) or found[0]

    def padded(found: re.Match[str]) -> str:
        part = part_days > 1 and not found[4] and _part_of_month(int(found[1]), int(found[3]), int(found[5]), part_days)
        return part or f"{found[1]}-{found[3]:0>2}-{found[5]:0>2}"

    def numbered(found: re.Match[str]) -> str:
        month = month_of(found[2].lower())
        return f"{found[3]}-{month:02}-{found[1]:0>2}" if month else found[0]

    def rewritten(text: str) -> str:
        if found := _year_last(text):
            day, month = (found[1], found[3]) if day_first else (found[3], found[1])
            return text.replace(found[0], f"{found[4]}-{month:0>2}-{day:0>2}")
        if _day(text):
            return text
        text = _PART_OF_MONTH.sub(named_part, text)
        for pattern in _PARTS_OF_YEAR:
            text = pattern.sub(_part_of_year, text)
        if _day(text):
            return text
        if (found := _NUMBER_FIRST.match(text)) and found[1] in monthly:
            return f"{found[1]}{found[3]}-{found[2]:0>2}{text[found.end() :]}"
        text = _MONTH_FIRST.sub(r"\2-\1", _SPELLED.sub(numbered, _UNPADDED.sub(padded, text)))
        return _MONTH_SHORT.sub(r"\1-0\2", text)

    spelled = {}
    for name in names:
        progress.update()
        spelled[name] = rewritten(name)
    return spelled


def _year_last(text: str) -> re.Match[str] | None:
    found = _YEAR_LAST.search(text)
    return found if found and int(found[1]) and int(found[3]) and not _day(text) else None


def _day_comes_first(dates: list[re.Match[str]]) -> bool:
    first, second = (any(int(found[at]) > 12 for found in dates) for at in (1, 3))
    unclear = next((found for found in dates if int(found[1]) != int(found[3])), None)
    if first == second and unclear:
        raise InputError(
            f'In "{unclear.string.strip("_")}", the date {unclear[0]} may have its day or its month first, and the '
            "other names do not tell. Rename the files with the year first, as in 2019-07-12."
        )
    return first


def _day(text: str) -> NameDate | None:
    """The first day in a name, its time, and the name with no day left. Later ones end a span or date the making."""
    for found in _DAY.finditer(text):
        if day := _period(found):
            seconds = 3600 * int(found["hour"] or 0) + 60 * int(found["minute"] or 0)
            rest = re.sub(r"(?<=_)to(?=_)", "", _DAY.sub("_", text))
            return NameDate(day, seconds, rest, _end_of_span(day, text[found.end() :]))
    return None


def _period(found: re.Match[str]) -> Period | None:
    day = day_in(re.sub(r"[^0-9]", "", found["day"]))
    return day[0] if day else None


def _end_of_span(first: Period, after: str) -> datetime.date | None:
    """A day that follows the first directly, within a year of it."""
    found = _DAY.match(re.sub(r"^[-_. ]*(?:to|e)?[-_. ]*", "", after))
    last = _period(found) if found else None
    return last.last_day if last and 0 <= (last.last_day - first.first_day).days <= 366 else None


def _months_and_years(names: set[str]) -> dict[str, NameDate]:
    """Two digits alone are never a year here: they number bands, depths and tiles."""
    with_year = sorted(name for name in names if re.search(rf"(?<![0-9]){YEAR}(?:[01][0-9])?{_END}", name, re.I))
    found = {}
    for name, (series, period) in read_names(with_year).items():
        # R puts an X before a name that starts with a digit.
        found[name] = NameDate(period, 0, re.sub(r"^[xX](?![^\W_])", "", index_of(series)))
    return found
