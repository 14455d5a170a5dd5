"""From a job's parameters to what core works on. This imports the heavy libraries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsProcessingFeatureSource

from ...core.arrays import Floats
from ...core.data.guessing import guess_id_field, guess_name_field
from ...core.data.panel import Panel
from ...core.data.result_names import valid_series
from ...core.errors import InputError, first_few
from ...core.graph.build import build_graph
from ...core.graph.graph import Graph
from ...core.graph.settings import GraphSettings
from ...core.noise.settings import Method
from ...core.noise.weights import paired, precisions_of, renamed
from ...core.progress import Progress
from ..i18n import tr
from ..layers.edges import read_graph
from ..layers.regions import RegionLayer, valid_shares
from ..layers.rows import Rows, check_unique
from .job import Job
from .shared import noise_settings, weights_are_errors


def read_regions(
    job: Job,
    progress: Progress,
    id_field: str = "",
    source: QgsProcessingFeatureSource | None = None,
    stamps: bool = True,
    fewest: int = 2,
) -> RegionLayer:
    """The input by its id field, unless another `source` or `id_field` is given. The rest is as in `RegionLayer`."""
    return RegionLayer(
        Rows(job.source("INPUT") if source is None else source, progress.part(0, 0.6)),
        id_field or job.field("ID_FIELD"),
        job.field("YEAR_FIELD"),
        job.optional_real("NO_DATA") if job.offers("NO_DATA") else None,
        job.context.transformContext(),
        progress.part(0.6, 1),
        stamps,
        fewest,
    )


def graph_of(
    job: Job,
    layer: RegionLayer,
    similarity: dict[str, Floats],
    progress: Progress,
    settings: GraphSettings | None = None,
) -> Graph:
    """The graph that was given, or else one built now."""
    if job.has_offered("GRAPH"):
        return read_graph(job.source("GRAPH"), layer, job.context.transformContext(), progress)
    return build_graph(layer.ids, layer.outlines, similarity, settings, progress).graph


@dataclass(frozen=True, eq=False)
class NoisyFields:
    """Exactly the chosen fields, and what helps to denoise them. `covariates` are the other similarity fields."""

    layer: RegionLayer
    panel: Panel
    graph: Graph
    covariates: dict[str, Floats]
    weights: Panel | None


def read_noisy(job: Job, own_fields: Mapping[str, str], progress: Progress) -> NoisyFields:
    fields = job.fields("FIELDS")
    layer = read_regions(job, progress.part(0, 0.6))
    # Before the fields themselves, as the layer remembers where it last read each variable from.
    offered = _offered_weights(job, layer, fields, own_fields)
    panel = layer.exactly(fields)
    if not panel.held_in():
        message = tr('Every value of {} in "{}" is NULL or no-data. Choose fields that hold numbers.')
        raise InputError(message.format(first_few(fields), layer.rows.name))
    weights = None if offered is None else _paired_weights(job, panel, offered)
    similarity = layer.static(job.fields("SIMILARITY_FIELDS"))
    graph = graph_of(job, layer, similarity, progress.part(0.6, 1))
    covariates = {name: values for name, values in similarity.items() if name not in fields}
    return NoisyFields(layer, panel, graph, covariates, weights)


def warn_of_empty(noisy: NoisyFields, result: Panel, progress: Progress) -> None:
    """Name the fields and years with no value, and say whether `result`, by calendar year, has filled them."""
    empty = _empty_columns(noisy, noisy.panel)
    left = _empty_columns(noisy, result)
    if filled := [name for name in empty if name not in left]:
        message = tr('{} of "{}" holds no value, so it was filled from the months around it and the other years.')
        progress.warn(message.format(first_few(filled), noisy.layer.rows.name))
    if left:
        message = tr('{} of "{}" holds no value, so its results are NULL.')
        progress.warn(message.format(first_few(left), noisy.layer.rows.name))


def _empty_columns(noisy: NoisyFields, panel: Panel) -> list[str]:
    empty = [name for name, values in noisy.layer.fields_of(panel) if np.isnan(values).all()]
    for name in panel.series if noisy.layer.stacked else ():
        empty += [f"{name} {year}" for year in sorted(set(noisy.panel.years) - set(panel.years_of(name)))]
    return empty


def _offered_weights(
    job: Job, layer: RegionLayer, fields: Sequence[str], own_fields: Mapping[str, str]
) -> Panel | None:
    """The chosen weight fields or, if none is chosen, the valid shares that Import rasters wrote."""
    settings = noise_settings(job)
    is_chosen = job.has_offered("WEIGHT_FIELDS")
    if settings.mu is not None or settings.method != Method.AUTOMATIC:
        if is_chosen:
            job.progress.warn(tr("Only Automatic, with μ left empty, takes weights. They were not used."))
        return None
    if is_chosen:
        offered = layer.whole_series(job.fields("WEIGHT_FIELDS"))
        return precisions_of(offered) if weights_are_errors(job) else offered
    shares = valid_shares(layer, layer.catalogue.variables(fields), own_fields)
    return layer.panel(shares, {}) if shares else None


def _paired_weights(job: Job, panel: Panel, offered: Panel) -> Panel | None:
    if job.has_offered("WEIGHT_FIELDS"):
        pairs = paired(panel, offered)
        if unused := [name for name in (*offered.series, *offered.static) if name not in pairs.values()]:
            message = tr("{} weighs none of the fields to denoise. A weight must be of the same month, or of none.")
            job.progress.warn(message.format(first_few(unused)))
    else:
        pairs = {name: valid_series(name) for name in panel.series if valid_series(name) in offered.series}
    if not pairs:
        return None
    job.progress.info(tr("The values are weighed by {}.").format(first_few(dict.fromkeys(pairs.values()))))
    return renamed(offered, pairs)


def read_identified_rows(job: Job, progress: Progress) -> tuple[Rows, str, list[str]]:
    """For an importer: the input's features, their id field, and their ids, which are unique."""
    rows = Rows(job.source("INPUT"), progress)
    id_field = _chosen_id_field(job, rows)
    ids = rows.keys(id_field)
    check_unique(ids, rows.label(id_field), tr("Choose a field of unique ids, or dissolve by it."))
    return rows, id_field, ids


def _chosen_id_field(job: Job, rows: Rows) -> str:
    """The user's, or else a field of codes or of names that tells all the features apart."""
    if chosen := job.field("ID_FIELD"):
        return chosen
    for guess in (guess_id_field, guess_name_field):
        names = rows.fields.names()
        while likely := guess(names):
            if len(set(rows.texts(likely)) - {""}) == len(rows):
                job.progress.info(tr('No id field is set, so "{}" is taken.').format(likely))
                return likely
            names.remove(likely)
    message = tr('No field of "{}" plainly identifies its regions. Choose the id field (ID_FIELD).')
    raise InputError(message.format(rows.name))
