import numpy as np
import pytest
import xgboost

from cropgraph.core import (
    ModelSettings,
    ModelType,
    Panel,
    Priors,
    Recipe,
    forecast_yield,
)
from cropgraph.core.forecast.learners import process
from cropgraph.core.forecast.learners.automatic import AutomaticPredictor
from cropgraph.core.forecast.learners.baselines import LinePredictor
from cropgraph.core.forecast.learners.mixed_model import YearRows, fit_regression, log_areas_of, relative_variances
from cropgraph.core.forecast.learners.terms import Term
from cropgraph.core.forecast.season import Season
from cropgraph.core.progress import UNWATCHED
from support.simulated import farmland

PANEL, GRAPH = farmland(80, last_year=2020)


def history_of(yields, areas=None, **series):
    return Season.following(Panel(GRAPH.ids, range(2000, 2000 + yields.shape[1]), series), yields, GRAPH, areas)


def last_year_of(history):
    """As the Automatic model forecasts it from the years before."""
    year = history.yield_years[-1]
    return AutomaticPredictor.fit(0, Priors(), history.before(year), UNWATCHED).predict(history.in_year(year))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_plain_is_xgboost_on_features_location_and_year():
    model = ModelSettings(ModelType.PLAIN, trees=40, row_share=1, feature_share=1)
    ours = forecast_yield(PANEL, GRAPH, Recipe("yield", ["clay_pct", "evi_jun"], model=model), 2018).predicted

    def inputs(year):
        return np.column_stack([PANEL.column("evi_jun", year), PANEL.static["clay_pct"], GRAPH.places.xy, [year] * 80])

    rows, target = np.vstack([inputs(year) for year in range(2012, 2018)]), PANEL.series["yield"][:, :6].T.ravel()
    known = np.isfinite(target)
    booster = xgboost.train(
        {"eta": 0.05, "max_depth": 4, "nthread": 1}, xgboost.DMatrix(rows[known], target[known]), 40
    )
    assert np.median(np.abs(ours - booster.predict(xgboost.DMatrix(inputs(2018))))) < 0.01


def test_the_trend_line_recovers_a_line_through_gaps_and_a_drought():
    rng = np.random.default_rng(0)
    line = rng.normal(150, 10, (80, 1)) + 2.0 * np.arange(9)
    yields = np.where(rng.random(line.shape) < 0.2, np.nan, line - 50 * (np.arange(9) == 1))
    assert LinePredictor.trend(Season.following(PANEL, yields, GRAPH)).lines.slope == pytest.approx(2)


def test_the_regression_is_dense_gaussian_process_regression():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(4, 12, 3))
    yearly = rng.normal(size=(4, 12, 2))
    target = rng.standard_t(3, size=(4, 12))
    years = [
        YearRows(np.arange(12), target[t], [Term("", shared[t], 0.3)], [Term("", yearly[t], 0.1)], rng.normal(size=12))
        for t in range(4)
    ]
    fitted = fit_regression(years, Priors())
    prior = fitted.variances
    rows = np.vstack(shared)
    kernel = (rows * prior.shared) @ rows.T + prior.intercept * np.tile(np.eye(12), (4, 4))
    kernel += np.diag(prior.residual / fitted.precisions)
    for t in range(4):
        kernel[12 * t : 12 * t + 12, 12 * t : 12 * t + 12] += (yearly[t] * prior.yearly[t]) @ yearly[t].T
    np.testing.assert_allclose(fitted.shared, prior.shared * (rows.T @ np.linalg.solve(kernel, target.ravel())))

    # The last year's hindcast is the same regression on the years before, given the regions' intercepts.
    by_region = np.tile(np.eye(12), (4, 4)) * prior.intercept
    without_intercepts = target.ravel() - by_region @ np.linalg.solve(kernel, target.ravel())
    earlier = np.linalg.solve((kernel - by_region)[:36, :36], without_intercepts[:36])
    np.testing.assert_allclose(fitted.forward[3], prior.shared * (rows[:36].T @ earlier))


def test_the_regions_effects_are_gaussian_conditioning(monkeypatch):
    monkeypatch.setattr(process, "TRANSIENT_SHARES", (0.4,))
    years = np.array([2010, 2011, 2014, 2015])
    residuals = np.random.default_rng(0).normal(size=(5, 4))
    effects, expected = process.track_region_effects(residuals, years.tolist(), 0.5, 1.0, Priors(row_freedom=1e12))
    kernel = 0.5 + 0.4 * effects.autocorrelation ** np.abs(np.array([*years, 2017])[:, None] - years)
    gains = np.linalg.solve(kernel[:4] + 0.6 * np.eye(4), kernel.T)
    np.testing.assert_allclose(effects.ahead(2), residuals @ gains[:, 4])
    np.testing.assert_allclose(effects.posterior_variance, 0.9 - kernel[3] @ gains[:, 3])
    np.testing.assert_allclose(
        expected[:, 3], residuals[:, :3] @ np.linalg.solve(kernel[:3, :3] + 0.6 * np.eye(3), kernel[3, :3])
    )


