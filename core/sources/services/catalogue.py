"""The open services: their addresses, their credits, and what is asked of them. Imports nothing heavy."""

from __future__ import annotations

import os
from dataclasses import dataclass

from ...data.names import slug
from ...errors import InputError

MIRROR_VARIABLE = "CROPGRAPH_MIRROR"


@dataclass(frozen=True)
class Service:
    """`name` is what the `source` column of its data holds. `addresses` serve the same files, and are tried in turn.

    `by_hand` is the way to such data without it, and `caveat` what a report must say beside a track record.
    """

    name: str
    addresses: tuple[str, ...]
    credit: str
    by_hand: str
    caveat: str = ""


JRC = Service(
    "JRC ASAP",
    ("https://agricultural-production-hotspots.ec.europa.eu/",),
    "FPAR and the cropland mask: the European Commission's Joint Research Centre, ASAP (Seguini et al., Earth System "
    "Science Data 18:309), CC BY 4.0.",
    "download images, such as MOD13Q1 from AppEEARS, and run Import rasters",
    "The past FPAR was smoothed with hindsight, from later days that no forecast had at the time. So the track record "
    "flatters.",
)
FAO = Service(
    "FAO AgERA5",
    (
        "https://storage.googleapis.com/fao-gismgr-c3s-data/DATA/C3S/MAPSET/",
        "https://data.apps.fao.org/static/data/c3s/MAPSET/",
    ),
    "Weather: AgERA5 of the Copernicus Climate Change Service, by month from FAO. Rain and ET0 are CC BY-SA 4.0, and "
    "temperatures CC BY 4.0.",
    "download weather, such as AgERA5 from the Copernicus Climate Data Store, and run Import rasters",
)
CENSUS = Service(
    "US Census Bureau",
    ("https://www2.census.gov/geo/tiger/",),
    "County outlines: the US Census Bureau, in the public domain.",
    "download the counties from the Census Bureau's cartographic boundary files, and run Import table on them",
)
NASS = Service(
    "USDA NASS",
    ("https://quickstats.nass.usda.gov/api/",),
    "Yields, acres, forecasts and ratings: USDA NASS Quick Stats. This product uses the NASS API but is not endorsed "
    "or certified by NASS.",
    "export the table at quickstats.nass.usda.gov, and run Import table",
)
SERVICES = (JRC, FAO, CENSUS, NASS)

COUNTIES_PATH = "GENZ2025/shp/cb_2025_us_county_500k.zip"
QUICK_STATS_PATH = "api_GET"


@dataclass(frozen=True)
class Dataset:
    """Global GeoTIFFs of one series. `path` is formatted with a period's first day, and `since` is the earliest.

    A value is `scale` × stored + `offset`, and a stored one above `highest` is a gap. A tile is about `tile_degrees`
    wide and `tile_bytes` long, which serves only to say the likely size.
    """

    series: str
    service: Service
    path: str
    since: str = "1979-01-01"
    by_dekad: bool = False
    scale: float = 1.0
    offset: float = 0.0
    highest: float | None = None
    tile_degrees: float = 25.6
    tile_bytes: int = 170_000


def _weather(series: str, code: str, offset: float = 0.0) -> Dataset:
    return Dataset(series, FAO, f"AGERA5-{code}/C3S.AGERA5-{code}.{{:%Y-%m}}.tif", offset=offset)


_PERCENT_AT_500_M: dict = {"scale": 0.01, "highest": 100, "tile_degrees": 256 / 224, "tile_bytes": 40_000}
_ZERO_KELVIN = -273.15
CROPLAND = Dataset("cropland", JRC, "files/asap_mask_crop_v04.tif", **_PERCENT_AT_500_M)
FPAR = Dataset("fpar", JRC, "data/indicators_fpar/fpar/fpar_{:%Y%m%d}.tif", "2000-05-21", True, **_PERCENT_AT_500_M)
DATASETS = (
    FPAR,
    _weather("rain", "PF-M"),
    _weather("et0", "ET0-M"),
    _weather("tmax", "TMAX-AVG-M", _ZERO_KELVIN),
    _weather("tmin", "TMIN-AVG-M", _ZERO_KELVIN),
)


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
