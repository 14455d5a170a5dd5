"""A run's output files: each is made in a hidden folder beside its place, and all are swapped in together."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError, first_few
from ..i18n import tr
from .base import NotRestored, WriteFailure, require
from .fields import ledger_path
from .sources import STAGING_PREFIX, files_below, is_protected
from .swapping import DATABASES, check_unlocked, copy_database, is_database, swapped

# Left beside a new file, these would give it the old one's index, fields or CRS.
_SIDECARS = {
    ".shp": (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
}
_Fingerprints = dict[Path, tuple[int, int]]


@dataclass(frozen=True)
class _Staged:
    """`fingerprints` are those of the files that it began as a copy of, if it did."""

    final: Path
    path: Path
    is_layer: bool
    fingerprints: _Fingerprints | None

    def changes(self) -> dict[Path, Path | None]:
        """Removals come first: on some disks, an old name that differs only in case is the new file's too."""
        folder = self.path.parent
        made = {self.final.parent / file.relative_to(folder): file for file in files_below(folder)}
        # Without features, some formats make no file, and the old one must still go.
        removed = [file for file in _files_of(self.final) if file not in made] if self.is_layer else []
        kept = self.final.with_suffix(".csvt") if _same_columns(self.final, self.path) else None
        return {**{file: None for file in removed if file != kept}, **made}


class StagedFiles:
    """Nothing that the user has is touched before `swapped_in`."""

    def __init__(self) -> None:
        self._staged: dict[str, _Staged] = {}

    def new(self, final: Path, is_layer: bool = False) -> Path:
        """Where to write what will replace `final`. A layer replaces its sidecars too."""
        return self._stage(final, is_layer, copied=False)

    def copy_of(self, final: Path) -> Path:
        """A copy of `final`, to read and update. If there is no such file yet, there is none at this path either."""
        return self._stage(final, is_layer=False, copied=True)

    def with_final_paths(self, text: str) -> str:
        """A result or a message, with the user's paths in the place of the staged ones."""
        for staged in self._staged.values():
            text = text.replace(str(staged.path), str(staged.final))
        return text

    @contextmanager
    def swapped_in(self) -> Iterator[None]:
        """Put all the files in their places, and take them back if that or the block fails."""
        changes: dict[Path, Path | None] = {}
        names = first_few(staged.final.name for staged in self._staged.values())
        try:
            with ExitStack() as new_folders:
                for staged in self._staged.values():
                    with _refused_on_failure(staged.final):
                        is_unchanged = staged.fingerprints is None or staged.fingerprints == _fingerprints(staged.final)
                        require(is_unchanged, tr("another program changed it during the run"))
                        changes |= staged.changes()
                for folder in [folder for file in changes for folder in reversed(file.parents)]:
                    if not folder.exists():
                        folder.mkdir()
                        new_folders.callback(_remove_if_empty, folder)
                with swapped(changes):
                    yield
        except NotRestored as error:
            raise InputError(tr("The outputs could not be saved, nor put back: {}.").format(error)) from error
        except (WriteFailure, OSError) as error:
            message = tr(
                "The outputs {} could not be saved, and all are as they were: {}. "
                "Check that their disk has room, and close other programs that use them."
            )
            raise InputError(message.format(names, error)) from error

    def discard(self) -> None:
        """Remove the hidden folders."""
        for staged in self._staged.values():
            with suppress(OSError):
                shutil.rmtree(staged.path.parent, ignore_errors=True)

    def _stage(self, final: Path, is_layer: bool, copied: bool) -> Path:
        key = os.path.normcase(os.path.realpath(final))
        if key not in self._staged:
            with _refused_on_failure(final):
                # Looking into a database can change its time, so that comes before its fingerprints.
                by_sqlite = copied and is_database(final)
                fingerprints = _fingerprints(final) if copied else None
                folder = Path(tempfile.mkdtemp(prefix=STAGING_PREFIX, dir=_staging_parent(final)))
                self._staged[key] = _Staged(final, folder / final.name, is_layer, fingerprints)
                for file in _files_of(final) if copied else ():
                    copy = folder / file.relative_to(final.parent)
                    copy.parent.mkdir(exist_ok=True)
                    if by_sqlite and file == final:
                        copy_database(file, copy)
                    else:
                        shutil.copyfile(file, copy)
        return self._staged[key].path


def check_replaceable(final: Path) -> None:
    """Refuse a path at which no file can be made, and a file that is read-only or locked."""
    with _refused_on_failure(final):
        with tempfile.TemporaryDirectory(prefix=STAGING_PREFIX, dir=_staging_parent(final)) as trial:
            Path(trial, final.name).touch()
        is_geodatabase = final.is_dir() and final.suffix.lower() == ".gdb"
        require(final.is_file() or is_geodatabase or not final.exists(), tr("it is a folder or a device"))
        for file in _files_of(final):
            require(not is_protected(file), tr('"{}" is read-only').format(file.name))
        if is_database(final):
            check_unlocked(final)
        elif final.is_file():
            # On Windows, this fails for a workbook that is open in Excel.
            final.open("rb+").close()


@contextmanager
def _refused_on_failure(final: Path) -> Iterator[None]:
    try:
        yield
    except (WriteFailure, OSError, ValueError) as error:
        message = tr('"{}" cannot be written: {}. Remove that cause, or choose another folder or name.')
        raise InputError(message.format(final, getattr(error, "strerror", None) or error)) from error


def _staging_parent(final: Path) -> Path:
    """On the file's own disk, so that a rename can swap it in. Missing folders are made only then."""
    folder = next(filter(Path.exists, Path(os.path.realpath(final)).parents), final.parent)
    require(folder.is_dir(), tr('"{}" is no folder').format(folder))
    return folder


def _files_of(path: Path) -> list[Path]:
    """The files on disk that make up the data set at `path`."""
    if path.is_dir():
        files = [file for file in files_below(path) if file.suffix != ".lock"]
    elif path.suffix.lower() in DATABASES and not is_database(path):
        # SQLite would apply what is left of a deleted database to the new one.
        files = [path.with_name(path.name + ending) for ending in ("", "-wal", "-shm", "-journal")]
    else:
        endings = _SIDECARS.get(path.suffix.lower(), ())
        beside = path.parent.iterdir() if endings and path.parent.is_dir() else ()
        files = [path, *(file for file in beside if file.stem == path.stem and file.suffix.lower() in endings)]
    return list(filter(Path.is_file, [*files, ledger_path(path)]))


def _fingerprints(path: Path) -> _Fingerprints:
    """Sizes and times, which another program's change would alter. A mere reader leaves an empty -wal file."""
    files = filter(Path.exists, [*_files_of(path), Path(f"{path.resolve()}-wal")])
    return {file: (state.st_size, state.st_mtime_ns) for file in files if (state := file.stat()).st_size}


def _same_columns(old: Path, new: Path) -> bool:
    """Whether both are CSV files with one header, so that the user's .csvt still fits."""
    if old.suffix.lower() != ".csv" or not (old.is_file() and new.is_file()):
        return False
    with old.open("rb") as first, new.open("rb") as second:
        return first.readline() == second.readline()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
