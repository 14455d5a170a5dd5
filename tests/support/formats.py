"""One small layer in every file format, and what a user would find in such a file."""

import resource
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from .layers import layer_of, opened, saved
from .running import Log, run
from .simulated import ids_for, squares

COUNT = 30
WRITABLE = {
    "gpkg": "GPKG",
    "sqlite": "SQLite",
    "shp": "ESRI Shapefile",
    "shz": "ESRI Shapefile",
    "shp.zip": "ESRI Shapefile",
    "geojson": "GeoJSON",
    "geojsonl": "GeoJSONSeq",
    "csv": "CSV",
    "kml": "LIBKML",
    "kmz": "LIBKML",
    "fgb": "FlatGeobuf",
    "gdb": "OpenFileGDB",
    "tab": "MapInfo File",
    "xlsx": "XLSX",
    "ods": "ODS",
}
READ_ONLY = {"gml": "GML", "mif": "MapInfo File", "gpkg.zip": "GPKG"}
OUTPUT_FORMATS = [*(ending for ending in WRITABLE if ending not in ("shz", "shp.zip", "kmz")), "gml"]
_OPTIONS = {"CSV": ["GEOMETRY=AS_WKT", "CREATE_CSVT=YES"], "ESRI Shapefile": ["ENCODING=UTF-8"]}


def counties(count=COUNT, **columns):
    """In no spatial order."""
    shapes = np.random.default_rng(0).permutation(squares(count // 5, 5, 0.25, -94, 41))
    own = {"fips": ids_for(count), "county": [f"O'Brien é {at}" for at in range(count)], "evi": np.arange(count) / 8}
    return layer_of(shapes, own | columns, "EPSG:4326")


def saved_as(folder, ending, layer=None, table="counties", options=(), **more):
    """In a folder of its own. With `accessMode="update"`, it is one more layer of that file."""
    driver = (WRITABLE | READ_ONLY)[ending]
    path = folder / "data" / f"counties.{ending}"
    path.parent.mkdir(parents=True, exist_ok=True)
    source = saved(layer or counties(), Path(tempfile.mkdtemp(dir=folder), "source.gpkg")).source()
    options = list(options) or _OPTIONS.get(driver, [])
    with gdal.quiet_errors():
        assert gdal.VectorTranslate(
            str(path), source, format=driver, layerName=table, layerCreationOptions=options, **more
        )
    return path


def write_into(target, log=None, source=None, **columns):
    """Write fields into a layer. The columns are in the order of `counties`."""
    run(
        "writefields", source or counties(**columns), log or Log(), TARGET=target, FIELDS=list(columns), ID_FIELD="fips"
    )


def on_disk(path, table=None):
    """Each county's outline and values. They are read from a copy, for which no open handle can answer."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copy = shutil.copytree(path.parent, Path(scratch, "copy")) / path.name
        layer = opened(f"{copy}|layername={table}" if table else copy)
        return {
            str(feature["fips"]): {"outline": feature.geometry().asWkt(17)}
            | {name: None if repr(value) in ("NULL", "''") else value for name, value in feature.attributeMap().items()}
            for feature in layer.getFeatures()
        }


def numbers_in(found, name):
    """Taken out of what `on_disk` gave, in the order of `counties`, with NaN for NULL."""
    return np.array([found[fips].pop(name) for fips in sorted(found)], dtype=float)


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def disk_with(room):
    """No file may grow past so many bytes. Python ignores the signal, so writes fail as they do on a full disk."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with gdal.quiet_errors():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
