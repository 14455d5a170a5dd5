"""A season holds what is known on its day, and is paired with the right year's yields."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cropgraph.core import (
    CropCalendar,
    InputError,
    ModelSettings,
    ModelType,
    Panel,
    Recipe,
    forecast_yield,
    read_observations,
    train_model,
)
from cropgraph.core.forecast.cutting import season_of
from support.simulated import RECIPE, dated_rows, farmland, listening, smooth_maps

PANEL, GRAPH = farmland(30, 2019)
OBSERVED = read_observations(dated_rows(PANEL), PANEL.ids)
MONTHS = ["rain_oct", "rain_nov"]


@settings(max_examples=25)
@given(st.dates(datetime.date(2019, 5, 1), datetime.date(2019, 12, 31)), st.integers(2015, 2019))
def test_a_season_holds_nothing_from_after_its_day(day, year):
    season = season_of(PANEL, GRAPH, RECIPE, OBSERVED, 2019, None, day).in_year(year)
    day = day.replace(year=year)
    assert season.observations.last_day <= day
    assert season.features.years[-1] == year
    assert season.yields.shape == (30, len(season.features.years))
    over = {name for name, end in (("evi_jun", (6, 30)), ("evi_jul", (7, 31))) if end <= (day.month, day.day)}
    assert set(season.features.held_in(year)) == {"clay_pct", *over}
    assert set(season.features.held_in(year - 1)) == {"clay_pct", "evi_jun", "evi_jul"}
    assert season.before(year).yield_years == list(range(2012, year))


def rain_fed(years_late, seed=0):
    """Yields that follow October's and November's rain, named so many years after it."""
    rng = np.random.default_rng(seed)
    rain = {name: 100 + 20 * smooth_maps(GRAPH, 16, rng, 40) for name in MONTHS}
    yields = np.roll(sum(rain.values()) + rng.normal(0, 15, (30, 16)), years_late, axis=1)
    yields[:, 0] = np.nan
    return Panel(GRAPH.ids, range(2000, 2016), {**rain, "yield": yields})


def test_yields_named_for_the_year_after_their_season_are_refused_with_the_start_to_set():
    with pytest.raises(InputError, match=r'year before explains the yield "yield".*season start to 10 \(October\)'):
        forecast_yield(rain_fed(1), GRAPH, Recipe("yield", MONTHS))


@pytest.mark.parametrize(
    ("years_late", "start", "is_warned"), [(1, 10, False), (1, 1, False), (0, None, False), (0, 10, True)]
)
def test_only_a_start_that_the_yields_contradict_draws_a_warning(years_late, start, is_warned):
    progress, heard = listening()
    train_model(rain_fed(years_late), GRAPH, Recipe("yield", MONTHS, calendar=CropCalendar(start)), progress=progress)
    assert any("season start" in message for message in heard) == is_warned


@pytest.mark.parametrize("seed", range(5))
def test_yields_that_follow_neither_year_are_not_refused(seed):
    unrelated = rain_fed(0, seed + 10).series["yield"]
    panel = rain_fed(0, seed)
    panel = replace(panel, series={**panel.series, "yield": unrelated})
    assert train_model(panel, GRAPH, Recipe("yield", MONTHS, model=ModelSettings(ModelType.PLAIN, trees=1))).fit


@pytest.mark.parametrize(("features", "cause"), [(["evi_aug"], '"evi_aug" has no value up to 2018'), ([], "none is")])
def test_plain_xgboost_is_not_trained_on_no_feature(features, cause):
    only_this_year = np.where(np.array(PANEL.years) == 2019, PANEL.series["evi_jul"], np.nan)
    panel = replace(PANEL, series={**PANEL.series, "evi_aug": only_this_year})
    with pytest.raises(InputError, match=cause):
        forecast_yield(panel, GRAPH, Recipe("yield", features, model=ModelSettings(ModelType.PLAIN)), 2019)
