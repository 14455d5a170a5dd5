"""Which columns hold values, which series and date each stands for, and which others set series apart."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from ... import limits
from ...arrays import Ints
from ...data.calendar import Period
from ...data.dates.cells import (
    is_bare_period,
    is_part_of_year,
    parse_dates,
    parse_month,
    season_in,
    seconds_in,
    year_of,
)
from ...data.dates.headings import Heading, read_headings
from ...data.dates.languages import in_english
from ...data.dates.months import MONTHS, month_named, with_month
from ...data.names import joined, signed_slug, slug
from ...numbers import is_number
from .cells import CellColumn, count_groups, varies_within
from .dates import is_other_time
from .table import TidyTable
from .vocabulary import (
    UNIT,
    has_code_word,
    has_unit,
    is_amount,
    is_bookkeeping,
    is_code,
    is_label,
    is_nameless,
    is_place,
    is_place_name,
    is_state,
    is_status,
    is_subject,
    is_unit,
    is_variable,
    measure_in,
    names_a_subject,
    plain_name,
    unit_in,
    unit_key,
)

# The words of these columns lead a series' name.
_LEADING = r"variable|band|crop|commodity|data(set|item)|item|indicator|measure|parameter|product|element|index"
# A column with more values than this, such as an image's id, names no series unless its name says so.
_MOST_LABELS = 50
_YEAR = re.compile(r"(?<![0-9])[12][0-9]{3}(?:[-/](?:[12][0-9])?[0-9]{2})?(?![0-9])")
# As in MODIS's `_250m_16_days_EVI`, and in the heading `Yield (kg/ha)`.
_RESOLUTION = re.compile(r"^_?[0-9]+_?k?m_([0-9]+_days?|monthly)_", re.I)
_UNIT_AT_END = re.compile(rf" *[(\[][^()\[\]]*(?:{UNIT})[^()\[\]]*[)\]]$", re.I)


def value_columns_of(table: TidyTable, taken: Collection[str]) -> tuple[list[str], dict[str, list[str]]]:
    """The columns of values, and the others by what they hold."""
    chosen = []
    others: dict[str, list[str]] = {}
    # Among Indonesian months, Ags is no German code.
    dated = {*in_english(table.columns), *filter(season_in, table.columns)}
    for column in table.columns:
        if column in taken or column in table.sections:
            continue
        is_dated = column in dated and table.is_numeric(column)
        if not is_dated and (kind := _other_kind(table, column)):
            others.setdefault(kind, []).append(column)
        else:
            chosen.append(column)
    return chosen, others


def _other_kind(table: TidyTable, column: str) -> str:
    if not table.is_numeric(column):
        return "text or no numbers"
    if is_other_time(table, column):
        return "other dates"
    is_position = plain_name(column) in ("x", "y") and table.find("x") and table.find("y")
    if is_position or is_bookkeeping(column):
        return "counts, flags or coordinates"
    return "codes" if _holds_codes(table, column) else ""


def _holds_codes(table: TidyTable, column: str) -> bool:
    """Whether its header, its leading zeros or a column of names (`Nomddr` for `Idddr`) shows it to hold codes."""
    sample = table[column].sample
    if plain_name(column) in ("dist", "rs"):
        return False  # Unless they are the key, these are a distance and solar radiation.
    if not all(re.fullmatch(r"'?-?[0-9]+([.,]0+)?|\D*", text) for text in sample):
        return bool(re.search(r"(?i)\b(id|code|kode|c[oó]digo|fips|geoid)\b", column.replace("_", " ")))
    # A zone may be one of hardiness, and dep a departure or a deposition. Only their values can show them as codes.
    is_ambiguous = plain_name(column) in ("zone", "dep")
    if has_code_word(column) or is_label(column) or (is_code(column) and not is_amount(column) and not is_ambiguous):
        return True
    if is_amount(column):
        return False
    found = re.fullmatch(r"(?:id|cod|cd|cve)(.{2,})|(.{2,}?)(?:id|cd|no|nr)", plain_name(column))
    stem = found and (found[1] or found[2])
    has_names = stem and any(stem in plain_name(other) and table.is_text(other) for other in table.columns)
    is_padded = len(set(map(len, sample))) == 1 and any(re.fullmatch("0[0-9]+", text) for text in sample)
    return bool(has_names) or is_padded


def series_labels(
    table: TidyTable, regions: Ints, slots: Ints, years: Ints, taken: Collection[str]
) -> tuple[CellColumn, list[str]]:
    """What sets each row's series apart, and the columns that hold it. `slots` numbers each region and date.

    A crop, a variable or a unit always does. Any other column does if it tells apart rows of one region and date,
    unless it names places: a label that no two regions share is that of a piece of one.
    """
    free = [name for name in table.columns if name not in taken and 1 < len(table[name].cells) <= limits.FIELDS.most]
    labels = {column: _spelled_alike(_without_years(table[column], years), is_unit(column)) for column in free}
    texts = [column for column in free if _is_worded(table, column) or column in table.sections]
    coded = [column for column in free if column not in texts and _may_label(table, column)]
    chosen = [column for column in table.matching(_LEADING) if column in texts and not _holds_status(table, column)]

    def distinct(*more: Ints) -> int:
        return count_groups(slots, *more, *(labels[column].codes for column in chosen))

    for column in (*texts, *coded):
        is_known = is_label(column) or column in table.sections
        is_few = is_known or len(labels[column].cells) <= _MOST_LABELS
        is_where = is_place(column) or is_state(column) or plain_name(column) in ("systemindex", "geo")
        if not is_few or is_where or (before := distinct()) == len(table):
            continue
        is_shared = is_known or not np.ptp(regions) or varies_within(regions, labels[column].codes)
        if is_shared and distinct(labels[column].codes) > before:
            chosen.append(column)
    for column in (*texts, *coded):
        is_heading = column in table.sections and sum(map(names_a_subject, labels[column].sample)) > 1
        if column not in chosen and (is_heading or _names_subjects(table, column)):
            # It is left out only if the chosen columns imply it, as a crop's name does its code.
            filled = labels[column].filled
            known = [np.zeros(filled.sum(), dtype=np.int64), *(labels[other].codes[filled] for other in chosen)]
            if varies_within(labels[column].codes[filled], *known):
                chosen.append(column)
    if not chosen:
        return table[None], []
    parts = []
    for column in chosen:
        # A bare code makes no name, so its column's name goes before it.
        named = labels[column].converted(f"{column} ".__add__) if column in coded else labels[column]
        parts.append(_without(_UNIT_AT_END if column in table.sections else _RESOLUTION, named))
    return CellColumn.combined(lambda *texts: " ".join(texts), *parts), chosen


def stated_measure(table: TidyTable) -> str:
    """What a table of nameless values measures, by the labels that all its rows share, its title or its file's name."""
    few = [name for name in table.columns if len(table[name].cells) <= _MOST_LABELS and table.is_text(name)]
    shared = {name: table[name].text(0) for name in few if len(_spelled_alike(table[name], False).cells) == 1}
    labels = [_RESOLUTION.sub("", shared[name]) for name in filter(is_variable, shared)]
    others = [shared[name] for name in shared if not is_place_name(name) and not is_code(name)]
    stated = [" ".join(filterfalse(is_nameless, labels)), *map(measure_in, (table.name, table.title, *others))]
    return unicodedata.normalize("NFKC", next(filter(None, stated), ""))


