"""The provider, its dialogs' contents, background tasks and how outputs arrive."""

import json

import numpy as np
import pytest
from checkout import ROOT
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingParameterEnum,
)
from qgis.gui import QgsProcessingToolboxProxyModel

from cropgraph.ui.layers import styles
from cropgraph.ui.provider import ALGORITHMS
from support.layers import FORECAST, column, contents, farm, grid, reopened, saved
from support.running import Log, run, run_in_background

CONTRACT = ROOT / "tests" / "data" / "public_names.json"


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"cropgraph:{name}")


@pytest.mark.parametrize("name", [kind.ID for kind in ALGORITHMS])
def test_each_algorithm_explains_itself(name):
    found = algorithm(name)
    assert found.group() and len(found.tags()) > 2 and len(found.shortHelpString()) > 150
    assert not found.icon().pixmap(16).isNull()
    assert not found.flags() & Qgis.ProcessingAlgorithmFlag.NoThreading
    assert all(parameter.help() for parameter in found.parameterDefinitions())


def test_every_released_name_is_still_there():
    """Names may be added to the file, but never changed or taken out."""
    for name, released in json.loads(CONTRACT.read_text("utf-8")).items():
        found = algorithm(name)
        assert released["outputs"].items() <= {o.name(): o.type() for o in found.outputDefinitions()}.items()
        assert set(released["parameters"]) <= {parameter.name() for parameter in found.parameterDefinitions()}
        for parameter in found.parameterDefinitions():
            if isinstance(parameter, QgsProcessingParameterEnum) and (
                kept := released["options"].get(parameter.name())
            ):
                assert parameter.options()[: len(kept)] == kept
            elif parameter.name() not in released["parameters"]:
                assert parameter.checkValueIsAcceptable(None)


@pytest.mark.parametrize("name", ["outlook", "paper_pipeline", "us_outlook"])
def test_a_model_of_release_3_is_still_valid_and_todays_takes_its_inputs(name):
    released = QgsProcessingModelAlgorithm()
    assert released.fromFile(str(ROOT / "tests" / "data" / "release_3" / f"{name}.model3"))
    assert released.validate() == (True, [])
    today = algorithm(released.name())
    assert all(today.parameterDefinition(parameter.name()) for parameter in released.parameterDefinitions())


def test_forecast_yield_comes_first_in_the_toolbox():
    toolbox = QgsProcessingToolboxProxyModel()
    providers = [toolbox.index(at, 0) for at in range(toolbox.rowCount())]
    (ours,) = (provider for provider in providers if provider.data() == "CropGraph")
    assert toolbox.index(0, 0, toolbox.index(0, 0, ours)).data() == "Forecast yield"


def test_a_script_denoises_nothing_unasked_and_its_log_says_so():
    log = Log()
    results = run("forecast", farm(), log, YIELD_FIELD="yield_2017", FEATURE_FIELDS=["evi_jul_2017", "clay_pct"])
    assert results["SIGMA2"] is None and "Nothing was denoised" in " ".join(log.infos)
    assert "GRAPH_OUTPUT" not in results


def test_problems_are_caught_before_the_run():
    layer, context = farm(), QgsProcessingContext()
    assert algorithm("forecast").checkParameterValues({"INPUT": layer, **FORECAST}, context) == (True, "")
    leaking = {"INPUT": layer, **FORECAST, "FEATURE_FIELDS": ["yield_2013"]}
    accepted, why = algorithm("forecast").checkParameterValues(leaking, context)
    assert not accepted and "leak" in why


def test_a_projected_layer_is_forecast_in_the_background_three_times_over(tmp_path, project):
    layer = project.addMapLayer(saved(farm(), tmp_path / "farm.gpkg"))
    expected = column(run("forecast", layer, **FORECAST)["OUTPUT"], "yld_pred")
    for turn in range(3):
        outputs = {"OUTPUT": str(tmp_path / f"{turn}.gpkg"), "REPORT": str(tmp_path / f"{turn}.html")}
        succeeded, results = run_in_background(
            "forecast", {"INPUT": layer.id(), **FORECAST, **outputs, "WRITE_BACK": True}
        )
        assert succeeded and "<svg" in (tmp_path / f"{turn}.html").read_text("utf-8")
        for written in (results["OUTPUT"], reopened(layer)):
            np.testing.assert_array_equal(column(written, "yld_pred"), expected)


def test_a_background_task_reports_its_refusal(project):
    layer, log = project.addMapLayer(grid()), Log()
    succeeded, _ = run_in_background("denoise", {"INPUT": layer.id(), "FIELDS": ["ndvi"]}, log)
    assert not succeeded and 'no field "ndvi"' in log.errors[0] and "Traceback" not in log.errors[0]


@pytest.mark.parametrize("percent", [5, 30, 50])
def test_cancel_stops_a_forecast_and_leaves_the_layer(percent):
    layer, log = farm(), Log()
    before = contents(layer)
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("forecast", layer, log, **FORECAST, WRITE_BACK=True)
    assert percent <= log.progress() < percent + 15 and contents(layer) == before


@pytest.mark.parametrize("output", [None, "out.gpkg", "out.shp"])
def test_outputs_arrive_named_and_styled(tmp_path, project, output):
    destination = tmp_path / output if output else "TEMPORARY_OUTPUT"
    run("forecast", farm(), load=True, **FORECAST, OUTPUT=destination, GRAPH_OUTPUT="TEMPORARY_OUTPUT")
    loaded = {layer.renderer().classAttribute(): layer for layer in project.mapLayers().values()}
    assert loaded.keys() == {"yld_pred", "weight"}
    layer = loaded["yld_pred"]
    assert layer.name() == "Yield forecast 2017"
    assert layer.fields().field("yld_pred").alias() == "Predicted yield 2017"
    assert all(layer.renderer().rangeForValue(value) for value in column(layer, "yld_pred"))
    assert layer.styleManager().setCurrentStyle("Predicted minus reported 2017")
    middle = layer.renderer().ranges()[3]
    assert layer.renderer().classAttribute() == "yld_err" and middle.lowerValue() == pytest.approx(-middle.upperValue())
    assert layer.fields().field("yld_err").alias() == "Predicted minus reported 2017"


def test_every_result_of_simulated_data_says_so(project):
    sample = run("sampledata")["OUTPUT"]
    run("denoise", sample, load=True, FIELDS=["clay_pct"])
    run("buildgraph", sample, load=True, METRIC="TEMPORARY_OUTPUT")
    names = sorted(layer.name() for layer in project.mapLayers().values())
    assert names == [f"{name} (simulated data)" for name in ("Denoised", "Graph edges", "Metric")]


def test_trifling_losses_look_pale_and_the_worst_red():
    layer, values = grid(), np.array([0.001, 0.01, 0.1, np.nan, 6])
    styles.losses("loss", values)(layer)
    colours = [layer.renderer().rangeForValue(value).symbol().color().name() for value in (0.001, 0.1, 6)]
    assert colours == [styles.REDS[0], styles.REDS[0], styles.REDS[-1]]
