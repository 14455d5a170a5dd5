"""GAL and GWT files, the spatial weights formats of GeoDa and PySAL. GAL lists neighbours; GWT adds weights."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import limits
from ..errors import InputError, first_few
from ..files import read_text, write_text
from ..keys import KeyIndex
from ..numbers import parse_numbers
from ..progress import UNWATCHED, Progress
from .graph import Graph
from .places import Places


def write_weights(graph: Graph, path: str | Path, layer: str = "regions", id_field: str = "id") -> None:
    """Write the graph in the format that the file's extension names. Each edge appears in both directions."""
    ids, matrix = [_token(region) for region in graph.ids], graph.adjacency
    if len(set(ids)) < len(ids):
        raise InputError("Weights files cannot hold spaces, and without them some ids are alike. Use another id field.")
    lines, weighted = [f"0 {graph.size} {_token(layer)} {_token(id_field)}"], _is_gwt(path)
    for row, region in enumerate(ids):
        span = slice(*matrix.indptr[row : row + 2])
        others = [ids[column] for column in matrix.indices[span]]
        if weighted:
            links = [f"{region} {other} {w!r}" for other, w in zip(others, matrix.data[span].tolist(), strict=True)]
            # A GWT has no other way to mention a region without neighbours.
            lines += links or [f"{region} {region} 0"]
        else:
            lines += [f"{region} {len(others)}", " ".join(others)]
    write_text(path, "\n".join(lines) + "\n")


def read_weights(
    path: str | Path, ids: Sequence[str], places: Places | None = None, progress: Progress = UNWATCHED
) -> Graph:
    """The graph over `ids` that a file describes. Where the two directions of an edge differ, they are averaged."""
    weighted, name = _is_gwt(path), f'"{Path(path).name}"'
    rows = [(number, line.split()) for number, line in enumerate(read_text(path).splitlines(), 1) if line.strip()]
    if not rows or not all(word.isdecimal() for word in rows[0][1][:2]):
        raise InputError(
            f"{name} does not start with the number of regions, so it is no weights file. Export it again."
        )
    links = list(_gwt_links(rows[1:], name) if weighted else _gal_links(rows, name))
    limits.EDGES.check(len(links) / 2)
    weights = parse_numbers([link[2] for link in links], f"The weight column of {name}", ".")
    index = KeyIndex([_token(region) for region in ids])
    position = {key: index.find(key) for key in sorted({key for link in links for key in link[:2]})}
    unknown = [key for key, found in position.items() if found is None]
    if len(unknown) == len(position):
        raise InputError(
            f"No id in {name} ({first_few(unknown)}) is in the layer ({first_few(ids)}). Choose the id field that "
            "the file was made with."
        )
    if unknown:
        progress.warn(f"Ids in {name} that the layer lacks were left out: {first_few(unknown)}.")
    kept = [at for at, link in enumerate(links) if position[link[0]] is not None and position[link[1]] is not None]
    edges = [(position[links[at][0]], position[links[at][1]]) for at in kept]
    return Graph.from_edges(ids, edges, weights[kept], places)  # type: ignore[arg-type]


def id_field_of(path: str | Path) -> str:
    """The field that the file's first line names, if any."""
    return " ".join(read_text(path).strip().partition("\n")[0].split()[3:][-1:])


def _gwt_links(rows: list[tuple[int, list[str]]], name: str) -> Iterator[tuple[str, str, str]]:
    for number, words in rows:
        if len(words) != 3:
            raise InputError(f"Line {number} of {name} should hold two ids and a weight. Mend it, or export it again.")
        yield words[0], words[1], words[2]


def _gal_links(rows: list[tuple[int, list[str]]], name: str) -> Iterator[tuple[str, str, str]]:
    header, lines, regions = rows[0][1], iter(rows[1:]), 0
    for number, words in lines:
        if len(words) != 2 or not re.fullmatch("[0-9]{1,9}", words[1]):
            raise InputError(
                f"Line {number} of {name} should hold an id and its number of neighbours. Export it again."
            )
        others = next(lines, (0, []))[1] if int(words[1]) else []
        if len(others) != int(words[1]):
            raise InputError(f"Line {number} of {name} promises {words[1]} neighbours; {len(others)} follow. Mend it.")
        regions += 1
        yield from ((words[0], other, "1") for other in [words[0], *others])
    if str(regions) != (promised := header[1] if len(header) > 1 else header[0]):
        raise InputError(
            f"{name} promises {promised} regions but lists {regions}. It may be cut short: export it again."
        )


def _is_gwt(path: str | Path) -> bool:
    if Path(path).suffix.lower() not in (".gal", ".gwt"):
        raise InputError(f'"{Path(path).name}" is not named as a weights file. End its name in .gal or .gwt.')
    return Path(path).suffix.lower() == ".gwt"


def _token(text: str) -> str:
    return "_".join(text.split()) or "_"
