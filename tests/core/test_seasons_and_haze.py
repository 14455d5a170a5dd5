"""Automatic on the months of one index, under simulated clouds."""

from itertools import product

import numpy as np
import pytest

from cropgraph.core import Flag, InputError, Method, NoiseSettings, Panel, Progress, denoise
from cropgraph.core.data.calendar import CropCalendar
from cropgraph.core.data.dates.months import with_month
from cropgraph.core.data.measures import is_vegetation
from cropgraph.core.noise.automatic.filters import GraphSample
from cropgraph.core.noise.automatic.haze import find_haze, normals_of
from cropgraph.core.noise.automatic.posterior import solve_hidden
from cropgraph.core.noise.automatic.rims import cheapest_sets
from cropgraph.core.noise.automatic.season_model import SeasonFilter
from support.clouds import distances, season_panel, true_season
from support.simulated import cells, graph_of, mse, random_graph

GRAPH = graph_of(cells(200))
TRUTH = true_season(GRAPH)
AWAY = distances(GRAPH)
EAST = GRAPH.places.planar()[:, 0]
RNG = np.random.default_rng(0)
SHAPES = {
    "disc": 1.0 * (AWAY < 110),
    "thickening": (AWAY < 130) * (1 - 0.5 * (AWAY / 130) ** 2),
    "stripe": 1.0 * (np.abs(EAST - np.median(EAST)) < 30),
    "broken": (AWAY < 170) * (RNG.random(GRAPH.size) < 0.5) * 1.0,
    "most of the map": 1.0 * (np.quantile(EAST, 0.75) > EAST),
    "no rim": 1.5 * np.exp(-((AWAY / 110) ** 2)),
}


def lowered(cover, by_month=(0, 0, 0.35, 0, 0), year=4):
    values = TRUTH.copy()
    values[:, :, year] *= 1 - np.outer(cover, by_month)
    return values


def cleaned(values, index="evi", **options):
    """The values, flags and standard errors, as cubes."""
    result = denoise(season_panel(GRAPH, values, index), GRAPH, standard_errors=True, **options)
    return [np.stack(list(panel.series.values()), axis=1) for panel in (result.values, result.flags, result.errors)]


@pytest.mark.parametrize("shape", SHAPES)
def test_haze_is_flagged_and_mended(shape):
    hazy = lowered(SHAPES[shape])
    values, flags, errors = cleaned(hazy)
    found = flags == Flag.HAZE
    assert found[hazy < 0.8 * TRUTH].mean() > 0.95
    assert found.sum() == found[:, 2, 4].sum()
    assert mse(values[:, 2, 4], TRUTH[:, 2, 4]) < 0.1 * mse(hazy[:, 2, 4], TRUTH[:, 2, 4])
    assert np.mean(np.abs(values - TRUTH)[found] < 1.645 * errors[found]) > 0.8
    assert errors[found].mean() > 2 * errors[~found].mean()


def test_standard_errors_hold_around_haze_that_is_partly_found():
    hazy = lowered(SHAPES["disc"] * np.random.default_rng(0).uniform(0.3, 1, GRAPH.size))
    values, _, errors = cleaned(hazy)
    assert np.mean((np.abs(values - TRUTH) < 1.645 * errors)[hazy < TRUTH]) > 0.85


def test_clear_skies_have_no_haze():
    assert not (cleaned(TRUTH)[1] == Flag.HAZE).any()


@pytest.mark.parametrize("shape", ["disc", "no rim"])
@pytest.mark.parametrize("by_month", [(0, 0, 0.3, 0.3, 0.3), (0, 0.12, 0.3, 0.2, 0.1), (0, 0, 0.15, 0.3, 0.3)])
def test_a_drought_lasts_and_is_kept(shape, by_month):
    dry = lowered(SHAPES[shape], by_month)
    values, flags, _ = cleaned(dry)
    assert not (flags == Flag.HAZE).any()
    assert mse(values[..., 4], dry[..., 4]) < 0.02 * mse(TRUTH[..., 4], dry[..., 4])


def test_in_the_latest_month_a_rim_is_haze_and_a_fall_that_fades_out_is_not():
    assert not find_haze(GRAPH, lowered(SHAPES["no rim"])[:, :3, :5], range(3), Progress()).any()
    found = find_haze(GRAPH, lowered(SHAPES["disc"])[:, :3, :5], range(3), Progress())
    np.testing.assert_array_equal(found[:, 2, 4], SHAPES["disc"] > 0)


def test_one_season_shows_its_haze_but_one_map_does_not():
    season = lowered(SHAPES["disc"])[..., 4:5]
    np.testing.assert_array_equal(find_haze(GRAPH, season, range(5), Progress())[:, 2, 0], SHAPES["disc"] > 0)
    assert not find_haze(GRAPH, season[:, 2:3], [2], Progress()).any()


def test_haze_is_found_on_a_large_graph():
    graph = graph_of(cells(1_600))
    values = true_season(graph, years=2)[:, :3]
    cover = distances(graph) < 150
    values[cover, 1, 0] *= 0.7
    result = denoise(season_panel(graph, values), graph)
    np.testing.assert_array_equal(result.flags.series["evi_jun"][:, 0] == Flag.HAZE, cover)
    assert result.values.series["evi_jun"][cover, 0].mean() == pytest.approx(values[cover, 1, 0].mean() / 0.7, rel=0.04)


