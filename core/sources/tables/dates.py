"""When each row of a long table was observed: which columns date it, and the years, months and days that they hold."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import astuple, dataclass
from itertools import filterfalse, pairwise
from typing import NoReturn

import numpy as np

from ...arrays import Ints
from ...data.calendar import Period
from ...data.dates.cells import (
    SEASON,
    is_bare_period,
    is_part_of_year,
    parse_dates,
    parse_month,
    season_in,
    seconds_in,
    year_of,
)
from ...data.dates.forms import CELL, DateForm, find_date
from ...data.dates.headings import read_headings
from ...data.dates.languages import in_english, months_meant
from ...data.dates.months import month_of
from ...data.dates.patterns import DatePattern
from ...data.dates.years import parse_year
from ...errors import InputError, first_few
from .cells import CellColumn, first_rows, groups, varies_within
from .table import TidyTable
from .vocabulary import (
    DATE_PART_WORDS,
    DATE_WORDS,
    DAY_OF_YEAR_WORDS,
    DAY_WORDS,
    DEKAD_WORDS,
    END_WORDS,
    HOUR_WORDS,
    MONTH_WORDS,
    PART_OF_YEAR_WORDS,
    PENTAD_WORDS,
    SOWING,
    WEEK_WORDS,
    YEAR_RANKS,
    YEAR_WORDS,
    is_amount,
    is_code,
    is_place_code,
    is_time,
    plain_name,
    words,
)

_ABOUT_THE_FILE = re.compile(r"updat|load|publi|releas|revis|extract|creat|modif|export|atualiz|actualiz|\bbase")
# The columns of NOAA's vegetation health, whose weeks begin on 1 January.
_NOAA_HEALTH = "smn|smt|vci|tci|vhi"
_PLAIN_DATES = (
    *(DateForm.DAY, DateForm.UNPADDED_DAY, DateForm.DAY_OF_YEAR, DateForm.EAST_ASIAN),
    *(DateForm.PART_OF_MONTH, DateForm.PART_OF_YEAR, DateForm.UNPADDED_WEEK),
)
_YEAR_LAST = re.compile(r"(\d\d?([-/.])\d\d?\2\d{4}|\d\d?/\d\d?/\d\d)\b")
_YEAR_ALONE = re.compile(r"\D*\d[,. \xa0]?\d{3}([.,]0+|JJ00)?\D*")


@dataclass(frozen=True, eq=False)
class RowDates:
    """`periods` has each row's year, month and day, with 0 for what is not known. They were read from `columns`."""

    periods: Ints
    columns: list[str]
    seconds: Ints | None = None
    remark: str = ""
    warning: str = ""

    @property
    def codes(self) -> Ints:
        """A number for each row's day, month or year."""
        return self.periods @ np.array([10_000, 100, 1])


def find_dates(table: TidyTable, asked: str, excluded: Collection[str] = (), pattern: str = "") -> RowDates | None:
    """The rows' dates, from the `asked` column or else the likeliest. None if no column holds the time.

    `pattern` says how the dates are written.
    """
    free = [column for column in table.columns if column not in excluded and table[column].sample]
    if pattern:
        return _by_pattern(table, [table.named(asked)] if asked else free, pattern)
    if asked:
        return _read_column(table, table.named(asked)) or _refuse(table, table.named(asked))
    # A day that is the same in all of a region's rows, such as a request's first, gives way to one that varies.
    named = table.matching(DATE_WORDS)
    days = [column for column in free if column in named or all(map(_is_plain_date, table[column].sample[:20]))]
    has_choice = len({*days, *filter(is_time, free)}) > 1
    fixed = [column for column in days if has_choice and not tells_dates_apart(table, table[column].codes)]
    other = _likeliest(table, [column for column in free if column not in fixed]) if fixed else None
    is_better = other and other.periods[:, 1].any() and tells_dates_apart(table, other.codes)
    return other if is_better else _likeliest(table, free)


