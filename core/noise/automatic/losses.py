"""Giving back the outliers that could be real, such as a flooded county's yield.

See docs/method.md, "Gaps and outliers".
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ..blocks import Block
from ..results import Cleaned, Flag
from .haze import REACH, adjoining_months
from .posterior import ENOUGH_YEARS, IMPOSSIBLE
from .season import SeasonMonths

# Hail or a flood may leave as little as this share of a value. A slipped decimal point leaves a tenth.
LEAST_LEFT = 0.15


def real_outliers(
    season: SeasonMonths, blocks: Mapping[str, Block], cleaned: Mapping[str, Cleaned]
) -> dict[str, Bools]:
    """The plausible outliers of each month. In a vegetation index, a fall must also last two months."""
    plausible = {name: _plausible_outliers(blocks[name].values, cleaned[name]) for name in season.names}
    # With few years, a town or a lake is just as low as haze.
    if not season.is_index or len(season.years) < ENOUGH_YEARS or not any(map(np.any, plausible.values())):
        return plausible
    expected = season.cube({name: cleaned[name].values for name in plausible})
    given = season.cube({name: np.where(plausible[name], blocks[name].values, np.nan) for name in plausible})
    falls = given < expected
    before, after = adjoining_months(falls.astype(float), season.positions, REACH, 0)
    # An index has a ceiling, which the others show.
    rises = (given > expected) & (given <= np.nanmax(expected))
    return season.tables(rises | (falls & (before + after > 0)))


def with_given(cleaned: Cleaned, given: Floats, kept: Bools) -> Cleaned:
    """The result with the `kept` values as they were given, and with no flag."""
    if not kept.any():
        return cleaned
    errors = None if cleaned.errors is None else np.where(kept, np.sqrt(cleaned.sigma2), cleaned.errors)
    values = np.where(kept, given, cleaned.values)
    return replace(cleaned, values=values, errors=errors, flags=np.where(kept, Flag.NONE, cleaned.flags))


def _plausible_outliers(given: Floats, cleaned: Cleaned) -> Bools:
    """Those that are neither a fill value nor off by a factor of ten."""
    if not cleaned.outliers.any():
        return cleaned.outliers
    expected = cleaned.values
    reach = IMPOSSIBLE * np.nanstd(expected)
    lowest = expected.min(axis=0)
    least = np.where(lowest >= 0, np.minimum(lowest, LEAST_LEFT * expected), expected - reach)
    return cleaned.outliers & (least <= given) & (given <= expected + reach)
