"""Between QGIS geometries and shapely's."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from pyproj import Geod
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsLineString,
    QgsUnitTypes,
)

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.graph.outlines import Outlines, Shapes
from ...core.progress import Progress
from ..i18n import tr
from .crs import Reprojection, is_on_earth

# With no datum, so that PROJ never tries to download a grid for a shift that changes no distance.
_DEGREES = "PROJ:+proj=longlat +ellps=WGS84 +no_defs"
_FLAT_POLYGONS = (Qgis.WkbType.Polygon, Qgis.WkbType.MultiPolygon)


def polygons_of(features: Sequence[QgsFeature], progress: Progress) -> Shapes:
    """Flat, straight-edged copies; None where a feature has no polygon."""
    shapes = np.empty(len(features), dtype=object)
    for start, _ in progress.each(range(0, len(features), 5_000)):
        batch = [_flat_wkb(feature.geometry()) for feature in features[start : start + 5_000]]
        shapes[start : start + 5_000] = shapely.from_wkb(batch, on_invalid="ignore")
    for at in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        # Shapely refuses rings that are not closed; QGIS mends them.
        if not features[at].geometry().isEmpty():
            shapes[at] = shapely.from_wkb(_flat_wkb(features[at].geometry().makeValid()), on_invalid="ignore")
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    return shapes


def _flat_wkb(geometry: QgsGeometry) -> bytes | None:
    if geometry.wkbType() not in _FLAT_POLYGONS:
        if geometry.isEmpty():
            return None
        flat = geometry.constGet().segmentize()
        flat.dropZValue()
        flat.dropMValue()
        geometry = QgsGeometry(flat)
        geometry.convertGeometryCollectionToSubclass(Qgis.GeometryType.Polygon)
        if geometry.wkbType() not in _FLAT_POLYGONS:
            return None
    return geometry.asWkb().data()


def outlines_of(
    shapes: Shapes,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
    layer: str,
    progress: Progress,
) -> Outlines:
    on_earth = is_on_earth(crs)
    if not on_earth:
        progress.warn(tr('"{}" has no CRS on the Earth, so its coordinates are taken as planar metres.').format(layer))
    to_degrees = _to_degrees(crs, context, layer) if on_earth else None
    metres = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), Qgis.DistanceUnit.Meters) if on_earth else 1.0
    try:
        if on_earth and crs.isGeographic():
            return Outlines.from_shapes(shapes, geographic=True)
        return Outlines.from_shapes(shapes, False, metres, to_degrees)
    except InputError as error:
        raise InputError(tr('The layer "{}": {}').format(layer, error)) from error


def areas_of(
    shapes: Shapes, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext, layer: str
) -> list[float]:
    """The areas on the ellipsoid, as a projection such as Web Mercator would favour the north."""
    if not is_on_earth(crs):
        return shapely.area(shapes).tolist()
    in_degrees = shapes if crs.isGeographic() else shapely.transform(shapes, _to_degrees(crs, context, layer))
    ellipsoid = Geod(ellps="WGS84")
    # A ring's area has the sign of its turn, so all must turn alike.
    return [abs(ellipsoid.geometry_area_perimeter(shape)[0]) for shape in shapely.normalize(in_degrees)]


def _to_degrees(
    crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext, layer: str
) -> Callable[[Floats], Floats]:
    # QGIS transforms, and not pyproj, whose Transformer crashes in Processing's worker threads.
    reprojection = Reprojection(crs, QgsCoordinateReferenceSystem(_DEGREES), context, layer)

    def to_degrees(xy: Floats) -> Floats:
        moved = reprojection.moved(QgsGeometry(QgsLineString(*xy.T.tolist())))
        # After the byte order, the type and the count, a line's WKB holds its coordinates.
        return np.frombuffer(moved.asWkb().data(), offset=9).reshape(-1, 2).copy()

    return to_degrees


def geometry_of(shape: shapely.Geometry) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(shape.wkb)
    return geometry


def multipolygon_of(shape: shapely.Geometry) -> QgsGeometry:
    """The shape as a QGIS multipolygon."""
    geometry = geometry_of(shape)
    geometry.convertToMultiType()
    return geometry
