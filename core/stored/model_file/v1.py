"""Version 1, whose layout and names are those of the first release's classes: reading it, and how it predicts.

The predicting is frozen. It must give what the first release gave, so never improve it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from ...arrays import Floats, known_mean
from ...data.panel import Panel
from ...forecast.calibration import Uncertainty
from ...forecast.explanation import Normals
from ...forecast.learners.trees import Trees
from ...forecast.model import YieldModel
from ...forecast.predictor import Estimate
from ...forecast.priors import Priors
from ...forecast.recipe import Recipe
from ...forecast.season import Season, places_of
from ...forecast.settings import ModelSettings, ModelType
from ...forecast.training import Fit
from ...graph.graph import Graph
from ...graph.places import Places
from ...graph.settings import GraphSettings, Neighbours
from ...noise.settings import CloudPriors, Method, NoiseSettings
from ...progress import Progress

Document = dict[str, Any]

_FURTHEST = 5.0
_DRIFT = 0.15


def model_from(document: Document) -> YieldModel:
    recipe = _recipe(document["recipe"])
    stored = document["history"]
    graph = stored["graph"]
    places = Places(graph["places"]["xy"], graph["places"]["geographic"])
    denoised = _panel(stored["features"])
    raw = _panel(document["raw"])
    features = denoised.overlaid(raw.only(recipe.denoise))
    history = Season.following(
        features, stored["yields"], Graph(tuple(graph["ids"]), graph["edges"], graph["weights"], places)
    )
    fit = Fit(
        FrozenPredictor(document["fit"]["predictor"]),
        FrozenCalibration(document["fit"]["calibration"]),
        Normals.of(denoised, recipe.priors),
        revision=1,
    )
    history = replace(history, auxiliary=raw.only(recipe.similarity))
    return YieldModel(recipe, history, fit, document["id_field"], reads_stamps=False)


def with_signed_errors(model: YieldModel, progress: Progress) -> YieldModel:
    """A version 1 model with the held-out errors of a newer fit, which totals need. Its own forecast stays as it is."""
    if model.fit is None or model.fit.calibration.errors_by_year:
        return model
    progress.info("The model's file does not say how regions err together, so it is fitted again to learn that.")
    newer = model.trainer({}).fit_all(progress).calibration
    frozen = cast(FrozenCalibration, model.fit.calibration)
    return replace(model, fit=replace(model.fit, calibration=replace(frozen, newer=newer)))


def _recipe(stored: Document) -> Recipe:
    names = {name: stored[name] for name in ("yields", "features", "denoise", "similarity")}
    noise = NoiseSettings(**_values(stored["noise"]))
    model = ModelSettings(**_values(stored["model"]))
    graph = GraphSettings(**_values(stored["graph"]))
    return Recipe(
        **names,
        # That release made no allowance for a loss.
        priors=Priors(clouds=CloudPriors(loss_chance=0.0)),
        noise=replace(noise, method=Method(noise.method)),
        model=replace(model, model_type=ModelType(model.model_type)),
        graph=replace(graph, neighbours=Neighbours(graph.neighbours)),
    )


def _values(settings: Document) -> Document:
    """A choice is stored as its class and its number."""
    held = {name: value for name, value in settings.items() if name != "type"}
    return {name: value["value"] if isinstance(value, dict) else value for name, value in held.items()}


def _panel(stored: Document) -> Panel:
    return Panel(stored["ids"], stored["years"], dict(stored["series"]["items"]), dict(stored["static"]["items"]))


class _FrozenInputs(NamedTuple):
    seasonal: Floats
    static: Floats
    normals: Floats
    anomalies: Floats
    whole: Floats
    traits: Floats
    location: Floats


@dataclass(frozen=True, eq=False)
class FrozenPredictor:
    """`stored` is the predictor as the file holds it: Automatic, or plain XGBoost."""

    stored: Document
    hindcasts = None

    def predict(self, season: Season) -> Estimate:
        encoded = _encode(self.stored["encoder"], season)
        years = np.full(season.graph.size, season.year)
        centre = np.full(season.graph.size, self.stored["centre"])
        scale = self.stored["scale"]
        if self.stored["type"] == "PlainPredictor":
            trees = self._trees.predict(np.column_stack([encoded.seasonal, encoded.static, encoded.location, years]))
            return Estimate({"mean": centre, "trees": scale * trees}, np.ones(len(trees)))
        own = [encoded.whole, encoded.traits, encoded.location, encoded.anomalies]
        around = season.graph.neighbours_mean(encoded.anomalies)
        records = season.graph.filled(season.recalled(self.stored["records"]))
        trees = self._trees.predict(np.column_stack([*own, around, records, years]))
        process = self.stored["process"]
        trend_row = _trend_row(process["terms"]["years"], season.year)
        trend = trend_row @ process["weights"][: len(trend_row)]
        share = self.stored["tree_share"]
        terms = {
            "trend": centre + scale * trend,
            "process": scale * (1 - share) * (_process(process, season, encoded) - trend),
            "trees": scale * share * trees,
        }
        guessed = np.isnan(encoded.seasonal).sum(axis=1) / max(encoded.seasonal.shape[1], 1)
        return Estimate(terms, _spread(process, season) * np.sqrt(1 + guessed))

    def patterns(self, season: Season) -> list[Floats]:
        encoded = _encode(self.stored["encoder"], season)
        return [encoded.anomalies, np.hstack([encoded.traits, encoded.normals, encoded.location])]

    @cached_property
    def _trees(self) -> Trees:
        return Trees(self.stored["trees"]["json"])


@dataclass(frozen=True, eq=False)
class FrozenCalibration:
    """Version 1 kept the errors' sizes alone. Their signs and their sharing can only come from a `newer` fit."""

    stored: Document
    newer: Uncertainty | None = None

    @property
    def years(self) -> Sequence[int]:
        return self.stored["years"]

    @property
    def rmse(self) -> Floats:
        return self.stored["rmse"]

    @property
    def errors_by_year(self) -> dict[int, Floats]:
        return self.newer.errors_by_year if self.newer else {}

    @property
    def record(self) -> dict[int, Floats]:
        return self.newer.record if self.newer else {}

    def law(self, years_ahead: int) -> _FrozenLaw:
        return _FrozenLaw(self.stored["quantiles"], self.stored["freedom"], years_ahead)

    def loadings(self, places: Places) -> Floats:
        return self.newer.loadings(places) if self.newer else np.full((len(places.xy), 1), np.sqrt(1 / 3))


