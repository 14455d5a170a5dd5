"""From a file to its grids of cells. A file is known by its content, whatever it is called."""

from __future__ import annotations

import gzip
import io
import json
import math
import re
import uuid
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, product
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from ... import limits
from ...errors import CropGraphError, DependencyError, InputError, first_few
from ...numbers import is_number
from ...progress import Progress
from ...text import decoded, read_bytes
from .agencies import noaa_grid
from .cells import CellGrid, NotATableError
from .text import code_page, text_grid

EVERY_SHEET = "*"
_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_BY_SIGNATURE = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "xls"}
_BY_MEMBER = {"xl/workbook.xml": "xlsx", "content.xml": "ods"}
_METADATA_FILE = re.compile(r"(?i)(^|/)(\.|__MACOSX)|read_?me|licen[cs]e|meta_?data|_(\w*codes|flags|elements)\.csv$")
Sheets = Iterator[tuple[str, Iterable[Iterable[object]]]]
Rows = list[list[Any]]


def read_grids(path: Path, sheet: str, progress: Progress, is_known: Callable[[str], bool]) -> list[list[CellGrid]]:
    """The ways to read the file, likeliest first, each as the grids to read together.

    The files in a zip are read together. Of a workbook one sheet is read, unless `sheet` is `EVERY_SHEET`.
    `is_known` says which cells make sense, which tells the encoding of a text that is not Unicode.
    """
    name = f'"{path.name}"'
    data = _without_gzip(read_bytes(path), name)
    archive = _archive(data, name)
    if archive and not _workbook_kind(archive):
        return [_packed_grids(archive, name, sheet, is_known, progress)]
    grids = _grids(data, name, is_known, progress)
    if sheet == EVERY_SHEET or not any(grid.title for grid in grids):
        return [grids]
    if sheet:
        _check_held(sheet, [grid.title for grid in grids], name)
        return [[grid for grid in grids if grid.title == sheet]]
    return [[grid] for grid in sorted(grids, key=lambda grid: -grid.size)]


def _grids(data: bytes, name: str, is_known: Callable[[str], bool], progress: Progress) -> list[CellGrid]:
    archive = _archive(data, name)
    kind = _workbook_kind(archive) if archive else _BY_SIGNATURE.get(data[:4])
    if kind:
        if grids := [grid for grid in _sheet_grids(data, kind, name, progress) if grid.size]:
            return grids
        raise NotATableError(f"{name} is empty. Download it again.")
    is_text = not archive and not data.startswith(b"%PDF")
    text = decoded(data, lambda data: code_page(data, name, is_known, progress)).rstrip("\0") if is_text else ""
    if "\0" in text or not text or text.isspace() or re.match(r"\s*<[!?a-zA-Z]", text):
        cause = "is empty" if len(data) < 8 else "is not a CSV, a workbook or any other table that can be read"
        raise NotATableError(f"{name} {cause}. Download it again, or save it as CSV or xlsx.")
    if re.match(r"\s*(\[\s*[\[{\]]|\{\s*[\"}])", text):
        return [_json_grid(text, name, progress)]
    return [noaa_grid(text, name, progress) or text_grid(text, name, progress)]


def _packed_grids(
    archive: zipfile.ZipFile, name: str, chosen: str, is_known: Callable[[str], bool], progress: Progress
) -> list[CellGrid]:
    members = [member for member in archive.namelist() if not member.endswith("/")]
    if chosen and chosen != EVERY_SHEET:
        members = [member for member in members if chosen in (member, PurePosixPath(member).name)] or members
        _check_held(PurePosixPath(chosen).name, [PurePosixPath(member).name for member in members], name)
    else:
        members = [member for member in members if not _METADATA_FILE.search(member)] or members
    grids: list[CellGrid] = []
    for member, _ in progress.each(members):
        label = f'"{member}" in {name}'
        try:
            found = _grids(_unpacked(archive, member, label), label, is_known, progress)
        except NotATableError:
            continue
        stem = PurePosixPath(member).stem
        grids += [replace(grid, title=f"{stem} {grid.title}" if len(found) > 1 else stem) for grid in found]
        limits.TABLE_CELLS.check(sum(len(grid) * len(grid.columns) for grid in grids))
    if not grids:
        raise InputError(f"{name} holds no table, only {first_few(members)}. Choose a CSV file or a workbook.")
    if passed := [member for member in archive.namelist() if member not in members and not member.endswith("/")]:
        progress.info(f"Not read in {name}: {first_few(passed)}.")
    return grids


