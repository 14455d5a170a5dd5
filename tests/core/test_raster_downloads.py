"""Downloads that would be misread in silence: archives, flags, numbered periods, editions, running totals and units."""

import gzip
import shutil
import tempfile
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal

from cropgraph.core.errors import InputError
from support.rasters import DEGREE_HALVES, Outcome, degree_axes, halves, save, save_cube

NAN = np.nan
DEGREES = "EPSG:4326"


def in_degrees(rasters, **settings):
    return Outcome(rasters, DEGREE_HALVES, DEGREES, **settings)


def steps(values, kind="float32"):
    return np.array([halves(value, kind=kind) for value in values])


def spans(outcome):
    table = outcome.imported.to_frame()[::2]
    return [f"{first:%Y-%m-%d} {last:%Y-%m-%d}" for first, last in zip(table.date, table.end, strict=True)]


def zipped(path, *members):
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in members:
            archive.write(member, member.name)
    return path


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder, on a system whose netCDF library cannot read inside an archive."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    gdal.SetConfigOption("CPL_ENABLE_USERFAULTFD", "NO")
    yield folder
    gdal.SetConfigOption("CPL_ENABLE_USERFAULTFD", None)


@pytest.mark.parametrize("form", ["NC", "NC4"])
@pytest.mark.parametrize("archive", ["zip", "tar", "gz", "zip named nc", "zip in zip"])
def test_a_packed_netcdf_in_an_archive(tmp_path, scratch, form, archive):
    (tmp_path / "loose").mkdir()
    packing = {"scale_factor": 0.001, "add_offset": 290.0, "fill": -32767, "file_options": [f"FORMAT={form}"]}
    values = {"t2m": halves(5000, -32767, "int16")[None]}
    cube = save_cube(tmp_path / "loose" / "data_0.nc", values, degree_axes([192]), **packing)
    (folder := tmp_path / "downloads").mkdir()
    if archive == "tar":
        shutil.make_archive(folder / "era5", "gztar", cube.parent)
    elif archive == "gz":
        (folder / "era5.nc.gz").write_bytes(gzip.compress(cube.read_bytes()))
    else:
        member = zipped(tmp_path / "inner.zip", cube) if archive == "zip in zip" else cube
        zipped(folder / ("era5.nc" if archive == "zip named nc" else "era5.zip"), member)
    in_degrees(folder).has(t2m_jul_2019=[295, NAN])
    assert not list(scratch.iterdir())


def test_hdf4_in_a_zip_and_a_temporary_folder_that_cannot_be_written(tmp_path, scratch):
    items = {"scale_factor": 0.02, "_FillValue": 0}
    image = save(tmp_path / "MOD11A2.A2019193.hdf", halves(15000, 0, "uint16"), driver="HDF4Image", items=items)
    archive = zipped(tmp_path / "order.zip", image)
    Outcome(archive).has(mod11a2_jul_2019=[300, NAN])
    scratch.rmdir()
    with pytest.raises(InputError, match=r"order\.zip.*Unzip it"):
        Outcome(archive)


def test_an_hdf5_file_of_arrays_keeps_its_scale(tmp_path):
    save_cube(tmp_path / "t.HDF5", {"t": steps([50], "int16")}, degree_axes([192]), scale_factor=0.1, add_offset=290.0)
    in_degrees(tmp_path).has(t_jul_2019=295)


