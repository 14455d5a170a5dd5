"""A table's cells before their meaning is known, and what agencies write in place of a value or after one.

Most cells repeat, so a column is stored as a categorical, and each distinct cell is judged once.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from ... import limits
from ...arrays import Bools, Floats, Ints
from ...data.keys import id_text
from ...errors import InputError
from ...numbers import is_missing, suspected_fill_value
from ...progress import Progress

# Enough distinct cells to tell what a column holds.
SAMPLE = 300
# Longer cells are outlines or prose, and their start is enough.
LONGEST_NAME = 200
_WIDE_DIGITS = re.compile("[０-９]")
_GAP_MARK = re.compile(
    # Eurostat's colon with its flags, Destatis's stroke, and dots and dashes of every kind.
    r":\s?[a-z@]{0,3}|[/\\…·_‐‑‒−―#]+|\.{2,3}\s?[a-z]|"
    # Sin datos, sem informação, keine Angabe, not published, not reported, not significant, non communiqué.
    r"s[./]?[di]\.?|k\.? ?a\.?|n[./]?[bcdeprsv]\.?|n\. ?[ad]\.|sin datos?|not (available|applicable|published)|"
    r"suppressed|withheld|confidential|"
    # Statistics Canada's F, the weather services' M, Agreste's s, and the British [x] and [c].
    r"[cfms]|\[[a-z]{1,3}\]",
    re.I,
)
# Eurostat's letters, Statistics Canada's grades, stars and footnotes. Letters that may be a unit or a multiple are not.
_FLAGGED = re.compile(
    r"([-+−]?[0-9][0-9.,' \xa0\u202f]*?)"
    r"(?:\s?[bcdefprsuz]{1,3}|\s?[A-FPR]|\s[in]|\s?[*†‡]+|\s?[(\[][A-Za-z*]{1,2}[)\]]|\s?\([0-9]\)|\s[0-9]\)|"
    r"\s?[(⁽]?[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᵉᵖʳᴱ]+[)⁾]?)"
)
_NINES = re.compile(r"-9+(\.9+)?")


@dataclass(frozen=True, eq=False)
class CellColumn:
    """`cells` are the distinct cells, texts or numbers, and `codes` gives each row's place among them.

    Only a long column of decimals, which is never a key or a label, may list a cell twice.
    """

    codes: Ints
    cells: NDArray[np.object_]

    @classmethod
    def of(cls, cells: Sequence[object] | NDArray[Any]) -> CellColumn:
        """From texts and numbers, one a row."""
        codes, distinct = pd.factorize(np.asarray(cells, dtype=object))
        return cls(codes, distinct)

    @classmethod
    def stacked(cls, parts: Sequence[CellColumn]) -> CellColumn:
        """The rows of several columns, end to end."""
        return parts[0] if len(parts) == 1 else cls.of(np.concatenate([part.cells[part.codes] for part in parts]))

    @classmethod
    def constant(cls, text: str, rows: int) -> CellColumn:
        """The same text in every row."""
        return cls(np.zeros(rows, dtype=np.int64), np.array([text], dtype=object))

    @classmethod
    def combined(cls, convert: Callable[..., str], *columns: CellColumn) -> CellColumn:
        """A text made from each row's texts in several columns."""
        codes = groups(*(column.codes for column in columns))
        made = cls.of([convert(*(column.text(row) for column in columns)) for row in first_rows(codes).tolist()])
        return cls(made.codes[codes], made.cells)

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells as text."""
        return [cell if type(cell) is str else id_text(cell) or "" for cell in self.cells.tolist()]

    @cached_property
    def sample(self) -> list[str]:
        """Some of the distinct texts, from all over the column, and none that is empty."""
        some = self.cells[:: len(self.cells) // SAMPLE + 1]
        return [text[:LONGEST_NAME] for cell in some if (text := id_text(cell))]

    @cached_property
    def filled(self) -> Bools:
        """For each row, whether its cell holds anything."""
        return (self.cells != "")[self.codes]

    def text(self, row: int) -> str:
        """One row's cell as text."""
        return id_text(self.cells[self.codes[row]]) or ""

    def map(self, convert: Callable[[str], object], dtype: DTypeLike = object) -> NDArray[Any]:
        """A value for each row, made from its text."""
        return np.array([convert(text) for text in self.texts], dtype=dtype)[self.codes]

    def converted(self, convert: Callable[[str], str]) -> CellColumn:
        """The column with each text rewritten."""
        made = CellColumn.of([convert(text) for text in self.texts])
        return CellColumn(made.codes[self.codes], made.cells)

    def where(self, rows: Bools | Ints) -> CellColumn:
        """The chosen rows."""
        if rows.dtype == bool and rows.all():
            return self
        codes = self.codes[rows]
        held = np.zeros(len(self.cells), dtype=bool)
        held[codes] = True
        return CellColumn((np.cumsum(held) - 1)[codes], self.cells[held])


