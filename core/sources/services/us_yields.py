"""US counties and their Quick Stats figures: fetched into a folder, and read from there by `import_table`."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from osgeo import gdal

from ...arrays import Floats
from ...data.calendar import Period
from ...data.dates.fields import read_names
from ...data.guessing import guess_area_field
from ...data.names import slug
from ...data.observations import Observations
from ...data.result_names import dated_name
from ...errors import InputError, first_few
from ...files import scratch_folder, write_bytes, write_text
from ...graph.outlines import Shapes
from ...progress import Progress
from ..rasters.library import checked, quiet_gdal
from ..tables.importing import import_table
from ..tables.matching.places import Regions
from ..tables.matching.states import State
from ..tables.settings import TableSettings
from .catalogue import CENSUS, NASS, FieldCrop
from .client import Client
from .keeping import report_failures
from .provenance import COLUMN
from .quick_stats import Query, get_rows

COUNTIES_ADDRESS = CENSUS.address + "GENZ2025/shp/cb_2025_us_county_500k.zip"
ID_FIELD, ZONE_FIELD = "GEOID", "STATE_NAME"
JUNE_ACRES = "state_acres"
_RATINGS_SINCE = 2000
_COUNTIES_MEGABYTES = 12
# Of a state's replies, for each year.
_MEGABYTES_A_YEAR = 0.3


@dataclass(frozen=True, eq=False)
class CountyYields:
    """`labels` and `fields` have a value for each of `shapes`. `ratings` are the states' values by date."""

    shapes: Shapes
    crs: str
    labels: dict[str, list[str]]
    fields: dict[str, Floats]
    ratings: Observations

    def latest(self, pattern: str) -> str | None:
        """The last field of the series whose names match."""
        dated = read_names(self.fields)
        matching = [name for name, found in dated.items() if re.fullmatch(pattern, found.series)]
        return max(matching, key=lambda name: dated[name].period, default=None)

    @property
    def area_field(self) -> str | None:
        return guess_area_field(name for name in self.fields if not name.startswith(JUNE_ACRES))


class _Counties(NamedTuple):
    """In the order of their codes. `labels` are their text fields."""

    shapes: Shapes
    crs: str
    labels: dict[str, list[str]]


def get_yields(
    client: Client,
    states: Sequence[State],
    crop: FieldCrop,
    first_year: int,
    key: str,
    folder: Path,
    progress: Progress,
) -> CountyYields:
    """Fetch the states' counties with their yields and ratings."""
    outlines = folder / Path(COUNTIES_ADDRESS).name
    years = max(pd.Timestamp.now().year - first_year + 1, 1)
    size = _COUNTIES_MEGABYTES * (not outlines.exists()) + _MEGABYTES_A_YEAR * years * len(states)
    progress.info(f'To fetch: likely about {size:,.0f} MB, into "{folder}".')
    items = (crop.yield_item, crop.acres_item)
    asked = [(level, item, first_year) for level in ("COUNTY", "STATE") for item in items]
    asked += [("STATE", item, max(first_year, _RATINGS_SINCE)) for item in crop.rating_items]
    queries = [Query(state.code, *rest) for state in states for rest in asked]
    rows = get_rows(client, queries, key, folder, progress.part(0, 0.6))

    has_yields = set(rows.state_alpha[(rows.short_desc == crop.yield_item) & (rows.agg_level_desc == "COUNTY")])
    if lacking := [state.name for state in states if state.code not in has_yields]:
        message = f"There are no county yields of {crop.name} since {first_year} for {first_few(lacking)}."
        if not has_yields:
            raise InputError(message)
        progress.warn(message)
    name = f"{slug(crop.name)}_{'_'.join(state.code for state in states).lower()}_from_{first_year}.csv"
    table, weekly = folder / f"yields_{name}", folder / f"ratings_{name}"
    is_rating = rows.short_desc.isin(crop.rating_items)
    for path, own in ((table, rows[~is_rating]), (weekly, rows[is_rating])):
        if len(own):
            write_text(path, own.to_csv(index=False))
    shapes, crs, labels = _get_counties(client, outlines, states, has_yields, progress.part(0.6, 0.8))
    regions = Regions(labels[ID_FIELD], ID_FIELD, {name: labels[name] for name in ("NAME", ZONE_FIELD)})

    def warn(message: str) -> None:
        """The importer warns that winter wheat or upland cotton is only part of a crop. Here it was chosen."""
        (progress.info if crop.yield_item in message else progress.warn)(message)

    imported = import_table(table, regions, None, replace(progress, warn=warn).part(0.8, 0.9))
    fields = imported.fields | _june_acres(rows, crop, labels["STUSPS"])
    if is_rating.any():
        imported = import_table(weekly, regions, TableSettings(make_fields=False), progress.part(0.9, 1))
    else:
        progress.warn(f'There are no weekly ratings, as "{crop.rating_items[0]}" and its like gave no rows.')
    ratings = replace(imported.observations, sources=dict.fromkeys(imported.observations.series, (NASS.name,)))
    labels[COLUMN] = [f"{CENSUS.name}; {NASS.name}"] * len(shapes)
    return CountyYields(shapes, crs, labels, fields, ratings)


