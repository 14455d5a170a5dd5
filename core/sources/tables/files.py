"""From a file to its grids of cells. The ending of its name says how it is read; any unknown ending is text."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath

from ... import limits
from ...errors import InputError, first_few
from ...progress import Progress
from ...text import WINDOWS_1252, decode, read_bytes
from .cells import CellGrid, NotATableError
from .json_tables import json_grid
from .nclimdiv import noaa_grid
from .settings import JSON_ENDINGS, SHEET_ENDINGS, TABLE_ENDINGS
from .text import text_grid
from .workbooks import not_whole, sheet_grids

EVERY_SHEET = "*"
_ZIPPED_WORKBOOKS = ("xlsx", "xlsm", "ods")
_METADATA_FILE = re.compile(r"(?i)(^|/)(\.|__MACOSX)|read_?me|licen[cs]e|meta_?data|_(\w*codes|flags|elements)\.csv$")
_PAGE_OR_JSON = re.compile(r'\s*(<[!?a-zA-Z]|[\[\s]*\{\s*"|\[\s*\[)')
# What Cyrillic, Greek or Chinese shows as in Windows-1252.
_GARBLED = re.compile("[¡-ÿ]{4,}")
_SET_ENCODING = "save it as UTF-8, or name its encoding in Import table (ENCODING)"
# A locked member raises a RuntimeError, and an unknown compression a NotImplementedError, which is one too.
_UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)
_BYTES_AT_ONCE = 2**24


def read_grids(path: Path, sheet: str, progress: Progress, encoding: str = "") -> list[list[CellGrid]]:
    """The ways to read the file, likeliest first, each as the grids to read together.

    The files in a zip are read together. Of a workbook one sheet is read, unless `sheet` is `EVERY_SHEET`.
    `encoding` is that of a text; empty reads UTF-8, UTF-16 or Windows-1252.
    """
    name = f'"{path.name}"'
    data = read_bytes(path)
    kind = _ending(path.name)
    if kind == "gz":
        data = _gunzip(data, name, progress)
        kind = _ending(path.stem)
    if kind == "zip":
        return [_zip_grids(_open_zip(data, kind, name), name, sheet, encoding, progress)]
    grids = _grids(data, kind, name, encoding, progress)
    if sheet == EVERY_SHEET or not any(grid.title for grid in grids):
        return [grids]
    if sheet:
        _check_sheet(sheet, [grid.title for grid in grids], name)
        return [[grid for grid in grids if grid.title == sheet]]
    return [[grid] for grid in sorted(grids, key=lambda grid: -grid.size)]


def _ending(file_name: str) -> str:
    return PurePosixPath(file_name).suffix.lower().removeprefix(".")


def _grids(data: bytes, kind: str, name: str, encoding: str, progress: Progress) -> list[CellGrid]:
    """A workbook's sheets, or the one grid of any other file."""
    if kind in _ZIPPED_WORKBOOKS:
        _open_zip(data, kind, name)  # GDAL would read a damaged sheet as far as it goes.
    if kind in SHEET_ENDINGS:
        grids = sheet_grids(data, "xlsx" if kind == "xlsm" else kind, name, progress)
    else:
        grids = [_grid_of_text(data, kind, name, encoding, progress)]
    if not (grids := [grid for grid in grids if grid.columns]):
        raise NotATableError(f"{name} is empty. Download it again.")
    return grids


def _grid_of_text(data: bytes, kind: str, name: str, encoding: str, progress: Progress) -> CellGrid:
    remedy = f"If it is a workbook or an archive, give its name that ending, such as .xlsx. If not, {_SET_ENCODING}."
    text, used = decode(data, name, encoding, remedy)
    advice = ""
    if used == WINDOWS_1252 and not encoding:
        advice = f" {name} is not Unicode, and was read as Windows-1252. If its letters show wrongly, {_SET_ENCODING}."
        if garbled := _GARBLED.search(text):
            progress.warn(f"A cell reads {first_few([garbled[0]])}.{advice}")
    if kind in JSON_ENDINGS:
        grid = json_grid(text, name, progress)
    elif _PAGE_OR_JSON.match(text):
        raise NotATableError(f"{name} is not a CSV but a web page or JSON. Download it again, or name JSON as .json.")
    else:
        grid = noaa_grid(text, name, progress) or text_grid(text, name, progress)
    return replace(grid, encoding_advice=advice)


def _zip_grids(archive: zipfile.ZipFile, name: str, sheet: str, encoding: str, progress: Progress) -> list[CellGrid]:
    """The grids of the file that `sheet` names, or else of all the tables in the archive."""
    files = [member for member in archive.namelist() if not member.endswith("/")]
    if sheet and sheet != EVERY_SHEET:
        members = [member for member in files if sheet in (member, PurePosixPath(member).name)]
        if not members:
            _check_sheet(sheet, [PurePosixPath(member).name for member in files], name)
    else:
        members = [member for member in files if not _METADATA_FILE.search(member)] or files
        members = [member for member in members if _ending(member) in TABLE_ENDINGS] or members
    grids: list[CellGrid] = []
    for member, _ in progress.each(members):
        # With no size, zipfile unpacks all that there is before it cuts that to the stated size.
        data = archive.open(member).read(archive.getinfo(member).file_size)
        try:
            found = _grids(data, _ending(member), f'"{member}" in {name}', encoding, progress)
        except NotATableError:
            continue
        stem = PurePosixPath(member).stem
        grids += [replace(grid, title=f"{stem} {grid.title}" if len(found) > 1 else stem) for grid in found]
        limits.TABLE_CELLS.check(sum(len(grid) * len(grid.columns) for grid in grids))
    if not grids:
        raise InputError(f"{name} holds no table, only {first_few(members)}. Choose a CSV file or a workbook.")
    if passed := [member for member in files if member not in members]:
        progress.info(f"Not read in {name}: {first_few(passed)}.")
    return grids


def _open_zip(data: bytes, kind: str, name: str) -> zipfile.ZipFile:
    """An archive or workbook whose unpacked size is within the limit, and whose checksums hold."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_unpacked_size(sum(member.file_size for member in archive.infolist()), name)
        is_whole = archive.testzip() is None
    except _UNPACKING_ERRORS as error:
        raise not_whole(name, kind) from error
    if not is_whole:
        raise not_whole(name, kind)
    return archive


def _gunzip(data: bytes, name: str, progress: Progress) -> bytes:
    """Unpack it within the size limit. The size that a gzip file states is only that of its last part."""
    content = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as packed:
            while content.write(packed.read(_BYTES_AT_ONCE)):
                progress.update()
                _check_unpacked_size(content.tell(), name)
    except _UNPACKING_ERRORS as error:
        raise not_whole(name, "gzip") from error
    return content.getvalue()


def _check_unpacked_size(size: int, name: str) -> None:
    replace(limits.FILE_BYTES, what=f"bytes in {name} when it is unpacked").check(size)


def _check_sheet(chosen: str, titles: list[str], name: str) -> None:
    if chosen not in titles:
        raise InputError(f'{name} has no sheet "{chosen}". Choose one of {first_few(titles, 25)}.')
