"""Tables in other languages, scripts and calendars. Every value is made up."""

import datetime

import pytest

from cropgraph.core import InputError, LimitError, Regions, TableSettings, import_table
from cropgraph.core.data.dates.fields import read_names
from cropgraph.core.data.dates.languages import in_english
from cropgraph.core.data.guessing import guess_area_field, guess_yield_field
from support.tables import IOWA, layer, read, read_text, saved


def named(*names):
    return layer("id", *(f"r{at}|{name}" for at, name in enumerate(names)))


@pytest.mark.parametrize(
    ("encoding", "header", "names"),
    [
        ("gbk", ["省", "年份", "单产"], ["黑龙江省", "吉林省"]),
        ("big5", ["縣市", "年度", "產量"], ["雲林縣", "彰化縣"]),
        ("cp932", ["市町村", "年産", "収量"], ["十日町市", "能代市"]),
        ("euc_jp", ["市町村", "年", "収量"], ["長岡市", "横手市"]),
        ("cp949", ["시군", "연도", "수량"], ["김제시", "해남군"]),
        ("cp1251", ["Регион", "Год", "урожайность"], ["Курская область", "Алтайский край"]),
        ("koi8_r", ["Регион", "Год", "урожайность"], ["Курская область", "Алтайский край"]),
        ("cp1254", ["İl", "Yıl", "ağırlık"], ["Şanlıurfa", "Çorum"]),
        ("cp1250", ["Powiat", "Rok", "zboża"], ["łódzki", "świdnicki"]),
        ("cp1253", ["Νομός", "year", "απόδοση"], ["Λάρισα", "Σέρρες"]),
        ("cp1252", ["Município", "Ano", "produção"], ["Unaí", "São Desidério"]),
        ("cp850", ["Kreis", "Jahr", "erträge"], ["Düren", "Börde"]),
    ],
)
def test_a_table_is_read_in_the_encoding_that_is_named(tmp_path, encoding, header, names):
    rows = [header, *([name, year, year - 2017.5 + at] for year in (2019, 2020) for at, name in enumerate(names))]
    found = read(saved(tmp_path / "t.csv", rows, encoding), named(*names), encoding=encoding)
    assert found.fields == {f"{header[2]}_2019": [1.5, 2.5], f"{header[2]}_2020": [2.5, 3.5]} and not found.warned


def test_names_that_do_not_match_in_windows_1252_point_to_the_encoding(tmp_path):
    path = saved(tmp_path / "t.csv", [["name", "v"], ["Adana", 1], ["Konya", 2], ["Muğla", 3]], "cp1254")
    assert "Windows-1252" in read(path, named("Adana", "Konya", "Muğla")).warned
    with pytest.raises(InputError, match=r"Windows-1252.*ENCODING"):
        read(path, named("Muğla"))
    assert "ENCODING" not in read(saved(path, [["name", "v"], ["Adana", 1], ["Muğla", 3]]), named("Adana")).warned


def test_a_garbled_header_points_to_the_encoding(tmp_path):
    assert "ENCODING" in read(saved(tmp_path / "t.csv", [["fips", "пшеница"], [19015, 1.5]], "cp1251"), IOWA).warned


@pytest.mark.parametrize(
    ("encoding", "cause"), [("klingon", "no encoding"), ("hex", "no encoding"), ("utf-8", "not text")]
)
def test_a_wrong_encoding_is_refused(tmp_path, encoding, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path / "t.csv", [["name", "v"], ["Unaí", 1]], "cp1252"), named("Unaí"), encoding=encoding)


