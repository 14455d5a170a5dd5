"""An output takes nothing else with it: no other layer or sheet, no archive, and nothing that the run reads."""

import shutil
import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import openpyxl
import pytest
from osgeo import gdal, osr
from qgis.core import QgsProcessingException, QgsRectangle, QgsVectorLayer, QgsVectorLayerJoinInfo

from cropgraph.ui.save.sources import tables_in
from support.formats import counties, files_in, on_disk, saved_as
from support.layers import FORECAST, farm, grid, opened, records
from support.running import Log, run, run_in_background
from support.windows import as_on_windows

pytestmark = pytest.mark.usefixtures("either_system")
QUICK = {**FORECAST, "DENOISE_FIELDS": [], "MODEL_TYPE": 1, "TREES": 5}
DENOISE = {"FIELDS": ["evi"], "MU": 1}


@contextmanager
def refused(folder, cause):
    """With no file in `folder` changed."""

    def held():
        return {name: data for name, data in files_in(folder).items() if not name.name.endswith(("-wal", "-shm"))}

    before = held()
    with pytest.raises(QgsProcessingException, match=cause):
        yield
    assert held() == before


def cancelling_at(share):
    log = Log()
    log.progressChanged.connect(lambda done: done >= share and log.cancel())
    return log


def raster(path, **options):
    """Over the counties."""
    image = gdal.GetDriverByName("MEM").Create("", 8, 8, 1, gdal.GDT_Float32)
    image.SetGeoTransform((-94, 0.25, 0, 43, 0, -0.25))
    image.SetSpatialRef(osr.SpatialReference(osr.SRS_WKT_WGS84_LAT_LONG))
    image.GetRasterBand(1).Fill(0.5)
    path.parent.mkdir(exist_ok=True)
    gdal.Translate(str(path), image, **options)
    return str(path)


@pytest.mark.parametrize("name", ["farm", "2 My-farm.old", "values"])
@pytest.mark.parametrize("ending", ["gpkg", "sqlite", "gdb", "xlsx", "ods"])
def test_a_plain_output_replaces_only_the_layer_of_its_name(tmp_path, project, ending, name):
    theirs = saved_as(tmp_path, ending, table="soil")
    path = theirs.rename(theirs.with_name(f"{name}.{ending}"))
    before = on_disk(path, "soil")
    project.addMapLayer(opened(f"{path}|layername=soil"))
    for count in (50, 10):
        assert len(records(run("denoise", counties(count), **DENOISE, OUTPUT=path)["OUTPUT"])) == count
    assert len(tables_in(path)) == 2 and on_disk(path, "soil") == before


@pytest.mark.parametrize("spatialite", ["YES", "NO"])
def test_a_table_without_outlines_is_replaced_in_sqlite_and_plain_tables_stay(tmp_path, spatialite):
    path = saved_as(tmp_path, "sqlite", table="soil", datasetCreationOptions=[f"SPATIALITE={spatialite}"])
    with closing(sqlite3.connect(path)) as database:
        database.executescript("CREATE TABLE notes (text); INSERT INTO notes VALUES ('mine')")
        for _ in range(2):
            written = run("estimatenoise", counties(), FIELDS=["evi"], OUTPUT=path, CLIQUES=f"{path}|layername=c")
        assert len(records(written["OUTPUT"])) == 1 and records(written["CLIQUES"])
        assert database.execute("SELECT * FROM notes").fetchall() == [("mine",)]


def test_a_table_of_the_spatialite_provider_is_replaced(tmp_path):
    path = saved_as(tmp_path, "sqlite", datasetCreationOptions=["SPATIALITE=YES"])
    for count in (50, 10):
        output = f"spatialite://dbname='{path}' table=\"smooth\" (geom)"
        assert len(records(run("denoise", counties(count), **DENOISE, OUTPUT=output)["OUTPUT"])) == count
    assert len(on_disk(path, "counties")) == 30
    shutil.copy(path, tmp_path / "copy.sqlite")
    as_asked = f"dbname='{tmp_path / 'copy.sqlite'}' table=\"smooth\" (geom)"
    assert sum(row.hasGeometry() for row in QgsVectorLayer(as_asked, "", "spatialite").getFeatures()) == 10


def test_a_users_fid_and_geom_fields_survive_in_a_named_table(tmp_path):
    layer = counties(fid=[7] * 30, geom=["x"] * 30)
    written = run("denoise", layer, **DENOISE, OUTPUT=f"{tmp_path}/a.gpkg|layername=t")["OUTPUT"]
    assert {(row["fid"], row["geom"]) for row in records(written)} == {(7, "x")}


