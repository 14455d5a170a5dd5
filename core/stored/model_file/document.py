"""A model as today's document. Every key is spelled here or in `Priors`, so renaming anything else changes no file.

What users name is held as lists of pairs, since JSON tools may reorder the keys of an object.
"""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...data.calendar import CropCalendar, Window
from ...data.observations import DatedSeries, Observations
from ...data.panel import Panel
from ...forecast.calibration import Calibration, Uncertainty
from ...forecast.explanation import Normals, Trend
from ...forecast.learners.agronomy import Agronomy
from ...forecast.learners.automatic import AutomaticPredictor
from ...forecast.learners.baselines import PlainPredictor
from ...forecast.learners.combination import CombinedPredictor
from ...forecast.learners.encoding import Encoder
from ...forecast.learners.lines import Lines
from ...forecast.learners.process import Process, RegionEffects
from ...forecast.learners.terms import Basis, Terms
from ...forecast.learners.trees import Trees
from ...forecast.learners.zone_response import ZoneResponse
from ...forecast.model import YieldModel
from ...forecast.predictor import Predictor
from ...forecast.priors import Priors
from ...forecast.recipe import Recipe
from ...forecast.season import Season, places_of
from ...forecast.settings import ModelSettings, ModelType
from ...forecast.skill import TrendPredictor
from ...forecast.training import Fit
from ...graph.graph import Graph
from ...graph.places import Places
from ...graph.settings import GraphSettings, Neighbours
from ...noise.settings import CloudPriors, Method, NoiseSettings
from .v1 import FrozenCalibration, FrozenPredictor

Document = dict[str, Any]

# The keys of each stored class. Each is also the name of the attribute that it holds.
_KEYS: dict[type, tuple[str, ...]] = {
    Trees: ("xgboost_json",),
    Basis: ("centres", "projection", "length", "rough"),
    Encoder: ("series", "static", "centres", "scales", "normals", "anomaly_scales", "origin", "extent", "agronomy"),
    Lines: ("levels", "slope", "year"),
    Agronomy: ("temperature", "to_celsius", "rain", "canopy", "water_scale", "usual_yields"),
    RegionEffects: ("permanent", "transient", "autocorrelation", "posterior_variance", "prior_variance"),
    Terms: ("years", "within_variance", "month_mixing", "components", "map", "area", "response", "anomaly_response"),
    Process: (
        "terms",
        "region_effects",
        "weights",
        "carried_over",
        "residual_variance",
        "usual_variance",
        "leverage",
        "normal_response",
    ),
    PlainPredictor: ("centre", "scale", "spread", "encoder", "trees"),
    AutomaticPredictor: ("encoder", "process", "trees", "centre", "scale", "records", "tree_offset", "tree_share"),
    ZoneResponse: ("series", "centres", "scales", "slopes", "season_slope", "normals", "furthest", "fills_gaps"),
    CombinedPredictor: ("members", "zones", "covariance", "reliabilities", "usual_seasons"),
    FrozenPredictor: ("stored",),
}
# The keys that hold one of those classes, or a list of them.
_CLASS_OF: dict[str, type] = {
    **dict.fromkeys(("map", "area", "response", "anomaly_response"), Basis),
    "terms": Terms,
    "region_effects": RegionEffects,
    "encoder": Encoder,
    "agronomy": Agronomy,
    "usual_yields": Lines,
    "trees": Trees,
    "process": Process,
    "members": AutomaticPredictor,
    "zones": ZoneResponse,
}
_KINDS: dict[str, type] = {
    "automatic": AutomaticPredictor,
    "combined": CombinedPredictor,
    "plain": PlainPredictor,
    "version_1": FrozenPredictor,
}


def document_of(model: YieldModel) -> Document:
    history = model.history
    places = places_of(history.graph)
    return {
        "recipe": _recipe_document(model.recipe),
        "fields": {"id": model.id_field, "reads_date_stamps": model.reads_stamps},
        "regions": {
            "ids": history.graph.ids,
            "names": history.features.names,
            "centroids": places.xy,
            "geographic": places.geographic,
        },
        "graph": {"edges": history.graph.edges, "weights": history.graph.weights},
        "harvest_years": history.features.years,
        "yields": history.yields,
        "areas": history.areas,
        "features": _variables_document(history.features),
        "denoising_aids": _variables_document(history.auxiliary),
        "observations": [(name, _series_document(series)) for name, series in model.observations.series.items()],
        "windows": [(name, _window_document(window)) for name, window in model.windows.items()],
        "fit": model.fit and _fit_document(model.fit),
        "trend": model.trend and _trend_document(model.trend),
    }


