"""One tidy table, read: its key, its dates and its series."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import limits
from ...arrays import Bools
from ...data.calendar import Period
from ...data.dates.fields import read_names
from ...data.dates.headings import read_headings
from ...data.dates.languages import in_english
from ...data.dates.months import month_of
from ...data.dates.years import FIRST_YEAR, LAST_YEAR
from ...errors import InputError
from ...progress import Progress
from .cells import CellColumn, NotATableError, first_rows, groups, is_gap_mark, varies_within, without_flag
from .columns import (
    ColumnMeaning,
    column_meanings,
    dates_across,
    series_labels,
    stated_measure,
    unit_column,
    value_columns_of,
)
from .dates import RowDates, find_dates
from .matching.match import Match
from .matching.matcher import match_rows
from .matching.places import Gazetteer, Zones
from .matching.zones import match_states, match_zones
from .settings import TableSettings
from .table import Layout, TidyTable
from .values import SeriesPart, TableRows, stated_spans
from .vocabulary import is_nameless, is_size, is_state, is_subject, is_variable, plain_name, unit_in


@dataclass(frozen=True, eq=False)
class TableReading:
    """`used` marks the rows that found a region and a date. `left_out` has the other columns, by what they hold."""

    layout: Layout
    match: Match
    dates: RowDates | None
    used: Bools
    label_columns: list[str]
    left_out: dict[str, list[str]]
    size_column: str
    flagged: list[str]
    parts: list[SeriesPart]


def read_table(layout: Layout, layer: Gazetteer, settings: TableSettings, progress: Progress) -> TableReading:
    """Decide each column's role, and take the values out."""
    table = layout.table
    if not len(table):
        raise NotATableError(f"{table.name} holds no row for a single region. Export it again at the county level.")
    asked = [table.named(name) for name in settings.value_columns or layout.values]
    dates, match = _dates_and_key(layout, layer, settings, asked)
    progress.update(0.4)
    taken = [*match.columns, *(dates.columns if dates else ())]
    is_dated = _has_months(table, dates)
    columns, left_out = (asked, {}) if asked else value_columns_of(table, taken)
    if dates and not settings.year_column and dates_across(table, columns):
        taken = list(match.columns)
        dates = None
    if not columns:
        raise NotATableError(f"{table.name} has no values beside its key. Name their columns (VALUE_COLUMNS).")
    rows, used = _rows_in_use(table, match, dates)

    kept = table.where(used)
    if layout.series is None:
        # A column of years may tell semesters apart too, as 2019A and 2019B.
        of_years = dates.columns if dates and not dates.periods[:, 1].any() else []
        taken = [column for column in (*taken, *columns) if column not in of_years]
        labels, label_columns = series_labels(kept, rows.regions, rows.slots(), rows.periods[:, 0], taken)
    else:
        labels = layout.series.where(used)
        label_columns = []
    limits.FIELDS.check(len(labels.cells))
    row_detail = int(dates.periods.any(axis=0).sum()) if dates else 0
    meanings = column_meanings(table, [*columns, *_empty_columns(table, columns)], row_detail)
    meanings = {column: meanings[column] for column in columns}
    if is_dated and layout.series is None:
        measure = "" if settings.series_name or any(map(is_variable, label_columns)) else stated_measure(kept)
        if named := _nameless_values(table, meanings, measure):
            labels = labels.converted(lambda label: f"{measure} {label}".strip())
            meanings = meanings | named if asked else named
    rows, size_column = _with_sizes(kept, rows, labels) if is_dated else (rows, "")
    meanings = {column: meaning for column, meaning in meanings.items() if column != size_column or asked}
    left_out["about the values"] = [column for column in columns if column not in meanings]
    if dates and rows.periods[:, 1].any():
        rows = replace(rows, spans=stated_spans(kept, dates.columns[0], rows.periods))
    zones = match.zones or layer.single_regions
    parts = list(_series_parts(layout, zones, rows, used, labels, meanings, progress.part(0.5, 1)))
    if settings.first_year or settings.last_year:
        parts = list(_within_years(parts, settings.first_year or FIRST_YEAR, settings.last_year or LAST_YEAR))
    left_out = {kind: [name for name in names if name not in label_columns] for kind, names in left_out.items()}
    flagged = [text for column in columns for text in kept[column].sample if without_flag(text) != text]
    return TableReading(layout, match, dates, used, label_columns, left_out, size_column, flagged, parts)


