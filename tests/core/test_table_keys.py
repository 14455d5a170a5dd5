"""Which column is the key, which region it means, and Quick Stats' own ways. Every value is made up."""

import pytest

from cropgraph.core import InputError, Regions
from support.tables import IOWA, QUICK_STATS, YIELD, layer, quick_stats_row, read, read_text, saved

COUNTED = layer("id", "1|Ain", "2|Aisne", "3|Allier")
BRAZIL = layer("CD_MUN", "3109303|Buritis", "1100452|Buritis")
ARGENTINA = layer("in1", "06854|25 de Mayo|Buenos Aires", "22168|25 de Mayo|Chaco")
GERMANY = layer("AGS", "02000|Hamburg", "09184|München")
PLACES = {
    "a code before the name": (Regions(["01", "02"], "code"), "dep,v\n001 - Ain,1\n002 - Aisne,2"),
    "a serial number before the name": (COUNTED, "district,v\n2. Ain,1\n1. Aisne,2"),
    "a code in brackets": (layer("nuts", "ITC11", "ITC12"), "Territorio,v\n[ITC11] Torino,1\n[ITC12] Vercelli,2"),
    "a state in brackets": (BRAZIL, "Município,v\nBuritis (MG),1\nBuritis (RO),2"),
    "a state's name for its code": (BRAZIL, "UF,Município,v\nMinas Gerais,BURITIS,1\nRondônia,BURITIS,2"),
    "six digits": (BRAZIL, "ibge,v\n310930,1\n110045,2"),
    "seven digits": (layer("cod", "310930", "110045"), "ibge,v\n3109303,1\n1100452,2"),
    "province and department": (ARGENTINA, "provincia,departamento,v\nBUENOS AIRES,25 DE MAYO,1\nCHACO,25 DE MAYO,2"),
    "their two codes": (layer("in1", "06854", "22168"), "id_provincia,id_departamento,v\n6,854,1\n22,168,2"),
    "a parent by any name": (ARGENTINA, "gebied,plek,v\nBuenos Aires,25 de Mayo,1\nChaco,25 de Mayo,2"),
    "provinces as headings": (ARGENTINA, "partido,v\nBuenos Aires,\n25 de Mayo,1\nChaco,\n25 de Mayo,2"),
    "a city state": (GERMANY, "Kreis,Name,v\n02,Hamburg,1\n09184,München,2\n09,Bayern,3"),
    "eight digits": (GERMANY, "AGS,v\n02000000,1\n09184000,2"),
    "kinds and umlauts": (GERMANY, 'Name,v\n"Hamburg, Hansestadt",1\nLandkreis Muenchen,2'),
    "articles and two languages": (
        layer("cpro", "15|A Coruña|Galicia", "03|Alicante/Alacant|Valencia"),
        "Provincia,v\nCoruña (A),1\nAlicante,2\nGALICIA,3",
    ),
    "provinces with their kind": (layer("id", "a|河北省", "b|Henan Province"), "地区,v\n河北,1\nHenan,2"),
    "states by abbreviation": (layer("id", "a|Mato Grosso", "b|Paraná"), "REGIÃO/UF,v\nSUL,3\nMT,1\nPR,2"),
    "NOAA's ids": (IOWA, "ID,v\nIA-015,1\nIA-169,2"),
    "a code in another field": (Regions(["a", "b"], "id", {"GEOID": IOWA.ids}), "fips,v\n19015,1\n19169,2"),
    "another system of letters": (
        layer("iso", "AR|Argentina", "PY|Paraguay", "PA|Panama"),
        "Country_Code,Country_Name,v\nAR,Argentina,1\nPA,Paraguay,2",
    ),
    "an old code": (layer("fips", "12086", "46102"), "fips,v\n12025,1\n46113,2"),
    "a new code on an old layer": (layer("fips", "12025", "46113"), "fips,v\n12086,1\n46102,2"),
    "an old name": (
        layer("id", "a|Miami-Dade|FL", "b|Oglala Lakota|SD"),
        "state,county,v\nFlorida,Dade,1\nSouth Dakota,Shannon,2\nMissouri,Shannon,3",
    ),
    "codes that the names contradict": (COUNTED, "dist_code,dist_name,v\n3,Ain,1\n1,Aisne,2"),
    "small ids of the same name": (COUNTED, "id,v\n1,1\n2,2"),
}


