from __future__ import annotations

import math

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsField
from qgis.PyQt.QtCore import QMetaType

from ...core.data.calendar import Period
from ...core.data.result_names import SIMULATED, dated_name
from ..i18n import tr
from ..run import parameters as p
from ..run import shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs

# How to forecast the sample, with its VALUES as the observations.
FORECAST_FIELDS = {
    "ID_FIELD": "fips",
    "YIELD_FIELD": "yield_2024",
    "FEATURE_FIELDS": ["evi_jun_2024", "evi_jul_2024", "clay_pct", "water_cm", "organic_pct"],
    "DENOISE_FIELDS": ["evi_jun_2024", "evi_jul_2024"],
    "SIMILARITY_FIELDS": ["clay_pct", "water_cm", "organic_pct"],
    "ZONE_FIELD": "state",
    "AREA_FIELD": "acres_2024",
    "BY_MONTH": True,
    "CROP": "Corn",
    "UNIT": "bu/acre",
}


class SampleData(Algorithm):
    ID = "sampledata"
    GROUP = Group.DATA

    def displayName(self) -> str:
        return tr("Sample data (simulated)")

    def tags(self) -> list[str]:
        return tr("sample,demo,example,simulated,counties").split(",")

    def describe(self) -> str:
        return tr(
            "Makes a layer to try CropGraph on. The outlines are the real counties of Iowa and Illinois, from the US "
            "Census Bureau. The soil, the June and July EVI, and the yields and acres for 2012 to 2024 are simulated, "
            "and say nothing about these places. So is the table of dated EVI, rain and temperature, which ends on 11 "
            "August 2024."
        )

    def definitions(self) -> Definitions:
        about = tr("One feature a county, with the year in the field names.")
        dated = tr("A row for each county, series and date.")
        return [
            shared.seed(),
            p.sink("VALUES", tr("Sample observations (simulated data)"), dated, p.TABLE, optional=True),
            p.sink("OUTPUT", tr("Sample corn counties (simulated data)"), about, p.POLYGONS),
        ]

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.sample import SampleCounties
        from ..layers import styles
        from ..layers.shapes import geometry_of
        from ..run.delivering import deliver_layer, deliver_values
        from ..save.output_layers import Schema

        sample = SampleCounties(job.integer("SEED"))
        columns = {dated_name(name, Period(year or 0)): values for name, year, values in sample.panel.columns()}
        fields = [QgsField(name, QMetaType.Type.QString) for name in ("fips", "name", "state", SIMULATED)]
        fields += [QgsField(name, QMetaType.Type.Double) for name in columns]
        labels = zip(sample.ids, sample.names, sample.states, strict=True)
        records = []
        for shape, texts, *numbers in zip(sample.shapes, labels, *columns.values(), strict=True):
            values = [None if math.isnan(number) else float(number) for number in numbers]
            records.append((geometry_of(shape), [*texts, "all numbers", *values]))
        schema = Schema(fields, Qgis.WkbType.MultiPolygon, QgsCoordinateReferenceSystem("EPSG:4269"))
        results = deliver_layer(outputs, "OUTPUT", schema, records, styles.plain, job.progress)
        if outputs.wants("VALUES"):
            rows = sample.observations.to_frame().assign(simulated="all numbers")
            results |= deliver_values(outputs, "VALUES", rows, job.progress)
        return results
