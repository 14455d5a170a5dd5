"""What a yield model learns from, what it is asked, what it answers, and the protocol that every model follows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..arrays import Floats, Ints, with_values
from ..data.panel import Panel
from ..errors import InputError
from ..graph.graph import Graph
from ..graph.places import Places
from ..progress import Progress


@dataclass(frozen=True, eq=False)
class Season:
    """The regions and the year to predict. `rows` gives each region's position in training, or -1 if it is new."""

    features: Panel
    graph: Graph
    year: int
    rows: Ints

    def recalled(self, trained: Floats, otherwise: float = np.nan) -> Floats:
        """Values kept by training region, in the order of these regions."""
        values = trained[self.rows]
        values[self.rows < 0] = otherwise
        return values

    def with_columns(self, columns: Mapping[str, Floats]) -> Season:
        """The season as it would be if these series had these values in its year."""
        series = self.features.series
        changed = {name: np.column_stack([series[name][:, :-1], values]) for name, values in columns.items()}
        return replace(self, features=replace(self.features, series={**series, **changed}))


@dataclass(frozen=True, eq=False)
class History:
    """Features by harvest year, with `yields` and crop `areas` as (regions, years) for the same regions and years."""

    features: Panel
    yields: Floats
    graph: Graph
    areas: Floats | None = None

    @property
    def years(self) -> list[int]:
        """The years that have a yield."""
        return with_values(self.features.years, self.yields)

    def reported(self, year: int) -> Floats:
        return self.yields[:, self.features.years.index(year)]

    def before(self, year: int) -> History:
        """The years up to the last yield before `year`."""
        features = self.features.until(max((held for held in self.years if held < year), default=0))
        count = len(features.years)
        areas = None if self.areas is None else self.areas[:, :count]
        return History(features, self.yields[:, :count], self.graph, areas)

    def only(self, names: Sequence[str]) -> History:
        return replace(self, features=self.features.only(names))

    def usable_features(self, year: int) -> tuple[str, ...]:
        """The features that have values both in that year and before it."""
        earlier = self.before(year).features.held_in()
        return tuple(name for name in self.features.held_in(year) if name in earlier)

    def season(self, year: int) -> Season:
        return Season(self.features.until(year), self.graph, year, np.arange(self.graph.size))

    def yield_scale(self) -> tuple[float, float]:
        """The centre and the spread that make yields free of their unit."""
        centre = float(np.nanmean(self.yields))
        return centre, max(float(np.nanstd(self.yields)), 1e-6 * abs(centre)) or 1.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """Predicted yields, as a sum of named `terms`.

    `spread` is d, the predictor's own estimate of each error's standard deviation; calibration corrects it.
    """

    terms: dict[str, Floats]
    spread: Floats

    @property
    def values(self) -> Floats:
        return np.sum(list(self.terms.values()), axis=0)


@dataclass(frozen=True, eq=False)
class Hindcasts:
    """What a predictor says of its own training `years`. Each array is (regions, years), and NaN where it says nothing.

    `values` are forecasts f from the years before each, with their `spreads` d; `fitted` ones are from all the years.
    `seasons` and `fitted_seasons` are the parts s of those that read the season.
    """

    years: list[int]
    values: Floats
    seasons: Floats
    spreads: Floats
    fitted: Floats
    fitted_seasons: Floats

    def in_years(self, years: Sequence[int]) -> Hindcasts:
        """With a column for each of these years, which is NaN for one that it lacks."""
        columns = np.array([self.years.index(year) if year in self.years else -1 for year in years], dtype=np.int64)
        arrays = (self.values, self.seasons, self.spreads, self.fitted, self.fitted_seasons)
        return Hindcasts(list(years), *(np.where(columns < 0, np.nan, each[:, columns]) for each in arrays))


def places_of(graph: Graph) -> Places:
    if graph.places is None:
        raise InputError("A forecast needs to know where the regions lie. Build the graph from outlines or places.")
    return graph.places


class Predictor(Protocol):
    """A fitted model. Its trend and drivers come from asking it about other seasons: see `explanation`."""

    @property
    def hindcasts(self) -> Hindcasts | None:
        """If fitting gave them. Without, the model is fitted anew for each held-out year."""

    def predict(self, season: Season) -> Estimate: ...

    def patterns(self, season: Season) -> list[Floats]:
        """Groups of standardised (regions, any) columns that a year's errors may follow, such as its anomalies."""


Learner = Callable[[History, Progress], Predictor]
