"""A linear mixed model whose variances are fitted by the evidence (MacKay, 1992).

    y[region, year] = Φ w + Ψ u[year] + m[region] + ε

Each round sets a term's variance τ² to the sum of its squared weights over the degrees of freedom γ that they take.
See "Fitting the weights" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...arrays import Bools, Floats, Ints
from ...progress import UNWATCHED, Progress
from ..priors import Priors
from .terms import Term, design_of

# More rounds change the backtests by under 0.1%.
ROUNDS = 3
# The rows are weighed once, after this round, since gathering the equations again is the dearest step.
WEIGHING_ROUND = 1

# The mean of independent fields would have a variance of 1 / area, so nothing steeper is believed.
STEEPEST_EXPONENT = -1.0
# Squares are floored at this share of their mean, so that one perfect fit does not rule their logarithms.
SMALLEST_SQUARE = 0.02


@dataclass(frozen=True, eq=False)
class YearRows:
    """One year's known yields, each region once. `shared` is Φ, whose weights hold in all years, and `yearly` Ψ."""

    regions: Ints
    target: Floats
    shared: list[Term]
    yearly: list[Term]
    log_areas: Floats
    has_features: bool = True


@dataclass(frozen=True, eq=False)
class Variances:
    """τ² of each weight in w, and in u as (years, weights); the variance of a region's intercept m; and σ²."""

    shared: Floats
    yearly: Floats
    intercept: float
    residual: float


@dataclass(frozen=True, eq=False)
class Regression:
    """Posterior means of w and of u as (years, weights), with the variances and row precisions that gave them.

    `forward` holds, for each year, the w that the years before it give.
    """

    shared: Floats
    forward: Floats
    yearly: Floats
    variances: Variances
    precisions: Floats


def fit_regression(years: list[YearRows], priors: Priors, progress: Progress = UNWATCHED) -> Regression:
    """Fits the weights and their variances. The first yearly column must be of ones: the whole year's effect."""
    equations = Equations(years)
    shared = _VarianceComponents(years[0].shared)
    yearly = _VarianceComponents(years[0].yearly)
    has_features = np.array([year.has_features for year in years])
    variances = Variances(
        shared.guesses, np.tile(yearly.guesses, (len(years), 1)), priors.intercept_variance, priors.residual_variance
    )
    split = len(shared.guesses)
    for number, _ in progress.each(range(ROUNDS)):
        weights, freedom = equations.posterior(variances)
        residuals = equations.residuals(weights)
        shrinkage = equations.shrinkage(variances)
        intercepts = shrinkage * np.bincount(equations.regions, equations.precisions * residuals)
        squares = (residuals - intercepts[equations.regions]) ** 2
        intercept_freedom = float(shrinkage @ equations.region_precisions)
        residual_freedom = max(len(squares) - freedom.sum() - intercept_freedom, 0.0)
        variances = Variances(
            shared=shared.variances(weights[:split], freedom[:split]),
            yearly=yearly.variances_by_year(weights[split:], freedom[split:], has_features, priors),
            intercept=float(intercepts @ intercepts + priors.intercept_variance) / (intercept_freedom + 1),
            residual=float(equations.precisions @ squares + priors.residual_variance) / (residual_freedom + 1),
        )
        if number == WEIGHING_ROUND:
            standardised = squares / variances.residual * len(squares) / max(residual_freedom, 1)
            equations.weigh(_precisions(standardised, equations, years, priors))
    weights = equations.posterior_mean(variances)
    sums = np.bincount(equations.regions, equations.precisions * equations.residuals(weights))
    forward = equations.forward_weights(variances, equations.shrinkage(variances) * sums)
    means = _prior_means(years[0].shared)
    by_year = weights[split:].reshape(len(years), -1)
    return Regression(means + weights[:split], means + forward, by_year, variances, equations.precisions)


def _prior_means(terms: list[Term]) -> Floats:
    return np.concatenate([np.full(term.columns.shape[1], term.mean) for term in terms])


def _precisions(squares: Floats, equations: Equations, years: list[YearRows], priors: Priors) -> Floats:
    """One step of iteratively reweighted least squares for Student's t, about each row's own variance."""
    log_areas = np.concatenate([year.log_areas for year in years])
    variances = relative_variances(squares, equations.regions, log_areas, priors.region_variance_years)
    precisions = 1 / (priors.row_freedom * variances + squares)
    return precisions / precisions.mean()