@dataclass(frozen=True, eq=False)
class _FrozenLaw:
    sizes: Floats
    freedom: float
    years_ahead: int

    def quantile(self, levels: Floats) -> Floats:
        coverage = np.maximum(np.abs(2 * levels - 1), 1e-9)
        seen = np.stack([coverage, np.minimum(coverage, 0.95)])
        sizes = np.interp(seen, np.linspace(0, 1, len(self.sizes)), self.sizes)
        deviation = np.max(sizes / stats.norm.ppf((1 + seen) / 2), axis=0)
        return deviation * stats.t.ppf(levels, self.freedom) * np.sqrt(1 + _DRIFT * (self.years_ahead - 1))


def _encode(encoder: Document, season: Season) -> _FrozenInputs:
    graph = season.graph
    count = len(encoder["series"])
    columns = [season.features.column(name, season.year) for name in encoder["series"] + encoder["static"]]
    values = _clipped((np.array(columns).reshape(-1, graph.size).T - encoder["centres"]) / encoder["scales"])
    normals = season.recalled(encoder["normals"])
    earlier = season.features.until(season.year - 1)
    for at, name in enumerate(encoder["series"] if (season.rows < 0).any() else ()):
        own = known_mean(_clipped((earlier.series[name] - encoder["centres"][at]) / encoder["scales"][at]))
        normals[:, at] = np.where(np.isnan(normals[:, at]), own, normals[:, at])
    normals = graph.filled(normals)
    anomalies = _clipped(graph.filled((values[:, :count] - normals) / encoder["anomaly_scales"]))
    return _FrozenInputs(
        seasonal=values[:, :count],
        static=values[:, count:],
        normals=normals,
        anomalies=anomalies,
        whole=normals + anomalies * encoder["anomaly_scales"],
        traits=graph.filled(values[:, count:]),
        location=places_of(graph).planar((encoder["origin"][0], encoder["origin"][1])) / encoder["extent"],
    )


def _process(process: Document, season: Season, encoded: _FrozenInputs) -> Floats:
    terms = process["terms"]
    size = season.graph.size
    place = _basis(terms["level"], encoded.location)
    patterns = encoded.anomalies @ terms["patterns"]
    columns = [
        np.tile(_trend_row(terms["years"], season.year), (size, 1)),
        _unit(np.hstack([encoded.traits, encoded.normals])),
        place,
        place * (season.year - np.mean(terms["years"])) / 10,
        _unit(encoded.whole),
        _basis(terms["response"], encoded.whole),
        _basis(terms["anomaly_response"], encoded.anomalies),
        _products(patterns, place[:, :6]),
        _products(patterns, _unit(encoded.traits)[:, :8]),
        _unit(np.tile(encoded.anomalies.mean(axis=0), (size, 1))),
    ]
    levels = process["levels"]
    own = levels["staying"] + levels["fading"] * levels["persistence"] ** (season.year - terms["years"][-1])
    return np.hstack(columns) @ process["weights"] + season.recalled(own, 0)


def _spread(process: Document, season: Season) -> Floats:
    levels = process["levels"]
    # That release's keys: "scatter" is a residual variance, and "doubt" the variance of a region's effect.
    variance = season.recalled(process["scatter"] + levels["doubt"], process["usual_scatter"] + levels["prior_doubt"])
    return np.sqrt(variance / (process["usual_scatter"] + np.median(levels["doubt"])))


def _trend_row(trained: list[int], year: int) -> Floats:
    years = np.array(trained)
    steps = np.sqrt(np.diff(years) / 10) * ((year >= years[1:]) - np.mean(years[:, None] >= years[1:], axis=0))
    return np.r_[1.0, (year - years.mean()) / 10, steps]


def _basis(basis: Document, points: Floats) -> Floats:
    squared = cdist(points, basis["centres"], "sqeuclidean") / basis["length"] ** 2
    reach = np.sqrt(3 * squared)
    return ((1 + reach) * np.exp(-reach) if basis["rough"] else np.exp(-squared / 2)) @ basis["projection"]


def _clipped(values: Floats) -> Floats:
    return np.clip(values, -_FURTHEST, _FURTHEST)


def _unit(columns: Floats) -> Floats:
    return columns / np.sqrt(max(columns.shape[1], 1))


def _products(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), first.shape[1] * second.shape[1])