def test_a_raster_of_the_outputs_name_is_kept(tmp_path):
    path = raster(tmp_path / "farm.gpkg")
    with refused(tmp_path, "farm"):
        run("denoise", grid(), **DENOISE, OUTPUT=path)


def test_a_geopackage_that_was_cut_short_is_left_for_rescue(tmp_path):
    path = saved_as(tmp_path, "gpkg", table="soil")
    path.write_bytes(path.read_bytes()[:-8192])
    with refused(path.parent, "malformed"):
        run("denoise", grid(), **DENOISE, OUTPUT=path)


def test_a_file_output_replaces_no_database(tmp_path):
    path = saved_as(tmp_path, "gpkg")
    with refused(path.parent, "with all its tables"):
        run("denoise", grid(), **DENOISE, REPORT=path)


def test_a_kml_of_several_folders_is_not_replaced_by_one(tmp_path):
    saved_as(tmp_path, "gpkg", table="soil")
    path = tmp_path / "kml" / "farm.kml"
    path.parent.mkdir()
    gdal.VectorTranslate(str(path), str(saved_as(tmp_path, "gpkg", accessMode="update")))
    with refused(path.parent, 'would lose "soil"'):
        run("denoise", counties(), **DENOISE, OUTPUT=path)


def test_a_csv_leaves_the_crs_of_a_shapefile_of_its_name(tmp_path):
    path = saved_as(tmp_path, "shp")
    run("denoise", path, **DENOISE, OUTPUT=path.with_suffix(".csv"))
    assert opened(path).crs().authid() == "EPSG:4326"


def test_the_workbook_does_not_replace_a_users_only_sheet(tmp_path):
    path = saved_as(tmp_path, "xlsx", table="soil")
    with refused(path.parent, 'would lose "soil"'):
        run("forecast", farm(), **QUICK, WORKBOOK=path)


@pytest.mark.parametrize("output", [{"DRIVERS": "{}"}, {"DRIVERS": "{}|layername=drivers"}, {"WORKBOOK": "{}"}])
def test_a_workbooks_formulas_stay(tmp_path, output):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append([100, "=A1*4.5"])
    book.save(path)
    with refused(tmp_path, "would lose its formulas"):
        run("forecast", farm(), **QUICK, **{name: uri.format(path) for name, uri in output.items()})


def test_the_workbook_replaces_an_earlier_one_but_not_a_sheet_that_was_added_to_it(tmp_path):
    path = tmp_path / "book.xlsx"
    run("forecast", farm(), **QUICK, WORKBOOK=path, BY_MONTH=True)
    run("forecast", farm(), **QUICK, WORKBOOK=path)
    book = openpyxl.load_workbook(path)
    book.create_sheet("mine").append(["acres", 100])
    book.save(path)
    with refused(tmp_path, 'would lose "mine"'):
        run("forecast", farm(), **QUICK, WORKBOOK=path)


@pytest.mark.parametrize("output", [{"TOTALS": "{}"}, {"TOTALS": "{}|layername=totals"}, {"MODEL": "{}"}])
def test_no_output_goes_into_an_archive(tmp_path, output):
    path = tmp_path / "issues.gpkg"
    run("forecast", farm(), **QUICK, ARCHIVE=path)
    with refused(tmp_path, "is an archive"):
        run("forecast", farm(), **QUICK, **{name: uri.format(path) for name, uri in output.items()})


def vrt_over(path, table="counties"):
    source = f'<SrcDataSource relativeToVRT="1">{path.name}</SrcDataSource><SrcLayer>{table}</SrcLayer>'
    vrt = path.with_name(f"over_{path.stem}.vrt")
    vrt.write_text(f'<OGRVRTDataSource><OGRVRTLayer name="view">{source}</OGRVRTLayer></OGRVRTDataSource>')
    return vrt


@pytest.mark.parametrize("ending", ["gpkg", "shp", "gdb"])
@pytest.mark.parametrize("through", ["join", "vrt", "vrt of a vrt", "virtual layer", "query by name"])
def test_no_output_replaces_what_the_input_draws_on(tmp_path, project, through, ending):
    path = saved_as(tmp_path, ending)
    behind = project.addMapLayer(QgsVectorLayer(str(path), "behind"))
    if through == "join":
        layer, join = project.addMapLayer(counties()), QgsVectorLayerJoinInfo()
        join.setJoinLayer(behind)
        join.setJoinFieldName("fips")
        join.setTargetFieldName("fips")
        layer.addJoin(join)
    elif "vrt" in through:
        layer = opened(vrt_over(path) if through == "vrt" else vrt_over(vrt_over(path), "view"))
    else:
        query = f"?layer=ogr:{path}:t" if through == "virtual layer" else "?query=SELECT * FROM behind"
        layer = QgsVectorLayer(query, "view", "virtual")
    with refused(path.parent, "would replace"):
        run("denoise", layer, **DENOISE, OUTPUT=path)
    beside = path.with_stem("smooth") if ending == "shp" else f"{path}|layername=smooth"
    for _ in range(2):
        assert len(records(run("denoise", layer, **DENOISE, OUTPUT=beside)["OUTPUT"])) == 30