@pytest.mark.parametrize(
    ("form", "image", "flags", "good", "bad", "others"),
    [
        ("HLSL30.020_{}_doy2019193_aid0001_15N", "B04", "Fmask", [64], [66, 72], ["SZA", "VAA"]),
        ("L08.002_{}_CU_doy2019193_aid0001", "SR_B4", "QA_PIXEL", [21824], [22280], ["QA_RADSAT", "ST_CDIST"]),
        ("S2B2A_20190712_069_Story_{}_10", "NDVI", "SCL", [4, 5], [3, 9], ["AOT", "CLD"]),
        ("20190712_{}_clip", "ndvi", "pixel_reliability", [0, 1], [2, 3], []),
        (
            "MOD13Q1_{}_2019_193",
            "NDVI",
            "Rely",
            [0, 1],
            [3],
            ["DOY", "v_zen", "View_Zen", "Sun_Zen", "NumObs", "QAday_qual"],
        ),
        (
            "MOD09A1.061_sur_refl_{}_doy2019193",
            "b01",
            "state_500m",
            [72, 75],
            [73, 74, 76, 1096, 4168],
            ["raz", "szen"],
        ),
        ("MYD09GA.061_{}_doy2019193", "sur_refl_b01_1", "state_1km_1", [8], [9], ["Range_1", "SensorZenith_1"]),
        ("VNP09H1.001_SurfReflect_{}_doy2019193", "I1", "State_500m", [8], [9, 32776], ["QC_500m"]),
        ("VNP09GA.002_SurfReflect_{}_doy2019193", "I1_1", "QF1_1", [3, 7], [11, 15], ["QF2_1"]),
        ("export_{}_20190712", "red", "StateQA", [8], [10], []),
        ("export_{}_20190712", "red", "QA60", [0], [1024, 2048], []),
    ],
)
def test_flags_screen_and_ancillaries_are_no_series(tmp_path, form, image, flags, good, bad, others):
    codes = np.hstack([np.resize(good, (4, 4)), np.resize(bad, (4, 4))]).astype("uint16")
    save(tmp_path / f"{form.format(flags)}.tif", codes)
    for layer in (image, *others):
        save(tmp_path / f"{form.format(layer)}.tif", halves(2, 9))
    assert_allclose(Outcome(tmp_path).only, [2, NAN])


def test_each_image_takes_the_flags_that_fit_it_best(tmp_path):
    save(tmp_path / "a/MOD09GQ.061_sur_refl_b01_1_doy2019193.tif", halves(2))
    save(tmp_path / "a/MOD09GA.061_state_1km_1_doy2019193.tif", halves(8, 9, "uint16"))
    save(tmp_path / "a/MYD09GA.061_state_1km_1_doy2019193.tif", halves(9, 8, "uint16"))
    assert_allclose(Outcome(tmp_path / "a").only, [2, NAN])
    bands = np.array([halves(2), halves(0), halves(4, 3)])
    assert_allclose(Outcome(save(tmp_path / "s_20190712.tif", bands, names=["B4", "QA60", "SCL"])).only, [2, NAN])


def test_qa60_screens_nothing_on_the_dates_for_which_it_is_empty(tmp_path):
    late = save(tmp_path / "s_20230712.tif", np.array([halves(2), halves(NAN)]), names=["B4", "QA60"])
    assert Outcome(late).warned("QA60 is empty")
    save(tmp_path / "s_20210712.tif", np.array([halves(3), halves(0, 1024)]), names=["B4", "QA60"])
    outcome = Outcome(tmp_path)
    outcome.has(b4_jul_2021=[3, NAN], b4_jul_2023=2)
    assert outcome.warned(late.name, "clouds are kept")


def test_unknown_flags_draw_a_warning_and_a_screened_image_is_no_flag(tmp_path):
    save(tmp_path / "ndvi_scl_masked_20190712.tif", halves(0.5))
    save(tmp_path / "cloud_mask_20190712.tif", halves(0, 1, "uint8"))
    outcome = Outcome(tmp_path)
    outcome.has(ndvi_scl_masked_jul_2019=0.5)
    assert outcome.warned("Clouds are kept", "cloud_mask", "QUALITY_VALUES")


