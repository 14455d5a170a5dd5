import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cropgraph.core import InputError
from cropgraph.core.data.dates.cells import parse_dates
from cropgraph.core.data.dates.years import parse_year, split_years
from cropgraph.core.data.keys import KeyIndex, code_key, name_key
from cropgraph.core.numbers import parse_numbers, suspected_fill_value
from cropgraph.ui.save.shortening import short_names

NUMBER_LIKE = st.text("0123456789.,-+eE '/:_²٣(D)", max_size=14) | st.text(max_size=8)
NAN = np.nan


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1,234", "12.5", " 12 "], [1234, 12.5, 12]),
        (["0,53", "1,234"], [0.53, 1.234]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234", "987"], [1234, 987]),
        (["1\u00a0234,5", "−3"], [1234.5, -3]),
        (["(D)", "NA", "", None, "#N/A", "inf", "1e3"], [NAN] * 6 + [1000]),
    ],
)
def test_numbers_are_read_by_their_columns_convention(texts, numbers):
    np.testing.assert_array_equal(parse_numbers(texts, "x"), numbers)


@pytest.mark.parametrize(
    ("texts", "cause"), [(["1,234", "2,345"], "ambiguous"), (["0,5", "0.5"], "mixes"), (["1", "high"], '"high"')]
)
def test_numbers_that_cannot_be_told_are_refused(texts, cause):
    with pytest.raises(InputError, match=f"^The field .*{cause}"):
        parse_numbers(texts, "The field")


@given(st.lists(st.integers(-(10**11), 10**11), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_written_in_any_locale_come_back(cents, marks):
    texts = [f"{value / 100:,.2f}".translate(str.maketrans(",.", marks)) for value in cents]
    np.testing.assert_allclose(parse_numbers(texts, "x"), np.array(cents) / 100)


@given(st.lists(NUMBER_LIKE | st.none() | st.floats() | st.integers() | st.dates(), max_size=4))
def test_any_column_gives_numbers_or_our_error(values):
    try:
        numbers = parse_numbers(values, "The field")
    except InputError as error:
        assert str(error).startswith("The field")
    else:
        assert len(numbers) == len(values) and not np.isinf(numbers).any()


@pytest.mark.parametrize(
    ("values", "found"), [([0.3, 0.5, -9999], -9999), ([4000, 6000, -3000], -3000), ([-3000, -2900, 50], None)]
)
def test_a_fill_value_is_one_far_from_the_rest(values, found):
    assert suspected_fill_value(np.array(values, float)) == found


@given(st.integers(1, 56), st.integers(1, 840))
def test_every_spelling_of_a_county_code_matches(state, county):
    fips, number = f"{state:02}{county:03}", state * 1000 + county
    spellings = [fips, str(number), f"{number}.0", f"0500000US{fips}", f'="{fips}"', f" {number:,} "]
    assert {KeyIndex(["99999", fips]).find(spelling) for spelling in spellings} == {1}


def test_an_exact_id_wins_and_an_ambiguous_one_matches_nothing():
    assert [KeyIndex(["01", "1"]).find(key) for key in ("01", "1", "001")] == [0, 1, None]


@pytest.mark.parametrize(
    "names", [("ST CLAIR", "St. Clair County", "Saint Clair"), ("O BRIEN", "O'Brien"), ("DE KALB", "DeKalb")]
)
def test_spellings_of_a_name_match(names):
    assert len(set(map(name_key, names))) == 1
    assert name_key(names[0]) != name_key("Clair")


@given(NUMBER_LIKE)
def test_any_key_finds_itself(text):
    assert isinstance(code_key(text), str) and isinstance(name_key(text), str)
    assert KeyIndex([text]).find(text) == (0 if text else None)


def test_spellings_of_a_series():
    names = ["Yield_2019", "yield2020", "2021_yield", "YIELD 2022", "yld_19", "yld_20"]
    expected = [("Yield", year) for year in range(2019, 2023)] + [("yld", 2019), ("yld", 2020)]
    assert split_years(names) == dict(zip(names, expected, strict=True))


def test_depths_bands_and_months_are_no_years():
    assert split_years(["aws_0_100", "b11", "b12", "soc_0_2000", "clay_0_30", "rain_06", "rain_07"]) == {}


@pytest.mark.parametrize(
    "value", [2019, 2019.0, "2019", " 2019.0", "2,019", "2019-07-01", "2018/19", datetime.date(2019, 7, 1)]
)
def test_a_year_in_any_form(value):
    assert parse_year(value) == 2019


@given(NUMBER_LIKE | st.floats() | st.integers() | st.dates() | st.none())
def test_any_value_gives_a_year_in_range_or_none(value):
    assert parse_year(value) in (None, *range(1850, 2150))


@given(
    st.dates(datetime.date(1975, 1, 1), datetime.date(2050, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%Y", "%b %d, %Y", "A%Y%j"]),
)
def test_dates_in_any_format_come_back(date, pattern):
    dates = [date, datetime.date(2019, 7, 28)]
    texts = [each.strftime(pattern) for each in dates]
    assert parse_dates(texts, "x") == dict(zip(texts, dates, strict=True))


@given(st.lists(NUMBER_LIKE, max_size=3))
def test_any_texts_give_dates_or_our_error(texts):
    try:
        assert set(parse_dates(texts, "x")) == set(texts)
    except InputError as error:
        assert "ambiguous" in str(error)


@given(
    st.sets(
        st.sampled_from(
            ["evi_jun", "evi_jul", "evi_jan", "ndvi_mean_jun", "ndvi_mean_jul", "précipitation", "产量产量"]
        ),
        min_size=1,
    )
)
def test_short_names_are_distinct_and_read_as_the_same_series(series):
    names = [f"{stem}_{year}_{end}" for stem in sorted(series) for year in (2019, 2020) for end in ("dn", "flag")]
    short = short_names(names, ["evjn2019dn"], 10, {})
    assert len({name.casefold() for name in short.values()} - {"evjn2019dn"}) == len(names)
    assert all(len(name.encode()) <= 10 for name in short.values())
    before, after = split_years(names), split_years(short.values())
    assert [after[short[name]][1] for name in names] == [before[name][1] for name in names]
    assert (
        len({(before[name][0], after[short[name]][0]) for name in names})
        == len({s for s, _ in after.values()})
        == 2 * len(series)
    )
