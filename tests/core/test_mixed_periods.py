"""Series whose periods differ in length, and dates that are mistyped. Every value is made up."""

import numpy as np
import pandas as pd
import pytest

from cropgraph.core import InputError, read_observations
from cropgraph.core.data.mixed_periods import continued
from support.simulated import listening

IDS = list("abcdef")
DAYS = pd.concat(pd.DataFrame({"day": pd.date_range(f"{year}-04-01", f"{year}-07-31")}) for year in range(2014, 2022))
DAYS = DAYS.merge(pd.Series(IDS, name="id"), how="cross")
DAYS["rain"] = np.random.default_rng(0).gamma(0.5, 6, len(DAYS))
DAYS["temp"] = np.random.default_rng(1).normal(20, 3, len(DAYS))
STEPS = {"day": lambda day: day, "dekad": lambda day: (day.clip(upper=30) - 1) // 10, "month": lambda day: 0 * day}


def rows(series, step, since="2014", until="2022"):
    """Sums of rain or means of temperature, from the day `since` to the day before `until`."""
    chosen = DAYS[(DAYS.day >= since) & (DAYS.day < until)]
    groups = chosen.groupby([chosen.id, chosen.day.dt.to_period("M"), STEPS[step](chosen.day.dt.day).rename("step")])
    value = (series, "sum" if series == "rain" else "mean")
    found = groups.agg(date=("day", "min"), end=("day", "max"), value=value).reset_index("id").reset_index(drop=True)
    return found.assign(series=series)


def assert_same(found, expected, atol=1e-8):
    pd.testing.assert_frame_equal(found.usable().to_frame(), read_observations(expected, IDS).to_frame(), atol=atol)


@pytest.mark.parametrize("series", ["rain", "temp"])
@pytest.mark.parametrize("step", ["day", "dekad"])
@pytest.mark.parametrize("dropped", [[], ["end"]])
@pytest.mark.parametrize("fine_since", ["2021-07-01", "2021-05-01", "2016-01-01"])
def test_days_and_dekads_after_months_give_the_months(series, step, dropped, fine_since):
    tables = [rows(series, "month", until=fine_since), rows(series, step, fine_since)]
    tables = [table.drop(columns=dropped) for table in tables]
    # A month's mean counts its dekads alike, though the last may have 11 days.
    atol = 0.1 if (series, step) == ("temp", "dekad") else 1e-8
    for given in (tables, tables[::-1], pd.concat(tables)):
        assert_same(read_observations(given, IDS), rows(series, "month"), atol)


@pytest.mark.parametrize("series", ["rain", "temp"])
@pytest.mark.parametrize("until", ["2021-07-11", "2021-07-21"])
def test_part_of_a_month_is_left_out_aloud_and_spoils_no_whole_one(series, until):
    progress, heard = listening()
    days = rows(series, "day", "2021-06-01", until)
    found = read_observations([rows(series, "month", until="2021-06-01"), days], IDS, progress=progress)
    assert_same(found, rows(series, "month", until="2021-07-01"))
    assert any("Left out" in line and "July 2021" in line for line in heard)
    for given in ([rows(series, "month"), days], pd.concat([rows(series, "month"), days])):
        assert_same(read_observations(given, IDS), rows(series, "month"))


def test_the_later_table_wins_a_month_that_both_have():
    tables = [rows("temp", "month").assign(value=21.0), rows("temp", "day", "2021-07-01").assign(value=22.0)]
    assert read_observations(tables, IDS).series["temp"].values[0, -1] == 22
    assert read_observations(tables[::-1], IDS).series["temp"].values[0, -1] == 21


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ([rows("rain", "dekad", until="2021"), rows("rain", "day", "2021")], "cannot compare"),
        ([rows("rain", "month", until="2021").eval("value = value / 30"), rows("rain", "day", "2021")], "sums or"),
        (
            [rows("rain", step, *span).assign(series="x") for step, span in (("month", ()), ("day", ["2021"]))],
            "sums or",
        ),
    ],
    ids=["sums of dekads and of days", "rain in mm a day", "sums with no telling name"],
)
def test_a_mix_that_cannot_be_mended_is_refused(tables, words):
    with pytest.raises(InputError, match=f"different lengths.*2021-07-31 to 2021-07-31.*{words}"):
        read_observations(tables, IDS)


def test_means_of_dekads_and_of_days_stay_as_they_are():
    tables = [rows("temp", "dekad", until="2021"), rows("temp", "day", "2021")]
    assert len(read_observations(tables, IDS).to_frame()) == sum(map(len, tables))


def test_periods_that_differ_alike_in_every_year_stay_as_they_are():
    stages = pd.concat([rows("rain", "month"), rows("rain", "dekad")])
    stages = stages[(stages.date.dt.month == 7) == ((stages.end - stages.date).dt.days < 20)]
    assert len(read_observations(stages, IDS).to_frame()) == len(stages)


def test_a_models_months_go_on_with_days_but_its_daily_sums_not_with_months():
    progress, _ = listening()
    past, now = (
        {step: read_observations(rows("rain", step, *span), IDS) for step in ("day", "month")}
        for span in (("2014", "2021"), ["2021"])
    )
    assert_same(continued(past["month"], now["day"], progress), rows("rain", "month"))
    with pytest.raises(InputError, match="cannot compare"):
        continued(past["day"], now["month"], progress)


@pytest.mark.parametrize("step", list(STEPS))
@pytest.mark.parametrize("regions", [1, 6])
@pytest.mark.parametrize(
    ("column", "typed"), [("end", "2022-07-31"), ("end", "2021-08-31"), ("end", "2102-07-31"), ("date", "2012-07-01")]
)
def test_a_mistyped_date_or_end_is_refused(step, regions, column, typed):
    table = rows("temp", step)
    table.loc[table.index[table.date == "2021-07-01"][:regions], column] = pd.Timestamp(typed)
    with pytest.raises(InputError, match=f'"temp" has a period .*{typed}'):
        read_observations(table, IDS)


def test_one_regions_value_in_another_year_is_no_new_season():
    table = rows("temp", "month").drop(columns="end")
    table.loc[table.index[-1], "date"] = pd.Timestamp("2022-07-01")
    progress, heard = listening()
    assert str(read_observations(table, IDS, progress=progress).last_day) == "2021-07-31"
    assert any('"f" on 2022-07-01 is left out' in line for line in heard)
