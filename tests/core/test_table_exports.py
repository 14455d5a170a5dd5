"""Dated series as monitoring services export them. Every value is made up."""

import numpy as np
import pandas as pd
import pytest

from cropgraph.core import InputError, Regions, TableSettings, import_table, read_observations
from support.tables import QUICK_STATS, layer, quick_stats_row, saved

CODES = ["1501", "1502", "1503"]
DISTRICTS = Regions(CODES, "code", {"name": ["Arden", "Brook", "Cedar"]})
DEKADS = [pd.Timestamp(year, 7, day) for year in (2020, 2021) for day in (1, 11, 21)]


def export(key="code", ids=CODES, value="ndvi", days=DEKADS, **more):
    """The second region holds 20.5, 21.5 and so on, date by date."""
    rows = [
        {key: code, **more, "date": f"{day:%Y-%m-%d}", value: 10.5 + 10 * at + step}
        for step, day in enumerate(days)
        for at, code in enumerate(ids)
    ]
    return pd.DataFrame(rows)


def imported(folder, table, regions=DISTRICTS, name="export.csv", **choices):
    table.to_csv(folder / name, index=False)
    return import_table(folder / name, regions, TableSettings(**choices)).to_frame()


def assert_right(found, series="ndvi", region="1502", days=DEKADS):
    assert set(found.series) == {series}
    own = found[found.id == region]
    assert (list(own.date), list(own.value)) == (list(days), list(20.5 + np.arange(len(days))))


@pytest.mark.parametrize(
    ("file", "header", "more", "series"),
    [
        ("export.csv", "value", {"variable_id": 4, "variable_name": "Rainfall", "class_name": "Crop"}, "rainfall"),
        ("export.csv", "Data", {"Indicator": "Water balance", "Data_long_term_Average": 3.5}, "water_balance"),
        ("export.csv", "mean", {"dataset": "MOD13Q1", "band": "250m_16_days_EVI", "statistic": "mean"}, "mod13q1_evi"),
        ("export.csv", "mean", {"what": "FPAR"}, "fpar"),
        ("Sentinel-2 L2A-3_NDVI-2020-07-01T00_00.csv", "C0/mean", {}, "ndvi"),
        ("kenya_ndvi2021_anomaly (2).csv", "value", {}, "ndvi_anomaly"),
        ("Soil moisture.csv", "value", {}, "soil_moisture"),
        ("temp.csv", "value", {"UF": "PR"}, "value"),
        ("rain.csv", "lai", {"variable": "Leaves"}, "lai"),
    ],
)
def test_nameless_values_are_named_by_a_constant_label_or_the_file(tmp_path, file, header, more, series):
    table = export(value=header, **more)
    assert_right(imported(tmp_path, table, name=file), series)
    assert_right(imported(tmp_path, table, name=file, series_name="mine"), "mine")


def test_other_statistics_of_a_named_mean_are_series_only_on_request(tmp_path):
    table = export(value="C0/mean", **{"C0/median": 0.5, "C0/stDev": 0.1, "C0/cloudCoveragePercent": 3.5})
    assert_right(imported(tmp_path, table, name="ndvi.csv"))
    asked = imported(tmp_path, table, name="ndvi.csv", value_columns=["C0/mean", "C0/stDev"])
    assert set(asked.series) == {"ndvi", "ndvi_c0_stdev"}


def test_a_label_is_constant_in_any_spelling_and_beside_a_total(tmp_path):
    table = export(value="value", variable="NDVI")
    table.loc[3, "variable"] = "ndvi."
    assert_right(imported(tmp_path, pd.concat([table, pd.DataFrame({"code": ["Total"], "value": [99.5]})])))


def test_a_constant_label_goes_before_those_that_vary(tmp_path):
    table = pd.concat(export(value="value", variable="NDVI", class_name=kind) for kind in ("Crop", "Rangeland"))
    assert set(imported(tmp_path, table).series) == {"ndvi_crop", "ndvi_rangeland"}


