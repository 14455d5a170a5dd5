"""The steps of an import, from listing the files to the fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

from ... import limits
from ...data.observations import Observations
from ...errors import InputError, LimitError, first_few
from ...graph.outlines import Shapes
from ...progress import Progress
from .catalogue.plan import Stack, plan
from .catalogue.scenes import scenes_of
from .catalogue.series import sort_into_series
from .coverage import Borders
from .fields import fields_from
from .files.listing import Unpacker, list_files
from .files.opening import Opener
from .grid import is_on_earth
from .library import quiet_gdal, without_downloads
from .reporting import report_left_out, warn_of_units
from .results import ImportedRasters
from .settings import RasterSettings
from .updating import Update
from .zonal.masks import Masks
from .zonal.measuring import measure


def run(
    rasters: Sequence[str | Path],
    ids: list[str],
    shapes: Shapes,
    crs: str,
    settings: RasterSettings,
    progress: Progress,
) -> ImportedRasters:
    """As `import_rasters`, whose arguments it gets in their plainest form."""
    limits.REGIONS.check(len(ids))
    with quiet_gdal(), without_downloads(), Unpacker() as unpacker:
        files = list_files(rasters, progress)
        borders = _borders(ids, shapes, crs, progress)
        opener = Opener(borders, settings.crs_of, unpacker)
        masks = Masks(settings, opener, progress.part(0, 0.01))
        mask_sources = {file.source for file in masks.files}
        files = [file for file in files if file.source not in mask_sources] or files
        images = opener.images(files, progress.part(0.01, 0.08))
        found = sort_into_series(scenes_of(images, progress, settings.date_pattern), progress)
        stacks = plan(found, settings, borders, progress.part(0.08, 0.1))
        update = Update(ids, shapes, masks, settings)
        stacks = [unread for stack in stacks if (unread := update.unread(stack, progress)).periods]
        if not stacks:
            return ImportedRasters(Observations(tuple(ids), {}), {}, {}, kept=list(update.kept))
        settings = _within_limits(settings, stacks, len(ids), progress)
        all_sums = measure(stacks, borders, masks, progress.part(0.1, 0.95))
    if not any(sums.reach.any() for sums in all_sums):
        raise InputError(
            f'No region lies on "{files[0].name}" or any other of the rasters. Check that they show the same area, and '
            "that each has the CRS that it was made in."
        )
    for mask in masks.by_year.values():
        mask.report(progress)
    for sums in all_sums:
        report_left_out(sums, ids, borders, progress)
    warn_of_units(all_sums, settings.total, progress)
    return fields_from(all_sums, ids, settings, update, progress.part(0.95, 1))


def _within_limits(settings: RasterSettings, stacks: list[Stack], regions: int, progress: Progress) -> RasterSettings:
    """Too many fields are refused if they were asked for, and otherwise not made."""
    if settings.make_fields is False:
        return settings
    months = sum(len({period.whole_month for period in stack.periods}) for stack in stacks)
    fields = months * (1 + settings.valid_fields)
    try:
        limits.FIELDS.check(fields)
        limits.VALUES.check(fields * regions)
    except LimitError:
        if settings.make_fields:
            raise
        progress.info(f"{fields:,} fields would be past the limit, so there are only the values by date.")
        return replace(settings, make_fields=False)
    return settings


def _borders(ids: list[str], shapes: Shapes, crs: str, progress: Progress) -> Borders:
    borders = Borders(shapes, crs if is_on_earth(crs) else "", progress)
    if not borders.has_polygon.any():
        raise InputError("No region has a polygon. Choose a layer of outlines, and check its selection and filter.")
    if not borders.has_polygon.all():
        progress.warn(
            f"Regions with no polygon are kept, with NULL results: {first_few(compress(ids, ~borders.has_polygon))}."
        )
    if not borders.crs:
        progress.warn("The regions have no CRS on the Earth, so their coordinates are taken as the rasters' own.")
    return borders
