"""The table in a JSON file, as the agencies' APIs give it."""

from __future__ import annotations

import json
import math
from itertools import chain, product
from typing import Any

from ... import limits
from ...errors import InputError
from ...numbers import is_number
from ...progress import Progress
from .cells import CellGrid, NotATableError

Rows = list[list[Any]]


def json_grid(text: str, name: str, progress: Progress) -> CellGrid:
    """The cells of a JSON-stat cube, or of the longest list of records or rows at the top or just under it."""
    try:
        rows = _rows(json.loads(text))
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{name} is not whole JSON ({str(error)[:80]}). Download it again.") from error
    if not rows:
        raise NotATableError(
            f"{name} is JSON with no list of records or rows: {text.strip()[:120]}. Download the data as CSV."
        )
    return CellGrid.of(rows, progress)


def _rows(document: Any) -> Rows:
    """The rows of the document's table, the header first."""
    parts = [document, *(document.values() if isinstance(document, dict) else document)]
    for part in parts:
        if isinstance(part, dict) and "dimension" in part and "value" in part:
            return _cube_rows(part)
    lists = [part for part in parts if isinstance(part, list) and set(map(type, part)) in ({dict}, {list})]
    longest = max(lists, key=len, default=[])
    return _record_rows(longest) if longest and isinstance(longest[0], dict) else longest


def _record_rows(items: list[dict[str, Any]]) -> Rows:
    """The records' keys, and a row for each record. A GeoJSON feature's record is its properties."""
    records = [_flat((item.get("properties") or {}) if item.get("type") == "Feature" else item) for item in items]
    names = list(dict.fromkeys(chain.from_iterable(records)))
    limits.TABLE_CELLS.check(len(names) * len(records))
    rows = [[record.get(name) for name in names] for record in records]
    # IBGE's first record spells out the short keys.
    is_legend = all(isinstance(cell, str) and cell and not is_number(cell) for cell in rows[0])
    return rows if is_legend and all(len(name) <= 3 for name in names) else [names, *rows]


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The World Bank's `{"country": {"id": "BR"}}` becomes the column `country id`. Lists are left out."""
    cells: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{key} ")
        elif not isinstance(value, list):
            cells[prefix + key] = value
    return cells


def _cube_rows(cube: dict[str, Any]) -> Rows:
    """JSON-stat, as Eurostat and the Nordic offices give it: the last dimension varies fastest."""
    names = cube.get("id") or cube["dimension"]["id"]
    axes = []
    for name in names:
        category = cube["dimension"][name]["category"]
        labels = category.get("label", {})
        index = category.get("index", list(labels))
        codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
        axes.append([(labels.get(code, code), code) for code in codes])
    limits.TABLE_CELLS.check(math.prod(map(len, axes)) * (2 * len(axes) + 1))
    values = cube["value"]
    values = values if isinstance(values, dict) else {str(at): value for at, value in enumerate(values)}
    rows = [[*chain.from_iterable(cell), values.get(str(at))] for at, cell in enumerate(product(*axes))]
    return [[*chain.from_iterable((name, f"{name} code") for name in names), "value"], *rows]
