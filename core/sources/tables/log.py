"""The log's lines on how a table was read."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...data.calendar import MONTH_NAMES, Period
from ...data.dates.cells import season_in
from ...data.dates.fields import read_names
from ...data.dates.languages import WORD, months_meant
from ...data.dates.months import index_of, month_of
from ...errors import first_few
from ...progress import Progress
from .matching.places import Gazetteer
from .reading import TableReading
from .values import TableSeries

_MOST_SERIES = 30
# A year that is no depth, or two digits twice, as in 19-20 and '19.
_LIKE_A_DATE = re.compile(
    r"(?<![0-9])(?<!0_)(?:19|20|25)[0-9]{2}(?![0-9]|_?[cm]m\b)|"
    r"(?<![0-9])[0-9]{2}[-/.][0-9]{2}(?![0-9]| ?[cm]m\b)|'[0-9]{2}\b"
)
_LIKE_A_STEP = re.compile(r"(?<![a-z])(?:w|wk|week|dek|dekad|pentad|period|doy)[ _]?[0-9]{1,3}(?![0-9])", re.I)


def log_reading(reading: TableReading, layer: Gazetteer, progress: Progress) -> None:
    """Log a table's key, its dates, and what was left out."""
    layout = reading.layout
    table = layout.table
    match = reading.match
    title = f' under "{table.title[:80]}"' if table.title else ""
    progress.info(f"{table.name} is read as {layout.kind}: {len(table) + sum(layout.skipped.values()):,} rows{title}.")
    for reason, rows in layout.skipped.items():
        if rows:
            progress.info(f"{rows:,} rows for {reason} were skipped.")
    if match.zones:
        progress.info(
            f'Key: "{match.columns[0]}", against the field "{match.field}". {reading.used.sum():,} rows go to every '
            "region of their state or zone."
        )
    else:
        progress.info(
            f'Key: {first_few(match.columns)}, against the field "{match.field}". {reading.used.sum():,} rows matched '
            f"{match.found:,} of {len(layer.ids):,} regions."
        )
    progress.info(_dates(reading))
    if reading.label_columns:
        progress.info(f"Rows are split into series by {first_few(reading.label_columns)}.")
    if reading.size_column:
        progress.info(f'Rows of one region and date are weighted by "{reading.size_column}".')
    if reading.flagged:
        progress.info(f"Flags after values were dropped, as in {first_few(reading.flagged[:3])}.")
    if kinds := [f"{first_few(columns, 8)} ({kind})" for kind, columns in reading.left_out.items() if columns]:
        progress.info(f"Columns left out: {'; '.join(kinds)}.")
    for remark in (*match.remarks, *layout.remarks):
        progress.info(remark)
    if match.is_merged is not None and (match.is_merged & reading.used).any():
        parts = first_few(match.keys.where(match.is_merged & reading.used).sample)
        progress.warn(
            f"{parts} is only a part of the county that it was merged into, which has no row of its own then."
        )
    for warning in filter(None, (*match.warnings, *layout.warnings, reading.dates.warning if reading.dates else "")):
        progress.warn(warning)
    if not reading.used.all():
        keys = match.keys.where(~reading.used).texts
        advice = "" if "".join(keys).isascii() else table.encoding_advice
        causes = " or ".join(sorted(set(unmatched_reasons(reading))))
        progress.warn(f"{(~reading.used).sum():,} rows were left out, for {causes}: {first_few(keys)}.{advice}")


def unmatched_reasons(reading: TableReading) -> list[str]:
    """For each row that was not used, why not."""
    left = ~reading.used
    reasons = np.full(left.sum(), "a county that was merged", dtype=object)
    if reading.dates:
        reasons[reading.dates.periods[left, 0] == 0] = "no year or date"
    reasons[reading.match.rows[left] < 0] = "no such region in the layer"
    return list(reasons)


