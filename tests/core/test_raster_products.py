"""What is found with nothing set: dates, series, packings and quality layers, in the layouts of real products."""

import datetime
import gzip
import shutil
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cropgraph.core.data.calendar import Period
from cropgraph.core.errors import InputError
from cropgraph.core.sources.rasters.file_names import read_file_names
from cropgraph.core.sources.rasters.files.time_axis import TimeAxis
from cropgraph.core.sources.rasters.products import split_product
from cropgraph.core.sources.rasters.settings import parse_codes
from support.rasters import (
    ALBERS,
    DEGREE_HALVES,
    GRID,
    NORTH,
    SINUSOIDAL,
    Outcome,
    degree_axes,
    halves,
    save,
    save_cube,
    save_viirs,
)

NAN = np.nan
JULY_12 = Period(2019, 7, 12)
DEGREES = "EPSG:4326"


@pytest.mark.parametrize(
    ("name", "period", "words"),
    [
        ("MOD13A1.006__500m_16_days_NDVI_doy2019193_aid0001", JULY_12, "ndvi"),
        ("MOD13Q1.061__250m_16_days_EVI_doy2019193000000_aid0001", JULY_12, "evi"),
        ("MOD13Q1.061__250m_16_days_EVI_20190712T000000_aid0001", JULY_12, "evi"),
        ("MOD13Q1.A2019193.250m_16_days_NDVI", JULY_12, "ndvi"),
        ("MOD11A2.A2019193.h10v04.061.2020303123456", JULY_12, ""),
        ("MOD11A2.061_LST_Day_1km_doy2019193_aid0001", JULY_12, "lst day"),
        ("VNP13A1.001__500_m_16_days_EVI2_doy2019193_aid0001", JULY_12, "evi2"),
        ("PRISM_ppt_stable_4kmD2_19810101_bil", Period(1981, 1, 1), "ppt"),
        ("PRISM_tdmean_provisional_4kmM3_200511_bil", Period(2005, 11), "tdmean"),
        ("prism_tmax_us_25m_2019", Period(2019), "tmax"),
        ("chirps-v2.0.2019.07.12", JULY_12, "chirps"),
        ("chirps-v2.0.2019.07", Period(2019, 7), "chirps"),
        ("chirps-v3.0.2019", Period(2019), "chirps"),
        ("LC08_L2SP_026031_20190712_20200827_02_T1_SR_B4", JULY_12, "sr b4"),
        ("LC08_CU_016007_20190712_20210504_02_SR_B4", JULY_12, "sr b4"),
        ("HLS.S30.T15TVG.2019193T170851.v2.0.B8A", JULY_12, "s30 b8a"),
        ("T15TVG_20190712T170851_B04_10m", JULY_12, "b04"),
        ("S2A_MSIL2A_20190712T170851_N0213_R112_T15TVG_20190713T001122_NDVI", JULY_12, "ndvi"),
        ("c_gls_NDVI300-NDVI_201907120000_GLOBE_PROBAV_V1.0.1", JULY_12, "ndvi"),
        ("daymet_v4_prcp_monttl_na_2019", Period(2019), "prcp"),
        ("wc2.1_2.5m_prec_2019-07", Period(2019, 7), "wc2 1 prec"),
        ("2m_temperature_2019071206", JULY_12, "2m temperature"),
        ("X2019.07.12", JULY_12, ""),
        ("2019_07_12_NDVI", JULY_12, "ndvi"),
        ("201907_pr", Period(2019, 7), "pr"),
        ("ndvi_2019_193", JULY_12, "ndvi"),
        ("ndvi_2019-7-12 (1)", JULY_12, "ndvi"),
        ("ndvi_2019_7", Period(2019, 7), "ndvi"),
        ("ndvi_07_2019", Period(2019, 7), "ndvi"),
        ("NDVI July 2019", Period(2019, 7), "ndvi"),
        ("ndvi_12Jul2019", JULY_12, "ndvi"),
        ("ndvi_25.07.2019", Period(2019, 7, 25), "ndvi"),
        ("ndvi_20190712_to_20190727", JULY_12, "ndvi"),
        ("ndvi_v20200101_20190712", JULY_12, "ndvi"),
        ("ndvi_2019_250m", Period(2019), "ndvi"),
        ("Ertrag Mais 2019", Period(2019), "ertrag mais"),
        ("soil_v2020", None, "soil"),
        ("soc_0_2000", None, "soc 0 2000"),
        ("clay_0-5cm_mean_1000", None, "clay 0 5cm mean 1000"),
        ("dem_2000m_v1.2", None, "dem"),
        ("srtm_18_04", None, "srtm 18 04"),
    ],
)
def test_names(name, period, words):
    read = read_file_names([name])[name]
    assert (read.period, " ".join(read.words)) == (period, words)


