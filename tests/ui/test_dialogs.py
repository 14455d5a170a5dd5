"""The dialogs that show series, in real QGIS without a screen. test_install.py tries them in the desktop."""

import datetime
import gc
import re

import numpy as np
import pytest
from checkout import ROOT
from qgis.core import QgsApplication, QgsFeature, QgsField, QgsProcessingContext, QgsVectorLayer
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QEventLoop, QMetaType, Qt, QTimer
from qgis.PyQt.QtTest import QSignalSpy
from qgis.PyQt.QtWidgets import QPushButton

from cropgraph.ui.dialogs import factory, listing
from cropgraph.ui.dialogs.memory import remember, remembered
from cropgraph.ui.dialogs.pickers import PICKERS
from cropgraph.ui.dialogs.starting_layer import starting_layer
from support.layers import FORECAST, column, farm, farm_columns, grid, layer_of, saved, stacked_farm
from support.running import PIPELINE
from support.simulated import cells, dated_rows, farmland

YEARS = range(2012, 2018)


@pytest.fixture(scope="module", autouse=True)
def pickers(application):
    registered = factory.PickerFactory()
    QgsGui.processingGuiRegistry().addParameterWidgetFactory(registered)
    yield
    QgsGui.processingGuiRegistry().removeParameterWidgetFactory(registered)


@pytest.fixture
def dialog_for(project):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    made = []

    def opened(name, layer=None, **parameters):
        if layer is not None:
            project.addMapLayer(layer)
            parameters["INPUT"] = layer
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"cropgraph:{name}")
        made.append(AlgorithmDialog(algorithm))
        made[-1].setParameters(parameters)
        return made[-1]

    yield opened
    for dialog in made:
        sip.delete(dialog)


def value(dialog, name):
    return dialog.mainWidget().wrappers[name].parameterValue()


def picker(dialog, name):
    return dialog.mainWidget().wrappers[name].wrappedWidget().findChild(PICKERS)


def row(dialog, name, text):
    flags = Qt.MatchFlag.MatchExactly | Qt.MatchFlag.MatchRecursive
    (item,) = picker(dialog, name).tree.findItems(text, flags)
    return item


def tick(dialog, name, *texts, state=Qt.CheckState.Checked):
    for text in texts:
        row(dialog, name, text).setCheckState(0, state)


def top_rows(dialog, name):
    tree = picker(dialog, name).tree
    return [tuple(map(tree.topLevelItem(at).text, range(3))) for at in range(tree.topLevelItemCount())]


def notice(dialog):
    return " ".join(item.text() for item in dialog.messageBar().items())


def press_run(dialog):
    """Checked first, as a refusal would open a box and wait."""
    assert dialog.algorithm().checkParameterValues(dialog.createProcessingParameters(), dialog.processingContext())[0]
    # QGIS deletes a dialog that is hidden when its run ends.
    dialog.show()
    loop = QEventLoop()
    dialog.algorithmFinished.connect(loop.quit)
    dialog.runAlgorithm()
    QTimer.singleShot(200_000, loop.quit)
    loop.exec()
    assert dialog.results()


def pretend_to_run(dialog):
    dialog.algorithmAboutToRun.emit(QgsProcessingContext())
    dialog.algorithmFinished.emit(True, {})


def add_fields(layer, names):
    layer.dataProvider().addAttributes([QgsField(name, QMetaType.Type.Double) for name in names])
    layer.updateFields()


def test_a_row_for_each_series_and_guesses_that_are_never_fid(dialog_for, tmp_path):
    half = [1.0, None] * 15
    more = {"name": [f"County {at}" for at in range(30)], "rain_2014": half, "rain_2016": ["(D)", "1,5"] * 15}
    dialog = dialog_for("forecast", saved(farm(**more, rain_2017=[None] * 30), tmp_path / "farm.gpkg"))
    rows = top_rows(dialog, "FEATURE_FIELDS")
    assert ("rain", "2014–2016", "67%") in rows and ("clay_pct", "static", "0%") in rows
    assert not {"fid", "fips", "name", "evi_jul"} & {name for name, _, _ in rows}
    assert (value(dialog, "ID_FIELD"), value(dialog, "YIELD_FIELD")) == ("fips", "yield_2017")
    assert not value(dialog, "YEAR_FIELD") and value(dialog, "FEATURE_FIELDS") is None


