"""New fields, and which of a layer's fields they may take the place of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsField, QgsFields
from qgis.PyQt.QtCore import QMetaType

# It starts the comment of every field that CropGraph makes, and so tells them from the user's in later runs.
MARK = "Made by CropGraph"


@dataclass(frozen=True, eq=False)
class NewField:
    """`values` has one entry a feature: a list with None for NULL, or an array with NaN."""

    name: str
    values: Any
    alias: str = ""
    kind: QMetaType.Type = QMetaType.Type.Double

    def definition(self, name: str) -> QgsField:
        """The field, as stored under `name`."""
        field = QgsField(name, self.kind, comment=MARK if name == self.name else f"{MARK}: {self.name}")
        field.setAlias(self.alias)
        return field

    def part(self, start: int, end: int) -> list[Any]:
        values = self.values[start:end]
        if isinstance(values, list):
            return values
        listed = values.tolist()
        for gap in (values != values).nonzero()[0]:
            listed[gap] = None
        return listed


def marked(fields: QgsFields) -> dict[str, str]:
    """For each field that carries the mark, the name that it stands for."""
    own = [field for field in fields if field.comment().startswith(MARK)]
    return {field.name(): field.comment().partition(": ")[2] or field.name() for field in own}


def by_folded_name(names: Sequence[str]) -> dict[str, str]:
    """Most formats cannot hold two names that differ only in case."""
    return {name.casefold(): name for name in names}
