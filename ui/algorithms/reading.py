"""From a job's parameters to what core works on. This imports the heavy libraries."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, first_few
from ...core.forecast.model import YieldModel
from ...core.forecast.recipe import Recipe
from ...core.graph.build import build_graph
from ...core.graph.graph import Graph
from ...core.graph.settings import GraphSettings
from ...core.panel import Panel
from ...core.progress import Progress
from ..i18n import tr
from ..layers.edges import read_graph
from ..layers.regions import RegionLayer
from ..layers.rows import Rows
from . import shared
from .job import Job


def read_regions(job: Job, progress: Progress, id_field: str | None = None) -> RegionLayer:
    rows = Rows(job.source("INPUT"), progress.part(0, 0.6))
    fields = id_field or job.field("ID_FIELD"), job.field("YEAR_FIELD")
    return RegionLayer(rows, *fields, job.number("NO_DATA"), job.context.transformContext(), progress.part(0.6, 1))


def graph_of(
    job: Job,
    layer: RegionLayer,
    similarity: dict[str, Floats],
    progress: Progress,
    settings: GraphSettings | None = None,
) -> Graph:
    """The one given, or else one built now."""
    if job.has("GRAPH"):
        return read_graph(job.source("GRAPH"), layer, job.context.transformContext(), progress)
    return build_graph(layer.ids, layer.outlines, similarity, settings, progress).graph


def read_noisy(
    job: Job, fields: Sequence[str], progress: Progress
) -> tuple[RegionLayer, Panel, Graph, dict[str, Floats]]:
    """Exactly these fields, their graph, and the similarity fields that are not among them, as covariates."""
    layer = read_regions(job, progress.part(0, 0.6))
    panel, similarity = layer.exactly(fields), layer.static(job.fields("SIMILARITY_FIELDS"))
    _check_held(job, layer, panel, fields)
    graph = graph_of(job, layer, similarity, progress.part(0.6, 1))
    return layer, panel, graph, {name: values for name, values in similarity.items() if name not in fields}


def _check_held(job: Job, layer: RegionLayer, panel: Panel, fields: Sequence[str]) -> None:
    """Warn of fields and years with no value, and refuse if that is all of them."""
    empty = [name for name, values in layer.fields_of(panel, fields) if np.isnan(values).all()]
    if not panel.held_in():
        message = tr('Every value of {} in "{}" is NULL or no-data. Choose fields that hold numbers.')
        raise InputError(message.format(first_few(fields), layer.rows.name))
    for name in panel.series if layer.stacked else ():
        empty += [f"{name} {year}" for year in sorted(set(panel.years) - set(panel.years_of(name)))]
    if empty:
        job.progress.warn(
            tr('{} of "{}" holds no value, so its results are NULL.').format(first_few(empty), layer.rows.name)
        )


def read_training(job: Job, progress: Progress) -> tuple[RegionLayer, Panel, Graph, Recipe]:
    layer, yields = read_regions(job, progress.part(0, 0.5)), job.field("YIELD_FIELD")
    features, noisy = job.fields("FEATURE_FIELDS"), job.fields("DENOISE_FIELDS")
    panel = layer.whole_series([yields, *features, *noisy], yearly=[yields])
    similarity = layer.static(job.fields("SIMILARITY_FIELDS"))
    lasting = {name: values for name, values in similarity.items() if name not in panel.series}

    def variables(fields: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(layer.catalogue.variable(field)[0] for field in fields))

    names = variables([yields])[0], variables(features), variables(noisy), list(similarity)
    recipe = Recipe(*names, shared.noise_settings(job), shared.model_settings(job))
    job.progress.info(tr("Yield: {}. Features: {}.").format(first_few([recipe.yields]), first_few(recipe.features, 30)))
    graph = graph_of(job, layer, similarity, progress.part(0.5, 1))
    return layer, panel.overlaid(Panel(layer.ids, static=lasting)), graph, recipe


def read_for_model(job: Job, model: YieldModel, progress: Progress) -> tuple[RegionLayer, Panel, Graph, Ints]:
    """The layer's variables under the model's names for them, and each region's position in training."""
    fields = job.source("INPUT").fields()
    same_ids = fields.lookupField(model.id_field or "")
    id_field = job.field("ID_FIELD") or (fields.at(same_ids).name() if same_ids >= 0 else "")
    layer = read_regions(job, progress.part(0, 0.5), id_field)
    by_id = same_ids >= 0 and id_field == fields.at(same_ids).name()
    rows = model.match(layer.ids, layer.outlines.places, by_id)
    graph = None if job.has("GRAPH") else model.graph_for(layer.ids, layer.outlines.places, rows)

    recipe, trained, catalogue = model.recipe, model.history.features, layer.catalogue
    yearly = [recipe.yields, *trained.series]
    series = {
        name: found for name in yearly if (found := catalogue.field(name) if layer.stacked else catalogue.years(name))
    }
    lasting = [*trained.static, *recipe.similarity]
    static = {name: field for name in lasting if (field := catalogue.field(name))}
    needed = [*trained.held_in(), *(() if graph or job.has("GRAPH") else recipe.similarity)]
    if lacking := [name for name in dict.fromkeys(needed) if name not in series and name not in static]:
        raise InputError(
            tr('The layer "{}" lacks {}, which the model was trained with. Add such fields (empty, if not yet '
               "observed), or train a model without them.").format(layer.rows.name, first_few(lacking))
        )  # fmt: skip
    panel = layer.panel(series, {name: field for name, field in static.items() if name not in series})
    if graph is None:
        similarity = layer.static([static[name] for name in recipe.similarity if name in static])
        graph = graph_of(job, layer, similarity, progress.part(0.5, 1), recipe.graph)
    return layer, panel, graph, rows
