"""What column names mean, in the languages of the agencies that publish yields."""

from __future__ import annotations

import re
from functools import lru_cache

from ...data.dates.cells import SEASON
from ...data.dates.headings import STATUS
from ...data.keys import folded
from ...data.measures import is_vegetation, weather_of

_CODED = (
    "id|ids|code|codes|cod|codigo|codice|cd|cve|clave|key|fips|fp|ansi|ibge|insee|istat|ine|indec|lgd|m49|fao|pcode|"
    "uid|iso|no|nr|num|number|kod|schluessel|schlussel|kennziffer|codigos|kode|kodu|код|コート|代码"
)
_NAMED = "name|names|nom|nome|nombre|nm|no|lib|libelle|label|desc|description|dsc|ds|alpha|abbr|abbrev|sigla|sg|en|nama"
_AFFIXES = rf"(?:{_CODED}|{_NAMED}|de|do|da|del|du|of|[0-9])*"
_STATES = (
    "state|stateut|st|uf|unidadedafederacao|estado|edo|entidad|entidadfederativa|ent|province|provincia|prov|provinz|"
    "bundesland|adm1|admin1|name1|stusps|stname|postal|provinsi|都道府県"
)
_PLACES = (
    "county|cnty|parish|municipality|municipio|municipalidad|mun|muni|mpio|district|dist|distrito|region|regione|regiao|"
    "reg|kreis|landkreis|commune|comuna|comune|departamento|departement|department|dep|dept|depto|dpto|partido|canton|"
    "gemeente|gemeinde|kommun|kommune|powiat|woreda|tehsil|oblast|prefecture|city|geo|geography|location|place|country|"
    "pais|pays|territory|territorio|localidade|zone|adm|admin|nuts|sa2|sa4|lga|gebiet|regios|refarea|entity|地区|省份|"
    "ward|township|village|subcounty|rm|kabupaten|kabupatenkota|kabkota|kecamatan|il|ilce|raion|rayon|область|"
    "регион|раион|市町村|市区町村"
)
_KNOWN_CODES = (
    r".*(fips|geoid|ibge|geocod|ubigeo).*|(id|code?)?nuts.*|(cd|cod?|cve)(mun|geo).*|"
    r"ags|ars|rs|insee.*|iso.?[23]?|fnid|dguid|gid\d|"
    r"in1|county(ns)?\d\d|countyns|[a-z]+fp(\d\d)?|lsad|geo"
)
_CROPS = (
    "crop|crops|croptype|typeofcrop|commodity|product|produto|producto|produit|cultivo|cultura|culture|coltivazione|"
    "fruchtart|fruchtarten|gewas|gewassen|item|saa"
)
_VARIABLES = (
    "variable|variavel|band|dataset|dataitem|datatype|indicator|indicador|indicateur|measure|parameter|element|"
    "attribute|series|statistic|merkmal|strucpro|harvestdisposition|tipodato"
)
_UNITS = (
    "unit|units|uom|unitofmeasure|unitmeasure|unidad|unidade|unidadedemedida|unidadmedida|unite|einheit|"
    "scalarfactor|satuan|birim"
)
_PRACTICES = "practice|irrigationpractice|type|class|category|season|ciclo|modalidad|scenario|depth|layer|level"
_NEVER_NEGATIVE = re.compile(
    r"yield|yld|rendim|rendem|\brend\b|produ|\bprod\b|ertrag|ertrage|\bresa\b|\barea|acre|superf|\bsup\b|\bsurf|flache|"
    r"harvested|planted|sown|cosech|sembr|colhid|precip|rain|\bprcp|chuva|lluvia|产量|面积"
)
_SIGNED = re.compile(r"change|anomal|diff|delta|trend|\bdev|growth|\bvar\b|variac|variat|index|score|resid|error|\bz\b")
_CROP_NAMES = re.compile(
    r"wheat|maize|\bcorn|barley|\brice|\bsoy|\bsoja|\boats?\b|\brye\b|sorg|canola|\brape|sunflower|cotton|potato|trigo|"
    r"\bmaiz|milho|cebada|cevada|arroz|girasol|feijao|\bble\b|\bmais\b|\borge|colza|weizen|gerste|roggen|raps|frumento"
)
_BOOKKEEPING = (
    r"(pixel|image|obs|sample|nodata)s?count|n?pix(els?)?|nobs|unnamed\d+|index|system.*|row|s[lr]?no|serial(no)?|no|"
    r"nr|[afg]?id|objectid|key|decimals|vector|coordinate|symbol|(obs|conf)?status|terminated|unitmult|version|"
    r"footnotes?|notes?|utcoffset.*|adm(in)?level|.*(viquality|pixelreliability|bitmask).*"
)
_INDICES = r"nd[a-z]{1,2}i|v[hc]i|tci|wr?si|asi|sif|gpp|gdd|aet|eta|radiation|humidity"
_KINDS_OF_MEASURE = r"anom\w*|dev|deficit|diff|z(score)?|sd|std|lta|normal|cum|(min|max)(imum)?|day|night|soil|pct"
UNIT = r"%|°|/|\b(per|por|ha|hectares?|acres?|t|tn|kg|ton\w*|bu|bushels?|bales?|dt|q|mm|in|deg\w*|c|k|mt|thousands?)\b"
# Each unit's usual sign, and its other spellings.
_UNIT_SPELLINGS = {
    "ac": "a|acres?",
    "bu": "bush?|bushels?",
    "bu ac": "bpa",
    "ha": "га|has|he[ck]tar\\w*",
    "t": "т|tn|mt|tons?|tonnes?|tonnen|toneladas?",
    "kg": "кг|kgs|kilos?|[kq]u?ilogram\\w*",
    "lb": "lbs|pounds?",
    "q": "qq|ql|qtl|[kq]uintal\\w*|quintaux",
    "dt": "dezitonnen?",
    "mm": "mill?imet\\w+",
    "in": "inch|inches",
    "c": "celsius|degc|centners?|ц",
    "%": "pct|percent",
    "": "per|por|par|pro|je|metric|deg|degrees?",
}
_COORDINATES = re.compile(
    r"\b(lat|lon|lng|latitude?|longitude?|latitud|easting|northing|[xy] ?coord\w*|coord\w* [xy]|intptl(at|on))\b|"
    r"\b(line y|sample x|centroid [xy]|point [xy])\b|^long$|^(centroid|cent) long$"
)
YEAR_WORDS = r"(?:year|yr|yyyy|ano|anio|anno|annee|jahr|jaar|rok|yil|tahun|год|рік|年份|年度|年次|年産|年)"
# Best first: the year of the harvest, the crop's year, a year of no stated kind, and the calendar's.
YEAR_RANKS = (
    rf"(?:harvest|harvesting|yield){YEAR_WORDS}|{YEAR_WORDS}(?:of|de|da)?(?:harvest|cosecha|colheita|recolte)|erntejahr",
    rf"(?:crop|market|marketing|commodity|agricultural|production|growing){YEAR_WORDS}|{YEAR_WORDS}(?:agricola|safra)|{SEASON}",
    rf"(?:ref|reference|data|survey|financial|fiscal)?{YEAR_WORDS}(?:code|codigo)?",
    rf"calendar{YEAR_WORDS}",
)
DATE_WORDS = (
    r"(start|image|acquisition|obs|composite|calendar|ref|map|valid)?(date|datum|data|fecha|time|timestamp|datetime|"
    r"yearmonth)(start|utc)?|systemtimestart|timeperiod|period[oe]?n?|zeit|tid|weekending|yyyymm(dd)?"
)
END_WORDS = (
    r"(valid|period|composite|week|date|time|systemtime)?end(ing|ed)?(date|time|day)?|last(day|date)|todate|"
    r"(date|time|interval|period|valid)?to|(fecha|data|date)(de)?(fin|fim|final)|enddatum"
)
MONTH_WORDS = r"month(name|num|number)?|mon|mo|mm|mes|mese|mois|monat|maand|bulan|ay|miesiac|thang|месяц|місяць|月份?"
DAY_WORDS = r"day|dy|dd|dia|tag|jour"
DAY_OF_YEAR_WORDS = r"doy|dayofyear|yday|julianday|jday"
HOUR_WORDS = r"hour|hr|hh|hora"
_NUMBERED = "(no|nr|num|number|ofyear|ofmonth)?"
WEEK_WORDS = (
    rf"(iso|calendar|kalender)?(week|wk|woche|kw|semana|semaine|settimana|minggu|hafta|неделя|週|周){_NUMBERED}|woy"
)
DEKAD_WORDS = rf"(dekade?|dek|decad[ae]|decadia|decendio|decena|dasarian|декада){_NUMBERED}"
PENTAD_WORDS = rf"pentad[ae]?{_NUMBERED}"
_QUARTER_WORDS = rf"(quarter|(se|tri)mest(er|re)){_NUMBERED}"
PART_OF_YEAR_WORDS = "|".join((MONTH_WORDS, DAY_WORDS, DAY_OF_YEAR_WORDS, WEEK_WORDS, DEKAD_WORDS, PENTAD_WORDS))
DATE_PART_WORDS = "|".join((PART_OF_YEAR_WORDS, HOUR_WORDS, _QUARTER_WORDS))
SOWING = re.compile(r"plant|sow|siembra|semis|aussaat|tanam")


