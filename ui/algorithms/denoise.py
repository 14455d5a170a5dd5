from __future__ import annotations

from qgis.PyQt.QtCore import QMetaType

from ..i18n import tr
from ..layers.writing.fields import NewField
from . import parameters as p
from . import shared
from .base import Algorithm, Definitions, Group, Results
from .job import Job


class Denoise(Algorithm):
    ID, GROUP = "denoise", Group.DENOISE

    def displayName(self) -> str:
        return tr("Denoise fields")

    def tags(self) -> list[str]:
        return tr("smooth,noise,gaps,fill,outliers,clouds,evi,ndvi,impute").split(",")

    def describe(self) -> str:
        return tr(
            "Removes noise from fields and fills their gaps, with the help of each region's neighbours and its other "
            "years. Each field gets a new one that ends in _dn; yours are not changed.\n\n"
            "Choose all the years of a series at once. What a region keeps year after year is then known to be real, "
            "and is kept. Gross errors, such as a clouded county, are found and do not spread.\n\n"
            "σ² is the variance of the noise, and μ says how hard a field was smoothed. Automatic uses no single μ, so "
            "it reports the one that comes closest to its result."
        )

    def definitions(self) -> Definitions:
        diagnostics = tr("Adds a standard error (_se) and a flag (_flag: filled or outlier) for each field.")
        fields = tr("Exactly these fields are denoised.")
        return [
            *shared.regions(),
            p.field("FIELDS", tr("Fields to denoise"), fields, numeric=True, several=True),
            shared.similarity(),
            shared.method(),
            p.switch("FILL_GAPS", tr("Fill gaps"), tr("Otherwise a gap stays NULL."), default=True),
            p.switch("DIAGNOSTICS", tr("Add standard errors and flags"), diagnostics),
            *(shared.mu(), shared.sigma2(), shared.clique_size(), shared.graph(), shared.no_data(), shared.seed()),
            *shared.new_fields_out(tr("Denoised")),
            *shared.noise_outputs(),
        ]

    def work(self, job: Job) -> Results:
        from ...core.noise.denoise import denoise
        from ...core.noise.results import Flag
        from ..layers.styles import graduated
        from .delivering import check_names, deliver_fields, noise_numbers
        from .reading import read_noisy

        fields, diagnostics = job.fields("FIELDS"), job.flag("DIAGNOSTICS")
        check_names(
            job, [field + end for field in fields for end in ("_dn", "_se", "_flag")[: 3 if diagnostics else 1]]
        )
        layer, panel, graph, covariates = read_noisy(job, fields, job.progress.part(0, 0.25))
        denoised = denoise(
            panel,
            graph,
            shared.noise_settings(job),
            covariates=covariates,
            fill_gaps=job.flag("FILL_GAPS"),
            standard_errors=diagnostics,
            progress=job.progress.part(0.25, 0.75),
        )
        values = dict(layer.fields_of(denoised.values, fields))
        new = [NewField(f"{field}_dn", values[field]) for field in fields]
        if denoised.errors is not None:
            errors, flags = (dict(layer.fields_of(found, fields)) for found in (denoised.errors, denoised.flags))
            words = {Flag.FILLED: "filled", Flag.OUTLIER: "outlier"}
            new += [NewField(f"{field}_se", errors[field]) for field in fields]
            for field in fields:
                new.append(NewField(f"{field}_flag", list(map(words.get, flags[field])), kind=QMetaType.Type.QString))
        shown = new[len(fields) - 1]
        return noise_numbers(job, denoised) | deliver_fields(
            job,
            layer.rows,
            new,
            job.progress.part(0.75, 1),
            style=lambda stored: graduated(stored[shown.name], shown.values),
        )
