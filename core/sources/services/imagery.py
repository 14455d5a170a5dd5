"""The JRC's FPAR for any regions: fetched into a folder, and read from there by `import_rasters`."""

from __future__ import annotations

import datetime
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from itertools import takewhile
from pathlib import Path

import shapely

from ...data.observations import Observations
from ...errors import InputError, first_few
from ...files import write_text
from ...graph.outlines import Shapes
from ...progress import Progress
from ...text import read_text
from ..rasters.importing import import_rasters
from ..rasters.settings import RasterSettings
from .catalogue import FPAR, JRC
from .client import Client, ServiceError
from .clipping import Clip, likely_bytes
from .keeping import report_failures
from .seasons import Dekad, SeasonRange

SINCE = datetime.date(2000, 5, 21)
_FOOTPRINT_FILE = "footprint.wkt"


def get_fpar(
    client: Client,
    seasons: SeasonRange,
    ids: Sequence[str],
    shapes: Shapes,
    crs: str,
    footprint: shapely.Geometry,
    folder: Path,
    progress: Progress,
) -> Observations:
    """The mean over each region's cropland. `footprint` is the ground to fetch."""
    place, footprint = _place_for(footprint, folder)
    mask = mask_clip(place, footprint)
    latest_first = reversed(seasons.dekads(SINCE))
    images = [fpar_clip(place, footprint, dekad) for dekad in latest_first]
    kept = {clip for clip, _ in progress.part(0, 0.05).each([mask, *images]) if clip.is_whole()}
    wanted = [clip for clip in images if clip not in kept or clip.may_be_outdated()]
    size = len(wanted) * likely_bytes(footprint)
    progress.info(
        f'To fetch: {len(wanted):,} of {len(images):,} images, likely about {size / 1e6:,.0f} MB, into "{place}".'
    )

    def fetch(clips: list[Clip], part: Progress) -> dict[Clip, ServiceError]:
        return client.each(lambda clip: clip.fetch(client, clip in kept), clips, part)

    errors = fetch([] if mask in kept else [mask], progress.part(0.05, 0.05))
    report_failures(JRC, "the mask", errors, errors, progress)
    errors = fetch(wanted, progress.part(0.05, 0.75))
    paths = [clip.path for clip in images if clip in kept or clip not in errors]
    # Leaving out what follows the latest image loses nothing that an earlier run had.
    beyond = list(takewhile(lambda clip: not clip.path.exists(), images))
    recent = [clip for clip in beyond if clip.last_day and clip.last_day > seasons.due]
    absent = [clip for clip in beyond if errors[clip].status == HTTPStatus.NOT_FOUND]
    if late := [clip for clip in recent if clip in absent]:
        progress.info(f"Not out yet: {first_few(reversed(late))}.")
    failed = {clip: error for clip, error in errors.items() if clip not in late}
    dispensable = {*kept, *recent, *absent} if paths else set()
    report_failures(JRC, "the images", failed, [clip for clip in failed if clip not in dispensable], progress)
    if not paths:
        return Observations(tuple(ids), {})
    settings = RasterSettings(FPAR, mask=mask.path, make_fields=False)
    imported = import_rasters(paths, ids, shapes, crs, settings, progress.part(0.75, 1))
    return replace(imported.observations, sources={FPAR: (JRC.name,)})


def mask_clip(place: Path, footprint: shapely.Geometry) -> Clip:
    """Each pixel's share of cropland."""
    return Clip(f"{JRC.address}files/asap_mask_crop_v04.tif", place / "cropland.tif", footprint)


def fpar_clip(place: Path, footprint: shapely.Geometry, dekad: Dekad) -> Clip:
    address = f"{JRC.address}data/indicators_fpar/fpar/fpar_{dekad.first:%Y%m%d}.tif"
    return Clip(address, place / FPAR / f"{FPAR}_{dekad.first}_{dekad.last}.tif", footprint, dekad.last)


def _place_for(footprint: shapely.Geometry, folder: Path) -> tuple[Path, shapely.Geometry]:
    """The subfolder and the footprint of an earlier run that covers this one, or else a new one."""
    for path in sorted(folder.glob(f"*/{_FOOTPRINT_FILE}")):
        with suppress(shapely.errors.ShapelyError, InputError):
            if (earlier := shapely.from_wkt(read_text(path))).covers(footprint):
                return path.parent, earlier
    x, y = footprint.centroid.coords[0]
    text = shapely.to_wkt(footprint)
    latitude = f"{abs(y):.0f}{'S' if y < 0 else 'N'}"
    longitude = f"{abs(x):.0f}{'W' if x < 0 else 'E'}"
    name = f"{latitude}_{longitude}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"
    write_text(folder / name / _FOOTPRINT_FILE, text)
    return folder / name, footprint
