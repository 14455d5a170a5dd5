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
from cropgraph.core.sources.services.clipping import Clip
from cropgraph.core.sources.services.observing import get_observations
from cropgraph.core.sources.services.probing import probe
from cropgraph.core.sources.services.provenance import credited_frame
from cropgraph.core.sources.services.seasons import SeasonRange
from cropgraph.core.sources.services.states import states_named
from cropgraph.core.sources.services.us_yields import get_yields
from cropgraph.core.sources.services.weather import reference_evaporation
from support import services as world
from support.rasters import reprojected
from support.services import COUNTIES, IDS, KEY, LAST_HARVEST

SUMMER = SeasonRange(2021, 2021, 6, 7)
FPAR, RAIN = "fpar", "rain"
# Just the weather's cell at 42° N, 93.75° W.
CELL = np.array([shapely.box(-94, 41.9, -93.6, 42.1)])
TODAY = datetime.date.today()


class Heard:
    def __init__(self, callback=lambda done: True):
        self.infos, self.warnings = [], []
        self.progress = Progress(callback, self.infos.append, self.warnings.append)


def observed(folder, series=(FPAR, RAIN), seasons=SUMMER, heard=None, shapes=COUNTIES, crs="EPSG:4326"):
    ids = IDS[: len(shapes)]
    progress = (heard or Heard()).progress
    return credited_frame(get_observations(Client(), series, seasons, ids, shapes, crs, folder, progress))


def age(folder):
    for path in folder.rglob("*.*"):
        os.utime(path, (0, time.time() - 86_400))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def days_of(reply, code="PRECTOTCORR"):
    return reply["properties"]["parameter"][code]


def yields(folder, heard=None, states=("IA", "IL"), crop="corn", first_year=LAST_HARVEST - 3):
    chosen = states_named(states), catalogue.crop_named(crop)
    return get_yields(Client(), *chosen, first_year, KEY, folder, (heard or Heard()).progress)


def check_summer(values):
    fpar, rain = (values[values.series == name] for name in ("fpar", "rain"))
    assert len(fpar) == 6 * 24 and len(rain) == 6 * 24
    assert_allclose(fpar.value, [world.fpar(row.date)[IDS.index(row.id)] for row in fpar.itertuples()], atol=1e-6)
    # The simulated rain is linear in the place, so a region's is near that of its centre.
    centres = dict(zip(IDS, shapely.get_coordinates(shapely.centroid(COUNTIES)), strict=True))
    expected = [world.weather(*centres[row.id], pd.date_range(row.date, row.end))[0].sum() for row in rain.itertuples()]
    assert_allclose(rain.value, expected, atol=0.3)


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
    values = observed(tmp_path, catalogue.SERIES, heard=heard)
    check_summer(values)
    july = values[values.end == "2021-07-31"].groupby("series").first()
    assert july.date.dt.day.to_dict() == dict.fromkeys(catalogue.SERIES, 21)
    assert july.valid["fpar"] == pytest.approx(6 / 7)
    assert july.source["fpar"] == "JRC ASAP" and july.source["heat"] == "NASA POWER"
    assert heard.infos[0].startswith("To fetch: 6 of 6 images, likely about") and not heard.warnings
    places = [(request.query["longitude"], request.query["latitude"]) for request in services.requests if request.query]
    assert len(set(places)) == len(places) == 5 * 5


def test_a_region_is_the_mean_of_its_cells_days_by_area(services, tmp_path):
    """A quarter of its width lies in the western cells, and its height is shared by two rows."""
    shapes = np.array([shapely.box(-93.5375, 59.9, -93.1375, 60.6)])
    values = observed(tmp_path, catalogue.WEATHER_SERIES, SeasonRange(2020, 2020, 2, 2), shapes=shapes)
    last = values[values.date == "2020-02-21"].set_index("series")
    days = pd.date_range("2020-02-21", "2020-02-29")
    weights, cells = [], []
    for (longitude, width), latitude in itertools.product([(-93.75, 1), (-93.125, 3)], [60, 60.5]):
        rain, tmax, tmin = world.weather(longitude, latitude, days)
        et0 = reference_evaporation(tmax, tmin, latitude, np.arange(52, 61))
        cells.append([rain.sum(), tmax.mean(), tmin.mean(), et0.sum(), (tmax - 30)[tmax > 30].sum()])
        weights.append(width * np.cos(np.radians(latitude)))
    assert_allclose(last.value[["rain", "tmax", "tmin", "et0", "heat"]], np.average(cells, 0, weights), rtol=1e-9)
    assert (last.end == "2020-02-29").all() and (last.valid == 1).all()


