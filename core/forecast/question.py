"""What is asked of a model: which harvest, on which day, and so what is known."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..arrays import Ints
from ..data.calendar import Period, Window, as_day, check_month, in_words
from ..data.naming.series import series_key
from ..data.observations import NOTHING_DATED, Observations
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..graph.graph import Graph
from ..progress import Progress
from ..sources.observation_tables import ObservationTable, read_observations
from .distribution import check_coverage
from .recipe import Recipe
from .settings import COVERAGE
from .windows import windows_of

FURTHEST_AHEAD = 10

Observed: TypeAlias = Observations | ObservationTable | Sequence[ObservationTable] | None
Day: TypeAlias = datetime.date | str | None


@dataclass(frozen=True, eq=False)
class Question:
    """`panel` is by harvest year, and `rows` are its regions' positions in training.

    The forecast is made on `date`, or at the end of the month `as_of`. With neither, all the season's fields count.
    """

    panel: Panel
    graph: Graph
    rows: Ints
    year: int
    observations: Observations
    as_of: int | None = None
    date: datetime.date | None = None
    use_reported: bool = False
    coverage: float = COVERAGE

    def __post_init__(self) -> None:
        check_coverage(self.coverage)
        check_month(self.as_of, "The month to forecast as of")

    @classmethod
    def of(
        cls,
        panel: Panel,
        graph: Graph,
        recipe: Recipe,
        observations: Observations,
        year: int | None,
        as_of: int | None,
        date: Day,
        last_yield: int,
    ) -> Question:
        """With the harvest and the day filled in where they are not given. Refuses those that the data cannot serve."""
        day = as_day(date)
        if day and as_of:
            raise InputError(f"Both a date ({day}) and a month to forecast as of ({as_of}) are set. Keep one of them.")
        if year is not None and not (isinstance(year, int | np.integer) and 1000 < year < 3000):
            raise InputError(f"The year to forecast is {str(year)[:80]}. Give a harvest year, such as 2021.")
        seen = [held for name in recipe.features if name in panel.series for held in panel.years_of(name)]
        seen += [int(series.harvests(panel.calendar).max()) for series in observations.series.values()]
        if year is None:
            year = panel.calendar.harvest_of(day) if day else max(seen, default=last_yield + 1)
        question = cls(panel, graph, np.arange(graph.size), int(year), observations, as_of, day)
        if day:
            question._check_day(day, recipe)
        if seen and year > max(*seen, last_yield) + 1:
            seasonal = [*(name for name in recipe.features if name in panel.series), *observations.series]
            raise InputError(
                f"{year} cannot be forecast: {first_few(seasonal)} ends in {max(seen)}. Add that year's values, or "
                "choose an earlier year."
            )
        if not seen and year > last_yield + FURTHEST_AHEAD:
            raise InputError(f"{year} is over {FURTHEST_AHEAD} years past the last yield. Choose an earlier year.")
        if observations.series and not (day or as_of):
            return replace(question, date=max(question._period_ends(recipe), default=None))
        return question

    @property
    def day(self) -> datetime.date | None:
        """The last day that is known. None for a whole season."""
        return self.date or (self.panel.calendar.period_of(self.year, self.as_of).last_day if self.as_of else None)

    @cached_property
    def known_observations(self) -> Observations:
        """Those that had ended by the day, of this harvest and the ones before."""
        ended = self.observations.ended_by(self.day) if self.day else self.observations
        return ended.of_harvests(self.panel.calendar, range(self.year + 1))

    @cached_property
    def windows(self) -> dict[str, Window]:
        """The features that the observations give on that day."""
        return windows_of(self.known_observations, self.panel.calendar, self.year)

    @property
    def last_days(self) -> dict[str, datetime.date]:
        """The day on which each series of observations stops this season."""
        season = self.known_observations.of_harvests(self.panel.calendar, [self.year])
        return {name: series.last.max().item() for name, series in season.series.items()}

    def knows(self, window: Window) -> bool:
        """Whether a field's month is over. A figure for the whole year never is."""
        if self.day is None or window.days:
            return True
        return bool(window.month) and self.panel.calendar.period_of(self.year, window.month).last_day <= self.day

    def in_year(self, year: int) -> Question:
        """The same question, on that day of another harvest."""
        if self.date is None:
            return replace(self, year=year)
        month = Period(self.date.year + year - self.year, self.date.month)
        return replace(self, year=year, date=month.first_day.replace(day=min(self.date.day, month.last_day.day)))

    def month_by_month(self, recipe: Recipe) -> list[tuple[int, Question]]:
        """This question as at each month's end from the season's first data, and last itself, each with its month."""
        calendar = self.panel.calendar
        fields = self.panel.only(recipe.features)
        days = self._period_ends(recipe)
        months = calendar.in_order(
            [*(window.month for window in fields.windows.values()), *(day.month for day in days)]
        )
        if not months:
            raise InputError(
                "A forecast month by month needs observations, or features with a month in their names, such as "
                "evi_jul_2019. Add some, or turn that off."
            )
        # If nothing has come in since a month's end, today's forecast is that month's.
        seen = calendar.in_order(day.month for day in days if not self.day or day <= self.day)
        last = self.as_of or (seen or months)[-1]
        earlier = calendar.in_order(range(1, 13))[calendar.position(months[0]) : calendar.position(last)]
        then = replace(self, date=None, use_reported=False)
        return [*((month, replace(then, as_of=month)) for month in earlier), (last, self)]

    def _period_ends(self, recipe: Recipe) -> list[datetime.date]:
        """The last days of all the season's periods and months that hold a value, whatever the day."""
        calendar = self.panel.calendar
        fields = self.panel.only(recipe.features)
        months = [fields.windows[name].month for name in fields.held_in(self.year) if name in fields.series]
        season = self.observations.of_harvests(calendar, [self.year])
        days = [day for series in season.series.values() for day in series.last.tolist()]
        return [*days, *(calendar.period_of(self.year, month).last_day for month in months if month)]

    def _check_day(self, day: datetime.date, recipe: Recipe) -> None:
        begins = self.panel.calendar.first_day(self.year)
        if day < begins:
            raise InputError(
                f"The date {day} is before the season of {self.year}, which begins on {in_words(begins)}. Correct the "
                "date or the year to forecast, or set the season's first month."
            )
        if not self.observations.series and not any(w.month for w in self.panel.only(recipe.features).windows.values()):
            return
        if not (days := self._period_ends(recipe)):
            held = f" The observations end on {self.observations.last_day}." if self.observations.series else ""
            raise InputError(
                f"The date {day} is in the season of {self.year}, of which there are no data.{held} Add that season's, "
                "or correct the date."
            )
        if day < min(days):
            raise InputError(
                f"The date {day} is before the season's data: the first of {self.year} end on {in_words(min(days))}. "
                "Choose a later date."
            )


def observations_of(
    given: Observed, panel: Panel, recipe: Recipe, zones: Sequence[str | None], progress: Progress
) -> Observations:
    """Whatever a caller gave, for the panel's regions. Refuses the yield among them."""
    if given is None:
        return Observations(panel.ids, {})
    found = given if isinstance(given, Observations) else read_observations(given, panel.ids, zones, progress=progress)
    if tuple(found.ids) != tuple(panel.ids):
        raise InputError("The observations must hold the panel's regions in the same order. Read them with its ids.")
    if leaks := [name for name in found.series if series_key(name) == series_key(recipe.yields)]:
        raise InputError(
            f'The series {first_few(leaks)} of the observations is the yield "{recipe.yields}" itself, which would '
            "leak the answer into the forecast. Name the other series to use."
        )
    if not (found.series or recipe.features):
        raise InputError(NOTHING_DATED)
    return found.usable()