def test_one_tick_takes_all_the_months_of_an_index(dialog_for):
    dialog = dialog_for("trainmodel", farm())
    tick(dialog, "FEATURE_FIELDS", "evi (2 months)", "clay_pct")
    assert value(dialog, "FEATURE_FIELDS") == ["evi_jun_2017", "evi_jul_2017", "clay_pct"]
    assert picker(dialog, "FEATURE_FIELDS").summary.text() == "evi (2 months), clay_pct"
    tick(dialog, "FEATURE_FIELDS", "evi_jun", state=Qt.CheckState.Unchecked)
    assert picker(dialog, "FEATURE_FIELDS").summary.text() == "evi_jul, clay_pct"


@pytest.mark.parametrize("name", ["denoise", "estimatenoise"])
def test_to_denoising_a_series_is_all_its_fields_and_a_year_can_be_picked(dialog_for, name):
    dialog = dialog_for(name, farm())
    tick(dialog, "FIELDS", "evi_jul", "evi_jun_2013")
    assert value(dialog, "FIELDS") == ["evi_jun_2013", *(f"evi_jul_{year}" for year in YEARS)]
    assert picker(dialog, "FIELDS").summary.text() == "evi_jun_2013, evi_jul"


@pytest.mark.parametrize("as_year", [int, lambda year: datetime.date(year, 10, 1)])
def test_a_stacked_layer_is_recognised(dialog_for, as_year):
    dialog = dialog_for("evaluate", stacked_farm(as_year))
    assert [value(dialog, name) for name in ("ID_FIELD", "YEAR_FIELD", "YIELD_FIELD")] == ["fips", "year", "yield"]
    rows = [(name, years) for name, years, _ in top_rows(dialog, "FEATURE_FIELDS")]
    assert rows == [("yield", "2012–2017"), ("evi (2 months)", "2012–2017"), ("clay_pct", "static")]


@pytest.mark.parametrize("ids", [["1", "2"] * 15, [None, *map(str, range(29))]])
def test_an_id_that_would_be_refused_is_not_guessed(dialog_for, ids):
    assert not value(dialog_for("forecast", farm(fips=ids)), "ID_FIELD")


def test_a_large_layer_is_sampled_across_its_length(dialog_for, monkeypatch):
    monkeypatch.setattr(listing, "MOST_VALUES", 0)
    dialog = dialog_for("denoise", grid(30, 30, late=[1.0] * 450 + [None] * 450))
    gaps = row(dialog, "FIELDS", "late").text(2)
    assert gaps.startswith("≈") and 42 < int(gaps[2:-1]) < 58


def test_next_month_starts_from_the_last_run_in_the_saved_project(dialog_for, project, tmp_path):
    layer = saved(farm(), tmp_path / "farm.gpkg")
    words = {"TITLE": "Iowa corn", "COMMENT": "Rain is due.", "REPORT": str(tmp_path / "july.html")}
    first = dialog_for("forecast", layer, TARGET_YEAR=2016, MU=2.5, OVERWRITE=True, **words)
    tick(first, "FEATURE_FIELDS", "evi (2 months)", "clay_pct")
    tick(first, "DENOISE_FIELDS", "evi_jun", state=Qt.CheckState.Unchecked)
    press_run(first)
    project.write(str(tmp_path / "farm.qgz"))
    kept_id = layer.id()
    project.clear()
    project.read(str(tmp_path / "farm.qgz"))
    layer = project.mapLayer(kept_id)
    add_fields(layer, [*(f"evi_aug_{year}" for year in YEARS), "evi_jun_2018"])
    layer.dataProvider().deleteAttributes([layer.fields().indexOf("clay_pct")])
    layer.updateFields()

    second = dialog_for("forecast")
    assert value(second, "FEATURE_FIELDS") == ["evi_jun_2018", "evi_jul_2017", "evi_aug_2017"]
    assert value(second, "DENOISE_FIELDS") == ["evi_jul_2017"] and value(second, "MU") == 2.5
    assert not value(second, "TARGET_YEAR") and not value(second, "OVERWRITE")
    assert value(second, "TITLE") == "Iowa corn" and not value(second, "COMMENT")
    assert value(second, "REPORT") == "TEMPORARY_OUTPUT" and not value(second, "MODEL")
    assert all(words in notice(second) for words in ("New: evi_aug.", "Gone: clay_pct.", "(was 2016)"))
    assert value(dialog_for("evaluate", layer), "FEATURE_FIELDS") == value(second, "FEATURE_FIELDS")
    assert value(dialog_for("denoise", layer), "FIELDS") is None and not notice(dialog_for("buildgraph", layer))

    second.messageBar().currentItem().findChild(QPushButton).click()
    assert value(second, "FEATURE_FIELDS") is None and not value(second, "MU")
    assert value(second, "YIELD_FIELD") == "yield_2017"


