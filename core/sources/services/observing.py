"""FPAR and weather for any regions."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

from ... import limits
from ...data.observations import Observations
from ...errors import InputError
from ...graph.outlines import Shapes
from ...progress import Progress
from ..rasters.coverage import Borders
from ..rasters.grid import is_on_earth
from ..rasters.library import quiet_gdal, without_downloads
from . import daily_weather, imagery
from .catalogue import FPAR
from .client import Client
from .clipping import footprint_of
from .seasons import SeasonRange
from .weather import get_weather


def get_observations(
    client: Client,
    series: Collection[str],
    seasons: SeasonRange,
    ids: Sequence[str],
    shapes: Shapes,
    crs: str,
    folder: Path,
    progress: Progress,
) -> Observations:
    """Fetch what `folder` lacks of these series, and give the regions' values by dekad."""
    counts = {name: len(seasons.dekads(imagery.SINCE if name == FPAR else daily_weather.SINCE)) for name in series}
    if not any(counts.values()):
        raise InputError("No dekad of those months is over, or in the record. FPAR begins in 2000, weather in 1981.")
    limits.DATED_VALUES.check(len(ids) * sum(counts.values()))
    with quiet_gdal(), without_downloads():
        if not is_on_earth(crs):
            raise InputError("The regions have no CRS on the Earth. Assign the layer the CRS that it was made in.")
        borders = Borders(shapes, crs, progress.part(0, 0))
        footprint = footprint_of(borders)

    has_fpar = counts.pop(FPAR, 0) > 0
    has_weather = any(counts.values())
    split = 0.7 if has_fpar and has_weather else float(has_fpar)
    found = Observations(tuple(ids), {})
    if has_fpar:
        found = imagery.get_fpar(client, seasons, ids, shapes, crs, footprint, folder, progress.part(0, split))
    if has_weather:
        found = found.overlaid(get_weather(client, seasons, ids, borders, folder, progress.part(split, 1)).only(series))
    if not found.series:
        raise InputError("None of those dates is out yet. Choose earlier years or months too.")
    return found
