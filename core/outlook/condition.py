"""This season beside the earlier ones: each zone's series up to the same day, and the years that were most alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas

from ..arrays import Days, Floats, Ints, known_mean, known_median, known_rms
from ..data.calendar import CropCalendar
from ..data.measures import may_be_weather
from ..data.observations import DatedSeries
from ..data.panel import Panel
from ..forecast.result import Forecast
from ..forecast.training import FEWEST_YEARS
from ..forecast.windows import season_days
from ..progress import Progress
from .zoning import Zoning

CONDITION_COLUMNS = ("zone", "series", "date", "end", "value", "normal", "low", "high", "last_year")
ANALOGUE_COLUMNS = ("zone", "rank", "like_year", "yld_dev", "distance")
ANALOGUES = 5
# A trend bends, so a year is held against the line through so many years around it.
LINE_YEARS = 21


def features_used(forecast: Forecast, progress: Progress) -> Panel:
    """The season's features, with the earlier years denoised as they were for training."""
    season = forecast.season
    model = forecast.model
    noisy = [name for name in model.recipe.denoise if name in season.features.series]
    if not noisy:
        return season.features
    denoised = forecast.denoised
    earlier = season.features.only(noisy).until(forecast.year - 1)
    if denoised and all(set(denoised.values.years_of(name)) >= set(earlier.years_of(name)) for name in noisy):
        return season.features.overlaid(denoised.values.only(noisy))
    # A stored model keeps its years as they were given.
    denoised = model.recipe.denoised(replace(season, features=earlier), earlier.years[0], progress)
    return season.features.overlaid(denoised.values) if denoised else season.features


def condition_of(forecast: Forecast, features: Panel, zoning: Zoning) -> pandas.DataFrame:
    """A row for each zone, series and period of this season."""
    frames = []
    for curve in curves_of(forecast, features):
        by_year = zoning.mean(curve.values.reshape(len(forecast.ids), -1)).reshape(-1, *curve.values.shape[1:])
        past = by_year[..., :-1]
        frame = zoning.by_zone(
            "date",
            curve.first.astype("datetime64[ns]"),
            end=np.broadcast_to(curve.last.astype("datetime64[ns]"), past.shape[:2]),
            value=by_year[..., -1],
            normal=known_mean(past),
            low=np.fmin.reduce(past, axis=-1),
            high=np.fmax.reduce(past, axis=-1),
            last_year=past[..., -1],
        )
        frames.append(frame.assign(series=curve.index))
    if not frames:
        return pandas.DataFrame(columns=CONDITION_COLUMNS)
    found = pandas.concat(frames).sort_values(["series", "date"], kind="stable")
    order = {zone: at for at, zone in enumerate(zoning.names)}
    found = found.sort_values("zone", key=lambda zones: zones.map(order), kind="stable", ignore_index=True)
    return found[list(CONDITION_COLUMNS)]


@dataclass(frozen=True, eq=False)
class Curve:
    """A series in this season's periods, from the days `first` to `last`, and in the earlier years' matching ones.

    `values` is (regions, periods, years), with this year last.
    """

    index: str
    first: Days
    last: Days
    values: Floats


def curves_of(forecast: Forecast, features: Panel) -> Iterator[Curve]:
    """The curve of each dated series that the forecast used, and of each index of its monthly fields."""
    yield from _dated(forecast, features)
    monthly = {name: window.index for name, window in features.windows.items() if window.month and not window.days}
    years = range(features.years[0], forecast.year + 1)
    for index in dict.fromkeys(monthly.values()):
        names = [name for name in monthly if monthly[name] == index]
        months = [features.period_of(name, forecast.year) for name in names]
        first, last = np.array([(month.first_day, month.last_day) for month in months], dtype="datetime64[D]").T
        values = np.array([[features.column(name, year)[forecast.rows] for year in years] for name in names])
        yield Curve(index, first, last, values.transpose(2, 0, 1))


def _dated(forecast: Forecast, features: Panel) -> Iterator[Curve]:
    calendar = features.calendar
    used = {window.index for window in features.windows.values() if window.days}
    for index, series in forecast.observations.series.items():
        if index not in used:
            continue
        harvests = series.harvests(calendar)
        now = np.flatnonzero(harvests == forecast.year)
        years = range(min(int(harvests.min()), forecast.year - 1), forecast.year)
        matches = np.column_stack([*_matching(series, calendar, now, years), now])
        values = _screened_values(index, series, forecast)[forecast.rows[:, None, None], matches]
        # The position -1 stands for no period.
        values[:, matches < 0] = np.nan
        yield Curve(index, series.first[now], series.last[now], values)


def _matching(series: DatedSeries, calendar: CropCalendar, now: Ints, years: range) -> Iterator[Ints]:
    """For each year, the period nearest to each of this season's, within half its length or half their spacing."""
    middles = np.add(*season_days(series, calendar)) / 2
    harvests = series.harvests(calendar)
    spacing = np.median(np.diff(middles[now])) if len(now) > 1 else 0
    reach = np.maximum(series.lengths[now], spacing) / 2
    for year in years:
        then = np.flatnonzero(harvests == year)
        if not len(then):
            yield np.full(len(now), -1)
            continue
        apart = np.abs(middles[now, None] - middles[then])
        yield np.where(apart.min(axis=1) <= reach, then[apart.argmin(axis=1)], -1)


