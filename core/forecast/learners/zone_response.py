"""The response to series that whole zones share, such as a state's crop ratings: one observation a zone and year.

    e[zone, year] = g · β + ξ s + normal + year effect + noise

e is what the regions' own series leave of the zone's yield, g holds the zone's series and s the season that the
regions' series found, which g may repeat. The share π of e's variance that g explains is unknown, so the posteriors
for several shares, 0 among them, are averaged by their evidence. See "A zone's series" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse, special

from ...arrays import Floats, Ints, known_mean
from ...data.calendar import Window
from ...data.measures import weather_of
from ...data.panel import Panel
from ..predictor import Hindcasts
from ..priors import Priors
from ..season import Season
from .terms import window_correlations

# A series in which so many regions on average have the very same values is a zone's, whatever its source says.
REGIONS_A_ZONE = 20
# The years of errors that tell how large e is, and how much of it a whole year shares.
RECENT_YEARS = 15


def zone_series(features: Panel) -> list[str]:
    """The series whose index has, in all its windows, one value for each of a few zones.

    Weather is none of them. It acts on each region's crop, however many share a station.
    """
    is_shared: dict[str, bool] = {}
    for name, window in features.windows.items():
        values = features.series[name][np.isfinite(features.series[name]).any(axis=1)]
        count = _zones(values).max(initial=0) + 1
        is_few = len(values) >= count * (2 if window.is_by_zone else REGIONS_A_ZONE)
        is_shared[window.index] = bool(is_few) and not weather_of(window.index) and is_shared.get(window.index, True)
    return sorted(name for name, window in features.windows.items() if is_shared[window.index])


@dataclass(frozen=True, eq=False)
class ZoneResponse:
    """g is each of `series` less its centre, over its scale. `slopes` is β and `season_slope` ξ.

    `normals` has one value for each training region. If it `fills_gaps`, a window with no value takes its neighbour's.
    """

    series: list[str]
    centres: Floats
    scales: Floats
    slopes: Floats
    season_slope: float
    normals: Floats
    furthest: float
    fills_gaps: bool = True

    @classmethod
    def fit(cls, history: Season, series: list[str], past: Hindcasts, priors: Priors) -> tuple[ZoneResponse, Floats]:
        """The response, and for each year of `past` the shifts that the years before it would have given."""
        features = history.features
        columns = [features.years.index(year) for year in past.years]
        values = np.stack([features.series[name][:, columns] for name in series], axis=-1)
        zone_of = _zones(values.reshape(len(values), -1))
        areas = np.ones(past.values.shape) if history.areas is None else history.areas[:, columns]
        yields = history.yields[:, columns]

        def by_zone(by_region: Floats) -> Floats:
            return _zone_means(zone_of, np.where(np.isnan(yields), np.nan, by_region), areas)

        values = values[np.unique(zone_of, return_index=True)[1]]
        centres = known_mean(values.reshape(-1, len(series)).T)
        indices = np.array([features.windows[name].index for name in series])
        spreads = {index: np.sqrt(np.nanmean((values - centres)[..., indices == index] ** 2)) for index in indices}
        scales = np.array([spreads[index] or 1.0 for index in indices])
        anomalies = _filled(values - centres, [features.windows[name] for name in series])
        regression = _ZoneRegression(
            g=_standardised(anomalies, scales, priors.furthest),
            is_held=np.any(np.isfinite(values), axis=-1),
            seasons=by_zone(past.fitted_seasons),
            residuals=by_zone(yields - past.fitted),
            errors=by_zone(yields - past.values),
            slope_covariance=_slope_covariance(features, series, priors),
            priors=priors,
        )
        shifts = np.zeros(past.values.shape)
        for at in np.flatnonzero(regression.is_held.any(axis=0)).tolist():
            slopes, season_slope, normal = regression.posterior(at)
            shift = regression.g[:, at] @ slopes + season_slope * np.nan_to_num(by_zone(past.seasons)[:, at]) + normal
            shifts[:, at] = (shift * regression.is_held[:, at])[zone_of]
        slopes, season_slope, normal = regression.posterior(len(past.years))
        return cls(
            series, centres, scales, slopes, season_slope, np.full(len(zone_of), normal), priors.furthest
        ), shifts

    def predict(self, season: Season, found: Floats) -> Floats:
        """Each region's shift, given the season that its own series `found`. None where its zone has no value."""
        values = np.column_stack([season.features.column(name, season.year) for name in self.series])
        normals = season.recalled(self.normals, float(self.normals.mean()))
        anomalies = values - self.centres
        if self.fills_gaps:
            anomalies = _filled(anomalies, [season.features.windows[name] for name in self.series])
        g = _standardised(anomalies, self.scales, self.furthest)
        return np.where(np.isfinite(values).any(axis=1), g @ self.slopes + self.season_slope * found + normals, 0)