def model_from(document: Document) -> YieldModel:
    recipe = _recipe_from(document["recipe"])
    regions = document["regions"]
    places = Places(regions["centroids"], regions["geographic"])
    graph = Graph(tuple(regions["ids"]), document["graph"]["edges"], document["graph"]["weights"], places)

    def panel(key: str) -> Panel:
        series = dict(document[key]["series"])
        static = dict(document[key]["static"])
        return Panel(graph.ids, document["harvest_years"], series, static, recipe.calendar, regions["names"])

    history = Season.following(panel("features"), document["yields"], graph, document["areas"])
    observations = Observations(graph.ids, {name: _series_from(series) for name, series in document["observations"]})
    return YieldModel(
        recipe=recipe,
        history=replace(history, auxiliary=panel("denoising_aids"), observations=observations),
        fit=_fit_from(document["fit"], places, recipe.priors),
        id_field=document["fields"]["id"],
        reads_stamps=document["fields"]["reads_date_stamps"],
        trend=_trend_from(document["trend"]),
        windows={name: _window_from(window) for name, window in document["windows"]},
    )


def _variables_document(panel: Panel) -> Document:
    return {"series": list(panel.series.items()), "static": list(panel.static.items())}


def _trend_document(trend: Trend) -> Document:
    return {"year": trend.year, "levels": trend.levels, "slopes": trend.slopes, "earlier": list(trend.earlier.items())}


def _trend_from(stored: Document) -> Trend:
    return Trend(stored["year"], stored["levels"], stored["slopes"], dict(stored.get("earlier", ())))


def _priors_from(stored: Document) -> Priors:
    """A constant that the file lacks takes today's value."""
    return replace(Priors(**_with_tuples(stored)), clouds=CloudPriors(**_with_tuples(stored.get("clouds", {}))))


def _with_tuples(stored: Document) -> Document:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in stored.items()}


def _series_document(series: DatedSeries) -> Document:
    """Days are counted from 1 January 1970."""
    return {
        "first_days": series.first.astype(np.int64),
        "last_days": series.last.astype(np.int64),
        "values": series.values,
        "valid": series.valid,
        "by_zone": series.is_by_zone,
    }


def _series_from(stored: Document) -> DatedSeries:
    first, last = (stored[key].astype("datetime64[D]") for key in ("first_days", "last_days"))
    return DatedSeries(first, last, stored["values"], stored["valid"], stored["by_zone"])


def _window_document(window: Window) -> Document:
    return {"series": window.index, "month": window.month, "season_days": window.days, "by_zone": window.is_by_zone}


def _window_from(stored: Document) -> Window:
    first, last = stored["season_days"]
    return Window(stored["series"], stored["month"], (first, last), stored["by_zone"])


def _recipe_document(recipe: Recipe) -> Document:
    return {
        "yield": recipe.yields,
        "features": recipe.features,
        "denoise": recipe.denoise,
        "similarity": recipe.similarity,
        "area": recipe.area,
        "season_start": recipe.calendar.start,
        "priors": asdict(recipe.priors),
        "denoiser": {
            "method": int(recipe.noise.method),
            "mu": recipe.noise.mu,
            "sigma2": recipe.noise.sigma2,
            "clique_size": recipe.noise.clique_size,
            "seed": recipe.noise.seed,
            "haze": recipe.noise.haze,
        },
        "learner": {
            "model_type": int(recipe.model.model_type),
            "seed": recipe.model.seed,
            "trees": recipe.model.trees,
            "learning_rate": recipe.model.learning_rate,
            "max_depth": recipe.model.max_depth,
            "row_share": recipe.model.row_share,
            "feature_share": recipe.model.feature_share,
        },
        "graph": {
            "neighbours": int(recipe.graph.neighbours),
            "k": recipe.graph.k,
            "distance_km": recipe.graph.distance,
            "snap_metres": recipe.graph.snap,
            "trace_bound": recipe.graph.trace_bound,
            "threshold": recipe.graph.threshold,
            "join_islands": recipe.graph.join_islands,
        },
    }