def test_two_tables_of_nameless_values_never_replace_each_other(tmp_path):
    green = export(value="value")
    rain = green.assign(value=green.value * 3)
    with pytest.raises(InputError, match="SERIES_NAME"):
        read_observations([imported(tmp_path, table) for table in (green, rain)], CODES)
    named = [imported(tmp_path, table, series_name=name) for name, table in (("ndvi", green), ("rain", rain))]
    series = read_observations(named, CODES).series
    assert (series["ndvi"].values[1, 0], series["rain"].values[1, 0]) == (20.5, 61.5)
    overlapping = [imported(tmp_path, part) for part in (green[:12], green[9:])]
    assert_right(read_observations(overlapping, CODES).to_frame(), "value")


@pytest.mark.parametrize("counter", ["id", "ID", "fid", "OBJECTID", "record", "Unnamed: 0"])
@pytest.mark.parametrize(
    ("key", "ids", "others", "first"),
    [
        ("asap_unit_id", CODES, [], 1495),
        ("unit", ["1", "2", "3"], [], 1),
        ("adm1_code", ["1", "2", "3"], [], 0),
        ("gaul", CODES, range(1504, 1600), 1501),
    ],
)
def test_a_running_number_is_not_the_key(tmp_path, counter, key, ids, others, first):
    table = export(key, ids, country_id=2)
    table.insert(0, counter, first + np.arange(len(table)))
    found = imported(tmp_path, table, Regions([*ids, *others], "id"))
    assert_right(found[found.series == "ndvi"], region=ids[1])


@pytest.mark.parametrize("header", ["date", "calendar_date", "when"])
@pytest.mark.parametrize("constants", [("start", "end"), ("start_date", "end_date"), ("time", "requested")])
def test_the_date_is_the_one_that_varies(tmp_path, header, constants):
    table = export(**dict(zip(constants, ("2020-01-01", "2021-12-31"), strict=True))).rename(columns={"date": header})
    found = imported(tmp_path, table)
    assert_right(found)
    assert found.end[0] == pd.Timestamp("2020-07-10")


def test_one_image_keeps_its_date_beside_a_date_of_each_regions_own(tmp_path):
    table = export(days=DEKADS[:1]).assign(harvested=["2020-09-01", "2020-09-15", "2020-10-02"])
    assert_right(imported(tmp_path, table), days=DEKADS[:1])


def test_what_describes_a_variables_value_is_no_series(tmp_path):
    table = export(value="value", band="NDVI", xllcorner=1.5, cellsize=231.6, nrows=1, proc_date=2021040000000)
    assert_right(imported(tmp_path, table))


@pytest.mark.parametrize(
    "header", ["count", "ndvi_B0_sampleCount", "C0/noDataCount", "valid_pixels", "n_obs", "_count"]
)
def test_a_count_is_a_series_only_on_request(tmp_path, header):
    table = export().assign(**{header: lambda rows: 900 + rows.index})
    assert_right(imported(tmp_path, table))
    assert imported(tmp_path, table, value_columns=[header]).value.min() == 900


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.parametrize("size", ["n_pixels", "pixelCount", "area_km2", "Shape_Area"])
def test_the_pieces_of_a_region_weigh_by_their_size(tmp_path, size, total):
    whole = export(**{size: 300}).assign(feature_id=lambda rows: "9" + rows.code)
    piece = whole[whole.code == "1502"].assign(feature_id="977", **{size: 100})
    table = pd.concat([whole.assign(ndvi=whole.ndvi + 1), piece.assign(ndvi=piece.ndvi - 3)])
    assert_right(imported(tmp_path, table, total=total))
    gap = imported(tmp_path, pd.concat([whole, piece.assign(ndvi=-9999)]), total=total)
    assert_right(gap)


@pytest.mark.parametrize("header", ["date", "end_date"])
def test_dekads_that_are_dated_by_their_last_days(tmp_path, header):
    ends = [pd.Timestamp(year, 7, day) for year in (2020, 2021) for day in (10, 20, 31)]
    found = imported(tmp_path, export(days=ends).rename(columns={"date": header}))
    assert_right(found)
    assert list(found.end.unique()) == ends


