"""Writing back into a file that has no transaction: a staged copy is edited, verified and swapped in."""

from __future__ import annotations

import shutil
import struct
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsFeature, QgsVectorLayer

from ...core.errors import first_few
from ...core.progress import Progress
from ..i18n import tr
from .base import NewColumn, WriteFailure, require
from .editors import editor_for
from .editors.base import StagedCopy
from .sources import encoding_of, read_only, source_parts, table_of, unfiltered_uri
from .staging import Staging, fingerprints
from .verification import Snapshot, Verified, are_still_there, other_layers_verified, respelled, verify
from .workbooks import check_values_alone


def rewrite(
    layer: QgsVectorLayer, path: Path, features: Sequence[QgsFeature], columns: Sequence[NewColumn], progress: Progress
) -> dict[int, int]:
    """Put the columns into the layer's file at `path`, or leave it untouched. Gives the changed ids, old to new."""
    with Staging() as staging:
        verified = _edit(layer, staging.copy_of(path), features, columns, progress)
        progress.update(1)
        with staging.swapped_in(is_last=True):
            pass
    for loss, names in verified.losses.items():
        progress.warn(loss.warning(layer.name(), first_few(names)))
    return verified.renumbered


def try_rewrite(layer: QgsVectorLayer, path: Path, columns: Sequence[NewColumn]) -> None:
    """Fail as `rewrite` would, but change nothing. With no columns, only the room for a copy is tried."""
    with Staging() as staging:
        if columns:
            _edit(layer, staging.copy_of(path), [], columns, Progress().quiet())
        else:
            needed = sum(size for size, _ in fingerprints(path).values())
            require(shutil.disk_usage(staging.new(path).parent).free > needed, tr("its disk has no room for a copy"))


def _edit(
    layer: QgsVectorLayer, path: Path, features: Sequence[QgsFeature], columns: Sequence[NewColumn], progress: Progress
) -> Verified:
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
            editor_for(layer.storageType())(copy, columns)
        except (ValueError, LookupError, NotImplementedError, struct.error, zipfile.BadZipFile) as error:
            raise WriteFailure(tr("it is not laid out as its format should be ({})").format(error)) from error
    with _opened(layer, path) as result:
        return verify(before, Snapshot.of(result, names, progress.part(0.6, 1)), columns, layer.storageType())


@contextmanager
def _opened(layer: QgsVectorLayer, path: Path) -> Iterator[QgsVectorLayer]:
    """A copy, read as the layer is."""
    with read_only(unfiltered_uri(layer, path)) as copy:
        if copy.isValid():
            copy.setProviderEncoding(layer.dataProvider().encoding())
        yield copy
