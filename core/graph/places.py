"""Where regions lie and how far apart, in kilometres, whatever their coordinates are in."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely
from pyproj import Geod

from ..arrays import Floats, Ints
from ..errors import InputError
from ..progress import UNWATCHED
from ..reprs import short_repr

# A projection whose scale is within this share of the truth serves as a plane.
SCALE_TOLERANCE = 0.05
# No land lies within this many degrees of 0°, 0°, while made-up grids begin there.
OPEN_SEA = 4.0
EARTH_RADIUS_KM = 6371.0088


class _Unstated(int):
    """False, but known not to come from the caller."""

    def __repr__(self) -> str:
        return "False"


UNSTATED: Any = _Unstated()


def geometry_and_crs(given: Any) -> tuple[Any, pyproj.CRS | None]:
    """The geometries of a GeoDataFrame or GeoSeries, and its CRS if that is on a globe. Anything else has none."""
    crs = getattr(given, "crs", None)
    crs = None if crs is None else pyproj.CRS.from_user_input(crs)
    return getattr(given, "geometry", given), crs if crs and (crs.is_geographic or crs.is_projected) else None


def fit_the_globe(xy: Floats) -> bool:
    """Whether the points can be degrees. Longitudes may run on past 180°, to keep a layer in one piece."""
    return bool((np.abs(xy) <= (540, 90)).all())


def look_like_degrees(xy: Floats) -> bool:
    return len(xy) > 0 and fit_the_globe(xy) and bool(np.abs(xy).max(axis=1).min() > OPEN_SEA)


@dataclass(frozen=True)
class Projection:
    crs: pyproj.CRS

    @property
    def metres_per_unit(self) -> float:
        return self.crs.axis_info[0].unit_conversion_factor

    def to_degrees(self, xy: Floats) -> Floats:
        return np.column_stack(pyproj.Proj(self.crs)(xy[:, 0], xy[:, 1], inverse=True))

    def distorts(self, xy: Floats) -> bool:
        """Whether distances on the map are untrue at any of these points, as Web Mercator's are."""
        degrees = self.to_degrees(xy)
        factors = pyproj.Proj(self.crs).get_factors(*degrees.T)
        scales = np.array([factors.meridional_scale, factors.parallel_scale])
        return not (np.abs(scales - 1) <= SCALE_TOLERANCE).all()


@dataclass(frozen=True, eq=False)
class Places:
    """One point a region. `xy` is (regions, 2): longitude and latitude if `geographic`, else planar kilometres.

    A GeoSeries or GeoDataFrame with a CRS serves as `xy` too, and gives its centroids in longitude and latitude.
    `shapes` are the regions' polygons, if the points were made from `Outlines`. They tell of changed boundaries.
    """

    xy: Floats
    geographic: bool = UNSTATED
    shapes: np.ndarray | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        given, crs = geometry_and_crs(self.xy)
        if hasattr(given, "geom_type"):
            given = shapely.get_coordinates(shapely.centroid(np.array(given, dtype=object)))
        xy = np.asarray(given, dtype=float)
        if xy.shape != (len(self.xy), 2):
            raise InputError(f"Each of the {len(self.xy)} places needs an x and a y, but their shape is {xy.shape}.")
        if crs is not None and crs.is_projected:
            xy = Projection(crs).to_degrees(xy)
        geographic = bool(self.geographic) or crs is not None
        if geographic and not fit_the_globe(xy):
            raise InputError("The places are not longitudes and latitudes. Give those, longitude first, or kilometres.")
        if not geographic and self.geographic is UNSTATED and look_like_degrees(xy):
            UNWATCHED.warn(
                "The places are taken as kilometres, but look like longitude and latitude. Say which they are, with "
                "geographic=True or geographic=False."
            )
        object.__setattr__(self, "xy", xy)
        object.__setattr__(self, "geographic", geographic)

    def cartesian(self) -> Floats:
        """(regions, 3) kilometres from the Earth's centre, fit for a k-d tree. Planar points get z = 0."""
        if not self.geographic:
            return np.column_stack([self.xy, np.zeros(len(self.xy))])
        lon, lat = np.radians(self.xy).T
        return EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def centre(self) -> tuple[float, float]:
        """The middle of the points, in their own coordinates. Right across 180° too."""
        x, y, z = self.cartesian().mean(axis=0)
        if not self.geographic:
            return float(x), float(y)
        return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))

    def planar(self, origin: tuple[float, float] | None = None) -> Floats:
        """(regions, 2) kilometres east and north of `origin` (by default the centre), azimuthal equidistant."""
        origin = origin or self.centre()
        if not self.geographic:
            return self.xy - np.array(origin)
        if origin not in self._bearings:
            self._bearings[origin] = _geodesics(np.broadcast_to(np.array(origin), self.xy.shape), self.xy)
        azimuth, metres = self._bearings[origin]
        return np.column_stack([np.sin(azimuth), np.cos(azimuth)]) * metres[:, None] / 1000

    @cached_property
    def _bearings(self) -> dict[tuple[float, float], tuple[Floats, Floats]]:
        """The azimuths and metres from each origin so far. A forecast asks for the same ones in every year."""
        return {}

    def distances(self, first: Ints, second: Ints) -> Floats:
        """Kilometres between pairs of points, given by position."""
        if not self.geographic:
            return np.linalg.norm(self.xy[first] - self.xy[second], axis=1)
        return _geodesics(self.xy[first], self.xy[second])[1] / 1000


def _geodesics(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    azimuth, _, metres = Geod(ellps="WGS84").inv(start[:, 0], start[:, 1], end[:, 0], end[:, 1])
    return np.radians(np.atleast_1d(azimuth)), np.atleast_1d(metres)
