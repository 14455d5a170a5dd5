import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from cropgraph.core import InputError, LimitError, Panel, limits, read_observations
from cropgraph.core.data.periods import last_days
from support.simulated import listening

IDS = ["01001", "01003", "13001"]
ROWS = pd.DataFrame(
    [
        ("01001", "evi", "2021-07-12", "2021-07-27", 0.61),
        ("01003", "evi", "2021-07-12", "2021-07-27", 0.62),
        ("01001", "evi", "2021-07-28", "2021-08-12", 0.71),
        ("13001", "rain", "2021-07-01", "2021-07-31", 1234.5),
    ],
    columns=["id", "series", "date", "end", "value"],
)


def days(*texts):
    return np.array(texts, dtype="datetime64[D]")


@pytest.mark.parametrize(
    ("firsts", "lasts"),
    [
        ("2020-02-01 2020-01-01 2020-02-01 2020-06-01", "2020-02-29 2020-01-31 2020-02-29 2020-06-30"),
        ("2019-07-01 2020-07-01", "2019-07-31 2020-07-31"),
        ("2019-01-01 2020-01-01", "2019-12-31 2020-12-31"),
        ("2021-06-15 2021-07-15 2021-08-15", "2021-06-30 2021-07-31 2021-08-31"),
        ("2021-02-11 2021-02-21 2021-03-01 2021-03-21", "2021-02-20 2021-02-28 2021-03-10 2021-03-31"),
        ("2021-07-21 2021-07-26 2021-08-01 2021-08-06", "2021-07-25 2021-07-31 2021-08-05 2021-08-10"),
        ("2021-07-01 2021-07-16 2021-08-01", "2021-07-15 2021-07-31 2021-08-15"),
        ("2021-12-03 2021-12-19 2022-01-01 2022-01-17", "2021-12-18 2021-12-31 2022-01-16 2022-02-01"),
        ("2021-12-20 2021-12-27 2022-01-10", "2021-12-26 2022-01-02 2022-01-16"),
        ("2021-07-03 2021-07-06 2021-07-19 2021-07-26", "2021-07-03 2021-07-06 2021-07-19 2021-07-26"),
        ("2021-07-03", "2021-07-03"),
        ("2021-05-01 2021-06-01 2021-07-01 2021-07-02", "2021-05-31 2021-06-30 2021-07-01 2021-07-02"),
    ],
)
def test_last_days_are_told_from_the_spacing(firsts, lasts):
    assert last_days(days(*firsts.split())).tolist() == days(*lasts.split()).tolist()


def test_a_day_is_its_own_last():
    daily = pd.date_range("2020-02-20", "2020-03-10").to_numpy("datetime64[D]")
    assert (last_days(daily) == daily).all()


def listed(observations):
    rows = observations.to_frame().astype({"date": str, "end": str})[list(ROWS)]
    return sorted(map(tuple, rows.to_numpy().tolist()))


