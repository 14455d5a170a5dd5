from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cropgraph.core import ModelSettings, ModelType, Panel, Progress, Recipe, forecast_yield
from cropgraph.core.data.calendar import Window
from cropgraph.core.forecast.screening.features import screen_features, screen_season
from cropgraph.core.forecast.screening.yields import screen_yields
from cropgraph.core.forecast.season import Season
from support.simulated import farmland, smooth_maps

PANEL, GRAPH = farmland(60, last_year=2020)
PANEL = replace(PANEL, names=[f"County {number}" for number in range(60)])
RECIPE = Recipe("yield", ["evi_jun", "evi_jul"])
EVERYWHERE = slice(None)


def changed(name, rows, years, change, panel=PANEL):
    values = panel.series[name].copy()
    at = np.ix_(np.arange(60)[rows], np.array(years) - 2012)
    values[at] = change(values[at])
    return replace(panel, series={**panel.series, name: values})


def in_yields(panel):
    return screen_yields("yield", Season.following(panel, panel.series["yield"], GRAPH))


def in_features(panel):
    features = panel.only([name for name in panel.series if name != "yield"])
    return screen_features(features.until(2019)) + screen_season(features.until(2019), features, 2020)


def forecast(panel, recipe=RECIPE, **options):
    warnings = []
    return forecast_yield(panel, GRAPH, recipe, 2020, progress=Progress(warn=warnings.append), **options), warnings


@pytest.fixture(scope="module")
def usual():
    result, warnings = forecast(PANEL)
    assert warnings == []
    return result


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.integers(2015, 2024))
def test_clean_data_are_not_suspect(seed, last_year):
    panel, _ = farmland(60, last_year, seed)
    assert in_yields(panel) + screen_features(panel.only(["evi_jun", "evi_jul", "clay_pct"])) == []


@settings(max_examples=40)
@given(st.integers(0, 59), st.integers(2012, 2020), st.sampled_from([10, 100, 0.1, 0.0628, 0, -50]))
def test_one_outlying_yield_is_found_and_no_other(row, year, factor):
    panel = changed("yield", [row], [year], lambda values: factor * np.nan_to_num(values, nan=180))
    (suspect,) = in_yields(panel)
    assert suspect.cells == {year: (row,)} and f"County {row} ({PANEL.ids[row]}) in {year}" in suspect.message


@pytest.mark.parametrize(
    ("rows", "years", "change", "words"),
    [
        (EVERYWHERE, [2019], lambda values: values * 0.0628, "t/ha beside bu/acre"),
        (EVERYWHERE, [2012, 2013, 2014], lambda values: values * 62.8, "bu/acre beside kg/ha"),
        (EVERYWHERE, [2018, 2019, 2020], lambda values: values * 2.47, "per hectare"),
        (EVERYWHERE, [2020], lambda values: values * 0, "placeholder"),
        (EVERYWHERE, [2015], lambda values: values * 0 - 999, "placeholder"),
        (EVERYWHERE, [2020], lambda _: PANEL.series["yield"][:, 7:8], "repeats the year before"),
        (GRAPH.places.xy[:, 0] < 70, [2017], lambda values: values * 0.0628, "another unit"),
    ],
)
def test_years_of_yields_that_are_suspect(rows, years, change, words):
    panel = changed("yield", rows, years, change)
    (suspect,) = in_yields(panel)
    assert suspect.years == years and words in suspect.message and suspect.is_left_out
    assert set(suspect.cells[years[0]]) == {
        row for row in np.arange(60)[rows] if np.isfinite(panel.column("yield", years[0])[row])
    }


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("depth", [-0.5, 0.5, 1.5])
def test_a_drought_is_not_suspect_however_deep(seed, depth):
    severity = depth + 1.2 * smooth_maps(GRAPH, 1, np.random.default_rng(seed))
    assert in_yields(changed("yield", EVERYWHERE, [2016], lambda values: values / (1 + np.exp(severity)))) == []


