"""Estimating this year's unreported yields from the forecast's errors where yields are reported.

    error = P β + smooth + noise,    smooth ~ N(0, σ² (μ (L + η I))⁻¹),    noise ~ N(0, σ² I)

P holds the patterns. μ, η and the variance of each group of patterns are those under which the reported errors are
likeliest. See "This year's reports" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg, sparse

from ..arrays import Bools, Floats, known_mean
from ..graph.graph import Graph
from ..noise.solve import factorised, inverse_diagonal
from ..progress import Progress
from .distribution import Distribution, StudentLaw
from .priors import Priors
from .season import Season
from .training import Fit


@dataclass(frozen=True, eq=False)
class _Candidate:
    """The posterior under one μ and η. `noise` is σ², and `pattern_variance` what β leaves unknown, over σ²."""

    system: sparse.spmatrix
    evidence: float
    correction: Floats
    noise: float
    pattern_variance: Floats


def informed_by_reports(
    distribution: Distribution, fit: Fit, season: Season, priors: Priors, progress: Progress
) -> Distribution:
    """The forecast with the unreported regions corrected. The others keep theirs."""
    reports = season.reported(season.year)
    informed = np.isnan(reports) & np.isfinite(reports).any()
    if not informed.any():
        progress.warn(f"In {season.year} either no region or every region has a yield, so no forecast is corrected.")
        return distribution
    predicted = distribution.centre
    usual_error = float(fit.calibration.rmse[-priors.held_out_years :].mean()) or 1.0
    past = season.before(season.year).yields
    patterns = _error_patterns(season.graph, predicted, fit.predictor.patterns(season), past)
    shift, deviation = corrections(season.graph, (reports - predicted) / usual_error, patterns, priors, progress)
    law = StudentLaw(np.isfinite(reports).sum() + priors.prior_reports - 1)
    progress.info(f"{informed.sum():,} unreported regions were estimated from the others' reports for {season.year}.")
    return distribution.replaced(informed, predicted + usual_error * shift, usual_error * deviation, law)


def corrections(
    graph: Graph, errors: Floats, patterns: list[Floats], priors: Priors, progress: Progress
) -> tuple[Floats, Floats]:
    """The expected error of each region with no report, and its standard deviation.

    `errors` are NaN where there is no report, and in units of the forecast's usual error.
    `patterns` are groups of (regions, any) columns that errors may follow, each of about unit size.
    """
    known = np.isfinite(errors)
    groups = [np.ones((graph.size, 1)), *(group for group in patterns if group.size)]
    # The weights were learned for the similarity fields and not for yields, so they are softened.
    soft = Graph(graph.ids, graph.edges, np.sqrt(graph.weights))
    laplacian = soft.laplacian / (soft.degrees.mean() or 1)
    tried = product(priors.report_leaks, priors.report_smoothing)
    precisions = [mu * (laplacian + leak * sparse.identity(graph.size)) for leak, mu in tried]
    candidates = (_candidate(each, known, errors, groups, priors) for each, _ in progress.part(0, 0.8).each(precisions))
    best = max(candidates, key=lambda candidate: candidate.evidence)
    variance = best.noise * (1 + inverse_diagonal(best.system, progress.part(0.8, 1)) + best.pattern_variance)
    return best.correction, np.sqrt(variance)


def _candidate(
    precision: sparse.spmatrix, known: Bools, errors: Floats, groups: list[Floats], priors: Priors
) -> _Candidate:
    system = (precision + sparse.diags(known.astype(float))).tocsr()
    factors = factorised(system)
    columns = np.column_stack([*groups, np.nan_to_num(errors)])
    # What is left of each column once its smooth part, as seen from the reports, is taken away.
    left = columns - factors.solve(columns * known[:, None])
    products = columns[known].T @ left[known]
    gram = products[:-1, :-1]
    moment = products[:-1, -1]
    energy = products[-1, -1]
    group_of = np.repeat(np.arange(len(groups)), [group.shape[1] for group in groups])
    # A shift of the whole year is the largest part of the error, so it starts with the broadest prior.
    guess = np.r_[2.0, np.full(len(groups) - 1, 0.2)]
    count = known.sum() + priors.prior_reports
    variances = guess
    # MacKay's updates of the groups' variances, as in `learners/mixed_model.py`.
    for _ in range(10):
        ridge = 1 / variances[group_of]
        covariance = linalg.inv(gram + np.diag(ridge))
        weights = covariance @ moment
        noise = (max(energy - moment @ weights, 0) + 0.2 * priors.prior_reports) / count
        determined = np.bincount(group_of, 1 - ridge * np.diag(covariance))
        variances = (np.bincount(group_of, weights**2) / noise + guess) / (determined + 1)
    # The log determinant of the reports' covariance, over σ².
    volume = _log_determinant(factors) - _log_determinant(factorised(precision))
    volume -= np.linalg.slogdet(covariance)[1] + np.log(ridge).sum()
    correction = columns[:, -1] - left[:, -1] + left[:, :-1] @ weights
    pattern_variance = np.einsum("ij,ij->i", left[:, :-1] @ covariance, left[:, :-1])
    return _Candidate(system, -0.5 * (count * np.log(noise) + volume), correction, noise, pattern_variance)


def _log_determinant(factors: sparse.linalg.SuperLU) -> float:
    return float(np.log(np.abs(factors.U.diagonal())).sum())


def _error_patterns(graph: Graph, predicted: Floats, of_features: list[Floats], past: Floats) -> list[Floats]:
    """The forecast itself, the predictor's own patterns, and the maps of earlier years' yields."""
    departures = past - known_mean(past.T)
    own = graph.filled(known_mean(departures))[:, None]
    groups = [predicted[:, None], *of_features, own, graph.filled(departures - own)]
    centred = [group - group.mean(axis=0) for group in groups]
    return [group / np.sqrt(np.sum(group**2) / graph.size) for group in centred if np.sum(group**2) > 1e-18]
