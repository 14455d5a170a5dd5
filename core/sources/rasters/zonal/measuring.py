"""The mean of each stack over each region, date by date.

Each grid is gone through in windows of whole blocks. A window's coverage is worked out once and serves all its dates,
so memory grows with neither the number of pixels nor that of files. It grows by about 48 bytes for each region and
date, and a file's largest chunk must fit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from .... import limits
from ....arrays import Bools, Floats
from ....progress import Progress
from ..catalogue.plan import SceneReading, Stack
from ..catalogue.series import grouped
from ..coverage import Borders, Coverage, cover
from ..grid import Grid, PixelWindow
from ..library import Workers
from .masks import Masks
from .summing import SceneSums, Weights, locate, scenes_for, sum_readings

# A window's weights take 24 bytes a pixel.
WINDOW_PIXELS = 4_000_000
# Values that a task decodes at once, where a block holds many dates.
WINDOW_VALUES = 32_000_000
# Small windows of one file share a task, up to so many values and bands, as opening it costs more than reading them.
_BATCH_VALUES = 2_000_000
_BATCH_BANDS = 128


class StackSums:
    """One stack's sums by date and region. Areas are shares of the region, so tiles of any pixel size add up."""

    def __init__(self, stack: Stack, regions: int) -> None:
        self.stack = stack
        self._products, self._valid, self._weight, self._area = np.zeros((4, len(stack.periods), regions))
        self._flagged = 0.0
        self._unflagged = 0.0
        self.undeclared_fills: set[float] = set()
        self.was_unpacked = False

    def add(self, sums: SceneSums) -> None:
        totals = self._products, self._valid, self._weight, self._area
        for total, part in zip(totals, (sums.products, sums.valid, sums.weight, sums.area), strict=True):
            np.add.at(total[sums.reading.date], sums.regions, part / sums.whole_area)
        self._flagged += sums.flagged
        self._unflagged += sums.valid.sum()
        self.undeclared_fills |= sums.undeclared_fills
        self.was_unpacked |= sums.was_unpacked

    def means(self) -> Floats:
        """(dates, regions), with NaN where no pixel counts."""
        return np.divide(self._products, self._valid, out=np.full(self._valid.shape, np.nan), where=self._valid > 0)

    def valid_shares(self) -> Floats:
        """(dates, regions). Ground off the rasters had no data, and is taken to have crops like the rest."""
        on_rasters = np.divide(self._valid, self._weight, out=np.zeros(self._valid.shape), where=self._weight > 0)
        return np.minimum(on_rasters * self._area / np.array(self.stack.steps)[:, None], 1).round(12)

    @property
    def reach(self) -> Floats:
        """The greatest share of each region that the rasters of one date cover."""
        return (self._area / np.array(self.stack.steps)[:, None]).max(axis=0)

    @property
    def covered(self) -> Bools:
        """(dates, regions): on the rasters, with data or without."""
        return self._area > 0

    @property
    def cropless(self) -> Bools:
        """(dates, regions): on the rasters, but with no weight."""
        return self.covered & (self._weight == 0)

    @property
    def flagged_share(self) -> float:
        """Of all that had data, what the flags rejected."""
        return self._flagged / ((self._flagged + self._unflagged) or 1)


def measure(stacks: Sequence[Stack], borders: Borders, masks: Masks, progress: Progress) -> list[StackSums]:
    """Refuses a job that is past a limit before it reads any pixel."""
    limits.DATED_VALUES.check(borders.count * sum(len(stack.periods) for stack in stacks))
    by_grid = grouped((reading for stack in stacks for reading in stack.readings), lambda r: r.scene.image.grid)
    work = _pixels_to_read(by_grid, borders, masks, progress.part(0, 0.02))
    all_sums = [StackSums(stack, borders.count) for stack in stacks]
    sums_of = {reading: sums for sums in all_sums for reading in sums.stack.readings}

    def tasks() -> Iterator[Callable[[], list[SceneSums]]]:
        ends = 0.02 + 0.98 * np.cumsum([0, *work.values()]) / (sum(work.values()) or 1)
        for grid, start, end in zip(work, ends, ends[1:], strict=False):
            placed = borders.on(grid)
            for window, part in progress.part(start, end).each(_windows(placed.window, by_grid[grid])):
                if coverage := cover(placed, window, part):
                    yield from _tasks_over(grid, coverage, by_grid[grid], masks, workers, part)

    with Workers(progress) as workers:
        for batch in workers.results(tasks()):
            for scene_sums in batch:
                sums_of[scene_sums.reading].add(scene_sums)
    return all_sums


def _pixels_to_read(
    by_grid: dict[Grid, list[SceneReading]], borders: Borders, masks: Masks, progress: Progress
) -> dict[Grid, float]:
    """For each grid that a region lies on."""
    mask_tiles = [tile for mask in masks.by_year.values() for tile in mask.tiles]
    scenes = [*mask_tiles, *(reading.scene for readings in by_grid.values() for reading in readings)]
    limits.BLOCK_VALUES.check(max(math.prod(scene.image.raster.block) for scene in scenes))
    grids = list(dict.fromkeys(scene.image.grid for scene in scenes))
    pixels = {grid: borders.on(grid).pixels for grid, _ in progress.each(grids)}
    limits.RASTER_PIXELS.check(max(pixels.values()))
    limits.ALL_PIXELS.check(sum(pixels[scene.image.grid] for scene in scenes))
    return {grid: pixels[grid] * len(readings) for grid, readings in by_grid.items() if pixels[grid]}


def _windows(window: PixelWindow, readings: list[SceneReading]) -> list[PixelWindow]:
    depth, height, width = np.max(list({reading.scene.image.raster.block for reading in readings}), axis=0).tolist()
    return window.split(height, width, min(WINDOW_PIXELS, WINDOW_VALUES // depth))


def _tasks_over(
    grid: Grid, coverage: Coverage, readings: list[SceneReading], masks: Masks, workers: Workers, progress: Progress
) -> Iterator[Callable[[], list[SceneSums]]]:
    lookup_on = cache(partial(locate, grid, coverage))
    by_mask = grouped(readings, lambda reading: masks.of(reading.scene.period.year))
    for mask, part in progress.each(list(by_mask)):
        weights = Weights(coverage, mask.shares(grid, coverage, workers) if mask else None)
        batches = grouped(by_mask[mask], partial(_batch_of, pixels=coverage.window.pixels))
        for batch, _ in part.each(list(batches.values())):
            grids = {scene.image.grid for reading in batch for scene in scenes_for(reading)}
            yield partial(sum_readings, batch, weights, {other: lookup_on(other) for other in grids})


def _batch_of(reading: SceneReading, pixels: int) -> object:
    """Readings that share a block or a date's flags go to one task, which decodes those once."""
    image = reading.scene.image
    if image.raster.bands == 1 and reading.screen and reading.screen.scene.period.year:
        return reading.screen.scene
    depth = image.raster.block.depth
    bands = min(_BATCH_VALUES // pixels, _BATCH_BANDS)
    whole_blocks = max(bands // depth, 1)
    return image.raster, image.band // (whole_blocks * depth)
