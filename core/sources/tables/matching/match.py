"""One way of joining rows to regions, and whether it is to be accepted. Small numbers match by coincidence."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property
from itertools import repeat

import numpy as np

from ....arrays import Bools, Ints
from ....data.guessing import is_row_counter
from ....data.keys import code_key, name_key
from ....errors import first_few
from ..cells import CellColumn, count_groups
from ..table import TidyTable
from ..vocabulary import has_code_word, is_bookkeeping, is_code, is_place_code, is_state, is_time, plain_name, words
from .places import Gazetteer, Zones


@dataclass(frozen=True, eq=False)
class Match:
    """Each row's position in the layer or -1, its key as the table has it, and the columns and field that were joined.

    `is_merged` marks rows of a county that has since been merged into the one they found. `remarks` and `warnings` are
    logged. With `zones`, each row is about the whole zone of the region that it found.
    """

    rows: Ints
    keys: CellColumn
    columns: list[str]
    field: str
    is_merged: Bools | None = None
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    zones: Zones | None = None

    @cached_property
    def found(self) -> int:
        """How many regions have a row."""
        return int(np.count_nonzero(np.bincount(self.rows[self.rows >= 0])))

    @cached_property
    def share(self) -> float:
        """Of the table's distinct keys, the share that found a region."""
        written = self.keys.filled
        return len(self.keys.where(written & (self.rows >= 0)).cells) / max(len(self.keys.where(written).cells), 1)

    def conflicts(self, other: Match) -> Bools:
        """The rows that the two send to different regions."""
        return (self.rows >= 0) & (other.rows >= 0) & (self.rows != other.rows)

    def contradicts(self, other: Match) -> bool:
        """Whether they differ on most of the rows that both can place, as when row numbers match by accident."""
        return bool(2 * self.conflicts(other).sum() > ((self.rows >= 0) & (other.rows >= 0)).sum())


# A table may lack a few of the layer's regions, or have a few more.
_NEARLY_ALL = 0.9
_OFFICIAL_CODES = re.compile(r"fips|ansi|geoid|countyfp")
# What else people call the features of a layer.
_FEATURES = re.compile(
    r"\b(plot|field|farm|site|parcel|paddock|polygon|feature|cell|station|point|basin|block|tract|unit|lot|talhao|"
    r"schlag|grid|catchment|watershed)(s|a|e|le)?(id|no|nr)?\b"
)
# What else is numbered from 1.
_COUNTS = re.compile(
    r"\b(rep|replicat\w+|repeat|grade|rank|rating|score|class|count|n|trial|run|member|treatment|trt|variety|"
    r"step|lag|stage|age|cut|order|sample|level|depth|layer|index|unnamed)s?\b|^(number|num|no) of\b"
)
_NAMES_COMPARED = 30


def may_be_coincidence(match: Match, layer: Gazetteer) -> bool:
    """Whether the keys that matched are numbers of the size that months, decimals and row numbers have too."""
    keys = list(map(code_key, match.keys.where(match.rows >= 0).sample))
    small = [key for key in keys if key.isdecimal() and (len(key) <= 3 or layer.has_small_ids)]
    return 2 * len(small) > len(keys)


def meets_row_numbers(match: Match, layer: Gazetteer, is_asked: bool = False) -> bool:
    """Whether the layer's side only numbers its features, and the table's side holds something else.

    A user may name a column of row numbers as the key, but official codes are never that.
    """
    column = match.columns[-1]
    ours = layer.fields[match.field]
    if plain_name(column) in (plain_name(match.field), "aid") or is_row_counter(column):
        return False
    is_official = _OFFICIAL_CODES.search(plain_name(column)) is not None
    if is_row_counter(match.field):
        # A GeoPackage may have been given real codes for its fid.
        holds_codes = not may_be_coincidence(match, layer) and match.found >= _NEARLY_ALL * len(ours)
        return not holds_codes and (is_official or not is_asked)
    if not is_official or is_place_code(match.field) or is_state(match.field):
        return False
    return len(ours) > 2 and any(
        set(map(code_key, ours)) == set(map(str, range(first, first + len(ours)))) for first in (0, 1)
    )


