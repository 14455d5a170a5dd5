"""The parameters that several algorithms have, each group beside the function that reads it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ...core.data.calendar import CropCalendar
from ...core.graph.settings import GraphSettings, Neighbours
from ...core.noise.settings import Method, NoiseSettings
from ..i18n import tr
from . import parameters as p
from .job import Job
from .parameters import Parameter, advanced

if TYPE_CHECKING:
    from ..layers.regions import RegionLayer

# NoiseSettings.haze for each option of HAZE.
_HAZE_CHOICES = (None, True, False)


def regions() -> list[Parameter]:
    year = tr("Leave it empty if the years are in the field names, as in evi_2019.")
    return [
        p.source("INPUT", tr("Regions"), tr("Counties or other polygons."), p.POLYGONS),
        p.field(
            "ID_FIELD",
            tr("Id field"),
            tr("What identifies a region, such as its FIPS code. Needed with a year field."),
            optional=True,
        ),
        advanced(p.field("YEAR_FIELD", tr("Year field, if each year has its own row"), year, optional=True)),
    ]


def similarity() -> Parameter:
    return p.field(
        "SIMILARITY_FIELDS",
        tr("Similarity fields, such as soil"),
        tr("Lasting traits. Neighbours that are alike in them are tied more strongly. Location always takes part."),
        numeric=True,
        several=True,
        optional=True,
    )


def zones(about: str = "") -> Parameter:
    in_observations = tr("An observation whose id is a zone's stands for all its regions.")
    return p.field("ZONE_FIELD", tr("Zones, such as states"), f"{about} {in_observations}".strip(), optional=True)


def zones_of(job: Job, layer: RegionLayer) -> Sequence[str]:
    """Each region's zone, or none at all."""
    return layer.texts(job.field("ZONE_FIELD")) if job.has("ZONE_FIELD") else ()


def graph() -> Parameter:
    about = tr("An edge layer from Build graph or Import weights. Without one, the graph is built on the spot.")
    return advanced(p.source("GRAPH", tr("Graph"), about, p.TABLE, optional=True))


def no_data() -> Parameter:
    about = tr("A value such as -9999 that stands for a gap. NULL, NaN and infinity always do.")
    return advanced(p.real("NO_DATA", tr("No-data value"), about, least=None))


def seed() -> Parameter:
    return advanced(p.whole("SEED", tr("Random seed"), tr("The same seed gives the same numbers."), 0, 0, 2**31 - 100))


def neighbourhood() -> list[Parameter]:
    usual = GraphSettings()
    kinds = (tr("Queen (a border or a corner)"), tr("Rook (a border)"), tr("K nearest"), tr("Within a distance"))
    distance = tr("Between centroids. Empty takes the least that leaves no region alone.")
    snap = tr("Borders this close count as touching. Empty takes 1 m, or less for very small regions.")
    trace = tr("The most that the learned metric's trace may be. Larger makes the weights differ more.")
    threshold = tr("Neighbours whose squared distance under the metric is above this lose their edge.")
    islands = tr("Tie a region with no neighbour to its two nearest.")
    return [
        p.choice("NEIGHBOURS", tr("Neighbours"), tr("Which regions may be tied by an edge."), kinds),
        p.whole(
            "K", tr("Number of neighbours (for k nearest)"), tr("An edge counts for both its ends."), usual.k, 1, 10**6
        ),
        p.real("DISTANCE", tr("Distance in km (for within a distance)"), distance),
        advanced(p.real("SNAP", tr("Snap tolerance in metres"), snap)),
        advanced(p.real("TRACE_BOUND", tr("Trace bound"), trace, usual.trace_bound, 0.001)),
        advanced(p.real("THRESHOLD", tr("Distance threshold"), threshold, usual.threshold, 0.001)),
        advanced(p.switch("JOIN_ISLANDS", tr("Join islands to their nearest regions"), islands, usual.join_islands)),
    ]


def graph_settings(job: Job) -> GraphSettings:
    return GraphSettings(
        Neighbours(job.integer("NEIGHBOURS")),
        job.integer("K"),
        job.optional_real("DISTANCE"),
        job.optional_real("SNAP"),
        job.real("TRACE_BOUND"),
        job.real("THRESHOLD"),
        job.flag("JOIN_ISLANDS"),
    )


def season_start() -> Parameter:
    about = tr(
        "For a crop that grows across New Year. With 11, November and December count towards the next year's harvest. "
        "Leave it empty for a crop that is sown and harvested in one year."
    )
    return p.whole("SEASON_START", tr("First month of the season (1-12)"), about, None, 1, 12)


