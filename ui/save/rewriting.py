"""Writing back into a file that has no transaction: a staged copy is edited, verified and swapped in."""

from __future__ import annotations

import math
import shutil
import struct
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsField, QgsVectorLayer
from qgis.PyQt.QtCore import QMetaType

from ...core.progress import Progress
from ..i18n import tr
from .base import NewColumn, WriteFailure, plain, require
from .editors import SPLICING_EDITORS, edit_by_gdal
from .editors.base import StagedCopy
from .formats import WORKBOOKS, check_values_alone, escape_formula
from .sources import SHAPEFILE, encoding_of, read_only, source_parts, table_of, unfiltered_uri
from .staging import Staging, fingerprints
from .stores import Batches
from .verification import Losses, Snapshot, are_still_there, other_layers_verified, respelled, verify_edited

# A trial holds the window up, for about a second at this size.
MOST_TRIAL_BYTES = 5_000_000
# The last source that passed, with its files' fingerprints: Processing checks a run's parameters more than once.
_last_tried: list[object] = []


def rewrite(
    layer: QgsVectorLayer, path: Path, features: Sequence[QgsFeature], columns: Sequence[NewColumn], progress: Progress
) -> dict[int, int]:
    """Put the columns into the layer's file at `path`, or leave it untouched. Gives the changed ids, old to new."""
    with Staging() as staging:
        renumbered, losses = _edit(layer, staging.copy_of(path), features, columns, progress)
        progress.update(1)
        with staging.swapped_in():
            pass
    losses.warn(layer.name(), progress)
    return renumbered


def try_rewrite(layer: QgsVectorLayer, path: Path) -> None:
    """Fail as `rewrite` would, but change nothing. Of a large file, only the room for a copy is tried."""
    files = fingerprints(path)
    size = sum(size for size, _ in files.values())
    # A shapefile may have no room for one more field, and yet take an update.
    is_edited = path.suffix.lower() in WORKBOOKS or (size <= MOST_TRIAL_BYTES and layer.storageType() != SHAPEFILE)
    with Staging() as staging:
        if is_edited and _last_tried != [layer.source(), files]:
            values = {feature: feature + 0.5 for feature in layer.allFeatureIds()}
            column = NewColumn(QgsField("cropgraph_trial", QMetaType.Type.Double), values)
            _edit(layer, staging.copy_of(path), [], [column], Progress().quiet())
        else:
            require(shutil.disk_usage(staging.new(path).parent).free > size, tr("its disk has no room for a copy"))
    _last_tried[:] = [layer.source(), files]


def as_columns(fields: Sequence[QgsField], batches: Batches, is_csv: bool) -> list[NewColumn]:
    """Gather the batches into whole columns, of values that a file can store."""

    def storable(value: Any) -> Any:
        if isinstance(value, float):
            # Few formats have a word for infinity, and CropGraph reads it as a gap.
            return float(value) if math.isfinite(value) else None
        return escape_formula(plain(value)) if is_csv else plain(value)

    columns = {field.name(): NewColumn(field, {}) for field in fields}
    for names, changes in batches:
        for name, values in zip(names, zip(*changes.values(), strict=True), strict=True):
            columns[name].values.update(zip(changes, map(storable, values), strict=True))
    return list(columns.values())


def _edit(
    layer: QgsVectorLayer, path: Path, features: Sequence[QgsFeature], columns: Sequence[NewColumn], progress: Progress
) -> tuple[dict[int, int], Losses]:
    """Put the columns into the copy at `path`, and verify it."""
    check_values_alone(path)
    names = [column.name for column in columns]
    with _opened(layer, respelled(path)) as original:
        before = Snapshot.of(original, names, progress.part(0, 0.3))
        require(are_still_there(features, original), tr("its features changed during the run"))
        fields = original.fields().names()
    options = source_parts(layer).get("openOptions") or []
    copy = StagedCopy(path, table_of(layer), fields, list(before.checksums), encoding_of(layer), options)
    with other_layers_verified(path, copy.table, progress.part(0.3, 0.6)):
        try:
            SPLICING_EDITORS.get(layer.storageType(), edit_by_gdal)(copy, columns)
        except (ValueError, LookupError, NotImplementedError, struct.error, zipfile.BadZipFile) as error:
            raise WriteFailure(tr("it is not laid out as its format should be ({})").format(error)) from error
    with _opened(layer, path) as result:
        return verify_edited(before, Snapshot.of(result, names, progress.part(0.6, 1)), columns, layer.storageType())


@contextmanager
def _opened(layer: QgsVectorLayer, path: Path) -> Iterator[QgsVectorLayer]:
    """Open the copy at `path` with the layer's options and encoding."""
    with read_only(unfiltered_uri(layer, path)) as copy:
        if copy.isValid():
            copy.setProviderEncoding(layer.dataProvider().encoding())
        yield copy