def test_no_output_replaces_a_table_that_the_inputs_query_names(tmp_path):
    saved_as(tmp_path, "gpkg", table="soil")
    path = saved_as(tmp_path, "gpkg", accessMode="update")
    layer = opened(f"{path}|subset=SELECT counties.* FROM counties JOIN soil USING (fips)")
    for table in ("soil", "counties"):
        with refused(path.parent, "would replace"):
            run("denoise", layer, **DENOISE, OUTPUT=f"{path}|layername={table}")


def test_no_output_replaces_the_zip_that_the_input_is_in(tmp_path):
    path = shutil.make_archive(tmp_path / "all", "zip", saved_as(tmp_path, "shp").parent)
    with refused(tmp_path, "would replace"):
        run("denoise", f"/vsizip/{path}/counties.shp", **DENOISE, REPORT=path)


@pytest.mark.parametrize("given", ["RASTERS", "FOLDER", "MASK", "YEARLY_MASKS"])
def test_no_output_replaces_a_rasters_sidecar(tmp_path, given):
    path = raster(tmp_path / "in" / "ndvi_2021-07-01.bil", format="EHdr")
    inputs = {"RASTERS": raster(tmp_path / "evi_2021-07-01.tif"), given: tmp_path / "in" if given == "FOLDER" else path}
    with refused(tmp_path, "would replace"):
        run("importrasters", counties(), ID_FIELD="fips", **inputs, OUTPUT=path.replace(".bil", ".shp"))


@pytest.mark.parametrize("given", ["file", "subdataset", "vrt", "vrt in a folder"])
def test_no_output_replaces_a_raster(tmp_path, given):
    path = raster(tmp_path / "ndvi_2021-07-01.nc")
    vrt = tmp_path / "in" / "ndvi_2021-07-01.vrt"
    vrt.parent.mkdir()
    gdal.BuildVRT(str(vrt), [path])
    rasters = {"file": path, "subdataset": f'NETCDF:"{path}":Band1', "vrt": str(vrt), "vrt in a folder": vrt.parent}
    with refused(tmp_path, "would replace"):
        run("importrasters", counties(), ID_FIELD="fips", RASTERS=rasters[given], VALUES=path)


def test_outputs_may_go_among_the_rasters_and_beside_the_mask(tmp_path):
    raster(tmp_path / "ndvi_2021-07-01.tif")
    mask = raster(tmp_path / "farm.gpkg", creationOptions=["RASTER_TABLE=crops"])
    for _ in range(2):
        outputs = {"OUTPUT": mask, "VALUES": tmp_path / "values.csv"}
        written = run("importrasters", counties(), ID_FIELD="fips", FOLDER=tmp_path, MASK=mask, **outputs)
    assert {row["ndvi_jul_2021"] for row in records(written["OUTPUT"])} == {0.5}
    assert gdal.Open(mask).ReadAsArray().mean() == 0.5


def test_no_output_replaces_observations_or_the_model(tmp_path):
    model, rows = tmp_path / "model.json", tmp_path / "rain.csv"
    run("forecast", farm(), **QUICK, MODEL=model)
    rows.write_text("id,series,date,value\n19001,rain,2017-07-01,5\n")
    gdal.VectorTranslate(str(rows.with_suffix(".gpkg")), str(rows))
    for path in (rows, rows.with_suffix(".gpkg")):
        with refused(tmp_path, "would replace"):
            run("forecast", farm(), **QUICK, OBSERVATIONS=[str(path)], TOTALS=path)
    with refused(tmp_path, "would replace"):
        run("predictyield", farm(), MODEL=model, REPORT=model)


@pytest.mark.parametrize(("driver", "ending"), [("GPKG", "gpkg"), ("OpenFileGDB", "gdb")])
def test_no_output_replaces_a_later_table_of_observations(tmp_path, driver, ending):
    rows, path = tmp_path / "rain.csv", tmp_path / f"weather.{ending}"
    rows.write_text("id,series,date,value\n19001,rain,2017-07-01,5\n")
    for table, mode in (("rain", None), ("heat", "update")):
        gdal.VectorTranslate(str(path), str(rows), format=driver, layerName=table, accessMode=mode)
    with refused(tmp_path, "would replace"):
        run("forecast", farm(), **QUICK, OBSERVATIONS=[str(path)], TOTALS=f"{path}|layername=heat")


