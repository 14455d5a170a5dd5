"""Joining one column to one of the layer's fields.

A code may be shortened, split over two columns or since changed. A name is looked for within its state, where both
sides tell it. Here and in the other modules, `theirs` is the table's side and `ours` the layer's.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....data.keys import city_key, code_key, loose_keys, name_key, unique_positions
from ....errors import first_few
from ..cells import SAMPLE, CellColumn, first_rows, groups
from ..table import TidyTable
from ..vocabulary import is_place_code, is_state
from .match import Match
from .places import Gazetteer
from .states import CHANGES_BY_CODE, CHANGES_BY_NAME, common_spelling, plain_state, state_of_county, us_state


def by_code(table: TidyTable, layer: Gazetteer, column: str, field: str) -> Match:
    """The match of one column's codes against one field, as they are written or in a shorter or longer form."""
    match = _joined(table[column], layer, [column], field)
    if not match.found and table.is_text(column):
        inner = table[column].converted(lambda text: layer.place(text).code or _inner_code(text))
        match = replace(_joined(inner, layer, [column], field), keys=table[column])
    if match.found:
        return match
    return _without_country(match, layer) or _shortened(match, layer)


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
            if positions[at] is not None:
                remarks.append(
                    f"{change.old.name} ({change.old.code}) is matched to {change.new.name} ({change.new.code})."
                )
    rows = np.array([-1 if position is None else position for position in positions], dtype=np.int64)
    return Match(rows[keys.codes], keys, columns, field, is_merged[keys.codes], tuple(remarks))


def _inner_code(text: str) -> str:
    """The code within NOAA's `IA-001`, Statistics Canada's `2016A00034801` or `BR3170404`. Else empty."""
    if (found := re.fullmatch(r"([A-Z]{2})-([0-9]{3})", text)) and (state := us_state(found[1])):
        return state + found[2]
    found = re.fullmatch(r"[12][0-9]{3}[AS][0-9]{4}([0-9]+)|[A-Z]{2}[-_]?([0-9]{5,})", text)
    return found[1] or found[2] if found else ""


def _without_country(match: Match, layer: Gazetteer) -> Match | None:
    """The match of `ID3201` to `3201`, on either side. The bare side must be more than a count of its rows."""
    theirs, ours = match.keys.texts, layer.fields[match.field]
    their_country, our_country = _country(theirs), _country(ours)
    if bool(their_country) == bool(our_country):
        return None
    positions = unique_positions(code_key(text.removeprefix(our_country)) for text in ours)
    keys = [code_key(text.removeprefix(their_country)) for text in theirs]
    bare = match.field if their_country else match.columns[-1]
    is_long = any(len(key) >= 4 and key in positions for key in keys) and not layer.has_small_ids
    if not (is_long or is_place_code(bare) or is_state(bare)):
        return None
    rows = np.array([positions.get(key, -1) for key in keys])[match.keys.codes]
    return replace(match, rows=rows, remarks=(f'One side writes "{their_country or our_country}" before each code.',))


def _country(codes: Sequence[str]) -> str:
    """The letters with which nearly all the codes begin, where digits alone follow."""
    some = codes[:SAMPLE]
    leads = Counter(found[1] for code in some if (found := re.fullmatch(r"([A-Z]{2,3}[-_.]?)[0-9]+", code)))
    return next(iter(leads)) if len(leads) == 1 and 2 * leads.total() > len(some) else ""


def _shortened(match: Match, layer: Gazetteer) -> Match:
    """The match where one side lacks IBGE's check digit, or the three zeros after a German district's code."""
    theirs = list(map(code_key, match.keys.texts))
    if not any(key.isdecimal() and len(key) >= 4 for key in theirs[:50]):
        return match
    ours = list(map(code_key, layer.fields[match.field]))
    for pattern, how in ((r"([1-5][0-9]{5})[0-9]", "its check digit"), (r"([0-9]{4,5})000", "three zeros at its end")):
        short_theirs, short_ours = ([_cut(pattern, key) for key in side] for side in (theirs, ours))
        for keys, held in ((theirs, short_ours), (short_theirs, ours)):
            positions = unique_positions(held)
            rows = np.array([positions.get(key, -1) for key in keys])[match.keys.codes]
            trial = replace(match, rows=rows, remarks=(f"One side writes each code without {how}.",))
            if 2 * trial.found > min(len(keys), len(held)):
                return trial
    return match


def _cut(pattern: str, key: str) -> str:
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
    name, states = theirs[0]
    spelled_out = [ours for ours in layer.states if all(len(text) > 3 for text in ours)]
    warning = ""
    if spelled_out and all(len(text) > 3 for text in states.sample):
        warning = (
            f"The table's states ({first_few(states.sample, 3)}) are none of the layer's "
            f"({first_few(sorted(set(spelled_out[0])), 3)}), so names alone were matched. "
            "Check that both mean the same places."
        )
    return States(states.converted(lambda text: us_state(text) or plain_state(text)), warning=warning)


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
    spelled = {text: _Spellings(text, layer) for text in texts.texts}
    for field in layer.name_fields:
        index = _NameIndex(layer, field, states.ours)
        positions, is_merged, remarks = index.find([(state, spelled[text]) for state, text in listed])
        columns = [states.column, column] if states.column else [column]
        warnings = (states.warning,) if states.warning else ()
        yield Match(np.array(positions)[pairs], texts, columns, field, np.array(is_merged)[pairs], remarks, warnings)


