"""Arrays in, arrays out: CropGraph's Python API. It needs neither QGIS nor Qt.

The names in `__all__` are public and stay as they are; the modules behind them may change. Each is imported when it is
first used, so that QGIS can load the plugin without numpy and the rest.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# For editors and type checkers. A test holds this and `_PUBLIC` to the same names.
if TYPE_CHECKING:
    from .data.calendar import CropCalendar as CropCalendar
    from .data.calendar import Period as Period
    from .data.observations import Observations as Observations
    from .data.panel import Panel as Panel
    from .errors import Cancelled as Cancelled
    from .errors import CropGraphError as CropGraphError
    from .errors import DependencyError as DependencyError
    from .errors import InputError as InputError
    from .errors import LimitError as LimitError
    from .evaluation.backtest import Backtest as Backtest
    from .evaluation.backtest import Contender as Contender
    from .evaluation.backtest import backtest as backtest
    from .evaluation.review import Reliability as Reliability
    from .evaluation.review import Review as Review
    from .evaluation.review import review_outlooks as review_outlooks
    from .evaluation.scores import Scores as Scores
    from .forecast.distribution import Distribution as Distribution
    from .forecast.model import YieldModel as YieldModel
    from .forecast.prediction import forecast_yield as forecast_yield
    from .forecast.prediction import predict_yield as predict_yield
    from .forecast.prediction import train_model as train_model
    from .forecast.priors import Priors as Priors
    from .forecast.recipe import Recipe as Recipe
    from .forecast.result import Forecast as Forecast
    from .forecast.settings import ModelSettings as ModelSettings
    from .forecast.settings import ModelType as ModelType
    from .graph.build import BuiltGraph as BuiltGraph
    from .graph.build import build_graph as build_graph
    from .graph.graph import Graph as Graph
    from .graph.outlines import Outlines as Outlines
    from .graph.places import Places as Places
    from .graph.settings import GraphSettings as GraphSettings
    from .graph.settings import Neighbours as Neighbours
    from .graph.settings import WeightsKeys as WeightsKeys
    from .graph.settings import WeightsValues as WeightsValues
    from .graph.weights_files import read_weights as read_weights
    from .graph.weights_files import write_weights as write_weights
    from .noise.dated import DenoisedObservations as DenoisedObservations
    from .noise.dated import denoise_observations as denoise_observations
    from .noise.denoise import denoise as denoise
    from .noise.mse import ErrorCurve as ErrorCurve
    from .noise.mse import exact_curve as exact_curve
    from .noise.results import Denoised as Denoised
    from .noise.results import Flag as Flag
    from .noise.results import NoiseEstimate as NoiseEstimate
    from .noise.settings import Method as Method
    from .noise.settings import NoiseSettings as NoiseSettings
    from .noise.solve import smooth as smooth
    from .outlook.areas import AreaSource as AreaSource
    from .outlook.issue import Issue as Issue
    from .outlook.making import forecast_outlook as forecast_outlook
    from .outlook.making import predict_outlook as predict_outlook
    from .outlook.official import Official as Official
    from .outlook.outlook import Outlook as Outlook
    from .outlook.scenarios import Scenarios as Scenarios
    from .outlook.settings import OutlookSettings as OutlookSettings
    from .outlook.totals import Total as Total
    from .outlook.track_record import TrackRecord as TrackRecord
    from .progress import Progress as Progress
    from .sample import SampleCounties as SampleCounties
    from .sources.observation_tables import read_observations as read_observations
    from .sources.rasters.importing import import_rasters as import_rasters
    from .sources.rasters.results import ImportedRasters as ImportedRasters
    from .sources.rasters.settings import RasterSettings as RasterSettings
    from .sources.tables.importing import Imported as Imported
    from .sources.tables.importing import import_table as import_table
    from .sources.tables.matching.places import Regions as Regions
    from .sources.tables.settings import TableSettings as TableSettings
    from .stored.archive import read_issues as read_issues
    from .stored.archive import save_issue as save_issue
    from .stored.model_file.envelope import load_model as load_model
    from .stored.model_file.envelope import save_model as save_model

_PUBLIC = {
    "data.calendar": ("CropCalendar", "Period"),
    "errors": ("Cancelled", "CropGraphError", "DependencyError", "InputError", "LimitError"),
    "evaluation.backtest": ("Backtest", "Contender", "backtest"),
    "evaluation.review": ("Reliability", "Review", "review_outlooks"),
    "evaluation.scores": ("Scores",),
    "forecast.distribution": ("Distribution",),
    "forecast.model": ("YieldModel",),
    "stored.model_file.envelope": ("load_model", "save_model"),
    "forecast.prediction": ("forecast_yield", "predict_yield", "train_model"),
    "forecast.priors": ("Priors",),
    "forecast.recipe": ("Recipe",),
    "forecast.result": ("Forecast",),
    "forecast.settings": ("ModelSettings", "ModelType"),
    "graph.build": ("BuiltGraph", "build_graph"),
    "graph.graph": ("Graph",),
    "graph.outlines": ("Outlines",),
    "graph.places": ("Places",),
    "graph.settings": ("GraphSettings", "Neighbours", "WeightsKeys", "WeightsValues"),
    "graph.weights_files": ("read_weights", "write_weights"),
    "noise.dated": ("DenoisedObservations", "denoise_observations"),
    "noise.denoise": ("denoise",),
    "noise.mse": ("ErrorCurve", "exact_curve"),
    "noise.results": ("Denoised", "Flag", "NoiseEstimate"),
    "noise.settings": ("Method", "NoiseSettings"),
    "noise.solve": ("smooth",),
    "data.observations": ("Observations",),
    "stored.archive": ("read_issues", "save_issue"),
    "outlook.areas": ("AreaSource",),
    "outlook.issue": ("Issue",),
    "outlook.making": ("forecast_outlook", "predict_outlook"),
    "outlook.official": ("Official",),
    "outlook.outlook": ("Outlook",),
    "outlook.scenarios": ("Scenarios",),
    "outlook.settings": ("OutlookSettings",),
    "outlook.totals": ("Total",),
    "outlook.track_record": ("TrackRecord",),
    "data.panel": ("Panel",),
    "progress": ("Progress",),
    "sample": ("SampleCounties",),
    "sources.observation_tables": ("read_observations",),
    "sources.rasters.importing": ("import_rasters",),
    "sources.rasters.results": ("ImportedRasters",),
    "sources.rasters.settings": ("RasterSettings",),
    "sources.tables.importing": ("Imported", "import_table"),
    "sources.tables.matching.places": ("Regions",),
    "sources.tables.settings": ("TableSettings",),
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import_module(".requirements", __name__).check_versions()
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