@pytest.mark.parametrize("in_project", [False, True])
def test_an_open_spatial_index_neither_stops_an_output_nor_outlives_it(tmp_path, project, in_project):
    path, everywhere = tmp_path / "out.shp", QgsRectangle(-180, -90, -93.1, 90)
    shown = opened(run("denoise", counties(10), **DENOISE, OUTPUT=path)["OUTPUT"])
    if in_project:
        project.addMapLayer(shown)
    shown.dataProvider().createSpatialIndex()
    list(shown.getFeatures(QgsRectangle(-94, 41, -93.9, 41.1)))
    run("denoise", counties(50), **DENOISE, OUTPUT=path)
    shown.reload()
    assert len(list(shown.getFeatures(everywhere))) == len(list(counties(50).getFeatures(everywhere))) > 10
    assert not (in_project and path.with_suffix(".qix").exists())


@pytest.mark.parametrize("ending", ["shp", "geojson", "gdb"])
def test_a_background_task_writes_back_into_a_path(tmp_path, ending):
    path = saved_as(tmp_path, ending)
    assert run_in_background("denoise", DENOISE | {"INPUT": str(path), "WRITE_BACK": True})[0]
    assert all(row["evi_dn"] for row in on_disk(path).values())


def test_the_stand_in_for_windows_sees_what_qgis_holds_open(tmp_path):
    path = saved_as(tmp_path, "shp")
    layer = opened(path)
    with as_on_windows():
        for action in (path.unlink, lambda: path.parent.rename(tmp_path / "moved")):
            with pytest.raises(PermissionError):
                action()
    assert layer.isValid()


@pytest.fixture(params=["postgis", "gpkg", "shp"])
def off_disk(request, tmp_path):
    """An output that is no file on disk, a way to count its rows, and one to list what is beside it."""
    if request.param == "postgis":
        server, name = request.getfixturevalue("postgis"), tmp_path.name.replace("_", " ")
        return (
            "postgres://" + server.uri(name).replace("key='key'", ""),
            lambda: int(server.sql(f'SELECT count(*) FROM "{name}"')),
            lambda: server.sql("SELECT tablename FROM pg_tables ORDER BY 1"),
        )
    path = f"/vsimem/{tmp_path.name}/out.{request.param}"
    return path, lambda: len(records(path)), lambda: sorted(gdal.ReadDir(f"/vsimem/{tmp_path.name}"))


def test_failing_work_costs_an_output_off_the_disk_no_row(off_disk, project):
    output, rows, beside = off_disk
    run("denoise", counties(50), **DENOISE, OUTPUT=output)
    before, layer, log = beside(), farm(), Log()
    with pytest.raises(QgsProcessingException, match="Nothing was changed"):
        run("forecast", layer, cancelling_at(85), **QUICK, GRAPH_OUTPUT=output)
    assert (rows(), beside()) == (50, before)
    log.progressChanged.connect(lambda done: done > 50 and layer.dataProvider().deleteFeatures([1]))
    with pytest.raises(QgsProcessingException, match="changed during the run"):
        run("forecast", layer, log, **QUICK, GRAPH_OUTPUT=output, WRITE_BACK=True)
    assert (rows(), beside()) == (50, before)
    run("denoise", counties(10), load=True, **DENOISE, OUTPUT=output)
    (loaded,) = project.mapLayers().values()
    assert (rows(), beside(), len(records(loaded))) == (10, before, 10)
    assert run_in_background("denoise", DENOISE | {"INPUT": counties(20, more=np.arange(20.0)), "OUTPUT": output})[0]
    assert (rows(), len(records(loaded))) == (20, 20) and "more" in loaded.fields().names()


def test_a_postgis_table_that_the_run_reads_or_a_view_needs_is_kept(postgis):
    layer = postgis.stored(counties())
    output = "postgres://" + postgis.uri(layer.name())
    with pytest.raises(QgsProcessingException, match="would replace"):
        run("estimatenoise", layer, FIELDS=["evi"], CLIQUES=output)
    postgis.sql(f"CREATE VIEW {layer.name()}_view AS SELECT * FROM {layer.name()}")
    with pytest.raises(QgsProcessingException, match=r"(?s)as they were.*depend"):
        run("denoise", counties(10), **DENOISE, OUTPUT=output)
    assert len(records(layer)) == 30 and not postgis.sql("SELECT * FROM pg_tables WHERE tablename LIKE 'cropgraph%'")
