"""What is known of a harvest on a day. Forecasts, stored models, outlooks and backtests all work on it."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, known_mean, with_values
from ..data.calendar import CropCalendar, Period, Window
from ..data.observations import Observations
from ..data.panel import Panel
from ..errors import InputError
from ..graph.graph import Graph
from ..graph.places import Places


@dataclass(frozen=True, eq=False)
class Season:
    """The harvest `year` of the regions in `graph`, with the years that led up to it.

    `features` are by harvest year, and `yields` and crop `areas` are (regions, years) for the same years. A yield of
    `year` itself is a report that has come in, and no model is trained on it. `auxiliary` holds the fields that only
    denoising reads. `rows` gives each region's position in training, or -1 if it is new.

    The day is `date`, or the end of the month `as_of`. With neither, the whole season is known.
    """

    year: int
    graph: Graph
    rows: Ints
    features: Panel
    yields: Floats
    areas: Floats | None = None
    auxiliary: Panel = field(default_factory=lambda: Panel(()))
    observations: Observations = field(default_factory=lambda: Observations((), {}))
    date: datetime.date | None = None
    as_of: int | None = None

    @classmethod
    def following(cls, features: Panel, yields: Floats, graph: Graph, areas: Floats | None = None) -> Season:
        """The season after these years, before anything of it is known. It is what a model is trained on."""
        return cls(max(features.years, default=0) + 1, graph, np.arange(graph.size), features, yields, areas)

    @property
    def calendar(self) -> CropCalendar:
        return self.features.calendar

    @property
    def day(self) -> datetime.date | None:
        """The last day that is known. None for a whole season."""
        return self.date or (self.calendar.period_of(self.year, self.as_of).last_day if self.as_of else None)

    @property
    def yield_years(self) -> list[int]:
        """The years that have a yield."""
        return with_values(self.features.years, self.yields)

    @property
    def last_days(self) -> dict[str, datetime.date]:
        """The day on which each series of observations stops this season."""
        observed = self.observations.of_harvests(self.calendar, [self.year])
        return {name: series.last.max().item() for name, series in observed.series.items()}

    @property
    def period_ends(self) -> list[datetime.date]:
        """The last days of this season's observed periods, and of its monthly fields that hold a value."""
        observed = self.observations.of_harvests(self.calendar, [self.year])
        days = [day for series in observed.series.values() for day in series.last.tolist()]
        held = self.features.held_in(self.year)
        months = [window.month for name, window in self.features.windows.items() if name in held]
        return [*days, *(self.calendar.period_of(self.year, month).last_day for month in months if month)]

    def knows(self, window: Window) -> bool:
        """Whether a field's month is over by the day. A figure for the whole year never is."""
        if self.day is None or window.days:
            return True
        return bool(window.month) and self.calendar.period_of(self.year, window.month).last_day <= self.day

    def reported(self, year: int) -> Floats:
        """The yields of one year."""
        if year not in self.features.years:
            return np.full(self.graph.size, np.nan)
        return self.yields[:, self.features.years.index(year)]

    def yield_scale(self) -> tuple[float, float]:
        """The centre and the spread that make yields free of their unit."""
        centre = float(np.nanmean(self.yields))
        return centre, max(float(np.nanstd(self.yields)), 1e-6 * abs(centre)) or 1.0

    def cut(self) -> Season:
        """Without later harvests, and without the fields and periods that had not ended by the day."""
        features = self.features.until(self.year)
        is_now = np.array(features.years) == self.year
        unknown = [name for name, window in features.windows.items() if not self.knows(window)]
        blanked = {name: np.where(is_now, np.nan, features.series[name]) for name in unknown}
        observations = self.observations.ended_by(self.day) if self.day else self.observations
        return replace(
            self.with_features(replace(features, series={**features.series, **blanked}) if blanked else features),
            auxiliary=self.auxiliary.until(self.year),
            observations=observations.of_harvests(self.calendar, range(self.year + 1)),
        )

    def in_year(self, year: int) -> Season:
        """What was known on the same day of an earlier harvest."""
        date = self.date and years_later(self.date, year - self.year)
        return replace(self, year=year, date=date).cut()

    def at_end_of(self, month: int) -> Season:
        """What was known at the end of an earlier month."""
        return replace(self, date=None, as_of=month).cut()

    def before(self, year: int) -> Season:
        """The whole harvests up to the last yield before `year`, as a model of that year is trained on them."""
        last = max((held for held in self.yield_years if held < year), default=0)
        return replace(replace(self, year=last, date=None, as_of=None).cut(), year=last + 1)

    def only(self, names: Sequence[str]) -> Season:
        """With the named features alone."""
        return replace(self, features=self.features.only(names))

    def with_features(self, features: Panel) -> Season:
        """With other features, which may span other years."""
        yields = _in_years(self.yields, self.features.years, features.years)
        areas = None if self.areas is None else _in_years(self.areas, self.features.years, features.years)
        return replace(self, features=features, yields=yields, areas=areas)

    def with_columns(self, columns: Mapping[str, Floats]) -> Season:
        """The season as it would be if these series had these values in its year."""
        series = self.features.series
        changed = {name: np.column_stack([series[name][:, :-1], values]) for name, values in columns.items()}
        return replace(self, features=replace(self.features, series={**series, **changed}))

    def with_harvests_of(self, trained: Season) -> Season:
        """With the yields and areas of training in place of its own earlier ones. This year's reports stay."""
        years = self.features.years
        yields = _in_years(self.recalled(trained.yields), trained.features.years, years)
        areas = (
            None if trained.areas is None else _in_years(self.recalled(trained.areas), trained.features.years, years)
        )
        return replace(self, yields=np.where(np.array(years) == self.year, self.yields, yields), areas=areas)

    def is_new_to(self, trained: Season) -> Bools:
        """The regions of which training knew no yield."""
        return np.isnan(self.recalled(known_mean(trained.yields)))

    def recalled(self, trained: Floats, otherwise: float = np.nan) -> Floats:
        """Values that are kept by training region, in the order of these regions."""
        values = trained[self.rows]
        values[self.rows < 0] = otherwise
        return values

    def filled(self, values: Floats, otherwise: Floats) -> Floats:
        """The values with their gaps closed from the neighbours. If all are gaps, the mean of `otherwise`."""
        return self.graph.filled(values if np.isfinite(values).any() else np.full(len(values), known_mean(otherwise)))

    def recalled_panel(self, trained: Panel) -> Panel:
        """The same for a whole panel of earlier years, with a blank year for this one."""
        years = [*trained.years, self.year]
        series = {
            name: _in_years(self.recalled(values), trained.years, years) for name, values in trained.series.items()
        }
        static = {name: self.recalled(values) for name, values in trained.static.items()}
        return replace(self.features, years=years, series=series, static=static, windows=trained.windows)


def places_of(graph: Graph) -> Places:
    if graph.places is None:
        raise InputError("A forecast needs to know where the regions lie. Build the graph from outlines or places.")
    return graph.places


def years_later(day: datetime.date, years: int) -> datetime.date:
    """The same day of another year. 29 February becomes the 28th where it must."""
    month = Period(day.year + years, day.month)
    return month.first_day.replace(day=min(day.day, month.last_day.day))


def _in_years(values: Floats, years: Sequence[int], wanted: Sequence[int]) -> Floats:
    """(regions, years) with a column for each wanted year, which is NaN for one that it lacks."""
    if tuple(years[: len(wanted)]) == tuple(wanted):
        return values[:, : len(wanted)]
    blank = np.full((len(values), 1), np.nan)
    return np.hstack([values, blank])[:, [years.index(year) if year in years else -1 for year in wanted]]