@given(
    st.dates(datetime.date(1980, 1, 1), datetime.date(2060, 1, 1)),
    st.sampled_from(["%Y%m%d", "%Y-%m-%d", "%Y.%m.%d", "%Y_%m_%d", "doy%Y%j", "A%Y%j", "%Y%m%dT101500", "%d%b%Y"]),
    st.sampled_from(["evi_{}", "{}_evi", "evi_v2.1_{}_250m", "MOD13Q1.061_{}.h10v04.evi"]),
)
def test_any_day_in_any_form(day, form, pattern):
    name = pattern.format(day.strftime(form))
    read = read_file_names([name])[name]
    assert (read.period, read.words) == (Period.of(day), ("evi",))


@given(st.text("0123456789_-.TAdoyvm", max_size=30))
def test_no_name_is_a_crash(name):
    try:
        period = read_file_names([name])[name].period
    except InputError as error:
        assert "DATE_PATTERN" in str(error)
    else:
        assert period is None or period.first_day.year == period.year


@pytest.mark.parametrize(
    ("file_name", "facts"),
    [
        ("MOD15A2H.061_Fpar_500m", ("mod15a2h", "8days", 100, "")),
        ("MYD09GQ.A2019193", ("myd09gq", "daily", 0, "09ga")),
        ("LC08_L2SP_026031_20190712", ("oli", "daily", 0, "")),
        ("ndvi_20190712", ("", "", 0, "")),
    ],
)
def test_a_product_has_the_facts_of_every_row_that_it_fits(file_name, facts):
    product, _ = split_product(file_name)
    assert (product.name, product.cadence, product.highest, product.flags_from) == facts


def test_siblings_tell_days_from_months_and_pentads_from_dekads():
    assert read_file_names(["a_07-12-2019", "a_07-28-2019"])["a_07-12-2019"].period == JULY_12
    assert read_file_names(["a_12-07-2019", "a_28-07-2019"])["a_12-07-2019"].period == JULY_12
    assert read_file_names(["a.2019.07.3", "a.2019.07.6"])["a.2019.07.3"].period == Period(2019, 7, 11)
    with pytest.raises(InputError, match="%d-%m-%Y or %m-%d-%Y"):
        read_file_names(["a_07-12-2019"])


@pytest.mark.parametrize(
    ("units", "calendar", "value", "period"),
    [
        ("days since 1850-01-01", "365_day", 169 * 365 + 192.5, JULY_12),
        ("days since 1850-01-01", "360_day", 169 * 360 + 191, JULY_12),
        ("days since 2019-01-01", "360_day", 59, Period(2019, 2, 28)),
        ("days since 2018-01-01", "all_leap", 366 + 193, JULY_12),
        ("days since 1900-01-01", "julian", 119 * 365 + 30 + 192, JULY_12),
        ("hours since 1900-01-01 00:00:00.0", "gregorian", 1_047_750, JULY_12),
        ("seconds since 1970-01-01T00:00:00Z", "proleptic_gregorian", 1_562_889_600, JULY_12),
        # The first value of NCEP's reanalysis, whose origin is a Julian date.
        ("hours since 1-1-1 00:00:0.0", "", 17_067_072, Period(1948, 1, 1)),
        ("months since 1960-01-01", "360_day", 59 * 12 + 6.5, Period(2019, 7)),
        ("years since 2000-1-1", "", 19, Period(2019)),
    ],
)
def test_time_axes(units, calendar, value, period):
    assert TimeAxis(units, calendar).moment(value).period == period


def test_bounds_tell_a_month_stamped_with_its_end_and_a_year():
    axis = TimeAxis("days since 2019-01-01", "noleap")
    assert axis.moment(31, (0, 31)).period.whole_month == Period(2019, 1)
    assert axis.moment(182, (0, 365)).period == Period(2019)


