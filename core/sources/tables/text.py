"""The cells of delimited text, such as CSV, read by pandas."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ... import limits
from ...arrays import Ints
from ...errors import InputError
from ...progress import Progress
from .cells import CellColumn, CellGrid, narrow_digits
from .fixed_width import fixed_width_rows, is_fixed_width

DELIMITERS = (",", ";", "\t", "|")
# The first rows tell the delimiter, and which columns hold decimals.
_HEAD_ROWS = 200
_HEAD_BYTES = 130_000
_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]+")
_LONG_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]{4,}")
# Few enough for Cancel to be heard within a second.
_CELLS_AT_ONCE = 1_000_000


def text_grid(text: str, name: str, progress: Progress) -> CellGrid:
    """The cells of delimited or fixed-width text. The delimiter is the one that splits most rows alike."""
    if not text.strip():
        return CellGrid.of([], progress)
    text = narrow_digits(text)
    data = (text if text.endswith("\n") else text + "\n").encode(errors="replace")
    split_alike = {mark: _rows_split_alike(data[:_HEAD_BYTES], mark) for mark in DELIMITERS}
    delimiter = max(DELIMITERS, key=lambda mark: (split_alike[mark], mark != ","))
    # Excel writes the delimiter on a line of its own if it is not the locale's.
    if stated := re.match(r'"?sep=([,;\t|])', text):
        delimiter = stated[1]
    elif is_fixed_width(text[:_HEAD_BYTES].splitlines()[:_HEAD_ROWS], delimiter, split_alike[delimiter]):
        return replace(CellGrid.of(fixed_width_rows(text), progress), delimiter=" ")

    ends, widths = _measure_rows(data, delimiter)
    width = int(widths.max())
    limits.TABLE_CELLS.check(len(ends) * width)
    # pandas must be told the width, and its buffer can overflow where it fills up short rows itself.
    if widths.min() < width:
        data = np.insert(np.frombuffer(data, np.uint8), np.repeat(ends, width - widths), ord(delimiter)).tobytes()
    head_end = int((ends + np.cumsum(width - widths))[:_HEAD_ROWS][-1]) + 1
    try:
        columns = _columns(data[:head_end], data[head_end:], delimiter, width, progress)
    except pd.errors.ParserError as error:
        raise InputError(
            f"Row {len(ends)} of {name} opens a quote that never closes. Mend it, or download it again."
        ) from error
    while columns and not columns[-1].filled.any():
        columns.pop()
    return CellGrid(columns, "", delimiter, widths[:_HEAD_ROWS].tolist())


def _rows_split_alike(head: bytes, delimiter: str) -> int:
    """How many of the first rows this delimiter splits into the usual number of cells."""
    widths = _measure_rows(head + b"\n", delimiter)[1][:_HEAD_ROWS]
    return int(np.bincount(widths)[2:].max(initial=0))


def _measure_rows(data: bytes, delimiter: str) -> tuple[Ints, Ints]:
    """Where each row ends, and how many cells it has. `data` ends with a line break."""
    if b'"' in data:
        data = _mask_quoted(data, delimiter)
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    delimiters_before = np.searchsorted(np.flatnonzero(codes == ord(delimiter)), ends)
    return ends, np.diff(delimiters_before, prepend=0) + 1


def _mask_quoted(data: bytes, delimiter: str) -> bytes:
    """Blanks out the quoted cells that hold a delimiter or a line break. A quote that never closes runs to the end."""
    spaces = "" if delimiter == "\t" else " *"
    inner = f'[^"{delimiter}\\n]*'
    quoted = f'([{delimiter}\\n]){spaces}"{inner}(?:""{inner})*[{delimiter}\\n][^"]*(?:""[^"]*)*"?'
    masked = re.sub(quoted.encode(), lambda found: found[1].ljust(len(found[0]), b"_"), b"\n" + data)
    return masked[1:-1] + b"\n"


def _columns(head: bytes, rest: bytes, delimiter: str, width: int, progress: Progress) -> list[CellColumn]:
    """The `head` is read as text, since it holds the header. Under it, long decimals are read as numbers."""
    first_rows = pd.concat(_read_csv(head, delimiter, dict.fromkeys(range(width), object), progress))
    heads = [[cell.strip() for cell in cells] for cells in first_rows.to_numpy().T.tolist()]
    if not rest:
        return list(map(CellColumn.of, heads))
    types = {at: float if _holds_decimals(cells) else "category" for at, cells in enumerate(heads)}
    try:
        chunks = _read_csv(rest, delimiter, types, progress)
    except ValueError:  # Further down there is a mark or a flag among the decimals.
        types = dict.fromkeys(types, "category")
        chunks = _read_csv(rest, delimiter, types, progress)
    columns = []
    for at, cells in enumerate(heads):
        progress.update()
        make_column = _decimal_column if types[at] is float else _text_column
        columns.append(make_column(cells, [chunk[at] for chunk in chunks]))
    return columns


def _read_csv(data: bytes, delimiter: str, types: Mapping[int, object], progress: Progress) -> list[pd.DataFrame]:
    chunks = []
    for chunk in pd.read_csv(
        io.BytesIO(data),
        sep=delimiter,
        names=list(types),
        dtype=types,
        keep_default_na=False,
        na_values={at: ["", "NA"] for at in types if types[at] is float},
        float_precision="round_trip",
        skip_blank_lines=False,
        skipinitialspace=delimiter != "\t",
        low_memory=False,
        chunksize=_CELLS_AT_ONCE // len(types) + 1,
    ):
        progress.update()
        chunks.append(chunk)
    return chunks


def _holds_decimals(cells: list[str]) -> bool:
    """Whether most of the cells are distinct long decimals, which are never keys or labels."""
    return 2 * len({cell for cell in cells if _LONG_DECIMAL.fullmatch(cell)}) > len(cells)


def _decimal_column(head: list[str], chunks: list[pd.Series]) -> CellColumn:
    numbers = np.concatenate([chunk.to_numpy() for chunk in chunks])
    first = [float(cell) if _DECIMAL.fullmatch(cell) else cell for cell in head]
    cells = np.concatenate([np.array(first, dtype=object), numbers.astype(object)])
    cells[len(head) :][np.isnan(numbers)] = ""
    return CellColumn(np.arange(len(cells)), cells)


def _text_column(head: list[str], chunks: list[pd.Series]) -> CellColumn:
    texts = list(head)
    codes = [np.arange(len(head))]
    for chunk in chunks:
        codes.append(chunk.cat.codes.to_numpy(np.int64) + len(texts))
        texts += map(str.strip, chunk.cat.categories.tolist())
    return CellColumn.of(texts).where(np.concatenate(codes))
