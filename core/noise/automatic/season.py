"""Automatic's first stage: the months of one index side by side, with their haze, wide gaps and weak values mended.

This finds which values to mend and how far to trust them, and season_model.py fills them. See docs/method.md, "The
season model" and "Weights".
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, known_mean
from ...data.measures import is_vegetation
from ...graph.graph import Graph
from ...progress import Progress
from ..blocks import Block
from ..indices import UNSEEN_SHARE, is_searched
from ..results import Cleaned, Flag
from ..settings import NoiseSettings
from .batches import PreparedSeries
from .filters import GraphSample
from .haze import find_haze, unseen_depths
from .ranges import ValueRange
from .rims import patches_of
from .season_model import Filled, fill

# A month held in fewer of the index's years than this share stands alone: too little is known of how it fits in.
LEAST_YEARS_HELD = 0.5
# A months x months covariance needs several regions for each month.
REGIONS_A_MONTH = 3
# A gap is wide if this many of its regions have mostly gaps around them.
WIDE = 3
# Weights are compared with this quantile, so that one huge region does not make all others weak.
FULL_WEIGHT = 0.8
# Values are classed by how many times their weight must be multiplied to be full.
CLASS_LIMITS = (1.1, 1.4, 2.0, 3.0, 5.0, 10.0, 30.0)
# An error that a patch shares does not average out over it, so it counts up to this many times.
MOST_SHARING = 10.0
# About this many independent anomalies fit into the weak part of a map.
INDEPENDENT_ANOMALIES = 2


@dataclass(frozen=True)
class SeasonMonths:
    """The variables that are one index's months, in the season's order. A variable with no month is one by itself.

    Its values are handled as a cube: (regions, months, years). `is_index` says that haze may lower them.
    """

    names: tuple[str, ...]
    positions: tuple[int, ...]
    years: tuple[int | None, ...]
    years_of: tuple[tuple[int | None, ...], ...]
    is_index: bool = False

    def cube(self, tables: Mapping[str, np.ndarray]) -> Floats:
        """Each month's (regions, years) table in its place, and NaN for a year that it lacks."""
        cube = np.full((len(tables[self.names[0]]), len(self.names), len(self.years)), np.nan)
        for month, name in enumerate(self.names):
            cube[:, month, self._slots(month)] = tables[name]
        return cube

    def tables(self, cube: np.ndarray) -> dict[str, np.ndarray]:
        """The inverse of `cube`."""
        return {name: cube[:, month, self._slots(month)] for month, name in enumerate(self.names)}

    def _slots(self, month: int) -> Ints | slice:
        if self.years_of[month] == self.years:
            # A slice copies nothing.
            return slice(None)
        return np.array([self.years.index(year) for year in self.years_of[month]])


def seasons_of(blocks: Mapping[str, Block], settings: NoiseSettings) -> list[SeasonMonths]:
    """Group the blocks into seasons, each block into exactly one."""
    held = {name: block.held_years for name, block in blocks.items()}
    indices: dict[str, dict[int, str]] = {}
    for name, block in sorted(blocks.items()):
        if block.position is not None:
            indices.setdefault(block.index, {}).setdefault(block.position, name)
    groups = []
    for months in indices.values():
        years = {year for name in months.values() for year in held[name]}
        groups.append([name for _, name in sorted(months.items()) if len(held[name]) >= LEAST_YEARS_HELD * len(years)])
    grouped = {name for names in groups for name in names}
    groups += [[name] for name in sorted(blocks) if name not in grouped]
    return [_season(names, blocks, settings) for names in groups if names]


def _season(names: list[str], blocks: Mapping[str, Block], settings: NoiseSettings) -> SeasonMonths:
    years = sorted({year for name in names for year in blocks[name].years}, key=lambda year: year or 0)
    positions = tuple(blocks[name].position or 0 for name in names)
    season = SeasonMonths(tuple(names), positions, tuple(years), tuple(blocks[name].years for name in names))
    first = blocks[names[0]]
    is_monthly = first.position is not None
    # From year to year, a yield has the range and the dips of an index.
    if not (is_monthly or is_vegetation(first.index)):
        return season
    in_time = season.cube({name: blocks[name].values for name in names}).transpose(0, 2, 1)
    return replace(season, is_index=is_searched(first.index, in_time.reshape(len(in_time), -1), settings, is_monthly))


