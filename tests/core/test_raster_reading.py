"""How rasters are read: once, in bounded memory, within limits, and never past damage or Cancel."""

import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from osgeo import gdal

from cropgraph.core import limits
from cropgraph.core.errors import Cancelled, DependencyError, InputError, LimitError
from cropgraph.core.progress import Progress
from cropgraph.core.sources.rasters.files import image as image_module
from cropgraph.core.sources.rasters.importing import import_rasters
from cropgraph.core.sources.rasters.settings import RasterSettings
from cropgraph.core.sources.rasters.zonal import masks, measuring
from support.rasters import (
    ALBERS,
    DEGREE_HALVES,
    HALVES,
    NORTH,
    SINUSOIDAL,
    Outcome,
    degree_axes,
    halves,
    reprojected,
    save,
    save_cube,
)

DEGREES = "EPSG:4326"


@pytest.fixture
def reads(monkeypatch):
    """The raster, bands and window of each read."""
    seen = []
    decode = image_module.decode

    def noted(raster, bands, window):
        seen.append((raster, set(bands), window))
        return decode(raster, bands, window)

    monkeypatch.setattr(image_module, "decode", noted)
    monkeypatch.setattr(masks, "decode", noted)
    return seen


def blocks_read(reads, name):
    return [
        (chunk, row, column)
        for raster, bands, window in reads
        if raster.path.endswith(name)
        for chunk in {band // raster.block.depth for band in bands}
        for row in range(window.top // raster.block.height, (window.bottom - 1) // raster.block.height + 1)
        for column in range(window.left // raster.block.width, (window.right - 1) // raster.block.width + 1)
    ]


@pytest.mark.parametrize(("chunk", "count"), [("400,4,8", 1), ("400,2,2", 8), ("150,4,4", 6), ("1,4,8", 400)])
def test_each_chunk_of_a_netcdf_is_decoded_once(tmp_path, monkeypatch, reads, chunk, count):
    monkeypatch.setattr(measuring, "WINDOW_VALUES", 2_000)
    values = np.random.default_rng(0).random((400, 4, 8)).astype("float32")
    options = [f"BLOCKSIZE={chunk}", "COMPRESS=DEFLATE"]
    path = save_cube(tmp_path / "a.nc", {"t": values}, degree_axes(np.arange(400)), options=options)
    found = Outcome(path, DEGREE_HALVES, DEGREES).series["t"].values.T
    assert_allclose(found, values.reshape(400, 4, 2, 4).mean(axis=(1, 3), dtype=float))
    assert len(blocks_read(reads, "a.nc")) == len(set(blocks_read(reads, "a.nc"))) == count


@pytest.mark.parametrize("crs", [ALBERS, SINUSOIDAL])
def test_of_a_national_mask_only_the_blocks_under_the_regions_are_read_and_each_once(tmp_path, monkeypatch, reads, crs):
    monkeypatch.setattr(masks, "_EXACT_PIECE", 200_000)
    monkeypatch.setattr(masks, "_SAMPLED_PIECE", 200_000)
    fields = save(tmp_path / "part.tif", np.ones((2000, 2000), "uint8"), (0, 30, 0, NORTH, 0, -30))
    country = {"outputBounds": (-2_400_000, NORTH - 1_800_000, 2_400_000, NORTH + 1_200_000)}
    with gdal.ExceptionMgr():
        gdal.BuildVRT(str(tmp_path / "cdl.vrt"), [str(fields)], **country).FlushCache()
    region = reprojected(shapely.box(10_000, NORTH - 50_000, 50_000, NORTH - 10_000), ALBERS, crs)
    west, _, _, north = region.bounds
    image = save(tmp_path / "ndvi_2019.tif", np.full((100, 200), 7, "int16"), (west, 500, 0, north, 0, -500), crs)
    assert_allclose(Outcome(image, {"a": region}, crs, mask=tmp_path / "cdl.vrt", mask_values=[1]).only, 7)
    blocks = blocks_read(reads, "cdl.vrt")
    assert len(blocks) == len(set(blocks)) < 600
    assert max(window.pixels for *_, window in reads) <= 200_000


@pytest.mark.parametrize(("side", "dates"), [(600, 20), (1900, 2)])
def test_no_read_grows_with_the_dates_or_the_pixels(tmp_path, monkeypatch, reads, side, dates):
    monkeypatch.setattr(measuring, "WINDOW_PIXELS", 100_000)
    for day in range(dates):
        save(tmp_path / f"ndvi_doy2019{day + 1:03}.tif", np.ones((side, side), "float32"))
    Outcome(tmp_path, {"a": shapely.box(0, NORTH - 1000 * side, 1000 * side, NORTH)})
    sizes = [window.pixels for *_, window in reads]
    assert max(sizes) <= 100_000 and sum(sizes) >= dates * side**2


def test_earlier_months_are_not_read_again(tmp_path, reads):
    for month in (5, 6, 7, 8):
        save(tmp_path / f"ndvi_20190{month}.tif", halves(month))
    outcome = Outcome(tmp_path, imported=["ndvi_may_2019", "ndvi_jun_2019", "ndvi_jul_2019", "evi_aug_2019"])
    outcome.has(ndvi_jul_2019=7, ndvi_aug_2019=8)
    assert sorted(raster.path[-6:] for raster, *_ in reads) == ["07.tif", "08.tif"]


@pytest.mark.parametrize("kept", [0, 0.02, 0.6])
@pytest.mark.parametrize(
    ("ending", "driver", "options"),
    [
        ("tif", "GTiff", []),
        ("tif", "COG", []),
        ("bil", "EHdr", []),
        ("dat", "ENVI", []),
        ("nc", "netCDF", ["FORMAT=NC"]),
        ("nc", "netCDF", ["FORMAT=NC4"]),
        ("jp2", "JP2OpenJPEG", []),
        ("hdf", "HDF4Image", []),
        ("img", "HFA", []),
    ],
)
def test_a_cut_file_is_named(tmp_path, ending, driver, options, kept):
    values = np.random.default_rng(0).integers(0, 9000, (200, 200)).astype("int16")
    grid = (0, 40, 0, NORTH, 0, -20)
    save(tmp_path / "ndvi_20190612.tif", values, grid)
    path = save(tmp_path / f"ndvi_20190712.{ending}", values, grid, driver=driver, options=options)
    assert len(Outcome(tmp_path).fields) == 2
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        Outcome(tmp_path)


def test_a_file_that_is_damaged_within_is_named(tmp_path):
    values = np.random.default_rng(0).integers(0, 9000, (200, 200)).astype("int16")
    path = save(tmp_path / "ndvi_20190712.tif", values, (0, 40, 0, NORTH, 0, -20), options=["COMPRESS=DEFLATE"])
    whole = path.read_bytes()
    path.write_bytes(whole[:20_000] + bytes(20_000) + whole[40_000:])
    with pytest.raises(InputError, match=r"ndvi_20190712\.tif.* cannot be read"):
        Outcome(tmp_path)


def test_what_is_no_raster_is_refused(tmp_path):
    with pytest.raises(InputError, match="There is no raster in"):
        Outcome(tmp_path)
    with pytest.raises(InputError, match=r"gone\.tif.* does not exist"):
        Outcome(tmp_path / "gone.tif")
    with pytest.raises(InputError, match=r"photo\.tif.* does not say where"):
        Outcome(save(tmp_path / "photo.tif", halves(1), grid=None, crs=None))
    with pytest.raises(InputError, match="only quality layers"):
        Outcome(save(tmp_path / "scl_20190712.tif", halves(4)))
    with pytest.raises(InputError, match=r'"t" of .*a\.nc.*fortnights'):
        Outcome(save_cube(tmp_path / "a.nc", {"t": halves(1)[None]}, degree_axes([1], "fortnights since 2019-01-01")))
    with pytest.raises(InputError, match="is unknown"):
        Outcome(tmp_path / "photo.tif", crs="EPSG:1")
    for settings in ({"mask": "a", "yearly_masks": ["b"]}, {"mask_values": [1]}, {"min_valid": 25}, {"scale": 0}):
        with pytest.raises(InputError):
            RasterSettings(**settings)


def test_a_raster_past_the_limit_is_refused_unread(tmp_path, reads):
    with gdal.ExceptionMgr():
        gdal.Translate(
            str(tmp_path / "huge.vrt"), str(save(tmp_path / "a.tif", halves(1))), width=10**6, height=10**6
        ).FlushCache()
    for rasters, mask in ((tmp_path / "huge.vrt", None), (tmp_path / "a.tif", tmp_path / "huge.vrt")):
        with pytest.raises(LimitError, match="pixels of one raster"):
            Outcome(rasters, mask=mask)
    assert not reads


@pytest.mark.parametrize("name", ["RASTER_FILES", "IMAGES", "ALL_PIXELS", "BLOCK_VALUES", "DATED_VALUES", "FIELDS"])
def test_each_limit_is_checked_before_any_pixel_is_read(tmp_path, monkeypatch, reads, name):
    for month in (6, 7):
        save(tmp_path / f"ndvi_20190{month}.tif", halves(1))
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=1))
    with pytest.raises(LimitError, match="limit is 1"):
        Outcome(tmp_path)
    assert not reads


def test_cancel_does_not_wait_for_a_slow_block(tmp_path, monkeypatch):
    started, released = threading.Event(), threading.Event()
    monkeypatch.setattr(image_module, "decode", lambda *_: (started.set(), released.wait(60), released.set()))
    image = save(tmp_path / "ndvi_2019.tif", halves(1))
    with pytest.raises(Cancelled):
        import_rasters(
            image, list(HALVES), list(HALVES.values()), ALBERS, progress=Progress(lambda _: not started.is_set())
        )
    assert not released.is_set()
    released.set()


def test_progress_only_rises_and_gdal_is_left_as_it_was(tmp_path):
    for day in range(10, 30):
        save(tmp_path / f"ndvi_201907{day}.tif", halves(1))
    reported = []
    before = gdal.GetUseExceptions(), gdal.GetConfigOption("GDAL_DISABLE_READDIR_ON_OPEN")
    import_rasters(
        tmp_path, list(HALVES), list(HALVES.values()), 5070, progress=Progress(lambda done: not reported.append(done))
    )
    fractions = [done for done in reported if done is not None]
    assert (np.diff(fractions) > -1e-9).all() and np.diff(fractions).max() < 0.1 and fractions[-1] > 0.9
    assert (gdal.GetUseExceptions(), gdal.GetConfigOption("GDAL_DISABLE_READDIR_ON_OPEN")) == before


def test_without_gdal_the_function_says_what_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "osgeo", None)
    with pytest.raises(DependencyError, match="GDAL"):
        import_rasters("a.tif", [], [])
