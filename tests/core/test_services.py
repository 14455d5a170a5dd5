"""Downloads, from the stand-in on loopback."""

import datetime
import itertools
import os
import time

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal

from cropgraph.core import Cancelled, InputError, Progress
from cropgraph.core.sources.services import catalogue, client
from cropgraph.core.sources.services.client import Client
from cropgraph.core.sources.services.clipping import save_clip
from cropgraph.core.sources.services.imagery import SeasonRange, get_observations, periods_of
from cropgraph.core.sources.services.probing import probe
from cropgraph.core.sources.services.states import states_named
from cropgraph.core.sources.services.us_yields import get_yields
from support import services as world
from support.rasters import reprojected
from support.services import COUNTIES, IDS, KEY, LAST_HARVEST

SUMMER = SeasonRange(2021, 2021, 6, 7)
FPAR, RAIN = catalogue.DATASETS[:2]
TODAY = datetime.date.today()


class Heard:
    def __init__(self, callback=lambda done: True):
        self.infos, self.warnings = [], []
        self.progress = Progress(callback, self.infos.append, self.warnings.append)


def observed(folder, datasets=(FPAR, RAIN), seasons=SUMMER, heard=None, shapes=COUNTIES, crs="EPSG:4326"):
    ids = IDS[: len(shapes)]
    return get_observations(Client(), datasets, seasons, ids, shapes, crs, folder, (heard or Heard()).progress)


def yields(folder, heard=None, states=("IA", "IL"), crop="corn", key=KEY):
    chosen = states_named(states), catalogue.crop_named(crop)
    return get_yields(Client(), *chosen, LAST_HARVEST - 3, key, folder, (heard or Heard()).progress)


def check_summer(values):
    fpar, rain = (values[values.series == name] for name in ("fpar", "rain"))
    assert len(fpar) == 6 * 24 and len(rain) == 2 * 24
    assert_allclose(fpar.value, [world.fpar(row.date)[IDS.index(row.id)] for row in fpar.itertuples()], atol=1e-6)
    assert_allclose(rain.value, 60 + rain.date.dt.month)


def once_each(fault):
    """The fault, the first time that a request is made."""
    seen = set()

    def chosen(request):
        asked = request.path, str(request.query), request.headers["Range"]
        is_new = asked not in seen
        seen.add(asked)
        return fault if is_new else None

    return chosen


def test_every_series_comes_in_its_unit_with_its_days_and_its_source(services, tmp_path):
    heard = Heard()
    values = observed(tmp_path, catalogue.DATASETS, heard=heard)
    check_summer(values)
    july = values[values.end == "2021-07-31"].groupby("series").first()
    assert july.date.dt.day.to_dict() == {"fpar": 21, "rain": 1, "et0": 1, "tmax": 1, "tmin": 1}
    assert_allclose(july.value[["et0", "tmax", "tmin"]], [127, 27, 17], atol=1e-4)
    assert july.valid["fpar"] == pytest.approx(6 / 7)
    assert july.source["fpar"] == "JRC ASAP" and july.source["tmin"] == "FAO AgERA5"
    assert heard.infos[0].startswith("To fetch: 15 files, likely about") and not heard.warnings


@pytest.mark.parametrize(
    "options",
    [
        ["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=32", "COMPRESS=DEFLATE", "PREDICTOR=3"],
        ["TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=16", "BIGTIFF=YES", "ENDIANNESS=BIG"],
        ["BLOCKYSIZE=7", "COMPRESS=LZW", "ENDIANNESS=BIG"],
        ["TILED=YES", "COMPRESS=PACKBITS"],
        ["BLOCKSIZE=64"],
    ],
)
def test_a_clip_is_that_of_the_whole_file_whichever_reply_is_cut_short(services, tmp_path, options):
    values = np.random.default_rng(0).random((180, 360), dtype="float32")
    image = gdal.GetDriverByName("MEM").Create("", 360, 180, 1, gdal.GDT_Float32)
    image.SetGeoTransform((-180, 1, 0, 90, 0, -1))
    image.GetRasterBand(1).WriteArray(values)
    driver = "COG" if options == ["BLOCKSIZE=64"] else "GTiff"
    gdal.GetDriverByName(driver).CreateCopy(str(tmp_path / "whole.tif"), image, options=options)
    if driver == "GTiff":
        # This moves the directory to the end of the file.
        gdal.Open(str(tmp_path / "whole.tif"), gdal.GA_Update).SetMetadataItem("note", "long " * 900)
    check_clips(services, tmp_path, shapely.box(-100, -10, 20, 50), values[40:100, 80:200])


