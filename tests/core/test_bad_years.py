"""Simulated farmland whose response to the weather is known, and is not of the form that the model assumes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cropgraph.core import (
    CropCalendar,
    OutlookSettings,
    Panel,
    Recipe,
    forecast_outlook,
    forecast_yield,
    load_model,
    predict_outlook,
    predict_yield,
    save_model,
    train_model,
)
from support.simulated import graph_of, listening, smooth_maps, squares

GRAPH = graph_of(squares(8, 6))
MONTHS = ("may", "jun", "jul", "aug")
WEATHER = [f"{index}_{month}" for index in ("rain", "temp") for month in MONTHS]
RECIPE = Recipe("yield", WEATHER)
DROUGHT = {"temp_jul": 3.5, "temp_aug": 2.5, "rain_jun": -50, "rain_jul": -60, "rain_aug": -50}
FLOOD = {"rain_jun": 110, "rain_jul": 160, "rain_aug": 120}


def land(years=12, last=None, rain_fed=1.0, seed=0):
    """Mild years up to 2019, and in 2020 normal weather plus `last`. The yield follows July's heat and rain."""
    rng = np.random.default_rng(seed)

    def seasons():
        return np.r_[0.8 * rng.normal(size=years), 0] + 0.5 * smooth_maps(GRAPH, years + 1, rng)

    series = {f"rain_{month}": np.maximum(100 + 25 * seasons(), 5) for month in MONTHS}
    series |= {
        f"temp_{month}": usual + 0.8 * seasons() for month, usual in zip(MONTHS, (16, 21, 23.5, 22), strict=True)
    }
    for name, change in (last or {}).items():
        series[name][:, -1] += change
    gain = 0.002 * np.minimum(series["rain_jul"] - 100, 20) - 0.04 * np.maximum(series["temp_jul"] - 23, 0)
    levels = np.linspace(100, 200, GRAPH.size)[:, None]
    yields = levels * (1 + rain_fed * gain) + rng.normal(0, 3, gain.shape) + rng.normal(0, 2, years + 1)
    yields[:, -1] = np.nan
    return Panel(GRAPH.ids, range(2020 - years, 2021), {**series, "yield": yields})


def changed(panel, prefix, change):
    series = {name: change(values) if name.startswith(prefix) else values for name, values in panel.series.items()}
    return replace(panel, series=series)


def renamed(panel, names):
    series = {names.get(name, name): values for name, values in panel.series.items()}
    return Panel(panel.ids, panel.years, series)


@pytest.fixture(scope="module")
def drought():
    return forecast_yield(land(5, DROUGHT), GRAPH, RECIPE)


def test_a_drought_beyond_the_record_harms_in_proportion_to_the_yield(drought):
    assert drought.departure.mean() < -15
    falls = drought.trend - drought.predicted
    assert falls[-12:].mean() > 1.25 * falls[:12].mean()
    assert all(drought.effects[name].mean() < 0 for name in ("temp_jul", "rain_jul"))
    assert not drought.effects["other"].any()


def test_a_flood_is_no_help_though_rain_always_was():
    flood = forecast_yield(land(12, FLOOD), GRAPH, RECIPE)
    assert sum(flood.effects[name].mean() for name in FLOOD) < 0


def test_the_intervals_are_wider_in_a_drought(drought):
    calm = forecast_yield(land(5), GRAPH, RECIPE)
    assert np.mean(drought.high - drought.low) > 1.5 * np.mean(calm.high - calm.low)


@pytest.mark.parametrize(
    "convert", [lambda celsius: 1.8 * celsius + 32, lambda celsius: celsius + 273.15, lambda celsius: 10 * celsius]
)
def test_the_weathers_units_do_not_matter(drought, convert):
    panel = changed(changed(land(5, DROUGHT), "temp", convert), "rain", lambda millimetres: millimetres / 25.4)
    np.testing.assert_allclose(forecast_yield(panel, GRAPH, RECIPE).predicted, drought.predicted, rtol=0.005)


