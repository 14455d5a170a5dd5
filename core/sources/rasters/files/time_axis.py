"""The dates on a NetCDF time axis, in any of the CF conventions' calendars."""

from __future__ import annotations

import bisect
import datetime
import itertools
import math
import re
from contextlib import suppress
from dataclasses import replace

from ....data.calendar import Moment, Period
from ....data.dates.forms import day_in
from ....data.dates.years import FIRST_YEAR, LAST_YEAR

DAY = 86_400
_SECONDS = {"week": 7 * DAY, "d": DAY, "h": 3600, "min": 60, "mil": 1e-3, "mic": 1e-6, "n": 1e-9, "s": 1}
_UNITS = re.compile(
    r"\s*(?P<unit>[a-z]+)\s+(?:since|after|from)\s+(?P<year>[0-9]{1,4})(?:-(?P<month>[0-9]+))?(?:-(?P<day>[0-9]+))?"
    r"(?:[ t_]+(?P<hour>[0-9]+)(?::(?P<minute>[0-9]+))?(?::(?P<second>[0-9]+))?)?"
)
_NO_LEAP = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_ALL_LEAP = (31, 29, *_NO_LEAP[2:])
_FIXED_YEARS = {
    **dict.fromkeys(("noleap", "no_leap", "365_day"), _NO_LEAP),
    **dict.fromkeys(("all_leap", "366_day"), _ALL_LEAP),
    "360_day": (30,) * 12,
}
_REAL = ("", "standard", "gregorian", "proleptic_gregorian", "julian")
_GREGORIAN_REFORM = (1582, 10, 15)


def month_lengths(calendar: str) -> tuple[int, ...]:
    """Empty for a calendar with leap years."""
    return _FIXED_YEARS.get(calendar.strip().lower(), ())


def moment_between(start: str, end: str) -> Moment | None:
    """From two items of metadata. An end at midnight belongs to the day before."""
    if not (first := day_in(start)):
        return None
    last = day_in(end)
    is_midnight = bool(re.search(r"[T ]00:?00:?00", end))
    return Moment(first.period, last_day=last.period.first_day - datetime.timedelta(is_midnight) if last else None)


class TimeAxis:
    """Reads an axis whose `units` are such as `days since 1850-01-01`. Raises ValueError if it cannot."""

    def __init__(self, units: str, calendar: str = "") -> None:
        self._calendar = calendar.strip().lower()
        found = _UNITS.match(units.lower())
        if not found or self._calendar not in (*_REAL, *_FIXED_YEARS):
            raise ValueError(f'its time is in "{units}", by the calendar "{calendar or "standard"}"')
        self._unit = found["unit"]
        self._origin = int(found["year"]), int(found["month"] or 1), int(found["day"] or 1)
        self._clock = 3600 * int(found["hour"] or 0) + 60 * int(found["minute"] or 0) + int(found["second"] or 0)
        self._unit_seconds = next((seconds for start, seconds in _SECONDS.items() if self._unit.startswith(start)), 0)
        if not self._unit_seconds and not self._unit.startswith(("mon", "y")):
            raise ValueError(f'its time is in "{units}"')

    def moment(self, value: float, bounds: tuple[float, float] | None = None) -> Moment:
        """`bounds` is the span that the value stands for, if the file gives one."""
        moment = self._moment(value, bounds)
        if not (bounds and self._unit_seconds and 0 < bounds[1] - bounds[0] < math.inf):
            return moment
        with suppress(ValueError):
            # A day that runs from noon to noon, or from 6 to 6, is still one day.
            day = DAY / self._unit_seconds
            last = self._moment(max(bounds[0], bounds[1] - 0.75 * day), None).period
            days = max(round((bounds[1] - bounds[0]) / day), 1)
            moment = replace(moment, last_day=max(last.last_day, moment.period.last_day), days=days)
        return moment

    def _moment(self, value: float, bounds: tuple[float, float] | None) -> Moment:
        if not math.isfinite(value):
            raise ValueError("its time axis has a gap")
        if not self._unit_seconds:
            months = math.floor(value * (1 if self._unit.startswith("mon") else 12) + 1e-6)
            year, month = divmod(12 * self._origin[0] + self._origin[1] - 1 + months, 12)
            return Moment(_in_range(Period(year, month + 1 if self._unit.startswith("mon") else 0)))
        days_spanned = (bounds[1] - bounds[0]) * self._unit_seconds / DAY if bounds else 0
        # Some models stamp a month's mean with its end, which is the first instant of the next month.
        if bounds and days_spanned >= 28 and value >= bounds[1]:
            value = sum(bounds) / 2
        days, seconds = divmod(round(value * self._unit_seconds) + self._clock, DAY)
        year, month, day = self._date(days)
        if 359 <= days_spanned <= 366:
            return Moment(_in_range(Period(year)))
        # A day that real months lack, such as 30 February, counts as a later hour of their last day.
        last = _in_range(Period(year, month)).last_day.day
        return Moment(Period(year, month, min(day, last)), seconds + DAY * max(day - last, 0))

    def _date(self, days: int) -> tuple[int, int, int]:
        year, month, day = self._origin
        if lengths := month_lengths(self._calendar):
            starts = [0, *itertools.accumulate(lengths)]
            years, into_year = divmod(starts[month - 1] + day - 1 + days, starts[-1])
            month = bisect.bisect_right(starts, into_year)
            return year + years, month, into_year - starts[month - 1] + 1
        if self._calendar == "julian":
            return _from_julian(_julian_ordinal(*self._origin) + days)
        is_early = self._origin < _GREGORIAN_REFORM and self._calendar != "proleptic_gregorian"
        ordinal = (_julian_ordinal(*self._origin) if is_early else datetime.date(*self._origin).toordinal()) + days
        date = datetime.date.fromordinal(min(max(ordinal, 1), datetime.date.max.toordinal()))
        return date.year, date.month, date.day


def _in_range(period: Period) -> Period:
    if not FIRST_YEAR <= period.year <= LAST_YEAR:
        raise ValueError(f"its time axis reaches the year {period.year}, outside {FIRST_YEAR} to {LAST_YEAR}")
    return period


def _julian_ordinal(year: int, month: int, day: int) -> int:
    """Python's day number for a date of the Julian calendar, whose year 1 began two days before the Gregorian."""
    before = sum((_NO_LEAP if year % 4 else _ALL_LEAP)[: month - 1])
    return 365 * (year - 1) + (year - 1) // 4 + before + day - 2


def _from_julian(ordinal: int) -> tuple[int, int, int]:
    year = (4 * (ordinal + 1) + 3) // 1461 + 1
    month = max(month for month in range(1, 13) if _julian_ordinal(year, month, 1) <= ordinal)
    return year, month, ordinal - _julian_ordinal(year, month, 1) + 1
