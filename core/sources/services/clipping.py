"""The part of one of the JRC's global GeoTIFFs that lies under some regions, saved as an ordinary file."""

from __future__ import annotations

import datetime
import hashlib
import math
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal

from ...errors import InputError
from ...files import write_bytes
from ..rasters.coverage import Borders
from ..rasters.grid import DEGREES, Grid, PixelWindow
from ..rasters.library import checked, chunks_of, quiet_gdal
from .catalogue import JRC
from .client import Client, ServiceError
from .keeping import is_fresh
from .remote import RemoteImage

# The images hold percentages. Higher values stand for water, other land and gaps.
_FULL = 100
_GAP = 255
# The JRC rewrites a dekad until this tag is CF, which has taken up to this many days.
_STAGE_TAG = "consolidation_period"
_LAST_STAGE = "CF"
_REVISED_FOR_DAYS = 129
# A clip of such a dekad has this tag, with the server's stamp if there is one.
_PROVISIONAL_TAG = "provisional"
# A footprint's corners are rounded outwards to a twentieth of a degree.
_STEPS_PER_DEGREE = 20
# An image in strips is asked for so many rows at a time.
_STRIP_ROWS = 256
_CHECKSUM_BYTES = 16
# These serve only to say the likely size.
_TILE_DEGREES = 256 / 224
_TILE_BYTES = 40_000


def footprint_of(borders: Borders) -> shapely.Geometry:
    """The ground to fetch, in degrees: the boxes round all the regions' parts."""
    placed = borders.on(_world(1)) if borders.has_polygon.any() else None
    if placed is None or not placed.areas[placed.rings.regions].any():
        raise InputError("No region has a polygon on the Earth. Check the layer's CRS, its selection and its filter.")
    left, top, right, bottom = placed.rings.bounds.T * _STEPS_PER_DEGREE
    corners = np.unique([np.floor(left), -np.ceil(bottom), np.ceil(right), -np.floor(top)], axis=1).T
    degrees = np.round(corners / _STEPS_PER_DEGREE + (-180, 90, -180, 90), 6)
    return shapely.normalize(shapely.union_all(shapely.box(*degrees.T)))


def likely_bytes(footprint: shapely.Geometry) -> int:
    """The likely size of one image's download."""
    return _TILE_BYTES * sum(run.pixels for run in _runs_under(footprint, _world(_TILE_DEGREES), 1, 1))


@dataclass(frozen=True, eq=False)
class Clip:
    """The tiles of the image at `address` under a `footprint`, kept at `path`. An image of a dekad has a `last_day`."""

    address: str
    path: Path
    footprint: shapely.Geometry
    last_day: datetime.date | None = None

    def __str__(self) -> str:
        return self.path.stem

    def is_whole(self) -> bool:
        """Whether the file is there, and as it was saved."""
        try:
            data = self.path.read_bytes()
        except OSError:
            return False
        return data == self._with_checksum(data[:-_CHECKSUM_BYTES])

    def may_be_outdated(self) -> bool:
        """Whether the source may have revised the image since this whole copy was made."""
        return bool(self._provisional_tag()) and not is_fresh(self.path)

    def fetch(self, client: Client, is_kept: bool = False) -> None:
        """Save it with its scale and credit. If a whole copy `is_kept`, only a newer image with values replaces it."""
        remote = RemoteImage(client, self.address)
        if is_kept and remote.stamp == self._provisional_tag():
            return
        with quiet_gdal(), _in_memory() as name:
            has_values = self._write(name, remote)
            remote.finish()
            if is_kept and not has_values:
                raise ServiceError(self.address, "has no values under these regions")
            write_bytes(self.path, self._with_checksum(b"".join(chunks_of(name))))

    def _with_checksum(self, image: bytes) -> bytes:
        """GDAL reads some damaged tiles without complaint. It passes over what follows an image's end."""
        return image + hashlib.blake2b(self.path.name.encode() + image, digest_size=_CHECKSUM_BYTES).digest()

    def _provisional_tag(self) -> str | None:
        with quiet_gdal():
            return checked(gdal.Open(str(self.path))).GetMetadataItem(_PROVISIONAL_TAG)

    def _write(self, name: str, remote: RemoteImage) -> bool:
        """Copy the tiles to a new file, and say whether any has a value."""
        source = remote.opened()
        crs = source.GetSpatialRef()
        if source.GetGeoTransform(can_return_null=True) is None or (crs and not crs.IsGeographic()):
            raise ServiceError(self.address, "is no longer on a grid of degrees")
        band = source.GetRasterBand(1)
        if self.last_day and band.DataType != gdal.GDT_Byte:
            raise ServiceError(self.address, "no longer holds percentages as bytes")
        grid = Grid(DEGREES, source.GetGeoTransform(), source.RasterXSize, source.RasterYSize)
        width, height = band.GetBlockSize()
        runs = _runs_under(self.footprint, grid, width, height if width < grid.width else max(height, _STRIP_ROWS))
        if not runs:
            raise ServiceError(self.address, "does not reach these regions")
        window = PixelWindow.around(*shapely.transform(self.footprint, grid.pixels).bounds).within(grid.whole)
        options = ["TILED=YES", "SPARSE_OK=YES", "COMPRESS=DEFLATE", "ZLEVEL=1"]
        clip = gdal.GetDriverByName("GTiff").Create(name, window.width, window.height, 1, band.DataType, options)
        west, north = grid.coordinates(np.array(window[:2], dtype=float))
        clip.SetGeoTransform((west, *grid.transform[1:3], north, *grid.transform[4:]))
        clip.SetProjection(DEGREES)
        clip.SetMetadataItem("TIFFTAG_COPYRIGHT", JRC.credit)
        if self.last_day and _may_be_revised(source, self.last_day):
            clip.SetMetadataItem(_PROVISIONAL_TAG, remote.stamp or "yes")
        saved = clip.GetRasterBand(1)
        saved.SetScale(1 / _FULL)
        saved.SetNoDataValue(_GAP)
        has_values = False
        for run in runs:
            values = remote.values(run)
            is_value = values <= _FULL
            has_values |= bool(is_value.any())
            saved.WriteArray(np.where(is_value, values, _GAP), run.left - window.left, run.top - window.top)
        clip.FlushCache()
        return has_values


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
