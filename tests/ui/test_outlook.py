"""Seasons, totals, risk and drivers, through Processing."""

import gzip

import numpy as np
import pandas as pd
import pytest
import shapely
from checkout import ROOT
from qgis.core import (
    QgsExpression,
    QgsExpressionContextUtils,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsRenderContext,
)

from cropgraph.ui.algorithms.forecast import ForecastYield
from cropgraph.ui.run.job import Job
from support.layers import (
    FORECAST,
    column,
    farm,
    farm_columns,
    layer_of,
    opened,
    records,
    reopened,
    saved,
    stacked_farm,
)
from support.running import Log, run
from support.simulated import cells

# Plain XGBoost with few trees is quick, and these tests are not about skill.
QUICK = {**FORECAST, "DENOISE_FIELDS": [], "MODEL_TYPE": 1, "TREES": 20, "LEARNING_RATE": 0.3, "COLSAMPLE": 1}
STATES = ["=Iowa()"] * 12 + ["007"] * 18
ACRES = np.arange(30) * 100.0 + 1_000
BOOK = {"ZONE_FIELD": "state", "AREA_FIELD": "acres_2016"}
STORED = ROOT / "tests" / "data" / "release_1"


def book(**more):
    return farm(state=STATES, acres_2016=ACRES, name=[f"County {number}" for number in range(30)], **more)


def frame(layer):
    return pd.DataFrame(records(layer))


def renamed(rename):
    return layer_of(cells(30), {rename(name): values for name, values in farm_columns().items()})


def asked(*outputs):
    return dict.fromkeys(outputs, "TEMPORARY_OUTPUT")


def test_totals_and_drivers_add_up():
    results = run("forecast", book(), **QUICK, **BOOK, BY_MONTH=True, **asked("TOTALS", "DRIVERS", "ZONE_DRIVERS"))
    regions, totals = frame(results["OUTPUT"]).set_index("fips"), frame(results["TOTALS"]).set_index(["as_of", "zone"])
    production = (regions.acres_2016 * regions.yld_pred).groupby(regions.state).sum()
    np.testing.assert_allclose(totals.production[7], [*production, production.sum()])
    assert list(totals.index) == [(month, zone) for month in (6, 7) for zone in ("007", "=Iowa()", "all")]
    np.testing.assert_allclose(totals.yld_chg[7].astype(float), totals.yld_pred[7] - totals.yld_pred[6])
    assert totals.yld_chg[7, "all"] == pytest.approx(np.average(regions.yld_chg, weights=regions.acres_2016))
    assert (results["TOTAL_YIELD"], results["PRODUCTION"]) == (totals.yld_pred[7, "all"], totals.production[7, "all"])

    effects = frame(results["DRIVERS"]).pivot(index="id", columns="driver", values="effect")
    np.testing.assert_allclose(effects.sum(axis=1), regions.yld_pred - regions.yld_trend, atol=1e-6)
    assert effects.drop(columns="other").abs().idxmax(axis=1).tolist() == regions.yld_driver.tolist()
    by_zone = frame(results["ZONE_DRIVERS"]).groupby("zone").effect.sum()
    np.testing.assert_allclose(by_zone, totals.yld_pred[7] - totals.yld_trend[7], atol=1e-6)
    areas = [feature.geometry().area() for feature in results["TOTALS"].getFeatures()]
    np.testing.assert_allclose(areas[1:3], [shapely.area(cells(30)[:12]).sum(), shapely.area(cells(30)).sum()])


@pytest.mark.parametrize("name", [None, "totals.shp"])
def test_totals_arrive_with_the_latest_months_zones_drawn_and_labelled(tmp_path, project, name):
    destination = tmp_path / name if name else "TEMPORARY_OUTPUT"
    run("forecast", book(), load=True, **QUICK, **BOOK, BY_MONTH=True, PREFIX="soybean", TOTALS=destination)
    (layer,) = project.mapLayersByName("Totals 2017")
    context, renderer, drawn = QgsRenderContext(), layer.renderer().clone(), []
    context.expressionContext().appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, context):
            drawn.append(QgsExpression(layer.labeling().settings().fieldName).evaluate(context.expressionContext()))
    renderer.stopRender(context)
    assert [label.split("\n")[0] for label in drawn] == ["007", "=Iowa()"] and all("%)" in label for label in drawn)


