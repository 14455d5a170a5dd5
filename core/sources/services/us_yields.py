"""US counties and their Quick Stats figures: fetched into a folder, and read from there by `import_table`."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from http import HTTPStatus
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
from ...data.result_names import dated_name
from ...errors import InputError, first_few
from ...files import write_bytes, write_text
from ...graph.outlines import Shapes
from ...progress import Progress
from ..rasters.library import checked, quiet_gdal
from ..tables.importing import import_table
from ..tables.matching.places import Regions
from ..tables.matching.states import State
from ..tables.settings import TableSettings
from .catalogue import CENSUS, COUNTIES_PATH, NASS, QUICK_STATS_PATH, FieldCrop
from .client import Client, ServiceError
from .clipping import is_fresh
from .provenance import COLUMN

ID_FIELD, ZONE_FIELD = "GEOID", "STATE_NAME"
JUNE_ACRES = "state_acres"
_NEEDED = ["short_desc", "agg_level_desc", "state_alpha", "year", "reference_period_desc", "Value"]
_COUNTIES_MEGABYTES = 12
# Of a state's replies, for each year.
_MEGABYTES_A_YEAR = 0.13


@dataclass(frozen=True, eq=False)
class CountyYields:
    """`labels` and `fields` have a value for each of `shapes`. `ratings` are the states' values by date."""

    shapes: Shapes
    crs: str
    labels: dict[str, list[str]]
    fields: dict[str, Floats]
    ratings: pd.DataFrame

    def latest(self, pattern: str) -> str | None:
        """The last field of the series whose names match."""
        dated = read_names(self.fields)
        matching = [name for name, found in dated.items() if re.fullmatch(pattern, found.series)]
        return max(matching, key=lambda name: dated[name].period, default=None)

    @property
    def area_field(self) -> str | None:
        return guess_area_field(name for name in self.fields if not name.startswith(JUNE_ACRES))


class Query(NamedTuple):
    """Quick Stats has no paging, so it is asked for one item of one state at a time."""

    state: str
    level: str
    item: str
    first_year: int


def get_yields(
    client: Client,
    states: Sequence[State],
    crop: FieldCrop,
    first_year: int,
    key: str,
    folder: Path,
    progress: Progress,
) -> CountyYields:
    """Fetch the states' counties with their yields and ratings. A failed query is a warning, if any yields are left."""
    outlines = folder / Path(COUNTIES_PATH).name
    years = max(pd.Timestamp.now().year - first_year + 1, 1)
    size = _COUNTIES_MEGABYTES * (not outlines.exists()) + _MEGABYTES_A_YEAR * years * len(states)
    progress.info(f'Likely to fetch about {size:,.0f} MB, into "{folder}".')
    codes = "_".join(state.code for state in states).lower()
    table = folder / f"yields_{slug(crop.name)}_{codes}_from_{first_year}.csv"
    weekly = folder / f"ratings_{slug(crop.name)}_{codes}_from_{first_year}.csv"
    rows, problems = _fetch_rows(client, states, crop, first_year, key, folder, progress.part(0, 0.6))
    is_rating = rows.short_desc.isin(crop.rating_items)
    for path, own in ((table, rows[~is_rating]), (weekly, rows[is_rating])):
        if len(own):
            write_text(path, own.to_csv(index=False))
    if not zipfile.is_zipfile(outlines):
        errors = client.each(partial(_save_counties, client), [outlines], progress.part(0.6, 0.8))
        if error := errors.get(outlines):
            kept = f'. The yields are kept as "{table}"' if table.exists() else ""
            raise InputError("\n".join([error.explained(f"The counties were not fetched{kept}", CENSUS), *problems]))
    has_yields = rows.state_alpha[(rows.short_desc == crop.yield_item) & (rows.agg_level_desc == "COUNTY")]
    if lacking := [state.name for state in states if state.code not in set(has_yields)]:
        problems.append(f"There are no county yields of {crop.name} since {first_year} for {first_few(lacking)}.")
    if has_yields.empty:
        raise InputError("\n".join(problems))
    for problem in problems:
        progress.warn(problem)
    shapes, crs, labels = _read_counties(outlines, states)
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
    ratings = imported.to_frame().assign(**{COLUMN: NASS.name})
    labels[COLUMN] = [f"{CENSUS.name}; {NASS.name}"] * len(shapes)
    return CountyYields(shapes, crs, labels, fields, ratings)