def test_a_folder_of_several_products_with_sidecars_and_an_undated_file(tmp_path):
    for day, value in ((193, 0.5), (209, 0.7)):
        for layer, values in {"NDVI": value, "EVI": value / 2, "VI_Quality": 2112, "sun_zenith_angle": 30}.items():
            save(tmp_path / f"MOD13Q1.061__250m_16_days_{layer}_doy2019{day}_aid0001.tif", halves(values))
    coarse = (0, 4000, 0, NORTH, 0, -4000)
    save(
        tmp_path / "rain" / "PRISM_ppt_stable_4kmM3_201907_bil.bil", halves(80, 90, shape=(1, 2)), coarse, driver="EHdr"
    )
    save(tmp_path / "yield_2019.tif", halves(180))
    save(tmp_path / "elevation.tif", halves(300))
    save(tmp_path / "ndvi_final.tif", halves(9))
    save(tmp_path / "preview.png", halves(9, kind="uint8"), driver="PNG")
    for name in ("README.md", "MOD13Q1-061-Statistics.csv", "._yield_2019.tif", "notes", "yield_2020.tif.crdownload"):
        (tmp_path / name).write_text("Not a raster.")
    outcome = Outcome(tmp_path)
    outcome.has(ndvi_jul_2019=0.6, evi_jul_2019=0.3, ppt_jul_2019=[80, 90], yield_2019=180, elevation=300)
    assert outcome.warned("No date", "ndvi_final.tif", "left out") and outcome.warned("No date", "elevation.tif")
    assert outcome.warned("unfinished download") and outcome.said("Not imported", "vi_quality", "sun_zenith_angle")
    assert outcome.said('"ndvi": 2 dates, 12 July 2019 to 28 July 2019')
    Outcome(tmp_path, series=["NDVI"], series_name="green").has(green_jul_2019=0.6)
    Outcome(tmp_path, series=["ppt", "sun_zenith_angle"], series_name="a").has(
        a_ppt_jul_2019=[80, 90], a_sun_zenith_angle_jul_2019=30
    )
    with pytest.raises(InputError, match=r'no series "lai". Choose among .*"evi"'):
        Outcome(tmp_path, series=["lai"])


@pytest.mark.parametrize(
    ("first", "second", "fields"),
    [
        ("ndvi/2019-07-12", "evi/2019-07-12", ("ndvi_jul_2019", "evi_jul_2019")),
        ("20190712/ndvi", "20190812/ndvi", ("ndvi_jul_2019", "ndvi_aug_2019")),
        ("ndvi/2019/07/12", "ndvi/2019/08/12", ("ndvi_jul_2019", "ndvi_aug_2019")),
        ("raw/ndvi_20190712", "smooth/ndvi_20190712", ("ndvi_raw_jul_2019", "ndvi_smooth_jul_2019")),
        ("ndvi_250m_20190712", "ndvi_1km_20190712", ("ndvi_250m_jul_2019", "ndvi_1km_jul_2019")),
        ("rain_20190712", "rain_201907", ("rain_daily_jul_2019", "rain_monthly_jul_2019")),
        ("MOD11A1.A2019193.LST", "MYD11A1.A2019193.LST", ("mod11a1_lst_jul_2019", "myd11a1_lst_jul_2019")),
        ("PRISM_ppt_stable_4kmM3_201907_bil", "PRISM_ppt_early_4kmM3_201908_bil", ("ppt_jul_2019", "ppt_aug_2019")),
    ],
)
def test_what_is_one_series_and_what_is_two(tmp_path, first, second, fields):
    save(tmp_path / f"{first}.tif", halves(1))
    save(tmp_path / f"{second}.tif", halves(2))
    Outcome(tmp_path).has(**dict(zip(fields, (1, 2), strict=True)))


def test_of_two_versions_of_a_date_the_later_counts(tmp_path):
    save(tmp_path / "MOD13Q1.A2019193.h10v04.006.2019210000000_NDVI.tif", halves(1))
    save(tmp_path / "MOD13Q1.A2019193.h10v04.061.2020303123456_NDVI.tif", halves(2, NAN))
    save(tmp_path / "MOD13Q1.A2019209.h10v04.061.2020303123456_NDVI.tif", halves(0))
    outcome = Outcome(tmp_path, total=True)
    outcome.has(ndvi_jul_2019=[2, 1])
    assert outcome.warned("two files for the same date")


