"""Where an output layer goes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsFeatureSink, QgsFields


@dataclass(frozen=True)
class Destination:
    """`uri` is as the user gave it. `open` takes fields, geometry type, CRS and GDAL's layer options."""

    uri: str
    open: Callable[[QgsFields, Qgis.WkbType, QgsCoordinateReferenceSystem, list[str]], tuple[QgsFeatureSink, str]]