EXPECTED = sorted(map(tuple, ROWS.to_numpy().tolist()))
SPELLINGS = {
    "shuffled": ROWS[::-1],
    "ids as numbers": ROWS.assign(id=ROWS.id.astype(float)),
    "timestamps": ROWS.assign(date=pd.to_datetime(ROWS.date) + pd.Timedelta(hours=10), end=pd.to_datetime(ROWS.end)),
    "no ends": ROWS.drop(columns="end"),
    "capitals": ROWS.rename(columns=str.upper),
    "a column with no header": ROWS.assign(note="").rename(columns={"note": np.nan}),
    "wide letters": ROWS.assign(series=["evi", "\uff45\uff56\uff49", "evi", "rain"]),
    "indexed": ROWS.set_index("id"),
    "other regions": pd.concat([ROWS, ROWS.assign(id="99999")]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_frame_is_read_however_it_is_spelled(spelling):
    assert listed(read_observations(SPELLINGS[spelling], IDS)) == EXPECTED


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({}, ""),
        ({"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}, ""),
        ({"date_format": "%m/%d/%Y"}, "Values by date,,,,\n\n"),
        ({"sep": "\t"}, "\ufeff"),
    ],
)
def test_a_file_is_read_as_a_spreadsheet_saves_it(tmp_path, options, title):
    text = ROWS.astype({"date": "datetime64[ns]", "end": "datetime64[ns]"}).to_csv(index=False, **options)
    (tmp_path / "values.csv").write_text(title + text, "utf-8")
    assert listed(read_observations(tmp_path / "values.csv", IDS)) == EXPECTED


def test_a_file_in_windows_1252_is_read(tmp_path):
    names = ["Unaí", "Düren"]
    ROWS[:2].assign(id=names).to_csv(tmp_path / "values.csv", index=False, encoding="cp1252")
    assert read_observations(tmp_path / "values.csv", names).series["evi"].values.tolist() == [[0.61], [0.62]]


def test_ids_that_another_encoding_garbles_are_named_with_that_cause(tmp_path):
    ROWS[:2].assign(id=["Muş", "Van"]).to_csv(tmp_path / "values.csv", index=False, encoding="cp1254")
    with pytest.raises(InputError, match="as a layer with its encoding"):
        read_observations(tmp_path / "values.csv", ["Muş"])
    progress, heard = listening()
    read_observations(tmp_path / "values.csv", ["Muş", "Van"], progress=progress)
    assert any('"Muþ"' in line and "as a layer with its encoding" in line for line in heard)


@pytest.mark.parametrize("dropped", [[], ["end"]])
def test_every_sheet_of_observations_is_read_and_no_other(tmp_path, dropped):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(tmp_path / "values.xlsx") as book:
        pd.DataFrame({"name": list("abcdefghijklmnop"), "acres": 90}).to_excel(book, sheet_name="farms", index=False)
        ROWS[:3].to_excel(book, sheet_name="images", index=False)
        ROWS[3:].drop(columns=dropped).to_excel(book, sheet_name="weather", index=False)
    assert listed(read_observations(tmp_path / "values.xlsx", IDS)) == EXPECTED


def test_values_with_no_id_are_left_out_aloud():
    progress, heard = listening()
    assert listed(read_observations(pd.concat([ROWS, ROWS[:2].assign(id=None)]), IDS, progress=progress)) == EXPECTED
    assert any("values with no id (2)" in line for line in heard)


def test_two_sensors_give_their_mean_by_valid_share_and_a_later_table_wins():
    twice = pd.concat([ROWS[:1].assign(valid=0.75), ROWS[:1].assign(value=0.21, valid=0.25), ROWS[1:2].assign(valid=1)])
    assert read_observations(twice, IDS).series["evi"].values[:2, 0] == pytest.approx([0.51, 0.62])
    later = ROWS[:2].assign(series="EVI", value=[0.9, np.nan]).drop(columns="end")
    evi = read_observations([ROWS, later], IDS).series["evi"]
    assert evi.values[:2, 0].tolist() == [0.9, 0.62]
    assert evi.last.tolist() == days("2021-07-27", "2021-08-12").tolist()


def test_a_flagged_value_is_kept_for_denoising_but_is_no_new_day():
    found = read_observations(ROWS.assign(valid=[1, 1, 0, 1]), IDS, series="evi")
    assert found.series["evi"].values[0].tolist() == [0.61, 0.71]
    assert str(found.usable().last_day) == "2021-07-27"


def test_a_zone_stands_for_its_regions():
    ratings = ROWS[:2].assign(id=["Alabama", "GEORGIA"], series="good", value=[60, 70])
    found = read_observations([ROWS, ratings], IDS, ["Alabama", "Alabama", "Georgia"])
    assert found.series["good"].values[:, 0].tolist() == [60, 60, 70]
    assert found.series["good"].is_by_zone
    assert not found.series["evi"].is_by_zone
    assert found.only(["good"]).to_frame(["Alabama", "Alabama", "Georgia"]).id.tolist() == ["Alabama", "Georgia"]
    progress, heard = listening()
    assert list(read_observations(pd.concat([ROWS, ratings]), IDS, progress=progress).series) == ["evi", "rain"]
    assert any('"good" is left out' in line and "zone field" in line for line in heard)


def test_yearly_and_undated_series_are_left_out_aloud():
    others = ROWS[:2].assign(series=["acres", "clay"], date=["2021-01-01", None], end=["2021-12-31", None])
    progress, heard = listening()
    assert list(read_observations(pd.concat([ROWS, others]), IDS, progress=progress).series) == ["evi", "rain"]
    assert len([line for line in heard if "left out" in line]) == 2


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS.assign(end="2021-07-05"), "end is before their date, such as 2021-07-12"),
        (ROWS.assign(id="Story"), 'No id.*"Story".*"01001"'),
        (ROWS.drop(columns="series"), 'no column "series".*Import table'),
        (ROWS.assign(date="soon"), '"soon", which is no date'),
        (ROWS.assign(date=[None, *ROWS.date[1:]]), "with no date"),
        (ROWS.assign(value="high"), '"value".*no number'),
        (ROWS.assign(valid=80), "from 0 to 1"),
        (ROWS.assign(Value=1), '"value" twice'),
    ],
)
def test_bad_rows_are_refused_by_name(rows, words):
    with pytest.raises(InputError, match=words):
        read_observations(rows, IDS)


