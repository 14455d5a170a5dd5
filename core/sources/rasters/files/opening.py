"""Opening each file once, to learn what images it holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from osgeo import gdal

from .... import limits
from ....data.dates.forms import DateForm
from ....errors import InputError, first_few
from ....progress import Progress
from ..coverage import Borders
from ..grid import DEGREES, Grid, is_geographic, is_on_earth
from ..library import HDF_LOCK, checked, errors_naming
from .bands import HDF_DRIVERS, images_in, variable_in
from .cubes import images_in_cube
from .image import Image
from .listing import RasterFile, Unpacker, identity

_CUBES = re.compile(r"\.(nc4?|cdf|netcdf|zarr)(\.gz)?$", re.I)
_HDF = re.compile(r"\.(nc4?|cdf|netcdf|hdf[45]?|h5|he[45])(\.gz)?$", re.I)


class Opener:
    """Gives a raster with no CRS the likeliest one. `crs_of` overrules the files, by path."""

    def __init__(self, borders: Borders, crs_of: Mapping[str, str], unpacker: Unpacker) -> None:
        self._unpacker = unpacker
        self._borders = borders
        self._crs_of = {identity(path): crs for path, crs in crs_of.items()}
        self._grids: dict[tuple[object, ...], Grid] = {}
        self._assumed: dict[str, list[str]] = {}

    def images(self, files: Sequence[RasterFile], progress: Progress) -> dict[RasterFile, list[Image]]:
        """Refuses a file that cannot be read, or that is not placed on the ground."""
        found = {}
        count = 0
        for file, _ in progress.each(files):
            undated = DateForm.MONTH.pattern.sub("", DateForm.DAY_AND_TIME.pattern.sub("", file.stem))
            with errors_naming(file.path), HDF_LOCK:
                make_grid = partial(self._grid, file, undated)
                found[file] = self._images(file, make_grid, progress)
            if not found[file]:
                raise InputError(
                    f'The raster "{file.path}" does not say where its pixels lie, or they are on no regular grid. Keep '
                    "its sidecar files beside it, warp it with GDAL, or leave it out."
                )
            count += len(found[file])
            limits.IMAGES.check(count)
        for taken_as, lacking in self._assumed.items():
            progress.warn(f"There is no CRS in {first_few(lacking, 3)}. The coordinates are taken as {taken_as}.")
        self._assumed.clear()
        return found

    def _images(self, file: RasterFile, make_grid: Callable[..., Grid], progress: Progress) -> list[Image]:
        is_part = file.source != file.path and not file.source.startswith("/vsigzip/")
        variable = variable_in(file.source) if is_part else ""
        given = file.path if is_part else file.source
        driver = "netCDF" if _CUBES.search(file.path) else _driver(given)
        is_hdf = _HDF.search(file.path) or (driver in HDF_DRIVERS and not _CUBES.search(file.path))
        whole = self._unpacker.on_disk(given, progress) if is_hdf else given
        source = file.source.replace(given, whole)
        as_arrays = partial(images_in_cube, whole, file.path, variable, make_grid)
        images = as_arrays() if driver == "netCDF" else []
        images = images or images_in(checked(gdal.Open(source)), source, file.path, make_grid, variable)
        # An HDF5 file may have coordinate axes, as IMERG's have, which only the arrays show.
        return as_arrays() if driver == "HDF5" and not images else images

    def _grid(
        self,
        file: RasterFile,
        series: str,
        transform: tuple[float, ...],
        width: int,
        height: int,
        crs: Callable[[], str],
    ) -> Grid:
        """Asking for a CRS can take a fifth of the time to decode, so dates that differ in nothing else share one."""
        given = self._crs_of.get(file.source) or self._crs_of.get(file.path)
        key = series, file.folders, given, transform, width, height
        if key not in self._grids:
            own = given or crs()
            own = own if is_on_earth(own) else self._assume(file, Grid("", transform, width, height))
            self._grids[key] = Grid(own, transform, width, height)
        return self._grids[key]

    def _assume(self, file: RasterFile, grid: Grid) -> str:
        if not self._borders.crs:
            return ""
        corners = grid.coordinates(np.array([[0, 0], [grid.width, grid.height]]))
        fits_degrees = (abs(corners) <= (360 + grid.pixel_size, 90 + grid.pixel_size)).all()
        low, high = self._borders.bounds.reshape(2, 2)
        meets_regions = (corners.max(axis=0) > low).all() and (corners.min(axis=0) < high).all()
        in_degrees = fits_degrees and not meets_regions and not is_geographic(self._borders.crs)
        self._assumed.setdefault("longitude and latitude" if in_degrees else "the regions' own", []).append(file.name)
        return DEGREES if in_degrees else self._borders.crs


def _driver(path: str) -> str:
    driver = gdal.IdentifyDriverEx(path, gdal.OF_RASTER)
    return driver.ShortName if driver else ""
