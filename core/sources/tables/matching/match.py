"""One way of joining rows to regions, and whether it is to be accepted. Small numbers match by coincidence."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arrays import Bools, Ints
from ....data.guessing import is_row_counter
from ....data.keys import code_key, name_key
from ....errors import first_few
from ..cells import CellColumn, count_groups
from ..table import TidyTable
from ..vocabulary import (
    has_code_word,
    is_amount,
    is_bookkeeping,
    is_code,
    is_place_code,
    is_state,
    is_time,
    plain_name,
    words,
)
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
    r"^(id|code|key)$|\b(plot|field|farm|site|parcel|paddock|polygon|feature|cell|station|point|basin|block|tract|unit|"
    r"lot|talhao|schlag|grid|catchment|watershed)(s|a|e|le)?(id|no|nr)?\b"
)
# What else is numbered from 1.
_COUNTS = re.compile(
    r"\b(rep|replicat\w+|repeat|grade|rank|rating|score|class|count|n|trial|run|member|treatment|trt|variety|"
    r"step|lag|stage|age|cut|order|sample|level|depth|layer|index|unnamed)s?\b|^(number|num|no) of\b"
)
# The months, dekads, weeks and days of a year.
_PARTS_IN_YEAR = (12, 36, 52, 53, 365, 366)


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
    is_count = len(ours) > 2 and _numbers(ours) in (set(range(len(ours))), set(range(1, len(ours) + 1)))
    return is_official and is_count and not (is_place_code(match.field) or is_state(match.field))


def accepted(match: Match, table: TidyTable, layer: Gazetteer, names: Match | None, date_codes: Ints) -> Match | None:
    """The match by code, perhaps with a warning, or None.

    `names` is the match by name, if the table has any. `date_codes` numbers the rows' dates.
    """
    column = match.columns[-1]
    has_same_name = plain_name(column) == plain_name(match.field)
    if not match.found or (names and match.contradicts(names)):
        return None
    is_confirmed = names is not None and ((match.rows >= 0) & (match.rows == names.rows)).any()
    # Under a header that names no place, numbers that never repeat count the rows, unless every one is an id.
    is_count = table.is_numeric(column) and not is_place_code(column) and match.share < 1
    if not is_confirmed and (meets_row_numbers(match, layer) or (is_count and never_repeats(match, date_codes))):
        return None
    if not may_be_coincidence(match, layer):
        return match if finds_most(match, layer) or has_same_name or is_code(column) else None
    return match if is_confirmed else _small_numbers(match, table, layer, names, date_codes)


def finds_most(match: Match, layer: Gazetteer) -> bool:
    """Whether it joins most of the table's keys or most of the layer's regions."""
    return 2 * match.found > min(len(match.keys.cells), len(layer.ids))


def never_repeats(match: Match, date_codes: Ints) -> bool:
    """Whether each key comes once, though a table of several dates has each region several times."""
    return len(match.keys.cells) == len(match.rows) and bool(np.ptp(date_codes))


def _small_numbers(match: Match, table: TidyTable, layer: Gazetteer, names: Match | None, dates: Ints) -> Match | None:
    """The match by small numbers that no name confirms, if there is other evidence for it."""
    column = match.columns[-1]
    theirs, ours = _numbers(match.keys.texts), _numbers(layer.ids)
    is_shifted = (0 in theirs) != (0 in ours) and len(theirs) == len(ours)
    if match.field != layer.id_field or is_shifted:
        return None
    if plain_name(column) == "aid":
        is_in_order = list(map(code_key, layer.ids)) == [str(number + 1) for number in range(len(layer.ids))]
        return match if is_in_order and match.share == 1 else None
    is_unlike = names is not None and _names_others(match, names, layer)
    has_same_name = plain_name(column) == plain_name(match.field)
    if has_same_name and not is_unlike:
        return match
    # Names may be translations, but only a list of the layer's own ids outweighs them.
    is_same_list = min(match.share, match.found / len(layer.ids)) >= _NEARLY_ALL
    is_outweighed = is_unlike and not (is_same_list and plain_name(match.field) in words(column).split())
    if not has_same_name and (is_outweighed or not _is_likely_key(match, table, layer, dates)):
        return None
    though = ", though the names beside them are not the layer's" if is_unlike else ""
    warning = (
        f'"{column}" is taken for the key because its numbers are those of the field "{match.field}"{though}. '
        "Check that they mean the same regions."
    )
    return replace(match, warnings=(*match.warnings, warning))


def _is_likely_key(match: Match, table: TidyTable, layer: Gazetteer, date_codes: Ints) -> bool:
    """Whether small numbers are the key. Under a place's header most must match; else they must also act as a key."""
    column = match.columns[-1]
    cover = match.found / len(layer.ids)
    stem = re.sub("(id|code|no|nr|num|number)$", "", plain_name(column))
    is_named_alike = len(stem) > 1 and plain_name(match.field).startswith(stem)
    if _COUNTS.search(words(column)) or (match.share <= 0.5 and cover < (0.5 if is_named_alike else _NEARLY_ALL)):
        return False
    if is_named_alike or is_place_code(column) or is_state(column) or _FEATURES.search(words(column)):
        return True
    numbers = _numbers(match.keys.texts)
    first, last = min(numbers), max(numbers)
    # Months and classes are runs of numbers.
    is_run = len(numbers) == last - first + 1 and numbers != _numbers(layer.ids)
    if is_run and (cover <= 0.5 or (last in _PARTS_IN_YEAR if first == 1 else last <= 12)):
        return False
    is_placed = has_code_word(column) or column == next(name for name in table.columns if not is_time(name))
    is_listed = not never_repeats(match, date_codes) if np.ptp(date_codes) else is_placed and not is_bookkeeping(column)
    return is_listed and not is_amount(column) and tells_rows_apart(match, table, date_codes)


def _names_others(codes: Match, names: Match, layer: Gazetteer) -> bool:
    """Whether each code has a name beside it that the layer lacks. One in another script shows nothing."""
    is_latin = name_key("".join(names.keys.sample)).isascii()
    is_comparable = any(name.isalpha() and name.isascii() == is_latin for name in layer.names)
    return not names.found and is_comparable and len(names.keys.cells) >= len(codes.keys.cells)


def _numbers(texts: Iterable[str]) -> set[int]:
    return {int(key[:20]) for key in map(code_key, texts) if key.isdecimal()}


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
        # PA is Paraguay to one agency, and Panama to another.
        conflicts = (codes.rows >= 0) & (names.rows < 0) & codes.keys.map(lambda text: len(text) <= 3, bool)
    if conflicts.any():
        shown = first_few(names.keys.where(conflicts).sample)
        warning = f"The code finds a region of another name for {shown}. The code is followed: check them."
        warnings += (warning,)
    keys = CellColumn.combined(lambda code, name: code or name, codes.keys, names.keys) if blank.any() else codes.keys
    return replace(codes, rows=rows, keys=keys, warnings=warnings)
