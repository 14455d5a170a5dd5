"""Dates in the names of raster files and bands.

The names together tell which forms hold. Each date is then written out in one form, year first, and read from that.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from ...errors import InputError
from ...progress import Progress
from ..calendar import Moment, Period
from .fields import read_names
from .forms import FILE, NUMBER_END, YEAR, DateForm, date_of, day_comes_first, forms_in
from .months import index_of

_DAY = DateForm.DAY_AND_TIME
_PARTS_IN_YEAR = {"week": 53, "dekad": 36, "pentad": 72}
_PART_NUMBER = re.compile(rf"(?<![0-9]){YEAR}[-_.][01][0-9][-_.]([1-6]){NUMBER_END}", re.I)
_NUMBER_IN_YEAR = re.compile(rf"(?<![0-9a-z])({YEAR})[-_.]?(0?[0-9]{{2}})(?![-_.][0-9]){NUMBER_END}", re.I)
_LONE_YEAR = re.compile(rf"(?<![a-z0-9]){YEAR}(?![a-z0-9])", re.I)
_YEAR_OR_MONTH = re.compile(rf"(?<![0-9]){YEAR}(?:[01][0-9])?{NUMBER_END}", re.I)


def read_dates(names: Collection[str], progress: Progress) -> dict[str, tuple[Moment | None, str]]:
    """Each name's date, and the rest of the name. The names must have no version or tile left in them."""
    forms = _forms_of(names)
    written = _in_one_form(names, forms, progress)
    days = {}
    for text in written.values():
        progress.update()
        days[text] = _day(text)
    longer = _months_and_years({text for text, day in days.items() if not day})
    dates: dict[str, tuple[Moment | None, str]] = {
        name: days[text] or longer.get(text) or (None, text) for name, text in written.items()
    }
    dekads = _matches(DateForm.BARE_DEKAD, names) if DateForm.BARE_DEKAD in forms else []
    # Only dekads go on from a month's third part to the next month.
    months = {12 * int(dekad["year"]) + int(dekad["month"]) for dekad in dekads}
    if not any(month + 1 in months for month in months):
        for dekad in dekads:
            moment, rest = dates[dekad.string]
            dates[dekad.string] = moment and replace(moment, may_be_pentad=True), rest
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


def written_span(first: datetime.date, last: datetime.date) -> str:
    """As a file's name would give it."""
    return f"_{first}_{last}_"


def harvest_year(name: str) -> int | None:
    """A year that stands alone in a name, or else that of its last day."""
    if lone := _LONE_YEAR.findall(_DAY.pattern.sub("_", name)):
        # A season such as 2019_2020 is named by the year in which it ends.
        return int(lone[0]) + (str(int(lone[0]) + 1) in lone[1:2])
    years = [day.period.year for day in map(date_of, _DAY.pattern.finditer(name)) if day]
    return years[-1] if years else None


def _forms_of(names: Collection[str]) -> tuple[DateForm, ...]:
    """Those that hold for these names. Months such as 2019-07 are left as they are written."""
    ruled_out = [DateForm.MONTH]
    # After a month, 1 to 3 are dekads and 1 to 6 pentads. Higher or padded numbers are days.
    highest = max(
        (
            int(date["day"]) if len(date["month"]) == 2 and len(date["day"]) == 1 else 31
            for date in _matches(DateForm.UNPADDED_DAY, names)
        ),
        default=31,
    )
    if highest > 3:
        ruled_out.append(DateForm.BARE_DEKAD)
    if highest > 6:
        ruled_out.append(DateForm.BARE_PENTAD)
    if all(1 <= int(date["day"]) <= 3 for date in _matches(DateForm.DAY_AFTER_D, names)):
        ruled_out.append(DateForm.DAY_AFTER_D)
    return forms_in(FILE, without=tuple(ruled_out))


def _in_one_form(names: Collection[str], forms: Sequence[DateForm], progress: Progress) -> dict[str, str]:
    """Each name with its date as `2019-07-12` or `2019-07`. A week, a dekad or a pentad becomes a span of two days."""
    day_first = _day_first(names)
    # Where tmax_12_2019 is December, tmax_7_2019 is July.
    unpadded = _matches(DateForm.UNPADDED_MONTH_FIRST, names)
    monthly = {date.string[: date.start()] for date in unpadded if len(date["month"]) == 2}
    not_monthly = {date.string for date in unpadded if date.string[: date.start()] not in monthly}

    def written(match: re.Match[str]) -> str:
        if not (date := date_of(match, day_first)):
            return match[0]
        if date.last_day:
            return written_span(date.period.first_day, date.last_day)
        return f"{date.period.first_day:%Y-%m-%d}" if date.period.day else f"{date.period.first_day:%Y-%m}"

    result = {}
    for name in names:
        progress.update()
        own = (form for form in forms if form is not DateForm.UNPADDED_MONTH_FIRST or name not in not_monthly)
        form = next((form for form in own if form.find(name, FILE, day_first)), _DAY)
        result[name] = name if form is _DAY else form.pattern.sub(written, name)
    return result


def _matches(form: DateForm, names: Collection[str]) -> list[re.Match[str]]:
    return [match for match in map(form.pattern.search, names) if match]


def _day_first(names: Collection[str]) -> bool:
    dates = [date for date in _matches(DateForm.YEAR_LAST_IN_NAME, names) if not _DAY.find(date.string, FILE)]
    if (day_first := day_comes_first(dates)) is None:
        unclear = next(date for date in dates if int(date["first"]) != int(date["second"]))
        raise InputError(
            f'In "{unclear.string.strip("_")}", the date {unclear[0]} may have its day or its month first, and the '
            "other names do not tell. Rename the files with the year first, as in 2019-07-12."
        )
    return day_first


def _day(text: str) -> tuple[Moment, str] | None:
    """The first day in a name, its time, and the name with no day left. Later ones end a span or date the making."""
    if not (day := _DAY.find(text, FILE)):
        return None
    seconds = 3600 * int(day.match["hour"] or 0) + 60 * int(day.match["minute"] or 0)
    rest = re.sub(r"(?<=_)to(?=_)", "", _DAY.pattern.sub("_", text))
    return Moment(day.period, seconds, _end_of_span(day.period, text[day.match.end() :])), rest


def _end_of_span(first: Period, after: str) -> datetime.date | None:
    """A day that follows the first directly, within a year of it."""
    match = _DAY.pattern.match(re.sub(r"^[-_. ]*(?:to|e)?[-_. ]*", "", after))
    last = match and date_of(match)
    return last.period.last_day if last and 0 <= (last.period.last_day - first.first_day).days <= 366 else None


def _months_and_years(names: set[str]) -> dict[str, tuple[Moment, str]]:
    """As in fields' names, but two digits alone are never a year here: they number bands, depths and tiles."""
    found = {}
    for name, (series, period) in read_names(sorted(filter(_YEAR_OR_MONTH.search, names))).items():
        # R puts an X before a name that starts with a digit.
        found[name] = Moment(period), re.sub(r"^[xX](?![^\W_])", "", index_of(series))
    return found
