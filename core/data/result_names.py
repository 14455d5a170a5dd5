"""The names of the fields that CropGraph makes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum

from ..errors import InputError
from .calendar import Period
from .dates.months import split_month, with_month
from .names import joined

PREFIX = "yld"
# A layer with a field of this name holds simulated data, and all that is made from it says so.
SIMULATED = "simulated"
# PostgreSQL holds 63 bytes of a name, and the longest ending takes 8.
LONGEST_PREFIX = 55


class Ending(Enum):
    """What denoising adds to a field's name."""

    DENOISED = "dn"
    STANDARD_ERROR = "se"
    FLAG = "flag"

    def on(self, field: str) -> str:
        return f"{field}_{self.value}"


class Result(Enum):
    """What a forecast adds to its prefix."""

    PREDICTED = "pred"
    LOW = "lo"
    HIGH = "hi"
    ERROR = "err"
    TREND = "trend"
    DEPARTURE = "dev"
    RISK = "risk"
    LOSS = "loss"
    CHANGE = "chg"
    DRIVER = "driver"
    CONCERN = "concern"
    YEARS = "years"
    RMSE = "rmse"
    MAE = "mae"
    BIAS = "bias"


@dataclass(frozen=True)
class Prefix:
    """What the names of one crop's forecast fields begin with."""

    text: str = PREFIX

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[^\W\d]\w*", self.text) or len(self.text.encode()) > LONGEST_PREFIX:
            raise InputError(
                f'The prefix "{self.text[:80]}" cannot begin a field\'s name. Give a letter, followed by letters, '
                f"digits or underscores, {LONGEST_PREFIX} at most, such as corn."
            )

    def name(self, result: Result) -> str:
        return f"{self.text}_{result.value}"

    def alias(self, label: str) -> str:
        """The label, with the prefix if it is not the default, as a GeoPackage refuses the same alias twice."""
        return label if self.text == PREFIX else f"{label} ({self.text})"


def dated_name(index: str, period: Period | None) -> str:
    """`evi_jul_2019`, `yield_2019` or, with no period, the index alone."""
    if period is None or not period.year:
        return index
    return joined(with_month(index, period.month), str(period.year))


def valid_series(series: str) -> str:
    """The series that holds the share of each value that had data: `ndvi_valid_jul` for `ndvi_jul`."""
    index, month = split_month(series)
    return with_month(joined(index, "valid"), month)
