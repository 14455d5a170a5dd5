"""What each format guarantees of a write-back, and of an output."""

import csv
import datetime
import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsField, QgsProcessingContext, QgsProcessingException, QgsVectorLayer

from cropgraph.core.data.result_names import Result
from cropgraph.ui.algorithms.denoise import Denoise
from cropgraph.ui.run.delivering import deliver_table
from cropgraph.ui.save.shortening import short_names
from support.formats import (
    COUNT,
    READ_ONLY,
    WRITABLE,
    counties,
    files_in,
    numbers_in,
    on_disk,
    saved_as,
    write_into,
)
from support.layers import KINDS, column, layer_of, opened, records
from support.running import Log, outputs_of, run
from support.simulated import ids_for

pytestmark = pytest.mark.usefixtures("either_system")
VALUES = np.arange(COUNT) / 7 + 1


def typed(tmp_path, name, content):
    path = tmp_path / "data" / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def refused_at_once(target, cause):
    log = Log()
    with pytest.raises(QgsProcessingException, match=f"Unable to execute algorithm\n.*{cause}"):
        write_into(target, log, result=VALUES)
    return not log.infos


@pytest.mark.parametrize("ending", WRITABLE)
def test_a_second_run_through_a_filter_changes_only_its_own_values(tmp_path, ending, project):
    # More features than are written in one batch.
    path = saved_as(tmp_path, ending, counties(300))
    before = on_disk(path)
    layer = project.addMapLayer(opened(path))
    twin = project.addMapLayer(opened(path))
    values = np.arange(300) / 7 + 1
    words = [f'<a & "b">,\né{at}' for at in range(300)]
    for shown in (layer, twin):
        shown.selectByExpression("evi < 1")
    write_into(layer, source=counties(300, result=values, words=words), result=None, words=None)
    for shown in (layer, twin):
        assert sorted(str(feature["fips"]) for feature in shown.selectedFeatures()) == ids_for(8)
    assert layer.setSubsetString("evi >= 10")
    write_into(layer, source=counties(300, result=-values), result=None)
    expected = np.where(np.arange(300) < 80, values, -values)
    np.testing.assert_allclose(column(twin, "result"), expected)
    project.clear()
    after = on_disk(path)
    np.testing.assert_allclose(numbers_in(after, "result"), expected)
    assert [after[fips].pop("words") for fips in sorted(after)] == words
    assert after == before
    assert not list(path.parent.rglob("*.cropgraph-*"))


@pytest.mark.parametrize("ending", WRITABLE)
def test_every_type_of_field_is_taken(tmp_path, ending):
    path = saved_as(tmp_path, ending)
    values = {"tiny": 1e-9, "huge": -1.5e30, "whole": -2_000_000_000, "day": datetime.date(2019, 7, 1), "code": "007"}
    log = Log()
    write_into(
        path, log, **{name: [value] * (COUNT - 1) + [None] for name, value in values.items()}, gaps=VALUES * np.nan
    )
    first = on_disk(path)["19001"]
    assert [float(first[name]) for name in ("tiny", "huge", "whole")] == pytest.approx([1e-9, -1.5e30, -2e9])
    assert "2019" in str(first["day"]) and first["code"] == "007"
    assert log.warned("gaps", "NULL was stored as 0") if ending == "tab" else not log.warnings
    write_into(path, gaps=VALUES)
    np.testing.assert_allclose(numbers_in(on_disk(path), "gaps"), VALUES)


@pytest.mark.parametrize("ending", READ_ONLY)
def test_a_format_that_takes_no_fields_is_refused_before_the_work(tmp_path, ending):
    path = saved_as(tmp_path, ending)
    layer = opened(path)
    before = files_in(path.parent)
    assert refused_at_once(layer, "Save a copy as a GeoPackage")
    assert files_in(path.parent) == before


def test_a_file_inside_an_archive_is_refused_before_the_work(tmp_path):
    path = saved_as(tmp_path, "geojson")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(path, path.name)
    assert refused_at_once(f"/vsizip/{tmp_path}/all.zip/{path.name}", "read-only")


@pytest.mark.parametrize("ending", ["shp", "geojson", "fgb", "gpkg"])
def test_a_file_in_gdals_memory_is_written(tmp_path, ending):
    path = f"/vsimem/{tmp_path.name}/counties.{ending}"
    gdal.VectorTranslate(path, str(saved_as(tmp_path, "gpkg")))
    write_into(opened(path), result=VALUES)
    np.testing.assert_allclose(column(path, "result"), VALUES)