@pytest.mark.parametrize("case", PLACES)
def test_a_region_is_found(tmp_path, case):
    regions, text = PLACES[case]
    assert read_text(tmp_path, text, regions).fields == {"v": [1, 2, None][: len(regions.ids)]}


@pytest.mark.parametrize(
    "text",
    [
        "year,MM,rain\n2019,1,5.5\n2019,2,6.5\n2019,3,7.5",
        "year,yday,rain\n2019,1,5.5\n2019,2,6.5\n2019,3,7.5",
        "year,DECIMALS,v\n2019,1,5.5\n2020,1,6.5",
        "year,crop_id,v\n2019,1,5.5\n2019,2,6.5\n2019,3,7.5",
        "year,grade,v\n2019,1,5.5\n2020,2,6.5",
        "year,rep,v\n2019,1,5.5\n2019,2,6.5\n2019,3,7.5",
        ",year,v\n1,2018,5.5\n2,2019,6.5\n3,2020,7.5",
        "location_id,v\n0,5.5\n1,6.5\n2,7.5",
        "id,year,v\n1,2016,5.5\n2,2017,6.5\n3,2018,7.5\n4,2019,8.5",
        "Dist Code,Dist Name,v\n1,Durg,5.5\n2,Bastar,6.5\n3,Raipur,7.5",
        "county_code,v\n1,5.5\n3,6.5\n5,7.5\n7,8.5",
    ],
)
def test_small_numbers_that_match_by_chance_are_no_key(tmp_path, text):
    with pytest.raises(InputError, match="key column"):
        read_text(tmp_path, text, COUNTED)


def test_small_numbers_are_the_key_on_evidence_or_on_request(tmp_path):
    found = read_text(tmp_path, "plot,v\n3,7.5\n1,5.5\n2,6.5", COUNTED)
    assert found.fields == {"v": [5.5, 6.5, 7.5]} and '"plot" is taken for the key' in found.warned
    assert read_text(tmp_path, "grade,v\n1,5.5\n9,6.5", COUNTED, key_columns=["grade"]).fields == {
        "v": [5.5, None, None]
    }


def panel(header, keys, *more):
    """A yield of 100 more than the key in 2019, and 200 more in 2020. `more` are templates of further cells."""
    rows = [[key, year, 100 * (year - 2018) + key + 0.5] for key in keys for year in (2019, 2020)]
    cells = [[*row, *(cell.format(key=row[0], odd=row[0] % 2 + 1) for cell in more)] for row in rows]
    return "\n".join([header, *(",".join(map(str, row)) for row in cells)])


TWENTY = Regions(range(1, 21), "id", {"name": [f"Field {letter}" for letter in "ABCDEFGHIJKLMNOPQRST"]})


@pytest.mark.parametrize(
    ("header", "keys", "more"),
    [
        ("ward", range(1, 21), []),
        ("Gemarkung", range(1, 21), []),
        ("CD", [2, 3, 7, 11], []),
        ("XYZ", [2, 3, 7, 11], []),
        ("paddock_no", range(1, 4), []),
        ("field_id", range(1, 13), []),
        ("field_id", range(1, 61), []),
        ("ward", range(8, 28), []),
        ("Nr.", range(1, 21), []),
        ("RM", [1, 2, 30], []),
        ("region_id", range(1, 21), [("region_name", "Blok {key}")]),
        ("Unit", range(1, 21), []),
        ("field_id", range(1, 9), [("farm_name", "Hilltop")]),
        ("field_id", range(1, 9), [("zone", "{odd}")]),
        ("region_id", range(1, 21), [("region_name", "Участок {key}")]),
    ],
)
def test_small_codes_under_any_header_are_the_key_where_they_behave_as_one(tmp_path, header, keys, more):
    text = panel(",".join([header, "year", "yield", *(name for name, _ in more)]), keys, *(cell for _, cell in more))
    found = read_text(tmp_path, text, TWENTY)
    assert found.fields["yield_2020"] == [200.5 + key if key in keys else None for key in range(1, 21)]
    assert f'"{header}" is taken for the key' in found.warned
    with pytest.raises(InputError, match="key"):
        read_text(tmp_path, text, Regions(range(1, 21), "fid"))


