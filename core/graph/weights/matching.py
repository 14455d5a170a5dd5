"""What a weights file means: whether its keys are ids or row numbers, and its numbers strengths or distances.

The file often tells neither, so both are judged by where the regions lie. See docs/weights.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...arrays import Floats, Ints
from ...data.keys import KeyIndex, code_key
from ...errors import InputError, first_few
from ...progress import Progress
from ..places import Places
from ..settings import WeightsKeys, WeightsValues
from .links import Links

# Enough links to know their mean length within a few percent.
SAMPLE = 5_000
# Under a wrong reading, links join regions at random, and are several times as long even on a small map.
CLEARLY_SHORTER = 0.8
# With fewer regions, or links between most pairs, true neighbours are hardly nearer than any two regions.
FEWEST_TO_JUDGE = 20
_SET_KEYS = 'Set "Regions are named by" (KEYS).'
# How far, in logarithms, distances may stray from ours times a constant. Manhattan distances stray by 0.1, and those
# in Web Mercator across the United States by less.
MOST_MISFIT = 0.15
# So few strengths may follow the lengths by chance.
FEWEST_VALUES = 8
_SET_VALUES = 'set "The third column holds" (VALUES).'


@dataclass(frozen=True, eq=False)
class _KeyReading:
    """Each key's region, or -1. `first_row` is None where the keys are ids."""

    regions: Ints
    first_row: int | None = None

    def __str__(self) -> str:
        return "ids" if self.first_row is None else f"row numbers from {self.first_row}"


def token(text: str) -> str:
    """A text as one word, which is all that a weights file can hold."""
    return "_".join(text.split()) or "_"


def _sampled_links(links: Links) -> Ints:
    """Positions of some links between two different regions, the same each time."""
    total = len(links.origins)
    drawn = np.arange(total) if total <= SAMPLE else np.random.default_rng(0).integers(total, size=SAMPLE)
    return drawn[links.origins[drawn] != links.targets[drawn]]


def regions_of_keys(
    links: Links, ids: Sequence[str], rows: Ints, places: Places | None, keys: WeightsKeys, progress: Progress
) -> Ints:
    """Each key's position in `ids`, or -1. `rows` gives that of each row of the layer."""
    by_id = _by_id(links, ids, progress)
    by_row = _by_row(links, rows)
    if keys is WeightsKeys.AUTOMATIC:
        reading = _likeliest(links, by_id, by_row, len(ids), len(rows), places, progress)
    elif keys is WeightsKeys.IDS:
        reading = by_id
    elif by_row:
        reading = _shortest(links, by_row, places) or by_row[0]
    else:
        raise _rows_do_not_fit(links, len(rows))
    if reading is by_id:
        _warn_of_unknown_ids(links, by_id, ids, progress)
    else:
        progress.info(f"The regions in {links.name} are read as {reading}, in the order of the layer's features.")
    if (reading is not by_id or not links.header.key) and _joins_at_random(links, reading, places):
        progress.warn(
            f"Read as {reading}, the neighbours in {links.name} lie as far apart as any two regions. If they should be "
            "near, the layer's order or ids are not those that the file was made with."
        )
    return reading.regions


