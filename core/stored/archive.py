"""The archive of issues: a GeoPackage of plain tables, which docs/outlook.md describes. It needs only SQLite."""

from __future__ import annotations

import datetime
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pandas

from ..data.naming.series import series_key
from ..errors import InputError, first_few
from ..outlook.issue import REGION_FIGURES, TOTAL_FIGURES, TREND, Issue
from ..progress import UNWATCHED, Progress

# Raise it when a release stores what an older one would misread.
VERSION = 1
# Only these names are put into SQL as text. Values are bound.
_MARK = "cropgraph_archive"
_KEY = {"crop": "TEXT", "year": "INTEGER", "date": "DATE"}
_TABLES = {
    "totals": {**_KEY, "zone": "TEXT", **dict.fromkeys(TOTAL_FIGURES, "REAL")},
    "regions": {**_KEY, "id": "TEXT", "zone": "TEXT", **dict.fromkeys(REGION_FIGURES, "REAL")},
    "sources": {**_KEY, "id": "TEXT", "source": "TEXT", "effect": "REAL"},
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


def read_issues(path: str | Path, crop: str | None = None, year: int | None = None) -> list[Issue]:
    """The issues in the archive at `path`, oldest first: all, or those of the yield series `crop` and harvest `year`.

    An archive that is yet to be made has none.

    >>> read_issues("no issue yet.gpkg")
    []
    """
    if not Path(path).exists():
        return []
    with _opened(path, "read") as database:
        keys = _keys(database, crop, year) if _is_archive(database, path) else []
        return [_read(database, key) for key in keys]


def save_issue(issue: Issue, path: str | Path, progress: Progress = UNWATCHED) -> None:
    """Add an outlook's `issue` to the archive at `path`, or replace that of its crop, harvest and day; all or nothing.

    `progress` hears if the one that is replaced had other regions, or was of another crop.

    >>> save_issue(outlook.issue, "issues.gpkg")
    >>> read_issues("issues.gpkg", "yield", 2019)
    [Issue("yield" of 2019 on 2019-07-31; 40 regions)]
    """
    key = (issue.crop, int(issue.year), issue.day.isoformat())
    frames = {
        "totals": issue.totals.reset_index(),
        "regions": issue.regions.reset_index(),
        "sources": issue.sources.reset_index().melt("id", var_name="source", value_name="effect"),
    }
    with _opened(path, "written") as database:
        database.execute("BEGIN IMMEDIATE")
        if not _is_archive(database, path):
            _create(database)
        for same in [held for held in _keys(database, issue.crop, issue.year) if held[2] == key[2]]:
            _warn_of_loss(_read(database, same), issue, progress)
            for table in _TABLES:
                database.execute(f"DELETE FROM {table} {_OF_ISSUE}", same)  # nosec B608
        for table, columns in _TABLES.items():
            rows = frames[table][list(columns)[len(_KEY) :]].itertuples(index=False)
            insert = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"  # nosec B608
            database.executemany(insert, ((*key, *row) for row in rows))
        database.execute("COMMIT")


def check_archive(path: str | Path) -> None:
    """Refuse a file that is no archive of this release."""
    read_issues(path, year=0)


def _warn_of_loss(old: Issue, new: Issue, progress: Progress) -> None:
    lost = old.regions.index.difference(new.regions.index)
    why = old.why_foreign(new.sources[TREND])
    if why or len(lost):
        why = why or f"has {len(lost):,} region(s) more ({first_few(lost)})"
        progress.warn(
            f"The issue of {old.day} in the archive {why}, and is replaced. Keep an archive for each layer and crop."
        )


@contextmanager
def _opened(path: str | Path, to_be: str) -> Iterator[sqlite3.Connection]:
    """What is not committed is rolled back."""
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            yield database
    except (sqlite3.Error, OSError, ValueError, TypeError) as error:
        raise InputError(
            f'The archive "{path}" cannot be {to_be}: {error}. If it is damaged or is another kind of file, restore '
            "it or choose a new name. Otherwise check its folder, and close other programs that use it."
        ) from error


def _is_archive(database: sqlite3.Connection, path: str | Path) -> bool:
    """False for an empty file. Any other that this release cannot keep is refused."""
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if not tables:
        return False
    latest = f"SELECT max(version) FROM {_MARK}"  # nosec B608
    version = database.execute(latest).fetchone()[0] if _MARK in tables else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f'"{path}" is no archive of outlooks, so it is left as it is. Choose one, or a new name.')
    if version > VERSION:
        raise InputError(
            f'The archive "{path}" is of version {version}, and this release reads up to {VERSION}. Update CropGraph, '
            "or choose a new name."
        )
    return True


def _create(database: sqlite3.Connection) -> None:
    for statement in _GEOPACKAGE:
        database.execute(statement)
    for table, columns in {**_TABLES, _MARK: {"version": "INTEGER"}}.items():
        declared = ", ".join(f"{name} {kind}" for name, kind in columns.items())
        database.execute(f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {declared})")
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)", (table, table)
        )
    for table in _TABLES:
        database.execute(f"CREATE INDEX {table}_by_issue ON {table} (crop, year, date)")
    database.execute(f"INSERT INTO {_MARK} (version) VALUES (?)", (VERSION,))  # nosec B608


def _keys(database: sqlite3.Connection, crop: str | None, year: int | None) -> list[tuple[str, int, str]]:
    keys = database.execute("SELECT DISTINCT crop, year, date FROM totals ORDER BY date, crop, year").fetchall()
    if not all(tuple(map(type, key)) == (str, int, str) for key in keys):
        raise ValueError("an issue lacks its crop, year or date")
    return [key for key in keys if (crop is None or series_key(key[0]) == series_key(crop)) and year in (None, key[1])]


def _rows(database: sqlite3.Connection, table: str, key: tuple[str, int, str]) -> pandas.DataFrame:
    kinds = {name: kind for name, kind in _TABLES[table].items() if name not in _KEY}
    rows = database.execute(f"SELECT {', '.join(kinds)} FROM {table} {_OF_ISSUE} ORDER BY fid", key).fetchall()  # nosec B608
    if not rows:
        raise ValueError(f'the table "{table}" lacks the issue of {key[2]}')
    return pandas.DataFrame(rows, columns=list(kinds)).astype({n: float for n, kind in kinds.items() if kind == "REAL"})


def _read(database: sqlite3.Connection, key: tuple[str, int, str]) -> Issue:
    totals, regions, sources = (_rows(database, table, key) for table in _TABLES)
    if totals.zone.duplicated().any() or regions.id.duplicated().any():
        raise ValueError(f"the issue of {key[2]} holds a zone or a region twice")
    regions = regions.set_index("id")
    effects = sources.pivot(index="id", columns="source", values="effect").rename_axis(columns=None)
    effects = effects.reindex(index=regions.index, columns=sources.source.unique())
    return Issue(key[0], int(key[1]), datetime.date.fromisoformat(key[2]), regions, effects, totals.set_index("zone"))
