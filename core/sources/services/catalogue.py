"""The open services: their addresses, their credits, and what is asked of them. Imports nothing heavy."""

from __future__ import annotations

import os
from dataclasses import dataclass

from ...data.names import slug
from ...errors import InputError

MIRROR_VARIABLE = "CROPGRAPH_MIRROR"


@dataclass(frozen=True)
class Service:
    """`name` is what the `source` column of its data holds.

    `by_hand` is the way to such data without it, and `caveat` what a report must say beside a track record.
    """

    name: str
    address: str
    credit: str
    by_hand: str
    caveat: str = ""


JRC = Service(
    "JRC ASAP",
    "https://agricultural-production-hotspots.ec.europa.eu/",
    "FPAR and the cropland mask: the European Commission's Joint Research Centre, ASAP (Seguini et al., Earth System "
    "Science Data 18:309), CC BY 4.0.",
    "leave fpar out of the series to get, and run Import rasters on other images, such as MOD13Q1 from AppEEARS",
    "The past FPAR was smoothed with hindsight, from later days that no forecast had at the time. So the track record "
    "flatters.",
)
POWER = Service(
    "NASA POWER",
    "https://power.larc.nasa.gov/api/",
    "Weather: NASA POWER's daily data, CC BY 4.0.",
    "get only the series fpar, and run Import rasters on other weather, such as AgERA5 from the Climate Data Store",
)
CENSUS = Service(
    "US Census Bureau",
    "https://www2.census.gov/geo/tiger/",
    "County outlines: the US Census Bureau, in the public domain.",
    "download the counties from the Census Bureau's cartographic boundary files, and run Import table on them",
)
NASS = Service(
    "USDA NASS",
    "https://quickstats.nass.usda.gov/api/",
    "Yields, acres, forecasts and ratings: USDA NASS Quick Stats. This product uses the NASS API but is not endorsed "
    "or certified by NASS.",
    "export the table at quickstats.nass.usda.gov, and run Import table",
)
SERVICES = (JRC, POWER, CENSUS, NASS)
# Tables that release 3 saved hold this weather, whose licence asks for its credit.
_AGERA5_CREDIT = (
    "Weather: AgERA5 of the Copernicus Climate Change Service, by month from FAO. Rain and ET0 are CC BY-SA 4.0, and "
    "temperatures CC BY 4.0."
)
CREDITED = (*SERVICES, Service("FAO AgERA5", "", _AGERA5_CREDIT, ""))

FPAR = "fpar"
WEATHER_SERIES = ("rain", "tmax", "tmin", "et0", "heat")
SERIES = (FPAR, *WEATHER_SERIES)


@dataclass(frozen=True)
class FieldCrop:
    """Quick Stats calls it `harvested` in its yields and acres, and `growing` in its ratings.

    Its season in the US is from `first_month` to `last_month`.
    """

    name: str
    harvested: str
    growing: str
    unit: str
    first_month: int
    last_month: int

    @property
    def yield_item(self) -> str:
        return f"{self.harvested} - YIELD, MEASURED IN {self.unit.upper().replace('/', ' / ')}"

    @property
    def acres_item(self) -> str:
        return f"{self.harvested} - ACRES HARVESTED"

    @property
    def rating_items(self) -> list[str]:
        classes = ("EXCELLENT", "GOOD", "FAIR", "POOR", "VERY POOR")
        return [f"{self.growing} - CONDITION, MEASURED IN PCT {rated}" for rated in classes]


CROPS = (
    FieldCrop("corn", "CORN, GRAIN", "CORN", "bu/acre", 4, 9),
    FieldCrop("soybeans", "SOYBEANS", "SOYBEANS", "bu/acre", 5, 9),
    FieldCrop("winter wheat", "WHEAT, WINTER", "WHEAT, WINTER", "bu/acre", 10, 7),
    FieldCrop("spring wheat", "WHEAT, SPRING, (EXCL DURUM)", "WHEAT, SPRING, (EXCL DURUM)", "bu/acre", 4, 8),
    FieldCrop("cotton", "COTTON, UPLAND", "COTTON, UPLAND", "lb/acre", 4, 10),
    # Unlike the other items, the name of its ratings was found in no public client or export.
    FieldCrop("sorghum", "SORGHUM, GRAIN", "SORGHUM", "bu/acre", 4, 10),
)


def crop_named(name: str) -> FieldCrop:
    """In any case, and with any sign between the words."""
    for crop in CROPS:
        if slug(name).rstrip("s") == slug(crop.name).rstrip("s"):
            return crop
    raise InputError(f'The crop "{name[:80]}" is not offered. Choose from {", ".join(crop.name for crop in CROPS)}.')


def routed(address: str) -> str:
    """Where an address is asked for: at the mirror, if one is set."""
    mirror = os.environ.get(MIRROR_VARIABLE, "").strip().rstrip("/")
    if mirror and not mirror.startswith(("http://", "https://")):
        raise InputError(f'{MIRROR_VARIABLE} is "{mirror}". Give an address that begins with http:// or https://.')
    return f"{mirror}/{address.removeprefix('https://')}" if mirror else address
