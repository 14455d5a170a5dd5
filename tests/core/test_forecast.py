from dataclasses import astuple, replace

import numpy as np
import pytest

from cropgraph.core import (
    Contender,
    InputError,
    ModelSettings,
    ModelType,
    Panel,
    Recipe,
    backtest,
    forecast_yield,
    predict_yield,
    train_model,
)
from cropgraph.core.evaluation.scores import Scores
from support.simulated import RECIPE, farmland, listening, mse, smooth_maps

PANEL, GRAPH = farmland(80, last_year=2020)
PLAIN = replace(RECIPE, model=ModelSettings(ModelType.PLAIN, trees=60))


def changed(name, change, panel=PANEL):
    values = panel.series[name].copy()
    change(values)
    return replace(panel, series={**panel.series, name: values})


@pytest.fixture(scope="module")
def usual():
    return forecast_yield(PANEL, GRAPH, RECIPE, 2018)


@pytest.fixture(scope="module")
def tested():
    return backtest(PANEL, GRAPH, RECIPE, [2018, 2019, 2020])


def test_the_forecaster_beats_the_simpler_methods_with_honest_intervals(tested):
    rmse = {contender: tested.overall(contender).rmse for contender in Contender}
    assert min(rmse, key=rmse.get) == Contender.FORECASTER
    assert 0.8 < tested.overall().coverage < 0.995


def test_the_backtest_tests_what_forecast_gives(tested, usual):
    np.testing.assert_allclose(tested.predicted[Contender.FORECASTER][:, 0], usual.predicted)
    np.testing.assert_allclose(tested.predicted[Contender.MEAN][:, 0], np.nanmean(PANEL.series["yield"][:, :6], axis=1))


@pytest.mark.parametrize("recipe", [RECIPE, PLAIN], ids=["automatic", "plain"])
def test_nothing_from_the_future_reaches_a_forecast(recipe):
    altered = changed("yield", lambda values: values[:, 6:].__imul__(3))
    altered = changed("evi_jul", lambda values: values[:, 7:].__imul__(-2), altered)
    first, second = (forecast_yield(panel, GRAPH, recipe, 2018) for panel in (PANEL, altered))
    np.testing.assert_array_equal([first.predicted, first.low, first.high], [second.predicted, second.low, second.high])


def test_a_model_that_has_seen_the_year_does_not_use_it(usual):
    np.testing.assert_allclose(predict_yield(train_model(PANEL, GRAPH, RECIPE), PANEL, GRAPH, 2018).high, usual.high)


def test_a_model_needs_only_the_new_years_features(usual):
    year = {name: PANEL.column(name, 2018)[:, None] for name in ("evi_jun", "evi_jul")}
    result = predict_yield(train_model(PANEL, GRAPH, RECIPE, 2017), Panel(PANEL.ids, [2018], year, PANEL.static), GRAPH)
    np.testing.assert_allclose([result.predicted, result.low], [usual.predicted, usual.low])


def test_the_seed_decides_the_numbers(usual):
    other = forecast_yield(PANEL, GRAPH, replace(RECIPE, model=ModelSettings(seed=1)), 2018)
    assert 0 < mse(other.predicted, usual.predicted) < 1


def test_units_do_not_matter(usual):
    scaled = changed("yield", lambda v: v.__imul__(0.0628))
    for month in ("evi_jun", "evi_jul"):
        scaled = changed(month, lambda v: v.__imul__(10_000), scaled)
    np.testing.assert_allclose(forecast_yield(scaled, GRAPH, RECIPE, 2018).high / 0.0628, usual.high, rtol=2e-3)


def test_useless_features_leave_it_on_the_trend():
    rng = np.random.default_rng(0)
    line = 150 + rng.normal(0, 10, (80, 1)) + 3 * np.arange(9)
    series = {"yield": line + rng.normal(0, 2, line.shape), "dice": rng.normal(size=line.shape)}
    result = forecast_yield(Panel(PANEL.ids, PANEL.years, series), GRAPH, Recipe("yield", ["dice"]))
    assert result.year == 2020
    assert mse(result.predicted, line[:, -1]) ** 0.5 < 2


def test_a_region_with_no_history_gets_a_wider_interval(usual):
    result = forecast_yield(changed("yield", lambda values: values[7, :6].fill(np.nan)), GRAPH, RECIPE, 2018)
    assert result.high[7] - result.low[7] > np.median(result.high - result.low)
    assert result.low[7] < usual.predicted[7] < result.high[7]


def test_a_half_observed_season_is_forecast_by_a_model_without_the_rest():
    (progress, heard), june = listening(), Recipe("yield", ["evi_jun", "clay_pct"])
    half = changed("evi_jul", lambda values: values[:, 6:].fill(np.nan))
    result = forecast_yield(half, GRAPH, RECIPE, 2018, progress=progress)
    np.testing.assert_allclose(result.high, forecast_yield(PANEL, GRAPH, june, 2018).high)
    assert any('no values of "evi_jul"' in message for message in heard)


def test_three_years_are_enough_and_two_are_not():
    assert np.isfinite(forecast_yield(PANEL, GRAPH, RECIPE, 2015).high).all()
    with pytest.raises(InputError, match=r"Too few years.*2012.*2013"):
        forecast_yield(PANEL, GRAPH, RECIPE, 2014)


def test_the_yield_among_the_features_is_refused():
    with pytest.raises(InputError, match="leak"):
        Recipe("yield", ["evi_jun", "Yield_dn"])


def test_reports_inform_the_unreported_regions(usual):
    truth = PANEL.column("yield", 2018) + 20 * smooth_maps(GRAPH, 1, np.random.default_rng(0), 200)[:, 0] - 25
    hidden = np.arange(80) % 4 == 0
    panel = changed("yield", lambda values: np.copyto(values[:, 6], np.where(hidden, np.nan, truth)))
    result = forecast_yield(panel, GRAPH, RECIPE, 2018, use_reported=True)
    error = mse(result.predicted[hidden], truth[hidden])
    assert error < 0.2 * mse(usual.predicted[hidden], truth[hidden])
    assert error < mse(GRAPH.neighbours_mean(result.reported)[hidden], truth[hidden])
    np.testing.assert_array_equal(result.predicted[~result.informed], usual.predicted[~result.informed])


def test_scores_by_hand():
    predicted, reported = np.array([2.0, 2, 9, 7]), np.array([1, 4, 7, np.nan])
    scores = Scores.of(predicted, reported, predicted - 1, predicted + 1)
    assert astuple(scores) == pytest.approx((3, 3**0.5, 5 / 3, 0.5, 1 / 3, 1 / 3))
