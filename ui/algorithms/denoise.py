from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsExpression
from qgis.PyQt.QtCore import QMetaType

from ...core.data.result_names import Ending
from ...core.errors import InputError
from ..i18n import tr
from ..run import observations, shared
from ..run import parameters as p
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs
from ..save.fields import NewField

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...core.graph.graph import Graph
    from ...core.noise.dated import DenoisedObservations
    from ...core.noise.results import Denoised
    from ...core.progress import Progress
    from ..layers.regions import RegionLayer
    from ..layers.styles import Style
    from ..run.reading import NoisyFields


class Denoise(Algorithm):
    ID = "denoise"
    GROUP = Group.DENOISE

    def displayName(self) -> str:
        return tr("Denoise fields")

    def tags(self) -> list[str]:
        return tr("smooth,noise,gaps,fill,outliers,clouds,haze,weights,evi,ndvi,impute").split(",")

    def describe(self) -> str:
        return tr(
            "Removes noise from fields and fills their gaps, with the help of each region's neighbours, its other "
            "months and its other years. Each field gets a new one that ends in _dn; yours are not changed. Dated "
            "observations come back as a table with the cleaned values beside the given ones.\n\n"
            "Choose all the months and years of an index at once, with the month in the name, as in evi_jul_2019. What "
            "a region keeps year after year is then known to be real. Typing errors, fill values, haze and cloud are "
            "replaced, with no need of a mask. What could be real is kept: a local loss, a drought, or a cut that "
            "grows back. Shares, rain and counts stay within their range.\n\n"
            "σ² is the variance of the noise, and μ says how hard a field was smoothed. Automatic uses no single μ, so "
            "it reports the one that comes closest to its result."
        )

    def definitions(self) -> Definitions:
        diagnostics = tr("Adds a standard error (_se) and a flag (_flag: filled, outlier or haze) for each field.")
        fields = tr("Exactly these fields are denoised.")
        cleaned = tr("The observations' rows, with value_dn, its standard error value_se, and value_flag.")
        return [
            *shared.regions(),
            p.field("FIELDS", tr("Fields to denoise"), fields, numeric=True, several=True, optional=True),
            *observations.parameters(),
            p.advanced(shared.zones()),
            shared.similarity(),
            shared.denoising_method(),
            shared.season_start(),
            p.switch("FILL_GAPS", tr("Fill gaps"), tr("Otherwise a gap stays NULL."), default=True),
            p.switch("DIAGNOSTICS", tr("Add standard errors and flags"), diagnostics),
            shared.haze(),
            *shared.weight_fields(),
            shared.mu(),
            shared.sigma2(),
            shared.clique_size(),
            shared.graph(),
            shared.no_data(),
            shared.seed(),
            *shared.new_fields_out(tr("Denoised")),
            p.sink("CLEANED", tr("Cleaned observations"), cleaned, p.TABLE, optional=True),
            shared.report_out(tr("What was mended, and a few regions through a season, before and after.")),
            *shared.noise_outputs(),
        ]

    def check(self, job: Job) -> None:
        self._tables = observations.tables_of(job)
        if not (self._tables or job.has("FIELDS")):
            raise InputError(tr("There is nothing to denoise. Choose fields (FIELDS) or observations (OBSERVATIONS)."))

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ..run.reading import graph_of, read_noisy, read_regions

        fields = job.fields("FIELDS")
        settings = shared.noise_settings(job)
        if fields:
            endings = list(Ending) if job.flag("DIAGNOSTICS") else [Ending.DENOISED]
            outputs.check_names([ending.on(field) for field in fields for ending in endings])
            noisy = read_noisy(job, outputs.own_fields, job.progress.part(0, 0.25))
            layer, graph, panel = noisy.layer, noisy.graph, noisy.panel
        else:
            layer = read_regions(job, job.progress.part(0, 0.1))
            graph = graph_of(job, layer, layer.static(job.fields("SIMILARITY_FIELDS")), job.progress.part(0.1, 0.25))
            panel = layer.panel({}, {})
        results: Results = {}
        dated = denoised = None
        # Where the observations' share of the work ends, and where the fields' does.
        middle = (0.5 if fields else 0.95) if self._tables else 0.25
        end = middle + 0.67 * (0.95 - middle)
        if self._tables:
            dated, results = _clean_observations(
                job, outputs, self._tables, layer, graph, job.progress.part(0.25, middle)
            )
        if fields:
            denoised = _denoised_fields(job, noisy, job.progress.part(middle, end))
        if path := outputs.path("REPORT"):
            from ..report.cleaning import Subject, cleaning_report

            subject = Subject(layer, panel.by_harvest(shared.crop_calendar(job)), graph, job.log.warnings)
            cleaning_report(path, subject, denoised, dated, settings, job.progress.part(end, end))
            results["REPORT"] = path
        if denoised:
            results |= _deliver_fields(job, outputs, noisy, denoised, job.progress.part(end, 1))
        return results


