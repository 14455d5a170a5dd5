import sys
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cropgraph.core import InputError, LimitError, Regions, TableSettings, import_table, limits
from support.simulated import listening
from support.tables import QUICK_STATS, as_text, quick_stats_row, saved

REGIONS = Regions(["01001", "19141", "17163"], "GEOID", {"NAME": ["Autauga", "O'Brien", "St. Clair"]})
LONG = [
    ["fips", "year", "récolte"],
    *(["01001", 2019, 1150.5], ["19141", 2019, 0.25], ["01001", 2020, 7.0], ["17163", 2020, 180.125]),
]
EXPECTED = {"récolte_2019": [1150.5, 0.25, None], "récolte_2020": [7, None, 180.125]}


def fields(path, regions=REGIONS, **choices):
    found = import_table(path, regions, TableSettings(**choices)).fields
    return {name: [None if np.isnan(value) else value for value in values] for name, values in found.items()}


def with_commas(rows):
    return [[str(cell).replace(".", ",") for cell in row] for row in rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        as_text(LONG),
        as_text(LONG, delimiter="\t", lineterminator="\n"),
        as_text(LONG, lineterminator="\r"),
        as_text(with_commas(LONG), delimiter=";"),
        as_text(with_commas(LONG), quoting=1),
        "sep=;\r\n" + as_text(LONG, delimiter=";"),
        as_text([["Harvest report", "", ""], [], LONG[0], *LONG[1:3], ["", "", ""], *LONG[3:], ["Source: made up"]]),
    ],
    ids=["clean", "tabs", "old mac", "semicolons", "quoted commas", "excel hint", "title and notes"],
)
def test_a_table_saved_in_any_way_gives_the_same_fields(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert fields(tmp_path / "t.csv") == EXPECTED


@pytest.mark.parametrize("has_openpyxl", [True, False])
def test_a_workbook_gives_the_same_fields(tmp_path, monkeypatch, has_openpyxl):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in [["Harvest report"], [], LONG[0], *([int(key), *rest] for key, *rest in LONG[1:])]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    if not has_openpyxl:
        monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert fields(tmp_path / "t.xlsx") == EXPECTED


@pytest.mark.parametrize(
    "keys",
    [
        [["GEOID"], ["1001"], ["19141"], ["17163"]],
        [["fips"], ["1001.0"], ["19141.0"], ["17163.0"]],
        [["GEO_ID"], ["0500000US01001"], ["0500000US19141"], ["0500000US17163"]],
        [["STATEFP", "COUNTYFP"], [1, 1], [19, 141], [17, 163]],
        [["State", "County"], ["ALABAMA", "AUTAUGA"], ["IOWA", "O BRIEN"], ["IL", "ST CLAIR"]],
        [["place"], ["Autauga County, Alabama"], ["O'Brien County, Iowa"], ["St. Clair County, Illinois"]],
    ],
    ids=lambda keys: keys[0][0],
)
def test_every_kind_of_key_matches(tmp_path, keys):
    rows = [[*key, value] for key, value in zip(keys, ["corn_2019", 1.5, 2.5, 3.5], strict=True)]
    assert fields(saved(tmp_path / "t.csv", rows)) == {"corn_2019": [1.5, 2.5, 3.5]}


def test_a_name_in_another_state_is_another_county(tmp_path):
    rows = [["State", "County", "corn"], ["Michigan", "St. Clair", 1.5], ["Illinois", "St. Clair", 2.5]]
    imported = import_table(saved(tmp_path / "t.csv", rows), REGIONS)
    np.testing.assert_array_equal(imported.fields["corn"], [np.nan, np.nan, 2.5])
    assert imported.unmatched[["State", "table_row"]].to_numpy().tolist() == [["Michigan", 2]]


def test_quick_stats_keeps_items_apart_and_skips_combined_counties(tmp_path):
    rows = [
        quick_stats_row(2019, "O BRIEN", "141", "201.5"),
        quick_stats_row(2020, "O BRIEN", "141", " (D)"),
        quick_stats_row(2019, "O BRIEN", "141", "165,500", "CORN - ACRES PLANTED"),
        quick_stats_row(2019, "OTHER (COMBINED) COUNTIES", "", "150"),
    ]
    path, (progress, heard) = saved(tmp_path / "t.csv", [QUICK_STATS, *rows]), listening()
    assert fields(path) == {"yield_2019": [None, 201.5, None], "corn_acres_planted_2019": [None, 165_500, None]}
    assert "corn_2019" in fields(path, series_name="corn")
    imported = import_table(path, REGIONS, progress=progress)
    assert (imported.matched, imported.skipped, len(imported.unmatched)) == (3, 1, 0)
    assert "Quick Stats" in heard[0] and "1 rows for other or combined counties" in heard[1]


def test_dated_rows_become_monthly_means_or_sums(tmp_path):
    days = [("2019-06-26", 1), ("2019-07-12", 2), ("2019-07-28", 5)]
    rows = [[f"{at}_0", "19141", day, value, '{"type":"MultiPoint"}'] for at, (day, value) in enumerate(days)]
    path = saved(tmp_path / "t.csv", [["system:index", "GEOID", "date", "EVI", ".geo"], *rows])
    assert fields(path) == {"evi_jun_2019": [None, 1, None], "evi_jul_2019": [None, 3.5, None]}
    assert fields(path, total=True)["evi_jul_2019"] == [None, 7, None]


def test_appeears_gives_each_layers_mean(tmp_path):
    rows = [
        ["MOD13Q1_doy2019193_aid0002", f"_250m_16_days_{layer}", "aid0002", "2019-07-12", 900, 0.1, mean]
        for layer, mean in (("EVI", 0.6), ("NDVI", 0.8))
    ]
    path = saved(tmp_path / "t.csv", [["File Name", "Dataset", "aid", "Date", "Count", "Minimum", "Mean"], *rows])
    assert fields(path, Regions(["1", "2"])) == {"evi_jul_2019": [None, 0.6], "ndvi_jul_2019": [None, 0.8]}


def test_a_wide_table_of_bare_years_takes_the_given_name(tmp_path):
    path = saved(tmp_path / "t.csv", [["fips", "2019", "2020"], ["01001", 1.5, -9999], ["19141", 2.5, 3.5]])
    expected = {"soy_2019": [1.5, 2.5, None], "soy_2020": [None, 3.5, None]}
    assert fields(path, series_name="soy", no_data=-9999) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("fips,corn\n55001,1.5\n55003,2.5", r'No key.*"55001".*"01001"'),
        ("date,evi\n2019-07-12,0.5\n2019-07-28,0.6", "no region key"),
        ("fips,year,corn\n01001,2019,1.5\n01001,2019,2.5", r"several values.*01001.*2019"),
        ('fips,corn\n01001,"1.5\n19141,2', "quote that never closes"),
        ("fips,corn\n01001,1,5", "Row 2.*3 cells"),
        ("fips,corn", "no rows"),
        ("<!DOCTYPE html><p>Sign in", "not a CSV"),
        ("", "is empty"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        fields(tmp_path / "t.csv")


@pytest.mark.parametrize("name", ["FILE_BYTES", "TABLE_CELLS", "FIELDS", "VALUES"])
def test_each_limit_is_applied(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=1))
    with pytest.raises(LimitError, match="the limit is 1"):
        fields(saved(tmp_path / "t.csv", LONG))


HEADERS = st.sampled_from(["fips", "year", "date", "month", "County", "State", "Value", "Data Item", "2019", "x", ""])
CELLS = st.sampled_from(["01001", "19141", "2019", "2019-07-12", "7", "1,5", "0.5", "Iowa", "O BRIEN", "(D)", "", '"'])


@given(
    st.lists(HEADERS, max_size=5),
    st.lists(st.lists(CELLS | st.text(max_size=3).filter(lambda text: "\0" not in text), max_size=5), max_size=5),
    st.binary(max_size=2),
)
@settings(max_examples=400)
def test_any_table_gives_fields_or_our_error(tmp_path, header, rows, tail):
    rows = [["fips", *header], *(["01001", *row[: len(header)]] for row in rows)]
    (tmp_path / "t.csv").write_bytes(as_text(rows).encode() + tail)
    try:
        assert {len(values) for values in fields(tmp_path / "t.csv").values()} == {3}
    except InputError as error:
        assert "t.csv" in str(error)


@given(st.binary(max_size=40), st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe"]))
def test_any_bytes_give_our_error(tmp_path, data, start):
    (tmp_path / "t.csv").write_bytes(start + data)
    with pytest.raises(InputError):
        fields(tmp_path / "t.csv")


@pytest.mark.parametrize(("value", "expected"), [("2.265", 2.265), ("2.265E+02", 226.5), ("165,500", 165_500)])
def test_a_point_in_quick_stats_marks_decimals(tmp_path, value, expected):
    rows = [QUICK_STATS, quick_stats_row(2019, "O BRIEN", "141", value)]
    assert fields(saved(tmp_path / "t.csv", rows)) == {"yield_2019": [None, expected, None]}


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_a_point_that_a_spreadsheet_may_have_put_between_thousands_is_asked_about(tmp_path, delimiter):
    rows = [QUICK_STATS, quick_stats_row(2019, "O BRIEN", "141", "165.500", "CORN - ACRES PLANTED")]
    path = saved(tmp_path / "t.csv", rows, delimiter=delimiter)
    with pytest.raises(InputError, match="DECIMAL_MARK"):
        fields(path)
    assert fields(path, decimal_mark=",") == {"corn_acres_planted_2019": [None, 165_500, None]}