def _screened_values(index: str, series: DatedSeries, forecast: Forecast) -> Floats:
    """The values, with gaps where the forecast left out the feature that they went into."""
    features = forecast.season.features
    used = [year for year in features.years if year <= forecast.model.last_year or year == forecast.year]
    values = series.values.copy()
    middles = np.add(*season_days(series, features.calendar)) / 2
    harvests = series.harvests(features.calendar)
    for name, window in features.windows.items():
        if window.index == index and window.days:
            inside = (middles >= window.days[0] - 0.5) & (middles <= window.days[1]) & np.isin(harvests, used)
            left_out = np.isnan(features.series[name][:, np.searchsorted(features.years, harvests[inside])])
            values[:, inside] = np.where(left_out, np.nan, values[:, inside])
    return values


def analogues_of(forecast: Forecast, features: Panel, zoning: Zoning, departures: pandas.DataFrame) -> pandas.DataFrame:
    """Each zone's earlier years whose season, up to the same day, was most like this one. Each index counts the same.

    `departures` has each zone's final yield against its trend, by year.
    """
    years = np.array(features.years)
    by_index: dict[str, list[Floats]] = {}
    for name, window in features.windows.items():
        means = zoning.mean(features.series[name][forecast.rows])
        if not may_be_weather(window.index):
            # Fields grow greener as varieties improve, which would make the latest years the most alike.
            means = means - forecast.explanation.normals.drifts.get(name, 0) * (years - forecast.year)
        by_index.setdefault(window.index, []).append(_squared_distances(means))
    if not by_index:
        return pandas.DataFrame(columns=ANALOGUE_COLUMNS)
    squares = known_mean(np.stack([known_mean(np.stack(each, axis=-1)) for each in by_index.values()], axis=-1))
    is_seen = np.any([zoning.covered(values[forecast.rows, :-1]) > 0 for values in features.series.values()], axis=0)
    distances = np.where(is_seen, np.sqrt(squares), np.nan)
    ended = departures.reindex(columns=years[:-1]).to_numpy()
    rows = []
    for zone, apart, outcomes in zip(zoning.names, distances, ended, strict=True):
        # A year whose end is unknown answers nothing, unless there is no other.
        is_candidate = np.isfinite(apart) & (np.isfinite(outcomes) | np.isnan(outcomes).all())
        nearest = [at for at in np.argsort(apart, kind="stable") if is_candidate[at]][:ANALOGUES]
        rows += [(zone, rank, years[at], outcomes[at], apart[at]) for rank, at in enumerate(nearest, 1)]
    return pandas.DataFrame(rows, columns=ANALOGUE_COLUMNS)


def _squared_distances(means: Floats) -> Floats:
    """From each zone's last year to its earlier ones, in their variance. A year with no value is as far as any."""
    anomalies = means - known_mean(means[:, :-1])[:, None]
    deviations = known_rms(anomalies[:, :-1])
    varies = deviations > 1e-9 * known_mean(np.abs(means))
    scores = anomalies / np.where(varies, deviations, np.nan)[:, None]
    now, then = scores[:, -1:], scores[:, :-1]
    return np.where(np.isnan(then), now**2 + 1, (now - then) ** 2)


def departures_of(yields: pandas.DataFrame, zoning: Zoning) -> pandas.DataFrame:
    """A row a zone and a column a year: the yield's departure from the zone's Theil-Sen line, in percent."""
    years = yields.columns.to_numpy()
    values = yields.to_numpy(float)
    # Regions come and go, so each is first set against its own level.
    levels = known_mean(values)
    for _ in range(10):
        levels = known_mean(values - known_mean((values - levels[:, None]).T))
    by_zone = zoning.reported_mean(values - levels[:, None]) + zoning.mean(levels)[:, None]
    lines = np.full(by_zone.shape, np.nan)
    held = np.flatnonzero(np.isfinite(by_zone).any(axis=0))
    for at in held if len(held) >= FEWEST_YEARS else ():
        near = held[np.argsort(np.abs(years[held] - years[at]), kind="stable")[:LINE_YEARS]]
        lines[:, at] = _level(years[near] - years[at], by_zone[:, near])
    return pandas.DataFrame(100 * (by_zone / np.where(lines > 0, lines, np.nan) - 1), zoning.names, years)


def _level(times: Floats, values: Floats) -> Floats:
    """Of each row's line at time 0: a trimmed mean, along the median slope. scipy's take one row at a time."""
    first, second = np.triu_indices(len(times), 1)
    slopes = known_median((values[:, second] - values[:, first]) / (times[second] - times[first]), axis=1)
    levels = np.sort(values - slopes[:, None] * times)
    counts = np.isfinite(levels).sum(axis=1, keepdims=True)
    ranks = np.arange(len(times))
    is_kept = (counts >= FEWEST_YEARS) & (ranks >= counts // 5) & (ranks < counts - counts // 5)
    return known_mean(np.where(is_kept, levels, np.nan))
