"""The US states that a user names."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ...errors import InputError
from ..tables.matching.states import US_STATES, State, us_state


def states_named(entries: Iterable[str]) -> list[State]:
    """The states meant by names, abbreviations or FIPS codes. An entry may hold several, with spaces between."""
    found = set()
    for entry in entries:
        for word in [entry] if us_state(entry) else re.split(r"\s+", entry):
            if not (number := us_state(word)):
                raise InputError(f'"{entry[:20]}" is no US state. Give names or abbreviations, such as IA, IL.')
            found.add(US_STATES[number])
    if not found:
        raise InputError("No state is named. Give names or abbreviations, such as IA, IL.")
    return sorted(found, key=lambda state: state.code)
