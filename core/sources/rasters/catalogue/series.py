"""Sorting scenes into series: what is one variable in several tiles, and what are several variables."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ....data.calendar import Moment, Period
from ....data.dates.files import unclear_date
from ....data.measures import is_soil, is_variable_word
from ....data.names import slug
from ....data.periods import end_dekads, first_days
from ....errors import first_few
from ....progress import Progress
from ..file_names import Words
from ..files.listing import are_copies
from ..grid import coincide
from ..products import KIND, SHARED_NAMES, are_same_series, base_name, product_named
from ..settings import RasterSettings
from .scenes import Scene

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

# A record of images reaches into the time of satellites.
_EARLIEST_END = 1980
# Names whose number is that of a band, a layer or a depth.
_NUMBERED_LAYER = re.compile(r"(^|_)(b|band|bio|pc|sl|stl|swvl|layer|level)_?[0-9]|refl.*[0-9]|[0-9]_?[cm]m(_|$)")
# What may tell two series of one variable apart, in the order in which it is tried.
_DISTINCTIONS: tuple[Callable[[Scene], Words], ...] = (
    lambda scene: scene.qualifiers,
    lambda scene: scene.details,
    lambda scene: scene.folders,
    lambda scene: ("daily" if scene.period.day else "monthly",),
    # The pixel size as a word, such as 0p05.
    lambda scene: (f"{scene.image.grid.pixel_size:.2g}".replace(".", "p").replace("+", "").replace("-", "m"),),
)


@dataclass(frozen=True, eq=False)
class RasterSeries:
    """The scenes of one variable. `suffix` sets it apart from others of the same words and product."""

    scenes: list[Scene]
    words: Words
    suffix: Words = ()
    name: str = ""

    @property
    def product(self) -> str:
        return self.scenes[0].product

    @property
    def is_dated(self) -> bool:
        return self.scenes[0].period.year > 0


def sort_into_series(scenes: Iterable[Scene], progress: Progress) -> list[RasterSeries]:
    """The series that the scenes form, each named as briefly as tells it from the others."""
    groups = grouped(_finest(scenes), lambda scene: (scene.product, scene.words, scene.period.year > 0))
    found = _with_variants_joined([RasterSeries(members, words) for (_, words, _), members in groups.items()])
    found = [_with_downloads_joined(_without_superseded(series), progress) for series in _with_tiles_joined(found)]
    found = [part for series in found for part in _parted(series, progress)]
    return named([_with_first_days(part) for series in found for part in _by_quantity(series)])


def check_dates(found: list[RasterSeries], settings: RasterSettings) -> None:
    """Refuse files that make no plausible calendar: their years are unlikely, or a number in them was left unread."""
    examples = "%y{dekad} for ea2116, %Y%mp{pentad} for vim202106p1, %Y/tmax_%m for 2019/tmax_01, or %Y for a year"
    latest = {series: max(series.scenes, key=lambda scene: scene.period) for series in found}
    latest = {series: scene for series, scene in latest.items() if not (scene.period.day or scene.image.on_axis)}
    for scene in () if settings.date_pattern else latest.values():
        is_likely = _EARLIEST_END <= scene.period.year <= datetime.date.today().year + 1
        if scene.period.year and not scene.period.month and not is_likely:
            raise unclear_date(f'"{scene.file_name}" would be of the year {scene.period.year}', examples)
    names = {series: "_".join(series.words) for series in latest if not settings.series}
    numbered = [series for series, name in names.items() if not (_NUMBERED_LAYER.search(name) or is_soil(name))]
    for alike in grouped(numbered, lambda series: re.sub("_?[0-9]+", "", names[series])).values():
        one, other = latest[alike[0]], latest[alike[-1]]
        numbers = {int(digits) for series in alike if (digits := re.sub("[^0-9]", "", names[series]))}
        counts_up = any(number + 1 in numbers or number >= 100 for number in numbers)
        are_apart = alike[0].words != alike[-1].words and one.file_name != other.file_name
        may_be_dates = counts_up or bool(one.period.month) != bool(other.period.month)
        if are_apart and may_be_dates and coincide(one.image.grid, other.image.grid):
            cause = f'"{one.file_name}" and "{other.file_name}" differ in a number that may be part of their date'
            listed = first_few((series.name for series in found), 24)
            raise unclear_date(cause, examples, f" If it is not, name the series to import (SERIES): {listed}.")


def named(found: list[RasterSeries]) -> list[RasterSeries]:
    """The series with distinct names, in the order of those."""
    result: dict[str, RasterSeries] = {}
    for plain, namesakes in grouped(found, lambda series: "_".join(series.words) or series.product or "value").items():
        several_products = len({series.product for series in namesakes if series.is_dated}) > 1
        for series in sorted(namesakes, key=lambda series: not series.is_dated):
            name = "_".join(filter(None, (series.product if several_products else "", plain, *series.suffix)))
            while name in result:
                name += "_b"
            result[name] = replace(series, name=name)
    return [result[name] for name in sorted(result)]


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The items by their keys, in the order in which the keys first come."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def coinciding_pairs(scenes: Iterable[Scene], progress: Progress) -> Iterator[tuple[Scene, Scene]]:
    """Pairs that show the same ground at the same time, though no name calls them tiles."""
    by_month = grouped(scenes, lambda scene: (scene.period.whole_month, scene.tile))
    for (period, _), alike in by_month.items():
        progress.update()
        by_moment = grouped(alike, lambda scene: scene.moment)
        whole = [scene for scene in alike if period.month and not scene.period.day]
        days = [members[0] for moment, members in by_moment.items() if moment.period.day]
        pairs = [itertools.combinations(members, 2) for members in by_moment.values()]
        for one, other in itertools.chain(*pairs, itertools.product(whole, days)):
            if coincide(one.image.grid, other.image.grid):
                yield one, other


def _with_first_days(series: RasterSeries) -> RasterSeries:
    """Dekads that are dated by their last days, dated by their first."""
    is_open = all(scene.period.day and not scene.moment.last_day for scene in series.scenes)
    days = np.array([scene.period.first_day for scene in series.scenes if is_open], dtype="datetime64[D]")
    if not end_dekads(days) or product_named(series.product).cadence == "daily":
        return series
    spans = zip(series.scenes, map(Period.of, first_days(days).tolist()), days.tolist(), strict=True)
    return replace(series, scenes=[replace(scene, moment=Moment(first, 0, last)) for scene, first, last in spans])


def _finest(scenes: Iterable[Scene]) -> list[Scene]:
    """The scenes without Sentinel-2's coarser copies, as it has most bands at two or three pixel sizes."""
    by_product = grouped(scenes, lambda scene: scene.product == "s2")
    kept = by_product.get(False, [])
    for alike in grouped(by_product.get(True, []), lambda scene: (scene.words, scene.moment, scene.tile)).values():
        finest = min(scene.image.grid.pixel_size for scene in alike)
        kept += [scene for scene in alike if scene.image.grid.pixel_size == finest]
    return kept


