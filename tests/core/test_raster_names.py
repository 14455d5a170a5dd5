"""Names whose date is not plain: each is refused, and the advice of the refusal gives the right days."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cropgraph.core.data.dates.patterns import DatePattern
from cropgraph.core.errors import InputError
from support.rasters import Outcome, halves, save


def images(folder, names):
    """The nth holds n."""
    for number, name in enumerate(names):
        save(folder / f"{name}.tif", halves(number))
    return folder


def spans(outcome):
    ((name, series),) = outcome.series.items()
    assert series.values[0].tolist() == list(range(len(series.first)))
    return name, ", ".join(f"{first} {str(last)[5:]}" for first, last in zip(series.first, series.last, strict=True))


@pytest.mark.parametrize(
    ("names", "pattern", "series", "days"),
    [
        ("vim202106p5 vim202106p6", "%Y%mp{pentad}", "vim", "2021-06-21 06-25, 2021-06-26 06-30"),
        ("vim202107d2x vim202107d3x", "%Y%md{dekad}x", "vim_x", "2021-07-11 07-20, 2021-07-21 07-31"),
        ("ea2120 ea2121", "%y{dekad}", "ea", "2021-07-11 07-20, 2021-07-21 07-31"),
        ("ea1920 ea1921", "%y{dekad}", "ea", "2019-07-11 07-20, 2019-07-21 07-31"),
        ("wa0936pct wa1001pct", "%y{dekad}", "wa_pct", "2009-12-21 12-31, 2010-01-01 01-10"),
        ("2019/tmax_01 2019/tmax_02", "%Y/tmax_%m", "tmax", "2019-01-01 01-31, 2019-02-01 02-28"),
        ("2019/tmax1 2020/tmax2", "%Y\\tmax%m", "tmax", "2019-01-01 01-31, 2020-02-01 02-29"),
        ("tmax_7_2019 tmax_12_2019", "%m_%Y", "tmax", "2019-07-01 07-31, 2019-12-01 12-31"),
        ("ndvi_190712 ndvi_190728", "%y%m%d", "ndvi", "2019-07-12 07-27, 2019-07-28 08-12"),
        ("ndvi_201912 ndvi_201913", "%Y{dekad}", "ndvi", "2019-04-21 04-30, 2019-05-01 05-10"),
        ("ndvi_2019_28 ndvi_2019_29", "%Y_%V", "ndvi", "2019-07-08 07-14, 2019-07-15 07-21"),
        ("weekly/ndvi_2019028 weekly/ndvi_2019029", "%Y0%V", "ndvi", "2019-07-08 07-14, 2019-07-15 07-21"),
        ("weekly/ndvi_2019001 weekly/ndvi_2019008", "%Y%j", "ndvi", "2019-01-01 01-07, 2019-01-08 01-14"),
        ("rain_01-07-2019 rain_02-07-2019", "%d-%m-%Y", "rain", "2019-07-01 07-01, 2019-07-02 07-02"),
        ("rfe.2025.07.1 rfe.2025.07.2", "%Y.%m.{pentad}", "rfe", "2025-07-01 07-05, 2025-07-06 07-10"),
        ("yield_2050 yield_2051", "%Y", "yield", "2050-01-01 12-31, 2051-01-01 12-31"),
    ],
)
def test_a_pattern_settles_the_names_that_are_refused(tmp_path, names, pattern, series, days):
    images(tmp_path, names.split())
    with pytest.raises(InputError, match="DATE_PATTERN"):
        Outcome(tmp_path)
    assert spans(Outcome(tmp_path, date_pattern=pattern)) == (series, days)


def test_numbers_that_are_no_dates_are_settled_by_naming_the_series(tmp_path):
    images(tmp_path, ["trial1_2019", "trial2_2019"])
    with pytest.raises(InputError, match=r'SERIES.*"trial1", "trial2"'):
        Outcome(tmp_path)
    Outcome(tmp_path, series=["trial1", "trial2"]).has(trial1_2019=0, trial2_2019=1)


@pytest.mark.parametrize(
    "names",
    [
        "B03_2019 B04_2019",
        "swvl1_201907 swvl2_201907",
        "spi3_201907 spi6_201907",
        "aws_0_100 aws_0_150",
        "evi_201907 evi2_201907",
        "ndvi_250m_201907 ndvi_500m_201907",
    ],
)
def test_bands_layers_and_depths_are_no_dates(tmp_path, names):
    assert len(Outcome(images(tmp_path, names.split())).fields) == 2


def test_a_pattern_dates_quality_layers_too_and_leaves_a_static_file_alone(tmp_path):
    save(tmp_path / "ndvi_2120.tif", halves(0.5))
    save(tmp_path / "scl_2120.tif", halves(4, 9, "uint8"))
    save(tmp_path / "elevation.tif", halves(300))
    Outcome(tmp_path, date_pattern="%y{dekad}").has(ndvi_jul_2021=[0.5, float("nan")], elevation=300)
    with pytest.raises(InputError, match="fits none"):
        Outcome(tmp_path, date_pattern="%Y-%m")


@pytest.mark.parametrize("pattern", ["%m%d", "%Y%d", "%Y%q", "%Y{week}", "%Y%y", "%Y%", "YYYYMMDD"])
def test_a_pattern_that_gives_no_date_is_refused(pattern):
    with pytest.raises(InputError, match="cannot be used"):
        DatePattern(pattern)


@given(
    st.dates(datetime.date(1960, 1, 1), datetime.date(2059, 12, 31)),
    st.sampled_from(["%Y%m%d", "%y%j", "%d%b%y", "%B %d, %Y", "%Y/%m/x_%d", "%m.%d.%y", "%Y%m%d%H"]),
)
def test_the_last_date_that_strftime_wrote_comes_back(day, pattern):
    text = f"{datetime.date(2001, 2, 3):{pattern}}/v2_{day:{pattern}}_250m.tif"
    assert DatePattern(pattern).find(text).period.first_day == day


def test_dekads_that_are_dated_by_their_last_days(tmp_path):
    outcome = Outcome(images(tmp_path, [f"fapar_2020{day}" for day in ("0210", "0220", "0229", "0310")]), total=True)
    assert spans(outcome)[1] == "2020-02-01 02-10, 2020-02-11 02-20, 2020-02-21 02-29, 2020-03-01 03-10"
    outcome.has(fapar_feb_2020=3)


def test_scenes_of_one_day_each_are_never_dekads(tmp_path):
    names = [f"T15TVG_202106{day}T170851_NDVI_10m" for day in (10, 20, 30)]
    assert spans(Outcome(images(tmp_path, names)))[1] == "2021-06-10 06-10, 2021-06-20 06-20, 2021-06-30 06-30"
