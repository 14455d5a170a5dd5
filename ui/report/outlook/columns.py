"""The columns of an outlook's tables: each one's field in a layer, and its title and format in a report.

A layer has the columns that have a field, in this order. A report chooses among those that have a title.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

from ....core.data.result_names import Prefix, Result
from ...i18n import tr


class Kind(Enum):
    """What a column holds. It gives the field's type, and the format and unit in a report."""

    TEXT = auto()
    DAY = auto()
    WHOLE = auto()
    NUMBER = auto()
    YIELD = auto()
    YIELD_CHANGE = auto()
    ANY_YIELD = auto()
    DEPARTURE = auto()
    SHARE = auto()
    FINE_SHARE = auto()
    SHARE_WITH_BAR = auto()
    AREA = auto()
    PRODUCTION = auto()
    MONEY = auto()


@dataclass(frozen=True)
class Definition:
    """The column `name` of a frame from core. Its `field` is a result, a name, its own name if empty, or None for none.

    With `upto`, a report shows it as the low end of a range up to that column; with no title, that is the interval.
    """

    name: str
    kind: Kind
    title: str = ""
    field: Result | str | None = ""
    upto: str = ""

    def field_name(self, prefix: Prefix) -> str:
        """Its name in a layer."""
        return prefix.name(self.field) if isinstance(self.field, Result) else self.field or self.name


Definitions = dict[str, Definition]


def defined(*definitions: Definition) -> Definitions:
    """The definitions by name, in their order."""
    return {definition.name: definition for definition in definitions}


_ZONE = Definition("zone", Kind.TEXT, tr("Zone"))
_YEAR = Definition("year", Kind.WHOLE, tr("Year"))
_AS_OF = Definition("as_of", Kind.WHOLE)
_DATE = Definition("date", Kind.DAY, tr("As of"))
_LIKE_YEAR = Definition("like_year", Kind.WHOLE, tr("Year"))
_FORECAST = (
    Definition("predicted", Kind.YIELD, tr("Yield"), Result.PREDICTED),
    Definition("low", Kind.YIELD, field=Result.LOW, upto="high"),
    Definition("high", Kind.YIELD, field=Result.HIGH),
    Definition("trend", Kind.YIELD, tr("Normal"), Result.TREND),
    Definition("departure", Kind.DEPARTURE, tr("Against normal"), Result.DEPARTURE),
)
_ERROR = Definition("error", Kind.YIELD_CHANGE, field=Result.ERROR)

