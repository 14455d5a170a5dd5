from __future__ import annotations

from dataclasses import replace

from ...core.data.result_names import Ending
from ..i18n import tr
from ..run import observations, shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.forecasting import options
from ..run.forecasting.options import check_forecast_fields, check_outlook_options
from ..run.job import Job
from ..run.outputs import Outputs


class ForecastYield(Algorithm):
    ID = "forecast"
    GROUP = Group.FORECAST

    def displayName(self) -> str:
        return tr("Forecast yield")

    def group(self) -> str:
        """The toolbox sorts groups, and the tools in each, by name. So the main tool has an early group to itself."""
        return tr("Begin here")

    def groupId(self) -> str:
        return "begin"

    def tags(self) -> list[str]:
        return tr(
            "yield,crop,corn,soybean,xgboost,predict,forecast,interval,insurance,outlook,total,production,risk,usda"
        ).split(",")

    def describe(self) -> str:
        return tr(
            "Forecasts each region's yield for one year, from that year's features and the years before. It builds "
            "the graph, denoises the features that you choose, trains a model and predicts, all in one step.\n\n"
            "Choose the yield, and tick the features. The dialog then ticks vegetation indices for denoising, and soil "
            "for similarity. In a script, one field such as evi_jul_2019 stands for all the years of its series.\n\n"
            "With dated observations from an importer, the forecast is as of their last day, or of the date that you "
            "give. For an outlook, add the zones and the crop area, and an archive to learn what has changed since "
            "your last issue.\n\n"
            "You get yld_pred, the interval yld_lo to yld_hi that should hold nine in ten true yields, yld_trend and "
            "yld_dev (a normal season's yield, and the departure from it in percent), yld_risk (the probability of a "
            "shortfall), yld_driver (the series that matters most), yld_err (predicted minus reported) where the year "
            "has a yield, and a field ending in _dn for each denoised one. The log gives the noise variance σ² and the "
            "smoothing weight μ."
        )

    def definitions(self) -> Definitions:
        return [
            *options.training(),
            options.target_year(),
            *options.outlook(),
            options.use_reported(),
            options.last_year(),
            *shared.new_fields_out(tr("Yield forecast")),
            *options.outlook_outputs(),
            *options.bulletin_outputs(),
            options.model_out(optional=True),
            shared.edges_out("GRAPH_OUTPUT", optional=True),
            *shared.noise_outputs(),
            *options.forecast_outputs(),
        ]

    def check(self, job: Job) -> None:
        check_outlook_options(job)
        check_forecast_fields(job)
        self._tables = observations.tables_of(job)

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.outlook.making import forecast_outlook
        from ...core.stored.model_file.envelope import save_model
        from ..run.delivering import deliver_graph, noise_numbers
        from ..run.forecasting.delivering import (
            archived,
            check_has_rows,
            crop_name,
            deliver_regions,
            denoised_fields,
            forecast_fields,
            report_outlook,
        )
        from ..run.forecasting.reading import outlook_settings, read_training
        from ..run.forecasting.tables import deliver_tables

        inputs, recipe = read_training(job, self._tables, outputs.own_fields, job.progress.part(0, 0.05))
        layer = inputs.layer
        year = job.optional_integer("TARGET_YEAR")
        noisy = (inputs.panel.until(year) if year else inputs.panel).only(recipe.denoise)
        denoised_names = [Ending.DENOISED.on(field) for field, _ in layer.fields_of(noisy)]
        outputs.check_names([*denoised_names, *forecast_fields(job).values()])
        if job.is_selection("INPUT"):
            job.progress.warn(
                tr("Only the selected regions train the model, so their forecast differs from the whole layer's. For "
                   "that one, train a model on the whole layer, and run Predict yield on the selection.")
            )  # fmt: skip
        outlook = forecast_outlook(
            inputs.panel,
            inputs.graph,
            recipe,
            replace(outlook_settings(job, layer, recipe, options.wants_totals(job)), crop=crop_name(job)),
            year,
            observations=inputs.observations,
            date=observations.day_of(job),
            as_of=job.optional_integer("AS_OF"),
            last_year=job.optional_integer("LAST_YEAR"),
            use_reported=job.flag("USE_REPORTED"),
            coverage=options.coverage_share(job),
            progress=job.progress.part(0.05, 0.75),
        )
        forecast = outlook.forecast
        check_has_rows(layer, forecast.year)
        outlook, results = archived(job, outputs, layer, outlook)
        results |= noise_numbers(forecast.denoised or forecast.cleaned, job.progress)
        if path := outputs.path("MODEL"):
            save_model(replace(forecast.model, id_field=layer.id_field or None), path, job.progress.part(0.75, 0.8))
            results["MODEL"] = path
        if outputs.wants("GRAPH_OUTPUT"):
            results |= deliver_graph(outputs, "GRAPH_OUTPUT", layer, inputs.graph, job.progress)
        results |= deliver_tables(job, outputs, layer, outlook, job.progress.part(0.8, 0.8))
        results |= report_outlook(job, outputs, inputs, outlook, job.progress.part(0.8, 0.9))
        denoised = denoised_fields(layer, forecast.denoised)
        return results | deliver_regions(job, outputs, layer, outlook, denoised, job.progress.part(0.9, 1))
