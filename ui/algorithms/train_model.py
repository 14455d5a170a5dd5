from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessingOutputNumber

from ..i18n import tr
from ..run import observations, shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.forecasting import options
from ..run.forecasting.options import check_forecast_fields
from ..run.job import Job
from ..run.outputs import Outputs
from ..run.parameters import advanced


class TrainModel(Algorithm):
    ID = "trainmodel"
    GROUP = Group.FORECAST

    def displayName(self) -> str:
        return tr("Train yield model")

    def tags(self) -> list[str]:
        return tr("yield,crop,xgboost,train,fit,model,machine learning").split(",")

    def describe(self) -> str:
        return tr(
            "For a model that you fix once and use for many dates or layers, or hand to a colleague; otherwise use "
            "Forecast yield. It learns how yields follow the features, and saves that as one file for Predict "
            "yield.\n\n"
            "The file holds all that a later year needs, the training data among it. It takes yields from at least "
            "three years; ten or more are better."
        )

    def definitions(self) -> Definitions:
        trained_to = QgsProcessingOutputNumber("YEAR", tr("Last year trained on"))
        day = observations.date(tr("Train only on the seasons that were over by that day. Empty takes all."))
        return [
            *options.training(),
            shared.zones(),
            advanced(day),
            options.last_year(),
            options.model_out(optional=False),
            trained_to,
        ]

    def check(self, job: Job) -> None:
        check_forecast_fields(job)
        observations.day_of(job)
        self._tables = observations.tables_of(job)

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.forecast.prediction import train_model
        from ...core.stored.model_file.envelope import save_model
        from ..run.forecasting.reading import read_training

        inputs, recipe = read_training(job, self._tables, outputs.own_fields, job.progress.part(0, 0.1))
        model = train_model(
            inputs.panel,
            inputs.graph,
            recipe,
            job.optional_integer("LAST_YEAR"),
            job.progress.part(0.1, 1),
            observations=inputs.observations,
            date=observations.day_of(job),
        )
        path = outputs.path("MODEL")
        save_model(replace(model, id_field=inputs.layer.id_field or None), path)
        job.progress.info(tr("Trained on {} to {}.").format(model.history.yield_years[0], model.last_year))
        return {"MODEL": path, "YEAR": model.last_year}