NAMES = {
    "dotless i": (["Diyarbakir", "IGDIR"], ["Diyarbakır", "Iğdır"]),
    "strokes": (["Dak Lak", "Lodzkie"], ["Tỉnh Đắk Lắk", "Województwo Łódzkie"]),
    "nordic letters": (["Sør-Trøndelag", "Århus"], ["Soer-Troendelag", "Aarhus"]),
    "ligatures": (["Næstved", "Gießen"], ["Naestved", "Giessen"]),
    "apostrophes": (["Farg'ona", "Khmel'nyts'kyy"], ["Fargʻona", "Khmelnytskyy Oblast"]),
    "oblasts": (["Курская", "Пермский"], ["Курская обл.", "Пермский край"]),
    "a regency beside its city": (["Malang", "Kota Malang"], ["Kab. Malang", "KOTA MALANG"]),
    "a bare regency": (["Kabupaten Malang", "Kota Malang"], ["Malang", "Kota Malang"]),
    "a city with a bare name": (["Surabaya", "Kota Batu"], ["Kota Surabaya", "Batu"]),
    "a prefecture first": (["長岡市", "大潟村"], ["新潟県長岡市", "秋田県 大潟村"]),
    "endings": (["新潟", "广西"], ["新潟県", "广西壮族自治区"]),
    "romanised endings": (["Niigata", "Akita"], ["Niigata-ken", "Akita Prefecture"]),
}


@pytest.mark.parametrize("case", NAMES)
def test_names_match_across_spellings(tmp_path, case):
    ours, theirs = NAMES[case]
    assert read_text(tmp_path, f"name,v\n{theirs[1]},2\n{theirs[0]},1", named(*ours)).fields == {"v": [1, 2]}


def test_a_city_is_not_the_regency_of_its_name(tmp_path):
    text = "name,v\nKota Malang,9\nKabupaten Malang,1\nKabupaten Kediri,8\nGarut,3"
    assert read_text(tmp_path, text, named("Malang", "Kota Kediri", "Garut")).fields == {"v": [1, None, 3]}


def test_a_prefecture_tells_namesakes_apart(tmp_path):
    regions = layer("id", "a|府中市|東京都", "b|府中市|広島県")
    assert read_text(tmp_path, "市町村,v\n広島県府中市,2\n東京都府中市,1", regions).fields == {"v": [1, 2]}


@pytest.mark.parametrize(
    ("regions", "text"),
    [
        (Regions(["BD3026", "BD3029"], "ADM2_PCODE"), "geocode,v\n3029,2\n3026,1"),
        (Regions([3201, 3205], "kode"), "adm2_pcode,v\nID3205,2\nID3201,1"),
        (Regions(["TR-01", "TR-42"], "iso"), "province_code,v\n42,2\n1,1"),
    ],
)
def test_a_country_may_stand_before_the_codes_of_one_side(tmp_path, regions, text):
    assert read_text(tmp_path, text, regions).fields == {"v": [1, 2]}


@pytest.mark.parametrize(
    ("regions", "text"),
    [
        (Regions(["TR01", "TR02"], "pcode"), "id,v\n1,1\n2,2"),
        (Regions([1, 2], "id"), "pcode,v\nTR01,1\nTR02,2"),
        (Regions(["ID3201", "ID3205"], "pcode"), "pcode,v\nPH3201,1\nPH3205,2"),
        (Regions(["02198", "02110"], "fips"), "fips,v\n02201,1"),
    ],
)
def test_codes_of_other_ground_do_not_match(tmp_path, regions, text):
    with pytest.raises(InputError, match="No key"):
        read_text(tmp_path, text, regions)


@pytest.mark.parametrize("mark", ["－", "ー", "―", "…", "Ｘ", "×", "＊＊＊", "н/д"])
def test_wide_and_foreign_marks_are_gaps(tmp_path, mark):
    assert read_text(tmp_path, f"fips,v\n19015,{mark}\n19169,５３６", IOWA).fields == {"v": [None, 536]}


