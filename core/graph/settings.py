"""The choices that shape a graph, or say how to read one. Imports nothing heavy, so dialogs can read its defaults."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, IntEnum

from ..errors import InputError


class Neighbours(IntEnum):
    """Which regions may be tied: by a border or corner, by a border, as the k nearest, or within a distance."""

    QUEEN = 0
    ROOK = 1
    NEAREST = 2
    DISTANCE = 3


@dataclass(frozen=True)
class GraphSettings:
    """How neighbours are found and weighted.

    `neighbours` chooses the rule, and `k` is the count for the nearest. `distance` is in km; None takes the least that
    leaves no region alone. Borders within `snap` metres touch; None takes 1 m, or a thousandth of a typical region's
    width if that is less. `trace_bound` is the trace of M: the larger, the faster weights fall. Pairs with d' M d above
    `threshold` lose their edge. `join_islands` ties a region that is left alone to its nearest.
    """

    neighbours: Neighbours = Neighbours.QUEEN
    k: int = 6
    distance: float | None = None
    snap: float | None = None
    # Unbounded, M would grow for ever. At several times this, weights underflow.
    trace_bound: float = 0.5
    threshold: float = 9.0
    join_islands: bool = True

    def __post_init__(self) -> None:
        if not (self.k >= 1 and self.trace_bound > 0 and self.threshold > 0):
            raise InputError("The number of neighbours, the trace bound and the threshold must be above zero.")
        if not ((self.distance or 0) >= 0 and (self.snap or 0) >= 0):
            raise InputError("The distance and the snap tolerance cannot be negative. Leave them empty for defaults.")


class WeightsKeys(Enum):
    """How a weights file names its regions: by their `IDS`, or by `ROW_NUMBERS`. `AUTOMATIC` has it told."""

    AUTOMATIC = 0
    IDS = 1
    ROW_NUMBERS = 2


class WeightsValues(Enum):
    """What the third column of a GWT or KWT file holds: `STRENGTHS` or `DISTANCES`. `AUTOMATIC` has it told."""

    AUTOMATIC = 0
    STRENGTHS = 1
    DISTANCES = 2