def _with_variants_joined(found: list[RasterSeries]) -> list[RasterSeries]:
    """Join series whose names differ only in satellite, orbit or zone, and preliminary ones to final ones."""
    groups = grouped(found, lambda series: (series.product, series.is_dated, base_name("_".join(series.words))))
    preliminary = [key for key, members in groups.items() if all(one.scenes[0].is_preliminary for one in members)]
    for own in preliminary:
        name = "_".join(groups[own][0].words)
        finals = [key for key in groups if key[:2] == own[:2] and key not in preliminary]
        if hosts := [key for key in finals if are_same_series(name, key[2])]:
            # Of CHIRPS's two, sat sorts last, and is made as the preliminary days are.
            groups[max(hosts)] += groups.pop(own)
    return [
        RasterSeries([scene for one in members for scene in one.scenes], tuple(filter(None, name.split("_"))))
        if len(members) > 1
        else members[0]
        for (_, _, name), members in groups.items()
    ]


def _without_superseded(series: RasterSeries) -> RasterSeries:
    """Without the preliminary scenes whose date and ground a final one has."""
    if not any(scene.is_preliminary for scene in series.scenes):
        return series
    finals = grouped((scene for scene in series.scenes if not scene.is_preliminary), lambda scene: scene.moment)
    kept = [
        scene
        for scene in series.scenes
        if not scene.is_preliminary
        or not any(coincide(scene.image.grid, final.image.grid) for final in finals.get(scene.moment, ()))
    ]
    return replace(series, scenes=kept)


def _with_tiles_joined(found: list[RasterSeries]) -> list[RasterSeries]:
    """Join series on different ground whose names differ in one word or in numbers, as ndvi_west and ndvi_east."""
    candidates: dict[tuple[str, bool, Words], list[RasterSeries]] = {}
    for series in found:
        words = series.words
        shorter = [words[:at] + words[at + 1 :] for at, word in enumerate(words) if not is_variable_word(word)]
        for rest in dict.fromkeys([tuple(word for word in words if not word.isdecimal()), *shorter]):
            if rest and rest != words:
                candidates.setdefault((series.product, series.is_dated, rest), []).append(series)
    result = list(found)
    for (_, _, words), members in candidates.items():
        if len(members) > 1 and all(member in result for member in members) and _are_tiles(members):
            result = [series for series in result if series not in members]
            result.append(RasterSeries([scene for series in members for scene in series.scenes], words))
    return result