@lru_cache(maxsize=4_096)
def plain_name(name: str) -> str:
    """A name without case, accents, spaces and signs."""
    return re.sub(r"[\W_]", "", folded(name))


def words(name: str) -> str:
    """Lower-case words without accents, with a space between each two, also where the name was in camel case."""
    return " ".join(re.findall(r"[^\W_]+", folded(re.sub("(?<=[a-zà-ÿ])(?=[A-ZÀ-Þ])", " ", name))))


def _is_about(subjects: str, name: str) -> bool:
    plain = plain_name(name)
    return len(plain) < 40 and re.fullmatch(f"{_AFFIXES}(?:{subjects}){_AFFIXES}", plain) is not None


def is_time(name: str) -> bool:
    """Whether a column by this name holds years, dates or parts of dates."""
    return re.fullmatch("|".join((*YEAR_RANKS, DATE_WORDS, DATE_PART_WORDS)), plain_name(name)) is not None


def is_state(name: str) -> bool:
    """Whether it names a state or province, or its code."""
    return _is_about(_STATES, name)


def is_place(name: str) -> bool:
    """Whether it names a region other than a state, or its code."""
    is_area_code = re.fullmatch(r"areacode\w*", plain_name(name)) is not None
    return not is_state(name) and (
        _is_about(_PLACES, name) or is_area_code or plain_name(name) in ("co", "cofips", "cofp", "cocode")
    )


