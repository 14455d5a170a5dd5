"""Each image's date, variable and packing, from all that its file, its folder and its band are called."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from ....data.calendar import Moment, Period
from ....data.dates.files import with_part_named
from ....data.dates.months import month_of
from ....data.dates.patterns import DatePattern
from ....data.measures import is_variable_word
from ....data.names import slug
from ....errors import InputError, first_few
from ....progress import Progress
from ..file_names import FileName, Words, name_with_date, read_file_names
from ..files.image import Image
from ..files.listing import RasterFile
from ..files.packing import Packing
from ..library import chunks_of
from ..products import PRELIMINARY_FILE, product_named

UNDATED = Period(0)
# What GDAL, R and Earth Engine call a band that has no name.
_NAMELESS = re.compile(r"(band|layer|lyr)[ ._]*[0-9]*|constant|data|__xarray_dataarray_variable__", re.I)
# R's terra numbers the steps of a variable, as in tmax_7. B7 is a band of the spectrum.
_NUMBERED = re.compile(r"(?!(?:.*_)?b(?:and)?_?[0-9]+$)(?P<name>.*?)_?(?:(?<![a-z])[mx])?(?P<number>[0-9]{1,3})")
_MONTH_NUMBER = re.compile(r"(?:^|_)month_?(0?[1-9]|1[0-2])(?![^_])")
# So many folders above a file may say what it holds, as in global_pentad/tifs/2025.
_NEAR_FOLDERS = 3

# In the order of the band_id by which Sentinel-2's metadata refer to them.
_SENTINEL_BANDS = ("b01", "b02", "b03", "b04", "b05", "b06", "b07", "b08", "b8a", "b09", "b10", "b11", "b12")
# Sentinel-2's processing baseline 04.00 began on this day.
_BASELINE_4 = Period(2022, 1, 25)


@dataclass(frozen=True, eq=False)
class Scene:
    """An image with its date and names.

    `words` name its variable. `qualifiers`, `details` and `folders` are other words, which name its series only where
    two would otherwise be taken for one.
    """

    image: Image
    packing: Packing
    moment: Moment
    product: str
    words: Words
    qualifiers: Words
    details: Words
    folders: Words
    tile: Words
    is_dated_by_order: bool = False
    is_preliminary: bool = False

    @property
    def period(self) -> Period:
        return self.moment.period

    @property
    def file_name(self) -> str:
        return self.image.raster.path.rpartition("/")[2]


@dataclass(frozen=True)
class _PathNames:
    """What a file's own name, its folders from the nearest up, and its whole path say."""

    stem: FileName
    folders: list[FileName]
    path: FileName
    is_preliminary: bool


def scenes_of(images: Mapping[RasterFile, list[Image]], progress: Progress, date_pattern: str = "") -> list[Scene]:
    """A scene for each image, dated by its time axis, else its band, its file, its metadata or its folders."""
    stems = _by_pattern(images, date_pattern, progress) if date_pattern else {}
    others = [file for file in images if file not in stems]
    names = [with_part_named(file.stem, file.path.split("/")[-1 - _NEAR_FOLDERS : -1]) for file in others]
    stems |= zip(others, map(read_file_names(names, progress).__getitem__, names), strict=True)
    folders = {name: _folder_name(name) for name in {name for file in images for name in file.folders}}
    paths = read_file_names({_path(file) for file in images if stems[file].period is None})
    inner = {image: name for listed in images.values() for image, name in _inner_names(listed).items()}
    bands = read_file_names(set(inner.values()), progress)
    products = _ProductMetadata()
    scenes = []
    for file, listed in images.items():
        path = paths[_path(file)] if stems[file].period is None else FileName()
        stem = FileName() if path.period and file.stem.isdecimal() else stems[file]
        is_preliminary = any(map(PRELIMINARY_FILE.search, (file.stem, *file.folders[1:])))
        outer = _PathNames(stem, [folders[name] for name in reversed(file.folders)], path, is_preliminary)
        counted = _counted_variable([bands[inner[image]] for image in listed])
        for image in listed:
            progress.update()
            scenes.append(_scene(image, bands[inner[image]], outer, len(listed), counted, products))
    return scenes


def _by_pattern(files: Collection[RasterFile], pattern: str, progress: Progress) -> dict[RasterFile, FileName]:
    """The names of the files whose paths have a date of that pattern, each with the last such date."""
    written = DatePattern(pattern)
    # The folders above the one that holds everything may be named for anything.
    depth = len(re.findall(r"[/\\]", pattern))
    paths = {file: "/".join(file.path.split("/")[-1 - max(len(file.folders), depth) :]) for file in files}
    dates = {file: date for file in files if (date := written.find(paths[file]))}
    if not dates:
        raise InputError(f'The date pattern "{pattern}" fits none of {first_few(paths.values(), 3)}. Correct it.')
    if unfit := [file.name for file in files if file not in dates and re.search("[0-9]{4}", file.stem)]:
        progress.warn(f'The date pattern "{pattern}" does not fit {first_few(unfit)}. Check their dates in the log.')
    return {file: name_with_date(file.stem, len(paths[file]) - len(file.name), date) for file, date in dates.items()}


