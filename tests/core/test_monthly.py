import numpy as np
import pandas as pd
import pytest

from cropgraph.core import Progress
from cropgraph.core.data.calendar import Period
from cropgraph.core.data.monthly import by_month
from cropgraph.core.data.observations import DatedSeries
from cropgraph.core.data.periods import last_days
from cropgraph.core.data.result_names import dated_name
from cropgraph.core.sources.origins import Origin, months_held

IDS = ["north", "south"]


def observed(north, south=()):
    """A value of 1 on each region's dates."""
    dates = [pd.to_datetime(list(listed)).to_numpy("datetime64[D]") for listed in (north, south)]
    first = np.union1d(*dates)
    values = np.array([np.where(np.isin(first, own), 1.0, np.nan) for own in dates])
    return DatedSeries(first, last_days(first), values, values.copy())


def made(seen, held=(), **choices):
    warned = []
    months = by_month(seen, IDS, "x", Progress(warn=warned.append), other_months=months_held("x", held), **choices)
    fields = {dated_name("x", month): [None if np.isnan(v) else v for v in months[month].values] for month in months}
    return fields, " ".join(warned)


def days(first, last, step="D"):
    return pd.date_range(first, last, freq=step)


def test_an_unfinished_month_loses_its_sum_and_keeps_its_mean():
    seen = observed(days("2019-05-20", "2019-07-09"))
    sums, warned = made(seen, total=True)
    assert sums == {"x_jun_2019": [30, None]}
    assert "July 2019" in warned and "May 2019" in warned and "June" not in warned
    means, warned = made(seen)
    assert list(means) == ["x_may_2019", "x_jun_2019", "x_jul_2019"] and "July 2019" in warned and "kept" in warned


def test_one_region_that_ends_early_loses_only_its_own_sum():
    sums, warned = made(observed(days("2019-06-01", "2019-06-30"), days("2019-06-01", "2019-06-29")), total=True)
    assert sums == {"x_jun_2019": [30, None]} and "south" in warned and "north" not in warned


@pytest.mark.parametrize("listed", [True, False])
def test_a_day_missing_inside_spoils_a_sum_but_not_a_mean(listed):
    seen = observed(days("2019-06-01", "2019-07-31"))
    seen.values[0, 40] = np.nan
    seen = seen if listed else seen.periods(~np.isnan(seen.values[0]))
    assert made(seen, total=True)[0] == {"x_jun_2019": [30, None]}
    assert made(seen) == ({"x_jun_2019": [1, None], "x_jul_2019": [1, None]}, "")


@pytest.mark.parametrize(
    "dates",
    [
        [*days("2019-01-01", "2019-12-31", "16D"), *days("2020-01-01", "2020-12-31", "16D")],
        [*days("2019-01-01", "2019-12-31", "8D"), *days("2020-01-01", "2020-12-31", "8D")],
        days("2019-01-01", "2020-12-31", "7D"),
        [day for day in days("2019-01-01", "2019-12-31") if day.day in (1, 11, 21)],
        [day for day in days("2019-07-01", "2019-07-31") if day.day in (1, 6, 11, 16, 21, 26)],
    ],
    ids=["16-day", "8-day", "weekly", "dekads", "pentads"],
)
def test_data_are_judged_by_their_own_spacing(dates):
    counts = pd.Series(1, dates).resample("MS").sum()
    expected = {f"x_{month:%b_%Y}".lower(): [count, None] for month, count in counts.items()}
    assert made(observed(dates), total=True) == (expected, "")
    sums, warned = made(observed(dates[:-1]), total=True)
    assert len(sums) == len(expected) - 1 and f"{dates[-1]:%B %Y}" in warned


@pytest.mark.parametrize("step", [pd.offsets.MonthBegin(), pd.offsets.MonthEnd()])
def test_a_monthly_value_is_a_whole_month(step):
    sums, warned = made(observed(days("2019-01-01", "2019-12-31", step)), total=True)
    assert len(sums) == 12 and not warned


def test_a_list_of_rainy_days_is_summed_with_a_warning():
    dates = [f"2019-06-{day:02}" for day in (2, 3, 9, 12, 20, 21, 26)]
    sums, warned = made(observed(dates), total=True)
    assert sums == {"x_jun_2019": [7, None]} and "unevenly" in warned


def composites(*years, step=16):
    return [day for year in years for day in days(f"{year}-01-01", f"{year}-12-31", f"{step}D")]