@pytest.mark.parametrize("interleave", ["PIXEL", "BAND"])
def test_an_earth_engine_stack(tmp_path, interleave):
    bands = {
        "2019_07_12_NDVI": halves(0.5),
        "2019_07_12_SummaryQA": halves(0, 3),
        "2019_07_28_NDVI": halves(0.7),
        "2019_07_28_SummaryQA": halves(1),
    }
    save(
        tmp_path / "export_2021.tif", np.array([*bands.values()]), names=[*bands], options=[f"INTERLEAVE={interleave}"]
    )
    Outcome(tmp_path).has(ndvi_jul_2019=[0.6, 0.7])


def test_nameless_bands_are_dates_only_if_their_count_and_the_name_say_so(tmp_path):
    def stack(name, bands):
        return Outcome(save(tmp_path / f"{name}.tif", np.array([halves(band + 1) for band in range(bands)])))

    days = stack("daymet_v4_daily_na_tmax_2020", 365)
    assert days.fields["tmax_feb_2020"][0] == 46 and days.warned("one a day")
    assert stack("rain_2019", 12).fields["rain_jul_2019"][0] == 7
    assert "composite_b7_2019" in stack("composite_2019", 12).fields
    assert stack("ndvi_2019", 23).warned("ndvi_2019.tif", "a series of its own")


def test_hls_is_one_series_where_its_satellites_agree(tmp_path):
    for scene, value in (("L30.T15TVG.2019193T165900", 1), ("S30.T15TVG.2019195T170851", 3)):
        for band in ("B04", "B05"):
            save(tmp_path / f"HLS.{scene}.v2.0.{band}.tif", halves(value))
    Outcome(tmp_path).has(b04_jul_2019=2, l30_b05_jul_2019=1, s30_b05_jul_2019=3)


def test_bands_that_are_variables_months_or_nameless(tmp_path):
    two = np.array([halves(1), halves(2)])
    Outcome(save(tmp_path / "s_20190712.tif", two, names=["red", "nir"])).has(red_jul_2019=1, nir_jul_2019=2)
    Outcome(save(tmp_path / "rain_2019.tif", two, names=["June", "July"])).has(rain_jun_2019=1, rain_jul_2019=2)
    Outcome(save(tmp_path / "rgb_2019.tif", two)).has(rgb_b1_2019=1, rgb_b2_2019=2)
    Outcome(save(tmp_path / "modis.tif", two[0], items={"RANGEBEGINNINGDATE": "2019-07-12"})).has(modis_jul_2019=1)


@pytest.mark.parametrize(
    ("name", "kind", "stored", "fill", "about", "expected", "said"),
    [
        ("lst", "uint16", 15000, 0, {"fill": 0, "scale": 0.02, "offset": -273.15}, 26.85, "times 0.02 plus -273.15"),
        ("ndvi", "int16", 5000, -3000, {"fill": -3000, "items": {"scale_factor": 1e-4}}, 0.5, "fill -3000 left out"),
        ("ndvi", "int16", 5000, -3000, {"items": {"scale_factor": 10000, "_FillValue": -3000}}, 0.5, "times 0.0001"),
        ("ndvi", "int16", 5000, -3000, {"fill": -3000, "scale": 10000}, 0.5, "times 0.0001"),
        ("ndvi", "float32", 5000, NAN, {"items": {"scale_factor": 10000}}, 0.5, "times 0.0001"),
        ("ndvi", "float32", 0.5, NAN, {"items": {"scale_factor": 10000}}, 0.5, "physical units already"),
        ("ndvi", "int16", 5000, -3000, {}, 5000, "-3000 was left out"),
        ("lai", "uint8", 35, 254, {"fill": 255, "scale": 0.1, "items": {"valid_range": "0, 100"}}, 3.5, "0 to 100"),
        ("ndvi", "int16", 5000, -1, {"fill": -1, "scale": 1e-4, "items": {"valid_range": "-1, 1"}}, 0.5, "times"),
        ("MCD15A3H.061_Lai_500m", "uint8", 35, 250, {"fill": 255, "scale": 0.1}, 3.5, "to 100"),
        ("chirps-v2.0", "float32", 12, -9999, {}, 12, "-9999 was left out"),
        ("rain", "int16", 12, -32768, {"items": {"scale": 30}}, 12, "no scale declared"),
        ("rain", "float32", 12, -3.4e38, {}, 12, "no scale declared"),
        ("rain", "float32", 12, -99.9, {"fill": -99.9}, 12, "fill -99.9"),
    ],
)
def test_packings(tmp_path, name, kind, stored, fill, about, expected, said):
    values = halves(stored, kind=kind)
    values[0] = fill
    outcome = Outcome(save(tmp_path / f"{name}_20190712.tif", values, **about))
    assert_allclose(outcome.only, expected, rtol=1e-6)
    assert_allclose(outcome.imported.to_frame().valid, 0.75)
    assert outcome.said(said)


