"""The Gaussian process half of the Automatic model. All yields here are standardised.

    y = Φ w + Ψ u[year] + r + ε,    r = m + q[year],    q[year + 1] = φ q[year] + innovation

`mixed_model` fits w and u. Each region's own effect r is then tracked through its residuals by a Kalman filter
(Kalman, 1960). See "One source", "The region's effect" and "The size of an error" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.calendar import Window
from ...data.measures import weather_of
from ...progress import Progress
from ..predictor import Hindcasts
from ..priors import Priors
from ..season import Season
from .encoding import Encoded
from .lines import about_lines
from .mixed_model import YearRows, fit_regression, log_areas_of, relative_variances
from .terms import AGRONOMY, EVERY_REGION, RESPONSES, TREND, YEAR_WIDE_RESPONSE, Term, Terms, design_of

# This many rows fix the weights, and half as many those of a trend alone. The regions' effects still use every row.
MOST_ROWS = 18_000
# The terms that the trees take no share of.
COMMON_TERMS = (TREND, AGRONOMY, YEAR_WIDE_RESPONSE)

# Of the residual variance. The likeliest is taken.
TRANSIENT_SHARES = (0.0, 0.2, 0.4, 0.6, 0.8)


@dataclass(frozen=True, eq=False)
class Sample:
    """What the process learns from. `target` and `areas` are (regions, years), with gaps."""

    years: list[int]
    windows: list[Window]
    seasons: list[Encoded]
    has_features: Bools
    target: Floats
    areas: Floats


@dataclass(frozen=True, eq=False)
class RegionEffects:
    """Posterior means of m and q as of the last year, with the `autocorrelation` φ. The variances are of m + q."""

    permanent: Floats
    transient: Floats
    autocorrelation: float
    posterior_variance: Floats
    prior_variance: float

    def ahead(self, years: int) -> Floats:
        """The expected effect so many years after the last."""
        return self.permanent + self.transient * self.autocorrelation**years


@dataclass(frozen=True, eq=False)
class Process:
    """The posterior. `weights` is w, and `carried_over` what is left of the last year's Ψu in the year after.

    `usual_variance` is σ̄², that of all yields about Φw + m, and `residual_variance` each region's own, σ̄² h.
    `leverage` is that of a normal season, and `normal_response` each region's s in one, where there is agronomy.
    """

    terms: Terms
    weights: Floats
    region_effects: RegionEffects
    carried_over: Floats
    residual_variance: Floats
    usual_variance: float
    leverage: float
    normal_response: Floats | None = None

    def parts(self, season: Season, encoded: Encoded) -> dict[str, Floats]:
        """The posterior mean, as the part of each named term."""
        terms = self.terms.baseline(encoded, season.year) + self.terms.responses(encoded)
        ahead = season.year - self.terms.years[-1]
        own = self.region_effects.ahead(ahead) + self.carried_over * self.terms.priors.carry_over ** (ahead - 1)
        return _parts(terms, self.weights) | {"region": season.recalled(own, 0)}

    def variance(self, season: Season, encoded: Encoded, response: Floats) -> Floats:
        """d², of each region's error: its residual's, its own effect's, and that of a season whose s is `response`.

        The last comes of the harm that is expected, and of the leverage of a regression over years, which is larger
        for few years and for an unusual season.
        """
        trained = self.residual_variance + self.region_effects.posterior_variance
        own = season.recalled(trained, self.usual_variance + self.region_effects.prior_variance)
        variance = own + self.weights_variance(encoded, self.leverage)
        if self.normal_response is None:
            return variance
        learned = response - season.graph.filled(season.recalled(self.normal_response))
        return variance + _harm_variance(encoded.known_effect, learned, self.terms.priors)

    def weights_variance(self, encoded: Encoded, leverage: float) -> Floats:
        unusualness = np.sum(encoded.anomalies**2, axis=1) / max(encoded.anomalies.shape[1], 1)
        return self.usual_variance * leverage * (1 + np.minimum(unusualness, self.terms.priors.most_unusual))


def fit_process(sample: Sample, priors: Priors, progress: Progress) -> tuple[Process, Floats, Hindcasts]:
    """The process, the part of each training year's yields that all regions have in common, and its hindcasts."""
    years = sample.years
    known = np.isfinite(sample.target)
    most_rows = MOST_ROWS if sample.windows else MOST_ROWS // 2
    chosen = [np.flatnonzero(column) for column in _thinned(known, years, most_rows, priors.thinning_half_life).T]
    design = _Design(sample, chosen, priors)
    blocks = [design.rows(at, rows) for at, rows in enumerate(chosen)]
    regression = fit_regression(blocks, priors, progress.part(0, 0.8))

    # Φw and its part s: `fitted` by all the years' weights, and `forward` by those of the years before each.
    fitted, forward, fitted_seasons, forward_seasons, yearly = np.zeros((5, *known.shape))
    common = np.zeros(known.shape)
    is_response = np.concatenate([np.full(term.columns.shape[1], term.name in RESPONSES) for term in blocks[0].shared])
    usual_responses = np.zeros((len(known), is_response.sum()))
    for at, _ in progress.part(0.8, 1).each(range(len(years))):
        block = design.rows(at, EVERY_REGION)
        parts = _parts(block.shared, np.column_stack([regression.shared, regression.forward[at]]))
        fitted[:, at], forward[:, at] = np.sum(list(parts.values()), axis=0).T
        fitted_seasons[:, at], forward_seasons[:, at] = np.sum([parts[name] for name in RESPONSES], axis=0).T
        yearly[:, at] = design_of(block.yearly) @ regression.yearly[at]
        if sample.has_features[at]:
            usual_responses += design_of([term for term in block.shared if term.name in RESPONSES])
        common[:, at] = sum(parts[name][:, 0] for name in COMMON_TERMS) + yearly[:, at].mean()
    # Each year's weights split a region's level between s and the rest in their own way. All take the last one's.
    shifts = (regression.forward - regression.shared)[:, is_response]
    forward_seasons -= usual_responses @ shifts.T / sample.has_features.sum()

    unexplained = sample.target - fitted
    residuals = unexplained - yearly
    carried_over = priors.carry_over * (yearly - yearly.mean(axis=0))
    intercept_variance = regression.variances.intercept
    regions, expected = track_region_effects(
        residuals, years, intercept_variance, _variance_within(residuals, intercept_variance), priors
    )
    squares = (unexplained - regions.permanent[:, None])[:, sample.has_features] ** 2
    known_effects = np.column_stack([season.known_effect for season in sample.seasons])
    normal_response = (fitted_seasons - known_effects)[:, sample.has_features].mean(axis=1)
    of_harm = _harm_variance(known_effects, fitted_seasons - normal_response[:, None], priors)[:, sample.has_features]
    # What the bad years' harm explains of their errors is no part of a usual year's.
    squares /= 1 + of_harm / (np.nanmean(squares) + 1e-12)
    usual_variance = float(np.nanmean(squares)) + 1e-12
    process = Process(
        terms=design.terms,
        weights=regression.shared,
        region_effects=regions,
        carried_over=carried_over[:, -1],
        residual_variance=usual_variance * _latest_variances(squares, design.log_areas[:, sample.has_features], priors),
        usual_variance=usual_variance,
        leverage=priors.years_used_up / float(sample.has_features.sum()),
        normal_response=normal_response if known_effects.any() else None,
    )

    expected[:, 1:] += carried_over[:, :-1]
    years_before: list[int] = (np.cumsum(sample.has_features) - sample.has_features).tolist()
    variances = [
        process.weights_variance(season, priors.years_used_up / max(count, 1))
        for season, count in zip(sample.seasons, years_before, strict=True)
    ]
    of_harm = _harm_variance(known_effects, forward_seasons - normal_response[:, None], priors)
    spreads = np.sqrt(
        np.column_stack(variances) + of_harm + (process.residual_variance + regions.posterior_variance)[:, None]
    )
    hindcasts = Hindcasts(
        years=years,
        values=np.where(np.arange(len(years)) > 0, forward + expected, np.nan),
        seasons=np.where(sample.has_features, forward_seasons, np.nan),
        spreads=spreads,
        fitted=fitted + regions.permanent[:, None],
        fitted_seasons=np.where(sample.has_features, fitted_seasons, np.nan),
    )
    return process, common, hindcasts


