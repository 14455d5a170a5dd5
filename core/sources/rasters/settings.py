"""The settings of an import of rasters. Imports nothing heavy."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError

# The widest integers that quality layers and class maps use have 16 bits.
_MOST_CODES = 2**16


@dataclass(frozen=True)
class RasterSettings:
    """All are optional.

    `mask` weighs the pixels in all years, or `yearly_masks` by the year in each one's name. They hold crop fractions
    or, with `mask_values`, classes of which those count. `total` sums the dates of a month in place of averaging them.
    A month is a gap where less than `min_valid` of it had data; `valid_fields` adds that share as a series.

    `series` chooses among the series found. `quality` names a series of flags, of which `quality_values` are good.
    `no_data` is a further fill value. `scale` and `offset` take the place of the files' own, and `crs_of` a file's CRS,
    by its path. Without `make_fields`, there are only the values by date; with None, also fields if they can be made.

    `held` has the fields of earlier imports, each with its entry in that import's `origins`, or "". They count among
    the other years of a month. The months whose fields are in `imported` are not read again, but for each series' last
    and those that `held` does not show to be made of the same files in the same way.

    `series_name` names the series, where the files do not. `date_pattern` says how their paths give the date, by the
    codes of `strftime`, `{dekad}` and `{pentad}`.
    """

    series_name: str = ""
    total: bool = False
    mask: str | Path | None = None
    mask_values: Sequence[int] = ()
    yearly_masks: Sequence[str | Path] = ()
    min_valid: float = 0.25
    valid_fields: bool = False
    series: Sequence[str] = ()
    quality: str = ""
    quality_values: Sequence[int] = ()
    no_data: float | None = None
    scale: float | None = None
    offset: float | None = None
    crs_of: Mapping[str, str] = field(default_factory=dict)
    imported: Collection[str] = ()
    held: Mapping[str, str] = field(default_factory=dict)
    make_fields: bool | None = True
    date_pattern: str = ""

    def __post_init__(self) -> None:
        if self.mask and self.yearly_masks:
            raise InputError("There is both a crop mask for all years and a list of yearly masks. Keep one of the two.")
        if self.mask_values and not (self.mask or self.yearly_masks):
            raise InputError("Crop classes are given, but no crop mask. Choose the mask, or clear the classes.")
        if self.quality_values and not self.quality:
            raise InputError("Good quality values are given, but no quality series. Name it, or clear the values.")
        if not 0 <= self.min_valid <= 1:
            raise InputError(f"The least valid share is {self.min_valid:g}. Give a share from 0 to 1, such as 0.25.")
        if self.scale == 0:
            raise InputError("A scale of 0 would erase the values. Leave it empty to take the files' own.")


def parse_codes(text: str, what: str) -> list[int]:
    """The whole numbers in a text such as `1, 5, 225-228`. `what` names it in the error."""
    codes: list[int] = []
    # A range is written with a colon from here on, so that a hyphen is always a minus.
    text = re.sub(r"(?<=[0-9])(?:-| - | ?– ?| to )(?=[0-9])", ":", text)
    for entry in re.findall(r"[^,;\s\[\]()]+", text):
        found = re.fullmatch(r"(-?[0-9]{1,10})(?:\.0*)?(?::([0-9]{1,10}))?", entry)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= _MOST_CODES:
            raise InputError(f'{what} hold "{entry.replace(":", "-")[:80]}". Give whole numbers, as in 1, 5, 225-228.')
        codes += span
    return list(dict.fromkeys(codes))