def test_evaporation_agrees_with_the_worked_examples_of_fao_56():
    # Example 20, Lyon in July, and the radiation of example 8, at 20° S on 3 September.
    assert reference_evaporation(26.6, 14.8, 45.72, 196) == pytest.approx(5.0, abs=0.05)
    assert reference_evaporation(20.5, 19.5, -20, 246) == pytest.approx(0.0023 * 37.8 * 0.408 * 32.2, rel=2e-3)
    assert reference_evaporation(5, 0, 80, 1) == reference_evaporation(-30, -40, 50, 30) == 0


def test_a_missing_day_makes_its_cells_dekad_a_gap(services, tmp_path):
    whole = observed(tmp_path / "whole", [RAIN], shapes=CELL)
    shapes = np.array([CELL[0], shapely.box(-94, 41.9, -92.875, 42.1)])
    services.fault = lambda request: (
        (request.query["longitude"] == "-93.125" and (lambda reply: days_of(reply).update({"20210615": -999}))) or None
    )
    heard = Heard()
    found = observed(tmp_path, [RAIN], heard=heard, shapes=shapes).set_index(["date", "id"]).loc["2021-06-11"]
    assert_allclose(found.value, whole.value[1])
    assert_allclose(found.valid, [1, 0.5])
    assert "lacks days" in heard.warnings[0] and "2021-06-11" in heard.warnings[0]


def test_later_runs_ask_only_for_days_that_are_new_or_may_be_revised(services, tmp_path):
    def on(today, first_year=2019):
        services.reset()
        services.last_day = today - datetime.timedelta(3)
        services.fault = lambda request: revise
        age(tmp_path)
        values = observed(tmp_path, [RAIN], SeasonRange(first_year, 2021, 1, 12, today), shapes=CELL)
        return values.set_index("end").value, [(each.query["start"], each.query["end"]) for each in services.requests]

    def revise(reply):
        if services.last_day.day > 20:
            days_of(reply).update({"20210701": days_of(reply).get("20210701", 0) + 5, "20210621": -999})

    first, asked = on(datetime.date(2021, 7, 22))
    assert asked == [("20190101", "20210720")] and first.index.max() == pd.Timestamp("2021-07-10")
    second, asked = on(datetime.date(2021, 7, 29))
    assert asked == [("20210424", "20210720")] and second.index.max() == pd.Timestamp("2021-07-20")
    changes = (second - first).dropna()
    assert len(changes) == len(first) and changes[changes != 0].to_dict() == {
        pd.Timestamp("2021-07-10"): pytest.approx(5)
    }
    services.reset()
    observed(tmp_path, [RAIN], SeasonRange(2018, 2020, 1, 12), shapes=CELL)
    assert [(each.query["start"], each.query["end"]) for each in services.requests] == [("20180101", "20181231")]


WRONG_WEATHER = {
    "web page": "page",
    "cut short": "unsized cut",
    "429": 429,
    "422": (422, b'{"messages": ["One of your parameters is incorrect"]}'),
    "something else": b'{"messages": ["Try later"]}',
    "another place": lambda reply: reply["geometry"].update(coordinates=[0, 0]),
    "another unit": lambda reply: reply["parameters"]["T2M_MAX"].update(units="K"),
    "only some of the days": lambda reply: days_of(reply).pop(min(days_of(reply))),
    "or for none": lambda reply: days_of(reply).update(dict.fromkeys(days_of(reply), -999)),
}


@pytest.mark.parametrize("cause", WRONG_WEATHER)
def test_wrong_weather_is_refused_and_replaces_nothing(services, tmp_path, cause):
    seasons = SeasonRange(2021, 2021, 1, 12, datetime.date(2021, 7, 22))
    good = observed(tmp_path / "kept", [RAIN], seasons, shapes=CELL)
    age(tmp_path)
    before = contents(tmp_path)
    services.fault = lambda request: WRONG_WEATHER[cause]
    heard = Heard()
    assert observed(tmp_path / "kept", [RAIN], seasons, heard, CELL).equals(good) and cause in heard.warnings[0]
    for folder, years in (("new", seasons), ("kept", SeasonRange(2020, 2021, 1, 12, seasons.today))):
        with pytest.raises(InputError, match=f"NASA POWER.*42N_93.75W.*power.larc.*{cause}"):
            observed(tmp_path / folder, [RAIN], years, shapes=CELL)
    assert contents(tmp_path) == before


