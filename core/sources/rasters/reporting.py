"""What the log says once the pixels are read: what was left out, and what the values suggest of their units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...arrays import Floats
from ...data.measures import is_cloudless_word
from ...errors import first_few
from ...progress import Progress
from .catalogue.plan import SceneReading, Stack
from .catalogue.series import grouped
from .coverage import Borders
from .zonal.measuring import StackSums

# Less of a region than this off the rasters is a matter of how its border was drawn.
_NOTABLE_SHARE = 0.01
# Files that are stored or labelled in another way, and whose values are so many times larger, are in another unit.
_OTHER_UNIT = 5
# With no such sign, it takes this gap between the dates. Only weather has such gaps by nature.
_OTHER_SCALE = 100
# No temperature on the ground comes near this, in kelvin or in degrees.
_LEAST_KELVIN = 150
_TEMPERATURE = re.compile(r"t(as)?(min|max|mean|avg)?|t2m|2t|tmm[nx]|temp.*|lst")
# A series that rose on so many dates, and fell on at most one for each so many, is hardly an amount for each date.
_STEADY_RISES = 12


def report_left_out(sums: StackSums, ids: list[str], borders: Borders, progress: Progress) -> None:
    """The pixels and the regions that did not count in one series."""
    name = f'"{sums.stack.name}"'
    if screen := next((reading.screen for reading in sums.stack.readings if reading.screen), None):
        progress.info(
            f'{name}: {sums.flagged_share:.1%} of the data was left out, where "{screen.name}" has {screen.rule}.'
        )
    if sums.undeclared_fills:
        fills = " and ".join(f"{fill:g}" for fill in sorted(sums.undeclared_fills))
        progress.info(f"{name}: {fills} was left out as a fill value, though the files do not declare it.")
    if sums.was_unpacked:
        progress.info(f"{name}: the scale was not applied where the values were in physical units already.")
    reach = sums.reach
    for regions, state in (
        (borders.has_polygon & (reach == 0), f"lie off the rasters of {name}, and get no value"),
        ((reach > 0) & (reach < 1 - _NOTABLE_SHARE), f"lie partly off the rasters of {name}, and get that part's mean"),
        (np.any(sums.cropless, axis=0), "have no crop in the mask, and get NULL for the years that it serves"),
    ):
        if regions.any():
            progress.warn(f"{regions.sum():,} region(s) {state}: {first_few(compress(ids, regions))}.")


def warn_of_units(all_sums: Sequence[StackSums], total: bool, progress: Progress) -> None:
    """Where a series' dates seem not to be in one unit or, with `total`, seem unfit to be summed."""
    from_grib: dict[bool, list[str]] = {}
    for sums in all_sums:
        stack = sums.stack
        means = sums.means()
        sizes = np.fmax.reduce(np.abs(means), axis=1)
        if unlike := _by_storage(stack, sizes) or _by_size(stack, sizes):
            small, large = (f'{sizes[r.date]:.4g} in "{r.scene.file_name}"' for r in unlike)
            progress.warn(
                f'The files of "{stack.name}" seem to differ in units or scale: it reaches {small}, but {large}. '
                "Import each kind on its own, with the SCALE and OFFSET that make them agree."
            )
        if total and _only_grows(means):
            progress.warn(
                f'"{stack.name}" only grows from date to date. If it is a running total, accumulated since some day, '
                "its sums are far too high. Import each date's own amount instead."
            )
        # GDAL converts some of GRIB's temperatures and not others, and may label both as °C.
        if stack.readings[0].scene.image.quantity.units in ("[C]", "[K]"):
            from_grib.setdefault(bool((means > _LEAST_KELVIN).any()), []).append(stack.name)
    if from_grib:
        units = (f"{first_few(names)} in {'kelvin' if is_kelvin else '°C'}" for is_kelvin, names in from_grib.items())
        log = progress.warn if len(from_grib) > 1 else progress.info
        log(f"Mind the units of GRIB's temperatures: GDAL gives {', but '.join(units)}.")


def _by_storage(stack: Stack, sizes: Floats) -> tuple[SceneReading, SceneReading] | None:
    """The largest date of each of two kinds of file, if they are far apart."""
    readings = (reading for reading in stack.readings if sizes[reading.date] > 0)
    kinds = grouped(readings, lambda r: (r.scene.image.quantity.is_float, r.scene.image.quantity.units))
    largest = [max(members, key=lambda reading: sizes[reading.date]) for members in kinds.values()]
    largest.sort(key=lambda reading: sizes[reading.date])
    is_apart = largest and sizes[largest[-1].date] > _OTHER_UNIT * sizes[largest[0].date]
    return (largest[0], largest[-1]) if is_apart else None


def _by_size(stack: Stack, sizes: Floats) -> tuple[SceneReading, SceneReading] | None:
    """The dates on either side of a gap in size, if they are in different files."""
    words = stack.readings[0].scene.words
    dates = np.flatnonzero(sizes > 0)
    dates = dates[np.argsort(sizes[dates])]
    smaller, larger = sizes[dates[:-1]], sizes[dates[1:]]
    if any(map(_TEMPERATURE.fullmatch, words)):
        gaps = (smaller < _LEAST_KELVIN) & (larger > np.maximum(_LEAST_KELVIN, 2 * smaller))
    else:
        gaps = (larger > _OTHER_SCALE * smaller) & (not any(map(is_cloudless_word, words)))
    if not gaps.any():
        return None
    at = np.flatnonzero(gaps)[-1]
    by_date = {reading.date: reading for reading in stack.readings}
    small, large = by_date[dates[at]], by_date[dates[at + 1]]
    return (small, large) if small.scene.image.raster is not large.scene.image.raster else None


def _only_grows(means: Floats) -> bool:
    changes = np.diff(means, axis=0)
    rises = int((changes > 0).any(axis=1).sum())
    falls = int((changes < 0).any(axis=1).sum())
    return rises >= _STEADY_RISES * max(falls, 1)