def _dates(reading: TableReading) -> str:
    if dates := reading.dates:
        return f"Dates: {first_few(dates.columns) or 'one for all rows'}. {dates.remark}".strip()
    meanings = [part.meaning for part in reading.parts]
    if any(season_in(part.column) and not part.meaning.period.month for part in reading.parts):
        return "Dates: in the header. A split year is its later year."
    is_dated = any(meaning.period.year for meaning in meanings) or read_names(meaning.stem for meaning in meanings)
    return "Dates: in the header." if is_dated else "Dates: none, so the fields are static."


def log_series(found: Sequence[TableSeries], progress: Progress) -> None:
    """Log each series, with its unit and its years. Columns such as `yield_2019` and `yield_2020` make one."""
    named = read_names(series.name for series in found if not series.rows.periods.any())
    alike: dict[str, list[TableSeries]] = {}
    for series in found:
        name = index_of(named[series.name].series) if series.name in named else series.name
        alike.setdefault(name, []).append(series)
    for name, members in list(alike.items())[:_MOST_SERIES]:
        codes = np.concatenate([pd.unique(series.rows.periods[:, :2] @ [100, 1]) for series in members])
        periods = [Period(*divmod(code, 100)) for code in codes.tolist()]
        periods += [named[series.name].period for series in members if series.name in named]
        parts = [part for series in members for part in series.parts]
        unit = next((f" ({part.unit})" for part in parts if part.unit), "")
        columns = first_few(dict.fromkeys(part.column for part in parts), 2)
        progress.info(f'Series "{name or "value"}"{unit}: {_span(periods)}, from {columns}.')
    if more := list(alike)[_MOST_SERIES:]:
        progress.info(f"{len(more):,} more series: {first_few(more)}.")


def warn_of_unread_dates(found: Sequence[TableSeries], progress: Progress) -> None:
    """Warn of headers and labels that may hold a date which was not read."""
    named = read_names(series.name for series in found)
    suspects: list[str] = []
    monthless = []
    for series in found:
        part = series.parts[0]
        has_year, has_month = np.any(series.rows.periods[:, :2], axis=0)
        if not has_year and series.name not in named:
            suspects += filter(_LIKE_A_DATE.search, (part.label, part.meaning.stem))
        if not has_month and not month_of(series.name):
            monthless += [part.label, part.meaning.stem]
    long_words = {text: [word for word in WORD.findall(text) if len(word) > 3] for text in monthless}
    months = [text for text, words in long_words.items() if any(map(months_meant, words))]
    steps = list(filter(_LIKE_A_STEP.search, dict.fromkeys(monthless)))
    for texts in (months, steps):
        if len(texts) > 2:
            suspects += texts
    if suspects:
        progress.warn(
            f"{first_few(dict.fromkeys(suspects))} may hold a date that was not read, so each is a series of its own. "
            "If so, write it as 2019, 2019/20, 2019-07 or 2019-07-31."
        )


def log_zones(dated: Mapping[str, Sequence[TableSeries]], progress: Progress) -> None:
    """Log which field a forecast needs, to find the values of whole zones."""
    fields = {name: members[0].zones.field for name, members in dated.items()}
    for field in sorted(set(fields.values()) - {""}):
        progress.info(
            f"In the values by date, the id of {first_few(name for name in fields if fields[name] == field)} is the "
            f'value of the field "{field}". Choose that as the zone field (ZONE_FIELD) of a forecast.'
        )


def _span(periods: Sequence[Period]) -> str:
    years = sorted({period.year for period in periods} - {0})
    months = sorted({period.month for period in periods} - {0})
    if not years:
        return "static"
    text = str(years[0]) if len(years) == 1 else f"{years[0]} to {years[-1]}"
    text += f" ({len(years)} of those years)" if len(years) <= years[-1] - years[0] else ""
    names = "every month" if len(months) == 12 else ", ".join(MONTH_NAMES[month - 1][:3] for month in months)
    return f"{text}, {names}" if months else text
