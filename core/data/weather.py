"""Which kind of weather a series holds, told from its name."""

from __future__ import annotations

import re
from enum import Enum


class Weather(Enum):
    """A kind of weather, with the words that name it. The first kind that fits a name is its kind."""

    HEAT = r"heat|kdd|edd|sdd|hot_?days"
    MAX_TEMPERATURE = r"t_?max|tmmx|tasmax|mx2t|max(imum)?_?temp[a-z]*|(temp[a-z]*|t2m)(_2m)?_?max(imum)?|lst(_?day)?"
    MIN_TEMPERATURE = r"t_?min|tmmn|tasmin|mn2t|min(imum)?_?temp[a-z]*|(temp[a-z]*|t2m)(_2m)?_?min(imum)?"
    TEMPERATURE = r"temp|temperat[a-z]*|tmean|tavg|tave|tmed|tmp|tmpc|t2m|tas"
    EVAPORATIVE_DEMAND = r"et[0or]|pet|vpd[a-z]*|potential_?evap[a-z]*|reference_?et"
    SOIL_MOISTURE = r"moist|(soil_?)?moisture|soil_?water|sm|smi|ssm|rzsm|swvl|gwet[a-z]*|pdsi|spe?i"
    RAIN = r"rain|rainfall|prec(ip[a-z]*|tot[a-z]*)?|prcp|pcpn|ppt|pr|tp|rfe|rfh|chirps|chuva|lluvia|pluie|niederschlag"


TEMPERATURES = (Weather.MAX_TEMPERATURE, Weather.TEMPERATURE, Weather.MIN_TEMPERATURE)

# These name something else than an amount of the weather: its spread or quality, a want of it, or another thing's.
_OTHER = r"valid|count|n|std|stdev|sd|se|var|variance|range|qa|deficit|dry|dew[a-z]*|grain|night|gdd"


def weather_of(name: str) -> Weather | None:
    """The kind of weather that a series' index names, such as `rain` or `T2M_MAX`. None if it names none."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])|[\W_]+", "_", name).lower()
    if _holds(_OTHER, words):
        return None
    return next((kind for kind in Weather if _holds(kind.value, words)), None)


def _holds(pattern: str, words: str) -> bool:
    return bool(re.search(rf"(?<![a-z])({pattern})(?![a-z])", words))
