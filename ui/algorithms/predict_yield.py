from __future__ import annotations

from ..i18n import tr
from . import parameters as p
from . import shared
from .base import Algorithm, Definitions, Group, Results
from .job import Job


class PredictYield(Algorithm):
    ID, GROUP = "predictyield", Group.FORECAST

    def displayName(self) -> str:
        return tr("Predict yield")

    def tags(self) -> list[str]:
        return tr("yield,crop,xgboost,predict,forecast,model,interval").split(",")

    def describe(self) -> str:
        return tr(
            "Forecasts a year with a model from Train yield model. It adds yld_pred, the interval yld_lo to yld_hi, "
            "and yld_err (predicted minus reported) where the year has a yield.\n\n"
            "The layer needs that year's features under the names that they had in training; earlier years come from "
            "the model. A feature that is not yet observed may be empty. Regions are matched by id, or else by place."
        )

    def definitions(self) -> Definitions:
        kinds = tr("CropGraph model (*.json);;All files (*.*)")
        return [
            *shared.regions(),
            p.file("MODEL", tr("Model file"), tr("From Train yield model or Forecast yield."), kinds),
            *shared.predicting(),
            shared.graph(),
            shared.no_data(),
            *shared.new_fields_out(tr("Yield forecast")),
            *shared.forecast_outputs(),
        ]

    def check(self, job: Job) -> None:
        from ...core.forecast.trees import load_xgboost

        load_xgboost()

    def work(self, job: Job) -> Results:
        from ...core.forecast.model_file import load_model
        from ...core.forecast.prediction import predict_yield
        from .delivering import FORECAST_FIELDS, check_names, deliver_forecast
        from .reading import read_for_model

        check_names(job, FORECAST_FIELDS)
        model = load_model(job.text("MODEL"))
        layer, panel, graph, rows = read_for_model(job, model, job.progress.part(0, 0.2))
        result = predict_yield(
            model,
            panel,
            graph,
            job.year("TARGET_YEAR"),
            use_reported=job.flag("USE_REPORTED"),
            coverage=shared.coverage_share(job),
            rows=rows,
            progress=job.progress.part(0.2, 0.8),
        )
        return deliver_forecast(job, layer, result, [], job.progress.part(0.8, 1))
