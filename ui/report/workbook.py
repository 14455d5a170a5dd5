"""A report's tables as an xlsx workbook or as one CSV file."""

from __future__ import annotations

import csv
import io
import math
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core.files import write_bytes, write_text
from ...core.progress import Progress
from ...core.sources.rasters.library import quiet_gdal
from ..i18n import tr
from ..save.formats import escape_formula
from .formats import Format
from .subject import Subject
from .table import Column, Table

# Beyond those of the page, so that sums of the cells still agree with the totals.
MORE_DECIMALS = 2
# Excel takes a file with a longer text for a damaged one.
LONGEST_TEXT = 32_767
ROWS_A_STEP = 5_000


@dataclass(frozen=True)
class _SheetColumn:
    title: str
    is_text: bool
    cells: list[Any]


def write_workbook(
    path: str, subject: Subject, facts: Iterable[tuple[str, str]], tables: Iterable[Table], progress: Progress
) -> None:
    """Write a sheet for each table, after one with the notice of simulated data, the warnings and the `facts`."""
    notices = [(tr("Simulated"), subject.simulated_notice)] if subject.simulated_notice else []
    sources = [(tr("Source"), source.credit) for source in subject.sources]
    sources += [(tr("Caveat"), source.caveat) for source in subject.sources if source.caveat]
    terms, texts = zip(
        *notices, *((tr("Warning"), warning) for warning in subject.warnings), *facts, *sources, strict=True
    )
    about = Table(tr("About"), [Column(tr("Item"), terms), Column(tr("Detail"), texts)])
    # A sheet may be passed on without the first.
    ending = tr(" (simulated)") if notices else ""
    sheets = {
        table.name + ending: [field for column in table.filled for field in _fields(column)]
        for table in (about, *tables)
        if table.length
    }
    if Path(path).suffix.lower() == ".csv":
        write_text(path, _as_csv(sheets, progress))
    else:
        with quiet_gdal():
            write_bytes(path, _as_xlsx(sheets, progress))


def _fields(column: Column) -> Iterator[_SheetColumn]:
    if column.format is None:
        yield _SheetColumn(column.title, True, [text[:LONGEST_TEXT] if text else None for text in column.values])
        return
    unit = column.unit or column.format.suffix
    ends = {"": column.values} if column.upto is None else {tr(", low"): column.values, tr(", high"): column.upto}
    for end, values in ends.items():
        title = column.title + end + (f" ({unit})" if unit else "")
        form = Format(0) if column.multiple else column.format
        yield _SheetColumn(title, False, [_rounded(float(value), form) for value in values])


def _rounded(value: float, form: Format) -> float | None:
    if not math.isfinite(value):
        return None
    scaled = value * form.factor
    rounded = float(f"{scaled:.6g}") if form.decimals is None else round(scaled, form.decimals + MORE_DECIMALS)
    return int(rounded) if rounded.is_integer() else rounded


def _rows(fields: Sequence[_SheetColumn], progress: Progress) -> Iterator[tuple[Any, ...]]:
    for at, row in enumerate(zip(*(field.cells for field in fields), strict=True)):
        if not at % ROWS_A_STEP:
            progress.update()
        yield row


def _as_csv(sheets: dict[str, list[_SheetColumn]], progress: Progress) -> str:
    """The sheets as CSV, each under its name. The byte order mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for name, fields in sheets.items():
        for row in ([name], [field.title for field in fields], *_rows(fields, progress), []):
            # Before Python 3.13, a lone carriage return is not quoted, and would begin a row.
            writer.writerow(escape_formula(cell.replace("\r", " ")) if isinstance(cell, str) else cell for cell in row)
    return "\ufeff" + text.getvalue()


def _as_xlsx(sheets: dict[str, list[_SheetColumn]], progress: Progress) -> bytes:
    """The sheets as xlsx, by GDAL, as not every QGIS has openpyxl. It is made in memory, as GDAL hides a full disk."""
    name = f"/vsimem/cropgraph-{uuid.uuid4().hex}.xlsx"
    book = gdal.GetDriverByName("XLSX").Create(name, 0, 0, 0, gdal.GDT_Unknown)
    try:
        for title, fields in sheets.items():
            _fill(book.CreateLayer(title, geom_type=ogr.wkbNone), fields, progress)
        # GDAL writes when the last reference goes.
        book = None
        return bytes(gdal.VSIGetMemFileBuffer_unsafe(name))
    finally:
        book = None
        if gdal.VSIStatL(name):
            gdal.Unlink(name)


def _fill(sheet: ogr.Layer, fields: Sequence[_SheetColumn], progress: Progress) -> None:
    for field in fields:
        sheet.CreateField(ogr.FieldDefn(field.title, ogr.OFTString if field.is_text else ogr.OFTReal))
    definition = sheet.GetLayerDefn()
    for row in _rows(fields, progress):
        feature = ogr.Feature(definition)
        for at, cell in enumerate(row):
            if cell is not None:
                feature.SetFieldString(at, str(cell))
        sheet.CreateFeature(feature)
