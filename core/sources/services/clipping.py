"""The part of a global GeoTIFF on a server that lies under some regions, saved as an ordinary file."""

from __future__ import annotations

import datetime
import math
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal

from ...errors import InputError
from ...files import write_bytes
from ...graph.outlines import Shapes
from ...progress import Progress
from ..rasters.coverage import Borders
from ..rasters.grid import DEGREES, Grid, PixelWindow, is_on_earth
from ..rasters.library import checked, chunks_of, quiet_gdal, without_downloads
from .catalogue import Dataset
from .client import Client, ServiceError
from .remote import RemoteImage

# A file that its source may yet revise is fetched again, but not by a run that follows this soon.
FRESH_SECONDS = 3600
# The JRC rewrites a dekad until this tag is CF, which has taken up to this many days.
_STAGE_TAG = "consolidation_period"
_LAST_STAGE = "CF"
_REVISED_FOR_DAYS = 129
_PROVISIONAL_TAG = "provisional"
# A footprint's corners are rounded outwards to a twentieth of a degree.
_STEPS_PER_DEGREE = 20
# An image in strips is asked for so many rows at a time.
_STRIP_ROWS = 256


def footprint_of(shapes: Shapes, crs: str, progress: Progress) -> shapely.Geometry:
    """The ground to fetch, in degrees: the boxes round all the regions' parts."""
    with quiet_gdal(), without_downloads():
        if not is_on_earth(crs):
            raise InputError("The regions have no CRS on the Earth. Assign the layer the CRS that it was made in.")
        borders = Borders(shapes, crs, progress)
        rings = borders.on(_world(1)).rings if borders.has_polygon.any() else None
    if rings is None or not len(rings.sizes):
        raise InputError("No region has a polygon on the Earth. Check the layer's CRS, its selection and its filter.")
    left, top, right, bottom = rings.bounds.T * _STEPS_PER_DEGREE
    corners = np.unique([np.floor(left), -np.ceil(bottom), np.ceil(right), -np.floor(top)], axis=1).T
    degrees = np.round(corners / _STEPS_PER_DEGREE + (-180, 90, -180, 90), 6)
    return shapely.normalize(shapely.union_all(shapely.box(*degrees.T)))


def likely_bytes(dataset: Dataset, footprint: shapely.Geometry) -> int:
    """The likely size of one date's download."""
    return dataset.tile_bytes * sum(run.pixels for run in _runs_under(footprint, _world(dataset.tile_degrees), 1, 1))


def is_finished(path: Path) -> bool:
    """Whether a clip is there, and need not be fetched again."""
    try:
        with quiet_gdal():
            is_provisional = checked(gdal.Open(str(path))).GetMetadataItem(_PROVISIONAL_TAG)
    except RuntimeError:
        return False
    return not is_provisional or is_fresh(path)


def is_fresh(path: Path) -> bool:
    """Whether a file was fetched too lately to ask again."""
    return path.exists() and time.time() - path.stat().st_mtime < FRESH_SECONDS


def save_clip(
    client: Client, address: str, dataset: Dataset, footprint: shapely.Geometry, path: Path, end: datetime.date | None
) -> None:
    """Save a GeoTIFF's tiles under the footprint, with its series' scale and credit. `end` is the period's last day."""
    remote = RemoteImage(client, address)
    with quiet_gdal(), _in_memory() as name:
        _write_clip(name, remote, dataset, footprint, end)
        remote.check_unchanged()
        write_bytes(path, b"".join(chunks_of(name)))


def _write_clip(
    name: str, remote: RemoteImage, dataset: Dataset, footprint: shapely.Geometry, end: datetime.date | None
) -> None:
    source = remote.opened()
    crs = source.GetSpatialRef()
    if source.GetGeoTransform(can_return_null=True) is None or (crs and not crs.IsGeographic()):
        raise ServiceError(remote.address, "is no longer on a grid of degrees")
    grid = Grid(DEGREES, source.GetGeoTransform(), source.RasterXSize, source.RasterYSize)
    band = source.GetRasterBand(1)
    width, height = band.GetBlockSize()
    runs = _runs_under(footprint, grid, width, height if width < grid.width else max(height, _STRIP_ROWS))
    if not runs:
        raise ServiceError(remote.address, "does not reach these regions")
    window = PixelWindow.around(*shapely.transform(footprint, grid.pixels).bounds).within(grid.whole)
    options = ["TILED=YES", "SPARSE_OK=YES", "COMPRESS=DEFLATE", "ZLEVEL=1"]
    clip = gdal.GetDriverByName("GTiff").Create(name, window.width, window.height, 1, band.DataType, options)
    west, north = grid.coordinates(np.array(window[:2], dtype=float))
    clip.SetGeoTransform((west, *grid.transform[1:3], north, *grid.transform[4:]))
    clip.SetProjection(DEGREES)
    clip.SetMetadataItem("TIFFTAG_COPYRIGHT", dataset.service.credit)
    if dataset.by_dekad and end and _may_be_revised(source, end):
        clip.SetMetadataItem(_PROVISIONAL_TAG, "yes")
    saved = clip.GetRasterBand(1)
    saved.SetScale(dataset.scale)
    saved.SetOffset(dataset.offset)
    gap = 255 if dataset.highest else band.GetNoDataValue() or -9999
    saved.SetNoDataValue(gap)
    for run in runs:
        values = remote.values(run)
        if dataset.highest:
            values[values > dataset.highest] = gap
        saved.WriteArray(values, run.left - window.left, run.top - window.top)
    clip.FlushCache()


def _may_be_revised(source: gdal.Dataset, end: datetime.date) -> bool:
    stage = source.GetMetadataItem(_STAGE_TAG) or source.GetRasterBand(1).GetMetadataItem(_STAGE_TAG)
    return stage != _LAST_STAGE if stage else (datetime.date.today() - end).days <= _REVISED_FOR_DAYS


def _runs_under(footprint: shapely.Geometry, grid: Grid, width: int, height: int) -> list[PixelWindow]:
    """The blocks under the footprint, with neighbours in a row joined.

    GDAL asks for just the bytes of such a run. Block by block it reads ahead, and takes up to twice as many.
    """
    ground = shapely.transform(footprint, grid.pixels)
    shapely.prepare(ground)
    runs: list[PixelWindow] = []
    for block in PixelWindow.around(*ground.bounds).within(grid.whole).split(height, width, 1):
        if not ground.intersects(shapely.box(block.left, block.top, block.right, block.bottom)):
            continue
        if runs and (runs[-1].top, runs[-1].right) == (block.top, block.left):
            runs[-1] = runs[-1]._replace(width=runs[-1].width + block.width)
        else:
            runs.append(block)
    return runs


def _world(pixel_degrees: float) -> Grid:
    width, height = (math.ceil(degrees / pixel_degrees) for degrees in (360, 180))
    return Grid(DEGREES, (-180, pixel_degrees, 0, 90, 0, -pixel_degrees), width, height)


@contextmanager
def _in_memory() -> Iterator[str]:
    name = f"/vsimem/{uuid.uuid4().hex}.tif"
    gdal.FileFromMemBuffer(name, b"")
    try:
        yield name
    finally:
        gdal.Unlink(name)
