"""What each format can hold: its limits on names and texts, and the parts of a workbook that GDAL would drop."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ...core.errors import InputError
from ...core.numbers import is_number
from ...core.progress import Progress
from ..i18n import tr
from .base import require
from .shortening import short_names
from .sources import SHAPEFILE

WORKBOOKS = (".xlsx", ".ods")
_ENDINGS = {SHAPEFILE: ".shp", "MapInfo File": ".tab", "OpenFileGDB": ".gdb", "CSV": ".csv", "GPKG": ".gpkg"}


@dataclass(frozen=True)
class FormatLimits:
    """The limits of one format, with lengths in bytes. `is_csv` holds for any delimited text."""

    name: str = ""
    longest_name: int = 10_000
    most_fields: int = 100_000
    keeps_comments: bool = False
    longest_text: int | None = None
    is_csv: bool = False

    @classmethod
    def of(cls, uri: str) -> FormatLimits:
        """The limits of an output, by its path or URI."""
        path = uri.partition("|")[0].lower()
        if path.startswith(("postgis:", "postgres:")):
            return cls("PostGIS", 63, 1_000, keeps_comments=True)
        if path.endswith((".shp", ".dbf", ".shz", ".shp.zip")):
            return cls(tr("A shapefile"), 10, 255, longest_text=254)
        if path.endswith((".tab", ".mif")):
            return cls(tr("A MapInfo table"), 31, longest_text=254)
        if path.endswith(".gdb"):
            return cls(tr("A file geodatabase"), 64)
        if path.endswith((".csv", ".tsv", ".psv")):
            return cls("CSV", is_csv=True)
        return cls("GeoPackage", most_fields=1_998, keeps_comments=True) if ".gpkg" in path else cls()

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer) -> FormatLimits:
        """The limits of a layer's format, whatever its file is called."""
        return cls.of("postgres:" if layer.providerType() == "postgres" else _ENDINGS.get(layer.storageType(), ""))

    def fitted(self, names: Sequence[str], taken: Iterable[str], own: Mapping[str, str]) -> dict[str, str]:
        """The name under which each is stored. `own` maps CropGraph's stored fields to what they stand for."""
        stored = short_names(names, taken, self.longest_name, own)
        return {name: escape_formula(short) for name, short in stored.items()} if self.is_csv else stored

    def check_count(self, count: int, layer: str) -> None:
        """Refuse more fields than the format holds."""
        if count > self.most_fields:
            message = tr('{} holds at most {:,} fields, and "{}" would have {:,}. Use another format, or fewer fields.')
            raise InputError(message.format(self.name, self.most_fields, layer, count))


def escape_formula(value: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or not value.lstrip().startswith(("=", "+", "-", "@")):
        return value
    return value if is_number(value) or not value.strip("+- ") else f"'{value}"


def log_stored_names(stored: Mapping[str, str], progress: Progress) -> None:
    """List the fields that are stored under other names, if there are any."""
    if changed := ", ".join(f"{name} -> {short}" for name, short in stored.items() if name != short):
        progress.info(tr("Fields are stored under other names: {}.").format(changed))


def check_values_alone(path: Path) -> None:
    """Fail for a workbook that would lose more than its formatting, as GDAL saves only the cells' values."""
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
    """All the XML in a workbook. Empty for any other file."""
    if path.suffix.lower() not in (*WORKBOOKS, ".xlsm") or not zipfile.is_zipfile(path):
        return b""
    with zipfile.ZipFile(path) as archive:
        # An ODS has its application's unused defaults in this one.
        names = [name for name in archive.namelist() if name.endswith(".xml") and name != "styles.xml"]
        return b"".join(archive.read(name) for name in names if "theme" not in name)