def test_the_hemisphere_does_not_matter(drought):
    later = dict(zip(MONTHS, ("jan", "feb", "mar", "apr"), strict=True))
    names = {name: f"{name[:-3]}{later[name[-3:]]}" for name in WEATHER}
    recipe = Recipe("yield", list(names.values()), calendar=CropCalendar(9))
    southern = forecast_yield(renamed(land(5, DROUGHT), names), GRAPH, recipe)
    np.testing.assert_allclose(southern.predicted, drought.predicted, atol=0.05 * drought.trend.mean())


def test_weather_that_comes_both_by_month_and_by_dekad_harms_once(drought):
    panel = land(5, DROUGHT)
    dekads = [
        pd.DataFrame({"id": panel.ids, "series": name[:-4], "date": f"{year}-{month:02}-{day:02}", "value": values})
        for name, year, values in panel.only(WEATHER).columns()
        for month in [MONTHS.index(name[-3:]) + 5]
        for day in (1, 11, 21)
        if year > panel.years[0]
    ]
    both = forecast_yield(panel, GRAPH, RECIPE, observations=pd.concat(dekads))
    assert {"temp_jul", "temp_jul20"} <= set(both.features)
    twice, once = (each.explanation.predictor.known_effect(each.season).mean() for each in (both, drought))
    assert twice == pytest.approx(once, rel=0.25)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_months_in_which_it_never_rains_change_nothing():
    desert = changed(land(5, DROUGHT), "rain", np.zeros_like)
    without = forecast_yield(desert, GRAPH, Recipe("yield", WEATHER[4:]))
    np.testing.assert_allclose(forecast_yield(desert, GRAPH, RECIPE).predicted, without.predicted)


def test_series_that_agronomy_does_not_know_get_none_of_it():
    names = {name: name.replace("rain", "x").replace("temp", "z") for name in WEATHER}
    unknown = forecast_yield(renamed(land(12, DROUGHT), names), GRAPH, Recipe("yield", list(names.values())))
    assert not unknown.terms["agronomy"].any()


def test_irrigated_land_overrules_agronomy():
    made = forecast_yield(land(25, DROUGHT, rain_fed=0), GRAPH, RECIPE)
    assert made.departure.mean() > -5 and np.mean(made.low / made.trend) > 0.85


def test_two_years_of_images_count_beside_a_long_record_of_weather():
    panel = land(12)
    green = np.random.default_rng(1).normal(0.6, 0.01, (GRAPH.size, 13)) * np.r_[np.full(10, np.nan), 1, 1, 0.85]
    panel = replace(panel, series={**panel.series, "evi_jul": green})
    assert forecast_yield(panel, GRAPH, Recipe("yield", [*WEATHER, "evi_jul"])).effects["evi_jul"].mean() < -5


def test_weather_that_regions_share_is_still_weather():
    panel = land(12, DROUGHT)
    for name in WEATHER:
        panel = changed(panel, name, lambda values: np.repeat(values[[0, 24]], 24, axis=0))
    noise = np.random.default_rng(0).normal(0, 0.001, (GRAPH.size, 13))
    noisy = changed(changed(panel, "rain", lambda v: v + noise), "temp", lambda v: v + noise)
    exact, rounded = (forecast_yield(each, GRAPH, RECIPE).predicted for each in (panel, noisy))
    np.testing.assert_allclose(exact, rounded, rtol=0.02)


def test_features_with_no_skill_give_the_trend_also_from_a_model_file(tmp_path):
    names = {name: name.replace("rain", "x").replace("temp", "z") for name in WEATHER}
    panel, recipe = renamed(land(25, DROUGHT, rain_fed=0), names), Recipe("yield", list(names.values()))
    save_model(train_model(panel, GRAPH, recipe), tmp_path / "model.json")
    for outlook in (
        forecast_outlook(panel, GRAPH, recipe),
        predict_outlook(load_model(tmp_path / "model.json"), panel, GRAPH),
    ):
        np.testing.assert_allclose(outlook.forecast.predicted, outlook.forecast.trend)
        assert outlook.track_record.has_skill is False and "is a normal year's" in outlook.track_record.warning


def test_a_model_file_keeps_its_agronomy(drought, tmp_path):
    save_model(train_model(land(5, DROUGHT), GRAPH, RECIPE), tmp_path / "model.json")
    stored = predict_yield(load_model(tmp_path / "model.json"), land(5, DROUGHT), GRAPH)
    np.testing.assert_allclose(stored.to_frame(), drought.to_frame())


