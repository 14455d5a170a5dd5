"""What a series or a field measures, told from its name."""

from __future__ import annotations

import re

_VEGETATION = re.compile(
    r"(?<![a-z])([gk]?ndvi|evi|[mo]?savi|ndre|gcvi|wdrvi|arvi|nirv|vim?|lai|fa?par|fcover|greenness)(?![a-z])"
    r"|ndvi|fa?par"
    # As a shapefile's ten letters leave them.
    r"|^(ndv|evi|lai|fpa|fap)(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
)
_SOIL = re.compile(
    r"(?<![a-z])(soil[a-z]*|clay[a-z]*|silt[a-z]*|sand(total)?|loam|texture|organic|om|som|soc|humus|ph|phh2o|cec|"
    r"bulk|bdod|whc|awc|aws|paw|water_?(cm|mm|holding|capacity|storage)|rootz[a-z]*|drainage|nccpi[a-z]*|csr|"
    r"solo|suelo|sol|boden[a-z]*|ackerzahl|argila|arcilla|argile|areia|arena|sable|limo|limon)(?![a-z])"
)
_WEATHER = (
    r"pr|ppt|prcp|prec(ip.*)?|rain.*|rfe|chirps|tp|t(as)?(min|max|mean|avg)?|t2m|temp.*|srad|vpd?|[pa]?et|soil|sm"
)
_IMAGE_WORDS = r"nd[a-z]+|[a-z]*vi2?|lai|fa?par|lst|day|night|min|max|mean|b[0-9]+a?|red|nir|swir.?"
_ABOUT_A_MEASURE = re.compile(
    r"(?<![a-z])(valid|count|n|std|stdev|sd|se|var|variance|range|anom[a-z]*|dev|deviation|diff|z|zscore|qa)(?![a-z])"
)
_SUNLIGHT = re.compile(r"rad|solar|sun|ssrd|rsds|ghi")


def is_vegetation(name: str) -> bool:
    """Whether the name is that of a measure of green leaves from a satellite, which haze lowers."""
    return _names(_VEGETATION, name)


def is_soil(name: str) -> bool:
    """Whether the name is that of a property of the soil, such as its clay, organic matter or water capacity."""
    return _names(_SOIL, name)


def is_other_measure(name: str) -> bool:
    """Whether the name rules out a vegetation index: it is of weather, of soil, or of a statistic of some measure."""
    words = _words(name)
    is_known = any(pattern.search(words) for pattern in (_SOIL, _SUNLIGHT, _ABOUT_A_MEASURE))
    return is_known or any(map(is_weather, re.findall("[a-z0-9]+", words)))


def is_weather(word: str) -> bool:
    """Whether a word names a variable that no cloud hides."""
    return bool(re.fullmatch(_WEATHER, word))


def is_variable(word: str) -> bool:
    """Whether a word is a usual one in variables' names, and so names no tile or place."""
    return is_weather(word) or bool(re.fullmatch(_IMAGE_WORDS, word))


def _names(measure: re.Pattern[str], name: str) -> bool:
    words = _words(name)
    return bool(measure.search(words)) and not _ABOUT_A_MEASURE.search(words)


def _words(name: str) -> str:
    """In lower case, with camel case split by underscores."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])", "_", name).lower()
