"""A table's values by date, and rows about whole states or zones. Every value is made up."""

import textwrap

import numpy as np
import pandas as pd
import pytest

from cropgraph.core import InputError, Progress, Regions, TableSettings, import_table
from support.tables import IOWA, QUICK_STATS, as_text, layer, quick_stats_row, read_text

COUNTIES = layer("fips", "19095|Iowa|IA", "19169|Story|IA", "17019|Champaign|IL", "17113|McLean|IL")


def imported(folder, text, regions=IOWA, heard=None, **choices):
    (folder / "t.csv").write_text(textwrap.dedent(text).lstrip("\n"))
    hear = [].append if heard is None else heard.append
    return import_table(folder / "t.csv", regions, TableSettings(**choices), Progress(info=hear, warn=hear))


def listed(found, *columns):
    frame = found.to_frame().astype({"date": str, "end": str})
    frame = frame[list(columns or ("id", "series", "date", "end", "value"))]
    return [" ".join(map(str, row)) for row in frame.itertuples(index=False)]


def lines(header, *cells):
    return "\n".join([f"fips,{header},evi", *(f"19015,{cell},0.{at + 1}" for at, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("text", "spans"),
    [
        (lines("date", "2019-07-12", "2019-07-28"), "07-12 07-27, 07-28 08-12"),
        (lines("year,month", "2019,2", "2019,7"), "02-01 02-28, 07-01 07-31"),
        (lines("date", "2019-06-30", "2019-07-31"), "06-01 06-30, 07-01 07-31"),
        (lines("date", "2019-06-15", "2019-07-15"), "06-01 06-30, 07-01 07-31"),
        (lines("date,end", "2019-07-01,2019-07-03", "2019-07-11,2019-07-25"), "07-01 07-03, 07-11 07-25"),
        (lines("start,end", "2019-07-01,2019-07-11", "2019-07-11,2019-07-21"), "07-01 07-10, 07-11 07-20"),
        (lines("date,end", "2019-07-01,2019-07-01", "2019-07-02,2019-07-02"), "07-01 07-01, 07-02 07-02"),
        (lines("date,end", "2019-07-12,2019-12-31", "2019-07-28,2019-12-31"), "07-12 07-27, 07-28 08-12"),
        (lines("date,end", "43647,43649", "43657,43671"), "07-01 07-03, 07-11 07-25"),
        (lines("week_ending", "2019-07-07", "2019-07-21"), "07-01 07-07, 07-15 07-21"),
        (lines("end_date", "2019-07-10", "2019-07-20", "2019-07-31"), "07-01 07-10, 07-11 07-20, 07-21 07-31"),
        (lines("system:time_start,system:time_end", "1562889600000,1564272000000"), "07-12 07-27"),
        (lines("time", "2019-07-03 17:08", "2019-07-08 17:09"), "07-03 07-03, 07-08 07-08"),
        ("fips,A2019193_evi,A2019209_evi\n19015,0.1,0.2", "07-12 07-27, 07-28 08-12"),
        ("fips,evi_jun_2019,evi_jul_2019,evi_aug_2019\n19015,0.1,0.2,", "06-01 06-30, 07-01 07-31"),
        ("fips,year,evi_jun,evi_jul\n19015,2019,0.1,0.2", "06-01 06-30, 07-01 07-31"),
    ],
    ids=lambda text: text.partition("\n")[0],
)
def test_each_row_has_its_first_and_last_day(tmp_path, text, spans):
    pairs = (span.split() for span in spans.split(", "))
    expected = [f"19015 evi 2019-{first} 2019-{last} 0.{at + 1}" for at, (first, last) in enumerate(pairs)]
    assert listed(imported(tmp_path, text)) == expected


def test_two_satellites_composites_keep_the_length_that_appeears_names(tmp_path):
    rows = [f"_250m_16_days_EVI,aid0001,{day},0.5" for day in ("2019-12-03", "2019-12-11", "2019-12-19")]
    found = imported(tmp_path, "\n".join(["Dataset,aid,Date,Mean", *rows]), Regions(["1"]))
    assert listed(found, "series", "end") == ["evi 2019-12-18", "evi 2019-12-26", "evi 2019-12-31"]


def test_an_end_before_its_date_is_refused_and_leaves_the_fields_alone(tmp_path):
    found = imported(tmp_path, lines("date,end", "2019-07-12,2019-07-01", "2019-07-28,2019-08-12"))
    assert list(found.fields) == ["evi_jul_2019"]
    with pytest.raises(InputError, match="begins on 2019-07-12 and ends before that"):
        found.to_frame()


def test_a_lone_row_is_a_months_sum_only_if_its_last_day_says_so(tmp_path):
    whole = imported(tmp_path, lines("date,end", "2019-07-01,2019-07-31"), total=True)
    assert whole.fields["evi_jul_2019"][0] == 0.1
    with pytest.raises(InputError, match="no whole month"):
        imported(tmp_path, lines("date,end", "2019-07-01,2019-07-10"), total=True)


def test_the_rows_of_one_day_make_one_value_and_a_gap_stays_a_row(tmp_path):
    hours = [("01 00", 1), ("01 12", 3), ("01 12", 3), ("02 00", 2), ("02 12", 6), ("03 00", 5)]
    rows = [f"19015,2019-07-{hour}:00,{rain}" for hour, rain in hours]
    text = "\n".join(["fips,time,rain", *rows, "19169,2019-07-01 00:00,"])
    assert listed(imported(tmp_path, text), "value", "valid") == ["2.0 1.0", "nan 0.0", "4.0 1.0", "5.0 1.0"]
    assert listed(imported(tmp_path, text, total=True, make_fields=False), "value") == ["4.0", "nan", "8.0"]


def test_a_month_of_hours_has_a_sum_only_with_all_of_them(tmp_path):
    rows = [f"19015,{hour},0.5" for hour in pd.date_range("2019-07-01", "2019-08-31 22:00", freq="h")]
    fields = imported(tmp_path, "\n".join(["fips,time,rain", *rows]), total=True).fields
    assert {name: values[0] for name, values in fields.items()} == {"rain_jul_2019": 372}


def test_a_yearly_value_may_be_repeated_but_not_contradicted(tmp_path):
    text = "fips,year,corn\n19015,2019,180.5\n19169,2019,170.5\n19015,2019,{}"
    assert imported(tmp_path, text.format(180.5)).fields["corn_2019"].tolist() == [180.5, 170.5]
    with pytest.raises(InputError, match=r'several values of "corn" for "19015" in 2019.*rows "2", "4"'):
        imported(tmp_path, text.format(150.5))


@pytest.mark.parametrize(
    "text",
    [
        "fips,year,yield\n19015,2019,180.5",
        "fips,date,yield\n19015,2019-10-15,180.5\n19015,2020-10-09,170.5",
        "fips,corn_2019,clay,rain_jun_aug_2019\n19015,180.5,20.5,300.5",
        as_text([QUICK_STATS, quick_stats_row(2019, "", "", "190", period="YEAR - AUG FORECAST")]),
    ],
    ids=["year", "harvest day", "wide", "official forecast"],
)
def test_what_is_yearly_is_never_a_value_by_date(tmp_path, text):
    assert list(imported(tmp_path, text).to_frame()) == ["id", "series", "date", "value", "valid", "end"]
    assert listed(imported(tmp_path, text)) == []
    with pytest.raises(InputError, match="no series that is dated by month or finer"):
        imported(tmp_path, text, make_fields=False)


def test_daily_values_come_back_from_any_order_of_rows(tmp_path):
    days = pd.date_range("2019-12-01", "2020-03-31")
    rows = pd.MultiIndex.from_product([days, IOWA.ids], names=["date", "fips"]).to_frame(index=False)
    rows["rain"] = np.random.default_rng(0).uniform(1, 9, len(rows)).round(2)
    frame = imported(tmp_path, rows.sample(frac=1, random_state=0).to_csv(index=False)).to_frame()
    assert frame[["id", "value"]].to_numpy().tolist() == rows[["fips", "rain"]].to_numpy().tolist()
    assert list(frame.date) == list(frame.end) == list(rows.date)


def rating_rows(week, state=("IOWA", "19"), crop="CORN", **shares):
    for rated, share in shares.items():
        item = f"{crop} - CONDITION, MEASURED IN PCT {rated.upper().replace('_', ' ')}"
        row = quick_stats_row(2019, "", "", share, item, f"WEEK #{week[-2:]}", state)
        yield [*row[:3], week, *row[4:]]


RATINGS = [
    QUICK_STATS,
    *rating_rows("2019-07-07", excellent=10, good=50, fair=30, poor=7, very_poor=3),
    *rating_rows("2019-07-14", excellent=20, good=50, fair=26, poor=4),
    *rating_rows("2019-07-07", ("ILLINOIS", "17"), excellent=5, good=35, fair=40, poor=15, very_poor=5),
]


def test_condition_ratings_are_good_and_poor_by_the_layers_own_state_field(tmp_path):
    heard = []
    found = imported(tmp_path, as_text([*RATINGS, quick_stats_row(2019, "STORY", "169", "190")]), COUNTIES, heard)
    assert sorted(listed(found)) == [
        "IA good 2019-07-01 2019-07-07 60.0",
        "IA good 2019-07-08 2019-07-14 70.0",
        "IA poor 2019-07-01 2019-07-07 10.0",
        "IA poor 2019-07-08 2019-07-14 4.0",
        "IL good 2019-07-01 2019-07-07 40.0",
        "IL poor 2019-07-01 2019-07-07 20.0",
    ]
    assert list(found.fields) == ["yield_2019", "good_jul_2019", "poor_jul_2019"]
    assert found.fields["good_jul_2019"].tolist() == [65, 65, 40, 40]
    assert any('field "state"' in line and "ZONE_FIELD" in line for line in heard)


def test_ratings_go_to_each_region_where_no_field_names_the_states(tmp_path):
    found = imported(tmp_path, as_text(RATINGS[:6]), Regions(COUNTIES.ids, "fips"))
    assert listed(found, "id", "value") == ["19095 60.0", "19169 60.0", "19095 10.0", "19169 10.0"]


def test_a_layer_of_states_has_the_ratings_by_its_ids(tmp_path):
    found = imported(tmp_path, as_text(RATINGS[:6]), layer("GEOID", "19|Iowa", "17|Illinois"))
    assert listed(found, "id", "series", "value") == ["19 good 60.0", "19 poor 10.0"]
    assert list(found.fields) == ["good_jul_2019", "poor_jul_2019"]


def test_crops_ratings_stay_apart_and_half_a_sum_is_a_gap(tmp_path):
    heard = []
    rows = [*RATINGS[:6], *rating_rows("2019-07-07", crop="SOYBEANS", excellent=5, good=45, poor=9)]
    found = imported(tmp_path, as_text(rows), COUNTIES, heard)
    assert listed(found, "series", "value") == ["corn_good 60.0", "corn_poor 10.0", "soybeans_good 50.0"]
    assert any("Export all five classes" in line for line in heard)


@pytest.mark.parametrize("header", ["state", "place", "State FIPS"])
def test_a_table_of_states_is_not_about_a_county_of_the_same_name(tmp_path, header):
    iowa, illinois = ("19", "17") if "FIPS" in header else ("Iowa", "Illinois")
    text = f"{header},year,month,pdsi,.geo\n{iowa},2019,7,1.5,{{}}\n{illinois},2019,7,2.5,{{}}"
    found = imported(tmp_path, text, COUNTIES)
    assert listed(found, "id", "value") == ["IA 1.5", "IL 2.5"]
    assert found.fields["pdsi_jul_2019"].tolist() == [1.5, 1.5, 2.5, 2.5]


def test_any_field_that_groups_the_regions_gives_zones(tmp_path):
    regions = Regions(list("pqrs"), "farm", {"belt": ["Zone A", "Zone E", "Zone A", "Zone E"]})
    found = imported(tmp_path, "where,rain_2019_07,rain_2019_08\nZONE E,1.5,2.5", regions)
    assert listed(found, "id", "value") == ["Zone E 1.5", "Zone E 2.5"]
    np.testing.assert_array_equal(found.fields["rain_aug_2019"], [np.nan, 2.5, np.nan, 2.5])


@pytest.mark.parametrize(
    "text",
    [
        "state,year,yield\nIA,2019,1.5\nIL,2019,2.5",
        "state,county,date,evi\nIA,Polk,2019-07-12,0.5\nIL,Cook,2019-07-12,0.6",
        "state,site,date,evi\nIA,x,2019-07-12,0.5\nIA,y,2019-07-12,0.6",
    ],
    ids=["yearly", "other counties", "sites"],
)
def test_other_rows_that_name_a_state_are_not_the_states(tmp_path, text):
    with pytest.raises(InputError, match="key"):
        read_text(tmp_path, text, COUNTIES)


def test_a_script_may_give_one_name_for_a_list_and_numbers_for_ids(tmp_path):
    regions = Regions(pd.Series([19015.0, 19169.0], [7, 3]), "fips", {"state": np.array([19, 19])})
    found = imported(tmp_path, lines("date", "2019-07-12"), regions, key_columns="fips", value_columns="evi")
    assert listed(found, "id") == ["19015"]
    assert len(repr(Regions(range(10_000)))) < 300 and len(repr(found)) < 300
    for wrong in ({"ids": "fips"}, {"ids": ["a", "b"], "labels": {"name": "Boone"}}):
        with pytest.raises(InputError, match="each region"):
            Regions(**wrong)
