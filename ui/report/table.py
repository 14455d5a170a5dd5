"""A table, of which the page and the workbook each give their own form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from .formats import Format


class Decoration(Enum):
    """What a page draws with a column's numbers."""

    NONE = auto()
    BAR_FROM_ZERO = auto()
    BAR_OF_SHARE = auto()
    SHADE = auto()


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers if it has a `format`, else of texts. With `upto`, each value is a range's low end.

    `multiple` is the word, such as "million", for what the format divides by. A workbook holds the undivided numbers.
    """

    title: str
    values: Sequence[Any] | np.ndarray
    format: Format | None = None
    unit: str = ""
    upto: Sequence[float] | np.ndarray | None = None
    decoration: Decoration = Decoration.NONE
    multiple: str = ""

    @property
    def is_empty(self) -> bool:
        """Whether no row has a value."""
        return not (np.isfinite(np.array(self.values, float)).any() if self.format else any(self.values))


@dataclass(frozen=True, eq=False)
class Table:
    """A report's table. `name` is that of its sheet, and `bold` holds the rows that a page stresses."""

    name: str
    columns: Sequence[Column]
    bold: Sequence[int] = field(default_factory=tuple)

    @property
    def filled(self) -> list[Column]:
        """The first column, and the others that have something to show."""
        return [self.columns[0], *(column for column in self.columns[1:] if not column.is_empty)]

    @property
    def length(self) -> int:
        """The number of rows."""
        return len(self.columns[0].values)


def each(items: Sequence[object], attribute: str) -> list[Any]:
    """That attribute of every item, as a column's values."""
    return [getattr(item, attribute) for item in items]
