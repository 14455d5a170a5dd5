"""A forecast as of a day, from dated observations."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cropgraph.core import (
    Contender,
    CropCalendar,
    InputError,
    OutlookSettings,
    Panel,
    Priors,
    Recipe,
    backtest,
    forecast_outlook,
    forecast_yield,
    load_model,
    predict_yield,
    read_observations,
    save_model,
    train_model,
)
from cropgraph.core.forecast.windows import windowed, windows_of
from support.simulated import dated_rows, farmland, listening

PANEL, GRAPH = farmland(30, last_year=2018)
ROWS = dated_rows(PANEL)
QUICK = Priors(tree_rounds=5, held_out_years=2)
RECIPE = Recipe("yield", "clay_pct", priors=QUICK)
ZONES = ["east"] * 15 + ["west"] * 15


def on(day, rows=ROWS, recipe=RECIPE, panel=PANEL, **more):
    return forecast_yield(panel, GRAPH, recipe, observations=rows, date=day, **more)


def assert_same(first, second):
    np.testing.assert_allclose([first.predicted, first.low], [second.predicted, second.low], rtol=1e-9)


def test_nothing_after_the_day_is_seen():
    later = ROWS.end > "2017-08-01"
    yields = np.where(np.array(PANEL.years) >= 2017, 999.0, PANEL.series["yield"])
    spoiled = on(
        "2017-08-01", ROWS.assign(value=ROWS.value.mask(later, 5)), panel=replace(PANEL, series={"yield": yields})
    )
    assert_same(on("2017-08-01", ROWS[~later]), spoiled)


def test_a_day_with_no_new_value_changes_nothing_and_no_date_is_the_last_day():
    evi = ROWS[ROWS.series == "evi"]
    first = on("2018-07-27", evi)
    assert_same(first, on("2018-08-11", evi))
    assert not np.allclose(first.predicted, on("2018-08-12", evi).predicted)
    undated = on(None, evi[evi.end < "2018-08-05"])
    assert_same(first, undated)
    assert undated.day == undated.last_days["evi"] == datetime.date(2018, 7, 27)


def test_a_late_series_cuts_the_earlier_years_and_says_so():
    progress, heard = listening()
    evi = ROWS[ROWS.series == "evi"]
    assert_same(on("2018-09-30", evi[evi.end < "2018-08-05"], progress=progress), on("2018-07-27", evi))
    assert any('"evi" stops on 27 July 2018' in line for line in heard)


def test_monthly_observations_give_what_monthly_fields_give():
    rows = ROWS[ROWS.series == "rain"]
    fields = Panel.from_frame(rows.rename(columns={"value": "rain"}), "id", "date")
    from_fields = on("2018-08-15", None, replace(RECIPE, features=["clay_pct", *fields.series]), PANEL.overlaid(fields))
    observed = on("2018-08-15", rows)
    assert observed.features == from_fields.features == ("clay_pct", "rain_jul", "rain_jun", "rain_may")
    np.testing.assert_allclose(observed.predicted, from_fields.predicted, rtol=2e-3)


def test_fields_that_observations_replace_count_once_and_are_not_called_empty():
    progress, heard = listening()
    evi = ROWS[ROWS.series == "evi"]
    fields = Panel.from_frame(evi.rename(columns={"value": "evi"}), "id", "date")
    recipe = replace(RECIPE, features=["clay_pct", *fields.series])
    assert_same(on("2018-08-15", evi), on("2018-08-15", evi, recipe, PANEL.overlaid(fields), progress=progress))
    assert not [line for line in heard if "no value in the training years" in line]


@pytest.mark.parametrize("days", [1, 5, 7, 8, 16])
@pytest.mark.parametrize("start", [None, 10])
def test_each_year_is_the_mean_of_its_matching_periods(days, start):
    """The value is the period's middle in days of its season, so matching periods give nearly the same mean."""
    calendar = CropCalendar(start)
    first = pd.date_range("2014-10-01", "2017-03-09", freq=f"{days}D")
    middle = first + pd.Timedelta(days=(days - 1) // 2)
    value = [(day.date() - calendar.first_day(calendar.harvest_of(day))).days for day in middle]
    observed = read_observations(pd.DataFrame({"id": "a", "series": "x", "date": first, "value": value}), ["a"])
    windows = windows_of(observed, calendar, 2017, Priors())
    means = windowed(observed, windows, Panel(["a"], [2015, 2016, 2017], calendar=calendar))
    assert max(window.days[1] for window in windows.values()) == value[-1] + days // 2
    # The first may begin in the season before.
    for name, window in list(windows.items())[1:]:
        assert window.days[1] - window.days[0] >= 13
        assert np.abs(means.series[name] - means.column(name, 2017)).max() <= days / 2


def test_a_region_that_lacks_the_latest_date_has_a_gap_and_one_that_is_ahead_waits():
    evi = ROWS[(ROWS.series == "evi") & (ROWS.end <= "2018-08-12")]
    is_latest = evi.date == "2018-07-28"
    behind = on(None, evi[~(is_latest & (evi.id == PANEL.ids[0]))])
    assert behind.gaps["evi_aug12"].tolist() == [True] + [False] * 29
    assert_same(on(None, evi[~is_latest | (evi.id == PANEL.ids[0])]), on("2018-07-27", evi))


def test_a_backtest_replays_that_day():
    tested = backtest(PANEL, GRAPH, RECIPE, [2016, 2017], observations=ROWS, date="2018-08-11")
    for forecast in tested.forecasts[Contender.FORECASTER]:
        day = f"{forecast.year}-08-11"
        assert_same(forecast, on(day, ROWS[ROWS.end <= day]))


def test_a_stored_model_keeps_its_observations_and_priors_and_needs_only_this_season(tmp_path):
    save_model(train_model(PANEL, GRAPH, RECIPE, observations=ROWS, date="2018-03-01"), tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    assert (model.last_year, model.recipe.priors) == (2017, QUICK)
    season = ROWS[ROWS.date >= "2018"]
    for day in ("2018-08-01", None):
        assert_same(predict_yield(model, PANEL.only(["clay_pct"]), GRAPH, observations=season, date=day), on(day))
    with pytest.raises(InputError, match='trained with observations of "evi", "rain"'):
        predict_yield(model, PANEL, GRAPH, 2018)

    for shift, is_told in ((0, False), (0.06, True)):
        progress, heard = listening()
        again = ROWS.assign(value=ROWS.value + shift * (ROWS.series == "evi"))
        predict_yield(model, PANEL, GRAPH, observations=again, progress=progress)
        assert any("past differs" in line and "+0.06" in line and "rain_" not in line for line in heard) == is_told


def test_month_by_month_ends_on_the_day_and_drivers_go_by_month():
    settings = OutlookSettings(by_month=True)
    outlook = forecast_outlook(PANEL, GRAPH, RECIPE, settings, observations=ROWS, date="2018-06-27")
    assert [str(each.forecast.day) for each in outlook.path] == ["2018-04-30", "2018-05-31", "2018-06-27"]
    assert_same(outlook.earlier[-1].forecast, on("2018-05-31"))
    assert set(outlook.effects) == {"evi_apr", "evi_may", "evi_jun", "rain_may", "other"}


def test_a_season_across_new_year_gives_the_same():
    evi = ROWS[ROWS.series == "evi"]
    south = evi.assign(date=evi.date - pd.Timedelta(days=183), end=evi.end - pd.Timedelta(days=183))
    shifted = on("2018-01-30", south, replace(RECIPE, calendar=CropCalendar(10)))
    assert shifted.year == 2018
    np.testing.assert_allclose(shifted.predicted, on("2018-08-01", evi).predicted, rtol=0.01)


def test_a_zone_with_no_season_is_named():
    progress, heard = listening()
    rows = ROWS[(ROWS.date < "2018") | ROWS.id.isin(PANEL.ids[:15]) | (ROWS.series == "rain")]
    forecast_outlook(PANEL, GRAPH, RECIPE, OutlookSettings(ZONES), observations=rows, progress=progress)
    (message,) = [line for line in heard if "says less of their season" in line]
    assert message.startswith('"evi" has no value for 2018 in 15 of the 30 regions, above all in the zone "west"')


@pytest.mark.parametrize(
    ("day", "more", "words"),
    [
        ("2018-02-01", {}, "before the season's data: the first of 2018 end on 22 April"),
        ("2017-08-01", {"year": 2018}, "before the season of 2018"),
        ("2025-08-01", {}, "no data. The observations end on 2018-09-30"),
        ("2018-08-01", {"as_of": 7}, "Both a date"),
        ("01/08/2018", {}, "is no day"),
        ("2018-08-01", {"rows": ROWS.replace("rain", "Yield")}, "would leak the answer"),
    ],
)
def test_a_day_that_cannot_serve_is_refused(day, more, words):
    with pytest.raises(InputError, match=words):
        on(day, **more)


def test_a_year_in_place_of_the_settings_is_explained():
    with pytest.raises(InputError, match="write year=2018"):
        forecast_outlook(PANEL, GRAPH, RECIPE, 2018)