@dataclass(frozen=True, eq=False)
class Mended:
    """One month after the first stage. `series` has the block's columns that are `held`, on the scale of `range`.

    `variances` are those of the mended values, and `flags` marks what was set aside. Both have the block's shape.
    """

    block: Block
    range: ValueRange
    series: PreparedSeries
    held: Bools
    variances: Floats
    flags: Ints

    @property
    def as_seen(self) -> Block:
        """The block of `series`, with a gap for whatever was mended."""
        years = tuple(year for year, held in zip(self.block.years, self.held, strict=True) if held)
        values = np.where(self.series.values == self.series.drawn, self.series.values, np.nan)
        return replace(self.block, values=values, years=years, weights=None)

    def finished(self, cleaned: Cleaned) -> Cleaned:
        """Bring the denoised `series` to the block's shape and units, with the flags and errors of the mending."""
        given = self.block.values[:, self.held]
        variances = self.variances[:, self.held]
        flags = np.where(self.flags[:, self.held] > 0, self.flags[:, self.held], cleaned.flags)
        errors = cleaned.errors
        if errors is not None:
            # The season predicts a value with its noise, which is no part of the truth.
            errors = np.sqrt(errors**2 + np.maximum(variances - cleaned.sigma2, 0))
        result = self.range.columns(self.held).restored(replace(cleaned, errors=errors, flags=flags), given)
        # Haze only ever lowers.
        result = replace(result, values=np.where(flags == Flag.HAZE, np.fmax(result.values, given), result.values))
        return result.spread_over(self.held)


def mend(
    season: SeasonMonths,
    blocks: Mapping[str, Block],
    sample: GraphSample,
    settings: NoiseSettings,
    standard_errors: bool,
    progress: Progress,
) -> list[Mended]:
    """Fill the haze, wide gaps and weak values of each month. Other gaps are left for the series' own model."""
    graph = sample.whole
    given = {name: _without_weightless(blocks[name]) for name in season.names}
    ranges = {name: ValueRange.of(graph, values, settings.sigma2 is not None) for name, values in given.items()}
    scaled = {name: ranges[name].scaled(values) for name, values in given.items()}
    cube = season.cube(scaled)
    absurd = season.cube({name: ranges[name].absurd(values) for name, values in scaled.items()}) == 1
    haze = np.zeros(cube.shape, dtype=bool)
    if season.is_index and blocks[season.names[0]].position is not None:
        haze = find_haze(graph, season.cube(given), season.positions, progress.part(0, 0.3))
    trusted = np.where(haze | absurd, np.nan, cube)
    extra = np.zeros(cube.shape)
    if any(blocks[name].weights is not None for name in season.names):
        extra = _extra_variances(graph, trusted, season.cube({name: _weights_of(blocks[name]) for name in given}))

    mended = (haze | (extra > 0) | _wide_gaps(graph, np.isnan(cube))) & _can_be_fitted(trusted)
    # A series with point masses is not screened later, so what is absurd in it is taken out here.
    absurd &= np.array([bool(ranges[name].point_masses) for name in given])[:, None]
    rest = np.where(absurd, np.nan, cube)
    filled = Filled(rest, rest, np.zeros(cube.shape))
    if mended.any():
        draws = sample.draws if standard_errors else 0
        filled = fill(sample, trusted, extra, draws, settings.seed, progress.part(0.3, 1)).over(filled, mended)
    haze &= mended
    variances = filled.variances
    if standard_errors and haze.any():
        variances = variances + np.where(haze, UNSEEN_SHARE * (filled.values - cube), 0) ** 2
        variances += unseen_depths(graph, filled.values, haze, season.positions) ** 2
    values, drawn, uncertainties = map(season.tables, (filled.values, filled.drawn, variances))
    flags = season.tables(np.select([haze, absurd], [Flag.HAZE, Flag.OUTLIER]))

    months = []
    for name in season.names:
        flags[name][np.isnan(given[name]) & np.isfinite(blocks[name].values)] = Flag.FILLED
        held = np.isfinite(values[name]).any(axis=0)
        series = PreparedSeries(name, values[name][:, held], drawn[name][:, held], screen=not ranges[name].point_masses)
        months.append(Mended(blocks[name], ranges[name], series, held, uncertainties[name], flags[name]))
    return months


def _can_be_fitted(cube: Floats) -> bool:
    regions, months, _ = cube.shape
    return regions >= REGIONS_A_MONTH * months and bool(np.isfinite(cube).any(axis=(0, 2)).all())


def _wide_gaps(graph: Graph, gaps: Bools) -> Bools:
    """Mark the gaps that the season model should fill: the wide ones. The spectral model fills narrow ones as well."""
    if gaps.shape[1] == 1 or not gaps.any():
        return np.zeros(gaps.shape, dtype=bool)
    flat = gaps.reshape(graph.size, -1)
    inner = flat & (graph.neighbours_mean(flat.astype(float)) > 0.5)
    labels, sizes = patches_of(graph.edges, flat)
    is_wide = np.bincount(labels[inner], minlength=len(sizes)) >= WIDE
    return is_wide[labels].reshape(gaps.shape) | flat.all(axis=0).reshape(gaps.shape[1:])


