"""A GeoJSON, or a sequence of them. Loading and dumping it would respell its numbers and its spacing."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..base import NewColumn
from .base import StagedCopy, spliced

_DECODER = json.JSONDecoder(strict=False)
# What stands between values: also the record separator of RFC 8142, a byte order mark, and comments, which GDAL allows.
_BETWEEN = re.compile(r"(?:[\s,:\x1e\ufeff]+|/\*.*?\*/|//[^\n]*)*", re.DOTALL)
Edit = tuple[int, int, str]


@dataclass
class _Object:
    """Where an object is in the text, and where its members' values are. `tail` is just after the last of them."""

    start: int
    tail: int
    end: int = 0
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    features: list[_Object] | None = None


def edit_geojson(copy: StagedCopy, columns: Sequence[NewColumn]) -> None:
    """Put the columns into a GeoJSON, after each feature's last property."""
    text = copy.path.read_bytes().decode("utf-8", "surrogateescape")
    features = list(_features(text))
    if len(features) > len(copy.ids):
        # GDAL passes over an entry that does not call itself a feature.
        features = [found for found in features if text[slice(*found.spans.get("type", (0, 0)))] == '"Feature"']
    copy.check_records(len(features))
    keys = {column.name: json.dumps(column.name, ensure_ascii=False) for column in columns}
    is_update = any(column.name in copy.fields for column in columns)
    edits: list[Edit] = []
    for feature, found in zip(_ids(text, features, copy.ids), features, strict=True):
        values = {name: _spelled(value) for name, value in copy.values_for(feature, columns).items()}
        edits += _edits(text, found, values, keys, is_update)
    copy.path.write_bytes(spliced(text, edits).encode("utf-8", "surrogateescape"))


def _edits(text: str, feature: _Object, values: dict[str, str], keys: dict[str, str], is_update: bool) -> list[Edit]:
    span = feature.spans.get("properties")
    is_object = span is not None and text[span[0]] == "{"
    held = _object(text, span[0]).spans if span and is_object and is_update else {}
    edits = [(*held[name], value) for name, value in values.items() if name in held]
    if members := ", ".join(f"{keys[name]}: {value}" for name, value in values.items() if name not in held):
        if span is None:
            edits.append((feature.tail, feature.tail, f', "properties": {{{members}}}'))
        elif is_object:
            tail = span[0] + len(text[span[0] : span[1] - 1].rstrip())
            edits.append((tail, tail, members if tail == span[0] + 1 else f", {members}"))
        else:
            edits.append((*span, f"{{{members}}}"))
    return edits


def _spelled(value: Any) -> str:
    return repr(value) if type(value) is float else json.dumps(value, ensure_ascii=False, default=str)


def _ids(text: str, features: Sequence[_Object], in_order: Sequence[int]) -> Sequence[int]:
    """The features' ids in the text's order. GDAL takes whole numbers in `id` for its own, and may sort by them."""
    given = [text[slice(*feature.spans.get("id", (0, 0)))] for feature in features]
    return list(map(int, given)) if set(given) == set(map(str, in_order)) else in_order


def _features(text: str) -> Iterator[_Object]:
    at = _skip(text, 0)
    while text.startswith("{", at):
        found = _object(text, at, is_outermost=True)
        yield from [found] if found.features is None else found.features
        at = _skip(text, found.end)


def _object(text: str, start: int, is_outermost: bool = False) -> _Object:
    found = _Object(start, start + 1)
    while text[at := _skip(text, found.tail)] != "}":
        key, at = _DECODER.raw_decode(text, at)
        at = _skip(text, at)
        if is_outermost and key == "features" and text[at] == "[":
            found.features, found.tail = _objects(text, at)
        else:
            found.tail = _DECODER.raw_decode(text, at)[1]
        found.spans[key] = at, found.tail
    found.end = at + 1
    return found


def _objects(text: str, start: int) -> tuple[list[_Object], int]:
    """The objects of the array at `start`, and where it ends."""
    objects = []
    end = start + 1
    while text[at := _skip(text, end)] != "]":
        if text[at] == "{":
            objects.append(_object(text, at))
            end = objects[-1].end
        else:
            end = _DECODER.raw_decode(text, at)[1]
    return objects, at + 1


def _skip(text: str, at: int) -> int:
    return found.end() if (found := _BETWEEN.match(text, at)) else at
