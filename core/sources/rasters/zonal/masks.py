"""Crop masks: which one a year takes, what its values mean, and the share of each image pixel that is under crops."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from ....arrays import Floats
from ....errors import InputError, first_few
from ....progress import Progress
from ..catalogue.quality import is_among
from ..catalogue.scenes import Scene, scenes_of
from ..catalogue.series import grouped
from ..coverage import Coverage, ranges
from ..file_names import season_year
from ..files.image import Raster, decode
from ..files.listing import list_files
from ..files.opening import Opener
from ..files.packing import Stored
from ..grid import Grid, Lattice, PixelWindow, overlap
from ..library import Workers
from ..settings import RasterSettings

PERCENT = 100

# Gives a window of the mask as booleans or fractions.
Read = Callable[[PixelWindow], Stored]
# Gives parts of the image's window, each with what a piece of the mask adds to its shares.
Task = Callable[[], list[tuple[PixelWindow, Floats]]]

# Mask pixels in a piece. Summing exactly takes 8 bytes for each, and sampling 1 or 2.
_EXACT_PIECE = 4_000_000
_SAMPLED_PIECE = 32_000_000
# Samples along a pixel's side: as many as keep their number near the budget. With the fewest, the share of a pixel
# that a field's edge crosses is out by 0.03 on average, in either direction.
_FEWEST_SAMPLES = 4
_MOST_SAMPLES = 256
_SAMPLE_BUDGET = 16_000_000
# Samples along a patch's side, so that its arrays stay in the processor's cache.
_PATCH = 256


@dataclass(frozen=True, eq=False)
class Mask:
    """One year's tiles, and the classes that count; with none, they hold fractions.

    `extremes` gathers the least and the greatest positive value of each piece of whole numbers read as fractions.
    """

    tiles: list[Scene]
    classes: Sequence[int]
    extremes: set[int] = field(default_factory=set)

    @property
    def name(self) -> str:
        return self.tiles[0].file_name

    def shares(self, grid: Grid, coverage: Coverage, workers: Workers) -> Floats:
        """The share under crops of the pixel of each of the coverage's entries. Ground off the mask is not crop."""
        total = self._resampled(self.tiles[0], grid, coverage, workers)
        for at, tile in enumerate(self.tiles[1:], 1):
            overlaps = any(overlap(tile.image.grid, other.image.grid) for other in self.tiles[:at])
            combine = np.maximum if overlaps else np.add
            combine(total, self._resampled(tile, grid, coverage, workers), out=total)
        return total.take(coverage.pixels, mode="wrap")

    def report(self, progress: Progress) -> None:
        """Once it has been read: warn if what was taken for percentages may be classes."""
        if len(self.extremes) > 1 and max(self.extremes) < PERCENT:
            progress.warn(
                f'The crop mask "{self.name}" holds whole numbers up to {max(self.extremes)}, which were read as '
                "percentages. If they are classes, give those that count."
            )

    def _resampled(self, tile: Scene, grid: Grid, coverage: Coverage, workers: Workers) -> Floats:
        shares = np.zeros((coverage.window.height, coverage.window.width))
        tasks = _resampling_tasks(partial(self._crops, tile), tile.image.raster, grid, coverage)
        for parts in workers.results(tasks):
            for part, added in parts:
                shares[part.slices(coverage.window)] += added
        return shares

    def _crops(self, tile: Scene, window: PixelWindow) -> Stored:
        image = tile.image
        stored = decode(image.raster, [image.band], window)[image.band]
        if self.classes:
            return is_among(stored, self.classes)
        counts = (stored > 0) & tile.packing.known(stored, set())
        if tile.packing.is_scaled:
            return np.where(counts, np.maximum(stored * tile.packing.scale + tile.packing.offset, 0), 0)
        crops = np.where(counts, stored, 0)
        # Earth Engine exports classes as floats.
        if counts.any() and (stored.dtype.kind != "f" or (crops.max() > 1 and (crops == np.round(crops)).all())):
            self.extremes.update((int(stored[counts].min()), int(crops.max())))
            seen = sorted(self.extremes.copy())
            if len(seen) > 1 and (image.thematic or seen[-1] > PERCENT):
                raise InputError(
                    f'The crop mask "{self.name}" seems to hold classes, from {seen[0]} to {seen[-1]}. Give those that '
                    "count, such as 1, 5 for corn and soybeans in the Cropland Data Layer. Fractions must run to 1 "
                    "or to 100."
                )
        return crops


