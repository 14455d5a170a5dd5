"""Asking each service for one small item, to see whether it is still as CropGraph expects."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator
from functools import partial

import shapely

from ...errors import CropGraphError, InputError
from ...files import scratch_folder
from ...progress import UNWATCHED
from ..rasters.importing import import_rasters
from ..rasters.settings import RasterSettings
from . import daily_weather
from .catalogue import CENSUS, CROPS, FPAR, JRC, NASS, POWER, FieldCrop, routed
from .client import Client, ServiceError
from .imagery import fpar_clip, mask_clip
from .quick_stats import Query, ask_quick_stats
from .seasons import Dekad
from .us_yields import COUNTIES_ADDRESS

# Farmland in central Iowa, in a summer.
_FARMLAND = shapely.box(-93.9, 42.1, -93.8, 42.2)
_CELL = daily_weather.WeatherCell(-93.75, 42)
_DEKAD = Dekad(datetime.date(2021, 7, 1), datetime.date(2021, 7, 10))
# What any July's mean there lies within, in the series' unit.
_LIKELY = {"cropland": (0.3, 1), FPAR: (0.1, 1), "rain": (0, 40), "tmax": (20, 40), "tmin": (5, 30)}
_GROWN_IN = {"corn": "IA", "soybeans": "IA", "spring wheat": "ND", "cotton": "TX"}


def probe(client: Client, key: str) -> Iterator[tuple[bool, str]]:
    """For each item, whether it is as expected, and what was found."""
    checks: dict[str, Callable[[], str]] = {
        f"{JRC.name}, {series}": partial(_image, client, series) for series in ("cropland", FPAR)
    }
    checks[POWER.name] = partial(_weather, client)
    checks[CENSUS.name] = partial(_counties, client)
    checks |= {f"{NASS.name}, {crop.name}": partial(_items, client, crop, key) for crop in CROPS}
    for name, check in checks.items():
        try:
            yield True, f"{name}: {check()}"
        except CropGraphError as error:
            yield False, f"{name}: {error}"


def _image(client: Client, series: str) -> str:
    with scratch_folder() as folder:
        clip = fpar_clip(folder, _FARMLAND, _DEKAD) if series == FPAR else mask_clip(folder, _FARMLAND)
        clip.fetch(client)
        read = import_rasters(clip.path, ["farmland"], [_FARMLAND], "EPSG:4326", RasterSettings(), UNWATCHED.quiet())
    return _if_likely(clip.address, {series: read.to_frame().value[0]})


def _weather(client: Client) -> str:
    days = daily_weather.ask_power(client, _CELL, *_DEKAD, due=_DEKAD.last)
    return _if_likely(daily_weather.ADDRESS, days.mean().to_dict())


def _if_likely(address: str, means: dict[str, float]) -> str:
    for series, value in means.items():
        low, high = _LIKELY[series]
        if not low <= value <= high:
            raise ServiceError(address, f"has {series} {value:.3g} in Iowa, and not {low:g} to {high:g}")
    return f"{', '.join(f'{series} {value:.3g}' for series, value in means.items())} in Iowa, from {routed(address)}"


def _counties(client: Client) -> str:
    if not client.part(COUNTIES_ADDRESS, range(4)).body.startswith(b"PK"):
        raise ServiceError(COUNTIES_ADDRESS, "is not a zip file")
    return f"a zip file at {routed(COUNTIES_ADDRESS)}"


def _items(client: Client, crop: FieldCrop, key: str) -> str:
    if not key:
        raise InputError("It was not asked, as there is no API key.")
    state = _GROWN_IN.get(crop.name, "KS")
    year = datetime.date.today().year - 1
    items = (crop.yield_item, crop.acres_item, crop.rating_items[1])
    counts = {item: len(ask_quick_stats(client, Query(state, "STATE", item, year), key)) for item in items}
    if lacking := [item for item, count in counts.items() if not count]:
        raise InputError(f"{state} has no rows since {year} of {'; '.join(lacking)}.")
    return "{} rows of yields, {} of acres and {} of ratings".format(*counts.values()) + f" in {state} since {year}"
