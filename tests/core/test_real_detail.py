"""Automatic removes only what the data show to be noise. All the data are simulated."""

import numpy as np
import pytest
from scipy import stats

from cropgraph.core import Flag, NoiseSettings, denoise
from cropgraph.core.noise.automatic.roughness import _shrunk_variances
from cropgraph.core.noise.indices import is_searched
from support.clouds import distances, season_panel, true_season
from support.simulated import cells, graph_of, listening, mse, series_panel, smooth_maps

GRAPH = graph_of(cells(250))
NEAREST = np.argsort(distances(GRAPH))


def cleaned(values, name="corn", **options):
    result = denoise(series_panel(GRAPH, **{name: values}), GRAPH, standard_errors=True, **options)
    return result.values.series[name], result.flags.series[name], result


def yields(years):
    rng = np.random.default_rng(0)
    return rng.normal(180 + 15 * smooth_maps(GRAPH, years, rng), 5)


def test_the_variances_are_the_posterior_ones_of_the_true_prior():
    rng = np.random.default_rng(0)
    prior = stats.invgamma(6 / 2, scale=6 * 2.0 / 2)
    sums = prior.rvs(8_000, random_state=rng) * rng.chisquare(10, 8_000)
    precisions = stats.gamma((6 + 10) / 2, scale=2 / (6 * 2.0 + sums)).mean()
    np.testing.assert_allclose(_shrunk_variances(sums, np.full(8_000, 10)), 1 / precisions, rtol=0.03)
    np.testing.assert_allclose(_shrunk_variances(rng.chisquare(10, 8_000), np.full(8_000, 10)), 1, atol=0.2)


@pytest.mark.parametrize("years", [1, 12])
def test_the_noise_is_what_the_quietest_regions_allow(years):
    rng = np.random.default_rng(0)
    east = GRAPH.places.planar()[:, :1]
    truth = smooth_maps(GRAPH, years, rng) + (east > np.median(east)) * rng.normal(0, 0.8, (GRAPH.size, years))
    noisy = rng.normal(truth, 0.2)
    values, _, result = cleaned(noisy)
    assert mse(values, truth) < 1.15 * mse(noisy, truth)
    assert result.sigma2 < 2.5 * 0.2**2
    assert np.mean(np.abs(values - truth) < 1.645 * result.errors.series["corn"]) > 0.8


def test_a_field_with_no_pattern_is_left_nearly_as_it_is():
    sizes = np.random.default_rng(0).normal(50, 10, (GRAPH.size, 1))
    assert mse(cleaned(sizes)[0], sizes) < 0.1 * sizes.var()


@pytest.mark.parametrize("years", [1, 12])
@pytest.mark.parametrize(("regions", "left"), [(1, 0.7), (3, 0.7), (1, 0.25)])
def test_a_local_loss_is_kept_and_does_not_spread(years, regions, left):
    usual, hit = yields(years), NEAREST[:regions]
    given = usual.copy()
    given[hit, -1] *= left
    values, flags, _ = cleaned(given)
    assert np.sum(usual[hit, -1] - values[hit, -1]) > 0.85 * np.sum(usual - given)
    assert not flags.any()
    assert np.abs(values - cleaned(usual)[0])[NEAREST[regions:12], -1].mean() < 2


@pytest.mark.parametrize("years", [1, 12])
@pytest.mark.parametrize(("factor", "code"), [(10, 0), (0.1, 0), (0, 0), (0, 999), (0, -99)])
def test_a_typing_error_or_a_fill_value_goes(years, factor, code):
    usual, row = yields(years), NEAREST[0]
    given = usual.copy()
    given[row, -1] = factor * given[row, -1] + code
    values, flags, _ = cleaned(given)
    assert np.argwhere(flags == Flag.OUTLIER).tolist() == [[row, years - 1]]
    assert values[row, -1] == pytest.approx(usual[row, -1], abs=20)


def test_the_log_names_a_value_that_stands_out_and_is_kept():
    given, (progress, heard) = yields(12), listening()
    given[7, 3] = 61.5
    assert cleaned(given, progress=progress)[0][7, 3] == 61.5
    assert any("61.5" in line and GRAPH.ids[7] in line for line in heard)


@pytest.mark.parametrize(("months", "haze", "is_kept"), [([2], None, False), ([2, 3], None, True), ([2], False, True)])
def test_a_lone_fall_in_an_index_is_haze_unless_it_lasts(months, haze, is_kept):
    truth, row = true_season(GRAPH), NEAREST[0]
    given = truth.copy()
    given[row, months, 4] *= 0.5
    result = denoise(season_panel(GRAPH, given), GRAPH, NoiseSettings(haze=haze))
    assert result.values.series["evi_jul"][row, 4] == pytest.approx((given if is_kept else truth)[row, 2, 4], abs=0.05)


def dated(kind):
    rng = np.random.default_rng(0)
    shape = (20, 108)
    green = 0.5 - 0.3 * np.cos(np.arange(108) * np.pi / 18) + rng.normal(0, 0.01, shape)
    cloudy = green * np.where(rng.random(shape) < 0.2, rng.uniform(0, 0.7, shape), 1)
    return {
        "cloudy": cloudy,
        "scaled": 10_000 * cloudy,
        "coded": np.where(rng.random(shape) < 0.3, -9999, cloudy),
        "snowy": np.where(green < 0.4, -0.1, green),
        "anomaly": cloudy - cloudy.mean(axis=0),
        "rain": rng.gamma(1, 0.3, shape),
        "moisture": rng.normal(0.3, 0.05, shape),
        "heat": 30 * cloudy,
    }[kind]


@pytest.mark.parametrize(
    ("name", "kinds", "expected"),
    [
        ("vim", ["cloudy", "scaled", "coded", "snowy"], True),
        ("C0/mean", ["cloudy", "scaled", "coded"], True),
        ("value", ["anomaly", "rain", "moisture", "heat"], False),
        ("ndvi", ["anomaly"], False),
        ("evi_dev", ["cloudy", "anomaly"], False),
        ("soil_moisture", ["cloudy"], False),
        ("solar_radiation", ["scaled"], False),
    ],
)
def test_the_values_decide_with_the_name_where_cloud_is_sought(name, kinds, expected):
    assert [is_searched(name, dated(kind), NoiseSettings()) for kind in kinds] == [expected] * len(kinds)
