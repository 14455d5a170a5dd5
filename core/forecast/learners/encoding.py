"""Features as the models see them: free of units, and split into a region's normal and the year's departure.

See "The inputs" in docs/yield-model.md.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, known_mean
from ...data.panel import Panel
from ..priors import Priors
from ..season import Season, places_of
from .agronomy import Agronomy


@dataclass(frozen=True, eq=False)
class Encoded:
    """A season, one row a region. `filled_series` is x, `normals` x̄, `anomalies` z, `filled_static` c, `location` ℓ.

    `series` and `static` are x and c with their gaps. `known_effects` is k, what agronomy expects by cause and month.
    """

    series: Floats
    static: Floats
    normals: Floats
    anomalies: Floats
    filled_series: Floats
    filled_static: Floats
    location: Floats
    known_effects: Floats

    @property
    def widening_for_gaps(self) -> Floats:
        """The factor on each region's spread for the features that had to be guessed."""
        return np.sqrt(1 + np.isnan(self.series).sum(axis=1) / max(self.series.shape[1], 1))

    @property
    def patterns(self) -> list[Floats]:
        """What a year's errors may follow: its anomalies, and the regions' traits."""
        return [self.anomalies, np.hstack([self.filled_static, self.normals, self.location])]

    @property
    def known_effect(self) -> Floats:
        """k, of all causes and months together."""
        return self.known_effects.sum(axis=(1, 2))

    def take(self, rows: Ints | slice) -> Encoded:
        """These regions alone."""
        return Encoded(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Encoder:
    """The scales of the training years. `centres` and `scales` list the series first and then the static features."""

    series: list[str]
    static: list[str]
    centres: Floats
    scales: Floats
    normals: Floats
    anomaly_scales: Floats
    origin: Floats
    extent: float
    agronomy: Agronomy | None
    priors: Priors

    @classmethod
    def fit(cls, history: Season, priors: Priors) -> Encoder:
        """Learns the scales. Features that never vary are left out."""
        panel = history.features
        series = _varying(panel.series)
        static = _varying(panel.static)
        variables = [panel.series[name] for name in series] + [panel.static[name] for name in static]
        centres, scales = np.array([_location_and_scale(values) for values in variables]).reshape(-1, 2).T
        values = _standardised_series(panel, series, centres, scales, priors.furthest)
        normals = known_mean(values)
        anomaly_scales = np.sqrt(np.nanmean((values - normals[..., None]) ** 2, axis=(0, 2))) if series else np.zeros(0)
        places = places_of(history.graph)
        extent = float(np.sqrt(np.mean(places.planar() ** 2))) or 1.0
        origin = np.array(places.centre())
        anomaly_scales = np.maximum(anomaly_scales, priors.smallest_anomaly_scale)
        agronomy = Agronomy.fit(history, series, priors)
        return cls(series, static, centres, scales, normals, anomaly_scales, origin, extent, agronomy, priors)

    def encode(self, season: Season) -> Encoded:
        """The season's standardised features. Gaps are filled from the neighbours' anomalies."""
        panel = season.features
        graph = season.graph
        furthest = self.priors.furthest
        columns = [panel.column(name, season.year) for name in self.series + self.static]
        values = _standardised(np.array(columns).reshape(-1, graph.size).T, self.centres, self.scales, furthest)
        series, static = np.hsplit(values, [len(self.series)])
        normals = season.recalled(self.normals)
        if (season.rows < 0).any():
            earlier = panel.until(season.year - 1)
            own = known_mean(_standardised_series(earlier, self.series, self.centres, self.scales, furthest))
            normals = np.where(np.isnan(normals), own, normals)
        normals = graph.filled(normals)
        anomalies = np.clip(graph.filled((series - normals) / self.anomaly_scales), -furthest, furthest)
        location = places_of(graph).planar((self.origin[0], self.origin[1])) / self.extent
        filled_series = normals + anomalies * self.anomaly_scales
        effects = self._known_effects(season, normals)
        return Encoded(series, static, normals, anomalies, filled_series, graph.filled(static), location, effects)

    def _known_effects(self, season: Season, normals: Floats) -> Floats:
        """Agronomy takes the series in their own units, and further from normal than a learned response may."""
        if not self.agronomy:
            return np.zeros((season.graph.size, 0, 0))
        centres, scales = self.centres[: len(self.series)], self.scales[: len(self.series)]
        usual = centres + scales * normals
        values = np.column_stack([season.features.column(name, season.year) for name in self.series])
        reach = self.priors.furthest_known * self.anomaly_scales * scales
        return self.agronomy.effects(season, np.clip(season.graph.filled(values - usual), -reach, reach), usual)


def _varying(variables: Mapping[str, Floats]) -> list[str]:
    return sorted(name for name, values in variables.items() if np.isfinite(values).any() and np.nanstd(values) > 0)


def _location_and_scale(values: Floats) -> tuple[float, float]:
    """Mean and standard deviation, with the extremes winsorised so that one data error cannot flatten the rest."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.05, 0.95])
    if high > low:
        known = np.clip(known, low - 3 * (high - low), high + 3 * (high - low))
    return float(known.mean()), float(known.std())


def _standardised(values: Floats, centres: Floats, scales: Floats, furthest: float) -> Floats:
    return np.clip((values - centres) / scales, -furthest, furthest)


def _standardised_series(panel: Panel, names: list[str], centres: Floats, scales: Floats, furthest: float) -> Floats:
    """The named series, standardised, as (regions, series, years)."""
    values = np.empty((len(panel.ids), len(names), len(panel.years)))
    for at, name in enumerate(names):
        values[:, at] = _standardised(panel.series[name], centres[at], scales[at], furthest)
    return values
