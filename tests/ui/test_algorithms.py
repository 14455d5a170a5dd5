"""What each algorithm gives on a clean layer."""

import datetime
import re

import libpysal
import numpy as np
import pytest
import shapely
from qgis.core import QgsProcessingException

from support.layers import FORECAST, column, farm, grid, layer_of, records, saved, stacked_farm, weights
from support.running import Log, run
from support.simulated import cells, dense_laplacian, ids_for


def laplacian(edges, ids):
    tied = weights(edges)
    return dense_laplacian(len(ids), [list(map(ids.index, pair)) for pair in tied], tied.values())


@pytest.fixture(scope="module")
def forecast():
    return run("forecast", farm(), **FORECAST)


@pytest.mark.parametrize(
    ("choices", "count"),
    [({}, 89), ({"NEIGHBOURS": 1}, 49), ({"NEIGHBOURS": 2, "K": 29}, 435), ({"NEIGHBOURS": 3, "DISTANCE": 35}, 49)],
)
def test_buildgraph_gives_each_edge_once(choices, count):
    result = run("buildgraph", grid(), ID_FIELD="fips", SIMILARITY_FIELDS=["evi"], METRIC="TEMPORARY_OUTPUT", **choices)
    assert len(weights(result["OUTPUT"])) == result["OUTPUT"].featureCount() == result["EDGES"] == count
    assert (result["NODES"], result["COMPONENTS"], result["ISLANDS"]) == (30, 1, 0)
    assert sum(row[row["feature"]] for row in records(result["METRIC"])) == pytest.approx(0.5)


@pytest.mark.parametrize("edges_file", [None, "edges.gpkg", "edges.shp", "edges.csv"])
@pytest.mark.parametrize("id_field", ["fips", None])
def test_a_given_mu_solves_the_equation_on_the_given_graph(tmp_path, edges_file, id_field):
    layer, choices = grid(), {"NEIGHBOURS": 1, "SIMILARITY_FIELDS": ["evi"]}
    matrix = laplacian(run("buildgraph", layer, ID_FIELD="fips", **choices)["OUTPUT"], ids_for(30))
    destination = tmp_path / edges_file if edges_file else "TEMPORARY_OUTPUT"
    edges = run("buildgraph", layer, ID_FIELD=id_field, OUTPUT=destination, **choices)["OUTPUT"]
    result = run("denoise", layer, ID_FIELD=id_field, FIELDS=["evi"], GRAPH=edges, MU=2)
    expected = np.linalg.solve(np.eye(30) + 2 * matrix, column(layer, "evi"))
    np.testing.assert_allclose(column(result["OUTPUT"], "evi_dn"), expected, atol=1e-8)
    assert result["MU"] == 2


def test_estimatenoise_gives_the_cliques_behind_its_variance():
    layer, fields = farm(), ["clay_pct", "evi_jun_2013", "evi_jun_2014"]
    result = run("estimatenoise", layer, ID_FIELD="fips", FIELDS=fields, METHOD=1, CLIQUES="TEMPORARY_OUTPUT")
    rows = {row["field"]: row for row in records(result["OUTPUT"])}
    assert [rows[field]["year"] for field in fields] == [None, 2013, 2014]
    assert result["MU"] == np.median([row["mu"] for row in rows.values()])
    clay = dict(zip(ids_for(30), column(layer, "clay_pct"), strict=True))
    cliques = [[clay[member] for member in row["members"].split(";")] for row in records(result["CLIQUES"])]
    pooled = np.average(list(map(np.var, cliques)), weights=list(map(len, cliques)))
    assert rows["clay_pct"]["sigma2"] == pytest.approx(pooled)


