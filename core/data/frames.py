"""A panel's variables from a data frame, or from fields that are dated by the day."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Days, Floats, Ints, known_mean
from ..errors import InputError, first_few
from ..progress import Progress
from .calendar import Period
from .dates.cells import as_day
from .dates.fields import read_names
from .dates.months import with_month
from .dates.years import parse_year
from .keys import id_text
from .monthly import by_month, in_field_order
from .observations import DatedSeries
from .periods import last_days

_FRAME = "The data frame"


class Variables(NamedTuple):
    """The first arguments of a `Panel`."""

    ids: list[str]
    years: list[int]
    series: dict[str, Floats]
    static: dict[str, Floats]


def variables_of(frame: pd.DataFrame, id_column: str | None, year_column: str | None, progress: Progress) -> Variables:
    if lacking := [name for name in (id_column, year_column) if name and name not in [*frame, *frame.index.names]]:
        raise InputError(f"The frame has no column {first_few(lacking)}. It has {first_few(frame.columns)}.")
    keys = [id_text(value) or "" for value in _column(frame, id_column)]
    if "" in keys:
        raise InputError("Some rows of the frame have no id. Fill them in, or drop them.")
    numeric = frame.drop(columns=[id_column, year_column], errors="ignore").select_dtypes("number")
    columns = {str(name): numeric[name].array.to_numpy(float, na_value=np.nan) for name in numeric}
    if year_column is None:
        _check_once(keys, "If there is a row a year, name the year column.")
        return _wide(keys, columns, progress)
    times = _column(frame, year_column)
    years = [parse_year(value) or 0 for value in times]
    if 0 in years:
        raise InputError(f'The column "{year_column}" holds values that are no years. Correct or drop those rows.')
    rows = [f"{key} in {year}" for key, year in zip(keys, years, strict=True)]
    if len(set(rows)) < len(rows) and all(hasattr(time, "day") for time in times):
        days = np.array([as_day(time) for time in times], dtype="datetime64[D]")
        return _dated(keys, days, columns, progress)
    _check_once(rows, "Keep one row for each.")
    return _stacked(keys, years, columns)


def by_year(
    index: str, columns: Sequence[tuple[Period, Floats]], ids: Sequence[str], source: str, progress: Progress
) -> Mapping[int, Floats]:
    """One series' values in each year, from its dated columns. Several days of a month take the importers' step."""
    years = [period.year for period, _ in columns]
    if len(set(years)) == len(years) or not all(period.day for period, _ in columns):
        same = {year: [values for period, values in columns if period.year == year] for year in years}
        return {year: known_mean(np.column_stack(values)) for year, values in same.items()}
    days = np.array([period.first_day for period, _ in columns], dtype="datetime64[D]").repeat(len(ids))
    regions = np.tile(np.arange(len(ids)), len(columns))
    months = _monthly_means(index, ids, regions, days, np.concatenate([v for _, v in columns]), source, progress)
    return {month.year: values for month, values in months.items()}


def _monthly_means(
    index: str, ids: Sequence[str], regions: Ints, days: Days, values: Floats, source: str, progress: Progress
) -> dict[Period, Floats]:
    first, periods = np.unique(days, return_inverse=True)
    series = DatedSeries.of_rows(len(ids), first, last_days(first), regions, periods, values).capped()
    months = by_month(series, ids, f'The series "{index}" in {source[:1].lower()}{source[1:]}', progress.part(0, 0))
    return {month: months[month].values for month in in_field_order(months)}


def _column(frame: pd.DataFrame, name: str | None) -> list[object]:
    return (frame[name] if name in frame else frame.index.get_level_values(name or 0)).tolist()


def _check_once(keys: list[str], remedy: str) -> None:
    if repeated := [key for key, count in Counter(keys).items() if count > 1]:
        raise InputError(f"The frame repeats {first_few(repeated)}. {remedy}")


def _wide(ids: list[str], columns: dict[str, Floats], progress: Progress) -> Variables:
    dated = read_names(columns)
    members: dict[str, list[tuple[Period, Floats]]] = {}
    for name, (series, period) in dated.items():
        members.setdefault(series, []).append((period, columns[name]))
    series_by_year = {name: by_year(name, dates, ids, _FRAME, progress) for name, dates in members.items()}
    return _side_by_side(ids, series_by_year, {name: values for name, values in columns.items() if name not in dated})


def _dated(keys: list[str], days: Days, columns: dict[str, Floats], progress: Progress) -> Variables:
    """A row for each region and day."""
    region_of, distinct = pd.factorize(pd.Series(keys))
    ids = list(distinct)
    series_by_year: dict[str, dict[int, Floats]] = {}
    for index, values in columns.items():
        for month, means in _monthly_means(index, ids, region_of, days, values, _FRAME, progress).items():
            series_by_year.setdefault(with_month(index, month.month), {})[month.year] = means
    return _side_by_side(ids, series_by_year, {})


def _side_by_side(
    ids: list[str], series_by_year: Mapping[str, Mapping[int, Floats]], static: dict[str, Floats]
) -> Variables:
    years = sorted({year for held in series_by_year.values() for year in held})
    blank = np.full(len(ids), np.nan)
    series = {name: np.column_stack([held.get(year, blank) for year in years]) for name, held in series_by_year.items()}
    return Variables(ids, years, series, static)


def _stacked(keys: list[str], row_years: list[int], columns: dict[str, Floats]) -> Variables:
    region_of, ids = pd.factorize(pd.Series(keys))
    years, year_of = np.unique(row_years, return_inverse=True)
    series = {}
    static = {}
    for name, values in columns.items():
        table = np.full((len(ids), len(years)), np.nan)
        table[region_of, year_of] = values
        highest = np.fmax.reduce(table, axis=1)
        is_in_every_year = len(years) > 1 and np.isfinite(table).any(axis=0).all()
        if is_in_every_year and not (highest > np.fmin.reduce(table, axis=1)).any():
            static[name] = highest
        else:
            series[name] = table
    return Variables(list(ids), years.tolist(), series, static)