def test_settings_belong_to_their_layer_and_yield_to_those_of_a_script(dialog_for, project):
    layer = farm()
    first = dialog_for("denoise", layer, MU=3)
    tick(first, "FIELDS", "evi_jul", "evi_jun_2013")
    assert not remembered(layer)
    press_run(first)
    add_fields(layer, ["evi_jul_2018", "evi_jun_2018"])
    second = dialog_for("denoise", layer)
    assert value(second, "FIELDS") == ["evi_jun_2013", *(f"evi_jul_{year}" for year in (*YEARS, 2018))]
    second.setParameters({"INPUT": project.addMapLayer(farm())})
    assert value(second, "FIELDS") is None and not value(second, "MU") and not notice(second)
    scripted = dialog_for("denoise", layer, ID_FIELD="fips", FIELDS=["clay_pct", "fips"])
    assert value(scripted, "FIELDS") == ["clay_pct", "fips"] and not value(scripted, "MU")


def test_any_year_of_a_series_that_a_script_gives_ticks_it(dialog_for):
    dialog = dialog_for("forecast", farm(), **FORECAST)
    assert value(dialog, "FEATURE_FIELDS") == ["evi_jun_2017", "evi_jul_2017", "clay_pct"]
    assert value(dialog, "SIMILARITY_FIELDS") == ["clay_pct"]


def test_a_monthly_official_figure_moves_on_to_the_latest_month(dialog_for):
    def official(*dates):
        layer = farm(**{f"yield_forecast_{date}": np.ones(30) for date in dates})
        choice = {"indices": [], "series": ["yield_forecast_aug"], "fields": []}
        remember(layer, "forecast", {"OFFICIAL_FIELD": choice})
        return value(dialog_for("forecast", layer), "OFFICIAL_FIELD")

    past = ("aug_2016", "sep_2016", "oct_2016", "aug_2017")
    assert official(*past) == "yield_forecast_aug_2017"
    assert official(*past, "sep_2017") == "yield_forecast_sep_2017"


def test_the_dialog_follows_the_layers_fields_and_outlives_it(dialog_for, project):
    empty = dialog_for("forecast")
    assert value(empty, "YIELD_FIELD") is None
    layer = farm()
    dialog = dialog_for("denoise", layer)
    tick(dialog, "FIELDS", "clay_pct")
    add_fields(layer, ["sand_pct"])
    assert QSignalSpy(picker(dialog, "FIELDS").tree.model().modelReset).wait(20_000)
    assert row(dialog, "FIELDS", "sand_pct").text(2) == "100%" and value(dialog, "FIELDS") == ["clay_pct"]
    project.removeMapLayer(layer)
    dialog.setParameters({"INPUT": project.addMapLayer(grid())})
    assert top_rows(dialog, "FIELDS") == [("evi", "static", "0%")]


def test_the_years_of_an_evaluation_do_not_come_back(dialog_for):
    layer = farm()
    remember(layer, "evaluate", {"TEST_YEARS": "2015, 2016", "SEED": 4})
    dialog = dialog_for("evaluate", layer)
    assert not value(dialog, "TEST_YEARS") and value(dialog, "SEED") == 4 and "(was 2015, 2016)" in notice(dialog)


def test_damaged_settings_are_ignored(dialog_for):
    layer = farm()
    layer.setCustomProperty("cropgraph/settings", '{"forecast": [1')
    assert value(dialog_for("forecast", layer), "YIELD_FIELD") == "yield_2017"