@pytest.mark.parametrize("years", [[2020], [2016], [2012, 2013, 2014]])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda values: values * 1e4, "about 10,000 times the other years"),
        (lambda values: values / 10, "about 1/10 of the other years"),
        (lambda values: values - 273, "other years run from"),
        (lambda values: values * 0, "placeholder"),
    ],
)
def test_years_of_features_that_are_suspect(years, change, words):
    (suspect,) = in_features(changed("evi_jul", EVERYWHERE, years, change))
    assert (suspect.series, suspect.years) == ("evi_jul", years) and words in suspect.message


@pytest.mark.parametrize("year", [2015, 2020])
@pytest.mark.parametrize(("rows", "value"), [([4], -9999), ([4], 6.2), (range(20), -3000), (range(20), 0)])
def test_values_of_features_that_are_suspect(year, rows, value):
    (suspect,) = in_features(changed("evi_jul", list(rows), [year], lambda values: np.full_like(values, value)))
    assert suspect.cells == {year: tuple(rows)} and f"County {rows[0]}" in suspect.message


@pytest.mark.parametrize("seed", range(10))
def test_rain_and_drought_shares_are_not_suspect(seed):
    rng = np.random.default_rng(seed)
    maps = smooth_maps(GRAPH, 9, rng)
    dry = np.arange(9) == rng.choice([3, 8])
    rain = 80 * np.exp(np.where(dry, -3 + 1.2 * maps, rng.normal(0, 0.3, 9) + 0.3 * maps))
    drought = np.clip(np.where(dry, 0.9, -0.3) + 0.3 * maps, 0, 1)
    assert in_features(replace(PANEL, series={"rain": rain, "drought": drought})) == []


@pytest.mark.parametrize("change", [lambda values: values * 10, lambda values: values / 10])
def test_an_outlying_yield_is_forecast_as_a_gap_would_be(change):
    result, warnings = forecast(changed("yield", [3], [2019], change))
    gap, _ = forecast(changed("yield", [3], [2019], lambda values: values * np.nan))
    np.testing.assert_array_equal([result.predicted, result.high], [gap.predicted, gap.high])
    assert len(warnings) == 1 and "County 3" in warnings[0]


def test_the_papers_model_keeps_its_yields_and_says_so():
    plain = replace(RECIPE, model=ModelSettings(ModelType.PLAIN, trees=20))
    assert "trains on it as it is" in forecast(changed("yield", [3], [2019], lambda values: values * 10), plain)[1][0]


def test_a_season_in_another_unit_is_forecast_without_it():
    result, warnings = forecast(changed("evi_jul", EVERYWHERE, [2020], lambda values: values * 1e4))
    np.testing.assert_array_equal(result.high, forecast(PANEL, Recipe("yield", ["evi_jun"]))[0].high)
    assert '"evi_jul" in 2020' in warnings[0]


def test_an_outlying_report_does_not_inform_its_neighbours():
    half = changed("yield", slice(0, 60, 2), [2020], lambda values: values * np.nan)
    clean, _ = forecast(half, use_reported=True)
    result, warnings = forecast(changed("yield", [5], [2020], lambda _: 1900, half), use_reported=True)
    np.testing.assert_allclose(result.predicted, clean.predicted, rtol=0.03)
    assert "County 5" in warnings[0]


def test_zeros_for_no_report_yet_are_not_believed_in_a_bad_year():
    bad_year = changed("yield", EVERYWHERE, [2020], lambda values: values * 0.6)
    zeros, nulls = (
        changed("yield", slice(0, 60, 2), [2020], lambda _, code=code: code, bad_year) for code in (0, np.nan)
    )
    result, warnings = forecast(zeros, use_reported=True)
    np.testing.assert_array_equal(result.outcome.point, forecast(nulls, use_reported=True)[0].outcome.point)
    assert "is 0 in 30 region(s)" in warnings[0]


def test_a_season_outside_the_training_range_widens_the_interval(usual):
    result, warnings = forecast(changed("evi_jul", EVERYWHERE, [2020], lambda values: values + 0.6))
    assert np.median((result.high - result.low) / (usual.high - usual.low)) > 2 and "far outside" in warnings[0]