def cell_of(value: object) -> object:
    """What a reader of any format gave, as a text or a number."""
    if isinstance(value, str):
        return value.strip() if value.isascii() else narrow_digits(value.strip())
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return value if type(value) in (int, float) else str(value)


def narrow_digits(text: str) -> str:
    """`2019` for `２０１９`, as keyboards in East Asia type it."""
    return text if text.isascii() else _WIDE_DIGITS.sub(lambda found: str(int(found[0])), text)


def groups(*codes: Ints) -> Ints:
    """A number for each distinct combination, counted in order of appearance."""
    together = np.zeros(len(codes[0]), dtype=np.int64)
    for part in codes:
        shifted = part - part.min(initial=0)
        span = int(shifted.max(initial=0)) + 1
        if int(together.max(initial=0)) * span >= 2**62:
            together = pd.factorize(together)[0]
        together = together * span + shifted
    return pd.factorize(together)[0]


def first_rows(numbered: Ints) -> Ints:
    """The row in which each of the `groups` first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(numbered), prepend=-1) > 0)


def count_groups(*codes: Ints) -> int:
    """How many distinct combinations there are."""
    return int(groups(*codes).max(initial=-1)) + 1


def varies_within(column: Ints, *others: Ints) -> bool:
    """Whether a column differs between any rows that are alike in all the others."""
    return count_groups(*others, column) > count_groups(*others)


class NotATableError(InputError):
    """A file, sheet or block has nothing to join. Beside others that have, it is passed over."""


@dataclass(frozen=True, eq=False)
class CellGrid:
    """`title` is a sheet's or a packed file's own name. `delimiter` is None unless the cells were cut from text.

    `widths` tells how many cells, empty ones included, each of the first lines of a text had.
    `encoding_advice` ends a message on names that do not match, if the text's encoding is in doubt.
    """

    columns: list[CellColumn]
    title: str = ""
    delimiter: str | None = None
    widths: Sequence[int] = ()
    encoding_advice: str = ""

    @classmethod
    def of(cls, source: Iterable[Iterable[object]], progress: Progress, title: str = "") -> CellGrid:
        """From rows of any length."""
        rows: list[list[object]] = []
        width = 0
        for row in source:
            cells = list(map(cell_of, row))
            while cells and cells[-1] == "":
                cells.pop()
            rows.append(cells)
            width = max(width, len(cells))
            if len(rows) % 2_000 == 0:
                progress.update()
                limits.TABLE_CELLS.check(len(rows) * max(width, 1))
        limits.TABLE_CELLS.check(len(rows) * width)
        return cls([CellColumn.of(cells) for cells in zip_longest(*rows, fillvalue="")], title)

    def __len__(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    @property
    def size(self) -> int:
        """How many cells hold anything."""
        return sum(int(column.filled.sum()) for column in self.columns)

    def row(self, at: int) -> list[str]:
        """One row's cells as text."""
        return [column.text(at) for column in self.columns]


def is_gap_mark(text: str) -> bool:
    """Whether a cell holds a symbol for "no value"."""
    return is_missing(text) or _GAP_MARK.fullmatch(text) is not None


def without_flag(text: str) -> str:
    """`842.9` of `842.9 e`. Any other text is left as it is."""
    found = None if text[-1:] in "0123456789" else _FLAGGED.fullmatch(text)
    return found[1] if found else text


def fill_value(values: Floats, is_amount: bool) -> float | None:
    """A number in a series that can only mean "no data". `is_amount` means that the series cannot be negative."""
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    return _low_fill(known, is_amount) or _high_fill(known, is_amount)


def _high_fill(known: Floats, is_amount: bool) -> float | None:
    """Weather stations' 9999.9, ten times any other value. 99.99 may be a share, and 999 a small county's harvest."""
    highest = float(known.max())
    rest = known[known < highest]
    is_code = highest in (999.9, 9999.9, 99999.9, 9999.99, 99999, 999999) or (highest == 99.99 and is_amount)
    return highest if is_code and len(rest) and 10 * np.abs(rest).max() < highest else None


def _low_fill(known: Floats, is_amount: bool) -> float | None:
    if (lowest := float(known.min())) >= 0:
        return None
    rest = known[known > lowest]
    is_nines = _NINES.fullmatch(f"{lowest:.10g}") is not None
    if rest.min(initial=0) < 0:
        is_far = lowest <= -99 and lowest < 3 * float(rest.min())
        return lowest if is_far and (is_nines or suspected_fill_value(known) == lowest) else None
    # Under -99 nothing else is plausible. Nearer to zero it may be a frost, unless all the rest are far above.
    is_far = lowest <= -99 or (len(rest) > 0 and float(rest.min()) >= 50 * -lowest)
    if (lowest == -1 or is_nines) and (is_amount or is_far):
        return lowest
    return lowest if lowest <= -99 and suspected_fill_value(known) == lowest else None