MONTHS = {
    "Turkish": ["Mayıs", "AĞUSTOS", "Aralık"],
    "Indonesian": ["Mei", "Agustus", "Desember"],
    "Russian": ["май", "август", "декабрь"],
    "Polish": ["maj", "sierpień", "grudzień"],
    "Finnish": ["toukokuu", "elokuu", "joulukuu"],
    "Hindi": ["मई", "अगस्त", "दिसंबर"],
    "Chinese": ["五月", "八月", "十二月"],
    "Portuguese, short": ["mai", "ago", "dez"],
}
LAYOUTS = {
    "a column": lambda months: (
        "fips,year,month,rain\n" + "".join(f"19015,2019,{m},{v}\n" for v, m in enumerate(months))
    ),
    "any column": lambda months: "fips,year,k,rain\n" + "".join(f"19015,2019,{m},{v}\n" for v, m in enumerate(months)),
    "dates": lambda months: "fips,date,rain\n" + "".join(f"19015,{m} 2019,{v}\n" for v, m in enumerate(months)),
    "headers": lambda months: f"fips,{' 2019,'.join(months)} 2019\n19015,0,1,2",
    "field names": lambda months: f"fips,rain_{'_2019,rain_'.join(months)}_2019\n19015,0,1,2",
    "beside years": lambda months: f"fips,year,{','.join(months)}\n19015,2019,0,1,2",
    "under years": lambda months: f",2019,,\nfips,{','.join(months)}\n19015,0,1,2",
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("language", MONTHS)
def test_months_are_read_in_any_language(tmp_path, language, layout):
    found = read_text(tmp_path, LAYOUTS[layout](MONTHS[language]), IOWA)
    dated = read_names(found.fields)
    months = {(dated[name].period.year, dated[name].period.month): held[0] for name, held in found.fields.items()}
    assert months == {(2019, 5): 0, (2019, 8): 1, (2019, 12): 2} and not found.warned


def test_the_other_months_tell_the_language():
    assert in_english(["listopad", "grudzień"])["listopad"] == "nov"
    assert in_english(["listopad", "siječanj"])["listopad"] == "oct"
    assert not in_english(["listopad"], fewest=1)
    measures = "ekim hasat verim rain tem pet sol min max sum avg lai hay oat rye veg wet dry sun hum dew gdd led set"
    assert not in_english(measures.split())


def test_a_layers_field_keeps_its_meaning():
    assert [each.period.month for each in read_names(["ekim_2019", "aralik_2019", "rain_ago_2019"]).values()] == [0] * 3
    assert not read_names(["Safra 24/25"])


YEARS = {
    "short seasons": ("fips,Safra 23/24,Safra 24/25\n19015,1,2", {"safra_2024": 1, "safra_2025": 2}),
    "with a hyphen": ("fips,Season 98-99,Season 99-00\n19015,1,2", {"season_1999": 1, "season_2000": 2}),
    "after a crop": ("fips,trigo 19/20,trigo 20/21\n19015,1,2", {"trigo_2020": 1, "trigo_2021": 2}),
    "in rows": ("fips,ciclo,v\n19015,Campaña 19/20,1\n19015,Campaña 20/21,2", {"v_2020": 1, "v_2021": 2}),
    "a preliminary header": ("fips,2021,Prel. 2022\n19015,1,2", {"value_2021": 1, "value_2022": 2}),
    "beside its final": ("fips,2022,Prel. 2022\n19015,1,2", {"value_2022": 1, "Prel. 2022": 2}),
    "a preliminary row": ("fips,year,v\n19015,2021,1\n19015,Prel. 2022,2", {"v_2021": 1, "v_2022": 2}),
    "a word for the year": ("fips,2021 г.,2022年産\n19015,1,2", {"value_2021": 1, "value_2022": 2}),
    "Japanese months": ("fips,2019年7月,2019年8月\n19015,1,2", {"value_jul_2019": 1, "value_aug_2019": 2}),
    "Vietnamese months": ("fips,year,Tháng 7,Tháng 8\n19015,2019,1,2", {"value_jul_2019": 1, "value_aug_2019": 2}),
    "semesters across": ("county,2007A,2007B\nBoone,1,2", {"2007A": 1, "2007B": 2}),
    "semesters alone": (
        "fips,periodo,v\n19015,2007A,1\n19015,2007B,2\n19015,2008A,3",
        {"a_v_2007": 1, "a_v_2008": 3, "b_v_2007": 2},
    ),
    "semesters beside years": (
        "fips,year,k,v\n19015,2007,2007-I,1\n19015,2007,2007-II,2\n19015,2008,2008-I,3",
        {"i_v_2007": 1, "i_v_2008": 3, "ii_v_2007": 2},
    ),
    "numbered semesters": ("fips,periodo,v\n19015,2007-1,1\n19015,2007-2,2", {"1_v_2007": 1, "2_v_2007": 2}),
    "quarters": ("fips,time,v\n19015,2019Q1,1\n19015,2019Q2,2", {"q1_v_2019": 1, "q2_v_2019": 2}),
    "a column of semesters": (
        "fips,year,semester,v\n19015,2007,1,1\n19015,2007,2,2",
        {"semester_1_v_2007": 1, "semester_2_v_2007": 2},
    ),
    "wide digits": ("fips,２０２１年,２０２２年\n19015,1,2", {"value_2021": 1, "value_2022": 2}),
    "lettered columns": (
        "County,Area,,Yield,\n,Safra 23/24,Safra 24/25,Safra 23/24,Safra 24/25\n,(a),(b),(c),(d)\nBoone,1,2,3,4",
        {"area_2024": 1, "area_2025": 2, "yield_2024": 3, "yield_2025": 4},
    ),
    "months with no year": ("fips,Ocak,Şubat\n19015,1,2", {"Ocak": 1, "Şubat": 2}),
}


@pytest.mark.parametrize("case", YEARS)
def test_seasons_semesters_and_remarks_are_dated(tmp_path, case):
    text, expected = YEARS[case]
    found = read_text(tmp_path, text, IOWA)
    assert {name: held[0] for name, held in found.fields.items()} == expected and not found.warned


@pytest.mark.parametrize(
    ("header", "cells", "first", "last"),
    [
        ("year,week,v", ["2019,27", "2019,28"], "2019-07-01", "2019-07-07"),
        ("Jahr,KW,v", ["2020,1", "2020,2"], "2019-12-30", "2020-01-05"),
        ("year,week,VHI", ["2019,27", "2019,28"], "2019-07-02", "2019-07-08"),
        ("year,week,v", ["2019,52", "2019,53"], "2019-12-24", "2019-12-30"),
        ("year,month,week,v", ["2019,7,2", "2019,7,3"], "2019-07-08", "2019-07-14"),
        ("year,month,week,v", ["2022,1,52", "2022,1,1"], "2022-01-01", "2022-01-02"),
        ("year,dekad,v", ["2019,21", "2019,22"], "2019-07-21", "2019-07-31"),
        ("año,mes,década,v", ["2019,2,III", "2019,3,I", "2019,3,II"], "2019-02-21", "2019-02-28"),
        ("year,pentad,v", ["2019,42", "2019,43", "2019,44"], "2019-07-26", "2019-07-31"),
        ("year,pentad,v", ["2019,72", "2019,73"], "2019-12-22", "2019-12-26"),
        ("year_week,v", ["2019-05", "2019-06"], "2019-01-28", "2019-02-03"),
        ("dekad,v", ["2019073", "2019081"], "2019-07-21", "2019-07-31"),
        ("when,v", ["2019-W27", "2019-W28"], "2019-07-01", "2019-07-07"),
        ("date,v", ["2019-07-D3", "2019-08-D1"], "2019-07-21", "2019-07-31"),
    ],
)
def test_a_year_with_a_week_or_a_dekad_has_its_days(tmp_path, header, cells, first, last):
    path = tmp_path / "t.csv"
    path.write_text(f"fips,{header}\n" + "".join(f"19015,{cell},{at}.5\n" for at, cell in enumerate(cells)), "utf-8")
    row = import_table(path, IOWA, TableSettings(make_fields=False)).to_frame().iloc[0]
    assert (row.date, row.end, row.value) == (*map(datetime.datetime.fromisoformat, (first, last)), 0.5)


@pytest.mark.parametrize(
    "text",
    [
        "fips,yield 19-20\n19015,1",
        "fips,k,v\n19015,พ.ศ. 2562,1\n19015,พ.ศ. 2563,2",
        "fips,year,w1,w2,w3\n19015,2019,1,2,3",
    ],
)
def test_what_may_be_a_date_is_not_left_undated_in_silence(tmp_path, text):
    assert "may hold a date" in read_text(tmp_path, text, IOWA).warned


def test_one_week_a_year_may_be_that_of_the_harvest(tmp_path):
    found = read_text(tmp_path, "fips,year,week,v\n19015,2019,40,1\n19015,2020,42,2", IOWA)
    assert list(found.fields) == ["v_2019", "v_2020"] and "read as yearly" in found.warned


@pytest.mark.parametrize(
    "months",
    [
        "Januari Februari Maret April Mei Juni Juli Agustus September Oktober Nopember Desember",
        "Jan Peb Mar Apr Mei Jun Jul Ags Sep Okt Nop Des",
    ],
)
def test_a_month_in_an_odd_spelling_is_told_by_its_place(tmp_path, months):
    text = f"fips,tahun,{','.join(months.split())}\n19015,2019,{','.join(map(str, range(101, 113)))}"
    fields = read_text(tmp_path, text, IOWA).fields
    assert [fields[name][0] - dated.period.month for name, dated in read_names(fields).items()] == [100] * 12


def test_depths_are_no_dates(tmp_path):
    found = read_text(tmp_path, "fips,clay 10-11 cm,soc_0_2000,aws_0_100\n19015,1,2,3", IOWA)
    assert list(found.fields) == ["clay 10-11 cm", "soc_0_2000", "aws_0_100"] and not found.warned


@pytest.mark.parametrize(
    "other",
    [
        *("area_standard_error", "area_se", "yield_stderr", "yield_cv", "production_area", "superficie_produccion"),
        *("maize_rainfall_mm", "wheat_gdd", "soy_planting_doy", "milho_producao", "leaf_area_index"),
    ],
)
def test_other_measures_are_neither_the_area_nor_the_yield(other):
    assert guess_area_field([f"{other}_2019"]) is None and guess_yield_field([f"{other}_2019"]) is None
    names = [f"{other}_2019", "area_of_all_the_fields_2019", "rain_fed_winter_wheat_2019"]
    assert [guess_area_field(names), guess_yield_field(names)] == names[1:]


@pytest.mark.parametrize(
    "text",
    [
        "fips,year,v\n19015,2018,1\n19015,2019,2\n19015,2020,3",
        "fips,v_2018,v_2019,v_2020\n19015,1,2,3",
        "fips,v 2017/18,v 2018/19,v 2019/20\n19015,1,2,3",
    ],
)
def test_a_range_of_years_can_be_chosen(tmp_path, text):
    assert read_text(tmp_path, text, IOWA, first_year=2019, last_year=2019).fields == {"v_2019": [2, None]}
    assert list(read_text(tmp_path, text, IOWA, last_year=2019).fields) == ["v_2018", "v_2019"]
    with pytest.raises(InputError, match="no values in the chosen years"):
        read_text(tmp_path, text, IOWA, first_year=2021)


def test_the_limit_on_fields_names_remedies_that_work(tmp_path):
    text = "fips,year,month,v\n" + "".join(f"19015,{y},{m},1.5\n" for y in range(1895, 2025) for m in range(1, 13))
    with pytest.raises(LimitError, match=r"FIRST_YEAR.*VALUES"):
        read_text(tmp_path, text, IOWA)
    assert len(read_text(tmp_path, text, IOWA, first_year=2020).fields) == 60
