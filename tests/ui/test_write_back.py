"""The user's own data are whole, whatever happens."""

import datetime
import json
import signal
import sqlite3
import subprocess
from contextlib import closing

import numpy as np
import pytest
import shapely
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsVectorLayer

from cropgraph.ui.algorithms.denoise import Denoise
from cropgraph.ui.layers.rows import Rows
from cropgraph.ui.run.delivering import deliver_fields
from cropgraph.ui.save import write_back
from cropgraph.ui.save.fields import NewField, own_fields
from support.layers import (
    FORECAST,
    KINDS,
    column,
    contents,
    farm,
    grid,
    grid_columns,
    layer_of,
    opened,
    records,
    reopened,
    saved,
)
from support.running import Log, environment, outputs_of, run, run_in_background, script
from support.simulated import cells, ids_for, squares

pytestmark = pytest.mark.usefixtures("either_system")
DENOISE = {"ID_FIELD": "fips", "FIELDS": ["evi"]}


@pytest.fixture(params=["gpkg", "shp", "geojson", "memory", "postgis"])
def stored(request, tmp_path, project):
    """Puts a layer into each kind of source in turn, and into the project."""

    def store(layer):
        if request.param == "postgis":
            layer = request.getfixturevalue("postgis").stored(layer)
        elif request.param != "memory":
            layer = saved(layer, tmp_path / f"regions.{request.param}")
        return project.addMapLayer(layer)

    return store


def expected(layer, mu=1):
    return column(run("denoise", layer, **DENOISE, MU=mu)["OUTPUT"], "evi_dn")


def write(layer, mu=1, log=None, **choices):
    return run("denoise", layer, log, **DENOISE | choices, MU=mu, WRITE_BACK=True)


def at_second_batch(monkeypatch, action):
    """Have something happen once the first features have been written."""
    part = NewField.part
    monkeypatch.setattr(write_back, "BATCH", 10)
    monkeypatch.setattr(
        NewField, "part", lambda field, start, end: (start == 10 and action(), part(field, start, end))[1]
    )


def test_the_fields_land_on_the_right_features_and_all_else_is_unchanged(stored):
    order = np.random.default_rng(0).permutation(30)
    columns = {name: np.array(values)[order] for name, values in grid_columns().items()}
    layer = stored(layer_of(cells(30)[order], columns | {"name": ['O\'Brien "é" <b>', None, "007"] * 10}))
    layer.dataProvider().deleteFeatures([next(layer.getFeatures()).id()])
    layer.reload()
    names, before, values, renderer = (
        layer.fields().names(),
        contents(reopened(layer)),
        expected(layer),
        layer.renderer(),
    )
    write(layer)
    np.testing.assert_allclose(column(reopened(layer), "evi_dn"), values)
    np.testing.assert_allclose(column(layer, "evi_dn"), values)
    assert contents(reopened(layer), names) == before
    assert layer.renderer() is renderer and not layer.isEditable()


def test_a_second_run_updates_its_own_fields(stored, project):
    layer = stored(grid())
    names, values = layer.fields().names(), expected(layer, 5)
    write(layer, DIAGNOSTICS=True)
    again = reopened(layer)
    write(again, 5, DIAGNOSTICS=True)
    assert reopened(layer).fields().names() == [*names, "evi_dn", "evi_se", "evi_flag"]
    np.testing.assert_allclose(column(reopened(layer), "evi_dn"), values)


def test_a_users_field_is_overwritten_only_when_asked(stored):
    layer = stored(grid(EVI_DN=[7.5] * 30))
    before, name = contents(reopened(layer)), layer.fields().names()[-1]
    with pytest.raises(QgsProcessingException, match=r"(?i)already has the field \"evi_dn\".*Overwrite"):
        write(layer)
    assert contents(reopened(layer)) == before
    assert (column(run("denoise", layer, **DENOISE)["OUTPUT"], name) == 7.5).all()
    write(layer, OVERWRITE=True)
    np.testing.assert_allclose(column(reopened(layer), name), expected(grid()))


@pytest.mark.parametrize("how", ["selection", "filter"])
def test_features_left_out_keep_what_they_had(stored, how):
    layer = stored(grid())
    write(layer)
    first, source = column(layer, "evi_dn"), layer
    if how == "filter":
        assert layer.setSubsetString("\"fips\" > '19012'")
    else:
        layer.selectByExpression("fips > '19012'")
        source = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    part = expected(source, 5)
    write(source, 5)
    assert layer.featureCount() == 18 or layer.selectedFeatureCount() == 18
    layer.setSubsetString("")
    np.testing.assert_allclose(column(reopened(layer), "evi_dn"), [*first[:12], *part])