class _Design:
    """The rows of the regression. A year without features takes the mean response of those that have them.

    The response to normal features would not do: most departures do harm, so a normal season beats the mean one.
    """

    def __init__(self, sample: Sample, chosen: list[Ints], priors: Priors) -> None:
        self._sample = sample
        featured = np.flatnonzero(sample.has_features)
        training = [sample.seasons[at].take(chosen[at]) for at in featured]
        # The floor serves for very few years.
        within_variance = max(float(np.nanmean(about_lines(sample.target, sample.years) ** 2)), 0.01)
        self.terms = Terms.fit(
            sample.years, within_variance, sample.windows, sample.seasons[0].location, training, priors
        )
        # What an image says of the yield changes with the year's sowing dates. Weather acts alike in every year, and a
        # response of the year's own would keep a drought from teaching that.
        self._response_varies = 2 * sum(bool(weather_of(window.index)) for window in sample.windows) <= len(
            sample.windows
        )
        self.log_areas = log_areas_of(sample.areas)
        self._mean_responses = [] if sample.has_features.all() else self._mean_of_responses(featured)

    def rows(self, at: int, rows: Ints | slice) -> YearRows:
        sample = self._sample
        season = sample.seasons[at]
        if sample.has_features[at]:
            responses = self.terms.responses(season, rows)
        else:
            responses = [term._replace(columns=term.columns[rows]) for term in self._mean_responses]
        return YearRows(
            regions=np.arange(len(sample.target))[rows],
            target=sample.target[rows, at],
            shared=self.terms.baseline(season, sample.years[at], rows) + responses,
            yearly=self.terms.yearly(season, rows, self._response_varies),
            log_areas=self.log_areas[rows, at],
            has_features=bool(sample.has_features[at]),
        )

    def _mean_of_responses(self, featured: Ints) -> list[Term]:
        sample = self._sample
        by_year = (self.terms.responses(sample.seasons[at]) for at in featured)
        totals = next(by_year)
        for terms in by_year:
            for total, term in zip(totals, terms, strict=True):
                total.columns[:] += term.columns
        return [total._replace(columns=total.columns / len(featured)) for total in totals]


