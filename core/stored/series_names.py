"""Finding a stored model's variables in a layer that was imported again, by a release that names them differently."""

from __future__ import annotations

import re
from collections.abc import Collection

from ..data.dates.cells import SEASON
from ..data.dates.fields import read_names
from ..data.dates.headings import read_headings
from ..data.dates.languages import WORD, months_meant
from ..data.dates.months import index_of, month_named, split_month, with_month
from ..data.names import joined, series_key
from ..sources.rasters.products import KIND, SHARED_NAMES, are_same_series

_NUMBERED_MONTH = re.compile(r"(.*?)[\W_]?(?:(?<![^\W_])(?:month_?|m))?(?<![0-9])(0?[1-9]|1[0-2])", re.I)
# What was kept of the names of NOAA's vegetation health files, and of the file's name before a band called B1.
_FILE_WORDS = re.compile(r"vhp_g[0-9]+_c07_[a-z0-9]+_p_(?:vh_|sm_)?|^.+_(?=b1$)")


def renamed_series(stored: str, series: Collection[str]) -> str | None:
    """Among a layer's `series`, the one that replaces a model's, such as `rain_jul` for `rain_07` or `temmuz_rain`."""
    index, month = _index_and_month(stored)
    same = [name for name in series if series_key(name) == series_key(with_month(index or "value", month))]
    fitting = same or [name for name in series if _is_same_raster_series(stored, name, index, month)]
    return fitting[0] if len(fitting) == 1 else None


def renamed_field(stored: str, fields: Collection[str]) -> str | None:
    """Among a layer's `fields`, the one that replaces a static variable, such as `evi_jul_2019` for `evi_201907`."""
    header = re.sub(r"(?<![0-9])(?<![0-9]_)([0-9]{2})_(?=[0-9]{2}$)", r"\1/", stored)
    if not (heading := read_headings([header]).get(header)):
        return None
    indices = {series_key(rest or "value") for rest in (heading.rest, re.sub(rf"_{SEASON}$", "", heading.rest))}
    fitting = [
        field
        for field, (series, period) in read_names(fields).items()
        if period == heading.period.whole_month and series_key(index_of(series)) in indices
    ]
    return fitting[0] if len(fitting) == 1 else None


def _index_and_month(stored: str) -> tuple[str, int | None]:
    """Earlier releases left a month in a name as it came: as a number, or in any language."""
    index, month = split_month(stored)
    if month:
        return index, month
    if numbered := _NUMBERED_MONTH.fullmatch(stored):
        return numbered[1], int(numbered[2])
    for word in WORD.finditer(stored):
        if len(months := months_meant(word[0])) == 1 or month_named(word[0]):
            return joined(stored[: word.start()], stored[word.end() :]), month_named(word[0]) or months.pop()
    return stored, None


def _is_same_raster_series(stored: str, series: str, index: str, month: int | None) -> bool:
    """Version 2 kept words that only tell files apart, and did not tell gridMET's minimum from its maximum."""
    new_index, new_month = split_month(series)
    if not new_month and not split_month(stored)[1]:
        index, month = stored, None
    is_one_kind = index in SHARED_NAMES and bool(re.fullmatch(rf"{index}_(?:{KIND})", new_index))
    return new_month == month and (is_one_kind or are_same_series(_FILE_WORDS.sub("", index), new_index))