def _are_tiles(members: list[RasterSeries]) -> bool:
    grids = [series.scenes[0].image.grid for series in members]
    alike = all(0.5 < grid.pixel_size / grids[0].pixel_size < 2 for grid in grids)
    return alike and not any(itertools.starmap(coincide, itertools.combinations(grids, 2)))


def _with_downloads_joined(series: RasterSeries, progress: Progress) -> RasterSeries:
    """Give one name to two folders that share a date, if they are two downloads of the series."""
    by_folders = grouped(series.scenes, lambda scene: scene.folders)
    if len(by_folders) == 1:
        return series
    shared = grouped(coinciding_pairs(series.scenes, progress), lambda pair: frozenset(scene.folders for scene in pair))
    name_of = {folders: folders for folders in by_folders}
    for both, pairs in shared.items():
        if len(both) == 2 and _are_downloads([by_folders[folders] for folders in both], pairs, progress):
            kept, dropped = sorted(name_of[folders] for folders in both)
            name_of = {folders: kept if name == dropped else name for folders, name in name_of.items()}
    return replace(series, scenes=[replace(scene, folders=name_of[scene.folders]) for scene in series.scenes])


def _are_downloads(folders: list[list[Scene]], shared: list[tuple[Scene, Scene]], progress: Progress) -> bool:
    """Whether two folders hold one series: they share copies, or same-named files where one goes on from the other."""
    earlier, later = sorted(sorted({scene.period for scene in scenes}) for scenes in folders)
    goes_on = earlier[0] < later[0] and earlier[-1] < later[-1]
    is_mostly_apart = 2 * len({*earlier} & {*later}) <= len({*earlier, *later})
    have_same_names = all((a.file_name, a.image.grid) == (b.file_name, b.image.grid) for a, b in shared)
    if goes_on and is_mostly_apart and have_same_names:
        return True
    paths = {(one.image.raster.path, other.image.raster.path) for one, other in shared}
    return all(are_copies(*pair, progress) for pair in paths)


def _parted(series: RasterSeries, progress: Progress) -> list[RasterSeries]:
    """Split a series whose scenes show the same ground at the same time, by whatever tells them apart."""
    pairs = list(coinciding_pairs(series.scenes, progress))
    for distinction in _DISTINCTIONS:
        if any(distinction(one) != distinction(other) for one, other in pairs):
            parts = _suffixed(series, grouped(series.scenes, distinction))
            return [smaller for part in parts for smaller in _parted(part, progress)]
    return [series]


def _by_quantity(series: RasterSeries) -> list[RasterSeries]:
    """Split variables that files call alike but that share no date, such as gridMET's two temperatures."""
    kinds = {(scene.details, scene.image.quantity.title) for scene in series.scenes}
    marks = {(details, title): _kind_words(details) or _kind_words(slug(title).split("_")) for details, title in kinds}
    if len(set(marks.values()) - {()}) > 1:
        return _suffixed(series, grouped(series.scenes, lambda s: marks[s.details, s.image.quantity.title]))
    if "_".join(series.words) in SHARED_NAMES and not series.suffix and len(set(marks.values())) == 1:
        # The other kind may come in another run, and must not replace this one's fields.
        return [replace(series, suffix=next(iter(marks.values())))]
    # Another long name alone may be another version's. It takes another file name too.
    names = {base_name("_".join(details)) for details, _ in kinds}
    titles = {slug(title) for _, title in kinds}
    are_apart = all(titles) and 1 < len(kinds) == len(names) == len(titles)
    return _suffixed(series, grouped(series.scenes, lambda scene: scene.details)) if are_apart else [series]


def _kind_words(words: Iterable[str]) -> Words:
    return tuple(word for word in words if re.fullmatch(KIND, word))


def _suffixed(series: RasterSeries, groups: dict[Words, list[Scene]]) -> list[RasterSeries]:
    """Each group as a series, whose suffix gains those of its words that not all have."""
    common = set.intersection(*map(set, groups))
    return [
        RasterSeries(members, series.words, series.suffix + tuple(word for word in words if word not in common))
        for words, members in groups.items()
    ]
