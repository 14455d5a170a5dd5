"""Drivers in plain words: "dry July", in place of the series that say so."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas

from ....core.arrays import known_mean
from ....core.data.calendar import MONTH_NAMES
from ....core.data.dates.months import window_of
from ....core.data.measures import Weather, is_vegetation, weather_of
from ....core.forecast.result import OTHER, REPORTS
from ....core.outlook.issue import AREAS, OFFICIAL, TREND
from ....core.outlook.outlook import Outlook
from ...i18n import tr

# In shares of the earlier years' range: closer to normal, a month is neither high nor low, and further, very much so.
NEAR_NORMAL = 0.05
FAR_FROM_NORMAL = 0.4


@dataclass(frozen=True)
class Measure:
    """What a series measures, what a month is called that had `little` or `much` of it, and its chart's title."""

    name: str
    little: str
    much: str
    title: str
    unit: str = ""
    is_amount: bool = False
    is_reversed: bool = False


_WARMTH = tr("temperature"), tr("cool {}"), tr("warm {}")
_RATINGS = tr("crop ratings"), tr("poor crop ratings in {}"), tr("good crop ratings in {}")
_OF_WEATHER = {
    Weather.RAIN: Measure(tr("rain"), tr("dry {}"), tr("wet {}"), tr("Rain"), is_amount=True),
    Weather.TEMPERATURE: Measure(*_WARMTH, tr("Temperature"), tr("degrees")),
    Weather.MAX_TEMPERATURE: Measure(*_WARMTH, tr("Temperature by day"), tr("degrees")),
    Weather.MIN_TEMPERATURE: Measure(*_WARMTH, tr("Temperature by night"), tr("degrees")),
    Weather.HEAT: Measure(*_WARMTH, tr("Extreme heat"), tr("sum over the period")),
    Weather.SOIL_MOISTURE: Measure(tr("moisture"), tr("dry soil in {}"), tr("moist soil in {}"), tr("Soil moisture")),
    Weather.EVAPORATIVE_DEMAND: Measure(
        tr("evaporative demand"), tr("humid air in {}"), tr("dry air in {}"), tr("Evaporative demand"), is_amount=True
    ),
}


@cache
def measure_of(index: str) -> Measure:
    """What a series measures, as far as its name tells."""
    if is_vegetation(index):
        title = tr("Greenness ({})").format(index.upper())
        return Measure(tr("greenness"), tr("weak growth in {}"), tr("strong growth in {}"), title, tr("index"))
    if weather := weather_of(index):
        return _OF_WEATHER[weather]
    if rated := re.fullmatch(r"(?:pct_|rated_)?(good_excellent|good|excellent|very_poor|poor)(?:_pct)?", index.lower()):
        title = tr("Rated {}").format(rated[1].replace("_", " "))
        return Measure(*_RATINGS, title, tr("% of the crop"), is_reversed="poor" in rated[1])
    name = index.replace("{", "{{").replace("}", "}}")
    return Measure(index, tr("low {} in {{}}").format(name), tr("high {} in {{}}").format(name), index)


def source_name(outlook: Outlook, name: str) -> str:
    """A driver, or a source of a change, without saying whether it was high or low: "rain in July"."""
    fixed = {OTHER: tr("all else"), TREND: tr("the trend"), AREAS: tr("the crop areas"), REPORTS: tr("reported yields")}
    if name == OFFICIAL or (outlook.official and name == outlook.official.name):
        return tr("the official forecast")
    if name in fixed:
        return fixed[name]
    window = window_of(name)
    measured = measure_of(window.index).name
    return tr("{} in {}").format(measured, MONTH_NAMES[window.month - 1]) if window.month else measured


def reasons(outlook: Outlook) -> dict[str, dict[str, float]]:
    """By zone, each reason's effect, the largest first. Series that measure one thing in one month are one reason."""
    groups: dict[str, list[str]] = {}
    for driver in outlook.effects:
        if driver != OTHER:
            groups.setdefault(source_name(outlook, driver), []).append(driver)
    anomalies = _anomalies(outlook.condition)
    found = {}
    for zone, effects in outlook.zone_effects.items():
        sizes = {}
        for name, drivers in groups.items():
            windows = list(map(window_of, drivers))
            anomaly = known_mean(np.array([anomalies.get((zone, w.index, w.month), np.nan) for w in windows]))
            measure = measure_of(windows[0].index)
            reason = name
            if windows[0].month and abs(anomaly) > NEAR_NORMAL:
                reason = (measure.much if anomaly > 0 else measure.little).format(MONTH_NAMES[windows[0].month - 1])
                reason = tr("very {}").format(reason) if abs(anomaly) > FAR_FROM_NORMAL else reason
            sizes[reason] = float(np.nan_to_num(sum(effects[driver] for driver in drivers)))
        found[zone] = dict(sorted(sizes.items(), key=lambda item: -abs(item[1])))
    return found


def _anomalies(condition: pandas.DataFrame) -> dict[tuple[str, str, int | None], float]:
    """By zone, series and month: the distance from normal, as a share of the earlier years' range."""
    if condition.empty:
        return {}
    signs = {series: -1 if measure_of(series).is_reversed else 1 for series in set(condition.series)}
    ranges = (condition.high - condition.low).replace(0, np.nan)
    shares = condition.series.map(signs) * (condition.value - condition.normal) / ranges
    months = (condition.date + (condition.end - condition.date) / 2).dt.month
    return shares.groupby([condition.zone, condition.series, months]).mean().to_dict()
