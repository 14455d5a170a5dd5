"""Which field is likely the id, the name or the yield, told from the names alone."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

from .dates.fields import read_names
from .dates.months import month_of

# Each list runs from the surest spelling to the least. A finer unit comes before the one that holds it, as a layer of
# counties often names their states too.
_UNITS = (
    "county|cnty|parish|municipality|municipio|munic|mun|nom_?mun|commune|gemeinde|kreis|landkreis|district|dist|"
    "departamento|departement|depto|partido|canton"
)
_IDS = (
    r"(st_?co|state_?county)?_?fips(_?code|5)?|geo_?id(\d\d)?",
    r"(county|cnty|co)_?fips|geo_?idfq|aff_?geoid(\d\d)?",
    r"cd_?(geoc)?mun|geocodigo|cod_?ibge|cvegeo|ags|(code_?)?insee(_?(com|dep))?|nuts_?id|lau_?id|fnid|c(sd|d|ar)uid",
    rf"({_UNITS}|region)_?(id|code|cod|key)|(id|code|cod|cd)_?({_UNITS}|region)",
    *(rf"(gid|id|hasc)_?{level}|adm_?{level}_?(p?code|id)" for level in "4321"),
    r"shape_?id|p?code|codigo|id|uid|key",
)
_NAMES = (
    rf"({_UNITS})_?(name|nam|nm|nom|nome|nombre)|(name|nm|nom|nome|nombre)_?({_UNITS})",
    r"name(\d\d)?|nom|nome|nombre|naam|gen|nomgeo",
    r"name_?lsad(\d\d)?|(nuts|lau|shape|csd|cd|car)_?name|name_?(latn|en)",
    _UNITS,
    *(rf"name_?{level}|adm(in)?_?{level}(_?(name|en|fr|es|pt))?" for level in "4321"),
    r"region_?name|region|label",
)
_YIELDS = (
    r"yields?|yld|rendimiento|rendimento|rendement|rdt|rinde|ertrag|hektarertrag|produtividade|produktivitas|verim|resa"
)
_CROPS = (
    r"corn|maize|soy|soya|soybeans?|wheat|rice|barley|oats|rye|sorghum|millet|cotton|canola|rapeseed|sunflowers?|"
    r"potato(es)?|sugarcane|milho|soja|trigo|maiz|arroz|mais|ble|orge|colza|weizen|gerste|raps"
)
_AREAS = r"area|acres|acreage|hectares|superficie|surface|flache"
_HARVESTED = r"harvested|colhida|cosechada|recoltee"
# Words that make a field something other than the reported yield, CropGraph's own results among them.
_NOT_YIELDS = (
    r"forecast|official|guarantee|aph|trend|normal|pred|lo|hi|dev|risk|chg|driver|concern|years|rmse|mae|bias|"
    r"dn|valid|area|acres?|hectares?|planted|harvested|mask|unit|units|evi|ndvi|lai"
)
# Words that make a field neither a yield nor an area: its uncertainty, its change, the harvest in all, or money.
_NEITHER = (
    r"se|sem|sd|std|stdev|stddev|stderr|err|errors?|erro|deviation|variance|var|cv|rse|moe|ci|lower|upper|flag|change|"
    r"production|prod|produccion|producao|produktion|produksi|produzione|output|price|share|pct|percent|frac"
)
# What else is measured over a crop. Beside a word for yield they only qualify it, as in `yield_rain_fed`.
_CROP_MEASURES = (
    r"rain|rainfall|precip\w*|prcp|ppt|chuva|lluvia|pluie|mm|temp\w*|t(max|min|mean|avg)|gdd|[ekh]dd|heat|frost|vpd|"
    r"[ap]?eto?|moisture|sm|soil|water|irrigation|drought|spe?i|pdsi|radiation|srad|fa?par|gpp|ndwi|gcvi|sif|vhi|vci|"
    r"days?|doy|date|planting|sowing|progress|condition|fertili[sz]er|nitrogen|protein|cost|premium|indemnity|"
    r"superficie|surface|flache|acreage"
)


def guess_id_field(names: Iterable[str]) -> str | None:
    """The field that likely identifies a region. Never a row counter such as `fid`, which a new copy changes."""
    return _first_match(list(names), _IDS)


def is_row_counter(name: str) -> bool:
    """Whether it is what a format or a program calls its own count of the features."""
    return (
        re.fullmatch(r"(ogc|orig|target)?_?fid|object_?id|oid|row_?(id|num|number)", name.strip("_"), re.I) is not None
    )


def guess_name_field(names: Iterable[str]) -> str | None:
    """The field that likely holds what people call a region."""
    return _first_match(list(names), _NAMES)


def guess_year_field(names: Iterable[str]) -> str | None:
    """The field that likely holds each row's year, in a layer with a feature for each region and year."""
    return _first_match(list(names), (r"(harvest|crop)_?year", r"year|yr|ano|anio|annee|jahr|anno"))


def guess_yield_field(names: Iterable[str]) -> str | None:
    """The latest field of the likeliest yield series or, if no name holds a year, the likeliest field.

    A word for yield beats the name of a crop. Then the plainest name wins, and then the first.
    """
    names = list(names)
    dated = read_names(names)
    latest = {dated[name].series: name for name in sorted(dated, key=lambda name: dated[name].period)}
    series = {found.series: latest[found.series] for found in dated.values()}
    static = {name: name for name in names if name not in dated}
    for candidates, pattern in ((series, _YIELDS), (series, _CROPS), (static, _YIELDS), (static, _CROPS)):
        likely = [name for name in candidates if _has_word(name, pattern) and not _is_other_measure(name)]
        if likely:
            return candidates[min(likely, key=lambda name: len(_words(name)))]
    return None


def names_a_yield(series: str) -> bool:
    """Whether a series has a word for yield or only a crop's name, and is no forecast, area or the like."""
    is_crop = re.fullmatch(_CROPS, "".join(_words(series))) is not None
    return (is_crop or _has_word(series, _YIELDS)) and not _is_other_measure(series)


def guess_area_field(names: Iterable[str]) -> str | None:
    """A field of the likeliest series of crop areas. The harvested area beats any other."""
    dated = read_names(names)
    yearly = {found.series: name for name, found in dated.items() if not found.period.month}
    others = f"{_YIELDS}|{_NEITHER}|per|bu|tons?|tonnes|leaf"
    areas = [series for series in yearly if _has_word(series, _AREAS) and not _has_word(series, others)]
    return yearly[max(areas, key=lambda name: (_has_word(name, _HARVESTED), -len(name)))] if areas else None


def _is_other_measure(name: str) -> bool:
    without_unit = re.sub(r"(bu|per|t|kg|lbs?)_(acre|hectare)", "", "_".join(_words(name)))
    is_of_crop = not _has_word(name, _YIELDS) and _has_word(re.sub("(?i)rain.?fed", "", name), _CROP_MEASURES)
    return month_of(name) is not None or is_of_crop or _has_word(without_unit, f"{_NOT_YIELDS}|{_NEITHER}")


def _first_match(names: Sequence[str], patterns: Sequence[str]) -> str | None:
    plain = {name: re.sub(r"[\W_]+", "_", _unaccented(name).lower()).strip("_") for name in names}
    return next((name for pattern in patterns for name in names if re.fullmatch(pattern, plain[name])), None)


def _has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(name))


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*", _unaccented(name))]


def _unaccented(name: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
