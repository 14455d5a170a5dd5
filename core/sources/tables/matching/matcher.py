"""Which region or zone each row of a table belongs to.

Every likely column is tried against the layer. Codes come first if they are no coincidence, and names check them. A row
that is about a whole state or zone finds the zone's first region, which stands for them all.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Ints
from ....data.dates.years import parse_year
from ....data.keys import code_key, unique_positions
from ....errors import InputError, first_few
from ..cells import CellColumn, NotATableError, count_groups, varies_within
from ..dates import is_other_time
from ..table import TidyTable
from ..vocabulary import (
    has_code_word,
    is_amount,
    is_bookkeeping,
    is_code,
    is_label,
    is_place,
    is_place_code,
    is_place_name,
    is_state,
    is_time,
    is_unit,
    plain_name,
)
from .joins import by_code, by_name, by_two_codes, find_states
from .match import Match, accepted, checked_by_names, may_be_coincidence, meets_row_numbers, tells_rows_apart
from .places import Gazetteer
from .states import common_spelling, is_state_name, place_key, us_state

# Countries, and the outlines in an Earth Engine export.
_NOT_FINER = re.compile(r"country|pa[ií]s|pays|adm(in)?_?0|^iso|^\.geo$", re.I)


def match_rows(
    table: TidyTable, layer: Gazetteer, asked: Sequence[str], excluded: Collection[str], date_codes: Ints
) -> Match:
    """Each row's region. A table that no key joins is refused.

    `asked` are the key columns, if the user named any. The `excluded` are no keys. `date_codes` number the dates.
    """
    matcher = _Matcher(table, layer, excluded, date_codes)
    match = matcher.use_key([table.named(name) for name in asked]) if asked else matcher.find_key()
    if match and match.found:
        return match
    raise NotATableError(matcher.refusal())


class _Matcher:
    """Tries one table's columns against the layer, and keeps what it tried for the `refusal`."""

    def __init__(self, table: TidyTable, layer: Gazetteer, excluded: Collection[str], date_codes: Ints) -> None:
        self._table = table
        self._layer = layer
        self._times = date_codes
        self._candidates = [column for column in table.columns if column not in excluded and table[column].sample]
        self._tried: list[Match] = []

    def use_key(self, columns: list[str]) -> Match | None:
        """The match by the columns that the user named, which need no other evidence."""
        state = columns[0] if len(columns) > 1 else ""
        column = columns[-1]
        states = [state] if state else [other for other in self._candidates if is_state(other) and other != column]
        codes = [*self._two_codes(states, [column]), *self._codes([column], state)]
        names = list(by_name(self._table, self._layer, column, state)) if self._table.is_text(column) else []
        self._tried += codes + names
        codes = [match for match in codes if not meets_row_numbers(match, self._layer, is_asked=True)]
        whole_states = self._by_state(column) if names or is_state(column) else None
        return _best(filter(None, [*codes, *names, whole_states]))

    def find_key(self) -> Match | None:
        """The best match, trying columns that have the name of a key, then states, and last any column."""
        table = self._table
        texts = [column for column in self._candidates if table.is_text(column) and not is_time(column)]
        states = [column for column in self._candidates if is_state(column)]
        named = [column for column in texts if is_place_name(column) and not has_code_word(column)]
        others = [column for column in texts if column not in named and column not in states and self._may_name(column)]
        names = self._names(named, least=0.2)

        coded = [column for column in self._candidates if self._is_named_as_key(column)]
        codes = [*self._two_codes(states, list(filter(is_place, coded))), *self._codes(coded)]
        self._tried = codes + self._tried
        has_sure_code = any(match.found and not may_be_coincidence(match, self._layer) for match in codes)
        if not (names and names.found) and not has_sure_code:
            listing = [column for column in texts if column in states or _lists_states(table[column])]
            finest = filter(self._is_finest, dict.fromkeys(states + listing))
            whole_states = _best(filter(None, map(self._by_state, finest)))
            names = _best(filter(None, (names, whole_states, self._names(others, least=0.5, is_named_as_key=False))))
        best = self._accepted(codes, names)
        if not best or self._is_weak(best):
            other = self._by_any_code(coded, names)
            if other and not (best and self._is_weak(other)):
                best = other
        if best and names and names.found:
            return checked_by_names(best, names, self._layer)
        return best or names

    def refusal(self) -> str:
        """The message for a table that no key joins."""
        table = self._table
        layer = self._layer
        if not self._tried:
            return (
                f"{table.name} has no region key: none of its columns ({first_few(table.columns, 12)}) holds ids or "
                "names of the layer's regions. Export it with one, or name the key column."
            )
        tried = max(self._tried, key=lambda match: bool(match.found))
        hint = " AppEEARS numbers the uploaded features from aid0001." if tried.columns == ["aid"] else ""
        if tried.found and meets_row_numbers(tried, layer):
            hint += f' "{tried.field}" only numbers the features. Choose an id field of codes or names.'
        elif tried.found:
            hint += (
                " Some are equal, but may be so by chance. If they do mean the same regions, name it as the key column."
            )
        else:
            hint += " Choose the id field and the key column that hold the same codes."
        return (
            f"No key in {table.name} matches the layer. {first_few(tried.columns)} holds "
            f'{first_few(tried.keys.sample)}, and the field "{layer.id_field}" holds {first_few(layer.ids)}.{hint}'
        )

    def _by_any_code(self, done: list[str], names: Match | None) -> Match | None:
        """The match by a column that lacks the name of a key. Small numbers in it never outweigh names."""
        rest = [column for column in self._candidates if column not in done and self._may_be_key(column)]
        codes = list(self._codes(column for column in rest if not is_state(column) or self._is_finest(column)))
        if names and names.found:
            codes = [match for match in codes if not may_be_coincidence(match, self._layer)]
        self._tried += [match for match in codes if 2 * match.found > min(len(match.keys.cells), len(self._layer.ids))]
        return self._accepted(codes, names)

    def _is_weak(self, match: Match) -> bool:
        """Whether the keys are small numbers that rows of one date share, as zones or classes are."""
        return bool(match.warnings) and not tells_rows_apart(match, self._table, self._times)

    def _may_name(self, column: str) -> bool:
        """Whether a column may name regions. A unit may be an administrative one, and Rice a county or a crop."""
        if not is_label(column) or is_unit(column):
            return True
        return sum(map(self._layer.is_region, self._table[column].sample)) > 2

    def _is_named_as_key(self, column: str) -> bool:
        if plain_name(column) == plain_name(self._layer.id_field):
            return True
        is_generic = re.fullmatch(r"(object|[afg])?id|key|code|cod|codigo", plain_name(column))
        return bool(is_generic) or is_place_code(column)

    def _may_be_key(self, column: str) -> bool:
        table = self._table
        if is_time(column) or parse_year(column) or is_other_time(table, column):
            return False
        if is_label(column) and (not is_unit(column) or len(table[column].cells) == 1):
            return False
        if not (table.is_text(column) or table.is_numeric(column)):
            return False
        is_measure = is_amount(column) or (is_bookkeeping(column) and not re.match("unnamed|index", plain_name(column)))
        has_fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]0*", code_key(text)) for text in table[column].sample[:20])
        return is_code(column) or not (has_fractions or (is_measure and plain_name(column) not in ("no", "nr", "area")))

    def _is_finest(self, state: str) -> bool:
        """Whether no column names smaller regions within those of this one."""
        codes = self._table[state].codes
        finer = [column for column in self._candidates if is_place_name(column) or is_place_code(column)]
        return not any(varies_within(self._table[column].codes, codes) for column in finer)

    def _names(self, columns: list[str], least: float, is_named_as_key: bool = True) -> Match | None:
        """The best match by name. One name may be chance, so over a share `least` of the smaller side must match."""
        table = self._table
        matches = [match for column in columns for match in by_name(table, self._layer, column)]
        good = [
            match
            for match in matches
            if match.found > least * min(len(match.keys.cells), len(self._layer.ids))
            or (is_named_as_key and match.found > 1)
        ]
        if is_named_as_key or good:
            self._tried += matches[:1]
        if good:
            return self._best_or_refuse(good)
        with_words = [match for match in matches if any(re.fullmatch(r"\D{4,}.*", text) for text in match.keys.sample)]
        return replace(with_words[0], rows=np.full(len(table), -1)) if with_words and is_named_as_key else None

    def _by_state(self, column: str) -> Match | None:
        """The match for a table of whole states. Iowa is a county too, so the layer's own states come first."""
        table = self._table
        layer = self._layer
        texts = table[column].converted(lambda text: layer.place(text).name)
        if layer.us_states and all(map(us_state, texts.sample)):
            return None
        options = []
        for field, ours in layer.fields.items():
            is_comparable = is_state(field) or (table.is_text(column) and field in layer.name_fields)
            if is_comparable and (spelling := common_spelling(texts.sample, set(ours) - {""})):
                positions = unique_positions(map(spelling, ours))
                rows = texts.map(lambda text: positions.get(spelling(text), -1), np.int64)  # noqa: B023
                known = len(set(map(spelling, texts.sample)) & set(map(spelling, set(ours))))
                options.append((known, is_state(field), Match(rows, table[column], [column], field)))
        if table.is_text(column):
            options += [(match.found, False, match) for match in by_name(table, layer, column)]
        best = max(options, key=lambda option: option[:2])[2] if options else None
        if best:
            self._tried.append(best)
        return best

    def _codes(self, columns: Iterable[str], state: str = "") -> Iterator[Match]:
        layer = self._layer
        for column in columns:
            for field in layer.code_fields if is_code(column) or self._table.is_numeric(column) else [layer.id_field]:
                match = by_code(self._table, layer, column, field)
                if match.found and may_be_coincidence(match, layer) and not is_state(column):
                    # A county's three digits mean nothing without its state.
                    states = find_states(self._table, layer, asked=state)
                    if states.ours:
                        ours = np.array(states.ours, dtype=object)[match.rows]
                        theirs = states.theirs.map(str)
                        agrees = (ours == theirs) | (ours == "") | (theirs == "")
                        match = replace(match, rows=np.where(agrees, match.rows, -1))
                yield match

    def _two_codes(self, states: list[str], counties: list[str]) -> Iterator[Match]:
        for field in [] if self._layer.has_small_ids else self._layer.code_fields:
            for state in states:
                for county in filter(self._table.is_numeric, counties):
                    if match := _best(by_two_codes(self._table, self._layer, state, county, field)):
                        yield match

    def _accepted(self, codes: list[Match], names: Match | None) -> Match | None:
        good = [found for match in codes if (found := accepted(match, self._table, self._layer, names, self._times))]
        own = [match for match in good if plain_name(match.columns[-1]) == plain_name(self._layer.id_field)]
        if own and 2 * own[0].found >= max(match.found for match in good):
            good = [match for match in good if not match.contradicts(own[0])]
        if len(good) > 1:
            good = [match for match in good if not self._is_weak(match)] or good
        return self._best_or_refuse(good) if good else None

    def _best_or_refuse(self, matches: list[Match]) -> Match:
        """The one that finds most regions, unless another column is as good and disagrees."""
        best = max(matches, key=lambda match: (match.found, not match.warnings))
        for rival in matches:
            is_as_sure = len(rival.warnings) <= len(best.warnings)
            is_as_good = is_as_sure and rival.found >= 0.9 * best.found and rival.share >= best.share
            if rival.columns[-1] != best.columns[-1] and is_as_good and rival.contradicts(best):
                raise InputError(
                    f'{self._table.name} has two columns that match the layer, "{best.columns[-1]}" and '
                    f'"{rival.columns[-1]}", and they disagree. Name the key column under the advanced parameters.'
                )
        return best


