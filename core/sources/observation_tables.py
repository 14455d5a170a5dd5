"""From tables of dated observations, such as the importers' VALUES, to `Observations` of the regions."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from .. import limits
from ..arrays import Days, Floats, Ints
from ..data.dates.cells import parse_dates
from ..data.keys import KeyIndex, id_text
from ..data.mixed_periods import one_series
from ..data.names import series_key
from ..data.observations import DatedSeries, Observations
from ..data.periods import DAY, MONTH_DAYS, NO_DAY, last_days
from ..errors import InputError, first_few
from ..numbers import is_missing, parse_numbers, without_no_data
from ..progress import UNWATCHED, Progress
from .observation_files import column_names, read_frame, row_count
from .tables.vocabulary import is_nameless

ObservationTable: TypeAlias = pd.DataFrame | str | os.PathLike
# A period of this many days is a year's figure, which is not known until the year is over.
YEAR_DAYS = 360
# So many dates of one table show its spacing. With fewer, the other tables' dates help.
_ENOUGH_DATES = 4
# A lone value that comes this long after all others is no new season.
_STRAY_AFTER = 90 * DAY
_OTHER_ENCODING = (
    "The file is not Unicode, and was read as Windows-1252. If its letters show wrongly, save it as UTF-8, or load it "
    "as a layer with its encoding and give that."
)


def read_observations(
    tables: ObservationTable | Sequence[ObservationTable],
    ids: Sequence[str],
    zones: Sequence[str | None] = (),
    series: Sequence[str] = (),
    no_data: float | None = None,
    progress: Progress = UNWATCHED,
) -> Observations:
    """Observations of the regions `ids`, from one or more `tables`, each a data frame or a file.

    A table has the columns `id`, `series`, `date` (the first day) and `value`, and perhaps `end` (the last day),
    `valid` and `source`. For the same id, series and date, the later table wins. `zones` gives each region's zone: a
    row whose id is a zone stands for its regions. `series` names those to read, by default all. `no_data` is a value
    that means a gap. `progress` hears what was left out.

    >>> import pandas as pd
    >>> from cropgraph.core import read_observations
    >>> rows = pd.DataFrame({"id": "19015", "series": "rain", "date": ["2019-06-01", "2019-07-01"], "value": 80})
    >>> read_observations(rows, ["19015", "19169"]).last_day
    datetime.date(2019, 7, 31)
    """
    ids = tuple(id_text(key) or "" for key in ids)
    if len(zones) not in (0, len(ids)):
        raise InputError(f"There are {len(zones)} zones for {len(ids)} regions. Give one each, or none.")
    listed = [tables] if isinstance(tables, ObservationTable) else list(tables)
    counts = (len(table) if isinstance(table, pd.DataFrame) else row_count(Path(table), progress) for table in listed)
    limits.OBSERVED_ROWS.check(sum(counts))
    places = _RegionsAndZones(ids, zones)
    names: dict[str, str] = {}
    pieces: dict[str, list[_SeriesRows]] = {}
    for table, part in progress.part(0, 0.8).each(listed):
        for name, rows in _rows_by_series(table, places, no_data, part):
            pieces.setdefault(names.setdefault(_name_key(name), name), []).append(rows)
    wanted = _chosen(names, re.split("[,;]", series) if isinstance(series, str) else series)
    sources = {name: tuple(sorted({source for rows in pieces[name] for source in rows.sources})) for name in wanted}
    found = {}
    for name, part in progress.part(0.8, 1).each(wanted):
        if (dated := _dated_series(name, pieces.pop(name), places, part)) is not None:
            found[name] = dated
        limits.OBSERVED_VALUES.check(sum(dated.values.size for dated in found.values()))
    return Observations(ids, found, {name: sources[name] for name in found if sources[name]})


class _RegionsAndZones:
    """Numbers the regions from 0, and the zones after them."""

    def __init__(self, ids: Sequence[str], zones: Sequence[str | None]) -> None:
        self.ids = ids
        zone_of, names = pd.factorize(np.array([id_text(zone) for zone in zones], dtype=object))
        self.zone_of = np.where(zone_of < 0, -1, len(ids) + zone_of)
        self.zones = [name.strip() for name in names]
        self.count = len(ids) + len(names)
        self._regions = KeyIndex(ids)
        self._zones = KeyIndex(self.zones)

    def numbers(self, keys: Sequence[str]) -> Ints:
        """-1 for a key that is neither. Where all the keys are zones, none is taken for a region that is spelled so."""
        zones = [self._zones.find(key) for key in keys]
        regions = [self._regions.find(key) for key in keys] if None in zones else [None] * len(keys)
        in_zones = [-1 if zone is None else len(self.ids) + zone for zone in zones]
        return np.array([zone if row is None else row for row, zone in zip(regions, in_zones, strict=True)], np.int64)


@dataclass(frozen=True, eq=False)
class _SeriesRows:
    """One table's rows of one series. `period` gives each row's place in `first` and `last`, which may be NaT."""

    label: str
    place: Ints
    period: Ints
    first: Days
    last: Days
    values: Floats
    valid: Floats | None
    sources: list[str]


def _rows_by_series(
    table: ObservationTable, places: _RegionsAndZones, no_data: float | None, progress: Progress
) -> Iterator[tuple[str, _SeriesRows]]:
    if isinstance(table, pd.DataFrame):
        frame = table.reset_index() if any(table.index.names) and "id" not in table else table
    else:
        frame = read_frame(Path(table), {*places.ids, *places.zones}.__contains__, progress)
    label = frame.attrs.get("label", "The data frame")
    columns = {key: frame[name] for key, name in column_names(frame.columns, label).items()}
    key_of, keys = _distinct(columns["id"])
    series_of, names = _distinct(columns["series"])
    period_of, first, last = _periods(columns["date"], columns.get("end"), label)
    values = _numbers(columns["value"], f'The column "value" of {_in_sentence(label)}')
    valid = _valid_shares(columns["valid"], label) if "valid" in columns else None
    unmatched: dict[str, None] = {}
    matches = False
    for code, _ in progress.part(1, 1).each(range(len(names))):
        rows = np.flatnonzero(series_of == code)
        own_keys = np.flatnonzero(np.bincount(key_of[rows], minlength=len(keys)))
        numbers = np.full(len(keys), -1)
        numbers[own_keys] = places.numbers([keys[at] for at in own_keys])
        unmatched |= dict.fromkeys(keys[at] for at in own_keys if numbers[at] < 0 and keys[at])
        rows = rows[numbers[key_of[rows]] >= 0]
        matches |= bool(len(rows))
        if not names[code]:
            if np.isfinite(values[rows]).any():
                raise InputError(f"{label} has values with no series. Fill in its column series, or remove those rows.")
            continue
        own = without_no_data(values[rows], no_data, f'The series "{names[code]}" of {_in_sentence(label)}', progress)
        shares = None if valid is None else valid[rows]
        sources = list(filter(None, map(id_text, columns["source"].iloc[rows].unique()))) if "source" in columns else []
        yield names[code], _SeriesRows(label, numbers[key_of[rows]], period_of[rows], first, last, own, shares, sources)
    remedy = "Check the id field" + ("." if places.zones else ", or for rows of whole states set the zone field.")
    may_be_garbled = frame.attrs.get("is_windows_1252") and not "".join(unmatched).isascii()
    if not matches:
        raise InputError(
            f"No id in {_in_sentence(label)} is that of a region. It has {first_few(unmatched) or 'no rows'}, and the "
            f"regions have {first_few(places.ids)}. {_OTHER_ENCODING if may_be_garbled else remedy}"
        )
    if lost := np.isfinite(values[key_of == keys.index("")]).sum():
        progress.warn(f"{label} has values with no id ({lost:,}), which are left out. Fill in their ids.")
    if may_be_garbled:
        progress.warn(f"{label} has ids of no region, which are left out: {first_few(unmatched)}. {_OTHER_ENCODING}")
    elif unmatched:
        progress.info(f"{label} has rows of other regions, which are passed over: {first_few(unmatched)}.")


def _distinct(column: pd.Series) -> tuple[Ints, list[str]]:
    """Each row's place among the distinct cells, and those as text. A gap is the empty text."""
    codes, cells = pd.factorize(column)
    place, texts = pd.factorize(np.array([*((id_text(cell) or "").strip() for cell in cells), ""], dtype=object))
    return place.astype(np.int32)[codes], list(texts)