def test_the_sample_is_labelled_seeded_and_has_the_noise_that_was_put_in():
    first, again, other = (run("sampledata", SEED=seed)["OUTPUT"] for seed in (0, 0, 1))
    assert records(first) == records(again) != records(other)
    assert first.featureCount() == 201 and all(row["simulated"] for row in records(first))
    fields = [name for name in first.fields().names() if name.startswith("evi_jul")]
    assert run("estimatenoise", first, FIELDS=fields)["SIGMA2"] == pytest.approx(0.03**2, rel=0.2)


def test_forecast_adds_its_fields(forecast):
    output = forecast["OUTPUT"]
    added = output.fields().names()[len(farm().fields()) :]
    results = [
        f"yld_{end}" for end in ("pred", "lo", "hi", "err", "trend", "dev", "risk", "driver", "concern", "years")
    ]
    assert added == [*(f"evi_jul_{year}_dn" for year in range(2012, 2018)), *results]
    low, predicted, high, errors = (column(output, f"yld_{end}") for end in ("lo", "pred", "hi", "err"))
    assert (low < predicted).all() and (predicted < high).all()
    np.testing.assert_allclose(errors, predicted - column(output, "yield_2017"))
    assert forecast["RMSE"] == pytest.approx(np.sqrt(np.nanmean(errors**2)))
    assert "2017" in output.fields().field("yld_pred").alias()


@pytest.mark.parametrize("as_year", [int, float, str, lambda year: datetime.date(year, 7, 1)])
def test_a_stacked_layer_gives_the_same_numbers(forecast, as_year):
    fields = {"YIELD_FIELD": "yield", "FEATURE_FIELDS": ["evi_jun", "clay_pct"], "DENOISE_FIELDS": ["evi_jul"]}
    rows = records(run("forecast", stacked_farm(as_year), **FORECAST | fields, YEAR_FIELD="year")["OUTPUT"])
    np.testing.assert_allclose([row["yld_pred"] for row in rows[:30]], column(forecast["OUTPUT"], "yld_pred"))
    np.testing.assert_allclose(
        [row["evi_jul_dn"] for row in rows[30:60]], column(forecast["OUTPUT"], "evi_jul_2016_dn")
    )
    assert {row["yld_pred"] for row in rows[30:]} == {None}


@pytest.mark.parametrize("choices", [{}, {"MODEL_TYPE": 1, "METHOD": 1, "TREES": 30}, {"ID_FIELD": None}])
def test_train_and_predict_give_what_forecast_gives_even_on_next_years_layer(tmp_path, choices):
    both, model = FORECAST | choices, tmp_path / "model.json"
    expected = column(run("forecast", farm(), **both, COVERAGE=80)["OUTPUT"], "yld_hi")
    assert run("trainmodel", farm(last_year=2016), **both, MODEL=model)["YEAR"] == 2016
    columns = {name: column(farm(), name)[::-1] for name in ("evi_jun_2017", "evi_jul_2017", "clay_pct")}
    next_year = layer_of(cells(30)[::-1], {"fips": ids_for(30)[::-1], **columns})
    for layer in (farm(), next_year):
        predicted = run("predictyield", layer, MODEL=model, COVERAGE=0.8)["OUTPUT"]
        np.testing.assert_allclose(column(predicted, "yld_hi"), expected, rtol=1e-6)
    with pytest.raises(QgsProcessingException, match=r'"regions" lacks.*evi_jul'):
        run("predictyield", grid(), MODEL=model)


def test_use_reported_changes_only_the_unreported(forecast):
    informed = run("forecast", farm(), **FORECAST, USE_REPORTED=True)["OUTPUT"]
    differs = column(informed, "yld_pred") != column(forecast["OUTPUT"], "yld_pred")
    assert differs.any() and (differs == np.isnan(column(informed, "yield_2017"))).all()


