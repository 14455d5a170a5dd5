"""Shapefiles and GeoJSON: a copy beside the file is changed, checked, and then swapped in."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt import sip

from ....i18n import tr
from ..sources import unfiltered_uri
from .base import ProviderStore, Store, require

# Of a shapefile, only the .dbf holds fields.
SINGLE_FILES = (".shp", ".dbf", ".geojson", ".json", ".csv")


@contextmanager
def staged_copy(layer: QgsVectorLayer, path: Path) -> Iterator[Store]:
    path = path.resolve()
    parts = [part for part in path.parent.iterdir() if part.stem == path.stem and part.is_file()]
    companions = {".shp": (".shx", ".dbf", ".cpg"), ".dbf": (".cpg",), ".csv": (".csvt",)}.get(path.suffix.lower(), ())
    parts = [path, *(part for part in parts if part.suffix.lower() in companions)]
    changed = [part for part in parts if part.suffix.lower() not in (".shp", ".shx", ".cpg")]
    require(bool(changed), tr("its .dbf is missing"))
    with tempfile.TemporaryDirectory(prefix=".cropgraph-", dir=path.parent, ignore_cleanup_errors=True) as folder:
        for part in parts:
            shutil.copy2(part, folder)
        uri = unfiltered_uri(layer, Path(folder, path.name))
        copy = QgsVectorLayer(uri, "", "ogr")
        try:
            require(copy.isValid(), tr("its copy cannot be opened"))
            copy.setProviderEncoding(layer.dataProvider().encoding())
            features = copy.featureCount()
            # Without this, GDAL rewrites a GeoJSON after every batch.
            copy.dataProvider().enterUpdateMode()
            yield ProviderStore(copy.dataProvider())
            fields = len(copy.dataProvider().fields())
            require(copy.dataProvider().leaveUpdateMode(), tr("its copy cannot be saved"))
        finally:
            sip.delete(copy)
        _check_whole(uri, fields, features)
        for part in changed:
            _swap_in(Path(folder, part.name), part)


def _check_whole(uri: str, fields: int, features: int) -> None:
    """A full disk can cut a file short without any error reaching QGIS."""
    saved = QgsVectorLayer(uri, "", "ogr")
    whole = saved.isValid() and len(saved.fields()) == fields and sum(1 for _ in saved.getFeatures()) == features
    sip.delete(saved)
    require(whole, tr("its copy was not saved whole"))


def _swap_in(new: Path, old: Path) -> None:
    with new.open("rb+") as written:
        os.fsync(written.fileno())
    shutil.copymode(old, new)
    try:
        new.replace(old)
    except PermissionError:
        # Windows cannot replace a file that QGIS has open, but lets it be overwritten. A backup covers that moment.
        backup = Path(shutil.copy2(old, old.with_name(f"{old.name}.cropgraph-backup")))
        shutil.copyfile(new, old)
        backup.unlink()
