"""From an outlook to the fields of its regions, the archive and the bulletin. This imports the heavy libraries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from qgis.PyQt.QtCore import QMetaType

from ....core.data.calendar import in_words
from ....core.data.result_names import PREFIX, Ending, Prefix, Result
from ....core.errors import InputError, first_few
from ....core.evaluation.scores import Scores
from ....core.noise.results import Denoised
from ....core.outlook.outlook import Outlook
from ....core.progress import Progress
from ....core.stored.archive import adding_issue, check_issue, read_related
from ...i18n import tr
from ...layers import styles
from ...layers.regions import RegionLayer
from ...report.outlook.columns import REGIONS, Kind
from ...save.fields import NewField
from ..base import Results
from ..delivering import deliver_fields, numbers
from ..job import Job
from ..outputs import Outputs
from . import options
from .reading import Inputs

if TYPE_CHECKING:
    from ...report.subject import Crop, Subject

# Any other kind is a real number.
FIELD_TYPES = {Kind.TEXT: QMetaType.Type.QString, Kind.DAY: QMetaType.Type.QDate, Kind.WHOLE: QMetaType.Type.Int}
# The columns of a region that are written as fields.
_COLUMNS = {definition.field: name for name, definition in REGIONS.items() if isinstance(definition.field, Result)}


def forecast_fields(job: Job) -> dict[Result, str]:
    """The name of each field that this run's forecast has values for."""
    is_wanted = {Result.LOSS: job.has("GUARANTEE_FIELD"), Result.CHANGE: job.flag("BY_MONTH") or job.has("ARCHIVE")}
    prefix = options.prefix_of(job)
    return {result: prefix.name(result) for result in Result if result in _COLUMNS and is_wanted.get(result, True)}


def _outdated_fields(job: Job, outputs: Outputs) -> dict[Result, str]:
    """The fields that an earlier forecast with this prefix left, and that this one has no values for."""
    own = {name.casefold() for name in outputs.own_fields.values()}
    written = forecast_fields(job)
    others = {result: options.prefix_of(job).name(result) for result in _COLUMNS if result not in written}
    outdated = {result: name for result, name in others.items() if name.casefold() in own}
    if outdated:
        message = tr("{} is left empty: it was an earlier forecast's, and this one has no values for it.")
        job.progress.info(message.format(first_few(outdated.values())))
    return outdated


def denoised_fields(layer: RegionLayer, denoised: Denoised | None) -> list[NewField]:
    """A field for each denoised one. A stacked layer's later years keep what an earlier run gave them."""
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
    """Refuse a stacked layer that has no rows for the year."""
    if layer.stacked and year not in layer.year_of:
        raise InputError(tr('"{}" has no rows for {} to hold the forecast. Add them.').format(layer.rows.name, year))


def deliver_regions(
    job: Job, outputs: Outputs, layer: RegionLayer, outlook: Outlook, others: list[NewField], progress: Progress
) -> Results:
    """Write the forecast's fields after the `others`, to the output layer or back into the input."""
    forecast = outlook.forecast
    names = forecast_fields(job)
    aliases = _aliases(outlook, options.prefix_of(job), layer.stacked)
    table = outlook.region_table([_COLUMNS[result] for result in names])
    columns = {result: table[_COLUMNS[result]] for result in names}
    scope = layer.year_of == forecast.year if layer.stacked else None
    new = []
    for result, name in (names | _outdated_fields(job, outputs)).items():
        kind = FIELD_TYPES.get(REGIONS[_COLUMNS[result]].kind, QMetaType.Type.Double)
        values = [None] * len(layer.rows)
        if result in names:
            values = layer.listed_by_feature(columns[result].to_numpy(object, na_value=None).tolist(), forecast.year)
        new.append(NewField(name, values, aliases[result], kind, scope, forecast.model.recipe.yields))

    unit = job.text("UNIT").strip()
    painters: dict[Result, tuple[Callable[[str, np.ndarray, str], styles.Style], str]] = {
        Result.PREDICTED: (styles.graduated, unit),
        Result.DEPARTURE: (styles.diverging, "%"),
        Result.CONCERN: (styles.concerns, ""),
        Result.RISK: (styles.probabilities, ""),
        Result.LOSS: (styles.losses, unit),
        Result.CHANGE: (styles.diverging, unit),
        Result.ERROR: (styles.diverging, unit),
    }

    def style(stored: dict[str, str]) -> styles.Style:
        maps = {
            aliases[result]: paint(stored[names[result]], columns[result].to_numpy(), legend_unit)
            for result, (paint, legend_unit) in painters.items()
            if result in names and columns[result].notna().any()
        }
        return styles.alternatives(maps)

    scores = Scores.of(forecast.predicted, forecast.reported)
    if scores.count:
        message = tr("Against the {:,} yields reported for {}: RMSE {:.4g}, MAE {:.4g}, R² {:.3f}.")
        progress.info(message.format(scores.count, forecast.year, scores.rmse, scores.mae, scores.r2))
    name = tr("Yield forecast {}").format(forecast.year)
    results = deliver_fields(outputs, layer.rows, [*others, *new], progress, name, style)
    return results | {"YEAR": forecast.year} | numbers(RMSE=scores.rmse, MAE=scores.mae, R2=scores.r2)


def _aliases(outlook: Outlook, prefix: Prefix, stacked: bool) -> dict[Result, str]:
    """Each field's alias. It names the year, except in a stacked layer, which may hold several years' forecasts."""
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
        Result.CONCERN: tr("Areas of concern"),
        Result.YEARS: tr("Years of yields behind the forecast"),
    }
    year = "" if stacked else f" {outlook.forecast.year}"
    return {result: prefix.alias(alias + year) for result, alias in aliases.items()}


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
    related = read_related(path, issue, outlook.forecast.model.recipe.yields, options.wants_report(job))
    outlook = outlook.since(related, progress)
    if outlook.previous_day:
        progress.info(tr("The change is from the issue of {}.").format(in_words(outlook.previous_day)))
    else:
        progress.info(tr("The archive has no earlier issue of this crop and harvest, so there is no change yet."))
    return outlook, {"ARCHIVE": str(path)}


def report_outlook(job: Job, outputs: Outputs, inputs: Inputs, outlook: Outlook, progress: Progress) -> Results:
    """Write the report and the workbook, if they were asked for. `inputs` and `outlook` hold the same regions."""
    if not options.wants_report(job):
        return {}
    from ...report.outlook.report import outlook_report, outlook_workbook

    subject, crop = described(job, inputs, outlook)
    subject = replace(subject, title=job.text("TITLE").strip(), comment=job.text("COMMENT").strip())
    results: Results = {}
    for (output, write), part in progress.each([("REPORT", outlook_report), ("WORKBOOK", outlook_workbook)]):
        if path := outputs.path(output):
            write(path, subject, crop, outlook, part)
            results[output] = path
    return results


def described(job: Job, inputs: Inputs, outlook: Outlook) -> tuple[Subject, Crop]:
    """The regions and the crop that a report is about."""
    from ...report.subject import Crop, Subject

    model = outlook.forecast.model
    crop = Crop(
        series=model.recipe.yields,
        typical=model.history.yield_scale()[0],
        given_name=job.text("CROP").strip(),
        unit=job.text("UNIT").strip(),
    )
    subject = Subject(
        inputs.layer,
        inputs.panel,
        inputs.graph,
        job.log.warnings,
        outlook.zoning.zone_of,
        inputs.sources,
        outlook.forecast.retired,
    )
    return subject, crop
