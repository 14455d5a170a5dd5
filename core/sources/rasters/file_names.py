"""The names of raster files and bands: their date, their variable, and what is only a version or a tile."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...data.calendar import Moment, Period
from ...data.dates.files import moment_of, read_dates
from ...data.dates.forms import YEAR, DateForm, FoundDate, date_of
from ...data.names import slug
from ...progress import UNWATCHED, Progress
from .products import Product, split_product, whole_word

Words = tuple[str, ...]

_DAY = DateForm.DAY_AND_TIME.pattern
# NOAA's vegetation health files count their weeks from 1 January.
_VHP_WEEK = whole_word(rf"p({YEAR})0(0[1-9]|[1-4][0-9]|5[0-3])")
# A layer of MODIStsp's, whose name would pass for the start of its date.
_MODISTSP_DOY = re.compile(r"^(M[OY]D[0-9A-Z]{4})_DOY_")
# MODIS, military grid, AppEEARS, Earth Engine, and tiles by number, by row and column or by their corner.
_TILE = whole_word(
    r"h[0-9]{2}v[0-9]{2}|t[0-9]{2}[c-x][a-z]{2}|aid[0-9]{4}|[0-9]{10}-[0-9]{10}|(?:tile|part)[_-]?[0-9]+"
    r"|r[0-9]+_?c[0-9]+|[ns][0-9]{1,2}_?[ew][0-9]{1,3}|[ew][0-9]{1,3}_?[ns][0-9]{1,2}|[0-9]{2}[ns]_[0-9]{3}[ew]"
)
# It stays among the words too, as in b04_15n, unless there are several.
_UTM_ZONE = re.compile(r"(?<=aid[0-9]{4}_)[0-9]{2}[ns](?![a-z0-9])", re.I)
# Versions, the times at which a file was made, and the marks of a second download.
_VERSION = re.compile(
    r"(?<![a-z0-9])(?:(?:v|ver|version|rev)[_-]?[0-9]{1,3}(?:\.[0-9]{1,2})*(?:r[0-9]+)?|v[0-9]{4,}(?:\.[0-9])?"
    r"|c[0-9]{8,14})(?![a-z0-9])| \([0-9]+\)$| - copy$",
    re.I,
)
_CADENCE = r"(?:[0-9]{1,2}[ _-]?days?|daily|monthly|annual|yearly|hourly|monavg|monttl|annavg|annttl|cmg)"
_QUALIFIER = whole_word(
    rf"(?:[0-9]\.[0-9]|[0-9][._][0-9]+(?=[ _]?deg)|[0-9]+)[ _]?(?:k?m(?:[dm][0-9])?|s|deg)|{_CADENCE}"
)
# A number of metres that is a height or a depth and no pixel size, as in 2m_temperature.
_HEIGHT = re.compile(r"(?:2|10|100)_?m", re.I)
# What goes with the numbers of a date, which stand here as slashes: a word for their unit, and a time after them.
_AROUND_A_NUMBER = re.compile(r"(?:(?<![a-z])(?:[a-z]|doy|dk|dek|dekad|pt|pentad|wk|week|month))?/+[0-9]*", re.I)


@dataclass(frozen=True)
class FileName:
    """A name taken apart. `words` are the variable's, and `qualifiers` give its pixel size and cadence."""

    moment: Moment | None = None
    words: Words = ()
    product: str = ""
    qualifiers: Words = ()
    tile: Words = ()

    @property
    def period(self) -> Period | None:
        return self.moment.period if self.moment else None


def read_file_names(names: Iterable[str], progress: Progress = UNWATCHED) -> dict[str, FileName]:
    """Each name, given without its ending. They are read together, as siblings tell what one alone cannot."""
    parts = {}
    for name in names:
        progress.update()
        product, rest = split_product(_MODISTSP_DOY.sub(r"\1_dayofyear_", name))
        rest = _VHP_WEEK.sub(_vhp_week, rest) if product.name == "vhp" else rest
        parts[name] = product, _without_tile_and_version(rest)
    dates = read_dates([plain for _, plain in parts.values()], progress)
    return {name: _file_name(name, product, *dates[plain]) for name, (product, plain) in parts.items()}


def name_with_date(stem: str, start: int, date: FoundDate) -> FileName:
    """A file's name, given the date that a pattern found in its path. The name begins at `start` in that."""
    dating = {at - start for group in date.match.groupdict() for at in range(*date.match.span(group))}
    marked = "".join("/" if at in dating else letter for at, letter in enumerate(stem))
    product, rest = split_product(_AROUND_A_NUMBER.sub("_", marked))
    rest = _DAY.sub("_", _without_tile_and_version(rest))
    return _file_name(stem, product, moment_of(date), rest)


def _file_name(name: str, product: Product, moment: Moment | None, rest: str) -> FileName:
    if moment and product.has_processing_date:
        moment = replace(moment, last_day=None)
    tile = tuple(word.lower() for word in _TILE.findall(name) + _UTM_ZONE.findall(name))
    words, qualifiers = _words(rest, product, is_dated=moment is not None)
    return FileName(moment, words, product.name, qualifiers, tile)


def season_year(name: str) -> int | None:
    """The year of a crop map: one that stands alone in its name, or else that of the season's last day."""
    name = _without_tile_and_version(name)
    if lone := whole_word(YEAR).findall(_DAY.sub("_", name)):
        # A season such as 2019_2020 is named by the year in which it ends.
        return int(lone[0]) + (str(int(lone[0]) + 1) in lone[1:2])
    return next((day.period.year for day in map(date_of, reversed([*_DAY.finditer(name)])) if day), None)


def _vhp_week(found: re.Match[str]) -> str:
    first = datetime.date(int(found[1]), 1, 1) + datetime.timedelta(weeks=int(found[2]) - 1)
    return f"_{first}_{first + datetime.timedelta(6)}_"


def _without_tile_and_version(name: str) -> str:
    return _VERSION.sub("_", _TILE.sub("_", name))


def _words(text: str, product: Product, is_dated: bool) -> tuple[Words, Words]:
    """The variable's words, and the qualifiers."""
    qualifiers = []

    def set_aside(found: re.Match[str]) -> str:
        if (
            not product.name
            and _HEIGHT.fullmatch(found[0])
            and re.match(r"[ _](?:temp|dew|wind|[uv]_)", text[found.end() :])
        ):
            return found[0]
        qualifiers.append(slug(found[0]).replace("_", ""))
        return "_"

    words = slug(_QUALIFIER.sub(set_aside, text)).split("_")
    if product.name == "cgls":
        words = list(dict.fromkeys(re.sub(r"(?<=[a-z])300$", "", word) for word in words))
    ignored = rf"{product.ignored}|{YEAR}(?:[01][0-9])?" if is_dated else product.ignored
    return tuple(word for word in words if word and not re.fullmatch(ignored, word)), tuple(qualifiers)