def _recipe_from(stored: Document) -> Recipe:
    noise = stored["denoiser"]
    model = stored["learner"]
    graph = stored["graph"]
    return Recipe(
        yields=stored["yield"],
        features=stored["features"],
        denoise=stored["denoise"],
        similarity=stored["similarity"],
        area=stored["area"],
        calendar=CropCalendar(stored["season_start"]),
        priors=_priors_from(stored["priors"]),
        noise=NoiseSettings(
            method=Method(noise["method"]),
            mu=noise["mu"],
            sigma2=noise["sigma2"],
            clique_size=noise["clique_size"],
            seed=noise["seed"],
            haze=noise["haze"],
        ),
        model=ModelSettings(
            model_type=ModelType(model["model_type"]),
            seed=model["seed"],
            trees=model["trees"],
            learning_rate=model["learning_rate"],
            max_depth=model["max_depth"],
            row_share=model["row_share"],
            feature_share=model["feature_share"],
        ),
        graph=GraphSettings(
            neighbours=Neighbours(graph["neighbours"]),
            k=graph["k"],
            distance=graph["distance_km"],
            snap=graph["snap_metres"],
            trace_bound=graph["trace_bound"],
            threshold=graph["threshold"],
            join_islands=graph["join_islands"],
        ),
    )


def _fit_document(fit: Fit) -> Document:
    normals = fit.normals
    return {
        "methods_revision": fit.revision,
        "predictor": _predictor_document(fit.predictor),
        "failure_chances": fit.failure_chances,
        "held_out": _held_out_document(fit.calibration),
        "normals": {
            "year": normals.year,
            "levels": list(normals.levels.items()),
            "drifts": list(normals.drifts.items()),
        },
    }


def _predictor_document(predictor: Predictor) -> Document:
    if isinstance(predictor, TrendPredictor):
        return {
            "kind": "trend",
            "trend": _trend_document(replace(predictor.trend, earlier={})),
            "unskilled": _predictor_document(predictor.unskilled),
            "sensitivity": predictor.sensitivity,
            "usual_effect": predictor.usual_effect,
        }
    kind = next(name for name, held in _KINDS.items() if held is type(predictor))
    return {"kind": kind, **_document(predictor, _KINDS[kind])}


def _predictor_from(stored: Document, priors: Priors) -> Any:
    if stored["kind"] == "trend":
        unskilled = _predictor_from(stored["unskilled"], priors)
        return TrendPredictor(_trend_from(stored["trend"]), unskilled, stored["sensitivity"], stored["usual_effect"])
    return _rebuilt(stored, _KINDS[stored["kind"]], priors)


def _held_out_document(calibration: Uncertainty) -> Document:
    match calibration:
        case Calibration():
            recent = {"years": calibration.years, "errors": calibration.errors, "spreads": calibration.spreads}
            return recent | {"earlier": list(calibration.earlier.items())}
        case FrozenCalibration():
            return {"version_1": calibration.stored}
    raise TypeError(f"{type(calibration).__name__} cannot be stored.")


def _fit_from(stored: Document, places: Places, priors: Priors) -> Fit:
    normals = stored["normals"]
    return Fit(
        predictor=_predictor_from(stored["predictor"], priors),
        calibration=_held_out_from(stored["held_out"], places, priors),
        normals=Normals(normals["year"], dict(normals["levels"]), dict(normals["drifts"])),
        revision=stored["methods_revision"],
        failure_chances=stored.get("failure_chances"),
    )


def _held_out_from(stored: Document, places: Places, priors: Priors) -> Uncertainty:
    if "version_1" in stored:
        return FrozenCalibration(stored["version_1"])
    earlier = dict(stored.get("earlier", ()))
    return Calibration(stored["years"], stored["errors"], stored["spreads"], places, priors, earlier)


def _document(value: Any, kind: type | None) -> Any:
    if kind is None or value is None:
        return value
    if isinstance(value, list):
        return [_document(each, kind) for each in value]
    return {key: _document(getattr(value, key), _CLASS_OF.get(key)) for key in _KEYS[kind]}


def _rebuilt(stored: Any, kind: type | None, priors: Priors) -> Any:
    if kind is None or stored is None:
        return stored
    if isinstance(stored, list):
        return [_rebuilt(each, kind, priors) for each in stored]
    # What an earlier version lacks is None.
    attributes = {key: _rebuilt(stored.get(key), _CLASS_OF.get(key), priors) for key in _KEYS[kind]}
    # The file holds the priors once, with the recipe.
    return kind(**attributes, priors=priors) if kind in (Agronomy, Encoder, Terms) else kind(**attributes)
