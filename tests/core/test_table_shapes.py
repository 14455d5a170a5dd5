"""Headers, blocks, dates and marks. Every value is made up."""

import pytest

from cropgraph.core import InputError
from support.tables import IOWA, read_text

YEARS = {"2019": [1.5, 2.5], "2020": [3.5, 4.5]}


def named(stem, periods=YEARS):
    return {f"{stem}_{period}": values for period, values in periods.items()}


CROPS = {"wheat_2019": [1.5, 2.5], "barley_2019": [3.5, 4.5]}
SHAPES = {
    "years over crops": (
        """
        Harvest report
        ,2019,,2020,
        County,Wheat,Barley,Wheat,Barley
        Boone,1.5,3.5,5.5,7.5
        Story,2.5,4.5,6.5,8.5
        """,
        CROPS | {"wheat_2020": [5.5, 6.5], "barley_2020": [7.5, 8.5]},
    ),
    "crops over years over units": (
        """
        Code,County,Wheat,,Barley,
        ,,2019,2020,2019,2020
        ,,t/ha,t/ha,t/ha,t/ha
        19015,Boone,1.5,5.5,3.5,7.5
        19169,Story,2.5,6.5,4.5,8.5
        """,
        CROPS | {"wheat_2020": [5.5, 6.5], "barley_2020": [7.5, 8.5]},
    ),
    "two crops with a year each": (
        ",Wheat,Barley\nCounty,2019,2020\nBoone,1.5,3.5\nStory,2.5,4.5",
        {"wheat_2019": [1.5, 2.5], "barley_2020": [3.5, 4.5]},
    ),
    "centred years": (
        ",,2019,,,2020,\nCounty,a,b,c,a,b,c\nBoone,1.5,,,3.5,,\nStory,2.5,,,4.5,,",
        named("a"),
    ),
    "pandas with two levels": (
        "crop,wheat,barley\nyear,2019,2019\nfips,,\n19015,1.5,3.5\n19169,2.5,4.5",
        CROPS,
    ),
    "a row of units": (
        "fips,year,corn\n,,bu/ac\n19015,2019,1.5\n19169,2019,2.5\n19015,2020,3.5\n19169,2020,4.5",
        named("corn"),
    ),
    "titles of two cells": (
        "Table,12\nSource:,made up\nExported,2024-01-05\nfips,2019,2020\n19015,1.5,3.5\n19169,2.5,4.5\nNote,rounded",
        named("value"),
    ),
    "headings over blocks": (
        "County,2019\nWheat,\nBoone,1.5\nStory,2.5\n,\nBarley,\nBoone,3.5\nStory,4.5",
        CROPS,
    ),
    "a region without values in a block": (
        "County,2019,2020\nWheat,,\nBoone,,\nStory,2.5,\nBarley,,\nBoone,3.5,\nStory,4.5,",
        {"wheat_2019": [None, 2.5], "barley_2019": [3.5, 4.5]},
    ),
    "crops in blocks that share no region": (
        "Wheat\nCounty,2019\nBoone,1.5\n\nBarley\nCounty,2019\nStory,4.5",
        {"wheat_2019": [1.5, None], "barley_2019": [None, 4.5]},
    ),
    "years over blocks": (
        "County;corn;soy\n2019;;\nBoone;1,5;\nStory;2,5;\n2020;;\nBoone;3,5;\nStory;4,5;",
        named("corn"),
    ),
    "blocks with other years": (
        "Wheat\nCounty,2018,2019\nBoone,,1.5\nStory,,2.5\n\nBarley\nCounty,2019,2020\nBoone,3.5,\nStory,4.5,",
        CROPS,
    ),
    "joined files": (
        "fips,year,corn\n19015,2019,1.5\n19169,2019,2.5\nfips,year,corn\n19015,2020,3.5\n19169,2020,4.5",
        named("corn"),
    ),
    "a block about the places first": (
        "latitude,longitude,elevation\n42.0,-93.9,330\n\nfips,year,corn\n19015,2019,1.5\n19169,2019,2.5",
        {"corn_2019": [1.5, 2.5]},
    ),
    "cells merged down": (
        "State,County,Year,corn\nIowa,Boone,2019,1.5\n,,2020,3.5\n,Story,2019,2.5\n,,2020,4.5\n,,,12.0",
        named("corn"),
    ),
    "crops merged down": (
        "Crop,County,2019\nWheat,Boone,1.5\n,Story,2.5\nBarley,Boone,3.5\n,Story,4.5",
        CROPS,
    ),
    "a missing code is not the one above": (
        "fips,county,year,corn\n19015,Boone,2019,1.5\n,Story,2019,2.5\n19015,Boone,2020,3.5\n,Story,2020,4.5",
        named("corn"),
    ),
    "a total without a code": (
        "name,fips,year,corn\nBoone,19015,2019,1.5\nStory,19169,2019,2.5\nCorn Belt,,2019,9.5",
        {"corn_2019": [1.5, 2.5]},
    ),
    "crops in the header's first cell": (
        "Yields\nWheat,2019 [note 1]\nBoone,1.5\nStory,2.5\n\nBarley,2019 [note 1]\nBoone,3.5\nStory,4.5",
        CROPS,
    ),
    "a column for each code": ("year,19015,19169\n2019,1.5,2.5\n2020,3.5,4.5", named("value")),
    "a column for each name": (
        'system:time_start,Boone,Story\n"Jul 1, 2019",1.5,2.5\n"Aug 1, 2019",3.5,4.5',
        {"value_jul_2019": [1.5, 2.5], "value_aug_2019": [3.5, 4.5]},
    ),
    "yields that look like years": (
        "County,2019,2020\nTama,2040,2100\nBoone,1990,2010\nStory,2020,2021",
        {"value_2019": [1990, 2020], "value_2020": [2010, 2021]},
    ),
    "columns called as marks are": (
        "fips,year,X,SD,None\n19015,2019,1,2,3",
        {"x_2019": [1, None], "sd_2019": [2, None], "none_2019": [3, None]},
    ),
    "fixed width": (
        """
        Corn for grain, by county

        County          Year    Yield
        -----------------------------
        Boone           2019      1.5
        Story County    2019      2.5
        Palo Alto       2019      9.5
        Boone           2020      3.5
        Story County    2020      4.5
        """,
        named("yield"),
    ),
    "fixed width with a blank and thousands": (
        "County     2019     2020\nBoone     1,500.5         \nStory         2.5  4,500.5".replace("2019", "  2019"),
        {"value_2019": [1500.5, 2.5], "value_2020": [None, 4500.5]},
    ),
    "single spaces": ("fips year corn\n19015 2019 1.5\n19169 2019 12.25", {"corn_2019": [1.5, 12.25]}),
    "packed first column": (
        "unit,geo\\time\t2019 \t2020 \nT,19015\t1.5 e\t3.5\nT,19169\t2.5 \t: c",
        {"value_2019": [1.5, 2.5], "value_2020": [3.5, None]},
    ),
}
SERIES = {
    "codes, flags and a unit beside each value": (
        """
        Area Code (M49),Area,Element Code,Element,Item Code,Item,Year Code,Year,Unit,Value,Flag
        '015,Boone,5312,Area harvested,56,Maize,2019,2019,ha,100,A
        '015,Boone,5419,Yield,56,Maize,2019,2019,kg/ha,9000,E
        '169,Story,5312,Area harvested,56,Maize,2019,2019,ha,200,A
        '169,Story,5419,Yield,56,Maize,2019,2019,kg/ha,,M
        """,
        {"area_harvested_2019": [100, 200], "yield_2019": [9000, None]},
    ),
    "crops by code alone": (
        "State Code|County Code|Commodity Code|Commodity Year|Yield\n19|015|0041|2019|1.5\n19|015|0081|2019|2.5",
        {"commodity_code_0041_yield_2019": [1.5, None], "commodity_code_0081_yield_2019": [2.5, None]},
    ),
    "a crop of its own in each region": (
        "fips;ano;cultura;valor\n19015;2019;milho;1,5\n19169;2019;soja;2,5",
        {"milho_valor_2019": [1.5, None], "soja_valor_2019": [None, 2.5]},
    ),
    "a unit that changes": (
        "fips,year,unit,value\n19015,2019,t/ha,1.5\n19015,2020,kg/ha,2500",
        {"t_ha_2019": [1.5, None], "kg_ha_2020": [2500, None]},
    ),
    "a label in two spellings": (
        "fips,year,crop,value\n19015,2019,Maïs,1\n19169,2019,MAI\u0308S.,2\n19015,2019,Soja,3",
        {"maïs_2019": [1, 2], "soja_2019": [3, None]},
    ),
    "signs in columns": (
        "fips,year,days>30,days<30\n19015,2019,1,2",
        {"days_over_30_2019": [1, None], "days_under_30_2019": [2, None]},
    ),
    "signs in rows": (
        "fips,year,variable,value\n19015,2019,Z+,1\n19015,2019,Z-,2",
        {"z_plus_2019": [1, None], "z_minus_2019": [2, None]},
    ),
    "what is no measure": (
        "S.No,fips,year,lat,lon,ADM2_CODE,STR2_YEAR,sowing_year,sowing_month,qc,rain (mm/year),soil_quality\n"
        "1,19015,2019,42.1,-93.2,29101,1000,2018,11,0,800,61",
        {"rain_mm_year_2019": [800, None], "soil_quality_2019": [61, None]},
    ),
    "codes that go with names": (
        "fips,anio,Idddr,Nomddr,expansion\n19015,2019,5,Norte,3",
        {"expansion_2019": [3, None]},
    ),
}
DATES = {
    "seasons in the header": ("fips,2018/19,2019/20 (est.)\n19015,1.5,3.5\n19169,2.5,4.5", named("value")),
    "short seasons in the header": ("fips,18/19,19/20\n19015,1.5,3.5\n19169,2.5,4.5", named("value")),
    "seasons that could be months": (
        "fips,soy 2009-10,soy 2010-11\n19015,1.5,3.5",
        {"soy_2010": [1.5, None], "soy_2011": [3.5, None]},
    ),
    "months that could be seasons": (
        "fips,period,rain\n19015,2010-11,1.5\n19015,2010-12,3.5",
        {"rain_nov_2010": [1.5, None], "rain_dec_2010": [3.5, None]},
    ),
    "a season across the century": (
        "fips,Year,soy\n19015,1999-00,1.5\n19015,2000-01,3.5",
        {"soy_2000": [1.5, None], "soy_2001": [3.5, None]},
    ),
    "the season before its first year": ("fips,anio,campania,soy\n19015,2018,2018/2019,1.5", {"soy_2019": [1.5, None]}),
    "the harvest before the calendar": (
        "fips,year,harvest_year,soy\n19015,2018,2019,1.5",
        {"soy_2019": [1.5, None]},
    ),
    "a date of issue": (
        "fips,date,year,soy\n19015,2020-02-21,2019,1.5\n19015,2021-02-25,2020,3.5",
        {"soy_2019": [1.5, None], "soy_2020": [3.5, None]},
    ),
    "a date of the last update": (
        "LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n14/03/24 23:00:00,19015,2019,1.5,p",
        {"obs_value_2019": [1.5, None]},
    ),
    "months of a crop year": (
        "fips,crop_year,year,month,rain\n19015,2020,2019,12,1.5\n19015,2020,2020,1,3.5",
        {"rain_dec_2019": [1.5, None], "rain_jan_2020": [3.5, None]},
    ),
    "years with trimmings": (
        "fips,Y2019,Y2019F,2020 [YR2020]\n19015,1.5,A,3.5\n19169,2.5,E,4.5",
        named("value"),
    ),
    "a year in the title": ("Ano - 2019\nfips,soy\n19015,1.5", {"soy_2019": [1.5, None]}),
    "months in Earth Engine's index": (
        "system:index,fips,pr\n201907_0001,19015,1\n201908_0001,19015,2",
        {"pr_jul_2019": [1, None], "pr_aug_2019": [2, None]},
    ),
    "the year twice": ("fips,TIME,Periodo scelto,soy\n19015,2019,2019,1.5", {"soy_2019": [1.5, None]}),
    "measures called as dates are": (
        "fips,year,mm,DD,Data\n19015,2019,80.5,1400,25000.5",
        {"mm_2019": [80.5, None], "dd_2019": [1400, None], "data_2019": [25000.5, None]},
    ),
    "scenes": (
        "fips,LC08_026031_20190712_NDVI,LE07_027031_20190728_NDVI\n19015,1,2",
        {"ndvi_jul_2019": [1.5, None]},
    ),
    "named months in the header": (
        "fips,Jul-19,Aug 2019\n19015,1,2",
        {"value_jul_2019": [1, None], "value_aug_2019": [2, None]},
    ),
    "days in the header": (
        "fips,12/07/2019,28/07/2019\n19015,1,2",
        {"value_jul_2019": [1.5, None]},
    ),
    "years over months": (
        ",2019,,2020\nfips,Jul,Ago,Jul\n19015,1,2,3",
        {"value_jul_2019": [1, None], "value_aug_2019": [2, None], "value_jul_2020": [3, None]},
    ),
    "months beside years": (
        "fips,year,1,2,3,4,5,6,7,8,9,10,11,12\n19015,2019,,,,,,,7.5,,,,,3.5\n19169,2019,,,,,,,1.5,,,,,",
        {"value_jul_2019": [7.5, 1.5], "value_dec_2019": [3.5, None]},
    ),
    "names of fields stay": (
        "fips,Yield 2019,evi_jul_2019,aws_0_100\n19015,1,2,3",
        {"Yield 2019": [1, None], "evi_jul_2019": [2, None], "aws_0_100": [3, None]},
    ),
}
CASES = SHAPES | SERIES | DATES


