"""Putting the files of a staged copy in the place of the originals: all of them or none.

GeoPackage and SQLite files are copied by SQLite itself. Copying their bytes would miss what is still in the -wal file.
Renaming one over another would leave whoever has it open with the old file, and the new one with the old -wal file.
"""

from __future__ import annotations

import errno
import filecmp
import os
import shutil
import sqlite3
import stat
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from ...core.errors import first_few
from ..i18n import tr
from .base import NotRestored, WriteFailure, gdal_errors, require
from .sources import is_file, is_in_memory

BACKUP = ".cropgraph-backup"
DATABASES = (".gpkg", ".sqlite", ".db")
# Seconds to wait for another program's lock.
_WAIT = 3.0
_BUSY, _LOCKED = 5, 6


@contextmanager
def swapped(changes: Mapping[Path, Path | None]) -> Iterator[None]:
    """Give each path its new file, or remove it if that is None, and undo it all if that or the block fails.

    A link stays, and its target is replaced.
    """
    changes = {old if is_in_memory(old) else old.resolve(): new for old, new in changes.items()}
    databases = {old: new for old, new in changes.items() if new is not None and is_database(old)}
    backups: dict[Path, Path] = {}
    touched: list[Path] = []
    try:
        for old, new in changes.items():
            _make_ready(new, old)
            if is_file(old):
                backups[old] = _unused_backup_name(old)
                copy_file(old, backups[old])
                _make_ready(backups[old], old)
        for old, new in databases.items():
            # If this fails, SQLite has undone it.
            copy_database(new, old)
            touched.append(old)
        for old in [old for old in changes if old not in databases]:
            touched.append(old)
            _replace(old, changes[old])
        yield
    except BaseException as error:
        if failed := [old for old in reversed(touched) if not _put_back(old, backups.get(old), old in databases)]:
            message = tr('{}. The old data are in {}, in {}. Close the layer, and take "{}" off each name')
            kept = first_few((backup.name for backup in backups.values() if is_file(backup)), len(backups))
            folders = ", ".join(dict.fromkeys(f'"{old.parent}"' for old in failed))
            raise NotRestored(message.format(str(error).rstrip("."), kept, folders, BACKUP)) from error
        _discard(backups)
        raise
    _discard(backups)


def copy_file(source: Path, target: Path) -> None:
    """Copy a file on disk or in GDAL's memory. The copy of a private file is private."""
    from osgeo import gdal

    if is_in_memory(source) or is_in_memory(target):
        with gdal_errors() as errors:
            require(gdal.CopyFile(source.as_posix(), target.as_posix()) == 0, "; ".join(errors))
    elif is_database(source):
        copy_database(source, target)
    else:
        shutil.copyfile(source, target)
    with suppress(OSError):
        target.chmod(source.stat().st_mode | stat.S_IWUSR)


def same_bytes(old: Path, new: Path) -> bool:
    """Whether `old` is a file on disk with the bytes of `new`. `filecmp` alone would answer from its cache."""
    filecmp.clear_cache()
    return old.is_file() and filecmp.cmp(old, new, shallow=False)


def _make_ready(new: Path | None, old: Path) -> None:
    """Flush the file that may replace `old` to the disk, and give it that one's permissions and owner."""
    if new is None or is_in_memory(old):
        return
    with new.open("rb+") as file:
        os.fsync(file.fileno())
    # Not every disk keeps permissions, and only some users may give a file away.
    with suppress(OSError):
        shutil.copymode(old, new)
        if hasattr(os, "chown"):
            os.chown(new, -1, old.stat().st_gid)
            os.chown(new, old.stat().st_uid, -1)


def _replace(old: Path, new: Path | None) -> None:
    if new is None:
        _remove(old)
    elif is_in_memory(old):
        copy_file(new, old)
    else:
        try:
            new.replace(old)
        except OSError as error:
            # Windows cannot replace an open file, and no system can rename across disks.
            if not isinstance(error, PermissionError) and error.errno not in (errno.EXDEV, errno.EBUSY):
                raise
            _overwrite(old, new)


def _remove(path: Path) -> None:
    """Remove a file. One that Windows holds open, such as a shapefile's index, is emptied, and misleads no reader."""
    from osgeo import gdal

    try:
        if not is_in_memory(path):
            path.unlink(missing_ok=True)
        elif is_file(path):
            gdal.Unlink(path.as_posix())
    except PermissionError:
        os.truncate(path, 0)


def _overwrite(old: Path, new: Path) -> None:
    """Write over `old` without emptying it first, so that it keeps the room that putting it back would need."""
    with new.open("rb") as source, old.open("rb+" if old.exists() else "wb") as target:
        shutil.copyfileobj(source, target)
        target.truncate()
        os.fsync(target.fileno())
    if not same_bytes(old, new):
        raise OSError(errno.EIO, os.strerror(errno.EIO), str(old))


def _put_back(old: Path, backup: Path | None, by_sqlite: bool) -> bool:
    try:
        if backup and by_sqlite:
            copy_database(backup, old)
        elif not (backup and same_bytes(old, backup)):
            _replace(old, backup)
    except (OSError, WriteFailure):
        return False
    return True


def _unused_backup_name(path: Path) -> Path:
    """A name for the backup that spares older ones: what a killed process left may be the only whole file."""
    names = (path.with_name(path.name + BACKUP * times) for times in count(1))
    return next(name for name in names if not is_file(name))


def _discard(backups: Mapping[Path, Path]) -> None:
    for backup in backups.values():
        with suppress(OSError):
            _remove(backup)


def is_database(path: Path) -> bool:
    """Whether SQLite finds tables in it, whatever its name. A damaged one is an error, as some may yet be saved."""
    return bool(database_tables(path))


def database_tables(path: Path) -> list[str]:
    """The tables of an SQLite file, even those that GDAL does not list. Empty for another kind of file."""
    if not path.is_file():
        return []
    with _connected(path) as database:
        try:
            return [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        except sqlite3.DatabaseError as error:
            if "not a database" in str(error):
                return []
            raise


def execute(path: Path, statement: str) -> None:
    """Run an SQL statement. A transaction that it begins is rolled back."""
    with _connected(path) as database:
        database.execute(statement)


def copy_database(source: Path, target: Path) -> None:
    """Copy in one transaction. Those who have `target` open see the new content."""

    def give_up_if_locked(status: int, remaining: int, total: int) -> None:
        # Python would try again for ever.
        require(status not in (_BUSY, _LOCKED), tr("another program has locked it"))

    with _connected(source) as origin, _connected(target) as copy:
        size = _setting(copy, "page_size")
        if _setting(copy, "journal_mode") == "wal" and _setting(origin, "page_size") != size:
            # In that mode a database cannot take pages of another size.
            origin.executescript(f"PRAGMA journal_mode = DELETE; PRAGMA page_size = {size}; VACUUM")
        origin.backup(copy, progress=give_up_if_locked)


def _setting(database: sqlite3.Connection, name: str) -> object:
    return database.execute(f"PRAGMA {name}").fetchone()[0]


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=_WAIT)) as database:
            yield database
    except sqlite3.Error as error:
        raise WriteFailure(f"{path.name}: {error}") from error
