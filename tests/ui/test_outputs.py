"""A run saves all its outputs or none."""

import errno
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from models import Source, assembled, given
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProperty,
    QgsRemappingSinkDefinition,
)
from qgis.PyQt.QtCore import QCoreApplication

from cropgraph.ui.save.base import WriteFailure
from cropgraph.ui.save.fields import own_fields
from cropgraph.ui.save.sources import tables_in
from cropgraph.ui.save.staging import Staging
from support.formats import OUTPUT_FORMATS, counties, disk_with, files_in, on_disk, saved_as
from support.layers import FORECAST, column, farm, grid, opened, records, reopened, saved, stacked_farm
from support.running import Log, run, run_in_background

pytestmark = pytest.mark.usefixtures("either_system")
QUICK = {**FORECAST, "DENOISE_FIELDS": [], "MODEL_TYPE": 1, "TREES": 5}
DENOISE = {"FIELDS": ["evi"], "MU": 1}
FILES = {
    "OUTPUT": "regions.shp",
    "TOTALS": "totals.gpkg",
    "DRIVERS": "drivers.csv",
    "WORKBOOK": "book.xlsx",
    "MODEL": "model.json",
}


def table(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def held(folder):
    """A database by its content, as SQLite counts even a change that was undone."""
    found = {}
    for path in folder.rglob("*"):
        if path.suffix == ".gpkg":
            with closing(sqlite3.connect(path)) as database:
                tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
                found[path] = {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for (name,) in tables}
        elif not path.name.endswith(("-wal", "-shm")):
            found[path] = path.is_file() and path.read_bytes()
    return found


def at_progress(share, action):
    """A log that acts once, when the run gets that far."""
    log, waiting = Log(), [action]
    log.progressChanged.connect(lambda done: done >= share and waiting and waiting.pop()(log))
    return log


@pytest.fixture
def last_month(tmp_path):
    outputs = {name: tmp_path / file for name, file in FILES.items()}
    results = run("forecast", farm(), **QUICK, **outputs, TARGET_YEAR=2016)
    assert {name: results[name] for name in FILES} == {name: str(path) for name, path in outputs.items()}
    assert not list(tmp_path.glob(".*")) and not list(tmp_path.glob("*-backup"))
    return QUICK | outputs


@pytest.mark.parametrize("share", [76, 90, 95])
def test_cancel_leaves_every_file_as_it_was(tmp_path, last_month, share):
    before, layer = held(tmp_path), farm()
    with pytest.raises(QgsProcessingException, match="Nothing was changed"):
        run("forecast", layer, at_progress(share, Log.cancel), **last_month, WRITE_BACK=True)
    assert held(tmp_path) == before and "yld_pred" not in layer.fields().names()


def test_a_cancel_that_comes_too_late_says_so(tmp_path):
    layer, log = grid(), Log()
    layer.updatedFields.connect(log.cancel)
    run("denoise", layer, log, **DENOISE, WRITE_BACK=True, OUTPUT=tmp_path / "copy.gpkg")
    assert log.warned("too late")
    np.testing.assert_allclose(column(tmp_path / "copy.gpkg", "evi_dn"), column(layer, "evi_dn"))


def test_a_full_disk_leaves_every_file_as_it_was(tmp_path, last_month):
    before = files_in(tmp_path)
    with disk_with(max(map(len, before.values())) - 20_000), pytest.raises(QgsProcessingException) as refusal:
        run("forecast", farm(), **last_month)
    assert files_in(tmp_path) == before and ".cropgraph-" not in str(refusal.value)


@pytest.mark.parametrize("bad", ["model.json/a.xlsx", "folder.xlsx", "x" * 300 + ".xlsx", "protected.xlsx"])
def test_a_bad_path_is_refused_before_the_work(tmp_path, bad):
    (tmp_path / "model.json").write_text("old")
    (tmp_path / "folder.xlsx").mkdir()
    (tmp_path / "protected.xlsx").touch(0o444)
    before, log = held(tmp_path), Log()
    with pytest.raises(QgsProcessingException, match=f'{bad}" cannot be written'):
        run("forecast", farm(), log, **QUICK, MODEL=tmp_path / "model.json", WORKBOOK=tmp_path / bad)
    assert held(tmp_path) == before and log.progress() == 0


def test_a_swap_that_fails_at_any_file_is_undone(tmp_path, monkeypatch):
    outputs = {"OUTPUT": tmp_path / "noise.gpkg", "CLIQUES": tmp_path / "cliques.shp"}
    run("estimatenoise", grid(), FIELDS=["evi"], **outputs)
    (tmp_path / "cliques.qix").write_text("an index")
    before, replace = held(tmp_path), Path.replace
    for failing in count():

        def failing_once(path, target, calls=count(), failing=failing):  # noqa: B008
            if next(calls) == failing:
                raise OSError(errno.EIO, "Input/output error")
            return replace(path, target)

        monkeypatch.setattr(Path, "replace", failing_once)
        try:
            run("estimatenoise", counties(), FIELDS=["evi"], **outputs)
            break
        except QgsProcessingException as error:
            assert "all are as they were" in str(error) and held(tmp_path) == before
    assert failing >= 4 and not (tmp_path / "cliques.qix").exists()
    assert held(tmp_path)[outputs["OUTPUT"]] != before[outputs["OUTPUT"]]


def test_a_write_back_that_fails_takes_the_outputs_back(tmp_path, last_month):
    before, layer = held(tmp_path), farm()
    log = at_progress(50, lambda _: layer.dataProvider().deleteFeatures([1]))
    with pytest.raises(QgsProcessingException, match="changed during the run"):
        run("forecast", layer, log, **last_month, WRITE_BACK=True, GRAPH_OUTPUT=tmp_path / "new" / "er" / "graph.gpkg")
    assert held(tmp_path) == before


@pytest.mark.parametrize("ending", OUTPUT_FORMATS)
def test_a_second_run_leaves_what_a_first_would(tmp_path, ending):
    used, fresh = (tmp_path / folder / f"out.{ending}" for folder in ("used", "fresh"))
    run("denoise", counties(50, other=np.arange(50.0)), FIELDS=["other"], MU=1, OUTPUT=used)
    for path in (used, fresh):
        assert run("denoise", counties(), **DENOISE, OUTPUT=path)["OUTPUT"] == str(path)
    assert len(files_in(used.parent)) == len(files_in(fresh.parent)) and on_disk(used) == on_disk(fresh)
    assert list(own_fields(opened(used))) == ["evi_dn"]


@pytest.mark.parametrize(("name", "as_saved"), [("a", "a.gpkg"), ("a.mif", "a.mif.tab"), ("a.TAB", "a.tab")])
def test_an_output_gets_the_ending_that_qgis_gives_it(tmp_path, name, as_saved):
    written = run("denoise", grid(), **DENOISE, OUTPUT=tmp_path / name)["OUTPUT"]
    assert written == str(tmp_path / as_saved) and len(records(written)) == 30


def test_a_csvt_stays_for_as_long_as_it_fits(tmp_path):
    path, types = tmp_path / "out.csv", tmp_path / "out.csvt"
    run("denoise", grid(), **DENOISE, OUTPUT=path)
    types.write_text("String,Real,Real")
    run("denoise", grid(), **DENOISE, OUTPUT=path)
    assert types.exists()
    run("denoise", counties(), **DENOISE, OUTPUT=path)
    assert not types.exists()


def test_a_link_stays_and_a_damaged_geopackage_is_replaced(tmp_path):
    (tmp_path / "real.gpkg").write_text("not a database" * 100)
    (tmp_path / "link.gpkg").symlink_to(tmp_path / "real.gpkg")
    run("denoise", grid(), **DENOISE, OUTPUT=tmp_path / "link.gpkg")
    assert (tmp_path / "link.gpkg").is_symlink() and len(records(tmp_path / "real.gpkg")) == 30


def test_a_weights_file_is_saved_under_its_own_name(tmp_path):
    path = tmp_path / "new" / "regions.gal"
    assert run("exportweights", grid(), OUTPUT=path)["OUTPUT"] == str(path)
    assert list(path.parent.iterdir()) == [path] and path.read_text().startswith("0 30 regions ")


@pytest.mark.parametrize("background", [False, True])
def test_outputs_and_a_write_back_share_a_geopackage_that_is_open(tmp_path, project, background):
    path = tmp_path / "o'farm.gpkg"
    layer = project.addMapLayer(saved(farm(), path))
    quoted = str(path).replace("'", "\\'")
    outputs = {"OUTPUT": table(quoted, "out look"), "TOTALS": f"{path}|layername=totals"}
    parameters = QUICK | outputs | {"INPUT": layer.id(), "WRITE_BACK": True}
    shown = None
    for year in (2016, 2017):
        parameters["TARGET_YEAR"] = year
        results = run_in_background("forecast", parameters)[1] if background else run("forecast", **parameters)
        assert results["OUTPUT"] == f"{path}|layername=out look"
        shown = shown or project.addMapLayer(opened(results["TOTALS"]))
        assert [row["year"] for row in records(shown)] == [year]
        np.testing.assert_allclose(column(results["OUTPUT"], "yld_pred"), column(layer, "yld_pred"))
    assert sorted(tables_in(path)) == ["o'farm", "out look", "totals"]
    before = held(tmp_path)
    with pytest.raises(QgsProcessingException, match="Nothing was changed"):
        run("forecast", log=at_progress(96, Log.cancel), **parameters | {"TARGET_YEAR": 2015})
    assert held(tmp_path) == before


def test_unsaved_edits_of_another_layer_of_the_geopackage_can_still_be_saved(tmp_path, project):
    path = saved_as(tmp_path, "gpkg")
    layer = project.addMapLayer(opened(f"{path}|layername=counties"))
    layer.startEditing()
    layer.deleteFeature(1)
    written = run("denoise", grid(), **DENOISE, OUTPUT=table(path, "smooth"))["OUTPUT"]
    assert layer.commitChanges()
    assert (len(records(reopened(layer))), len(records(written))) == (29, 30)


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson"])
def test_an_output_that_is_open_shows_the_new_run_unless_it_is_being_edited(tmp_path, project, ending):
    path = tmp_path / f"out.{ending}"
    run("denoise", grid(), load=True, **DENOISE, OUTPUT=path)
    (shown,) = project.mapLayers().values()
    assert shown.renderer().classAttribute() == "evi_dn"
    shown.startEditing()
    shown.deleteFeature(1)
    with pytest.raises(QgsProcessingException, match="unsaved edits"):
        run("denoise", counties(50), **DENOISE, OUTPUT=path)
    shown.rollBack()
    assert run_in_background("denoise", DENOISE | {"INPUT": counties(50), "OUTPUT": str(path)})[0]
    assert shown.featureCount() == 50 and records(shown) == records(path) and "county" in shown.fields().names()


def test_a_script_that_blocks_its_thread_gets_output_and_write_back_together(tmp_path):
    layer, path, context, log = grid(), tmp_path / "copy.gpkg", QgsProcessingContext(), Log()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("cropgraph:denoise")
    parameters = DENOISE | {"INPUT": layer, "WRITE_BACK": True, "OUTPUT": str(path)}
    task, ended = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log), []
    task.executed.connect(lambda succeeded, _: ended.append(succeeded))
    QgsApplication.taskManager().addTask(task)
    while not ended:
        task.waitForFinished()
        assert path.exists() == ("evi_dn" in layer.fields().names())
        QCoreApplication.processEvents()
    np.testing.assert_allclose(column(path, "evi_dn"), column(layer, "evi_dn"))
    assert ended == [True] and not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("source", "outputs"),
    [
        ("gpkg", {"OUTPUT": "{}/counties"}),
        ("gpkg", {"OUTPUT": table("{}/counties.gpkg", "Counties")}),
        ("shp", {"OUTPUT": "{}/counties.SHP"}),
        ("shp", {"OUTPUT": table("{}/a.gpkg", "t"), "CLIQUES": table("{}/a.gpkg", "t")}),
        ("shp", {"OUTPUT": table("{}/a.gpkg", "a"), "CLIQUES": "{}/a.gpkg"}),
    ],
)
def test_an_output_replaces_no_input_and_no_other_output(tmp_path, source, outputs):
    path = saved_as(tmp_path, source)
    with pytest.raises(QgsProcessingException, match="would replace"):
        run("estimatenoise", path, FIELDS=["evi"], **{name: uri.format(path.parent) for name, uri in outputs.items()})


