"""Condition, analogues, scenarios, areas, losses and the track record, each against an answer worked out here."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from cropgraph.core import (
    AreaSource,
    CropCalendar,
    Distribution,
    InputError,
    ModelSettings,
    ModelType,
    OutlookSettings,
    Panel,
    Priors,
    Progress,
    Recipe,
    forecast_outlook,
    predict_outlook,
    review_outlooks,
    train_model,
)
from cropgraph.core.data.measures import may_be_weather
from cropgraph.core.forecast.distribution import StudentLaw
from cropgraph.core.outlook.condition import departures_of
from cropgraph.core.outlook.totals import expected_shortfall, losses_of
from cropgraph.core.outlook.zoning import zoning_for
from support.simulated import cells, graph_of, listening

GRAPH = graph_of(cells(30))
YEARS = list(range(2000, 2021))
ZONES = np.where(GRAPH.places.xy[:, 0] < 80, "West", "East")
WEST = ZONES == "West"
MONTHS = {"rain_jun": 6, "rain_jul": 7, "rain_aug": 8}
QUICK = Priors(tree_rounds=5)
RECIPE = Recipe("yield", [*MONTHS, "evi_jun", "evi_aug"], priors=QUICK)
DATED = Recipe("yield", priors=QUICK)
SETTINGS = OutlookSettings(ZONES.tolist(), "acres")
QUIET = Progress().quiet()


def simulated():
    """A millimetre of rain gives 0.3 in each month. 2020 begins as 2007 did, and 2020's areas are not yet known."""
    rng = np.random.default_rng(0)
    rain = {name: 100 + rng.normal(0, 20, 21) + rng.normal(0, 8, (30, 21)) for name in MONTHS}
    evi = {name: 0.5 + rng.normal(0, 0.03, 21) + rng.normal(0, 0.01, (30, 21)) for name in ("evi_jun", "evi_aug")}
    for values in (rain["rain_jun"], evi["evi_jun"]):
        values[:, -1] = values[:, 7]
    normal = rng.uniform(120, 160, (30, 1)) + 2.0 * np.arange(21)
    yields = normal + 0.3 * (sum(rain.values()) - 300) + rng.normal(0, 2, (30, 21))
    acres = rng.uniform(1_000, 9_000, (30, 1)) * np.exp(0.05 * (-1.0) ** np.arange(21))
    acres[:, -1] = np.nan
    return Panel(GRAPH.ids, YEARS, {"yield": yields, "acres": acres, **rain, **evi}), normal


PANEL, NORMAL = simulated()
ACRES = PANEL.column("acres", 2019)


def with_series(**series):
    return replace(PANEL, series={**PANEL.series, **series})


def west(values):
    return np.average(values[WEST], axis=0, weights=ACRES[WEST])


def as_rows(names=MONTHS, panel=PANEL):
    frame = panel.only(list(names)).to_frame(stacked=True).reset_index().melt(["id", "year"]).dropna()
    dates = pd.to_datetime(frame.year.astype(str) + frame.variable.str[-3:], format="%Y%b")
    return frame.assign(series=frame.variable.str[:-4], date=dates, end=dates + pd.offsets.MonthEnd(0)).drop(
        columns=["year", "variable"]
    )


@pytest.fixture(scope="module")
def model():
    return train_model(PANEL, GRAPH, RECIPE, 2019)


@pytest.fixture(scope="module")
def june():
    return forecast_outlook(PANEL, GRAPH, RECIPE, SETTINGS, as_of=6)


@pytest.fixture(scope="module")
def dated_june():
    return forecast_outlook(PANEL, GRAPH, DATED, SETTINGS, observations=as_rows(), date="2020-07-05")


@pytest.fixture(params=["june", "dated_june"])
def either(request):
    return request.getfixturevalue(request.param)


