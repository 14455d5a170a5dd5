"""Joining a downloaded table onto regions, as wide fields and as values by date."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from ... import limits
from ...arrays import Floats
from ...data.monthly import in_field_order
from ...data.names import signed_slug
from ...data.observations import Observations
from ...data.result_names import dated_name
from ...errors import InputError, first_few
from ...numbers import without_no_data
from ...progress import UNWATCHED, Progress
from ...reprs import short_repr
from ..origins import Origin
from .agencies import recognise
from .cells import CellGrid, NotATableError, fill_value, groups, varies_within
from .columns import series_names
from .files import read_grids
from .log import log_reading, log_series, log_zones, unmatched_reasons, warn_of_unread_dates
from .matching.places import Gazetteer, Regions
from .reading import TableReading, read_table
from .settings import TableSettings
from .table import TidyTable
from .tidying import tidy_tables
from .values import SeriesPart, TableRows, TableSeries, dated_series, observations_of_table, values_by_period
from .vocabulary import is_amount, names_a_subject

_FEWER_FIELDS = (
    "Choose a first and a last year (FIRST_YEAR, LAST_YEAR) or fewer value columns, or ask only for the values by date "
    "(VALUES), which make no fields."
)


@dataclass(frozen=True, eq=False)
class Imported:
    """What `import_table` gives. `fields` has, by name, an array with one value a region and NaN for a gap.

    `matched` counts the rows that found a region, and `skipped` those for combined counties or larger areas.
    `unmatched` holds, as text, the rows that found no region or had no date. `origins` tells what each field was made
    of, for the `held` of a later import.
    """

    fields: dict[str, Floats]
    matched: int
    skipped: int
    unmatched: pd.DataFrame
    origins: dict[str, str] = field(repr=False)
    _observe: Callable[[], Observations] = field(repr=False)

    __repr__ = short_repr

    @cached_property
    def observations(self) -> Observations:
        """The series that are dated by month or finer, for the regions and zones that have rows."""
        return self._observe()

    def to_frame(self) -> pd.DataFrame:
        """The rows of `observations`. `valid` is 0 for a gap, and else 1. A zone's rows have its label for an id."""
        return self.observations.to_frame()


def import_table(
    path: str | Path, regions: Regions, settings: TableSettings | None = None, progress: Progress = UNWATCHED
) -> Imported:
    """Read a table as it was downloaded, into a field for each series and year or month, and into values by date.

    `path` is a CSV, a workbook or any other table, and `regions` are what its rows are joined to. `settings` say what
    cannot be told from the table. `progress` hears how it was read.

    >>> from cropgraph.core import Regions, SampleCounties, import_table
    >>> sample = SampleCounties()
    >>> sample.panel.only(["yield"]).to_frame().to_csv("simulated.csv")
    >>> imported = import_table("simulated.csv", Regions(sample.ids))
    >>> imported.matched, imported.fields["yield_2017"].shape
    (201, (201,))
    """
    if not isinstance(regions, Regions):
        raise InputError(f'The regions are a {type(regions).__name__}. Give Regions, as in Regions(ids, "fips").')
    settings = settings or TableSettings()
    layer = Gazetteer(regions)
    name = f'"{Path(path).name}"'
    choices = read_grids(Path(path), settings.sheet, progress.part(0, 0.4), encoding=settings.encoding)
    readings = _first_that_reads(choices, name, layer, settings, progress.part(0.4, 0.8))
    for reading in readings:
        log_reading(reading, layer, progress)

    series = _series(readings, settings.series_name.strip())
    if not series:
        raise InputError(f"{name} has no values in the chosen years. Change the first or the last year, or clear them.")
    found = [
        TableSeries(index, series[index], _cleaned(index, series[index], name, settings.no_data, progress))
        for index, _ in progress.part(0.8, 0.85).each(list(series))
    ]
    log_series(found, progress)
    warn_of_unread_dates(found, progress)
    dated = dated_series(found)
    fields: dict[str, Floats] = {}
    origins: dict[str, str] = {}
    if settings.make_fields:
        fields, origins = _fields(found, name, settings, progress.part(0.85, 1))
    elif not dated:
        raise InputError(
            f"{name} has no series that is dated by month or finer, so no values by date: only {first_few(series)}. "
            "To have those as fields, ask for the output layer or write back."
        )
    elif others := series.keys() - {member.name for members in dated.values() for member in members}:
        progress.warn(
            f"The values by date leave out what is yearly, static or empty: {first_few(sorted(others))}. To have it as "
            "fields, ask for the output layer or write back."
        )
    log_zones(dated, progress)
    matched = sum(int(reading.used.sum()) for reading in readings)
    skipped = sum(sum(reading.layout.skipped.values()) for reading in readings)
    unmatched = pd.concat(map(_unmatched, readings), ignore_index=True).fillna("")
    observe = partial(observations_of_table, dated, name, settings.total)
    return Imported(fields, matched, skipped, unmatched, origins, observe)