def test_a_cut_in_a_long_index_of_tiles_leaves_no_gap(services, tmp_path):
    values = np.random.default_rng(0).random((64, 3_000), dtype="float32")
    options = ["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16", "COMPRESS=DEFLATE"]
    world.globe(tmp_path / "whole.tif", 16, 75, values, -9999, options=options)
    check_clips(services, tmp_path, shapely.box(-94, 39, -92, 43), values[:, :32])


def check_clips(services, folder, footprint, expected):
    """Clips whole.tif with no fault, and then with each reply in turn cut short."""
    whole = (folder / "whole.tif").read_bytes()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(services, "answer", lambda request: (200, whole))
        for turn in itertools.count():
            services.reset()
            services.fault = lambda request, turn=turn: "unsized cut" if len(services.requests) == turn else None
            save_clip(Client(), "https://host.invalid/a.tif", RAIN, footprint, folder / "clip.tif", None)
            assert_array_equal(gdal.Open(str(folder / "clip.tif")).ReadAsArray(), expected)
            if turn > len(services.requests):
                break


def test_regions_far_apart_and_across_180_take_only_their_own_tiles(services, tmp_path):
    values = np.random.default_rng(0).random((180, 360), dtype="float32")
    options = ["TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=32"]
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "world.tif"), 360, 180, 1, gdal.GDT_Float32, options)
    image.SetGeoTransform((-180, 1, 0, 90, 0, -1))
    image.GetRasterBand(1).WriteArray(values)
    del image
    services.fault = lambda request: (tmp_path / "world.tif").read_bytes()
    shapes = np.array([shapely.box(179, -17, 181, -16), shapely.box(10, 50, 11, 51), None])
    found = observed(tmp_path, [RAIN], SeasonRange(2021, 2021, 6, 6), shapes=shapes)
    assert_allclose(found.value, [values[106, [0, -1]].mean(), values[39, 190], np.nan], rtol=1e-5)
    assert services.bytes_sent < values.nbytes / 3


def test_a_projected_layer_gets_the_same_and_a_selection_of_it_fetches_nothing(services, tmp_path):
    shapes = reprojected(shapely.buffer(COUNTIES, -0.05), "EPSG:4326", "EPSG:5070")
    check_summer(observed(tmp_path, shapes=shapes, crs="EPSG:5070"))
    services.reset()
    assert len(observed(tmp_path, shapes=shapes[:2], crs="EPSG:5070")) == 16 and not services.requests
    check_summer(observed(tmp_path))
    assert len(services.asked()) == 9


def test_regions_with_no_place_on_the_earth_are_refused_before_any_request(services, tmp_path):
    with pytest.raises(InputError, match="no CRS"):
        observed(tmp_path, crs="")
    with pytest.raises(InputError, match="No region has a polygon"):
        observed(tmp_path, shapes=np.array([None]))
    with pytest.raises(InputError, match="FPAR begins in 2000"):
        observed(tmp_path, seasons=SeasonRange(1950, 1960, 1, 12))
    assert not services.requests


def test_a_season_across_new_year_belongs_to_its_harvest():
    months = SeasonRange(2000, 2001, 11, 2).months()
    assert [f"{month:%y-%m}" for month in months[:5]] == ["99-11", "99-12", "00-01", "00-02", "00-11"]
    assert periods_of(RAIN, months)[3] == (datetime.date(2000, 2, 1), datetime.date(2000, 2, 29))
    assert periods_of(FPAR, months)[0][0] == datetime.date(2000, 11, 1) and len(periods_of(FPAR, months)) == 12