def _get_counties(
    client: Client, path: Path, states: Sequence[State], needed: Collection[str], progress: Progress
) -> _Counties:
    """From the folder's zip, which is fetched unless it is whole and holds the states with the `needed` codes."""

    def read(archive: Path) -> _Counties | None:
        counties = _read_counties(archive, states)
        return counties if counties and set(needed) <= set(counties.labels["STUSPS"]) else None

    def keep(body: bytes) -> None:
        with scratch_folder() as scratch:
            write_bytes(scratch / path.name, body)
            if not read(scratch / path.name):
                raise ValueError("It is no whole zip of the counties.")
        write_bytes(path, body)

    if counties := read(path):
        return counties
    errors = client.each(lambda _: client.parsed(COUNTIES_ADDRESS, keep), [path.name], progress)
    report_failures(CENSUS, "the counties", errors, errors, progress)
    return checked(read(path))


def _read_counties(path: Path, states: Sequence[State]) -> _Counties | None:
    """Those of these states. None if the file is missing or damaged, or has none."""
    by_fips = {state.fips: state for state in states}
    try:
        # GDAL does not check the sums of what it reads only in part.
        with zipfile.ZipFile(path) as packed:
            if packed.testzip():
                return None
        with quiet_gdal():
            archive = checked(gdal.OpenEx(f"/vsizip/{{{path}}}", gdal.OF_VECTOR))
            layer = archive.GetLayer()
            crs = checked(layer.GetSpatialRef()).ExportToWkt(["FORMAT=WKT2"])
            counties = sorted(
                (county[ID_FIELD], county["NAME"], bytes(county.geometry().ExportToWkb()))
                for county in layer
                if county[ID_FIELD][:2] in by_fips
            )
        ids, names, shapes = zip(*counties, strict=True)
    except (OSError, EOFError, RuntimeError, KeyError, ValueError, zipfile.BadZipFile, zlib.error):
        return None
    own = [by_fips[code[:2]] for code in ids]
    labels = {"STUSPS": [state.code for state in own], ZONE_FIELD: [state.name for state in own]}
    return _Counties(shapely.from_wkb(shapes), crs, {ID_FIELD: list(ids), "NAME": list(names), **labels})


def _june_acres(rows: pd.DataFrame, crop: FieldCrop, states: Sequence[str]) -> dict[str, Floats]:
    """On each county, what USDA expected in June to be harvested in its state."""
    june = rows[(rows.short_desc == crop.acres_item) & (rows.reference_period_desc == "YEAR - JUN ACREAGE")]
    acres = pd.to_numeric(june.Value.str.replace(",", ""), errors="coerce")
    by_year = acres.groupby([june.state_alpha.to_numpy(), june.year.to_numpy()]).mean().dropna()
    return {
        dated_name(JUNE_ACRES, Period(int(year))): np.array([by_year.get((state, year), np.nan) for state in states])
        for year in sorted({year for _, year in by_year.index})
    }
