"""What a denoiser is given and must offer, and the way from a panel's columns to its blocks and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..arrays import Floats, Ints, with_values
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..progress import Progress
from .results import Cleaned

Column = tuple[str, int | None]
# With fewer years of a month, nothing shows how much it varies.
LEAST_OTHER_YEARS = 2


@dataclass(frozen=True, eq=False)
class Block:
    """One variable as (regions, years), in which a column varies or is an empty month.

    A static variable has the one year None. `weights` are relative precisions of the same shape, or None if all are
    equal. The months of one index share their `index`, and `position` counts a month from the season's start.
    """

    values: Floats
    years: tuple[int | None, ...]
    weights: Floats | None = None
    index: str = ""
    position: int | None = None

    @property
    def held_years(self) -> list[int | None]:
        """The years whose column holds a value."""
        return with_values(self.years, self.values)

    def rows(self, order: Ints) -> Block:
        """The block of the regions at these positions."""
        return replace(self, values=self.values[order], weights=None if self.weights is None else self.weights[order])


class Denoiser(Protocol):
    """A method of denoising, bound to one graph."""

    @property
    def is_causal(self) -> bool:
        """Whether a year's result never depends on a later year. If not, a forecast calls it once for each year."""

    @property
    def fills_months(self) -> bool:
        """Whether it may be given a month with no value at all, to fill from the rest of the season."""

    def __call__(self, blocks: Mapping[str, Block], progress: Progress, /) -> dict[str, Cleaned]:
        """A result of the same shape for each block."""


def check_weights(weights: Panel, panel: Panel) -> None:
    """Refuse weights of other regions, and negative ones."""
    if tuple(weights.ids) != tuple(panel.ids):
        raise InputError("The weights must hold the panel's regions in the same order. Build both from one list.")
    if negative := sorted({name for name, _, values in weights.columns() if np.nanmin(values) < 0}):
        raise InputError(
            f"Some weights of {first_few(negative)} are negative. A weight is zero or more: if this is a fill value, "
            "set it as the no-data value."
        )


def empty_months(panel: Panel, causal: bool) -> list[tuple[str, int]]:
    """The months with no value at all that can be filled: the rest of their season is there, and they are over.

    A month is known to be over when the index has a later one or, unless `causal`, a later year.
    """
    indices: dict[str, dict[str, int]] = {}
    for name, window in panel.windows.items():
        if window.month:
            indices.setdefault(window.index, {})[name] = panel.calendar.position(window.month)
    found = []
    for positions in indices.values():
        held = {name: panel.years_of(name) for name in positions}
        for year in panel.years:
            present = [positions[name] for name in positions if year in held[name]]
            is_past = not causal and any(year < other for years in held.values() for other in years)
            for name, years in held.items():
                seen = sum(other < year or not causal for other in years) >= LEAST_OTHER_YEARS
                if present and seen and year not in years and (is_past or positions[name] < max(present)):
                    found.append((name, year))
    return found


def by_column(
    denoiser: Denoiser, panel: Panel, weights: Panel | None, columns: Sequence[Column], progress: Progress
) -> dict[Column, Cleaned]:
    """The result for each of these columns, but for an empty one that could not be filled."""
    # A year that repeats another is no second observation of it, so each distinct column goes in once.
    distinct: dict[str, dict[object, int]] = {}
    years: dict[str, list[int | None]] = {}
    slots = {}
    for name, year in sorted(columns, key=lambda column: column[1] or 0):
        values = panel.column(name, year)
        seen = distinct.setdefault(name, {})
        slots[name, year] = seen.setdefault(year if np.isnan(values).all() else values.tobytes(), len(seen))
        if len(seen) > len(years.setdefault(name, [])):
            years[name].append(year)
    blocks = {name: _block(panel, weights, name, years[name]) for name in sorted(years)}
    cleaned = denoiser({name: block for name, block in blocks.items() if block.held_years}, progress)
    found = {key: cleaned[key[0]].columns(slice(slot, slot + 1)) for key, slot in slots.items() if key[0] in cleaned}
    return {key: column for key, column in found.items() if np.isfinite(column.values).any()}


def _block(panel: Panel, weights: Panel | None, name: str, years: list[int | None]) -> Block:
    values = np.column_stack([panel.column(name, year) for year in years])
    precisions = None
    if weights is not None and (name in weights.series or name in weights.static):
        precisions = np.column_stack([weights.column(name, year) for year in years])
    window = panel.window(name)
    position = panel.calendar.position(window.month) if window.month and name in panel.series else None
    return Block(values, tuple(years), precisions, window.index, position)
