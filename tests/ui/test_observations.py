"""Dated observations through the algorithms."""

import datetime
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QDate

from support.layers import column, layer_of, records
from support.running import Log, run, run_in_background
from support.simulated import cells, dated_rows, farmland

PANEL, _ = farmland(30, last_year=2017)
STATES = ["east"] * 15 + ["west"] * 15
RATINGS = pd.DataFrame(
    [
        (state, "good", week, week + pd.Timedelta(days=6), 50.0 + week.year % 5 * 4 + (state == "east"))
        for state in ("east", "west")
        for week in pd.date_range("2012-01-02", "2017-12-01", freq="7D")
        if week.month in (6, 7)
    ],
    columns=["id", "series", "date", "end", "value"],
)
ROWS = pd.concat([dated_rows(PANEL), RATINGS], ignore_index=True)
TASK = {"ID_FIELD": "fips", "YIELD_FIELD": "yield_2016", "ZONE_FIELD": "state"}
SAME = {"ID_FIELD": "fips", "ZONE_FIELD": "state", "MU": 0}
NEW = "TEMPORARY_OUTPUT"


def counties():
    fields = {name: values.to_numpy() for name, values in PANEL.only(["yield", "evi_jul"]).to_frame().items()}
    shapes = [shape.wkt for shape in cells(30)]
    return layer_of(shapes, {"fips": list(PANEL.ids), "state": STATES, **fields}, "EPSG:5070")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("observations") / "values.csv"
    ROWS.to_csv(path, index=False)
    return str(path)


@pytest.fixture(scope="module")
def issued(table, tmp_path_factory):
    log, folder = Log(), tmp_path_factory.mktemp("issued")
    files = {"REPORT": folder / "report.html", "MODEL": folder / "model.json"}
    return run("forecast", counties(), log, OBSERVATIONS=[table], DATE="2017-08-01", TOTALS=NEW, **TASK, **files), log


def days(layer):
    return [row["date"].toPyDate() if isinstance(row["date"], QDate) else row["date"] for row in records(layer)]


def test_the_log_the_totals_and_the_report_give_the_days(issued):
    results, log = issued
    assert results["YEAR"] == 2017
    assert days(results["TOTALS"]) == [datetime.date(2017, 8, 1)] * 3
    assert any('"evi" runs to 27 July 2017' in line for line in log.infos)
    page = Path(results["REPORT"]).read_text("utf-8")
    assert "As of 1 August 2017" in page
    assert "evi: 27 July 2017; good: 30 July 2017; rain: 31 July 2017" in page


@pytest.mark.parametrize("output", [NEW, "cleaned.gpkg", "cleaned.geojson"])
def test_a_layer_of_observations_and_a_stored_model_give_the_same_in_a_task(issued, table, tmp_path, output):
    where = output if output == NEW else str(tmp_path / output)
    given = {"ID_FIELD": "fips", "ZONE_FIELD": "state"}
    rows = run("denoise", counties(), OBSERVATIONS=table, CLEANED=where, MU=0, **given)["CLEANED"]
    layer = counties()
    given |= {"INPUT": layer, "MODEL": issued[0]["MODEL"], "OBSERVATIONS": [rows], "DATE": QDate(2017, 8, 1)}
    succeeded, results = run_in_background("predictyield", given | {"OUTPUT": str(tmp_path / "predicted.gpkg")})
    assert succeeded
    np.testing.assert_allclose(column(results["OUTPUT"], "yld_pred"), column(issued[0]["OUTPUT"], "yld_pred"))


def test_evaluate_replays_the_day(issued, table):
    outputs = {"FORECASTS": NEW, "METRICS": NEW}
    results = run("evaluate", counties(), OBSERVATIONS=[table], DATE="2012-08-01", TEST_YEARS="2017", **TASK, **outputs)
    np.testing.assert_allclose(column(results["FORECASTS"], "yld_pred", "id"), column(issued[0]["OUTPUT"], "yld_pred"))
    assert set(days(results["FORECASTS"])) == {days(results["METRICS"])[0]} == {datetime.date(2017, 8, 1)}


def test_denoise_gives_the_same_rows_with_less_error(tmp_path):
    clear = ROWS[ROWS.series != "rain"].reset_index(drop=True)
    is_lowered = (clear.id == PANEL.ids[3]) & (clear.date == "2015-07-12")
    clear.assign(value=clear.value.mask(is_lowered, 0.1)).to_csv(tmp_path / "cloudy.csv", index=False)
    results = run("denoise", counties(), OBSERVATIONS=tmp_path / "cloudy.csv", ID_FIELD="fips", ZONE_FIELD="state")
    found = pd.DataFrame(records(results["CLEANED"])).assign(date=pd.to_datetime(days(results["CLEANED"])))
    both = clear.merge(found, on=["id", "series", "date"], suffixes=("", "_given"), validate="1:1")
    assert len(both) == len(found) == len(clear)
    (mended,) = both[is_lowered].itertuples()
    assert (mended.value_given, bool(mended.value_flag)) == (0.1, True)
    assert mended.value_dn == pytest.approx(mended.value, abs=0.1)
    assert results["SIGMA2"] > 0


