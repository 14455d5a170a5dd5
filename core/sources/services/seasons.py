"""The dekads that a run asks for."""

from __future__ import annotations

import calendar
import datetime
from dataclasses import dataclass, field
from typing import NamedTuple

# A service may just not have the days since then yet. It must have all earlier ones.
_LATE = datetime.timedelta(45)


class Dekad(NamedTuple):
    """A third of a month, by its first and last day."""

    first: datetime.date
    last: datetime.date


@dataclass(frozen=True)
class SeasonRange:
    """The same months of each year, up to `today`. A season across New Year is known by the year in which it ends."""

    first_year: int
    last_year: int
    first_month: int
    last_month: int
    today: datetime.date = field(default_factory=datetime.date.today)

    @property
    def due(self) -> datetime.date:
        """The last day that every service must have by now."""
        return self.today - _LATE

    def dekads(self, since: datetime.date) -> list[Dekad]:
        """Those from that day on that are over."""
        length = (self.last_month - self.first_month) % 12 + 1
        ends = [12 * year + self.last_month for year in range(self.first_year, self.last_year + 1)]
        months = [datetime.date(month // 12, month % 12 + 1, 1) for end in ends for month in range(end - length, end)]
        dekads = [
            Dekad(month.replace(day=first), month.replace(day=last))
            for month in months
            for first, last in ((1, 10), (11, 20), (21, calendar.monthrange(month.year, month.month)[1]))
        ]
        return [dekad for dekad in dekads if since <= dekad.first and dekad.last < self.today]