@pytest.mark.parametrize(
    ("index", "haze", "is_found"), [("rain", None, False), ("green", True, True), ("evi", False, False)]
)
def test_haze_is_sought_by_name_or_by_choice(index, haze, is_found):
    flags = cleaned(lowered(SHAPES["disc"]), index, settings=NoiseSettings(haze=haze))[1]
    assert (flags == Flag.HAZE).any() == is_found


def test_which_names_are_of_vegetation():
    assert all(map(is_vegetation, ["evi", "EVI2", "meanNDVI", "ndvi_mean", "Fpar_500m", "s2_lai", "modisndvi"]))
    assert is_vegetation("vim") and is_vegetation("ndvjul")
    assert not any(
        map(is_vegetation, ["rain", "tmax", "ndvi_valid", "evi_dev", "evi_se", "claim", "deviation", "moist"])
    )


def test_a_wide_gap_is_filled_better_than_by_either_time_or_neighbours():
    hidden = SHAPES["disc"] > 0
    gappy = TRUTH.copy()
    gappy[hidden, 2, 1::3] = np.nan
    values, flags, errors = cleaned(gappy)
    gaps = np.isnan(gappy)
    normals = np.nanmean(gappy, axis=2, keepdims=True)
    anomalies = gappy - normals
    in_time = normals + (np.roll(anomalies, 1, axis=1) + np.roll(anomalies, -1, axis=1)) / 2
    in_space = normals + GRAPH.filled(anomalies.reshape(GRAPH.size, -1)).reshape(gaps.shape)
    assert mse(values[gaps], TRUTH[gaps]) < 0.7 * min(mse(rival[gaps], TRUTH[gaps]) for rival in (in_time, in_space))
    np.testing.assert_array_equal(flags == Flag.FILLED, gaps)
    assert 0.8 < np.mean(np.abs(values - TRUTH)[gaps] < 1.645 * errors[gaps]) < 0.99


def test_a_whole_month_is_filled_but_not_one_that_is_yet_to_come():
    gappy = TRUTH.copy()
    gappy[:, 2, 3] = gappy[:, 4, 5] = gappy[:, 3:, -1] = gappy[:, :, 1] = np.nan
    values, flags, _ = cleaned(gappy)
    assert (flags[:, 2, 3] == Flag.FILLED).all() and (flags[:, 4, 5] == Flag.FILLED).all()
    assert mse(values[:, 2, 3], TRUTH[:, 2, 3]) < 0.5 * mse(np.nanmean(gappy[:, 2], axis=1), TRUTH[:, 2, 3])
    assert np.isnan(values[:, 3:, -1]).all() and np.isnan(values[:, :, 1]).all()
    assert np.isnan(cleaned(gappy, fill_gaps=False)[0][:, 2, 3]).all()


def test_months_follow_the_crop_calendar():
    hazy = lowered(SHAPES["no rim"])
    series = {with_month("evi", month): hazy[:, at] for at, month in enumerate((11, 12, 1, 2, 3))}
    winter = denoise(Panel(GRAPH.ids, range(2010, 2018), series, calendar=CropCalendar(11)), GRAPH)
    np.testing.assert_allclose(winter.values.series["evi_jan"], cleaned(hazy)[0][:, 2], atol=1e-6)


def test_a_causal_year_is_the_same_alone_and_whatever_follows():
    values = lowered(SHAPES["disc"], year=5)
    values[:, 1, 5] = values[:, 4, 4] = np.nan
    shares = np.ones(values.shape)
    shares[AWAY < 80, 2] = 0.3

    def causal(years, first):
        panel, weights = (season_panel(GRAPH, cube[..., :years]) for cube in (values, shares))
        result = denoise(panel, GRAPH, causal_from=first, weights=weights).values
        return np.array([result.column(name, 2015) for name in panel.series])

    alone = causal(6, 2015)
    assert np.isfinite(alone).all()
    np.testing.assert_array_equal(causal(7, 2013), alone)


def test_valid_shares_mend_what_no_search_would_find():
    cover = np.exp(-((AWAY / 120) ** 2))
    hazy = lowered(cover, (0, 0, 0, 0, 0.3))
    shares = np.ones(TRUTH.shape)
    shares[:, 4, 4] = 1 - 0.9 * cover
    without, weighed = (cleaned(hazy, weights=weights)[0] for weights in (None, season_panel(GRAPH, shares)))
    assert mse(weighed[:, 4, 4], TRUTH[:, 4, 4]) < 0.25 * mse(without[:, 4, 4], TRUTH[:, 4, 4])