@pytest.mark.parametrize("fault", [503, 429, "cut", "unsized cut", "hang up"])
def test_a_passing_fault_changes_nothing(services, tmp_path, fault):
    services.fault = once_each(fault)
    heard = Heard()
    check_summer(observed(tmp_path, heard=heard))
    assert not heard.warnings


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (500, "500"),
        (404, "404"),
        ("cut", "cut short"),
        ("whole", "parts of a file"),
        ("page", "web page"),
        ("silent", "timed out"),
        (b"no image", "not a GeoTIFF"),
    ],
)
def test_a_source_that_fails_is_named_and_the_other_is_delivered(services, tmp_path, monkeypatch, fault, cause):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.05 if fault == "silent" else 30)
    services.fault = lambda request: fault if "/fpar/" in request.path else None
    heard = Heard()
    if fault == "silent":
        with pytest.raises(InputError, match=cause):
            observed(tmp_path, [FPAR], heard=heard)
        return
    assert set(observed(tmp_path, heard=heard).series) == {"rain"} and not list(tmp_path.glob("*/fpar/*"))
    (warning,) = heard.warnings
    assert all(words in warning for words in (cause, "ec.europa.eu/data/indicators_fpar", "6 of the 6", "AppEEARS"))


def test_fpar_is_never_given_without_its_mask(services, tmp_path):
    services.fault = lambda request: 404 if "mask" in request.path else None
    with pytest.raises(InputError, match=r"cropland mask.*asap_mask_crop"):
        observed(tmp_path, [FPAR])
    assert not services.asked("/fpar/")


def test_a_host_that_is_down_is_given_up_and_its_twin_serves(services, tmp_path):
    services.fault = lambda request: 503 if "googleapis" in request.path else None
    heard = Heard()
    assert len(observed(tmp_path, [RAIN], SeasonRange(2020, 2021, 1, 12), heard)) == 24 * 24 and not heard.warnings
    assert len(services.asked("googleapis")) <= 8


def test_a_file_that_is_replaced_or_damaged_on_the_way_is_not_kept(services, tmp_path):
    stages = itertools.cycle(["C1", "CF"])

    def replace_it(request):
        services.stage = next(stages) if request.headers["Range"] == "bytes=0-1" else services.stage

    def damage_it(request):
        whole = services.files[request.path, "CF"]
        return whole[:-200] + bytes(200) if "/fpar/" in request.path else None

    observed(tmp_path / "first", [FPAR])
    for fault, cause in ((replace_it, "was replaced"), (damage_it, "garbled")):
        services.reset()
        services.fault = fault
        with pytest.raises(InputError, match=cause):
            get_observations(Client(connections=1), [FPAR], SUMMER, IDS, COUNTIES, "EPSG:4326", tmp_path, Progress())
        assert not list(tmp_path.glob("*/fpar/*"))


def test_a_date_that_is_not_out_yet_is_no_error(services, tmp_path):
    services.last_day = TODAY - datetime.timedelta(25)
    start = TODAY - datetime.timedelta(70)
    heard = Heard()
    values = observed(tmp_path, [FPAR], SeasonRange(TODAY.year, TODAY.year, start.month, TODAY.month), heard)
    assert 0 <= (services.last_day - values.date.max().date()).days < 11
    assert not heard.warnings and any("not out yet" in info for info in heard.infos)


def test_only_what_may_be_revised_is_fetched_again_and_its_old_copy_serves_meanwhile(services, tmp_path):
    observed(tmp_path, seasons=SeasonRange(2021, 2021, 6, 6))
    services.stage = "C3"
    observed(tmp_path)
    services.reset()
    observed(tmp_path)
    assert not services.requests
    for path in tmp_path.rglob("*.tif"):
        os.utime(path, (0, time.time() - 86_400))
    services.fault = lambda request: 500
    heard = Heard()
    check_summer(observed(tmp_path, heard=heard))
    assert "3 of the 6" in heard.warnings[0]
    services.reset()
    observed(tmp_path)
    assert services.asked() == {f"fpar_202107{day}1.tif" for day in "012"}


def test_a_stopped_run_goes_on_where_it_was_with_four_connections(services, tmp_path):
    services.delay = 0.03
    with pytest.raises(Cancelled):
        observed(tmp_path, heard=Heard(lambda done: len(list(tmp_path.glob("*/fpar/*.tif"))) < 2))
    saved = {f"fpar_{path.name[5:15].replace('-', '')}.tif" for path in tmp_path.glob("*/fpar/*.tif")}
    assert services.most_busy == 4 and not services.asked("AGERA5")
    services.reset()
    check_summer(observed(tmp_path))
    assert len(saved) >= 2 and not saved & services.asked()


def test_after_too_many_requests_they_keep_their_distance(services, tmp_path):
    statuses = itertools.chain([429], itertools.repeat(None))
    services.fault = lambda request: next(statuses)
    yields(tmp_path)
    times = [request.time for request in services.requests if request.query]
    assert len(times) == 19 and times[-1] - times[0] > 10 * client.SLOW_PACE_SECONDS


