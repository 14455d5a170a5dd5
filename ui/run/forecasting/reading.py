"""From a forecasting job's parameters to what core works on. This imports the heavy libraries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsProcessingFeatureSource

from ....core.arrays import Ints
from ....core.data.guessing import guess_name_field
from ....core.data.observations import Observations
from ....core.data.panel import Panel
from ....core.errors import InputError, first_few
from ....core.forecast.model import YieldModel
from ....core.forecast.recipe import Recipe
from ....core.graph.graph import Graph
from ....core.outlook.outlook import Outlook
from ....core.outlook.settings import OutlookSettings
from ....core.progress import Progress
from ....core.sources.services.catalogue import Service
from ....core.sources.services.provenance import COLUMN, services_named
from ...i18n import tr
from ...layers.regions import RegionLayer, valid_shares
from ...layers.shapes import areas_of
from .. import observations, shared
from ..job import Job
from ..observations import Tables
from ..reading import graph_of, read_regions
from . import options

_OUTLOOK_FIELDS = ("AREA_FIELD", "ZONE_AREA_FIELD", "GUARANTEE_FIELD", "INSURED_FIELD", "OFFICIAL_FIELD")


@dataclass(frozen=True, eq=False)
class Inputs:
    """A layer as regions, with its variables by harvest year. `sources` are the services that its data came from."""

    layer: RegionLayer
    panel: Panel
    graph: Graph
    observations: Observations | None
    sources: list[Service]


def read_training(job: Job, tables: Tables, own_fields: Mapping[str, str], progress: Progress) -> tuple[Inputs, Recipe]:
    layer = read_regions(job, progress.part(0, 0.5))
    yields = job.field("YIELD_FIELD")
    similarity = layer.static(job.fields("SIMILARITY_FIELDS"))
    recipe = Recipe(
        yields=layer.catalogue.variable(yields)[0],
        features=layer.catalogue.variables(job.fields("FEATURE_FIELDS")),
        denoise=layer.catalogue.variables(job.fields("DENOISE_FIELDS")),
        similarity=list(similarity),
        noise=shared.noise_settings(job),
        model=options.model_settings(job),
        calendar=shared.crop_calendar(job),
        area=_variable(job, layer, "AREA_FIELD"),
    )
    observed, sources = _observed(job, tables, layer, progress.part(0.5, 0.8))
    features = first_few([*recipe.features, *(observed.series if observed else ())], 30)
    job.progress.info(tr("Yield: {}. Features: {}.").format(first_few([recipe.yields]), features))
    panel = layer.whole_series([yields, *job.fields("FEATURE_FIELDS"), *job.fields("DENOISE_FIELDS")], yearly=[yields])
    lasting = {name: values for name, values in similarity.items() if name not in panel.series}
    panel = _completed(job, layer, panel.overlaid(Panel(layer.ids, static=lasting)), recipe, own_fields)
    return Inputs(layer, panel, graph_of(job, layer, similarity, progress.part(0.8, 1)), observed, sources), recipe


def _read_for_model(
    job: Job,
    model: YieldModel,
    source: QgsProcessingFeatureSource,
    tables: Tables,
    own_fields: Mapping[str, str],
    progress: Progress,
) -> tuple[Inputs, Ints]:
    """The layer's variables under the model's names for them, and each region's position in training."""
    layer = _regions_for_model(job, model, source, progress.part(0, 0.5))
    by_id = bool(layer.id_field) and layer.id_field == _trained_id_field(model, source)
    rows = model.match(layer.ids, layer.outlines.places, by_id)
    graph = None if job.has("GRAPH") else model.graph_for(layer.ids, layer.outlines.places, rows)

    recipe = model.recipe
    trained = model.history.features
    catalogue = layer.catalogue
    own_area = [recipe.area] if recipe.area else []
    yearly = [recipe.yields, *trained.series, *own_area]
    series = {
        name: found for name in yearly if (found := catalogue.field(name) if layer.stacked else catalogue.years(name))
    }
    lasting = [*trained.static, *recipe.similarity, *own_area]
    static = {name: field for name in lasting if (field := catalogue.field(name))}
    held = trained.only(trained.held_in()).without(model.superseded)
    # Which months are over on a day is told later, when the harvest is known.
    needed = list(held.static) if job.has("DATE") or tables else recipe.known_by(held, job.optional_integer("AS_OF"))
    needed += [] if graph or job.has("GRAPH") else recipe.similarity
    if lacking := [name for name in dict.fromkeys(needed) if name not in series and name not in static]:
        raise InputError(
            tr('The layer "{}" lacks {}, which the model was trained with. Add such fields (empty, if not yet '
               "observed), set the month to forecast as of, or train a model without them.")
            .format(layer.rows.name, first_few(lacking))
        )  # fmt: skip
    panel = layer.panel(series, {name: field for name, field in static.items() if name not in series})
    if graph is None:
        similarity = layer.static([static[name] for name in recipe.similarity if name in static])
        graph = graph_of(job, layer, similarity, progress.part(0.5, 0.7), recipe.graph)
    observed, sources = _observed(job, tables, layer, progress.part(0.7, 1))
    return Inputs(layer, _completed(job, layer, panel, recipe, own_fields), graph, observed, sources), rows