def _archive(data: bytes, name: str) -> zipfile.ZipFile | None:
    """A workbook is a zip too. Nothing is unpacked past the size that its directory states, which is checked here."""
    if not data.startswith(_ZIP):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{name} is not a whole xlsx workbook or zip archive. Download it again.") from error
    _check_unpacked_size(sum(member.file_size for member in archive.infolist()), name)
    return archive


def _workbook_kind(archive: zipfile.ZipFile) -> str | None:
    return next((kind for member, kind in _BY_MEMBER.items() if member in archive.namelist()), None)


def _unpacked(archive: zipfile.ZipFile, member: str, label: str) -> bytes:
    try:
        with archive.open(member) as packed:
            return packed.read(archive.getinfo(member).file_size + 1)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(f"{label} cannot be unpacked: it is damaged or locked. Unpack it yourself.") from error


def _without_gzip(data: bytes, name: str) -> bytes:
    if not data.startswith(_GZIP):
        return data
    # The last four bytes state the size, though only up to 4 GB, so the pieces are counted too.
    stated = int.from_bytes(data[-4:], "little")
    # Deflate packs at most 1,032 to one. A larger figure is no size: the file is cut short.
    if stated <= 1_032 * len(data):
        _check_unpacked_size(stated, name)
    whole = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as packed:
            while piece := packed.read(2**24):
                whole.write(piece)
                _check_unpacked_size(whole.tell(), name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is not a whole gzip file. Download it again.") from error
    return whole.getvalue()


def _check_unpacked_size(size: int, name: str) -> None:
    replace(limits.FILE_BYTES, what=f"bytes in {name} when it is unpacked").check(size)


def _check_held(chosen: str, titles: list[str], name: str) -> None:
    if chosen not in titles:
        raise InputError(f'{name} has no sheet "{chosen}". Choose one of {first_few(titles, 25)}.')


def _sheet_grids(data: bytes, kind: str, name: str, progress: Progress) -> list[CellGrid]:
    """A grid for each sheet. `kind` is xlsx, xls, ods or parquet."""
    readers: dict[str, Callable[[bytes, str], Sheets]] = {"xlsx": _by_openpyxl, "parquet": _parquet_sheets}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [CellGrid.of(rows, progress, title) for title, rows in readers.get(kind, _by_gdal)(data, kind)]
    except (CropGraphError, MemoryError):
        raise
    except Exception as error:  # Zip, XML and every reader have their own kinds.
        raise InputError(f"{name} is not a whole {kind} file. Download it again, or save it as CSV.") from error


def _by_openpyxl(data: bytes, kind: str) -> Sheets:
    try:
        import openpyxl
    except ImportError:
        yield from _by_gdal(data, kind)
        return
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Some programs store a wrong size.
        yield sheet.title, sheet.iter_rows(values_only=True)


def _parquet_sheets(data: bytes, kind: str) -> Sheets:
    """GDAL comes first, as it tells the size before it unpacks anything."""
    try:
        yield from _by_gdal(data, kind)
    except DependencyError as lacking:
        try:
            frame = pd.read_parquet(io.BytesIO(data))
        except ImportError:
            raise lacking from None
        frame = frame.reset_index(drop=not any(frame.index.names))
        yield "", chain([frame.columns], frame.astype(object).where(frame.notna(), None).to_numpy().tolist())


def _by_gdal(data: bytes, kind: str) -> Sheets:
    """Not every QGIS comes with openpyxl or pyarrow, but every one has GDAL."""
    lacking = DependencyError(f"Nothing in this installation reads {kind} files. Save the table as CSV.")
    try:
        from osgeo import gdal
    except ImportError as error:
        raise lacking from error
    driver = kind.upper()
    if gdal.GetDriverByName(driver) is None:
        raise lacking
    path = f"/vsimem/{uuid.uuid4().hex}.{kind}"
    options = {f"OGR_{driver}_HEADERS": "DISABLE", f"OGR_{driver}_FIELD_TYPES": "STRING"}
    gdal.FileFromMemBuffer(path, data)
    try:
        with gdal.config_options(options), gdal.ExceptionMgr(useExceptions=True):
            book = gdal.OpenEx(path, gdal.OF_VECTOR, allowed_drivers=[driver])
            for layer in map(book.GetLayer, range(book.GetLayerCount())):
                names = [field.name for field in layer.schema]
                limits.TABLE_CELLS.check(layer.GetFeatureCount() * len(names))
                rows = (map(feature.GetField, range(len(names))) for feature in layer)
                yield ("", chain([names], rows)) if kind == "parquet" else (layer.GetName(), rows)
    finally:
        gdal.Unlink(path)


def _json_grid(text: str, name: str, progress: Progress) -> CellGrid:
    """The largest table, however deep it lies: records, rows, columns, GeoJSON's properties or a JSON-stat cube."""
    try:
        rows = max(_json_tables(_parsed_json(text)), key=lambda rows: len(rows) * len(rows[0]), default=None)
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise InputError(f"{name} is not whole JSON ({str(error)[:80]}). Download it again.") from error
    if rows is None:
        raise NotATableError(f"{name} is JSON with no table in it: {text.strip()[:120]}. Download the data again.")
    return CellGrid.of(rows, progress)


def _parsed_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]