def is_place_name(name: str) -> bool:
    """Whether a column of text by this name would hold the names of regions."""
    is_loosely = re.search(r"name|nome|nombre|county|parish|municip|district|region|kreis|commune", plain_name(name))
    return (
        is_place(name) or plain_name(name) == "area" or bool(is_loosely and not is_state(name) and not is_label(name))
    )


def is_place_code(name: str) -> bool:
    """Whether it names a code that only regions have, or says whose code it is."""
    return is_place(name) or re.fullmatch(_KNOWN_CODES, plain_name(name)) is not None


def has_code_word(name: str) -> bool:
    """Whether a word of it is `id`, `code` or the like."""
    coded = r"\b(id|codes?|cod|codigos?|codice|cd|cve|ansi|pcode|uid|kod[eu]?|код)\d*\b|(code|コート|代码)$"
    return re.search(coded, words(name)) is not None


def is_code(name: str) -> bool:
    """Whether numbers under this name would identify something rather than measure it."""
    return has_code_word(name) or is_place_code(name) or is_state(name) or is_label(name)


def is_subject(name: str) -> bool:
    """Whether it names a crop, a variable or a unit: rows that differ in it are never one series."""
    return _is_about(f"{_CROPS}|{_VARIABLES}", name) or is_unit(name)


