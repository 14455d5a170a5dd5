"""From an outlook to the fields of its regions, the archive and the bulletin. This imports the heavy libraries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from qgis.PyQt.QtCore import QMetaType

from ....core.data.calendar import in_words
from ....core.data.naming.results import PREFIX, Ending, Prefix, Result
from ....core.errors import InputError, first_few
from ....core.evaluation.scores import Scores
from ....core.noise.results import Denoised
from ....core.outlook.issue import crop_key
from ....core.outlook.outlook import Outlook
from ....core.progress import Progress
from ....core.stored.archive import adding_issue, check_issue, read_issues
from ...i18n import tr
from ...layers import styles
from ...layers.regions import RegionLayer
from ...save.fields import NewField
from ..base import Results
from ..delivering import deliver_fields, numbers
from ..job import Job
from ..outputs import Outputs
from . import options
from .reading import Inputs

if TYPE_CHECKING:
    from ...report.subject import Crop, Subject

_ALWAYS = (Result.PREDICTED, Result.LOW, Result.HIGH, Result.ERROR)
_WHERE_THERE_IS_ROOM = (Result.TREND, Result.DEPARTURE, Result.RISK, Result.DRIVER)
# They are of the years that their aliases name, so no forecast outdates them.
_OF_EVALUATE = (Result.RMSE, Result.MAE, Result.BIAS)


def planned_results(job: Job, outputs: Outputs, others: Sequence[str] = ()) -> list[Result]:
    """The fields to write. It refuses now what write-back would refuse after the long work.

    Scripts from before the outlook did not ask for its fields, so one that cannot be written must not stop them.
    """
    prefix = options.prefix_of(job)
    planned = [*_ALWAYS, Result.CHANGE] if job.flag("BY_MONTH") or job.has("ARCHIVE") else list(_ALWAYS)
    outputs.check_names([*others, *map(prefix.name, planned)])
    left_out = []
    for result in (*_WHERE_THERE_IS_ROOM, *([Result.LOSS] if job.has("GUARANTEE_FIELD") else [])):
        if _can_be_written(outputs, [*others, *map(prefix.name, [*planned, result])]):
            planned.append(result)
        else:
            left_out.append(prefix.name(result))
    if left_out:
        message = tr(
            "{} is not written: the layer has a field of that name that CropGraph did not make, or no room for more. "
            "Rename that field, or turn on Overwrite."
        )
        job.progress.warn(message.format(first_few(left_out)))
    return [result for result in Result if result in planned]


def _can_be_written(outputs: Outputs, names: Sequence[str]) -> bool:
    try:
        outputs.check_names(names)
    except InputError:
        return False
    return True


def _outdated_results(outputs: Outputs, prefix: Prefix, planned: Sequence[Result], progress: Progress) -> list[Result]:
    """Those that an earlier forecast with this prefix left, and that this one has no values for."""
    own = {name.casefold() for name in outputs.own_fields.values()}
    others = {result: prefix.name(result) for result in Result if result not in (*planned, *_OF_EVALUATE)}
    outdated = [
        result for result, name in others.items() if name.casefold() in own and _can_be_written(outputs, [name])
    ]
    if outdated:
        message = tr("{} is left empty: it was an earlier forecast's, and this one has no values for it.")
        progress.info(message.format(first_few(map(prefix.name, outdated))))
    return outdated


def denoised_fields(layer: RegionLayer, denoised: Denoised | None) -> list[NewField]:
    """A stacked layer's later years keep what an earlier run gave them."""
    cleaned = layer.fields_of(denoised.values) if denoised else ()
    return [
        NewField(
            Ending.DENOISED.on(field),
            values,
            scope=np.isfinite(values) if layer.stacked else None,
        )
        for field, values in cleaned
    ]


def check_has_rows(layer: RegionLayer, year: int) -> None:
    if layer.stacked and year not in layer.year_of:
        raise InputError(tr('"{}" has no rows for {} to hold the forecast. Add them.').format(layer.rows.name, year))


def deliver_regions(
    outputs: Outputs,
    prefix: Prefix,
    layer: RegionLayer,
    outlook: Outlook,
    planned: list[Result],
    others: list[NewField],
    progress: Progress,
) -> Results:
    forecast = outlook.forecast
    aliases = _aliases(outlook, prefix, layer.stacked)
    columns = {
        Result.PREDICTED: forecast.predicted,
        Result.LOW: forecast.low,
        Result.HIGH: forecast.high,
        Result.ERROR: forecast.errors,
        Result.TREND: forecast.trend,
        Result.DEPARTURE: forecast.departure,
        Result.RISK: outlook.risk,
        Result.CHANGE: outlook.change,
    }
    if Result.LOSS in planned:
        columns[Result.LOSS] = outlook.shortfall
    scope = layer.year_of == forecast.year if layer.stacked else None
    new = []
    for result in [*planned, *_outdated_results(outputs, prefix, planned, progress)]:
        field = NewField(prefix.name(result), None, aliases[result], scope=scope, subject=forecast.model.recipe.yields)
        if result not in planned:
            new.append(replace(field, values=[None] * len(layer.rows)))
        elif result == Result.DRIVER:
            drivers = layer.texts_by_feature(outlook.strongest_driver, forecast.year)
            new.append(replace(field, values=drivers, kind=QMetaType.Type.QString))
        else:
            new.append(replace(field, values=layer.by_feature(columns[result], forecast.year)))

    def style(stored: dict[str, str]) -> styles.Style:
        painters = {
            Result.PREDICTED: styles.graduated,
            Result.RISK: styles.probabilities,
            Result.LOSS: styles.graduated,
        }
        shown = (Result.PREDICTED, Result.DEPARTURE, Result.RISK, Result.LOSS, Result.CHANGE, Result.ERROR)
        maps = {
            aliases[result]: painters.get(result, styles.diverging)(stored[prefix.name(result)], columns[result])
            for result in shown
            if result in planned and np.isfinite(columns[result]).any()
        }
        return styles.alternatives(maps)

    scores = Scores.of(forecast.predicted, forecast.reported)
    if scores.count:
        message = tr("Against the {:,} yields reported for {}: RMSE {:.4g}, MAE {:.4g}, R² {:.3f}.")
        progress.info(message.format(scores.count, forecast.year, scores.rmse, scores.mae, scores.r2))
    name = titled(tr("Yield forecast {}").format(forecast.year), layer)
    results = deliver_fields(outputs, layer.rows, [*others, *new], progress, name, style)
    return results | {"YEAR": forecast.year} | numbers(RMSE=scores.rmse, MAE=scores.mae, R2=scores.r2)