@pytest.mark.parametrize("ending", ["gdb", "xlsx", "ods", "kml", "kmz", "shp.zip", "sqlite"])
def test_the_other_layers_of_a_file_stay_and_keep_their_own_fields(tmp_path, ending):
    saved_as(tmp_path, "gpkg", counties(result=VALUES), "theirs")
    both = saved_as(tmp_path, "gpkg", accessMode="update")
    path = tmp_path / "both" / f"both.{ending}"
    path.parent.mkdir()
    with gdal.quiet_errors():
        gdal.VectorTranslate(str(path), str(both), format=WRITABLE[ending])
    before = on_disk(path, "theirs")
    for values in (VALUES, -VALUES):
        write_into(f"{path}|layername=counties", result=values)
    np.testing.assert_allclose(numbers_in(on_disk(path, "counties"), "result"), -VALUES)
    with pytest.raises(QgsProcessingException, match="did not make"):
        write_into(f"{path}|layername=theirs", result=-VALUES)
    assert on_disk(path, "theirs") == before


@pytest.mark.parametrize("linked", ["every file", "the main file", "the folder"])
def test_links_stay_links(tmp_path, linked):
    path = saved_as(tmp_path, "csv" if linked == "the main file" else "shp")
    table = path if path.suffix == ".csv" else path.with_suffix(".dbf")
    table.chmod(0o640)
    links = tmp_path / "links"
    if linked == "the folder":
        links.symlink_to(path.parent)
    else:
        links.mkdir()
        for file in path.parent.iterdir() if linked == "every file" else [path]:
            (links / file.name).symlink_to(file)
    write_into(links / path.name, result=VALUES)
    np.testing.assert_allclose(numbers_in(on_disk(path), "result"), VALUES)
    assert (links / path.name).resolve() == path and table.stat().st_mode & 0o777 == 0o640


def test_unsaved_edits_in_another_layer_of_the_file_stop_the_run(tmp_path, project):
    path = saved_as(tmp_path, "fgb")
    twin = project.addMapLayer(opened(path))
    twin.startEditing()
    twin.changeAttributeValue(3, 0, "mine")
    assert refused_at_once(opened(path), "unsaved edits")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ('fips,n\n"19001","(D)"\n19002,07/01/2019', 'fips,n,result\n"19001","(D)",1.5\n19002,07/01/2019,'),
        ("fips;n\r\n19001;0,50;note\r\n\r\n19002\r\n", "fips;n;result\r\n19001;0,50;1.5;note\r\n\r\n19002;;\r\n"),
        ('\ufefffips,n\n19002,"a\n""b"", c"\n19001,é\n', '\ufefffips,n,result\n19002,"a\n""b"", c",\n19001,é,1.5\n'),
        (b"fips\tn\n19001\tDo\xf1a, Ana\n", b"fips\tn\tresult\n19001\tDo\xf1a, Ana\t1.5\n"),
        ("fips\n19001\n", "fips,result\n19001,1.5\n"),
        ("fips, n\n19001, 1\n,\n", "fips, n,result\n19001, 1,1.5\n,,\n"),
    ],
)
def test_a_csv_keeps_every_byte_as_typed(tmp_path, before, after):
    path = typed(tmp_path, "table.csv", before)
    for value in (7.0, 1.5):
        write_into(path, result=[value] + [None] * (COUNT - 1))
    assert path.read_bytes() == (after if isinstance(after, bytes) else after.encode())


def test_a_csvt_gains_the_new_types_and_cells_that_do_not_fit_theirs_stay(tmp_path):
    path = typed(tmp_path, "table.csv", "fips,acres,sown\n19001,(D),07/01/2019\n")
    types = typed(tmp_path, "table.csvt", '"String","Integer","Date"\n')
    write_into(path, result=VALUES, **{"=1+1": ["@SUM(A1)"] * COUNT})
    assert path.read_text() == "fips,acres,sown,result,'=1+1\n19001,(D),07/01/2019,1.0,'@SUM(A1)\n"
    assert types.read_text() == '"String","Integer","Date",Real,String\n'


def test_a_geojson_keeps_every_byte_as_typed(tmp_path):
    text = """\ufeff{"features": [
      {"id": 9, "type": "Feature", "geometry": null, "properties": {"fips": "19002", "sown": "2019/05/01"%s }},
      {"type":"Feature","properties":{"fips":"19001","at":"10:30","n":1.50E0,"q":"\\u00e9}"%s},"id":2,"geometry":null},
      {"note": "no feature"},
      {"id": 5, "type": "Feature", "geometry": null, "properties": %s}
    ], "type": "FeatureCollection"}"""
    path = typed(tmp_path, "typed.geojson", text % ("", "", "null"))
    for first in (7.0, 1.5):
        write_into(path, result=[first, 2.5] + [None] * (COUNT - 2))
    assert path.read_text() == text % (', "result": 2.5', ', "result": 1.5', '{"result": null}')
    assert json.loads(path.read_text("utf-8-sig"))