def test_without_areas_polygons_weigh():
    log = Log()
    results = run("forecast", farm(), log, **QUICK, **asked("TOTALS"))
    (total,) = records(results["TOTALS"])
    expected = np.average(column(results["OUTPUT"], "yld_pred"), weights=shapely.area(cells(30)))
    assert total["yld_pred"] == pytest.approx(expected, rel=1e-4) and total["production"] is None
    assert log.warned("polygons", "area field")


def test_a_forecast_with_no_totals_draws_no_warning():
    log = Log()
    run("forecast", farm(last_year=2019), log, **QUICK | {"MODEL_TYPE": 0})
    assert log.warnings == []


def test_an_official_forecast_on_a_stacked_layer_is_of_its_own_year():
    layer, log = stacked_farm(), Log()
    rows = frame(layer)
    columns = {name: rows[name].tolist() for name in ("fips", "year")}
    columns |= {name: rows[name].to_numpy(float) for name in ("yield", "evi_jul")}
    columns["usda"] = np.where(rows.year == 2017, 200.0, np.nan)
    layer = layer_of([feature.geometry().asWkt() for feature in layer.getFeatures()], columns)
    given = {
        **QUICK,
        "YEAR_FIELD": "year",
        "YIELD_FIELD": "yield",
        "FEATURE_FIELDS": ["evi_jul"],
        "SIMILARITY_FIELDS": [],
    }
    ours, joined = (
        run("forecast", layer, log, **given, **asked("TOTALS"), **more) for more in ({}, {"OFFICIAL_FIELD": "usda"})
    )
    assert joined["TOTAL_YIELD"] == pytest.approx((ours["TOTAL_YIELD"] + 200) / 2)


def test_fields_stamped_with_dates_are_series():
    def stamp(name):
        return f"evi_{name[-4:]}{'06' if 'jun' in name else '07'}15" if name.startswith("evi") else name

    given = {**QUICK, "FEATURE_FIELDS": ["evi_20120615", "evi_20150715", "clay_pct"], "AS_OF": 6}
    expected = run("forecast", farm(), **{**QUICK, "FEATURE_FIELDS": ["evi_jun_2012", "clay_pct"]})["OUTPUT"]
    np.testing.assert_array_equal(
        column(run("forecast", renamed(stamp), **given)["OUTPUT"], "yld_hi"), column(expected, "yld_hi")
    )


def test_several_dates_make_a_months_mean_and_each_is_denoised_by_name():
    columns = farm_columns()
    for year in range(2012, 2018):
        july = columns.pop(f"evi_jul_{year}")
        columns |= {f"evi_{year}0701": july - 0.125, f"evi_{year}0717": july + 0.125}
    layer = layer_of(cells(30), columns)
    smoothed = {"MU": 1, "FEATURE_FIELDS": ["evi_jun_2012", "clay_pct"]}
    ours = run("forecast", layer, **QUICK | smoothed | {"DENOISE_FIELDS": ["evi_20120701"]})["OUTPUT"]
    usual = run("forecast", farm(), **QUICK | smoothed | {"DENOISE_FIELDS": ["evi_jul_2012"]})["OUTPUT"]
    for name in ("yld_pred", "evi_jul_2016_dn"):
        np.testing.assert_allclose(column(ours, name), column(usual, name), rtol=1e-6)
    both = run("denoise", layer, FIELDS=["evi_20160701", "evi_20160717"], MU=1)["OUTPUT"]
    np.testing.assert_allclose(column(both, "evi_20160717_dn") - column(both, "evi_20160701_dn"), 0.25, atol=1e-5)


def test_a_model_keeps_its_calendar_and_denoised_fields_keep_their_dates(tmp_path):
    def southern(name):
        return f"evi_dec_{int(name[-4:]) - 1}" if "jun" in name else name.replace("jul", "jan")

    south, log = renamed(southern), Log()
    given = {**QUICK, "FEATURE_FIELDS": ["evi_jan_2012", "clay_pct"], "DENOISE_FIELDS": ["evi_dec_2012"], "MU": 1}
    ours = run("forecast", south, **given, SEASON_START=12, MODEL=tmp_path / "model.json")["OUTPUT"]
    north = run("forecast", farm(), **{**QUICK, "DENOISE_FIELDS": ["evi_jun_2012"], "MU": 1})["OUTPUT"]
    np.testing.assert_array_equal(column(ours, "evi_dec_2016_dn"), column(north, "evi_jun_2017_dn"))
    # The names sort another way, which breaks some of the trees' ties another way.
    assert np.mean(np.abs(column(ours, "yld_pred") / column(north, "yld_pred") - 1)) < 0.01
    predicted = run("predictyield", south, MODEL=tmp_path / "model.json")["OUTPUT"]
    np.testing.assert_array_equal(column(predicted, "yld_risk"), column(ours, "yld_risk"))
    run("forecast", south, log, **given)
    assert log.warned("New Year", "season start to 12")


