"""Joining one column to one of the layer's fields.

A code may be shortened, split over two columns or since changed. A name is looked for within its state, where both
sides tell it. Here and in the other modules, `theirs` is the table's side and `ours` the layer's.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from ....arrays import Ints
from ....data.keys import city_key, code_key, loose_keys, name_key, unique_positions
from ....errors import first_few
from ..cells import CellColumn, first_rows, groups
from ..table import TidyTable
from ..vocabulary import is_place_code, is_state
from .match import Match
from .places import Gazetteer
from .states import (
    CHANGES_BY_CODE,
    CHANGES_BY_NAME,
    CountyChange,
    common_spelling,
    plain_state,
    state_of_county,
    us_state,
)

# What one side may lack of the other's codes: `ID3201`, IBGE's `3170404`, and a German district's `09184000`.
_LONG_CODES = {
    "its country's letters": r"[a-z]{2,3}[-_.]?0*([0-9]+)",
    "its check digit": r"([1-5][0-9]{5})[0-9]",
    "three zeros at its end": r"([0-9]{4,5})000",
}


def by_code(table: TidyTable, layer: Gazetteer, column: str, field: str) -> Match:
    """The match of one column's codes against one field, as they are written or in a shorter or longer form."""
    match = _joined(table[column], layer, [column], field)
    if not match.found and table.is_text(column):
        inner = table[column].converted(lambda text: layer.place(text).code or _inner_code(text))
        match = replace(_joined(inner, layer, [column], field), keys=table[column])
    return match if match.found else _shortened(match, layer)


def by_two_codes(table: TidyTable, layer: Gazetteer, state: str, county: str, field: str) -> Iterator[Match]:
    """Matches by a state's and a county's code together, padded to each length that the layer's codes allow."""
    own = [key for key in map(code_key, table[county].sample) if key.isdecimal()]
    lengths = Counter(len(code_key(text)) for text in layer.fields[field][:1_000])
    if not own or not lengths:
        return
    is_named = table.is_text(state)
    widths = [3] if is_named else range(max(2, *map(len, own)), min(max(lengths), 7))
    # Three digits are the usual, so they win a tie.
    for width in sorted(widths, key=lambda width: width != 3):

        def whole(state: str, county: str, width: int = width) -> str:
            state = us_state(state) if is_named else code_key(state)
            county = code_key(county)
            fits = state.isdecimal() and county.isdecimal() and len(county) <= width
            return state + county.zfill(width) if fits else ""

        codes = CellColumn.combined(whole, table[state], table[county])
        if codes.sample:
            yield _joined(codes.converted(lambda code: code and code.zfill(5)), layer, [state, county], field)


def _joined(keys: CellColumn, layer: Gazetteer, columns: list[str], field: str) -> Match:
    find = layer.index(field).find
    positions = [None if not text else find(text) for text in keys.texts]
    is_merged = np.zeros(len(positions), dtype=bool)
    remarks = []
    names_fips = re.search("(?i)fips|geo_?id|ansi|county", " ".join([field, *columns]))
    for at, text in enumerate(keys.texts if names_fips or layer.us_states else ()):
        if positions[at] is None and (change := CHANGES_BY_CODE.get(code_key(text))):
            positions[at] = find(change.new.code)
            is_merged[at] = change.is_part
            remarks += [] if positions[at] is None else [_remark(change)]
    rows = np.array([-1 if position is None else position for position in positions], dtype=np.int64)
    return Match(rows[keys.codes], keys, columns, field, is_merged[keys.codes], tuple(remarks))


def _inner_code(text: str) -> str:
    """The code within NOAA's `IA-001` or Statistics Canada's `2016A00034801`. Else empty."""
    if (found := re.fullmatch(r"([A-Z]{2})-([0-9]{3})", text)) and (state := us_state(found[1])):
        return state + found[2]
    return _short_code("[12][0-9]{3}[AS][0-9]{4}([0-9]+)", text)


def _shortened(match: Match, layer: Gazetteer) -> Match:
    """The match where one side has the short form of the other's codes. Small numbers need a place's header."""
    theirs, ours = (list(map(code_key, texts)) for texts in (match.keys.texts, layer.fields[match.field]))
    for lacking, pattern in _LONG_CODES.items():
        cut = partial(_short_code, pattern)
        for keys, held, bare in ((theirs, map(cut, ours), match.columns[-1]), (map(cut, theirs), ours, match.field)):
            positions = unique_positions(held)
            found = {at: key for at, key in enumerate(keys) if key in positions}
            is_sure = is_place_code(bare) or is_state(bare) or any(len(key) >= 4 for key in found.values())
            if is_sure and 2 * len(found) > min(len(theirs), len(ours)):
                rows = np.array([positions.get(found.get(at, ""), -1) for at in range(len(theirs))])[match.keys.codes]
                return replace(match, rows=rows, remarks=(f"One side writes each code without {lacking}.",))
    return match


def _short_code(pattern: str, key: str) -> str:
    found = re.fullmatch(pattern, key)
    return found[1] if found else ""


@dataclass(frozen=True, eq=False)
class States:
    """The state of each row and each region, spelled alike. `ours` is empty if the two sides cannot be compared."""

    theirs: CellColumn
    ours: Sequence[str] = ()
    column: str = ""
    warning: str = ""


