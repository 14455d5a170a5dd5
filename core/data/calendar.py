"""Time: which harvest a month belongs to, and what is known by when. Imports nothing heavy."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..errors import InputError

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


@dataclass(frozen=True, order=True)
class Period:
    """A calendar `year`, a `month` of it, or a `day`. The last two are 0 where the period is longer than they are.

    >>> from cropgraph.core import Period
    >>> Period(2020, 2).last_day
    datetime.date(2020, 2, 29)
    """

    year: int
    month: int = 0
    day: int = 0

    @classmethod
    def of(cls, date: datetime.date) -> Period:
        """That one day."""
        return cls(date.year, date.month, date.day)

    @property
    def whole_month(self) -> Period:
        """The month that holds a day. A month or a year is itself."""
        return Period(self.year, self.month)

    @property
    def first_day(self) -> datetime.date:
        return datetime.date(self.year, self.month or 1, self.day or 1)

    @property
    def last_day(self) -> datetime.date:
        if self.day:
            return self.first_day
        following = Period(self.year, self.month + 1) if 0 < self.month < 12 else Period(self.year + 1)
        return following.first_day - datetime.timedelta(days=1)

    def __str__(self) -> str:
        parts = (self.day, self.month and MONTH_NAMES[self.month - 1], self.year)
        return " ".join(str(part) for part in parts if part)


@dataclass(frozen=True)
class Moment:
    """The date of an image: a period and, for data that come several times a day, the seconds since its start.

    `last_day` is the end of the span that the file or its name gives, if it gives one. `days` is the length of
    time bounds, which may begin before the period.
    """

    period: Period
    seconds: int = 0
    last_day: datetime.date | None = field(default=None, compare=False)
    days: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Window:
    """What a series measures, and in which part of the season: `evi_jul` is the index `evi` in July.

    `month` is None for a whole year's figure. A feature that was made of dated observations also has its first and last
    `days`, counted from the season's first. If it `is_by_zone`, whole zones share a value.
    """

    index: str
    month: int | None = None
    days: tuple[int, int] | None = None
    is_by_zone: bool = False


@dataclass(frozen=True)
class CropCalendar:
    """A crop's year, which begins with the month `start` and is named by the calendar year in which it ends.

    With `start` 11, November and December 2019 count towards the harvest of 2020. None shifts nothing.

    >>> from cropgraph.core import CropCalendar, Period
    >>> CropCalendar(start=11).harvest_of(Period(2019, 12))
    2020
    """

    start: int | None = None

    def __post_init__(self) -> None:
        check_month(self.start, "The season's first month")

    def years_ahead(self, month: int | None) -> int:
        """1 if the month counts towards the next year's harvest, else 0. What has no month is never shifted."""
        return int(bool(month and self.start and 1 < self.start <= month))

    def harvest_of(self, period: Period | datetime.date) -> int:
        """The harvest year that a period or a day counts towards."""
        return period.year + self.years_ahead(period.month)

    def period_of(self, harvest: int, month: int | None) -> Period:
        """The calendar date of a month of that harvest's season."""
        return Period(harvest - self.years_ahead(month), month or 0)

    def first_day(self, harvest: int) -> datetime.date:
        """The day on which that harvest's season begins."""
        return self.period_of(harvest, self.start or 1).first_day

    def position(self, month: int) -> int:
        """How many months of the season come before this one."""
        return (month - (self.start or 1)) % 12

    def in_order(self, months: Iterable[int | None]) -> list[int]:
        """The distinct months, as the season meets them."""
        return sorted({month for month in months if month}, key=self.position)

    def is_known(self, month: int | None, as_of: int | None) -> bool:
        """Whether a month of the season is over by the end of `as_of`. A figure for the whole year never is."""
        return as_of is None or (month is not None and self.position(month) <= self.position(as_of))

    def doubt_about(self, months: Iterable[int | None]) -> str | None:
        """A warning, if a crop that grows in these months would probably be paired with the wrong harvest."""
        chosen = self.in_order(months)
        if self.start is None and {1, 12} <= set(chosen) and len(chosen) < 12:
            likely = after_longest_break(chosen)
            return (
                "The chosen months run across New Year, but no season start is set, so December counts towards the "
                f"harvest of its own year. If the crop is harvested after New Year, set the season start to {likely}."
            )
        if self.start not in (None, 1) and not chosen:
            return (
                "A season start is set, but no chosen series has a month in its name, so nothing is shifted. Name the "
                "fields by their month, as in evi_nov_2019."
            )
        return None


def after_longest_break(months: list[int]) -> int:
    """The month with which a season of these months most likely begins."""
    return max(months, key=lambda month: min((month - other - 1) % 12 for other in months))


def in_words(day: datetime.date) -> str:
    """Such as 1 August 2021."""
    return str(Period.of(day))


def check_month(month: int | None, what: str) -> None:
    if month is not None and month not in range(1, 13):
        raise InputError(f"{what} is {month}, which is no month. Give a number from 1 (January) to 12 (December).")
