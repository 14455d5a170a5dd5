from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from cropgraph.core import (
    CropCalendar,
    InputError,
    ModelSettings,
    ModelType,
    OutlookSettings,
    Panel,
    Priors,
    Progress,
    Recipe,
    forecast_outlook,
    forecast_yield,
    predict_outlook,
    predict_yield,
    review_outlooks,
    train_model,
)
from cropgraph.core.forecast.predictor import Estimate
from cropgraph.core.outlook.official import combination
from support.simulated import farmland

PANEL, GRAPH = farmland(60, last_year=2020)
ACRES = np.random.default_rng(0).uniform(1_000, 9_000, (60, 9))
PANEL = replace(PANEL, series={**PANEL.series, "acres": ACRES})
ZONES = np.where(GRAPH.places.xy[:, 0] < 110, "West", "East").tolist()
RECIPE = Recipe("yield", ["evi_jun", "evi_jul", "clay_pct"])
SETTINGS = OutlookSettings(ZONES, "acres")
# Quick to fit, for what does not depend on the learner.
PLAIN = replace(RECIPE, model=ModelSettings(ModelType.PLAIN, trees=30, learning_rate=0.2))


@pytest.fixture(scope="module")
def model():
    return train_model(PANEL, GRAPH, RECIPE, 2019)


@pytest.fixture(scope="module")
def outlook(model):
    return predict_outlook(model, PANEL, GRAPH, SETTINGS)


def with_series(**series):
    return replace(PANEL, series={**PANEL.series, **series})


def outlook_and_log(model, panel=PANEL, **settings):
    warnings = []
    made = predict_outlook(model, panel, GRAPH, replace(SETTINGS, **settings), progress=Progress(warn=warnings.append))
    return made, "\n".join(warnings)


def survey(error):
    """Each zone's true mean, off by so much in every year, up and down by turns."""
    yields = pd.DataFrame(PANEL.series["yield"])
    sums = (yields * ACRES).groupby(ZONES).transform("sum") / (yields.notna() * ACRES).groupby(ZONES).transform("sum")
    return sums.to_numpy() + error * (-1) ** np.arange(9)


def test_totals_are_area_weighted_sums(outlook):
    regions = outlook.to_frame().assign(area=ACRES[:, -1], production=ACRES[:, -1] * outlook.forecast.predicted)
    sums = regions.groupby("zone")[["area", "production"]].sum()
    sums.loc["all"] = sums.sum()
    totals = outlook.totals_frame()
    pd.testing.assert_frame_equal(totals[["area", "production"]], sums)
    assert totals.trend["all"] == pytest.approx(np.average(regions.trend, weights=regions.area))


def test_a_totals_interval_lies_between_independent_and_identical_errors(outlook):
    shares, widths = ACRES[:, -1] / ACRES[:, -1].sum(), outlook.forecast.high - outlook.forecast.low
    whole = outlook.totals[-1]
    assert 2 * np.linalg.norm(shares * widths) < whole.high - whole.low < shares @ widths
    assert whole.production_low < whole.production < whole.production_high


def test_the_risk_of_falling_under_the_intervals_low_end_is_one_in_twenty(model, outlook):
    panel = replace(PANEL, static={**PANEL.static, "cover": outlook.forecast.low})
    np.testing.assert_allclose(outlook_and_log(model, panel, guarantee="cover")[0].risk, 0.05, atol=1e-3)
    np.testing.assert_allclose(outlook.guarantee, 0.9 * outlook.forecast.trend)
    np.testing.assert_allclose(
        np.mean(outlook.forecast.distribution.draws() < outlook.guarantee[:, None], axis=1), outlook.risk, atol=0.03
    )


def test_drivers_and_terms_add_up(outlook):
    forecast = outlook.forecast
    np.testing.assert_allclose(outlook.drivers_frame().sum(axis=1), forecast.predicted - forecast.trend)
    np.testing.assert_allclose(sum(forecast.terms.values()), forecast.predicted)
    assert outlook.effects["other"].mean() == pytest.approx(0, abs=1e-6)
    for total in outlook.totals:
        assert sum(outlook.zone_effects[total.zone].values()) == pytest.approx(total.predicted - total.trend)


