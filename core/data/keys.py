"""Region ids and names, and the many ways in which one of them gets written."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from numbers import Integral, Real

from ..errors import InputError

_CODE = re.compile(
    r"(?:[0-9]{5}[0-9A-Z]{0,2}US|aid)?([0-9]+|[1-9][0-9]{0,2}(?:[, ][0-9]{3})+)(?:[.,]0{1,2}|\.0+)?", re.I
)
_KINDS = re.compile(r" (?:county|parish|borough|census area|city and borough|municipality|municipio|district|co)$")
# Words for a kind of region, and articles, which one source prints and another does not.
_LOOSE_WORDS = re.compile(
    "county|parish|district|distt|dist|province|region|state|prefecture|municipality|department|kreis|landkreis|lk|"
    "lkr|stadt|kreisfreie|krfr|stadtkreis|landeshauptstadt|hansestadt|departamento|departement|partido|provincia|"
    "municipio|comuna|comune|regione|estado|gemeente|kommun|kommune|lan|oblast|sheng|shi|pv|ken|fu|xian|gun|"
    "regency|kabupaten|provinsi|propinsi|prov|kecamatan|tinh|huyen|changwat|il|ili|ilcesi|governorate|division|zone|woreda|"
    "distrito|canton|voivodeship|wojewodztwo|woj|powiat|okres|kraj|megye|varmegye|judet|judetul|zupanija|"
    "obl|krai|kray|raion|rayon|republic|область|обл|краи|раион|республика|респ|"
    "the|of|and|de|del|da|do|di|du|des|d|la|le|les|las|los|el|l|a|o|y|e|et|und"
)
# In China, Japan and Korea the kind of region ends its name.
_LOOSE_ENDING = re.compile("(?<=..)(?:(?:壮族|回族|维吾尔)?自治[区州]|地区|[省市县縣区県府都町村郡도시군])$")
# A city often has the name of the district around it, so these are dropped last.
_CITY = re.compile("^(?:kota(?:madya| administrasi| adm)?|city of|thanh pho|tp|miasto|город|г|м) ")
_SPELLINGS = {"saint": "st", "sainte": "ste", "mount": "mt", "fort": "ft", "&": "and", "kab": "kabupaten"}
# Letters that Unicode does not take apart into a plain one and an accent, and apostrophes that it counts as letters.
_PLAIN_LETTERS = str.maketrans(
    dict(zip("ıđðłøħŧəɓɗƙ", "iddlohtabdk", strict=True))
    | {"æ": "ae", "œ": "oe", "þ": "th"}
    | dict.fromkeys("’‘ʼʻʹʺʾʿ", "'")
)


def id_text(value: object) -> str | None:
    """An id as text: 19001.0 is "19001". None if it is NULL or blank."""
    if type(value) is str:
        return value if value.strip() else None
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, Integral)):
        number = float(value)
        return None if number != number else str(int(number)) if number.is_integer() else str(value)
    return None if value is None or not str(value).strip() else str(value)


def id_texts(ids: Iterable[object]) -> list[str]:
    """A script's ids, which may be numbers or a data frame's column, as text. A missing one is empty."""
    if isinstance(ids, str):
        raise InputError(f'The ids are the one text "{ids[:80]}". Give a list with an id for each region.')
    return [value if type(value) is str else id_text(value) or "" for value in ids]


def code_key(text: str) -> str:
    """A code in one spelling: the same for `01001`, `1001.0` and `0500000US01001`. Other text only loses its case."""
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    bare = unicodedata.normalize("NFKC", text).strip().removeprefix("'").removeprefix("=").strip("\"'").strip()
    if re.fullmatch(r"[1-9][0-9]{0,2}(\.[0-9]{3})+", bare) and not bare.endswith(".000"):
        return bare.replace(".", "")
    if found := _CODE.fullmatch(bare):
        return re.sub("[, ]", "", found[1]).lstrip("0") or "0"
    return bare.casefold()


def name_key(text: str) -> str:
    """A name in one spelling: the same for `ST CLAIR`, `St. Clair County` and `Saint Clair`."""
    return _KINDS.sub("", " ".join(_words(text))).replace(" ", "")


def loose_keys(text: str) -> list[str]:
    """Wider than `name_key`, for when that finds nothing.

    `Dithmarschen, Kreis`, `Coruña (A)` and `Muenchen` meet `Dithmarschen`, `A Coruña` and `München`. A name in two
    languages, such as `Alicante/Alacant`, has a key for each as well. So has `L'viv`, which has no article.
    """
    keys = []
    for name in dict.fromkeys([text, *text.split("/"), re.sub(r"\(.*\)$", "", text)]):
        plain = folded(_LOOSE_ENDING.sub("", name))
        for spelling in dict.fromkeys([plain, re.sub("['`]", "", plain)]):
            # IL and LA are states too.
            words = [word for word in _words(spelling) if not _LOOSE_WORDS.fullmatch(word)] or _words(spelling)
            keys += [re.sub("(?<=[aou])e|(?<=a)a", "", "".join(order)) for order in (sorted(words), words)]
    return [key for key in dict.fromkeys(keys) if key]


def city_key(text: str) -> str:
    """The `name_key` of `Surabaya` for `Kota Surabaya`. Empty for a name that does not begin with a word for a city."""
    name, is_city = _CITY.subn("", " ".join(_words(text)))
    return name_key(name) if is_city else ""


def folded(text: str) -> str:
    """In lower case and without accents, strokes or ligatures: `Đắk Lắk` is `dak lak`, and `Aydın` is `aydin`."""
    plain = text.casefold()
    return plain if plain.isascii() else "".join(map(_plain_letter, plain))


@cache
def _plain_letter(accented: str) -> str:
    apart = unicodedata.normalize("NFKD", accented.replace("´", "'"))
    return "".join(letter for letter in apart if not unicodedata.combining(letter)).translate(_PLAIN_LETTERS)


def _words(text: str) -> list[str]:
    return [_SPELLINGS.get(word, word) for word in re.findall(r"[^\W_]+|&", folded(text))]


def unique_positions(keys: Iterable[str | None]) -> dict[str, int]:
    """The position of each key that occurs once. One that occurs twice identifies nothing."""
    positions: dict[str, int] = {}
    for position, key in enumerate(keys):
        if key:
            positions[key] = -1 if key in positions else position
    return {key: position for key, position in positions.items() if position >= 0}


class KeyIndex:
    """Finds an id as it is written or, failing that, as another program may have written it."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._ids = ids
        self._tables: dict[Callable[[str], str], dict[str, int]] = {}

    def find(self, key: str) -> int | None:
        """The id's position, or None."""
        spellings: tuple[Callable[[str], str], ...] = (str, code_key)
        for spelling in spellings:
            if spelling not in self._tables:
                self._tables[spelling] = unique_positions(map(spelling, self._ids))
            if (position := self._tables[spelling].get(spelling(key))) is not None:
                return position
        return None
