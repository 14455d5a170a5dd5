"""The names of raster files and bands: their date, their variable, and what is only a version or a tile."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...progress import UNWATCHED, Progress
from ..calendar import Period
from .file_dates import YEAR, harvest_year, read_dates, span_of
from .series import slug

Words = tuple[str, ...]
PRELIMINARY = r"prelim(?:inary)?|provisional|nrt"
_PRELIMINARY_WORD = re.compile(rf"(?<![^_])(?:{PRELIMINARY})(?![^_])")
# Words that tell only the files of one series apart: status, zone, satellite and orbit. Each has its replacement.
_EDITIONS = {
    _PRELIMINARY_WORD: "",
    # The UTM zone, as AppEEARS adds it to HLS.
    re.compile(r"_[0-9]{2}[ns](?![^_])"): "",
    # sen2r's satellite, level and orbit.
    re.compile(r"(?<![^_])s2[a-d](?:2a?|1c)_[0-9]{3}_"): "",
    # AppEEARS's Landsat. Satellites 8 and 9 have the same bands, and so have 4, 5 and 7.
    re.compile(r"(?<![^_])l0[89]_002_"): "",
    re.compile(r"(?<![^_])l0[457]_002_"): "tm_",
}
# What final files have in place of the preliminary word. CHIRPS 3 has two kinds: by satellite and by reanalysis.
_FINAL_WORD = re.compile(r"^final_|_(?:final|stable|sat|rnl)(?![^_])")


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z0-9])(?:{pattern})(?![a-z0-9])", re.I)


# Each product's name, and how its files begin. Satellites whose bands agree share one.
_PRODUCTS = {
    r"\1": _word(r"((?:m[oyc]d|vnp|vj[12])[0-9]{2}[a-z][a-z0-9]{0,4})(?:[._]0[0-9]{2})?"),
    "hls": _word(r"hls(?:[._-]?vi)?[._]?([ls]30)(?:_vi)?(?:\.0[0-9]{2})?"),
    "oli": _word(r"l[co]0[89](?:_l[12][a-z]{2}|_cu|_ak|_hi)?(?:_[0-9]{6}(?=_))?"),
    "tm": _word(r"l[te]0[457](?:_l[12][a-z]{2}|_cu|_ak|_hi)?(?:_[0-9]{6}(?=_))?"),
    "s2": re.compile(r"(?<![a-z0-9])s2[a-d](?:_msil[12][ac])?(?=_)|^(?=T[0-9]{2}[A-Z]{3}_[0-9]{8}T)", re.I),
    "prism": _word("prism"),
    "cgls": _word("c_gls"),
    "daymet": _word("daymet"),
    "terraclimate": _word("terraclimate"),
    "vhp": _word(r"(?:vhp?|vgvi[a-z0-9_]*)[._]g[0-9]+m?[._]c07[._][a-z0-9]+"),
}
# NOAA's vegetation health files count their weeks from 1 January.
_VHP_WEEK = _word(rf"p({YEAR})0(0[1-9]|[1-4][0-9]|5[0-3])")
# A layer of MODIStsp's, whose name would pass for the start of its date.
_MODISTSP_DOY = re.compile(r"^(M[OY]D[0-9A-Z]{4})_DOY_")
# By product: the words for its collection, tier, orbit, status or extent.
_NOISE = {
    "(m[oyc]d|vnp|vj).*": r"0[0-9]{2}",
    "oli|tm": r"0[12]|t[12]|rt",
    "s2": r"n[0-9]{4}|r[0-9]{3}|l2a|l1c|[0-9]|[0-9]{2}[a-z]{3}",
    "prism": r"stable|provisional|early|us|bil|asc",
    "cgls": r"globe|olci|probav|vgt|rt[0-9]",
    "daymet": r"na|hi|pr|ncss",
    "vhp": r"vh|sm",
}
# MODIS, military grid, AppEEARS, Earth Engine, and tiles by number, by row and column or by their corner.
_TILE = _word(
    r"h[0-9]{2}v[0-9]{2}|t[0-9]{2}[c-x][a-z]{2}|aid[0-9]{4}|[0-9]{10}-[0-9]{10}|(?:tile|part)[_-]?[0-9]+"
    r"|r[0-9]+_?c[0-9]+|[ns][0-9]{1,2}_?[ew][0-9]{1,3}|[ew][0-9]{1,3}_?[ns][0-9]{1,2}|[0-9]{2}[ns]_[0-9]{3}[ew]"
)
# It stays among the words too, as in b04_15n, unless there are several.
_UTM_ZONE = re.compile(r"(?<=aid[0-9]{4}_)[0-9]{2}[ns](?![a-z0-9])", re.I)
# Versions, the times at which a file was made, and the marks of a second download.
_VERSION = re.compile(
    r"(?<![a-z0-9])(?:(?:v|ver|version|rev)[_-]?[0-9]{1,3}(?:\.[0-9]{1,2})*(?:r[0-9]+)?|v[0-9]{4,}(?:\.[0-9])?"
    r"|c[0-9]{8,14})(?![a-z0-9])| \([0-9]+\)$| - copy$",
    re.I,
)
_CADENCE = r"(?:[0-9]{1,2}[ _-]?days?|daily|monthly|annual|yearly|hourly|monavg|monttl|annavg|annttl|cmg)"
_QUALIFIER = _word(rf"(?:[0-9]\.[0-9]|[0-9][._][0-9]+(?=[ _]?deg)|[0-9]+)[ _]?(?:k?m(?:[dm][0-9])?|s|deg)|{_CADENCE}")
# A number of metres that is a height or a depth and no pixel size, as in 2m_temperature.
_HEIGHT = re.compile(r"(?:2|10|100)_?m", re.I)

_WEATHER = (
    r"pr|ppt|prcp|prec(ip.*)?|rain.*|rfe|chirps|tp|t(as)?(min|max|mean|avg)?|t2m|temp.*|srad|vpd?|[pa]?et|soil|sm"
)
# A day's lowest or highest value, as in tmin, tasmax, rmax, and gridMET's tmmn and tmmx.
EXTREME = r"(?:t|tas|r|rhs?|vpd)?(?:min|max)(?:imum)?|tmm?[nx]"
# gridMET and MACA call both the minimum and the maximum so. Any other series is not its own maximum.
NAMES_OF_BOTH_EXTREMES = ("air_temperature", "relative_humidity")
_VEGETATION = r"nd[a-z]+|[a-z]*vi2?|lai|fa?par|lst|day|night|min|max|mean|b[0-9]+a?|red|nir|swir.?"


@dataclass(frozen=True)
class FileName:
    """A name taken apart. `words` are the variable's, and `qualifiers` give its pixel size and cadence.

    `last_day` ends the span that it gives, if it gives one. `may_be_pentad` marks a dekad that could be a pentad.
    """

    period: Period | None = None
    seconds: int = 0
    words: Words = ()
    product: str = ""
    qualifiers: Words = ()
    tile: Words = ()
    last_day: datetime.date | None = None
    may_be_pentad: bool = False


def read_file_names(names: Iterable[str], progress: Progress = UNWATCHED) -> dict[str, FileName]:
    """Each name, given without its ending. They are read together, as siblings tell what one alone cannot."""
    parts = {}
    for name in names:
        progress.update()
        product, rest = _product(_MODISTSP_DOY.sub(r"\1_dayofyear_", name))
        parts[name] = product, _plain(_VHP_WEEK.sub(_vhp_week, rest) if product == "vhp" else rest)
    dates = read_dates([plain for _, plain in parts.values()], progress)
    read = {}
    for name, (product, plain) in parts.items():
        progress.update()
        period, seconds, rest, last_day, may_be_pentad = dates[plain]
        tile = tuple(word.lower() for word in _TILE.findall(name) + _UTM_ZONE.findall(name))
        words, qualifiers = _words(rest, product, is_dated=period is not None)
        # Landsat's second date is that of its processing.
        last_day = None if product in ("oli", "tm") else last_day
        read[name] = FileName(period, seconds, words, product, qualifiers, tile, last_day, may_be_pentad)
    return read


def season_year(name: str) -> int | None:
    """The year of a crop map, whose name may also hold the days on which its season begins and ends."""
    return harvest_year(_plain(name))


def is_weather(word: str) -> bool:
    """Whether a word names a variable that no cloud hides."""
    return bool(re.fullmatch(_WEATHER, word))


def is_variable(word: str) -> bool:
    """Whether a word is a usual one in variables' names, and so names no tile or place."""
    return is_weather(word) or bool(re.fullmatch(_VEGETATION, word))