def _likeliest(
    links: Links,
    by_id: _KeyReading,
    by_row: list[_KeyReading],
    regions: int,
    rows: int,
    places: Places | None,
    progress: Progress,
) -> _KeyReading:
    matched = np.count_nonzero(by_id.regions >= 0)
    all_match = matched == len(links.keys)
    if not by_row:
        if _first_rows(links) and not links.header.key:
            if not all_match and matched < regions:
                raise _rows_do_not_fit(links, rows)
            progress.warn(f"{links.name} names no id field, and its numbers are taken for ids. Check the edges.")
        return by_id
    if all_match and links.header.key:
        # spdep's write.sn2gwt names a field even where it writes row numbers.
        if (shortest := _shortest(links, [by_id, *by_row], places)) not in (by_id, None):
            progress.warn(f"{links.name} is read as ids, but its neighbours are nearer as {shortest}. {_SET_KEYS}")
        return by_id
    # Programs list rows in their order, so any other order is one of ids.
    if all_match and (places is None or (np.diff(_numbers(links)[links.origins]) < 0).any()):
        if places is None and not np.array_equal(by_id.regions, by_row[0].regions):
            progress.warn(f"{links.name} names no id field, and its numbers are taken for ids. Check the edges.")
        return by_id
    plausible = [by_id, *by_row] if all_match or (matched and links.header.key) else by_row
    if reading := _shortest(links, plausible, places):
        return reading
    choices = " or ".join(map(str, plausible))
    raise InputError(f"The numbers in {links.name} may be {choices}, which give different graphs. {_SET_KEYS}")


def _by_id(links: Links, ids: Sequence[str], progress: Progress) -> _KeyReading:
    index = KeyIndex([token(region) for region in ids])
    regions = np.full(len(links.keys), -1, dtype=np.int64)
    for at, key in enumerate(links.keys):
        if at % SAMPLE == 0:
            progress.update()
        if (found := index.find(key)) is not None:
            regions[at] = found
    return _KeyReading(regions)


def _numbers(links: Links) -> Ints:
    """Each key as a whole number; empty as soon as one cannot be a row's."""
    numbers = []
    for key in links.keys:
        digits = key if key.isdecimal() else code_key(key)
        if not (digits.isdecimal() and len(digits) < 10 and int(digits) <= links.header.regions):
            return np.zeros(0, dtype=np.int64)
        numbers.append(int(digits))
    return np.array(numbers, dtype=np.int64)


def _first_rows(links: Links) -> list[int]:
    """R and GeoDa count rows from 1, and PySAL from 0. A GWT that omits its islands may fit both."""
    if not len(numbers := _numbers(links)):
        return []
    return [first for first in (1, 0) if numbers.min() >= first and numbers.max() < links.header.regions + first]


def _by_row(links: Links, rows: Ints) -> list[_KeyReading]:
    if links.header.regions != len(rows):
        return []
    return [_KeyReading(rows[_numbers(links) - first], first) for first in _first_rows(links)]


def _rows_do_not_fit(links: Links, rows: int) -> InputError:
    if not _first_rows(links):
        return InputError(f"{links.name} holds {first_few(links.keys)}, which are not all row numbers. {_SET_KEYS}")
    return InputError(
        f"{links.name} numbers {links.header.regions:,} rows, but the layer has {rows:,}. Use the whole layer that the "
        f"file was made from, with no selection or filter. If the numbers are ids: {_SET_KEYS}"
    )


def _warn_of_unknown_ids(links: Links, by_id: _KeyReading, ids: Sequence[str], progress: Progress) -> None:
    unknown = sorted(links.keys[at] for at in np.flatnonzero(by_id.regions < 0).tolist())
    if len(unknown) == len(links.keys):
        raise InputError(
            f"No id in {links.name} ({first_few(unknown)}) is in the layer ({first_few(ids)}). Choose the id field "
            "that the file was made with."
        )
    if unknown:
        progress.warn(f"Ids in {links.name} that the layer lacks were left out: {first_few(unknown)}.")


def _shortest(links: Links, readings: list[_KeyReading], places: Places | None) -> _KeyReading | None:
    """The reading whose links are clearly the shortest, or the first if they all agree."""
    if all(np.array_equal(reading.regions, readings[0].regions) for reading in readings):
        return readings[0]
    if places is None:
        return None
    lengths = np.array([_mean_length(links, reading, places) for reading in readings])
    best = readings[lengths.argmin()]
    rivals = compress(readings, CLEARLY_SHORTER * lengths <= lengths.min())
    return best if all(np.array_equal(rival.regions, best.regions) for rival in rivals) else None


