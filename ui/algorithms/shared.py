"""The parameters that several algorithms have, each group beside the function that reads it."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber

from ...core.forecast.settings import COVERAGE, ModelSettings, ModelType
from ...core.graph.settings import GraphSettings, Neighbours
from ...core.noise.settings import Method, NoiseSettings
from ..i18n import tr
from . import parameters as p
from .job import Job
from .parameters import Parameter, advanced


def regions() -> list[Parameter]:
    return [
        p.source("INPUT", tr("Regions"), tr("Counties or other polygons."), p.POLYGONS),
        p.field(
            "ID_FIELD",
            tr("Id field"),
            tr("What identifies a region, such as its FIPS code. Needed with a year field."),
            optional=True,
        ),
        p.field(
            "YEAR_FIELD",
            tr("Year field, if each year has its own row"),
            tr("Leave it empty if the years are in the field names, as in evi_2019."),
            optional=True,
        ),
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
    kind, distance, snap = Neighbours(job.integer("NEIGHBOURS")), job.number("DISTANCE"), job.number("SNAP")
    bounds = job.real("TRACE_BOUND"), job.real("THRESHOLD")
    return GraphSettings(kind, job.integer("K"), distance, snap, *bounds, job.flag("JOIN_ISLANDS"))


def method() -> Parameter:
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


def noise_settings(job: Job) -> NoiseSettings:
    given = job.number("MU"), job.number("SIGMA2")
    return NoiseSettings(Method(job.integer("METHOD")), *given, job.integer("CLIQUE_SIZE"), job.integer("SEED"))


def noise_outputs() -> list[QgsProcessingOutputNumber]:
    return [
        QgsProcessingOutputNumber("SIGMA2", tr("Noise variance σ², the median over fields")),
        QgsProcessingOutputNumber("MU", tr("Smoothing weight μ, the median over fields")),
    ]


def training() -> list[Parameter]:
    """All that shapes a yield model."""
    usual, plain = ModelSettings(), tr("Read by Plain XGBoost only.")
    kinds = (tr("Automatic"), tr("Plain XGBoost (the paper's)"))
    model = tr("Automatic also knows of the trend, each region's own level and its neighbours.")
    yields = tr("One field, such as yield_2019, stands for all the years of its series.")
    features = tr(
        "What may foretell the yield, such as vegetation indices, weather and soil. One field stands for its series."
    )
    denoise = tr("Noisy series, such as satellite indices. They count as features. No year is helped by later ones.")
    return [
        *regions(),
        p.field("YIELD_FIELD", tr("Yield (any one year)"), yields, numeric=True),
        p.field("FEATURE_FIELDS", tr("Features (any one year of each)"), features, numeric=True, several=True),
        p.field("DENOISE_FIELDS", tr("Features to denoise"), denoise, numeric=True, several=True, optional=True),
        similarity(),
        advanced(method()),
        mu(),
        clique_size(),
        graph(),
        advanced(p.choice("MODEL_TYPE", tr("Yield model"), model, kinds)),
        advanced(p.whole("TREES", tr("Plain XGBoost: trees"), plain, usual.trees, 1, 20_000)),
        advanced(p.real("LEARNING_RATE", tr("Plain XGBoost: learning rate"), plain, usual.learning_rate, 0.001, 1)),
        advanced(p.whole("MAX_DEPTH", tr("Plain XGBoost: depth"), plain, usual.max_depth, 1, 20)),
        advanced(p.real("SUBSAMPLE", tr("Plain XGBoost: share of rows a tree"), plain, usual.row_share, 0.01, 1)),
        advanced(
            p.real("COLSAMPLE", tr("Plain XGBoost: share of features a tree"), plain, usual.feature_share, 0.01, 1)
        ),
        no_data(),
        seed(),
    ]


def model_settings(job: Job) -> ModelSettings:
    plain = job.integer("TREES"), job.real("LEARNING_RATE"), job.integer("MAX_DEPTH")
    shares = job.real("SUBSAMPLE"), job.real("COLSAMPLE")
    return ModelSettings(ModelType(job.integer("MODEL_TYPE")), job.integer("SEED"), *plain, *shares)


def last_year() -> Parameter:
    return advanced(p.year("LAST_YEAR", tr("Last year to train on"), tr("Empty takes every year that it may.")))


def coverage() -> Parameter:
    about = tr("The share of true yields that should fall inside the interval: 0.9, or 90.")
    return advanced(p.real("COVERAGE", tr("Interval coverage"), about, COVERAGE, 0.01, 99.9))


def coverage_share(job: Job) -> float:
    return job.real("COVERAGE") / (100 if job.real("COVERAGE") > 1 else 1)


def predicting() -> list[Parameter]:
    target = tr("Empty takes the last year that has features. Only earlier years train the model.")
    reported = tr(
        "Regions with no yield for the year are then estimated from those that have one. Those keep their forecast."
    )
    return [
        p.year("TARGET_YEAR", tr("Year to forecast"), target),
        p.switch("USE_REPORTED", tr("Use yields already reported that year"), reported),
        coverage(),
    ]


def forecast_outputs() -> list[QgsProcessingOutputNumber]:
    errors = (
        QgsProcessingOutputNumber(name, tr("{} against the reported yields").format(name))
        for name in ("RMSE", "MAE", "R2")
    )
    return [QgsProcessingOutputNumber("YEAR", tr("Year forecast")), *errors]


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
    return p.sink(name, tr("Graph edges"), about, p.LINES, optional, ticked=not optional)


def model_out(optional: bool) -> Parameter:
    about = tr("One JSON file for Predict yield. It holds the training data too.")
    return p.file_out("MODEL", tr("Model file"), about, tr("CropGraph model (*.json)"), optional, ticked=not optional)


def report_out(about: str) -> Parameter:
    return p.file_out("REPORT", tr("Report"), about, tr("HTML files (*.html)"), optional=True)