def ask_quick_stats(client: Client, query: Query, key: str) -> pd.DataFrame:
    """The rows that Quick Stats gives for a query, as text."""
    address = NASS.addresses[0] + QUICK_STATS_PATH
    asked = {"short_desc": query.item, "agg_level_desc": query.level, "state_alpha": query.state}
    asked |= {"source_desc": "SURVEY", "year__GE": str(query.first_year), "format": "CSV", "key": key}
    try:
        body = client.get(address, asked).body
    except ServiceError as error:
        if error.status == HTTPStatus.BAD_REQUEST:  # Its answer where there are no rows.
            return pd.DataFrame(columns=_NEEDED)
        if error.status == HTTPStatus.UNAUTHORIZED:
            remedy = f"Check the key, or get a new one at {NASS.addresses[0]}."
            raise InputError(f"Quick Stats refused the API key: {error} {remedy}") from None
        if error.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            raise ServiceError(address, "has too many rows for one query, and needs a later first year") from None
        raise
    # Every cell is quoted, so a reply of no stated length that was cut short lacks a quote or a cell.
    with suppress(ValueError, KeyError):
        rows = _read_rows(io.BytesIO(body))
        last_line = body.rstrip().rpartition(b"\n")[2]
        if not rows[_NEEDED].empty and last_line.count(b'","') == len(rows.columns) - 1:
            return rows
    raise ServiceError(address, "gave no whole table")


def _save_counties(client: Client, path: Path) -> None:
    address = CENSUS.addresses[0] + COUNTIES_PATH
    body = client.get(address).body
    if not zipfile.is_zipfile(io.BytesIO(body)):
        raise ServiceError(address, "is not a whole zip file")
    write_bytes(path, body)


def _read_counties(path: Path, states: Sequence[State]) -> tuple[Shapes, str, dict[str, list[str]]]:
    """The shapes, the CRS and the text fields of the states' counties, in the order of their codes."""
    by_fips = {state.fips: state for state in states}
    try:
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
    except (RuntimeError, KeyError, ValueError):
        raise InputError(f'"{path}" does not hold the counties of these states. Delete it, and run again.') from None
    own = [by_fips[code[:2]] for code in ids]
    labels = {"STUSPS": [state.code for state in own], ZONE_FIELD: [state.name for state in own]}
    return shapely.from_wkb(shapes), crs, {ID_FIELD: list(ids), "NAME": list(names), **labels}


def _fetch_rows(
    client: Client,
    states: Sequence[State],
    crop: FieldCrop,
    first_year: int,
    key: str,
    folder: Path,
    progress: Progress,
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of all the crop's queries, and a message on those that failed.

    USDA revises its figures, so all are asked for anew. Each reply is kept only until all have come.
    """
    asked = [(level, item) for level in ("COUNTY", "STATE") for item in (crop.yield_item, crop.acres_item)]
    asked += [("STATE", item) for item in crop.rating_items]
    queries = [Query(state.code, level, item, first_year) for state in states for level, item in asked]
    parts = {query: folder / "unfinished" / f"{slug(' '.join(map(str, query)))}.csv" for query in queries}

    def fetch(query: Query) -> None:
        write_text(parts[query], ask_quick_stats(client, query, key).to_csv(index=False))

    errors = client.each(fetch, [query for query in queries if not is_fresh(parts[query])], progress)
    empty = pd.DataFrame(columns=_NEEDED)
    rows = pd.concat([*(_read_rows(parts[query]) for query in queries if query not in errors), empty])
    if errors:
        lacking = first_few((f"{query.item} ({query.state}, {query.level.lower()})" for query in errors), 3)
        return rows, [next(iter(errors.values())).explained(f"Quick Stats did not give {lacking}", NASS)]
    with suppress(OSError):
        for part in parts.values():
            part.unlink()
        part.parent.rmdir()
    return rows, []


def _read_rows(source: Path | io.BytesIO) -> pd.DataFrame:
    return pd.read_csv(source, dtype=str, keep_default_na=False, encoding_errors="replace")


def _june_acres(rows: pd.DataFrame, crop: FieldCrop, states: Sequence[str]) -> dict[str, Floats]:
    """On each county, what USDA expected in June to be harvested in its state."""
    june = rows[(rows.short_desc == crop.acres_item) & (rows.reference_period_desc == "YEAR - JUN ACREAGE")]
    acres = pd.to_numeric(june.Value.str.replace(",", ""), errors="coerce")
    by_year = acres.groupby([june.state_alpha.to_numpy(), june.year.to_numpy()]).mean().dropna()
    return {
        dated_name(JUNE_ACRES, Period(int(year))): np.array([by_year.get((state, year), np.nan) for state in states])
        for year in sorted({year for _, year in by_year.index})
    }
