"""The one path by which a file with no transaction is changed: a staged copy is edited, verified and swapped in."""

from __future__ import annotations

import re
import shutil
import struct
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from qgis.core import QgsFeature, QgsVectorLayer

from ...core.errors import first_few
from ...core.progress import Progress
from ..i18n import tr
from .base import NewColumn, WriteFailure, gdal_errors, require
from .editors import editor_for
from .editors.base import StagedCopy
from .sources import (
    STAGING_PREFIX,
    DatasetFiles,
    copy_by_gdal,
    encoding_of,
    files_below,
    read_only,
    source_parts,
    table_of,
    tables_in,
    unfiltered_uri,
)
from .swapping import same_bytes, swap_in
from .verification import Snapshot, Verified, are_still_there, verify, verify_untouched

WORKBOOKS = ("XLSX", "ODS")
_STYLED = re.compile(rb"<(?:b|i|u|fgColor)[ />]|customWidth|fo:font-weight|fo:background-color|<pane ")


def rewrite(
    layer: QgsVectorLayer,
    dataset: DatasetFiles,
    features: Sequence[QgsFeature],
    columns: Sequence[NewColumn],
    progress: Progress,
) -> dict[int, int]:
    """Put the columns into the layer's file, or leave it untouched. Gives the ids that changed, old to new."""
    fingerprints = dataset.fingerprints()
    with _staging_folder(dataset) as staging:
        verified, warnings = _changed_copy(layer, dataset, staging, features, columns, progress)
        progress.update(1)
        require(dataset.fingerprints() == fingerprints, tr("another program changed it meanwhile"))
        _swap(dataset, staging / "new")
    for loss, names in verified.losses.items():
        warnings.append(loss.warning(layer.name(), first_few(names)))
    for warning in warnings:
        progress.warn(warning)
    return verified.renumbered


def try_rewrite(layer: QgsVectorLayer, dataset: DatasetFiles, columns: Sequence[NewColumn]) -> None:
    """Fail as `rewrite` would, but change nothing. With no columns, only the room for a copy is tried."""
    with _staging_folder(dataset) as staging:
        needed = sum(size for size, _ in dataset.fingerprints().values())
        require(shutil.disk_usage(staging).free > needed, tr("its disk has no room for a copy"))
        if columns:
            _changed_copy(layer, dataset, staging, [], columns, Progress())


@contextmanager
def _staging_folder(dataset: DatasetFiles) -> Iterator[Path]:
    staging = Path(tempfile.mkdtemp(prefix=STAGING_PREFIX, dir=dataset.staging_parent))
    try:
        yield staging
    finally:
        with suppress(OSError):
            shutil.rmtree(staging, ignore_errors=True)


def _changed_copy(
    layer: QgsVectorLayer,
    dataset: DatasetFiles,
    staging: Path,
    features: Sequence[QgsFeature],
    columns: Sequence[NewColumn],
    progress: Progress,
) -> tuple[Verified, list[str]]:
    """Leave a verified copy in `staging`/new."""
    driver = layer.storageType()
    names = [column.name for column in columns]
    old = staging / "old" / dataset.main
    dataset.copy_to(old.parent)
    warnings = []
    if driver in WORKBOOKS:
        _check_values_alone(old)
        if _is_styled(old):
            warnings.append(tr('"{}" was saved anew, with its values but not its formatting.').format(layer.name()))
    table = table_of(layer)
    tables = tables_in(old) if table else []
    others = [name for name in tables if name != table]
    with _opened(layer, old) as original:
        before = Snapshot.of(original, names, progress.part(0, 0.3))
        require(are_still_there(features, original), tr("its features changed during the run"))
        fields = original.fields().names()
    others_before = _snapshots(layer, old, others, progress.part(0.3, 0.35))
    options = source_parts(layer).get("openOptions") or []
    copy = StagedCopy(old, table, fields, list(before.checksums), encoding_of(layer), options)
    try:
        editor_for(driver)(copy, columns)
    except (ValueError, LookupError, NotImplementedError, struct.error, zipfile.BadZipFile) as error:
        raise WriteFailure(tr("it is not laid out as its format should be ({})").format(error)) from error
    # Under another name, no handle or cache of QGIS's can answer in the file's place.
    new = old.parent.rename(staging / "new") / dataset.main
    with _opened(layer, new) as result:
        verified = verify(before, Snapshot.of(result, names, progress.part(0.6, 0.95)), columns, driver)
    require(not table or tables_in(new) == tables, tr("its copy did not keep all its layers"))
    for name, snapshot in _snapshots(layer, new, others, progress.part(0.95, 1)).items():
        verify_untouched(others_before[name], snapshot, name)
    return verified, warnings


@contextmanager
def _opened(layer: QgsVectorLayer, path: Path, table: str = "") -> Iterator[QgsVectorLayer]:
    """A copy, read as the layer is. GDAL's remarks on it were made when the layer was opened."""
    with gdal_errors(), read_only(unfiltered_uri(layer, path, table)) as copy:
        if copy.isValid():
            copy.setProviderEncoding(layer.dataProvider().encoding())
        yield copy


def _snapshots(layer: QgsVectorLayer, path: Path, tables: Sequence[str], progress: Progress) -> dict[str, Snapshot]:
    snapshots = {}
    for table, part in progress.each(tables):
        with _opened(layer, path, table) as other:
            snapshots[table] = Snapshot.of(other, [], part)
    return snapshots


def _swap(dataset: DatasetFiles, copy: Path) -> None:
    made = sorted(path.relative_to(copy).as_posix() for path in files_below(copy))
    if dataset.in_memory:
        for name in made:
            copy_by_gdal(copy / name, dataset.folder / name)
        return
    changes: dict[Path, Path | None] = {}
    for name in [*(name for name in made if name not in dataset.names), *dataset.names]:
        original = dataset.folder / name
        if name not in made:
            changes[original] = None
        elif not (original.exists() and same_bytes(original, copy / name)):
            changes[original] = copy / name
    if changes:
        swap_in(changes)


def _check_values_alone(path: Path) -> None:
    """Fail for a workbook that would lose more than its looks: GDAL reads and saves only its cells' values."""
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
    content = _workbook_xml(path)
    held = [name for name, sign in signs.items() if re.search(sign, content)]
    require(not held, tr("saving it would lose its {}").format(", ".join(held)))


def _is_styled(path: Path) -> bool:
    """Whether it has bold or coloured cells, column widths or frozen panes."""
    return bool(_STYLED.search(_workbook_xml(path)))


def _workbook_xml(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive:
        # An ODS has its application's unused defaults in this one.
        names = [name for name in archive.namelist() if name.endswith(".xml") and name != "styles.xml"]
        return b"".join(archive.read(name) for name in names if "theme" not in name)