def _scene(
    image: Image,
    band: FileName,
    outer: _PathNames,
    images_in_file: int,
    counted: Words | None,
    products: _ProductMetadata,
) -> Scene:
    stem = outer.stem
    product = next(filter(None, (name.product for name in (stem, band, *outer.folders[:-1]))), "")
    moment = _moment(image, band, outer)
    words = band.words
    if band.period and image.raster.bands > 1 and words and words[0].isdecimal():
        # Earth Engine numbers the images of a stack.
        words = words[1:]
    is_dated = image.on_axis or band.period is not None
    by_order = None
    if moment.period.year and not moment.period.month and (monthly := _month_among(words)):
        moment = Moment(Period(moment.period.year, monthly[0]))
        words = monthly[1]
        is_dated = True
    elif not is_dated and (counted is not None or not words):
        by_order = _by_order(image, moment.period, stem, counted or ())
        if by_order:
            words = counted or ()
    details = stem.words
    is_named_by_band = words and (image.variable or images_in_file > 1 or not stem.words)
    if not is_named_by_band:
        is_numbered = images_in_file > 1 and not is_dated and not by_order
        words = (*stem.words, slug(image.variable) or f"b{image.band + 1}") if is_numbered else stem.words
        details = ()
    if not words and not product:
        words = next((folder.words for folder in outer.folders if folder.words), ())
    return Scene(
        image,
        products.packing(image.packing, image.raster.path, product, words),
        Moment(by_order) if by_order else moment,
        product,
        words,
        stem.qualifiers + band.qualifiers,
        details,
        tuple(word for folder in reversed(outer.folders) for word in folder.words),
        stem.tile + band.tile,
        is_dated_by_order=by_order is not None,
        is_preliminary=outer.is_preliminary,
    )


def _month_among(words: Words) -> tuple[int, Words] | None:
    """The month that a band's words name, as July or month_7 do, and the other words."""
    name = "_".join(words)
    if month := month_of(name):
        return month, tuple(word for word in words if not month_of(word))
    found = _MONTH_NUMBER.search(name)
    return (int(found[1]), tuple(filter(None, _MONTH_NUMBER.sub("", name).split("_")))) if found else None


def _counted_variable(bands: list[FileName]) -> Words | None:
    """The words that all of a file's bands have before their number, if they are numbered in order from 1."""
    names = set()
    for number, band in enumerate(bands, 1):
        found = _NUMBERED.fullmatch("_".join(band.words))
        if not found or int(found["number"]) != number:
            return None
        names.add(found["name"])
    return tuple(filter(None, names.pop().split("_"))) if len(names) == 1 else None


def _folder_name(name: str) -> FileName:
    """The words and the product in a folder's name. An unclear date in it is no error."""
    try:
        return FileName() if name.isdecimal() else read_file_names([name])[name]
    except InputError:
        return FileName(words=(slug(name),))


def _path(file: RasterFile) -> str:
    """What may date a file whose name does not, as in 20190712/ndvi.tif or 2019/07/12.tif.

    The folder that holds everything is left out: it may be named for a project's year, or the day of the download.
    """
    return "-".join([*file.folders[1:], *([file.stem] if file.stem.isdecimal() else [])])


def _inner_names(images: list[Image]) -> dict[Image, str]:
    """Each image's name within its file. A lone b1 is none, as Earth Engine calls a nameless band so."""
    names = {image: _inner_name(image.variable, image.description, image.raster.bands == 1) for image in images}
    return dict.fromkeys(images, "") if {name.lower() for name in names.values()} == {"b1"} else names


@lru_cache(maxsize=256)
def _inner_name(variable: str, description: str, is_lone: bool) -> str:
    """The variable and the band's description. That of a variable's only band is a sentence, and is left out."""
    names = [variable] if variable and is_lone else [variable, description]
    return " ".join(name for name in dict.fromkeys(names) if not _NAMELESS.fullmatch(name.strip())).strip()


def _moment(image: Image, band: FileName, outer: _PathNames) -> Moment:
    if image.on_axis and image.moment:
        return image.moment
    named = [name.moment for name in (band, outer.stem) if name.moment]
    if not named:
        return image.moment or outer.path.moment or Moment(UNDATED)
    # A lone band often keeps the name of what it was computed from.
    is_lone = image.raster.bands == 1 and outer.stem.period and outer.stem.period.month
    moment = named[-1 if is_lone else 0]
    # The metadata of a file of several dates span them all.
    if image.moment and image.moment.period == moment.period and not (band.period and image.raster.bands > 1):
        return replace(moment, last_day=moment.last_day or image.moment.last_day)
    return moment