def test_the_lower_bound_remembers_a_disaster_of_long_ago():
    def reach(share):
        shares = np.where(np.arange(31) == 8, share, 1)
        made = forecast_yield(changed(land(30), "yield", lambda yields: yields * shares), GRAPH, Recipe("yield"))
        return np.mean(made.predicted - made.low), np.mean(made.high - made.predicted)

    (calm_down, _), (down, up) = reach(1), reach(0.55)
    assert down > 1.5 * calm_down and down > 1.2 * up


def with_zeros(rows, columns):
    panel = land(20)
    panel.series["yield"][np.ix_(rows, columns)] = 0
    return panel


def test_repeated_failures_are_a_risk_and_no_error(tmp_path):
    panel = with_zeros([9], [2, 6, 11, 15, 18])
    progress, heard = listening()
    save_model(train_model(panel, GRAPH, RECIPE, progress=progress), tmp_path / "model.json")
    failing = predict_yield(load_model(tmp_path / "model.json"), panel, GRAPH).distribution
    assert any("risk of crop failure" in line for line in heard) and not any("outlying" in line for line in heard)
    assert failing.cdf(30.0)[9] == pytest.approx(5 / 21, abs=0.005) and failing.cdf(30.0)[10] < 0.001
    assert np.mean(failing.draws()[9] == 0) == pytest.approx(5 / 21, abs=0.02)
    assert failing.quantile(0.2)[9] == 0 and failing.cdf(failing.quantile(0.6))[9] == pytest.approx(0.6, abs=0.01)
    assert failing.point[9] == pytest.approx(failing.point[10], rel=0.1)


@pytest.mark.parametrize(("rows", "columns"), [([9], [2, 3, 4, 5]), (range(0, 48, 3), [2, 6, 11])])
def test_zeros_in_a_run_or_all_over_the_map_are_no_failures(rows, columns):
    assert forecast_yield(with_zeros(rows, columns), GRAPH, RECIPE).distribution.failure_chances is None


def test_an_old_model_says_so_and_widens_its_total():
    panel = land(20)
    widths = {}
    for last_year in (2019, 2010):
        progress, heard = listening()
        model = train_model(panel, GRAPH, RECIPE, last_year)
        total = predict_outlook(model, panel, GRAPH, OutlookSettings(), progress=progress).totals[-1]
        widths[last_year] = total.high - total.low
        assert any("Train it again with the later years" in line for line in heard) == (last_year == 2010)
    assert widths[2010] > 1.3 * widths[2019]


def test_intervals_widen_with_the_distance_from_any_yield():
    panel = land(12)
    panel.series["yield"][24:] = np.nan
    made = forecast_yield(panel, GRAPH, RECIPE)
    by_row = (made.high - made.low).reshape(6, 8).mean(axis=1)
    assert by_row[2] < by_row[3] < by_row[4] < by_row[5] and by_row[5] > 2 * by_row[2]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_drought_shows_in_a_layer_of_new_regions_alone():
    panel = land(12, DROUGHT)
    model = train_model(panel, GRAPH, RECIPE)
    season = Panel(panel.ids, [2020], {name: panel.series[name][:, -1:] for name in WEATHER})
    known, new = (predict_yield(model, season, GRAPH, rows=rows) for rows in (None, np.full(GRAPH.size, -1)))
    assert new.trend.mean() == pytest.approx(known.trend.mean(), rel=0.05)
    assert new.departure.mean() == pytest.approx(known.departure.mean(), rel=0.25)


def test_a_shapefiles_short_names_give_the_same(drought):
    frame = land(5, DROUGHT).to_frame()
    short = frame.rename(columns=lambda name: re.sub(r"^(rai|tem)[np]_(...)_", r"\1\2", name))
    assert "raijul2020" in short
    panel = Panel.from_frame(short, "id")
    recipe = Recipe("yield", [name for name in panel.series if name != "yield"])
    np.testing.assert_allclose(forecast_yield(panel, GRAPH, recipe).predicted, drought.predicted, rtol=1e-6)