def _is_worded(table: TidyTable, column: str) -> bool:
    """Whether a column holds words. `2019A` counts, though it could pass for a number with a flag."""
    return not table.is_numeric(column) or all(map(is_part_of_year, table[column].sample))


def _without_years(labels: CellColumn, years: Ints) -> CellColumn:
    """The labels without the rows' own years, so that `2019A` and `2020A` are both `A`."""
    if not years.any() or not all(_YEAR.search(text) and not is_number(text) for text in labels.sample[:20]):
        return labels
    if (labels.map(year_of, np.int64) != years)[labels.filled].any():
        return labels
    return labels.converted(lambda text: joined(*_YEAR.split(text)))


def _spelled_alike(labels: CellColumn, are_units: bool) -> CellColumn:
    """The labels in one spelling, whatever their case, final point, and way of writing an accent or a unit."""
    first: dict[str, str] = {}

    def spelling(text: str) -> str:
        key = " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split())
        return first.setdefault(unit_key(text) if are_units else key, text.casefold())

    return labels.converted(spelling)


def _names_subjects(table: TidyTable, column: str) -> bool:
    """Whether a column holds crops, variables or units of measure. A `series` column may hold regions' ids."""
    if is_unit(column):
        return any(map(has_unit, table[column].sample))
    return is_subject(column) and not plain_name(column).startswith("series") and not _holds_status(table, column)


