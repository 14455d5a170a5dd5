"""The bulletin's tables, the losses and the archive, through Processing."""

import shutil

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsVectorLayer
from qgis.PyQt.QtCore import QDate

from cropgraph.core import read_issues
from support.layers import FORECAST, column, farm, farm_columns, records, reopened, saved
from support.running import Log, run

QUICK = {**FORECAST, "DENOISE_FIELDS": [], "MODEL_TYPE": 1, "TREES": 20, "LEARNING_RATE": 0.3, "COLSAMPLE": 1}
BOOK = {**QUICK, "ZONE_FIELD": "state", "AREA_FIELD": "acres_2016", "TOTALS": "TEMPORARY_OUTPUT"}
STATES = ["=Iowa()"] * 12 + ["007"] * 18
ACRES = np.arange(30) * 100.0 + 1_000
TABLES = dict.fromkeys(("CONDITION", "ANALOGUES", "SCENARIOS"), "TEMPORARY_OUTPUT")


def book(**more):
    return farm(state=STATES, acres_2016=ACRES, floor=np.full(30, 170.0), **more)


def frame(layer):
    return pd.DataFrame(records(layer))


def test_each_table_has_every_zone_and_a_stored_model_gives_the_same(tmp_path):
    rain = {name.replace("evi", "rain"): 200 * values for name, values in farm_columns().items() if "evi_jul" in name}
    layer, model = book(**rain), tmp_path / "model.json"
    asked = {"ZONE_FIELD": "state", "AREA_FIELD": "acres_2016", "AS_OF": 6, "PREFIX": "corn", **TABLES}
    features = {"FEATURE_FIELDS": ["evi_jun_2017", "rain_jul_2017"]}
    made = run("forecast", layer, **QUICK | features, **asked, MODEL=model)
    again = run("predictyield", layer, **asked, MODEL=model)
    condition, analogues, scenarios = tables = [frame(made[name]) for name in TABLES]
    for name, table in zip(TABLES, tables, strict=True):
        assert list(table.zone.unique()) == ["007", "=Iowa()", "all"]
        pd.testing.assert_frame_equal(frame(again[name]), table)
    assert condition.date.tolist() == [QDate(2017, 6, 1)] * 3
    assert condition.value.iloc[-1] == pytest.approx(np.average(farm_columns()["evi_jun_2017"], weights=ACRES))
    assert list(analogues) == ["zone", "rank", "like_year", "corn_dev", "distance"]
    assert scenarios.query("zone == 'all'").corn_pred.mean() == pytest.approx(made["TOTAL_YIELD"])


def test_tables_that_cannot_be_filled_are_empty_and_the_log_says_what_is_needed():
    log = Log()
    results = run("forecast", book(), log, **BOOK | {"FEATURE_FIELDS": ["clay_pct"]}, TARGET_YEAR=2017, **TABLES)
    assert [results[name].featureCount() for name in TABLES] == [0, 0, 0]
    assert log.warned("CONDITION", "Add observations") and log.warned("no scenarios", "rain or temperature")


def test_losses_add_up_and_a_zones_area_is_used():
    log = Log()
    layer = book(june_2017=[20_000.0] * 12 + [50_000.0] * 18)
    results = run("forecast", layer, log, **BOOK, GUARANTEE_FIELD="floor", PRICE=4, ZONE_AREA_FIELD="june_2017")
    regions, totals = frame(results["OUTPUT"]), frame(results["TOTALS"]).set_index("zone")
    acres = regions.june_2017 * regions.acres_2016 / regions.groupby("state").acres_2016.transform("sum")
    losses = (4 * acres * regions.yld_loss).groupby(regions.state).sum()
    np.testing.assert_allclose(totals.loss, [*losses, losses.sum()])
    assert ((totals.loss > 0) & (totals.loss < totals.loss_20) & (totals.loss_20 < totals.loss_100)).all()
    assert totals.area.tolist() == pytest.approx([50_000, 20_000, 70_000])
    assert set(totals.area_from) == {"this year's zone area"} and any("zone area" in info for info in log.infos)
    assert (totals.prod_lo < totals.area * totals.yld_lo).all()


