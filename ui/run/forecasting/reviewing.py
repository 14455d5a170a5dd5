"""From the reviews of past years to Evaluate's outputs. This imports the heavy libraries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np
import pandas

from ....core.arrays import known_mean
from ....core.data.result_names import Prefix, Result
from ....core.evaluation.backtest import Contender
from ....core.evaluation.review import Review
from ....core.evaluation.scores import Scores
from ....core.progress import Progress
from ...i18n import tr
from ...layers import styles
from ...report.outlook.columns import REGIONS, Definition, Kind
from ...save.fields import NewField
from ..base import Results
from ..delivering import deliver_fields
from ..job import Job
from ..outputs import Outputs
from . import options
from .delivering import described
from .reading import Inputs
from .tables import deliver_frame, deliver_totals

_FORECAST_COLUMNS = ("year", "as_of", "reported", "predicted", "low", "high", "error", "trend", "risk", "date")
# Any other column of the scores is a real number.
_SCORE_KINDS = {"model": Kind.TEXT, "level": Kind.TEXT, "date": Kind.DAY}
_SCORE_KINDS |= dict.fromkeys(("year", "as_of", "count"), Kind.WHOLE)

Record = dict[str, object]


def deliver_reviews(
    job: Job, outputs: Outputs, inputs: Inputs, reviews: list[Review], with_zones: bool, progress: Progress
) -> Results:
    """Write Evaluate's tables, and each region's scores as fields."""
    tables = progress.part(0, 0)
    metrics = [record for review in reviews for record in _metrics(review, with_zones)]
    results = _deliver_scores(outputs, "METRICS", metrics, tables)
    if outputs.wants("FORECASTS"):
        frames = [outlook.region_table(_FORECAST_COLUMNS) for review in reviews for outlook in review.outlooks]
        forecasts = pandas.concat(frame.assign(name=list(inputs.panel.names) or None) for frame in frames).reset_index()
        definitions = [REGIONS[name] for name in ("id", "name", *_FORECAST_COLUMNS)]
        results |= deliver_frame(outputs, "FORECASTS", forecasts, definitions, options.prefix_of(job), tables)
    if outputs.wants("RELIABILITY"):
        classes = [{"as_of": review.month, **asdict(found)} for review in reviews for found in review.reliability]
        blank = {"as_of": reviews[-1].month} | dict.fromkeys(("low", "high", "count", "risk", "observed"))
        results |= _deliver_scores(outputs, "RELIABILITY", classes or [blank], tables)
    if outputs.wants("TOTALS"):
        totals = [pair for review in reviews for pair in zip(review.outlooks, review.totals, strict=True)]
        results |= deliver_totals(job, outputs, inputs.layer, totals, tables)
    return results | _deliver_regions(job, outputs, inputs, reviews[-1], progress)


def _deliver_scores(outputs: Outputs, name: str, records: Sequence[Record], progress: Progress) -> Results:
    definitions = [Definition(column, _SCORE_KINDS.get(column, Kind.NUMBER)) for column in records[0]]
    return deliver_frame(outputs, name, pandas.DataFrame(records), definitions, Prefix(), progress)


def _metrics(review: Review, with_zones: bool) -> Iterator[Record]:
    tested = review.backtest
    rows = [(contender.value, "regions", scores) for contender, scores in tested.scores.items()]
    if with_zones:
        rows += [
            (Contender.FORECASTER.value, "zones", review.zone_scores),
            ("official", "zones", review.official_scores),
            (Contender.FORECASTER.value, "production", review.production_scores),
        ]
    # The last row of each model is the mean of the years, and has no year or date.
    years = [*tested.years, None]
    days = [*(outlook.forecast.day for outlook in review.outlooks), None]
    for model, level, by_year in rows:
        has_risk = (model, level) == (Contender.FORECASTER.value, "regions")
        briers = np.array([review.brier, review.base_rate_brier]) if has_risk else np.full((2, len(by_year)), np.nan)
        briers = np.column_stack([briers, known_mean(briers)])
        for at, scores in enumerate([*by_year, Scores.mean(by_year)] if by_year else []):
            yield {
                "model": model,
                "year": years[at],
                **asdict(scores),
                "level": level,
                "as_of": review.month,
                "brier": briers[0, at],
                "brier_base": briers[1, at],
                "date": days[at],
            }


def _deliver_regions(job: Job, outputs: Outputs, inputs: Inputs, review: Review, progress: Progress) -> Results:
    prefix = options.prefix_of(job)
    unit = job.text("UNIT").strip()
    layer = inputs.layer
    years = review.backtest.years
    span = "-".join(map(str, dict.fromkeys((years[0], years[-1]))))
    labels = {
        Result.RMSE: tr("RMSE {}"),
        Result.MAE: tr("MAE {}"),
        Result.BIAS: tr("Mean of predicted minus reported {}"),
    }
    new = [
        NewField(prefix.name(result), layer.by_feature(values), prefix.alias(label.format(span)))
        for (result, label), values in zip(labels.items(), review.backtest.by_region(), strict=True)
    ]
    bias = new[-1]
    return deliver_fields(
        outputs, layer.rows, new, progress, style=lambda stored: styles.diverging(stored[bias.name], bias.values, unit)
    )


def report_reviews(
    job: Job, outputs: Outputs, inputs: Inputs, reviews: list[Review], mus: Sequence[float], progress: Progress
) -> Results:
    """Write the report and the workbook. Only the report repeats the paper's experiment, with these values of μ."""
    if not options.wants_report(job):
        return {}
    from ....core.evaluation.experiment import run_experiment
    from ...report.evaluation.report import evaluation_report, evaluation_workbook

    subject, crop = described(job, inputs, reviews[-1].outlooks[-1])
    results: Results = {}
    if path := outputs.path("REPORT"):
        experiment = run_experiment(reviews[-1].backtest, mus, progress.part(0, 0.9))
        evaluation_report(path, subject, crop, reviews, experiment, progress.part(0.9, 1))
        results["REPORT"] = path
    if path := outputs.path("WORKBOOK"):
        evaluation_workbook(path, subject, crop, reviews, progress.part(1, 1))
        results["WORKBOOK"] = path
    return results