@pytest.mark.parametrize("case", CASES)
def test_a_layout_gives_its_fields(tmp_path, case):
    text, expected = CASES[case]
    assert read_text(tmp_path, text, IOWA).fields == expected


@pytest.mark.parametrize("mark", [":", ": c", "/", "...", "…", "..", "X", "-", "SD", "s/d", "F", "[x]", "n.p.", "k.A."])
def test_an_agencys_mark_is_a_gap(tmp_path, mark):
    assert read_text(tmp_path, f"fips,corn\n19015,{mark}\n19169,2.5", IOWA).fields == {"corn": [None, 2.5]}


@pytest.mark.parametrize("flag", [" e", " bp", "E", "*", " (p)", "[r]", "¹", " 1)"])
def test_a_flag_after_a_value_is_dropped(tmp_path, flag):
    found = read_text(tmp_path, f"fips,corn\n19015,12{flag}\n19169,2.5", IOWA)
    assert found.fields == {"corn": [12, 2.5]} and "Flags" in found.told


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("yield", (-1, 2.5), None),
        ("x", (-1, 1500), None),
        ("tmin", (-999, -3.5), None),
        ("tmin", (9999.9, 2.5), None),
        ("cover", (99.99, 2.5), 99.99),
        ("tmin", (-1, 2.5), -1),
        ("tmin", (-9.99, 2.5), -9.99),
        ("yield_change", (-1, 2.5), -1),
    ],
)
def test_a_fill_value_is_a_gap_only_where_it_can_be_nothing_else(tmp_path, name, values, expected):
    found = read_text(tmp_path, f"fips,{name}\n19015,{values[0]}\n19169,{values[1]}", IOWA)
    assert found.fields == {name: [expected, values[1]]} and ("no data" in found.warned) == (expected is None)