def test_unsaved_edits_are_neither_saved_nor_lost(stored):
    layer = stored(grid())
    on_disk = contents(reopened(layer))
    layer.startEditing()
    first, second, *_ = layer.getFeatures()
    layer.changeAttributeValue(first.id(), layer.fields().indexOf("evi"), 0.9)
    layer.deleteFeature(second.id())
    edited, values, steps = contents(layer), expected(layer), layer.undoStack().index()
    write(layer)
    assert layer.undoStack().index() == steps + 1
    assert layer.providerType() == "memory" or contents(reopened(layer)) == on_disk
    layer.undoStack().undo()
    assert contents(layer) == edited
    layer.undoStack().redo()
    assert layer.commitChanges(), layer.commitErrors()
    np.testing.assert_allclose(column(reopened(layer), "evi_dn"), values)
    write(layer, 5)
    np.testing.assert_allclose(column(reopened(layer), "evi_dn"), expected(layer, 5))


@pytest.mark.parametrize("editing", [False, True])
def test_every_type_of_field_is_saved(stored, editing):
    values = {"real": 1 / 3, "whole": 7, "words": "O'Brien é", "day": datetime.date(2019, 7, 1)}
    source, layer = grid(**{name: [value] * 29 + [None] for name, value in values.items()}), stored(grid())
    source.setFieldAlias(source.fields().indexOf("real"), "A third")
    if editing:
        layer.startEditing()
    run("writefields", source, TARGET=layer, FIELDS=list(values), ID_FIELD="fips")
    assert not editing or layer.commitChanges(), layer.commitErrors()
    first, *_, last = sorted(records(reopened(layer)), key=lambda row: row["fips"])
    assert [first[name] for name in values] == [pytest.approx(1 / 3, abs=1e-14), 7, "O'Brien é", values["day"]]
    assert [last[name] for name in values] == [None] * 4
    assert layer.fields().field("real").alias() == "A third"


@pytest.mark.parametrize("state", ["first run", "second run", "editing"])
@pytest.mark.parametrize("event", ["failure", "cancel"])
def test_an_interruption_in_mid_write_leaves_the_layer_as_it_was(stored, monkeypatch, state, event):
    layer, log = stored(grid()), Log()
    if state == "second run":
        write(layer, 5)
    elif state == "editing":
        layer.startEditing()
    before = contents(reopened(layer))

    def fail():
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        at_second_batch(patch, log.cancel if event == "cancel" else fail)
        with pytest.raises(QgsProcessingException, match=r"Cancelled|is as it was: No space"):
            write(layer, log=log)
    assert contents(reopened(layer)) == contents(layer) == before
    write(layer)
    np.testing.assert_allclose(column(layer, "evi_dn"), expected(grid()))


def test_a_geopackage_that_refuses_a_row_is_rolled_back(tmp_path):
    before = contents(saved(grid(), tmp_path / "regions.gpkg"))
    with closing(sqlite3.connect(tmp_path / "regions.gpkg")) as database:
        database.execute(
            "CREATE TRIGGER no BEFORE UPDATE ON regions WHEN OLD.fid = 20 BEGIN SELECT RAISE(ABORT, 'frozen'); END"
        )
    with pytest.raises(QgsProcessingException, match="is as it was: frozen"):
        write(tmp_path / "regions.gpkg")
    assert contents(opened(tmp_path / "regions.gpkg")) == before


def test_a_postgis_table_with_a_text_key_keeps_its_selection(postgis, project):
    table = postgis.stored(grid()).name()
    postgis.sql(f"ALTER TABLE {table} ALTER key DROP DEFAULT, ALTER key TYPE text USING md5(fips)")
    layer = project.addMapLayer(QgsVectorLayer(postgis.uri(table), table, "postgres"))
    layer.selectByExpression("fips > '19012'")
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    values = expected(selection)
    write(selection)
    np.testing.assert_allclose(column(reopened(layer), "evi_dn"), [*[np.nan] * 12, *values])
    np.testing.assert_allclose(expected(selection), values)


def test_a_postgis_table_that_refuses_a_row_is_rolled_back(postgis):
    layer = postgis.stored(grid())
    before = contents(layer)
    postgis.sql(f"ALTER TABLE {layer.name()} ADD CONSTRAINT frozen CHECK (fips <> '19020') NOT VALID")
    with pytest.raises(QgsProcessingException, match=r"(?s)is as it was.*frozen"):
        write(layer)
    assert contents(reopened(layer)) == before


