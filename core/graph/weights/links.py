"""The links of a GAL, GWT or KWT file, before any of them is matched with a layer."""

from __future__ import annotations

import csv
import io
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ... import limits
from ...arrays import Floats
from ...errors import InputError
from ...numbers import is_number
from ...progress import Progress
from ...text import read_text

# GeoDa takes this key for the order of the rows.
ROW_KEY = "ogc_fid"
# What spdep, PySAL and GeoDa write in place of a field's name.
_NO_KEY = ("unknown", "na", "none", "_", ROW_KEY)
# Few enough for Cancel to be heard within a second.
GWT_LINES_AT_ONCE = 200_000
_GAL_REGIONS_AT_ONCE = 200

Positions = NDArray[np.int32]


@dataclass(frozen=True)
class Header:
    """A file's first line. `key` is the field that it names, if any."""

    regions: int
    key: str


@dataclass(frozen=True, eq=False)
class Links:
    """Directed links in the file's order. `origins` and `targets` are positions in `keys`. A GAL has no `values`.

    `name` is the file's, quoted for messages. `is_ended` says whether a line break follows the last word.
    """

    name: str
    header: Header
    keys: Sequence[str]
    origins: Positions
    targets: Positions
    values: Floats | None
    is_ended: bool


def read_header(path: Path) -> Header:
    """The first line of a weights file."""
    return _header(next(_lines(_content(path)), (1, []))[1], f'"{path.name}"')


def read_links(path: Path, progress: Progress) -> Links:
    """All the links of a weights file, within the limits on regions and edges."""
    name = f'"{path.name}"'
    data = _content(path)
    header_line, words = next(_lines(data), (1, []))
    header = _header(words, name)
    limits.REGIONS.check(header.regions)
    # Each key gets the next position when it is first looked up.
    positions: dict[str, int] = defaultdict(count().__next__)
    if path.suffix.lower() == ".gal":
        origins, targets = _gal_links(data, header.regions, positions, name, progress)
        values = None
    else:
        origins, targets, values = _gwt_links(data, header_line, positions, name, progress)
    return Links(name, header, list(positions), origins, targets, values, is_ended=data[-1:].isspace())


def _content(path: Path) -> bytes:
    """The file in UTF-8, with plain spaces and line feeds."""
    if path.suffix.lower() not in (".gal", ".gwt", ".kwt"):
        raise InputError(f'"{path.name}" is not named as a weights file. End its name in .gal, .gwt or .kwt.')
    return read_text(path).replace("\xa0", " ").encode()


def _lines(data: bytes) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that is not blank."""
    for number, line in enumerate(io.BytesIO(data), 1):
        if words := line.decode().split():
            yield number, words


def _header(words: list[str], name: str) -> Header:
    """Reads either `regions`, or `0 regions layer key`, where GeoDa quotes a layer's name that has spaces."""
    text = " ".join(words)
    found = re.fullmatch(r'(?:[0-9]{1,9} )?([0-9]{1,9})(?: "[^"]*" (.*)| .*?(?: (\S+))?)?', text)
    if not found or not all(word.isdecimal() for word in words[:2]):
        raise InputError(
            f"{name} does not start with the number of regions, so it is no weights file. Export it again."
        )
    key = (found[2] or found[3] or "").strip('"')
    return Header(int(found[1]), "" if key.casefold() in _NO_KEY else key)


def _gwt_links(
    data: bytes, header_line: int, positions: dict[str, int], name: str, progress: Progress
) -> tuple[Positions, Positions, Floats]:
    """Each line holds an origin, a target and a weight."""
    lines = data.count(b"\n") + 1
    limits.EDGES.check(lines // 2)
    has_commas = re.search(rb"\s-?[0-9]+,[0-9]+ *\n", data[:100_000] + b"\n")
    ends = [np.zeros(0, np.int32)]
    values = [np.zeros(0)]
    try:
        for chunk in pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+",
            skiprows=header_line,
            # Where a chunk begins, pandas drops the words past the last column in silence.
            names=["origin", "target", "weight", "spare"],
            dtype={"origin": object, "target": object, "weight": float, "spare": "category"},
            na_filter=False,
            quoting=csv.QUOTE_NONE,
            decimal="," if has_commas else ".",
            float_precision="round_trip",
            chunksize=GWT_LINES_AT_ONCE,
        ):
            if (chunk.spare != "").any():
                raise _bad_gwt_line(data, header_line, name)
            keys = chunk[["origin", "target"]].to_numpy().ravel().tolist()
            ends.append(np.fromiter(map(positions.__getitem__, keys), np.int32))
            values.append(chunk.weight.to_numpy())
            limits.REGIONS.check(len(positions))
            progress.update(sum(map(len, values)) / lines)
    except ValueError as error:
        raise _bad_gwt_line(data, header_line, name) from error
    origins, targets = np.concatenate(ends).reshape(-1, 2).T
    return origins, targets, np.concatenate(values)


