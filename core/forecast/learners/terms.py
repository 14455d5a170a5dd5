"""The columns Φ and Ψ of the Gaussian process: what may explain a yield, each with a first guess of how much it does.

See "One source" in docs/yield-model.md. The guesses and the sizes are among the `Priors`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints
from ...data.calendar import Window
from ...data.periods import MEAN_MONTH_DAYS
from ..priors import Priors
from .agronomy import IS_WEATHER
from .encoding import Encoded

# Columns for the areas' effects over all years. It keeps a long history quick.
MOST_AREA_COLUMNS = 800
# Points on which the kernels are approximated.
MAP_CENTRES = 150
RESPONSE_CENTRES = 200
EVERY_REGION = slice(None)

TREND = "trend"
AGRONOMY = "agronomy"
YEAR_WIDE_RESPONSE = "year-wide response"
# The terms that read the season.
RESPONSES = (AGRONOMY, "response", "local response", YEAR_WIDE_RESPONSE)


@dataclass(frozen=True, eq=False)
class Basis:
    """Columns whose inner products approximate a Matérn 3/2 kernel if `rough`, else a Gaussian one.

    This is the Nyström form (Williams and Seeger, 2001), which makes a Gaussian process's cost linear in its rows:
    columns(x) = k(x, centres) × eigenvectors / √eigenvalues, of the matrix k(centres, centres).
    """

    centres: Floats
    projection: Floats
    length: float
    rough: bool

    @classmethod
    def fit(cls, centres: Floats, length: float, rank: int, rough: bool) -> Basis:
        """Keeps the `rank` leading eigenvectors, the smoothest first."""
        values, vectors = np.linalg.eigh(_kernel(centres, centres, length, rough))
        kept = np.flatnonzero(values > 1e-6 * values[-1])[::-1][:rank]
        return cls(centres, vectors[:, kept] / np.sqrt(values[kept]), length, rough)

    def __call__(self, points: Floats) -> Floats:
        return _kernel(points, self.centres, self.length, self.rough) @ self.projection


def spread_out(points: Floats, count: int) -> Floats:
    """Up to `count` of the points, each as far as can be from those before it."""
    chosen = [int(np.argmin(np.sum((points - points.mean(axis=0)) ** 2, axis=1)))]
    distances = np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        distances = np.minimum(distances, np.sum((points - points[chosen[-1]]) ** 2, axis=1))
        # Rounded, so that the ties of a regular grid fall the same way in every CRS.
        chosen.append(int(distances.round(6).argmax()))
    return points[chosen]


class Term(NamedTuple):
    """Columns whose weights share one prior `mean` and one variance τ², which is fitted unless it `is_fixed`."""

    name: str
    columns: Floats
    variance: float
    is_fixed: bool = False
    mean: float | Floats = 0.0


def design_of(terms: list[Term]) -> Floats:
    """The terms' columns side by side."""
    return np.hstack([term.columns for term in terms])


class _Ground(NamedTuple):
    """M(ℓ) and A(ℓ) at some regions. `waves @ to_waves @ values` is a map's wide part."""

    place: Floats
    area: Floats
    waves: Floats
    to_waves: Floats


