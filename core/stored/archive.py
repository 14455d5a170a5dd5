"""The archive of issues: a GeoPackage of plain tables, which docs/outlook.md describes. It needs only SQLite."""

from __future__ import annotations

import datetime
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pandas

from ..errors import InputError, first_few
from ..outlook.issue import REGION_FIGURES, TOTAL_FIGURES, Issue, crop_key
from ..progress import UNWATCHED, Progress

# Raise it when a release stores what an older one would misread, and say in `_migrate` what changes.
VERSION = 2
# Seconds to wait for another run that is adding its issue.
PATIENCE = 30.0
# A bulletin holds the issues of so many months against their harvests.
MONTHS_RECALLED = 12
# Only these names are put into SQL as text. Values are bound.
_MARK = "cropgraph_archive"
_KEY = {"crop": "TEXT", "year": "INTEGER", "date": "DATE"}
_TABLES = {
    "totals": {"zone": "TEXT", **dict.fromkeys(TOTAL_FIGURES, "REAL")},
    "regions": {"id": "TEXT", "zone": "TEXT", **dict.fromkeys(REGION_FIGURES, "REAL")},
    "sources": {"id": "TEXT", "source": "TEXT", "effect": "REAL"},
    "yields": {"id": "TEXT", "harvest": "INTEGER", "reported": "REAL"},
}
_OF_ISSUE = "WHERE crop = ? AND year = ? AND date = ?"
_WGS_84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)
# What OGC's standard 12-128, version 1.2, asks of every GeoPackage.
_GEOPACKAGE = (
    "PRAGMA application_id = 1196444487",
    "PRAGMA user_version = 10200",
    "CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization "
    "TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT)",
    "INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL), "  # nosec B608
    "('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL), "
    f"('WGS 84 geodetic', 4326, 'EPSG', 4326, '{_WGS_84}', NULL)",
    "CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT "
    "UNIQUE, description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT "
    "(strftime('%Y-%m-%dT%H:%M:%fZ','now')), min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER "
    "REFERENCES gpkg_spatial_ref_sys(srs_id))",
    # Without this table, though it is empty, GDAL does not open the file.
    "CREATE TABLE gpkg_geometry_columns (table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), "
    "column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES "
    "gpkg_spatial_ref_sys(srs_id), z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name))",
)


class _Key(NamedTuple):
    crop: str
    year: int
    date: str


def read_issues(path: str | Path, crop: str | None = None, year: int | None = None) -> list[Issue]:
    """The issues in the archive at `path`, oldest first: all, or those of the `crop` and the harvest `year`.

    An archive that is yet to be made has none. `forecast_outlook` has an example.
    """
    with _reading(path) as database:
        return [_read(database, key) for key in _keys(database, crop) if year in (None, key.year)]


def read_related(path: str | Path, issue: Issue, series: str, for_bulletin: bool) -> list[Issue]:
    """The issues of its crop and harvest, which version 1 has under the yield `series`.

    `for_bulletin` adds each other crop's latest, and the last of each month from its crop's earlier harvests.
    """
    own = {crop_key(issue.crop), crop_key(series)}
    with _reading(path) as database:
        replaced = _of_same_day(database, issue)
        keys = [key for key in _keys(database, None) if key.date <= issue.day.isoformat() and key not in replaced]
        chosen = [key for key in keys if crop_key(key.crop) in own and key.year == issue.year]
        if for_bulletin:
            earlier = [key for key in keys if crop_key(key.crop) == crop_key(issue.crop) and key.year < issue.year]
            chosen += list({(key.year, key.date[:7]): key for key in earlier}.values())[-MONTHS_RECALLED:]
            chosen += {crop_key(key.crop): key for key in keys}.values()
        return [_read(database, key) for key in dict.fromkeys(chosen)]


def save_issue(issue: Issue, path: str | Path, progress: Progress = UNWATCHED) -> None:
    """Add an outlook's `issue` to the archive at `path`; all or nothing.

    It replaces that of its crop, harvest and day in the regions that it has. `progress` hears of those that are kept.
    It is refused if the archive has plainly other yields under its crop's name. `forecast_outlook` has an example.
    """
    check_issue(issue, path, progress)
    with adding_issue(issue, path):
        pass


def check_archive(path: str | Path) -> None:
    """Refuse a file that is no archive, or is one of a later release."""
    read_issues(path, year=0)


