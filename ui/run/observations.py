"""The parameters of dated observations, and reading their tables."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    Qgis,
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QVariant

from ...core import limits
from ...core.data.dates.cells import as_day
from ...core.errors import InputError, first_few
from ...core.progress import Progress
from ..i18n import tr
from ..save.base import WriteFailure, gdal_errors
from ..save.sources import tables_in
from . import parameters as p
from . import shared
from .job import Job
from .layer_lists import layers_or_paths, listed
from .parameters import Parameter

if TYPE_CHECKING:
    import pandas

    from ...core.data.observations import Observations
    from ..layers.regions import RegionLayer

Tables = list["Path | TableSnapshot"]
# Read as Import table reads them. QGIS opens all else.
_TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".gz", ".zip")
_ROWS_AT_ONCE = 50_000


def parameters() -> list[Parameter]:
    tables = tr(
        "Tables with id, series, date and value, such as the Values by date of Import rasters and Import table. An id "
        "may be a region's or a zone's. For the same id, series and date, the later table wins."
    )
    series = tr("Which of the observations' series count, such as evi, rain. Empty takes all.")
    return [
        layers_or_paths("OBSERVATIONS", tr("Dated observations"), tables, p.TABLE),
        p.advanced(p.text("SERIES", tr("Series of the observations"), series)),
    ]


def date(about: str) -> Parameter:
    return p.text("DATE", tr("Date, such as 2021-08-01"), about)


def day_of(job: Job) -> datetime.date | None:
    given = job.parameters.get("DATE")
    given = given.date() if isinstance(given, QDateTime) else given
    if isinstance(given, QDate):
        return given.toPyDate() if given.isValid() else None
    day = as_day(given if isinstance(given, datetime.date) else job.text("DATE"))
    if day and job.has_offered("AS_OF"):
        raise InputError(tr("Both a date (DATE) and a month to forecast as of (AS_OF) are set. Keep one of them."))
    return day


def tables_of(job: Job) -> Tables:
    """Call it on the layers' own thread."""
    tables = [table if isinstance(table, Path) else TableSnapshot(table) for table in _opened(job)]
    if job.has("SERIES") and not tables:
        raise InputError(tr("Series are named (SERIES), but there are no observations. Choose their table."))
    return tables


def _opened(job: Job) -> Iterator[Path | QgsVectorLayer]:
    for entry in listed(job, "OBSERVATIONS"):
        if isinstance(entry, str) and Path(entry).suffix.lower() in _TABLE_FILES:
            yield Path(entry)
            continue
        if isinstance(entry, str) and (tables := _observed_tables(entry, job)):
            yield from tables
            continue
        layer = entry if isinstance(entry, QgsMapLayer) else QgsProcessingUtils.mapLayerFromString(entry, job.context)
        if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
            name = entry if isinstance(entry, str) else entry.name()
            raise InputError(tr('The observations "{}" cannot be opened as a table. Check the path.').format(name))
        yield layer


def _observed_tables(path: str, job: Job) -> list[QgsVectorLayer]:
    """All the tables of observations in a file that has several layers, such as a GeoPackage. QGIS opens the first."""
    from ...core.sources.observation_files import has_observations

    found = tables_in(path) if os.path.lexists(path) else []
    if len(found) < 2:
        return []
    layers = [QgsVectorLayer(f"{path}|layername={name}", name, "ogr") for name in found]
    if damaged := [layer.name() for layer in layers if not layer.isValid()]:
        raise InputError(_damaged(tr('The table "{}" in "{}"').format(damaged[0], Path(path).name)))
    tables = [layer for layer in layers if has_observations(layer.fields().names())]
    # Denoise's output repeats the rows that it was given, as they were then.
    tables = [layer for layer in tables if layer.fields().lookupField("value_dn") < 0] or tables
    if tables:
        names = first_few((layer.name() for layer in tables), 12)
        job.progress.info(tr('The observations in "{}" are those of {}.').format(Path(path).name, names))
    return tables


def _damaged(label: str) -> str:
    return tr("{} cannot be read to its end: its file is damaged or cut short. Copy or import it again.").format(label)