def test_the_user_may_give_a_fill_and_a_scale(tmp_path):
    image = save(tmp_path / "t_2019.tif", halves(250, -77, "int16"), scale=0.1)
    Outcome(image, no_data=-77).has(t_2019=[25, NAN])
    Outcome(image, no_data=-7.7).has(t_2019=[25, NAN])
    Outcome(image, scale=0.01, offset=1).has(t_2019=[3.5, 0.23])


def test_an_alpha_band_masks_and_is_no_series(tmp_path):
    values = np.array([halves(40, 0, "uint8"), halves(255, 0, "uint8")])
    Outcome(save(tmp_path / "vci_2019.tif", values, options=["ALPHA=YES"])).has(vci_2019=[40, NAN])


@pytest.mark.parametrize(
    ("form", "image", "flags", "good", "bad"),
    [
        ("MOD13Q1.061__250m_16_days_{}_doy2019193", "NDVI", "pixel_reliability", (0, 1), (2, 3)),
        ("VNP13A1.001__500_m_16_days_{}_doy2019193", "NDVI", "pixel_reliability", (2, 3), (7, 8, 9)),
        ("T15TVG_20190712T170851_{}", "B04_10m", "SCL_20m", (4, 5, 6), (3, 8, 9, 10, 11)),
        ("{}_2019-07-12", "ndvi", "scl", (4,), (9,)),
        ("HLS.L30.T15TVG.2019193T165900.v2.0.{}", "B04", "Fmask", (64, 96), (66, 72, 80, 255)),
        ("LC08_L2SP_026031_20190712_20200827_02_T1_{}", "SR_B4", "QA_PIXEL", (21824, 21952), (1, 22280, 23888, 30048)),
    ],
)
def test_flagged_pixels_are_left_out(tmp_path, form, image, flags, good, bad):
    """The flags are on a grid half as fine. Half of the west is bad, and all of the east."""
    is_bad = np.tile(np.arange(8) >= 2, (4, 1))
    codes = np.where(is_bad, np.resize(bad, (4, 8)), np.resize(good, (4, 8))).astype("uint16")
    save(tmp_path / f"{form.format(flags)}.tif", codes)
    save(
        tmp_path / f"{form.format(image)}.tif",
        np.kron(np.where(is_bad, 9.0, 2.0), np.ones((2, 2))),
        (0, 500, 0, NORTH, 0, -500),
    )
    save(tmp_path / "rain_20190712.tif", halves(7))
    outcome = Outcome(tmp_path)
    (name,) = set(outcome.series) - {"rain"}
    outcome.has(**{f"{name}_jul_2019": [2, NAN]}, rain_jul_2019=7)
    assert_allclose(outcome.series[name].valid, [[0.5], [0]])
    assert outcome.said("75.0% of the data was left out")


def test_a_quality_series_that_the_user_names(tmp_path):
    for day in (12, 28):
        save(tmp_path / f"lai_201907{day}.tif", halves(day))
    save(tmp_path / "grade_20190712.tif", halves(6, 9, "uint8"))
    outcome = Outcome(tmp_path, quality="grade", quality_values=parse_codes("0, 4-7", ""))
    outcome.has(lai_jul_2019=[20, 28])
    assert outcome.warned("lai_20190728.tif", "clouds are kept")
    with pytest.raises(InputError, match="Give the good ones"):
        Outcome(tmp_path, quality="grade")
    with pytest.raises(InputError, match="shares no date"):
        Outcome([tmp_path / "lai_20190728.tif", tmp_path / "grade_20190712.tif"], quality="grade", quality_values=[6])


def test_a_bit_field_screens_only_when_it_is_named(tmp_path):
    save(tmp_path / "MOD13Q1.061__250m_16_days_NDVI_doy2019193.tif", halves(0.5))
    save(tmp_path / "MOD13Q1.061__250m_16_days_VI_Quality_doy2019193.tif", halves(2113, 2112 + 2**15, "uint16"))
    Outcome(tmp_path).has(ndvi_jul_2019=0.5)
    Outcome(tmp_path, quality="VI Quality").has(ndvi_jul_2019=[0.5, NAN])


