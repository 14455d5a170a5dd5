"""The links of a GAL, GWT or KWT file, before any of them is matched with a layer.

The file is read a block at a time, so that memory stays small and Cancel is heard.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...arrays import Floats, Ints
from ...errors import InputError
from ...numbers import decimal_mark, parse_numbers
from ...progress import UNWATCHED, Progress
from ...text import decode, read_text

# GeoDa takes this key for the order of the rows.
ROW_KEY = "ogc_fid"
# What spdep, PySAL and GeoDa write in place of a field's name.
_NO_KEY = ("unknown", "na", "none", "_", ROW_KEY)
_GAL_LINES_A_STEP = 50_000
# Takes about 30 ms to split, and 10 MB as words.
BLOCK_BYTES = 1 << 20
_IS_SPACE = np.array([bytes([code]).isspace() for code in range(256)])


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
    origins: NDArray[np.int32]
    targets: NDArray[np.int32]
    values: Floats | None
    is_ended: bool


def read_header(path: Path) -> Header:
    """Reads only the start of the file."""
    if path.suffix.lower() not in (".gal", ".gwt", ".kwt"):
        raise InputError(f'"{path.name}" is not named as a weights file. End its name in .gal, .gwt or .kwt.')
    return _header(next(_lines_of(path, UNWATCHED), None), f'"{path.name}"')


def read_links(path: Path, progress: Progress) -> Links:
    """Refuses a file that is too large before it keeps any of it."""
    header = read_header(path)
    name = f'"{path.name}"'
    is_gal = path.suffix.lower() == ".gal"
    words = _word_count(path, progress.part(0, 0.1))
    limits.REGIONS.check(header.regions)
    limits.EDGES.check((words - 2 * header.regions if is_gal else words / 3) // 2)
    blocks = _lines_of(path, progress.part(0.1, 1))
    body = chain([next(blocks).after_first()], blocks)
    return _gal_links(body, name, header, progress) if is_gal else _gwt_links(body, name, header)


def _header(lines: Lines | None, name: str) -> Header:
    """Either `regions`, or `0 regions layer key`, where GeoDa quotes a layer's name that has spaces."""
    text = b" ".join(lines.words[: lines.lengths[0]]).decode() if lines else ""
    found = re.fullmatch(r'(?:[0-9]{1,9} )?([0-9]{1,9})(?: "[^"]*" (.*)| .*?(?: (\S+))?)?', text)
    if not found or not all(word.isdecimal() for word in text.split()[:2]):
        raise InputError(
            f"{name} does not start with the number of regions, so it is no weights file. Export it again."
        )
    key = (found[2] or found[3] or "").strip('"')
    return Header(int(found[1]), "" if key.casefold() in _NO_KEY else key)


