import pytest

from cropgraph.core.data.guessing import guess_id_field, guess_name_field, guess_year_field, guess_yield_field


@pytest.mark.parametrize(
    ("names", "id_field", "name_field"),
    [
        ("fid fips name state", "fips", "name"),
        ("STATEFP COUNTYFP GEOID NAME NAMELSAD STATE_NAME", "GEOID", "NAME"),
        ("OBJECTID STATE_FIPS CNTY_FIPS FIPS STATE_NAME NAME", "FIPS", "NAME"),
        ("GID_0 NAME_0 GID_1 NAME_1 GID_2 NAME_2", "GID_2", "NAME_2"),
        ("id CD_MUN NM_MUN SIGLA_UF", "CD_MUN", "NM_MUN"),
        ("ADM1_PCODE ADM1_EN ADM2_PCODE ADM2_EN", "ADM2_PCODE", "ADM2_EN"),
        ("Código Município", "Código", "Município"),
        ("fid ogc_fid OBJECTID state_name state_fips yield_2019", None, None),
    ],
)
def test_the_id_and_the_name(names, id_field, name_field):
    assert guess_id_field(names.split()) == id_field
    assert guess_name_field(names.split()) == name_field


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("fid evi_jul_2019 yield_2020 yield_2019", "yield_2020"),
        ("yield_forecast_aug_2020 yield_2019_dn yld_pred corn_2019 CornYield2019", "CornYield2019"),
        ("corn_acres_2019 corn_2018 corn_2019 soy_2019", "corn_2019"),
        ("yield_irrigated_2019 yield_2019", "yield_2019"),
        ("yield_bu_acre_2019", "yield_bu_acre_2019"),
        ("fips year evi_jul Rendimento", "Rendimento"),
        ("fid clay_pct evi_jul_2019 yld_pred yld_trend", None),
    ],
)
def test_the_yield(names, expected):
    assert guess_yield_field(names.split()) == expected


def test_the_year():
    assert guess_year_field(["fips", "Año", "yield"]) == "Año"
    assert guess_year_field(["fips", "yield_2019", "year_built"]) is None
