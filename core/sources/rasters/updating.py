"""An import onto a layer that has earlier ones: how each month is made, and which need not be read again."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np
import shapely

from ...data.calendar import Period
from ...data.observations import DatedSeries
from ...data.result_names import dated_name, valid_series
from ...data.spacing import missing_dates
from ...errors import first_few
from ...graph.outlines import Shapes
from ...progress import Progress
from ..origins import Origin, fields_by_period
from .catalogue.plan import SceneReading, Stack
from .catalogue.scenes import Scene
from .catalogue.series import grouped
from .files.listing import size_and_time
from .settings import RasterSettings
from .zonal.masks import Masks

Origins = dict[Period, Origin]

_FEWER_DATES = (
    "These rasters lack dates that went into {}. A month is made of one run's files alone, so give them all together."
)
_NO_RECORD = (
    "{} is kept, as these rasters hold only a part of it, but how it was made is not on record. If the mask or the "
    "settings were others then, import it again without ONLY_NEW."
)
_OTHER_METHOD = (
    "Another mask file or other settings made {}, whose rasters are not among these. Import those too, or the series "
    "will mix two methods."
)


class Update:
    """Compares what the layer's fields were made of with what this run would make them of.

    `origins` has this run's for every field of the stacks given so far, and `kept` those of the fields left alone.
    """

    def __init__(self, ids: Sequence[str], shapes: Shapes, masks: Masks, settings: RasterSettings) -> None:
        self._masks = masks
        self._settings = settings
        # In single precision, the same regions in another format are the same.
        extents = np.column_stack([shapely.bounds(shapes), shapely.area(shapes)]).astype(np.float32)
        self._regions = _fingerprint(list(ids), extents.tobytes())
        self._size_and_time = cache(size_and_time)
        self._method = cache(self._method_of)
        self.origins: dict[str, Origin] = {}
        self.kept: dict[str, str] = {}

    def unread(self, stack: Stack, progress: Progress) -> Stack:
        """The stack without the months that are kept."""
        by_month = grouped(stack.readings, lambda reading: reading.scene.period.whole_month)
        origins = {month: self._origin(month, readings) for month, readings in sorted(by_month.items())}
        fields = fields_by_period(stack.name, self._settings.held)
        held = {month: Origin.parse(self._settings.held[field]) for month, field in fields.items()}
        kept = self._kept(stack, origins, held)
        for month, origin in origins.items():
            self.origins |= dict.fromkeys(self._fields(stack.name, month), origin)
        for month in sorted(kept):
            field = dated_name(stack.name, month)
            self.kept[field] = str(held[month] if month in held and held[month].days else origins[month])
        if kept:
            progress.info(f'"{stack.name}": {len(kept):,} fields, up to {max(kept)}, are there already and are kept.')
        self._warn(stack.name, origins, held, kept, progress)
        return _without(stack, kept)

    def _warn(self, series: str, origins: Origins, held: Origins, kept: set[Period], progress: Progress) -> None:
        given = [month for month in held if month in origins]
        fewer = [month for month in given if month not in kept and held[month].days - origins[month].days]
        unknown = [month for month in given if month in kept and not held[month].method]
        unlike = [month for month in held if month not in origins and self._is_unlike(month, held[month])]
        for months, message in ((fewer, _FEWER_DATES), (unknown, _NO_RECORD), (unlike, _OTHER_METHOD)):
            if months:
                progress.warn(message.format(first_few(dated_name(series, month) for month in months)))

    def _kept(self, stack: Stack, origins: Origins, held: Origins) -> set[Period]:
        imported = set(self._settings.imported)
        months = [month for month in origins if dated_name(stack.name, month) in imported]
        unfinished = _unfinished(stack) if months else set()
        kept = set()
        for month in months:
            now = origins[month]
            then = held.get(month)
            # The last month is read in any case, so that the log says again how far the series reaches.
            is_last = month == months[-1]
            if then is None:
                keeps = not is_last
            elif not then.method:
                # Nothing is known of it, but files that begin in mid-month would not make it better.
                keeps = month == min(origins) and month in unfinished and not is_last
            elif then.method == now.method and now.days < then.days:
                keeps = True
            else:
                fields = self._fields(stack.name, month)
                is_same = all(self._settings.held.get(field) == str(now) for field in fields)
                keeps = is_same and not is_last and month not in unfinished
            if keeps:
                kept.add(month)
        return kept

    def _fields(self, series: str, month: Period) -> list[str]:
        names = [series, valid_series(series)] if self._settings.valid_fields else [series]
        return [dated_name(name, month) for name in names]

    def _is_unlike(self, month: Period, then: Origin) -> bool:
        """Yearly masks are often given for the new year alone."""
        can_tell = not self._settings.yearly_masks or month.year in self._masks.by_year
        return can_tell and then.method not in ("", self._method(month.year))

    def _origin(self, month: Period, readings: list[SceneReading]) -> Origin:
        days = frozenset(reading.scene.period.day for reading in readings) - {0}
        inputs = []
        for reading in readings:
            screen = reading.screen
            flags = (self._identity(screen.scene), screen.rule) if screen else None
            inputs.append((self._identity(reading.scene), reading.packing, flags))
        return Origin(days, self._method(month.year), _fingerprint(self._regions, inputs))

    def _method_of(self, year: int) -> str:
        given = self._settings
        mask = self._masks.of(year)
        numbers = given.min_valid, given.no_data, given.scale, given.offset
        return _fingerprint(
            mask and ([self._identity(tile) for tile in mask.tiles], sorted(mask.classes)),
            (given.total, given.quality, sorted(given.quality_values)),
            [None if number is None else float(number) for number in numbers],
        )

    def _identity(self, scene: Scene) -> tuple[object, ...]:
        """What tells an image from others and from its later versions, wherever its folder is moved."""
        image = scene.image
        assigned_crs = self._settings.crs_of.get(image.raster.source) or self._settings.crs_of.get(image.raster.path)
        return scene.file_name, self._size_and_time(image.raster.path), image.variable, image.band, assigned_crs


def _fingerprint(*parts: object) -> str:
    """Layers store these, so the `repr` of the parts must never change. That includes a `Packing`'s and a `Rule`'s."""
    return hashlib.blake2s(repr(parts).encode(), digest_size=5).hexdigest()


def _unfinished(stack: Stack) -> set[Period]:
    """The months that lack dates. Whether they have a value depends on the other years, which may have changed."""
    dates = DatedSeries(stack.first, stack.last, np.ones((1, len(stack.periods))))
    dates = dates.periods(np.array([period.day > 0 for period in stack.periods]))
    return set(compress(dates.months, missing_dates(dates).much[:, 0]))


def _without(stack: Stack, months: set[Period]) -> Stack:
    if not months:
        return stack
    left = [date for date, period in enumerate(stack.periods) if period.whole_month not in months]
    new_date = {date: at for at, date in enumerate(left)}
    moved: dict[SceneReading, SceneReading] = {}
    for reading in stack.readings:
        if reading.date in new_date:
            moved[reading] = replace(
                reading, date=new_date[reading.date], earlier=tuple(map(moved.__getitem__, reading.earlier))
            )
    periods = [stack.periods[date] for date in left]
    return replace(stack, periods=periods, steps=[stack.steps[date] for date in left], readings=list(moved.values()))
