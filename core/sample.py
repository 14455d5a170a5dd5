"""Simulated soil, vegetation and yields for the demo and the examples. None of it was measured."""

from __future__ import annotations

import datetime
import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from .arrays import Floats
from .data.observations import DatedSeries, Observations
from .data.panel import Panel
from .data.periods import last_days
from .graph.build import build_graph
from .graph.graph import Graph
from .graph.outlines import Outlines
from .graph.places import Places

YEARS = tuple(range(2012, 2025))
EVI_NOISE = 0.03
UNREPORTED = 0.08
CLOUDED = 0.005
TYPICAL_ACRES = 120_000
# The last season is under way.
LAST_DAY = datetime.date(YEARS[-1], 8, 11)
_COUNTIES = Path(__file__).resolve().parent.parent / "resources" / "counties.geojson"


class SampleCounties:
    """The real counties of Iowa and Illinois, with values that are simulated from `seed`.

    `ids` are their FIPS codes. They have `names`, `states`, and `shapes` in EPSG:4269, from which come the `outlines`
    and the `graph`. The `panel` holds their soil and yearly series, and `observations` their EVI and weather by date.

    >>> from cropgraph.core import SampleCounties
    >>> sample = SampleCounties()
    >>> list(sample.panel.series), list(sample.observations.series)
    (['evi_jun', 'evi_jul', 'yield', 'acres'], ['evi', 'rain', 'temp'])
    """

    def __init__(self, seed: int = 0) -> None:
        counties = json.loads(_COUNTIES.read_text("utf-8"))["features"]
        self.ids = [county["properties"]["fips"] for county in counties]
        self.names = [county["properties"]["name"] for county in counties]
        self.states = [county["properties"]["state"] for county in counties]
        self.shapes = [shapely.geometry.shape(county["geometry"]) for county in counties]
        self.outlines = Outlines.from_shapes(self.shapes, geographic=True)
        self._seed = seed

    @cached_property
    def panel(self) -> Panel:
        panel = simulate(self.ids, self.outlines.places, self._seed)
        return replace(panel, series={**panel.series, "acres": simulate_acres(shapely.area(self.shapes), self._seed)})

    @cached_property
    def observations(self) -> Observations:
        return simulate_observations(self.ids, self.outlines.places, self._seed)

    @cached_property
    def graph(self) -> Graph:
        return build_graph(self.ids, self.outlines, self.panel.static).graph


class _Truth(NamedTuple):
    """Of about unit variance. The soil is (regions,), and the seasons are (regions, years)."""

    clay: Floats
    water: Floats
    organic: Floats
    fertility: Floats
    spring: Floats
    summer: Floats


def simulate(ids: Sequence[str], places: Places, seed: int = 0) -> Panel:
    """Yield follows soil, a trend and the season. EVI sees the season through noise, gaps and the odd cloud."""
    rng = np.random.default_rng(seed)
    smooth = partial(_smooth_maps, places, rng)
    clay, water, organic, fertility, spring, summer = _truth(places, rng)

    def seen(evi: Floats) -> Floats:
        noisy = evi + rng.normal(0, EVI_NOISE, evi.shape) - 0.3 * (rng.random(evi.shape) < CLOUDED)
        return np.where(rng.random(evi.shape) < 0.01, np.nan, noisy).round(4)

    trend = 168 + 2.0 * np.arange(len(YEARS))
    yields = trend + 11 * fertility + 4 * spring + 11 * summer + 3 * smooth(200) + rng.normal(0, 4, spring.shape)
    series = {
        "evi_jun": seen(0.45 + 0.03 * fertility + 0.04 * spring),
        "evi_jul": seen(0.62 + 0.025 * fertility + 0.04 * summer),
        "yield": np.where(rng.random(yields.shape) < UNREPORTED, np.nan, yields).round(1),
    }
    static = {"clay_pct": 26 + 4 * clay, "water_cm": 25 + 3 * water, "organic_pct": 3 * np.exp(0.25 * organic)}
    return Panel(ids, YEARS, series, {name: values.round(2) for name, values in static.items()})


def simulate_observations(ids: Sequence[str], places: Places, seed: int = 0) -> Observations:
    """Of the same seasons, from April to September: EVI every 16 days under patches of cloud, and monthly weather."""
    truth = _truth(places, np.random.default_rng(seed))
    rng = np.random.default_rng([seed, 2])

    def season(firsts: pd.DatetimeIndex) -> tuple[Floats, Floats]:
        """How good the season is for the crop on each date, and how far grown that is."""
        at = firsts.year.to_numpy() - YEARS[0]
        day = firsts.dayofyear.to_numpy()
        late = np.clip((day - 160) / 40, 0, 1)
        return (1 - late) * truth.spring[:, at] + late * truth.summer[:, at], np.exp(-(((day - 200) / 65) ** 2))

    def series(firsts: pd.DatetimeIndex, values: Floats) -> DatedSeries:
        first = firsts.to_numpy("datetime64[D]")
        return DatedSeries(first, last_days(first), values)

    images = pd.DatetimeIndex(
        [pd.Timestamp(year, 1, 1) + pd.Timedelta(days=day) for year in YEARS for day in range(96, 257, 16)]
    )
    good, grown = season(images)
    evi = 0.2 + grown * (0.43 + 0.028 * truth.fertility + 0.045 * good) + rng.normal(0, EVI_NOISE / 2, good.shape)
    cloud = np.clip(_smooth_maps(places, rng, 80, len(images)) - 1.5, 0, 0.6)
    months = pd.DatetimeIndex([pd.Timestamp(year, month, 1) for year in YEARS for month in range(4, 10)])
    good, grown = season(months)
    wet, cool = (0.7 * good + 0.7 * _smooth_maps(places, rng, 160, len(months)) for _ in range(2))
    dated = {
        "evi": series(images, (evi * (1 - cloud)).round(4)),
        "rain": series(months, (100 * np.exp(0.35 * wet)).round(1)),
        "temp": series(months, (9 + 15 * grown - 1.3 * cool).round(1)),
    }
    return Observations(tuple(ids), dated).ended_by(LAST_DAY)


def simulate_acres(sizes: Floats, seed: int = 0) -> Floats:
    """(regions, years) harvested acres: a share of each region's size that changes a little from year to year."""
    rng = np.random.default_rng([seed, 1])
    usual = TYPICAL_ACRES * sizes / np.median(sizes) * rng.uniform(0.4, 1.4, len(sizes))
    return (usual[:, None] * rng.normal(1, 0.04, (len(sizes), len(YEARS)))).round(-2)


def _truth(places: Places, rng: np.random.Generator) -> _Truth:
    smooth = partial(_smooth_maps, places, rng)
    count = len(places.xy)
    clay, water, organic = (0.9 * smooth(110, 3) + 0.4 * rng.normal(size=(count, 3))).T
    fertility = (0.6 * organic + 0.5 * water - 0.3 * clay + 0.4 * rng.normal(size=count))[:, None]
    spring = 0.8 * smooth(160) + 0.5 * rng.normal(size=len(YEARS))
    summer = 0.4 * spring + 0.7 * smooth(160) + 0.5 * rng.normal(size=len(YEARS))
    return _Truth(clay, water, organic, fertility, spring, summer)


def _smooth_maps(places: Places, rng: np.random.Generator, kilometres: float, columns: int = len(YEARS)) -> Floats:
    """Random maps of unit variance, as sums of waves."""
    waves = np.cos(places.planar() @ rng.normal(0, 1 / kilometres, (2, 60)) + rng.uniform(0, 2 * np.pi, 60))
    return waves @ rng.normal(0, np.sqrt(2 / 60), (60, columns))