def test_a_whole_copy_may_take_the_place_of_the_inputs_table(tmp_path):
    path = saved_as(tmp_path, "gpkg")
    before = on_disk(path)
    run("denoise", path, **DENOISE, OUTPUT=table(path, "counties"))
    after = on_disk(path)
    assert all(row.pop("evi_dn") for row in after.values()) and after == before


@pytest.mark.parametrize("output", ["{}/out.shp", table("{}/out.gpkg", "t")])
def test_appending_keeps_the_old_features(tmp_path, output):
    first = opened(run("denoise", grid(), **DENOISE, OUTPUT=output.format(tmp_path))["OUTPUT"])
    mapping = QgsRemappingSinkDefinition()
    mapping.setFieldMap({"fips": QgsProperty.fromField("fips")})
    appended = QgsProcessingOutputLayerDefinition(output.format(tmp_path))
    appended.setRemappingDefinition(mapping)
    ids = [row["fips"] for row in records(first)]
    del first
    assert [row["fips"] for row in records(run("denoise", grid(), **DENOISE, OUTPUT=appended)["OUTPUT"])] == ids * 2


def test_a_model_hands_each_steps_files_to_the_next(tmp_path, project):
    import processing

    steps = {
        "exportweights": given("INPUT"),
        "importweights": given("INPUT") | {"WEIGHTS": Source.fromChildOutput("exportweights", "OUTPUT")},
    }
    model = assembled(
        "Round", [QgsProcessingParameterFeatureSource("INPUT")], steps, {"importweights": {"OUTPUT": "G"}}
    )
    output = model.destinationParameterDefinitions()[0].name()
    processing.runAndLoadResults(model, {"INPUT": grid(), output: table(tmp_path / "all.gpkg", "graph")})
    (loaded,) = project.mapLayers().values()
    assert loaded.source() == f"{tmp_path / 'all.gpkg'}|layername=graph"
    assert loaded.featureCount() == run("buildgraph", grid())["OUTPUT"].featureCount()