@pytest.mark.parametrize(
    ("name", "series", "span"),
    [
        ("VHP.G04.C07.npp.P2019028.VH.VHI", "vhi", "2019-07-09 2019-07-15"),
        ("VHP.G04.C07.NL.P2004052.SM.SMN", "smn", "2004-12-23 2004-12-29"),
        ("ndvi_2019-W28", "ndvi", "2019-07-08 2019-07-14"),
        ("ndvi_week_1_2020", "ndvi", "2019-12-30 2020-01-05"),
        ("ndvi_2019_dekad21", "ndvi", "2019-07-21 2019-07-31"),
        ("rain_2020_pentad12", "rain", "2020-02-26 2020-02-29"),
        ("rfe2019_07-dk2.v3.1", "rfe", "2019-07-11 2019-07-20"),
        ("rfe2019_07-pt2.v3.1", "rfe", "2019-07-06 2019-07-10"),
        ("AETI.2019-07-D3", "aeti", "2019-07-21 2019-07-31"),
        ("rain_2019_month7", "rain", "2019-07-01 2019-07-31"),
        ("global_pentad/tifs/chirps-v2.0.2019.07.3", "chirps", "2019-07-11 2019-07-15"),
        ("weekly/VHP.G04.C07.j01.P2019028.VH.VCI", "vci", "2019-07-09 2019-07-15"),
        ("ndvi_201907_p5", "ndvi_p5", "2019-07-01 2019-07-31"),
        ("rain_2019_7_p5", "rain", "2019-07-21 2019-07-25"),
        ("soil_w1_2019", "soil_w1", "2019-01-01 2019-12-31"),
        ("dekads/chirps-v3.0.2019.07.3", "chirps", "2019-07-21 2019-07-31"),
        ("L09.002_SR_B4_CU_doy2022001_aid0001", "l09_002_sr_b4_cu", "2022-01-01 2022-01-01"),
    ],
)
def test_numbered_periods(tmp_path, name, series, span):
    outcome = Outcome(save(tmp_path / f"{name}.tif", halves(1)))
    assert (list(outcome.series), spans(outcome)) == ([series], [span])


def test_three_parts_of_a_month_are_refused_until_the_next_month_comes(tmp_path):
    for part in (1, 2, 3):
        save(tmp_path / f"chirps-v3.0.2025.07.{part}.tif", halves(10))
    with pytest.raises(InputError, match="a dekad, a pentad or a day"):
        Outcome(tmp_path, total=True)
    save(tmp_path / "chirps-v3.0.2025.08.1.tif", halves(10))
    Outcome(tmp_path, total=True).has(chirps_jul_2025=30)


@pytest.mark.parametrize("band", ["tmax_{}", "tmax{:02}", "tmax_m{}", "tmax month {}"])
def test_numbered_bands_of_a_year_are_its_months(tmp_path, band):
    names = [band.format(month) for month in range(1, 13)]
    outcome = Outcome(save(tmp_path / "story_1980.tif", steps(range(1, 13)), names=names))
    assert outcome.fields["tmax_jul_1980"][0] == 7 and spans(outcome)[1] == "1980-02-01 1980-02-29"


@pytest.mark.parametrize("band", ["B{}", "SR_B{}", "bio_{}"])
def test_twelve_bands_of_other_kinds_are_no_months(tmp_path, band):
    names = [band.format(number) for number in range(1, 13)]
    outcome = Outcome(save(tmp_path / "mean_2019.tif", steps(range(1, 13)), names=names))
    outcome.has(**{f"{name.lower()}_2019": number for number, name in enumerate(names, 1)})


def test_a_lone_b1_is_nameless(tmp_path):
    Outcome(save(tmp_path / "ndvi_2019.tif", halves(1), names=["b1"])).has(ndvi_2019=1)