def test_evaluate_backtests_four_models_and_reports_the_papers_experiment(tmp_path, forecast):
    report = tmp_path / "report.html"
    result = run("evaluate", farm(), **FORECAST, TEST_YEARS="2016-2017", TREES=20, REPORT=report)
    rmse = {(row["model"], row["year"]): row["rmse"] for row in records(result["METRICS"])}
    assert {model for model, _ in rmse} == {"forecaster", "plain XGBoost", "trend", "historical mean"}
    assert rmse["forecaster", 2017] == pytest.approx(forecast["RMSE"])
    assert result["RMSE"] == pytest.approx((rmse["forecaster", 2016] + rmse["forecaster", 2017]) / 2)
    page = report.read_text("utf-8")
    assert page.index("Is it better than the trend line?") < page.index("Did denoising help?") < page.index("<svg")
    for row in ("Raw", "0.001", "0.01", "Clique detection", "Upper bound", "Automatic"):
        assert f"<td>{row}</td>" in page
    assert not re.search("src=|href=", page) and page.index("What was tested") < page.index("Appendix") < page.index(
        "Eigen"
    )


def test_users_text_stays_text_in_a_report(tmp_path):
    name, log = 'é <b>"$x^$" & co', Log()
    layer = grid(**{name: column(grid(), "evi")}, simulated=["yes"] * 30)
    layer.setName("<script>alert(1)</script>")
    run("estimatenoise", layer, log, FIELDS=[name], REPORT=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "é &lt;b&gt;&quot;$x^$&quot; &amp; co" in page and "These data are simulated" in page
    assert "<script" not in page and "<b>" not in page
    assert f"{name}_dn" in run("denoise", layer, FIELDS=[name])["OUTPUT"].fields().names()


@pytest.mark.parametrize("kind", ["gal", "gwt"])
def test_libpysal_reads_what_is_exported(tmp_path, kind):
    choices = {"ID_FIELD": "fips", "SIMILARITY_FIELDS": ["clay_pct"]}
    ours = weights(run("buildgraph", farm(), **choices)["OUTPUT"])
    path = run("exportweights", farm(), **choices, OUTPUT=tmp_path / f"w.{kind}")["OUTPUT"]
    theirs = getattr(libpysal.graph, f"read_{kind}")(path).adjacency
    assert len(theirs) == 2 * len(ours)
    found = {tuple(sorted(map(str, pair))): weight for pair, weight in theirs.items()}
    assert found == pytest.approx(ours if kind == "gwt" else dict.fromkeys(ours, 1))


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("kind", ["gal", "gwt"])
def test_what_libpysal_writes_is_imported(tmp_path, kind):
    centres = shapely.get_coordinates(shapely.centroid(cells(30)))
    theirs = libpysal.weights.DistanceBand(centres, 60_000, binary=False, alpha=-0.1, ids=ids_for(30))
    theirs.to_file(str(tmp_path / f"w.{kind}"))
    edges = run("importweights", farm(), ID_FIELD="fips", WEIGHTS=tmp_path / f"w.{kind}")["OUTPUT"]
    expected = {(i, j): w if kind == "gwt" else 1 for i in theirs.id_order for j, w in theirs[i].items() if i < j}
    assert weights(edges) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("output", [None, "out.gpkg", "out.shp", "out.geojson"])
def test_a_clean_run_warns_of_nothing_and_a_second_replaces_its_fields(tmp_path, output):
    log = Log()
    first = run("denoise", grid(), log, FIELDS=["evi"], MU=1, OUTPUT=tmp_path / output if output else "memory:")[
        "OUTPUT"
    ]
    second = run("denoise", first, log, FIELDS=["evi"], MU=0)["OUTPUT"]
    np.testing.assert_allclose(column(second, "evi_dn"), column(second, "evi"))
    assert not log.warnings


def test_an_output_may_not_replace_the_input(tmp_path):
    layer = saved(grid(), tmp_path / "regions.gpkg")
    with pytest.raises(QgsProcessingException, match='would replace "regions"'):
        run("denoise", layer, FIELDS=["evi"], OUTPUT=tmp_path / "regions.gpkg")
    assert len(records(tmp_path / "regions.gpkg")) == 30