def test_predict_needs_no_field_of_a_later_month(tmp_path):
    model = run("trainmodel", farm(), **QUICK, LAST_YEAR=2016, MODEL=tmp_path / "model.json")["MODEL"]
    layer = layer_of(cells(30), {name: values for name, values in farm_columns().items() if "jul" not in name})
    outputs = (run("predictyield", each, MODEL=model, AS_OF=6)["OUTPUT"] for each in (layer, farm()))
    np.testing.assert_array_equal(*(column(output, "yld_hi") for output in outputs))


@pytest.mark.parametrize("chosen", [[3], [3, 4, 20, 29]])
def test_a_selection_gets_the_whole_layers_forecast(tmp_path, project, chosen):
    layer, log = project.addMapLayer(saved(book(), tmp_path / "book.gpkg")), Log()
    model = run("trainmodel", layer, **FORECAST, LAST_YEAR=2016, MODEL=tmp_path / "model.json")["MODEL"]
    whole = column(run("predictyield", layer, MODEL=model)["OUTPUT"], "yld_pred")
    layer.selectByIds([row + 1 for row in chosen])
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    results = run("predictyield", selection, MODEL=model, **BOOK, WRITE_BACK=True, REPORT=tmp_path / "report.html")
    written = column(reopened(layer), "yld_pred")
    np.testing.assert_array_equal(written[chosen], whole[chosen])
    assert np.isfinite(written).sum() == len(chosen)
    assert results["PRODUCTION"] == pytest.approx(ACRES[chosen] @ whole[chosen])
    layer.setSubsetString("fid < 20")
    run("predictyield", layer, log, MODEL=model)
    assert log.warned("11 of the 30 regions", "whole layer")


def test_a_stacked_layer_keeps_its_other_years_forecasts(tmp_path):
    layer = saved(stacked_farm(), tmp_path / "stacked.gpkg")
    given = {**QUICK, "YEAR_FIELD": "year", "YIELD_FIELD": "yield", "FEATURE_FIELDS": ["evi_jun"], "WRITE_BACK": True}
    run("forecast", layer, **given | {"TARGET_YEAR": 2017, "DENOISE_FIELDS": ["evi_jul"], "MU": 1})
    first = frame(reopened(layer)).query("year == 2017")
    run("forecast", layer, **given | {"TARGET_YEAR": 2016, "DENOISE_FIELDS": ["evi_jul"], "MU": 1})
    both = frame(reopened(layer))
    assert set(both.dropna(subset="yld_driver").year) == {2016, 2017}
    pd.testing.assert_frame_equal(both.query("year == 2017"), first)


def test_two_crops_need_two_prefixes(tmp_path):
    soy = {name.replace("yield", "soy"): values / 3 for name, values in farm_columns().items() if "yield" in name}
    layer, logs = saved(farm(**soy), tmp_path / "farm.gpkg"), [Log() for _ in range(3)]
    for log, (crop, prefix) in zip(logs, [("yield", "corn"), ("soy", "soy"), ("soy", "corn")], strict=True):
        run("forecast", layer, log, **QUICK | {"YIELD_FIELD": f"{crop}_2012"}, PREFIX=prefix, WRITE_BACK=True)
    assert [log.warned("prefix") for log in logs] == [False, False, True]
    assert {"corn_pred", "soy_risk"} <= set(reopened(layer).fields().names()) - {"yld_pred"}


def test_write_back_refuses_a_field_of_the_users_before_the_work():
    layer, log = farm(yld_trend=np.arange(30.0)), Log()
    with pytest.raises(QgsProcessingException, match="yld_trend"):
        run("forecast", layer, log, **QUICK, WRITE_BACK=True)
    assert column(layer, "yld_trend").tolist() == list(range(30)) and "yld_pred" not in layer.fields().names()
    run("forecast", layer, **QUICK, WRITE_BACK=True, PREFIX="corn")
    assert np.isfinite(column(layer, "corn_trend")).all()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"PREFIX": "my crop"}, "prefix"),
        ({"AS_OF": 13}, "AS_OF|month"),
        ({"SEASON_START": 0}, "SEASON_START|month"),
        ({"OFFICIAL_FIELD": "yield_2017"}, "leak"),
    ],
)
def test_bad_choices_are_refused_before_any_work(given, cause):
    log = Log()
    with pytest.raises(QgsProcessingException, match=cause):
        run("forecast", farm(), log, **QUICK | given)
    assert log.infos == []