def find_states(table: TidyTable, layer: Gazetteer, key: str = "", asked: str = "") -> States:
    """The states of the rows and the regions. The `key` column may carry them itself, as in `Unaí (MG)`."""
    named = [asked] if asked else sorted(filter(is_state, table.columns), key=table.is_numeric)
    theirs = [("", table[key].converted(lambda text: layer.place(text).state))] if key and table.is_text(key) else []
    theirs = [(name, states) for name, states in theirs if 2 * states.filled.sum() > len(table)]
    theirs += [(name, _bare(table[name], layer)) for name in named if name != key]
    theirs += [("", table[name].converted(state_of_county)) for name in table.matching(".*(fips|geoid).*")]
    theirs = [(name, states) for name, states in theirs if states.sample]
    for name, states in theirs:
        for ours in layer.states:
            if spelling := common_spelling(states.sample, set(ours) - {""}):
                return States(states.converted(spelling), list(map(spelling, ours)), name)
    if key and table.is_text(key) and (by_content := _by_content(table, layer, key)):
        return by_content
    if not theirs:
        return States(table[None])
    _, states = theirs[0]
    ours = next((ours for ours in layer.states if all(len(text) > 3 for text in (*ours, *states.sample))), ())
    warning = (
        f"The table's states ({first_few(states.sample, 3)}) are none of the layer's "
        f"({first_few(sorted(set(ours)), 3)}), so names alone were matched. Check that both mean the same places."
    )
    return States(states.converted(lambda text: us_state(text) or plain_state(text)), warning=warning if ours else "")


def _bare(states: CellColumn, layer: Gazetteer) -> CellColumn:
    return states.converted(lambda text: layer.place(text).name)


def _by_content(table: TidyTable, layer: Gazetteer, key: str) -> States | None:
    """The states by any coarser column whose values are mostly those of one of the layer's fields."""
    found = []
    for name in table.columns:
        if name == key or not table.is_text(name) or len(table[name].cells) > max(len(table[key].cells), 50):
            continue
        states = _bare(table[name], layer)
        for ours in (*layer.states, *layer.groups):
            if not (spelling := common_spelling(states.sample, set(ours) - {""})):
                continue
            sides = set(map(spelling, states.sample)), set(map(spelling, set(ours) - {""}))
            if 2 * (shared := len(sides[0] & sides[1])) > min(map(len, sides)):
                found.append((shared, States(states.converted(spelling), list(map(spelling, ours)), name)))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def by_name(table: TidyTable, layer: Gazetteer, column: str, asked_state: str = "") -> Iterator[Match]:
    """A match against each of the layer's fields of words."""
    if not layer.name_fields:
        return
    states = find_states(table, layer, column, asked_state)
    texts = table[column]
    pairs = groups(texts.codes, states.theirs.codes)
    listed = [(states.theirs.text(row), texts.text(row)) for row in first_rows(pairs).tolist()]
    for field in layer.name_fields:
        positions = _positions(layer, field, states.ours, listed)
        changes = {at: change for at in np.flatnonzero(positions < 0) if (change := _change_of(layer, *listed[at]))}
        is_merged = np.zeros(len(listed), dtype=bool)
        remarks = []
        for at, change in changes.items():
            (positions[at],) = _positions(layer, field, states.ours, [(listed[at][0], change.new.name)])
            is_merged[at] = change.is_part
            remarks += [_remark(change)] if positions[at] >= 0 else []
        columns = [states.column, column] if states.column else [column]
        warnings = (states.warning,) if states.warning else ()
        yield Match(positions[pairs], texts, columns, field, is_merged[pairs], tuple(remarks), warnings)


def _positions(layer: Gazetteer, field: str, states: Sequence[str], listed: list[tuple[str, str]]) -> Ints:
    """The region of each state and name, or -1. A looser spelling finds only a region that no other name claims."""
    bare = {text: layer.place(text).name for text in {*layer.fields[field], *(text for _, text in listed)}}

    def exact(text: str) -> list[str]:
        return list(map(name_key, dict.fromkeys([text, bare[text]])))

    def loose(text: str) -> list[str]:
        return loose_keys(bare[text])

    def city(text: str) -> list[str]:
        return [city_key(bare[text])]

    # Without the layer's states to tell them apart, a name that the table has in two states fits neither.
    homes = Counter(name for _, name in {(state, exact(text)[-1]) for state, text in listed})
    sought = [at for at, (state, text) in enumerate(listed) if (state and states) or homes[exact(text)[-1]] == 1]
    positions = np.full(len(listed), -1)
    free = set(range(len(layer.ids)))
    for their_keys, our_keys in ((exact, exact), (loose, loose), (city, exact), (exact, city)):
        index = defaultdict(set)
        for position in free if sought else ():
            for key in filter(None, our_keys(layer.fields[field][position])):
                index["", key].add(position)
                index[states[position] if states else "", key].add(position)
        claims = defaultdict(list)
        for at in sought:
            state, text = listed[at]
            fitting = next(filter(None, (index.get((state if states else "", key)) for key in their_keys(text))), set())
            if len(fitting) == 1:
                claims[min(fitting)].append(at)
        for position, rows in claims.items():
            # "Leipzig, Landkreis" is not the layer's "Leipzig" if "Leipzig, Stadt" would be too.
            positions[rows] = position if len({exact(listed[at][1])[-1] for at in rows}) == 1 else -1
        free -= claims.keys()
        sought = [at for at in sought if positions[at] < 0]
    return positions


def _change_of(layer: Gazetteer, state: str, text: str) -> CountyChange | None:
    """What became of the county of that name, if the table or else the layer has its state."""
    if not (change := CHANGES_BY_NAME.get(name_key(layer.place(text).name))):
        return None
    known = {state} if state else set(chain(*layer.states, layer.us_states))
    return change if state_of_county(change.old.code) in map(us_state, known) else None


def _remark(change: CountyChange) -> str:
    return f"{change.old.name} ({change.old.code}) is matched to {change.new.name} ({change.new.code})."