def _aliases(outlook: Outlook, prefix: Prefix, stacked: bool) -> dict[Result, str]:
    """A stacked layer may hold several years' forecasts, so its aliases name none."""
    share = f"{100 * outlook.forecast.coverage:g}%"
    aliases = {
        Result.PREDICTED: tr("Predicted yield"),
        Result.LOW: tr("Low end of the {} interval").format(share),
        Result.HIGH: tr("High end of the {} interval").format(share),
        Result.ERROR: tr("Predicted minus reported"),
        Result.TREND: tr("Yield of a normal season"),
        Result.DEPARTURE: tr("Departure from normal in %"),
        Result.RISK: tr("Risk of a shortfall"),
        Result.LOSS: tr("Expected shortfall"),
        Result.CHANGE: tr("Change since the month before") if outlook.issues is None else tr("Change since last issue"),
        Result.DRIVER: tr("Strongest driver"),
    }
    year = "" if stacked else f" {outlook.forecast.year}"
    return {result: prefix.alias(alias + year) for result, alias in aliases.items()}


def titled(name: str, layer: RegionLayer) -> str:
    return name + (tr(" (simulated data)") if layer.is_simulated else "")


def crop_name(job: Job) -> str | None:
    """What the archive calls the crop: CROP, else a PREFIX of the user's. None stands for the yield series."""
    prefix = options.prefix_of(job).text
    return job.text("CROP").strip() or (None if prefix.casefold() == PREFIX else prefix)


def archived(job: Job, outputs: Outputs, layer: RegionLayer, outlook: Outlook) -> tuple[Outlook, Results]:
    """The outlook with its change from the earlier issues. It is added to the archive as the run's last step."""
    progress = job.progress
    if not outputs.wants("ARCHIVE"):
        return outlook, {}
    if not layer.id_field:
        progress.warn(
            tr("With no id field, the archive knows a region by its feature id, which changes when the layer is "
               "sorted or saved anew. Choose the id field.")
        )  # fmt: skip
    path = job.final_path("ARCHIVE")
    issue = outlook.issue
    check_issue(issue, path, progress)
    outputs.changes.add_transaction(lambda: adding_issue(issue, path))
    # Version 1 of the archive has a crop's issues under its yield series.
    names = {crop_key(issue.crop), crop_key(outlook.forecast.model.recipe.yields)}
    outlook = outlook.since([found for name in names for found in read_issues(path, name, issue.year)], progress)
    if outlook.previous_day:
        progress.info(tr("The change is from the issue of {}.").format(in_words(outlook.previous_day)))
    else:
        progress.info(tr("The archive has no earlier issue of this crop and harvest, so there is no change yet."))
    return outlook, {"ARCHIVE": str(path)}


def report_outlook(job: Job, outputs: Outputs, inputs: Inputs, outlook: Outlook, progress: Progress) -> Results:
    """`inputs` and `outlook` hold the same regions."""
    if not options.wants_report(job):
        return {}
    from ...report.outlook.report import outlook_report, outlook_workbook

    subject, crop = described(job, inputs, outlook)
    results: Results = {}
    for (output, write), part in progress.each([("REPORT", outlook_report), ("WORKBOOK", outlook_workbook)]):
        if path := outputs.path(output):
            write(path, subject, crop, outlook, part)
            results[output] = path
    return results


def described(job: Job, inputs: Inputs, outlook: Outlook) -> tuple[Subject, Crop]:
    """What a report is about."""
    from ...report.subject import Crop, Subject

    model = outlook.forecast.model
    area, guarantee = (job.field(name) for name in ("AREA_FIELD", "GUARANTEE_FIELD"))
    series_of = inputs.layer.catalogue.variable
    crop = Crop(
        series=model.recipe.yields,
        typical=model.history.yield_scale()[0],
        given_name=job.text("CROP").strip(),
        unit=job.text("UNIT").strip(),
        area_field=series_of(area)[0] if area else model.recipe.area or "",
        guarantee_field=series_of(guarantee)[0] if guarantee else "",
    )
    subject = Subject(
        inputs.layer,
        inputs.panel,
        inputs.graph,
        job.log.warnings,
        outlook.zoning.zone_of,
        inputs.sources,
        outlook.track_record.warning,
    )
    return subject, crop