def _periods(dates: pd.Series, ends: pd.Series | None, label: str) -> tuple[Ints, Days, Days]:
    """Each row's period, and the periods' first and last days. Both columns decide whether day or month comes first."""
    date_of, date_texts = _distinct(dates)
    end_of, end_texts = (np.zeros(len(dates), np.int32), [""]) if ends is None else _distinct(ends)
    texts = [text for text in (*date_texts, *end_texts) if not is_missing(text) and text != "NaT"]
    days = parse_dates(texts, f"A date in {_in_sentence(label)}")
    if unread := [text for text, day in days.items() if day is None]:
        raise InputError(f"{label} holds {first_few(unread)}, which is no date. Write the dates as 2021-08-01.")
    period_of, pairs = pd.factorize(date_of.astype(np.int64) * len(end_texts) + end_of)
    first = np.array([days.get(text) or NO_DAY for text in date_texts], "datetime64[D]")[pairs // len(end_texts)]
    last = np.array([days.get(text) or NO_DAY for text in end_texts], "datetime64[D]")[pairs % len(end_texts)]
    if len(backward := np.flatnonzero(last < first)):
        raise InputError(
            f"{label} has rows whose end is before their date, such as {first[backward[0]]} to {last[backward[0]]}. "
            "The date is a period's first day, and the end its last. Correct them."
        )
    return period_of, first, last


def _numbers(column: pd.Series, label: str) -> Floats:
    if pd.api.types.is_numeric_dtype(column):
        values = column.array.to_numpy(float, na_value=np.nan)
        return np.where(np.isinf(values), np.nan, values)
    codes, cells = pd.factorize(column)
    return parse_numbers([*cells, None], label)[codes]


def _valid_shares(column: pd.Series, label: str) -> Floats:
    shares = np.nan_to_num(_numbers(column, f'The column "valid" of {_in_sentence(label)}'), nan=1.0)
    if len(outside := shares[(shares < 0) | (shares > 1 + 1e-6)]):
        raise InputError(
            f'The column "valid" of {_in_sentence(label)} holds {outside[0]:g}. It is the share of a region that had '
            "data, from 0 to 1. Convert it, or remove the column."
        )
    return shares


def _name_key(name: str) -> str:
    """Keyboards in East Asia also type Latin letters at full width."""
    return series_key(unicodedata.normalize("NFKC", name))


def _chosen(names: dict[str, str], asked: Sequence[str]) -> list[str]:
    asked = [name.strip() for name in asked if name.strip()]
    if lacking := [name for name in asked if _name_key(name) not in names]:
        raise InputError(
            f"The observations have no series {first_few(lacking)}. Choose from {first_few(names.values(), 30)}."
        )
    return sorted({names[_name_key(name)] for name in asked} or names.values())


def _dated_series(
    name: str, pieces: list[_SeriesRows], places: _RegionsAndZones, progress: Progress
) -> DatedSeries | None:
    """None, with a warning, for a series that cannot serve."""
    if not any(len(piece.place) for piece in pieces):
        remedy = "Check its ids." if places.zones else "If its rows are whole states', set the zone field."
        progress.warn(f'The series "{name}" is left out, as none of its ids is that of a region or a zone. {remedy}')
        return None
    firsts = np.unique(np.concatenate([piece.first[_used(piece.period)] for piece in pieces]))
    firsts = firsts[~np.isnat(firsts)]
    if not len(firsts):
        progress.warn(f'The series "{name}" is left out, as it has no dates. Choose its field as a feature.')
        return None
    limits.OBSERVED_VALUES.check(len(firsts) * places.count)
    parts = [_by_region(part, places) for piece in pieces for part in _by_place(name, firsts, places.count, piece)]
    if is_nameless(name) and len(pieces) > 1:
        _check_agreement(name, parts)
    series = _without_stray(name, one_series(name, parts, places.ids, progress), places.ids, progress)
    series = series.periods(np.any(series.has_row, axis=0))
    if not series.has_value.any():
        progress.warn(f'The series "{name}" is left out, as it has no value for these regions.')
        return None
    if np.median(series.lengths) >= YEAR_DAYS:
        progress.warn(f'The series "{name}" is left out: it is yearly, and so not known in season.')
        return None
    return series


def _check_agreement(name: str, parts: list[DatedSeries]) -> None:
    """Refuse to let one table's nameless values replace another's, which may be of another variable."""
    for earlier, later in combinations(parts, 2):
        _, old, new = np.intersect1d(earlier.first, later.first, return_indices=True)
        changes = np.abs(later.values[:, new] - earlier.values[:, old])
        if 2 * (changes > 1e-6 * np.abs(earlier.values[:, old])).sum() > np.isfinite(changes).sum():
            raise InputError(
                f'Two tables of observations have other values of "{name}" for the same regions and dates, so they '
                "may measure different things. Import each again with a name for its series (SERIES_NAME)."
            )


def _used(periods: Ints) -> Ints:
    return np.flatnonzero(np.bincount(periods))


def _by_place(name: str, firsts: Days, count: int, rows: _SeriesRows) -> Iterator[DatedSeries]:
    """One table's periods of under a month, and then its longer ones, since July and its first day share a date.

    Several values for one place and date, as from two sensors, give their mean. `firsts` are all the tables' dates.
    """
    is_undated = np.isnat(rows.first)
    if np.isfinite(rows.values[is_undated[rows.period]]).any():
        raise InputError(f'{rows.label} has values of "{name}" with no date. Fill it in, or remove those rows.')
    used = _used(rows.period)
    used = used[~is_undated[used]]
    own = np.unique(rows.first[used])
    spaced = own if len(own) >= _ENOUGH_DATES else firsts
    inferred = last_days(spaced)[np.searchsorted(spaced, rows.first[used])]
    ends = np.where(np.isnat(rows.last[used]), inferred, rows.last[used])
    is_long = ends - rows.first[used] >= (MONTH_DAYS - 1) * DAY
    for chosen in filter(np.any, (~is_long, is_long)):
        first, column_of = np.unique(rows.first[used[chosen]], return_inverse=True)
        last = first.copy()
        np.maximum.at(last, column_of, ends[chosen])
        columns = np.full(len(rows.first), -1)
        columns[used[chosen]] = column_of
        kept = columns[rows.period] >= 0
        valid = None if rows.valid is None else rows.valid[kept]
        periods = columns[rows.period[kept]]
        yield DatedSeries.of_rows(count, first, last, rows.place[kept], periods, rows.values[kept], valid).capped()


def _without_stray(name: str, series: DatedSeries, ids: Sequence[str], progress: Progress) -> DatedSeries:
    """Leave out a last value that one region alone has, long after the rest. It would set the year to forecast."""
    held = series.periods(np.any(series.has_value, axis=0))
    counts = held.has_value.sum(axis=0)
    if len(counts) < 2 or counts[-1] > 1 or np.median(counts) < 4 or held.first[-1] - held.last[-2] < _STRAY_AFTER:
        return series
    region = ids[int(held.has_value[:, -1].argmax())]
    progress.warn(
        f'The value of "{name}" for "{region}" on {held.first[-1]} is left out, as all '
        f"the others end by {held.last[-2]}. If its date is mistyped, correct it."
    )
    return _without_stray(name, series.periods(series.first != held.first[-1]), ids, progress)


def _by_region(series: DatedSeries, places: _RegionsAndZones) -> DatedSeries:
    """A region's own values come before its zone's."""
    count = len(places.ids)
    valid = None if series.valid is None else series.valid[:count]
    own = DatedSeries(series.first, series.last, series.values[:count], valid)
    if np.isnan(series.values[count:]).all():
        return own
    return replace(series.take(places.zone_of), is_by_zone=True).overlaid(own)


def _in_sentence(label: str) -> str:
    return label[0].lower() + label[1:]