@pytest.mark.parametrize("kind", ["gpkg", "shp", "geojson"])
def test_a_process_killed_in_mid_write_loses_nothing(tmp_path, kind):
    path = tmp_path / f"regions.{kind}"
    # Wide enough that SQLite has spilled changes to the disk by then.
    before = contents(saved(grid(60, 50, **{f"note{at}": ["x" * 250] * 3000 for at in range(8)}), path))
    code = f"""
import signal, cropgraph
cropgraph.register()
from cropgraph.ui.save.fields import NewField
from support.running import run
part = NewField.part
NewField.part = lambda new, start, end: part(new, start, end) if start < 2500 else signal.raise_signal(signal.SIGKILL)
run("denoise", {str(path)!r}, FIELDS=["evi"], MU=1, WRITE_BACK=True)
"""
    assert subprocess.run(script(code), env=environment(tmp_path)).returncode == -signal.SIGKILL
    assert contents(opened(path)) == before
    write(path)
    assert np.isfinite(column(path, "evi_dn")).all()


def refused_at_once(layer, cause):
    log = Log()
    with pytest.raises(QgsProcessingException, match=cause):
        write(layer, log=log)
    return not log.infos


@pytest.mark.parametrize("name", ["regions.gpkg", "regions.shp", "regions.geojson"])
def test_a_read_only_file_is_refused_before_the_work(tmp_path, name):
    saved(grid(), tmp_path / name)
    (tmp_path / name.replace("shp", "dbf")).chmod(0o444)
    assert refused_at_once(tmp_path / name, "read-only")


