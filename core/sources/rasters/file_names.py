"""The names of raster files and bands: their date, their variable, and what is only a version or a tile."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...data.calendar import Moment, Period
from ...data.dates.files import harvest_year, read_dates, written_span
from ...data.dates.forms import YEAR
from ...data.names import slug
from ...progress import UNWATCHED, Progress
from .products import Product, split_product, whole_word

Words = tuple[str, ...]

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
    read = {}
    for name, (product, plain) in parts.items():
        progress.update()
        moment, rest = dates[plain]
        if moment and product.has_processing_date:
            moment = replace(moment, last_day=None)
        tile = tuple(word.lower() for word in _TILE.findall(name) + _UTM_ZONE.findall(name))
        words, qualifiers = _words(rest, product, is_dated=moment is not None)
        read[name] = FileName(moment, words, product.name, qualifiers, tile)
    return read


def season_year(name: str) -> int | None:
    """The year of a crop map, whose name may also hold the days on which its season begins and ends."""
    return harvest_year(_without_tile_and_version(name))


def _vhp_week(found: re.Match[str]) -> str:
    first = datetime.date(int(found[1]), 1, 1) + datetime.timedelta(weeks=int(found[2]) - 1)
    return written_span(first, first + datetime.timedelta(6))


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
