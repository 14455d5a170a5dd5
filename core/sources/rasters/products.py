"""The raster products that are known by their files' names, and the variants of a series that they publish."""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

_PRELIMINARY = r"prelim(?:inary)?|provisional|nrt"
# A variable's kind: a day's lowest or highest value, as in tmin, tasmax and tmmx, or gridMET's grass and alfalfa.
KIND = r"(?:t|tas|r|rhs?|vpd)?(?:min|max)(?:imum)?|tmm?[nx]|pet|etr"
# gridMET and MACA call both kinds so. Any other series is not its own maximum.
SHARED_NAMES = ("air_temperature", "relative_humidity", "potential_evapotranspiration")


def whole_word(pattern: str) -> re.Pattern[str]:
    """Matches only between separators, in any case."""
    return re.compile(rf"(?<![a-z0-9])(?:{pattern})(?![a-z0-9])", re.I)


class Product(NamedTuple):
    """What is known of a product and its files do not say. In `PRODUCTS`, `name` is a pattern for several names.

    `pattern` finds it in a file's name, where a group `code` is then the product's name. `ignored` are its words for
    collection, tier, orbit, status or extent. `cadence` is in the words that files' names have for it. `ancillary`
    finds its layers that describe the measurement. Stored values above `highest` are codes. `flags_from` is the number
    of the same satellite's product that holds its quality layer.
    """

    name: str
    pattern: re.Pattern[str] | None = None
    ignored: str = ""
    cadence: str = ""
    ancillary: str = ""
    highest: int = 0
    flags_from: str = ""
    restarts_each_year: bool = False
    has_processing_date: bool = False


_MODIS = r"(?:m[oyc]d|vnp|vj[12])"
_LANDSAT_SCENE = r"(?:_l[12][a-z]{2}|_cu|_ak|_hi)?(?:_[0-9]{6}(?=_))?"
# A product has the facts of every row that its name fits. Satellites whose bands agree share a name.
PRODUCTS = (
    # MODIS's and VIIRS's go by their own codes.
    Product(
        rf"{_MODIS}.*",
        whole_word(rf"(?P<code>{_MODIS}[0-9]{{2}}[a-z][a-z0-9]{{0,4}})(?:[._]0[0-9]{{2}})?"),
        ignored=r"0[0-9]{2}",
        ancillary=r"^(range|[sv]_zen|r_az|state)(_|$)|_angl$|stddev",
        restarts_each_year=True,
    ),
    Product(rf"{_MODIS}(09(g[aq]|cmg)|[12]1[abc]1.*|10[ac]1.*|43[acd].*)", cadence="daily"),
    Product(rf"{_MODIS}15a3h?", cadence="4days"),
    Product(rf"{_MODIS}(09[aqh]1|[12]1[abc]2|10[ac]2|1[567]a2.*)", cadence="8days"),
    Product(rf"{_MODIS}13(q1|a[12]|c1)", cadence="16days"),
    Product(rf"{_MODIS}(13(a3|c2)|[12]1[bc]3|10cm)", cadence="monthly"),
    Product(rf"{_MODIS}(12[qc][12]|1[67]a3.*)", cadence="annual"),
    # The 250 m reflectances are screened by the state in their coarser twin.
    Product(rf"{_MODIS}09gq", flags_from="09ga"),
    Product(rf"{_MODIS}09q1", flags_from="09a1"),
    # The codes are for water, towns and barren land: in LAI and FPAR, and in ET and GPP.
    Product(rf"{_MODIS}15.*", highest=100),
    Product(r"m[oy]d1[67].*", highest=32_700),
    Product("hls", whole_word(r"hls(?:[._-]?vi)?[._]?([ls]30)(?:_vi)?(?:\.0[0-9]{2})?"), cadence="daily"),
    Product("oli", whole_word(rf"l[co]0[89]{_LANDSAT_SCENE}")),
    Product("tm", whole_word(rf"l[te]0[457]{_LANDSAT_SCENE}")),
    Product("oli|tm", ignored=r"0[12]|t[12]|rt", cadence="daily", has_processing_date=True),
    Product(
        "s2",
        re.compile(r"(?<![a-z0-9])s2[a-d](?:_msil[12][ac])?(?=_)|^(?=T[0-9]{2}[A-Z]{3}_[0-9]{8}T)", re.I),
        ignored=r"n[0-9]{4}|r[0-9]{3}|l2a|l1c|[0-9]|[0-9]{2}[a-z]{3}",
        cadence="daily",
        # Elsewhere, TCI and PVI are indices of drought and of vegetation.
        ancillary=r"^((tci|pvi)(_b[1-3])?|aot|wvp)$",
    ),
    Product("prism", whole_word("prism"), r"stable|provisional|early|us|bil|asc"),
    Product(
        "cgls", whole_word("c_gls"), r"globe|olci|probav|vgt|rt[0-9]", ancillary=r"(^|_)(rmse|length_(before|after))$"
    ),
    Product("daymet", whole_word("daymet"), r"na|hi|pr|ncss"),
    Product("terraclimate", whole_word("terraclimate")),
    Product("vhp", whole_word(r"(?:vhp?|vgvi[a-z0-9_]*)[._]g[0-9]+m?[._]c07[._][a-z0-9]+"), r"vh|sm"),
    # sen2r's names tell no product.
    Product("", ancillary=r"^s2[a-d](2|1c)_.*_(aot|wvp|cld|snw|tci|rgb[0-9a-z]+)_[0-9]+(_b[1-3])?$"),
)
# The daily files of CHIRPS and of PRISM, AppEEARS's Landsat, and sen2r's Sentinel-2.
DAILY_FILE = re.compile(
    r"chirps?-v[0-9]\.[0-9]\.([a-z]+\.)?[0-9]{4}\.[0-9]{2}\.[0-9]{2}\.|PRISM_.*mD[0-9]_|L0[4-9]\.002_|S2[A-D][12][AC]_"
)
PRELIMINARY_FILE = re.compile(rf"(?<![a-z])(?:{_PRELIMINARY})(?![a-z])|^PRISM_[a-z]+_early|^3B-[A-Z]+-[EL]\.", re.I)

_PRELIMINARY_WORD = re.compile(rf"(?<![^_])(?:{_PRELIMINARY})(?![^_])")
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


@cache
def product_named(name: str) -> Product:
    """All that the table has on a product. The empty name is that of files of no known product."""
    rows = (row._asdict() for row in PRODUCTS if re.fullmatch(row.name, name))
    facts = {fact: value for row in rows for fact, value in row.items() if value}
    return Product(**facts | {"name": name})


def split_product(file_name: str) -> tuple[Product, str]:
    """The product in a file's name, and the rest of that name."""
    for row in PRODUCTS:
        if row.pattern and (found := row.pattern.search(file_name)):
            # From the fifth on, HLS's band numbers mean other things for Landsat than for Sentinel-2.
            sensor = found[1] if row.name == "hls" and re.search(r"B(0[5-9]|1[0-2]|8A)", file_name, re.I) else ""
            rest = f"{file_name[: found.start()]}_{sensor}_{file_name[found.end() :]}"
            return product_named(found.groupdict().get("code", row.name).lower()), rest
    return product_named(""), file_name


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