DAMAGE = {
    "cut": lambda data: data[:-20],
    "empty": lambda data: b"",
    "hole": lambda data: data[:-50] + bytes(30) + data[-20:],
    "hole at the start": lambda data: data[:60] + bytes(40) + data[100:],
    "page": lambda data: b"<html>Not found</html>",
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_any_damaged_file_in_the_folder_is_fetched_again(services, tmp_path, damage):
    good, counties = observed(tmp_path, shapes=COUNTIES[:4]), yields(tmp_path, states=["IA"])
    for path, data in contents(tmp_path).items():
        path.write_bytes(DAMAGE[damage](data))
    services.fault = lambda request: 403
    for series in (FPAR, RAIN):
        with pytest.raises(InputError, match="403"):
            observed(tmp_path, [series], shapes=COUNTIES[:4])
    with pytest.raises(InputError, match="403"):
        yields(tmp_path, states=["IA"])
    services.reset()
    assert observed(tmp_path, shapes=COUNTIES[:4]).equals(good) and len(services.asked(".tif")) == 7
    assert shapely.equals(yields(tmp_path, states=["IA"]).shapes, counties.shapes).all()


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
    values = np.random.default_rng(0).integers(0, 101, (180, 360)).astype("float32")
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
        patch.setattr(services, "answer", lambda *_: (200, whole))
        for turn in itertools.count():
            services.reset()
            services.fault = lambda request, turn=turn: "unsized cut" if len(services.requests) == turn else None
            Clip("https://host.invalid/a.tif", folder / "clip.tif", footprint).fetch(Client())
            assert_array_equal(gdal.Open(str(folder / "clip.tif")).ReadAsArray(), expected)
            if turn > len(services.requests):
                break


def test_regions_far_apart_and_across_180_take_only_their_own_tiles_and_cells(services, tmp_path):
    values = np.random.default_rng(0).integers(1, 101, (720, 1440), dtype="uint8")
    options = ["TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=32"]
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "world.tif"), 1440, 720, 1, gdal.GDT_Byte, options)
    image.SetGeoTransform((-180, 0.25, 0, 90, 0, -0.25))
    image.GetRasterBand(1).WriteArray(values)
    del image
    services.fault = lambda request: None if request.query else (tmp_path / "world.tif").read_bytes()
    shapes = np.array([shapely.box(179.75, -16.25, 180.25, -16), shapely.box(10, 50, 10.25, 50.25), None])
    heard = Heard()
    found = observed(tmp_path, seasons=SeasonRange(2021, 2021, 6, 6), heard=heard, shapes=shapes)
    first = found[found.date == "2021-06-01"].set_index("series").value
    # The image is its own mask.
    halves = values[424, [0, -1]] / 100
    assert_allclose(first[FPAR], [np.average(halves, weights=halves), values[159, 760] / 100, np.nan], rtol=1e-5)
    days = pd.date_range("2021-06-01", "2021-06-10")
    assert_allclose(first[RAIN], [*(world.weather(*cell, days)[0].sum() for cell in ((180, -16), (10, 50))), np.nan])
    assert services.bytes_sent < 4 * values.nbytes / 8 and any("no weather" in said for said in heard.warnings)
    assert sorted(path.name for path in tmp_path.glob("weather/*")) == ["16S_180W.csv.gz", "50N_10E.csv.gz"]


def test_a_projected_layer_gets_the_same_and_a_selection_of_it_fetches_nothing(services, tmp_path):
    shapes = reprojected(shapely.buffer(COUNTIES, -0.05), "EPSG:4326", "EPSG:5070")
    check_summer(observed(tmp_path, shapes=shapes, crs="EPSG:5070"))
    services.reset()
    assert len(observed(tmp_path, shapes=shapes[:2], crs="EPSG:5070")) == 24 and not services.requests
    check_summer(observed(tmp_path))
    assert len(services.asked(".tif")) == 7


def test_regions_with_no_place_on_the_earth_are_refused_before_any_request(services, tmp_path):
    with pytest.raises(InputError, match="no CRS"):
        observed(tmp_path, crs="")
    with pytest.raises(InputError, match="No region has a polygon"):
        observed(tmp_path, shapes=np.array([None]))
    with pytest.raises(InputError, match="FPAR begins in 2000"):
        observed(tmp_path, seasons=SeasonRange(1950, 1960, 1, 12))
    assert not services.requests


