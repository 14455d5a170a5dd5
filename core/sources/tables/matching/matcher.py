"""Which region each row of a table belongs to.

Every likely column is tried against the layer. Codes come first if they are no coincidence, and names check them.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import filterfalse, product

import numpy as np

from ....arrays import Ints
from ....data.dates.years import parse_year
from ....data.keys import code_key
from ....errors import InputError, first_few
from ..cells import NotATableError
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
from .match import (
    Match,
    accepted,
    checked_by_names,
    finds_most,
    may_be_coincidence,
    meets_row_numbers,
    never_repeats,
    tells_rows_apart,
)
from .places import Gazetteer
from .states import is_state_name, us_state
from .zones import has_finer_places, lists_states, state_matches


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
        states = [state] if state else list(filter(is_state, self._candidates))
        if self._are_states_of_counties(column):
            return self._by_state(column)
        codes = [*self._two_codes(states, [column]), *self._codes([column], state)]
        names = list(by_name(self._table, self._layer, column, state)) if self._table.is_text(column) else []
        self._tried += codes + names
        codes = [match for match in codes if not meets_row_numbers(match, self._layer, is_asked=True)]
        whole_states = self._by_state(column) if names or is_state(column) else None
        return _best([*codes, *names, whole_states])

    def find_key(self) -> Match | None:
        """The best match, trying columns that have the name of a key, then states, and last any column."""
        table = self._table
        layer = self._layer
        texts = [column for column in self._candidates if table.is_text(column) and not is_time(column)]
        states = [column for column in self._candidates if is_state(column)]
        named = [column for column in texts if is_place_name(column) and not has_code_word(column)]
        # A unit may be an administrative one, while Rice is a crop as well as a county.
        others = [name for name in texts if name not in (*named, *states) and (is_unit(name) or not is_label(name))]
        names = self._names(named)

        coded = list(filter(self._is_named_as_key, self._candidates))
        codes = [*self._two_codes(states, list(filter(is_place, coded))), *self._codes(coded)]
        self._tried = codes + self._tried
        has_sure_code = any(not self._is_weak(match) and not may_be_coincidence(match, layer) for match in codes)
        if not (names and names.found) and not has_sure_code:
            listing = [column for column in self._candidates if is_state(column) or lists_states(table[column].sample)]
            whole_states = [self._by_state(column) for column in listing if not has_finer_places(table, column)]
            names = _best([names, *whole_states, self._names(others, is_named_as_key=False)])
        best = self._accepted(codes, names)
        if not best or self._is_weak(best):
            more = list(self._codes(name for name in self._candidates if name not in coded and self._may_be_key(name)))
            # Small numbers under an unknown header never outweigh names.
            more = [match for match in more if not (names and names.found and may_be_coincidence(match, layer))]
            self._tried += [match for match in more if finds_most(match, layer)]
            best = self._accepted(codes + more, names)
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
                "names of the layer's regions. Export it with one, or name the key column (KEY_COLUMN)."
            )
        tried = max(self._tried, key=lambda match: bool(match.found))
        hint = " AppEEARS numbers the uploaded features from aid0001." if tried.columns == ["aid"] else ""
        if self._are_states_of_counties(tried.columns[-1]):
            hint += " A state's figures go to its counties only if they are dated by month or finer."
        elif tried.found and meets_row_numbers(tried, layer):
            hint += f' "{tried.field}" only numbers the features. Choose an id field of codes or names.'
        elif tried.found:
            hint += " Some are equal, maybe by chance. If they are the same regions, name the key column (KEY_COLUMN)."
        else:
            hint += " Choose the id field and the key column that hold the same codes."
        return (
            f"No key in {table.name} matches the layer. {first_few(tried.columns)} holds "
            f'{first_few(tried.keys.sample)}, and the field "{layer.id_field}" holds {first_few(layer.ids)}.{hint}'
        )

    def _is_weak(self, match: Match) -> bool:
        """Whether another column may do better: this finds few regions, may count the rows, or may hold classes."""
        is_shared = bool(match.warnings) and not tells_rows_apart(match, self._table, self._times)
        return is_shared or never_repeats(match, self._times) or not finds_most(match, self._layer)

    def _are_states_of_counties(self, column: str) -> bool:
        """Iowa is a county too, and 17 is Cass County's code as well as Illinois's."""
        is_named_so = is_state(column) and plain_name(column).startswith("st")
        keys = self._table[column].sample
        return self._layer.has_counties and all(map(us_state, keys)) and (is_named_so or all(map(is_state_name, keys)))

    def _is_named_as_key(self, column: str) -> bool:
        is_generic = re.fullmatch(r"(object|[afg])?id|key|code|cod|codigo", plain_name(column))
        is_own = plain_name(column) == plain_name(self._layer.id_field)
        return is_own or (bool(is_generic or is_place_code(column)) and not self._is_coarse(column))

    def _is_coarse(self, column: str) -> bool:
        """Whether it holds states or one country, beside a column of smaller regions."""
        is_one_country = len(self._table[column].cells) == 1 and len(self._table[column].text(0)) <= 3
        return (is_state(column) or is_one_country) and has_finer_places(self._table, column)

    def _may_be_key(self, column: str) -> bool:
        table = self._table
        if is_time(column) or parse_year(column) or is_other_time(table, column) or self._is_coarse(column):
            return False
        if is_label(column) and (not is_unit(column) or len(table[column].cells) == 1):
            return False
        if not (table.is_text(column) or table.is_numeric(column)):
            return False
        is_measure = is_amount(column) or (is_bookkeeping(column) and not re.match("unnamed|index", plain_name(column)))
        has_fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]0*", code_key(text)) for text in table[column].sample[:20])
        return is_code(column) or not (has_fractions or (is_measure and plain_name(column) not in ("no", "nr", "area")))

    def _names(self, columns: list[str], is_named_as_key: bool = True) -> Match | None:
        """The best match by name. Under a header that names no place, most must match."""
        table = self._table
        matches = [match for column in columns for match in by_name(table, self._layer, column)]
        some = [match for match in matches if match.found > 1 or match.share > 0.2] if is_named_as_key else []
        good = some or [match for match in matches if finds_most(match, self._layer)]
        if is_named_as_key or good:
            self._tried += matches[:1]
        if good:
            return self._best_or_refuse(good)
        with_words = [match for match in matches if any(re.fullmatch(r"\D{4,}.*", text) for text in match.keys.sample)]
        return replace(with_words[0], rows=np.full(len(table), -1)) if with_words and is_named_as_key else None

    def _by_state(self, column: str) -> Match | None:
        """The match for a table of whole states, if the layer's regions are states too."""
        table = self._table
        if self._are_states_of_counties(column):
            self._tried.append(Match(np.full(len(table), -1), table[column], [column], self._layer.id_field))
            return None
        matches = [match for match in state_matches(table, column, self._layer) if not match.zones]
        matches += by_name(table, self._layer, column) if table.is_text(column) else ()
        self._tried += matches
        return _best(matches)

    def _codes(self, columns: Iterable[str], state: str = "") -> Iterator[Match]:
        layer = self._layer
        for column in filterfalse(self._are_states_of_counties, columns):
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
        counties = [column for column in counties if self._table.is_numeric(column) and not is_state(column)]
        fields = [] if self._layer.has_small_ids else self._layer.code_fields
        for field, state, county in product(fields, states, counties):
            if match := _best(by_two_codes(self._table, self._layer, state, county, field)):
                yield match

    def _accepted(self, codes: list[Match], names: Match | None) -> Match | None:
        good = [found for match in codes if (found := accepted(match, self._table, self._layer, names, self._times))]
        good = [match for match in good if not self._is_weak(match)] or good
        own = [match for match in good if plain_name(match.columns[-1]) == plain_name(self._layer.id_field)]
        good = [match for match in good if not (own and match.contradicts(own[0]))]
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
                    f'"{rival.columns[-1]}", and they disagree. Name the key column (KEY_COLUMN).'
                )
        return best


def _best(matches: Iterable[Match | None]) -> Match | None:
    return max(filter(None, matches), key=lambda match: match.found, default=None)
