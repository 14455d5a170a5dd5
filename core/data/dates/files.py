"""Dates in the names of raster files and bands. The names together tell which forms hold."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from ...errors import InputError
from ...progress import Progress
from ..calendar import Moment
from .fields import read_names
from .forms import FILE, NUMBER_END, YEAR, DateForm, FoundDate, date_of, day_comes_first, day_in, find_date, forms_in
from .months import index_of

_PARTS_IN_MONTH = {"week": 0, "dekad": 3, "pentad": 6}
_PART_NUMBER = re.compile(rf"(?<![0-9]){YEAR}[-_.][01][0-9][-_.]([1-6]){NUMBER_END}", re.I)
_NUMBER_IN_YEAR = re.compile(rf"(?<![0-9a-z]){YEAR}[-_.]?(0?[0-9]{{2}})(?![-_.][0-9]){NUMBER_END}", re.I)
_YEAR_OR_MONTH = re.compile(rf"(?<![0-9]){YEAR}(?:[01][0-9])?{NUMBER_END}", re.I)


def read_dates(names: Collection[str], progress: Progress) -> dict[str, tuple[Moment | None, str]]:
    """Each name's date, and the rest of the name. The names must have no version or tile left in them."""
    forms = _forms_of(names)
    day_first = _day_first(names)
    dates: dict[str, tuple[Moment | None, str]] = {}
    for name in names:
        progress.update()
        if date := find_date(name, FILE, forms, day_first):
            # Later dates end a span, or are those of the making.
            dates[name] = moment_of(date), re.sub(r"(?<=_)to(?=_)", "", date.match.re.sub("_", name))
    # Months and years are read as in fields' names, but two digits alone number bands, depths and tiles here.
    others = sorted(name for name in names if name not in dates and _YEAR_OR_MONTH.search(name))
    for name, (series, period) in read_names(others).items():
        # R puts an X before a name that starts with a digit.
        dates[name] = Moment(period), re.sub(r"^[xX](?![^\W_])", "", index_of(series))
    return {name: dates.get(name, (None, name)) for name in names}


def moment_of(date: FoundDate) -> Moment:
    """With its time of day, and the end of its span if a day of the same form follows it within a year."""
    match = date.match
    seconds = 3600 * int(match.groupdict().get("hour") or 0) + 60 * int(match.groupdict().get("minute") or 0)
    following = match.re.match(re.sub(r"^[-_. ]*(?:to|e)?[-_. ]*", "", match.string[match.end() :]))
    if date.period.day and following and "first" not in match.groupdict() and (last := date_of(following)):
        is_span = 0 <= (last.period.last_day - date.period.first_day).days <= 366
        return Moment(date.period, seconds, last.period.last_day if is_span else None)
    return Moment(date.period, seconds, date.last_day)


def with_part_named(name: str, folders: Sequence[str]) -> str:
    """`2025.07.pentad2` for `2025.07.2`, where the name or else the nearest of its folders has that unit.

    Beside such a unit, `2019_02` and `2019002` are refused, as the number may count those, or months or days.
    """
    if not (units := re.findall("week(?=ly|s)|dekad|pentad", " ".join([name, *reversed(folders)]).lower())):
        return name
    if (found := _PART_NUMBER.search(name)) and int(found[1]) <= _PARTS_IN_MONTH[units[0]]:
        return name[: found.start(1)] + units[0] + name[found.start(1) :]
    if (found := _NUMBER_IN_YEAR.search(name)) and not DateForm.PART_OF_MONTH.find(name, FILE):
        raise unclear_date(f'In "{name}", {found[1]} may count {units[0]}s, months or days', "%Y_%V, %Y{dekad} or %Y%j")
    return name


def unclear_date(cause: str, examples: str, otherwise: str = "") -> InputError:
    """The error for names that the known forms do not explain."""
    return InputError(f"{cause}. Give the date's pattern (DATE_PATTERN), such as {examples}.{otherwise}")


def _forms_of(names: Collection[str]) -> tuple[DateForm, ...]:
    """Those that hold for these names. Months such as 2019-07 are left as they are written."""
    ruled_out = [DateForm.MONTH]
    # After a month, 1 to 3 are dekads and 1 to 6 pentads. Higher or padded numbers are days.
    numbers = [(date["month"], date["day"]) for date in _matches(DateForm.UNPADDED_DAY, names)]
    highest = max((int(day) if (len(month), len(day)) == (2, 1) else 31 for month, day in numbers), default=31)
    if highest > 3:
        ruled_out.append(DateForm.BARE_DEKAD)
    if highest > 6:
        ruled_out.append(DateForm.BARE_PENTAD)
    dekads = _matches(DateForm.BARE_DEKAD, names) if highest <= 3 else []
    # Only dekads go on from a month's third part to the next month.
    months = {12 * int(dekad["year"]) + int(dekad["month"]) for dekad in dekads}
    if dekads and not any(month + 1 in months for month in months):
        cause = f"{dekads[0][0]} may be a dekad, a pentad or a day, and the other names do not tell"
        raise unclear_date(cause, "%Y.%m.{dekad} or %Y.%m.{pentad}")
    return forms_in(FILE, without=tuple(ruled_out))


def _matches(form: DateForm, names: Collection[str]) -> list[re.Match[str]]:
    return [match for match in map(form.pattern.search, names) if match]


def _day_first(names: Collection[str]) -> bool:
    dates = [date for date in _matches(DateForm.YEAR_LAST_IN_NAME, names) if not day_in(date.string)]
    if (day_first := day_comes_first(dates)) is None:
        unclear = next(date for date in dates if int(date["first"]) != int(date["second"]))
        cause = f"{unclear[0]} may have its day or its month first, and the other names do not tell"
        raise unclear_date(cause, "%d{0}%m{0}%Y or %m{0}%d{0}%Y".format(unclear["gap"]))
    return day_first