def test_effects_are_shapley_values_where_series_act_in_pairs(outlook):
    def value(a, b, c):
        return 2 * a + a * b - 3 * b * c + c**2

    class Quadratic:
        def predict(self, season):
            return Estimate({"all": value(*(season.features.column(name, 2020) for name in "abc"))}, np.ones(60))

    actual = dict(zip("abc", np.random.default_rng(0).normal(size=(3, 60)), strict=True))
    usual = outlook.forecast.explanation
    features = Panel(PANEL.ids, [2020], {name: values[:, None] for name, values in actual.items()})
    normals = replace(usual.normals, levels=dict.fromkeys("abc", np.ones(60)), drifts=dict.fromkeys("abc", 0.0))
    explained = replace(usual, predictor=Quadratic(), normals=normals, season=replace(usual.season, features=features))

    def given(names):
        return value(*(actual[name] if name in names else 1 for name in "abc"))

    for name in "abc":
        steps = [given(o[: o.index(name) + 1]) - given(o[: o.index(name)]) for o in permutations("abc")]
        np.testing.assert_allclose(explained.shapley_values[name], np.mean(steps, axis=0))


def test_a_planted_cause_is_found_and_a_features_drift_belongs_to_the_trend():
    rng = np.random.default_rng(0)
    heat = rng.normal(size=(60, 9))
    heat[:, :-1] -= heat[:, :-1].mean(axis=1, keepdims=True)
    greening = 0.5 + 0.01 * np.arange(9) + rng.normal(0, 0.005, (60, 9))
    line = 170 + 2 * np.arange(9)
    series = {"yield": line - 12 * heat + rng.normal(0, 2, heat.shape), "heat_aug": heat, "evi_jul": greening}
    found = forecast_outlook(Panel(PANEL.ids, PANEL.years, series), GRAPH, Recipe("yield", ["heat_aug", "evi_jul"]))
    assert np.sqrt(np.mean((found.effects["heat_aug"] + 12 * heat[:, -1]) ** 2)) < 3
    assert found.forecast.trend.mean() == pytest.approx(line[-1], abs=2)
    assert found.strongest_driver.count("heat_aug") > 50


def test_the_weights_are_the_least_squares_ones():
    rng = np.random.default_rng(0)
    errors = rng.multivariate_normal([0, 0], [[4, 0.8], [0.8, 1]], 20_000)
    best = np.linalg.lstsq((errors[:, :1] - errors[:, 1:]), errors[:, 0], rcond=None)[0][0]
    weight, ratio = combination(list(errors[:, None]), Priors())
    assert weight == pytest.approx(best, abs=0.01)
    assert ratio == pytest.approx(np.std(errors @ [1 - best, best]) / 2, abs=0.01)
    assert combination([], Priors()) == pytest.approx((0.5, 0.75**0.5))


def test_an_official_forecast_moves_the_regions_with_their_zone_by_its_record(model, outlook):
    good, poor = (outlook_and_log(model, with_series(usda=survey(error)), official="usda")[0] for error in (0.5, 40))
    assert good.official.weight > 0.55 > 0.45 > poor.official.weight
    for joined, ours in zip(good.totals[:-1], outlook.totals, strict=False):
        theirs, weight = good.official.theirs[ours.zone], good.official.weight
        assert joined.predicted == pytest.approx(weight * theirs + (1 - weight) * ours.predicted)
        assert joined.high - joined.low < ours.high - ours.low
    np.testing.assert_allclose(good.effects["usda"], good.forecast.predicted - outlook.forecast.predicted)


def test_the_years_own_yields_do_not_weigh_an_official_forecast(model):
    blind = with_series(usda=survey(3), **{"yield": np.where(np.arange(9) == 8, np.nan, PANEL.series["yield"])})
    first, second = (
        outlook_and_log(model, panel, official="usda")[0] for panel in (with_series(usda=survey(3)), blind)
    )
    np.testing.assert_array_equal(first.forecast.high, second.forecast.high)


def test_an_official_forecast_in_another_unit_is_left_out(model, outlook):
    made, log = outlook_and_log(model, with_series(usda=survey(0) * 0.0628), official="usda")
    np.testing.assert_array_equal(made.forecast.predicted, outlook.forecast.predicted)
    assert "another unit" in log and made.official is None


