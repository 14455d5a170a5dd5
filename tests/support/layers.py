"""Making and reading real QGIS layers."""

import datetime

import numpy as np
from qgis.core import (
    NULL,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QMetaType

from .simulated import cells, farmland, ids_for, squares

KINDS = {str: QMetaType.Type.QString, int: QMetaType.Type.Int, datetime.date: QMetaType.Type.QDate}
FORECAST = {
    "ID_FIELD": "fips",
    "YIELD_FIELD": "yield_2012",
    "FEATURE_FIELDS": ["evi_jun_2012", "evi_jul_2012", "clay_pct"],
    "DENOISE_FIELDS": ["evi_jul_2012"],
    "SIMILARITY_FIELDS": ["clay_pct"],
}


def layer_of(shapes, columns, crs="EPSG:5070", kind="MultiPolygon", name="regions"):
    """Shapes are shapely's, WKT or None."""
    layer = QgsVectorLayer(f"{kind}?crs={crs}" if crs else kind, name, "memory")
    if not crs:
        layer.setCrs(type(layer.crs())())
    columns = {field: _listed(values) for field, values in columns.items()}
    types = {field: next((type(v) for v in values if v is not None), float) for field, values in columns.items()}
    layer.dataProvider().addAttributes([QgsField(f, KINDS.get(t, QMetaType.Type.Double)) for f, t in types.items()])
    layer.updateFields()
    features = []
    for shape, *values in zip(shapes, *columns.values(), strict=True):
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes([QDate(value) if type(value) is datetime.date else value for value in values])
        if shape is not None:
            geometry = QgsGeometry.fromWkt(shape if isinstance(shape, str) else shape.wkt)
            if not geometry.isEmpty():
                (geometry,) = geometry.coerceToType(layer.wkbType())
            features[-1].setGeometry(geometry)
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def _listed(values):
    return [None if value != value else value for value in values.tolist()] if hasattr(values, "tolist") else values


def grid_columns(count=30):
    rng = np.random.default_rng(0)
    return {"fips": ids_for(count), "evi": 0.5 + np.arange(count) / 100 + rng.normal(0, 0.03, count)}


def grid(width=6, height=5, **columns):
    return layer_of(squares(width, height), grid_columns(width * height) | columns)


def farm_columns(count=30, last_year=2017):
    panel, _ = farmland(count, last_year)
    values = {f"{name}_{year}" if year else name: values for name, year, values in panel.columns()}
    return {"fips": list(panel.ids), **values}


def farm(count=30, last_year=2017, **columns):
    return layer_of(cells(count), farm_columns(count, last_year) | columns)


def stacked_farm(as_year=int, count=30, last_year=2017):
    wide, years = farm_columns(count, last_year), range(last_year, 2011, -1)
    columns = {"fips": wide["fips"] * len(years), "year": [as_year(year) for year in years for _ in range(count)]}
    for name in ("yield", "evi_jun", "evi_jul", "clay_pct"):
        columns[name] = np.concatenate([wide.get(f"{name}_{year}", wide.get(name)) for year in years])
    return layer_of(list(cells(count)) * len(years), columns)


def saved(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
    outcome, why, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), QgsCoordinateTransformContext(), options
    )
    assert not outcome, why
    return opened(path)


def opened(source):
    layer = source if isinstance(source, QgsVectorLayer) else QgsVectorLayer(str(source), "regions", "ogr")
    assert layer.isValid()
    return layer


def reopened(layer):
    """As the data source has it now, with no filter."""
    if layer.providerType() == "memory":
        return layer
    return opened(QgsVectorLayer(layer.source().partition("|subset")[0], "again", layer.providerType()))


def records(layer):
    names = opened(layer).fields().names()
    return [{name: None if f[name] == NULL else f[name] for name in names} for f in opened(layer).getFeatures()]


def column(layer, name, key="fips"):
    """In the order of the key, with NaN for NULL."""
    return np.array([row[name] for row in sorted(records(layer), key=lambda row: row[key])], dtype=float)


def contents(layer, names=None):
    """All that a user would miss if it changed."""
    names = names or layer.fields().names()
    fields = [(field.name(), int(field.type())) for field in map(layer.fields().field, names)]
    return fields, {f.id(): (f.geometry().asWkt(17), [repr(f[name]) for name in names]) for f in layer.getFeatures()}


def weights(edges):
    return {tuple(sorted((row["from_id"], row["to_id"]))): row["weight"] for row in records(edges)}