def _clean_observations(
    job: Job, outputs: Outputs, tables: observations.Tables, layer: RegionLayer, graph: Graph, progress: Progress
) -> tuple[DenoisedObservations, Results]:
    from ...core.noise.dated import denoise_observations
    from ..run.delivering import deliver_values, noise_numbers

    observed = observations.read(job, tables, layer, progress.part(0, 0.2))
    settings = shared.noise_settings(job)
    calendar = shared.crop_calendar(job)
    denoised = denoise_observations(observed, graph, settings, progress.part(0.2, 0.7), calendar=calendar)
    rows = denoised.to_frame(shared.zones_of(job, layer))
    return denoised, noise_numbers(denoised, progress) | deliver_values(outputs, "CLEANED", rows, progress.part(0.7, 1))


def _denoised_fields(job: Job, noisy: NoisyFields, progress: Progress) -> Denoised:
    from ...core.noise.denoise import denoise
    from ..run.reading import warn_of_empty

    calendar = shared.crop_calendar(job)
    if warning := calendar.doubt_about(window.month for window in noisy.panel.windows.values()):
        job.progress.warn(warning)
    denoised = denoise(
        noisy.panel.by_harvest(calendar),
        noisy.graph,
        shared.noise_settings(job),
        covariates=noisy.covariates,
        fill_gaps=job.flag("FILL_GAPS"),
        standard_errors=job.flag("DIAGNOSTICS"),
        progress=progress,
        weights=noisy.weights and noisy.weights.by_harvest(calendar),
    )
    warn_of_empty(noisy, denoised.values.by_harvest(noisy.panel.calendar), progress)
    return denoised


def _deliver_fields(job: Job, outputs: Outputs, noisy: NoisyFields, denoised: Denoised, progress: Progress) -> Results:
    from ...core.noise.results import Flag
    from ..run.delivering import deliver_fields, noise_numbers

    layer = noisy.layer
    fields = job.fields("FIELDS")
    values = dict(layer.fields_of(denoised.values))
    new = [NewField(Ending.DENOISED.on(field), values[field]) for field in fields]
    if denoised.errors is not None:
        errors, flags = (dict(layer.fields_of(found)) for found in (denoised.errors, denoised.flags))
        words = {float(flag): flag.word for flag in Flag}
        new += [NewField(Ending.STANDARD_ERROR.on(field), errors[field]) for field in fields]
        for field, _ in progress.part(0, 0).each(fields):
            flagged = list(map(words.get, flags[field].tolist()))
            new.append(NewField(Ending.FLAG.on(field), flagged, kind=QMetaType.Type.QString))
    shown = fields[-1]
    style = partial(_style, shown, dict(layer.fields_of(noisy.panel))[shown], values[shown])
    return noise_numbers(denoised, progress) | deliver_fields(outputs, layer.rows, new, progress, style=style)


def _style(field: str, given: Floats, denoised: Floats, stored: dict[str, str]) -> Style:
    """The denoised field, and what denoising changed in it."""
    from ..layers import styles

    result = stored[Ending.DENOISED.on(field)]
    after, before = map(QgsExpression.quotedColumnRef, (result, stored.get(field, field)))
    change = styles.diverging(
        f"{after} - try(to_real({before}))", denoised - given, title=tr("Change in {}").format(field)
    )
    return styles.alternatives({tr("Denoised"): styles.graduated(result, denoised), tr("What changed"): change})