def _rows_in_use(table: TidyTable, match: Match, dates: RowDates | None) -> tuple[TableRows, Bools]:
    """The rows that have a region and a date, with no values yet, and which of the table's they are."""
    periods = dates.periods if dates else np.zeros((len(table), 3), dtype=np.int64)
    used = (match.rows >= 0) & (dates is None or periods[:, 0] > 0)
    if not used.any():
        raise NotATableError(f"{table.name} has no row with both a region of the layer and a date. Check its dates.")
    rows = TableRows(match.rows, periods, np.zeros(len(table)), table.lines, seconds=dates.seconds if dates else None)
    if match.is_merged is not None and match.is_merged.any():
        # A county's own row is for the whole of it, so the row of a part serves only where there is none.
        slots = rows.slots()
        used &= ~(match.is_merged & np.isin(slots, slots[~match.is_merged]))
    return rows.where(used), used


def _nameless_values(table: TidyTable, meanings: dict[str, ColumnMeaning], measure: str) -> dict[str, ColumnMeaning]:
    """The `value` or `mean` that the `measure` or a column names. Other numbers describe it, as a spread or a scale."""
    stems = filter(is_nameless, (meaning.stem for meaning in meanings.values()))
    main = min(stems, key=lambda stem: plain_name(stem).endswith(("median", "sum")), default=None)
    is_named = measure or any(map(table.is_text, filter(is_variable, table.columns)))
    return {name: meaning._replace(stem="") for name, meaning in meanings.items() if is_named and meaning.stem == main}


def _with_sizes(table: TidyTable, rows: TableRows, labels: CellColumn) -> tuple[TableRows, str]:
    """The rows with their sizes, and the column of those, if some are unequal pieces of one region and date."""
    for column in filter(table.is_numeric, filter(is_size, table.columns)):
        if len(table[column].cells) > 1 and varies_within(table[column].codes, rows.slots(), labels.codes):
            return replace(rows, sizes=table.numbers(column, np.ones(len(table), dtype=bool))), column
    return rows, ""


def _empty_columns(table: TidyTable, values: list[str]) -> list[str]:
    """The headed columns with only gaps. A month with no values yet still shows that its neighbours are months."""
    headed = [column for column in table.columns if column not in values and any(table.tiers.get(column, ()))]
    return [column for column in headed if all(map(is_gap_mark, table[column].sample))]


def _series_parts(
    layout: Layout,
    zones: Zones,
    rows: TableRows,
    used: Bools,
    labels: CellColumn,
    meanings: dict[str, ColumnMeaning],
    progress: Progress,
) -> Iterator[SeriesPart]:
    """A part for each column and label. `rows` and `labels` are those of the rows that are `used`."""
    table = layout.table
    # A column of units beside several measures may be any one's.
    is_one_measure = len({meaning.stem for meaning in meanings.values()}) == 1
    units = (layout.units or table[unit_column(table) if is_one_measure else None]).where(used)
    subjects = [table[name].where(used) for name in table.columns if is_subject(name) or name in table.sections]
    order = np.argsort(labels.codes, kind="stable")
    members = sorted(zip(labels.texts, np.split(order, np.cumsum(np.bincount(labels.codes))[:-1]), strict=True))
    for column, _ in progress.each(list(meanings)):
        meaning = meanings[column]
        filled = _with_header_date(replace(rows, values=table.numbers(column, used, layout.decimal_mark)), meaning)
        for label, at in members:
            own = filled.where(at) if len(members) > 1 else filled
            texts = [subject.text(at[0]) for subject in subjects]
            unit = meaning.unit or units.text(at[0]).strip("()") or next(filter(None, map(unit_in, texts)), "")
            about = " ".join([label, meaning.stem, *texts])
            yield SeriesPart(label, column, meaning, unit, about, own, zones)


