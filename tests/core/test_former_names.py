import pytest

from cropgraph.core.data.naming.former import current_name, in_another_year
from support.tables import IOWA, read_text


@pytest.mark.parametrize("given", ["", "corn"])
@pytest.mark.parametrize(
    "headers",
    [
        ("rain_2019_07", "rain_2020_07"),
        ("rain_2010_11", "rain_2011_11"),
        ("yield_2019/20", "yield_2020/21"),
        ("yield 2010-11", "yield 2011-12"),
        ("Jul 2020", "Aug 2020"),
        ("Jul-20", "Aug-20"),
        ("201907_pr", "201908_pr"),
        ("A2020001_mean", "A2020033_mean"),
        ("FY2019", "FY2020"),
        ("2019 [YR2019]", "2020 [YR2020]"),
        ("NDVI+ 2019-07", "NDVI 2019-07"),
    ],
    ids="|".join,
)
def test_a_header_that_the_first_release_kept_names_the_field_with_its_values(tmp_path, headers, given):
    fields = read_text(tmp_path, f"fips,{','.join(headers)}\n19015,1.5,2.5", IOWA, series_name=given).fields
    found = [current_name(f"{given}_{header}" if given else header, list(fields)) for header in headers]
    assert [fields[name][0] for name in found] == [1.5, 2.5]


@pytest.mark.parametrize(
    ("former", "current"),
    [
        ("januar_2019", "value_jan_2019"),
        ("m1_2019", "value_jan_2019"),
        ("soy", "soy_jul_2019"),
        ("rain", None),
        ("rain_2018_07", None),
        ("rain_max_jul_2019", None),
        ("rain_2010_11", None),
    ],
)
def test_other_former_names_and_those_that_fit_no_field_or_two(former, current):
    names = ["value_jan_2019", "soy_jul_2019", "rain_jul_2019", "rain_nov_2010", "rain_2011"]
    assert current_name(former, names) == current


def test_a_former_name_is_spelled_alike_in_another_year():
    assert in_another_year("rain_2019_07", 2, has_month=True) == "rain_2021_07"
    assert in_another_year("yield_1998/99", 1, has_month=False) == "yield_1999/00"
    assert in_another_year("Jul-20", -1, has_month=True) == "Jul-19"
