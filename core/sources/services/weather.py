"""The regions' weather by dekad, from the days of the cells under them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import Floats
from ...data.observations import DatedSeries, Observations
from ...errors import first_few
from ...progress import Progress
from ..rasters.coverage import Borders, cover
from ..rasters.library import checked, quiet_gdal, without_downloads
from .catalogue import POWER, WEATHER_SERIES
from .client import Client
from .daily_weather import GRID, SINCE, CellFile, WeatherCell
from .keeping import report_failures
from .seasons import SeasonRange

_HOT_DEGREES = 30
_MEANS = ("tmax", "tmin")
# Of a reply, to say the likely size.
_BYTES_A_DAY = 50


def get_weather(
    client: Client, seasons: SeasonRange, ids: Sequence[str], borders: Borders, folder: Path, progress: Progress
) -> Observations:
    """Each region's mean of its cells, by the area that it has in each. A cell's dekad that lacks a day is a gap."""
    dekads = seasons.dekads(SINCE)
    first, last = np.array(dekads, dtype="datetime64[D]").T
    days = pd.DatetimeIndex(np.concatenate(list(map(np.arange, first, last + 1))))
    starts = days.searchsorted(first)
    cells, shares = _cells_under(borders, progress.part(0, 0))
    files = {cell: CellFile(folder, cell) for cell in cells}
    _update(client, files, days, seasons, progress.part(0, 0.9))

    sums, valid = np.zeros((2, len(ids), len(WEATHER_SERIES), len(dekads)))
    for (cell, own), _ in progress.part(0.9, 1).each(list(zip(cells, shares, strict=True))):
        daily = _daily_series(checked(files[cell].read()).reindex(days), cell.latitude)
        totals = np.add.reduceat(daily[list(WEATHER_SERIES)].to_numpy(), starts).T
        sums[own.indices] += own.data[:, None, None] * np.nan_to_num(totals)
        valid[own.indices] += own.data[:, None, None] * np.isfinite(totals)
    values = sums / np.where(valid > 0, valid, np.nan)
    values[:, np.isin(WEATHER_SERIES, _MEANS)] /= np.diff(starts, append=len(days))
    valid = valid.round(12)

    is_placed = shares.getnnz(axis=0) > 0
    if not is_placed.all():
        progress.warn(f"Regions with no polygon on the Earth get no weather: {first_few(compress(ids, ~is_placed))}.")
    has_gap = (valid[is_placed] < 1).any(axis=(0, 1))
    is_due = last <= np.datetime64(seasons.due)
    if len(gaps := first[has_gap & is_due]):
        progress.warn(f"{POWER.name} lacks days in the dekads from {first_few(gaps)}. Those cells are left out there.")
    if len(late := first[has_gap & ~is_due]):
        progress.info(f"The weather is not all in yet for the dekads from {first_few(late)}.")
    series = {
        name: DatedSeries(first, last, values[:, at], valid[:, at]).usable()
        for at, name in enumerate(WEATHER_SERIES)
        if valid[:, at].any()
    }
    return Observations(tuple(ids), series, dict.fromkeys(series, (POWER.name,)))


def reference_evaporation(tmax: Floats, tmin: Floats, latitude: float, day_of_year: Floats) -> Floats:
    """In mm a day, by Hargreaves's formula. The comments number the equations as FAO-56 does."""
    season = 2 * np.pi * day_of_year / 365
    north = np.radians(latitude)
    nearness = 1 + 0.033 * np.cos(season)  # 23
    declination = 0.409 * np.sin(season - 1.39)  # 24
    sunset = np.arccos(np.clip(-np.tan(north) * np.tan(declination), -1, 1))  # 25
    height = sunset * np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.sin(sunset)
    radiation_mm = 0.408 * 24 * 60 / np.pi * 0.0820 * nearness * height  # 20 and 21
    warmth = np.maximum((tmax + tmin) / 2 + 17.8, 0)
    return np.asarray(0.0023 * warmth * np.sqrt(np.maximum(tmax - tmin, 0)) * radiation_mm)  # 52


def _daily_series(days: pd.DataFrame, latitude: float) -> pd.DataFrame:
    et0 = reference_evaporation(days.tmax.to_numpy(), days.tmin.to_numpy(), latitude, days.index.dayofyear.to_numpy())
    return days.assign(et0=et0, heat=(days.tmax - _HOT_DEGREES).clip(lower=0))


def _cells_under(borders: Borders, progress: Progress) -> tuple[list[WeatherCell], sparse.csr_matrix]:
    """The cells, and (cells, regions): the share of each region's area that lies in each."""
    with quiet_gdal(), without_downloads():
        placed = borders.on(GRID)
    coverage = checked(cover(placed, placed.window, progress))
    pixels, cell_of = np.unique(coverage.pixels, return_inverse=True)
    rows, columns = np.divmod(pixels, coverage.window.width)
    centres = GRID.coordinates(np.column_stack([columns, rows]) + coverage.window[:2] + 0.5)
    regions = np.repeat(coverage.regions, coverage.counts)
    areas = coverage.shares * np.cos(np.radians(centres[cell_of, 1]))
    shares = areas / np.bincount(regions, areas)[regions]
    cells = [WeatherCell(*centre) for centre in centres.tolist()]
    return cells, sparse.csr_matrix((shares, (cell_of, regions)), (len(cells), borders.count))


def _update(
    client: Client, files: dict[WeatherCell, CellFile], days: pd.DatetimeIndex, seasons: SeasonRange, progress: Progress
) -> None:
    """Bring the files up to date for these days."""
    spans = {}
    for cell, _ in progress.part(0, 0.05).each(list(files)):
        if len(asked := files[cell].days_to_ask(days)):
            spans[cell] = asked.min().date(), asked.max().date()
    size = _BYTES_A_DAY * sum((last - first).days + 1 for first, last in spans.values())
    progress.info(
        f"To fetch: the weather of {len(spans):,} of {len(files):,} cells, likely about {size / 1e6:,.0f} MB."
    )
    errors = client.each(
        lambda cell: files[cell].update(client, *spans[cell], seasons), [*spans], progress.part(0.05, 1)
    )
    due = days[days <= pd.Timestamp(seasons.due)]
    lacking = [cell for cell in errors if (kept := files[cell].read()) is None or not due.isin(kept.index).all()]
    report_failures(POWER, "the weather at", errors, lacking, progress)