@dataclass(frozen=True, eq=False)
class _ZoneRegression:
    """Arrays are (zones, years). `errors` are those of forecasts, and so show how large e truly is."""

    g: Floats
    is_held: np.ndarray
    seasons: Floats
    residuals: Floats
    errors: Floats
    slope_covariance: Floats
    priors: Priors

    def posterior(self, before: int) -> tuple[Floats, float, float]:
        """The means of β, ξ and the normal, from the years before that position."""
        priors = self.priors
        zones, years = np.nonzero((self.is_held & np.isfinite(self.residuals + self.seasons))[:, :before])
        variance, year_share = self._error_variance(before)
        if not len(zones) or not variance > 0:
            return np.zeros(self.g.shape[-1]), 0.0, 0.0
        g = self.g[zones, years]
        seasons = self.seasons[zones, years]
        # Scaled so that g · β has unit variance.
        slopes = self.slope_covariance / max(float(np.mean(np.sum(g @ self.slope_covariance * g, axis=1))), 1e-9)
        # The series' true normal is known only as well as its years tell it.
        prior = linalg.block_diag(slopes, priors.zone_overlap_variance / variance, 1 / len(set(years)))
        design = np.column_stack([g, seasons - seasons.mean(), np.ones(len(g))])
        same_year = years[:, None] == years
        signal = design @ prior @ design.T
        noise = year_share * same_year + (1 - year_share) * np.eye(len(years))
        target = self.residuals[zones, years]
        # One decomposition serves every share.
        strengths, vectors = linalg.eigh(signal, noise)
        rotated = vectors.T @ target
        shares = np.linspace(0, priors.most_zone_share, 4)[:, None]  # π
        variances = shares * strengths + 1 - shares
        energies = priors.error_size_freedom + np.sum(rotated**2 / variances, axis=1) / variance
        evidence = -np.log(variances).sum(axis=1) / 2 - (len(target) + priors.error_size_freedom) / 2 * np.log(energies)
        weights = prior @ design.T @ vectors @ (special.softmax(evidence) @ (shares * rotated / variances))
        season_slope = float(weights[len(slopes)])
        return weights[: len(slopes)], season_slope, float(weights[-1] - season_slope * seasons.mean())

    def _error_variance(self, before: int) -> tuple[float, float]:
        """Of a zone's error in a usual year, and the share of it that all zones have in common."""
        errors = self.errors[:, :before]
        errors = errors[:, np.isfinite(errors).any(axis=0)][:, -RECENT_YEARS:]
        if not errors.size:
            return 0.0, 0.0
        squares = known_mean(errors.T**2) + 1e-300
        weights = 1 / (self.priors.year_freedom + 1 + squares / np.median(squares))
        variance = float(np.average(squares, weights=weights))
        own = 1 / np.isfinite(errors).sum(axis=0).mean()
        shared = (np.average(known_mean(errors.T) ** 2, weights=weights) / variance - own) / max(1 - own, 1e-9)
        return variance, float(np.clip(shared, 0.1, 0.7))


def _slope_covariance(features: Panel, series: list[str], priors: Priors) -> Floats:
    """Smooth over the season, with more on the latest window: a rating already sums up the season so far."""
    windows = [features.windows[name] for name in series]
    covariance = window_correlations(windows, priors.month_correlation)
    for index in {window.index for window in windows}:
        own = [at for at, window in enumerate(windows) if window.index == index]
        covariance[np.ix_(own, own)] /= covariance[np.ix_(own, own)].sum()
        if all(windows[at].days for at in own):
            latest = max(own, key=lambda at: windows[at].days or ())
            covariance[latest, latest] += priors.latest_window_variance
    return covariance


def _filled(anomalies: Floats, windows: list[Window]) -> Floats:
    """With each gap taken from its index's nearest window that has a value, as a rating changes little in a week."""
    filled = anomalies.copy()
    for at, nearness in enumerate(window_correlations(windows, 0.5)):
        for other in np.argsort(-nearness)[: np.count_nonzero(nearness)]:
            filled[..., at] = np.where(np.isnan(filled[..., at]), anomalies[..., other], filled[..., at])
    return filled


def _standardised(anomalies: Floats, scales: Floats, furthest: float) -> Floats:
    return np.clip(np.nan_to_num(anomalies / scales), -furthest, furthest)


def _zones(rows: Floats) -> Ints:
    """A number for each distinct row."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in np.nan_to_num(rows, nan=np.inf)], int)


def _zone_means(zone_of: Ints, values: Floats, areas: Floats) -> Floats:
    """Weighted by area. A region with no area counts a little, so that a zone with none still has a mean."""
    weights = np.isfinite(values) * np.maximum(np.nan_to_num(areas), 1e-9 * np.nanmax(areas, initial=1))
    members = sparse.csr_matrix((np.ones(len(zone_of)), (zone_of, np.arange(len(zone_of)))))
    totals = members @ weights
    return members @ (weights * np.nan_to_num(values)) / np.where(totals > 0, totals, np.nan)
