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
from .catalogue import CENSUS, COUNTIES_PATH, CROPLAND, CROPS, DATASETS, NASS, Dataset, FieldCrop, routed
from .client import Client, ServiceError
from .clipping import save_clip
from .us_yields import Query, ask_quick_stats

# Farmland in central Iowa, in a summer.
_FARMLAND = shapely.box(-93.9, 42.1, -93.8, 42.2)
_DAY = datetime.date(2021, 7, 1)
# What any July there lies within, in the series' unit.
_LIKELY = {
    "cropland": (0.3, 1),
    "fpar": (0.1, 1),
    "rain": (1, 500),
    "et0": (50, 300),
    "tmax": (20, 40),
    "tmin": (5, 30),
}
_GROWN_IN = {"corn": "IA", "soybeans": "IA", "spring wheat": "ND", "cotton": "TX"}


def probe(client: Client, key: str) -> Iterator[tuple[bool, str]]:
    """For each item, whether it is as expected, and what was found."""
    checks: dict[str, Callable[[], str]] = {}
    for dataset in (CROPLAND, *DATASETS):
        for number, root in enumerate(dataset.service.addresses, 1):
            which = f", address {number}" if number > 1 else ""
            checks[f"{dataset.service.name}, {dataset.series}{which}"] = partial(_raster, client, dataset, root)
    checks[CENSUS.name] = partial(_counties, client)
    checks |= {f"{NASS.name}, {crop.name}": partial(_items, client, crop, key) for crop in CROPS}
    for name, check in checks.items():
        try:
            yield True, f"{name}: {check()}"
        except CropGraphError as error:
            yield False, f"{name}: {error}"


def _raster(client: Client, dataset: Dataset, root: str) -> str:
    address = root + dataset.path.format(_DAY)
    with scratch_folder() as folder:
        path = folder / "probe.tif"
        save_clip(client, address, dataset, _FARMLAND, path, None)
        read = import_rasters(path, ["farmland"], [_FARMLAND], "EPSG:4326", RasterSettings(), UNWATCHED.quiet())
    value = read.to_frame().value[0]
    low, high = _LIKELY[dataset.series]
    if not low <= value <= high:
        raise ServiceError(address, f"has {value:.3g} in Iowa, and not {low:g} to {high:g}")
    return f"{value:.3g} in Iowa, from {routed(address)}"


def _counties(client: Client) -> str:
    address = CENSUS.addresses[0] + COUNTIES_PATH
    if not client.get(address, span=range(4)).body.startswith(b"PK"):
        raise ServiceError(address, "is not a zip file")
    return f"a zip file at {routed(address)}"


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
