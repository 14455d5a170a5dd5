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
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from ...core.errors import first_few
from ..i18n import tr
from .base import NotRestored, WriteFailure, quoted, require

BACKUP = ".cropgraph-backup"
DATABASES = (".gpkg", ".sqlite", ".db")
# Seconds to wait for another program's lock.
_WAIT = 3.0
_BUSY, _LOCKED = 5, 6


@contextmanager
def swapped(changes: Mapping[Path, Path | None], is_last: bool) -> Iterator[None]:
    """Give each path its new file, or remove it if that is None, and undo it all if that or the block fails.

    A link stays, and its target is replaced. With `is_last` the block cannot fail, so one rename needs no backup.
    """
    changes = {old.resolve(): new for old, new in changes.items()}
    for old, new in changes.items():
        if new is not None:
            _make_ready(new, old)
    databases = {old: new for old, new in changes.items() if new is not None and is_database(old)}
    if (
        is_last
        and len(changes) == 1
        and not databases
        and all(new and _renamed(new, old) for old, new in changes.items())
    ):
        yield
        return
    backups: dict[Path, Path] = {}
    touched: list[Path] = []
    try:
        for old in filter(Path.exists, changes):
            backups[old] = _unused_backup_name(old)
            back_up = copy_database if old in databases else shutil.copy2
            back_up(old, backups[old])
            _sync(backups[old])
        for old, new in databases.items():
            # If this fails, SQLite has undone it.
            copy_database(new, old)
            touched.append(old)
        for old in [old for old in changes if old not in databases]:
            touched.append(old)
            if (new := changes[old]) is None:
                _remove(old)
            elif not _renamed(new, old):
                _overwrite(old, new)
        yield
    except BaseException as error:
        restored = [_put_back(old, backups.get(old), old in databases) for old in reversed(touched)]
        if not all(restored):
            message = tr('{}. The old data are in {}, in {}. Close the layer, and take "{}" off each name')
            kept = first_few((backup.name for backup in backups.values()), len(backups))
            folders = ", ".join(dict.fromkeys(f'"{old.parent}"' for old in touched))
            raise NotRestored(message.format(str(error).rstrip("."), kept, folders, BACKUP)) from error
        _discard(backups)
        raise
    _discard(backups)


def same_bytes(first: Path, second: Path) -> bool:
    """Read now: `filecmp` would answer from memory for files whose size and time it has seen."""
    filecmp.clear_cache()
    return filecmp.cmp(first, second, shallow=False)


def _make_ready(new: Path, old: Path) -> None:
    _sync(new)
    # Not every disk keeps permissions, and only some users may give a file away.
    with suppress(OSError):
        shutil.copymode(old, new)
        if hasattr(os, "chown"):
            os.chown(new, -1, old.stat().st_gid)
            os.chown(new, old.stat().st_uid, -1)


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _renamed(new: Path, old: Path) -> bool:
    """False where only overwriting can do it: Windows cannot replace an open file, nor any system one across disks."""
    try:
        new.replace(old)
    except OSError as error:
        if isinstance(error, PermissionError) or error.errno in (errno.EXDEV, errno.EBUSY):
            return False
        raise
    return True


def _remove(old: Path) -> None:
    """Windows cannot remove an open file, such as a shapefile's index. An empty one misleads no reader."""
    try:
        old.unlink()
    except PermissionError:
        os.truncate(old, 0)


def _overwrite(old: Path, new: Path) -> None:
    """The file is not emptied first, so it keeps the room that putting it back would need."""
    with new.open("rb") as source, old.open("rb+" if old.exists() else "wb") as target:
        shutil.copyfileobj(source, target)
        target.truncate()
        os.fsync(target.fileno())
    if not same_bytes(old, new):
        raise OSError(errno.EIO, os.strerror(errno.EIO), str(old))


def _put_back(old: Path, backup: Path | None, by_sqlite: bool) -> bool:
    try:
        if backup is None:
            old.unlink(missing_ok=True)
        elif by_sqlite:
            copy_database(backup, old)
        elif not (old.exists() and same_bytes(old, backup)):
            _overwrite(old, backup)
    except (OSError, WriteFailure):
        return False
    return True


def _unused_backup_name(path: Path) -> Path:
    """One that a killed process left may be the only whole file."""
    names = (path.with_name(path.name + BACKUP * times) for times in count(1))
    return next(name for name in names if not name.exists())


def _discard(backups: Mapping[Path, Path]) -> None:
    for backup in backups.values():
        with suppress(OSError):
            backup.unlink()


def is_database(path: Path) -> bool:
    """Whether SQLite finds tables in it, whatever its name. A damaged one is an error, as some may yet be saved."""
    return bool(database_tables(path))


def database_tables(path: Path) -> list[str]:
    """All of them, even those that GDAL does not list. Empty for another kind of file."""
    if not path.is_file():
        return []
    with _connected(path) as database:
        try:
            return [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        except sqlite3.DatabaseError as error:
            if "not a database" in str(error):
                return []
            raise


def drop_table(path: Path, table: str) -> None:
    """For a table that GDAL does not list, and so would not replace."""
    with _connected(path) as database:
        database.execute(f"DROP TABLE IF EXISTS {quoted(table)}")


def check_unlocked(path: Path) -> None:
    """Take the write lock, and let go of it."""
    with _connected(path) as database:
        database.execute("BEGIN IMMEDIATE")
        database.rollback()


def copy_database(source: Path, target: Path) -> None:
    """In one transaction. Those who have `target` open see the new content."""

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