class Masks:
    """The masks by year. A mask for all years is filed under the year 0."""

    def __init__(self, settings: RasterSettings, opener: Opener, progress: Progress) -> None:
        given = [settings.mask] if settings.mask else settings.yearly_masks
        self.files = list_files(given, progress) if given else []
        images = opener.images(self.files, progress)
        if settings.mask:
            if several := [file.name for file, listed in images.items() if len(listed) > 1]:
                progress.warn(f"The crop mask {first_few(several)} has several bands or variables. The first is used.")
            by_year = {0: scenes_of({file: listed[:1] for file, listed in images.items()}, progress)}
        else:
            by_year = grouped(scenes_of(images, progress), _year_of)
        self.by_year = {year: Mask(by_year[year], settings.mask_values) for year in sorted(by_year)}
        classes = ", ".join(map(str, settings.mask_values[:20]))
        counted = f"the classes {classes}" if classes else "fractions"
        if settings.mask:
            progress.info(f'Pixels are weighted by the crop mask "{self.by_year[0].name}", taking {counted}.')
        elif given:
            years = ", ".join(map(str, self.by_year))
            progress.info(f"Pixels are weighted by the crop masks of {years}, taking {counted}.")

    def of(self, year: int) -> Mask | None:
        """The year's own, else the latest before it, else the first."""
        if not self.by_year:
            return None
        return self.by_year[max((held for held in self.by_year if held <= year), default=min(self.by_year))]


def _year_of(scene: Scene) -> int:
    named = season_year(scene.file_name) if scene.image.raster.bands == 1 else None
    if not (year := named or scene.period.year):
        raise InputError(
            f'The yearly mask "{scene.file_name}" has no year in its name. Rename it, as in cdl_2019.tif, or give it '
            "as the mask for all years."
        )
    return year


def _resampling_tasks(read: Read, mask: Raster, grid: Grid, coverage: Coverage) -> Iterator[Task]:
    """Where the two grids run parallel, the shares are exact. Elsewhere each pixel is sampled evenly.

    The mask is read in pieces of whole blocks, each once, so its size does not bear on memory.
    """
    lattice = Lattice.over(grid, coverage.window, mask.grid)
    if not np.isfinite(lattice.points).any():
        return
    columns = lattice.points[..., 0]
    for shift in mask.grid.shifts(np.nanmin(columns), np.nanmax(columns)):
        shifted = lattice.shifted(shift)
        if edges := shifted.parallel_edges():
            needed = PixelWindow.around(edges[0].min(), edges[1].min(), edges[0].max(), edges[1].max())
            for piece in needed.within(mask.grid.whole).split(*mask.block[1:], _EXACT_PIECE):
                yield partial(_exactly, read, piece, edges, coverage.window)
        else:
            yield from _sampling_tasks(read, mask, grid, coverage, shift)


def _exactly(
    read: Read, piece: PixelWindow, edges: tuple[Floats, Floats], window: PixelWindow
) -> list[tuple[PixelWindow, Floats]]:
    left, across = _overlaps(edges[0] - piece.left, piece.width)
    top, down = _overlaps(edges[1] - piece.top, piece.height)
    part = PixelWindow(window.left + left, window.top + top, across.shape[0], down.shape[0])
    crops = read(piece)
    if _is_identity(across) and _is_identity(down):
        return [(part, crops)]
    return [(part, (across @ (down @ crops.astype(float)).T).T)]


