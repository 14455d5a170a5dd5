"""Where regions lie, and how far apart, in kilometres whatever the layer's CRS was."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyproj import Geod

from ..arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, eq=False)
class Places:
    """One point a region: longitude and latitude in degrees if `geographic`, else planar kilometres."""

    xy: Floats
    geographic: bool = False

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
        azimuth, metres = _geodesics(np.broadcast_to(np.array(origin), self.xy.shape), self.xy)
        return np.column_stack([np.sin(azimuth), np.cos(azimuth)]) * metres[:, None] / 1000

    def distances(self, first: Ints, second: Ints) -> Floats:
        """Kilometres between pairs of points, given by position."""
        if not self.geographic:
            return np.linalg.norm(self.xy[first] - self.xy[second], axis=1)
        return _geodesics(self.xy[first], self.xy[second])[1] / 1000


def _geodesics(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    azimuth, _, metres = Geod(ellps="WGS84").inv(start[:, 0], start[:, 1], end[:, 0], end[:, 1])
    return np.radians(np.atleast_1d(azimuth)), np.atleast_1d(metres)
