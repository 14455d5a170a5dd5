"""What an outlook is asked for. Imports nothing heavy, so dialogs can read its defaults."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..reprs import short_repr

SHORTFALL = 0.9


@dataclass(frozen=True, repr=False)
class OutlookSettings:
    """`zones` gives each region's state or book of business. `area`, `guarantee` and `official` name panel variables.

    Without `area`, the recipe's serves; without that, `sizes` (the polygons' areas) weigh, or else all regions alike.
    Without `guarantee`, the risk is that of a yield under `shortfall` times the trend. `official` holds, on each
    region, an agency's forecast for its zone. `by_month` repeats the forecast for every month to date. Turn `totals`
    off if they will not be read: for them, a version 1 model is fitted again. `zone_area` holds, on each region, its
    zone's crop area, to which the regions' are scaled. Losses are those of the `insured` area, by default the
    crop's, and are valued at `price` a unit of production. `crop` is the name under which an archive keeps the
    outlook; without it, that is the yield series.
    """

    zones: Sequence[str | None] = ()
    area: str | None = None
    guarantee: str | None = None
    official: str | None = None
    shortfall: float = SHORTFALL
    by_month: bool = False
    sizes: Sequence[float] = ()
    totals: bool = True
    zone_area: str | None = None
    price: float = 1.0
    crop: str | None = None
    insured: str | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        if isinstance(self.zones, str):
            raise InputError(
                f'The zones are the one text "{self.zones[:80]}". Give a list, with a zone for each region.'
            )
        if not 0 < self.shortfall <= 2:
            raise InputError(
                f"The shortfall is {self.shortfall:g} of the trend. For a yield under 90% of it, give 0.9."
            )
        if not 0 < self.price < math.inf:
            raise InputError(f"The price is {self.price:g}. Give what one unit of the production is worth, above zero.")


def checked_settings(given: object, keyword: str) -> OutlookSettings:
    """The given settings, or the defaults. Anything else is refused, as a caller may have meant it for the years."""
    if given is not None and not isinstance(given, OutlookSettings):
        shown = str(given)[:80]
        raise InputError(f"The settings are {shown}, and must be OutlookSettings. For years, write {keyword}={shown}.")
    return given or OutlookSettings()