def _overlaps(edges: Floats, cells: int) -> tuple[int, sparse.csr_matrix]:
    """Along one axis: the first pixel that meets the mask's cells, and the share of each from there in each cell."""
    low = np.clip(np.minimum(edges[:-1], edges[1:]), 0, cells)
    high = np.clip(np.maximum(edges[:-1], edges[1:]), 0, cells)
    pixels = np.flatnonzero(high > low)
    first = np.floor(low[pixels]).astype(np.int64)
    counts = np.ceil(high[pixels]).astype(np.int64) - first
    cell = ranges(first, counts)
    pixel = np.repeat(pixels, counts)
    shares = (np.minimum(high[pixel], cell + 1) - np.maximum(low[pixel], cell)) / np.abs(np.diff(edges))[pixel]
    return int(pixels[0]), sparse.csr_matrix((shares, (pixel - pixels[0], cell)), (len(pixels), cells))


def _is_identity(matrix: sparse.csr_matrix) -> bool:
    return matrix.shape[0] == matrix.shape[1] == matrix.nnz and bool((matrix.diagonal() == 1).all())


def _sampling_tasks(read: Read, mask: Raster, grid: Grid, coverage: Coverage, shift: float) -> Iterator[Task]:
    window = coverage.window
    samples = int(np.clip(math.sqrt(_SAMPLE_BUDGET / len(coverage.pixels)), _FEWEST_SAMPLES, _MOST_SAMPLES))
    lattice = Lattice.over(grid, window, mask.grid, _PATCH // samples).shifted(shift)
    wanted = np.zeros(window.pixels, dtype=bool)
    wanted[coverage.pixels] = True
    bounds = lattice.patch_bounds()
    used = lattice.patches_holding(wanted.reshape(window.height, -1)) & mask.grid.whole.meets(bounds)
    if not used.any():
        return
    # Cells about as large as the space between samples, so that no small field falls between them.
    cell = math.ceil(lattice.cells_along_pixel(used) / samples - 0.01) or 1
    needed = PixelWindow.around_all(bounds[used])
    for piece in needed.within(mask.grid.whole).split(*mask.block[1:], _SAMPLED_PIECE):
        if len(patches := np.argwhere(used & piece.meets(bounds))):
            yield partial(_sampled, read, piece, cell, lattice, patches.tolist(), samples)


def _sampled(
    read: Read, piece: PixelWindow, cell: int, lattice: Lattice, patches: list[list[int]], samples: int
) -> list[tuple[PixelWindow, Floats]]:
    """A sample that falls beside the piece finds the padding of zeros, and is left to the piece in which it falls."""
    cells = np.pad(_block_means(read(piece), cell), 1)
    results = []
    for row, column in patches:
        part, x, y = lattice.samples(row, column, samples, piece[:2])
        inside = (x >= 0) & (x < piece.width) & (y >= 0) & (y < piece.height)
        index = (y / cell + 1).astype(np.int32) * cells.shape[1] + (x / cell + 1).astype(np.int32)
        index *= inside
        shares = _block_sums(cells.take(index), samples, np.float32) / samples**2
        results.append((part, shares))
    return results


def _block_means(crops: Stored, cell: int) -> Stored:
    """The last blocks of the rows and columns may be smaller."""
    if cell == 1:
        return crops
    heights, widths = (np.diff(np.arange(0, size, cell), append=size).astype(np.float32) for size in crops.shape)
    small = crops.dtype == bool and cell**2 < 256
    means = _block_sums(crops.view(np.uint8) if small else crops, cell, np.uint8 if small else np.float32)
    means = means / heights[:, None]
    means /= widths
    return means


def _block_sums(values: Stored, side: int, kind: type) -> Stored:
    """Over squares of `side` by `side` values."""
    for axis in (0, 1):
        along = np.swapaxes(values, 0, axis)
        sums: Stored = along[::side].astype(kind)
        for start in range(1, side):
            part = along[start::side]
            sums[: len(part)] += part
        values = np.swapaxes(sums, 0, axis)
    return values