def _by_pattern(table: TidyTable, columns: list[str], pattern: str) -> RowDates:
    """The dates in the one column that is written so. Of several, that which is named for the time."""
    written = DatePattern(pattern)
    fitting = [name for name in columns if np.mean([bool(written.find(text)) for text in table[name].sample]) > 0.5]
    fitting = list(filter(is_time, fitting)) or fitting
    if len(fitting) != 1:
        raise InputError(
            f'In {table.name}, the date pattern "{pattern}" fits {first_few(fitting) or "no column"}. Correct it '
            "(DATE_PATTERN), or name the column of dates (YEAR_COLUMN)."
        )
    cells = table[fitting[0]]
    periods = np.array([astuple(date.period if date else Period(0)) for date in map(written.find, cells.texts)])
    seconds = cells.map(seconds_in, np.int64)
    return RowDates(periods[cells.codes], fitting, seconds if seconds.any() else None)


def _likeliest(table: TidyTable, free: list[str]) -> RowDates | None:
    ranks = [[column for column in table.matching(rank) if column in free] for rank in YEAR_RANKS]
    yearly = _best_year(table, [[column for column in rank if holds_years(table, column)] for rank in ranks])
    dated = _first_dated(table, free)
    if dated and (not yearly or (dated.periods[:, 1].any() and not _is_issue_date(dated, yearly))):
        return dated
    if yearly:
        return yearly
    named = [column for rank in ranks for column in rank if not re.fullmatch(SEASON, plain_name(column))]
    for column in named:
        if found := _read_column(table, column):
            return found
    if found := _by_content(table, [column for column in free if column not in named]):
        return found
    return _refuse(table, named[0]) if named else _by_title(table)


def is_other_time(table: TidyTable, column: str) -> bool:
    """Whether a column holds some other year, month or date, such as that of planting or of the last update."""
    name = words(column)
    held = table[column].sample
    # DD may be degree days, MM rain and Data anything, so the values must agree with the name.
    if re.fullmatch(DATE_PART_WORDS, plain_name(column)):
        return _are_whole(held, 366 if re.fullmatch(f"{DAY_OF_YEAR_WORDS}|day", plain_name(column)) else 73)
    if held and all(season_in(text) or is_part_of_year(text) for text in held) and not is_amount(column):
        return True
    if is_time(column):
        return plain_name(column) != "data" or all(map(is_bare_period, held))
    if re.fullmatch(END_WORDS, plain_name(column)) and all(re.fullmatch("[2-7][0-9]{4}", text) for text in held):
        return True  # A spreadsheet's count of days.
    if re.search(r"/|\bper\b|[0-9]{4}", column.casefold().replace("_", " ")):
        return False
    if re.search(rf"\b({YEAR_WORDS}|{SEASON}|date|fecha|time|period[oe]?|start|end)\b|year$", name):
        is_open_ended = all(text in ("1000", "3000", "9999") or is_bare_period(text) for text in held)
        if is_open_ended and not is_amount(re.sub("harvested|planted", "", name)):
            return True
    is_month = re.search(r"\b(month|mes|mois|monat)$|^(month|mes) (of|de)\b", name)
    return bool(is_month) and all(map(parse_month, held))


def _first_dated(table: TidyTable, free: list[str]) -> RowDates | None:
    """The dates in the first column that is named for dates, weeks or dekads, and holds them."""
    columns = [column for column in table.matching(DATE_WORDS) if column in free]
    columns += [column for column in free if all(_spelled_step(column, text) for text in table[column].sample)]
    for column in columns:
        # A few values in a column called Data may pass for a spreadsheet's dates.
        if (dates := _read_column(table, column)) and 2 * (dates.periods[:, 0] > 0).sum() > table[column].filled.sum():
            return dates
    return None


def _refuse(table: TidyTable, column: str) -> NoReturn:
    raise InputError(
        f"{table.label(column)} holds no plain dates: {first_few(table[column].sample)}. Name the year or date "
        "column (YEAR_COLUMN), or say how its dates are written (DATE_PATTERN)."
    )


