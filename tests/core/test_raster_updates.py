"""Rasters from month to month: last days, what an update reads again, and downloads that overlap."""

import os
import shutil

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from osgeo import gdal

from cropgraph.core import InputError
from cropgraph.core.sources.rasters.files.time_axis import TimeAxis
from support.rasters import DEGREE_HALVES, GRID, HALVES, Outcome, degree_axes, halves, save, save_cube

NAN = np.nan


def last_days(folder):
    return [str(day)[:10] for day in Outcome(folder).imported.to_frame().end[::2]]


@pytest.mark.parametrize(
    "lasts",
    [
        {"MOD13Q1.A2021209.h10v04.061.2021226041502_NDVI": "2021-08-12"},
        {"MOD13Q1.A2020209_NDVI": "2020-08-11", "MOD13Q1.A2020353_NDVI": "2020-12-31"},
        {"MOD13A3.A2021213_NDVI": "2021-08-31"},
        {"MOD09GA.A2021213_b01": "2021-08-01"},
        {"MCD15A3H.A2021213_Fpar": "2021-08-04"},
        {"ndvi_8day_20210801": "2021-08-08"},
        {"T15TVG_20210801T170851_B04": "2021-08-01", "T15TVG_20210806T170851_B04": "2021-08-06"},
        {"LC08_L2SP_026031_20210801_20210810_02_T1_SR_B4": "2021-08-01"},
        {"chirps-v2.0.2021.08.01": "2021-08-01"},
        {"chirps-v2.0.2021.02.3": "2021-02-28", "chirps-v2.0.2021.03.1": "2021-03-10"},
        {"PRISM_ppt_stable_4kmD2_20210801_bil": "2021-08-01"},
        {"rain_2021-08-01_2021-08-10": "2021-08-10"},
        {"rain_2021-08-01_to_2021-09-01": "2021-08-31"},
        {"ndvi_20210802_20210809": "2021-08-08", "ndvi_20210809_20210816": "2021-08-15"},
        {"ndvi_20210802_20211001": "2021-08-08", "ndvi_20210809_20211001": "2021-08-15"},
        {"ndvi_doy2021193": "2021-07-27", "ndvi_doy2021209": "2021-08-12"},
        {"ndvi_202102": "2021-02-28"},
        {"ndvi_2021": "2021-12-31"},
        {"clay": "NaT"},
    ],
    ids=lambda lasts: next(iter(lasts)),
)
def test_a_last_day_is_the_names_or_the_products_or_else_the_spacings(tmp_path, lasts):
    for name in lasts:
        save(tmp_path / f"{name}.tif", halves(1))
    assert last_days(tmp_path) == list(lasts.values())


@pytest.mark.parametrize(
    ("items", "last"),
    [
        ({"RANGEBEGINNINGDATE": "2020-12-18", "RANGEENDINGDATE": "2021-01-02"}, "2021-01-02"),
        ({"time_coverage_start": "2020-12-18T00:00:00Z", "time_coverage_end": "2020-12-25T00:00:00Z"}, "2020-12-24"),
        ({"RANGEBEGINNINGDATE": "2020-01-01", "RANGEENDINGDATE": "2020-01-16"}, "2020-12-31"),
    ],
)
def test_a_files_own_last_day_counts_if_its_first_is_the_names(tmp_path, items, last):
    save(tmp_path / "MOD13Q1.A2020353_NDVI.tif", halves(1), items=items)
    assert last_days(tmp_path) == [last]


@pytest.mark.parametrize(
    ("value", "bounds", "last"),
    [
        (15.5, (0, 31), "01-31"),
        (31, (0, 31), "01-31"),
        (0, (0, 10), "01-10"),
        (0.25, (0.25, 1.25), "01-01"),
        (1, (0, 1), "01-02"),
    ],
)
def test_time_bounds_give_a_last_day_that_is_never_before_the_date(value, bounds, last):
    assert str(TimeAxis("days since 2019-01-01").moment(value, bounds).last_day) == f"2019-{last}"


@pytest.mark.parametrize(
    "names",
    [
        ["chirps-v2.0.2021.08.01"],
        ["chirps-v2.0.2021.08.1"],
        ["rain_2021-08-01_2021-08-10"],
        ["rain_20210801"],
        ["chirps-v2.0.2020.08.01", "chirps-v2.0.2021.08.01"],
        ["rain_daily_20210801", "rain_daily_20210811", "rain_daily_20210821"],
    ],
)
def test_days_and_dekads_that_do_not_fill_a_month_are_not_its_sum(tmp_path, names):
    with pytest.raises(InputError, match="No month has all its dates"):
        Outcome([save(tmp_path / f"{name}.tif", halves(3)) for name in names], total=True)


