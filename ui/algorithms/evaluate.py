from __future__ import annotations

import re

from qgis.core import QgsProcessingOutputNumber

from ...core.errors import InputError
from ...core.forecast.settings import PAPERS_MUS
from ..i18n import tr
from ..run import observations
from ..run import parameters as p
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.forecasting import options
from ..run.forecasting.options import check_forecast_fields, check_outlook_options
from ..run.job import Job
from ..run.outputs import Outputs

# A number that is not negative. With no leading zeros, "0,05" is refused and not read as 0 and 5.
_MU = re.compile(r"(0|[1-9][0-9]*|(?=\.[0-9]))(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?")


class Evaluate(Algorithm):
    ID = "evaluate"
    GROUP = Group.FORECAST

    def displayName(self) -> str:
        return tr("Evaluate forecasts")

    def tags(self) -> list[str]:
        return tr("yield,backtest,validation,accuracy,rmse,report,importance").split(",")

    def describe(self) -> str:
        return tr(
            "Shows how good the forecasts would have been. Each test year is forecast from the years before it, by "
            "CropGraph, by plain XGBoost, by the trend line and by each region's mean. Set a date to learn the "
            "skill at that time of the season, and the zones to learn that of the totals.\n\n"
            "The report says in plain words whether the forecaster beats them and whether denoising helped, and "
            "repeats the paper's experiment on your data. That takes a minute or so; skip the report for the figures "
            "alone.\n\n"
            "RMSE and MAE are typical errors, in the yield's unit. R² is 1 for a perfect forecast, and 0 for one no "
            "better than that year's true average."
        )

    def definitions(self) -> Definitions:
        years = tr("Such as 2018-2022 or 2019, 2021. Empty takes the last five with yields.")
        mus = tr("Fixed smoothing weights for the report to compare with the estimated ones.")
        errors = tr("The input plus each region's yld_rmse, yld_mae and yld_bias over the test years.")
        metrics = tr(
            "RMSE, MAE, R², bias and coverage by model, year and month, for regions, zones and production, and the "
            "risk's Brier score beside that of the base rate. A row with no year is the mean of the years."
        )
        forecasts = tr("Every region's forecast, interval, risk and error in every test year.")
        reliability = tr("For each class of risk, how often the yield did fall short.")
        totals = tr("Each zone's forecast and error in every test year, over the regions that reported.")
        return [
            *options.training(),
            p.text("TEST_YEARS", tr("Test years"), years),
            p.advanced(p.text("MU_VALUES", tr("Values of μ to compare"), mus, ", ".join(map(str, PAPERS_MUS)))),
            *options.outlook(),
            p.sink("OUTPUT", tr("Errors by region"), errors, p.POLYGONS),
            p.sink("METRICS", tr("Metrics"), metrics, p.TABLE, optional=True),
            *options.more_tables(
                [("FORECASTS", tr("Forecasts"), forecasts), ("RELIABILITY", tr("Reliability of the risk"), reliability)]
            ),
            options.totals_out(totals, ticked=False),
            *options.review_outputs(),
            *(
                QgsProcessingOutputNumber(name, tr("{}, the mean of the test years").format(name))
                for name in ("RMSE", "MAE", "R2")
            ),
        ]

    def check(self, job: Job) -> None:
        check_outlook_options(job)
        check_forecast_fields(job)
        _test_years(job)
        _mus(job)
        self._tables = observations.tables_of(job)

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.evaluation.review import review_outlooks
        from ..run.delivering import numbers
        from ..run.forecasting.reading import outlook_settings, read_training
        from ..run.forecasting.reviewing import deliver_reviews, report_reviews

        inputs, recipe = read_training(job, self._tables, outputs.own_fields, job.progress.part(0, 0.03))
        with_zones = any(map(job.has, ("ZONE_FIELD", "AREA_FIELD", "ZONE_AREA_FIELD", "OFFICIAL_FIELD", "TOTALS")))
        tested_by = 0.4 if options.wants_report(job) else 0.95
        reviews = review_outlooks(
            inputs.panel,
            inputs.graph,
            recipe,
            outlook_settings(job, inputs.layer, recipe, with_zones),
            _test_years(job),
            observations=inputs.observations,
            date=observations.day_of(job),
            as_of=job.optional_integer("AS_OF"),
            coverage=options.coverage_share(job),
            progress=job.progress.part(0.03, tested_by),
        )
        overall = reviews[-1].backtest.overall()
        results = numbers(RMSE=overall.rmse, MAE=overall.mae, R2=overall.r2)
        results |= report_reviews(job, outputs, inputs, reviews, _mus(job), job.progress.part(tested_by, 0.95))
        return results | deliver_reviews(job, outputs, inputs, reviews, with_zones, job.progress.part(0.95, 1))


def _test_years(job: Job) -> list[int]:
    years: list[int] = []
    for entry in job.words("TEST_YEARS"):
        for span in re.sub(r"\s*[-–:]\s*", "-", entry).split():
            found = re.fullmatch(r"([0-9]{4})(?:-([0-9]{4}))?", span)
            if not found or found[1] > (found[2] or found[1]):
                raise InputError(tr('"{}" is no test year. Write years as 2018-2022 or 2019, 2021.').format(entry))
            years += range(int(found[1]), int(found[2] or found[1]) + 1)
    return years


def _mus(job: Job) -> list[float]:
    entries = [word for entry in job.words("MU_VALUES") for word in entry.split()]
    if len(entries) > 20 or not all(map(_MU.fullmatch, entries)):
        raise InputError(
            tr('"{}" is no list of up to 20 values of μ. Write it as 0.01, 0.5, 2.').format(", ".join(entries))
        )
    return list(map(float, entries)) or list(PAPERS_MUS)