@pytest.mark.parametrize(
    ("header", "keys"),
    [("kuu", range(1, 13)), ("kuu", range(4, 10)), ("t", range(1, 37)), ("Stufe", range(1, 4)), ("rank", range(1, 21))],
)
def test_what_may_be_months_or_classes_is_no_key(tmp_path, header, keys):
    with pytest.raises(InputError, match="key column"):
        read_text(tmp_path, panel(f"{header},year,yield", keys), TWENTY)


def test_ids_stand_beside_translated_names(tmp_path):
    regions = layer("id", "1|Bavaria", "2|Saxony", "3|Thuringia")
    text = "region_id,region_name,v\n2,Sachsen,2.5\n1,Bayern,1.5\n3,Thüringen,3.5"
    assert read_text(tmp_path, text, regions).fields == {"v": [1.5, 2.5, 3.5]}


@pytest.mark.parametrize("header", ["Unit", "Reporting unit", "Unidad"])
@pytest.mark.parametrize("keys", [("Boone", "Story"), IOWA.ids])
def test_a_unit_may_be_a_region(tmp_path, header, keys):
    assert read_text(tmp_path, f"{header},v\n{keys[0]},1.5\n{keys[1]},2.5", IOWA).fields == {"v": [1.5, 2.5]}


def test_a_crop_is_not_the_county_of_its_name(tmp_path):
    with pytest.raises(InputError, match="key"):
        read_text(tmp_path, "crop,v\nRice,1.5", layer("fips", "20159|Rice", "20155|Reno"))


def test_two_keys_that_disagree_are_both_named(tmp_path):
    with pytest.raises(InputError, match=r'"from_fips" and "to_fips".*key column'):
        read_text(tmp_path, "from_fips,to_fips,v\n19015,19169,1\n19169,19015,2", IOWA)


def test_a_city_and_its_district_do_not_share_a_name(tmp_path):
    found = read_text(tmp_path, 'Name,v\nHamburg,1\n"München, Stadt",2\n"München, Landkreis",3', GERMANY)
    assert found.fields == {"v": [1, None]} and "München" in found.warned


def test_a_state_is_not_the_county_of_its_name(tmp_path):
    with pytest.raises(InputError, match="key"):
        read_text(tmp_path, "state,v\nIowa,1\nOhio,2", layer("fips", "19095|Iowa", "19169|Story"))


def test_a_merged_county_serves_only_where_the_whole_has_no_row(tmp_path):
    text = "fips,year,v\n51515,2010,1\n51019,2010,2\n51515,2011,3"
    found = read_text(tmp_path, text, layer("fips", "51019"))
    assert found.fields == {"v_2010": [2], "v_2011": [3]} and "only a part" in found.warned


def quick_stats(tmp_path, rows, regions=IOWA, **choices):
    return read(saved(tmp_path / "q.csv", [QUICK_STATS, *rows]), regions, **choices)


FORECASTS = [
    quick_stats_row(2020, "", "", "202", period="YEAR - AUG FORECAST"),
    quick_stats_row(2020, "", "", "191", period="YEAR - SEP FORECAST"),
    quick_stats_row(2020, "", "", "207", period="YEAR - AUG FORECAST", state=("ILLINOIS", "17")),
]
FINAL = quick_stats_row(2020, "", "", "177")