def _holds_status(table: TidyTable, column: str) -> bool:
    """Whether a column only says how final each figure is, which does not set series apart."""
    return all(map(is_status, table[column].sample))


def _without(pattern: re.Pattern[str], labels: CellColumn) -> CellColumn:
    """The labels without a part of their text, unless only that tells two apart."""
    short = labels.converted(lambda text: pattern.sub("", text) or text)
    return short if len(short.cells) == len(labels.cells) else labels


def _may_label(table: TidyTable, column: str) -> bool:
    return (
        is_label(column) or (_holds_codes(table, column) and not is_bookkeeping(column)) or is_other_time(table, column)
    )


def unit_column(table: TidyTable) -> str | None:
    """The column that gives each row's unit, if there is just one kind."""
    found = [column for column in table.columns if is_unit(column) and any(map(has_unit, table[column].sample))]
    return next((column for column in found if not re.search("production|area|scalar", plain_name(column))), None)


class ColumnMeaning(NamedTuple):
    """What a column's header stands for. `period` has 0 for each part that the rows give, or that nothing does.

    With `as_written`, the `stem` is a field's name as it stands.
    """

    stem: str
    period: Period
    unit: str = ""
    as_written: bool = False
    seconds: int = 0


def dates_across(table: TidyTable, columns: Sequence[str]) -> bool:
    """Whether the header dates the values: several of their columns are headed by nothing but a date."""
    return sum(any(map(is_bare_period, table.tiers.get(column, (column,)))) for column in columns) > 1


def column_meanings(table: TidyTable, columns: Sequence[str], row_detail: int) -> dict[str, ColumnMeaning]:
    """The series, date and unit in each column's header.

    `row_detail` is how much of the date the rows give: nothing (0), the year (1), the month (2) or the day (3).
    """
    cells = {column: list(table.tiers.get(column, (column,))) for column in columns}
    depth = max(map(len, cells.values()))
    cells = {column: texts + [""] * (depth - len(texts)) for column, texts in cells.items()}
    has_years = row_detail == 1 or any(re.search("[0-9]{2}", text) for texts in cells.values() for text in texts)
    if has_years and (english := in_english(text for tier in zip(*cells.values(), strict=True) for text in tier)):
        cells = {column: [english.get(text, text) for text in texts] for column, texts in cells.items()}
    periods = dict.fromkeys(columns, Period(0))
    dated: dict[str, Heading] = {}
    # For each row of the header, what is left of each column's cell once its date is taken out.
    rests: list[dict[str, str]] = []
    for tier in range(depth):
        texts = {column: cells[column][tier] for column in columns}
        headings = {} if row_detail else _headings(table, list(texts.values()))
        for column, text in texts.items():
            if text in headings and not periods[column].year:
                dated[column] = headings[text]
                periods[column] = headings[text].period
                texts[column] = _rest(headings[text], text, is_alone=depth == 1 or tier == 0)
        rests.append(texts)
    for texts in rests:
        _take_parts_of_dates(texts, periods, row_detail, is_alone=depth == 1)
    stems = _stems(columns, rests)
    if table.sections and len(set(stems.values())) == 1:
        # Under a heading that names the variable, the lowest row is the most specific: Soy rather than Product.
        lowest = [text for texts in rests[1:] if (text := texts[columns[0]]) and unit_in(text) != text][-1:]
        stems = dict.fromkeys(columns, lowest[0]) if lowest else stems

    found = {}
    for column in columns:
        heading = dated.get(column)
        unit = next(filter(None, (unit_in(texts[column]) for texts in rests)), "")
        is_kept = heading is not None and heading.is_field_name and cells[column][0] in stems[column]
        if is_kept or not (row_detail or periods[column].year):
            as_written = stems[column] == cells[column][0]
            found[column] = ColumnMeaning(stems[column] or column, Period(0), unit, as_written)
        else:
            seconds = seconds_in(cells[column][0]) if periods[column].day else 0
            found[column] = ColumnMeaning(stems[column], periods[column], unit, False, seconds)
    return found


