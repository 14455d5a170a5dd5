"""Text whose columns are set apart by spaces, as in a printed report."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

_RULE = re.compile(r"[-=_+| ]*")
_COMMA_OUTSIDE_NUMBERS = re.compile(r"(?<![0-9]),|,(?![0-9])")


def is_fixed_width(lines: list[str], delimiter: str, split_alike: int) -> bool:
    """Whether spaces set the cells apart, though the best delimiter splits `split_alike` of these lines alike."""
    lines = [line for line in lines if not _RULE.fullmatch(line)]
    spaced = [line for line in lines if re.search(r"\S +[-+]?[0-9.]", line)]
    if not 2 * len(spaced) >= len(lines) > 1:
        return False
    if delimiter != "," or split_alike < 2:
        return split_alike < 2
    # The commas may be in the numbers, or in a few names. Those of a CSV file are in its header too.
    counts = [re.sub('"[^"]*"', "", line).count(",") for line in lines]
    usual = max(set(counts) - {0}, key=counts.count, default=0)
    with_commas = [line for line, count in zip(lines, counts, strict=True) if count == usual]
    has_plain_header = any("  " in line and "," not in line for line in lines)
    are_in_names = has_plain_header and all("  " in line for line in with_commas)
    return are_in_names or not any(map(_COMMA_OUTSIDE_NUMBERS.search, with_commas))


def fixed_width_rows(text: str) -> Iterator[list[str]]:
    """Each line's cells. Columns part where every line of figures has a space, and a title stays whole."""
    lines = ["" if _RULE.fullmatch(line) else line.rstrip() for line in text.splitlines()]
    figures = [line for line in lines if re.search(r"\s[-+]?[0-9][0-9.,]*$", line)]
    figures = figures[:: len(figures) // 5_000 + 1]
    if not figures:
        yield from ([line] for line in lines)
        return
    usual = Counter(len(line.split()) for line in figures).most_common(1)[0][0]
    length = np.median([len(line) for line in figures])
    figures = [line for line in figures if len(line.split()) == usual or abs(len(line) - length) < 0.1 * length]
    spans = _spans(figures)
    is_ragged = len(spans) < usual and not any("  " in line.strip() for line in figures)
    for line in lines:
        if is_ragged:
            yield line.split() if len(line.split()) == usual else [line]
        else:
            yield _cut(line, spans)


def _spans(lines: list[str]) -> list[tuple[int, int]]:
    """The start and end of each column. One space between two words does not part them."""
    is_used = np.zeros(max(map(len, lines)) + 1, dtype=bool)
    for line in lines:
        for found in re.finditer(r"\S+(?:(?<=[^\W\d]|[.,]) [^\W\d]\S*)*", line):
            is_used[found.start() : found.end()] = True
    edges = np.flatnonzero(np.diff(is_used, prepend=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _cut(line: str, spans: list[tuple[int, int]]) -> list[str]:
    """A line's cells: each word goes to the column that it overlaps most, or lies nearest to."""
    words = list(re.finditer(r"\S+", line))
    if len(words) > 2 and "  " not in line.strip() and not re.search(r"[0-9]$", line) and len(words) != len(spans):
        return [line]
    cells: list[list[str]] = [[] for _ in spans]
    for word in words:
        overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in spans]
        cells[overlaps.index(max(overlaps))].append(word[0])
    if len(words) == len(spans) and not any(re.fullmatch(r"[-+0-9.,]+", word[0]) for word in words):
        return [word[0] for word in words]
    is_title = line[:1] != " " and "  " not in line and sum(len(cell) > 1 for cell in cells) > 1
    return [line] if is_title else [" ".join(cell) for cell in cells]