def _one_of(table: TidyTable, readings: Iterable[RowDates | None]) -> RowDates | None:
    """The first reading. Two columns of years that disagree are refused."""
    found = list(filter(None, readings))
    for best, rival in pairwise(found):
        years = np.c_[best.periods[:, 0], rival.periods[:, 0]]
        if np.diff(years[years.all(axis=1)]).any() and not best.periods[:, 1].any():
            raise InputError(
                f'{table.name} has two columns of years that differ, "{best.columns[0]}" and "{rival.columns[0]}". '
                "Name the one that dates the values as the year column (YEAR_COLUMN)."
            )
    return next(iter(found), None)


def _best_year(table: TidyTable, ranks: list[list[str]]) -> RowDates | None:
    """The dates by the best-ranked column of years."""
    if not any(ranks):
        return None
    best, *rivals = next(filter(None, ranks))
    calendar = next(iter(ranks[2] + ranks[3]), best)
    columns = [best, *filterfalse(is_code, rivals)]
    yearly = _one_of(table, (_by_year(table, column, with_month=calendar == best) for column in columns))
    # The month goes with the calendar's year. Several a season date the rows; else it is when they were issued.
    monthly = _by_year(table, calendar) if calendar != best else None
    return monthly if yearly and monthly and tells_dates_apart(table, monthly.periods[:, 1], yearly.codes) else yearly


def _is_issue_date(dated: RowDates, yearly: RowDates) -> bool:
    """Whether each year has one date, and that in another year."""
    years = yearly.periods[:, 0]
    return not varies_within(dated.codes, years) and bool(np.mean(dated.periods[:, 0] != years) > 0.5)


def _by_content(table: TidyTable, columns: list[str]) -> RowDates | None:
    """The dates in a column that has no name for a date, or that of another date, such as the sowing."""
    found = []
    for column in columns:
        sample = table[column].sample[:50]
        is_timely = is_other_time(table, column) or column in table.sections
        is_measure = not is_timely and (is_code(column) or is_amount(column))
        if is_measure or parse_year(column) or _ABOUT_THE_FILE.search(words(column)):
            continue
        has_months = all(map(_has_month, sample)) and not all(map(season_in, sample))
        is_spelled = all(map(_is_plain_date, sample))
        if is_spelled or (has_months and (is_timely or plain_name(column) == "systemindex")):
            found.append(_read_column(table, column))
        elif holds_years(table, column, anywhere=column in table.sections) and (is_timely or len(table.columns) > 2):
            repeats = 2 * len(table[column].cells) <= len(table)
            found.append(_by_year(table, column) if is_timely or repeats else None)
    readings = [dates for dates in found if dates and not SOWING.search(words(dates.columns[0]))]
    if not readings and (sown := next(filter(None, found), None)) and not read_headings(table.columns):
        raise InputError(
            f'{table.name} is dated only by "{sown.columns[0]}", which is a year early for a crop that is harvested '
            "after New Year. Add a column of harvest years or, if they are the same, name it as YEAR_COLUMN."
        )
    return _one_of(table, readings)


def _by_title(table: TidyTable) -> RowDates | None:
    """The year that a line such as `Year: 2019` above the table gives to every row."""
    lines = [re.split(r"\s*[-:]\s+|:", note, maxsplit=1) for note in table.notes]
    ranks = "|".join(YEAR_RANKS)
    years = {year_of(line[1]) for line in lines if len(line) == 2 and re.fullmatch(ranks, plain_name(line[0]))}
    if len(years) != 1 or not (year := years.pop()):
        return None
    return RowDates(np.tile([year, 0, 0], (len(table), 1)), [], remark=f"The title gives the year, {year}.")


def _read_column(table: TidyTable, column: str) -> RowDates | None:
    """The years or the dates in a column. None if it holds neither."""
    if holds_years(table, column):
        return _by_year(table, column)
    is_short = all(re.fullmatch("[0-9]{2}", text) for text in table[column].sample)
    if is_short and not re.fullmatch(DATE_WORDS, plain_name(column)):
        return _by_year(table, column)
    return _by_date(table, column)


def _are_whole(texts: list[str], most: int) -> bool:
    """Whether the numbers among them are all whole, and `most` at the most."""
    return all(re.fullmatch(r"[0-9]{1,3}([.,]0+)?|\D*", text) and _whole_number(text) <= most for text in texts)


