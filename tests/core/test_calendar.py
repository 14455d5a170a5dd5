import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cropgraph.core import CropCalendar, Graph, InputError, Panel, Period
from cropgraph.core.data.dates.fields import read_names
from cropgraph.core.data.dates.months import index_of, month_of
from cropgraph.core.data.result_names import Prefix, valid_series
from support.simulated import farmland

MONTH = st.integers(1, 12)


@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)))
def test_periods_end_when_pandas_says(date):
    assert Period.of(date).whole_month.last_day == pd.Period(date, "M").end_time.date()
    assert Period(date.year).last_day == pd.Period(date, "Y").end_time.date()


@given(MONTH, MONTH, MONTH)
def test_a_season_is_a_fiscal_year_of_pandas(start, month, as_of):
    calendar, frequency = CropCalendar(start), pd.offsets.YearEnd(month=(start - 2) % 12 + 1)
    assert calendar.harvest_of(Period(2019, month)) == pd.Period(f"2019-{month:02}", "M").asfreq(frequency).year
    assert calendar.harvest_of(calendar.period_of(2020, month)) == 2020
    assert calendar.is_known(month, as_of) == (calendar.period_of(2020, month) <= calendar.period_of(2020, as_of))


@given(st.none() | MONTH)
def test_counting_by_harvest_loses_nothing(start):
    rng = np.random.default_rng(0)
    panel = Panel("abc", [2018, 2019], {name: rng.random((3, 2)) for name in ("evi_nov", "evi_feb", "rain")})
    shifted = panel.by_harvest(CropCalendar(start))
    np.testing.assert_array_equal(
        shifted.column("evi_nov", 2019 + (start in range(2, 12))), panel.column("evi_nov", 2019)
    )
    np.testing.assert_array_equal(shifted.column("rain", 2019), panel.column("rain", 2019))
    pd.testing.assert_frame_equal(shifted.to_frame(), panel.to_frame())


@pytest.mark.parametrize(
    ("start", "months", "warning"),
    [
        (None, [11, 12, 1, 2], "season start to 11"),
        (None, range(1, 13), None),
        (None, [5, 6, 7], None),
        (11, [11, 12, 1], None),
        (11, [None], "nothing is shifted"),
        (4, [5, 6, 7], None),
    ],
)
def test_a_calendar_that_does_not_fit_the_months_draws_a_warning(start, months, warning):
    said = CropCalendar(start).doubt_about(months)
    assert warning in said if warning else said is None


@pytest.mark.parametrize(
    ("name", "series", "period"),
    [
        ("evi_201907", "evi_jul", Period(2019, 7)),
        ("evi_2019-07", "evi_jul", Period(2019, 7)),
        ("ndvi_20190715_mean", "ndvi_mean_jul", Period(2019, 7, 15)),
        ("2019_07_15_NDVI", "NDVI_jul", Period(2019, 7, 15)),
        ("A2019196_mean", "mean_jul", Period(2019, 7, 15)),
        ("evi_nov_2019", "evi_nov", Period(2019, 11)),
        ("yield_2019", "yield", Period(2019)),
    ],
)
def test_dates_in_names(name, series, period):
    assert read_names([name, "aws_0_100"]) == {name: (series, period)}


def test_siblings_tell_a_month_from_a_season_and_a_depth():
    found = read_names(["yield_2009_10", "yield_2010_11", "sm_2019_05", "sm_2019_30"])
    assert [dated.period for dated in found.values()] == [Period(2010), Period(2011), Period(2019), Period(2019)]
    assert read_names(["evi_201907"], stamps=False) == {}


@pytest.mark.parametrize(
    ("series", "index", "month"),
    [("evi_jul", "evi", 7), ("JulyRain", "Rain", 7), ("rain_jun_aug", "rain_jun", 8), ("margin", "margin", None)],
)
def test_the_month_in_a_series(series, index, month):
    assert (index_of(series), month_of(series)) == (index, month)
    assert month_of(valid_series(series)) == month


@pytest.mark.parametrize("text", ["", "1st", "my crop", "a;b", "x" * 57])
def test_a_prefix_that_no_format_can_hold_is_refused(text):
    with pytest.raises(InputError, match="prefix"):
        Prefix(text)


def test_a_month_of_13_is_refused():
    with pytest.raises(InputError, match="13, which is no month"):
        CropCalendar(13)


@pytest.mark.parametrize("stacked", [False, True])
def test_a_panel_goes_to_pandas_and_back(stacked):
    panel, _ = farmland(10, 2015)
    again = Panel.from_frame(panel.to_frame(stacked), "id", "year" if stacked else None)
    assert (again.ids, again.years, again.static.keys()) == (panel.ids, panel.years, panel.static.keys())
    for name, year, values in panel.columns():
        np.testing.assert_array_equal(again.column(name, year), values)


def test_a_frames_dates_of_one_month_make_its_mean():
    frame = pd.DataFrame({"fips": [1.0, 2.0], "evi_20190701": [1, 2], "evi_20190717": [3, np.nan], "name": ["a", "b"]})
    panel = Panel.from_frame(frame, "fips")
    assert panel.ids == ("1", "2") and panel.column("evi_jul", 2019).tolist() == [2, 2]
    with pytest.raises(InputError, match='repeats "1"'):
        Panel.from_frame(frame.assign(fips=1), "fips")


def test_a_graph_comes_back_from_its_matrix():
    _, graph = farmland(10)
    for matrix in (graph.adjacency, np.triu(graph.adjacency.toarray())):
        again = Graph.from_sparse(graph.ids, matrix)
        np.testing.assert_array_equal(again.edges, graph.edges)
        np.testing.assert_allclose(again.weights, graph.weights)


def test_the_latest_value_looks_back_only():
    panel = Panel("ab", [2018, 2019, 2020], {"acres": np.array([[1, np.nan, 3], [np.nan, np.nan, 6]])})
    np.testing.assert_array_equal(panel.latest("acres", 2019), [1, np.nan])
    assert replace(panel, names=["Adair", ""]).labels([0, 1]) == ["Adair (a)", "b"]