def test_pixel_counts_help_and_only_their_ratios_matter():
    counts = np.broadcast_to(np.where(np.arange(GRAPH.size) % 4, 400.0, 10.0)[:, None, None], TRUTH.shape)
    noisy = TRUTH + np.random.default_rng(1).normal(0, 0.2, TRUTH.shape) / np.sqrt(counts)
    values, _, errors = cleaned(noisy, weights=season_panel(GRAPH, counts))
    assert mse(values, TRUTH) < 0.8 * mse(cleaned(noisy)[0], TRUTH)
    assert errors[::4].mean() > 1.3 * errors[1::4].mean()
    np.testing.assert_allclose(cleaned(noisy, weights=season_panel(GRAPH, counts / 400))[0], values, atol=1e-9)


def test_equal_weights_change_nothing_and_a_weight_of_zero_is_a_gap():
    weights = np.full(TRUTH.shape, 0.7)
    weights[9, 2, 3] = 0
    wrong, gappy = TRUTH.copy(), TRUTH.copy()
    wrong[9, 2, 3] += 0.1
    gappy[9, 2, 3] = np.nan
    np.testing.assert_array_equal(cleaned(wrong, weights=season_panel(GRAPH, weights)), cleaned(gappy))


@pytest.mark.parametrize("settings", [NoiseSettings(Method.CLIQUES), NoiseSettings(mu=0.5)])
def test_the_published_methods_know_nothing_of_haze_or_weights(settings):
    hazy = lowered(SHAPES["disc"])[..., 4:5]
    values = cleaned(hazy, settings=settings, weights=season_panel(GRAPH, hazy))[0]
    alone = denoise(Panel(GRAPH.ids, static={"map": hazy[:, 2, 0]}), GRAPH, settings).values.static["map"]
    np.testing.assert_allclose(values[:, 2, 0], alone, atol=1e-7)


def test_negative_weights_are_refused():
    with pytest.raises(InputError, match=r"weights of .*evi_jul.* are negative"):
        cleaned(TRUTH, weights=season_panel(GRAPH, -TRUTH))


@pytest.mark.parametrize("seed", range(25))
def test_any_small_gappy_season_gives_numbers_in_range(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(int(rng.integers(2, 45)), seed)
    values = rng.gamma(rng.choice([0.3, 20]), size=(graph.size, rng.integers(1, 6), rng.integers(1, 7))).round(seed % 3)
    values[rng.random(values.shape) < rng.uniform(0, 0.6)] = np.nan
    values[:, rng.random(values.shape[1:]) < 0.15] = np.nan
    values[:2, 0, 0] = 1, 2
    weights = season_panel(graph, rng.random(values.shape).round(1)) if seed % 2 else None
    result = denoise(season_panel(graph, values), graph, standard_errors=True, weights=weights)
    for given, name in zip(values.transpose(1, 0, 2), result.values.series, strict=True):
        held = np.isfinite(given).sum(axis=0) > 3
        assert (result.values.series[name][:, held] >= 0).all() and (result.errors.series[name][:, held] >= 0).all()
        assert not (result.values.series[name] > np.nanmax(given, initial=0) + 1e-9).any()


def test_the_season_posterior_is_gaussian_conditioning():
    graph, rng = random_graph(20, 0), np.random.default_rng(0)
    cube = rng.normal(size=(20, 2, 3)) + rng.normal(size=(20, 2, 1)) + rng.normal(size=(20, 1, 3))
    precision = SeasonFilter(GraphSample(graph, Progress()), cube, Progress())
    root = np.array([precision.root(unit.reshape(20, 6)).ravel() for unit in np.eye(120)])
    np.testing.assert_allclose(precision.diagonal.ravel(), np.diag(root @ root))
    covariance = np.linalg.inv(root @ root)
    extra = np.where(rng.random(120) < 0.3, rng.uniform(0.1, 5, 120), 0)
    expected = covariance @ np.linalg.solve(covariance + np.diag(extra), cube.ravel())
    given, weak = cube.reshape(20, 6), extra.reshape(20, 6) > 0
    own_precision = weak / np.maximum(extra.reshape(20, 6), 1e-9)
    found = given - solve_hidden(precision, weak, precision.square(given), Progress(), own_precision)
    np.testing.assert_allclose(found.ravel(), expected, atol=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_cut_is_the_cheapest_of_all_sets(seed):
    edges, rng = random_graph(9, seed).edges, np.random.default_rng(seed)
    edge_costs, costs = rng.integers(0, 16, (len(edges), 4)) / 16, rng.integers(-32, 32, (9, 4)) / 16
    every = np.array(list(product([False, True], repeat=9)))
    prices = every @ costs + (every[:, edges[:, 0]] != every[:, edges[:, 1]]) @ edge_costs
    chosen = cheapest_sets(edges, edge_costs, costs)
    paid = np.sum(chosen * costs, axis=0) + np.sum((chosen[edges[:, 0]] != chosen[edges[:, 1]]) * edge_costs, axis=0)
    np.testing.assert_allclose(paid, prices.min(axis=0))


@pytest.mark.parametrize("years", [2, 3, 6, 7])
def test_a_normal_is_the_median_of_the_other_years(years):
    cube = np.random.default_rng(years).integers(0, 5, (30, 2, years)).astype(float)
    expected = np.stack([np.median(np.delete(cube, year, axis=2), axis=2) for year in range(years)], axis=2)
    np.testing.assert_array_equal(normals_of(cube), expected)