def read(job: Job, tables: Tables, layer: RegionLayer, progress: Progress) -> Observations:
    """One table or more, for the layer's regions."""
    from ...core.sources.observation_tables import read_observations

    if not layer.id_field:
        message = tr('Observations find their region by its id. Choose the id field of "{}".')
        raise InputError(message.format(layer.rows.name))
    parts = progress.part(0, 0.5).each(tables)
    frames = [table if isinstance(table, Path) else table.frame(part) for table, part in parts]
    zones = shared.zones_of(job, layer)
    return read_observations(
        frames, layer.ids, zones, job.words("SERIES"), job.optional_real("NO_DATA"), progress.part(0.5, 1)
    )


class TableSnapshot:
    """A layer of dated observations, taken on its own thread and read as a data frame on another."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        from ...core.sources.observation_files import column_names

        self._label = tr('The layer "{}"').format(layer.name())
        self._names = list(map(str, column_names(layer.fields().names(), self._label).values()))
        self._positions = list(map(layer.fields().indexOf, self._names))
        self._count = max(layer.featureCount(), 1)
        limits.OBSERVED_ROWS.check(self._count)
        self._source = QgsVectorLayerFeatureSource(layer)
        is_as_stored = not (layer.isModified() or layer.subsetString()) and all(
            layer.fields().fieldOrigin(at) == Qgis.FieldOrigin.Provider for at in self._positions
        )
        is_geopackage = layer.providerType() == "ogr" and layer.storageType() == "GPKG"
        self._stored = (
            QgsProviderRegistry.instance().decodeUri("ogr", layer.source()) if is_geopackage and is_as_stored else {}
        )

    def frame(self, progress: Progress) -> pandas.DataFrame:
        """Its columns that `read_observations` takes."""
        import pandas as pd

        parts = [pd.DataFrame(columns=self._names)]
        try:
            with gdal_errors() as failures:
                for columns in self._stored_batches() if self._stored else self._feature_batches():
                    parts.append(pd.DataFrame(dict(zip(self._names, columns, strict=True))))
                    progress.update(min(sum(map(len, parts)) / self._count, 1))
        except WriteFailure as error:
            raise InputError(_damaged(self._label)) from error
        # At a damaged page GDAL may only report a failure, and then it and QGIS go on as if the table ended there.
        if failures:
            raise InputError(_damaged(self._label))
        frame = pd.concat(parts[1:] or parts, ignore_index=True)
        frame.attrs["label"] = self._label
        return frame

    def _stored_batches(self) -> Iterator[list[Any]]:
        """Whole columns at a time from GDAL, which is many times quicker than a feature at a time."""
        from osgeo import gdal

        dataset = gdal.OpenEx(self._stored["path"], gdal.OF_VECTOR)
        table = dataset and dataset.GetLayer(self._stored.get("layerName") or self._stored.get("layerId") or 0)
        if not hasattr(table, "GetArrowStreamAsNumPy") or table.GetFIDColumn() in self._names:
            yield from self._feature_batches()
            return
        for batch in table.GetArrowStreamAsNumPy():
            yield [_of_gdal(batch[name]) for name in self._names]

    def _feature_batches(self) -> Iterator[list[Any]]:
        request = (
            QgsFeatureRequest().setFlags(Qgis.FeatureRequestFlag.NoGeometry).setSubsetOfAttributes(self._positions)
        )
        rows = map(QgsFeature.attributes, self._source.getFeatures(request))
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            columns = list(zip(*batch, strict=True))
            yield [_of_qgis(columns[at]) for at in self._positions]


def _of_gdal(column: Any) -> Any:
    """GDAL gives texts as bytes and NULL as a mask, in memory that the next batch takes over."""
    import numpy as np
    import pandas as pd

    is_null = np.ma.getmaskarray(column)
    cells = np.array(np.ma.getdata(column))
    if cells.dtype.kind == "f":
        return np.where(is_null, np.nan, cells)
    codes, distinct = pd.factorize(cells.astype(object) if cells.dtype.kind == "S" else cells)
    texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in distinct]
    return np.array([*texts, None], dtype=object)[np.where(is_null, -1, codes)]


def _of_qgis(cells: tuple[Any, ...]) -> list[Any]:
    return [cell if type(cell) in (str, float, int) else _plain(cell) for cell in cells]


def _plain(cell: Any) -> Any:
    if isinstance(cell, QDate | QDateTime):
        return cell.toString(Qt.DateFormat.ISODate)[:10]
    return None if isinstance(cell, QVariant) else cell
