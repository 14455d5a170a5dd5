import numpy as np
import pandas as pd
import pytest

from cropgraph.core import InputError, Progress
from cropgraph.core.data.calendar import Period
from cropgraph.core.sources.monthly import DatedRows, by_period

IDS = ["north", "south"]


def observed(*dates_by_region, value=1.0):
    rows = [(region, date) for region, dates in enumerate(dates_by_region) for date in pd.to_datetime(list(dates))]
    return DatedRows(
        np.array([region for region, _ in rows]),
        np.array([(date.year, date.month, date.day) for _, date in rows]),
        np.full(len(rows), value),
        seconds=np.array([date.hour * 3600 for _, date in rows]),
    )


def made(seen, **choices):
    warned = []
    fields = by_period("x", seen, IDS, source='"t"', progress=Progress(warn=warned.append), **choices)
    return {f.name: [None if np.isnan(v) else v for v in f.values] for f in fields}, " ".join(warned)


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
    seen.values[40] = np.nan
    seen = seen if listed else seen.where(~np.isnan(seen.values))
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
        days("2019-07-01", "2019-08-31 23:00", "h"),
    ],
    ids=["16-day", "8-day", "weekly", "dekads", "pentads", "hourly"],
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
    late = (seen.periods == (2021, 7, 28)).all(axis=1)
    assert made(seen.where(~late))[0]["x_jul_2021"] == [None, None]
    seen.values[late] = np.nan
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
        return {field.name: field.origin for field in by_period("x", observed(dates), IDS, source="t")}

    assert august(["2021-08-13"], origins("2019-08-13", "2019-08-29")) is None
    assert august(["2021-07-28", "2021-08-13"], origins("2019-07-28", "2019-08-13")) == 1
    assert august(["2021-07-28", "2021-08-13"], {"x_aug_2019": ""}) is None
    assert august(["2021-07-28", "2021-08-13"], {"x_aug_2021": "", "x_jul_2019": "", "y_aug_2019": ""}) == 1


@pytest.mark.parametrize("date", ["2021-08-01", "2021-08-15"])
def test_a_lone_date_is_a_sum_only_if_it_is_stated_to_be_the_month(date):
    for lengths in ([], [1], [10]):
        sums, warned = made(observed([date]), total=True, lengths=lengths)
        assert not sums and "August 2021" in warned
    assert made(observed([date]), total=True, lengths=[31]) == ({"x_aug_2021": [1, None]}, "")


def test_valid_shares_weigh_the_dates_and_decide_the_gaps():
    dates = observed(*[["2019-07-12", "2019-07-28"]] * 2)
    seen = DatedRows(dates.regions, dates.periods, np.array([1, 4, np.nan, 2]), valid=np.array([1, 0.5, 0, 0.4]))
    (field,) = by_period("x", seen, IDS, source="t", min_valid=0.25)
    assert (field.name, field.period) == ("x_jul_2019", Period(2019, 7))
    np.testing.assert_allclose([field.values, field.valid], [[2, np.nan], [0.75, 0.2]])


def test_yearly_and_static_values_must_agree():
    seen = DatedRows(np.array([0, 0, 1]), np.array([[2019, 0, 0], [2019, 0, 0], [0, 0, 0]]), np.array([1.0, 1, 2]))
    assert made(seen) == ({"x": [None, 2], "x_2019": [1, None]}, "")
    seen.values[0] = 3
    with pytest.raises(InputError, match=r'several values of "x" for "north" in 2019'):
        made(seen)
