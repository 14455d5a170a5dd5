"""Drivers in plain words: "dry July", in place of the series that say so."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas

from ....core.arrays import known_mean
from ....core.data.calendar import MONTH_NAMES
from ....core.data.dates.months import window_of
from ....core.data.measures import is_vegetation
from ....core.forecast.result import OTHER, REPORTS
from ....core.outlook.issue import AREAS, OFFICIAL, TREND
from ....core.outlook.outlook import Outlook
from ...i18n import tr

# Closer to normal than this share of the earlier years' range, a month is called neither high nor low.
NEAR_NORMAL = 0.05
# Words that do not change what a series measures. With any other, as in rain_deficit, it keeps its own name.
_QUALIFIERS = r"sum|total|mean|avg|max|min|mm|in|c|f|k|m|air|soil|pct|anom|anomaly|dn|rated|chirps|era|modis"


@dataclass(frozen=True)
class Measure:
    """What a series measures, and what a month is called that had `little` or `much` of it."""

    name: str
    little: str
    much: str
    is_reversed: bool = False


def measure_of(index: str) -> Measure:
    """What a series measures, as far as its name tells."""
    core = "_".join(word for word in re.findall(r"[^\W\d_]+", index.lower()) if not re.fullmatch(_QUALIFIERS, word))
    ratings = tr("crop ratings"), tr("poor crop ratings in {}"), tr("good crop ratings in {}")
    known = {
        r"rain|rainfall|precip|precipitation|prcp|ppt": Measure(tr("rain"), tr("dry {}"), tr("wet {}")),
        r"temp|temperature|t(max|min|mean|avg)|gdd": Measure(tr("temperature"), tr("cool {}"), tr("warm {}")),
        r"moist|moisture|pdsi|spe?i": Measure(tr("moisture"), tr("dry soil in {}"), tr("moist soil in {}")),
        r"p?et|eto|vpd": Measure(tr("evaporative demand"), tr("humid air in {}"), tr("drying air in {}")),
        r"good|excellent|good_excellent": Measure(*ratings),
        r"poor|very_poor": Measure(*ratings, is_reversed=True),
    }
    if is_vegetation(index):
        return Measure(tr("greenness"), tr("weak growth in {}"), tr("strong growth in {}"))
    name = index.replace("{", "{{").replace("}", "}}")
    plain = Measure(index, tr("low {} in {{}}").format(name), tr("high {} in {{}}").format(name))
    return next((measure for pattern, measure in known.items() if re.fullmatch(pattern, core)), plain)


def source_name(outlook: Outlook, name: str) -> str:
    """A driver, or a source of a change, without saying whether it was high or low: "rain in July"."""
    fixed = {
        OTHER: tr("all else"),
        TREND: tr("the trend"),
        AREAS: tr("the crop areas"),
        REPORTS: tr("the reported yields"),
    }
    if name == OFFICIAL or (outlook.official and name == outlook.official.name):
        return tr("the official forecast")
    if name in fixed or not name:
        return fixed.get(name, "")
    window = window_of(name)
    measured = measure_of(window.index).name
    return tr("{} in {}").format(measured, MONTH_NAMES[window.month - 1]) if window.month else measured


def reasons(outlook: Outlook) -> dict[str, dict[str, float]]:
    """By zone, each reason's effect, the largest first. Series that measure one thing in one month are one reason."""
    groups: dict[str, list[str]] = {}
    for driver in outlook.forecast.explanation.effects:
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