@pytest.mark.parametrize("crop", ["Corn", "soybean", "winter_wheat", "Spring wheat", "cotton", "sorghum"])
def test_each_crop_gives_yields_acres_forecasts_and_ratings(services, tmp_path, crop):
    heard = Heard()
    found = yields(tmp_path, heard, crop=crop)
    order = np.argsort(IDS)
    assert found.labels["GEOID"] == sorted(IDS) and shapely.equals(found.shapes, COUNTIES[order]).all()
    assert_allclose(found.fields[found.latest("yield")], world.yields(LAST_HARVEST - 1)[order])
    assert_allclose(found.fields[found.area_field], world.ACRES[order])
    june = [world.ACRES[state == world.STATE].sum() + 700 for state in world.STATE[order]]
    assert_allclose(found.fields[f"state_acres_{LAST_HARVEST}"], june)
    assert found.latest("yield_forecast_.*") == f"yield_forecast_sep_{LAST_HARVEST}"
    last = found.ratings[found.ratings.end == found.ratings.end.max()].set_index(["id", "series"]).value
    assert last["Iowa"].to_dict() == {"good": world.good(LAST_HARVEST), "poor": 8}
    assert not heard.warnings and len(list(tmp_path.iterdir())) == 3


def test_yields_are_asked_for_anew_and_the_outlines_only_once(services, tmp_path):
    yields(tmp_path)
    services.reset()
    yields(tmp_path)
    assert services.asked() == {"api_GET"} and len(services.requests) == 18


@pytest.mark.parametrize("fault", [500, 413, "unsized cut", "page"])
def test_ratings_that_fail_leave_the_yields_and_are_alone_asked_for_next(services, tmp_path, fault):
    services.fault = lambda request: fault if "CONDITION" in request.query.get("short_desc", "") else None
    heard = Heard()
    found = yields(tmp_path, heard, ["IA"])
    assert found.latest("yield") and found.ratings.empty
    assert "quickstats.nass.usda.gov/api/api_GET" in heard.warnings[0] and "Import table" in heard.warnings[0]
    assert KEY not in str(heard.infos + heard.warnings)
    assert not any(KEY.encode() in path.read_bytes() for path in tmp_path.rglob("*.csv"))
    services.reset()
    assert len(yields(tmp_path, states=["IA"]).ratings) and len(services.requests) == 5


def test_without_the_outlines_the_yields_are_still_saved(services, tmp_path):
    services.fault = lambda request: "unsized cut" if "census" in request.path else None
    with pytest.raises(InputError, match=r"kept as.*census.gov.*not a whole zip.*Import table"):
        yields(tmp_path)
    (table,) = tmp_path.glob("yields*")
    assert set(pd.read_csv(table).state_alpha) == {"IA", "IL"}


def test_a_state_without_the_crop_is_named(services, tmp_path):
    heard = Heard()
    yields(tmp_path, heard, ["iowa", "New York"])
    assert "no county yields of corn" in heard.warnings[0] and "New York" in heard.warnings[0]
    with pytest.raises(InputError, match="no county yields"):
        yields(tmp_path, states=["NY"])


def test_states_are_read_however_they_are_written():
    assert [state.fips for state in states_named(["ia il", "North Dakota", "19", "06"])] == ["06", "19", "17", "38"]
    with pytest.raises(InputError, match='"Ontario" is no US state'):
        states_named(["IA", "Ontario"])


def test_the_probe_says_which_service_has_changed(services):
    found = {said.partition(":")[0]: (is_right, said) for is_right, said in probe(Client(), KEY)}
    assert found["FAO AgERA5, tmax"][1].startswith("FAO AgERA5, tmax: 27 in Iowa")
    # The stand-in has neither Kansas, North Dakota nor Texas.
    wrong = {name.partition(", ")[2] for name, (is_right, _) in found.items() if not is_right}
    assert wrong == {"winter wheat", "spring wheat", "cotton", "sorghum"}
    services.fault = lambda request: 404 if "census" in request.path else None
    assert (False, f"US Census Bureau: {catalogue.routed(catalogue.CENSUS.addresses[0])}") in [
        (is_right, said.partition("GENZ")[0]) for is_right, said in probe(Client(), "")
    ]