def test_a_season_across_new_year_belongs_to_its_harvest():
    seasons = SeasonRange(2000, 2001, 11, 2, today=datetime.date(2001, 2, 20))
    dekads = seasons.dekads(datetime.date(1999, 11, 5))
    assert [f"{dekad.first:%y-%m-%d}" for dekad in dekads[::5]] == [
        "99-11-11",
        "00-01-01",
        "00-02-21",
        "00-12-11",
        "01-02-01",
    ]
    assert dekads[10].last == datetime.date(2000, 2, 29) and len(dekads) == 21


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
def test_images_that_fail_are_named_and_nothing_is_delivered(services, tmp_path, monkeypatch, fault, cause):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.05 if fault == "silent" else 30)
    services.fault = lambda request: fault if "/fpar/" in request.path else None
    with pytest.raises(InputError, match=f"{cause}.*No output was written.*AppEEARS"):
        observed(tmp_path)
    assert not list(tmp_path.glob("*/fpar/*"))


def test_a_hole_in_the_record_ends_the_run_and_an_early_end_is_a_warning(services, tmp_path):
    services.fault = lambda request: 404 if "20210621" in request.path else None
    with pytest.raises(InputError, match="fpar_2021-06-21"):
        observed(tmp_path / "hole", [FPAR])
    services.reset()
    services.last_day = datetime.date(2021, 7, 15)
    heard = Heard()
    assert observed(tmp_path, [FPAR], heard=heard).end.max() == pd.Timestamp("2021-07-20")
    assert "fpar_2021-07-21" in heard.warnings[0]


def test_fpar_is_never_given_without_its_mask(services, tmp_path):
    services.fault = lambda request: 404 if "mask" in request.path else None
    with pytest.raises(InputError, match=r"the mask.*asap_mask_crop"):
        observed(tmp_path, [FPAR])
    assert not services.asked("/fpar/")


def test_a_host_that_is_down_is_given_up(services, tmp_path):
    services.fault = lambda request: 503
    with pytest.raises(InputError, match=r"and 22 more.*503"):
        observed(tmp_path, [RAIN])
    assert len(services.requests) <= 8 * 5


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
    assert not heard.warnings and any("Not out yet" in info for info in heard.infos)


def test_a_web_page_is_not_taken_for_a_date_that_is_not_out(services, tmp_path):
    services.fault = lambda request: "page" if "20210721" in request.path else None
    heard = Heard()
    observed(tmp_path, [FPAR], SeasonRange(2021, 2021, 6, 7, datetime.date(2021, 8, 3)), heard)
    assert "web page" in heard.warnings[0] and not any("Not out yet" in info for info in heard.infos)


def test_only_what_may_be_revised_is_fetched_again_and_its_old_copy_serves_meanwhile(services, tmp_path):
    observed(tmp_path, seasons=SeasonRange(2021, 2021, 6, 6))
    services.stage = "C3"
    observed(tmp_path)
    services.reset()
    observed(tmp_path)
    assert not services.requests
    age(tmp_path)
    services.stage = "C3"
    observed(tmp_path)
    assert services.bytes_sent == 3 * 2
    for name, values in (("blank", np.full((56, 84), 255, "uint8")), ("fractions", np.full((56, 84), 0.5))):
        world.globe(tmp_path / name, 28, 75, values, 255, options=["TILED=YES", "COMPRESS=DEFLATE"])
    for fault in (500, 404, (tmp_path / "blank").read_bytes(), (tmp_path / "fractions").read_bytes()):
        services.reset()
        services.fault = lambda request, fault=fault: fault
        heard = Heard()
        check_summer(observed(tmp_path, heard=heard))
        assert heard.warnings[0].count('"fpar_2021-07') == 3
    services.reset()
    observed(tmp_path)
    assert services.asked() == {f"fpar_202107{day}1.tif" for day in "012"}


def test_a_stopped_run_goes_on_where_it_was_with_four_connections(services, tmp_path):
    services.delay = 0.03
    with pytest.raises(Cancelled):
        observed(tmp_path, heard=Heard(lambda done: len(list(tmp_path.glob("*/fpar/*.tif"))) < 2))
    saved = {f"fpar_{path.name[5:15].replace('-', '')}.tif" for path in tmp_path.glob("*/fpar/*.tif")}
    assert services.most_busy == 4 and not services.asked("power")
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
    ratings = credited_frame(found.ratings)
    assert set(ratings.source) == {"USDA NASS"}
    last = ratings[ratings.end == ratings.end.max()].set_index(["id", "series"]).value
    assert last["Iowa"].to_dict() == {"good": world.good(LAST_HARVEST), "poor": 8}
    assert not heard.warnings and len(list(tmp_path.iterdir())) == 4


