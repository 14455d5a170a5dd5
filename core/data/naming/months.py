"""The month in a name: `evi_jul` is the July of the index `evi`.

A field's name may spell it in six languages, and what it stands for never changes. A table may use any language, and
`in_english` translates it. One word is not enough for that, as `ekim` is Turkish for sowing too.
"""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache

from ..calendar import Window
from ..keys import folded
from .month_names import MONTH_NAMES_BY_LANGUAGE

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

# English, German, French, Spanish, Portuguese and Italian. "ago", "set" and "out" are English words too, so not here.
_SPELLINGS = (
    "jan january januar janv janvier ene enero janeiro gennaio",
    "feb february februar fev fevr fevrier febrero fevereiro febbraio",
    "mar march marz maerz mrz mars marzo marco",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio maggio",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august aout agosto",
    "sep sept september septembre septiembre setembro settembre",
    "oct october okt oktober octobre octubre outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dezembro dicembre",
)
_MONTH_OF = {word: month for month, words in enumerate(_SPELLINGS, 1) for word in words.split()}
# Where a text is known to be a month, the rest of the short forms count too, and the Dutch.
_ALSO = {"gen": 1, "januari": 1, "febr": 2, "februari": 2, "mrt": 3, "maart": 3, "mag": 5, "mei": 5, "ago": 8, "aou": 8}
_ALSO |= {"augustus": 8, "set": 9, "setiembre": 9, "out": 10}
_WORD_IN_NAME = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*")
# Not \w, which lacks the vowel signs of India's and Thailand's scripts.
WORD = re.compile(r"[^\s\d_\-–/\\.,;:()\[\]*'\"]+")
_HALF_A_YEAR = 6


@lru_cache(maxsize=4096)
def window_of(series: str) -> Window:
    """The index and the month that a series' name holds."""
    return Window(*split_month(series))


def month_of(series: str) -> int | None:
    """The month that a series' name holds. Of a span such as `rain_jun_aug`, the last, as it is known only then."""
    return split_month(series)[1]


def month_named(word: str) -> int | None:
    """The month that a cell or a heading names by itself."""
    plain = _ascii(word).strip(". ")
    return _MONTH_OF.get(plain) or _ALSO.get(plain)


def index_of(series: str) -> str:
    """What the months of one index have in common: the name without its month."""
    return split_month(series)[0]


def split_month(series: str) -> tuple[str, int | None]:
    """`evi` and 7 of `evi_jul`."""
    for word in reversed(list(_WORD_IN_NAME.finditer(series))):
        if month := _MONTH_OF.get(_ascii(word[0])):
            return joined(series[: word.start()], series[word.end() :]), month
    return series, None


def with_month(index: str, month: int | None) -> str:
    """The series of an index in one month."""
    return joined(index, MONTHS[month - 1] if month else "")


def joined(*parts: str) -> str:
    """The parts that are not empty, with one underscore between each two."""
    return "_".join(filter(None, (part.strip(" _-.") for part in parts)))


def _ascii(word: str) -> str:
    return unicodedata.normalize("NFKD", word.lower()).encode("ascii", "ignore").decode()


def months_meant(word: str) -> set[int]:
    """The months that a word names in some language: `listopad` is October in Croatian, and November in Polish."""
    return set(_months_by_word().get(folded(word), {}).values())


def in_english(texts: Iterable[str], fewest: int = 3) -> dict[str, str]:
    """`hujan_aug_2019` for `hujan_agustus_2019`, for each text with a month that a field's name could not hold.

    The texts come in the table's order. They must name `fewest` months, or two if all are written out.
    """
    words = {text: WORD.findall(text) for text in texts}
    months = _months_among({word for held in words.values() for word in held})
    if not months or len(set(months.values())) < (min(fewest, 2) if min(map(len, months)) > 3 else fewest):
        return {}
    if len(months) >= _HALF_A_YEAR:
        months |= _months_between(list(words.values()), months)
    english = {word: MONTHS[month - 1] for word, month in months.items() if month_of(word) != month}
    return {
        text: WORD.sub(lambda word: english.get(word[0], word[0]), text)
        for text, held in words.items()
        if not english.keys().isdisjoint(held)
    }


def _months_among(words: set[str]) -> dict[str, int]:
    """By the language that knows most of the words. Of several, those that agree complete one another."""
    languages: dict[str, dict[str, int]] = defaultdict(dict)
    for word in words:
        for language, month in _months_by_word().get(folded(word), {}).items():
            languages[language][word] = month
    most = max(map(len, languages.values()), default=0)
    readings = {pair for known in languages.values() if len(known) == most for pair in known.items()}
    months = dict(readings)
    return months if len(readings) == most or (most > 2 and len(months) == len(readings)) else {}


def _months_between(texts: list[list[str]], months: dict[str, int]) -> dict[str, int]:
    """A spelling that no list has, such as `Ags` between `Jul` and `Sep`."""
    found = {}
    for before, own, after in zip(texts, texts[1:], texts[2:], strict=False):
        changes = [words for words in zip(before, own, after, strict=False) if len(set(words)) > 1]
        if len(changes) == 1:
            earlier, word, later = changes[0]
            if word not in months and earlier in months and months.get(later) == months[earlier] + 2:
                found[word] = months[earlier] + 1
    return found


@cache
def _months_by_word() -> dict[str, dict[str, int]]:
    """Each word's month, by language."""
    found: dict[str, dict[str, int]] = defaultdict(dict)
    for language, names in re.findall(r"(\w+):([^;]+);", MONTH_NAMES_BY_LANGUAGE):
        for month, spellings in enumerate(names.split(","), 1):
            for word in spellings.split():
                found[word][language] = month
    return dict(found)
