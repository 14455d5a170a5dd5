"""What a workbook holds beyond its cells' values, which are all that GDAL reads and saves."""

from __future__ import annotations

import re
import zipfile
from pathlib import Path

from ...core.progress import Progress
from ..i18n import tr
from .base import require

WORKBOOKS = (".xlsx", ".ods")


def check_values_alone(path: Path) -> None:
    """Fail for a workbook that would lose more than its looks."""
    signs = {
        tr("formulas"): rb"<(?:\w+:)?f[ >]|table:formula=",
        tr("charts or pictures"): rb"<(?:\w+:)?drawing |<draw:frame",
        tr("comments"): rb"<(?:\w+:)?commentList|<office:annotation",
        tr("links"): rb"<(?:\w+:)?hyperlink |<text:a ",
        tr("merged cells"): rb"<(?:\w+:)?mergeCell |-spanned=\"(?!1\")",
        tr("pivot tables"): rb"<(?:\w+:)?pivotCache |<table:data-pilot-table ",
        tr("validation rules"): rb"<(?:\w+:)?dataValidation |<table:content-validation ",
        tr("macros"): rb"vbaProject|<script:module",
    }
    content = _xml_of(path)
    held = [name for name, sign in signs.items() if re.search(sign, content)]
    require(not held, tr("saving it would lose its {}").format(", ".join(held)))


def warn_of_formatting(path: Path, progress: Progress) -> None:
    """Warn if a workbook has bold or coloured cells, column widths or frozen panes."""
    if re.search(rb"<(?:b|i|u|fgColor)[ />]|customWidth|fo:font-weight|fo:background-color|<pane ", _xml_of(path)):
        progress.warn(tr('"{}" is saved anew, with its values but not its formatting.').format(path.name))


def is_as_gdal_saved_it(path: Path) -> bool:
    """Whether it is a workbook that no spreadsheet has saved. Each of those signs it with its name."""
    return path.suffix.lower() == ".xlsx" and b"<Application>" not in _xml_of(path)


def _xml_of(path: Path) -> bytes:
    """Empty for any other file."""
    if path.suffix.lower() not in (*WORKBOOKS, ".xlsm") or not zipfile.is_zipfile(path):
        return b""
    with zipfile.ZipFile(path) as archive:
        # An ODS has its application's unused defaults in this one.
        names = [name for name in archive.namelist() if name.endswith(".xml") and name != "styles.xml"]
        return b"".join(archive.read(name) for name in names if "theme" not in name)
