"""Areas of concern, from dated observations and from monthly fields."""

import numpy as np
import pandas as pd
import pytest

from cropgraph.core import CropCalendar, ModelSettings, ModelType, Panel, Recipe, forecast_outlook
from support.simulated import graph_of, squares

GRAPH = graph_of(squares(4, 3))
YEARS = np.arange(2000, 2021)
QUICK = ModelSettings(ModelType.PLAIN, trees=2)
# Each series' usual value, and how far the years range either way.
USUAL = {"rain": (100, 30), "temp": (22, 2), "ndvi": (0.7, 0.05)}
# The first six regions' July of 2020, in those ranges. The others' is normal.
JULY = {"rain": [-2, 2, 0, 0, 0, -2], "temp": [0, 0, 2, -2, 0, 2], "ndvi": [0, 0, 0, 2, -2, -2]}
EXPECTED = ["dry", "wet", "hot", "cold", "weak", "dry, hot, weak", *[None] * 6]


def monthly():
    """June to August. The last August is the opposite of its July."""
    rng = np.random.default_rng(0)
    series = {}
    for name, (usual, reach) in USUAL.items():
        for month, sign in (("jun", 0), ("jul", 1), ("aug", -1)):
            departures = rng.uniform(-1, 1, (12, len(YEARS)))
            departures[:, -1] = sign * np.r_[JULY[name], np.zeros(6)] + rng.uniform(-0.1, 0.1, 12)
            series[f"{name}_{month}"] = usual + reach * departures
    return series


def concerns(series=None, years=YEARS, calendar=None, **given):
    yields = np.random.default_rng(1).normal(150, 10, (12, len(years)))
    panel = Panel(GRAPH.ids, years, {"yield": yields, **(series or {})})
    recipe = Recipe("yield", list(series or {}), model=QUICK, calendar=calendar or CropCalendar())
    return forecast_outlook(panel, GRAPH, recipe, **given).concerns


def by_dekad(series):
    frames = []
    for name, values in series.items():
        index, month = name.split("_")
        for year, column in zip(YEARS, values.T, strict=True):
            for first, last in ((1, 10), (11, 20), (21, 30 if month == "jun" else 31)):
                date, end = (pd.Timestamp(f"{day} {month} {year}") for day in (first, last))
                frames.append(
                    pd.DataFrame({"id": GRAPH.ids, "series": index, "date": date, "end": end, "value": column})
                )
    return pd.concat(frames)


def test_fields_and_observations_tell_the_same_and_see_nothing_after_the_day():
    dated = concerns(observations=by_dekad(monthly()), date="2020-08-05")
    assert dated.words == concerns(monthly(), as_of=7).words == EXPECTED and str(dated.last_day) == "2020-07-31"
    assert concerns(monthly(), as_of=6).words == [None] * 12
    assert concerns(monthly()).words[:4] == ["wet", "dry", "cold", "hot, weak"]


def test_units_and_names_do_not_matter():
    others = {"rain": ("PRECIP_in", 1 / 25.4, 0), "temp": ("t2m", 1, 273.15), "ndvi": ("EVI", 10_000, 0)}
    series = {}
    for name, values in monthly().items():
        index, factor, offset = others[name[:4]]
        series[index + name[4:]] = factor * values + offset
    assert concerns(series, as_of=7).words == EXPECTED


def test_a_season_across_new_year_is_judged_by_its_latest_month():
    series = {"rain_dec": np.roll(monthly()["rain_aug"], -1, axis=1), "rain_jan": monthly()["rain_jul"]}
    assert concerns(series, calendar=CropCalendar(11), year=2020).words[:3] == ["dry", "wet", None]


@pytest.mark.parametrize(("drier_years", "said"), [(1, "dry"), (2, None)])
def test_a_concern_is_rarer_than_one_year_in_ten(drier_years, said):
    rain = monthly()["rain_jul"]
    rain[0, :drier_years] = 30
    assert concerns({"rain_jul": rain}).words[0] == said


def test_a_trifle_in_the_dry_season_is_no_concern():
    series = monthly()
    assert concerns({"rain_jun": series["rain_jun"], "rain_jul": series["rain_jul"] / 100}).words == [None] * 12


def test_nothing_is_told_from_few_years_an_unknown_series_or_one_that_has_stopped():
    series = monthly()
    assert not concerns({"rain_jul": series["rain_jul"][:, -5:]}, YEARS[-5:]).is_known.any()
    assert not concerns({"price_jul": series["rain_jul"]}).is_known.any()
    assert concerns({"rain_apr": series["rain_jul"], "ndvi_jul": series["ndvi_jul"]}).flags.dry.isna().all()