class _Spellings:
    """A name's keys, the strictest first."""

    def __init__(self, text: str, layer: Gazetteer) -> None:
        self.text = text
        name = layer.place(text).name
        self.whole = name_key(text)
        self.bare = self.whole if name == text else name_key(name)
        self._name = name

    @cached_property
    def loose(self) -> list[str]:
        return loose_keys(self._name)

    @cached_property
    def city(self) -> str:
        return city_key(self._name)


class _NameIndex:
    """One field's names by state and spelling. A name is sought as it is, loosely, as a city, and as it once was."""

    def __init__(self, layer: Gazetteer, field: str, states: Sequence[str]) -> None:
        self._layer = layer
        self._states = states
        spelled = {text: _Spellings(text, layer) for text in set(layer.fields[field])}
        self._names = [spelled[text] for text in layer.fields[field]]
        self._strict = self._index(lambda name: {name.whole, name.bare})

    @cached_property
    def _loose(self) -> dict[tuple[str, str], set[int]]:
        return self._index(lambda name: name.loose)

    @cached_property
    def _cities(self) -> dict[tuple[str, str], set[int]]:
        return self._index(lambda name: [name.city])

    def find(self, listed: list[tuple[str, _Spellings]]) -> tuple[list[int], list[bool], tuple[str, ...]]:
        """Each name's position or -1, whether it is a merged county's, and the remarks for the log."""
        # Without the layer's states to tell them apart, a name that the table has in two states fits neither.
        homes = defaultdict(set)
        for state, name in listed:
            homes[name.bare].add(state)
        usable = [bool(state and self._states) or len(homes[name.bare]) == 1 for state, name in listed]
        positions = [self._one(self._strict, state, (name.whole, name.bare)) for state, name in listed]
        taken = set(positions)
        loose = [
            self._one(self._loose, state, name.loose, taken) if position < 0 else -1
            for (state, name), position in zip(listed, positions, strict=True)
        ]
        # "Leipzig, Landkreis" is not the layer's "Leipzig" if "Leipzig, Stadt" would be too.
        claims = defaultdict(set)
        for (_, name), position, other in zip(listed, positions, loose, strict=True):
            claims[position if position >= 0 else other].add(name.bare)
        cities = [
            self._city(state, name) if max(position, other) < 0 else -1
            for (state, name), position, other in zip(listed, positions, loose, strict=True)
        ]
        is_merged = [False] * len(listed)
        remarks = []
        for at, (state, name) in enumerate(listed):
            if not usable[at]:
                positions[at] = -1
            elif positions[at] < 0 <= loose[at] and len(claims[loose[at]]) == 1:
                positions[at] = loose[at]
            elif cities[at] >= 0 and not claims[cities[at]]:
                positions[at] = cities[at]
            elif positions[at] < 0 and (former := self._former(state, name)):
                positions[at], is_merged[at] = former
                remarks.append(f'"{name.text}" is matched to "{self._names[former[0]].text}", as the county changed.')
        return positions, is_merged, tuple(remarks)

    def _index(self, keys_of: Callable[[_Spellings], Iterable[str]]) -> dict[tuple[str, str], set[int]]:
        index = defaultdict(set)
        for position, name in enumerate(self._names):
            for key in filter(None, keys_of(name)):
                index["", key].add(position)
                index[self._states[position] if self._states else "", key].add(position)
        return index

    def _one(
        self, index: dict[tuple[str, str], set[int]], state: str, keys: Iterable[str], taken: Set[int] = frozenset()
    ) -> int:
        """The one region that fits, or -1. Of several, those that an exact name has `taken` are passed over."""
        for key in keys:
            if held := index.get((state if self._states else "", key)):
                left = held - taken or held
                return next(iter(left)) if len(left) == 1 else -1
        return -1

    def _city(self, state: str, name: _Spellings) -> int:
        """The region of a name that only one side calls a city, or -1."""
        if name.city:
            return self._one(self._strict, state, [name.city])
        return self._one(self._cities, state, [name.bare])

    def _former(self, state: str, name: _Spellings) -> tuple[int, bool] | None:
        change = CHANGES_BY_NAME.get(name.bare)
        if change is None or (position := self._one(self._strict, state, [name_key(change.new.name)])) < 0:
            return None
        known = [states[position] for states in (*self._layer.states, self._layer.us_states) if states]
        is_there = state_of_county(change.old.code) in map(us_state, [state] if state else known)
        return (position, change.is_part) if is_there else None
