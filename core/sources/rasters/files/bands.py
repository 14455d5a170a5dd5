"""The images in a file that GDAL opens as bands, or as subdatasets of bands."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from osgeo import gdal, gdal_array

from ....data.calendar import Moment
from ....errors import InputError
from ..grid import DEGREES, Grid
from ..library import check_length, checked
from .image import BlockShape, Image, Quantity, Raster
from .packing import declared_packing
from .time_axis import TimeAxis, moment_between

HDF_DRIVERS = ("netCDF", "HDF4", "HDF4Image", "HDF5", "HDF5Image")
_RAW_DRIVERS = ("EHdr", "ENVI")
# The items that may hold an image's first day, each with the one for its last.
_DATE_ITEMS = {
    "rangebeginningdate": "rangeendingdate",
    "time_coverage_start": "time_coverage_end",
    "sensing_time": "sensing_time",
    "date_acquired": "date_acquired",
    "product_start_time": "product_stop_time",
}
_PACKING_ITEMS = ("scale_factor", "add_offset", "_fillvalue", "valid_range")

# Makes a grid from a geotransform, a width, a height and a way to ask for the CRS, which is slow.
GridMaker = Callable[[tuple[float, ...], int, int, Callable[[], str]], Grid]

_NUMBER = r"[-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?"


def images_in(dataset: gdal.Dataset, source: str, path: str, make_grid: GridMaker, variable: str = "") -> list[Image]:
    """Empty if nothing in it is placed on the ground."""
    if not dataset.RasterCount:
        images = []
        for name, about in dataset.GetSubDatasets():
            images += images_in(checked(gdal.Open(name)), name, path, make_grid, variable_in(name, about))
        return images
    transform = dataset.GetGeoTransform(can_return_null=True)
    crs = dataset.GetProjection
    if transform is None and (eos := _eos_placement(source, dataset.RasterXSize, dataset.RasterYSize)):
        transform = eos[0]
        crs = partial(str, eos[1])
    if transform is None or transform[1] * transform[5] == transform[2] * transform[4]:
        return []
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    driver = dataset.GetDriver().ShortName
    _check_whole(driver, bands, source)
    grid = make_grid(tuple(transform), dataset.RasterXSize, dataset.RasterYSize, crs)
    interleaved = dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE") == "PIXEL"
    width, height = bands[0].GetBlockSize()
    block = BlockShape(len(bands) if interleaved else 1, min(height, grid.height), min(width, grid.width))
    masked = bool(bands[0].GetMaskFlags() & gdal.GMF_PER_DATASET)
    data = [band for band in bands if not (masked and band.GetColorInterpretation() == gdal.GCI_AlphaBand)]
    raster = Raster(path, source, grid, block, len(data), serial=driver in HDF_DRIVERS, masked=masked)
    shared = _items(dataset)
    return [_image(raster, band, shared | _items(band), variable) for band in data]


def variable_in(subdataset: str, about: str = "") -> str:
    """What the name of a subdataset, or failing that its description, calls its variable."""
    last = re.split(r"[:/]", subdataset)[-1].strip('"')
    return re.sub(r"^\[.*?\] | \(.*\)$", "", about) if last.isdecimal() else last


def _image(raster: Raster, band: gdal.Band, items: dict[str, str], variable: str) -> Image:
    kind = np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(band.DataType))
    if kind.kind == "c":
        raise InputError(
            f'The raster "{raster.path}" holds complex numbers. Convert it to amplitudes, or leave it out.'
        )
    if raster.serial:
        # Older GDAL puts the array's path before each of its HDF5 attributes.
        own = re.sub(r"\W", "_", variable.lower())
        items |= {end: text for name, text in items.items() for end in _PACKING_ITEMS if name.endswith(f"{own}_{end}")}
    packing = declared_packing(kind, items, band.GetNoDataValue(), band.GetScale(), band.GetOffset())
    on_axis = _on_axis(items)
    stated = (moment_between(items.get(start, ""), items.get(end, "")) for start, end in _DATE_ITEMS.items())
    thematic = band.GetColorTable() is not None or items.get("layer_type") == "thematic"
    return Image(
        raster,
        band.GetBand() - 1,
        packing,
        Quantity.declared(kind, items, items.get("units", "")),
        variable=_grib_variable(items) or variable,
        description="" if "grib_element" in items else items.get("bandname") or band.GetDescription(),
        moment=on_axis or next(filter(None, stated), None),
        on_axis=on_axis is not None,
        thematic=thematic,
    )


def _items(holder: gdal.Dataset | gdal.Band) -> dict[str, str]:
    return {name.lower(): text for name, text in (holder.GetMetadata() or {}).items()}


def _grib_variable(items: dict[str, str]) -> str:
    """The element, with its level unless that is the surface."""
    level = items.get("grib_short_name", "")
    return f"{items['grib_element']} {'' if level.endswith('-SFC') else level}" if "grib_element" in items else ""


def _on_axis(items: dict[str, str]) -> Moment | None:
    """The time of a GRIB message, or of a band that came from a NetCDF."""
    with suppress(ValueError):
        if "grib_valid_time" in items:
            return TimeAxis("seconds since 1970-01-01").moment(float(items["grib_valid_time"].split()[0]))
    for name, text in items.items():
        axis = name.removeprefix("netcdf_dim_")
        if axis != name and " since " in items.get(f"{axis}#units", ""):
            with suppress(ValueError):
                return TimeAxis(items[f"{axis}#units"], items.get(f"{axis}#calendar", "")).moment(float(text))
    return None


def _check_whole(driver: str, bands: list[gdal.Band], source: str) -> None:
    """A download that broke off is refused now, and not after all the other files have been read."""
    last = bands[-1]
    if driver in _RAW_DRIVERS and not last.GetDataset().GetMetadataItem("file_compression", "ENVI"):
        check_length(source, len(bands) * last.XSize * last.YSize * gdal.GetDataTypeSize(last.DataType) // 8)
    elif driver == "GTiff" and not source.startswith("/vsi"):
        width, height = last.GetBlockSize()
        block = f"{(last.XSize - 1) // width}_{(last.YSize - 1) // height}"
        start = int(last.GetMetadataItem(f"BLOCK_OFFSET_{block}", "TIFF") or 0)
        size = int(last.GetMetadataItem(f"BLOCK_SIZE_{block}", "TIFF") or 0)
        check_length(source, start + size)


def _eos_placement(subdataset: str, width: int, height: int) -> tuple[tuple[float, ...], str] | None:
    """The geotransform and CRS of an HDF-EOS5 field on a sinusoidal or a geographic grid; None for anything else.

    GDAL does not give them for fields with spaces in their names, as VIIRS's have.
    """
    named = re.fullmatch(r'HDF5:"(?P<file>.+)":/+HDFEOS/GRIDS/(?P<grid>[^/]+)/.+', subdataset)
    if not named:
        return None
    for text in _structure(named["file"]).split("GridName=")[1:]:
        if text.split('"')[1].replace(" ", "_") == named["grid"].replace(" ", "_"):
            corners = _numbers(text, "UpperLeftPointMtrs") + _numbers(text, "LowerRightMtrs")
            radius = _numbers(text, "ProjParams")[:1]
            if len(corners) == 4 and "GCTP_GEO" in text:
                return _transform(list(map(_degrees, corners)), width, height), DEGREES
            if len(corners) == 4 and "GCTP_SNSOID" in text and any(radius):
                return _transform(corners, width, height), f"+proj=sinu +R={radius[0]} +units=m"
    return None


def _structure(path: str) -> str:
    dataset = checked(gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER, ["HDF5"]))
    root = dataset.GetRootGroup()
    if "HDFEOS INFORMATION" not in root.GetGroupNames():
        return ""
    return checked(root.OpenGroup("HDFEOS INFORMATION").OpenMDArray("StructMetadata.0")).Read()[0] or ""


def _numbers(text: str, key: str) -> list[float]:
    found = re.search(rf"{key}=\((.*?)\)", text)
    return list(map(float, re.findall(_NUMBER, found[1]))) if found else []


def _transform(corners: list[float], width: int, height: int) -> tuple[float, ...]:
    west, north, east, south = corners
    return west, (east - west) / width, 0.0, north, 0.0, (south - north) / height


def _degrees(packed: float) -> float:
    """From DDDMMMSSS, or from plain degrees, which some products write instead."""
    return packed if abs(packed) <= 360 else gdal.PackedDMSToDec(packed)