def _vhp_week(found: re.Match[str]) -> str:
    return span_of(datetime.date(int(found[1]), 1, 1) + datetime.timedelta(weeks=int(found[2]) - 1), 7)


def _plain(name: str) -> str:
    return _VERSION.sub("_", _TILE.sub("_", name))


def _product(name: str) -> tuple[str, str]:
    for product, pattern in _PRODUCTS.items():
        if found := pattern.search(name):
            # From the fifth on, HLS's band numbers mean other things for Landsat than for Sentinel-2.
            sensor = found[1] if product == "hls" and re.search(r"B(0[5-9]|1[0-2]|8A)", name, re.I) else ""
            return found.expand(product).lower(), f"{name[: found.start()]}_{sensor}_{name[found.end() :]}"
    return "", name


def _words(text: str, product: str, is_dated: bool) -> tuple[Words, Words]:
    """The variable's words, and the qualifiers."""
    qualifiers = []

    def set_aside(found: re.Match[str]) -> str:
        if (
            not product
            and _HEIGHT.fullmatch(found[0])
            and re.match(r"[ _](?:temp|dew|wind|[uv]_)", text[found.end() :])
        ):
            return found[0]
        qualifiers.append(slug(found[0]).replace("_", ""))
        return "_"

    words = slug(_QUALIFIER.sub(set_aside, text)).split("_")
    if product == "cgls":
        words = list(dict.fromkeys(re.sub(r"(?<=[a-z])300$", "", word) for word in words))
    noise = next((words for products, words in _NOISE.items() if re.fullmatch(products, product)), "")
    noise += rf"|{YEAR}(?:[01][0-9])?" if is_dated else ""
    return tuple(word for word in words if word and not re.fullmatch(noise, word)), tuple(qualifiers)


def without_edition(name: str) -> str:
    """`b04` of `b04_15n`, and `chirps` of `chirps_prelim`."""
    for pattern, replacement in _EDITIONS.items():
        name = pattern.sub(replacement, name)
    return "_".join(filter(None, name.split("_")))


def are_editions(one: str, other: str) -> bool:
    """Whether two names stand for one series."""
    names = one, other
    if any(map(_PRELIMINARY_WORD.search, names)):
        names = _FINAL_WORD.sub("", one), _FINAL_WORD.sub("", other)
    return without_edition(names[0]) == without_edition(names[1])