@pytest.mark.parametrize("name", ["rain_202108", "rain_monthly_20210801", "rain_2021-08-01_2021-08-31"])
def test_a_lone_file_of_a_month_is_its_sum(tmp_path, name):
    Outcome(save(tmp_path / f"{name}.tif", halves(3)), total=True).has(rain_aug_2021=3)


@pytest.mark.parametrize("stamp", [0, 0.5, 1])
@pytest.mark.parametrize("edges", [[0, 31, 59], [0, 5, 10, 15, 20, 25, 30, 35]], ids=["months", "pentads"])
def test_values_that_are_dated_by_their_middle_or_their_end_still_fill_the_month(tmp_path, edges, stamp):
    bounds = np.c_[edges[:-1], edges[1:]].astype(float)
    axes = degree_axes(bounds[:, 0] + stamp * (bounds[:, 1] - bounds[:, 0] - 1))
    axes["time"][1]["bounds"] = "time_bnds"
    path = save_cube(tmp_path / "a.nc", {"rain": np.ones((len(bounds), 4, 8), "float32")}, axes, bounds=bounds)
    outcome = Outcome(path, DEGREE_HALVES, "EPSG:4326", total=True)
    assert_allclose(outcome.fields["rain_jan_2019"], (axes["time"][0] < 31).sum())
    assert [day.timetuple().tm_yday for day in outcome.imported.to_frame().end[::2]] == edges[1:]


def test_monthly_sums_may_be_dated_by_their_last_day(tmp_path):
    paths = [save(tmp_path / f"rain_monthly_2021{day}.tif", halves(3)) for day in ("0731", "0831")]
    Outcome(paths, total=True).has(rain_jul_2021=3, rain_aug_2021=3)


def add(folder, *days, year=2021):
    for day in days:
        save(folder / f"ndvi_doy{year}{day}.tif", halves(day))


def updated(before, rasters, **settings):
    held = before.imported.origins
    return Outcome(rasters, imported=held, held=held, **settings)


def months(outcome):
    return [name.split("_")[1] for name in outcome.fields if "valid" not in name]


@pytest.fixture
def summer(tmp_path):
    add(tmp_path / "images", 161, 177, 193, 209, 225, 241)
    return tmp_path / "images"


def test_an_update_reads_a_month_again_if_its_files_are_others(summer, tmp_path):
    before = Outcome(summer)
    summer = summer.rename(tmp_path / "moved")
    assert months(updated(before, summer)) == ["aug"]
    save(summer / "ndvi_doy2021161.tif", halves(1))
    updated(before, summer).has(ndvi_jun_2021=89, ndvi_aug_2021=233)
    before = Outcome(summer)
    save(summer / "ndvi_doy2021193_h11v04.tif", halves(1), (6000, *GRID[1:]))
    assert months(updated(before, summer)) == ["jul", "aug"]
    before = Outcome(summer)
    save(summer / "pixel_reliability_doy2021177.tif", halves(3, kind="uint8"))
    assert months(updated(before, summer)) == ["jun", "aug"]