def _lists_states(column: CellColumn) -> bool:
    return 2 * sum(map(is_state_name, column.sample)) > len(column.sample)


def _best(matches: Iterable[Match]) -> Match | None:
    return max(matches, key=lambda match: match.found, default=None)


def match_states(table: TidyTable, column: str, layer: Gazetteer) -> Match:
    """Each row's state in the layer, by a column that is known to hold US states."""
    for field, texts in _ways_to_tell_states(layer):
        match = _join_zones(table, column, layer, field, texts, us_state)
        if match.zones and 2 * (match.zones.first >= 0).sum() > len(layer.ids):
            if match.found:
                return match
            break
    raise NotATableError(
        f"{table.name} has figures for states, such as {table[column].sample[0]}, and no region of the layer is "
        "known to lie in them. Choose county FIPS codes as the id field, or give the layer a field called state."
    )


def match_zones(table: TidyTable, layer: Gazetteer, columns: Sequence[str], moments: Sequence[Ints]) -> Match | None:
    """Each row's zone, by the column that best fits a field of the layer. `moments` number dates and series."""
    labels = [table[column].codes for column in table.columns if is_label(column)]
    keys = [column for column in columns if not is_label(column) and _has_no_finer_key(table, column)]
    found = [
        match
        for column in keys
        if count_groups(table[column].codes, *moments, *labels) == len(table)
        for match in _zone_matches(table, column, layer)
        if match.zones and 2 * match.found >= min(len(match.keys.cells), len(set(match.zones.first) - {-1})) > 0
    ]
    return max(found, key=lambda match: match.found, default=None)


