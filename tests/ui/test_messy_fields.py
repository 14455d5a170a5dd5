"""Faults in attribute values and field names."""

from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from cropgraph.core import limits
from support.layers import FORECAST, column, farm, farm_columns, grid, grid_columns, layer_of, records
from support.running import Log, run
from support.simulated import cells

EVI = grid_columns()["evi"].round(4).tolist()


def denoised(values, log=None, **choices):
    return column(run("denoise", grid(evi=values), log, FIELDS=["evi"], **choices)["OUTPUT"], "evi_dn")


def with_gap(values, gap):
    return [*values[:8], gap, *values[9:]]


@pytest.fixture(scope="module")
def predicted():
    return column(run("forecast", farm(), **FORECAST)["OUTPUT"], "yld_pred")


@pytest.mark.parametrize("method", range(3))
@pytest.mark.parametrize("gap", [None, float("nan"), float("inf"), -float("inf"), -3.4e38, -1.797e308])
def test_a_gap_is_filled_and_flagged(method, gap):
    rows = records(
        run("denoise", grid(evi=with_gap(EVI, gap)), FIELDS=["evi"], METHOD=method, DIAGNOSTICS=True)["OUTPUT"]
    )
    assert rows[8]["evi_dn"] == pytest.approx(0.58, abs=0.07)
    assert [row["evi_flag"] for row in rows] == with_gap([None] * 30, "filled")
    assert rows[8]["evi_se"] > rows[9]["evi_se"] > 0


def test_an_empty_field_gives_null_and_a_warning_or_if_alone_an_error():
    layer, log = grid(empty=[None] * 30), Log()
    output = run("denoise", layer, log, FIELDS=["evi", "empty"])["OUTPUT"]
    assert np.isnan(column(output, "empty_dn")).all() and np.isfinite(column(output, "evi_dn")).all()
    assert log.warned('"empty"', "no value")
    for name in ("denoise", "estimatenoise"):
        with pytest.raises(QgsProcessingException, match=r'Every value of "empty" in "regions" is NULL'):
            run(name, layer, FIELDS=["empty"])


def test_an_empty_year_of_yields_is_as_if_it_were_not_there():
    absent = layer_of(cells(30), {name: values for name, values in farm_columns().items() if name != "yield_2014"})
    first, second = (run("forecast", each, **FORECAST)["OUTPUT"] for each in (absent, farm(yield_2014=[None] * 30)))
    np.testing.assert_array_equal(column(first, "yld_pred"), column(second, "yld_pred"))


@pytest.mark.parametrize("method", range(3))
def test_a_constant_field_comes_back_unchanged(method):
    log = Log()
    result = run("denoise", grid(flat=[0.1] * 30), FIELDS=["flat"], METHOD=method)
    assert (column(result["OUTPUT"], "flat_dn") == 0.1).all() and result["SIGMA2"] == 0
    run("denoise", grid(flat=[0.1] * 30), log, FIELDS=["evi"], SIMILARITY_FIELDS=["flat"])
    assert log.warned('"flat" is constant', "dropped")


@pytest.mark.parametrize("fill", [-9999.0, -3000.0])
def test_a_fill_value_is_warned_of_and_can_be_declared(fill):
    log = Log()
    denoised(with_gap(EVI, fill), log)
    assert log.warned('"evi"', f"{fill:g}", "no-data")
    np.testing.assert_array_equal(denoised(with_gap(EVI, fill), NO_DATA=fill), denoised(with_gap(EVI, None)))


@pytest.mark.parametrize("gap", ["(D)", "NA", ""])
@pytest.mark.parametrize("written", [lambda v: f" {v} ", lambda v: str(v).replace(".", ",")], ids=["padded", "commas"])
def test_numbers_kept_as_text(written, gap):
    np.testing.assert_array_equal(denoised(with_gap(list(map(written, EVI)), gap)), denoised(with_gap(EVI, None)))


def test_thousands_marks_are_read_unless_ambiguous():
    np.testing.assert_allclose(denoised([f"{10_000 * v:,.1f}" for v in EVI]), 10_000 * denoised(EVI), rtol=1e-6)
    with pytest.raises(QgsProcessingException, match=r'"evi" of "regions" is ambiguous'):
        denoised([f"{10_000 * v:,.0f}" for v in EVI])


def test_other_units_give_the_same_forecast_scaled(predicted):
    factors = {"evi": 10_000, "yie": 0.0628}
    scaled = {name: values * factors[name[:3]] for name, values in farm_columns().items() if name[:3] in factors}
    output = run("forecast", farm(**scaled), **FORECAST)["OUTPUT"]
    np.testing.assert_allclose(column(output, "yld_pred") / 0.0628, predicted, rtol=1e-3)


@pytest.mark.parametrize(
    "spellings", [["Yield_{}", "yield{}", "{}_yield", "YIELD {}", "yield_{}", "yield-{}"], ["yld_{1}"] * 6]
)
def test_any_spelling_of_the_years_is_the_same_series(predicted, spellings):
    names = {f"yield_{year}": s.format(year, year % 100) for year, s in enumerate(spellings, 2012)}
    layer = layer_of(cells(30), {names.get(name, name): values for name, values in farm_columns().items()})
    output = run("forecast", layer, **FORECAST | {"YIELD_FIELD": names["yield_2014"]})["OUTPUT"]
    np.testing.assert_array_equal(column(output, "yld_pred"), predicted)


def test_depths_and_bands_are_static():
    names = ["aws_0_100", "b11", "b12", "soc_0_2000"]
    output = run("estimatenoise", grid(**dict.fromkeys(names, EVI)), FIELDS=names)["OUTPUT"]
    assert [(row["field"], row["year"]) for row in records(output)] == [(name, None) for name in names]


@pytest.mark.parametrize("name", ["forecast", "trainmodel", "evaluate"])
@pytest.mark.parametrize("among", ["FEATURE_FIELDS", "DENOISE_FIELDS", "SIMILARITY_FIELDS"])
def test_the_yield_among_the_other_fields_is_refused(name, among):
    with pytest.raises(QgsProcessingException, match=r'"yield_2016" of "regions".*leak'):
        run(name, farm(), **FORECAST | {among: ["yield_2016"]}, MODEL="TEMPORARY_OUTPUT")


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"YIELD_FIELD": "water_cm"}, "no year in its name"),
        ({"FEATURE_FIELDS": ["clay"]}, r'no field "clay".*"clay_pct"'),
        ({"TARGET_YEAR": 2014}, "Too few years"),
        ({"TARGET_YEAR": 2030}, "2030 cannot be forecast"),
        ({"YEAR_FIELD": "clay_pct", "ID_FIELD": None}, "id field"),
    ],
)
def test_a_wrong_choice_says_why(choices, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        run("forecast", farm(), **FORECAST | choices)


@pytest.mark.parametrize("name", ["REGIONS", "EDGES", "FIELDS", "VALUES", "FEATURES", "TRAINING_ROWS"])
def test_each_limit_is_applied(monkeypatch, name):
    layer = farm()
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=2))
    with pytest.raises(QgsProcessingException, match=r"Too many.*the limit is 2\."):
        run("forecast", layer, **FORECAST)
