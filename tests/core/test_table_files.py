"""Containers, and that no way of laying a table out changes what is read. Every value is made up."""

import gzip
import io
import json
import sys
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from osgeo import gdal

from cropgraph.core import InputError, LimitError, Regions, import_table, limits
from support.tables import IOWA, as_text, layer, read, read_text, saved

ROWS = [["fips", "year", "corn"], ["19015", 2019, 1.5], ["19169", 2019, None], ["19169", 2020, 2.5]]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
EXPECTED = {"corn_2019": [1.5, None], "corn_2020": [None, 2.5]}


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return packed.getvalue()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def fields_of(tmp_path, data, name="download", **choices):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return read(tmp_path / name, IOWA, **choices).fields


CONTAINERS = {
    "no ending": as_text(ROWS),
    "one.zip": zipped({"data/t.csv": as_text(ROWS), "t_MetaData.csv": "fips,note\n19015,1", "guide.pdf": "%PDF-1"}),
    "parts.ZIP": zipped({"a.csv": as_text(ROWS[:2]), "b.csv": as_text([ROWS[0], *ROWS[2:]])}),
    "t.csv.gz": gzip.compress(as_text(ROWS).encode()),
    "t.json.gz": gzip.compress(json.dumps(RECORDS).encode()),
    "records.json": json.dumps({"status": "ok", "data": RECORDS}),
    "records after a page count.json": json.dumps([{"page": 1}, RECORDS]),
    "rows.json": json.dumps(ROWS),
    "legend.json": json.dumps([dict(zip(("D1C", "D2N", "V"), row, strict=True)) for row in ROWS]),
    "t.geojson": json.dumps({"features": [{"type": "Feature", "geometry": None, "properties": r} for r in RECORDS]}),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_container_gives_the_same_fields(tmp_path, kind):
    assert fields_of(tmp_path, CONTAINERS[kind], kind) == EXPECTED


@pytest.mark.parametrize("driver", ["Parquet", "ODS"])
def test_what_gdal_reads_gives_the_same_fields(tmp_path, driver):
    if gdal.GetDriverByName(driver) is None:
        pytest.skip(f"This GDAL has no {driver} driver")
    gdal.UseExceptions()
    source = gdal.OpenEx(str(saved(tmp_path / "t.csv", ROWS)), gdal.OF_VECTOR, open_options=["AUTODETECT_TYPE=YES"])
    gdal.VectorTranslate(str(tmp_path / f"t.{driver.lower()}"), source, format=driver)
    name = f"t.{driver.lower()}"
    data = (tmp_path / name).read_bytes()
    assert fields_of(tmp_path, data, name) == fields_of(tmp_path, zipped({name: data}), "t.zip") == EXPECTED
    with pytest.raises(InputError, match="not a whole"):
        fields_of(tmp_path, data[:-40], name)


def test_a_json_stat_cube(tmp_path):
    geo = {"category": {"index": {"19169": 1, "19015": 0}, "label": {"19015": "Boone", "19169": "Story"}}}
    time = {"category": {"index": ["2019", "2020"]}}
    cube = {"id": ["geo", "time"], "dimension": {"geo": geo, "time": time}, "value": {"0": 1.5, "3": 2.5}}
    assert fields_of(tmp_path, json.dumps(cube), "t.json", series_name="corn") == EXPECTED


def test_files_in_a_zip_that_overlap_are_a_series_each(tmp_path):
    data = zipped({"wheat.csv": "fips,2019\n19015,1.5", "barley.csv": "fips,2019\n19015,2.5"})
    assert fields_of(tmp_path, data, "t.zip") == {"wheat_2019": [1.5, None], "barley_2019": [2.5, None]}
    assert fields_of(tmp_path, data, "t.zip", sheet="wheat.csv") == {"value_2019": [1.5, None]}


@pytest.mark.parametrize("name", ["t.zip", "t.xlsx", "t.csv.gz"])
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name):
    packed = gzip.compress(b"0" * 1_000) * 100 if name.endswith("gz") else zipped({"t.csv": "0" * 100_000})
    monkeypatch.setattr(limits, "FILE_BYTES", replace(limits.FILE_BYTES, most=10_000))
    with pytest.raises(LimitError, match="unpacked: 100,000"):
        fields_of(tmp_path, packed, name)


@pytest.mark.parametrize("kind", ["one.zip", "t.csv.gz", "records.json"])
def test_a_container_that_is_cut_short_says_so(tmp_path, kind):
    with pytest.raises(InputError, match="whole"):
        fields_of(tmp_path, CONTAINERS[kind][:-12], kind)


