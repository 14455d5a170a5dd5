"""The images in a NetCDF or Zarr file, read as arrays.

As bands, GDAL would decode a chunk that spans many dates once for each of them.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from .... import limits
from ....arrays import Floats
from ....data.calendar import Moment
from ....data.dates.forms import CELL, DateForm, day_in, find_date
from ....errors import InputError
from ..grid import DEGREES, Grid, is_geographic, is_on_earth, metres_per_unit
from ..library import check_length, checked
from .bands import GridMaker
from .image import BlockShape, Image, Quantity, Raster, Slab
from .packing import Packing, declared_packing
from .time_axis import TimeAxis, moment_between, month_lengths

_AXES = {
    "HORIZONTAL_X": r"r?lon(gitude)?|x(dim)?|easting",
    "HORIZONTAL_Y": r"r?lat(itude)?|y(dim)?|northing",
    "TEMPORAL": r"(valid_)?time|t|date|day|year",
}
# The HDF5 driver gives the scale and offset only as attributes.
_ATTRIBUTES = re.compile(
    r"calendar|bounds|valid_\w+|missing_value|flag_values|_unsigned|time_coverage_(start|end)|scale_factor|add_offset"
    r"|long_name|grib_steptype"
)
# ERA5 keeps its final and its preliminary months apart along this axis, each blank where the other has data.
_VERSION_AXIS = "expver"
# In pixels. Gaussian latitudes and 32-bit coordinates stray less than this from even steps.
_UNEVEN = 0.25

# By the name of each time axis of a file, which its variables share.
Times = dict[str, Sequence[Moment | None]]


def images_in_cube(source: str, path: str, only: str, make_grid: GridMaker) -> list[Image]:
    """Of every array with an x and a y axis, or of the one named `only`."""
    dataset = checked(gdal.OpenEx(source, gdal.OF_MULTIDIM_RASTER))
    root = dataset.GetRootGroup()
    arrays = list(_arrays(root))
    if not (root.GetStructuralInfo() or {}).get("NC_FORMAT", "NETCDF4").startswith("NETCDF4"):
        sizes = (array.GetTotalElementsCount() * array.GetDataType().GetSize() for array in arrays)
        check_length(source, sum(sizes), path)
    stated = _stated_time(root, arrays)
    images: list[Image] = []
    times: Times = {}
    for array in arrays:
        if array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC and only in ("", array.GetName()):
            try:
                images += _images(root, array, source, path, make_grid, times)
            except ValueError as error:
                raise InputError(f'"{array.GetName()}" of "{path}" cannot be used: {error}. Export it again.') from None
    return [image if image.moment or not stated else replace(image, moment=stated) for image in images]


def _stated_time(root: gdal.Group, arrays: list[gdal.MDArray]) -> Moment | None:
    """The date of a file with no time axis: a lone time, as is left of one step of a longer file, or an attribute."""
    for array in arrays:
        if not array.GetDimensionCount() and re.fullmatch(_AXES["TEMPORAL"], array.GetName(), re.I):
            with suppress(ValueError):
                axis = TimeAxis(array.GetUnit(), _attributes(array).get("calendar", ""))
                return axis.moment(float(array.ReadAsArray()))
    attributes = _attributes(root)
    return moment_between(*(str(attributes.get(f"time_coverage_{edge}", "")) for edge in ("start", "end")))


def _arrays(group: gdal.Group) -> Iterator[gdal.MDArray]:
    for name in group.GetMDArrayNames(["SHOW_ZERO_DIM=YES"]) or ():
        yield checked(group.OpenMDArray(name))
    for name in group.GetGroupNames() or ():
        yield from _arrays(group.OpenGroup(name))


def _images(
    root: gdal.Group, array: gdal.MDArray, source: str, path: str, make_grid: GridMaker, times: Times
) -> Iterator[Image]:
    axes = array.GetDimensions()
    x, y, time = (_find(axes, kind) for kind in _AXES)
    if x is None or y is None or array.GetName().lower() in ("lat", "lon", "latitude", "longitude"):
        return
    grid = _grid(array, axes[x], axes[y], make_grid)
    if time is not None and axes[time].GetFullName() not in times:
        times[axes[time].GetFullName()] = _moments(root, axes[time])
    moments = [None] if time is None else times[axes[time].GetFullName()]
    calendar = "" if time is None else _attributes(axes[time].GetIndexingVariable()).get("calendar", "")
    chunk = array.GetBlockSize()
    depth = 1 if time is None else min(chunk[time], len(moments)) or 1
    block = BlockShape(depth, min(chunk[y], grid.height) or 1, min(chunk[x], grid.width) or grid.width)
    kind = np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(array.GetDataType().GetNumericDataType()))
    items = _attributes(array)
    packing, unsigned = _packing(array, kind, items)
    quantity = Quantity.declared(kind, items, array.GetUnit())
    others = [at for at, axis in enumerate(axes) if at not in (x, y, time) and axis.GetSize() > 1]
    limits.IMAGES.check(len(moments) * math.prod(axes[at].GetSize() for at in others))
    for levels in itertools.product(*(enumerate(_labels(axes[at])) for at in others)):
        held = {at: index for at, (index, _) in zip(others, levels, strict=True)}
        start = tuple(held.get(at, 0) for at in range(len(axes)))
        slab = Slab(array.GetFullName(), x, y, time, start, unsigned, month_lengths(calendar))
        raster = Raster(path, source, grid, block, len(moments), slab, serial=True)
        variable = " ".join([array.GetName(), *(label for _, label in levels)])
        for band, moment in enumerate(moments):
            yield Image(raster, band, packing, quantity, variable, moment=moment, on_axis=moment is not None)


def _find(axes: Sequence[gdal.Dimension], kind: str) -> int | None:
    """The place of the axis of a kind, among those that have coordinates."""
    found = [
        at
        for at, axis in enumerate(axes)
        if axis.GetIndexingVariable() is not None
        and (axis.GetType() == kind or re.fullmatch(_AXES[kind], axis.GetName(), re.I))
    ]
    return max(found, key=lambda at: axes[at].GetSize(), default=None)


def _grid(array: gdal.MDArray, x: gdal.Dimension, y: gdal.Dimension, make_grid: GridMaker) -> Grid:
    def crs() -> str:
        reference = array.GetSpatialRef()
        if reference:
            return reference.ExportToWkt()
        return DEGREES if in_degrees else ""

    unit = x.GetIndexingVariable().GetUnit().lower()
    in_degrees = unit.startswith("degree") or x.GetName().lower().startswith("lon")
    eastings = np.unwrap(_coordinates(x), period=360) if in_degrees else _coordinates(x)
    northings = _coordinates(y)
    if re.fullmatch(r"km|kilomet\w+", unit) and is_on_earth(crs()) and not is_geographic(crs()):
        eastings = eastings * 1000 / metres_per_unit(crs())
        northings = northings * 1000 / metres_per_unit(crs())
    width = _step(eastings) or abs(_step(northings))
    height = _step(northings) or -abs(width)
    if not width:
        raise ValueError("it has one pixel, of unknown size")
    transform = eastings[0] - width / 2, width, 0.0, northings[0] - height / 2, 0.0, height
    return make_grid(tuple(map(float, transform)), len(eastings), len(northings), crs)


def _step(centres: Floats) -> float:
    if len(centres) < 2:
        return 0.0
    even, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
    if not np.abs(centres - even).max() < _UNEVEN * abs(step):
        raise ValueError("its pixels are not evenly spaced")
    return float(step)


def _moments(root: gdal.Group, axis: gdal.Dimension) -> Sequence[Moment | None]:
    variable = axis.GetIndexingVariable()
    limits.IMAGES.check(axis.GetSize())
    if not axis.GetSize():
        return []
    if variable.GetDataType().GetClass() == gdal.GEDTC_STRING:
        return [_stamped(text) for text in variable.Read()]
    values = _coordinates(axis).tolist()
    if not re.search(" (since|after|from) ", variable.GetUnit()):
        return [_stamped(f"{value:.0f}") for value in values] if len(values) > 1 else [None]
    attributes = _attributes(variable)
    reader = TimeAxis(variable.GetUnit(), attributes.get("calendar", ""))
    spans = [None] * len(values)
    if attributes.get("bounds") in (root.GetMDArrayNames() or ()):
        bounds = checked(root.OpenMDArray(attributes["bounds"]).ReadAsArray())
        spans = bounds.tolist() if bounds.shape == (len(values), 2) else spans
    return [reader.moment(value, span) for value, span in zip(values, spans, strict=True)]


def _stamped(text: str) -> Moment:
    """An axis of dates such as 20190701, months such as 201907, or years."""
    found = day_in(text) or (text.isdecimal() and find_date(text, CELL, (DateForm.MONTH, DateForm.YEAR_ALONE)))
    if found:
        return Moment(found.period)
    raise ValueError(f'its time axis holds "{text[:40]}", and has no units such as "days since 2000-01-01"')


def _packing(array: gdal.MDArray, kind: np.dtype, items: dict[str, Any]) -> tuple[Packing, bool]:
    """Also whether signed integers stand for unsigned ones, which the classic format lacks."""
    if kind.kind != "f":
        # By the CF conventions, a range that is not of the stored type is in physical units.
        items = {name: v for name, v in items.items() if not name.startswith("valid_") or np.array(v).dtype.kind != "f"}
    packing = declared_packing(kind, items, array.GetNoDataValueAsDouble(), array.GetScale(), array.GetOffset())
    if kind.kind != "i" or str(items.get("_unsigned")).lower() != "true":
        return packing, False
    return replace(packing, fills=tuple(fill % 256**kind.itemsize for fill in packing.fills), likely_fills=()), True


def _labels(axis: gdal.Dimension) -> list[str]:
    """What each level along a further axis adds to the variable's name."""
    variable = axis.GetIndexingVariable()
    if axis.GetName() == _VERSION_AXIS:
        return [""] * axis.GetSize()
    if variable is None:
        return [f"{axis.GetName()}{number + 1}" for number in range(axis.GetSize())]
    if variable.GetDataType().GetClass() == gdal.GEDTC_STRING:
        return list(variable.Read())
    return [f"{axis.GetName()}{value:g}" for value in _coordinates(axis)]


def _coordinates(axis: gdal.Dimension) -> Floats:
    return checked(axis.GetIndexingVariable().ReadAsArray()).astype(float).ravel()


def _attributes(holder: gdal.MDArray | gdal.Group) -> dict[str, Any]:
    attributes = {attribute.GetName().lower(): attribute for attribute in holder.GetAttributes(["SHOW_ALL=YES"]) or ()}
    return {name: attribute.Read() for name, attribute in attributes.items() if _ATTRIBUTES.fullmatch(name)}
