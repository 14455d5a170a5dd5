"""The view by year: regions × years × variables."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, with_values
from ..errors import InputError, first_few
from ..progress import UNWATCHED, Progress
from .calendar import CropCalendar, Period, Window
from .dates.months import window_of
from .frames import variables_of
from .keys import id_text
from .result_names import dated_name


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Values by region, in the order of `ids`. NaN marks a gap.

    `series` holds a (regions, years) array for each variable that changes by year; a year that a series lacks is a
    column of NaN. `static` holds a (regions,) array for each variable that does not. `years` ascend, and may skip.
    They are calendar years, unless `by_harvest` has made them the harvest years of `calendar`. `names`, if
    given, are what people call the regions. `windows` says what each series measures and when; by default that is read
    from its name, as in `evi_jul`.

    >>> from cropgraph.core import Panel
    >>> Panel(["a", "b"], [2019, 2020], {"evi_jul": [[0.5, 0.6], [0.4, 0.7]]}, {"clay": [20, 30]})
    Panel(2 regions; 2019-2020; series "evi_jul"; static "clay")
    """

    ids: Sequence[str]
    years: Sequence[int] = ()
    series: Mapping[str, Floats] = field(default_factory=dict)
    static: Mapping[str, Floats] = field(default_factory=dict)
    calendar: CropCalendar = field(default_factory=CropCalendar)
    names: Sequence[str] = ()
    windows: Mapping[str, Window] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ids", tuple(key if type(key) is str else id_text(key) or "" for key in self.ids))
        object.__setattr__(self, "years", tuple(map(int, self.years)))
        if list(self.years) != sorted(set(self.years)):
            raise InputError(f"The years must ascend without repeats, but they are {first_few(self.years)}.")
        if len(self.names) not in (0, len(self.ids)):
            raise InputError(f"There are {len(self.names)} names for {len(self.ids)} regions. Give one each, or none.")
        object.__setattr__(self, "names", tuple(self.names))
        if both := self.series.keys() & self.static.keys():
            raise InputError(f"{first_few(sorted(both))} names both a series and a static variable. Rename one.")
        object.__setattr__(self, "series", _checked(self.series, (len(self.ids), len(self.years))))
        object.__setattr__(self, "static", _checked(self.static, (len(self.ids),)))
        object.__setattr__(self, "windows", {name: self.windows.get(name) or window_of(name) for name in self.series})

    def __repr__(self) -> str:
        years = [f"{self.years[0]}-{self.years[-1]}"] if self.years else []
        variables = [
            f"{kind} {first_few(held)}" for kind, held in (("series", self.series), ("static", self.static)) if held
        ]
        return f"Panel({'; '.join([f'{len(self.ids):,} regions', *years, *variables])})"

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        id_column: str | None = None,
        year_column: str | None = None,
        progress: Progress = UNWATCHED,
    ) -> Panel:
        """From the numeric columns of a data frame. Without `id_column`, its index holds the ids.

        With `year_column` it has a row for each region and year, and a column that never changes is static. Without,
        the columns' names hold the dates, as in `evi_jul_2019`. Days become monthly means, as in Import table, and
        `progress` hears of a month that is not whole.
        """
        return cls(*variables_of(frame, id_column, year_column, progress))

    def to_frame(self, stacked: bool = False) -> pd.DataFrame:
        """Indexed by id, with columns such as `evi_jul_2019`; or if `stacked`, by id and calendar year."""
        panel = self.by_harvest(CropCalendar())
        if not stacked:
            columns = {dated_name(name, Period(year or 0)): values for name, year, values in panel.columns()}
            return pd.DataFrame(columns, index=pd.Index(panel.ids, name="id"))
        columns = {name: values.ravel() for name, values in panel.series.items()}
        columns |= {name: np.repeat(values, len(panel.years)) for name, values in panel.static.items()}
        return pd.DataFrame(columns, index=pd.MultiIndex.from_product([panel.ids, panel.years], names=["id", "year"]))

    def column(self, name: str, year: int | None = None) -> Floats:
        """One variable in one year. A static variable is the same in every year; a year not held is all NaN."""
        if name in self.static:
            return self.static[name]
        if name not in self.series:
            raise InputError(f'There is no variable "{name}". There are {first_few([*self.series, *self.static])}.')
        if year not in self.years:
            return np.full(len(self.ids), np.nan)
        return self.series[name][:, self.years.index(year)]

    def columns(self) -> Iterator[tuple[str, int | None, Floats]]:
        """Name, year (None if static) and values of every column that holds a value."""
        for name in self.series:
            for year in self.years_of(name):
                yield name, year, self.column(name, year)
        for name, values in self.static.items():
            if np.isfinite(values).any():
                yield name, None, values

    def years_of(self, name: str) -> list[int]:
        """The years in which a series holds a value."""
        return with_values(self.years, self.series[name])

    def held_in(self, year: int | None = None) -> tuple[str, ...]:
        """The sorted names of the variables that hold a value in that year, or by default in any."""
        return tuple(sorted({name for name, held, _ in self.columns() if year is None or held in (None, year)}))

    def only(self, names: Sequence[str]) -> Panel:
        """The named variables alone."""
        names = [names] if isinstance(names, str) else names
        return replace(
            self,
            series={name: values for name, values in self.series.items() if name in names},
            static={name: values for name, values in self.static.items() if name in names},
        )

    def without(self, names: Collection[str]) -> Panel:
        """All but the named variables."""
        return self.only([name for name in (*self.series, *self.static) if name not in names])

    def take(self, rows: Ints) -> Panel:
        """The regions at these positions."""
        return replace(
            self,
            ids=[self.ids[row] for row in rows],
            names=[self.names[row] for row in rows] if self.names else (),
            series={name: values[rows] for name, values in self.series.items()},
            static={name: values[rows] for name, values in self.static.items()},
        )

    def until(self, year: int) -> Panel:
        """This panel with every year after `year` cut off."""
        count = sum(held <= year for held in self.years)
        return replace(self, years=self.years[:count], series={n: v[:, :count] for n, v in self.series.items()})

    def like(self, columns: Mapping[tuple[str, int | None], Floats]) -> Panel:
        """A panel of the same shape that holds these columns, by name and year, and NaN elsewhere."""
        empty = np.full(len(self.ids), np.nan)
        shape = (len(self.years), len(self.ids))
        series = {
            name: np.reshape([columns.get((name, y), empty) for y in self.years], shape).T for name in self.series
        }
        return replace(self, series=series, static={name: columns.get((name, None), empty) for name in self.static})

    def overlaid(self, other: Panel) -> Panel:
        """The variables and years of both panels. A column that holds a value in `other` is taken from there."""
        columns = {(name, year): values for panel in (self, other) for name, year, values in panel.columns()}
        years = sorted({*self.years, *other.years})
        static = {**self.static, **other.static}
        names = [name for name in (*self.series, *other.series) if name not in static]
        return replace(self._with_years(years, names, static).like(columns), windows={**other.windows, **self.windows})

    def by_harvest(self, calendar: CropCalendar, unshifted: Collection[str] = ()) -> Panel:
        """The same values, each under the harvest year that its month counts towards. `CropCalendar()` undoes it."""
        months = {name: None if name in unshifted else window.month for name, window in self.windows.items()}
        shifts = {name: calendar.years_ahead(at) - self.calendar.years_ahead(at) for name, at in months.items()}
        if not any(shifts.values()):
            return replace(self, calendar=calendar)
        columns = {(name, year and year + shifts[name]): values for name, year, values in self.columns()}
        years = sorted({*self.years, *(year for _, year in columns if year)})
        return replace(self._with_years(years, list(self.series), self.static).like(columns), calendar=calendar)

    def latest(self, name: str, year: int) -> Floats:
        """Each region's value in that year or, where it has none, its latest earlier one."""
        latest = self.column(name, year)
        for earlier in reversed([held for held in self.years if held < year and name in self.series]):
            latest = np.where(np.isnan(latest), self.column(name, earlier), latest)
        return latest

    def labels(self, rows: Iterable[int]) -> list[str]:
        """The regions at these positions as messages name them: `Adair (19001)`, or the id alone."""
        return [
            f"{self.names[row]} ({self.ids[row]})" if self.names and self.names[row] else self.ids[row] for row in rows
        ]

    def window(self, name: str) -> Window:
        """What a variable measures, and when. A static one may be a month's normal, such as `rain_jul`."""
        return self.windows.get(name) or window_of(name)

    def period_of(self, name: str, year: int) -> Period:
        """The calendar date of one of this panel's columns."""
        return self.calendar.period_of(year, self.window(name).month)

    def _with_years(self, years: Sequence[int], names: Sequence[str], static: Mapping[str, Floats]) -> Panel:
        blank = np.zeros((len(self.ids), len(years)))
        return replace(self, years=years, series=dict.fromkeys(names, blank), static=static)


def _checked(variables: Mapping[str, Floats], shape: tuple[int, ...]) -> dict[str, Floats]:
    checked = {}
    for name, given in variables.items():
        values = np.asarray(given, dtype=float)
        if values.shape != shape:
            raise InputError(f'"{name}" has shape {values.shape}, but the regions and years call for {shape}.')
        checked[name] = np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
    return checked
