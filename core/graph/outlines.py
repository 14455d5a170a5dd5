"""Regions' polygons, made fit for geometry: flat, valid and in one piece across 180°."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats
from ..errors import InputError
from ..progress import UNWATCHED
from ..reprs import short_repr
from .places import EARTH_RADIUS_KM, UNSTATED, Places, Projection, fit_the_globe, geometry_and_crs, look_like_degrees

Shapes = NDArray[np.object_]

METRES_PER_DEGREE = 1000 * EARTH_RADIUS_KM * np.pi / 180
# A layer is cut open elsewhere than at 180° only where this many degrees of longitude hold no vertex.
EMPTY_LONGITUDES = 30
# No region is so few metres wide, and few are so many degrees.
WIDEST_IN_DEGREES = 20


@dataclass(frozen=True, eq=False)
class Outlines:
    """Regions' polygons, fit for building a graph. Make one with `from_shapes`.

    `shapes` are valid 2D polygons in their own coordinates, of which one unit is `metres_per_unit`. `places` are where
    their centroids lie.
    """

    shapes: Shapes
    places: Places
    metres_per_unit: float = 1.0

    __repr__ = short_repr

    @classmethod
    def from_shapes(
        cls,
        shapes: ArrayLike,
        geographic: bool = UNSTATED,
        metres_per_unit: float = 1.0,
        to_degrees: Callable[[Floats], Floats] | None = None,
    ) -> Outlines:
        """Outlines from `shapes`, which are left untouched: shapely polygons, a GeoSeries or a GeoDataFrame.

        Coordinates are longitude and latitude if `geographic`, else planar, in units of `metres_per_unit`. For a
        projected layer, `to_degrees` turns (n, 2) coordinates into longitude and latitude, so that distances are true
        whatever the projection. What is not given is taken from the CRS. With no CRS either, coordinates that can
        only be degrees are taken so, with a warning.
        """
        shapes, crs = geometry_and_crs(shapes)
        polygons = np.array(shapes, dtype=object)
        if polygons.ndim != 1 or not shapely.is_valid_input(polygons).all():
            raise InputError("The shapes must be a list of shapely polygons, a GeoSeries or a GeoDataFrame.")
        if not np.isin(shapely.get_type_id(polygons), (3, 6)).all() or shapely.is_empty(polygons).any():
            raise InputError("Every region needs a polygon that is not empty. Leave out the others.")
        if not np.isfinite(shapely.bounds(polygons)).all():
            raise InputError("Some coordinates are infinite, as a failed reprojection leaves them. Reproject again.")
        has_own_scale = metres_per_unit != 1 or to_degrees is not None
        if crs is not None:
            if geographic is not UNSTATED and geographic != crs.is_geographic:
                raise InputError(f"geographic={geographic} contradicts the shapes' CRS, {crs.name}. Leave it out.")
            geographic = crs.is_geographic
            if not (geographic or has_own_scale):
                projection = Projection(crs)
                metres_per_unit = projection.metres_per_unit
                to_degrees = projection.to_degrees if projection.distorts(centroids(polygons)) else None
        elif geographic is UNSTATED and not has_own_scale and _are_in_degrees(polygons):
            UNWATCHED.warn(
                "The shapes' coordinates look like longitude and latitude, and are taken so. Say which they are, with "
                "geographic=True or geographic=False."
            )
            geographic = True
        if geographic:
            polygons = _unwrapped(polygons)
        polygons = _repaired(polygons)
        centres = centroids(polygons)
        if to_degrees is not None:
            centres = to_degrees(centres)
        on_globe = geographic or to_degrees is not None
        if not np.isfinite(centres).all() or (on_globe and not fit_the_globe(centres)):
            raise InputError("The coordinates do not fit the CRS. Assign the CRS that they were made in.")
        places = Places(centres if on_globe else centres * metres_per_unit / 1000, bool(on_globe), polygons)
        return cls(polygons, places, METRES_PER_DEGREE if geographic else metres_per_unit)

    def typical_width(self) -> float:
        """The square root of the median area, in the shapes' units."""
        return float(np.sqrt(np.median(shapely.area(self.shapes))))


def centroids(shapes: Shapes) -> Floats:
    """An (n, 2) array, in the shapes' own coordinates."""
    return shapely.get_coordinates(shapely.centroid(shapes))


def _are_in_degrees(shapes: Shapes) -> bool:
    corners = shapely.bounds(shapes).reshape(-1, 2)
    return look_like_degrees(corners) and bool(np.median(shapely.area(shapes)) < WIDEST_IN_DEGREES**2)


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
