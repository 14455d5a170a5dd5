from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsProcessingContext,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterEnum,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QMetaType

from ...core.data.dates.years import FIRST_YEAR, LAST_YEAR
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.sources.services.catalogue import CROPS, NASS, crop_named
from ..i18n import tr
from ..run import downloads
from ..run import parameters as p
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs

if TYPE_CHECKING:
    from ...core.sources.services.us_yields import CountyYields


class _CropChoice(QgsProcessingParameterEnum):
    """QGIS would refuse "Corn" without a word of what it takes, and `crop_named` judges it better."""

    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return True


class GetYields(Algorithm):
    ID = "getyields"
    GROUP = Group.DATA

    def displayName(self) -> str:
        return tr("Get US yields")

    def tags(self) -> list[str]:
        return tr("download,fetch,usda,nass,quick stats,counties,census,yield,acres,condition,corn,wheat").split(",")

    def describe(self) -> str:
        about = tr(
            "Downloads the counties of some US states, with a crop's yields. The outlines are the Census Bureau's, and "
            "the figures are from USDA's Quick Stats, which needs a free key.\n\n"
            "You get yield_2019 and the harvested acres for each year. Each county also has its state's forecasts, "
            "such as yield_forecast_aug_2019, and its state's June acreage, state_acres_2019. The ratings are the "
            "weekly percent of each state's crop that is good or excellent (good), and poor or very poor (poor).\n\n"
            "Cotton is upland cotton, and spring wheat is without durum. The name of sorghum's ratings could not be "
            "confirmed. This product uses the NASS API but is not endorsed or certified by NASS."
        )
        return f"{about}\n\n{downloads.untried()}"

    def definitions(self) -> Definitions:
        names = [crop.name for crop in CROPS]
        states = QgsProcessingParameterString("STATES", tr("States, such as IA, IL"))
        crop = _CropChoice("CROP", tr("Crop"), names, defaultValue=names[0], usesStaticStrings=True)
        first = tr("A long record helps the forecast, which needs three years at least. The ratings begin in 2000.")
        ratings = tr("A row for each state, series and week. Its ids are those of STATE_NAME.")
        return [
            p.explained(states, tr("Their names or abbreviations, with commas between.")),
            p.explained(crop, tr("In a script, give its name.")),
            p.whole("FIRST_YEAR", tr("First year"), first, downloads.FIRST_YEAR, FIRST_YEAR, LAST_YEAR),
            downloads.key_parameter(),
            downloads.folder_parameter(),
            p.sink("VALUES", tr("Weekly ratings"), ratings, p.TABLE, optional=True),
            p.sink("OUTPUT", tr("Counties with yields"), tr("One feature a county, known by GEOID."), p.POLYGONS),
            QgsProcessingOutputString("YIELD_FIELD", tr("A field of the yields")),
            QgsProcessingOutputString("AREA_FIELD", tr("A field of the harvested acres")),
            QgsProcessingOutputString("ZONE_AREA_FIELD", tr("A field of the states' June acreage")),
            QgsProcessingOutputString("OFFICIAL_FIELD", tr("The field of USDA's latest forecast")),
            QgsProcessingOutputString("UNIT", tr("The unit of the yields")),
            QgsProcessingOutputNumber("FIRST_MONTH", tr("The first month of the crop's season")),
            QgsProcessingOutputNumber("LAST_MONTH", tr("Its last month")),
            QgsProcessingOutputNumber("SEASON_START", tr("Its first month, if it grows across New Year")),
        ]

    def check(self, job: Job) -> None:
        from ...core.sources.services.states import states_named

        self._states = states_named(job.words("STATES"))
        self._crop = crop_named(job.given_text("CROP")) if job.has("CROP") else CROPS[0]
        self._key = downloads.api_key(job.text("STORED_KEY"))
        if not self._key:
            message = tr(
                'Quick Stats needs an API key, which is free from {}. Save it once with "Store a key…" in the dialog '
                "of Get US yields, or set the variable {}. A key that a script or a model holds is not used."
            )
            raise InputError(message.format(NASS.address, downloads.KEY_VARIABLE))
        self._folder = downloads.folder_of(job)
        self._proxies = downloads.proxies()

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.sources.services.client import Client
        from ...core.sources.services.provenance import credited_frame
        from ...core.sources.services.us_yields import JUNE_ACRES, get_yields
        from ..run.delivering import deliver_values

        crop = self._crop
        first_year = job.integer("FIRST_YEAR")
        part = job.progress.part(0, 0.95)
        found = get_yields(Client(self._proxies), self._states, crop, first_year, self._key, self._folder, part)
        results = {
            **_deliver_counties(outputs, found, job.progress),
            "YIELD_FIELD": found.latest("yield"),
            "AREA_FIELD": found.area_field,
            "ZONE_AREA_FIELD": found.latest(JUNE_ACRES),
            "OFFICIAL_FIELD": found.latest("yield_forecast_.*"),
            "UNIT": crop.unit,
            "FIRST_MONTH": crop.first_month,
            "LAST_MONTH": crop.last_month,
            "SEASON_START": crop.first_month if crop.first_month > crop.last_month else None,
        }
        if outputs.wants("VALUES"):
            results |= deliver_values(outputs, "VALUES", credited_frame(found.ratings), job.progress.part(0.95, 1))
        return results


def _deliver_counties(outputs: Outputs, found: CountyYields, progress: Progress) -> Results:
    import pandas as pd

    from ..layers import styles
    from ..layers.shapes import multipolygon_of
    from ..run.delivering import deliver_layer
    from ..save.output_layers import Schema

    fields = [QgsField(name, QMetaType.Type.QString) for name in found.labels]
    fields += [QgsField(name, QMetaType.Type.Double) for name in found.fields]
    rows = pd.DataFrame(found.labels | found.fields).to_numpy(dtype=object, na_value=None).tolist()
    records = zip(map(multipolygon_of, found.shapes), rows, strict=True)
    schema = Schema(fields, Qgis.WkbType.MultiPolygon, QgsCoordinateReferenceSystem.fromWkt(found.crs))
    return deliver_layer(outputs, "OUTPUT", schema, records, styles.plain, progress)
