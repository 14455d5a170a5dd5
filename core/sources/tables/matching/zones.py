"""Rows that are about whole states or zones. Each finds its zone's first region, which stands for them all."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ....arrays import Ints
from ..cells import SAMPLE, CellColumn, NotATableError, count_groups, varies_within
from ..table import TidyTable
from ..vocabulary import is_label, is_place, is_place_code, is_place_name, is_state, plain_name
from .match import Match
from .places import Gazetteer
from .states import common_spelling, is_state_name, place_key, us_state

# Countries, the outlines in an Earth Engine export, and the names of files and of no column.
_NOT_FINER = re.compile(r"country|pa[ií]s|pays|adm(in)?_?0|^iso|^\.geo$|file|unnamed", re.I)


def match_states(table: TidyTable, column: str, layer: Gazetteer) -> Match:
    """Each row's state in the layer, by a column that is known to hold US states."""
    for match in state_matches(table, column, layer):
        if match.found:
            return match
    raise NotATableError(
        f"{table.name} has figures for states, such as {table[column].sample[0]}, and no region of the layer is "
        "known to lie in them. Choose county FIPS codes as the id field, or give the layer a field called state."
    )


def match_zones(table: TidyTable, layer: Gazetteer, moments: Sequence[Ints], columns: Sequence[str]) -> Match | None:
    """Each row's zone, by the column that best fits a field of the layer. `moments` number the dates."""
    labels = [table[column].codes for column in table.columns if is_label(column)]
    places = [name for name in table.columns if _names_a_part(name) and table[name].sample]
    # A table with one county in each state is still about counties.
    keys = [name for name in columns if not (is_label(name) or (is_state(name) and places))]
    found = [
        match
        for column in keys
        if count_groups(table[column].codes, *moments, *labels) == len(table) and not has_finer_places(table, column)
        for match in _zone_matches(table, column, layer)
        if match.zones and 2 * match.found >= min(len(match.keys.cells), len(set(match.zones.first) - {-1})) > 0
    ]
    return max(found, key=lambda match: match.found, default=None)


def state_matches(table: TidyTable, column: str, layer: Gazetteer) -> Iterator[Match]:
    """A match against each way in which the layer tells its regions' states, best first. County codes give no field."""
    fields = sorted(layer.fields, key=lambda field: field not in layer.name_fields)
    ways = [(field, layer.fields[field]) for field in fields if _holds_states(field, layer.fields[field][:SAMPLE])]
    theirs = [layer.place(text).name for text in table[column].sample]
    for field, ours in (*ways, *(("", texts) for texts in (*layer.states, layer.us_states))):
        is_comparable = table.is_text(column) or is_state(field) or "state" in plain_name(column)
        if is_comparable and (spelling := common_spelling(theirs, set(ours) - {""})):
            yield _join_zones(table, column, layer, field, ours, spelling)


def lists_states(texts: Sequence[str]) -> bool:
    """Whether most are the names or the abbreviations of states."""
    return 2 * sum(map(is_state_name, texts)) > len(texts)


def has_finer_places(table: TidyTable, column: str) -> bool:
    """Whether another column names smaller regions within those of this one."""
    others = (name for name in table.columns if name != column and _names_a_part(name))
    return any(varies_within(table[name].codes, table[column].codes) for name in others)


def _names_a_part(name: str) -> bool:
    return (is_place_name(name) or is_place_code(name)) and not is_state(name) and not _NOT_FINER.search(name)


def _holds_states(field: str, texts: Sequence[str]) -> bool:
    is_coded = re.search("(?i)fips|geoid", field) and not is_place(field) and all(map(us_state, texts))
    return is_state(field) or lists_states(texts) or bool(is_coded)


def _zone_matches(table: TidyTable, column: str, layer: Gazetteer) -> Iterator[Match]:
    """A match against each field of zones. Numbers match by chance, so their header must be the field's."""
    if is_state(column) or lists_states(table[column].sample):
        yield from state_matches(table, column, layer)
    for field, texts in layer.fields.items():
        are_words = table.is_text(column) and field in layer.name_fields
        if (are_words or plain_name(column) == plain_name(field)) and 2 * len(set(texts) - {""}) <= len(texts):
            yield _join_zones(table, column, layer, field, texts, place_key)


def _join_zones(
    table: TidyTable, column: str, layer: Gazetteer, field: str, texts: Sequence[str], spelling: Callable[[str], str]
) -> Match:
    """Where each zone is one region and no county, it is a match of regions."""
    ours = CellColumn.of(texts).map(spelling).tolist()
    first = {zone: position for position, zone in reversed(list(enumerate(ours))) if zone}
    rows = table[column].map(lambda text: first.get(spelling(layer.place(text).name), -1), np.int64)
    zones = layer.zones(field, np.array([first.get(zone, -1) for zone in ours]))
    are_regions = len(first) == sum(map(bool, ours)) and not layer.has_counties
    return Match(rows, table[column], [column], field or layer.id_field, zones=None if are_regions else zones)