@pytest.mark.parametrize("mode", ["Batch", "Modeler"])
def test_the_model_designer_and_batch_mode_keep_qgis_own_widgets(mode):
    parameter = QgsApplication.processingRegistry().algorithmById("cropgraph:denoise").parameterDefinition("FIELDS")
    wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
        parameter, getattr(QgsProcessingGui.WidgetType, mode)
    )
    assert wrapper.metaObject().className() == "QgsProcessingFieldWidgetWrapper"
    assert wrapper.parameterDefinition().name() == "FIELDS"


def test_a_closed_dialog_leaves_nothing_behind(project):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    project.addMapLayer(farm())
    gc.collect()
    before = set(factory._kept)
    dialog = AlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById("cropgraph:forecast"))
    assert set(factory._kept) - before
    sip.delete(dialog)
    del dialog
    # What was a Qt object's slot is let go by the event loop.
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert not set(factory._kept) - before


def test_the_plugin_imports_nothing_of_processings_own_gui_and_hides_no_failed_import():
    sources = {path: path.read_text("utf-8") for path in [*ROOT.glob("*.py"), *ROOT.glob("ui/**/*.py")]}
    forbidden = r"processing\.(gui|modeler)|from processing import .*\bgui|(except|suppress).*ImportError"
    # The command says in its own words that QGIS is missing.
    assert [path.name for path, text in sources.items() if re.search(forbidden, text)] == ["command.py"]


def test_a_few_clicks_give_the_graph_the_noise_and_the_denoised_and_predicted_fields(dialog_for, project, tmp_path):
    layer = saved(farm(), tmp_path / "farm.gpkg")
    dialog = dialog_for("forecast", layer, WRITE_BACK=True)
    tick(dialog, "FEATURE_FIELDS", "evi (2 months)", "clay_pct")
    press_run(dialog)
    results = dialog.results()
    assert results["SIGMA2"] > 0 and results["MU"] > 0
    assert project.mapLayer(results["GRAPH_OUTPUT"]).featureCount() > 30
    assert all(np.isfinite(column(layer, name)).all() for name in ("evi_jul_2017_dn", "yld_pred"))


def test_indices_and_soil_follow_the_features_until_the_user_unticks_them(dialog_for):
    more = {f"{name}_{year}": np.ones(30) for name in ("rain", "ndvi_dn", "soil_moisture") for year in YEARS}
    dialog = dialog_for("forecast", farm(**more, elevation=np.ones(30), sand=[None] * 29 + [1.0]))

    def uses():
        return [picker(dialog, name).summary.text() for name in ("DENOISE_FIELDS", "SIMILARITY_FIELDS")]

    tick(dialog, "FEATURE_FIELDS", "evi (2 months)", "clay_pct", "rain", "ndvi_dn", "soil_moisture", "elevation")
    assert uses() == ["evi (2 months)", "clay_pct"]
    tick(dialog, "DENOISE_FIELDS", "evi_jun", state=Qt.CheckState.Unchecked)
    tick(dialog, "SIMILARITY_FIELDS", "clay_pct", state=Qt.CheckState.Unchecked)
    tick(dialog, "FEATURE_FIELDS", "sand")
    assert uses() == ["evi_jul", "sand"]
    tick(dialog, "FEATURE_FIELDS", "evi (2 months)", "sand", state=Qt.CheckState.Unchecked)
    assert uses() == ["", ""]
    dialog.setParameters({"FEATURE_FIELDS": ["evi_jul_2017", "clay_pct"]})
    assert uses() == ["", ""]


@pytest.mark.parametrize("name", [PIPELINE, "Outlook"])
def test_a_models_dialog_guesses_and_remembers(dialog_for, tmp_path, name):
    layer = saved(farm(state=["IA", "IL"] * 15), tmp_path / "farm.gpkg")
    first = dialog_for(name, layer)
    guess, typed = (("YIELD_FIELD", "yield_2017"), "FIELDS") if name == PIPELINE else (("ZONE_FIELD", "state"), "UNIT")
    assert (value(first, "ID_FIELD"), value(first, guess[0])) == ("fips", guess[1])
    first.setParameters({"FIELDS": ["clay_pct"], "UNIT": "t/ha"})
    pretend_to_run(first)
    assert value(dialog_for(name), typed) in (["clay_pct"], "t/ha")