def _by_order(image: Image, period: Period, stem: FileName, words: Words) -> Period | None:
    """The date of a nameless or numbered band, if a year's or a month's file has one for each of its days or months."""
    if not period.year or period.day:
        return None
    days = (period.last_day - period.first_day).days + 1
    # Daymet has 365 days in every year.
    if image.raster.bands in (days, min(days, 365)):
        return Period.of(period.first_day + datetime.timedelta(image.band))
    # Twelve bands may also be Sentinel-2's, unless the name gives one variable or says that they are months.
    is_monthly = any(map(is_variable_word, words or stem.words)) or any(
        word.startswith("mon") for word in stem.qualifiers
    )
    return Period(period.year, image.band + 1) if image.raster.bands == 12 and is_monthly and not period.month else None


class _ProductMetadata:
    """What a product states of its packing outside the image: in its user guide, or in a metadata file, read once."""

    def __init__(self) -> None:
        self._text = cache(_text)
        self.packing = cache(self._packing)

    def _packing(self, packing: Packing, path: str, product: str, words: Words) -> Packing:
        """An image's packing, with what its product adds. A scale in the image itself always stands."""
        band = words[-1] if words else ""
        if product == "s2" and band in _SENTINEL_BANDS:
            return self._sentinel(_with_fill(packing, 0), path, band)
        if product in ("oli", "tm") and re.fullmatch(r"s[rt]_b[0-9]+", "_".join(words)):
            return self._landsat(_with_fill(packing, 0), path, words)
        if {"ndvi", "evi"} & set(words) and not packing.fills:
            packing = replace(packing, likely_fills=(*packing.likely_fills, -3000))
        highest = product_named(product).highest
        if highest and packing.valid == Packing.valid:
            packing = replace(packing, valid=(-32_767, highest))
        return packing

    def _sentinel(self, packing: Packing, path: str, band: str) -> Packing:
        """With the scale and offset in Sentinel-2's metadata. Since baseline 04.00, values are 1000 too high."""
        root = path.rpartition("/GRANULE/")[0] or path.rpartition("/")[0]
        text = self._text(f"{root}/MTD_MSIL2A.xml") or self._text(f"{root}/MTD_MSIL1C.xml")
        divisor = re.search(r"<(?:BOA_)?QUANTIFICATION_VALUE[^>]*>\s*([1-9][0-9]*)", text)
        if packing.is_scaled or not divisor:
            return packing
        shift = re.search(rf'_ADD_OFFSET band_id="{_SENTINEL_BANDS.index(band)}"[^>]*>\s*(-?[0-9]+)', text)
        return replace(packing, scale=1 / int(divisor[1]), offset=int(shift[1]) / int(divisor[1]) if shift else 0.0)

    def _landsat(self, packing: Packing, path: str, words: Words) -> Packing:
        """With the scale and offset in Landsat's MTL file, where Level-2's come before Level-1's of the same names."""
        scene = re.sub(r"_S[RT]_B[0-9]+\.\w+$", "", path, flags=re.I)
        text = next(filter(None, (self._text(f"{scene}_MTL.{ending}") for ending in ("txt", "xml", "json"))), "")
        digits = words[1].removeprefix("b")
        quantity, band = ("REFLECTANCE", digits) if words[0] == "sr" else ("TEMPERATURE", f"ST_B{digits}")
        number = r'[\s=:">]+([-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?)'
        scale, offset = (re.search(f"{quantity}_{part}_BAND_{band}{number}", text) for part in ("MULT", "ADD"))
        if packing.is_scaled or not (scale and offset):
            return packing
        return replace(packing, scale=float(scale[1]), offset=float(offset[1]))


def may_hold_offset(scene: Scene) -> bool:
    """Whether it is a Sentinel-2 band from the time of the offset, of which nothing says whether it holds that."""
    if scene.period < _BASELINE_4 or scene.packing.offset or scene.image.quantity.is_float:
        return False
    is_named_so = re.search(r"(?<![a-z0-9])(sentinel.?2|s2)[^/]*$", scene.image.raster.path, re.I)
    is_band = any(re.fullmatch(r"b(0?[1-9]|1[0-2]|8a)", word) for word in scene.words)
    return is_band and (scene.product == "s2" or bool(is_named_so))


def _with_fill(packing: Packing, fill: float) -> Packing:
    return packing if fill in packing.fills else replace(packing, fills=(*packing.fills, fill))


def _text(path: str) -> str:
    """Metadata are some tens of kilobytes, and so fit in one chunk. Empty if there is no such file."""
    return next(chunks_of(path), b"").decode("utf-8", "replace")