def _is_plain_date(text: str) -> bool:
    """Whether it can only be a date. Seven digits may be a code, and a decimal's digits may look like anything."""
    is_number = re.fullmatch(r"[0-9]{7}|-?[0-9]*[.,][0-9]*", text)
    return bool(_YEAR_LAST.match(text) or (not is_number and find_date(text, CELL, _PLAIN_DATES)))


def _has_month(text: str) -> bool:
    """Whether it has a year and a month's number, which may also be a season's two years."""
    return DateForm.MONTH.find(text, CELL) is not None


def holds_years(table: TidyTable, column: str, anywhere: bool = False) -> bool:
    """Whether a column holds years or seasons, and nothing finer. With `anywhere`, words may surround them."""
    held = [_spelled_step(column, text) or text for text in table[column].sample]
    if any(_is_plain_date(text) or (_has_month(text) and not season_in(text)) for text in held):
        return False
    names_months = re.search("month|date|fecha|datum", plain_name(column)) and plain_name(column) != "refdate"
    if names_months and all(_has_month(text) and "/" not in text for text in held):
        return False
    worded = [text for text in held if not text.isdigit() and not season_in(text)]
    if (any(map(parse_month, worded)) or in_english(worded)) and not anywhere:
        return False
    if _are_semesters(column, held):
        return True
    shaped = [
        text for text in held if anywhere or season_in(text) or is_part_of_year(text) or _YEAR_ALONE.fullmatch(text)
    ]
    return 2 * sum(len(text) > 2 and year_of(text) > 0 for text in shaped) > len(held)


def _are_semesters(column: str, held: list[str]) -> bool:
    """Whether `2019-1` and `2019-2` are semesters. As months they would be every January and February."""
    is_named = re.search("semest|period", plain_name(column)) is not None
    return is_named and len(held) > 1 and all(re.fullmatch("[12][0-9]{3}-[12]", text) for text in held)


def _spelled_step(column: str, text: str) -> str:
    """A cell with the unit that its header names: `2019-W23` for `201923` under `week`. Else empty."""
    name = re.sub(f"^{YEAR_WORDS}", "", plain_name(column))
    found = re.fullmatch(r"([12][0-9]{3})[-_/ ]?([0-9]{1,2})(?:[-_/ ]?([1-3]))?", text)
    if found and re.fullmatch(DEKAD_WORDS, name):
        return f"{found[1]}-{found[2]:0>2}-D{found[3]}" if found[3] else f"{found[1]}dek{found[2]}"
    return f"{found[1]}-W{found[2]}" if found and not found[3] and re.fullmatch(WEEK_WORDS, name) else ""


def _by_date(table: TidyTable, column: str) -> RowDates | None:
    texts = [_spelled_step(column, text) or text for text in table[column].texts]
    dates = parse_dates(texts, table.label(column), "Give their pattern (DATE_PATTERN), such as %d/%m/%Y or %m/%d/%Y.")
    periods = np.array([(date.year, date.month, date.day) if (date := dates[text]) else (0, 0, 0) for text in texts])
    if not periods.any():
        return None
    # Dates that are all the first or the last day only stand for their years.
    days = {(month, day) for _, month, day in periods.tolist() if month}
    if (days == {(1, 1)} and not all(re.fullmatch(r"\d{4}\D?01", text) for text in texts)) or days == {(12, 31)}:
        periods[:, 1:] = 0
    seconds = table[column].map(seconds_in, np.int64) + _hours(table)
    return RowDates(periods[table[column].codes], [column], seconds if seconds.any() else None)


