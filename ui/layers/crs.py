"""Coordinate systems that still work after the thread that made them has ended, and transforms that work or raise.

QGIS caches each CRS, and all copies share one PROJ object. When a thread ends, QGIS frees that object in every cached
CRS that the thread made. The copies still call themselves valid, but have no WKT and transform nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from ...core.errors import InputError
from ..i18n import tr


@contextmanager
def keeping_crs_alive() -> Iterator[None]:
    """Takes the inputs' CRS out of QGIS's cache before a run and the outputs' after it, so that none is freed."""
    QgsCoordinateReferenceSystem.invalidateCache()
    try:
        yield
    finally:
        QgsCoordinateReferenceSystem.invalidateCache()


def working_crs(crs: QgsCoordinateReferenceSystem, layer: str) -> QgsCoordinateReferenceSystem:
    """The CRS itself or, if it was freed, one made again from its code."""
    if not _was_freed(crs):
        return crs
    QgsCoordinateReferenceSystem.invalidateCache()
    again = QgsCoordinateReferenceSystem(crs.authid())
    if not again.isValid():
        message = tr(
            'QGIS has lost the definition of the CRS of "{}". Assign the CRS again in the layer\'s properties.'
        )
        raise InputError(message.format(layer))
    again.setCoordinateEpoch(crs.coordinateEpoch())
    return again


def is_on_earth(crs: QgsCoordinateReferenceSystem) -> bool:
    """Whether the CRS places things on the Earth. A missing or a local one does not."""
    return crs.isValid() and crs.type() != Qgis.CrsType.Engineering


class Reprojection:
    """Transforms the geometries of `layer`. Where either CRS is not on the Earth, they stay as they are."""

    def __init__(
        self,
        source: QgsCoordinateReferenceSystem,
        target: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
        layer: str,
    ) -> None:
        source, target = working_crs(source, layer), working_crs(target, layer)
        self._layer = layer
        self._crs_name = source.userFriendlyIdentifier()
        self._transform: QgsCoordinateTransform | None = None
        if not (is_on_earth(source) and is_on_earth(target)):
            return
        self._transform = QgsCoordinateTransform(source, target, context)
        if not self._transform.isValid() or _was_freed(self._transform.sourceCrs(), self._transform.destinationCrs()):
            # Transforms are cached by the codes of their CRS, so this one may have been made of a freed one.
            QgsCoordinateTransform.invalidateCache()
            self._transform = QgsCoordinateTransform(source, target, context)
        if not self._transform.isValid():
            message = tr(
                'QGIS cannot transform "{}" from its CRS, {}. Assign the CRS that it was made in, or reproject it.'
            )
            raise InputError(message.format(layer, self._crs_name))

    def moved(self, geometry: QgsGeometry) -> QgsGeometry:
        """A copy in the target CRS."""
        moved = QgsGeometry(geometry)
        if self._transform is None or moved.isEmpty():
            return moved
        try:
            moved.transform(self._transform)
        except QgsCsException:
            fits = False
        else:
            # Of many points, those that fail become infinite without an exception.
            fits = math.isfinite(moved.length())
        if not fits:
            message = tr('The coordinates of "{}" do not fit its CRS, {}. Assign the CRS that they were made in.')
            raise InputError(message.format(self._layer, self._crs_name))
        return moved


def _was_freed(*systems: QgsCoordinateReferenceSystem) -> bool:
    # QGIS keeps no copy of this variant, so it asks PROJ each time.
    return any(crs.isValid() and not crs.toWkt(Qgis.CrsWktVariant.Wkt2_2019Simplified) for crs in systems)