def test_equal_hours_are_each_summed(tmp_path):
    hours = (f"19015,2019-02-{day:02}T{hour:02}:00,0.5" for day in range(1, 29) for hour in range(24))
    found = read_text(tmp_path, "\n".join(["fips,time,rain", *hours]), IOWA, total=True)
    assert found.fields == {"rain_feb_2019": [28 * 12, None]} and not found.warned


def test_the_log_says_how_the_table_was_read(tmp_path):
    text = "County,Market Year,lat,Yield (t/ha)\nBoone,2018,42,1.5\nBoone,2020,42,2.5\nTama,2020,42,3.5"
    found = read_text(tmp_path, text, IOWA)
    for words in ('Key: "County"', "1 of 2 regions", "kept as printed", '"lat"', "(t/ha): 2018 to 2020"):
        assert words in found.told
    assert "Tama" in found.warned


def test_a_planting_year_serves_only_on_request(tmp_path):
    text = "fips,planting_year,soy\n19015,2018,1.5"
    with pytest.raises(InputError, match=r"a year early.*YEAR_COLUMN"):
        read_text(tmp_path, text, IOWA)
    assert read_text(tmp_path, text, IOWA, year_column="planting_year").fields == {"soy_2018": [1.5, None]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("fips,year,ano,soy\n19015,2018,2019,1.5", '"year" and "ano".*year column'),
        ("fips,season,month,rain\n19015,2018/19,11,1.5\n19015,2018/19,1,2.5", "calendar year"),
        ("fips,year,soy\n19015,2019,1.5\n19015,2019,2.5", "^(?!.*sum).*several values"),
        ("fips,year,soy\n19015,2019,1.5\n19169,2019,12 kg\n19015,2020,3.5", '"12 kg"'),
        ("county,soy\nBoone,high\nStory,1.5\nTama,2.5", '"high"'),
        ("19015,2019,1.5\n19169,2019,2.5", "no row of column names"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text, IOWA)


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("unit", "bu/ac", "Bushels per acre"),
        ("unit", "t/ha", "t ha-1"),
        ("unidad", "kg/ha", "Kilogramos por hectárea"),
        ("unit", "Mg/ha", "т/га"),
        ("data_type", "Final", "Preliminary estimate"),
        ("measure", "definitivo", "provisional"),
    ],
)
def test_a_spelling_or_a_status_splits_no_series(tmp_path, column, first, second):
    text = f"fips,year,corn,{column}\n19015,2019,1.5,{first}\n19169,2019,2.5,{second}\n19015,2020,3.5,{second}"
    assert read_text(tmp_path, text, IOWA).fields == {"corn_2019": [1.5, 2.5], "corn_2020": [3.5, None]}