@pytest.mark.parametrize(
    ("header", "periods", "days"),
    [
        ("doy", [1, 17], ["01-01", "01-17"]),
        ("Dekad", [20, 21], ["07-11", "07-21"]),
        ("month", [6, 7], ["06-01", "07-01"]),
        ("month", ["June", "July"], ["06-01", "07-01"]),
    ],
)
@pytest.mark.parametrize("year", ["{}", "NDVI_{}"])
def test_periods_down_and_years_across(tmp_path, header, periods, days, year):
    rows = [[code, period, 20.5 + at, 22.5 + at] for code in CODES for at, period in enumerate(periods)]
    table = pd.DataFrame(rows, columns=["code", header, year.format(2020), year.format(2021)])
    found = imported(tmp_path, table, name="ndvi.csv")
    assert_right(found, days=[pd.Timestamp(f"{year}-{day}") for year in (2020, 2021) for day in days])


@pytest.mark.parametrize("ids", [CODES, ["1", "2", "3"], ["2001", "2002", "2003"], ["19015", "19169", "19171"]])
@pytest.mark.parametrize(("header", "form"), [("system:time_start", "%b %d, %Y"), ("date", "%Y-%m-%d")])
def test_codes_head_the_columns(tmp_path, ids, header, form):
    table = export(ids=ids).pivot(index="date", columns="code", values="ndvi").reset_index(drop=True)
    table.insert(0, header, [day.strftime(form) for day in DEKADS])
    assert_right(imported(tmp_path, table, Regions(ids, "code")), "value", ids[1])


@pytest.mark.parametrize(
    ("header", "cells", "pattern"),
    [
        ("date", ["01/07/2020", "11/07/2020"], "%d/%m/%Y"),
        ("date", ["07/01/20", "07/11/20"], "%m/%d/%y"),
        ("dekad", ["2019", "2020"], "%y{dekad}"),
    ],
)
def test_a_pattern_says_how_a_columns_dates_are_written(tmp_path, header, cells, pattern):
    table = export(days=DEKADS[:2]).drop(columns="date").assign(**{header: np.repeat(cells, 3)})
    for asked in ("", header):
        with pytest.raises(InputError, match="DATE_PATTERN"):
            imported(tmp_path, table, year_column=asked)
    assert_right(imported(tmp_path, table, date_pattern=pattern), days=DEKADS[:2])
    with pytest.raises(InputError, match="fits no column"):
        imported(tmp_path, table, date_pattern="%Y%j")


COUNTIES = layer("fips", "17001|Adams|IL", "17017|Cass|IL", "19019|Buchanan|IA", "19095|Iowa|IA")
STATES = [("ILLINOIS", "17"), ("IOWA", "19")]


@pytest.mark.parametrize("key", [(), ("State ANSI",)])
def test_any_weekly_item_of_quick_stats_is_a_series_by_state(tmp_path, key):
    items = ["CORN - PROGRESS, MEASURED IN PCT SILKING", "SOIL, TOPSOIL - MOISTURE, MEASURED IN PCT VERY SHORT"]
    rows = []
    for state in STATES:
        for item in items:
            for week, day in ((27, "2020-07-05"), (28, "2020-07-12")):
                row = quick_stats_row(2020, "", "", int(state[1]) + week, item, f"WEEK #{week}", state)
                rows.append([*row[:3], day, *row[4:]])
    path = saved(tmp_path / "q.csv", [QUICK_STATS, *rows])
    found = import_table(path, COUNTIES, TableSettings(key_columns=key)).to_frame()
    assert set(found.series) == {"corn_progress_pct_silking", "soil_topsoil_moisture_pct_very_short"}
    iowa = found[(found.id == "IA") & (found.series == "corn_progress_pct_silking")]
    assert (list(iowa.value), list(iowa.end.astype(str))) == ([46, 47], ["2020-07-05", "2020-07-12"])


@pytest.mark.parametrize("key", [(), ("State ANSI",), ("State",), ("State", "State ANSI")])
@pytest.mark.parametrize("regions", [COUNTIES, layer("COUNTYFP", "017|Cass", "019|Champaign", "095|Iowa")])
def test_a_states_yield_never_lands_on_a_county(tmp_path, regions, key):
    rows = [quick_stats_row(2020, "", "", 190, state=state) for state in STATES]
    with pytest.raises(InputError, match="only if they are dated by month"):
        import_table(saved(tmp_path / "q.csv", [QUICK_STATS, *rows]), regions, TableSettings(key_columns=key))
