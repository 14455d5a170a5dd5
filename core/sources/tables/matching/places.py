"""The layer's side of the join: its ids, its names and its states, ready to be looked up."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....arrays import Ints
from ....data.keys import KeyIndex, code_key, id_texts, name_key
from ....errors import InputError
from ....reprs import short_repr
from ..vocabulary import is_place_code, is_state, plain_name
from .states import is_state_name, plain_state, state_of_county, us_state

_CODE = r"[A-Z]{0,4}[0-9][0-9A-Z]*"
_CODE_FIRST = re.compile(rf"\[({_CODE})\] *(.+)|({_CODE}|[A-Z]{{2,5}}(?=:\S))(?: +[-–] +| *: *|-(?=[^\W\d]{{3}}))(.+)")
_SPACED_CODE = re.compile(r"(0[0-9]+|[0-9]{4,}|[A-Z]{2,3}[0-9][0-9A-Z]*) +(\D.*)")
_CODE_LAST = re.compile(rf"(.+?) *[(\[]({_CODE})[)\]]")
_SERIAL = re.compile(r"[0-9]{1,3}(?:[.)] *| +(?!de\b))(?=[^\W\d])", re.I)
# China and Japan write the province or the prefecture first, and no space after it.
_STATE_FIRST = re.compile(r"(\w{2,3}?[省都道府県]|\w+?自治区)\s*(\w{2,})")
_STATE_LAST = re.compile(r"(.+?) *\(([^()]+)\)|(.+)(?:, *| +- +|/)(.+)")


@dataclass(frozen=True)
class Regions:
    """The regions that `import_table` joins a table to.

    `ids` has one id a region, as text or a number. `id_field` is what they are called, which helps to find the table's
    key. `labels` are other fields by their names, in which names, states and zones are looked for.

    >>> from cropgraph.core import Regions
    >>> regions = Regions([19015, 19169], "fips", {"name": ["Boone", "Story"], "state": ["IA", "IA"]})
    >>> regions.ids
    ['19015', '19169']
    """

    ids: Sequence[str]
    id_field: str = "id"
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ids", id_texts(self.ids))
        for name, texts in self.labels.items():
            if isinstance(texts, str) or len(texts) != len(self.ids):
                raise InputError(f'The label "{name}" is no list of {len(self.ids):,} texts. Give one for each region.')
        object.__setattr__(self, "labels", {name: id_texts(texts) for name, texts in self.labels.items()})

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class Zones:
    """What a table's rows are about. `first` gives each region the first region of its zone, or -1.

    `ids` gives each region the id of its values by date: its zone's in the layer's `field` or, with none, its own.
    """

    first: Ints
    ids: Sequence[str]
    field: str = ""


class Place(NamedTuple):
    """What one cell says of a region. `code` and `state` are empty unless it holds them too."""

    name: str
    code: str = ""
    state: str = ""


class Gazetteer:
    """The layer's ids, names and states, indexed when first asked for. Each list has an entry a region."""

    def __init__(self, regions: Regions) -> None:
        self.ids = regions.ids
        self.id_field = regions.id_field
        self.fields = {regions.id_field: regions.ids, **regions.labels}
        self._indices: dict[str, KeyIndex] = {}

    def index(self, name: str) -> KeyIndex:
        """An index of one field's values, as codes."""
        return self._indices.setdefault(name, KeyIndex(self.fields[name]))

    @cached_property
    def name_fields(self) -> list[str]:
        """The fields that hold words."""
        return [name for name, texts in self.fields.items() if any(re.search(r"[^\W\d]", text) for text in texts[:200])]

    @cached_property
    def names(self) -> set[str]:
        """The `name_key`s in the fields that tell most regions apart."""
        unique = (self.fields[name] for name in self.name_fields)
        return {name_key(text) for texts in unique if 2 * len(set(texts)) > len(texts) for text in texts} - {""}

    @cached_property
    def code_fields(self) -> list[str]:
        """The id field, and the others whose name says that they hold a region's code."""
        return [name for name in self.fields if name == self.id_field or (is_place_code(name) and not is_state(name))]

    @cached_property
    def states(self) -> list[Sequence[str]]:
        """Every way in which the layer tells its regions' states, names before codes."""
        found = [texts for name, texts in self.fields.items() if is_state(name)]
        found.sort(key=lambda texts: all(text.isdigit() for text in texts[:200]))
        for name, texts in self.fields.items():
            if re.search("fips|geoid", plain_name(name)):
                found.append(list(map(state_of_county, texts)))
            elif re.search("ibge|geocod|c[od]+mun", plain_name(name)):
                found.append([text[:2] if len(text) in (6, 7) else "" for text in texts])
        return [texts for texts in found if any(texts)]

    @cached_property
    def groups(self) -> list[Sequence[str]]:
        """The other fields that put regions into larger ones, whatever they are called."""
        others = (self.fields[name] for name in self.name_fields if not is_state(name))
        return [texts for texts in others if len(set(texts)) < len(texts)]

    @cached_property
    def us_states(self) -> list[str]:
        """Each region's state, if all the ids could be county FIPS codes; else an empty list."""
        states = list(map(state_of_county, self.ids))
        return states if all(states) and not self.has_small_ids else []

    @cached_property
    def has_counties(self) -> bool:
        """Whether the regions are parts of US states."""
        repeats = any(len(set(states)) < len(states) and any(map(us_state, set(states))) for states in self.states)
        return repeats or bool(self.us_states) or "county" in plain_name(self.id_field)

    @cached_property
    def has_small_ids(self) -> bool:
        """Whether the ids are small whole numbers, which any column of a table may hold by chance."""
        # Ids that count the features fill at least a third of their range, even after many were deleted.
        most = max(1_000, 3 * len(self.ids))
        numbers = [key for key in map(code_key, self.ids[:2_000]) if key.isdecimal()]
        return 2 * len(numbers) > min(len(self.ids), 2_000) and all(int(key[:20]) < most for key in numbers)

    @cached_property
    def single_regions(self) -> Zones:
        """Each region as a zone of its own."""
        return Zones(np.arange(len(self.ids)), self.ids)

    def zones(self, field: str, first: Ints) -> Zones:
        """Zones named by a field's values, unless each zone is one region or a value is also a region's id."""
        names = set(self.fields.get(field, ())) - {""}
        is_wider = (first[first >= 0] != np.flatnonzero(first >= 0)).any()
        if names and is_wider and all(self.index(self.id_field).find(name) is None for name in names):
            return Zones(first, self.fields[field], field)
        return Zones(first, self.ids)

    def has_name(self, text: str) -> bool:
        """Whether some region is called so."""
        return name_key(text) in self.names

    def is_region(self, text: str) -> bool:
        """Whether a text names one region, and could not be a state's heading."""
        name = self.place(text).name
        return self.has_name(name) and plain_state(name) not in self._parents and not is_state_name(name)

    def place(self, text: str) -> Place:
        """Take apart `001 - Ain`, `1. Amritsar`, `Unaí (MG)`, `IA: Adair`, `Story County, Iowa` and `千葉県旭市`."""
        name = text.lstrip(". -")
        code = ""
        if (found := re.fullmatch(r"([A-Z]{2}): (.+)", name)) and is_state_name(found[1]):
            return Place(found[2], "", found[1])
        if found := _CODE_FIRST.fullmatch(name) or _SPACED_CODE.fullmatch(name):
            code, name = filter(None, found.groups())
        elif found := _CODE_LAST.fullmatch(name):
            name, code = found.groups()
        elif found := _SERIAL.match(name):
            name = name[found.end() :]
        name = re.sub(r"\s*(\*+|[¹²³]|\([0-9a-z]\))$", "", name)
        if found := _STATE_LAST.fullmatch(name):
            own, state = filter(None, found.groups())
            if is_state_name(state) or plain_state(state) in self._parents:
                return Place(own, code, state)
            if plain_state(own) in self._parents and self.has_name(state) and not name.endswith(")"):
                return Place(state, code, own)
        if found := _STATE_FIRST.fullmatch(name):
            return Place(found[2], code, found[1])
        return Place(name, code)

    @cached_property
    def _parents(self) -> set[str]:
        wide = [texts for texts in self.groups if 2 * len(set(texts)) <= len(texts)]
        return {plain_state(text) for texts in (*self.states, *wide) for text in set(texts)} - {""}