@pytest.mark.parametrize("name", ["one.zip", "t.csv.gz", "t.xlsx", "without openpyxl.xlsx"])
def test_a_damaged_container_is_named_or_read_rightly(tmp_path, monkeypatch, name):
    whole = CONTAINERS.get(name) or workbook(tmp_path / name, data=ROWS).read_bytes()
    if "without" in name:
        monkeypatch.setitem(sys.modules, "openpyxl", None)
    refusals = 0
    for at in range(0, len(whole), len(whole) // 50):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            try:
                assert fields_of(tmp_path, damaged, name) == EXPECTED
            except InputError as error:
                assert name in str(error)
                refusals += 1
    assert refusals > 60


@pytest.mark.parametrize(("kind", "remedy"), [("one.zip", "give its name that ending"), ("records.json", r"as \.json")])
def test_a_file_under_a_wrong_ending_says_so(tmp_path, kind, remedy):
    with pytest.raises(InputError, match=remedy):
        fields_of(tmp_path, CONTAINERS[kind], "t.csv")


def test_a_packed_table_in_another_encoding_is_never_passed_over(tmp_path):
    data = zipped({"a.csv": as_text(ROWS), "b.csv": "fips,year,Ѓ\n19015,2019,7".encode("cp1251")})
    with pytest.raises(InputError, match=r"b\.csv.*ENCODING"):
        fields_of(tmp_path, data, "t.zip")
    assert fields_of(tmp_path, data, "t.zip", encoding="cp1251") == EXPECTED | {"ѓ_2019": [7, None]}


def test_sheets(tmp_path):
    notes = [["About", "this book"]] * 30
    path = workbook(
        tmp_path / "t.xlsx", notes=notes, area=[["fips", 2019], [19015, 7]], yields=[["fips", 2019], [19015, 2]]
    )
    assert read(path, IOWA).fields == {"value_2019": [7, None]} and "yields" in read(path, IOWA).warned
    assert read(path, IOWA, sheet="*").fields == {"area_2019": [7, None], "yields_2019": [2, None]}


def test_noaa_numbers_the_states_in_its_own_way(tmp_path):
    regions = layer("fips", "19001", "13001")
    months = "13001282019" + "  -9.99" + " -99.90" * 11
    assert read_text(tmp_path, months, regions, series_name="tmin").fields == {"tmin_jan_2019": [-9.99, None]}
    days = "cty,13001,IA: Adair County,2019,02,PRCP," + ",".join(["    1.00"] * 28 + [" -999.99"] * 3)
    assert read_text(tmp_path, days, regions, total=True).fields == {"prcp_feb_2019": [28, None]}


@pytest.mark.parametrize("odd_row", ["", "\nNote: made up", "\n19015,2019,1,,,,", "\n19015,2019,1,5"])
def test_a_large_text_is_read_as_a_small_one_is(tmp_path, odd_row):
    regions = Regions([str(10_000 + number) for number in range(10_000)], "fips")
    text = "Title\n\nfips,year,corn\n" + "\n".join(f'{key}, 2019 ,"{int(key) % 7}.5"' for key in regions.ids)
    text = text.replace('19015, 2019 ,"3.5"', odd_row.replace(",1,", ",3.5,") + '\n19015,2019,"3.5"')
    if odd_row.endswith("5"):
        with pytest.raises(InputError, match=r"Row 9020 .* 4 cells"):
            read_text(tmp_path, text, regions)
    else:
        assert read_text(tmp_path, text, regions).fields == {"corn_2019": [int(key) % 7 + 0.5 for key in regions.ids]}


@pytest.mark.parametrize("gap", ["", "NA", "(D)"])
def test_a_long_column_of_decimals_comes_back_to_the_last_bit(tmp_path, gap):
    regions = Regions([str(10_000 + number) for number in range(10_000)], "fips")
    values = np.random.default_rng(0).random(10_000)
    values[[5, 9_000]] = np.nan
    rows = [[key, gap if np.isnan(value) else value] for key, value in zip(regions.ids, values.tolist(), strict=True)]
    found = import_table(saved(tmp_path / "t.csv", [["fips", "evi"], *rows, ["Source: made up"]]), regions)
    np.testing.assert_array_equal(found.fields["evi"], values)


NAMES = ["Boone", "Story", "O'Brien", "Palo Alto", "Tama", "Linn"]
COUNTIES = layer("GEOID", *(f"{19001 + 2 * at}|{name}|IA" for at, name in enumerate(NAMES)))


def laid_out(rng, values, crops, years):
    """The rows of one of the many tables that hold `values`, which are by county, crop and year."""

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    key_names, key = one_of(
        (["fips"], lambda at: [COUNTIES.ids[at]]),
        (["State Code", "County Code"], lambda at: ["19", COUNTIES.ids[at][2:]]),
        (["State", "County"], lambda at: ["IOWA", NAMES[at].upper()]),
        (["Place"], lambda at: [f"{NAMES[at]} (IA)"]),
    )
    dated = one_of(str, lambda year: f"{year - 1}/{year % 100:02}", lambda year: f"{year - 1}-{year}")
    gap = one_of("", "NA", ":", "...", "(D)", "SD")
    flag = one_of("", "", " p")
    mark = one_of(".", ",")
    order = rng.permutation(len(NAMES)).tolist()
    blank = [""] * len(key_names)

    def cell(at, crop, year):
        value = values[at, crops.index(crop), years.index(year)]
        return gap if np.isnan(value) else f"{value:.2f}{flag}".replace(".", mark)

    def long():
        body = [[*key(at), crop, dated(y), cell(at, crop, y)] for at in order for crop in crops for y in years]
        return [[*key_names, "Crop", "Year", "Value"], *(body[at] for at in rng.permutation(len(body)))]

    def crops_across():
        body = [[dated(y), *key(at), *(cell(at, crop, y) for crop in crops)] for y in years for at in order]
        return [["Year", *key_names, *crops], *body]

    def merged_down():
        header, *body = crops_across()
        return [header, *([row[0] * (at % len(order) == 0), *row[1:]] for at, row in enumerate(body))]

    def years_across():
        body = [[crop, *key(at), *(cell(at, crop, y) for y in years)] for crop in crops for at in order]
        return [["Crop", *key_names, *map(dated, years)], *body]

    def stacked():
        pairs = [(crop, year) for crop in crops for year in years]
        stubs = one_of((blank, key_names), (key_names, blank), (key_names, key_names))
        top = [*stubs[0], *(crop * (year == years[0]) for crop, year in pairs)]
        body = [[*key(at), *(cell(at, *pair) for pair in pairs)] for at in order]
        return [top, [*stubs[1], *(dated(year) for _, year in pairs)], *body]

    def blocks():
        header = [*key_names, *map(dated, years)]
        body = {crop: [[*key(at), *(cell(at, crop, y) for y in years)] for at in order] for crop in crops}
        if one_of(True, False):
            return [row for crop in crops for row in ([crop], header, *body[crop], [])]
        return [header, *(row for crop in crops for row in ([crop], *body[crop]))]

    rows = one_of(long, crops_across, merged_down, years_across, stacked, blocks)()
    return [*one_of([], [["Harvest report"], []]), *rows, *one_of([], [["Source: made up"]])]


@pytest.mark.parametrize("seed", range(120))
def test_a_tables_layout_does_not_change_its_result(tmp_path, seed):
    rng = np.random.default_rng(seed)
    crops = ["Wheat", "Barley", "Lupins"][: rng.integers(2, 4)]
    first = int(rng.integers(1998, 2014))
    years = list(range(first, first + rng.integers(2, 5)))
    values = np.round(rng.uniform(1, rng.choice([10, 3_000]), (len(NAMES), len(crops), len(years))), 2)
    values[1:][rng.random(values[1:].shape) < 0.25] = np.nan
    rows = laid_out(rng, values, crops, years)
    path = tmp_path / ("t.csv" if seed % 5 else "t.xlsx")
    if seed % 5 == 0:
        workbook(path, data=rows)
    else:
        saved(path, rows, ("utf-8", "utf-16", "cp1252")[seed % 3], delimiter=",;\t|"[seed % 4])
    if seed % 7 == 0:
        data = zipped({path.name: path.read_bytes()})
        path = tmp_path / "t.zip"
        path.write_bytes(data)
    assert read(path, COUNTIES).fields == {
        f"{crop.lower()}_{year}": [None if np.isnan(value) else value for value in values[:, c, y]]
        for c, crop in enumerate(crops)
        for y, year in enumerate(years)
    }


@pytest.mark.parametrize(
    ("second", "expected"),
    [(["19169", 2019, 2], [[1, 2]]), (["19015", 2019, 1], [[1, None]]), (["19015", 2019, 2], [[1, None], [2, None]])],
)
def test_unlike_files_of_an_archive_are_one_series_unless_they_disagree(tmp_path, second, expected):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.writestr("first.csv", as_text([ROWS[0], ["19015", 2019, 1]]))
        archive.writestr("second.csv", as_text([["GEOID", "year", "corn"], second]))
    assert list(read(tmp_path / "both.zip", IOWA).fields.values()) == expected