def test_a_locked_geopackage_is_refused_before_the_work(tmp_path):
    path, log = saved_as(tmp_path, "gpkg"), Log()
    code = f"import sqlite3; held = sqlite3.connect({str(path)!r}); held.execute('BEGIN IMMEDIATE'); print(); input()"
    with subprocess.Popen([sys.executable, "-uc", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(QgsProcessingException, match="locked"):
            run("denoise", grid(), log, **DENOISE, OUTPUT=table(path, "smooth"))
        other.kill()
    assert log.progress() == 0


def add_row(path, value):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE IF NOT EXISTS notes (value)")
        database.execute("INSERT INTO notes VALUES (?)", [value])


@pytest.mark.parametrize("meddled", [False, True])
def test_a_staged_copy_has_what_is_still_in_the_wal_and_loses_no_other_programs_change(tmp_path, meddled):
    path = tmp_path / "notes.sqlite"
    with Staging() as files, closing(sqlite3.connect(path)) as reader:
        reader.executescript("PRAGMA journal_mode = WAL; SELECT * FROM sqlite_master")
        add_row(path, "old")
        add_row(files.copy_of(path), "ours")
        if meddled:
            add_row(path, "theirs")
            with pytest.raises(WriteFailure, match="another program changed"), files.swapped_in():
                pass
        else:
            with files.swapped_in():
                pass
        assert reader.execute("SELECT * FROM notes").fetchall() == [("old",), ("theirs" if meddled else "ours",)]


def test_an_open_geopackage_with_another_page_size_is_replaced(tmp_path):
    path = saved_as(tmp_path, "gpkg")
    with closing(sqlite3.connect(path)) as reader:
        reader.executescript("PRAGMA page_size = 1024; VACUUM; PRAGMA journal_mode = WAL")
        run("denoise", grid(), **DENOISE, OUTPUT=path)
        assert reader.execute("SELECT count(evi_dn) FROM counties").fetchone() == (30,)


def test_a_rerun_empties_the_change_that_it_does_not_write(tmp_path):
    layer, quick = saved(farm(own_chg=np.arange(30.0)), tmp_path / "farm.gpkg"), QUICK | {"WRITE_BACK": True}
    run("writefields", run("evaluate", layer, **QUICK, TEST_YEARS="2017")["OUTPUT"], TARGET=layer, ID_FIELD="fips")
    run("forecast", layer, **quick, BY_MONTH=True)
    for prefix in ("own", "soy"):
        run("forecast", layer, **quick, PREFIX=prefix)
    assert np.isfinite([column(layer, name) for name in ("yld_chg", "own_chg")]).all()
    copy = run("forecast", layer, **quick, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    for result in (copy, reopened(layer)):
        assert np.isnan(column(result, "yld_chg")).all() and np.isfinite(column(result, "yld_bias")).any()


def test_in_a_stacked_layer_only_that_years_change_is_emptied():
    layer = stacked_farm()
    task = QUICK | {"YEAR_FIELD": "year", "YIELD_FIELD": "yield", "FEATURE_FIELDS": ["evi_jun", "evi_jul"]}
    for year, by_month in ((2016, True), (2017, True), (2017, False)):
        run("forecast", layer, **task, TARGET_YEAR=year, BY_MONTH=by_month, WRITE_BACK=True)
    assert {row["year"] for row in records(layer) if row["yld_chg"] is not None} == {2016}
