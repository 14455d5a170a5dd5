"""FPAR and weather for any regions: fetched into a folder, and read from there by `import_rasters`."""

from __future__ import annotations

import calendar
import datetime
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ... import limits
from ...errors import InputError, first_few
from ...files import write_text
from ...graph.outlines import Shapes
from ...progress import Progress
from ...text import read_text
from ..rasters.importing import import_rasters
from ..rasters.settings import RasterSettings
from .catalogue import CROPLAND, FPAR, Dataset
from .client import Client, ServiceError
from .clipping import footprint_of, is_finished, likely_bytes, save_clip
from .provenance import COLUMN

# A period that ended within so many days may just not be out yet.
_LATE_DAYS = 45
# A bucket that may not be listed answers 403 for a file that it lacks.
_ABSENT = (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN, HTTPStatus.GONE)
_FOOTPRINT_FILE = "footprint.wkt"


@dataclass(frozen=True)
class SeasonRange:
    """The same months of each year. A season across New Year is known by the year in which it ends."""

    first_year: int
    last_year: int
    first_month: int
    last_month: int

    def months(self) -> list[datetime.date]:
        length = (self.last_month - self.first_month) % 12 + 1
        ends = [12 * year + self.last_month for year in range(self.first_year, self.last_year + 1)]
        return [datetime.date(month // 12, month % 12 + 1, 1) for end in ends for month in range(end - length, end)]


class _Download(NamedTuple):
    """Where a period is kept. The mask has no days."""

    path: Path
    first: datetime.date | None = None
    last: datetime.date | None = None


def periods_of(dataset: Dataset, months: Sequence[datetime.date]) -> list[tuple[datetime.date, datetime.date]]:
    """The first and last day of each of the dataset's periods in these months that is over."""
    periods = []
    for month in months:
        days = calendar.monthrange(month.year, month.month)[1]
        spans = ((1, 10), (11, 20), (21, days)) if dataset.by_dekad else ((1, days),)
        periods += [(month.replace(day=first), month.replace(day=last)) for first, last in spans]
    since = datetime.date.fromisoformat(dataset.since)
    return [(first, last) for first, last in periods if since <= first and last < datetime.date.today()]


def get_observations(
    client: Client,
    datasets: Sequence[Dataset],
    seasons: SeasonRange,
    ids: Sequence[str],
    shapes: Shapes,
    crs: str,
    folder: Path,
    progress: Progress,
) -> pd.DataFrame:
    """Fetch the regions' values by date, with each row's source. A dataset that fails is a warning, unless all do."""
    periods = {dataset: found for dataset in datasets if (found := periods_of(dataset, seasons.months()))}
    if not periods:
        raise InputError("No period of those months is over, or in the record. FPAR begins in 2000, weather in 1979.")
    limits.DATED_VALUES.check(len(ids) * sum(map(len, periods.values())))
    place, footprint = _place_for(footprint_of(shapes, crs, progress.part(0, 0.01)), folder)
    mask = place / f"{CROPLAND.series}.tif"
    files = {CROPLAND: [_Download(mask)]} if FPAR in periods else {}
    for dataset, spans in periods.items():
        name = dataset.series
        # The latest first, as a run that fails half way then has the years that matter most.
        files[dataset] = [
            _Download(place / name / f"{name}_{first}_{last}.tif", first, last) for first, last in spans[::-1]
        ]
    problems = _fetch_all(client, files, footprint, place, progress.part(0.01, 0.8))
    frames = []
    for dataset, part in progress.part(0.8, 1).each(list(periods)):
        paths = [file.path for file in files[dataset] if file.path.exists()]
        if paths and (dataset is not FPAR or mask.exists()):
            settings = RasterSettings(dataset.series, mask=mask if dataset is FPAR else None, make_fields=False)
            frame = import_rasters(paths, ids, shapes, crs, settings, part).to_frame()
            frames.append(frame.assign(**{COLUMN: dataset.service.name}))
    if not frames:
        raise InputError("\n".join(problems) or "None of those dates is out yet. Choose earlier years or months too.")
    for problem in problems:
        progress.warn(problem)
    return pd.concat(frames, ignore_index=True)


def _place_for(footprint: shapely.Geometry, folder: Path) -> tuple[Path, shapely.Geometry]:
    """The subfolder and the footprint of an earlier run that covers this one, or else a new one."""
    for path in sorted(folder.glob(f"*/{_FOOTPRINT_FILE}")):
        with suppress(shapely.errors.ShapelyError):
            if (earlier := shapely.from_wkt(read_text(path))).covers(footprint):
                return path.parent, earlier
    x, y = footprint.centroid.coords[0]
    text = shapely.to_wkt(footprint)
    latitude = f"{abs(y):.0f}{'S' if y < 0 else 'N'}"
    longitude = f"{abs(x):.0f}{'W' if x < 0 else 'E'}"
    name = f"{latitude}_{longitude}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"
    write_text(folder / name / _FOOTPRINT_FILE, text)
    return folder / name, footprint


def _fetch_all(
    client: Client, files: dict[Dataset, list[_Download]], footprint: shapely.Geometry, place: Path, progress: Progress
) -> list[str]:
    """Fetch the files that are not finished, and give a message for each dataset that failed."""
    wanted = {
        dataset: [file for file, _ in progress.part(0, 0).each(listed) if not is_finished(file.path)]
        for dataset, listed in files.items()
    }
    sizes = np.array([len(listed) * likely_bytes(dataset, footprint) for dataset, listed in wanted.items()])
    count = sum(map(len, wanted.values()))
    held = sum(map(len, files.values())) - count
    progress.info(
        f'To fetch: {count:,} files, likely about {sizes.sum() / 1e6:,.0f} MB. "{place}" has {held:,} already.'
    )
    ends = np.cumsum([0, *sizes]) / max(sizes.sum(), 1)
    problems = []
    fetched = 0
    for at, (dataset, listed) in enumerate(wanted.items()):
        if dataset is FPAR and not files[CROPLAND][0].path.exists():
            continue
        errors = _fetch(client, dataset, listed, footprint, progress.part(ends[at], ends[at + 1]))
        fetched += len(listed) - len(errors)
        if late := [file for file, error in errors.items() if _is_late(file, error)]:
            progress.info(f"{dataset.series} is not out yet for {first_few(file.first for file in late[::-1])}.")
        if failed := [file for file in errors if file not in late]:
            dates = f'{len(failed):,} of the {len(files[dataset]):,} dates of "{dataset.series}" were not fetched'
            lacking = 'The cropland mask was not fetched, so there is no "fpar"' if dataset is CROPLAND else dates
            problems.append(errors[failed[0]].explained(lacking, dataset.service))
    progress.info(f"Fetched {fetched:,} files.")
    return problems


def _fetch(
    client: Client, dataset: Dataset, files: list[_Download], footprint: shapely.Geometry, progress: Progress
) -> dict[_Download, ServiceError]:
    """Fetch the files from each address in turn. Of one that fails, give the first error, unless it is not out yet."""

    def fetch(root: str, file: _Download) -> None:
        save_clip(client, root + dataset.path.format(file.first), dataset, footprint, file.path, file.last)

    errors: dict[_Download, ServiceError] = {}
    for root in dataset.service.addresses:
        errors = {
            file: errors[file] if file in errors and not _is_late(file, error) else error
            for file, error in client.each(partial(fetch, root), files, progress).items()
        }
        files = list(errors)
    return errors


def _is_late(file: _Download, error: ServiceError) -> bool:
    return error.status in _ABSENT and file.last is not None and (datetime.date.today() - file.last).days <= _LATE_DAYS