def test_codes():
    assert parse_codes("1; 5 24,225 - 227, -1, 5.0", "") == [1, 5, 24, 225, 226, 227, -1]
    for text in ("corn", "1.5", "9-3"):
        with pytest.raises(InputError, match=f'The classes hold "{text}"'):
            parse_codes(text, "The classes")


@pytest.mark.parametrize("zipped", [False, True])
def test_a_sentinel_2_product(tmp_path, zipped):
    root = tmp_path / "S2B_MSIL2A_20220712T170851_N0400_R112_T15TVG_20220712T211122.SAFE"
    granule = root / "GRANULE" / "L2A_T15TVG_A027950_20220712T171734"
    lossless = {"driver": "JP2OpenJPEG", "options": ["REVERSIBLE=YES", "QUALITY=100"]}
    red = halves(1500, 3000, "uint16", (8, 16))
    red[0] = 0
    save(granule / "IMG_DATA/R10m/T15TVG_20220712T170851_B04_10m.jp2", red, (0, 500, 0, NORTH, 0, -500), **lossless)
    for name, values in {"B04": halves(7), "SCL": halves(4, 9), "AOT": halves(7), "TCI": np.ones((3, 4, 8))}.items():
        save(granule / f"IMG_DATA/R20m/T15TVG_20220712T170851_{name}_20m.jp2", values.astype("uint16"), **lossless)
    save(granule / "QI_DATA/MSK_CLDPRB_20m.jp2", halves(1, kind="uint8"), **lossless)
    (root / "MTD_MSIL2A.xml").write_text(
        '<BOA_QUANTIFICATION_VALUE unit="none">10000</BOA_QUANTIFICATION_VALUE>'
        '<BOA_ADD_OFFSET band_id="2">0</BOA_ADD_OFFSET><BOA_ADD_OFFSET band_id="3">-1000</BOA_ADD_OFFSET>'
    )
    given = shutil.make_archive(tmp_path / "download", "zip", tmp_path, root.name) if zipped else root
    Outcome(given).has(b04_jul_2022=[0.05, NAN])


def test_a_landsat_scene_is_scaled_by_its_metadata_file(tmp_path):
    scene = tmp_path / "scene" / "LC09_L2SP_026031_20220712_20230407_02_T1"
    save(f"{scene}_SR_B4.TIF", halves(10000, 0, "uint16"))
    save(f"{scene}_ST_B10.TIF", halves(44000, 0, "uint16"))
    save(f"{scene}_ST_TRAD.TIF", halves(1, kind="int16"))
    Outcome(scene.parent).has(sr_b4_jul_2022=[10000, NAN], st_b10_jul_2022=[44000, NAN])
    scene.with_name(f"{scene.name}_MTL.txt").write_text(
        "REFLECTANCE_MULT_BAND_4 = 2.75e-05\nREFLECTANCE_ADD_BAND_4 = -0.2\nTEMPERATURE_MULT_BAND_ST_B10 = 0.00341802\n"
        "TEMPERATURE_ADD_BAND_ST_B10 = 149.0\nREFLECTANCE_MULT_BAND_4 = 2.0000E-05\nREFLECTANCE_ADD_BAND_4 = -0.1\n"
    )
    archive = shutil.make_archive(tmp_path / scene.name, "tar", scene.parent)
    Outcome(archive).has(sr_b4_jul_2022=[0.075, NAN], st_b10_jul_2022=[299.39288, NAN])


def test_gzipped_and_zipped_files_leave_nothing_behind(tmp_path):
    plain = save(tmp_path / "plain" / "chirps-v2.0.2019.07.tif", halves(1))
    save(tmp_path / "plain" / "PRISM_ppt_stable_4kmM3_201907_bil.bil", halves(2), driver="EHdr")
    folder = tmp_path / "downloads"
    folder.mkdir()
    (folder / f"{plain.name}.gz").write_bytes(gzip.compress(plain.read_bytes()))
    with zipfile.ZipFile(folder / "PRISM.zip", "w") as archive:
        for path in plain.parent.glob("PRISM*"):
            archive.write(path, path.name)
    Outcome(folder).has(chirps_jul_2019=1, ppt_jul_2019=2)
    assert len(list(folder.iterdir())) == 2


