"""How long jobs report to their caller and learn that they should stop."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from .errors import Cancelled

Item = TypeVar("Item")
_log = logging.getLogger("cropgraph")


def _carry_on(fraction: float | None) -> bool:
    return True


@dataclass(frozen=True)
class Progress:
    """How a job reports its progress and messages to its caller, and learns of Cancel.

    `callback` gets the fraction done (None if there is no news) and returns False to cancel.
    `info` and `warn` get messages for the user; by default they go to the `cropgraph` logger.

    >>> from cropgraph.core import Progress, SampleCounties, build_graph
    >>> sample = SampleCounties()
    >>> built = build_graph(sample.ids, sample.outlines, progress=Progress(info=print))
    Graph: 201 regions, ... edges, 1 group(s).
    """

    callback: Callable[[float | None], bool] = _carry_on
    info: Callable[[str], None] = _log.info
    warn: Callable[[str], None] = _log.warning

    def update(self, fraction: float | None = None) -> None:
        """Report the fraction done, or just check in. Raises `Cancelled` if the caller wants to stop."""
        if not self.callback(fraction):
            raise Cancelled

    def part(self, start: float, end: float) -> Progress:
        """A progress whose 0 to 1 covers `start` to `end` of this one."""
        return replace(
            self, callback=lambda done: self.callback(None if done is None else start + done * (end - start))
        )

    def each(self, items: Sequence[Item]) -> Iterator[tuple[Item, Progress]]:
        """Pair each item with an equal part of this progress."""
        for index, item in enumerate(items):
            self.update(index / len(items))
            yield item, self.part(index / len(items), (index + 1) / len(items))

    def quiet(self) -> Progress:
        """The same progress without messages, for a step that is repeated many times."""
        return replace(self, info=_log.debug, warn=_log.debug)


UNWATCHED = Progress()