def _by_year(table: TidyTable, column: str, with_month: bool = True) -> RowDates | None:
    """The dates by a column of years and, if `with_month`, by any columns of months, days, weeks or dekads."""
    if column in table.matching(PART_OF_YEAR_WORDS):
        _refuse(table, column)  # As a dekad, 2019 is the 19th of 2020.
    month, day, day_of_year = _finer_columns(table, column) if with_month else (None, None, None)
    names = [column, month, day, day_of_year]
    cells = [table[column], _months(table[month]), table[day], table[day_of_year]]
    rows = groups(*(own.codes for own in cells))
    is_monthly = bool(month or day_of_year)
    distinct = [_period_of_cells(is_monthly, *(own.text(at) for own in cells)) for at in first_rows(rows).tolist()]
    periods = np.array(distinct)[rows]
    if not periods.any():
        return None
    seconds = _hours(table) * (periods[:, 2] > 0)
    remark = _remark(column, table[column])
    warning = ""
    if with_month and not periods[:, 2].any() and (step := _step_column(table)):
        is_one_date = len(table[step].cells) == len(table[column].cells) == 1
        if is_one_date or tells_dates_apart(table, table[step].codes, *periods.T):
            periods, remark = _by_steps(table, step, periods)
            names.append(step)
        elif not month:
            warning = (
                f'Each region has one "{step}" a year, so the values are read as yearly. Else add a column of dates.'
            )
    if periods[:, 1].any() and any(map(season_in, table[column].sample)):
        raise InputError(
            f'{table.name} dates its rows by a season, "{column}", and a month, so the calendar year of each month is '
            "not known. Add a column of calendar years or dates, and name it (YEAR_COLUMN)."
        )
    return RowDates(periods, list(filter(None, names)), seconds if seconds.any() else None, remark, warning)


def _finer_columns(table: TidyTable, year: str) -> tuple[str | None, str | None, str | None]:
    """The columns of the month, the day of the month and the day of the year."""
    month = _month_column(table, year)
    day = next(iter(table.matching(DAY_WORDS)), None)
    day_of_year = next(iter(table.matching(DAY_OF_YEAR_WORDS)), None)
    if month:
        is_measure = day and not _are_whole(table[day].sample, 31) and table.is_numeric(day)
        return month, None if is_measure else day, day_of_year
    if day and plain_name(day) == "day" and any(_whole_number(text) > 31 for text in table[day].sample):
        return None, None, day_of_year or day
    return None, None, day_of_year


def _month_column(table: TidyTable, year: str) -> str | None:
    """The column of months, known by its header or by the months' names in it."""
    for column in table.matching(MONTH_WORDS)[:1]:
        held = _months(table[column]).sample
        is_measure = table.is_numeric(column) and not _are_whole(held, 53)
        if 2 * sum(parse_month(text) is not None for text in held) > len(held) and not is_measure:
            return column
    for column in table.columns:
        held = table[column].sample
        if len(held) <= 2 * 12 and (english := in_english(held)) and not SOWING.search(plain_name(column)):
            named = [text for text in held if len(text.split()) == 1 and month_of(english.get(text, text))]
            if 2 * len(named) > len(held) and tells_dates_apart(table, table[column].codes, table[year].codes):
                return column
    return None


def _months(column: CellColumn) -> CellColumn:
    english = in_english(column.sample, fewest=1)
    return column.converted(lambda text: english.get(text, text)) if english else column


def _step_column(table: TidyTable) -> str | None:
    """The column of weeks, dekads or pentads."""
    for column in table.matching(f"{WEEK_WORDS}|{DEKAD_WORDS}|{PENTAD_WORDS}"):
        numbers = list(map(_step_number, table[column].sample))
        if 2 * sum(0 < number <= 73 for number in numbers) > len(numbers):
            return column
    return None


def tells_dates_apart(table: TidyTable, dates: Ints, *known: Ints) -> bool:
    """Whether a region's rows differ in `dates`, beyond the `known` parts. One week a year may be the harvest's."""
    others = []
    for name, column in table.cells.items():
        is_dating = all(_is_plain_date(text) or months_meant(text) for text in column.sample[:20])
        # A text that no two rows share may be an image's name.
        is_shared = len(column.cells) < len(table) or is_place_code(name)
        if is_shared and (table.is_text(name) or is_code(name)) and not (is_time(name) or is_dating):
            others.append(column.codes)
    return varies_within(dates, np.zeros_like(dates), *known, *others)