def test_hdf4_and_grib(tmp_path):
    items = {"scale_factor": 0.02, "_FillValue": 0}
    save(tmp_path / "MOD11A2.A2019193.hdf", halves(15000, 0, "uint16"), driver="HDF4Image", items=items)
    Outcome(tmp_path / "MOD11A2.A2019193.hdf").has(mod11a2_jul_2019=[300, NAN])
    message = [
        "IDS=CENTER=98 REF_TIME=2019-07-12T06:00:00Z",
        "PDS_PDTN=0",
        "PDS_TEMPLATE_ASSEMBLED_VALUES=1 8 0 0 0 0 0 1 0 1 0 0 255 0 0",
    ]
    save(tmp_path / "download.grib", halves(3, 4), (-98, 1, 0, 44, 0, -1), DEGREES, driver="GRIB", options=message)
    outcome = Outcome(tmp_path / "download.grib", DEGREE_HALVES, DEGREES)
    assert set(outcome.imported.to_frame().date.dt.date) == {JULY_12.first_day}
    assert_allclose(outcome.only, [3, 4])


def test_viirs_as_it_is_downloaded(tmp_path):
    packed = {"scale_factor": 10000.0, "valid_range": np.int16([-10000, 10000]), "long_name": "16 day NDVI average"}
    layers = {
        "500 m 16 days NDVI": (halves(6000, -15000, "int16"), packed),
        "500 m 16 days pixel reliability": (np.repeat(np.int16([2, 9]), 16).reshape(4, 8), {}),
    }
    path = save_viirs(tmp_path / "VNP13A1.A2019193.h11v04.001.2019210123456.h5", layers, (0, NORTH, 8000, NORTH - 4000))
    outcome = Outcome(path, crs=SINUSOIDAL, valid_fields=True)
    outcome.has(ndvi_jul_2019=[0.6, NAN], ndvi_valid_jul_2019=[0.5, 0])


def cube(*values, kind="float32"):
    return np.array([halves(value, value + 1, kind) for value in values])


@pytest.mark.parametrize("form", ["NC", "NC4"])
def test_a_packed_netcdf_of_two_variables(tmp_path, form):
    temperature = cube(100, 200, kind="int16")
    temperature[0, 0] = -32767
    axes = degree_axes([1_047_480, 1_048_224], "hours since 1900-01-01 00:00:00.0", "gregorian")
    variables = {"t2m": temperature, "tp": cube(0, 10, kind="int16")}
    packing = {"scale_factor": 0.5, "add_offset": 200.0, "fill": -32767}
    path = save_cube(tmp_path / "9f3c2019a.nc", variables, axes, file_options=[f"FORMAT={form}"], **packing)
    outcome = Outcome(path, DEGREE_HALVES, DEGREES)
    outcome.has(
        t2m_jul_2019=[250, 250.5], t2m_aug_2019=[300, 300.5], tp_jul_2019=[200, 200.5], tp_aug_2019=[205, 205.5]
    )
    assert not outcome.warnings
    assert list(Outcome(f'NETCDF:"{path}":tp', DEGREE_HALVES, DEGREES).series) == ["tp"]


def test_a_netcdf_with_unsigned_values_and_its_axes_in_another_order(tmp_path):
    axes = degree_axes([43_656, 43_657], "days since 1900-01-01 00:00:00", time="day")
    values = cube(40_000, 65_534, kind="uint16").view("int16").transpose(2, 0, 1)
    turned = {name: axes[name] for name in ("lon", "day", "lat")}
    about = {"_Unsigned": "true", "scale_factor": 0.1, "fill": -1}
    path = save_cube(tmp_path / "pr_2019.nc", {"precipitation_amount": values}, turned, **about)
    series = Outcome(path, DEGREE_HALVES, DEGREES).series["precipitation_amount"]
    assert series.first.astype(str).tolist() == ["2019-07-12", "2019-07-13"]
    assert_allclose(series.values.T, [[4000, 4000.1], [6553.4, NAN]])


def test_a_projected_netcdf_in_kilometres_with_flags_among_its_values(tmp_path):
    axes = {
        "y": (NORTH / 1000 - 0.5 - np.arange(4), {"units": "km", "standard_name": "projection_y_coordinate"}),
        "x": (0.5 + np.arange(8), {"units": "km", "standard_name": "projection_x_coordinate"}),
    }
    about = {"scale_factor": 0.004, "add_offset": -0.08, "flag_values": np.array([252, 253, 254], "uint8")}
    variables = {"NDVI": halves(145, 253, "uint8"), "NDVI_unc": halves(1, kind="uint8")}
    save_cube(tmp_path / "c_gls_NDVI300_201907110000_GLOBE_OLCI_V2.0.1.nc", variables, axes, ALBERS, **about)
    Outcome(tmp_path).has(ndvi_jul_2019=[0.5, NAN])