def _mean_length(links: Links, reading: _KeyReading, places: Places) -> float:
    drawn = _sampled_links(links)
    origins = reading.regions[links.origins[drawn]]
    targets = reading.regions[links.targets[drawn]]
    known = (origins >= 0) & (targets >= 0)
    return float(places.distances(origins[known], targets[known]).mean()) if known.any() else np.inf


def _joins_at_random(links: Links, reading: _KeyReading, places: Places | None) -> bool:
    regions = reading.regions[reading.regions >= 0]
    if places is None or len(regions) < FEWEST_TO_JUDGE or len(links.origins) > len(links.keys) ** 2 / 3:
        return False
    pairs = np.random.default_rng(0).choice(regions, (2, SAMPLE))
    return bool(np.inf > _mean_length(links, reading, places) > CLEARLY_SHORTER * places.distances(*pairs).mean())


def strengths_of(links: Links, regions: Ints, places: Places | None, kind: WeightsValues, progress: Progress) -> Floats:
    """Each link's strength. A distance d becomes 1 / (1 + (d / median)²), which never cuts an edge."""
    if links.values is None:
        return np.broadcast_to(1.0, len(links.origins))
    if kind is WeightsValues.AUTOMATIC:
        kind = _kind_of(links, links.values, regions, places, progress)
    if kind is WeightsValues.STRENGTHS:
        return links.values
    between_regions = links.origins != links.targets
    apart = links.values[between_regions & (links.values > 0)]
    median = float(np.median(apart, overwrite_input=True)) if len(apart) else 1.0
    progress.info(
        f"{links.name} holds distances. Each became the strength 1 / (1 + (d / {median:.6g})²), so that nearer regions "
        f"are tied more strongly. To keep the numbers, {_SET_VALUES}"
    )
    # A negative distance stays, to be refused with the other bad weights.
    return np.where(links.values < 0, links.values, 1 / (1 + (links.values / median) ** 2))


def _kind_of(links: Links, values: Floats, regions: Ints, places: Places | None, progress: Progress) -> WeightsValues:
    drawn = _sampled_links(links)
    origins = regions[links.origins[drawn]]
    targets = regions[links.targets[drawn]]
    usable = (origins >= 0) & (targets >= 0) & (values[drawn] > 0) & np.isfinite(values[drawn])
    values = values[drawn][usable]
    distinct = len(np.unique(values))
    if distinct < 2:
        return WeightsValues.STRENGTHS
    # Kernels, shares and CropGraph's own strengths are at most 1.
    is_large = values.max() > 1
    correlation = 0.0
    for lengths in _lengths(places, origins[usable], targets[usable]):
        if np.count_nonzero(apart := lengths > 0) < 2:
            continue
        ours = np.log(lengths[apart])
        theirs = np.log(values[apart])
        if (theirs - ours).std() < min(MOST_MISFIT, ours.std() / 2) and (is_large or distinct >= FEWEST_VALUES):
            return WeightsValues.DISTANCES
        if ours.std() > 0 and theirs.std() > 0:
            correlation = np.corrcoef(ours, theirs)[0, 1]
    # Strengths fall with the length. Numbers above 1 are suspect unless they do, and smaller ones if they clearly rise.
    is_suspect = correlation > -0.5 if is_large else (correlation > 0.7 and distinct >= FEWEST_VALUES)
    if is_suspect:
        progress.warn(
            f"The numbers in {links.name} are taken for strengths, a larger one being a stronger tie. If they are "
            f"distances, {_SET_VALUES}"
        )
    return WeightsValues.STRENGTHS


def _lengths(places: Places | None, origins: Ints, targets: Ints) -> list[Floats]:
    """In degrees, as GeoDa measures an unprojected layer unless told otherwise, and on the ground."""
    if places is None:
        return []
    return [np.linalg.norm(places.xy[origins] - places.xy[targets], axis=1), places.distances(origins, targets)]