def check_issue(issue: Issue, path: str | Path, progress: Progress) -> None:
    """Refuse an issue that the archive would refuse, and warn if it lacks regions of the one that it replaces."""
    with _reading(path) as database:
        _check_crop(database, issue, path)
        for key in _of_same_day(database, issue):
            if kept := _lacking(database, key, issue):
                progress.warn(
                    f"The issue of {issue.day} in the archive has {len(kept):,} region(s) that this run lacks "
                    f"({first_few(kept)}). They are kept as they were issued, and still count in its totals."
                )


@contextmanager
def adding_issue(issue: Issue, path: str | Path) -> Iterator[None]:
    """Add the issue in a transaction around the block. If the block fails, the archive is as it was."""
    path = Path(path)
    is_new = not path.exists()
    with _explained(path, "written"):
        path.parent.mkdir(parents=True, exist_ok=True)
        database = sqlite3.connect(path, PATIENCE, isolation_level=None)
    try:
        with _explained(path, "written"):
            # Pages stay in memory until the commit, so that others can read meanwhile.
            database.execute("PRAGMA cache_spill = OFF")
            database.execute("BEGIN IMMEDIATE")
            _migrate(database, _version(database, path))
            _check_crop(database, issue, path)
            _replace(database, issue)
        yield
        with _explained(path, "written"):
            database.execute("COMMIT")
    finally:
        # Closing rolls back what is not committed.
        database.close()
        with suppress(OSError):
            if is_new and not path.stat().st_size:
                path.unlink()


@contextmanager
def _reading(path: str | Path) -> Iterator[sqlite3.Connection]:
    """The archive as it stands at one moment. A missing file reads as an empty one."""
    source = path if Path(path).exists() else ":memory:"
    with _explained(path, "read"), closing(sqlite3.connect(source, PATIENCE, isolation_level=None)) as database:
        database.execute("BEGIN")
        # What an earlier version lacks reads as empty, and the file is left as it is.
        for table in _tables_added_since(_version(database, path)):
            database.execute(f"CREATE TEMP TABLE {table} (fid, {', '.join(_KEY | _TABLES[table])})")
        yield database


@contextmanager
def _explained(path: str | Path, to_be: str) -> Iterator[None]:
    """Turn a failure of SQLite, or of rows that are out of shape, into an error that says what to do."""
    try:
        yield
    except (sqlite3.Error, OSError, ValueError, TypeError) as error:
        raise InputError(
            f'The archive "{path}" cannot be {to_be}: {error}. If it is damaged or is another kind of file, restore '
            "it or choose a new name. Otherwise check its folder, and close other programs that use it."
        ) from error


def _version(database: sqlite3.Connection, path: str | Path) -> int:
    """The format's version, or 0 for an empty file. Any file that this release cannot keep is refused."""
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if not tables:
        return 0
    latest = f"SELECT max(version) FROM {_MARK}"  # nosec B608
    version = database.execute(latest).fetchone()[0] if _MARK in tables else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f'"{path}" is no archive of outlooks, so it is left as it is. Choose one, or a new name.')
    if version > VERSION:
        raise InputError(
            f'The archive "{path}" is of version {version}, and this release reads up to {VERSION}. Update CropGraph, '
            "or choose a new name."
        )
    return version


def _tables_added_since(version: int) -> list[str]:
    return {0: list(_TABLES), 1: ["yields"]}.get(version, [])


def _migrate(database: sqlite3.Connection, version: int) -> None:
    """Bring an empty file, or an archive of an earlier version, to this one. No stored row changes."""
    if version == 0:
        for statement in _GEOPACKAGE:
            database.execute(statement)
        _create_table(database, _MARK, {"version": "INTEGER"})
        database.execute(f"INSERT INTO {_MARK} (version) VALUES (0)")  # nosec B608
    for table in _tables_added_since(version):
        _create_table(database, table, _KEY | _TABLES[table])
        database.execute(f"CREATE INDEX {table}_by_issue ON {table} (crop, year, date)")
    database.execute(f"UPDATE {_MARK} SET version = ?", (VERSION,))  # nosec B608


def _create_table(database: sqlite3.Connection, table: str, columns: dict[str, str]) -> None:
    declared = ", ".join(f"{name} {kind}" for name, kind in columns.items())
    database.execute(f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {declared})")
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)", (table, table)
    )


