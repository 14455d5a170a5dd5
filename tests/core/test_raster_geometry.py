"""Which pixels count for a region, and how much: coverage, coordinate systems, tiles and crop masks."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cropgraph.core.errors import InputError
from cropgraph.core.progress import UNWATCHED
from cropgraph.core.sources.rasters.coverage import Borders, cover
from cropgraph.core.sources.rasters.grid import Grid, PixelWindow
from cropgraph.core.sources.rasters.zonal import masks, measuring
from support.rasters import (
    ALBERS,
    GRID,
    HALVES,
    NORTH,
    SINUSOIDAL,
    Outcome,
    blobs,
    by_exactextract,
    halves,
    reprojected,
    save,
)

DEGREES = "EPSG:4326"
NAN = np.nan
BLOBS = blobs(40, (-5_000, NORTH - 55_000, 75_000, NORTH + 5_000), 15_000)
TILED = ("TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16")


def speckled(shape=(50, 70), seed=1):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < 0.1, -3000, rng.integers(0, 9000, shape)).astype("int16")


@given(st.lists(st.tuples(st.integers(-8, 32), st.integers(-8, 28)), min_size=3, max_size=9))
def test_shares_are_the_areas_of_intersection(corners):
    """Corners on quarter pixels put many edges along the grid, and many rings cross themselves."""
    shape = shapely.Polygon(np.array(corners) / 4)
    placed = Borders(np.array([shape]), "", UNWATCHED).on(Grid("", (0, 1, 0, 0, 0, 1), 6, 5))
    found = np.zeros((5, 6))
    if coverage := cover(placed, PixelWindow(0, 0, 6, 5), UNWATCHED):
        found[coverage.window.slices(PixelWindow(0, 0, 6, 5))].flat[coverage.pixels] = coverage.shares
    x, y = np.meshgrid(np.arange(6), np.arange(5))
    mended = shapely.buffer(shapely.make_valid(shape), 0)
    assert_allclose(found, shapely.area(shapely.intersection(mended, shapely.box(x, y, x + 1, y + 1))), atol=1e-9)


@pytest.mark.parametrize("pixels", [4_000_000, 300])
def test_means_agree_with_exactextract_in_windows_of_any_size(tmp_path, monkeypatch, pixels):
    monkeypatch.setattr(measuring, "WINDOW_PIXELS", pixels)
    image = save(tmp_path / "ndvi_20190712.tif", speckled(), fill=-3000, options=TILED)
    crops = save(tmp_path / "crops.tif", np.random.default_rng(2).random((50, 70)).astype("float32"))
    assert_allclose(Outcome(image, BLOBS).only, by_exactextract(image, BLOBS.values()), rtol=1e-6)
    assert_allclose(Outcome(image, BLOBS, mask=crops).only, by_exactextract(image, BLOBS.values(), crops), rtol=1e-6)


def test_the_order_of_regions_changes_nothing(tmp_path):
    image = save(tmp_path / "ndvi_20190712.tif", speckled(), fill=-3000)
    backwards = dict(reversed(BLOBS.items()))
    assert_allclose(Outcome(image, backwards).only[::-1], Outcome(image, BLOBS).only, rtol=1e-12)


@pytest.mark.parametrize("crs", [DEGREES, "EPSG:32614", "EPSG:3417", SINUSOIDAL])
def test_regions_in_another_crs(tmp_path, crs):
    image = save(tmp_path / "ndvi_20190712.tif", speckled(), fill=-3000)
    moved = dict(zip(BLOBS, reprojected(list(BLOBS.values()), ALBERS, crs, 500), strict=True))
    assert_allclose(Outcome(image, moved, crs).only, Outcome(image, BLOBS).only, rtol=1e-4)


def test_south_up_mirrored_and_rotated_rasters(tmp_path):
    values = speckled()
    expected = by_exactextract(save(tmp_path / "plain.tif", values, fill=-3000), BLOBS.values())
    for name, (turned, grid) in {
        "south_up": (values[::-1], (0, 1000, 0, NORTH - 50_000, 0, 1000)),
        "mirrored": (values[:, ::-1], (70_000, -1000, 0, NORTH, 0, -1000)),
        "rotated": (values.T, (0, 0, 1000, NORTH, -1000, 0)),
    }.items():
        assert_allclose(Outcome(save(tmp_path / f"{name}.tif", turned, grid, fill=-3000), BLOBS).only, expected, 1e-6)


def test_no_crs_on_either_side(tmp_path):
    bare = Outcome(save(tmp_path / "bare.tif", halves(1, 2), crs=None))
    bare.has(bare=[1, 2])
    assert bare.warned("no CRS", "bare.tif", "the regions' own")
    regions = Outcome(save(tmp_path / "placed.tif", halves(1, 2)), crs=None)
    regions.has(placed=[1, 2])
    assert regions.warned("regions have no CRS")
    # The halves lie on either side of 95.955° west.
    degrees = Outcome(save(tmp_path / "degrees.tif", halves(1, 2), (-95.9522 - 4, 1, 0, 43, 0, -1), crs=None))
    assert_allclose(degrees.only, [1, 2], atol=0.02)
    assert degrees.warned("longitude and latitude")


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (shapely.box(-2, 10, 1, 12), (358 + 359 + 0) / 3),
        (shapely.box(-100, 10, -98, 12), 260.5),
        (shapely.box(260, 10, 262, 12), 260.5),
        (shapely.box(178, 10, 181, 12), 179),
        (shapely.box(-180, 10, 180, 12), 179.5),
        (shapely.Polygon([(178, 10), (-179, 10), (-179, 12), (178, 12)]), 179),
        (shapely.union(shapely.box(178, 10, 180, 12), shapely.box(-180, 10, -179, 12)), 179),
    ],
)
def test_longitudes_to_360_and_regions_across_0_and_180(tmp_path, west, shape, expected):
    east_of_greenwich = np.tile((west + np.arange(360)) % 360, (20, 1)).astype("float32")
    image = save(tmp_path / "t.tif", east_of_greenwich, (west, 1, 0, 20, 0, -1), DEGREES)
    outcome = Outcome(image, {"a": shape}, DEGREES)
    assert_allclose([outcome.only[0], outcome.series["t"].valid[0, 0]], [expected, 1])
    projected = reprojected(shapely.box(178, 10, 181, 12), DEGREES, "EPSG:3832")
    assert_allclose(Outcome(image, {"a": projected}, "EPSG:3832").only, 179)


def test_a_region_across_the_rim_of_a_projected_world(tmp_path):
    """In a cylindrical equal-area projection a degree is a pixel, and a torn outline would span the map."""
    degree = 6_371_000 * np.pi / 180
    values = np.tile(np.arange(360), (20, 1)).astype("float32")
    image = save(
        tmp_path / "t.tif", values, (-180 * degree, degree, 0, 20 * degree, 0, -degree), "+proj=cea +R=6371000"
    )
    assert_allclose(Outcome(image, {"a": shapely.box(178, 10, 181, 12)}, DEGREES).only, (358 + 359 + 0) / 3, 1e-6)


def test_a_region_that_the_projection_cannot_hold(tmp_path):
    image = save(tmp_path / "t.tif", halves(1), (500_000, 1000, 0, 4_650_000, 0, -1000), "EPSG:32615")
    regions = {"on": shapely.box(-92.99, 41.98, -92.95, 41.99), "far": shapely.box(-5, -1, 0, 1)}
    regions["opposite"] = shapely.box(85, -2, 89, 2)
    assert_allclose(Outcome(image, regions, DEGREES).only, [1, NAN, NAN])


def test_regions_that_are_tiny_partly_off_wholly_off_or_missing(tmp_path):
    regions = {
        "tiny": shapely.box(4100, NORTH - 101, 4100.01, NORTH - 100.99),
        "fifth": shapely.box(-8000, NORTH - 2000, 2000, NORTH),
        "off": shapely.box(9000, NORTH - 2000, 12000, NORTH),
        "beside": shapely.box(8000, NORTH - 2000, 9000, NORTH),
        "none": None,
    }
    outcome = Outcome(save(tmp_path / "ndvi_20190712.tif", halves(1, 2)), regions)
    outcome.has(ndvi_jul_2019=[2, 1, NAN, NAN, NAN])
    assert_allclose(outcome.series["ndvi"].valid[:, 0], [1, 0.2, 0, 0, 0], atol=1e-6)
    assert outcome.warned("lie off", '"off", "beside".') and outcome.warned("partly off", '"fifth".')
    assert outcome.warned("no polygon", '"none"')
    with pytest.raises(InputError, match=r"No region lies on .ndvi_20190712\.tif"):
        Outcome(tmp_path, {"off": regions["off"]})


@pytest.mark.parametrize(
    "names",
    [
        ("MOD13Q1.A2019193.h10v04.061.2020303123456_NDVI", "MOD13Q1.A2019193.h11v04.061.2020303133456_NDVI"),
        ("ndvi_20190712-0000000000-0000000000", "ndvi_20190712-0000000000-0000000032"),
        ("ndvi_west_2019-07-12", "ndvi_east_2019-07-12"),
        ("ndvi_20190712_1", "ndvi_20190712_2"),
        ("iowa/ndvi_20190712", "illinois/ndvi_20190712"),
    ],
)
@pytest.mark.parametrize("overlap", [0, 5])
def test_tiles_are_joined_and_no_ground_counts_twice(tmp_path, names, overlap):
    values = speckled()
    whole = Outcome(save(tmp_path / "whole.tif", values, fill=-3000), BLOBS)
    west, east = values[:, : 32 + overlap].copy(), values[:, 32:].copy()
    # Each has holes in the overlap that the other fills.
    west[::3, 32:] = east[1::3, :overlap] = -3000
    save(tmp_path / "tiles" / f"{names[0]}.tif", west, fill=-3000)
    save(tmp_path / "tiles" / f"{names[1]}.tif", east, (32_000, *GRID[1:]), fill=-3000)
    joined = Outcome(tmp_path / "tiles", BLOBS)
    assert list(joined.fields) == ["ndvi_jul_2019"] and joined.said("2 tiles joined")
    assert_allclose(joined.only, whole.only, rtol=1e-9)
    assert_allclose(joined.series["ndvi"].valid, whole.series["whole"].valid, atol=1e-8)


def test_tiles_in_two_utm_zones(tmp_path):
    for zone, tile, value, west in ((14, "T14TQM", 1, -96.4), (15, "T15TTG", 3, -96.05)):
        x, y = reprojected(shapely.Point(west, 42.2), DEGREES, f"EPSG:326{zone}").coords[0]
        save(
            tmp_path / f"ndvi_{tile}_20190712.tif",
            np.full((200, 200), value, "int16"),
            (x, 200, 0, y, 0, -200),
            f"EPSG:326{zone}",
        )
    outcome = Outcome(tmp_path, {"a": shapely.box(-96.3, 42, -95.7, 42.1)}, DEGREES)
    # The later name has the overlap, from about 96.045° west.
    assert_allclose(outcome.only, 1 + 2 * 0.343 / 0.6, atol=0.02)
    assert_allclose(outcome.series["ndvi"].valid, 1, atol=0.005)


def test_a_class_mask_on_a_finer_grid_agrees_with_exactextract(tmp_path):
    classes = np.random.default_rng(3).choice([0, 1, 5, 176], (200, 280)).astype("uint8")
    image = save(tmp_path / "ndvi_20190712.tif", speckled(), fill=-3000)
    mask = save(tmp_path / "cdl.tif", classes, (0, 250, 0, NORTH, 0, -250), fill=0)
    shares = save(tmp_path / "shares.tif", np.isin(classes, (1, 5)).reshape(50, 4, 70, 4).mean(axis=(1, 3)))
    expected = by_exactextract(image, BLOBS.values(), shares)
    for codes in ([1, 5], [1, 5, *range(200, 220)]):
        assert_allclose(Outcome(image, BLOBS, mask=mask, mask_values=codes).only, expected, rtol=1e-6)


def test_a_shifted_coarser_mask_with_no_data_and_a_region_with_no_crop(tmp_path):
    image = save(tmp_path / "ndvi_20190712.tif", np.tile(np.arange(8, dtype="float32"), (4, 1)))
    # Cells end at 1.5, 3, 4.5 and 6 km, so the first four pixels have crop shares of 0.8, 0.6, 0.4 and 0.
    mask = save(
        tmp_path / "crops.tif", np.array([[0.8, 0.4, -9999, NAN]] * 3), (0, 1500, 0, NORTH, 0, -1500), fill=-9999
    )
    outcome = Outcome(image, mask=mask)
    outcome.has(ndvi_jul_2019=[(0.6 + 2 * 0.4) / 1.8, NAN])
    assert outcome.warned("no crop", '"east"') and not outcome.warned("west")


@pytest.mark.parametrize("piece", [32_000_000, 20_000])
@pytest.mark.parametrize(("pixel", "budget"), [(250, 1), (250, 16_000_000), (4000, 16_000_000)])
def test_a_mask_in_another_projection(tmp_path, monkeypatch, piece, pixel, budget):
    """Fields of 30 m classes in Albers, under sinusoidal pixels. The true shares are areas of intersection."""
    monkeypatch.setattr(masks, "_SAMPLED_PIECE", piece)
    monkeypatch.setattr(masks, "_SAMPLE_BUDGET", budget)
    rng = np.random.default_rng(4)
    is_crop = rng.random((30, 30)) < 0.4
    classes = np.kron(np.where(is_crop, 1, 176), np.ones((20, 20))).astype("uint8")
    mask = save(tmp_path / "cdl.tif", classes, (0, 30, 0, NORTH, 0, -30), options=TILED)
    rows, columns = np.nonzero(is_crop)
    fields = shapely.box(600 * columns, NORTH - 600 * (rows + 1), 600 * (columns + 1), NORTH - 600 * rows)
    fields = shapely.union_all(reprojected(fields, ALBERS, SINUSOIDAL))
    west, north = np.add(fields.centroid.coords[0], (-10 * pixel, 10 * pixel))
    x, y = np.meshgrid(west + pixel * np.arange(20), north - pixel * np.arange(20))
    shares = shapely.area(shapely.intersection(fields, shapely.box(x, y - pixel, x + pixel, y))) / pixel**2
    # Crops are greener, so weights that are a little out of place would show.
    values = (0.3 + 0.5 * shares + rng.normal(0, 0.05, shares.shape)).astype("float32")
    image = save(tmp_path / "ndvi_20190712.tif", values, (west, pixel, 0, north, 0, -pixel), SINUSOIDAL)
    region = {"all": shapely.box(west, north - 20 * pixel, west + 20 * pixel, north)}
    found = Outcome(image, region, SINUSOIDAL, mask=mask, mask_values=[1]).only
    assert_allclose(found, np.average(values, weights=shares), atol=0.004 if budget == 1 else 0.0005)


def test_a_mask_to_180_under_a_raster_to_360(tmp_path):
    image = save(tmp_path / "t.tif", np.tile(np.arange(360, dtype="float32"), (20, 1)), (0, 1, 0, 20, 0, -1), DEGREES)
    mask = save(tmp_path / "crops.tif", np.array([[1, 0, 0, 0, 0.5, 0.5]]), (-2, 0.5, 0, 12, 0, -2), DEGREES)
    assert_allclose(Outcome(image, {"a": shapely.box(-2, 10, 1, 12)}, DEGREES, mask=mask).only, (358 + 0) / 2)


def test_each_year_takes_its_own_mask_the_latest_before_it_or_the_first(tmp_path):
    for year in range(2017, 2022):
        save(tmp_path / "images" / f"ndvi_{year}0712.tif", np.tile(np.arange(8, dtype="float32"), (4, 1)))
    names = {"2018_30m_cdls": 1, "CDL_2020_19": 2, "46172_tc-maize-main_2020-10-13_2021-09-05_classification": 3}
    masks = [
        save(tmp_path / f"{name}.tif", np.tile(np.arange(8) % 4 == at, (4, 1)).astype("uint8"))
        for name, at in names.items()
    ]
    outcome = Outcome(tmp_path / "images", yearly_masks=masks, mask_values=[1])
    assert_allclose(outcome.series["ndvi"].values.T, [[1, 5], [1, 5], [1, 5], [2, 6], [3, 7]])
    with pytest.raises(InputError, match=r"crops\.tif.* no year"):
        Outcome(tmp_path / "images", yearly_masks=[save(tmp_path / "crops.tif", halves(1))])


def test_a_mask_in_tiles_and_in_the_folder_of_images(tmp_path):
    save(tmp_path / "ndvi_20190712.tif", np.tile(np.arange(8, dtype="float32"), (4, 1)))
    west = save(tmp_path / "cdl_2019_19.tif", np.array([[1, 0, 0, 0, 1]] * 4, "uint8"))
    east = save(tmp_path / "cdl_2019_17.tif", np.array([[0, 1, 0, 1, 0]] * 4, "uint8"), (3000, *GRID[1:]))
    Outcome(tmp_path, yearly_masks=[west, east]).has(ndvi_jul_2019=[0, 5])


def test_classes_are_never_taken_for_fractions_in_silence(tmp_path):
    image = save(tmp_path / "ndvi_20190712.tif", halves(1, 2))
    for kind in ("uint8", "float32"):
        with pytest.raises(InputError, match="seems to hold classes"):
            Outcome(image, mask=save(tmp_path / "cdl.tif", halves(1, 176, kind)))
    assert Outcome(image, mask=save(tmp_path / "few.tif", halves(1, 5, "uint8"))).warned("few.tif", "percentages")
    assert not Outcome(image, mask=save(tmp_path / "percent.tif", halves(20, 100, "uint8"))).warnings
    with pytest.raises(InputError, match="No pixel counts"):
        Outcome(image, HALVES, mask=tmp_path / "cdl.tif", mask_values=[24])
