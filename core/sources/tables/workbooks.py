"""The cells of workbooks and Parquet files."""

from __future__ import annotations

import io
import uuid
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain

import pandas as pd

from ... import limits
from ...errors import CropGraphError, DependencyError, InputError
from ...progress import Progress
from .cells import CellGrid

# Each sheet's title and rows.
Sheets = Iterator[tuple[str, Iterable[Iterable[object]]]]


def sheet_grids(data: bytes, kind: str, name: str, progress: Progress) -> list[CellGrid]:
    """A grid for each sheet. `kind` is xlsx, xls, ods or parquet."""
    read_sheets = {"xlsx": _xlsx_sheets, "parquet": _parquet_sheets}.get(kind, _gdal_sheets)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [CellGrid.of(rows, progress, title) for title, rows in read_sheets(data, kind)]
    except (CropGraphError, MemoryError):
        raise
    except Exception as error:  # Zip, XML and every reader have their own kinds.
        raise not_whole(name, kind) from error


def not_whole(name: str, kind: str) -> InputError:
    """The error for a file that is cut short, damaged, locked, or not of the kind that its name says."""
    return InputError(
        f"{name} is not a whole {kind} file, or has a password. Download it again, or save it as CSV. If it is of "
        "another kind, correct the ending of its name."
    )


def _xlsx_sheets(data: bytes, kind: str) -> Sheets:
    """The sheets by openpyxl, which tells a number from a text, or else by GDAL, which does not."""
    try:
        import openpyxl
    except ImportError:
        yield from _gdal_sheets(data, kind)
        return
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Some programs store a wrong size.
        yield sheet.title, sheet.iter_rows(values_only=True)


def _parquet_sheets(data: bytes, kind: str) -> Sheets:
    """The one table by GDAL, which tells its size before it unpacks anything, or else by pandas."""
    try:
        yield from _gdal_sheets(data, kind)
    except DependencyError as lacking:
        try:
            frame = pd.read_parquet(io.BytesIO(data))
        except ImportError:
            raise lacking from None
        frame = frame.reset_index(drop=not any(frame.index.names))
        yield "", chain([frame.columns], frame.astype(object).where(frame.notna(), None).to_numpy().tolist())


def _gdal_sheets(data: bytes, kind: str) -> Sheets:
    """The sheets by GDAL, as not every QGIS comes with openpyxl or pyarrow."""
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
