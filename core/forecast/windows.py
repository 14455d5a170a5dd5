"""From dated observations to features: the windows of a season that are known on a day, and each year's mean in them.

The windows are those of the year to forecast, so every earlier year is cut where this one stops.
"""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..data.calendar import CropCalendar, Period, Window
from ..data.dates.months import with_month
from ..data.observations import DatedSeries, Observations
from ..data.panel import Panel
from ..data.periods import DAY, MONTH_DAYS
from .priors import Priors

# Neither this harvest year nor the one before is a leap year. A month is the same window in every year.
_PLAIN_YEAR = 2002

Windows = Mapping[str, Window]


def windows_of(observations: Observations, calendar: CropCalendar, harvest: int, priors: Priors) -> dict[str, Window]:
    """By feature name, the windows in which the observations have values for that harvest."""
    season = observations.of_harvests(calendar, [harvest])
    windows: dict[str, Window] = {}
    for shortest in (priors.shortest_window, MONTH_DAYS, 2 * MONTH_DAYS, 4 * MONTH_DAYS):
        windows = {}
        for index, series in season.series.items():
            # No window is shorter than the other years' periods, or they would have nothing to match it with.
            usual = min(int(np.median(observations.series[index].lengths)), MONTH_DAYS)
            for days in _spans(series, calendar, max(shortest, usual), priors.least_regions):
                name, window = _named(index, days, calendar, harvest)
                windows[name] = replace(window, is_by_zone=series.is_by_zone)
        if len(windows) <= priors.most_windows:
            break
    return windows


def windowed(observations: Observations, windows: Windows, like: Panel) -> Panel:
    """The mean in each window, for the regions and harvest years of `like`.

    A period belongs to the window that holds its middle. So the period that matches this year's last one counts though
    it may end a little later, and the one after it does not.
    """
    features = {name: np.full((len(like.ids), len(like.years)), np.nan) for name in windows}
    for index, series in observations.series.items():
        harvests = series.harvests(like.calendar)
        first, last = season_days(series, like.calendar)
        for name, window in windows.items():
            if window.index == index and window.days:
                inside = (first + last >= 2 * window.days[0] - 1) & (first + last <= 2 * window.days[1])
                chosen = np.flatnonzero(inside & np.isin(harvests, like.years))
                features[name] = _means_by_year(series.periods(chosen), harvests[chosen], like.years)
    return replace(like, series=features, static={}, windows=windows)


def season_days(series: DatedSeries, calendar: CropCalendar) -> tuple[Ints, Ints]:
    """Each period's first and last day, counted from the first day of its season."""
    years, year_of = np.unique(series.harvests(calendar), return_inverse=True)
    starts = np.array([calendar.first_day(year) for year in years.tolist()], dtype="datetime64[D]")[year_of]
    return (series.first - starts) // DAY, (series.last - starts) // DAY


def _spans(season: DatedSeries, calendar: CropCalendar, shortest: int, least_regions: float) -> list[tuple[int, int]]:
    """First and last days of runs of one season's periods, counted back from the latest."""
    first, last = season_days(season, calendar)
    held = np.isfinite(season.values)
    steps = first[1:] - last[:-1]
    are_scenes = len(steps) > 0 and np.median(steps) > 1
    # Scenes fall on other days each year, so a window must be long enough to hold one.
    shortest = max(shortest, int(np.quantile(steps, 0.75))) if are_scenes else shortest
    left = held.any(axis=0)
    spans: list[tuple[int, int]] = []
    while left.any():
        end = int(last[left].max())
        run = left & (last > end - shortest)
        if held[:, run].any(axis=1).sum() < least_regions * held.any(axis=1).sum():
            left &= last < end
            continue
        start = min(int(first[run].min()), end - shortest + 1 if are_scenes else end)
        left &= ~run
        if spans and end - start + 1 < shortest and end + 1 >= spans[-1][0]:
            spans[-1] = (start, spans[-1][1])
        else:
            spans.append((start, min(end, spans[-1][0] - 1) if spans else end))
    return spans[::-1]


def _named(index: str, days: tuple[int, int], calendar: CropCalendar, harvest: int) -> tuple[str, Window]:
    """`rain_jul` for a whole month, and else by its last day, as `evi_aug12`."""
    first, middle, last = (
        calendar.first_day(harvest) + datetime.timedelta(day) for day in (days[0], sum(days) // 2, days[1])
    )
    month = Period(first.year, first.month)
    if (first, last) != (month.first_day, month.last_day):
        return f"{with_month(index, last.month)}{last.day:02d}", Window(index, middle.month, days)
    plain = calendar.period_of(_PLAIN_YEAR, month.month)
    start = calendar.first_day(_PLAIN_YEAR)
    days = (plain.first_day - start).days, (plain.last_day - start).days
    return with_month(index, month.month), Window(index, month.month, days)


def _means_by_year(series: DatedSeries, harvests: Ints, years: Sequence[int]) -> Floats:
    """Each region's mean in each harvest year, where a value weighs by its valid share."""
    in_year = (harvests[:, None] == np.array(years)).astype(float)
    weights = series.weights
    totals = weights @ in_year
    return (np.nan_to_num(series.values) * weights) @ in_year / np.where(totals > 0, totals, np.nan)