def _harm_variance(known: Floats, learned: Floats, priors: Priors) -> Floats:
    """The variance that stress adds to an error: by the lesser harm of what agronomy and the fit expect."""
    return (priors.harm_error * np.minimum(np.maximum(known, learned), 0)) ** 2


def _parts(terms: list[Term], weights: Floats) -> dict[str, Floats]:
    ends = np.cumsum([term.columns.shape[1] for term in terms])
    parts: dict[str, Floats] = {}
    for term, own in zip(terms, np.split(weights, ends[:-1]), strict=True):
        parts[term.name] = parts.get(term.name, 0) + term.columns @ own
    return parts


def _variance_within(residuals: Floats, intercept_variance: float) -> float:
    """The residuals' variance about the regions' intercepts. Unlike in the regression, no row is weighed down."""
    counts = np.isfinite(residuals).sum(axis=1)
    total = float(np.nanmean(residuals**2)) + 1e-12
    intercepts = np.nansum(residuals, axis=1) / (counts + total / intercept_variance)
    return float(np.nanmean((residuals - intercepts[:, None]) ** 2)) + 1e-12


def _latest_variances(squares: Floats, log_areas: Floats, priors: Priors) -> Floats:
    """Each region's relative variance in the last year that it reported; 1 if it never did."""
    known = np.isfinite(squares)
    regions = np.nonzero(known)[0]
    variances = relative_variances(squares[known], regions, log_areas[known], priors.region_variance_years)
    is_last = np.diff(regions, append=-1) != 0
    latest = np.ones(len(squares))
    latest[regions[is_last]] = variances[is_last]
    return latest