@pytest.mark.parametrize(
    "regions",
    [Regions(["19015", "17001", "19169", "18001"]), layer("id", "a|A|IA", "b|B|Illinois", "c|C|IA", "d|D|IN")],
)
def test_a_states_forecast_goes_to_each_of_its_counties(tmp_path, regions):
    assert quick_stats(tmp_path, [*FORECASTS, FINAL], regions).fields == {
        "yield_forecast_aug_2020": [202, 207, 202, None],
        "yield_forecast_sep_2020": [191, None, 191, None],
    }


def test_a_forecast_needs_a_layer_that_tells_its_states(tmp_path):
    with pytest.raises(InputError, match="field called state"):
        quick_stats(tmp_path, FORECASTS, layer("id", "17|Adair", "18|Adams", "19|Boone"))


def test_one_export_gives_yields_acres_and_forecasts(tmp_path):
    acres = quick_stats_row(2020, "BOONE", "015", "150,500", "CORN, GRAIN - ACRES HARVESTED")
    found = quick_stats(
        tmp_path, [quick_stats_row(2020, "BOONE", "015", "160.5"), acres, FORECASTS[0], FINAL], series_name="corn"
    )
    assert found.fields == {
        "corn_2020": [160.5, None],
        "corn_grain_acres_harvested_2020": [150_500, None],
        "corn_forecast_aug_2020": [202, 202],
    }
    assert "area field" in found.told and not found.warned


def test_a_forecast_is_never_the_yield(tmp_path):
    states = layer("STATEFP", "19|Iowa", "17|Illinois")
    assert "yield_2020" not in quick_stats(tmp_path, FORECASTS, states).fields
    both = quick_stats(tmp_path, [*FORECASTS, FINAL], states).fields
    assert both["yield_2020"] == [177, None] and both["yield_forecast_aug_2020"] == [202, 207]


@pytest.mark.parametrize("part", ["GRAIN, IRRIGATED", "SILAGE"])
def test_a_part_of_the_crop_is_the_yield_only_with_a_warning(tmp_path, part):
    row = quick_stats_row(2019, "BOONE", "015", "210", YIELD.replace("GRAIN", part))
    assert part in quick_stats(tmp_path, [row]).warned
    found = quick_stats(tmp_path, [row, quick_stats_row(2019, "BOONE", "015", "190")])
    assert found.fields["yield_2019"] == [190, None] and not found.warned


@pytest.mark.parametrize("asked", [(), ("County ANSI",)])
@pytest.mark.parametrize("id_field", ["fid", "OBJECTID", "id"])
def test_county_codes_are_never_matched_against_row_numbers(tmp_path, id_field, asked):
    text = "County ANSI,corn\n001,1.5\n003,2.5\n005,3.5"
    with pytest.raises(InputError, match=f'"{id_field}" only numbers the features'):
        read_text(tmp_path, text, layer(id_field, *"12345"), key_columns=asked)


def test_a_fid_serves_where_it_is_the_tables_too_or_holds_real_codes(tmp_path):
    assert read_text(tmp_path, "fid,corn\n2,1.5\n1,2.5", layer("fid", "1", "2")).fields == {"corn": [2.5, 1.5]}
    coded = layer("fid", "19001", "19003")
    assert read_text(tmp_path, "fips,corn\n19003,1.5\n19001,2.5", coded).fields == {"corn": [2.5, 1.5]}
    with pytest.raises(InputError, match="only numbers the features"):
        read_text(tmp_path, "district,corn\n2,1.5\n1,2.5", layer("fid", "1", "2"))


def test_a_lettered_code_that_finds_a_region_of_another_name_draws_a_warning(tmp_path):
    countries = layer("iso", "AR|Argentina", "BR|Brazil", "PA|Panama")
    text = "Country_Code,Country_Name,v\nAR,Argentina,1\nBR,Brazil,2\nPA,{},3"
    assert "Paraguay" in read_text(tmp_path, text.format("Paraguay"), countries).warned
    assert not read_text(tmp_path, text.format("PANAMA"), countries).warned