def _regions_for_model(
    job: Job, model: YieldModel, source: QgsProcessingFeatureSource, progress: Progress, fewest: int = 2
) -> RegionLayer:
    id_field = job.field("ID_FIELD") or _trained_id_field(model, source)
    return read_regions(job, progress, id_field, source, model.reads_stamps, fewest)


def outlook_settings(job: Job, layer: RegionLayer, recipe: Recipe, totals: bool) -> OutlookSettings:
    area = _variable(job, layer, "AREA_FIELD")
    sizes: Sequence[float] = ()
    if (totals or job.has("OFFICIAL_FIELD")) and not (area or recipe.area):
        sizes = areas_of(layer.outlines.shapes, layer.rows.crs, job.context.transformContext(), layer.rows.name)
    return OutlookSettings(
        zones=shared.zones_of(job, layer),
        area=area,
        guarantee=_variable(job, layer, "GUARANTEE_FIELD"),
        official=_variable(job, layer, "OFFICIAL_FIELD"),
        shortfall=options.shortfall_share(job),
        by_month=job.flag("BY_MONTH"),
        sizes=sizes,
        totals=totals,
        zone_area=_variable(job, layer, "ZONE_AREA_FIELD"),
        price=job.real("PRICE"),
        insured=_variable(job, layer, "INSURED_FIELD"),
    )


def _trained_id_field(model: YieldModel, source: QgsProcessingFeatureSource) -> str:
    at = source.fields().lookupField(model.id_field or "")
    return source.fields().at(at).name() if at >= 0 else ""


def _observed(
    job: Job, tables: Tables, layer: RegionLayer, progress: Progress
) -> tuple[Observations | None, list[Service]]:
    """The observations, if there are tables, and the services that they or the layer name as their source."""
    layer_cells = layer.rows.values(COLUMN) if COLUMN in layer.rows.fields.names() else []
    if not tables:
        return None, services_named(layer_cells)
    observed = observations.read(job, tables, layer, progress)
    table_cells = [cell for cells in observed.sources.values() for cell in cells]
    return observed, services_named([*layer_cells, *table_cells])


def _completed(job: Job, layer: RegionLayer, panel: Panel, recipe: Recipe, own_fields: Mapping[str, str]) -> Panel:
    """Adds the outlook's fields, the layer's valid shares and the regions' names, and goes by harvest year."""
    fields = [job.field(name) for name in _OUTLOOK_FIELDS if job.has_offered(name)]
    # An agency's figure is for one year, even where a stacked layer has it for no other.
    yearly = [job.field(name) for name in ("OFFICIAL_FIELD", "ZONE_AREA_FIELD") if job.has_offered(name)]
    new = [field for field in fields if layer.catalogue.variable(field)[0] not in {*panel.series, *panel.static}]
    panel = panel.overlaid(layer.whole_series(new, yearly)) if new else panel
    if shares := valid_shares(layer, recipe.denoise, own_fields):
        job.progress.info(tr("Denoising weighs the values by their valid shares, {}.").format(first_few(shares)))
        panel = panel.overlaid(layer.panel(shares, {}))
    name_field = job.field("NAME_FIELD") or guess_name_field(layer.rows.fields.names())
    names = layer.texts(name_field) if name_field and name_field != layer.id_field else ()
    return recipe.by_harvest(replace(panel, names=names))


def _variable(job: Job, layer: RegionLayer, parameter: str) -> str | None:
    return next(iter(layer.catalogue.variables(job.fields(parameter))), None)


def read_around_selection(
    job: Job,
    model: YieldModel,
    whole: QgsProcessingFeatureSource | None,
    tables: Tables,
    own_fields: Mapping[str, str],
    progress: Progress,
) -> tuple[Inputs, Ints]:
    """The whole layer or, if what is not selected cannot be read, the selection.

    A forecast draws on the other regions' season, so a selection's is that of the `whole` layer. It is None with no
    selection.
    """
    if whole is not None:
        try:
            return _read_for_model(job, model, whole, tables, own_fields, progress)
        except InputError as error:
            message = tr("The whole layer cannot be read, so the selection is forecast on its own. {}")
            job.progress.warn(message.format(error))
    return _read_for_model(job, model, job.source("INPUT"), tables, own_fields, progress)


def narrowed(
    job: Job, model: YieldModel, inputs: Inputs, outlook: Outlook, progress: Progress
) -> tuple[Inputs, Outlook]:
    """The same for the selected regions alone."""
    if not job.is_selection("INPUT"):
        return inputs, outlook
    layer = _regions_for_model(job, model, job.source("INPUT"), progress, fewest=1)
    position = {key: row for row, key in enumerate(inputs.layer.ids)}
    rows = np.array([position[key] for key in layer.ids])
    selected = Inputs(layer, inputs.panel.take(rows), inputs.graph.subgraph(rows), None, inputs.sources)
    return selected, outlook.take(rows)
