"""Districts that were split or merged, and those that only look so."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from cropgraph.core import (
    Contender,
    ModelSettings,
    ModelType,
    OutlookSettings,
    Panel,
    Recipe,
    forecast_outlook,
    load_model,
    predict_outlook,
    review_outlooks,
    save_model,
    train_model,
)
from cropgraph.core.data.observations import Observations
from cropgraph.core.forecast.succession import succession_of
from support.simulated import graph_of, ids_for, listening, squares

YEARS = np.arange(2005, 2016)
RECIPE = Recipe("yield", ["rain_jul"], model=ModelSettings(ModelType.PLAIN, trees=5), area="acres")
SHAPES = squares(4, 3, size=1_000)
HALVES = [shapely.box(0, 0, 250, 1_000), shapely.box(250, 0, 1_000, 1_000)]
BOTH = [shapely.box(0, 0, 2_000, 1_000)]
ACRES = 100.0 * np.arange(1, 13)


def country(new=(), old=(), acres=(), change=2012):
    """Twelve districts, of which the `old` end before the year `change`, and `new` outlines that begin with it."""
    rng = np.random.default_rng(0)
    shape = (12 + len(new), len(YEARS))
    rain = rng.uniform(50, 150, shape)
    series = {"rain_jul": rain, "yield": 100 + 0.3 * rain + rng.normal(0, 2, shape)}
    series["acres"] = np.outer([*ACRES, *acres], np.ones(len(YEARS)))
    for values in series.values():
        values[np.ix_(old, change <= YEARS)] = np.nan
        values[12:, change > YEARS] = np.nan
    return Panel(ids_for(shape[0]), YEARS, series), graph_of([*SHAPES, *new])


SPLIT = country(HALVES, [0], [40, 60])
MERGED = country(BOTH, [0, 1], [300])


def season_of(panel, graph, year=2015):
    return replace(RECIPE.season(panel, graph, Observations(panel.ids, {})), year=year).cut()


def retired(panel, graph, year=2015):
    return np.flatnonzero(succession_of(season_of(panel, graph, year)).retired).tolist()


def blanked(panel, rows, *names):
    series = {name: panel.series[name].copy() for name in names}
    for values in series.values():
        values[rows] = np.nan
    return replace(panel, series=panel.series | series)


@pytest.mark.parametrize(("case", "old"), [(SPLIT, [0]), (MERGED, [0, 1])])
def test_the_ground_counts_once_and_heirs_have_the_history(case, old):
    progress, heard = listening()
    outlook = forecast_outlook(*case, RECIPE, progress=progress)
    assert outlook.totals[-1].area == pytest.approx(ACRES.sum())
    assert set(outlook.forecast.years_known[12:]) == {10}
    assert [message for message in heard if "19001" in message] == [
        message for message in heard if "retired" in message
    ]
    by_size = OutlookSettings(sizes=shapely.area(case[1].places.shapes))
    weights = forecast_outlook(*case, replace(RECIPE, area=None), by_size).zoning.weights
    assert weights.sum() == pytest.approx(12e6) and np.flatnonzero(weights == 0).tolist() == old


def test_a_merged_district_inherits_the_mean_by_crop_area_and_no_year_of_one_part_alone():
    panel = blanked(MERGED[0], np.s_[1, 0], "yield")
    season = season_of(panel, MERGED[1])
    handed = succession_of(season).handed_over(season)
    expected = np.average(panel.series["yield"][:2, :7], axis=0, weights=[100, 200])
    np.testing.assert_allclose(handed.yields[12], [*expected, *panel.series["yield"][12, 7:]])
    np.testing.assert_allclose(
        handed.features.series["rain_jul"][12, :7], panel.series["rain_jul"][:2, :7].mean(axis=0)
    )


def test_heirs_with_no_area_of_their_own_share_the_old_one_by_ground():
    panel = blanked(blanked(SPLIT[0], 12, "acres"), 13, "acres", "yield")
    assert forecast_outlook(panel, SPLIT[1], RECIPE).zoning.weights[[0, 12, 13]] == pytest.approx([0, 25, 75])


def test_two_generations_hand_on_their_own_years():
    panel, graph = country([*HALVES, *BOTH], [0, 1], [40, 60, 300], change=2009)
    panel = blanked(blanked(panel, np.s_[12:14, 7:], "yield", "acres"), np.s_[14, :7], "yield", "acres")
    season = season_of(panel, graph)
    handed = succession_of(season).handed_over(season)
    assert retired(panel, graph) == [0, 1, 12, 13] and handed.areas[:, -1].sum() == pytest.approx(ACRES.sum())
    assert np.isfinite(handed.yields[14, :4]).all()


def test_what_only_stopped_reporting_is_not_retired():
    panel, graph = country(old=[5])
    slivers = graph_of(shapely.buffer(SHAPES, 150, join_style="mitre"))
    town = graph_of([*SHAPES[:5], shapely.box(100, 100, 300, 300), *SHAPES[6:]])
    assert retired(panel, graph) == retired(panel, slivers) == retired(panel, town) == []
    # Neither a new district in one corner nor an outline with no figures takes its place.
    assert retired(*country(HALVES[:1], [0], [40])) == []
    panel, graph = country(BOTH, [0], [300])
    assert retired(blanked(panel, 12, "yield", "acres"), graph) == []


def test_a_change_is_known_from_its_first_area_and_not_before():
    assert [retired(*SPLIT, year) for year in (2011, 2012, 2013)] == [[], [0], [0]]
    assert retired(blanked(SPLIT[0], np.s_[12:, 7], "acres"), SPLIT[1], 2012) == []


@pytest.mark.parametrize("case", [SPLIT, MERGED])
@pytest.mark.parametrize("last_year", [2010, 2014])
@pytest.mark.parametrize("names", [["rain_jul"], ["rain_jul", "acres", "yield"]])
def test_a_stored_model_from_before_or_after_the_change(tmp_path, case, last_year, names):
    panel, graph = case
    known = panel.until(last_year)
    rows = np.flatnonzero(np.isfinite(known.series["yield"]).any(axis=1))
    save_model(train_model(known.take(rows), graph_of(graph.places.shapes[rows]), RECIPE), tmp_path / "model.json")
    outlook = predict_outlook(load_model(tmp_path / "model.json"), panel.only(names), graph, year=2015)
    assert outlook.totals[-1].area == pytest.approx(ACRES.sum())
    assert set(outlook.forecast.years_known[12:]) == {last_year - 2004}


def test_each_test_year_is_forecast_as_it_would_have_been():
    (review,) = review_outlooks(*SPLIT, RECIPE, years=[2011, 2012, 2014])
    for outlook, totals in zip(review.outlooks, review.totals, strict=True):
        alone = forecast_outlook(*SPLIT, RECIPE, year=outlook.forecast.year).forecast
        np.testing.assert_allclose(outlook.forecast.predicted, alone.predicted)
        assert totals[-1].area == pytest.approx(ACRES.sum())
    assert [scores.count for scores in review.backtest.scores[Contender.FORECASTER]] == [12, 13, 13]
