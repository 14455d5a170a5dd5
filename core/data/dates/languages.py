"""Months' names in any language, which a table may use.

One word does not tell the language, as `ekim` is Turkish for October and for sowing. So texts are translated together.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ..keys import folded
from .months import MONTHS, month_of

MONTH_NAMES_FILE = Path(__file__).parents[3] / "resources" / "month_names.json"
# Not \w, which lacks the vowel signs of India's and Thailand's scripts.
WORD = re.compile(r"[^\s\d_\-–/\\.,;:()\[\]*'\"]+")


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


@cache
def _months_by_word() -> dict[str, dict[str, int]]:
    """Each word's month, by language."""
    found: dict[str, dict[str, int]] = defaultdict(dict)
    for language, months in json.loads(MONTH_NAMES_FILE.read_bytes())["languages"].items():
        for month, spellings in enumerate(months, 1):
            for word in spellings.split():
                found[word][language] = month
    return dict(found)