def test_a_data_warning_names_its_county():
    log = Log()
    run("forecast", book(yield_2015=np.r_[1800, farm_columns()["yield_2015"][1:]]), log, **FORECAST)
    assert log.warned('"yield"', "County 0 (19001) in 2015", "10 times")


def test_evaluate_scores_each_month_and_exports_what_forecast_gives():
    tables = asked("METRICS", "FORECASTS", "RELIABILITY", "TOTALS")
    results = run("evaluate", book(), **QUICK, **BOOK, TEST_YEARS="2017", BY_MONTH=True, **tables)
    metrics, forecasts = frame(results["METRICS"]).query("year == 2017"), frame(results["FORECASTS"])
    june = run("forecast", book(), **QUICK, **BOOK, AS_OF=6)
    ours = metrics.query("model == 'forecaster'").set_index(["level", "as_of"])
    assert ours.rmse["regions", 6] == pytest.approx(june["RMSE"]) and ours.rmse["regions", 7] == results["RMSE"]
    np.testing.assert_array_equal(forecasts.query("as_of == 6").yld_risk, column(june["OUTPUT"], "yld_risk"))
    zones = frame(results["TOTALS"]).query("as_of == 7 and zone != 'all'")
    assert ours.rmse["zones", 7] == pytest.approx(np.sqrt(np.mean(zones.yld_err**2)))
    assert frame(results["RELIABILITY"]).groupby("as_of")["count"].sum().tolist() == [ours["count"]["regions", 7]] * 2


def test_a_version_1_model_gives_an_outlook_about_its_own_forecast(tmp_path):
    model, log = tmp_path / "model.json", Log()
    model.write_bytes(gzip.decompress((STORED / "simulated_model_raw.json.gz").read_bytes()))
    layer = opened(STORED / "simulated_counties.geojson")
    plain = run("predictyield", layer, MODEL=model)["OUTPUT"]
    results = run("predictyield", layer, log, MODEL=model, **asked("TOTALS", "DRIVERS"))
    np.testing.assert_array_equal(column(results["OUTPUT"], "yld_hi"), column(plain, "yld_hi"))
    assert results["TOTAL_LOW"] < results["TOTAL_YIELD"] < results["TOTAL_HIGH"]
    assert any("fitted again" in line for line in log.infos)


def test_a_mistyped_parameter_name_is_an_error():
    with pytest.raises(KeyError, match="AS_OFF"):
        Job(ForecastYield().create(), {}, QgsProcessingContext(), Log()).has("AS_OFF")


def test_a_renamed_result_does_not_stop_the_next_run(tmp_path):
    layer = saved(farm(), tmp_path / "farm.gpkg")
    run("forecast", layer, **QUICK, AS_OF=6, WRITE_BACK=True)
    june = column(layer, "yld_pred")
    assert layer.dataProvider().renameAttributes({layer.fields().indexOf("yld_pred"): "june"})
    layer.updateFields()
    run("forecast", layer, **QUICK, WRITE_BACK=True, OUTPUT=tmp_path / "copy.gpkg")
    np.testing.assert_array_equal(column(reopened(layer), "june"), june)
    assert np.abs(column(reopened(layer), "yld_pred") - june).max() > 1


def test_a_shapefiles_short_names_keep_their_months(tmp_path):
    short = run("denoise", farm(), FIELDS=["clay_pct"], MU=1, OUTPUT=tmp_path / "farm.shp")["OUTPUT"]
    given = {**QUICK, "FEATURE_FIELDS": ["evijun2012", "evijul2012", "clay_pct"], "AS_OF": 6}
    ours, usual = run("forecast", short, **given), run("forecast", farm(), **QUICK, AS_OF=6)
    np.testing.assert_allclose(column(ours["OUTPUT"], "yld_pred"), column(usual["OUTPUT"], "yld_pred"))


def test_as_of_warns_if_it_leaves_out_every_series_for_want_of_a_month():
    log, given = Log(), {**QUICK, "FEATURE_FIELDS": ["evi_a_2012"], "AS_OF": 7}
    run("forecast", renamed(lambda name: name.replace("jun", "a")), log, **given)
    assert log.warned('"evi_a" is left out', "no month")