def test_condition_is_the_weighted_season_beside_the_earlier_years(either):
    (row,) = either.condition.query("zone == 'West' and series == 'rain'").itertuples()
    *past, now = west(PANEL.series["rain_jun"])
    assert (str(row.date.date()), str(row.end.date())) == ("2020-06-01", "2020-06-30")
    expected = [now, np.mean(past), min(past), max(past), past[-1]]
    assert [row.value, row.normal, row.low, row.high, row.last_year] == pytest.approx(expected)
    assert list(either.condition.zone.unique()) == ["East", "West", "all"]


def test_weeks_that_drift_through_the_calendar_meet_the_nearest_one():
    weeks = pd.date_range("2012-01-02", "2020-07-01", freq="7D")
    weeks = weeks[(weeks.month >= 5) & (weeks.month <= 8)]
    rows = pd.concat(pd.DataFrame({"id": GRAPH.ids, "series": "heat", "date": day, "value": 0.0}) for day in weeks)
    rows = rows.assign(value=rows.date.dt.dayofyear, end=rows.date + pd.Timedelta(days=6))
    found = forecast_outlook(PANEL, GRAPH, DATED, SETTINGS, observations=rows, date="2020-07-01").condition
    assert len(found) == 3 * 8 and found.end.max() <= pd.Timestamp("2020-07-01")
    assert (found[["low", "high", "last_year"]].sub(found.value, axis=0).abs().max() <= 3.01).all()


def test_a_season_across_new_year_is_in_order_and_dated_by_the_calendar():
    panel = with_series(rain_dec=PANEL.series["rain_jul"])
    recipe = Recipe("yield", ["rain_jun", "rain_dec"], calendar=CropCalendar(11), priors=QUICK)
    found = forecast_outlook(panel, GRAPH, recipe, SETTINGS, 2020).condition.query("zone == 'West'")
    assert found.date.dt.strftime("%Y-%m").tolist() == ["2019-12", "2020-06"]
    assert found.value.iloc[0] == pytest.approx(west(panel.column("rain_dec", 2019)))


def test_a_stored_model_shows_the_denoised_years_that_one_run_shows():
    recipe = Recipe("yield", ["rain_jun"], ["evi_jun"], priors=replace(QUICK, held_out_years=2))
    panel = PANEL.until(2008)
    at_once = forecast_outlook(panel, GRAPH, recipe, SETTINGS).condition
    stored = predict_outlook(train_model(panel, GRAPH, recipe, 2007), panel, GRAPH, SETTINGS).condition
    pd.testing.assert_frame_equal(stored, at_once)


def test_a_year_in_another_unit_is_no_part_of_the_range():
    rain = PANEL.series["rain_jun"] * np.where(np.array(YEARS) == 2010, 1_000, 1)
    rows = as_rows(panel=with_series(rain_jun=rain))
    found = forecast_outlook(PANEL, GRAPH, DATED, SETTINGS, observations=rows, date="2020-07-05", progress=QUIET)
    assert found.condition.high.max() < 200


def test_the_nearest_year_is_the_one_that_began_alike_and_its_end_is_told(either):
    nearest = either.analogues.query("rank == 1").set_index("zone")
    assert nearest.like_year.tolist() == [2007] * 3
    truth = 100 * (west(PANEL.series["yield"])[7] / west(NORMAL)[7] - 1)
    assert nearest.yld_dev["West"] == pytest.approx(truth, abs=3)
    assert either.analogues.groupby("zone").distance.is_monotonic_increasing.all()


def test_a_years_departure_is_from_the_line_whichever_regions_reported():
    yields = pd.DataFrame(NORMAL * np.where(np.array(YEARS) == 2012, 0.7, 1), columns=YEARS)
    yields.loc[np.argsort(NORMAL[:, 0])[-6:], 2005] = np.nan
    yields.loc[WEST, 2009] = np.nan
    found = departures_of(yields, zoning_for(PANEL, SETTINGS, 2019, QUIET)).loc["West"]
    assert found.drop(2009).tolist() == pytest.approx([-30 * (year == 2012) for year in YEARS if year != 2009], abs=0.1)
    assert np.isnan(found[2009])