def test_years_of_365_days_have_whole_months(tmp_path):
    bands = save(tmp_path / "prcp_2020.tif", steps([1] * 365), names=[f"prcp_{day}" for day in range(1, 366)])
    outcome = Outcome(bands, total=True)
    assert [outcome.fields[f"prcp_{month}_2020"][0] for month in ("feb", "dec")] == [29, 30]
    assert outcome.said("has no", "31 December 2020") and spans(outcome)[-1] == "2020-12-30 2020-12-30"
    axes = degree_axes(np.delete(np.arange(366), 59), "days since 2020-01-01")
    outcome = in_degrees(save_cube(tmp_path / "model.nc", {"pr": steps([1] * 365)}, axes), total=True)
    assert [outcome.fields[f"pr_{month}_2020"][0] for month in ("feb", "dec")] == [28, 31]
    for day in range(336, 366):
        for name in ("DAYMET.004_prcp", "rain"):
            save(tmp_path / "days" / f"{name}_doy2020{day}.tif", halves(1))
    Outcome(tmp_path / "days", total=True).has(**{"004_prcp_dec_2020": 30})


@pytest.mark.parametrize(
    ("final", "preliminary", "series"),
    [
        ("chirps-v3.0.sat.", "chirps-v3.0.prelim.", "chirps_sat"),
        ("chirps-v3.0.rnl.", "chirps-v3.0.prelim.", "chirps_rnl"),
        ("final/chirps-v2.0.", "prelim/chirps-v2.0.", "chirps"),
        ("rain_final_", "rain_preliminary_", "rain_final"),
        ("rain_", "rain_NRT_", "rain"),
    ],
)
def test_preliminary_days_go_on_where_the_final_ones_end(tmp_path, final, preliminary, series):
    for start, days, value in ((final, range(1, 21), 2), (preliminary, range(11, 32), 1)):
        for day in days:
            save(tmp_path / f"{start}2025.07.{day:02}.tif", halves(value))
    outcome = Outcome(tmp_path, total=True)
    outcome.has(**{f"{series}_jul_2025": 20 * 2 + 11})
    assert outcome.said("11 of the dates preliminary") and not outcome.warnings


@pytest.mark.parametrize(
    ("first", "second", "fields"),
    [
        ("S2A2A_20190712_112_Story_NDVI_10", "S2B2A_20190714_069_Story_NDVI_10", {"story_ndvi_10": 2}),
        ("L08.002_SR_B4_CU_doy2019193_aid0001", "L09.002_SR_B4_CU_doy2019201_aid0001", {"sr_b4_cu": 2}),
        ("HLSS30.020_B04_doy2019193_aid0001_15N", "HLSS30.020_B04_doy2019193_aid0001_16N", {"b04": 3}),
        ("chirps-v3.0.rnl.2019.07.12", "chirps-v3.0.sat.2019.07.12", {"chirps_rnl": 1, "chirps_sat": 3}),
        ("ndvi_20190712", "ndvi_final_20190712", {"ndvi": 1, "ndvi_final": 3}),
    ],
)
def test_satellites_and_zones_are_one_series_but_two_methods_are_not(tmp_path, first, second, fields):
    save(tmp_path / f"{first}.tif", halves(1))
    save(tmp_path / f"{second}.tif", halves(3))
    Outcome(tmp_path).has(**{f"{name}_jul_2019": value for name, value in fields.items()})


def test_an_update_goes_on_under_the_name_that_the_layer_has(tmp_path):
    image = save(tmp_path / "chirps-v3.0.prelim.2025.08.tif", halves(1))
    Outcome(image, held={"chirps_sat_jul_2025": ""}).has(chirps_sat_aug_2025=1)
    image = save(tmp_path / "ndvi_final_2025.tif", halves(1))
    Outcome(image, held={"ndvi_2025": ""}).has(ndvi_final_2025=1)