def test_the_insured_area_sets_the_losses_and_moves_nothing_else():
    """A policy of 2016 that has lapsed is not in the book of 2017."""
    insured = np.r_[np.full(5, 300.0), np.full(25, np.nan)]
    layer = book(book_2016=ACRES, book_2017=insured)
    crop, own = (
        run("forecast", layer, **BOOK, GUARANTEE_FIELD="floor", PRICE=4, INSURED_FIELD=name)
        for name in (None, "book_2016")
    )
    pd.testing.assert_frame_equal(frame(own["OUTPUT"]), frame(crop["OUTPUT"]))
    pd.testing.assert_frame_equal(*(frame(each["TOTALS"]).filter(regex="^(?!loss)") for each in (own, crop)))
    loss = 4 * 300 * column(own["OUTPUT"], "yld_loss")[:5].sum()
    assert loss > 0 and frame(own["TOTALS"]).loss.tolist() == pytest.approx([0, loss, loss])
    no_area = run(
        "forecast", layer, **BOOK | {"AREA_FIELD": None}, GUARANTEE_FIELD="floor", PRICE=4, INSURED_FIELD="book_2017"
    )
    assert frame(no_area["TOTALS"]).loss.iloc[-1] == pytest.approx(loss)


def test_an_insured_area_that_cannot_serve_is_named():
    log = Log()
    run("forecast", book(book_2015=ACRES), log, **BOOK, INSURED_FIELD="book_2015")
    assert log.warned('"book"', "need a guarantee") and log.warned("the book of 2015")
    with pytest.raises(QgsProcessingException, match='"book" is negative'):
        run("forecast", book(book=-ACRES), **BOOK, INSURED_FIELD="book")


def test_the_years_of_yields_and_the_style_of_concern(project):
    yields = {name: np.r_[np.nan, values[1:]] for name, values in farm_columns().items() if "yield" in name}
    earlier = np.array([farm_columns()[f"evi_jul_{year}"] for year in range(2012, 2017)])
    july = np.where(np.arange(30) < 10, np.nanmin(earlier, axis=0) - 0.02, np.nanmax(earlier, axis=0))
    layer = project.mapLayer(run("forecast", book(**yields, evi_jul_2017=july), load=True, **QUICK)["OUTPUT"])
    regions = frame(layer)
    assert regions.yld_years.tolist() == regions.filter(regex="yield_201[0-6]").notna().sum(axis=1).tolist()
    is_weak = (np.arange(30) < 10) & np.isfinite(earlier).all(axis=0)
    assert regions.yld_years[0] == 0 and (regions.yld_concern == "weak").tolist() == is_weak.tolist()
    assert layer.styleManager().setCurrentStyle("Areas of concern 2017")
    assert [each.label() for each in layer.renderer().categories()] == ["weak", "none known"]


def test_a_rerun_leaves_no_stale_loss_or_change(tmp_path):
    layer, archive = saved(book(), tmp_path / "farm.gpkg"), tmp_path / "issues.gpkg"
    written = {**QUICK, "WRITE_BACK": True, "PREFIX": "corn"}
    for month in (6, 7):
        run("forecast", layer, **written, GUARANTEE_FIELD="floor", ARCHIVE=archive, AS_OF=month)
    assert np.isfinite([column(reopened(layer), name) for name in ("corn_loss", "corn_chg")]).all()
    run("forecast", layer, **written)
    assert np.isnan([column(reopened(layer), name) for name in ("corn_loss", "corn_chg")]).all()


def test_the_change_is_from_the_archive_which_qgis_can_open(tmp_path):
    archive = tmp_path / "new folder" / "issues.gpkg"
    june = run("forecast", book(usda_2017=[150.0] * 30), **BOOK, AS_OF=6, OFFICIAL_FIELD="usda_2017", ARCHIVE=archive)
    assert june["ARCHIVE"] == str(archive) and np.isnan(column(june["OUTPUT"], "yld_chg")).all()
    shown = QgsVectorLayer(f"{archive}|layername=totals")
    assert frame(shown).date.tolist() == [QDate(2017, 6, 30)] * 3
    july = run("forecast", book(), **BOOK, BY_MONTH=True, ARCHIVE=archive)
    for output, rows in (("OUTPUT", slice(None)), ("TOTALS", slice(3, None))):
        now = frame(july[output])[rows]
        np.testing.assert_allclose(now.yld_chg.astype(float), now.yld_pred.to_numpy() - frame(june[output]).yld_pred)
    assert QgsVectorLayer(f"{archive}|layername=totals").featureCount() == 6


def test_a_selection_is_archived_with_its_whole_layer(tmp_path, project):
    layer, model, archive = project.addMapLayer(book()), tmp_path / "model.json", tmp_path / "issues.gpkg"
    june = run("forecast", layer, **BOOK, AS_OF=6, MODEL=model, ARCHIVE=archive)
    layer.selectByExpression("state = '007'")
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    asked = {name: BOOK[name] for name in ("ZONE_FIELD", "AREA_FIELD", "TOTALS")}
    july = run("predictyield", selected, **asked, MODEL=model, ARCHIVE=archive)
    change = july["TOTAL_YIELD"] - frame(june["TOTALS"]).yld_pred[0]
    assert frame(july["TOTALS"]).yld_chg.tolist() == pytest.approx([change] * 2)
    assert [len(issue.regions) for issue in read_issues(archive)] == [30, 30]