def _zone_matches(table: TidyTable, column: str, layer: Gazetteer) -> Iterator[Match]:
    """A match against each field of zones. Numbers match by chance, so their header must be like the field's."""
    theirs = table[column].sample
    is_states = is_state(column) or all(map(is_state_name, theirs))
    for field in sorted(layer.fields, key=lambda field: field not in layer.name_fields):
        ours = set(layer.fields[field]) - {""}
        has_similar_name = plain_name(column) == plain_name(field) or (is_states and is_state(field))
        is_wide = len(ours) < len(layer.ids) if has_similar_name and is_states else 2 * len(ours) <= len(layer.ids)
        if is_wide and (has_similar_name or (table.is_text(column) and field in layer.name_fields)):
            spelling = common_spelling(theirs, ours) if is_states else None
            yield _join_zones(table, column, layer, field, layer.fields[field], spelling or place_key)
    if is_states and table.is_text(column) and layer.us_states:
        yield _join_zones(table, column, layer, "", layer.us_states, us_state)


def _has_no_finer_key(table: TidyTable, zone: str) -> bool:
    """Whether no column names smaller regions. A table with one county in each state is still about counties."""
    others = [name for name in table.columns if name != zone and not is_state(name) and not _NOT_FINER.search(name)]
    places = [name for name in others if (is_place_name(name) or is_place_code(name)) and table[name].sample]
    return not any(is_state(zone) or varies_within(table[place].codes, table[zone].codes) for place in places)


