"""Whether the yields are paired with the right year's months. A southern 2015/16 is `yield_2016`, but grew in 2015.

Each first month of the season pairs them differently. A pairing is scored by a ridge regression of the yields'
anomalies on the features' and on their squares, with each year held out in turn.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, known_mean, known_rms
from ...data.calendar import MONTH_NAMES, CropCalendar, after_longest_break
from ...data.panel import Panel
from ...errors import InputError
from ...progress import Progress
from ..learners.lines import about_lines
from ..season import Season

FEWEST_YEARS = 6
MOST_REGIONS = 300
# In years' worth of rows, as regions share their year's weather.
RIDGE = 3.0
# Of the anomaly that a whole year shares, so much is kept. It is one value, which agrees by chance far more easily than
# a map does.
YEAR_SHARE = 0.3
# A pairing is plainly better if it explains this share of the variance more than twice what the other does, and if its
# years' agreement with the yields is so many standard errors above none, and above the other's.
LEAST_GAIN = 0.03
ABOVE_NONE = 3.5
ABOVE_OTHER = 2.0


class _Score(NamedTuple):
    """The share of the held-out variance that is `explained`, and each year's cosine between fit and truth."""

    explained: float
    cosines: Floats

    def plainly_beats(self, other: _Score) -> bool:
        return (
            self.explained > 2 * max(other.explained, 0) + LEAST_GAIN
            and _standard_errors(self.cosines) > ABOVE_NONE
            and _standard_errors(self.cosines - other.cosines) > ABOVE_OTHER
        )


def check_season_start(name: str, history: Season, progress: Progress) -> None:
    """Refuses an empty start that the yields `name` plainly contradict, and warns of a given one that they do."""
    calendar = history.calendar
    fields = history.features.by_harvest(CropCalendar())
    months = sorted({window.month for window in fields.windows.values() if window.month})
    with_features = {year for series in fields.series for year in fields.years_of(series)}
    years = [year for year in history.yield_years if {year - 1, year} <= with_features]
    if not months or len(years) < FEWEST_YEARS:
        return
    pairings = _Pairings(fields, np.column_stack([history.reported(year) for year in years]), years)
    given = pairings.score(calendar)
    scores = {start: pairings.score(CropCalendar(start)) for start in ([1] if calendar.start else _starts(months))}
    if not (better := [start for start, score in scores.items() if score.plainly_beats(given)]):
        return
    if calendar.start:
        progress.warn(
            f'The months of its own year explain the yield "{name}" plainly better than with the season start '
            f"{calendar.start}. If the crop is sown and harvested in one year, leave the season start empty."
        )
        return
    start = max(better, key=lambda start: scores[start].explained)
    raise InputError(
        f'The year before explains the yield "{name}" plainly better than the year in its name. A season such as '
        f"2015/16 is named by its later year, so set the season start to {start} ({MONTH_NAMES[start - 1]}). To keep "
        "each yield with the months of its own year, set it to 1."
    )


def _starts(months: list[int]) -> list[int]:
    """The month after the longest break in the features. If that shifts nothing, the first of each later quarter."""
    first = after_longest_break(months)
    return [first] if first > 1 else [4, 7, 10]


class _Pairings:
    """The regression's columns for each index and month, from the yield's own year and from the year before."""

    def __init__(self, fields: Panel, yields: Floats, years: list[int]) -> None:
        rows = np.unique(np.linspace(0, len(yields) - 1, MOST_REGIONS).astype(np.int64))
        by_month: dict[tuple[str, int], list[Floats]] = {}
        for name, window in fields.windows.items():
            if window.month:
                by_month.setdefault((window.index, window.month), []).append(fields.series[name][rows])
        monthly = [_anomalies(known_mean(np.stack(each, axis=-1)), fields.years) for each in by_month.values()]
        linear = np.stack(monthly, axis=-1)
        bends = np.abs(linear) - known_mean(np.abs(linear).reshape(-1, len(monthly)).T)
        columns = np.concatenate([linear, bends], axis=-1)
        own, before = (columns[:, [fields.years.index(year - back) for year in years]] for back in (0, 1))
        target = _anomalies(yields[rows], years)
        is_known = np.isfinite(target) & np.isfinite(own).any(axis=-1) & np.isfinite(before).any(axis=-1)
        whole = np.nan_to_num(np.concatenate([own, before, target[..., None]], axis=-1)) * is_known[..., None]
        by_year = whole.transpose(1, 0, 2)
        self._months = [month for _, month in by_month] * 2
        self._products = by_year.transpose(0, 2, 1) @ by_year
        self._rows_a_year = max(is_known.sum() / len(years), 1)

    def score(self, calendar: CropCalendar) -> _Score:
        count = len(self._months)
        chosen = np.array([at + count * calendar.years_ahead(month) for at, month in enumerate(self._months)])
        grams = self._products[:, chosen[:, None], chosen]
        moments = self._products[:, chosen, -1]
        energies = self._products[:, -1, -1] + 1e-12
        ridge = RIDGE * self._rows_a_year * np.eye(count)
        weights = np.linalg.solve(grams.sum(axis=0) - grams + ridge, (moments.sum(axis=0) - moments)[..., None])[..., 0]
        agreements = np.sum(weights * moments, axis=1)
        sizes = np.einsum("yi,yij,yj->y", weights, grams, weights) + 1e-12
        return _Score(float(np.sum(2 * agreements - sizes) / energies.sum()), agreements / np.sqrt(sizes * energies))


def _standard_errors(values: Floats) -> float:
    """How many of them the mean lies above zero."""
    return float(values.mean() * np.sqrt(len(values)) / (values.std(ddof=1) + 1e-12))


def _anomalies(values: Floats, years: Sequence[int]) -> Floats:
    """About each region's level and one slope for all, in standard deviations and within three."""
    departures = about_lines(values, years)
    departures = departures - (1 - YEAR_SHARE) * known_mean(departures.T)
    return np.clip(departures / (known_rms(departures.ravel()) + 1e-300), -3, 3)
