"""A stored model finds its variables in a layer whose fields are named, or read, differently by now."""

import pytest

from cropgraph.ui.layers.field_names import Catalogue

FIELDS = [
    *("rain_jul_2019", "value_aug_2019", "padi_aug_2019", "clay_2019", "safra_2025", "área_2025", "tmax_jul_1980"),
    *("chirps_sat_jul_2025", "vhi_jan_2019", "air_temperature_tmmn_jul_2018", "b1_jul_2021", "b04_valid_jul_2021"),
    *("story_ndvi_10_jul_2021", "relative_humidity_rmin_jul_2019", "relative_humidity_rmax_jul_2019", "ndvi_max_2021"),
    *("evi_2019-W28", "evi_2019-W29", "b04_2021", "lst_10_2021"),
]


@pytest.mark.parametrize(
    ("stored", "field"),
    [
        ("rain_07", "rain_jul_2019"),
        ("Aug", "value_aug_2019"),
        ("m8", "value_aug_2019"),
        ("agustus_padi", "padi_aug_2019"),
        ("tmax_7", "tmax_jul_1980"),
        ("tmax_month7", "tmax_jul_1980"),
        ("chirps_prelim_jul", "chirps_sat_jul_2025"),
        ("vhp_g04_c07_npp_p_vh_vhi_jan", "vhi_jan_2019"),
        ("air_temperature_jul", "air_temperature_tmmn_jul_2018"),
        ("story_b1_jul", "b1_jul_2021"),
        ("s2a2_112_story_ndvi_10_jul", "story_ndvi_10_jul_2021"),
        ("s2a2_112_lst_10", "lst_10_2021"),
        ("b04_15n_valid_jul", "b04_valid_jul_2021"),
        ("b04_15n", "b04_2021"),
        ("evi_W29", "evi_2019-W29"),
        ("relative_humidity_jul", None),
        ("week_32_padi", None),
        ("maret_padi", None),
        ("tmax_8", None),
        ("ndvi", None),
    ],
)
def test_a_series(stored, field):
    found = Catalogue(FIELDS, "regions", stacked=False).years(stored)
    assert list(found.values()) == ([[field]] if field else [])


@pytest.mark.parametrize(
    ("stored", "field"),
    [
        ("rain_201907", "rain_jul_2019"),
        ("A2019196_rain", "rain_jul_2019"),
        ("Safra 24/25", "safra_2025"),
        ("área_safra_24_25", "área_2025"),
        ("rain_201908", None),
        ("clay", None),
    ],
)
def test_a_static_variable_with_a_date(stored, field):
    assert Catalogue(FIELDS, "regions", stacked=False, stamps=False).field(stored) == field