def _ways_to_tell_states(layer: Gazetteer) -> Iterator[tuple[str, Sequence[str]]]:
    """Each field that may tell the regions' states, with its texts, best first. County codes give no field."""
    fields = sorted(layer.fields, key=lambda field: field not in layer.name_fields)
    yield from ((field, layer.fields[field]) for field in fields if is_state(field))
    yield from ((field, layer.fields[field]) for field in layer.name_fields)
    yield from (("", texts) for texts in (*layer.states, layer.us_states) if texts)
    # Other small numbers may be equal to the states' codes by chance.
    coded = [field for field in fields if re.search("(?i)fips|geoid", field) and not is_place(field)]
    yield from ((field, layer.fields[field]) for field in coded)


def _join_zones(
    table: TidyTable, column: str, layer: Gazetteer, field: str, texts: Sequence[str], spelling: Callable[[str], str]
) -> Match:
    ours = CellColumn.of(texts).map(spelling).tolist()
    first = {zone: position for position, zone in reversed(list(enumerate(ours))) if zone}
    rows = table[column].map(lambda text: first.get(spelling(text), -1), np.int64)
    zones = layer.zones(field, np.array([first.get(zone, -1) for zone in ours]))
    return Match(rows, table[column], [column], field or layer.id_field, zones=zones)