@pytest.mark.parametrize(
    ("step", "last", "is_whole_enough"),
    [(16, "08-13", False), (16, "08-29", True), (8, "08-21", False), (1, "08-15", False), (1, "08-28", True)],
)
def test_a_mean_that_is_plainly_less_complete_than_in_other_years_is_a_gap(step, last, is_whole_enough):
    dates = composites(2019, 2020, 2021, step=step)
    means, warned = made(observed([day for day in dates if day <= pd.Timestamp(f"2021-{last}")], dates))
    assert means.pop("x_aug_2021") == [1 if is_whole_enough else None, 1]
    assert means["x_jul_2021"] == means["x_aug_2020"] == [1, 1]
    assert ("OBSERVATIONS" in warned and "August 2021" in warned and "south" not in warned) != is_whole_enough


@pytest.mark.parametrize("step", [5, 7, 8, 16])
def test_a_month_that_the_calendar_gives_fewer_dates_is_whole(step):
    dates = pd.DatetimeIndex(composites(2018, 2019, 2020, step=step))
    for month in range(1, 13):
        means, warned = made(observed(dates[(dates.year < 2020) | (dates.month <= month)]))
        assert all(north == 1 for north, _ in means.values()) and not warned


def test_a_season_that_always_ends_in_mid_month_keeps_its_means():
    means, warned = made(observed([*days("2020-07-01", "2020-08-12"), *days("2021-07-01", "2021-08-12")]))
    assert means["x_aug_2020"] == means["x_aug_2021"] == [1, None] and "kept" in warned and "NULL" not in warned


def test_a_missing_image_in_mid_season_empties_its_month_but_a_cloud_or_a_sparser_year_does_not():
    seen = observed(*[composites(2019, 2021)] * 2)
    late = seen.first == np.datetime64("2021-07-28")
    assert made(seen.periods(~late))[0]["x_jul_2021"] == [None, None]
    seen.values[:, late] = np.nan
    assert made(seen)[0]["x_jul_2021"] == [1, 1]
    means, _ = made(observed([*composites(2018, 2019, step=8), *composites(2020)]))
    assert means["x_jul_2020"] == [1, None]


def test_uneven_dates_that_stop_early_in_a_month_are_not_that_month():
    scenes = ["07-02", "07-05", "07-29", "08-03", "08-12", "08-14", "08-27"]
    dates = [f"2020-{day}" for day in scenes] + [f"2021-{day}" for day in scenes]
    assert made(observed(dates[:-2]))[0]["x_aug_2021"] == [None, None]
    assert made(observed([*dates[:-3], dates[-1]]))[0]["x_aug_2021"] == [1, None]


def test_the_other_years_may_be_in_the_layer():
    def august(dates, held):
        return made(observed(dates), held=held)[0]["x_aug_2021"][0]

    def origins(*dates):
        months = by_month(observed(dates), IDS, "x")
        return {dated_name("x", month): str(Origin(found.days)) for month, found in months.items()}

    assert august(["2021-08-13"], origins("2019-08-13", "2019-08-29")) is None
    assert august(["2021-07-28", "2021-08-13"], origins("2019-07-28", "2019-08-13")) == 1
    assert august(["2021-07-28", "2021-08-13"], {"x_aug_2019": ""}) is None
    assert august(["2021-07-28", "2021-08-13"], {"x_aug_2021": "", "x_jul_2019": "", "y_aug_2019": ""}) == 1


@pytest.mark.parametrize("date", ["2021-08-01", "2021-08-15"])
def test_a_lone_date_is_a_sum_only_if_it_is_stated_to_be_the_month(date):
    day = pd.Timestamp(date).date()
    for lengths in ({}, {day: 1}, {day: 10}):
        sums, warned = made(observed([date]), total=True, lengths=lengths)
        assert not sums and "August 2021" in warned
    assert made(observed([date]), total=True, lengths={day: 31}) == ({"x_aug_2021": [1, None]}, "")


def test_valid_shares_weigh_the_dates_and_decide_the_gaps():
    dates = observed(["2019-07-12", "2019-07-28"])
    seen = DatedSeries(dates.first, dates.last, np.array([[1, 4], [np.nan, 2]]), np.array([[1, 0.5], [0, 0.4]]))
    ((month, found),) = by_month(seen, IDS, "x", min_valid=0.25).items()
    assert month == Period(2019, 7)
    np.testing.assert_allclose([found.values, found.valid], [[2, np.nan], [0.75, 0.2]])


def test_regions_on_different_weekdays_are_each_weekly():
    seen = observed(days("2019-06-03", "2019-07-22", "7D"), days("2019-06-06", "2019-07-25", "7D"))
    sums, warned = made(seen, total=True)
    assert sums == {"x_jun_2019": [4, 4], "x_jul_2019": [None, 4]} and "every 7 days" in warned