@pytest.mark.parametrize("zipped", [False, True])
def test_a_kml_with_ids_and_styles_keeps_every_byte(tmp_path, zipped):
    mark = """<Placemark id="c{0}"><styleUrl>#s</styleUrl><ExtendedData><Data name="fips"><value>{0}</value></Data>{1}
    </ExtendedData><Point><coordinates>-94.10,41.{0}</coordinates></Point></Placemark>"""

    def document(*added):
        marks = "".join(mark.format(*pair).replace("\n    ", "") for pair in zip((19002, 19001), added, strict=True))
        other = f"<Folder><name>Other</name>{mark.format(1, '')}{mark.format(2, '')}</Folder>"
        return f"""<kml xmlns="http://www.opengis.net/kml/2.2"><!-- é --><Document><Style id="s"/>{other}
        <Folder><name>Mine</name>{marks}</Folder></Document></kml>"""

    path = typed(tmp_path, "typed.kmz" if zipped else "typed.kml", document("", ""))
    if zipped:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", document("", ""))
            archive.writestr("files/logo.png", "picture")
    for first in (7.0, 1.5):
        write_into(f"{path}|layername=Mine", result=[first, 2.5] + [None] * (COUNT - 2))
    expected = document(*(f'<Data name="result"><value>{value}</value></Data>' for value in (2.5, 1.5)))
    if zipped:
        with zipfile.ZipFile(path) as archive:
            assert [archive.read(name).decode() for name in archive.namelist()] == [expected, "picture"]
    else:
        assert path.read_text() == expected


def test_a_kml_drawn_by_hand_with_no_ids_or_data_is_written(tmp_path):
    marks = [
        f"<Placemark><name>{fips}</name><Point><coordinates>1,1</coordinates></Point></Placemark>"
        for fips in ids_for(2)
    ]
    path = typed(
        tmp_path,
        "drawn.kml",
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}</Document></kml>',
    )
    run("writefields", counties(result=VALUES), TARGET=path, FIELDS=["result"], ID_FIELD="fips", TARGET_ID_FIELD="Name")
    np.testing.assert_allclose(column(path, "result", "Name"), VALUES[:2])


def test_a_shapefile_with_deleted_records_is_written_twice_and_not_packed(tmp_path):
    path = saved_as(tmp_path, "shp")
    with gdal.OpenEx(str(path), gdal.OF_UPDATE | gdal.OF_VECTOR, open_options=["AUTO_REPACK=NO"]) as dataset:
        dataset.GetLayer().DeleteFeature(3)
    outlines = path.read_bytes()
    for values in (-VALUES, VALUES):
        write_into(path, result=values)
    np.testing.assert_allclose(numbers_in(on_disk(path), "result"), np.delete(VALUES, 3))
    assert path.read_bytes() == outlines


@pytest.mark.parametrize("editing", [False, True])
def test_text_that_a_shapefile_cannot_hold_draws_a_warning(tmp_path, editing):
    layer = opened(saved_as(tmp_path, "shp", options=["ENCODING=CP1252"], layer=counties()))
    if editing:
        layer.startEditing()
    log = Log()
    write_into(layer, log, long=["x" * 300] * COUNT, town=["Łódź"] * COUNT, fine=["é" * 254] * COUNT)
    assert log.warned('"long"', "cut short") and log.warned('"town"', "encoding") and not log.warned("fine")
    assert editing or [records(layer)[0][name] for name in ("long", "town", "fine")] == ["x" * 254, "?ód?", "é" * 254]


def test_a_workbook_with_formulas_is_refused_before_the_work(tmp_path):
    path = saved_as(tmp_path, "xlsx")
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(b"<v>0.25</v>", b"<f>1/4</f><v>0.25</v>"))
    assert refused_at_once(path, "would lose its formulas")


@pytest.mark.parametrize("key", ["ogc_fid", "fips"])
def test_a_spatialite_layer_takes_a_second_run(tmp_path, key):
    path = saved_as(tmp_path, "sqlite", options=["GEOMETRY_NAME=geom"], datasetCreationOptions=["SPATIALITE=YES"])
    with gdal.OpenEx(str(path), gdal.OF_UPDATE | gdal.OF_VECTOR) as database:
        kind = "INTEGER" if key == "ogc_fid" else "TEXT"
        other = "fips TEXT" if key == "ogc_fid" else "ogc_fid INTEGER"
        database.ExecuteSQL(f"CREATE TABLE keyed ({key} {kind} PRIMARY KEY, {other})")
        database.ExecuteSQL("SELECT AddGeometryColumn('keyed', 'geom', 4326, 'MULTIPOLYGON', 'XY')")
        database.ExecuteSQL("INSERT INTO keyed (ogc_fid, fips, geom) SELECT rowid, fips, geom FROM counties")
        database.ExecuteSQL("DELETE FROM keyed WHERE ogc_fid = 1")
    for values in (-VALUES, VALUES):
        layer = QgsVectorLayer(f"dbname='{path}' table=\"keyed\" (geom)", "keyed", "spatialite")
        layer.setSubsetString("fips < '19030'")
        renderer = layer.renderer()
        write_into(layer, Result_1=values)
        assert layer.renderer() is renderer
        np.testing.assert_allclose(column(layer, "Result_1"), values[1:-1])
    np.testing.assert_allclose(numbers_in(on_disk(path, "keyed"), "Result_1"), [*VALUES[1:-1], np.nan])


