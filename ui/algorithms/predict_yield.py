from __future__ import annotations

from dataclasses import replace

from ..i18n import tr
from ..run import observations, shared
from ..run import parameters as p
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.forecasting import options
from ..run.forecasting.options import check_outlook_options, check_xgboost
from ..run.job import Job
from ..run.outputs import Outputs


class PredictYield(Algorithm):
    ID = "predictyield"
    GROUP = Group.FORECAST

    def displayName(self) -> str:
        return tr("Predict yield")

    def tags(self) -> list[str]:
        return tr("yield,crop,xgboost,predict,forecast,model,interval").split(",")

    def describe(self) -> str:
        return tr(
            "For a model file that you have from Train yield model or from a colleague; otherwise use Forecast yield. "
            "It forecasts a year without training, and gives the same fields, totals, drivers and report.\n\n"
            "It needs that year's observations and features under the names that they had in training; earlier years "
            "come from the model. A feature that is not yet observed may be empty. Regions are matched by id, or else "
            "by place. "
            "Selected regions get the forecast that the whole layer would give them."
        )

    def definitions(self) -> Definitions:
        kinds = tr("CropGraph model (*.json);;All files (*.*)")
        return [
            *shared.regions(),
            options.name_field(),
            p.file("MODEL", tr("Model file"), tr("From Train yield model or Forecast yield."), kinds),
            *observations.parameters(),
            options.area_field(),
            options.target_year(),
            *options.outlook(),
            options.use_reported(),
            shared.graph(),
            shared.no_data(),
            *shared.new_fields_out(tr("Yield forecast")),
            *options.outlook_outputs(),
            *options.bulletin_outputs(),
            *options.forecast_outputs(),
        ]

    def check(self, job: Job) -> None:
        check_outlook_options(job)
        check_xgboost()
        self._whole = job.whole_source("INPUT") if job.is_selection("INPUT") else None
        self._tables = observations.tables_of(job)

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.outlook.making import predict_outlook
        from ...core.stored.model_file.envelope import load_model
        from ..run.forecasting.delivering import (
            archived,
            check_has_rows,
            crop_name,
            deliver_regions,
            forecast_fields,
            report_outlook,
        )
        from ..run.forecasting.reading import narrowed, outlook_settings, read_around_selection
        from ..run.forecasting.tables import deliver_tables

        outputs.check_names(list(forecast_fields(job).values()))
        model = load_model(job.text("MODEL"))
        inputs, rows = read_around_selection(
            job, model, self._whole, self._tables, outputs.own_fields, job.progress.part(0, 0.2)
        )
        outlook = predict_outlook(
            model,
            inputs.panel,
            inputs.graph,
            replace(outlook_settings(job, inputs.layer, model.recipe, options.wants_totals(job)), crop=crop_name(job)),
            job.optional_integer("TARGET_YEAR"),
            observations=inputs.observations,
            date=observations.day_of(job),
            as_of=job.optional_integer("AS_OF"),
            use_reported=job.flag("USE_REPORTED"),
            coverage=options.coverage_share(job),
            rows=rows,
            progress=job.progress.part(0.2, 0.75),
        )
        outlook, results = archived(job, outputs, inputs.layer, outlook)
        inputs, outlook = narrowed(job, model, inputs, outlook, job.progress.part(0.75, 0.8))
        check_has_rows(inputs.layer, outlook.forecast.year)
        results |= deliver_tables(job, outputs, inputs.layer, outlook, job.progress.part(0.8, 0.8))
        results |= report_outlook(job, outputs, inputs, outlook, job.progress.part(0.8, 0.9))
        return results | deliver_regions(job, outputs, inputs.layer, outlook, [], job.progress.part(0.9, 1))