REGIONS = defined(
    Definition("id", Kind.TEXT, tr("Id")),
    Definition("name", Kind.TEXT, tr("Region")),
    _ZONE,
    _YEAR,
    _AS_OF,
    _DATE,
    *_FORECAST,
    _ERROR,
    Definition("reported", Kind.YIELD, tr("Reported")),
    Definition("guarantee", Kind.YIELD, tr("Short below")),
    Definition("risk", Kind.SHARE_WITH_BAR, tr("Risk"), Result.RISK),
    Definition("shortfall", Kind.YIELD, tr("Expected shortfall"), Result.LOSS),
    Definition("change", Kind.YIELD_CHANGE, tr("Change"), Result.CHANGE),
    Definition("area", Kind.AREA, tr("Area")),
    Definition("driver", Kind.TEXT, tr("Strongest driver"), Result.DRIVER),
    Definition("concern", Kind.TEXT, tr("Concern"), Result.CONCERN),
    Definition("years_known", Kind.WHOLE, tr("Years of yields"), Result.YEARS),
)
ZONES = defined(
    _ZONE,
    _YEAR,
    _AS_OF,
    Definition("regions", Kind.WHOLE, tr("Regions")),
    Definition("area", Kind.AREA, tr("Area")),
    *_FORECAST,
    Definition("risk", Kind.SHARE, tr("Risk of a shortfall"), Result.RISK),
    Definition("change", Kind.YIELD_CHANGE, tr("Change"), Result.CHANGE),
    _ERROR,
    Definition("published", Kind.YIELD, field="official"),
    Definition("production", Kind.PRODUCTION, tr("Production")),
    Definition("production_low", Kind.PRODUCTION, tr("Production interval"), "prod_lo", "production_high"),
    Definition("production_high", Kind.PRODUCTION, field="prod_hi"),
    _DATE,
    Definition("production_error", Kind.PRODUCTION, field="prod_err"),
    Definition("area_source", Kind.TEXT, tr("Area used"), "area_from"),
    Definition("area_year", Kind.WHOLE),
    Definition("area_error", Kind.SHARE, field="area_err"),
    Definition("loss", Kind.MONEY, tr("Expected loss")),
    Definition("loss_20", Kind.MONEY, tr("1 chance in 20")),
    Definition("loss_100", Kind.MONEY, tr("1 chance in 100")),
    Definition("insured", Kind.AREA, tr("Insured area"), None),
    Definition("liability", Kind.MONEY, tr("Liability"), None),
    Definition("loss_cost", Kind.FINE_SHARE, tr("Share of liability"), None),
    Definition("last_year", Kind.YIELD, tr("Last year"), None),
    Definition("against_last_year", Kind.DEPARTURE, tr("Against last year"), None),
    Definition("five_year_mean", Kind.YIELD, tr("5-year mean"), None),
    Definition("ours", Kind.YIELD, tr("Our own"), None),
    Definition("official", Kind.YIELD, tr("Official"), None),
    Definition("reported", Kind.YIELD, tr("Reported"), None),
    Definition("reason", Kind.TEXT, tr("Main reason"), None),
    Definition("like", Kind.TEXT, tr("Most like (and its outcome)"), None),
)
ARCHIVED = ZONES | defined(
    Definition("crop", Kind.TEXT, tr("Crop")),
    Definition("year", Kind.TEXT, tr("Harvest")),
    Definition("predicted", Kind.ANY_YIELD, tr("Forecast")),
    Definition("low", Kind.ANY_YIELD, upto="high"),
    Definition("reported", Kind.ANY_YIELD, tr("Final")),
    Definition("error", Kind.YIELD_CHANGE, tr("Error")),
)
ZONE_DRIVERS = defined(
    _ZONE,
    Definition("driver", Kind.TEXT, tr("Driver")),
    Definition("in_words", Kind.TEXT, tr("In words"), None),
    Definition("effect", Kind.YIELD, tr("Effect")),
)
CHANGES = defined(_ZONE, Definition("source", Kind.TEXT, tr("Source")), Definition("change", Kind.YIELD, tr("Change")))
CONDITION = defined(
    _ZONE,
    Definition("series", Kind.TEXT, tr("Series")),
    Definition("date", Kind.DAY, tr("From")),
    Definition("end", Kind.DAY, tr("To")),
    Definition("value", Kind.NUMBER, tr("Value")),
    Definition("normal", Kind.NUMBER, tr("Normal")),
    Definition("low", Kind.NUMBER, tr("Lowest")),
    Definition("high", Kind.NUMBER, tr("Highest")),
    Definition("last_year", Kind.NUMBER, tr("Last year")),
)
ANALOGUES = defined(
    _ZONE,
    Definition("rank", Kind.WHOLE, tr("Rank")),
    _LIKE_YEAR,
    Definition("yld_dev", Kind.DEPARTURE, tr("It ended against normal"), Result.DEPARTURE),
    Definition("distance", Kind.NUMBER),
)
SCENARIOS = defined(_ZONE, _LIKE_YEAR, Definition("yld_pred", Kind.YIELD, tr("Yield"), Result.PREDICTED))
TRACK_RECORD = defined(
    _ZONE,
    _YEAR,
    Definition("reported", Kind.YIELD, tr("Reported")),
    Definition("error", Kind.YIELD, tr("CropGraph's error")),
    Definition("trend_error", Kind.YIELD, tr("Trend line's error")),
)
