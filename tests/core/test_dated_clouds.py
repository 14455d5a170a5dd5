"""Cloud in dated values, and real losses that look like it. All the data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from cropgraph.core import (
    Flag,
    Graph,
    Method,
    NoiseSettings,
    Observations,
    Priors,
    Recipe,
    denoise_observations,
    forecast_yield,
)
from cropgraph.core.data.observations import DatedSeries
from cropgraph.core.forecast.distribution import Distribution, StudentLaw
from cropgraph.core.noise.clouds.curves import left_out
from cropgraph.core.noise.clouds.seasons import DatedSeasons
from support.simulated import dated_rows, farmland, listening


def crops(regions=20, years=4, step=8, cloud=0.2, seed=0):
    """The days, the truth, and what is seen: a steep green-up and a steeper harvest, under clouds of any thickness."""
    rng = np.random.default_rng(seed)
    year, day = (grid.ravel() for grid in np.meshgrid(np.arange(years), np.arange(0, 365, step), indexing="ij"))
    since = day - (150 + rng.normal(0, 5, years) + rng.normal(0, 4, (regions, years)))[:, year]
    truth = 0.2 + rng.normal(0.6, 0.05, (regions, 1)) * special.expit(since / 9) * special.expit((110 - since) / 5)
    truth += rng.normal(0, 0.015, truth.shape)
    is_cloudy = (rng.random(truth.shape) < cloud / 2) | (rng.random(len(day)) < cloud / 2)
    days = np.datetime64("2017-01-01") + 365 * year + day
    return days, truth, truth * np.where(is_cloudy, rng.uniform(0, 0.7, truth.shape), 1)


def cleaned(days, values, valid=None, linked=True, name="ndvi", **more):
    ids = [f"r{row:02d}" for row in range(len(values))]
    graph = Graph.from_edges(ids, [(row, row + 1) for row in range(len(ids) - 1) if linked])
    observations = Observations(ids, {name: DatedSeries(days, days, values, valid)})
    return denoise_observations(observations, graph, **more).cleaned[name]


def test_two_filters_give_what_a_dense_process_does():
    rng = np.random.default_rng(0)
    days = np.cumsum(rng.integers(1, 30, 14)).astype(float)
    chains = np.repeat([0, 1, 2], [4, 9, 1])
    values = rng.normal(size=(14, 1))
    weights = (np.arange(14) != 6)[:, None] * 1.0
    seasons = DatedSeasons(days, chains, np.ones(3), np.eye(3), np.eye(3), chains)
    means, variances = left_out(seasons, values, weights, np.full((14, 1), 25.0), np.full((14, 1), 0.2))
    apart = np.abs(days[:, None] - days) / 25
    kernel = (1 + apart) * np.exp(-apart) * (chains[:, None] == chains)
    for date in range(14):
        others = np.setdiff1d(np.arange(14), [date, 6])
        gains = np.linalg.solve(kernel[np.ix_(others, others)] + 0.2 * np.eye(len(others)), kernel[others, date])
        assert means[date, 0] == pytest.approx(gains @ values[others, 0], abs=1e-10)
        assert variances[date, 0] == pytest.approx(1 - gains @ kernel[others, date])


@pytest.mark.parametrize(
    ("kind", "linked"),
    [
        ({}, True),
        ({}, False),
        ({"regions": 1}, False),
        ({"years": 1, "step": 5}, True),
        ({"years": 2, "step": 1}, True),
    ],
    ids=["seasons", "islands", "one region", "one season", "daily"],
)
def test_cloud_is_lifted_and_a_clear_sky_is_left(kind, linked):
    days, truth, seen = crops(**kind)
    found = cleaned(days, seen, linked=linked)
    assert np.mean((found.values - truth) ** 2) < 0.15 * np.mean((seen - truth) ** 2)
    assert (found.values >= seen).all()
    is_flagged = found.flags == Flag.HAZE
    assert np.mean((seen < truth)[is_flagged]) > 0.9
    assert np.mean((np.abs(found.values - truth) < 2 * found.errors)[is_flagged]) > 0.8
    assert np.std(cleaned(days, truth, linked=linked).values - truth) < 0.03 * truth.std()


def meadows(step, years, cloud):
    """Like `crops`, but each of 40 fields is cut four times a year on its own days, and grows back in three weeks."""
    rng = np.random.default_rng(0)
    year, day = (grid.ravel() for grid in np.meshgrid(np.arange(years), np.arange(90, 300, step), indexing="ij"))
    since = day[:, None] - (110 + np.cumsum(rng.integers(25, 45, (40, years, 4)), axis=2))[:, year]
    truth = rng.normal(0.85 - 0.45 * np.sum((since >= 0) * np.clip(1 - since / 21, 0, 1), axis=2), 0.015)
    is_cloudy = rng.random(len(day)) < cloud
    days = np.datetime64("2017-01-01") + 365 * year + day
    return days, truth, truth * np.where(is_cloudy, rng.uniform(0, 0.5, truth.shape), 1)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize(("step", "years", "cloud"), [(5, 3, 0), (5, 1, 0), (8, 3, 0), (5, 3, 0.2)])
def test_a_cut_is_kept_and_cloud_among_cuts_is_lifted(step, years, cloud, causal):
    days, truth, seen = meadows(step, years, cloud)
    errors = cleaned(days, seen, causal=causal).values - truth
    assert errors[(seen == truth) & (truth < 0.6)].mean() < 0.04
    assert np.sum(errors[seen < truth] ** 2) <= 0.3 * np.sum((seen - truth) ** 2)


def test_standard_errors_hold_under_the_cloud_of_a_lone_season_found_or_not():
    trials = [crops(years=1, step=12, cloud=0.4, seed=seed) for seed in range(6)]
    held = []
    for days, truth, seen in trials:
        found = cleaned(days, seen)
        held += list((np.abs(found.values - truth) < 1.645 * found.errors)[seen < truth])
    assert 0.82 < np.mean(held) < 0.97


@pytest.mark.parametrize(("name", "said"), [("c0_mean", "was sought in"), ("rain", "No cloud was sought in")])
def test_the_log_says_where_cloud_was_sought(name, said):
    (days, _, seen), (progress, heard) = crops(years=1), listening()
    found = cleaned(days, seen, name=name, progress=progress)
    assert any(f'{said} "{name}"' in line for line in heard)
    assert (found.flags == Flag.HAZE).any() == (name != "rain")


def test_the_noise_is_measured_and_the_unit_does_not_matter():
    days, _, seen = crops(step=4)
    plain, scaled = cleaned(days, seen), cleaned(days, seen * 10_000)
    assert np.median(plain.sigma2) ** 0.5 == pytest.approx(0.015, rel=0.35)
    np.testing.assert_allclose(scaled.values, plain.values * 10_000, rtol=1e-6)


def test_flagged_values_and_codes_count_for_nothing():
    days, truth, seen = crops()
    valid = (seen == truth) * 1.0
    clear = tuple(np.argwhere(valid)[50])
    seen[clear] = 9999
    progress, heard = listening()
    found = cleaned(days, seen, valid, progress=progress)
    np.testing.assert_array_equal(found.values, cleaned(days, np.where(valid, seen, 0.9), valid).values)
    assert np.std(found.values - truth) < 0.02
    assert found.flags[clear] == Flag.OUTLIER
    assert (found.flags[valid == 0] == Flag.FILLED).all()
    assert any("9999" in line for line in heard)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("kind", ["constant", "half zero", "empty region", "empty season", "one value", "negative"])
def test_odd_series_give_numbers(kind, causal):
    days, _, seen = crops(5, 3, 30)
    rows, dates = np.indices(seen.shape)
    values = {
        "constant": 0 * seen + 0.5,
        "half zero": seen * (rows % 2),
        "empty region": np.where(rows == 2, np.nan, seen),
        "empty season": np.where(dates < 13, np.nan, seen),
        "one value": np.where(rows + dates == 0, seen, np.nan),
        "negative": seen - 0.25,
    }[kind]
    found = cleaned(days, values, causal=causal)
    assert np.isfinite([found.values, found.errors])[:, np.isfinite(values)].all()
    assert np.nanmax(found.values) < np.nanmax(values) + 0.3


def test_a_season_is_cleaned_without_the_later_ones():
    days, _, seen = crops()
    early = days < np.datetime64("2019-01-01")
    whole, then = cleaned(days, seen, causal=True), cleaned(days[early], seen[:, early], causal=True)
    np.testing.assert_allclose(whole.values[:, early], then.values, rtol=1e-9)


def test_a_season_in_another_unit_is_not_mended_and_spoils_no_other():
    days, truth, _ = crops()
    given = truth * np.where(days.astype("datetime64[Y]") == np.datetime64("2018"), 10_000, 1)
    assert np.std(cleaned(days, given).values / given) < 0.02


@pytest.mark.parametrize(("images", "is_kept"), [(1, False), (2, True), (4, True)])
def test_a_fall_is_kept_once_a_later_image_shows_it(images, is_kept):
    days, truth, _ = crops(years=6, step=16)
    first = np.searchsorted(days, np.datetime64("2022-07-05"))
    days, seen = days[: first + images], truth[:, : first + images].copy()
    seen[5:8, first:] *= 0.6
    lifts = cleaned(days, seen, causal=True).values[5:8, first:] - seen[5:8, first:]
    assert (lifts < 0.02).all() if is_kept else (lifts > 0.1).all()


@pytest.mark.parametrize(
    ("name", "settings"),
    [("rain", {}), ("ndvi", {"haze": False}), ("ndvi", {"mu": 1}), ("ndvi", {"method": Method.CLIQUES})],
)
def test_all_else_is_denoised_map_by_map(name, settings):
    days, truth, _ = crops(years=1, step=60)
    seen = truth * np.where(np.arange(len(days)) == 4, 0.1, 1)
    found = cleaned(days, seen, name=name, settings=NoiseSettings(**settings))
    np.testing.assert_allclose(found.values.mean(axis=0), seen.mean(axis=0), atol=0.01)


def test_a_possible_fall_is_a_mixture_in_quantiles_chances_and_draws():
    falls = np.array([50.0, 0])
    both = Distribution(
        np.full(2, 200.0), np.full(2, 10.0), [StudentLaw(6)], np.zeros(2, int), np.zeros((2, 1)), 0, falls, 0.4
    )
    for level in (0.05, 0.3, 0.9):
        yields = both.quantile(level)
        exact = 0.6 * stats.t.cdf(yields, 6, 200, 10) + 0.4 * stats.t.cdf(yields, 6, 200 - falls, 10)
        np.testing.assert_allclose([exact, both.cdf(yields)], level, atol=1e-3)
        np.testing.assert_allclose(np.mean(both.draws() < yields[:, None], axis=1), level, atol=0.02)
    assert both.take(np.array([1, 0])).quantile(0.3).tolist() == both.quantile(0.3)[::-1].tolist()


PANEL, GRAPH = farmland(60, last_year=2019)
QUICK = Priors(tree_rounds=5, held_out_years=2)
MONTHS = ["evi_jun", "evi_jul"]
# An index that tells the yield, in both months.
GREEN = (
    0.3
    + GRAPH.filled(PANEL.series["yield"]) / 500
    + np.random.default_rng(0).normal(0, 0.005, (2, 60, len(PANEL.years)))
)


def after_hail(dated, images, seeks_haze=True):
    """The forecast and its messages, after region 7 has lost 40% of its green in the last so many images or months."""
    progress, heard = listening()
    if not dated:
        green = GREEN.copy()
        green[2 - images :, 7, -1] *= 0.6
        panel = replace(PANEL, series=PANEL.series | dict(zip(MONTHS, green, strict=True)))
        recipe = Recipe("yield", MONTHS, MONTHS if seeks_haze else (), priors=QUICK)
        return forecast_yield(panel, GRAPH, recipe, 2019, progress=progress), heard
    rows = dated_rows(PANEL).query("series == 'evi'")
    is_hit = (rows.id == PANEL.ids[7]) & (rows.date >= ("2020", "2019-07-12", "2019-06-26")[images])
    rows = rows.assign(value=rows.value * (1 - 0.4 * is_hit))
    recipe = Recipe("yield", noise=NoiseSettings(haze=None if seeks_haze else False), priors=QUICK)
    return forecast_yield(PANEL, GRAPH, recipe, observations=rows, date="2019-08-01", progress=progress), heard


@pytest.mark.parametrize("dated", [True, False])
def test_a_forecast_allows_for_a_fall_in_the_latest_image(dated):
    (ours, heard), (as_given, _) = (after_hail(dated, 1, seeks_haze) for seeks_haze in (True, False))
    assert ours.low[7] < as_given.predicted[7] < ours.predicted[7]
    assert [line for line in heard if "hail" in line and PANEL.ids[7] in line and "In 1 region" in line]
    assert not any("hail" in line for line in after_hail(dated, 0)[1])


@pytest.mark.parametrize("dated", [True, False])
def test_a_forecast_keeps_a_fall_that_lasts(dated):
    spared = after_hail(dated, 0)[0].predicted[7]
    ours, as_given = (after_hail(dated, 2, seeks)[0].predicted[7] for seeks in (True, False))
    assert spared - ours > 0.7 * (spared - as_given) > 0
