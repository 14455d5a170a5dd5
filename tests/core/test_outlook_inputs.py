"""Official figures and areas that are in another unit, or not yet out, and true ones that only look so."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from cropgraph.core import CropCalendar, OutlookSettings, Panel, Progress, Recipe, forecast_yield
from cropgraph.core.outlook.official import join_official
from cropgraph.core.outlook.zoning import zoning_for
from support.simulated import graph_of, squares

GRAPH = graph_of(squares(8, 5))
YEARS = range(2010, 2021)
ZONES = np.repeat(["North", "South"], 20)
IS_LAST = np.array(YEARS) == 2020
RNG = np.random.default_rng(0)
GREEN = RNG.normal(size=11) * ~IS_LAST + RNG.normal(0, 0.5, (40, 11))
CORN = 170 + 8 * GREEN + RNG.normal(0, 3, 11) + RNG.normal(0, 4, (40, 11))
SURVEY = np.repeat(CORN.reshape(2, 20, 11).mean(axis=1) + RNG.normal(0, 2, (2, 11)), 20, axis=0)
ACRES = RNG.lognormal(10, 1, (40, 1)) * RNG.lognormal(0, 0.1, (40, 11))
PANEL = Panel(GRAPH.ids, YEARS, {"corn": CORN, "evi_jun": GREEN}, {"clay": RNG.normal(size=40)})
QUINTALS = 0.628


@pytest.fixture(scope="module")
def forecast():
    return forecast_yield(PANEL, GRAPH, Recipe("corn", ["evi_jun"]))


def joined(forecast, figures, name="usda", calendar=None):
    """What is known of the official forecast, and the warnings."""
    panel = replace(PANEL, series={name: figures}, calendar=calendar or CropCalendar())
    zoning = zoning_for(panel, OutlookSettings(ZONES), 2020, Progress().quiet())
    log = []
    return join_official(forecast, zoning, panel, name, Progress(warn=log.append))[1], "\n".join(log)


def this_year(factor, zone=None):
    return np.where(IS_LAST & (zone is None or (zone == ZONES)[:, None]), factor, 1.0)


@pytest.mark.parametrize("factor", [QUINTALS, 1 / QUINTALS, 0.0628, 62.8, 0, -1])
@pytest.mark.parametrize("has_past", [True, False])
def test_this_years_figure_in_another_unit_is_left_out(forecast, factor, has_past):
    official, log = joined(forecast, np.where(IS_LAST | has_past, SURVEY * this_year(factor), np.nan))
    assert official is None and "another unit" in log


def test_one_zones_wrong_unit_leaves_the_others_figure(forecast):
    official, log = joined(forecast, SURVEY * this_year(0.1, "South"))
    assert list(official.theirs) == ["North"] and 'not used for "South".' in log


def test_a_forecast_blind_to_the_season_believes_a_drought_but_not_a_series_that_was_always_off():
    blind = forecast_yield(PANEL, GRAPH, Recipe("corn", ["clay"]), 2020)
    official, log = joined(blind, SURVEY * this_year(0.45))
    assert len(official.theirs) == 2 and "plainly disagree" in log
    assert joined(blind, SURVEY * this_year(0.0628))[0] is None
    official, log = joined(blind, SURVEY * QUINTALS)
    assert official is None and "earlier years" in log


def test_a_usual_figure_is_used_where_ours_is_the_odd_one(forecast):
    halved = replace(forecast.distribution, centre=forecast.predicted / 2)
    official, log = joined(replace(forecast, distribution=halved), SURVEY)
    assert len(official.theirs) == 2 and "plainly disagree" in log


def test_earlier_years_in_another_unit_are_no_record(forecast):
    official, log = joined(forecast, SURVEY * np.where(IS_LAST, 1, QUINTALS))
    assert (official.years, official.weight, log) == ([], pytest.approx(0.5), "")
    assert joined(forecast, SURVEY)[0].years == list(forecast.held_out_errors)


@pytest.mark.parametrize(
    ("name", "start", "when", "is_out"),
    [
        ("usda_aug", None, 7, True),
        ("usda_aug", None, 6, False),
        ("usda_sep", None, 7, False),
        ("usda_nov", None, None, True),
        ("usda", None, 1, True),
        ("usda_aug", None, "2020-08-11", False),
        ("usda_aug", None, "2020-08-12", True),
        ("usda_nov", None, "2021-01-05", True),
        ("conab_jan", 10, 12, True),
        ("conab_feb", 10, 12, False),
        ("conab_nov", 10, 2, True),
        ("conab_dec", 10, "2019-12-12", True),
        ("conab_jan", 10, "2019-12-31", False),
    ],
)
def test_a_figure_counts_once_it_is_published(forecast, name, start, when, is_out):
    cut = {"date": datetime.date.fromisoformat(when)} if isinstance(when, str) else {"as_of": when}
    season = replace(forecast.season, **{"date": None, **cut})
    official, log = joined(replace(forecast, season=season), SURVEY, name, CropCalendar(start))
    assert (official is not None) == is_out
    assert log == "" if is_out else f'"{name}" is left out' in log


def said_of(acres, year=2020):
    panel = replace(PANEL, **{"series" if acres.ndim == 2 else "static": {"acres": acres}})
    log = []
    zoning_for(panel, OutlookSettings(ZONES, "acres"), year, Progress(warn=log.append))
    return "\n".join(log)


@pytest.mark.parametrize("factor", [0.4047, 2.471, 0.001])
def test_areas_that_change_unit_draw_a_warning_that_names_the_year_and_the_zone(factor):
    assert "in 2020. " in said_of(ACRES * this_year(factor))
    assert 'in 2020 in "South". ' in said_of(ACRES * this_year(factor, "South"))
    assert said_of(ACRES * this_year(factor), 2019) == ""


def test_a_zone_whose_areas_are_always_in_thousands_is_named():
    thousands = ACRES * np.where(ZONES == "North", 0.001, 1)[:, None]
    assert all('between zones: in "North"' in said_of(acres) for acres in (thousands, thousands[:, 0]))


def test_a_crop_that_spreads_unevenly_or_is_minor_in_a_zone_draws_none():
    assert said_of(ACRES * this_year(np.random.default_rng(1).lognormal(1, 0.7, (40, 1)))) == ""
    assert said_of(ACRES * np.where(ZONES == "North", 0.02, 1)[:, None]) == ""