@pytest.mark.parametrize(
    ("files", "series"),
    [
        ({"tmmn_2018": "", "tmmx_2019": ""}, ["v_tmmn", "v_tmmx"]),
        ({"macav2_tasmin_2018": "", "macav2_tasmax_2019": ""}, ["v_tasmin", "v_tasmax"]),
        ({"a": "Daily Minimum Temperature", "b": "Daily Maximum Temperature"}, ["v_minimum", "v_maximum"]),
        ({"pet_2018": "pet", "etr_2019": "etr"}, ["v_pet", "v_etr"]),
        ({"9f3c": "Rain", "b77e": "Rain"}, ["v", "v"]),
        ({"rain_2018": "Rain", "rain_2019": "Precipitation"}, ["v", "v"]),
    ],
)
def test_two_variables_under_one_inner_name_stay_apart_with_no_date_in_common(tmp_path, files, series):
    for year, (name, title) in enumerate(files.items(), 2018):
        axes = degree_axes([0], f"days since {year}-07-12")
        save_cube(tmp_path / f"{name}.nc", {"v": steps([year])}, axes, **({"long_name": title} if title else {}))
    in_degrees(tmp_path).has(**{f"{name}_jul_{year}": year for year, name in enumerate(series, 2018)})


@pytest.mark.parametrize(
    ("file", "variable", "series"),
    [
        ("tmmn_2018", "air_temperature", "air_temperature_tmmn"),
        ("tmmx_2018", "air_temperature", "air_temperature_tmmx"),
        ("rmin_2018", "relative_humidity", "relative_humidity_rmin"),
        ("pet_2018", "potential_evapotranspiration", "potential_evapotranspiration_pet"),
        ("etr_2018", "potential_evapotranspiration", "potential_evapotranspiration_etr"),
        ("weather_2018", "air_temperature", "air_temperature"),
        ("ndvi_max_2018", "ndvi", "ndvi"),
    ],
)
def test_gridmets_kinds_of_one_variable_stay_apart_when_each_is_imported_alone(tmp_path, file, variable, series):
    save_cube(tmp_path / f"{file}.nc", {variable: steps([290])}, degree_axes([0], "days since 2018-07-12"))
    in_degrees(tmp_path).has(**{f"{series}_jul_2018": 290})
    in_degrees(tmp_path, series=[variable]).has(**{f"{series}_jul_2018": 290})


def july_hours(kind):
    """(31 days, 24 hours) of amounts."""
    rng = np.random.default_rng(0)
    sun = np.sin((np.arange(24) - 11) / 12 * np.pi)
    if kind == "showers":
        return rng.exponential(1, (31, 24)) * (rng.random((31, 24)) < 0.2) * (np.arange(31) > 17)[:, None]
    return np.tile({"steady": np.ones(24), "sun": sun.clip(0), "either sign": -sun.clip(-0.1)}[kind], (31, 1))


def hourly_cube(path, values, hours):
    axes = degree_axes(hours, "hours since 2021-07-01", time="valid_time")
    return save_cube(path / "data_0.nc", {"flux": steps(values)}, axes, GRIB_stepType="accum")


@pytest.mark.parametrize("kind", ["showers", "steady", "sun", "either sign"])
def test_running_totals_are_undone_and_hourly_amounts_are_not(tmp_path, kind):
    amounts = july_hours(kind)
    outcome = in_degrees(hourly_cube(tmp_path, np.append(9, amounts.cumsum(axis=1)), np.arange(745)), total=True)
    outcome.has(flux_jul_2021=amounts.sum())
    assert_allclose(outcome.series["flux"].values[0], amounts.sum(axis=1), rtol=1e-6)
    assert outcome.warned("running totals") and spans(outcome)[0] == "2021-07-01 2021-07-01"
    outcome = in_degrees(hourly_cube(tmp_path, amounts.ravel(), np.arange(744)), total=True)
    outcome.has(flux_jul_2021=amounts.sum())
    assert not outcome.warnings


def test_running_totals_of_some_hours(tmp_path):
    def of(hours):
        return in_degrees(hourly_cube(tmp_path, (hours - 1) % 24 + 1, hours), total=True)

    of(np.arange(744)).has(flux_jul_2021=743)
    of(np.arange(0, 745, 6)).has(flux_jul_2021=744)
    with pytest.raises(InputError, match=r"running totals.*lack 00 UTC"):
        of(np.arange(744).reshape(31, 24)[:, 6::6].ravel())
    assert of(np.arange(0, 744, 24)).warned("one time a day", "the day before")


