"""Region ids and names, and the many ways in which one of them gets written."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_CODE = re.compile(
    r"(?:[0-9]{5}[0-9A-Z]{0,2}US|aid)?([0-9]+|[1-9][0-9]{0,2}(?:[, ][0-9]{3})+)(?:[.,]0{1,2}|\.0+)?", re.I
)
_KINDS = re.compile(r" (?:county|parish|borough|census area|city and borough|municipality|municipio|district|co)$")
_SPELLINGS = {"saint": "st", "sainte": "ste", "mount": "mt", "fort": "ft", "&": "and"}


def id_text(value: object) -> str | None:
    """An id as text: 19001.0 is "19001". None if it is NULL or blank."""
    if isinstance(value, float):
        return None if value != value else str(int(value)) if value.is_integer() else repr(value)
    return None if value is None or not str(value).strip() else str(value)


def code_key(text: str) -> str:
    """The same for `01001`, `1001`, `1001.0` and `0500000US01001`. Other text only loses its case and padding."""
    bare = unicodedata.normalize("NFKC", text).strip().removeprefix("'").removeprefix("=").strip("\"'").strip()
    if re.fullmatch(r"[1-9][0-9]{0,2}(\.[0-9]{3})+", bare) and not bare.endswith(".000"):
        return bare.replace(".", "")
    if found := _CODE.fullmatch(bare):
        return re.sub("[, ]", "", found[1]).lstrip("0") or "0"
    return bare.casefold()


def name_key(text: str) -> str:
    """The same for `ST CLAIR`, `St. Clair County` and `Saint Clair`, and for `O BRIEN` and `O'Brien`."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    words = " ".join(_SPELLINGS.get(word, word) for word in re.findall(r"[^\W_]+|&", plain))
    return _KINDS.sub("", words).replace(" ", "")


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
        spellings: tuple[Callable[[str], str], ...] = (str, code_key)
        for spelling in spellings:
            if spelling not in self._tables:
                self._tables[spelling] = unique_positions(map(spelling, self._ids))
            if (position := self._tables[spelling].get(spelling(key))) is not None:
                return position
        return None
