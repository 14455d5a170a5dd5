from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from qgis.core import Qgis, QgsProcessingOutputString

from ...core.data.dates.fields import read_names
from ...core.data.result_names import valid_series
from ...core.errors import InputError, first_few
from ...core.progress import Progress
from ...core.sources.rasters.settings import RasterSettings, parse_codes
from ..i18n import tr
from ..run import layer_lists, shared
from ..run import parameters as p
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.layer_lists import raster_sources
from ..run.outputs import Outputs
from ..save.fields import NewField

if TYPE_CHECKING:
    from ...core.sources.rasters.results import ImportedRasters
    from ..layers.rows import Rows


class ImportRasters(Algorithm):
    ID = "importrasters"
    GROUP = Group.DATA

    def displayName(self) -> str:
        return tr("Import rasters")

    def tags(self) -> list[str]:
        tags = tr(
            "zonal statistics,satellite,weather,crop mask,geotiff,netcdf,hdf,modis,sentinel,landsat,ndvi,era5,cdl"
        )
        return tags.split(",")

    def describe(self) -> str:
        return tr(
            "Turns satellite or weather rasters into monthly fields on your regions, such as ndvi_jul_2019. Give it a "
            "folder as it was downloaded, or a list of rasters: GeoTIFF, NetCDF, HDF or anything else that GDAL opens."
            "\n\nIt finds the dates, series, tiles, scale and fill value, and the log says what it found. Where the "
            "quality layers of MODIS, VIIRS, Sentinel-2, Landsat or HLS lie beside the images, cloud, shadow and snow "
            "are left out.\n\n"
            "A region's value is the mean of its pixels, each weighted by the share that the region covers and, with "
            "a crop mask, by its share under crops."
        )

    def definitions(self) -> Definitions:
        return [
            p.source("INPUT", tr("Regions"), tr("Counties or other polygons, one feature each."), p.POLYGONS),
            shared.importer_id_field(),
            *_images(),
            *_masks(),
            *_months(),
            *map(p.advanced, _overrides()),
            shared.no_data(),
            *shared.new_fields_out(tr("Regions with the series")),
            p.sink(
                "VALUES",
                tr("Values by date"),
                tr(
                    "A row for each region, series and date, with its last day and the share that had data. With no "
                    "other output and no write-back, no fields are made."
                ),
                p.TABLE,
                optional=True,
            ),
            QgsProcessingOutputString("FEATURE_FIELDS", tr("A field of each series, with semicolons between")),
        ]

    def check(self, job: Job) -> None:
        images = raster_sources(job, "RASTERS")
        mask = raster_sources(job, "MASK")
        yearly_masks = raster_sources(job, "YEARLY_MASKS")
        self._rasters = [*images, *filter(None, [job.given_text("FOLDER")])]
        if not self._rasters:
            raise InputError(tr("There are no rasters to import. Choose a folder (FOLDER) or a list (RASTERS)."))
        if len(mask) > 1:
            raise InputError(tr("The crop mask must be one raster. Give several as yearly masks."))
        self._settings = RasterSettings(
            series_name=job.text("SERIES_NAME"),
            total=job.integer("AGGREGATE") == 1,
            mask=next(iter(mask), None),
            mask_values=parse_codes(", ".join(job.words("MASK_VALUES")), tr("The crop classes")),
            yearly_masks=list(yearly_masks),
            min_valid=job.real("MIN_VALID"),
            valid_fields=job.flag("VALID_FIELDS"),
            series=job.words("SERIES"),
            quality=job.text("QUALITY").strip(),
            quality_values=parse_codes(", ".join(job.words("QUALITY_VALUES")), tr("The good quality values")),
            no_data=job.optional_real("NO_DATA"),
            scale=job.optional_real("SCALE"),
            offset=job.optional_real("OFFSET"),
            crs_of={source: crs for source, crs in (images | mask | yearly_masks).items() if crs},
            date_pattern=job.text("DATE_PATTERN").strip(),
        )

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.sources.rasters.importing import import_rasters
        from ..layers.shapes import polygons_of
        from ..run.delivering import deliver_fields, deliver_values
        from ..run.reading import read_identified_rows

        rows, _, ids = read_identified_rows(job, job.progress.part(0, 0.02))
        shapes = polygons_of(rows.features, job.progress.part(0.02, 0.03))
        held = outputs.own_fields.origins
        make_fields = _wants_fields(job)
        settings = replace(
            self._settings, imported=held if job.flag("ONLY_NEW") else (), held=held, make_fields=make_fields
        )
        crs = rows.crs.toWkt(Qgis.CrsWktVariant.PreferredGdal)
        imported = import_rasters(self._rasters, ids, shapes, crs, settings, job.progress.part(0.03, 0.9))
        if make_fields is None:
            make_fields = bool(imported.fields or imported.kept)
        results: Results = {"FEATURE_FIELDS": ";".join(_one_of_each_series([*imported.kept, *imported.fields]))}
        if outputs.wants("VALUES"):
            _warn_of_unread_dates(imported, job.progress)
            part = job.progress.part(0.9, 0.95 if make_fields else 1)
            results |= deliver_values(outputs, "VALUES", imported.to_frame(), part)
        if not make_fields:
            return results
        _warn_of_replacing(job, rows, outputs.own_fields, imported)
        # A region off these rasters keeps what another state's gave it.
        new = [
            NewField(name, values, scope=imported.reached[name], origin=imported.origins[name])
            for name, values in imported.fields.items()
        ]
        return results | deliver_fields(outputs, rows, new, job.progress.part(0.95, 1))


