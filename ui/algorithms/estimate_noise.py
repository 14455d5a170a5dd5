from __future__ import annotations

from qgis.core import QgsField
from qgis.PyQt.QtCore import QMetaType

from ..i18n import tr
from ..run import parameters as p
from ..run import shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs


class EstimateNoise(Algorithm):
    ID = "estimatenoise"
    GROUP = Group.DENOISE

    def displayName(self) -> str:
        return tr("Estimate noise")

    def tags(self) -> list[str]:
        return tr("noise,variance,sigma,mu,cliques,smoothing,regularisation").split(",")

    def describe(self) -> str:
        return tr(
            "Says how noisy each field is (σ²) and how hard it should be smoothed (μ), with no ground truth. The "
            "square root of σ² is the typical error of one value, in the field's own units.\n\n"
            "Clique detection takes all the variation within small patches of similar regions for noise, so it reads "
            "high where regions really differ. Automatic uses no single μ, and reports the one that comes closest to "
            "its result."
        )

    def definitions(self) -> Definitions:
        cliques = tr("The patches that clique detection takes as constant, with the ids of their members.")
        return [
            *shared.regions(),
            p.field("FIELDS", tr("Fields"), tr("Exactly these fields are measured."), numeric=True, several=True),
            shared.similarity(),
            shared.denoising_method(),
            shared.clique_size(),
            shared.graph(),
            shared.no_data(),
            shared.seed(),
            p.sink("OUTPUT", tr("Noise estimates"), tr("A table with field, year, sigma2 and mu."), p.TABLE),
            p.sink("CLIQUES", tr("Cliques"), cliques, p.POLYGONS, optional=True, ticked=False),
            shared.report_out(tr("The estimates, and the figures behind them.")),
            *shared.noise_outputs(),
        ]

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.noise.cliques import find_cliques
        from ...core.noise.denoise import denoise
        from ..run.delivering import deliver_cliques, deliver_table, noise_numbers, numbers
        from ..run.reading import read_noisy, warn_of_empty

        fields = job.fields("FIELDS")
        settings = shared.noise_settings(job)
        noisy = read_noisy(job, outputs.own_fields, job.progress.part(0, 0.2))
        layer = noisy.layer
        panel = noisy.panel
        graph = noisy.graph
        warn_of_empty(noisy, panel, job.progress)
        part = job.progress.part(0.2, 0.6)
        denoised = denoise(panel, graph, settings, covariates=noisy.covariates, progress=part, weights=noisy.weights)

        columns = [QgsField("field", QMetaType.Type.QString), QgsField("year", QMetaType.Type.Int)]
        columns += [QgsField(name, QMetaType.Type.Double) for name in ("sigma2", "mu")]
        found = {(e.name, e.year): numbers(sigma2=e.sigma2, mu=e.mu).values() for e in denoised.estimates}
        keys = [(name, year) for name in panel.series for year in panel.years] + [(name, None) for name in panel.static]
        rows = [
            [field, year, *found.get((name, year), (None, None))]
            for name, year in keys
            if (field := layer.field_of(name, year)) in fields
        ]
        results = deliver_table(outputs, "OUTPUT", columns, rows, job.progress)
        if outputs.wants("CLIQUES"):
            cliques = find_cliques(graph, settings.clique_size, job.progress.part(0.6, 0.7))
            results |= deliver_cliques(outputs, layer, cliques, job.progress.part(0.7, 0.8))
        if path := outputs.path("REPORT"):
            from ..report.cleaning import Subject, noise_report

            noise_report(
                path, Subject(layer, panel, graph, job.log.warnings), denoised, settings, job.progress.part(0.8, 1)
            )
            results["REPORT"] = path
        return results | noise_numbers(denoised, job.progress)
