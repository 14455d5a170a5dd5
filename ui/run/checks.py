"""Mistakes in a dialog that can be told before any feature is read."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    Qgis,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterVectorLayer,
    QgsWkbTypes,
)

from ...core.errors import InputError
from ..i18n import tr
from ..layers.field_names import field_named
from ..save.destination import FileOrTable, is_scratch
from ..save.output_files import check_replaceable
from .job import Job
from .observations import places_of
from .parameters import is_optional

_LAYERS = (QgsProcessingParameterFeatureSource, QgsProcessingParameterVectorLayer)


def check_inputs(job: Job) -> None:
    """What holds for every algorithm."""
    for definition in job.algorithm.parameterDefinitions():
        name = definition.name()
        if not job.has(name):
            if not (is_optional(definition) or definition.isDestination() or definition.defaultValue() is not None):
                raise InputError(tr('"{}" ({}) is needed. Choose it.').format(definition.description(), name))
        elif isinstance(definition, QgsProcessingParameterField):
            job.fields(name)
        elif isinstance(definition, _LAYERS):
            # Opened here, on the layer's own thread, a source is safe to read from a worker.
            job.source(name)
            if int(Qgis.ProcessingSourceType.VectorPolygon) in definition.dataTypes():
                _check_polygons(job, name)
    if job.has_offered("YEAR_FIELD") and not job.has("ID_FIELD"):
        raise InputError(tr("With a year field, the id field must say which features are one region. Choose it."))
    if job.has_offered("GRAPH"):
        for field in ("from_id", "to_id", "weight"):
            field_named(job.source("GRAPH").fields(), field, job.source("GRAPH").sourceName())


def _check_polygons(job: Job, name: str) -> None:
    source = job.source(name)
    if QgsWkbTypes.geometryType(source.wkbType()) not in (Qgis.GeometryType.Polygon, Qgis.GeometryType.Unknown):
        message = tr(
            'The layer "{}" does not hold polygons ({}). Choose the regions\' outlines, or make Voronoi polygons.'
        )
        raise InputError(message.format(source.sourceName(), QgsWkbTypes.displayString(source.wkbType())))


def checked_destinations(job: Job) -> list[FileOrTable]:
    """The outputs that go to a disk. Each must be writable, and must replace no input and no other output."""
    given = [definition for definition in job.algorithm.parameterDefinitions() if job.has(definition.name())]
    used: dict[str, FileOrTable | None] = {}
    for definition in given:
        if isinstance(definition, _LAYERS) and (layer := job.layer(definition.name())) is not None:
            used[definition.name()] = FileOrTable.of_layer(layer)
        elif isinstance(definition, QgsProcessingParameterFile):
            used[definition.name()] = FileOrTable(Path(job.given_text(definition.name())))
        elif definition.name() == "OBSERVATIONS" and not definition.isDestination():
            used |= {f"OBSERVATIONS {at}": place for at, place in enumerate(places_of(job))}
    places = []
    for definition in given:
        name = definition.name()
        if not definition.isDestination() or is_scratch(uri := job.given_text(name)):
            continue
        is_sink = isinstance(definition, QgsProcessingParameterFeatureSink)
        place = FileOrTable.of_sink(uri) if is_sink else FileOrTable(job.final_path(name))
        if place is None:
            continue
        check_replaceable(place.path)
        replaced = [other for other, held in used.items() if held and held.overlaps(place)]
        if replaced and not (replaced == ["INPUT"] and place.table and _is_whole_copy(job, name)):
            message = tr('"{}" would replace "{}", which this run also uses. Choose another file, or use Write back.')
            raise InputError(message.format(definition.description(), place.table or place.path.name))
        used[name] = place
        places.append(place)
    return places


def _is_whole_copy(job: Job, name: str) -> bool:
    """Such an output has all that the input has, so it may take the place of the input's table."""
    is_copy = name == "OUTPUT" and job.offers("WRITE_BACK") and not job.flag("WRITE_BACK")
    if not is_copy or job.is_selection("INPUT"):
        return False
    layer = job.layer("INPUT")
    return not (layer and layer.subsetString())
