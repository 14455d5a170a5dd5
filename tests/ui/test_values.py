"""The table of dated values, as it is written from a data frame."""

import datetime

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingUtils

from cropgraph.core.progress import UNWATCHED
from cropgraph.ui.run import delivering
from support.layers import records
from support.running import Log, outputs_of


@pytest.mark.parametrize("ending", ["", "gpkg"])
def test_each_column_keeps_its_type_and_its_gaps(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(delivering, "_ROWS_AT_ONCE", 2)
    frame = pd.DataFrame(
        {
            "id": pd.Categorical(["01", "02", "01"]),
            "series": ["evi", None, "rain"],
            "date": np.array(["2019-07-12", "NaT", "1969-12-31"], dtype="datetime64[D]"),
            "value": [0.5, 2, np.nan],
            "count": np.uint8([1, 2, 3]),
            "flag": pd.array([None, 1, 0], dtype="Int64"),
            "kept": [True, False, True],
        },
        index=[7, 7, 3],
    )
    context = QgsProcessingContext()
    algorithm = QgsApplication.processingRegistry().algorithmById("cropgraph:importrasters")
    parameters = {"VALUES": str(tmp_path / f"values.{ending}") if ending else "memory:"}
    with outputs_of(algorithm, parameters, context, Log()) as (_, outputs):
        delivered = delivering.deliver_values(outputs, "VALUES", frame, UNWATCHED)
    table = QgsProcessingUtils.mapLayerFromString(delivered["VALUES"], context)
    assert table.fields().names()[-7:] == list(frame)
    assert [[row[name] for name in frame] for row in records(table)] == [
        ["01", "evi", datetime.date(2019, 7, 12), 0.5, 1, None, True],
        ["02", None, None, 2.0, 2, 1, False],
        ["01", "rain", datetime.date(1969, 12, 31), None, 3, 0, True],
    ]
