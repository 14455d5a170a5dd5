"""Field names that fit a format's limit, stay distinct, and still read as the same series."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, product
from string import ascii_lowercase

from ...core.data.dates.years import split_years
from ...core.data.names import series_key
from ...core.data.result_names import Ending, Result

_ENDINGS = {ending.value: ending.value[:2] for ending in Ending}
_RESULTS = {result.value for result in Result}


def short_names(names: Sequence[str], taken: Iterable[str], limit: int, earlier: Mapping[str, str]) -> dict[str, str]:
    """A name of at most `limit` bytes for each of `names`. `earlier` maps short names in use to what they stand for.

    In ten bytes, `evi_jun_2019_dn` and `evi_jul_2019_dn` become `evjn2019dn` and `evjl2019dn`. A forecast's field
    keeps its ending: `soybean_trend` becomes `soyb_trend`. A valid share begins with `ok`.
    """
    chosen = {full: short for short, full in earlier.items()}
    shortened = {full for full, short in chosen.items() if short != full}
    chosen |= {name: name for name in names if name not in chosen and len(name.encode()) <= limit}
    used = {name.casefold() for name in (*taken, *chosen.values())}
    dated = split_years([*names, *chosen])
    for years in _by_series([*chosen, *names], dated):
        if not (lacking := [name for name in years if name not in chosen]):
            continue
        first = lacking[0]
        # A later year joins the series as it was shortened before.
        known = [chosen[name].partition(year)[::2] for name, year in years.items() if year and name in shortened]
        other_series = {series_key(series) for series, _ in split_years(used).values()}
        fresh = _patterns(dated[first][0] if first in dated else first, limit - len(years[first]))
        if not years[first]:
            fresh = chain(_result_patterns(first, limit), fresh)
        unused = (pattern for pattern in fresh if series_key("".join(pattern)) not in other_series)
        for stem, ending in chain(known[:1], unused):
            trial = {name: stem + years[name] + ending for name in lacking}
            folded = {short.casefold() for short in trial.values()}
            if not used & folded:
                chosen |= trial
                used |= folded
                break
    return {name: chosen[name] for name in names}


def _by_series(names: Sequence[str], dated: Mapping[str, tuple[str, int]]) -> list[dict[str, str]]:
    """The names that are shortened alike, each with its year. One with no year, or with a sibling's, stands alone."""
    groups: dict[tuple[str, bool], dict[str, str]] = {}
    for name in dict.fromkeys(names):
        series, year = dated.get(name, (name, 0))
        key = series_key(series), True
        if not year or str(year) in groups.get(key, {}).values():
            key = name, False
        groups.setdefault(key, {})[name] = str(year or "")
    return list(groups.values())


def _words(name: str) -> list[str]:
    return re.findall("[a-z0-9]+", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower())


def _result_patterns(name: str, room: int) -> Iterator[tuple[str, str]]:
    """For a forecast's field, ever less telling forms of its prefix, each with the whole ending. Otherwise none."""
    prefix, _, result = name.rpartition("_")
    words = _words(prefix)
    ending = f"_{result}"
    room -= len(ending)
    if result not in _RESULTS or not words or words[0][0].isdigit() or room < 2:
        return
    whole = "".join(words)
    # Prefixes differ most by their last word or number: winter_wheat and winter_barley, soybean1 and soybean2.
    *first, last = re.findall("[a-z]+|[0-9]+", " ".join(words))
    if len(whole) <= room or not first:
        yield whole[:room], ending
    else:
        tail = last[1 - room :] if last.isdigit() else last[: room - 1]
        yield "".join(first)[: room - len(tail)] + tail, ending
    yield from ((whole[: room - 1] + letter, ending) for letter in whole[: room - 1 : -1] + ascii_lowercase)


def _patterns(name: str, room: int) -> Iterator[tuple[str, str]]:
    """Ever less telling pairs of a stem and an ending, which fit in `room` together."""
    words = _words(name)
    ending = _ENDINGS[words.pop()] if len(words) > 1 and words[-1] in _ENDINGS else ""
    room -= len(ending)
    # A digit beside the year would run into it.
    words = [letters for word in words if (letters := word.strip("0123456789"))] or ["f"]
    if "valid" in words[1:]:
        # Cut from the end, ndvi_valid_jul would read as ndvi_jul.
        words = ["ok", *(word for word in words if word != "valid")]
    whole = "".join(words)
    head = "".join(words[:-1])
    last = words[-1]
    stems = [whole] if len(whole) <= room or not head else []
    stems += [head[: room - 3] + last[:3]] if room >= 6 else []
    stems += [head[: room - 2] + last[0] + last[-1], whole]
    yield from ((stem[:room].rstrip("0123456789"), ending) for stem in stems)
    for length in count(1):
        yield from (
            (whole[: room - length] + "".join(tail), ending) for tail in product(ascii_lowercase, repeat=length)
        )
