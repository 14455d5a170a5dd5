"""One year's forecast."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas

from ..arrays import Bools, Floats, Ints
from ..data.calendar import Window
from ..data.observations import Observations
from ..noise.dated import DenoisedObservations
from ..noise.results import Denoised
from .calibration import Uncertainty
from .distribution import Distribution
from .explanation import Explanation
from .model import YieldModel

OTHER = "other"


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """A harvest `year`'s forecast by a `model`. Each array has one value a region, in the order of `ids`.

    `distribution` gives the intervals, for the probability `coverage`, and rests on the held-out errors in
    `calibration`. `explanation` gives the trend and the effects. `reported` holds the year's own yields.

    `informed` marks the regions that were estimated with the help of the year's other reports. `features` are those
    that were used, as known on `date` or at the end of the month `as_of`. `last_days` gives the day on which each
    series of observations stops, and `gaps` the regions that lack each feature. `denoised` is by harvest year. `moves`
    holds what shifted the model's own forecast afterwards, by name. `rows` are these regions' positions in the season
    that was forecast. `observations` are that season's regions' dated values, as the forecast used them: cleaned, of
    all years, and this year's cut at the day. `cleaned` has the flags, σ² and μ of their vegetation indices.

    >>> forecast
    Forecast(2019; 40 regions)
    >>> bool((forecast.low < forecast.predicted).all())
    True
    """

    ids: Sequence[str]
    year: int
    as_of: int | None
    features: Sequence[str]
    distribution: Distribution
    coverage: float
    reported: Floats
    informed: Bools
    calibration: Uncertainty
    denoised: Denoised | None
    model: YieldModel
    explanation: Explanation
    rows: Ints
    observations: Observations
    cleaned: DenoisedObservations | None
    moves: Mapping[str, Floats] = field(default_factory=dict)
    date: datetime.date | None = None
    last_days: Mapping[str, datetime.date] = field(default_factory=dict)
    gaps: Mapping[str, Bools] = field(default_factory=dict)

    def __repr__(self) -> str:
        when = f" as of {self.day}" if self.date or self.as_of else ""
        return f"Forecast({self.year}{when}; {len(self.ids):,} regions)"

    @property
    def windows(self) -> Mapping[str, Window]:
        """What each of the season's features measures, and when."""
        return self.explanation.season.features.windows

    @property
    def day(self) -> datetime.date | None:
        """The day of the forecast. For a whole season it is the end of its last month, if its features have months."""
        calendar = self.model.recipe.calendar
        months = [self.as_of] if self.as_of else calendar.in_order(window.month for window in self.windows.values())
        return self.date or (calendar.period_of(self.year, months[-1]).last_day if months else None)

    @property
    def predicted(self) -> Floats:
        return self.distribution.point

    @property
    def low(self) -> Floats:
        """The lower end of the interval that holds the yield with the probability `coverage`."""
        return self._interval[0]

    @property
    def high(self) -> Floats:
        """Its upper end."""
        return self._interval[1]

    @property
    def errors(self) -> Floats:
        """Predicted minus reported."""
        return self.predicted - self.reported

    @property
    def trend(self) -> Floats:
        """What a normal season would give that year."""
        return np.maximum(self.explanation.trend[self.rows], self.distribution.floor)

    @property
    def departure(self) -> Floats:
        """From the trend, in percent. NaN where the trend is not positive."""
        return 100 * (self.predicted / np.where(self.trend > 0, self.trend, np.nan) - 1)

    @property
    def effects(self) -> dict[str, Floats]:
        """Each series' effect, and that of all else as `other`. They add up to `predicted` minus `trend`."""
        effects = {name: values[self.rows] for name, values in self.explanation.effects.items()} | dict(self.moves)
        rest = self.predicted - self.trend - sum(effects.values())
        rest[np.abs(rest) < 1e-9 * np.abs(self.predicted)] = 0
        return effects | {OTHER: rest + effects.get(OTHER, 0)}

    @property
    def terms(self) -> dict[str, Floats]:
        """The parts of the model, by name. They add up to its own forecast, before reports or official figures."""
        estimate = self.explanation.predictor.predict(self.explanation.season)
        return {name: values[self.rows] for name, values in estimate.terms.items()}

    @property
    def held_out_errors(self) -> dict[int, Floats]:
        """Predicted minus reported in each year that the intervals rest on."""
        season = self.explanation.season
        return {year: season.recalled(errors)[self.rows] for year, errors in self.calibration.errors_by_year.items()}

    def take(self, rows: Ints) -> Forecast:
        """The forecast of the regions at these positions."""
        return replace(
            self,
            ids=[self.ids[row] for row in rows],
            distribution=self.distribution.take(rows),
            reported=self.reported[rows],
            informed=self.informed[rows],
            denoised=None,
            cleaned=None,
            rows=self.rows[rows],
            moves={name: values[rows] for name, values in self.moves.items()},
            gaps={name: lacking[rows] for name, lacking in self.gaps.items()},
        )

    def to_frame(self) -> pandas.DataFrame:
        """A row a region, indexed by id."""
        names = ("predicted", "low", "high", "trend", "departure", "reported")
        columns = {name: getattr(self, name) for name in names} | {"error": self.errors}
        return pandas.DataFrame(columns, index=pandas.Index(self.ids, name="id"))

    @cached_property
    def _interval(self) -> tuple[Floats, Floats]:
        return self.distribution.interval(self.coverage)