def test_one_hailstorm_hardly_lowers_a_region():
    residuals = np.random.default_rng(0).normal(size=(200, 10))
    residuals[0] = [0] * 9 + [-20]
    effects, _ = process.track_region_effects(residuals, list(range(10)), 0.5, 1.0, Priors())
    assert -0.2 < effects.ahead(1)[0] < 0


@pytest.mark.parametrize("exponent", [0, -0.5])
def test_areas_weigh_as_far_as_small_ones_prove_noisier(exponent):
    rng = np.random.default_rng(0)
    regions = np.repeat(np.arange(500), 10)
    log_areas = rng.normal(8, 1.5, 500)[regions]
    squares = np.exp(exponent * log_areas) * rng.normal(size=5_000) ** 2
    slope = np.polyfit(log_areas, np.log(relative_variances(squares, regions, log_areas, 6)), 1)[0]
    assert slope == pytest.approx(exponent, abs=0.05)


def test_an_area_that_is_missing_or_zero_takes_the_regions_usual_one():
    areas = np.array([[2, np.nan, 8], [0, np.nan, 0], [32, 32, 0]])
    expected = [[2, 4, 8], [2**3.5] * 3, [32] * 3]
    np.testing.assert_allclose(np.exp(log_areas_of(areas)), expected)


def test_a_steady_region_gets_a_narrower_spread_and_areas_tell_which_sooner():
    rng = np.random.default_rng(0)
    areas = np.repeat([[10.0], [1_000.0]], 40, axis=0) * np.ones(6)
    yields = 150 + rng.normal(size=(80, 6)) * 20 * areas**-0.25
    without, given = (last_year_of(history_of(yields, known)).spread for known in (None, areas))
    assert 1.1 < without[:40].mean() / without[40:].mean() < 0.8 * given[:40].mean() / given[40:].mean()


def test_the_spread_is_the_size_of_the_error_and_grows_in_an_unusual_season():
    rng = np.random.default_rng(0)
    heat = rng.normal(size=(80, 13))
    yields = rng.normal(150, 10, (80, 1)) - 6 * heat + rng.normal(0, 5, (80, 13))
    heat[:10, -1] = 4
    history = history_of(yields, heat=heat)
    spread = last_year_of(history).spread
    assert np.median(spread[10:]) == pytest.approx(5, rel=0.2)
    assert spread[:10].mean() > 1.2 * spread[10:].mean()
    assert LinePredictor.trend(history.before(2012)).spread == pytest.approx(np.hypot(5, 6), rel=0.1)


def test_features_that_mean_nothing_leave_the_forecast_near_the_trend_line():
    rng = np.random.default_rng(0)
    ours, lines = [], []
    for _ in range(6):
        expected = rng.normal(150, 10, (80, 1)) + 2.0 * np.arange(13)
        yields = expected + rng.normal(0, 8, 13) + rng.normal(0, 8, (80, 13))
        history = history_of(yields, **{name: rng.normal(size=13) + rng.normal(size=(80, 13)) for name in "abcd"})
        line = LinePredictor.trend(history.before(2012)).predict(history.in_year(2012))
        ours.append(last_year_of(history).values - expected[:, -1])
        lines.append(line.values - expected[:, -1])
    # The year's own effect and noise, of variance 8² each, add to the error of both.
    assert np.hypot(rms(ours), 8 * 2**0.5) < 1.05 * np.hypot(rms(lines), 8 * 2**0.5)


def test_yields_from_before_the_features_make_the_trend_surer():
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(8):
        heat = rng.normal(0, 0.5, 21) + rng.normal(size=(80, 21))
        expected = rng.normal(150, 10, (80, 1)) + 2.0 * np.arange(21) - 6 * heat**2
        yields = expected + rng.normal(0, 6, 21) + rng.normal(0, 4, (80, 21))
        is_early = np.arange(21) < 15
        heat[:, is_early] = np.nan
        histories = (history_of(np.where(is_early, np.nan, yields), heat=heat), history_of(yields, heat=heat))
        errors.append([np.mean(last_year_of(history).values - expected[:, -1]) for history in histories])
    short, long = np.transpose(errors)
    assert rms(long) < 0.8 * rms(short)