def test_an_official_forecast_that_differs_within_a_zone_is_refused(model):
    with pytest.raises(InputError, match=r'"usda" of 2020 differs within the zone "East", "West"'):
        outlook_and_log(model, with_series(usda=PANEL.series["yield"] + 1), official="usda")


def test_regions_with_no_zone_or_no_area_are_named_and_accounted_for(model):
    acres = ACRES.copy()
    acres[0], acres[1, -1], acres[2, -3:] = np.nan, 0, np.nan
    made, log = outlook_and_log(model, with_series(acres=acres), zones=[*ZONES[:-2], None, "all"])
    totals = made.totals_frame()
    assert list(totals.index) == ["(no zone)", "East", "West", "all (zone)", "all"]
    assert totals.area["all"] == pytest.approx(ACRES[3:, -1].sum() + ACRES[2, -4])
    assert all(f'"{key}"' in log for key in (PANEL.ids[0], PANEL.ids[1], PANEL.ids[58]))


@pytest.mark.parametrize(("acres", "cause"), [(-ACRES, "negative"), (0 * ACRES, "zero everywhere")])
def test_impossible_areas_are_refused(model, acres, cause):
    with pytest.raises(InputError, match=f'"acres" is .*{cause}'):
        outlook_and_log(model, with_series(acres=acres))


def test_without_areas_polygons_weigh_and_there_is_no_production(model):
    made, log = outlook_and_log(model, area=None, sizes=ACRES[:, 0])
    assert made.totals[-1].predicted == pytest.approx(np.average(made.forecast.predicted, weights=ACRES[:, 0]))
    assert np.isnan(made.totals[-1].production) and "polygons" in log


def test_a_model_remembers_its_areas():
    trained = train_model(PANEL, GRAPH, replace(PLAIN, area="acres"), 2019)
    made = predict_outlook(trained, PANEL.only(RECIPE.features), GRAPH)
    assert made.totals[-1].area == pytest.approx(ACRES[:, -2].sum())


def test_each_month_is_the_forecast_as_of_that_month():
    recipe = replace(PLAIN, denoise=["evi_jun", "evi_jul"])
    made = forecast_outlook(PANEL, GRAPH, recipe, replace(SETTINGS, by_month=True), as_of=8)
    june = forecast_yield(with_series(evi_jul=PANEL.series["evi_jul"][::-1]), GRAPH, recipe, as_of=6)
    assert [each.month for each in made.path] == [6, 7, 8] and not made.change.any()
    np.testing.assert_array_equal(made.path[0].forecast.high, june.high)
    np.testing.assert_array_equal(made.forecast.trend, june.trend)
    np.testing.assert_allclose(made.path[1].change, made.forecast.predicted - june.predicted)


def test_month_by_month_needs_months():
    with pytest.raises(InputError, match="month in their names"):
        forecast_outlook(PANEL, GRAPH, Recipe("yield", ["clay_pct"]), OutlookSettings(by_month=True))


def test_a_southern_season_is_the_northern_one_half_a_year_earlier():
    earlier = np.roll(PANEL.series["evi_jun"], -1, axis=1)
    earlier[:, -1] = np.nan
    north = with_series(evi_jun=np.where(np.arange(9) == 0, np.nan, PANEL.series["evi_jun"]))
    south = with_series(evi_dec=earlier, evi_jan=PANEL.series["evi_jul"])
    recipe = replace(PLAIN, features=["evi_dec", "evi_jan", "clay_pct"], calendar=CropCalendar(12))
    trained = train_model(south, GRAPH, recipe, 2019)
    for southern, northern in ((12, 6), (1, 7)):
        ours = predict_yield(trained, south, GRAPH, 2020, as_of=southern)
        assert ours.features == ("clay_pct", "evi_dec", "evi_jan")[: northern - 4]
        theirs = forecast_yield(north, GRAPH, PLAIN, 2020, as_of=northern)
        assert np.mean(np.abs(ours.predicted / theirs.predicted - 1)) < 0.015


