"""The raster products that are known by their files' names, and the variants of a series that they publish."""

from __future__ import annotations

import re
from typing import NamedTuple

PRELIMINARY = r"prelim(?:inary)?|provisional|nrt"
# A day's lowest or highest value, as in tmin, tasmax, rmax, and gridMET's tmmn and tmmx.
EXTREME = r"(?:t|tas|r|rhs?|vpd)?(?:min|max)(?:imum)?|tmm?[nx]"
# gridMET and MACA call both the minimum and the maximum so. Any other series is not its own maximum.
NAMES_OF_BOTH_EXTREMES = ("air_temperature", "relative_humidity")


def whole_word(pattern: str) -> re.Pattern[str]:
    """Matches only between separators, in any case."""
    return re.compile(rf"(?<![a-z0-9])(?:{pattern})(?![a-z0-9])", re.I)


class Product(NamedTuple):
    """`pattern` finds it in a file's name. `ignored` are its words for collection, tier, orbit, status or extent."""

    name: str
    pattern: re.Pattern[str]
    ignored: str = ""


_LANDSAT_SCENE = r"(?:_l[12][a-z]{2}|_cu|_ak|_hi)?(?:_[0-9]{6}(?=_))?"
# Satellites whose bands agree share a name. MODIS's and VIIRS's products go by their own codes.
PRODUCTS = (
    Product(r"\1", whole_word(r"((?:m[oyc]d|vnp|vj[12])[0-9]{2}[a-z][a-z0-9]{0,4})(?:[._]0[0-9]{2})?"), r"0[0-9]{2}"),
    Product("hls", whole_word(r"hls(?:[._-]?vi)?[._]?([ls]30)(?:_vi)?(?:\.0[0-9]{2})?")),
    Product("oli", whole_word(rf"l[co]0[89]{_LANDSAT_SCENE}"), r"0[12]|t[12]|rt"),
    Product("tm", whole_word(rf"l[te]0[457]{_LANDSAT_SCENE}"), r"0[12]|t[12]|rt"),
    Product(
        "s2",
        re.compile(r"(?<![a-z0-9])s2[a-d](?:_msil[12][ac])?(?=_)|^(?=T[0-9]{2}[A-Z]{3}_[0-9]{8}T)", re.I),
        r"n[0-9]{4}|r[0-9]{3}|l2a|l1c|[0-9]|[0-9]{2}[a-z]{3}",
    ),
    Product("prism", whole_word("prism"), r"stable|provisional|early|us|bil|asc"),
    Product("cgls", whole_word("c_gls"), r"globe|olci|probav|vgt|rt[0-9]"),
    Product("daymet", whole_word("daymet"), r"na|hi|pr|ncss"),
    Product("terraclimate", whole_word("terraclimate")),
    Product("vhp", whole_word(r"(?:vhp?|vgvi[a-z0-9_]*)[._]g[0-9]+m?[._]c07[._][a-z0-9]+"), r"vh|sm"),
)

_PRELIMINARY_WORD = re.compile(rf"(?<![^_])(?:{PRELIMINARY})(?![^_])")
# Words that tell only the files of one series apart: status, zone, satellite and orbit. Each has its replacement.
_VARIANT_WORDS = {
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


def base_name(name: str) -> str:
    """A series' name without its status, satellite, orbit or zone: `b04` of `b04_15n`, `chirps` of `chirps_prelim`."""
    for pattern, replacement in _VARIANT_WORDS.items():
        name = pattern.sub(replacement, name)
    return "_".join(filter(None, name.split("_")))


def are_same_series(one: str, other: str) -> bool:
    """Whether two names differ at most in status, satellite, orbit or zone."""
    names = one, other
    if any(map(_PRELIMINARY_WORD.search, names)):
        names = _FINAL_WORD.sub("", one), _FINAL_WORD.sub("", other)
    return base_name(names[0]) == base_name(names[1])