def accepted(match: Match, table: TidyTable, layer: Gazetteer, names: Match | None, date_codes: Ints) -> Match | None:
    """The match by code, perhaps with a warning, or None.

    `names` is the match by name, if the table has any. `date_codes` numbers the rows' dates.
    """
    column = match.columns[-1]
    has_same_name = plain_name(column) == plain_name(match.field)
    if not match.found or (names and match.contradicts(names)):
        return None
    is_confirmed = names is not None and ((match.rows >= 0) & (match.rows == names.rows)).any()
    if meets_row_numbers(match, layer) and not is_confirmed:
        return None
    if not may_be_coincidence(match, layer):
        is_most = 2 * match.found > min(len(match.keys.cells), len(layer.ids))
        return match if is_most or has_same_name or is_code(column) else None
    # What is left are small numbers, which need more evidence.
    if is_confirmed:
        return match
    if match.field != layer.id_field or _is_shifted(match, layer) or _counts_rows(match, date_codes):
        return None
    is_unlike = names is not None and not names.found and layer.has_names and _names_others(match, names, layer)
    if has_same_name and not is_unlike:
        return match
    if plain_name(column) == "aid":
        is_in_order = list(map(code_key, layer.ids)) == [str(number + 1) for number in range(len(layer.ids))]
        return match if is_in_order and match.share == 1 else None
    # Names may be translated past recognition, but only a list of the layer's own ids outweighs them.
    is_same_list = min(match.share, match.found / len(layer.ids)) >= _NEARLY_ALL
    is_outweighed = is_unlike and not (is_same_list and plain_name(match.field) in words(column).split())
    if not has_same_name and (is_outweighed or not _is_likely_key(match, table, layer, date_codes)):
        return None
    though = ", though the names beside them are not the layer's" if is_unlike else ""
    warning = (
        f'"{column}" is taken for the key because its numbers are those of the field "{match.field}"{though}. '
        "Check that they mean the same regions."
    )
    return replace(match, warnings=(*match.warnings, warning))


def _is_likely_key(match: Match, table: TidyTable, layer: Gazetteer, date_codes: Ints) -> bool:
    """Whether small numbers are the key. Under a place's header most must match; else they must act as a key."""
    column = match.columns[-1]
    cover = match.found / len(layer.ids)
    overlaps = match.share > 0.5 or cover >= _NEARLY_ALL
    if is_place_code(column) or is_state(column):
        return overlaps or (cover > 0.5 and (is_place_code(match.field) or is_state(match.field)))
    if not overlaps or _COUNTS.search(words(column)):
        return False
    if (
        re.fullmatch("id|code|key", plain_name(column))
        or _FEATURES.search(words(column))
        or _has_similar_name(column, match)
    ):
        return True
    if not tells_rows_apart(match, table, date_codes) or _is_calendar(match, layer, date_codes):
        return False
    if len(np.unique(date_codes)) > 1:
        is_placed = len(match.keys.cells) < len(table)
    elif is_bookkeeping(column) or plain_name(column) in ("number", "num", "area"):
        is_placed = False  # With one row a region, these are its serial number or its size.
    else:
        is_placed = has_code_word(column) or column == next(name for name in table.columns if not is_time(name))
    # A few classes are numbered from 1 too.
    counts_up = _numbers(match.keys.texts) == set(range(1, match.found + 1))
    return is_placed and (cover > 0.5 or has_code_word(column) or not counts_up)


def _has_similar_name(column: str, match: Match) -> bool:
    """Whether the column and the field have one name but for a word for a code, as `RM` and `RMNO` do."""
    theirs, ours = (re.sub("(id|code|no|nr|num|number)$", "", plain_name(name)) for name in (column, match.field))
    return len(theirs) > 1 and (theirs == ours or theirs in words(match.field).split())


def _is_calendar(match: Match, layer: Gazetteer, date_codes: Ints) -> bool:
    """Whether the numbers may be the months, dekads, weeks or days of the rows' years, and are not just the ids."""
    numbers = _numbers(match.keys.texts)
    if not date_codes.any() or numbers == _numbers(layer.ids):
        return False
    first, last = min(numbers), max(numbers)
    is_run = len(numbers) == last - first + 1
    return is_run and (last in (12, 36, 52, 53, 365, 366) if first == 1 else last <= 12)


def _names_others(codes: Match, names: Match, layer: Gazetteer) -> bool:
    """Whether the names beside the codes show them to be other regions'. A translation shows nothing."""
    if count_groups(codes.keys.codes) > count_groups(names.keys.codes):
        return False
    positions, rows = np.unique(codes.rows, return_index=True)
    pairs = [(at, row) for at, row in zip(positions.tolist(), rows.tolist(), strict=True) if at >= 0][:_NAMES_COMPARED]
    theirs = [name_key(layer.place(names.keys.text(row)).name) for _, row in pairs]
    fields = [[name_key(layer.fields[field][at]) for at, _ in pairs] for field in layer.name_fields]
    ours = [held for held in fields if 2 * len(set(held)) > len(held) and _script(held) == _script(theirs)]
    return bool(ours) and not any(2 * sum(map(_is_nearest, theirs, held, repeat(held))) > len(held) for held in ours)


