"""The month in a name: `evi_jul` is the July of the index `evi`.

A field's name may spell it in six languages, and what it stands for never changes. `languages` has the others.
"""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from ..calendar import Window
from ..names import joined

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
MONTH_WORDS = "|".join(_MONTH_OF)
# Where a text is known to be a month, the rest of the short forms count too, and the Dutch.
_ALSO = {"gen": 1, "januari": 1, "febr": 2, "februari": 2, "mrt": 3, "maart": 3, "mag": 5, "mei": 5, "ago": 8, "aou": 8}
_ALSO |= {"augustus": 8, "set": 9, "setiembre": 9, "out": 10}
_WORD_IN_NAME = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*")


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


def _ascii(word: str) -> str:
    return unicodedata.normalize("NFKD", word.lower()).encode("ascii", "ignore").decode()