def test_a_geopackage_records_when_it_changed(tmp_path):
    path = saved_as(tmp_path, "gpkg")
    for _ in range(2):
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("UPDATE gpkg_contents SET last_change = '2001-01-01T00:00:00.000Z'")
        write_into(path, result=VALUES)
        with closing(sqlite3.connect(path)) as database:
            (stamp,) = database.execute("SELECT last_change FROM gpkg_contents").fetchone()
        age = datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(stamp)
        assert abs(age.total_seconds()) < 600


def table_at(path, names, *rows):
    log = Log()
    fields = [QgsField(name, KINDS[str]) for name in names]
    with outputs_of(Denoise().create(), {"OUTPUT": str(path)}, QgsProcessingContext(), log) as (job, outputs):
        deliver_table(outputs, "OUTPUT", fields, map(list, rows), job.progress)
    return log


def test_names_and_cells_of_a_csv_are_inert(tmp_path):
    table_at(tmp_path / "table.csv", ["=1+1", "plain"], ["@A1", "-5"], ["-", "+A1"])
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [["'=1+1", "plain"], ["'@A1", "-5"], ["-", "'+A1"]]
    run("denoise", counties(**{"=A1": ["=B1"] * COUNT}), FIELDS=["evi"], MU=1, OUTPUT=tmp_path / "copy.csv")
    assert records(tmp_path / "copy.csv")[0]["'=A1"] == "'=B1"


def test_a_table_of_the_users_text_keeps_its_columns_apart_in_a_dbf(tmp_path):
    names = ["Value", "value", "", "County ANSI code", "County ANSI name", "产量预测结果"]
    log = table_at(tmp_path / "table.shp", names, [*"abcde", "x" * 300])
    assert list(records(tmp_path / "table.dbf")[0].values()) == [*"abcde", "x" * 254]
    assert log.warned("cut short")


@pytest.mark.parametrize("ending", ["shp", "csv", "fgb", "gpkg"])
def test_an_output_takes_a_second_run(tmp_path, ending):
    path = tmp_path / f"out.{ending}"
    run("denoise", counties(), FIELDS=["evi"], MU=1, OUTPUT=path)
    write_into(path, evi_dn=VALUES)
    np.testing.assert_allclose(column(path, "evi_dn"), VALUES)


def test_a_forecasts_fields_keep_their_endings_in_a_shapefile(tmp_path):
    prefixes = ["soybean", "soybeans", "soybean2", "winter_wheat", "winter_barley", "yld"]
    short = short_names([f"{prefix}_{result.value}" for prefix in prefixes for result in Result], [], 10, {})
    assert len(set(short.values())) == len(short) and max(map(len, short.values())) == 10
    assert all(name.rpartition("_")[2] == stored.rpartition("_")[2] for name, stored in short.items())
    wanted = ["soybean_pred", "soybean_trend", "soybean2_pred", "winter_wheat_pred", "yld_driver"]
    assert [short[name] for name in wanted] == ["soybe_pred", "soyb_trend", "soyb2_pred", "wwhea_pred", "yld_driver"]
    path = saved_as(tmp_path, "shp", layer_of([None] * COUNT, {"fips": ids_for(COUNT)}))
    for name in ("soybean_pred", "soybeans_pred", "soybean_pred"):
        write_into(path, **{name: VALUES * len(name)})
    np.testing.assert_allclose(column(path, "soybe_pred"), VALUES * 12)
    np.testing.assert_allclose(column(path, "soybs_pred"), VALUES * 13)


@pytest.mark.parametrize("output", ["{}/t.sqlite", "{}/t.SHP", "ogr:dbname='{}/t.gpkg' table=\"a b\" (geom)"])
def test_a_sound_output_is_not_taken_for_a_broken_one(tmp_path, output):
    output = output.format(tmp_path)
    assert opened(run("denoise", counties(), FIELDS=["evi"], MU=1, OUTPUT=output)["OUTPUT"]).featureCount() == COUNT
    assert run("estimatenoise", counties(), FIELDS=["evi"], OUTPUT=output)["OUTPUT"]
