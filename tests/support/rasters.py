"""Simulated rasters, saved as their products save them, and regions on them."""

import os
from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal, gdal_array, osr

from cropgraph.core.progress import Progress
from cropgraph.core.sources.rasters.importing import import_rasters
from cropgraph.core.sources.rasters.library import quiet_gdal
from cropgraph.core.sources.rasters.settings import RasterSettings

os.environ["PROJ_NETWORK"] = "OFF"

ALBERS = "EPSG:5070"
SINUSOIDAL = "+proj=sinu +R=6371007.181 +units=m"
NORTH = 2_004_000
# Four rows of eight pixels of 1 km. The regions are its two halves.
GRID = (0, 1000, 0, NORTH, 0, -1000)
HALVES = {"west": shapely.box(0, NORTH - 4000, 4000, NORTH), "east": shapely.box(4000, NORTH - 4000, 8000, NORTH)}


def halves(west, east=None, kind="float32", shape=(4, 8)):
    is_west = np.arange(shape[1]) < shape[1] / 2
    return np.tile(np.where(is_west, west, west if east is None else east), (shape[0], 1)).astype(kind)


def system(crs):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def reprojected(shapes, source, target, longest_edge=None):
    with quiet_gdal():
        transformation = osr.CoordinateTransformation(system(source), system(target))
        shapes = shapely.segmentize(shapes, longest_edge) if longest_edge else shapes
        return shapely.transform(shapes, lambda xy: np.array(transformation.TransformPoints(xy.tolist()))[:, :2])


def save(path, values, grid=GRID, crs=ALBERS, fill=None, driver="GTiff", options=(), **about):
    """`about` may hold `scale`, `offset`, `items` for the metadata, and `names` for the bands."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    bands = np.reshape(values, (-1, *values.shape[-2:]))
    with quiet_gdal():
        kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
        raster = gdal.GetDriverByName("MEM").Create("", bands.shape[2], bands.shape[1], len(bands), kind)
        if grid:
            raster.SetGeoTransform(grid)
        if crs:
            raster.SetSpatialRef(system(crs))
        raster.SetMetadata({name: str(value) for name, value in about.get("items", {}).items()})
        for at, plane in enumerate(bands):
            band = raster.GetRasterBand(at + 1)
            band.WriteArray(plane)
            band.SetDescription(about["names"][at] if "names" in about else "")
            for setter, value in (
                (band.SetNoDataValue, fill),
                (band.SetScale, about.get("scale")),
                (band.SetOffset, about.get("offset")),
            ):
                if value is not None:
                    setter(value)
        gdal.GetDriverByName(driver).CreateCopy(str(path), raster, options=list(options)).FlushCache()
    return path


def save_cube(
    path, variables, axes, crs=None, options=(), file_options=(), fill=None, driver="netCDF", bounds=None, **attributes
):
    """A NetCDF. `axes` has each one's coordinates and attributes, in order. `attributes` go on the arrays."""
    with quiet_gdal():
        dataset = gdal.GetDriverByName(driver).CreateMultiDimensional(str(path), [], list(file_options))
        root = dataset.GetRootGroup()
        dimensions = [root.CreateDimension(name, None, None, len(values)) for name, (values, _) in axes.items()]
        for dimension, (name, (values, about)) in zip(dimensions, axes.items(), strict=True):
            _array(root, name, [dimension], np.asarray(values, dtype=float), about)
        if bounds is not None:
            _array(root, "time_bnds", [dimensions[0], root.CreateDimension("ends", None, None, 2)], bounds, {})
        for name, values in variables.items():
            _array(root, name, dimensions, values, attributes, options, fill, crs)
    return path


def save_viirs(path, layers, corners):
    """An HDF-EOS5 file, written as NetCDF-4. `layers` has each one's values and attributes."""
    with quiet_gdal():
        dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
        root = dataset.GetRootGroup()
        fields = root.CreateGroup("HDFEOS").CreateGroup("GRIDS").CreateGroup("VI_500m").CreateGroup("Data Fields")
        dimensions = [fields.CreateDimension(name, None, None, size) for name, size in (("YDim", 4), ("XDim", 8))]
        for name, (values, attributes) in layers.items():
            _array(fields, name, dimensions, values, attributes)
        text = gdal.ExtendedDataType.CreateString()
        root.CreateGroup("HDFEOS INFORMATION").CreateMDArray("StructMetadata.0", [], text).Write(
            [
                'GridName="VI_500m"\nUpperLeftPointMtrs=({},{})\nLowerRightMtrs=({},{})\n'.format(*corners)
                + "Projection=HE5_GCTP_SNSOID\nProjParams=(6371007.181000,0,0)"
            ]
        )
    return path