def is_label(name: str) -> bool:
    """Whether it names anything that sets series apart, or its code."""
    is_coded_practice = _is_about(_PRACTICES, name) and not re.fullmatch("depth|level|layer|class", plain_name(name))
    return (is_subject(name) and not _is_about("units|measure|product", name)) or is_coded_practice


def is_unit(name: str) -> bool:
    """Whether the column holds units."""
    return _is_about(_UNITS, name) or (re.search(r"\bunits?$", words(name)) is not None and "per" not in words(name))


def is_bookkeeping(name: str) -> bool:
    """Whether it names a row number, a count, a flag or a coordinate."""
    has_word = re.search(r"\b(flags?|qc|qa|counts?|cnt|pixels|npix)\b", words(name))
    return bool(re.fullmatch(_BOOKKEEPING, plain_name(name)) or has_word or _COORDINATES.search(words(name)))


def is_size(name: str) -> bool:
    """Whether it names how much ground a row stands for: its area, or its count of pixels with data."""
    pixels = r"\b(count|n?pix(els?)?)\b"
    is_area = re.fullmatch(r"(shape)?area(km2?|sqkm|ha|m2)?|km2|sqkm|size|weight", plain_name(name))
    return bool(is_area or re.search(pixels, words(name))) and not re.search("nodata|cloud|image", plain_name(name))


def is_nameless(name: str) -> bool:
    """Whether a header, such as `value` or `C0/mean`, leaves open what was measured."""
    return bool(re.fullmatch(r"([bc][0-9])?(obs)?(values?|valor|data|mean|avg|average|median|sum)?", plain_name(name)))


def is_variable(name: str) -> bool:
    """Whether the column says what was measured."""
    return _is_about(f"{_VARIABLES}|index", name)


def measure_in(text: str) -> str:
    """The words that say what was measured: `ndvi anomaly` of `Kenya_NDVI_anomaly_2021.csv`. Empty if it has none."""
    # PR may be Paraná, and temp a temporary file.
    found = [word for word in re.findall(r"[a-z]+(?:2m?(?![0-9]))?", folded(text)) if word not in ("tmp", "temp")]
    measures = [w for w in found if len(w) > 2 and (is_vegetation(w) or weather_of(w) or re.fullmatch(_INDICES, w))]
    kept = [word for word in found if word in measures or re.fullmatch(_KINDS_OF_MEASURE, word)]
    return " ".join(dict.fromkeys(kept)) if measures else ""


def is_amount(name: str) -> bool:
    """Whether it names a yield, an area, a harvest or rain, which cannot be negative."""
    return bool(_NEVER_NEGATIVE.search(words(name))) and not _SIGNED.search(words(name))


def names_a_subject(text: str) -> bool:
    """Whether a heading names a crop or a variable."""
    return is_amount(text) or _CROP_NAMES.search(words(text)) is not None


def is_status(text: str) -> bool:
    """Whether a text only says how final a figure is."""
    return all(re.fullmatch(f"{STATUS}|data|figures?|results?", word) for word in words(text).split())


def has_unit(text: str) -> bool:
    """Whether a text holds a unit of measure."""
    return re.search(UNIT, text, re.I) is not None


def unit_key(text: str) -> str:
    """A unit in one spelling: the same for `bu/ac` and `bushels per acre`, and for `t/ha` and `t ha-1`."""
    plain = re.sub(r"([a-z]+)\^?[-−]1\b", r"\1", folded(re.sub(r"\bMg\b", "t", text)))
    signs = (
        next((sign for sign, others in _UNIT_SPELLINGS.items() if re.fullmatch(others, word)), word)
        for word in re.findall(r"[^\W_]+|[%$€£]", plain)
    )
    return " ".join(filter(None, signs))


def unit_in(text: str) -> str:
    """The unit at the end of a heading, such as `kg/ha` of `Yield (kg/ha)`, or the heading if it is only a unit."""
    if found := re.search(r"[(\[]([^()\[\]]+)[)\]]$", text):
        return found[1] if has_unit(found[1]) else ""
    return text if len(text.split()) <= 2 and not is_amount(text) and has_unit(text) else ""