def test_a_locked_geopackage_is_refused_before_the_work(tmp_path):
    layer = saved(grid(), tmp_path / "regions.gpkg")
    code = f"import sqlite3; held = sqlite3.connect({layer.source()!r}); held.execute('BEGIN IMMEDIATE')"
    code += "; print(flush=True); input()"
    with subprocess.Popen(script(code), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert refused_at_once(layer, "locked")
        other.kill()


def test_a_postgis_table_of_another_owner_is_refused_before_the_work(postgis):
    table = postgis.stored(grid()).name()
    postgis.sql(f"CREATE ROLE reader_{table} LOGIN; GRANT SELECT ON {table} TO reader_{table}")
    assert refused_at_once(QgsVectorLayer(postgis.uri(table, f"reader_{table}"), table, "postgres"), "read-only")


def test_a_shapefile_gets_distinct_short_names_that_read_as_a_series(tmp_path):
    evi, log = grid_columns()["evi"], Log()
    source = grid(evi_jun_2019=evi, evi_jun_2020=evi[::-1])
    result = run("denoise", source, FIELDS=["evi_jun_2019", "evi_jun_2020"])["OUTPUT"]
    for _ in range(2):
        target = opened(tmp_path / "t.shp") if log.infos else saved(grid(), tmp_path / "t.shp")
        run("writefields", result, log, TARGET=target)
    assert reopened(target).fields().names()[2:] == ["evjn2019dn", "evjn2020dn"]
    assert any("evi_jun_2020_dn -> evjn2020dn" in line for line in log.infos)
    np.testing.assert_allclose(column(target, "evjn2020dn"), column(result, "evi_jun_2020_dn"))
    noise = run("estimatenoise", target, FIELDS=["evjn2019dn", "evjn2020dn"])["OUTPUT"]
    assert [row["year"] for row in records(noise)] == [2019, 2020]


def test_a_shapefile_is_not_taken_past_255_fields(tmp_path):
    layer = saved(grid(**{f"f{at}": [1] * 30 for at in range(253)}), tmp_path / "regions.shp")
    before = (tmp_path / "regions.dbf").read_bytes()
    assert refused_at_once(layer, "at most 255 fields")
    assert (tmp_path / "regions.dbf").read_bytes() == before


def test_a_geojson_keeps_its_ids_digits_and_other_members(tmp_path):
    features = [
        {
            "type": "Feature",
            "id": f"county-{at}",
            "owner": "co-op",
            "properties": {
                "fips": str(at),
                "evi": at / 7,
                "tags": {"soil": ["loam"]},
                "sown": "2019-05-01T10:00:00+02:00",
            }
            | ({"mixed": [1, "a", 2.5, True][at]} if at < 4 else {}),
            "geometry": json.loads(shapely.to_geojson(shape)),
        }
        for at, shape in enumerate(squares(3, 2, 1 / 3, -94.123456789012345, 41.1))
    ]
    document = {"type": "FeatureCollection", "credit": "made up", "features": features}
    (tmp_path / "regions.geojson").write_text(json.dumps(document))
    write(tmp_path / "regions.geojson")
    after = json.loads((tmp_path / "regions.geojson").read_text())
    assert all(isinstance(feature["properties"].pop("evi_dn"), float) for feature in after["features"])
    assert after == document


@pytest.mark.parametrize("id_field", ["fips", None])
def test_writefields_matches_by_id_or_outline_and_never_by_order(stored, id_field):
    shapes, ids = squares(6, 6)[:5:-1], ids_for(36)[:5:-1]
    target, log = stored(layer_of(shapes, {"fips": ids})), Log()
    result = run("writefields", grid(), log, TARGET=target, FIELDS=["evi"], ID_FIELD=id_field)
    np.testing.assert_allclose(column(reopened(target), "evi"), [*grid_columns()["evi"][6:], *[np.nan] * 6])
    assert (result["MATCHED"], result["UNMATCHED"]) == (24, 6) and log.warned("no match")


def test_a_forecast_for_another_year_updates_the_aliases(tmp_path):
    saved(farm(), tmp_path / "farm.gpkg")
    for year in (2016, 2017):
        run("forecast", tmp_path / "farm.gpkg", **FORECAST, TARGET_YEAR=year, WRITE_BACK=True)
        assert opened(tmp_path / "farm.gpkg").fields().field("yld_pred").alias() == f"Predicted yield {year}"


def test_a_background_task_writes_back_three_times_over(stored):
    layer = stored(grid())
    for mu in (1, 2, 3):
        succeeded, _ = run_in_background("denoise", DENOISE | {"INPUT": layer.id(), "MU": mu, "WRITE_BACK": True})
        assert succeeded
        np.testing.assert_allclose(column(reopened(layer), "evi_dn"), expected(grid(), mu))


def deliver(layer, *new, **parameters):
    """Hand fields over as an algorithm does. The output, if one is asked for, and the log."""
    algorithm, context, log = Denoise().create(), QgsProcessingContext(), Log()
    parameters = {"INPUT": layer, "WRITE_BACK": "OUTPUT" not in parameters} | parameters
    with outputs_of(algorithm, parameters, context, log) as (job, outputs):
        written = deliver_fields(outputs, Rows(job.source("INPUT"), job.progress), new, job.progress).get("OUTPUT")
    return written and (context.takeResultLayer(written) or opened(written)), log


@pytest.mark.parametrize("editing", [False, True])
def test_features_outside_the_scope_keep_what_they_had(stored, editing):
    layer, at = stored(grid()), np.arange(30.0)
    if editing:
        layer.startEditing()
    deliver(layer, NewField("yld_pred", at, scope=at < 10), NewField("all", at))
    second = NewField("yld_pred", -at, scope=at >= 20), NewField("word", ["a"] * 30, kind=KINDS[str], scope=at == 3)
    copy, _ = deliver(layer, *second, OUTPUT="memory:")
    deliver(layer, *second)
    for result in (copy, layer):
        np.testing.assert_array_equal(column(result, "yld_pred"), [*at[:10], *[np.nan] * 10, *-at[20:]])
        np.testing.assert_array_equal(column(result, "all"), at)
        assert [row["fips"] for row in records(result) if row["word"]] == [ids_for(30)[3]]


@pytest.mark.parametrize("editing", [False, True])
def test_replacing_another_crops_fields_warns_once(stored, editing):
    def crop(subject):
        return [NewField(name, np.arange(30.0), subject=subject) for name in ("my_yld_pred", "my_yld_lo")]

    layer, odd = stored(grid()), 'soy: "O\'Brien\\s"'
    deliver(layer, *crop(None))
    if editing:
        layer.startEditing()
    assert not deliver(layer, *crop("corn"))[1].warnings
    assert not deliver(layer, *crop("Corn"))[1].warnings
    copy, log = deliver(layer, *crop(odd), OUTPUT="memory:")
    assert len(log.warnings) == 1 and log.warned(layer.name(), "Corn", odd, 'prefix "my_yld"', "PREFIX")
    through = Log()
    run("writefields", copy, through, TARGET=layer, ID_FIELD="fips")
    assert through.warnings == log.warnings
    assert set(own_fields(layer if editing else reopened(layer)).subjects.values()) == {odd}
    assert not deliver(layer, *crop(odd))[1].warnings
