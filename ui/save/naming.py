"""What a format allows of field names and texts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsVectorLayer

from ...core.errors import InputError
from ...core.numbers import is_number
from ..i18n import tr
from .shortening import short_names
from .sources import SHAPEFILE

_ENDINGS = {SHAPEFILE: ".shp", "MapInfo File": ".tab", "OpenFileGDB": ".gdb", "CSV": ".csv", "GPKG": ".gpkg"}


@dataclass(frozen=True)
class FormatLimits:
    """Lengths are in bytes. `is_csv` stands for any text that a spreadsheet opens."""

    name: str = ""
    longest_name: int = 10_000
    most_fields: int = 100_000
    keeps_comments: bool = False
    longest_text: int | None = None
    is_csv: bool = False

    @classmethod
    def of(cls, uri: str) -> FormatLimits:
        """For an output, by its path or URI."""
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
        """By what the layer is, whatever its file is called."""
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
    """A spreadsheet would run some texts as formulas. After an apostrophe they stay text."""
    if not isinstance(value, str) or not value.lstrip().startswith(("=", "+", "-", "@")):
        return value
    return value if is_number(value) or not value.strip("+- ") else f"'{value}"


def mapping_message(stored: Mapping[str, str]) -> str | None:
    """For the log, if any field is stored under another name."""
    changed = ", ".join(f"{name} -> {short}" for name, short in stored.items() if name != short)
    return tr("Fields are stored under other names: {}.").format(changed) if changed else None
