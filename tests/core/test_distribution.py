from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from cropgraph.core import Distribution, InputError, Places, Priors
from cropgraph.core.forecast.calibration import Calibration
from cropgraph.core.forecast.distribution import StudentLaw

NORMAL = StudentLaw(1e9)
PLACES = Places(np.random.default_rng(0).uniform(0, 500, (100, 2)))


def normal(count=6, seed=0, floor=-np.inf):
    rng = np.random.default_rng(seed)
    loadings = rng.uniform(-0.1, 0.55, (count, 3))
    centre, scale = rng.uniform(100, 200, count), rng.uniform(5, 20, count)
    return Distribution(centre, scale, [NORMAL], np.zeros(count, dtype=int), loadings, floor)


def covariance_of(distribution):
    correlation = distribution.loadings @ distribution.loadings.T
    np.fill_diagonal(correlation, 1)
    return correlation * np.outer(distribution.scale, distribution.scale)


def half_width(calibrated):
    """Of the 90% interval of a region whose spread is 1."""
    return np.ptp(calibrated.law().quantile(np.array([0.05, 0.95]))) / 2


def calibration(errors):
    return Calibration(list(range(errors.shape[1])), errors, np.ones(errors.shape), PLACES, Priors())


@given(st.floats(0.001, 0.999), st.integers(0, 50))
def test_quantile_and_cdf_are_the_normal_ones_and_undo_each_other(level, seed):
    distribution = normal(seed=seed)
    quantile = distribution.quantile(level)
    np.testing.assert_allclose(quantile, stats.norm.ppf(level, distribution.centre, distribution.scale), rtol=1e-6)
    np.testing.assert_allclose(distribution.cdf(quantile), level, atol=1e-4)


def test_draws_have_the_covariance_of_the_loadings():
    distribution = normal()
    np.testing.assert_allclose(np.cov(distribution.draws(60_000)), covariance_of(distribution), atol=7)


def test_a_sum_of_draws_is_the_sum_of_the_same_draws_and_has_the_closed_form_interval():
    distribution, weights = normal(1_200), np.random.default_rng(0).random((2, 1_200))
    sums = distribution.summed_draws(sparse.csr_matrix(weights))
    np.testing.assert_allclose(sums, weights @ distribution.draws())
    deviation = np.sqrt(np.diag(weights @ covariance_of(distribution) @ weights.T))
    np.testing.assert_allclose(np.ptp(np.quantile(sums, [0.05, 0.95], axis=1), axis=0), 3.29 * deviation, rtol=0.05)


def test_other_loadings_change_the_shared_error_alone():
    before = normal()
    after = before.with_loadings(before.loadings / 2)
    shared = before.loadings * before.scale[:, None]
    np.testing.assert_allclose(covariance_of(after), covariance_of(before) - 0.75 * shared @ shared.T)


def test_nothing_lies_under_the_floor():
    distribution = normal(floor=150.0)
    assert distribution.draws(100).min() == distribution.quantile(0.01).min() == 150
    assert not distribution.cdf(150).any()


def test_a_level_that_is_no_probability_is_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        normal().quantile(95)


def test_intervals_cover_new_years_whose_errors_are_shared():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        errors = rng.normal(size=6) + rng.normal(size=(100, 6))
        low, high = calibration(errors[:, :5]).law().quantile(np.array([0.05, 0.95]))
        covered.append(np.mean((low <= -errors[:, 5]) & (-errors[:, 5] <= high)))
    assert 0.87 < np.mean(covered) < 0.94


@pytest.mark.parametrize("size", [0.1, 1.0, 10.0])
def test_held_out_years_correct_a_spread_that_is_far_off(size):
    errors = size * np.random.default_rng(0).normal(size=(100, 5))
    assert 1 < half_width(calibration(errors)) / (1.645 * size) < 1.15 * Priors.margin


def test_two_quiet_years_do_not_outweigh_the_predictors_own_spread():
    errors = 0.75 * np.random.default_rng(0).normal(size=(100, 200))
    few, many = (half_width(calibration(errors[:, :count])) for count in (2, 200))
    assert 1.645 > few > 1.08 * many


def test_one_outlying_yield_hardly_widens_the_intervals():
    errors = np.random.default_rng(0).normal(size=(100, 5))
    before = half_width(calibration(errors))
    errors[0, -1] = 30
    assert half_width(calibration(errors)) < 1.1 * before


def test_deep_shortfalls_lengthen_the_lower_side():
    overestimates = np.random.default_rng(0).exponential(size=(100, 10)) - 1
    low, high = calibration(overestimates).law().quantile(np.array([0.05, 0.95]))
    assert -low > 1.1 * high > 0


@pytest.mark.parametrize("shared", [0.0, 0.8])
def test_the_sharing_of_errors_is_learned(shared):
    rng = np.random.default_rng(0)
    errors = np.sqrt(shared) * rng.normal(size=200) + np.sqrt(1 - shared) * rng.normal(size=(100, 200))
    loadings = replace(calibration(errors), priors=Priors(held_out_years=200)).loadings(PLACES)
    assert np.mean(loadings @ loadings.T) == pytest.approx(shared, abs=0.06)