def _images() -> list[p.Parameter]:
    folder = tr("All the rasters in it, in its subfolders and in its archives.")
    name = tr("Such as rain, for rain_jul_2019. With several series, it goes before their names.")
    return [
        p.folder("FOLDER", tr("Folder of rasters"), folder),
        layer_lists.rasters("RASTERS", tr("Rasters"), tr("Layers or files, in place of a folder or beside it.")),
        p.text("SERIES_NAME", tr("Name for the series"), name),
    ]


def _masks() -> list[p.Parameter]:
    mask = tr("On any grid, for all years. It holds each pixel's share under the crop, or classes.")
    classes = tr("If the mask holds classes, those that count: 1, 5 for corn and soybeans in the Cropland Data Layer.")
    yearly = tr("With a year in each one's name. A year takes its own, else the latest before it, else the first.")
    return [
        layer_lists.raster("MASK", tr("Crop mask"), mask),
        layer_lists.rasters("YEARLY_MASKS", tr("Or a crop mask for each year"), yearly),
        p.text("MASK_VALUES", tr("Crop classes, such as 1, 5"), classes),
    ]


def _months() -> list[p.Parameter]:
    combine = tr("What the dates of one month become: their mean for an index, their sum for rain.")
    shares = tr("Adds fields such as ndvi_valid_jul_2019. Denoising then trusts a cloudy month less.")
    new = tr("Skips the months that were imported from the same files with the same settings, but for the last.")
    least = tr("A month is a gap where less than this share of the region's weight had data, on average.")
    return [
        p.choice("AGGREGATE", tr("Dates within a month"), combine, (tr("Mean"), tr("Sum"))),
        p.switch("VALID_FIELDS", tr("Add each month's valid share"), shares),
        p.switch("ONLY_NEW", tr("Read only the months that are new to the layer"), new),
        p.advanced(p.real("MIN_VALID", tr("Least valid share of a month"), least, RasterSettings.min_valid, 0, 1)),
    ]


def _overrides() -> list[p.Parameter]:
    series = tr("Such as ndvi, evi, as the log names them. Empty takes all but flags, angles and counts.")
    quality = tr("A series of flags among the rasters, as the log names it. Empty uses those that are recognised.")
    good = tr("The flags of the pixels to keep, such as 0, 1, 4-7.")
    pattern = tr("How the files' paths give the date, as in %y{dekad} or %Y/tmax_%m. Empty has it found.")
    return [
        p.text("DATE_PATTERN", tr("Date pattern, such as %Y%m%d"), pattern),
        p.text("SERIES", tr("Series to import"), series),
        p.text("QUALITY", tr("Quality series"), quality),
        p.text("QUALITY_VALUES", tr("Good quality values"), good),
        p.real("SCALE", tr("Scale"), tr("What stored values are multiplied by. Empty takes the files'."), least=None),
        p.real("OFFSET", tr("Offset"), tr("What is added after that. Empty takes the files'."), least=None),
    ]


def _wants_fields(job: Job) -> bool | None:
    """None makes them if they are within their limit. That is for a script that gives VALUES and leaves OUTPUT out."""
    if job.has("OUTPUT") or job.flag("WRITE_BACK") or not job.has("VALUES"):
        return True
    return False if "OUTPUT" in job.parameters else None


def _warn_of_unread_dates(imported: ImportedRasters, progress: Progress) -> None:
    if imported.kept:
        message = tr(
            "The table of values (VALUES) lacks the earlier dates: the files of {} were not read again. For all the "
            "dates, turn off ONLY_NEW, or give a forecast the earlier table and then this one as OBSERVATIONS."
        )
        progress.warn(message.format(first_few(imported.kept, 3)))


def _warn_of_replacing(job: Job, rows: Rows, own_fields: Mapping[str, str], imported: ImportedRasters) -> None:
    import numpy as np

    replaced = []
    for stored, name in own_fields.items():
        if name in imported.fields:
            old = rows.numbers(stored)
            differs = ~np.isclose(old, imported.fields[name], rtol=1e-9, atol=0) & np.isfinite(old)
            if (differs & imported.reached[name]).any():
                replaced.append(name)
    if replaced:
        message = tr("{} had other values, from an earlier import. They are made anew from these rasters alone.")
        log = job.progress.info if job.flag("ONLY_NEW") else job.progress.warn
        log(message.format(first_few(replaced)))


def _one_of_each_series(fields: list[str]) -> list[str]:
    """For a forecast in a model. Valid shares are weights, and no features."""
    dated = read_names(fields)
    by_series = {dated[field].series if field in dated else field: field for field in fields}
    shares = set(map(valid_series, by_series))
    return [field for series, field in by_series.items() if series not in shares]