def _is_nearest(name: str, own: str, others: list[str]) -> bool:
    """Whether `own` is the most like `name` among the `others`, as `Bavaria` is like `Bayern`."""
    likeness = {other: SequenceMatcher(None, name, other).ratio() for other in others}
    return likeness[own] >= max(0.4, *likeness.values())


def _script(names: list[str]) -> str:
    """The script of most of the letters, such as LATIN or CYRILLIC."""
    scripts = Counter(unicodedata.name(letter, "?").split()[0] for letter in "".join(names) if letter.isalpha())
    return max(scripts, key=scripts.__getitem__, default="")


def _numbers(texts: Iterable[str]) -> set[int]:
    return {int(key[:20]) for key in map(code_key, texts) if key.isdecimal()}


def _is_shifted(match: Match, layer: Gazetteer) -> bool:
    """Whether one side counts from 0 and the other from 1."""
    theirs, ours = _numbers(match.keys.texts), _numbers(layer.ids)
    if not theirs or not ours or {min(theirs), min(ours)} != {0, 1}:
        return False
    return max(theirs) - min(theirs) == max(ours) - min(ours) and len(theirs) == len(ours)


def _counts_rows(match: Match, date_codes: Ints) -> bool:
    """Whether the key only numbers the rows: it never repeats, though a long table has each region several times."""
    is_once_each = len(match.keys.cells) == len(match.rows)
    return is_once_each and len(np.unique(date_codes)) > 1 and bool((match.rows < 0).any())


def tells_rows_apart(match: Match, table: TidyTable, date_codes: Ints) -> bool:
    """Whether no key comes twice with the same date and the same words."""
    labels = [table[column].codes for column in table.columns if table.is_text(column)]
    return count_groups(match.keys.codes, date_codes, *labels) == len(table)


def checked_by_names(codes: Match, names: Match, layer: Gazetteer) -> Match:
    """The match by code, with names for the rows that have none. The match by name, if the codes are foreign."""
    conflicts = codes.conflicts(names)
    is_lettered = not any(code_key(text).isdecimal() for text in codes.keys.where(codes.rows >= 0).sample)
    if 2 * codes.found < names.found or (is_lettered and conflicts.any() and names.found >= codes.found):
        return names
    blank = ~codes.keys.filled
    vacant = (codes.rows < 0) & (names.rows >= 0) & ~np.isin(names.rows, codes.rows)
    # Hamburg is 02 as a state and 02000 as a district.
    for row in np.flatnonzero(vacant & ~blank & (not is_lettered)).tolist():
        code = codes.keys.text(row)
        vacant[row] = re.fullmatch(f"0?{re.escape(code)}0+", layer.fields[codes.field][names.rows[row]]) is not None
    rows = np.where(blank | vacant, names.rows, codes.rows)
    warnings = codes.warnings
    if is_lettered and not conflicts.any():
        conflicts = _unlike(codes, names, layer)
    if conflicts.any():
        shown = first_few(names.keys.where(conflicts).sample)
        warning = f"The code and the name point to different regions for {shown}. The code is followed: check them."
        warnings += (warning,)
    keys = CellColumn.combined(lambda code, name: code or name, codes.keys, names.keys) if blank.any() else codes.keys
    return replace(codes, rows=rows, keys=keys, warnings=warnings)


def _unlike(codes: Match, names: Match, layer: Gazetteer) -> Bools:
    """Rows whose code finds a region of quite another name: PA is Paraguay to one agency, and Panama to another."""
    unlike = np.zeros(len(codes.rows), dtype=bool)
    unnamed = (codes.rows >= 0) & (names.rows < 0) & codes.keys.map(lambda text: len(text) <= 3, bool)
    for position in np.unique(codes.rows[unnamed]).tolist():
        rows = unnamed & (codes.rows == position)
        theirs = name_key(names.keys.text(int(rows.argmax())))
        ours = name_key(layer.fields[names.field][position])
        if theirs not in ours and ours not in theirs and SequenceMatcher(None, theirs, ours).ratio() < 0.7:
            unlike |= rows
    return unlike
