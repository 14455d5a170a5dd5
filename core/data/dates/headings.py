"""Dates in a table's headings. They have more forms than fields' names: a year or a month may stand alone."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ..calendar import Period
from ..keys import folded
from ..names import series_key
from .cells import is_span_of_years, season_in, without_annotations
from .fields import read_stamps, read_years
from .forms import HEADING
from .months import index_of
from .years import parse_year

# How final a figure is.
STATUS = (
    r"(?:final|finale|definiti\w+|def|endgultig\w*|actual|prel|prelim\w*|prov|provis\w+|vorlaufig\w*|revised|rev|"
    r"est|estimated?)"
)


class Heading(NamedTuple):
    """The date in a heading, and the `rest` of it. `is_field_name` means that a layer's field may be called just so."""

    rest: str
    period: Period
    is_field_name: bool = False


def read_headings(texts: Iterable[str]) -> dict[str, Heading]:
    """The headings that hold a date. Those with the same rest decide together whether `2010-11` is a month."""
    bare = {text: without_annotations(text) for text in texts}
    stamps = read_stamps(bare.values(), HEADING)
    found = {text: Heading(*stamps[bare[text]]) for text in bare if bare[text] in stamps}
    for text in bare:
        has_month = text in found and found[text].period.month
        if not has_month and (season := season_in(bare[text])):
            # A field called yield_2018_2019 is read as 2019 wherever it goes.
            is_field_name = bool(season.rest and re.search(rf"[0-9][\W_]{season.period.year}", text))
            found[text] = Heading(season.rest, season.period, is_field_name)
    others = [text for text in bare if text not in found and not is_span_of_years(text)]
    for text, (series, period) in read_years(others).items():
        if parse_year(text):
            found[text] = Heading(index_of(series), period, is_field_name=True)
    return _with_provisional(found)


def _with_provisional(found: dict[str, Heading]) -> dict[str, Heading]:
    """`Prel. 2022` goes on with `2020` and `2021`, unless they have a 2022 of their own."""
    plain = {text: _without_status(heading.rest) for text, heading in found.items()}
    marked = [text for text in found if plain[text] != " ".join(found[text].rest.split()) and "_" not in text]
    slots = Counter((series_key(plain[text]), heading.period) for text, heading in found.items())
    series = Counter(rest for rest, _ in slots)
    own = Counter(series_key(heading.rest) for heading in found.values())
    for text in marked:
        rest = series_key(plain[text])
        if slots[rest, found[text].period] == 1 and series[rest] > own[series_key(found[text].rest)]:
            found[text] = found[text]._replace(rest=plain[text], is_field_name=False)
    return found


def _without_status(text: str) -> str:
    return " ".join(word for word in text.split() if not re.fullmatch(STATUS, folded(word).strip(".()[]")))
