"""Spelling the names of series, and comparing them."""

from __future__ import annotations

import re
import unicodedata

_WORDS = re.compile(r"[^\W_]+")
_SIGNS = {"+": "plus", "-": "minus", "−": "minus", "<": "under", ">": "over", "≤": "upto", "≥": "from", "%": "pct"}


def series_key(series: str) -> str:
    """What two spellings of one name have in common."""
    return "".join(_WORDS.findall(unicodedata.normalize("NFC", series.casefold())))


def joined(*parts: str) -> str:
    """The parts that are not empty, with one underscore between each two."""
    return "_".join(filter(None, (part.strip(" _-.") for part in parts)))


def slug(text: str) -> str:
    """Lower-case words joined by underscores."""
    return "_".join(_WORDS.findall(unicodedata.normalize("NFC", text.lower())))


def signed_slug(text: str) -> str:
    """A slug with its signs spelled out, so that `T>30` and `T<30` stay apart."""
    return slug(re.sub(r"[+<>≤≥%]|(?<![^\W_])[-−](?=\d)|[-−](?!\s*[^\W_])", lambda sign: f" {_SIGNS[sign[0]]} ", text))