def _weights_of(block: Block) -> Floats:
    return np.full(block.values.shape, np.nan) if block.weights is None else block.weights


def _without_weightless(block: Block) -> Floats:
    """The block's values with a gap for each of weight zero, unless no column would then vary."""
    if block.weights is None:
        return block.values
    values = np.where(block.weights == 0, np.nan, block.values)
    return values if (np.fmax.reduce(values) > np.fmin.reduce(values)).any() else block.values


def _extra_variances(graph: Graph, cube: Floats, weights: Floats) -> Floats:
    """The error variance η² that each value has beyond a reliable one's. An unknown weight counts as full.

    Weights rank the values, and the data show how much worse each class is: a month seen through one hole in the
    clouds is often far worse than its share of pixels suggests.

    η² = A min(A / D, `MOST_SHARING`). A is how far a class's mean squared anomaly exceeds the reliable values', and D
    is the same for the anomaly's difference from the neighbours'. A weaker class never gets a smaller η².
    """
    weighed = np.isfinite(cube) & (weights > 0)
    if not weighed.any():
        return np.zeros(cube.shape)
    full = np.quantile(weights[weighed], FULL_WEIGHT)
    ratios = full / np.where(weighed, weights, full)
    classes = np.digitize(ratios, CLASS_LIMITS)
    anomalies = cube - _normals(cube, classes == 0)
    flat = anomalies.reshape(len(cube), -1)
    local = (flat - graph.neighbours_mean(flat)).reshape(cube.shape)
    own = _excess(local, classes, shared=False)
    # In one year alone a low patch may as well be real.
    whole = np.maximum(_excess(anomalies, classes, shared=True), own) if cube.shape[2] > 1 else own
    # An error that neighbours share shows in the anomalies, but not in the differences from neighbours.
    sharing = np.minimum(whole / np.maximum(own, 1e-300), MOST_SHARING)
    by_class = np.maximum.accumulate(whole * sharing)
    # Slightly weak values show too little to be measured, so they take their part of what the weaker ones show.
    shortfalls = np.bincount(classes.ravel(), ratios.ravel() - 1, len(by_class))[1:].astype(float)
    shortfalls /= np.maximum(np.bincount(classes.ravel(), minlength=len(by_class))[1:], 1)
    rates = by_class[1:] / np.where(shortfalls > 0, shortfalls, np.inf)
    by_class[1:] = shortfalls * np.maximum.accumulate(rates[::-1])[::-1]
    return by_class[classes]


def _normals(cube: Floats, reliable: np.ndarray) -> Floats:
    """The mean of each value's other years: the reliable ones, if it has any."""
    normals = np.broadcast_to(np.nanmean(cube, axis=(0, 2), keepdims=True), cube.shape)
    for used in (np.isfinite(cube), np.isfinite(cube) & reliable):
        values = np.where(used, cube, 0)
        counts = used.sum(axis=2, keepdims=True) - used
        normals = np.where(counts > 0, (values.sum(axis=2, keepdims=True) - values) / np.maximum(counts, 1), normals)
    return normals


def _excess(departures: Floats, classes: np.ndarray, shared: bool) -> Floats:
    """By class, the mean square beyond that of the month's reliable values, less what chance would give."""
    squares = departures**2
    reliable = np.where(classes == 0, squares, np.nan)
    usual = known_mean(reliable.transpose(1, 0, 2).reshape(departures.shape[1], -1))[None, :, None]
    usual = np.broadcast_to(np.where(np.isnan(usual), known_mean(reliable.ravel()), usual), squares.shape)
    known = np.isfinite(squares) & np.isfinite(usual)

    def total(values: Floats) -> Floats:
        return np.bincount(classes[known], values[known], len(CLASS_LIMITS) + 1).astype(float)

    repeats = np.ones(squares.shape)
    if shared:
        # Real anomalies are broad, so the values of one map and class are few independent observations.
        cells = classes * squares[0].size + np.arange(squares[0].size).reshape(squares.shape[1:])
        repeats = np.maximum(np.bincount(cells.ravel())[cells] / INDEPENDENT_ANOMALIES, 1)
    chance = np.sqrt(2 * total(repeats * usual**2))
    excess = np.maximum(total(squares - usual) - chance, 0) / np.maximum(total(np.ones(squares.shape)), 1)
    excess[0] = 0
    return excess
