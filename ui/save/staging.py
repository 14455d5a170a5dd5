"""The one way to replace a user's file or table: the new one is made beside it, and swapped in when all are whole."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...core.files import scratch_folder
from ..i18n import tr
from .base import WriteFailure, require
from .formats import check_values_alone
from .postgis import PostgisTable
from .sources import files_below, files_of, is_in_memory, is_protected
from .swapping import DATABASES, copy_file, execute, is_database, same_bytes, swapped
from .verification import verify_no_layer_is_lost


@dataclass(frozen=True)
class _Staged:
    """The file at `path` that will replace `final`, whose files had these `fingerprints` when it was begun."""

    final: Path
    path: Path
    is_layer: bool
    fingerprints: dict[Path, tuple[int, int]]

    def swaps(self) -> dict[Path, Path | None]:
        """For each of the user's files that changes, the staged one that replaces it, or None if it goes.

        Removals come first: on some disks, an old name that differs only in case is the new file's too. The main file
        comes last, as a .csvt with a type too many harms no reader.
        """
        is_unchanged = self.fingerprints == fingerprints(self.final)
        require(is_unchanged, tr('another program changed "{}" during the run').format(self.final.name))
        verify_no_layer_is_lost(self.final, self.path)
        folder = self.path.parent
        files = sorted(files_below(folder), key=self.path.__eq__)
        made = {self.final.parent / file.relative_to(folder): file for file in files}
        kept = self.final.with_suffix(".csvt") if _same_columns(self.final, self.path) else None
        # Without features, some formats make no file, and the old one must still go.
        removed = [file for file in files_of(self.final) if file not in made and file != kept] if self.is_layer else []
        if self.final.suffix.lower() in DATABASES and not is_database(self.final):
            # SQLite would apply what is left of a deleted database to the new one.
            removed += filter(Path.exists, (Path(f"{self.final}-{ending}") for ending in ("wal", "shm", "journal")))
        # A database is not read as bytes: closing it would release the locks that this process holds on it.
        changed = {old: new for old, new in made.items() if is_database(old) or not same_bytes(old, new)}
        return dict.fromkeys(removed) | changed


class Staging(ExitStack):
    """A run's new files and tables. None of the user's changes before `swapped_in`, and `close` removes the rest."""

    def __init__(self) -> None:
        super().__init__()
        self._files: dict[str, _Staged] = {}
        self._tables: dict[PostgisTable, PostgisTable] = {}

    def new(self, final: Path, is_layer: bool = False) -> Path:
        """Where to write what will replace `final`. A layer replaces its sidecars too."""
        if (key := _key(final)) not in self._files:
            folder = self.enter_context(scratch_folder(_staging_parent(final)))
            self._files[key] = _Staged(final, folder / final.name, is_layer, fingerprints(final))
        return self._files[key].path

    def copy_of(self, final: Path) -> Path:
        """A copy of `final` and its sidecars to change, or the one that is staged already. Links are followed."""
        # Looking into a database can change its time, so that comes before its fingerprints.
        is_database(final)
        files = [] if _key(final) in self._files else files_of(final)
        path = self.new(final, is_layer=True)
        for file in files:
            copy = path.parent / file.relative_to(final.parent)
            copy.parent.mkdir(exist_ok=True)
            copy_file(file, copy)
        return path

    def new_table(self, final: PostgisTable) -> PostgisTable:
        """Where to write what will replace `final`."""
        self._tables[final] = self.enter_context(final.staged())
        return self._tables[final]

    def with_final_names(self, text: str) -> str:
        """A result or a message, with the user's paths and tables in the place of the staged ones."""
        for staged in self._files.values():
            text = text.replace(str(staged.path), str(staged.final))
        for final, table in self._tables.items():
            text = text.replace(table.table, final.table)
        return text

    @contextmanager
    def swapped_in(self) -> Iterator[None]:
        """Put all that is staged in its place, and take it back if that or the block fails."""
        swaps = {old: new for staged in self._files.values() for old, new in staged.swaps().items()}
        with ExitStack() as undoing:
            for folder in [folder for file in swaps if not is_in_memory(file) for folder in reversed(file.parents)]:
                if not folder.exists():
                    folder.mkdir()
                    undoing.callback(_remove_if_empty, folder)
            undoing.enter_context(swapped(swaps))
            for final, table in self._tables.items():
                undoing.enter_context(final.replaced_by(table))
            yield


def check_replaceable(final: Path) -> None:
    """Refuse a path at which no file can be made, a file that is read-only or locked, and a workbook with formulas."""
    with refused_on_failure(final):
        with scratch_folder(_staging_parent(final)) as trial:
            (trial / final.name).touch()
        is_geodatabase = final.is_dir() and final.suffix.lower() == ".gdb"
        require(final.is_file() or is_geodatabase or not final.exists(), tr("it is a folder or a device"))
        for file in files_of(final):
            require(not is_protected(file), tr('"{}" is read-only').format(file.name))
        if is_database(final):
            execute(final, "BEGIN IMMEDIATE")
        elif final.is_file():
            # On Windows, this fails for a workbook that is open in Excel.
            final.open("rb+").close()
            check_values_alone(final)


@contextmanager
def refused_on_failure(final: Path) -> Iterator[None]:
    """Turn a failure in the block into an error that names the output."""
    try:
        yield
    except (WriteFailure, OSError, ValueError) as error:
        message = tr('"{}" cannot be written: {}. Remove that cause, or choose another folder or name.')
        raise InputError(message.format(final, getattr(error, "strerror", None) or error)) from error


def fingerprints(path: Path) -> dict[Path, tuple[int, int]]:
    """Each file's size and time, which another program's change would alter. A mere reader leaves an empty -wal."""
    files = filter(Path.exists, [*files_of(path), Path(f"{path.resolve()}-wal")])
    return {file: (state.st_size, state.st_mtime_ns) for file in files if (state := file.stat()).st_size}


def _key(final: Path) -> str:
    return os.path.normcase(os.path.realpath(final))


def _staging_parent(final: Path) -> Path | None:
    """The nearest existing folder above the file: on its own disk, so that a rename can swap it in."""
    if is_in_memory(final):
        return None
    folder = next(filter(Path.exists, Path(os.path.realpath(final)).parents), final.parent)
    require(folder.is_dir(), tr('"{}" is no folder').format(folder))
    return folder


def _same_columns(old: Path, new: Path) -> bool:
    """Whether both are CSV files with one header, so that the user's .csvt still fits."""
    if old.suffix.lower() != ".csv" or not (old.is_file() and new.is_file()):
        return False
    with old.open("rb") as first, new.open("rb") as second:
        return first.readline() == second.readline()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