def test_a_year_is_not_nearer_for_lacking_a_series():
    evi = np.where(np.array(YEARS) < 2012, np.nan, PANEL.series["evi_jun"])
    rain = PANEL.series["rain_jun"].copy()
    rain[:, 15] = rain[:, -1] + 2
    evi[:, 15] = evi[:, -1] + 0.002
    found = forecast_outlook(with_series(evi_jun=evi, rain_jun=rain), GRAPH, RECIPE, SETTINGS, as_of=6).analogues
    distances = found.query("zone == 'all'").set_index("like_year").distance
    assert distances[2015] < distances.get(2007, np.inf)


def test_scenarios_are_what_the_rest_of_each_years_rain_would_give(either):
    found = either.scenarios_frame().query("zone == 'West'").set_index("like_year").yld_pred
    rest = 0.3 * west(PANEL.series["rain_jul"] + PANEL.series["rain_aug"])[:-1]
    assert list(found.index) == YEARS[:-1] and either.scenarios.series == ["rain"]
    assert found.mean() == pytest.approx(either.totals[1].predicted)
    assert np.std(found - rest) < 0.3 * np.std(rest)


def test_scenarios_see_nothing_of_this_years_later_weather(dated_june):
    rows = as_rows()
    rows.loc[rows.date >= "2020-07-01", "value"] = 0.0
    other = forecast_outlook(PANEL, GRAPH, DATED, SETTINGS, observations=rows, date="2020-07-05")
    np.testing.assert_array_equal(other.scenarios.predicted, dated_june.scenarios.predicted)


def test_without_scenarios_the_reason_is_given(model):
    over = predict_outlook(model, PANEL, GRAPH, SETTINGS)
    assert over.scenarios.is_over and over.scenarios_frame().empty
    rows = as_rows().assign(series="good")
    rated = forecast_outlook(PANEL, GRAPH, DATED, SETTINGS, observations=rows, date="2020-07-05").scenarios
    assert not rated.years and not rated.is_over and "Add rain or temperature" in rated.why_none


def test_what_measures_the_crop_is_no_weather():
    assert all(map(may_be_weather, ["rain", "tmax", "et0", "Niederschlag", "t2m", "soil_moisture", "gdd", "vpd"]))
    assert not any(
        map(may_be_weather, ["evi", "NDVI", "fpar", "good", "pctPoor", "corn_condition", "B08", "ndvi_anom"])
    )


def test_a_selection_has_the_parts_of_its_zone(june):
    part = june.take(np.flatnonzero(WEST))
    for read in (lambda o: o.condition, lambda o: o.scenarios_frame(), lambda o: o.track_record.by_zone):
        pd.testing.assert_frame_equal(*(read(o).query("zone == 'West'").reset_index(drop=True) for o in (part, june)))


def test_last_year_and_the_five_year_mean(june):
    yields = west(PANEL.series["yield"])
    assert june.past_yields.loc["West"].tolist() == pytest.approx([yields[-2], yields[-6:-1].mean()])


def test_an_older_model_takes_last_year_from_what_it_is_given():
    model = train_model(PANEL, GRAPH, DATED, 2006, observations=as_rows())
    older = predict_outlook(model, PANEL, GRAPH, SETTINGS, observations=as_rows(), date="2009-07-01")
    found = [older.past_yields.last_year["all"], older.condition.last_year.iloc[-1]]
    weights = PANEL.column("acres", 2009)
    assert found == pytest.approx(
        [np.average(PANEL.column(name, 2008), weights=weights) for name in ("yield", "rain_jun")]
    )


