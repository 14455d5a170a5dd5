"""What a series or a field measures, told from its name."""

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
# What a shapefile's ten letters leave of a name beside its month and year.
_SHORTENED = {"rai": "rain", "pre": "precip", "prc": "prcp", "tem": "temp", "tma": "tmax", "tmi": "tmin"}

_VEGETATION = re.compile(
    r"(?<![a-z])([gk]?ndvi|evi|[mo]?savi|ndre|gcvi|wdrvi|arvi|nirv|vim?|lai|fa?par|fcover|greenness)(?![a-z])"
    r"|ndvi|fa?par"
    # As a shapefile's ten letters leave them.
    r"|^(ndv|evi|lai|fpa|fap)($|_?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))"
)
_SOIL = re.compile(
    r"(?<![a-z])(soil[a-z]*|clay[a-z]*|silt[a-z]*|sand(total)?|loam|texture|organic|om|som|soc|humus|ph|phh2o|cec|"
    r"bulk|bdod|whc|awc|aws|paw|water_?(cm|mm|holding|capacity|storage)|rootz[a-z]*|drainage|nccpi[a-z]*|csr|"
    r"solo|suelo|sol|boden[a-z]*|ackerzahl|argila|arcilla|argile|areia|arena|sable|limo|limon)(?![a-z])"
)
_SUNLIGHT = re.compile(r"rad|solar|sun|ssrd|rsds|ghi")
_STATISTICS = r"valid|count|n|std|stdev|sd|se|var|variance|range|qa"
_ABOUT_A_MEASURE = rf"{_STATISTICS}|anom[a-z]*|dev|deviation|diff|z|zscore"
# These name something else than an amount of the weather: a want of it, or another thing's.
_OTHER_THAN_WEATHER = rf"{_STATISTICS}|deficit|dry|dew[a-z]*|grain|night|gdd"
_AMOUNTS = (
    r"rain.*|prec.*|prcp|ppt|pr|tp|rfe|rfh|chirps|chuva|lluvia|pluie.*|regen|niederschlag|snowfall|[pa]?eto?|evap.*|"
    r"[gk]dd|heat|sunshine|sum|total"
)
_RATINGS = r"good|excellent|fair|poor|ge|gex|cond|conditions?|ratings?|rated|vci|vhi|health"
_STAGES = r"progress|planted|sown|emerged|silking|blooming|heading|headed|dough|dented|pods|mature|harvested"
_IMAGES = r"red|green|blue|nir|swir|band|b\d+a?|refl|reflectance|vv|vh|ndwi|ndmi|lswi|gpp|npp|sif|biomass|valid|qa"
_FARMING = r"yield|forecast|price|futures|area|acres|fertili[sz]er"

# Single words of rasters' names.
_CLOUDLESS_WORDS = (
    r"pr|ppt|prcp|prec(ip.*)?|rain.*|rfe|chirps|tp|t(as)?(min|max|mean|avg)?|t2m|temp.*|srad|vpd?|[pa]?et|soil|sm"
)
_IMAGE_WORDS = r"nd[a-z]+|[a-z]*vi2?|lai|fa?par|lst|day|night|min|max|mean|b[0-9]+a?|red|nir|swir.?"


def weather_of(name: str) -> Weather | None:
    """The kind of weather that a series' index names, such as `rain` or `T2M_MAX`. None if it names none."""
    words = re.sub(r"[\W_]+", "_", _words(_SHORTENED.get(name.lower(), name)))
    if _holds(_OTHER_THAN_WEATHER, words):
        return None
    return next((kind for kind in Weather if _holds(kind.value, words)), None)


def may_be_weather(name: str) -> bool:
    """Whether it measures neither the crop nor the market, so another year's values could have been this year's."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
    # An index's anomaly or spread is not cleaned as the index is, but it is no weather either.
    is_of_leaves = any(map(is_vegetation, [name, *re.findall("[a-z]+", words)]))
    return not (is_of_leaves or _holds(f"{_RATINGS}|{_STAGES}|{_IMAGES}|{_FARMING}", words))


def adds_up(name: str) -> bool:
    """Whether it names an amount of which a longer period has more, as it has of rain."""
    return _holds(_AMOUNTS, name.lower())


def is_vegetation(name: str) -> bool:
    """Whether the name is that of a measure of green leaves from a satellite, which haze lowers."""
    return _names(_VEGETATION, name)


def is_soil(name: str) -> bool:
    """Whether the name is that of a property of the soil, such as its clay, organic matter or water capacity."""
    return _names(_SOIL, name)


def is_other_measure(name: str) -> bool:
    """Whether the name rules out a vegetation index: it is of weather, of soil, or of a statistic of some measure."""
    words = _words(name)
    is_known = bool(_SOIL.search(words) or _SUNLIGHT.search(words)) or _holds(_ABOUT_A_MEASURE, words)
    return is_known or any(map(is_cloudless_word, re.findall("[a-z0-9]+", words)))


def is_cloudless_word(word: str) -> bool:
    """Whether a word names a variable that no cloud hides."""
    return bool(re.fullmatch(_CLOUDLESS_WORDS, word))


def is_variable_word(word: str) -> bool:
    """Whether a word is a usual one in variables' names, and so names no tile or place."""
    return is_cloudless_word(word) or bool(re.fullmatch(_IMAGE_WORDS, word))


def _names(measure: re.Pattern[str], name: str) -> bool:
    words = _words(name)
    return bool(measure.search(words)) and not _holds(_ABOUT_A_MEASURE, words)


def _words(name: str) -> str:
    """In lower case, with camel case split by underscores."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])", "_", name).lower()


def _holds(pattern: str, words: str) -> bool:
    return bool(re.search(rf"(?<![a-z])({pattern})(?![a-z])", words))
