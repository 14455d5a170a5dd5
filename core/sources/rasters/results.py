"""What an import of rasters gives. This needs no GDAL."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from ...arrays import Bools, Floats
from ...data.observations import Observations
from ...reprs import short_repr


@dataclass(frozen=True, eq=False)
class ImportedRasters:
    """`fields` has one value for each of `ids`, with NaN for a gap. `observations` are the dates they were made of.

    For each field, `reached` tells which regions its rasters cover at all, and `origins` what it was made of, for the
    `held` of a later import. `kept` are the fields of earlier imports whose files were not read.
    """

    observations: Observations
    fields: dict[str, Floats]
    reached: dict[str, Bools]
    origins: dict[str, str] = field(default_factory=dict)
    kept: Sequence[str] = ()

    __repr__ = short_repr

    @property
    def ids(self) -> Sequence[str]:
        return self.observations.ids

    def to_frame(self) -> pd.DataFrame:
        """The rows of `observations`. A month or a year has its first day for a date, and a static series NaT."""
        return self.observations.to_frame()