class _VarianceComponents:
    """The weights of a term share one variance. Its first guess counts as much as one well-determined weight."""

    def __init__(self, terms: list[Term]) -> None:
        self._term_of = np.repeat(np.arange(len(terms)), [term.columns.shape[1] for term in terms])
        self._members = np.eye(len(terms))[self._term_of]
        self._guesses = np.array([term.variance for term in terms], dtype=float)
        self._is_fixed = np.array([term.is_fixed for term in terms])
        self.guesses = self._guesses[self._term_of]

    def variances(self, weights: Floats, freedom: Floats) -> Floats:
        found = (weights**2 @ self._members + self._guesses) / (freedom @ self._members + 1)
        return np.where(self._is_fixed, self._guesses, found)[self._term_of]

    def variances_by_year(self, weights: Floats, freedom: Floats, has_features: Bools, priors: Priors) -> Floats:
        """Student's t as a normal whose variance is drawn anew each year, about one that is usual.

        A year without features has all its weather in these effects, so such years have a usual variance of their own.
        """
        weights = weights.reshape(len(has_features), -1)
        squares = weights**2 @ self._members
        counts = freedom.reshape(weights.shape) @ self._members
        tails = np.full(squares.shape, priors.year_freedom)
        tails[weights[:, 0] > 0, 0] = priors.good_year_freedom
        alike = (has_features[:, None] == has_features).astype(float)
        robust_squares = squares
        for _ in range(6):
            usual = (alike @ robust_squares + self._guesses) / (alike @ counts + 1)
            by_year = (tails * usual + squares) / (tails + counts)
            robust_squares = squares * usual / by_year
        return by_year[:, self._term_of]


