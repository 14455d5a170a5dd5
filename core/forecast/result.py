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
from .season import Season
from .succession import Succession

OTHER = "other"
REPORTS = "reports"


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """A `model`'s forecast of a harvest. Each array has one value a region, in the order of `ids`.

    `season` is what it was made from, screened and denoised, and `rows` are these regions' positions there.
    `distribution` gives the intervals, for the probability `coverage`, and rests on the held-out errors in
    `calibration`. `explanation` gives the trend and the effects. `reported` holds the year's own yields.

    With `use_reported`, `certain` marks the regions whose report is believed, and `informed` those that were estimated
    with the reports' help. `gaps` marks those that lack each feature. `moves` holds what shifted the model's own
    forecast afterwards, by name. `denoised` has the denoised fields by harvest year, and `cleaned` the flags, σ² and μ
    of the observations' vegetation indices. `succession` says which of the season's regions are retired.
    """

    ids: Sequence[str]
    season: Season
    distribution: Distribution
    coverage: float
    reported: Floats
    certain: Bools
    calibration: Uncertainty
    denoised: Denoised | None
    model: YieldModel
    explanation: Explanation
    rows: Ints
    cleaned: DenoisedObservations | None
    succession: Succession
    moves: Mapping[str, Floats] = field(default_factory=dict)
    gaps: Mapping[str, Bools] = field(default_factory=dict)

    def __repr__(self) -> str:
        when = f" as of {self.day}" if self.date or self.as_of else ""
        return f"Forecast({self.year}{when}; {len(self.ids):,} regions)"

    @property
    def year(self) -> int:
        return self.season.year

    @property
    def date(self) -> datetime.date | None:
        """The day that the forecast was asked for, or on which the observations end."""
        return self.season.date

    @property
    def as_of(self) -> int | None:
        """The month at whose end it was asked for."""
        return self.season.as_of

    @cached_property
    def features(self) -> tuple[str, ...]:
        """The names of those that were used."""
        return tuple(sorted((*self.season.features.series, *self.season.features.static)))

    @property
    def observations(self) -> Observations:
        """The season's dated values as they were used: cleaned, of all years, and this year's cut at the day."""
        return self.season.observations

    @property
    def last_days(self) -> Mapping[str, datetime.date]:
        """The day on which each series of observations stops."""
        return self.season.last_days

    @property
    def windows(self) -> Mapping[str, Window]:
        """What each of the season's features measures, and when."""
        return self.season.features.windows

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
    def informed(self) -> Bools:
        return ~self.certain & (REPORTS in self.moves)

    @cached_property
    def outcome(self) -> Distribution:
        """The `distribution` with the believed reports as certain. Totals, risk and losses rest on it."""
        return self.distribution.knowing(np.where(self.certain, self.reported, np.nan))

    @property
    def years_known(self) -> Ints:
        """How many years of yields each region's forecast rests on, its own or inherited."""
        is_past = np.array(self.season.features.years) < self.year
        return np.isfinite(self.season.yields[self.rows][:, is_past]).sum(axis=1)

    @property
    def retired(self) -> Bools:
        """The regions that others have taken the place of."""
        return self.succession.retired[self.rows]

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
        estimate = self.explanation.predictor.predict(self.season)
        return {name: values[self.rows] for name, values in estimate.terms.items()}

    @property
    def held_out_errors(self) -> dict[int, Floats]:
        """Predicted minus reported in each year that the intervals rest on."""
        return {
            year: self.season.recalled(errors)[self.rows] for year, errors in self.calibration.errors_by_year.items()
        }

    def take(self, rows: Ints) -> Forecast:
        """The forecast of the regions at these positions."""
        return replace(
            self,
            ids=[self.ids[row] for row in rows],
            distribution=self.distribution.take(rows),
            reported=self.reported[rows],
            certain=self.certain[rows],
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
