"""What an import of rasters gives. This needs no GDAL."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats
from ...data.calendar import Period
from ...reprs import short_repr


@dataclass(frozen=True, eq=False)
class DatedValues:
    """One series. `values` and `valid`, the share of a region's weight that had data, are (periods, regions)."""

    name: str
    periods: Sequence[Period]
    values: Floats
    valid: Floats
    last_days: Mapping[Period, datetime.date]


@dataclass(frozen=True, eq=False)
class ImportedRasters:
    """`fields` has one value for each of `ids`, with NaN for a gap. `series` holds the dates that they were made of.

    For each field, `reached` tells which regions its rasters cover at all, and `origins` what it was made of, for the
    `held` of a later import. `kept` are the fields of earlier imports whose files were not read.

    >>> imported = import_rasters("rain_2017_07.tif", panel.ids, shapes, "EPSG:5070")
    >>> imported.to_frame().value[:3].tolist()
    [80.0, 80.0, 80.0]
    """

    ids: Sequence[str]
    fields: dict[str, Floats]
    series: list[DatedValues]
    reached: dict[str, Bools]
    origins: dict[str, str] = field(default_factory=dict)
    kept: Sequence[str] = ()

    __repr__ = short_repr

    def to_frame(self, date_objects: bool = False) -> pd.DataFrame:
        """A row for each series, date and region: `id`, `series`, `date`, `value`, `valid` and `end`, the last day.

        A month or a year has its first day for a date, and a static series None. The days are `datetime.date`s or,
        without `date_objects`, numpy's.
        """
        names = [series.name for series in self.series for _ in series.periods]
        firsts = [period.first_day if period.year else None for series in self.series for period in series.periods]
        lasts = [series.last_days.get(period) for series in self.series for period in series.periods]
        kind = object if date_objects else "datetime64[D]"
        regions = len(self.ids)
        columns = {
            "id": np.tile(np.array(self.ids, dtype=object), len(names)),
            "series": np.array(names, dtype=object).repeat(regions),
            "date": np.array(firsts, dtype=kind).repeat(regions),
            "value": np.concatenate([[], *(series.values.ravel() for series in self.series)]),
            "valid": np.concatenate([[], *(series.valid.ravel() for series in self.series)]),
            "end": np.array(lasts, dtype=kind).repeat(regions),
        }
        return pd.DataFrame(columns, copy=False)