def test_a_filled_gap_widens_the_interval():
    gappy = with_series(
        evi_jul=np.where((np.arange(60) < 9)[:, None] & (np.arange(9) == 8), np.nan, PANEL.series["evi_jul"])
    )
    trained = train_model(PANEL, GRAPH, replace(PLAIN, denoise=["evi_jul"]), 2019)
    before, after = (predict_yield(trained, panel, GRAPH).distribution.scale for panel in (PANEL, gappy))
    assert np.median(after[:9] / before[:9]) > 1.2 and np.median(after[9:] / before[9:]) == pytest.approx(1)


def test_a_panel_and_a_graph_in_different_orders_are_refused(model):
    with pytest.raises(InputError, match="same regions in the same order"):
        predict_yield(model, PANEL.take(np.arange(60)[::-1]), GRAPH)


def test_a_review_scores_what_the_outlook_gives_with_the_areas_of_the_year_before():
    panel, settings = with_series(usda=survey(2)), replace(SETTINGS, official="usda", by_month=True)
    june, july = review_outlooks(panel, GRAPH, PLAIN, settings, [2019, 2020])
    known_then = replace(panel, series={**panel.series, "acres": np.where(np.arange(9) == 8, np.nan, ACRES)})
    made = forecast_outlook(known_then, GRAPH, PLAIN, settings, 2020)
    for review, month in zip((june, july), made.path, strict=True):
        assert review.month == month.month
        np.testing.assert_array_equal(review.outlooks[-1].risk, month.risk)
    rows = made.to_frame().assign(area=ACRES[:, -2]).dropna(subset="reported")
    errors = (rows.error * rows.area).groupby(rows.zone).sum() / rows.area.groupby(rows.zone).sum()
    assert july.zone_scores[-1].rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert july.brier[-1] == pytest.approx(np.mean((rows.risk - (rows.reported < rows.guarantee)) ** 2))
    assert sum(found.count for found in july.reliability) == july.backtest.overall().count
    assert july.official_scores[-1].rmse == pytest.approx(2, abs=1.5) and june.official_scores == []


@pytest.mark.parametrize("share", [0.9, 1])
def test_a_reported_yield_is_certain_in_totals_risk_and_losses(model, outlook, share):
    is_in = np.arange(60) < share * 60
    reports = np.where(is_in, 0.7 * outlook.forecast.predicted + np.arange(60) % 7, np.nan)
    cover = np.full(60, np.nanmedian(reports))
    panel = with_series(**{"yield": np.column_stack([PANEL.series["yield"][:, :-1], reports])})
    panel = replace(panel, static={**panel.static, "cover": cover})
    made = predict_outlook(model, panel, GRAPH, replace(SETTINGS, guarantee="cover"), use_reported=True)

    for own in ("predicted", "low", "high"):
        np.testing.assert_allclose(getattr(made.forecast, own)[is_in], getattr(outlook.forecast, own)[is_in])
    whole = made.totals[-1]
    assert whole.predicted == pytest.approx(
        np.average(np.where(is_in, reports, made.forecast.predicted), weights=ACRES[:, -1])
    )
    assert whole.high - whole.low < 0.2 * (outlook.totals[-1].high - outlook.totals[-1].low)
    np.testing.assert_array_equal(made.risk[is_in], (reports < cover)[is_in])
    np.testing.assert_allclose(made.shortfall[is_in], np.maximum(cover - reports, 0)[is_in], atol=1e-9)
    assert made.losses.loss_100["all"] >= ACRES[is_in, -1] @ made.shortfall[is_in] - 1e-6
    assert sum(made.zone_effects["all"].values()) == pytest.approx(whole.predicted - whole.trend)
    np.testing.assert_allclose(made.issue.sources.sum(axis=1), made.issue.regions.predicted)


def test_a_total_with_no_areas_allows_for_a_crop_that_grows_where_it_yields_best(model):
    graded = replace(PANEL, series={**PANEL.series, "yield": PANEL.series["yield"] + 3 * np.arange(60)[:, None]})
    graded = replace(graded, static={**graded.static, "crop": 1.0 + np.arange(60), "even": np.ones(60)})
    model = train_model(graded, GRAPH, RECIPE, 2019)
    true, even, unknown = (
        predict_outlook(model, graded, GRAPH, OutlookSettings(area=area)).totals[-1] for area in ("crop", "even", None)
    )
    assert unknown.predicted == pytest.approx(even.predicted)
    assert even.high < true.predicted < unknown.high