def test_levels_are_series_and_era5s_two_versions_are_one(tmp_path):
    axes = degree_axes([181, 212])
    values = np.stack([cube(1, NAN), cube(NAN, 2)], axis=1)
    for name, levels in {"expver": [1, 5], "level": [500, 850]}.items():
        with_levels = {"time": axes["time"], name: (levels, {}), "lat": axes["lat"], "lon": axes["lon"]}
        save_cube(tmp_path / f"{name}.nc", {"t": values}, with_levels)
    versions = Outcome(tmp_path / "expver.nc", DEGREE_HALVES, DEGREES)
    versions.has(t_jul_2019=[1, 2], t_aug_2019=[2, 3])
    assert not versions.warnings and (versions.series["t"].valid == 1).all()
    assert list(Outcome(tmp_path / "level.nc", DEGREE_HALVES, DEGREES).series) == ["t_level500", "t_level850"]


def test_hours_become_days_and_an_unfinished_month_has_no_sum(tmp_path):
    hours = np.arange(0, 59 * 24 - 6, 6)
    path = save_cube(tmp_path / "era5.nc", {"tp": cube(*hours % 24)}, degree_axes(hours, "hours since 2019-01-01"))
    mean = Outcome(path, DEGREE_HALVES, DEGREES)
    assert len(mean.series["tp"].first) == 59 and mean.said("4 times a day")
    assert_allclose(mean.fields["tp_jan_2019"], [9, 10])
    total = Outcome(path, DEGREE_HALVES, DEGREES, total=True)
    total.has(tp_jan_2019=[36 * 31, 40 * 31])
    assert total.warned("February 2019")


@pytest.mark.parametrize(("calendar", "days"), [("noleap", (31, 28, 31)), ("360_day", (30, 30, 30))])
def test_a_models_month_is_whole_by_its_own_calendar(tmp_path, calendar, days):
    axes = degree_axes(np.arange(90) + 0.5, "days since 2020-01-01", calendar)
    outcome = Outcome(save_cube(tmp_path / "m.nc", {"pr": cube(*[1] * 90)}, axes), DEGREE_HALVES, DEGREES, total=True)
    assert_allclose([outcome.fields[f"pr_{month}_2020"][0] for month in ("jan", "feb", "mar")], days)


@pytest.mark.parametrize(("name", "driver"), [("3B-MO.IMERG.HDF5", "netCDF"), ("store.zarr", "Zarr")])
def test_other_files_of_arrays_with_axes(tmp_path, name, driver):
    save_cube(tmp_path / name, {"precipitation": cube(1, 3)}, degree_axes([181, 212]), driver=driver)
    Outcome(tmp_path, DEGREE_HALVES, DEGREES).has(precipitation_jul_2019=[1, 2], precipitation_aug_2019=[3, 4])


def test_a_netcdf_that_gdal_wrote_from_one_band(tmp_path):
    Outcome(save(tmp_path / "rain_201907.nc", halves(1, 2), GRID, driver="netCDF")).has(rain_jul_2019=[1, 2])


def test_dates_weigh_by_their_valid_share_and_a_thin_month_is_a_gap(tmp_path):
    thin = halves(0.9)
    thin[1:, :4] = thin[:, 4:] = NAN
    thin[0, 4] = 0.8
    save(tmp_path / "ndvi_20190712.tif", thin)
    save(tmp_path / "ndvi_20190728.tif", halves(0.4, NAN))
    outcome = Outcome(tmp_path, valid_fields=True)
    outcome.has(ndvi_jul_2019=[(0.25 * 0.9 + 0.4) / 1.25, NAN], ndvi_valid_jul_2019=[0.625, 1 / 32])
    assert outcome.said("1 value(s) are gaps")
    Outcome(tmp_path, min_valid=0).has(ndvi_jul_2019=[0.5, 0.8])
    table = outcome.imported.to_frame().astype({"date": str, "end": str})
    assert table.iloc[1].tolist() == ["east", "ndvi", "2019-07-12", pytest.approx(0.8), 1 / 16, "2019-07-27"]