@pytest.mark.parametrize(
    "settings",
    [
        {"total": True},
        {"min_valid": 0.5},
        {"valid_fields": True},
        {"scale": 2},
        {"offset": 1},
        {"no_data": 161},
        {"regions": {"west": HALVES["east"], "east": HALVES["west"]}},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_an_update_with_another_setting_reads_all(summer, settings):
    assert months(updated(Outcome(summer), summer, **settings)) == ["jun", "jul", "aug"]


def test_an_update_notices_the_mask_of_each_year(summer, tmp_path):
    add(summer, 161, 177, year=2020)
    masks = [save(tmp_path / f"cdl_{year}.tif", halves(1, 5, "uint8")) for year in (2020, 2021)]
    before = Outcome(summer, yearly_masks=masks[:1], mask_values=[1])
    assert updated(before, summer, yearly_masks=masks, mask_values=[1]).imported.kept == ["ndvi_jun_2020"]
    assert not updated(before, summer, yearly_masks=masks[:1], mask_values=[1, 5]).imported.kept
    this_year = updated(before, sorted(summer.glob("*2021*")))
    assert this_year.warned("ndvi_jun_2020", "Another mask")


def test_a_part_of_a_months_files_does_not_replace_the_whole_in_silence(summer):
    before = Outcome(summer)
    (summer / "ndvi_doy2021161.tif").unlink()
    assert months(updated(before, summer)) == ["aug"]
    assert updated(before, summer, scale=2).warned("ndvi_jun_2021", "lack dates")
    unknown = dict.fromkeys(before.fields, "")
    outcome = Outcome(summer, imported=unknown, held=unknown)
    assert months(outcome) == ["jul", "aug"] and outcome.warned("ndvi_jun_2021", "not on record")


def test_a_mean_does_not_stay_among_sums(summer):
    (summer / "ndvi_doy2021241.tif").unlink()
    updated(Outcome(summer), summer, total=True).has(ndvi_jun_2021=338, ndvi_jul_2021=402, ndvi_aug_2021=NAN)


def test_the_months_that_are_skipped_are_among_the_other_years(summer):
    before = Outcome(summer)
    add(summer, 161, 177, 193, 209, 225, year=2022)
    for settings in ({"held": before.imported.origins}, {}):
        outcome = Outcome(summer, imported=[*before.fields, "ndvi_jun_2022"], **settings)
        assert "ndvi_aug_2021" in outcome.imported.kept and np.isnan(outcome.fields["ndvi_aug_2022"]).all()


def test_a_tile_that_has_not_come_empties_the_month_and_a_cloud_does_not(summer):
    add(summer, 225, year=2022)
    save(summer / "ndvi_doy2022241.tif", halves(241, NAN))
    assert_allclose(Outcome(summer).fields["ndvi_aug_2022"], [233, 225])
    save(summer / "ndvi_doy2022241.tif", halves(241, shape=(4, 4)))
    assert_allclose(Outcome(summer).fields["ndvi_aug_2022"], [233, NAN])


def test_downloads_that_share_files_are_one_series(tmp_path):
    add(tmp_path / "archive", 161, 177)
    add(tmp_path / "new", 177, 193, 209)
    shutil.make_archive(tmp_path / "backup", "zip", tmp_path / "archive")
    outcome = Outcome(tmp_path, total=True)
    outcome.has(ndvi_jun_2021=338, ndvi_jul_2021=402)
    assert not outcome.warnings


def test_a_file_that_was_revised_between_two_downloads_is_named(tmp_path):
    add(tmp_path / "archive", 161, 177)
    add(tmp_path / "new", 193, 209)
    save(tmp_path / "new" / "ndvi_doy2021177.tif", halves(1))
    outcome = Outcome(tmp_path)
    outcome.has(ndvi_jun_2021=81, ndvi_jul_2021=201)
    assert outcome.warned("two files for the same date", "ndvi_doy2021177.tif")


def test_two_folders_of_the_same_dates_stay_apart_though_one_file_is_alike(tmp_path):
    add(tmp_path / "raw", 161, 177)
    add(tmp_path / "smooth", 161)
    save(tmp_path / "smooth" / "ndvi_doy2021177.tif", halves(1))
    Outcome(tmp_path).has(ndvi_raw_jun_2021=169, ndvi_smooth_jun_2021=81)


def test_the_fingerprints_that_layers_have_stored_stay_the_same(tmp_path):
    """Else ONLY_NEW would read every month again. The grids are text, so that their sizes do not depend on GDAL."""
    for name, pixels in {"ndvi_20190712": "5 7", "scl_20190712": "4 9", "crops": "1 1"}.items():
        path = tmp_path / f"{name}.asc"
        path.write_bytes(f"ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1000\n{pixels}\n".encode())
        os.utime(path, (1_600_000_000, 1_600_000_000))
    # Once QGIS has opened a raster, it has GDAL read such grids as floats.
    with gdal.config_option("AAIGRID_DATATYPE", "Int32", thread_local=False):
        outcome = Outcome(tmp_path, {"all": shapely.box(0, 0, 2000, 1000)}, mask=tmp_path / "crops.asc", scale=0.1)
    outcome.has(ndvi_jul_2019=0.5)
    assert outcome.imported.origins == {"ndvi_jul_2019": "1000-ec4d0a7391-ad372b409c"}
