"""From grids to tidy tables: find the header, fill in merged cells, and drop the titles and notes.

Blocks of rows under the same header become one table, with their headings as columns. A header may have several rows,
its tiers. The id columns are those at the left, which say what a row is about.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Bools, Ints
from ...errors import InputError, first_few
from .cells import CellColumn, CellGrid, NotATableError, count_groups, varies_within
from .rows import CellKind, RowRole, is_row_of_letters, kind_of, row_roles
from .table import TidyTable
from .vocabulary import is_code, is_place_code, is_place_name, is_state, is_subject, is_time, unit_in

# A crop over a state over a year is as deep as headings go.
_HEADING_LEVELS = 3
_FOOTNOTE = re.compile(r"(?i)(source|fonte|fuente|quelle|notes?|notas?)\b|[-_=*©(\[]|sep=")
Row = list[str]
# One column's cells in the header, the main row's first.
Tiers = tuple[str, ...]


@dataclass(eq=False)
class _HeadedRows:
    """Rows of one grid under one header. `headings` are the notes just above them, the nearest first."""

    grid: CellGrid
    header: list[Row]
    header_at: int
    headings: list[str]
    rows: list[Ints] = field(default_factory=list)


def tidy_tables(
    grids: Sequence[CellGrid], name: str, given_mark: str | None, is_region: Callable[[str], bool]
) -> list[TidyTable]:
    """A table for each distinct header. `is_region` knows the layer's names, which are never headings."""
    alike: dict[tuple[Tiers, ...], list[_HeadedRows]] = {}
    notes: list[str] = []
    for grid in grids:
        for block in _blocks(grid, is_region, notes) if len(grid.columns) > 1 else ():
            tiers = _column_tiers(block.header)
            while not any(tiers[-1]):
                tiers.pop()
            alike.setdefault(tuple(tiers), []).append(block)
    if not alike:
        raise NotATableError(f"{name} {_refusal(grids)}")
    return [_table(blocks, tiers, name, given_mark, notes) for tiers, blocks in alike.items()]


def _refusal(grids: Sequence[CellGrid]) -> str:
    filled = max((np.sum([column.filled for column in grid.columns], axis=0) for grid in grids), key=np.sum)
    if np.max(filled) < 2:
        return "has only one column, so it has no region key beside its values. Export it with both."
    if np.sum(filled > 1) == 1:
        return "has a header but no rows. Export it again with data."
    return "has no row of column names. Add one above the values."


def _blocks(grid: CellGrid, is_region: Callable[[str], bool], notes: list[str]) -> list[_HeadedRows]:
    """The grid's blocks of rows, each with its header. Its titles and footnotes are added to `notes`."""
    blocks: list[_HeadedRows] = []
    header: list[Row] = []
    header_at = 0
    is_used = False
    fresh: list[str] = []
    for role, rows in _runs(row_roles(grid, is_region)):
        if role == RowRole.DATA and header:
            if fresh or not is_used:
                kept = blocks[-1].headings if blocks else []
                headings = [text for text in reversed(fresh) if not _FOOTNOTE.match(text)][:_HEADING_LEVELS]
                blocks.append(_HeadedRows(grid, header, header_at, headings + kept[len(headings) :]))
            blocks[-1].rows.append(rows)
            is_used = True
            fresh = []
        elif role != RowRole.BLANK:
            cells = [[" ".join(text.split()) for text in grid.row(at)] for at in rows[:200].tolist()]
            found = _without_titles(cells) if role == RowRole.HEADER else []
            # Of two headers with no data between them, the thinner is a title or a line of units.
            if found and (is_used or _breadth(found) >= _breadth(header)):
                cells = cells[: len(cells) - len(found)] + ([] if is_used else header)
                header = found
                header_at = int(rows[-1])
                is_used = False
            lines = [" ".join(filter(None, row)) for row in cells]
            fresh += lines
            notes += lines
    return blocks


def _breadth(header: list[Row]) -> int:
    return sum(map(any, zip(*header, strict=True)))


def _runs(roles: Ints) -> Iterator[tuple[int, Ints]]:
    for rows in np.split(np.arange(len(roles)), np.flatnonzero(np.diff(roles)) + 1):
        yield int(roles[rows[0]]), rows