def test_yields_are_asked_for_anew_and_the_outlines_only_once(services, tmp_path):
    yields(tmp_path)
    services.reset()
    yields(tmp_path)
    assert services.asked() == {"api_GET"} and len(services.requests) == 18


def test_a_long_record_has_ratings_from_2000(services, tmp_path):
    found = yields(tmp_path, states=["IA"], first_year=1981)
    assert "yield_1981" in found.fields and found.ratings.series["good"].first[0].item().year == 2000


def without_last_year(reply):
    reply["data"] = [row for row in reply["data"] if row["year"] != reply["data"][-1]["year"]]


WRONG_FIGURES = {
    "outage": (403, "403"),
    "too many rows": (413, "later first year"),
    "cut at a line's end": ("few lines", "cut short"),
    "page": ("page", "web page"),
    "proxy's page": ((400, b"<html>Request blocked</html>"), "400"),
    "proxy's JSON": ((400, b'{"error": ["Blocked by policy"]}'), "400"),
    "empty list": (b'{"data": []}', "something else"),
    "error as a 200": (b'{"error": ["bad request - invalid query"]}', "something else"),
    "other state": (lambda reply: reply["data"][0].update(state_alpha="IA"), "other rows"),
    "other item": (lambda reply: reply["data"][0].update(short_desc="OATS - YIELD"), "other rows"),
    "other year": (lambda reply: reply["data"][0].update(year="1950"), "other rows"),
    "no value": (lambda reply: reply["data"][0].pop("Value"), "other rows"),
    "sudden no rows": ((400, b'{"error":["bad request - invalid query"]}'), "left out years"),
    "fewer years": (without_last_year, "left out years"),
}


@pytest.mark.parametrize("case", WRONG_FIGURES)
def test_wrong_figures_for_one_state_are_refused_and_replace_nothing(services, tmp_path, case):
    fault, cause = WRONG_FIGURES[case]
    good = yields(tmp_path / "kept")
    tables = {path: path.read_bytes() for path in tmp_path.glob("kept/*.csv")}
    services.fault = lambda request: fault if request.query.get("state_alpha") == "IL" else None
    heard = Heard()
    found = yields(tmp_path / "kept", heard)
    assert pd.DataFrame(found.fields).equals(pd.DataFrame(good.fields))
    assert len(tables) == 2 and all(path.read_bytes() == data for path, data in tables.items())
    (warning,) = heard.warnings
    assert "IL county: CORN, GRAIN - YIELD" in warning and cause in warning and KEY not in warning
    if cause != "left out years":
        with pytest.raises(InputError, match=f"quickstats.nass.*{cause}.*Import table"):
            yields(tmp_path / "new")
        assert not list(tmp_path.glob("new/*.csv"))


def test_no_rows_that_are_cut_short_are_asked_for_again(services, tmp_path):
    services.fault = once_each("cut")
    heard = Heard()
    assert yields(tmp_path, heard, ["IA", "NY"]).latest("yield") and len(heard.warnings) == 1


@pytest.mark.parametrize("fault", ["unsized cut", "page", b"PK\x05\x06" + bytes(18)])
def test_without_the_outlines_the_yields_are_still_saved(services, tmp_path, fault):
    services.fault = lambda request: fault if "census" in request.path else None
    with pytest.raises(InputError, match=r"the counties.*census.gov.*Import table"):
        yields(tmp_path)
    (table,) = tmp_path.glob("yields*")
    assert set(pd.read_csv(table).state_alpha) == {"IA", "IL"} and not list(tmp_path.glob("*.zip"))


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
    assert found["NASA POWER"][0] and ", tmax 29.9" in found["NASA POWER"][1]
    # The stand-in has neither Kansas, North Dakota nor Texas.
    wrong = {name.partition(", ")[2] for name, (is_right, _) in found.items() if not is_right}
    assert wrong == {"winter wheat", "spring wheat", "cotton", "sorghum"}
    services.fault = lambda request: 404 if "census" in request.path else None
    assert (False, f"US Census Bureau: {catalogue.routed(catalogue.CENSUS.address)}") in [
        (is_right, said.partition("GENZ")[0]) for is_right, said in probe(Client(), "")
    ]
