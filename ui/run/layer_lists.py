"""Parameters that take layers or paths: lists of them, and single rasters.

QGIS would load each path as a layer to check it, which can take longer than the work itself. It would also refuse a
damaged file without naming it. So paths are passed on as they are.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
)

from ...core.errors import InputError
from ..i18n import tr
from ..layers.crs import working_crs
from .job import Job
from .parameters import Parameter, explained


class _LayersOrPaths(QgsProcessingParameterMultipleLayers):
    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return True


def layers_or_paths(name: str, label: str, help_text: str, kind: Qgis.ProcessingSourceType) -> Parameter:
    """An optional list."""
    return explained(_LayersOrPaths(name, label, kind, optional=True), help_text)


def listed(job: Job, name: str) -> list[QgsMapLayer | str]:
    """Each entry as a layer if that is loaded already, and else as text. Call it on the layers' own thread."""
    entries = _entries(job.parameters.get(name), job.context) if job.has(name) else ()
    return [entry if isinstance(entry, QgsMapLayer) else _loaded(entry, job.context) for entry in entries]


def _entries(value: Any, context: QgsProcessingContext) -> Iterator[QgsMapLayer | str]:
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        yield from _entries(value.sink, context)
    elif isinstance(value, QgsProperty):
        yield from _entries(value.value(context.expressionContext())[0], context)
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from _entries(entry, context)
    elif isinstance(value, str) and ";" in value and not os.path.lexists(value):
        # The batch dialog joins a list so.
        yield from filter(None, value.split(";"))
    elif isinstance(value, QgsMapLayer):
        yield value
    elif isinstance(value, str | PurePath) and value:
        yield str(value)


def _loaded(text: str, context: QgsProcessingContext) -> QgsMapLayer | str:
    """By its id, name or source."""
    layer = QgsProcessingUtils.mapLayerFromString(text, context, False)
    return text if layer is None else layer


class _RasterParameter(QgsProcessingParameterRasterLayer):
    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return True


def rasters(name: str, label: str, help_text: str) -> Parameter:
    """An optional list."""
    return layers_or_paths(name, label, help_text, Qgis.ProcessingSourceType.Raster)


def raster(name: str, label: str, help_text: str) -> Parameter:
    """An optional single one."""
    return explained(_RasterParameter(name, label, optional=True), help_text)


def raster_sources(job: Job, name: str) -> dict[str, str]:
    """What GDAL is to open, each with the CRS that the user gave its layer, or none. Call it on the layers' thread."""
    sources = {}
    for layer in listed(job, name):
        if isinstance(layer, str):
            sources[layer] = ""
        elif isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal":
            crs = working_crs(layer.crs(), layer.name())
            is_assigned = crs.isValid() and crs != layer.dataProvider().crs()
            wkt = crs.toWkt(Qgis.CrsWktVariant.PreferredGdal) if is_assigned else ""
            sources[layer.source().partition("|")[0]] = wkt
        else:
            message = tr('The layer "{}" is not a raster file. Export it as a GeoTIFF, and choose that.')
            raise InputError(message.format(layer.name()))
    return sources
