"""Mistakes in a dialog that can be told before any feature is read."""

from __future__ import annotations

from qgis.core import Qgis, QgsProcessingParameterFeatureSink, QgsProcessingParameterField, QgsWkbTypes

from ...core.errors import InputError
from ..i18n import tr
from ..layers.field_names import field_named
from ..save.places import FileOrTable, Place, is_scratch, place_of_layer, place_of_sink
from ..save.sources import files_of
from ..save.staging import check_replaceable
from ..save.swapping import database_tables
from .inputs import LAYERS, places_read
from .job import Job
from .parameters import Parameter, is_optional


def check_inputs(job: Job) -> None:
    """Refuse a missing parameter, an unknown field, or a layer of the wrong kind."""
    for definition in job.algorithm.parameterDefinitions():
        name = definition.name()
        if not job.has(name):
            if not (is_optional(definition) or definition.isDestination() or definition.defaultValue() is not None):
                raise InputError(tr('"{}" ({}) is needed. Choose it.').format(definition.description(), name))
        elif isinstance(definition, QgsProcessingParameterField):
            job.fields(name)
        elif isinstance(definition, LAYERS):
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


def checked_destinations(job: Job) -> list[Place]:
    """Where the outputs go. Each must be writable, and must replace no archive, no input and no other output."""
    given = [definition for definition in job.algorithm.parameterDefinitions() if job.has(definition.name())]
    outputs = [(each, place) for each in given if each.isDestination() and (place := _place_of_output(job, each))]
    files = [place.path for _, place in outputs if isinstance(place, FileOrTable)]
    for definition, place in outputs:
        if isinstance(place, FileOrTable):
            check_replaceable(place.path)
            _check_database(definition, place)
    # Listing the inputs can take long, and what is not there yet is none of them.
    may_replace = len(files) < len(outputs) or any(map(files_of, files))
    inputs = [each for each in given if may_replace and not each.isDestination()]
    used = [(each, place) for each in inputs for place in places_read(job, each, {file.stem for file in files})]
    for definition, place in outputs:
        replaced = [(user, held) for user, held in used if place.overlaps(held)]
        if replaced and not _is_whole_copy(job, definition.name(), replaced):
            message = tr('"{}" would replace "{}", which "{}" also uses. Choose another file, or use Write back.')
            name = place.path.name if isinstance(place, FileOrTable) and not place.table else place.table
            raise InputError(message.format(definition.description(), name, replaced[0][0].description()))
        used.append((definition, place))
    return [place for _, place in outputs]


def _place_of_output(job: Job, definition: Parameter) -> Place | None:
    uri = job.given_text(definition.name())
    if isinstance(definition, QgsProcessingParameterFeatureSink):
        return place_of_sink(uri)
    return None if is_scratch(uri) else FileOrTable(job.final_path(definition.name()))


def _check_database(definition: Parameter, place: FileOrTable) -> None:
    """An output may replace one table of a database, unless that is an archive. ARCHIVE itself only adds to it."""
    tables = [] if definition.name() == "ARCHIVE" else database_tables(place.path)
    if "cropgraph_archive" in tables:
        message = tr('"{}" would go into "{}", which is an archive of issues. Choose another file.')
    elif (tables or place.path.is_dir()) and not place.table:
        message = tr('"{}" would replace the database "{}", with all its tables. Choose another file.')
    else:
        return
    raise InputError(message.format(definition.description(), place.path.name))


def _is_whole_copy(job: Job, name: str, replaced: list[tuple[Parameter, Place]]) -> bool:
    """Whether the output is a full copy of the input, which may replace the input's table if it names that."""
    if name != "OUTPUT" or not job.offers("WRITE_BACK") or job.flag("WRITE_BACK") or job.is_selection("INPUT"):
        return False
    layer = job.layer("INPUT")
    place = place_of_sink(job.given_text(name))
    is_named = place is not None and place.table and place.is_named
    if not is_named or layer is None or layer.subsetString():
        return False
    return replaced == [(job.algorithm.parameterDefinition("INPUT"), place_of_layer(layer))]