def test_the_30th_of_february_is_no_later_hour_of_a_running_total(tmp_path):
    axes = degree_axes(np.arange(90) + 0.5, "days since 2019-01-01", "360_day")
    cube = save_cube(tmp_path / "model.nc", {"precip": steps(np.arange(90) % 30)}, axes)
    outcome = in_degrees(cube)
    assert outcome.fields["precip_jan_2019"][0] == 14.5 and not outcome.warned("running")


def test_a_total_that_runs_through_the_season_draws_a_warning(tmp_path):
    cube = save_cube(tmp_path / "gdd.nc", {"gdd": steps(np.arange(31) * 12)}, degree_axes(np.arange(31)))
    assert in_degrees(cube, total=True).warned("running total") and not in_degrees(cube).warnings


@pytest.mark.parametrize(
    ("name", "first", "second", "is_warned"),
    [
        ("ndvi", halves(7000, kind="int16"), halves(0.7), True),
        ("ndvi", halves(7000), halves(0.7), True),
        ("lai", halves(35, kind="uint8"), halves(3.5), True),
        ("tmax", halves(300), halves(27), True),
        ("ndvi", halves(7000, kind="int16"), halves(3000), False),
        ("ndvi", halves(0.02), halves(0.9), False),
        ("rain", halves(0.01), halves(200), False),
    ],
)
def test_a_change_of_packing_or_unit_is_named(tmp_path, name, first, second, is_warned):
    save(tmp_path / f"{name}_201607.tif", first)
    save(tmp_path / f"{name}_201608.tif", second)
    assert Outcome(tmp_path).warned("units or scale", "201607.tif", "201608.tif") == is_warned


def test_rain_in_metres_and_then_in_millimetres(tmp_path):
    for day, value, units in ((181, 0.1, "m"), (212, 90, "mm")):
        save_cube(tmp_path / f"{day}.nc", {"tp": steps([value])}, degree_axes([day]), units=units)
    assert in_degrees(tmp_path).warned("units or scale")


def test_sentinel_2_bands_without_their_metadata(tmp_path):
    save(tmp_path / "T15TVG_20210712T170851_B04_10m.tif", halves(500, kind="uint16"))
    assert not Outcome(tmp_path).warnings
    late = save(tmp_path / "T15TVG_20220712T170851_B04_10m.tif", halves(1500, kind="uint16"))
    assert Outcome(tmp_path).warned("1000 higher", late.name)
    as_advised = Outcome(late, scale=0.0001, offset=-0.1)
    as_advised.has(b04_jul_2022=0.05)
    assert not as_advised.warnings


def test_the_log_says_that_gdal_turned_a_gribs_kelvin_into_degrees(tmp_path):
    message = ["IDS=CENTER=98 REF_TIME=2019-07-12T06:00:00Z", "PDS_PDTN=0", "INPUT_UNIT=K"]
    message.append("PDS_TEMPLATE_ASSEMBLED_VALUES=0 0 0 0 0 0 0 1 0 1 0 0 255 0 0")
    save(tmp_path / "t.grib", halves(300), (-98, 1, 0, 44, 0, -1), DEGREES, driver="GRIB", options=message)
    outcome = in_degrees(tmp_path / "t.grib")
    assert_allclose(outcome.only, 26.85, rtol=1e-5)
    assert outcome.said('"tmp" in °C')


@pytest.mark.parametrize(
    ("times", "fields"),
    [
        ([20190712, 20190812], ["rain_jul_2019", "rain_aug_2019"]),
        ([201907, 201908], ["rain_jul_2019", "rain_aug_2019"]),
        ([2019, 2020], ["rain_2019", "rain_2020"]),
    ],
)
def test_a_time_axis_may_hold_the_dates_themselves(tmp_path, times, fields):
    save_cube(tmp_path / "rain.nc", {"rain": steps([1, 2])}, degree_axes(times, ""))
    in_degrees(tmp_path).has(**dict(zip(fields, (1, 2), strict=True)))
