"""What each row of a grid is: a header, data, a note or nothing."""

from __future__ import annotations

import re
from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...arrays import Bools, Ints
from ...data.dates.cells import is_bare_period
from ...numbers import is_number
from .cells import CellGrid, is_gap_mark, without_flag
from .matching.states import is_state_name
from .vocabulary import is_place_code, is_time


class CellKind(IntEnum):
    """A `MARK` stands for a gap. A `DATE` is a year, a season or a day: unlike a `NUMBER`, it often heads a column."""

    EMPTY = 0
    MARK = 1
    NUMBER = 2
    DATE = 3
    WORD = 4


class RowRole(IntEnum):
    """A `NOTE` is a title, a heading over a block of rows or a footnote."""

    BLANK = 0
    NOTE = 1
    HEADER = 2
    DATA = 3


# Rows of data that show what each column under a header holds.
_PROFILE_ROWS = 8
_HEAD_ROWS = 100
# A year or one digit after a word makes a column's name.
_QUALIFIED_NUMBER = re.compile(r"(?:[^\W\d_]+\.? |[<>~≈≤≥] ?)-?(?![12][0-9]{3}$)[0-9][0-9.,]+")
_DECIMAL = re.compile(r"-?[0-9]{1,3}\.[0-9]+|-?[0-9]+\.[0-9]{3,}")


@lru_cache(maxsize=4_096)
def kind_of(text: str) -> CellKind:
    """What a cell holds."""
    if not text:
        return CellKind.EMPTY
    if _DECIMAL.fullmatch(text):
        return CellKind.NUMBER
    if is_bare_period(text):
        return CellKind.DATE
    if is_number(without_flag(text)):
        return CellKind.NUMBER
    return CellKind.MARK if is_gap_mark(text) else CellKind.WORD


def is_row_of_letters(row: list[str]) -> bool:
    """Whether a row only letters the columns for a formula or a note, as `(a)`, `(b)` and `(b/a)` do."""
    cells = list(filter(None, row))
    has_start = {"(a)", "(b)"} <= set(map(str.lower, cells)) or {"(1)", "(2)"} <= set(cells)
    letters = [text for text in cells if re.fullmatch(r"\(\w{1,2}\)?([-+*/=: ]+\(?\w{1,2}\)?)*", text)]
    return has_start and 2 * len(letters) > len(cells)


def row_roles(grid: CellGrid, is_region: Callable[[str], bool]) -> Ints:
    """Each row's `RowRole`. Those with a number are data, and the others are judged by the data that follow them."""
    filled = np.sum([column.filled for column in grid.columns], axis=0)
    comments = grid.columns[0].map(lambda text: text[:2] in ("# ", "##"), bool)
    is_numeric = _with_numbers(grid, (filled > 1) & ~comments)
    for at in _numbered_headers(grid, is_numeric, filled):
        is_numeric[at] = False
    roles = np.where(is_numeric, RowRole.DATA, np.where(filled > 0, RowRole.NOTE, RowRole.BLANK))
    classifier = _RowClassifier(grid, roles, np.flatnonzero(is_numeric), is_region)
    for at in np.flatnonzero(~is_numeric & (filled > 1) & ~comments).tolist():
        roles[at] = classifier.of_several_cells(at)
    classifier.settle_lone_cells(np.flatnonzero((filled == 1) & ~comments).tolist())
    return roles


def _with_numbers(grid: CellGrid, candidates: Bools) -> Bools:
    """Which of the candidate rows hold a number."""
    is_numeric = np.zeros(len(grid), dtype=bool)
    # Columns with few distinct cells come first: a column of codes settles every row at once.
    for column in sorted(grid.columns, key=lambda column: len(column.cells)):
        rows = np.flatnonzero(candidates & ~is_numeric)
        is_numeric[rows] = column.where(rows).map(kind_of, np.int8) == CellKind.NUMBER
    return is_numeric


def _numbered_headers(grid: CellGrid, is_numeric: Bools, filled: Ints) -> list[int]:
    """Headers that hold numbers: the months 1 to 12, or the codes of regions beside a word over the dates."""
    found = []
    rows = np.flatnonzero(filled[:_HEAD_ROWS] > 1).tolist()
    for above, at, below in zip([None, *rows], rows, rows[1:], strict=False):
        if not (is_numeric[at] and is_numeric[below]) or (above is not None and is_numeric[above] and above == at - 1):
            continue
        cells = grid.row(at)
        under = grid.row(below)
        pairs = zip(map(kind_of, cells), map(kind_of, under), strict=True)
        has_word = any(kind == CellKind.WORD and other in (CellKind.NUMBER, CellKind.DATE) for kind, other in pairs)
        has_word |= is_time(cells[0]) and not is_time(under[0])
        is_first = above is None or filled[above] < filled[at] / 2
        if (has_word and is_first) or (_counts_up(cells) and not _counts_up(under)):
            found.append(at)
    return found


def _counts_up(cells: list[str]) -> bool:
    numbers = [int(text) for text in cells if text.isdecimal() and len(text) <= 2]
    return len(numbers) >= 12 and all(after in (before + 1, 1) for before, after in pairwise(numbers))