def _rest(heading: Heading, text: str, is_alone: bool) -> str:
    if heading.is_field_name:
        return text if is_alone else with_month(heading.rest, heading.period.month)
    return re.sub(r"^[0-9]{1,2}:[0-9:]+$", "", heading.rest)


def _headings(table: TidyTable, texts: list[str]) -> dict[str, Heading]:
    """The headings that hold a date. Those such as 31/07/2019 are read as a column of them would be."""
    year_last = [
        text for text in texts if is_bare_period(text) and re.fullmatch(r"\d\d?[-/.](\d\d?[-/.]\d\d|\d\d)\d*", text)
    ]
    found = read_headings(texts)
    year_last = [text for text in year_last if text not in found or found[text].is_field_name]
    for text, date in parse_dates(year_last, f"The header of {table.name}").items():
        if date:
            found[text] = Heading("", Period.of(date))
    return found


def _take_parts_of_dates(texts: dict[str, str], periods: dict[str, Period], row_detail: int, is_alone: bool) -> None:
    """Move a header row's months or days from `texts` into `periods`, where the rest of the date is known."""
    numbered = {
        column: int(found[1])
        for column, text in texts.items()
        if (found := re.fullmatch(r"(?i)(?:d|day|dia)?[ _]?(\d\d?)", text))
    }
    if row_detail == 2 and set(range(1, 29)) <= set(numbered.values()):
        for column, day in numbered.items():
            periods[column] = Period(0, 0, day)
            texts[column] = ""
        return
    months = {column: month for column, text in texts.items() if (month := _month(text))}
    is_spelled = not any(re.fullmatch(r"(?i)m?\d+", texts[column]) for column in months)
    if len(set(months.values())) < (2 if is_spelled else 12):
        return
    # Beside a column of years, a month's English name makes a field's name that reads rightly as it is.
    if is_alone and all(texts[column].lower().startswith(MONTHS[month - 1]) for column, month in months.items()):
        return
    for column, month in months.items():
        if row_detail == 1 or (periods[column].year and not periods[column].month):
            periods[column] = Period(periods[column].year, month)
            texts[column] = ""


def _month(text: str) -> int | None:
    is_numbered = re.fullmatch(r"(?i)(m|(month|th[aá]ng|thg) ?)?\d\d?[月월]?", text)
    return parse_month(text) if is_numbered else month_named(text)


def _stems(columns: Sequence[str], rests: list[dict[str, str]]) -> dict[str, str]:
    """Each column's name, from the main header row and any other that tells more apart. Rows of units come last."""

    def variety(tiers: list[int]) -> int:
        return len({tuple(rests[tier][column].casefold() for tier in tiers) for column in columns})

    chosen = [0]
    others = sorted(range(1, len(rests)), key=lambda tier: all(unit_in(text) == text for text in rests[tier].values()))
    for tier in others:
        if variety([*chosen, tier]) > variety(chosen):
            chosen.append(tier)
    if len(chosen) > 1 and variety([0]) == 1:
        chosen.remove(0)
    order = sorted(chosen, key=lambda tier: tier or len(rests))
    return {
        column: " ".join(dict.fromkeys(filter(None, (rests[tier][column] for tier in order)))) for column in columns
    }


def series_names(parts: list[tuple[str, str, bool]], mains: set[str], given: str) -> list[str]:
    """A distinct name for each series, from its row label, its column's stem and whether that stands as written.

    `given` replaces the only or the main name, or else leads them all.
    """
    one_column = len({slug(stem) for _, stem, _ in parts}) == 1

    def name_of(label: str, stem: str, as_written: bool, spell: Callable[[str], str]) -> str:
        if label and one_column and slug(stem) in ("value", "values", "mean", ""):
            stem = ""
        return "_".join(filter(None, (spell(label), stem if as_written else spell(stem)))) or "value"

    plain = [name_of(*part, slug) for part in parts]
    repeats = Counter(plain)
    names: dict[str, str] = {}
    for part, name in zip(parts, plain, strict=True):
        name = name if repeats[name] == 1 else name_of(*part, signed_slug)
        main = next((main for main in mains if name == main or name.startswith(f"{main}_forecast")), None)
        if given and main:
            name = given + name.removeprefix(main)
        elif given and not mains:
            name = given if len(parts) == 1 else f"{given}_{name}"
        while name.casefold() in names:
            name += "_b"
        names[name.casefold()] = name
    return list(names.values())