def packed(path, text):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("values.csv", text)
    else:
        # A gzip file may have several members, and states the size of only the last.
        lines = [line.encode() for line in text.splitlines(keepends=True)]
        path.write_bytes(b"".join(map(gzip.compress, lines) if path.suffix == ".gz" else lines))
    return path


@pytest.mark.parametrize("name", ["long.csv", "long.csv.gz", "long.zip"])
def test_too_many_rows_are_refused_before_they_are_read(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "OBSERVED_ROWS", limits.Limit(10, "rows of observations", ""))
    with pytest.raises(LimitError, match="rows of observations: 20"):
        read_observations(packed(tmp_path / name, "not,a,table\n" * 20), IDS)


@pytest.mark.parametrize("name", ["values.csv.gz", "values.zip"])
def test_a_packed_file_is_read_whole_or_refused(tmp_path, monkeypatch, name):
    path = packed(tmp_path / name, ROWS.to_csv(index=False))
    assert listed(read_observations(path, IDS)) == EXPECTED
    with monkeypatch.context() as patch, pytest.raises(LimitError, match="when it is unpacked"):
        patch.setattr(limits, "FILE_BYTES", limits.Limit(100, "bytes", ""))
        read_observations(path, IDS)
    whole = path.read_bytes()
    for damaged in (whole[:-5], whole[:20], whole[:45] + bytes(10) + whole[55:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=f'"{name}" is not a whole'):
            read_observations(path, IDS)


def test_a_cut_row_is_refused_and_a_note_under_the_table_is_not(tmp_path):
    path = tmp_path / "values.csv"
    path.write_text(ROWS.to_csv(index=False) + "Source: a survey, 2021")
    assert listed(read_observations(path, IDS)) == EXPECTED
    for cut in ("19", "19001,ra", "Black Hawk,rain,2021-0"):
        path.write_text(ROWS.to_csv(index=False) + cut)
        with pytest.raises(InputError, match="cut short"):
            read_observations(path, IDS)


def test_a_panel_takes_days_by_the_importers_step():
    dekads = pd.to_datetime([f"{year}-07-{day}" for year in (2019, 2020, 2021) for day in ("01", "11", "21")])[:-2]
    rows = pd.DataFrame({"id": 19001.0, "date": dekads, "rain": [10.0, 20, 30, 20, 30, 40, 10]})
    wide = pd.DataFrame([rows.rain.tolist()], ["19001"], dekads.strftime("rain_%Y%m%d"))
    for panel in (Panel.from_frame(rows, "id", "date"), Panel.from_frame(wide)):
        assert panel.ids == ("19001",)
        np.testing.assert_array_equal(panel.series["rain_jul"], [[20, 30, np.nan]])
