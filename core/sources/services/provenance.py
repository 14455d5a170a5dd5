"""Which services a table's data came from. Its `source` column says so, wherever the table is saved or copied."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from ...data.observations import Observations
from .catalogue import CREDITED, Service

COLUMN = "source"


def services_named(cells: Iterable[object]) -> list[Service]:
    """A cell may name several, with semicolons between."""
    names = {name.strip() for cell in set(cells) for name in str(cell).split(";")}
    return [service for service in CREDITED if service.name in names]


def credited_frame(observations: Observations) -> pd.DataFrame:
    """Their rows, each with its source."""
    frame = observations.to_frame()
    cells = {name: "; ".join(sources) for name, sources in observations.sources.items()}
    return frame.assign(**{COLUMN: frame.series.map(cells).astype(object)})