def _thinned(known: Bools, years: list[int], most_rows: int, half_life: float) -> Bools:
    """All known values or, if they are too many, those of a random set of regions, which is larger in later years."""
    if known.sum() <= most_rows:
        return known
    order = np.random.default_rng(0).permutation(len(known))
    ranks = np.empty(known.shape)
    # The latest years set each region's level, and the oldest may hold the only droughts.
    quotas = 1 + 2 * 0.5 ** ((years[-1] - np.array(years)) / half_life)
    ranks[order] = np.cumsum(known[order], axis=0) / quotas
    last_rank = np.partition(ranks[known], most_rows - 1)[most_rows - 1]
    # Every year keeps a row.
    return known & (ranks <= np.maximum(last_rank, np.min(ranks, axis=0, where=known, initial=np.inf)))


def track_region_effects(
    residuals: Floats, years: list[int], permanent_variance: float, residual_variance: float, priors: Priors
) -> tuple[RegionEffects, Floats]:
    """The effects, and what the years before each year expected of them. `residuals` is (regions, years)."""
    candidates = [
        _filtered(
            residuals, years, permanent_variance, residual_variance * share, residual_variance * (1 - share), priors
        )
        for share in TRANSIENT_SHARES
    ]
    _, effects, expected = max(candidates, key=lambda candidate: candidate[0])
    return effects, expected


def _filtered(
    residuals: Floats,
    years: list[int],
    permanent_variance: float,
    transient_variance: float,
    noise_variance: float,
    priors: Priors,
) -> tuple[float, RegionEffects, Floats]:
    """The Kalman filter of (m, q), for all regions at once. The log likelihood is at the best common scale."""
    state = np.zeros((len(residuals), 2))
    covariance = np.tile(np.diag([permanent_variance, transient_variance]), (len(residuals), 1, 1))
    sum_of_squares = 1e-12
    log_determinant = 0.0
    expected = []
    for observed, gap in zip(residuals.T, np.diff(years, prepend=years[0]), strict=True):
        decay = np.array([1, priors.transient_autocorrelation**gap])
        state = state * decay
        covariance = covariance * np.outer(decay, decay) + np.diag([0, transient_variance * (1 - decay[1] ** 2)])

        expected.append(state.sum(axis=1))
        known = np.isfinite(observed)
        innovation = np.where(known, observed - state.sum(axis=1), 0)
        cross_covariance = covariance.sum(axis=2)
        effect_variance = cross_covariance.sum(axis=1)
        squares = innovation**2 / (effect_variance + noise_variance)
        sum_of_squares += squares.sum()
        log_determinant += np.log(effect_variance[known] + noise_variance).sum()

        # As under Student's t, a large innovation is taken to be mostly noise.
        robust_noise = noise_variance * (priors.row_freedom + squares) / (priors.row_freedom + 1)
        gain = cross_covariance * (known / (effect_variance + robust_noise))[:, None]
        state = state + gain * innovation[:, None]
        covariance = covariance - gain[:, :, None] * cross_covariance[:, None, :]
    log_likelihood = -0.5 * (np.isfinite(residuals).sum() * np.log(sum_of_squares) + log_determinant)
    effects = RegionEffects(
        permanent=state[:, 0],
        transient=state[:, 1],
        autocorrelation=priors.transient_autocorrelation,
        posterior_variance=covariance.sum(axis=(1, 2)),
        prior_variance=permanent_variance + transient_variance,
    )
    return log_likelihood, effects, np.column_stack(expected)