def test_a_crop_is_archived_by_its_name_else_its_prefix_else_its_series(tmp_path):
    def issue(factor, **given):
        yields = {name: factor * values for name, values in farm_columns().items() if "yield" in name}
        return run("forecast", book(**yields), **BOOK, ARCHIVE=archive, **given)

    archive = tmp_path / "issues.gpkg"
    issue(1, AS_OF=6)
    soy = issue(0.3, AS_OF=6, PREFIX="soy")
    wheat = issue(0.33, AS_OF=7, CROP="Winter wheat", PREFIX="soy")
    assert np.isnan(column(wheat["OUTPUT"], "soy_chg")).all()
    with pytest.raises(QgsProcessingException, match="another crop"):
        issue(0.3, AS_OF=7)
    later = issue(0.3, AS_OF=7, CROP="Soy")
    assert frame(later["TOTALS"]).yld_chg.iloc[-1] == pytest.approx(later["TOTAL_YIELD"] - soy["TOTAL_YIELD"])
    assert [found.crop for found in read_issues(archive)] == ["soy", "yield", "Soy", "Winter wheat"]


def test_a_named_crop_goes_on_from_its_issues_in_a_first_version_archive(tmp_path):
    archive = shutil.copyfile(ROOT / "tests" / "data" / "simulated_archive_v1.gpkg", tmp_path / "issues.gpkg")
    august = run("forecast", farm(12, 2019), **QUICK, CROP="Corn", DATE="2019-08-15", ARCHIVE=archive)["OUTPUT"]
    july = read_issues(archive, "yield")[-1].regions.predicted
    np.testing.assert_allclose(column(august, "yld_chg"), column(august, "yld_pred") - july)
    assert QgsVectorLayer(f"{archive}|layername=yields").featureCount() == 12 * 5


def test_a_zones_risk_is_that_of_its_regions_with_a_guarantee():
    """In Iowa only one region has a guarantee, and it is as likely as not to fall short of it."""
    middle = column(run("forecast", book(), **BOOK)["OUTPUT"], "yld_pred")[0]
    results = run("forecast", book(cover=[middle.item(), *[None] * 29]), **BOOK, GUARANTEE_FIELD="cover")
    risk = column(results["OUTPUT"], "yld_risk")[0]
    np.testing.assert_allclose(frame(results["TOTALS"]).yld_risk.astype(float), [np.nan, risk, risk], atol=0.03)


def test_a_run_that_is_cancelled_after_archiving_leaves_the_archive_as_it_was(tmp_path):
    class Impatient(Log):
        def pushInfo(self, text):
            if text.startswith("The change is from"):
                self.cancel()

    archive = tmp_path / "issues.gpkg"
    run("forecast", book(), **BOOK, AS_OF=6, ARCHIVE=archive)
    before = archive.read_bytes()
    with pytest.raises(QgsProcessingException, match=r"[Cc]ancel"):
        run("forecast", book(), Impatient(), **BOOK, ARCHIVE=archive)
    assert archive.read_bytes() == before and list(tmp_path.iterdir()) == [archive]


def test_an_archive_that_is_not_one_is_refused_before_the_work(tmp_path):
    foreign = tmp_path / "farm.gpkg"
    saved(book(), foreign)
    both = {"ARCHIVE": tmp_path / "a.gpkg", "OUTPUT": tmp_path / "a.gpkg"}
    for given, words in (({"ARCHIVE": foreign}, "farm.gpkg.* no archive"), (both, "also uses")):
        with pytest.raises(QgsProcessingException, match=words):
            run("forecast", book(), **BOOK, **given)


def test_evaluate_scores_the_production():
    results = run("evaluate", book(acres_2017=1.1 * ACRES), **BOOK, TEST_YEARS="2017", METRICS="TEMPORARY_OUTPUT")
    totals = frame(results["TOTALS"])
    harvested = np.nansum(1.1 * ACRES * farm_columns()["yield_2017"])
    assert totals.prod_err.iloc[-1] == pytest.approx(totals.production.iloc[-1] - harvested)
    assert frame(results["METRICS"]).query("level == 'production'").bias.tolist() == pytest.approx(
        [totals.prod_err[:2].mean()] * 2
    )
