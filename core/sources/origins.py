"""What a layer remembers of each imported field, so that a later import can build on it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..data.calendar import Period
from ..data.monthly import MonthDays
from ..data.result_names import dated_name

_ORIGIN = re.compile(r"([0-9a-f]{1,8})-([0-9a-f]*)-([0-9a-f]*)")


@dataclass(frozen=True)
class Origin:
    """How a field was made: of which `days` of the month, and with fingerprints of the `method` and of the `inputs`.

    Each is empty where it is not known, as for a field that an earlier release made.
    """

    days: frozenset[int] = frozenset()
    method: str = ""
    inputs: str = ""

    def __str__(self) -> str:
        return f"{sum(1 << day for day in self.days):x}-{self.method}-{self.inputs}"

    @classmethod
    def parse(cls, text: str) -> Origin:
        """The reverse of `str`. Any other text gives an empty origin."""
        if not (found := _ORIGIN.fullmatch(text)):
            return cls()
        bits = int(found[1], 16)
        return cls(frozenset(day for day in range(1, 32) if bits >> day & 1), found[2], found[3])


def fields_by_period(series: str, fields: Iterable[str]) -> dict[Period, str]:
    """Those of the fields that an import of this series would make."""
    names = set(fields)
    years = {0} | {int(name[-4:]) for name in names if name[-4:].isdecimal()}
    periods = (Period(year, month) for year in sorted(years) for month in range(13 if year else 1))
    return {period: name for period in periods if (name := dated_name(series, period)) in names}


def months_held(series: str, origins: Mapping[str, str]) -> MonthDays:
    """The days that went into each of a series' monthly fields, from the `origins` of a layer's fields by name."""
    days = {month: Origin.parse(origins[name]).days for month, name in fields_by_period(series, origins).items()}
    return {
        month: frozenset(day for day in listed if day <= month.last_day.day)
        for month, listed in days.items()
        if month.month
    }