def _fields(
    found: list[TableSeries], name: str, settings: TableSettings, progress: Progress
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The fields and their origins, by name."""
    fields: dict[str, Floats] = {}
    origins: dict[str, str] = {}
    for series, step in progress.each(found):
        years, months, _ = series.rows.periods.T
        count = len(fields) + int(np.count_nonzero(np.bincount(13 * years + months)))
        replace(limits.FIELDS, remedy=_FEWER_FIELDS).check(count)
        limits.VALUES.check(count * len(series.zones.ids))
        by_period = values_by_period(series, name, settings, step)
        for period in in_field_order(by_period):
            values, valid, days = by_period[period]
            if not valid.any():
                continue
            if (made := dated_name(series.name, period)) in fields:
                raise InputError(f'{name} gives the field "{made}" twice. Name the value columns to read.')
            fields[made] = values
            origins[made] = str(Origin(days))
        if series.rows.periods[:, 2].any():
            progress.info(f"The rows of each month were {'summed' if settings.total else 'averaged'}.")
    if not fields:
        whole = ", or no whole month to sum" if settings.total else ""
        raise InputError(f"{name} holds no number for any matched region{whole}. Name the value columns, or check it.")
    progress.info(f"{len(fields):,} fields: {first_few(fields, 8)}.")
    return fields, origins


def _first_that_reads(
    choices: list[list[CellGrid]], name: str, layer: Gazetteer, settings: TableSettings, progress: Progress
) -> list[TableReading]:
    """The readings of the first choice that has a table to join, as a workbook's largest sheet may be its notes."""
    errors = []
    for grids in choices:
        try:
            readings = _readings(grids, name, layer, settings, progress)
        except NotATableError as error:
            errors.append(error)
            continue
        if others := [other[0].title for other in choices if other is not grids]:
            progress.warn(
                f'The sheet "{grids[0].title}" is read. To read {first_few(others)}, name it as the sheet, '
                "or give * for all."
            )
        return readings
    raise errors[0]


def _readings(
    grids: list[CellGrid], name: str, layer: Gazetteer, settings: TableSettings, progress: Progress
) -> list[TableReading]:
    """A reading of each table in the grids. Of several, those with nothing to join are passed over."""
    tables = tidy_tables(grids, name, settings.decimal_mark, layer.is_region)
    layouts = [layout for table in tables for layout in recognise(table, layer)]
    readings = []
    errors = []
    for layout, part in progress.each(layouts):
        try:
            readings.append(read_table(layout, layer, settings, part))
        except NotATableError as error:
            errors.append((layout.table, error))
    if not readings:
        table, cause = max(errors, key=lambda pair: len(pair[0]))
        raise NotATableError(f"{cause}{table.encoding_advice}")
    for table, cause in errors:
        report = progress.warn if any(map(table.is_numeric, table.columns)) else progress.info
        report(f"{len(table):,} rows from row {table.lines[:1].sum()} on were passed over. {cause}")
    return readings


def _series(readings: list[TableReading], given: str) -> dict[str, list[SeriesPart]]:
    """Each series' parts, by its name. Two tables share a series, unless they overlap or their titles name two."""
    found: dict[tuple[str, str, str], dict[int, list[SeriesPart]]] = {}
    for at, reading in enumerate(readings):
        zoned_by = reading.match.field if reading.match.zones else ""
        for part in reading.parts:
            stem = part.meaning.stem if part.meaning.as_written else signed_slug(part.meaning.stem)
            found.setdefault((part.label, stem, zoned_by), {}).setdefault(at, []).append(part)
    name_parts = []
    members = []
    for (label, *_), by_table in found.items():
        titles = _titles({at: readings[at].layout.table for at in by_table})
        together = [part for parts in by_table.values() for part in parts]
        is_apart = len(by_table) > 1 and (sum(map(names_a_subject, set(titles.values()))) > 1 or _overlap(by_table))
        titled = [(titles[at], parts) for at, parts in by_table.items()] if is_apart else [("", together)]
        for title, parts in titled:
            name_parts.append((f"{title} {label}".strip(), parts[0].meaning.stem, parts[0].meaning.as_written))
            members.append(parts)
    mains = {reading.layout.main for reading in readings if reading.layout.main}
    return dict(zip(series_names(name_parts, mains, given), members, strict=True))


def _titles(tables: dict[int, TidyTable]) -> dict[int, str]:
    """What tells tables apart: the heading above each, or the first cell of its header."""
    for titles in ([table.title for table in tables.values()], [table.columns[0] for table in tables.values()]):
        if len(set(titles)) == len(titles):
            return dict(zip(tables, titles, strict=True))
    return {at: f"table {at + 1}" for at in tables}


def _overlap(by_table: dict[int, list[SeriesPart]]) -> bool:
    """Whether two tables give different values for one region and date."""
    rows = TableRows.joined([part.rows for parts in by_table.values() for part in parts])
    rows = rows.where(~np.isnan(rows.values))
    return varies_within(pd.factorize(rows.values)[0], groups(rows.slots()))


def _cleaned(index: str, parts: list[SeriesPart], name: str, no_data: float | None, progress: Progress) -> TableRows:
    """The rows of a series' parts, with fill values as gaps."""
    rows = TableRows.joined([part.rows for part in parts]) if len(parts) > 1 else parts[0].rows
    label = f'The column "{parts[0].column}" of {name}'
    values = rows.values
    while (fill := fill_value(values, is_amount(parts[0].about))) not in (None, no_data):
        progress.warn(f'{label} holds {fill:g}, which is read as no data ({(values == fill).sum():,} of "{index}").')
        values = np.where(values == fill, np.nan, values)
    rows = replace(rows, values=without_no_data(values, no_data, label, progress)).pieces_merged()
    if twice := _repeats(rows):
        progress.warn(
            f'{twice:,} values of "{index}" share their region and date with another, and no column tells them apart. '
            "They are taken together. If they measure different things, add a column that says which."
        )
    return rows


def _repeats(rows: TableRows) -> int:
    """How many dated values have the region and the moment of another."""
    dated = (rows.periods[:, 1] > 0) & ~np.isnan(rows.values)
    return int((np.diff(np.sort(rows.slots()[dated], kind="stable")) == 0).sum())


def _unmatched(reading: TableReading) -> pd.DataFrame:
    left = reading.layout.table.where(~reading.used)
    columns = {column: left[column].map(str) for column in left.columns if column.casefold() != ".geo"}
    return pd.DataFrame({**columns, "table_row": left.lines, "unmatched_because": unmatched_reasons(reading)})