def _table(
    blocks: list[_HeadedRows], tiers: Sequence[Tiers], name: str, given_mark: str | None, notes: list[str]
) -> TidyTable:
    rows = [np.concatenate(block.rows) for block in blocks]
    by_grid: dict[CellGrid, list[Ints]] = {}
    for block, own in zip(blocks, rows, strict=True):
        _check_width(block, own, len(tiers), name)
        by_grid.setdefault(block.grid, []).append(own)
    lines = {grid: np.concatenate(parts) for grid, parts in by_grid.items()}
    parts = ([grid.columns[at].where(own) for grid, own in lines.items()] for at in range(len(tiers)))
    columns = list(map(CellColumn.stacked, parts))
    # A header that holds numbers passes for data when it comes again. Two columns with few distinct cells show it.
    compared = sorted(zip(columns, tiers, strict=True), key=lambda pair: (not pair[1][0], len(pair[0].cells)))[:2]
    is_header = np.all([column.map(cells[0].__eq__, bool) for column, cells in compared], axis=0)
    heads, columns = _unpacked(list(tiers), columns)
    names = _column_names(heads)
    columns = _carried_down(names, columns)

    which = np.repeat(np.arange(len(blocks)), list(map(len, rows)))
    headings = [block.headings + [""] * _HEADING_LEVELS for block in blocks]
    levels = [[texts[level] for texts in headings] for level in range(_HEADING_LEVELS)]
    levels.append([block.grid.title for block in blocks])
    # A heading that differs between the blocks becomes a column. One that they share is the table's title.
    title = " ".join(texts[0] for texts in (levels[-1], levels[0]) if len(set(texts)) == 1 and texts[0])
    varying = [_without_lead(texts) for texts in levels if len(set(texts)) > 1]
    names = _distinct_names([*names, *["Heading"] * len(varying)])
    columns += [CellColumn.of(texts).where(which) for texts in varying]
    table = TidyTable(
        name,
        dict(zip(names, columns, strict=True)),
        lines=np.concatenate(list(lines.values())) + 1,
        delimiter=blocks[0].grid.delimiter,
        given_mark=given_mark,
        tiers=dict(zip(names, heads, strict=False)),
        sections=names[len(heads) :],
        notes=notes,
        title=title,
        encoding_advice=max(grid.encoding_advice for grid in lines),
    )
    return table if is_header.all() else table.where(~is_header)


def _without_lead(headings: list[str]) -> list[str]:
    """`Yield` of `Variable - Yield`, if all begin so."""
    parts = [re.split(r" - |: ", text, maxsplit=1) for text in headings]
    is_shared = all(len(part) == 2 and part[0] == parts[0][0] for part in parts)
    return [part[1] for part in parts] if is_shared else headings


def _check_width(block: _HeadedRows, rows: Ints, width: int, name: str) -> None:
    """Refuse a row with a cell past the header's end, as a delimiter inside a value has shifted it."""
    grid = block.grid
    if not grid.widths:
        return
    written = max(width, grid.widths[block.header_at] if block.header_at < len(grid.widths) else 0)
    for column in grid.columns[written:]:
        if len(long := rows[column.filled[rows]]):
            cells = grid.row(int(long[0]))
            while not cells[-1]:
                cells.pop()
            raise InputError(
                f"Row {long[0] + 1} of {name} has {len(cells)} cells, but the header has {width}: "
                f'{first_few(cells, 8)}. Put quotes around values that hold "{grid.delimiter}".'
            )


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop the first rows if they read like `Source, USDA`: a first cell of their own, and little beside it."""
    main = _main_row(rows)
    start = 0
    for at, row in enumerate(rows[:main]):
        is_own = row[0] and rows[main][0] and row[0] != rows[main][0]
        filled = _filled(row)
        stops_early = all(row[:filled]) and filled < len(row)
        if is_own and (filled <= 2 or stops_early):
            start = at + 1
    return rows[start:]


def _main_row(rows: Sequence[Row]) -> int:
    """The header's fullest row. Of several, the one that names the keys, is no row of units, and else the first."""

    def merit(at: int) -> tuple[int, bool, bool]:
        names_keys = any(is_code(text) or is_place_name(text) for text in rows[at] if text)
        return _filled(rows[at]), names_keys, not all(unit_in(text) for text in rows[at] if text)

    return max(range(len(rows)), key=merit)


def _column_tiers(rows: list[Row]) -> list[Tiers]:
    """Each column's cells: the main row's first, and then the others from the top."""
    rows = [row for row in rows if not is_row_of_letters(row)] or rows
    main = _main_row(rows)
    spread = _spread(rows)
    return list(zip(spread[main], *spread[:main], *spread[main + 1 :], strict=True))


def _column_names(tiers: Sequence[Sequence[str]]) -> list[str]:
    """The cell that names a place, or the main row's, where that is enough; else all the column's cells."""
    tiers = [sorted(cells, key=lambda text: not is_place_code(text)) for cells in tiers]
    counts = Counter(cells[0] for cells in tiers)
    whole = (" ".join(dict.fromkeys(filter(None, (*cells[1:], cells[0])))) for cells in tiers)
    return _distinct_names(
        cells[0] if cells[0] and counts[cells[0]] == 1 else name for cells, name in zip(tiers, whole, strict=True)
    )