def test_ids_and_other_harvests_among_the_features_are_named():
    static = {"fid": np.arange(60.0), "key": np.array(PANEL.ids, dtype=float), "clay_pct": PANEL.static["clay_pct"]}
    panel = replace(PANEL, static=static, series={**PANEL.series, "soy": PANEL.series["evi_jun"] * 90})
    recipe = Recipe(
        "yield", ["fid", "key", "clay_pct", "soy", "evi_jul"], model=ModelSettings(ModelType.PLAIN, trees=5)
    )
    first, second = forecast(panel, recipe)[1]
    assert first.startswith('"fid", "key" only numbers') and second.startswith('"soy" looks like another yield')


@pytest.mark.filterwarnings("error")
@given(
    st.sampled_from([2, 6, 30]),
    st.integers(4, 7),
    st.lists(st.sampled_from([np.nan, 0.0, -1.0, 1.0, 1e-9, 1e12, None]), min_size=14, max_size=14),
    st.sampled_from([0.0, 0.5, 0.95]),
)
def test_no_data_break_the_checks(count, years, levels, gaps):
    """Each year of each of two series is one odd value, or ordinary."""
    rng, graph = np.random.default_rng(0), GRAPH.subgraph(np.arange(count))
    columns = [rng.uniform(1, 2, count) if level is None else np.full(count, level) for level in levels]
    values = np.where(rng.random((count, 14)) < gaps, np.nan, np.column_stack(columns))
    yields, evi = values[:, :years], values[:, 7 : 7 + years]
    panel = Panel(graph.ids, range(2020 - years + 1, 2021), {"evi": evi}, {"clay": values[:, -1]})
    suspects = screen_yields("yield", Season.following(panel, yields, graph)) if np.isfinite(yields).any() else []
    suspects += screen_features(panel) + screen_season(panel.until(2019), panel, 2020)
    assert not any("nan" in suspect.message or "inf" in suspect.message for suspect in suspects)


@pytest.mark.parametrize("code", [0, -9999])
@pytest.mark.parametrize("rows", [slice(0, 60, 2), GRAPH.places.xy[:, 0] < 120])
def test_a_code_for_no_report_in_many_regions_is_found(rows, code):
    panel = changed("yield", rows, range(2014, 2019), lambda values: np.full_like(values, code))
    (suspect,) = in_yields(panel)
    assert sum(map(len, suspect.cells.values())) == np.sum(panel.series["yield"] == code)


def test_an_outlier_in_a_static_feature_is_named_and_kept():
    clay = np.random.default_rng(0).normal(25, 4, 60)
    clay[7] = 9999
    (suspect,) = screen_features(replace(PANEL.only([]), static={"clay": clay}))
    assert "County 7" in suspect.message and "9,999" in suspect.message and not suspect.is_left_out


def rainy_seasons(seed):
    rng = np.random.default_rng(seed)
    names = [f"rain_{month}" for month in ("may", "jun", "jul", "aug", "sep")]
    return replace(
        PANEL, series={name: 90 * np.exp(rng.normal(0, 0.6, 9) + 0.3 * smooth_maps(GRAPH, 9, rng)) for name in names}
    )


@pytest.mark.parametrize("year", [2015, 2020])
def test_a_season_of_rain_in_inches_is_found_in_all_its_months(year):
    """Not always: the most uneven year of the record may be a drought, and is given the benefit of the doubt."""
    are_found = []
    for panel in map(rainy_seasons, range(10)):
        assert in_features(panel) == []
        for name in panel.series:
            panel = changed(name, EVERYWHERE, [year], lambda values: values / 25.4, panel)
        found = {(each.series, *each.years) for each in in_features(panel) if "another unit" in each.message}
        are_found.append(found == {(name, year) for name in panel.series})
    assert sum(are_found) >= 8


@pytest.mark.parametrize("year", [2015, 2020])
@pytest.mark.parametrize(("length", "dry", "is_kept"), [(20, 1, True), (20, 3, False), (30, 1, False)])
def test_a_few_weeks_with_no_rain_anywhere_are_weather(year, length, dry, is_kept):
    panel = rainy_seasons(0)
    starts = enumerate(panel.series, 6)
    windows = {name: Window("rain", at, (length * at, length * (at + 1) - 1)) for at, name in starts}
    for name in list(windows)[-dry:]:
        panel = changed(name, EVERYWHERE, [year], np.zeros_like, panel)
    assert [suspect.is_left_out for suspect in in_features(replace(panel, windows=windows))] == [not is_kept] * dry