@pytest.mark.parametrize(("name", "guess"), [("buildgraph", "fips"), ("importweights", None), ("predictyield", None)])
def test_the_id_is_not_guessed_where_a_file_names_it(dialog_for, name, guess):
    assert value(dialog_for(name, farm()), "ID_FIELD") == guess


def test_the_outlook_comes_back_a_month_on(dialog_for):
    official = {f"yield_forecast_jul_{year}": np.full(30, 170.0 + year % 5) for year in YEARS}
    layer = farm(name=[f"County {at}" for at in range(30)], state=["IA", "IL"] * 15, acres=np.full(30, 9.0), **official)
    first = dialog_for("forecast", layer, AS_OF=7, TOTALS="TEMPORARY_OUTPUT")
    assert value(first, "YIELD_FIELD") == "yield_2017"
    tick(first, "FEATURE_FIELDS", "evi (2 months)")
    for name, series in (("AREA_FIELD", "acres"), ("OFFICIAL_FIELD", "yield_forecast_jul")):
        picker(first, name).setCurrentIndex(picker(first, name).findText(series, Qt.MatchFlag.MatchStartsWith))
    first.mainWidget().setParameters({"ZONE_FIELD": "state"})
    press_run(first)
    add_fields(layer, ["yield_forecast_aug_2017"])
    layer.dataProvider().changeAttributeValues({key: {len(layer.fields()) - 1: 175} for key in layer.allFeatureIds()})
    second = dialog_for("forecast", layer)
    kept = [value(second, name) for name in ("ZONE_FIELD", "AREA_FIELD", "OFFICIAL_FIELD", "GUARANTEE_FIELD", "TOTALS")]
    assert kept[:4] == ["state", "acres", "yield_forecast_aug_2017", None] and kept[4]
    assert not value(second, "AS_OF") and "(was 7)" in notice(second)
    assert value(dialog_for("predictyield", layer), "AREA_FIELD") == "acres"


@pytest.mark.parametrize("file", ["farm.gpkg", "farm.geojson"])
def test_a_write_back_keeps_the_settings_and_the_choice(dialog_for, tmp_path, file):
    layer = saved(farm(), tmp_path / file)
    dialog = dialog_for("denoise", layer, MU=1, WRITE_BACK=True)
    tick(dialog, "FIELDS", "evi_jul")
    relisted = QSignalSpy(picker(dialog, "FIELDS").tree.model().modelReset)
    press_run(dialog)
    assert len(relisted) or relisted.wait(20_000)
    assert row(dialog, "FIELDS", "evi_jul_dn").text(1) == "2012–2017"
    for each in (dialog, dialog_for("denoise", layer)):
        assert value(each, "FIELDS") == [f"evi_jul_{year}" for year in YEARS] and value(each, "WRITE_BACK")


def observations(project, *ids):
    table = QgsVectorLayer("None?field=id:string&field=series:string&field=date:date&field=value:double", "", "memory")
    for key in ids:
        row = QgsFeature(table.fields())
        row["id"] = key
        table.dataProvider().addFeature(row)
    return project.addMapLayer(table).source()


def test_the_tables_of_this_layer_are_found_and_a_new_one_joins_the_last_settings(project, dialog_for):
    columns = farm_columns()
    count = len(columns["fips"])
    layer = layer_of(cells(count), columns | {"state": ["east"] * 9 + ["west"] * (count - 9)})
    images, ratings = observations(project, *columns["fips"][:3]), observations(project, "West")
    observations(project, "99001", None)
    first = dialog_for("forecast", layer)
    assert (sorted(value(first, "OBSERVATIONS")), value(first, "ZONE_FIELD")) == (sorted([images, ratings]), "state")

    first.setParameters({"OBSERVATIONS": [images], "DATE": "2017-08-01"})
    pretend_to_run(first)
    august = observations(project, columns["fips"][0])
    second = dialog_for("forecast", layer)
    assert (value(second, "OBSERVATIONS"), value(second, "DATE") or None) == ([images, august], None)