def test_a_month_in_fields_is_said_to_run_over(tmp_path):
    run("forecast", counties(), FEATURE_FIELDS=["evi_jul_2016"], AS_OF=7, REPORT=tmp_path / "report.html", **TASK)
    assert "may end in the next month" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"OBSERVATIONS": None}, "nothing to forecast from"),
        ({"DATE": "2017-08-01", "AS_OF": 7}, "DATE.*AS_OF"),
        ({"DATE": "August"}, '"August" is no day'),
        ({"SERIES": "ndvi"}, 'no series "ndvi".*"evi"'),
        ({"ID_FIELD": None}, "Choose the id field"),
        ({"OBSERVATIONS": ["missing.gpkg"]}, '"missing.gpkg" cannot be opened'),
        ({"OBSERVATIONS": "wide"}, '"wide" is no table of observations'),
    ],
)
def test_bad_input_is_refused_with_its_cause(table, changes, words):
    if changes.get("OBSERVATIONS") == "wide":
        changes = {"OBSERVATIONS": [QgsVectorLayer("None?field=id:string&field=evi:double", "wide", "memory")]}
    with pytest.raises(QgsProcessingException, match=words):
        run("forecast", counties(), **TASK | {"OBSERVATIONS": [table]} | changes)


@pytest.mark.parametrize("fields", [[], ["evi_jul_2015", "evi_jul_2016"]])
def test_denoise_draws_the_season_that_changed_most(tmp_path, fields):
    is_lowered = (ROWS.id == PANEL.ids[3]) & (ROWS.date == "2015-07-12") & (ROWS.series == "evi")
    ROWS.assign(value=ROWS.value.mask(is_lowered, 0.1)).to_csv(tmp_path / "cloudy.csv", index=False)
    given = {"OBSERVATIONS": tmp_path / "cloudy.csv", "SERIES": "evi", "ID_FIELD": "fips", "FIELDS": fields}
    page = Path(run("denoise", counties(), REPORT=tmp_path / "report.html", **given)["REPORT"]).read_text("utf-8")
    assert f"{PANEL.ids[3]}, 2015" in page
    assert "2015-07-20: given 0.1" in page
    assert "Taken for cloud" in page
    assert page.count("evi, before and after</h2>") == 1 + bool(fields)


@pytest.mark.parametrize("kind", ["csv", "gpkg", "layer"])
@pytest.mark.parametrize(("algorithm", "output"), [("denoise", "CLEANED"), ("forecast", "TOTALS")])
def test_an_output_may_not_replace_a_table_of_observations(table, tmp_path, kind, algorithm, output):
    path = tmp_path / ("values.csv" if kind == "csv" else "values.gpkg")
    gdal.VectorTranslate(str(path), table)
    before = path.read_bytes()
    given = {"OBSERVATIONS": [table, QgsVectorLayer(str(path)) if kind == "layer" else str(path)], output: path}
    with pytest.raises(QgsProcessingException, match='would replace "values'):
        run(algorithm, counties(), **TASK, **given)
    assert path.read_bytes() == before


def test_an_output_may_go_beside_the_observations_in_their_geopackage(table, tmp_path, project):
    path = tmp_path / "values.gpkg"
    gdal.VectorTranslate(str(path), table, where="series = 'rain'")
    shown = project.addMapLayer(QgsVectorLayer(str(path)))
    cleaned = f"ogr:dbname='{path}' table=\"cleaned\""
    results = run("denoise", counties(), OBSERVATIONS=[shown], ID_FIELD="fips", MU=0, CLEANED=cleaned)
    assert len(records(results["CLEANED"])) == len(records(f"{path}|layername=values")) == sum(ROWS.series == "rain")


def denoised_series(observations):
    return {row["series"] for row in records(run("denoise", counties(), OBSERVATIONS=observations, **SAME)["CLEANED"])}


def test_every_table_of_observations_in_a_geopackage_is_read(table, tmp_path):
    path = str(tmp_path / "farm.gpkg")
    gdal.VectorTranslate(path, table, layerName="notes", selectFields=["id"], limit=1)
    for name in ("rain", "good"):
        gdal.VectorTranslate(path, table, layerName=name, where=f"series = '{name}'", accessMode="update")
    run("denoise", counties(), OBSERVATIONS=table, SERIES="evi", CLEANED=f"{path}|layername=cleaned", **SAME)
    assert denoised_series([path]) == {"rain", "good"}
    assert denoised_series([f"{path}|layername=good"]) == {"good"}


@pytest.mark.parametrize(
    ("name", "suffix", "damage"),
    [
        *product(["v.gpkg", "v.sqlite", "v.geojson", "v.csv"], [""], ["cut", "blank page"]),
        *product(["v.gpkg"], ["|subset=id <> 'x'"], ["cut", "blank page"]),
        ("v.dbf", "", "cut"),
    ],
)
def test_a_damaged_layer_of_observations_is_refused(table, tmp_path, name, suffix, damage):
    path = tmp_path / name
    gdal.VectorTranslate(str(path), table, format="ESRI Shapefile" if name == "v.dbf" else None)
    data = path.read_bytes()
    at = data.rindex(b"rain") // 4096 * 4096 - 8192
    at = data.rindex(b"rain", 0, at) if name == "v.csv" else at
    path.write_bytes(data[:at] + (b"" if damage == "cut" else bytes(4096) + data[at + 4096 :]))
    with pytest.raises(QgsProcessingException, match=r"damaged|cut short|cannot be opened"):
        denoised_series([f"{path}{suffix}"])
