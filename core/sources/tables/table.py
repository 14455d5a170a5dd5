"""A table with its header found and its clutter gone, whose columns can be read as text or as numbers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from ...arrays import Bools, Floats, Ints
from ...errors import InputError, first_few
from ...numbers import decimal_mark, is_number, parse_numbers
from .cells import LONGEST_NAME, SAMPLE, CellColumn, NotATableError, is_gap_mark, without_flag
from .vocabulary import is_amount, plain_name


@dataclass(frozen=True, eq=False)
class TidyTable:
    """`lines` are the rows' numbers in the file. `delimiter` is None unless the cells were cut from text.

    `given_mark` is the decimal mark that the user chose, if any.
    `tiers` has each column's cells in a header of several rows, the main row's first. `sections` are the columns that
    were made of the headings over blocks of rows. `notes` are the titles and footnotes, and `title` the nearest.
    `encoding_advice` is that of its `CellGrid`.
    """

    name: str
    cells: Mapping[str, CellColumn]
    lines: Ints
    delimiter: str | None = None
    given_mark: str | None = None
    tiers: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sections: Sequence[str] = ()
    notes: Sequence[str] = ()
    title: str = ""
    encoding_advice: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, column: str | None) -> CellColumn:
        """A column's cells. For None, they are all empty."""
        return CellColumn.constant("", len(self)) if column is None else self.cells[column]

    @property
    def columns(self) -> list[str]:
        """The names, from left to right."""
        return list(self.cells)

    def where(self, kept: Bools | Ints) -> TidyTable:
        """The chosen rows."""
        if kept.dtype == bool and kept.all():
            return self
        cells = {name: column.where(kept) for name, column in self.cells.items()}
        return replace(self, cells=cells, lines=self.lines[kept])

    def melted(self, columns: Sequence[str], headers: Mapping[str, Sequence[str]]) -> TidyTable:
        """With these columns under one another as `value`. `headers` become columns, and have a text for each."""
        rows = np.tile(np.arange(len(self)), len(columns))
        which = np.repeat(np.arange(len(columns)), len(self))
        cells = {name: column.where(rows) for name, column in self.cells.items() if name not in columns}
        cells |= {name: CellColumn.of(texts).where(which) for name, texts in headers.items()}
        cells["value"] = CellColumn.stacked([self[name] for name in columns])
        return replace(self, cells=cells, lines=self.lines[rows], tiers={})

    def find(self, *spellings: str) -> str | None:
        """The column with one of these names, whatever its case, spaces and accents."""
        by_key = {plain_name(column): column for column in reversed(self.columns)}
        found = (name if name in self.cells else by_key.get(plain_name(name)) for name in spellings)
        return next(filter(None, found), None)

    def named(self, name: str) -> str:
        """The column that the user asked for."""
        if (column := self.find(name)) is None:
            raise NotATableError(f'{self.name} has no column "{name}". Choose from {first_few(self.columns, 25)}.')
        return column

    def matching(self, pattern: str) -> list[str]:
        """The columns whose plain name the pattern describes."""
        return [column for column in self.columns if re.fullmatch(pattern, plain_name(column))]

    def label(self, column: str) -> str:
        """How a message names a column, at its start."""
        return f'The column "{column}" of {self.name}'

    def is_numeric(self, column: str) -> bool:
        """Whether most of what it holds is numbers. A few words among them are an error, not a reason to skip."""
        if column not in self._numeric:
            sample = self[column].sample
            held = [text for text in sample[:: len(sample) // 50 + 1] if not is_gap_mark(text)]
            self._numeric[column] = 2 * sum(is_number(without_flag(text)) for text in held) >= len(held) > 0
        return self._numeric[column]

    def is_text(self, column: str) -> bool:
        """Whether it holds words that could be names, and not mostly numbers."""
        sample = self[column].sample
        return any(len(text) < LONGEST_NAME for text in sample) and not self.is_numeric(column)

    def numbers(self, column: str, rows: Bools, likely_mark: str | None = None) -> Floats:
        """The chosen rows of a column. Its other rows and the other columns help to tell its decimal mark."""
        written = _written(self[column])
        mark = self.given_mark or decimal_mark(written) or likely_mark or self._table_mark
        if not mark and self.delimiter == ",":
            mark = "."
        dotted = [text for text in written if "." in text and is_number(text)] if mark is None else []
        if self.delimiter in (";", "\t") and dotted:
            mark = decimal_mark(map(without_flag, self[column].texts))
            if mark is None:
                raise InputError(
                    f"{self.label(column)} is ambiguous: in {first_few(dotted, 3)} the point may mark thousands or "
                    "decimals. Set the decimal mark (DECIMAL_MARK) in Import table."
                )
        chosen = self[column].where(rows)
        numbers = _plain_numbers(chosen.cells, mark or ".")
        if numbers is None:
            cells = [_bare(cell, column) if isinstance(cell, str) else cell for cell in chosen.cells]
            numbers = parse_numbers(cells, self.label(column), mark)
        return numbers[chosen.codes]

    @cached_property
    def _numeric(self) -> dict[str, bool]:
        return {}

    @cached_property
    def _table_mark(self) -> str | None:
        return decimal_mark(text for column in self.cells.values() for text in _written(column))


def _bare(text: str, column: str) -> str:
    if text == "T" and is_amount(column):
        return "0"  # A trace of rain.
    return "" if is_gap_mark(text) else without_flag(text)


def _written(column: CellColumn) -> list[str]:
    """Some of the cells that were stored as text. A number that was stored as one shows no decimal mark."""
    some = column.cells[:: len(column.cells) // SAMPLE + 1]
    return [without_flag(cell) for cell in some if isinstance(cell, str) and len(cell) < LONGEST_NAME]


def _plain_numbers(cells: NDArray[np.object_], mark: str) -> Floats | None:
    """The numbers, quickly, if all cells are bare numbers with that decimal mark, or empty, or R's NA. Else None."""
    with suppress(TypeError, ValueError):
        has_gaps = not _are_floats(cells)
        held = (cells != "") & (cells != "NA") if has_gaps else slice(None)
        figures = cells[held]
        if has_gaps and not _are_floats(figures):
            whole = "".join(figures.tolist())
            # Python's own reading takes more than tables mean: 1_000, and the digits of every script.
            if not whole.isascii() or "_" in whole or (mark == "," and "." in whole):
                return None
            figures = figures if mark == "." else np.array([text.replace(",", ".") for text in figures], dtype=object)
        numbers = np.full(len(cells), np.nan)
        numbers[held] = figures.astype(float)
        return np.where(np.isfinite(numbers), numbers, np.nan)
    return None


def _are_floats(cells: NDArray[np.object_]) -> bool:
    return bool(infer_dtype(cells) == "floating")


@dataclass(frozen=True, eq=False)
class Layout:
    """What is known of an agency's table. Whatever it leaves open is worked out as for a plain one.

    `series` names each row's series, and `units` gives its unit. A user's name replaces `main`, also where that only
    begins a name. `skipped` counts, by reason, the rows that were taken out as belonging to no region. Where
    `of_states` names a column, each row goes to all its state's regions. `remarks` and `warnings` are logged.
    """

    table: TidyTable
    kind: str
    values: Sequence[str] = ()
    year: str = ""
    series: CellColumn | None = None
    units: CellColumn | None = None
    main: str | None = None
    not_keys: Sequence[str] = ()
    skipped: Mapping[str, int] = field(default_factory=dict)
    decimal_mark: str | None = None
    of_states: str = ""
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()