def crop_calendar(job: Job) -> CropCalendar:
    return CropCalendar(job.optional_integer("SEASON_START"))


def overwrite() -> Parameter:
    about = tr("Replace fields of the same name even if CropGraph did not make them. Its own are always updated.")
    return advanced(p.switch("OVERWRITE", tr("Overwrite my fields of the same name"), about))


def new_fields_out(label: str) -> list[Parameter]:
    back = tr("Add the new fields to the input layer itself: all of them or none. Its own fields and style are kept.")
    return [
        p.switch("WRITE_BACK", tr("Write back into the input layer"), back),
        overwrite(),
        p.sink("OUTPUT", label, tr("A copy of the input with the new fields."), p.POLYGONS, optional=True),
    ]


def edges_out(name: str, optional: bool = False) -> Parameter:
    about = tr("A line for each edge, with from_id, to_id and weight.")
    return p.sink(name, tr("Graph edges"), about, p.LINES, optional)


def report_out(about: str) -> Parameter:
    return p.file_out("REPORT", tr("Report"), about, tr("HTML files (*.html)"), optional=True)


def importer_id_field() -> Parameter:
    """It is optional, as QGIS fills a required one with the first field, which is often fid."""
    about = tr("What identifies a region, such as GEOID or its name. Empty has it found, and the log names it.")
    return p.field("ID_FIELD", tr("Id field"), about, optional=True)


def denoising_method() -> Parameter:
    options = (tr("Automatic"), tr("Clique detection (the paper, as published)"), tr("Upper bound (Chen and Liu)"))
    about = tr("Automatic needs no tuning and is the most accurate. The other two often smooth too much or too little.")
    return p.choice("METHOD", tr("Denoising method"), about, options)


def mu() -> Parameter:
    about = tr(
        "Empty has it estimated. A value solves exactly (I + μL) x = y, whatever the method. Larger is smoother."
    )
    return advanced(p.real("MU", tr("Smoothing weight μ"), about))


def sigma2() -> Parameter:
    about = tr("If you know it, in the field's units squared. Empty has it estimated.")
    return advanced(p.real("SIGMA2", tr("Noise variance σ²"), about))


def clique_size() -> Parameter:
    about = tr("For the published methods: about how many regions make a patch whose true value is constant.")
    return advanced(p.whole("CLIQUE_SIZE", tr("Clique size"), about, NoiseSettings.clique_size, 2, 10**6))


def haze() -> Parameter:
    options = (tr("In vegetation indices"), tr("In every monthly series"), tr("Nowhere"))
    about = tr(
        "Haze lowers a vegetation index over a patch of regions for a month, and cloud for a date or a few. Automatic "
        "finds and mends both. Rain and heat cannot have haze."
    )
    return advanced(p.choice("HAZE", tr("Look for haze"), about, options))


def weight_fields() -> list[Parameter]:
    about = tr(
        "How far each value can be trusted. One field stands for its whole series, and weighs the fields of its month; "
        "one with no month weighs them all. Empty takes the valid shares from Import rasters, if the layer has them."
    )
    kinds = (tr("Valid shares or pixel counts"), tr("Standard errors"))
    kind = tr("A larger share or count is trusted more, and a larger error less. Only their ratios matter.")
    return [
        advanced(p.field("WEIGHT_FIELDS", tr("Weight fields"), about, numeric=True, several=True, optional=True)),
        advanced(p.choice("WEIGHT_KIND", tr("The weights are"), kind, kinds)),
    ]


def weights_are_errors(job: Job) -> bool:
    return job.integer("WEIGHT_KIND") == 1


def noise_settings(job: Job) -> NoiseSettings:
    return NoiseSettings(
        method=Method(job.integer("METHOD")),
        mu=job.optional_real("MU") if job.offers("MU") else None,
        sigma2=job.optional_real("SIGMA2") if job.offers("SIGMA2") else None,
        clique_size=job.integer("CLIQUE_SIZE"),
        seed=job.integer("SEED"),
        haze=_HAZE_CHOICES[job.integer("HAZE")] if job.offers("HAZE") else None,
    )


def noise_outputs() -> list[QgsProcessingOutputNumber]:
    return [
        QgsProcessingOutputNumber("SIGMA2", tr("Noise variance σ², the median over fields")),
        QgsProcessingOutputNumber("MU", tr("Smoothing weight μ, the median over fields")),
    ]