class _Numbering:
    """Gives each distinct word a number, in the order in which they first come."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = defaultdict(count().__next__)

    def of(self, words: Sequence[bytes]) -> NDArray[np.int32]:
        numbers = np.fromiter(map(self._numbers.__getitem__, words), np.int32, len(words))
        # A GAL's counts of neighbours are numbered too, and may be as many as its ids.
        limits.REGIONS.check(len(self._numbers) // 2)
        return numbers

    def words(self) -> list[str]:
        return [word.decode() for word in self._numbers]


def _gwt_links(body: Iterable[Lines], name: str, header: Header) -> Links:
    numbering = _Numbering()
    ends = []
    values = []
    mark = None
    for lines in body:
        if len(wrong := lines.numbers[lines.lengths != 3]):
            raise InputError(
                f"Line {wrong[0]} of {name} should hold two ids and a weight. If it is the last, the file was cut "
                "short. Mend it, or export it again."
            )
        numbers = lines.words[2::3]
        del lines.words[2::3]
        ends.append(numbering.of(lines.words))
        mark = mark or decimal_mark(number.decode() for number in numbers[:100])
        values.append(_floats(numbers, mark or ".", name))
    origins, targets = np.concatenate(ends).reshape(-1, 2).T
    return Links(name, header, numbering.words(), origins, targets, np.concatenate(values), lines.is_ended)


def _floats(words: list[bytes], mark: str, name: str) -> Floats:
    if mark == ".":
        with suppress(ValueError):
            return np.fromiter(map(float, words), float, len(words))
    return parse_numbers([word.decode() for word in words], f"The weight column of {name}", mark)


def _gal_links(body: Iterable[Lines], name: str, header: Header, progress: Progress) -> Links:
    """Each region also links to itself, so that one without neighbours is mentioned."""
    numbering = _Numbering()
    parts = []
    for lines in body:
        parts.append((numbering.of(lines.words), lines.lengths, lines.numbers))
    words, lengths, numbers = map(np.concatenate, zip(*parts, strict=True))
    spellings = numbering.words()
    starts = np.cumsum(lengths) - lengths
    as_count = np.array([int(word) if re.fullmatch("[0-9]{1,9}", word) else -1 for word in spellings], dtype=np.int64)
    promised = np.full(len(lengths), -1)
    promised[lengths == 2] = as_count[words[starts[lengths == 2] + 1]]
    heads = np.fromiter(_head_lines(promised, lengths, numbers, name, progress), np.int64)
    if len(heads) != header.regions:
        raise InputError(
            f"{name} promises {header.regions} regions but lists {len(heads)}. It may be cut short: export it again."
        )
    origins = np.repeat(words[starts[heads]], promised[heads] + 1)
    targets = np.delete(words, starts[heads] + 1)
    is_key = np.bincount(targets, minlength=len(spellings)) > 0
    position = (np.cumsum(is_key) - 1).astype(np.int32)
    keys = [spellings[at] for at in np.flatnonzero(is_key)]
    return Links(name, header, keys, position[origins], position[targets], None, lines.is_ended)


def _head_lines(promised: Ints, lengths: Ints, numbers: Ints, name: str, progress: Progress) -> Iterator[int]:
    """The lines that hold an id and its number of neighbours. Only the line before tells one from a list of two."""
    counts = promised.tolist()
    following = [*lengths[1:].tolist(), 0]
    line = 0
    while line < len(counts):
        if line % _GAL_LINES_A_STEP < 2:
            progress.update()
        if counts[line] < 0:
            raise InputError(
                f"Line {numbers[line]} of {name} should hold an id and its number of neighbours. It may be cut "
                "short: export it again."
            )
        if counts[line] not in (0, following[line]):
            raise InputError(
                f"Line {numbers[line]} of {name} promises {counts[line]} neighbours; {following[line]} follow. It may "
                "be cut short: mend it, or export it again."
            )
        yield line
        line += 2 if counts[line] else 1


@dataclass(frozen=True)
class Lines:
    """Lines that are not blank: all their words, how many each line has, and its number in the file."""

    words: list[bytes]
    lengths: Ints
    numbers: Ints
    is_ended: bool

    def after_first(self) -> Lines:
        """The same without the first line."""
        return Lines(self.words[self.lengths[0] :], self.lengths[1:], self.numbers[1:], self.is_ended)


def _lines_of(path: Path, progress: Progress) -> Iterator[Lines]:
    """Each block of whole lines that holds a word."""
    first_number = 1
    for block in _blocks(path, progress):
        breaks = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        lengths = np.bincount(np.searchsorted(breaks, np.flatnonzero(_word_starts(block))))
        if len(filled := np.flatnonzero(lengths)):
            yield Lines(block.split(), lengths[filled], first_number + filled, block[-1:].isspace())
        first_number += len(breaks)


def _word_count(path: Path, progress: Progress) -> int:
    """Many times quicker than reading the words, and it keeps none."""
    return sum(int(np.count_nonzero(_word_starts(block))) for block in _blocks(path, progress))


def _word_starts(block: bytes) -> np.ndarray:
    is_space = _IS_SPACE.take(np.frombuffer(b" " + block, np.uint8))
    return is_space[:-1] > is_space[1:]


def _blocks(path: Path, progress: Progress) -> Iterator[bytes]:
    """Whole lines in UTF-8, with plain spaces and line feeds."""
    pending: list[bytes] = []
    for piece in _pieces(path, progress):
        # A carriage return that ends a piece may have its line feed in the next.
        if end := piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1:
            yield _plain(b"".join([*pending, piece[:end]]))
            pending = []
        pending.append(piece[end:])
    yield _plain(b"".join(pending))


def _plain(block: bytes) -> bytes:
    if not block.isascii():
        block = re.sub(r"[^\S\r\n]", " ", decode(block, "The file").text).encode(errors="replace")
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block.rstrip(b"\x1a")


def _pieces(path: Path, progress: Progress) -> Iterator[bytes]:
    try:
        size = path.stat().st_size
        limits.FILE_BYTES.check(size)
        with path.open("rb") as file:
            is_wide = b"\0" in file.read(8)
            file.seek(0)
            # UTF-16 cannot be cut at a byte. Only an editor saves it, so such a file is small.
            whole = read_text(path).encode(errors="replace") if is_wide else b""
            size = len(whole) or size
            for start in range(0, size, BLOCK_BYTES):
                progress.update(start / size)
                yield whole[start : start + BLOCK_BYTES] or file.read(BLOCK_BYTES)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f'"{path}" cannot be read: {cause}. Check the path and its permissions.') from error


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