def test_other_units_do(tmp_path):
    found = read_text(tmp_path, "fips,corn,unit\n19015,9.5,t/ha\n19169,4.5,t/ac", IOWA)
    assert found.fields == {"t_ac_corn": [None, 4.5], "t_ha_corn": [9.5, None]}


def test_values_may_be_called_as_places_and_flags_are(tmp_path):
    found = read_text(tmp_path, "fips,year,quality,zone,dep\n19015,2019,3,5,12\n19169,2019,4,6,-7", IOWA)
    assert found.fields == {"quality_2019": [3, 4], "zone_2019": [5, 6], "dep_2019": [12, -7]}


@pytest.mark.parametrize("units", ["-,-,bu/ac", "code,year,bu/ac", "(-),(yr),(bu/ac)", ",,bu/ac"])
def test_a_row_of_units_changes_nothing(tmp_path, units):
    found = read_text(tmp_path, f"fips,year,corn\n{units}\n19015,2019,1.5\n19169,2019,2.5", IOWA)
    assert found.fields == {"corn_2019": [1.5, 2.5]} and not found.warned


@pytest.mark.parametrize(
    "text",
    [
        "county,corn\nBoone (IA),about 180\nStory (IA),3.5",
        "county,year,corn\nCounty of Boone,2019,about 180\nStory,2019,3.5",
        "county,corn\nCounty of Boone,about 180\nStory,3.5",
        "id,corn\nIA-015,about 180\nIA-169,3.5",
    ],
)
def test_a_first_row_with_a_word_in_its_number_is_not_taken_for_the_header(tmp_path, text):
    with pytest.raises(InputError, match='no number: "about 180"'):
        read_text(tmp_path, text, IOWA)