def _bad_gwt_line(data: bytes, header_line: int, name: str) -> InputError:
    """The error for a file that pandas did not take. It names the first line that is no link."""
    for number, words in _lines(data):
        if number > header_line and not (len(words) == 3 and is_number(words[2])):
            return InputError(
                f"Line {number} of {name} should hold two ids and a weight. If it is the last, the file was cut "
                "short. Mend it, or export it again."
            )
    return InputError(f"The weights in {name} are not all written one way, such as 1234.5. Export it again.")


def _gal_links(
    data: bytes, regions: int, positions: dict[str, int], name: str, progress: Progress
) -> tuple[Positions, Positions]:
    """A line with an id and a count is followed by one with that many neighbours, so a GAL is no table for pandas.

    Each region also links to itself, so that one without neighbours is mentioned.
    """
    lines = _lines(data)
    next(lines)
    origins = array("i")
    targets = array("i")
    listed = 0
    for listed, (number, words) in enumerate(lines, 1):
        if len(words) != 2 or not re.fullmatch("[0-9]{1,9}", words[1]):
            raise InputError(
                f"Line {number} of {name} should hold an id and its number of neighbours. It may be cut short: "
                "export it again."
            )
        promised = int(words[1])
        neighbours = next(lines, (0, []))[1] if promised else []
        if len(neighbours) != promised:
            raise InputError(
                f"Line {number} of {name} promises {promised} neighbours; {len(neighbours)} follow. It may be cut "
                "short: mend it, or export it again."
            )
        origins += array("i", [positions[words[0]]]) * (promised + 1)
        targets.extend(map(positions.__getitem__, [words[0], *neighbours]))
        if listed % _GAL_REGIONS_AT_ONCE == 0:
            limits.REGIONS.check(len(positions))
            limits.EDGES.check((len(targets) - listed) // 2)
            progress.update(listed / max(regions, listed))
    if listed != regions:
        raise InputError(f"{name} promises {regions} regions but lists {listed}. It may be cut short: export it again.")
    return np.asarray(origins), np.asarray(targets)


def truncation_warning(links: Links) -> str | None:
    """A warning, if the file may have lost its end. A GWT does not state its length, so the signs are indirect."""
    leaving = np.bincount(links.origins, minlength=len(links.keys))
    listed = np.count_nonzero(leaving)
    if listed < links.header.regions:
        return (
            f"{links.name} promises {links.header.regions:,} regions but lists the neighbours of {listed:,}. Unless "
            "the others have none, it was cut short: export it again."
        )
    if len(links.origins) and (_last_list_is_short(links, leaving) or not (links.is_ended or _last_is_mirrored(links))):
        last = links.keys[links.origins[-1]]
        return f'{links.name} may be cut short among the neighbours of its last region, "{last}". Check its end.'
    return None


def _last_list_is_short(links: Links, leaving: np.ndarray) -> bool:
    """Whether the last region alone breaks the rule of the others: k neighbours each, or every link both ways."""
    if links.values is None or leaving.min() == leaving.max():
        return False
    last = links.origins[-1]
    others = np.delete(leaving, last)
    lacking = np.flatnonzero(np.bincount(links.targets, minlength=len(leaving)) > leaving)
    if not len(lacking):
        return False
    return lacking.tolist() == [last] or others.min() == others.max() > leaving[last]


def _last_is_mirrored(links: Links) -> bool:
    """Whether the way back shows that the last word is whole."""
    back = (links.origins == links.targets[-1]) & (links.targets == links.origins[-1])
    if links.values is not None:
        return bool((back & (links.values == links.values[-1])).any())
    # A GAL's last id may have been cut down to another that is a neighbour too, which is then listed twice.
    same = (links.origins == links.origins[-1]) & (links.targets == links.targets[-1])
    return bool(back.any() and same.sum() == 1)