def _keys(database: sqlite3.Connection, crop: str | None) -> list[_Key]:
    """The keys of all issues, or of that crop's, the oldest first."""
    rows = database.execute("SELECT DISTINCT crop, year, date FROM totals ORDER BY date, crop, year").fetchall()
    if not all(tuple(map(type, row)) == (str, int, str) for row in rows):
        raise ValueError("an issue lacks its crop, year or date")
    return [key for key in map(_Key._make, rows) if crop is None or crop_key(key.crop) == crop_key(crop)]


def _of_same_day(database: sqlite3.Connection, issue: Issue) -> list[_Key]:
    return [key for key in _keys(database, issue.crop) if (key.year, key.date) == (issue.year, issue.day.isoformat())]


def _lacking(database: sqlite3.Connection, key: _Key, issue: Issue) -> list[str]:
    """The ids that the stored issue has, and this one lacks."""
    stored = database.execute(f"SELECT id FROM regions {_OF_ISSUE}", key)  # nosec B608
    return sorted({region for (region,) in stored} - set(issue.regions.index))


def _check_crop(database: sqlite3.Connection, issue: Issue, path: str | Path) -> None:
    """Refuse the issue if the nearest one of its name that can be compared with it has plainly other yields."""
    keys = _keys(database, issue.crop)
    for key in sorted(keys, key=lambda key: abs(datetime.date.fromisoformat(key.date) - issue.day)):
        is_same = _read(database, key).has_yields_of(issue)
        if is_same:
            return
        if is_same is not None:
            raise InputError(
                f'The archive "{path}" has an issue of "{key.crop}" from {key.date} whose regions had plainly other '
                "yields, so this run is of another crop, unit or layer. Give it a name of its own in Crop (CROP), or "
                "choose another archive. If it is the same crop, check the id field and the yield's unit."
            )


def _replace(database: sqlite3.Connection, issue: Issue) -> None:
    """Write the issue in place of the one of its day, whose other regions are kept."""
    for key in _of_same_day(database, issue):
        if _lacking(database, key, issue):
            issue = issue.merged_into(_read(database, key))
        for table in _TABLES:
            database.execute(f"DELETE FROM {table} {_OF_ISSUE}", key)  # nosec B608
    key = _Key(issue.crop, int(issue.year), issue.day.isoformat())
    rows = {
        "totals": issue.totals[list(TOTAL_FIGURES)].itertuples(),
        "regions": issue.regions[["zone", *REGION_FIGURES]].itertuples(),
        "sources": _cells(issue.sources),
        "yields": _cells(issue.yields),
    }
    for table, own_columns in _TABLES.items():
        columns = _KEY | own_columns
        insert = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"  # nosec B608
        database.executemany(insert, ((*key, *row) for row in rows[table]))


def _cells(frame: pandas.DataFrame) -> Iterator[tuple[str, object, float]]:
    """Each cell as its id, its column's name and its value."""
    return ((region, name, value) for name in frame.columns.tolist() for region, value in frame[name].items())


def _read(database: sqlite3.Connection, key: _Key) -> Issue:
    totals, regions, sources, yields = (_rows(database, table, key) for table in _TABLES)
    if totals.zone.duplicated().any() or regions.id.duplicated().any():
        raise ValueError(f"the issue of {key.date} holds a zone or a region twice")
    if regions.empty or sources.empty:
        raise ValueError(f"the issue of {key.date} lacks its regions or their sources")
    regions = regions.set_index("id")
    return Issue(
        crop=key.crop,
        year=key.year,
        day=datetime.date.fromisoformat(key.date),
        regions=regions,
        sources=_by_region(sources, regions.index),
        totals=totals.set_index("zone"),
        yields=_by_region(yields, regions.index),
    )


def _rows(database: sqlite3.Connection, table: str, key: _Key) -> pandas.DataFrame:
    kinds = _TABLES[table]
    rows = database.execute(f"SELECT {', '.join(kinds)} FROM {table} {_OF_ISSUE} ORDER BY fid", key).fetchall()  # nosec B608
    return pandas.DataFrame(rows, columns=list(kinds)).astype({n: float for n, kind in kinds.items() if kind == "REAL"})


def _by_region(cells: pandas.DataFrame, ids: pandas.Index) -> pandas.DataFrame:
    """The inverse of `_cells`: a row for each of `ids`, and the columns in their stored order."""
    region, name, value = cells.columns
    table = cells.pivot(index=region, columns=name, values=value)
    return table.reindex(index=ids, columns=cells[name].unique()).rename_axis(columns=None)
