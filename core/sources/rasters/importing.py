"""Reducing rasters to fields on regions."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import DependencyError, InputError
from ...progress import UNWATCHED, Progress
from .results import ImportedRasters
from .settings import RasterSettings


def import_rasters(
    rasters: str | Path | Iterable[str | Path],
    ids: Sequence[str],
    shapes: ArrayLike,
    crs: object = None,
    settings: RasterSettings | None = None,
    progress: Progress = UNWATCHED,
) -> ImportedRasters:
    """The mean of every series in `rasters` over each region, as monthly, yearly or static fields.

    `rasters` are files, folders or archives. `shapes` has a shapely polygon or None for each of `ids`, and `crs` is
    theirs: a code such as "EPSG:5070", WKT, or pyproj's CRS. A pixel weighs the share of it that the region covers,
    times its share under crops. It needs GDAL's Python package.

    `settings` choose masks, series and sums, and `progress` hears what was read.

    >>> import numpy as np
    >>> from osgeo import gdal, gdal_array
    >>> from cropgraph.core import SampleCounties, import_rasters
    >>> rain = gdal_array.OpenArray(np.full((8, 10), 80.0))
    >>> bool(gdal.Translate("rain_2017_07.tif", rain, outputSRS="EPSG:4269", outputBounds=(-97, 44, -87, 36)))
    True
    >>> sample = SampleCounties()
    >>> import_rasters("rain_2017_07.tif", sample.ids, sample.shapes, "EPSG:4269").fields["rain_jul_2017"][:3]
    array([80., 80., 80.])
    """
    try:
        from osgeo import gdal_array  # noqa: F401
    except ImportError as error:
        raise DependencyError(
            f"Reading rasters needs GDAL's Python package, built with numpy ({error}). Use the Python that came with "
            "QGIS, or install gdal from conda-forge."
        ) from None
    from .pipeline import run

    polygons = np.array(shapes, dtype=object)
    if polygons.shape != (len(ids),):
        raise InputError(f"There are {len(ids):,} ids and {polygons.size:,} shapes. Give one shape for each id.")
    given = [rasters] if isinstance(rasters, str | os.PathLike) else list(rasters)
    return run(given, list(map(str, ids)), polygons, _as_text(crs), settings or RasterSettings(), progress)


def _as_text(crs: object) -> str:
    if hasattr(crs, "to_wkt"):
        return crs.to_wkt()
    return f"EPSG:{crs}" if isinstance(crs, int) else str(crs or "")
