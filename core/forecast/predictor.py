"""The protocol that every yield model follows, and what a model answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..progress import Progress
from .season import Season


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


class Predictor(Protocol):
    """A fitted model. Its trend and drivers come from asking it about other seasons: see `explanation`."""

    @property
    def hindcasts(self) -> Hindcasts | None:
        """If fitting gave them. Without, the model is fitted anew for each held-out year."""

    def predict(self, season: Season) -> Estimate: ...

    def patterns(self, season: Season) -> list[Floats]:
        """Groups of standardised (regions, any) columns that a year's errors may follow, such as its anomalies."""


Learner = Callable[[Season, Progress], Predictor]