class Equations:
    """Henderson's mixed model equations for w less its prior mean and then each year's u, with m integrated out.

    That has a closed form, so the system does not grow with the number of regions. It is gathered year by year, since
    a year's own terms touch only its rows.
    """

    def __init__(self, years: list[YearRows]) -> None:
        self._designs = [design_of(year.shared + year.yearly) for year in years]
        yearly = design_of(years[0].yearly).shape[1]
        shared = self._designs[0].shape[1] - yearly
        self._shared = shared
        self._size = shared + yearly * len(years)
        self._slots = [np.r_[:shared, shared + at * yearly : shared + (at + 1) * yearly] for at in range(len(years))]
        means = _prior_means(years[0].shared)
        expected = [design[:, :shared] @ means for design in self._designs]
        self._target = np.concatenate([year.target for year in years]) - np.concatenate(expected)
        self._ends = np.cumsum([len(year.target) for year in years])[:-1]
        self.regions = np.unique(np.concatenate([year.regions for year in years]), return_inverse=True)[1]
        self.weigh(np.ones(len(self._target)))

    def weigh(self, precisions: Floats) -> None:
        """Give each row this precision, relative to the residual variance."""
        self.precisions = precisions
        self.region_precisions = np.bincount(self.regions, precisions)
        self._gram = np.zeros((self._size, self._size))
        self._moment = np.zeros(self._size)
        self._region_sums = np.zeros((len(self.region_precisions), self._size))
        self._target_sums = np.bincount(self.regions, precisions * self._target)
        self._grams = []
        by_year = (np.split(values, self._ends) for values in (self.regions, self._target, precisions))
        for design, slots, regions, target, precision in zip(self._designs, self._slots, *by_year, strict=True):
            weighted = design * np.sqrt(precision)[:, None]
            gram = weighted.T @ weighted
            self._grams.append(gram)
            self._moment[slots] += (target * precision) @ design
            weighted *= np.sqrt(precision)[:, None]
            # Block by block, as slices are many times quicker than lists of positions.
            # Each pair is a block's columns in this year's design, and its place in the whole system.
            of_w = (np.s_[: self._shared], np.s_[: self._shared])
            of_u = (np.s_[self._shared :], np.s_[slots[self._shared] : slots[-1] + 1])
            blocks = (of_w, of_u)
            for columns, place in blocks:
                self._region_sums[regions, place] += weighted[:, columns]
                for other_columns, other_place in blocks:
                    self._gram[place, other_place] += gram[columns, other_columns]

    def shrinkage(self, variances: Variances) -> Floats:
        """What turns the weighted sum of a region's residuals into its intercept."""
        return np.divide(variances.intercept, variances.residual + self.region_precisions * variances.intercept)

    def posterior_mean(self, variances: Variances) -> Floats:
        """The posterior mean of all the weights."""
        return self._solved(variances)[0]

    def posterior(self, variances: Variances) -> tuple[Floats, Floats]:
        """The weights' means, and the degrees of freedom γ that each takes: 1 - posterior over prior variance."""
        weights, factor = self._solved(variances)
        inverse = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        return weights, np.clip(1 - _ridge(variances) * np.einsum("ij,ij->j", inverse, inverse), 0, 1)

    def residuals(self, weights: Floats) -> Floats:
        """The target less the fit. The regions' intercepts are still in them."""
        fitted = [design @ weights[slots] for design, slots in zip(self._designs, self._slots, strict=True)]
        return self._target - np.concatenate(fitted)

    def forward_weights(self, variances: Variances, intercepts: Floats) -> Floats:
        """(years, shared): for each year, the shared weights that the years before it give.

        The variances and the regions' intercepts stay as all the years set them. Each year's own effects are then
        integrated out of its block, and the blocks only need adding up.
        """
        shared = np.s_[: self._shared]
        own = np.s_[self._shared :]
        matrix = np.diag(variances.residual / variances.shared)
        moment = np.zeros(self._shared)
        targets = np.split(self.precisions * (self._target - intercepts[self.regions]), self._ends)
        weights = []
        for design, gram, target, yearly in zip(self._designs, self._grams, targets, variances.yearly, strict=True):
            weights.append(linalg.cho_solve(linalg.cho_factor(matrix, check_finite=False), moment, check_finite=False))
            gain = linalg.solve(gram[own, own] + np.diag(variances.residual / yearly), gram[own, shared]).T
            moments = target @ design
            matrix = matrix + gram[shared, shared] - gain @ gram[own, shared]
            moment = moment + moments[shared] - gain @ moments[own]
        return np.array(weights)

    def _solved(self, variances: Variances) -> tuple[Floats, Floats]:
        shrinkage = self.shrinkage(variances)
        absorbed = self._region_sums * np.sqrt(shrinkage)[:, None]
        matrix = self._gram - absorbed.T @ absorbed
        matrix[np.diag_indices(self._size)] += _ridge(variances)
        factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        moment = self._moment - (shrinkage * self._target_sums) @ self._region_sums
        return linalg.cho_solve((factor, True), moment, check_finite=False), factor


def _ridge(variances: Variances) -> Floats:
    return variances.residual / np.concatenate([variances.shared, variances.yearly.ravel()])


def relative_variances(squares: Floats, regions: Ints, log_areas: Floats, prior_years: float) -> Floats:
    """Each row's variance over the mean, from the squared residuals: h = area^δ × the region's own factor.

    δ is the slope of log square on log area (Harvey, 1976), so areas weigh as far as small ones prove noisier.
    The factor is the posterior under an inverse gamma prior that is worth `prior_years`.
    """
    squares = (squares + 1e-300) / (squares.mean() + 1e-300)
    centred = log_areas - log_areas.mean()
    slope = centred @ np.log(squares + SMALLEST_SQUARE) / (centred @ centred + 1e-9)
    by_area = np.exp(np.clip(slope, STEEPEST_EXPONENT, 0) * centred)
    by_area *= np.mean(squares / by_area)
    factors = (np.bincount(regions, squares / by_area) + prior_years) / (np.bincount(regions) + prior_years)
    return by_area * factors[regions]


def log_areas_of(areas: Floats) -> Floats:
    """Logarithms of (regions, years) areas. A gap or a zero takes the region's mean, or else that of all."""
    known = areas > 0
    logs = np.log(np.where(known, areas, 1))
    overall = logs.sum() / max(known.sum(), 1)
    by_region = np.where(known.any(axis=1), logs.sum(axis=1) / np.maximum(known.sum(axis=1), 1), overall)
    return np.where(known, logs, by_region[:, None])