class _RowClassifier:
    """Gives a role to each row that holds no number, by the `numeric_rows` below it. It changes `roles` in place."""

    def __init__(self, grid: CellGrid, roles: Ints, numeric_rows: Ints, is_region: Callable[[str], bool]) -> None:
        self._grid = grid
        self._roles = roles
        self._numeric_rows = numeric_rows
        self._is_region = is_region
        self._header_cells: set[tuple[int, str]] = set()
        self._has_data = False
        self._last_header = -1

    def of_several_cells(self, at: int) -> RowRole:
        """The role of a row with several cells. The rows must be asked about in order."""
        cells = self._grid.row(at)
        first = next(filter(None, cells))
        if first.endswith(":") and kind_of(first) == CellKind.WORD:
            return RowRole.NOTE
        following = int(np.searchsorted(self._numeric_rows, at))
        if self._last_header >= 0 and following and self._numeric_rows[following - 1] > self._last_header:
            self._has_data = True
        if self._last_header >= 0 and not self._is_header(at, cells, following):
            self._has_data |= any(kind_of(text) in (CellKind.DATE, CellKind.MARK) for text in cells)
            return RowRole.DATA
        self._header_cells |= {(place, text) for place, text in enumerate(cells) if kind_of(text) == CellKind.WORD}
        self._last_header = at
        self._has_data = False
        return RowRole.HEADER

    def settle_lone_cells(self, rows: list[int]) -> None:
        """One cell is a note, unless it is a region with no values or spans the columns of a header beside it."""
        lone = {at: next((place, text) for place, text in enumerate(self._grid.row(at)) if text) for at in rows}
        is_data = self._roles == RowRole.DATA
        places = {place for place, _ in lone.values()}
        in_data = {place: set(self._grid.columns[place].where(is_data).texts) for place in places}
        first = next((place for place, column in enumerate(self._grid.columns) if column.filled[is_data].any()), 0)
        # Headings over later blocks show that one just under the header is a heading too.
        of_blocks = {place for at, (place, _) in lone.items() if 0 < at < len(is_data) - 1 and is_data[at - 1]}
        for at, (place, text) in [*lone.items(), *reversed(lone.items())]:
            is_beside = RowRole.HEADER in self._roles[max(at - 1, 0) : at + 2]
            spans = place > first and place not in of_blocks and kind_of(text) in (CellKind.WORD, CellKind.DATE)
            # pandas puts the key's name on a line of its own.
            names_key = self._roles[at - 1] == RowRole.HEADER and is_place_code(text) and not re.search("[0-9]", text)
            if is_beside and (spans or names_key):
                self._roles[at] = RowRole.HEADER
            elif (
                kind_of(text) == CellKind.NUMBER
                or self._is_region(text)
                or (text in in_data[place] and not is_state_name(text))
            ):
                self._roles[at] = RowRole.DATA

    def _is_header(self, at: int, cells: list[str], following: int) -> bool:
        if self._roles[at - 1] == RowRole.HEADER and is_row_of_letters(cells):
            return True
        kinds = list(map(kind_of, cells))
        repeats = any((place, text) in self._header_cells for place, text in enumerate(cells))
        follows_data = self._has_data and self._roles[at - 1] == RowRole.DATA
        if follows_data and not repeats:
            return False
        below = [self._grid.row(row) for row in self._numeric_rows[following : following + _PROFILE_ROWS].tolist()]
        if not below:
            is_fuller = sum(map(bool, cells)) > sum(map(bool, self._grid.row(self._last_header)))
            return repeats or (not self._has_data and is_fuller and CellKind.MARK not in kinds)
        # The kinds of cell in each column below. Id columns hold words, and figures numbers or dates.
        profile = [{kind_of(text) for text in column} for column in zip(*below, strict=True)]
        id_columns = [
            place for place, held in enumerate(profile) if CellKind.WORD in held and CellKind.NUMBER not in held
        ]
        if any(self._is_region(cells[place]) for place in id_columns) and not repeats:
            return False
        figures = [
            place
            for place, held in enumerate(profile)
            if held & {CellKind.NUMBER, CellKind.DATE} and place not in id_columns
        ]
        # No header has a word before a number, as `about 180`, beside ids of its own.
        worded = [cells[place] for place in figures if kinds[place] == CellKind.WORD]
        has_ids = id_columns and all(cells[place] and self._grid.row(at - 1)[place] for place in id_columns)
        if worded and has_ids and not repeats and all(map(_QUALIFIED_NUMBER.fullmatch, worded)):
            return False
        if worded or CellKind.NUMBER in kinds:
            return True
        dates = [
            cells[place] for place in figures if kinds[place] == CellKind.DATE and profile[place] != {CellKind.DATE}
        ]
        if not dates:
            return False
        above = self._grid.row(at - 1)
        is_beside = not self._has_data and not any(cells[place] and above[place] for place in id_columns)
        return repeats or is_beside or _is_calendar(dates)


def _is_calendar(dates: list[str]) -> bool:
    """Whether these are dates. Yields in kilograms can look like years, but do not follow one another."""
    if not all(map(str.isdecimal, dates)):
        return not all(map(is_number, dates))
    return any(abs(int(before) - int(after)) == 1 for before, after in pairwise(dates))