def test_the_record_of_a_model_file_without_the_trends_stands_beside_a_line():
    progress, heard = listening()
    plain = replace(RECIPE, model=ModelSettings(ModelType.PLAIN, trees=60, learning_rate=0.2, max_depth=3))
    model = train_model(PANEL, GRAPH, plain, YEARS[-2])
    older = replace(model, trend=replace(model.trend, earlier={}))
    record = predict_outlook(older, PANEL, GRAPH, SETTINGS, progress=progress).track_record
    yields = PANEL.series["yield"]
    misses = []
    for at in map(YEARS.index, record.years):
        slope = stats.theilslopes(yields[:, :at].mean(axis=0))[0]
        misses.append((yields[:, :at] + slope * (at - np.arange(at))).mean(axis=1) - yields[:, at])
    assert record.trend_rmse == pytest.approx(np.sqrt(np.mean(np.square(misses))))
    assert record.by_zone.query("zone == 'West'").trend_error.tolist() == pytest.approx(west(np.transpose(misses)))
    assert record.has_skill and not any("trend" in message for message in heard)


def test_the_trends_record_is_that_of_the_normal_yields():
    record = forecast_outlook(PANEL, GRAPH, RECIPE, SETTINGS).track_record
    misses = (NORMAL - PANEL.series["yield"])[:, np.isin(YEARS, record.years)]
    assert record.has_skill and record.trend_rmse == pytest.approx(np.sqrt(np.mean(misses**2)), rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_features_of_pure_noise_draw_a_warning(seed):
    noise = with_series(rain_jun=np.random.default_rng(seed).uniform(50, 150, (30, 21)))
    warnings = []
    recipe = Recipe("yield", ["rain_jun"], priors=QUICK)
    record = forecast_outlook(noise, GRAPH, recipe, SETTINGS, progress=Progress(warn=warnings.append)).track_record
    assert record.has_skill is False and warnings == [record.warning] and "trend" in record.warning


def test_last_years_area_widens_the_production_by_its_yearly_change(model):
    """The areas go up and down by 10% by turns."""
    total = predict_outlook(model, PANEL, GRAPH, SETTINGS).totals[-1]
    assert (total.area_source, total.area_year) == (AreaSource.EARLIER, 2019)
    assert total.area_error == pytest.approx(0.1)
    of_yield = np.log(total.high / total.low) / 2
    expected = np.hypot(of_yield, 0.1 * stats.t.ppf(0.95, 8))
    assert np.log(total.production_high / total.production_low) / 2 == pytest.approx(expected, rel=0.06)


def test_an_area_is_less_sure_the_older_it_is_and_this_years_is_exact(model):
    used = {year: zoning_for(PANEL, SETTINGS, 2019, QUIET, year).areas_used[-1].error for year in (2019, 2020, 2023)}
    assert used == pytest.approx({2019: 0, 2020: 0.1, 2023: 0.2})
    total = predict_outlook(model, with_series(acres=np.full((30, 21), 500.0)), GRAPH, SETTINGS).totals[-1]
    assert total.area_source is AreaSource.THIS_YEAR
    assert total.production_interval == pytest.approx((total.area * total.low, total.area * total.high))


def surveyed(error=0.0):
    """Each zone's true area, and a fifth more for regions that never report, off by so much by turns."""
    sums = pd.DataFrame(PANEL.series["acres"]).groupby(ZONES).transform("sum").to_numpy()
    sums = 1.2 * sums * np.exp(error * (-1.0) ** np.arange(21))
    return np.column_stack([sums[:, :-1], np.where(WEST, 70_000.0, 90_000.0)])


def test_regions_are_scaled_to_their_zones_area_whose_record_gives_its_error():
    settings = replace(SETTINGS, zone_area="june")
    exact, rough = (zoning_for(with_series(june=surveyed(error)), settings, 2020, QUIET) for error in (0, 0.05))
    np.testing.assert_allclose(exact.weights[WEST], 70_000 * ACRES[WEST] / ACRES[WEST].sum())
    assert exact.members @ exact.weights == pytest.approx([90_000, 70_000, 160_000])
    assert {used.source for used in exact.areas_used} == {AreaSource.ZONE}
    assert 0 < exact.areas_used[0].error < 0.02 and 0.05 < rough.areas_used[0].error < 0.08


def test_a_zone_area_that_is_lacking_foreign_or_mixed_is_told():
    settings = replace(SETTINGS, zone_area="june")
    progress, heard = listening()
    zoning = zoning_for(with_series(june=np.where(WEST[:, None], np.nan, surveyed() / 1_000)), settings, 2020, progress)
    assert [used.source for used in zoning.areas_used] == [AreaSource.ZONE, AreaSource.EARLIER, AreaSource.MIXED]
    assert 'no value for 2020 in "West"' in heard[0] and "unit of area" in heard[1]
    with pytest.raises(InputError, match=r'"june" of 2020 differs within the zone "all".*Set the zone field'):
        zoning_for(with_series(june=surveyed()), replace(settings, zones=()), 2020, QUIET)


def test_a_zone_area_alone_is_shared_by_size():
    sizes = np.arange(1.0, 31)
    settings = OutlookSettings(ZONES.tolist(), sizes=sizes, zone_area="june")
    zoning = zoning_for(with_series(june=surveyed()), settings, 2020, QUIET)
    np.testing.assert_allclose(zoning.weights[WEST], 70_000 * sizes[WEST] / sizes[WEST].sum())


def test_production_is_scored_against_the_years_own_areas():
    (review,) = review_outlooks(PANEL, GRAPH, RECIPE, SETTINGS, [2019])
    predicted = review.outlooks[0].forecast.predicted * PANEL.column("acres", 2018)
    errors = pd.Series(predicted - PANEL.column("yield", 2019) * ACRES).groupby(ZONES).sum()
    (scores,) = review.production_scores
    assert (scores.count, scores.bias, scores.coverage) == pytest.approx((2, errors.mean(), 1))


def normal_yields(count, correlation):
    loadings = np.full((count, 1), np.sqrt(correlation))
    return Distribution(np.full(count, 100.0), np.full(count, 10.0), [StudentLaw(1e9)], np.zeros(count, int), loadings)


@pytest.mark.parametrize("guarantee", [80, 95, 100, 130])
def test_the_expected_shortfall_is_the_integral_of_the_risk(guarantee):
    distribution = replace(normal_yields(2, 0), laws=[StudentLaw(6)])
    found = expected_shortfall(distribution, np.array([guarantee, np.nan]))
    assert found[0] == pytest.approx(integrate.quad(stats.t(6, 100, 10).cdf, -np.inf, guarantee)[0], rel=0.01)
    assert np.isnan(found[1])


def test_a_books_bad_years_follow_from_how_its_regions_fall_together():
    """In a large book only the shared part is left, and the loss is that of its quantile (Vasicek's limit)."""
    count = 1_200
    panel = Panel(list(map(str, range(count))), static={"acres": np.full(count, 2.0)})
    zoning = zoning_for(panel, OutlookSettings(area="acres"), 2020, QUIET)
    distribution = normal_yields(count, 0.5)
    guarantee = np.where(np.arange(count) < 1_000, 95.0, np.nan)
    shortfall = expected_shortfall(distribution, guarantee)

    def loss(mean, deviation):
        score = (95 - mean) / deviation
        return 1_000 * 2 * 4 * deviation * (score * stats.norm.cdf(score) + stats.norm.pdf(score))

    part = 10 * np.sqrt(0.5)
    bad_years = [loss(100 + part * stats.norm.ppf(chance), part) for chance in (0.05, 0.01)]
    found = losses_of(distribution, guarantee, shortfall, zoning, 4 * zoning.weights).loc["all"].tolist()
    assert found == pytest.approx([loss(100, 10), *bad_years, 1_000 * 2 * 4 * 95], rel=0.05)
    assert losses_of(distribution, guarantee, shortfall, zoning, np.nan * zoning.weights).isna().all(axis=None)


@pytest.mark.parametrize("price", [0, -1, np.nan, np.inf])
def test_a_price_is_above_zero(price):
    with pytest.raises(InputError, match="The price is"):
        OutlookSettings(price=price)