@dataclass(frozen=True, eq=False)
class Terms:
    """What turns a season into columns.

    `map` is M(ℓ), `area` A(ℓ), `response` G(x̃) and `anomaly_response` G(z̃). `month_mixing` is √R, which blends each
    series with the months around it, and `components` turn z̃ into its principal components p. `within_variance` is v,
    that of yields about their region's line. It is the unit of the guesses for all that changes by year, as the yields'
    whole variance may be mostly between regions.
    """

    years: list[int]
    within_variance: float
    map: Basis
    area: Basis
    response: Basis
    anomaly_response: Basis
    month_mixing: Floats
    components: Floats
    priors: Priors

    @classmethod
    def fit(
        cls,
        years: list[int],
        within_variance: float,
        windows: list[Window],
        location: Floats,
        seasons: list[Encoded],
        priors: Priors,
    ) -> Terms:
        """`seasons` hold the rows that train, and `location` every region."""
        mixing = _square_root(window_correlations(windows, priors.month_correlation))
        anomalies = np.vstack([season.anomalies for season in seasons]) @ mixing
        values = np.vstack([season.filled_series for season in seasons]) @ mixing
        places = spread_out(location, MAP_CENTRES)
        rows = np.random.default_rng(0).permutation(len(anomalies))[: RESPONSE_CENTRES if windows else 1]
        row_length = np.sqrt(max(len(windows), 1))
        length = priors.response_length * row_length
        return cls(
            years=years,
            within_variance=within_variance,
            map=Basis.fit(places, priors.map_length, priors.map_rank, rough=True),
            area=Basis.fit(
                places, priors.area_length, min(priors.area_rank, MOST_AREA_COLUMNS // len(years)), rough=True
            ),
            response=Basis.fit(values[rows], length, priors.response_rank, rough=False),
            anomaly_response=Basis.fit(anomalies[rows], length, priors.anomaly_response_rank, rough=False),
            month_mixing=mixing,
            components=np.linalg.eigh(anomalies.T @ anomalies)[1][:, ::-1][:, : priors.components] / row_length,
            priors=priors,
        )

    def baseline(self, whole: Encoded, year: int, rows: Ints | slice = EVERY_REGION) -> list[Term]:
        """The part of Φ that does not depend on the season: the trend of all regions, and what a place adds."""
        priors = self.priors
        season = whole.take(rows)
        ones = np.ones((len(season.location), 1))
        place = self._ground(whole).place[rows]
        years = np.array(self.years)
        # A random walk: one step between each two training years, centred over those years.
        since = years[:, None] >= years[1:]
        walk = np.sqrt(np.diff(years) / 10) * ((year >= years[1:]) - since.mean(axis=0))
        local_walk = _products(place[:, : priors.local_trend_rank], ones * self._waves(year))
        terms = [
            Term(TREND, ones, priors.level_variance, is_fixed=True),
            Term(TREND, ones * (year - years.mean()) / 10, priors.slope_variance, is_fixed=True),
            Term(TREND, ones * walk, priors.walk_variance * self.within_variance),
            Term("soil and climate", _unit(np.hstack([season.filled_static, season.normals])), priors.soil_variance),
            Term("place", place, priors.place_variance),
            Term("local trend", local_walk, priors.local_trend_variance * self.within_variance),
        ]
        if years[-1] - years[0] < priors.long_record_years:
            return terms
        local_slope = place[:, : priors.local_trend_rank] * (year - years.mean()) / 10
        return [
            *terms,
            Term(TREND, ones * self._curve(year), priors.curve_variance * self.within_variance),
            Term("local trend", local_slope, priors.local_slope_variance * self.within_variance),
        ]

    def responses(self, whole: Encoded, rows: Ints | slice = EVERY_REGION) -> list[Term]:
        """The part of Φ that gives s."""
        priors = self.priors
        season = whole.take(rows)
        values = season.filled_series @ self.month_mixing
        anomalies = season.anomalies @ self.month_mixing
        scores = anomalies @ self.components
        place = self._ground(whole).place[rows, : priors.local_response_rank]
        soil = _unit(season.filled_static)[:, : priors.components]
        year_wide = np.tile(whole.anomalies.mean(axis=0) @ self.month_mixing, (len(values), 1))
        unit = self.within_variance
        return [
            *self._known_responses(whole, rows),
            Term("response", _unit(values), priors.linear_variance * unit),
            Term("response", _unit(_bends(np.hstack([anomalies, values]))), priors.bend_variance * unit),
            Term("response", self.response(values), priors.smooth_variance * unit),
            Term("response", self.anomaly_response(anomalies), priors.smooth_variance * unit),
            Term("local response", _products(scores, place), priors.local_response_variance * unit),
            Term("local response", _products(scores, soil), priors.local_response_variance * unit),
            # A year that is greener everywhere need not mean what a county greener than the others does.
            Term(YEAR_WIDE_RESPONSE, _unit(year_wide), priors.year_wide_variance * unit),
        ]

    def yearly(self, whole: Encoded, rows: Ints | slice, response_varies: bool) -> list[Term]:
        """Ψ: the random effects that are drawn anew each year: on all regions, on an area, and on the response."""
        priors = self.priors
        anomalies = whole.anomalies[rows]
        unit = self.within_variance
        scores = anomalies @ self.month_mixing @ self.components
        return [
            Term("year", np.ones((len(anomalies), 1)), priors.year_variance * unit),
            Term("area", self._ground(whole).area[rows], priors.area_variance * unit),
            Term("response", scores if response_varies else scores[:, :0], priors.yearly_response_variance * unit),
        ]

    def _known_responses(self, whole: Encoded, rows: Ints | slice) -> list[Term]:
        """What agronomy expects, with factors for how the yields differ: in all, and by cause, month and place.

        The weather's wide part has weights of its own. Neighbours' weather differs mostly by its errors, so their
        yields show only a fraction of the response, and they would outvote the few droughts.
        """
        if not whole.known_effects.size:
            return [Term(AGRONOMY, whole.anomalies[rows, :0], 1.0)]
        priors = self.priors
        ground = self._ground(whole)
        of_weather = whole.known_effects * IS_WEATHER[:, None]
        wide = np.tensordot(ground.waves[rows], np.tensordot(ground.to_waves, of_weather, 1), 1)
        total = wide.sum(axis=(1, 2))[:, None]
        own = whole.known_effects[rows].sum(axis=2)
        soil = _unit(whole.filled_static[rows])[:, : priors.components]
        shown = np.where(IS_WEATHER, priors.neighbours_response, 1)
        traits = np.hstack([ground.place[rows, : priors.local_trend_rank], soil])
        return [
            Term(AGRONOMY, total, priors.sensitivity_variance, is_fixed=True, mean=1.0),
            Term(AGRONOMY, own - wide.sum(axis=2), priors.neighbours_response_variance, mean=shown),
            Term(AGRONOMY, wide.sum(axis=2), priors.cause_variance),
            Term(AGRONOMY, wide.reshape(len(wide), -1), priors.timing_variance),
            Term(AGRONOMY, own.sum(axis=1)[:, None] * traits, priors.local_sensitivity_variance),
        ]

    def _ground(self, season: Encoded) -> _Ground:
        """The bases at the season's regions. Every year and every driver asks for the same ones."""
        key = season.location.tobytes()
        if key not in self._grounds:
            area = self.area(season.location)
            waves = np.column_stack([np.ones(len(area)), area])
            ridge = np.diag([0.0, *[self.priors.wide_ridge] * area.shape[1]])
            to_waves = np.linalg.solve(waves.T @ waves + ridge, waves.T)
            self._grounds[key] = _Ground(self.map(season.location), area, waves, to_waves)
        return self._grounds[key]

    @cached_property
    def _grounds(self) -> dict[bytes, _Ground]:
        return {}

    def _curve(self, year: int) -> Floats:
        """A slope that walks at random: a hinge at each inner year, less the line that fits it best."""
        years = np.array(self.years)
        hinges = np.maximum(np.r_[years, year][:, None] - years[1:-1], 0) / 10
        centred = np.r_[years, year] - years.mean()
        slopes = centred[:-1] @ hinges[:-1] / max(centred[:-1] @ centred[:-1], 1)
        return (hinges[-1] - hinges[:-1].mean(axis=0) - centred[-1] * slopes) * np.sqrt(np.diff(years)[1:] / 10)

    def _waves(self, year: int) -> Floats:
        """A random walk about its mean, by the first terms of its cosine series. It stays where it last was."""
        first = self.years[0]
        last = self.years[-1]
        orders = np.arange(1, self.priors.local_trend_waves + 1)
        return np.cos(np.pi * orders * (min(year, last) - first + 0.5) / (last - first + 1)) / orders


def window_correlations(windows: list[Window], rho: float) -> Floats:
    """R, the prior correlation of the series' weights: ρ^(months apart) within an index."""
    correlation = np.eye(len(windows))
    for row, window in enumerate(windows):
        for column, other in enumerate(windows):
            if window.index != other.index:
                continue
            if window.days and other.days:
                correlation[row, column] = rho ** (abs(sum(window.days) - sum(other.days)) / 2 / MEAN_MONTH_DAYS)
            elif window.month and other.month and not (window.days or other.days):
                apart = abs(window.month - other.month)
                correlation[row, column] = rho ** min(apart, 12 - apart)
    return correlation


def _square_root(correlation: Floats) -> Floats:
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _bends(columns: Floats) -> Floats:
    """A smooth |x|, which lets too little and too much both do harm. 1.35 is its mean for a standard normal x."""
    return np.sqrt(1 + columns**2) - 1.35


def _unit(columns: Floats) -> Floats:
    """The columns, scaled so that a term's variance does not grow with their number."""
    return columns / np.sqrt(max(columns.shape[1], 1))


def _products(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), first.shape[1] * second.shape[1])


def _kernel(first: Floats, second: Floats, length: float, rough: bool) -> Floats:
    first, second = first / length, second / length
    if rough:
        distance = np.sqrt(3) * cdist(first, second)
        return (1 + distance) * np.exp(-distance)
    # −|a − b|² / 2 by one product, which is several times quicker than the distances.
    exponent = first @ second.T
    exponent -= np.sum(first**2, axis=1, keepdims=True) / 2
    exponent -= np.sum(second**2, axis=1) / 2
    return np.exp(exponent, out=exponent)