def _within_years(parts: list[SeriesPart], first: int, last: int) -> Iterator[SeriesPart]:
    named = read_names(part.meaning.stem for part in parts if not part.rows.periods.any())
    for part in parts:
        years = part.rows.periods[:, 0] + (named[part.meaning.stem].period.year if part.meaning.stem in named else 0)
        kept = (years == 0) | ((first <= years) & (years <= last))
        if kept.any():
            yield replace(part, rows=part.rows.where(kept))


def _dates_and_key(
    layout: Layout, layer: Gazetteer, settings: TableSettings, values: list[str]
) -> tuple[RowDates | None, Match]:
    """The rows' dates and regions. Dates help to find the key, yet an error about the key comes first."""
    table = layout.table
    named = [*map(table.named, settings.key_columns)]
    keys = named + [column for column in table.columns if plain_name(column) == plain_name(layer.id_field)]
    dates = None
    date_error = None
    try:
        asked = layout.year if layout.of_states else settings.year_column or layout.year
        dates = find_dates(table, asked, [*keys, *values], "" if layout.of_states else settings.date_pattern)
    except InputError as error:
        date_error = error
    date_codes = dates.codes if dates else np.zeros(len(table), dtype=np.int64)
    excluded = [*layout.not_keys, *values, *(dates.columns if dates else ())]
    by_region = partial(match_rows, table, layer, settings.key_columns, excluded, date_codes)
    if layout.of_states:
        match = match_states(table, layout.of_states, layer)
    elif _has_months(table, dates):
        moments = [date_codes] if dates is None or dates.seconds is None else [date_codes, dates.seconds]
        free = named[-1:] or [name for name in table.columns if name not in excluded and table[name].sample]
        match = _regions_or_zones(by_region, partial(match_zones, table, layer, moments), free)
    else:
        match = by_region()
    if date_error:
        raise date_error
    return dates, match


def _has_months(table: TidyTable, dates: RowDates | None) -> bool:
    """Whether it is dated by month or finer, as a table of zones must be: a state's yield is not each region's."""
    headers = [*table.columns, *in_english(table.columns).values()]
    if dates:
        return bool(dates.periods[:, 1].any()) or any(map(month_of, headers))
    return any(heading.period.month for heading in read_headings(headers).values())


def _regions_or_zones(by_region: Callable[[], Match], by_zone: Callable[..., Match | None], free: list[str]) -> Match:
    try:
        match = by_region()
    except NotATableError:
        if zonal := by_zone(free):
            return zonal
        raise
    # Iowa is a county too.
    is_named_so = is_state(match.columns[0])
    zonal = by_zone(match.columns) if len(match.columns) == 1 and (match.share < 1 or is_named_so) else None
    return zonal if zonal and (zonal.share > match.share or is_named_so) else match


def _with_header_date(rows: TableRows, meaning: ColumnMeaning) -> TableRows:
    """The rows with the parts of the date that the column's header gives."""
    header = meaning.period
    given = np.array([header.year, header.month, header.day])
    if not given.any():
        return rows
    periods = np.where(given > 0, given, rows.periods)
    if header.day > 28 and not header.month:
        # The columns of days run to 31 in every month. One that a month lacks is put on its last day, with no value.
        months = groups(periods[:, 0], periods[:, 1])
        ends = np.array([Period(*periods[row, :2].tolist()).last_day.day for row in first_rows(months)])[months]
        rows = replace(rows, values=np.where(periods[:, 2] > ends, np.nan, rows.values))
        periods[:, 2] = np.minimum(periods[:, 2], ends)
    seconds = np.full(len(periods), meaning.seconds) if header.year else rows.seconds
    return replace(rows, periods=periods, seconds=seconds)