def _step_number(text: str) -> int:
    """The number in `3`, `W03`, `D3` or `III`, or -1."""
    if found := re.fullmatch(r"[^\W\d]{0,6} ?([0-9]{1,2})([.,]0+)?", text):
        return int(found[1])
    return len(text) if text in ("I", "II", "III") else -1


def _by_steps(table: TidyTable, column: str, periods: Ints) -> tuple[Ints, str]:
    """Each row's first day, and a remark on how its weeks, dekads or pentads were counted."""
    numbers = table[column].map(_step_number, np.int64)
    rows = groups(periods[:, 0], periods[:, 1], numbers)
    steps = np.column_stack([periods[:, :2], numbers])[first_rows(rows)].tolist()
    name = plain_name(column)
    length = 7 if re.fullmatch(WEEK_WORDS, name) else 10 if re.fullmatch(DEKAD_WORDS, name) else 5
    per_month = 5 if length == 7 else 30 // length
    is_of_month = periods[:, 1].any() and numbers.max() <= per_month
    # A year has 73 pentads of five days, or six in each month.
    by_months = is_of_month or length == 10 or (length == 5 and numbers.max() < 73)
    is_iso = length == 7 and not by_months and ("iso" in name or _are_iso_weeks(table, steps))

    def first_day(year: int, month: int, number: int) -> tuple[int, int, int]:
        if number < 0 or (number == 0 and by_months):
            return 0, 0, 0
        # The days around New Year may lie in a week of the other year.
        begun = year + (month == 12 and number == 1) - (month == 1 and number >= 52)
        with suppress(ValueError):
            if by_months:
                earlier, within = divmod(number - 1, per_month)
                date = datetime.date(year, month if is_of_month else earlier + 1, 1 + length * within)
            elif is_iso:
                date = datetime.date.fromisocalendar(begun, number, 1)
            else:
                first_number = 0 if numbers.min() == 0 else 1
                date = datetime.date(begun, 1, 1) + datetime.timedelta(length * (number - first_number))
            # The table's own month stands, where a week lies in two.
            date = min(max(date, Period(year, month).first_day), Period(year, month).last_day) if month else date
            return date.year, date.month, date.day
        return 0, 0, 0

    how = "from each month's first day" if by_months else "from 1 January"
    if is_iso:
        how = "as ISO weeks, from Monday"
    return np.array([first_day(*step) for step in steps])[rows], f'"{column}" is counted {how}.'


def _are_iso_weeks(table: TidyTable, steps: list[list[int]]) -> bool:
    """Whether the weeks are ISO's: they are not NOAA's, and the ISO calendar has each of them."""
    # 28 December lies in its year's last ISO week.
    fit = (week != 0 and week <= datetime.date(year, 12, 28).isocalendar().week for year, _, week in steps if year)
    return not table.matching(_NOAA_HEALTH) and all(fit)


def _remark(name: str, column: CellColumn) -> str:
    if split := next(filter(season_in, column.sample), None):
        return f'A split year is its later year: "{split}" is {year_of(split)}.'
    if re.search(r"market|^my$|fiscal|financial", plain_name(name)):
        return "A market year is kept as printed. Where the harvest falls in its second half, that is a year early."
    return ""


def _hours(table: TidyTable) -> Ints:
    column = next((column for column in table.matching(HOUR_WORDS) if _are_whole(table[column].sample, 24)), None)
    return 3600 * table[column].map(lambda text: _whole_number(text) % 24, np.int64)


def _period_of_cells(
    monthly: bool, year_text: str, month_text: str, day: str, day_of_year: str
) -> tuple[int, int, int]:
    year = year_of(year_text)
    if not year or not monthly:
        return year, 0, 0
    if month := parse_month(month_text):
        number = _whole_number(day)
        return (year, month, number) if number <= Period(year, month).last_day.day else (0, 0, 0)
    if 1 <= _whole_number(day_of_year) <= 366:
        date = datetime.date(year, 1, 1) + datetime.timedelta(_whole_number(day_of_year) - 1)
        return date.year, date.month, date.day
    return 0, 0, 0


def _whole_number(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,3})([.,]0+)?", text)
    return int(found[1]) if found else 0