@pytest.mark.parametrize("name", ["forecast", "predictyield", "evaluate", "trainmodel", "denoise"])
def test_a_dozen_settings_show_and_the_rest_fold(dialog_for, name):
    dialog = dialog_for(name, farm())
    dialog.show()
    shown = [key for key, each in dialog.mainWidget().wrappers.items() if each.wrappedWidget().isVisible()]
    outputs = [key for key in shown if dialog.algorithm().parameterDefinition(key).isDestination()]
    assert "INPUT" in shown and len(shown) - len(outputs) <= 13 and 0 < len(outputs) <= 7
    assert not {"TREES", "DRIVERS", "FORECASTS"} & set(shown)


def crops(yields, area, factor=1):
    columns = {name.replace("yield", yields): values for name, values in farm_columns().items()}
    columns |= {name: values * factor for name, values in columns.items() if name.startswith(yields)}
    columns |= {f"{name}_{year}": np.full(30, 9.0) for name in ("oats_acres", area) for year in YEARS}
    labels = {
        "name": list(map(str, range(30))),
        "agent": [1, 2, 3] * 10,
        "State": ["IA", "IL"] * 15,
        "note": ["x"] * 30,
    }
    return layer_of(cells(30), columns | labels)


@pytest.mark.parametrize(
    ("layer", "area", "unit"),
    [
        (("corn", "corn_acres"), "corn_acres_2017", "bu/acre"),
        (("corn", "soy_acres"), None, "bu/acre"),
        (("yield", "area_ha", 30), "area_ha_2017", "kg/ha"),
        (("yield", "area_ha", 0.4), "area_ha_2017", None),
        (("yield_t_ha", "area"), "area_2017", "t/ha"),
    ],
)
def test_area_unit_and_zones_are_filled_in_where_the_names_give_them(dialog_for, layer, area, unit):
    dialog = dialog_for("forecast", crops(*layer))
    assert [value(dialog, name) or None for name in ("AREA_FIELD", "UNIT", "ZONE_FIELD")] == [area, unit, "State"]
    zones = picker(dialog, "ZONE_FIELD")
    assert zones.findData("agent") > 0 and zones.findData(f"{layer[0]}_2017") < 0


def test_the_archive_comes_back_by_its_path(dialog_for, tmp_path):
    layer = farm()
    first = dialog_for("forecast", layer, ARCHIVE=str(tmp_path / "issues.gpkg"))
    pretend_to_run(first)
    assert value(dialog_for("forecast", layer), "ARCHIVE") == str(tmp_path / "issues.gpkg")


@pytest.mark.parametrize("name", ["forecast", "importrasters"])
@pytest.mark.parametrize("is_written_back", [True, False])
def test_the_users_layer_is_preselected_if_it_has_all_that_a_copy_has(
    dialog_for, project, tmp_path, name, is_written_back
):
    copy, own = (
        farm(extra=np.ones(30)),
        saved(farm(extra=np.ones(30)) if is_written_back else farm(), tmp_path / "a.gpkg"),
    )
    copy.setName("a copy")
    own.setName("mine")
    project.addMapLayer(copy)
    project.addMapLayer(own)
    assert value(dialog_for(name), "INPUT") == (own if is_written_back else copy).id()


def test_with_a_table_of_observations_active_the_regions_are_preselected(project):
    regions = project.addMapLayer(farm())
    observations(project, farm_columns()["fips"][0])
    (table,) = project.mapLayersByName("")
    assert starting_layer(table, table) is regions


def test_with_a_result_active_the_layer_of_the_last_run_is_preselected(project):
    regions, other, totals = project.addMapLayers([farm(), grid(), grid(2, 2, yld_pred=np.ones(4))])
    remember(regions, "forecast", {})
    assert [starting_layer(active, active) for active in (totals, other)] == [regions, other]


@pytest.mark.parametrize("has_fields", [True, False])
def test_denoise_runs_from_its_dialog_on_fields_or_on_observations_alone(dialog_for, project, tmp_path, has_fields):
    if not has_fields:
        dated_rows(farmland(30)[0]).to_csv(tmp_path / "values.csv", index=False)
        project.addMapLayer(QgsVectorLayer(str(tmp_path / "values.csv")))
    dialog = dialog_for("denoise", farm())
    if has_fields:
        tick(dialog, "FIELDS", "clay_pct")
    assert picker(dialog, "FIELDS").opener.isChecked()
    press_run(dialog)
    assert {"OUTPUT", "CLEANED"} & set(dialog.results()) == {"OUTPUT" if has_fields else "CLEANED"}