def _json_tables(node: Any) -> Iterator[Rows]:
    """Each has its header first."""
    if isinstance(node, list) and node:
        if all(isinstance(item, dict) for item in node):
            yield _records(node)
            yield from _nested(node)
        elif all(map(_is_row, node)):
            yield node
        else:
            yield from chain.from_iterable(map(_json_tables, node))
    elif isinstance(node, dict):
        if "dimension" in node and "value" in node:
            yield _cube(node)
        elif _is_row(node.get("columns")) and isinstance(node.get("data"), list):
            yield [node["columns"], *node["data"]]
        elif columns := _columns(node):
            yield [list(columns), *map(list, zip(*columns.values(), strict=True))]
        else:
            yield from chain.from_iterable(map(_json_tables, node.values()))


def _is_row(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(cell, dict | list) for cell in node)


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{key} ")
        elif not isinstance(value, list):
            cells[prefix + key] = value
    return cells


def _records(items: list[dict[str, Any]]) -> Rows:
    records = [_flat((item.get("properties") or {}) if item.get("type") == "Feature" else item) for item in items]
    names = list(dict.fromkeys(chain.from_iterable(records)))
    limits.TABLE_CELLS.check(len(names) * len(records))
    rows = [[record.get(name) for name in names] for record in records]
    # IBGE's first record spells out the short keys.
    is_legend = all(isinstance(cell, str) and cell and not is_number(cell) for cell in rows[0])
    return rows if is_legend and all(len(name) <= 3 for name in names) else [names, *rows]


def _nested(items: list[dict[str, Any]]) -> Iterator[Rows]:
    """Records that each hold a table, such as a place with its days. Their own cells go beside it."""
    records = []
    for item in items:
        own = {key: value for key, value in item.items() if not isinstance(value, dict | list)}
        inner = (value for key, value in item.items() if key not in own and key not in ("geometry", "bbox"))
        tables = chain.from_iterable(map(_json_tables, inner))
        header, *rows = max(tables, key=len, default=[[]])
        if all(isinstance(name, str) for name in header):
            records += [own | dict(zip(header, row, strict=False)) for row in rows]
    if len(records) > len(items):
        yield _records(records)


def _columns(node: dict[str, Any]) -> dict[str, list[Any]]:
    """Lists of one length, or pandas' mappings from row number to cell."""
    if all(isinstance(value, dict) and value and all(map(str.isdigit, value)) for value in node.values()):
        numbers = list(dict.fromkeys(chain.from_iterable(node.values())))
        node = {key: [value.get(number) for number in numbers] for key, value in node.items()}
    lists = {key: value for key, value in node.items() if _is_row(value) and value}
    return lists if len(lists) > 1 and len(set(map(len, lists.values()))) == 1 else {}


def _cube(cube: dict[str, Any]) -> Rows:
    """JSON-stat, as Eurostat and the Nordic offices give it: the last dimension varies fastest."""
    names = cube.get("id") or cube["dimension"]["id"]
    axes = []
    for name in names:
        category = cube["dimension"][name]["category"]
        labels = category.get("label", {})
        index = category.get("index", list(labels))
        codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
        axes.append([(labels.get(code, code), code) for code in codes])
    limits.TABLE_CELLS.check(math.prod(map(len, axes)) * (2 * len(axes) + 1))
    values = cube["value"]
    values = values if isinstance(values, dict) else {str(at): value for at, value in enumerate(values)}
    rows = [[*chain.from_iterable(cell), values.get(str(at))] for at, cell in enumerate(product(*axes))]
    return [[*chain.from_iterable((name, f"{name} code") for name in names), "value"], *rows]
