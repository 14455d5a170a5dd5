"""An image: what is known of it from its file, and decoding its pixels."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from ....data.calendar import Moment
from ..grid import Grid, PixelWindow
from ..library import HDF_LOCK, checked, errors_naming
from .packing import Packing, Stored


class BlockShape(NamedTuple):
    """What a file decodes at once: so many bands or dates, rows and columns."""

    depth: int
    height: int
    width: int


class Quantity(NamedTuple):
    """What a file says that its values are. `title` is their long name."""

    title: str
    units: str
    is_accumulated: bool
    is_float: bool

    @classmethod
    def declared(cls, kind: np.dtype, items: Mapping[str, Any], units: str) -> Quantity:
        """From the stored type, and the metadata `items` by lower-case name."""
        is_accumulated = items.get("grib_steptype") == "accum"
        return cls(str(items.get("long_name", "")), items.get("grib_unit") or units, is_accumulated, kind.kind == "f")


@dataclass(frozen=True)
class Slab:
    """Where a raster lies in an array of a multidimensional file.

    `x`, `y` and `time` are places among the array's axes. The other axes are held at `start`. `month_lengths` is
    for a calendar whose years are all alike.
    """

    array: str
    x: int
    y: int
    time: int | None
    start: tuple[int, ...]
    unsigned: bool = False
    month_lengths: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Raster:
    """Bands on one grid. `path` is the file as the user knows it, and `source` what GDAL opens.

    `serial` is for formats that only one thread may read at a time, and `masked` for a mask or alpha band.
    """

    path: str
    source: str
    grid: Grid
    block: BlockShape
    bands: int
    slab: Slab | None = None
    serial: bool = False
    masked: bool = False


@dataclass(frozen=True, eq=False)
class Image:
    """One band, counted from 0. `variable` and `description` are what the file calls the raster and the band.

    `moment` is the date that the file itself states, which a name overrules unless `on_axis`. `thematic` marks classes.
    """

    raster: Raster
    band: int
    packing: Packing
    quantity: Quantity
    variable: str = ""
    description: str = ""
    moment: Moment | None = None
    on_axis: bool = False
    thematic: bool = False

    @property
    def grid(self) -> Grid:
        return self.raster.grid


class BandCache:
    """Windows of images. All that are wanted from one raster are read together, so that no block is decoded twice."""

    def __init__(self, wanted: Iterable[tuple[Image, PixelWindow]]) -> None:
        self._bands: dict[tuple[Raster, PixelWindow], set[int]] = {}
        self._read: dict[tuple[Raster, PixelWindow], dict[int, Stored]] = {}
        for image, window in wanted:
            self._bands.setdefault((image.raster, window), set()).add(image.band)

    def of(self, image: Image, window: PixelWindow) -> Stored:
        """The stored values, row after row."""
        key = image.raster, window
        if key not in self._read:
            self._read[key] = decode(image.raster, self._bands[key], window)
        return self._read[key][image.band].ravel()


def decode(raster: Raster, bands: Collection[int], window: PixelWindow) -> dict[int, Stored]:
    """An array of rows and columns for each band.

    Each call opens its own dataset, so any thread may make it, and GDAL's cache is freed after it.
    """
    with errors_naming(raster.path), HDF_LOCK if raster.serial else nullcontext():
        if raster.slab:
            return _from_cube(raster.source, raster.slab, bands, window)
        return _from_bands(raster, sorted(bands), window)


def _from_bands(raster: Raster, bands: list[int], window: PixelWindow) -> dict[int, Stored]:
    dataset = checked(gdal.Open(raster.source))
    if raster.block.depth > 1:
        stack = checked(dataset.ReadAsArray(*window, band_list=[band + 1 for band in bands]))
        planes = list(stack.reshape(len(bands), window.height, window.width))
    else:
        planes = [checked(dataset.GetRasterBand(band + 1).ReadAsArray(*window)) for band in bands]
    if raster.masked:
        shown = checked(dataset.GetRasterBand(1).GetMaskBand().ReadAsArray(*window)) > 0
        planes = [np.where(shown, plane.astype(np.result_type(plane, np.float32)), np.nan) for plane in planes]
    return dict(zip(bands, planes, strict=True))


def _from_cube(source: str, slab: Slab, bands: Collection[int], window: PixelWindow) -> dict[int, Stored]:
    dataset = checked(gdal.OpenEx(source, gdal.OF_MULTIDIM_RASTER))
    array = checked(dataset.GetRootGroup().OpenMDArrayFromFullname(slab.array))
    first = min(bands)
    spans = {slab.y: (window.top, window.height), slab.x: (window.left, window.width)}
    if slab.time is not None:
        spans = {slab.time: (first, max(bands) - first + 1), **spans}
    starts, counts = zip(*(spans.get(at, (start, 1)) for at, start in enumerate(slab.start)), strict=True)
    stack = checked(array.ReadAsArray(list(starts), list(counts)))
    stack = np.moveaxis(stack, list(spans), range(-len(spans), 0)).reshape(-1, window.height, window.width)
    if slab.unsigned:
        stack = stack.view(f"u{stack.itemsize}")
    return {band: stack[band - first] for band in bands}