def _array(root, name, dimensions, values, attributes, options=(), fill=None, crs=None):
    def kind_of(numbers):
        return gdal.ExtendedDataType.Create(gdal_array.NumericTypeCodeToGDALTypeCode(np.asarray(numbers).dtype))

    array = root.CreateMDArray(name, dimensions, kind_of(values), list(options))
    if fill is not None:
        array.SetNoDataValueDouble(fill)
    for key, value in attributes.items():
        if isinstance(value, str):
            array.CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).Write(value)
        elif np.ndim(value):
            array.CreateAttribute(key, [len(value)], kind_of(value)).WriteDoubleArray(np.asarray(value, float).tolist())
        else:
            array.CreateAttribute(key, [], kind_of(value)).WriteDouble(float(value))
    if crs:
        array.SetSpatialRef(system(crs))
    array.WriteArray(np.ascontiguousarray(values))


def degree_axes(times, units="days since 2019-01-01", calendar="standard", time="time"):
    """Four rows of eight whole degrees, south-up. `DEGREE_HALVES` are its halves."""
    return {
        time: (times, {"units": units, "calendar": calendar}),
        "lat": (40.5 + np.arange(4), {"units": "degrees_north"}),
        "lon": (-97.5 + np.arange(8), {"units": "degrees_east"}),
    }


DEGREE_HALVES = {"west": shapely.box(-98, 40, -94, 44), "east": shapely.box(-94, 40, -90, 44)}


class Outcome:
    """An import through the Python API, with its log."""

    def __init__(self, rasters, regions=HALVES, crs=ALBERS, **settings):
        self.infos = []
        self.warnings = []
        progress = Progress(info=self.infos.append, warn=self.warnings.append)
        shapes = list(regions.values())
        self.imported = import_rasters(rasters, list(regions), shapes, crs, RasterSettings(**settings), progress)
        self.fields = self.imported.fields
        self.series = self.imported.observations.series

    @property
    def only(self):
        """The values of the one series' one date."""
        (series,) = self.series.values()
        (values,) = series.values.T
        return values

    def said(self, *words):
        return any(all(word in message for word in words) for message in self.infos)

    def warned(self, *words):
        return any(all(word in message for word in words) for message in self.warnings)

    def has(self, **fields):
        """Asserts that these are all the fields."""
        assert set(self.fields) == set(fields)
        for name, expected in fields.items():
            np.testing.assert_allclose(self.fields[name], expected, rtol=1e-6, err_msg=name)


def by_exactextract(path, shapes, weights=None):
    """The means of a raster's first band. `weights` is the path of one on the same grid, or on a finer one."""
    from exactextract import exact_extract

    features = [{"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": {}} for shape in shapes]
    with quiet_gdal():
        options = {"weights": gdal.Open(str(weights))} if weights else {}
        operation = "weighted_mean" if weights else "mean"
        found = exact_extract(gdal.Open(str(path)), features, [operation], **options)
    return np.array([feature["properties"][operation] for feature in found], dtype=float)


def blobs(count, bounds, radius, seed=0):
    """Star-shaped polygons that may overlap. Every third has a hole, and every fourth a second part."""
    rng = np.random.default_rng(seed)
    shapes = {}
    for at in range(count):
        centre = rng.uniform(bounds[:2], bounds[2:])
        size = radius * rng.uniform(0.05, 1)
        angles = np.linspace(0, 2 * np.pi, 14)[:-1] * rng.choice([-1, 1]) + rng.uniform(0, 1)
        shape = shapely.Polygon(centre + size * rng.uniform(0.5, 1, (13, 1)) * np.c_[np.cos(angles), np.sin(angles)])
        if at % 3 == 0:
            shape = shape.difference(shapely.Point(centre).buffer(size / 4, 3))
        if at % 4 == 0:
            shape = shape.union(shapely.box(*centre + size, *centre + 1.5 * size))
        shapes[f"r{at}"] = shape
    return shapes
