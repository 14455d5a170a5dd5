"""Regions' polygons, made fit for geometry: flat, valid and in one piece across 180°."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats
from ..errors import InputError
from .places import EARTH_RADIUS_KM, Places

Shapes = NDArray[np.object_]

METRES_PER_DEGREE = 1000 * EARTH_RADIUS_KM * np.pi / 180
# A layer is cut open elsewhere than at 180° only where this many degrees of longitude hold no vertex.
EMPTY_LONGITUDES = 30


@dataclass(frozen=True, eq=False)
class Outlines:
    """Valid 2D polygons in their own coordinates, and where their centroids lie. Make one with `from_shapes`."""

    shapes: Shapes
    places: Places
    metres_per_unit: float = 1.0

    @classmethod
    def from_shapes(
        cls,
        shapes: ArrayLike,
        geographic: bool = False,
        metres_per_unit: float = 1.0,
        to_degrees: Callable[[Floats], Floats] | None = None,
    ) -> Outlines:
        """Outlines from shapely polygons, which are left untouched.

        Coordinates are longitude and latitude if `geographic`, else planar. For a projected layer, `to_degrees`
        turns (n, 2) coordinates into longitude and latitude, so that distances are true whatever the projection.
        """
        polygons = np.array(shapes, dtype=object)
        if not np.isin(shapely.get_type_id(polygons), (3, 6)).all() or shapely.is_empty(polygons).any():
            raise InputError("Every region needs a polygon that is not empty. Leave out the others.")
        if not np.isfinite(shapely.bounds(polygons)).all():
            raise InputError("Some coordinates are infinite, as a failed reprojection leaves them. Reproject again.")
        if geographic:
            polygons = _unwrapped(polygons)
        polygons = _repaired(polygons)
        centres = centroids(polygons)
        if to_degrees is not None:
            centres = to_degrees(centres)
        on_globe = geographic or to_degrees is not None
        if not np.isfinite(centres).all() or (on_globe and np.abs(centres[:, 1]).max(initial=0) > 90):
            raise InputError("The coordinates do not fit the CRS. Assign the CRS that they were made in.")
        places = Places(centres, True) if on_globe else Places(centres * metres_per_unit / 1000)
        return cls(polygons, places, METRES_PER_DEGREE if geographic else metres_per_unit)

    def typical_width(self) -> float:
        """The square root of the median area, in the shapes' units."""
        return float(np.sqrt(np.median(shapely.area(self.shapes))))


def centroids(shapes: Shapes) -> Floats:
    """An (n, 2) array, in the shapes' own coordinates."""
    return shapely.get_coordinates(shapely.centroid(shapes))


def _unwrapped(shapes: Shapes) -> Shapes:
    bounds = shapely.bounds(shapes)
    if not len(shapes) or bounds[:, 2].max() - bounds[:, 0].min() <= 180:
        return shapes
    longitudes = np.unique(shapely.get_coordinates(shapes)[:, 0])
    gaps = np.diff(longitudes)
    if gaps.max() <= max(EMPTY_LONGITUDES, 360 - (longitudes[-1] - longitudes[0])):
        return shapes
    west = longitudes[gaps.argmax()]
    return shapely.transform(shapes, lambda xy: xy + np.outer(xy[:, 0] <= west, [360, 0]))


def _repaired(shapes: Shapes) -> Shapes:
    broken = np.flatnonzero(~shapely.is_valid(shapes))
    # Buffering by zero drops the stray lines of a repair; a polygon with no area at all stays as it was.
    mended = shapely.buffer(shapely.make_valid(shapely.force_2d(shapes[broken])), 0)
    shapes[broken] = np.where(shapely.is_empty(mended), shapes[broken], mended)
    return shapes