def _distinct_names(names: Iterable[str]) -> list[str]:
    """A name for each column that no other has."""
    seen: dict[str, str] = {}
    for position, name in enumerate(names, 1):
        name = name or f"Unnamed {position}"
        while name.casefold() in seen:
            name = f"{name} (column {position})"
        seen[name.casefold()] = name
    return list(seen.values())


def _spread(rows: list[Row]) -> list[Row]:
    """The header with each merged cell repeated, up to the next cell of its own row or of a row above."""
    spread = []
    borders: set[int] = set()
    for at, row in enumerate(rows):
        under = [any(lower[place] for lower in rows[at + 1 :]) for place in range(len(row))]
        cells = _by_groups(row, rows[-1]) if at < len(rows) - 1 else None
        if cells is None:
            cells = list(row)
            for place in range(1, len(row)):
                if not cells[place] and place not in borders and under[place] and under[place - 1]:
                    cells[place] = cells[place - 1]
        borders |= {place for place in range(1, len(row)) if cells[place] != cells[place - 1]}
        spread.append(cells)
    return spread


def _by_groups(row: Row, lowest: Row) -> Row | None:
    """Where the lowest row repeats in groups with one cell over each, that cell is the group's, even if centred."""
    counts = Counter(filter(None, lowest))
    start = next((place for place, text in enumerate(lowest) if counts[text] > 1), None)
    if start is None:
        return None
    size = lowest.index(lowest[start], start + 1) - start
    cells = row[:start]
    for first in range(start, len(row), size):
        held = list(filter(None, row[first : first + size]))
        if len(held) != 1 or lowest[first : first + size] != lowest[start : start + size]:
            return None
        cells += held * size
    return cells


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _unpacked(tiers: list[Tiers], columns: list[CellColumn]) -> tuple[list[Tiers], list[CellColumn]]:
    """Split the first column if it packs several, as under Eurostat's header `freq,crops,geo\\TIME_PERIOD`."""
    names = tiers[0][0].partition("\\")[0].split(",")
    is_packed = "\\" in tiers[0][0] and all(text.count(",") == len(names) - 1 for text in columns[0].texts)
    if not is_packed:
        return tiers, columns
    parts = [columns[0].converted(lambda text, at=at: text.split(",")[at].strip()) for at in range(len(names))]  # type: ignore[misc]
    return [*((name.strip(), *tiers[0][1:]) for name in names), *tiers[1:]], [*parts, *columns[1:]]


def _carried_down(names: list[str], columns: list[CellColumn]) -> list[CellColumn]:
    """Fill the blanks under a cell that was merged down, or printed only where it changes."""
    id_count = 0
    while id_count < len(columns) and _is_id_column(names[id_count], columns[id_count]):
        id_count += 1
    columns = list(columns)
    # Where a column further left changes, this one must be printed again.
    opens = np.zeros(len(columns[0].codes), dtype=bool)
    for at in range(id_count - 1):
        filled = columns[at].filled
        if carried := _carried(names[at], columns[at], columns[at + 1 : id_count], columns[:at], opens):
            columns[at] = carried
            opens |= filled
        elif filled.all():
            opens[1:] |= np.diff(columns[at].codes) != 0
    return columns


def _carried(
    name: str, column: CellColumn, inner: list[CellColumn], outer: list[CellColumn], opens: Bools
) -> CellColumn | None:
    """The column with its blanks filled from above. None if they are missing values, as a code is beside a total."""
    filled = column.filled
    next_in = next((other for other in inner if other.filled[~filled].any()), None)
    if next_in is None or not filled[0] or (opens & ~filled).any():
        return None
    written = column.codes[filled]
    if ((written[1:] == written[:-1]) & ~opens[filled][1:]).any():
        return None
    rows = np.arange(len(filled))
    goes_on = np.any([other.filled for other in inner], axis=0)
    carried = column.where(np.where(goes_on, np.maximum.accumulate(np.where(filled, rows, 0)), rows))
    if is_state(name) or is_subject(name) or is_time(name) or len(written) == 1:
        return carried
    # What stands under a heading comes again under the next, and only once under each.
    inner_key = next_in if next_in.filled.all() else inner[-1]
    comes_again = varies_within(carried.codes, inner_key.codes)
    is_once = count_groups(*(other.codes for other in (*outer, carried, *inner))) == len(filled)
    return carried if comes_again and (is_once or not all(other.filled[goes_on].all() for other in inner)) else None


def _is_id_column(name: str, column: CellColumn) -> bool:
    kinds = [kind_of(text) for text in column.sample[:30]]
    return is_code(name) or is_time(name) or 2 * sum(kind >= CellKind.DATE for kind in kinds) > len(kinds)
