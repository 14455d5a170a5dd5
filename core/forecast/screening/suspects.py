"""Suspect values: how they are recorded, described and left out, and the checks that yields and features share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.panel import Panel
from ..season import Season

# Fewer regions than this can agree by chance.
FEWEST_REGIONS = 5
# A value is ordinary if it makes up this share of the other years, as a drought share of 0 does.
ORDINARY_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Suspect:
    """Values of a series that are not what their field claims. `cells` gives the regions' positions by year.

    `finding` says what was seen, and `outcome` what is done about it. Unless `is_left_out`, the values are kept.
    If they `are_failures`, they count as a risk of their own, and not among the seasons that a model learns from.
    """

    series: str
    cells: dict[int, tuple[int, ...]]
    finding: str
    outcome: str
    is_left_out: bool = True
    are_failures: bool = False

    @classmethod
    def where(cls, series: str, years: Sequence[int], marked: Bools, finding: str, outcome: str) -> Suspect:
        """A suspect of the cells that are `marked` in (regions, years)."""
        columns = zip(years, marked.T, strict=True)
        cells = {year: tuple(np.flatnonzero(rows).tolist()) for year, rows in columns if rows.any()}
        return cls(series, cells, finding, outcome)

    @property
    def years(self) -> list[int]:
        return list(self.cells)

    @property
    def message(self) -> str:
        return f"{self.finding} {self.outcome}"

    @property
    def key(self) -> tuple[object, ...]:
        """The same for suspects that change the data alike."""
        return self.series, self.is_left_out, self.are_failures, tuple(self.cells.items())

    def kept(self, outcome: str) -> Suspect:
        return replace(self, outcome=outcome, is_left_out=False, are_failures=False)


def without_features(panel: Panel, suspects: Sequence[Suspect]) -> Panel:
    """The panel with gaps in place of the suspect values."""
    names = {suspect.series for suspect in suspects} & panel.series.keys()
    blanked = {name: _blanked(panel.series[name], panel.years, name, suspects) for name in names}
    return replace(panel, series={**panel.series, **blanked})


def without_yields(history: Season, name: str, suspects: Sequence[Suspect]) -> Season:
    return replace(history, yields=_blanked(history.yields, history.features.years, name, suspects))


def _blanked(values: Floats, years: Sequence[int], name: str, suspects: Sequence[Suspect]) -> Floats:
    values = values.copy()
    for suspect in suspects:
        if suspect.is_left_out and suspect.series == name:
            for year, rows in suspect.cells.items():
                values[list(rows), years.index(year)] = np.nan
    return values


def in_years(series: str, dated: list[int]) -> str:
    is_run = len(dated) > 2 and dated == list(range(dated[0], dated[-1] + 1))
    return f'"{series}" in ' + (f"{dated[0]} to {dated[-1]}" if is_run else ", ".join(map(str, dated)))


def listed_cells(panel: Panel, values: Floats, marked: Bools, usual: Floats | None = None) -> str:
    """The first few marked values, each with its region and year."""
    cells = []
    for row, at in np.argwhere(marked):
        value = values[row, at]
        beside = f", {times(value / usual[row, at])} its usual" if usual is not None and value > 0 else ""
        cells.append(f"{panel.labels([row])[0]} in {panel.years[at]}: {value:,.6g}{beside}")
    return first_phrases(cells)


def first_phrases(phrases: list[str], most: int = 5) -> str:
    return "; ".join(phrases[:most]) + (f"; and {len(phrases) - most:,} more" if len(phrases) > most else "")


def times(ratio: float) -> str:
    """`about 10,000 times` or `about 1/16 of`. Near a power of ten, that is the likelier factor."""
    size = max(ratio, 1 / ratio)
    power = 10 ** round(math.log10(size))
    shown = power if power > 1 and 0.8 < size / power < 1.25 else float(f"{size:.2g}")
    return f"about {shown:,.10g} times" if ratio > 1 else f"about 1/{shown:,.10g} of"


def _constant_years(values: Floats) -> Bools:
    """Years with one value in every region, where others vary and seldom hold that value."""
    counts = np.isfinite(values).sum(axis=0)
    lowest = np.fmin.reduce(values, axis=0)
    is_flat = lowest == np.fmax.reduce(values, axis=0)
    varying = values[:, ~is_flat & (counts > 0)]
    varying = varying[np.isfinite(varying)]
    found = is_flat & (counts >= FEWEST_REGIONS) & bool(len(varying))
    for at in np.flatnonzero(found):
        found[at] = np.mean(varying == lowest[at]) < ORDINARY_SHARE
    # A figure for the whole country is flat in most years, and rightly so.
    are_few = 2 * found.sum() < np.sum(counts > 0)
    return found & (are_few | (lowest == 0))


def _copied_years(values: Floats) -> Bools:
    """Years that repeat the one before in every region, in a series that otherwise changes each year."""
    both = np.isfinite(values[:, 1:]) & np.isfinite(values[:, :-1])
    compared = both.sum(axis=0) >= 2 * FEWEST_REGIONS
    varies = np.fmin.reduce(values[:, 1:], axis=0) < np.fmax.reduce(values[:, 1:], axis=0)
    same = compared & varies & np.all((values[:, 1:] == values[:, :-1]) | ~both, axis=0)
    return np.r_[False, same & (3 * same.sum() <= compared.sum())]


def placeholder_years(values: Floats) -> Iterator[tuple[Bools, str]]:
    """Each kind of placeholder that is found: its years, and what they do in words."""
    for found, what in (
        (_constant_years(values), "has one value in every region"),
        (_copied_years(values), "repeats the year before in every region"),
    ):
        if found.any():
            yield found, f"{what}, as a placeholder does"


def whole_years(values: Floats, chosen: Sequence[int] | Ints | Bools) -> Bools:
    """Marks every known value of those years."""
    marked = np.zeros(values.shape, dtype=bool)
    marked[:, chosen] = np.isfinite(values[:, chosen])
    return marked
