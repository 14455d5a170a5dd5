"""The paper's figures: the evidence for σ² and μ, and its experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.evaluation.experiment import CORRELATION_MUS, SEEDS, Experiment, Variant
from ...core.evaluation.scores import Gain
from ...core.noise.evidence import Evidence, gather_evidence
from ...core.noise.mse import ErrorCurve
from ...core.noise.results import Denoised, NoiseEstimate
from ...core.noise.settings import Method, NoiseSettings
from ...core.progress import Progress
from ..i18n import tr
from ..layers.styles import GREENS
from .drawing import plots
from .drawing.atlas import Atlas
from .drawing.picture import COLOURS, INK, Picture
from .drawing.plots import DASHES, Axis, Plot
from .drawing.scales import Scale
from .formats import count, fine_share, for_size, number
from .noise import method_name, noise_table
from .page import Page
from .subject import Subject
from .table import Column, Decoration, Table

MOST_FEATURES = 20
# Below a twentieth of the least MSE, the bias or the variance no longer matters.
_DEPTH = 20


def noise_section(
    page: Page, subject: Subject, denoised: Denoised, settings: NoiseSettings, progress: Progress
) -> None:
    """Add the section on noise: every variable's, and the figures of the latest field that has any."""
    page.heading(tr("Noise and smoothing"))
    page.table(noise_table(denoised))
    if not (noisy := [estimate for estimate in denoised.estimates if estimate.sigma2 > 0]):
        return
    example = max(noisy, key=lambda estimate: estimate.year or 0)
    name = _field_name(subject, example)
    given, cleaned = (panel.column(example.name, example.year) for panel in (subject.panel, denoised.values))
    evidence = gather_evidence(subject.graph, given, cleaned, example.sigma2, settings, progress.part(0, 0.5))
    shown = tr("The figures below show one field, {}, on {:,} of {:,} regions.")
    page.paragraph(shown.format(name, len(evidence.rows), len(given)))
    removed = given - cleaned
    page.pictures(
        subject.atlas.map(tr("Denoised"), cleaned, Scale.rising(cleaned, GREENS, number), tr("What was kept.")),
        subject.atlas.map(
            tr("Removed as noise"),
            removed,
            Scale.diverging(removed, number.signed),
            tr("Given minus denoised. Apart from patches of haze, it should show no pattern."),
            tr("A gap"),
        ),
    )
    page.pictures(_graph_map(subject, evidence, given), *_evidence_figures(subject, evidence, example, settings))


def experiment_sections(page: Page, experiment: Experiment, forecaster: str) -> None:
    """Add the sections on the paper's experiment. `forecaster` names the model whose importances are shown."""
    if experiment.importance_before:
        page.heading(tr("Which features matter?"))
        about = tr("The rise in RMSE when a feature is shuffled, in {}, for the model that made the forecasts, {}.")
        page.paragraph(about.format(experiment.year, forecaster), tr("The spread is that of the shuffles."))
        page.table(_importance(experiment))
    page.heading(tr("Does denoising help plain XGBoost?"))
    about = tr(
        "The paper's Table 1, for {}: the mean ± standard deviation over {} seeds. A change that stands clear of the "
        "seeds still holds for this one year only."
    )
    page.paragraph(about.format(experiment.year, SEEDS))
    titles = (tr("Features"), tr("That method's μ"), "RMSE", "MAE", "R²", tr("RMSE against raw"))
    rows = [_variant_row(variant, experiment.variants[0]) for variant in experiment.variants]
    page.table(Table("", list(map(Column, titles, zip(*rows, strict=True)))))
    page.pictures(*_correlation_against_mu(CORRELATION_MUS, experiment.correlations))


def _importance(experiment: Experiment) -> Table:
    before = experiment.importance_before
    names = sorted(before, key=lambda name: -before[name].mean())[:MOST_FEATURES]
    columns = [Column(tr("Feature"), names)]
    form = for_size(before[names[0]].mean())
    for title, rises in ((tr("Raw"), before), (tr("Denoised"), experiment.importance_after)):
        means, spreads = ([statistic(rises.get(name, np.nan)) for name in names] for statistic in (np.mean, np.std))
        # Each column's bars have their own scale, so only one has any.
        decoration = Decoration.BAR_FROM_ZERO if rises is before else Decoration.NONE
        columns += [Column(title, means, form, decoration=decoration), Column(tr("Spread"), spreads, form)]
    return Table("", columns)


def _field_name(subject: Subject, estimate: NoiseEstimate) -> str:
    if estimate.year is None:
        return estimate.name
    year = subject.panel.period_of(estimate.name, estimate.year).year
    return f"{estimate.name} {year}" if subject.layer.stacked else subject.layer.field_of(estimate.name, year)


def _evidence_figures(
    subject: Subject, evidence: Evidence, example: NoiseEstimate, settings: NoiseSettings
) -> list[Picture]:
    chosen = {tr("This run, for this field"): example.mu}
    for method, curve in ((Method.CLIQUES, evidence.fitted), (Method.UPPER_BOUND, evidence.bound)):
        if curve and (settings.mu is not None or method != settings.method):
            chosen[method_name(NoiseSettings(method))] = curve.best_mu()
    pictures = [_error_curves(evidence, chosen)]
    if evidence.fitted and evidence.cliques:
        cliques = evidence.cliques.listed()
        caption = tr("Some of the {:,} cliques, which the paper takes as constant. For this field they give σ² = {}.")
        caption = caption.format(len(cliques), number(evidence.fitted.sigma2))
        sizes, counts = np.unique(list(map(len, cliques)), return_counts=True)
        pictures += [
            *_spectral_fits(evidence.spectrum, evidence.fitted),
            _clique_map(subject, evidence, cliques, caption),
            plots.bars(tr("Cliques by their number of regions"), list(map(str, sizes)), counts.tolist(), count, ""),
        ]
    return pictures


def _variant_row(variant: Variant, raw: Variant) -> list[str]:
    def with_spread(name: str) -> str:
        values = [getattr(scores, name) for scores in variant.scores]
        return f"{number(float(np.mean(values)))} ± {number(float(f'{np.std(values, ddof=1):.2g}'))}"

    figures = list(map(with_spread, ("rmse", "mae", "r2")))
    if variant.noise is None:
        return [tr("Raw"), "", *figures, ""]
    gain = Gain.of(variant.scores, raw.scores)
    clear = tr("clear of the seeds") if gain.is_clear else tr("within the seeds' spread")
    return [method_name(variant.noise), number(variant.mu), *figures, f"{fine_share.signed(-gain.share)}, {clear}"]


def _correlation_against_mu(mus: Floats, correlations: Mapping[str, Floats]) -> list[Picture]:
    """A line for each denoised feature, with as many to a chart as there are colours."""
    title = tr("Correlation with yield against μ")
    caption = tr("Across regions. A peak to the right means that smoothing helps.")
    across = Axis.logarithmic(mus, tr("Smoothing weight μ"))
    names = list(correlations)
    pictures = []
    for start in range(0, len(names), len(COLOURS)):
        colours = dict(zip(names[start:], COLOURS, strict=False))
        plot = Plot(across, Axis.linear(np.concatenate([correlations[name] for name in colours])))
        for name, colour in colours.items():
            plot.line(mus, correlations[name], colour)
            plot.dots(mus, correlations[name], colour, 3, [f"{name}: {number(r)}" for r in correlations[name]])
        pictures.append(plot.picture(title, caption, colours))
    return pictures


def _error_curves(evidence: Evidence, chosen: Mapping[str, float]) -> Picture:
    """A chart of the error against μ. `chosen` gives each method's μ."""
    marked = {name: mu for name, mu in chosen.items() if mu > 0}
    across = Axis.logarithmic([1e-3, 1e2, *marked.values()], tr("Smoothing weight μ"))
    mus = np.geomspace(across.low, across.high, 120)
    exact = evidence.exact
    count = evidence.graph.size
    mse = exact.mse(mus) / count
    curves = {
        tr("MSE"): mse,
        tr("Bias²: real detail lost"): exact.bias(mus) / count,
        tr("Variance: noise left"): exact.variance(mus) / count,
    }
    if evidence.fitted:
        curves[tr("The paper's approximate MSE")] = evidence.fitted.mse(mus) / count
    up = Axis.logarithmic([mse.min() / _DEPTH, *map(np.max, curves.values())], tr("Squared error a region"))
    plot = Plot(across, up, height=320)
    for values, colour, dashes in zip(curves.values(), COLOURS, DASHES, strict=False):
        plot.line(mus, values, colour, 2, dashes)
    legend = dict(zip(curves, COLOURS, strict=False))
    for (name, mu), colour, radius in zip(marked.items(), (INK, COLOURS[4], COLOURS[5]), (6.5, 5, 3.5), strict=False):
        plot.dots([mu], [float(exact.mse(mu)) / count], colour, radius, [f"{name}: {number(mu)}"])
        legend[name] = colour
    caption = tr(
        "The dots are each method's choice for this one field. The truth is unknown, so this run's result and σ² stand "
        "in for it."
    )
    return plot.picture(tr("Bias, variance and MSE of a single μ"), caption, legend)


def _spectral_fits(spectrum: ErrorCurve, fitted: ErrorCurve) -> list[Picture]:
    """The eigenvalues and the signal's energies, each with its exponential fit."""
    varying = spectrum.frequencies > 0
    index = np.flatnonzero(varying).astype(float) + 1
    along = np.linspace(index[0], index[-1], len(fitted.frequencies))
    pictures = []
    for true, fit, title in (
        (spectrum.frequencies[varying], fitted.frequencies, tr("Eigenvalues λ")),
        (spectrum.energies[varying], fitted.energies, tr("Signal energies α²")),
    ):
        plot = Plot(Axis.linear(index, tr("Graph frequency, in order")), Axis.logarithmic([*true, *fit]))
        plot.dots(index, true, COLOURS[0], 1.5)
        plot.line(along, fit, COLOURS[4])
        caption = tr("The paper's fit passes through the first and last point.")
        pictures.append(plot.picture(title, caption, {tr("True"): COLOURS[0], tr("Exponential fit"): COLOURS[4]}))
    return pictures


def _graph_map(subject: Subject, evidence: Evidence, values: Floats) -> Picture:
    """A map of the edges, over the regions' values."""
    shown = values[evidence.rows]
    scale = Scale.rising(shown, GREENS, number)
    caption = tr("Over the values as given. Thicker lines are stronger ties.")
    return _atlas(subject, evidence).map(tr("The graph"), shown, scale, caption, graph=evidence.graph)


def _clique_map(subject: Subject, evidence: Evidence, cliques: list[Ints], caption: str) -> Picture:
    """A map of as many cliques as can be shown without overlap, the largest first."""
    clique_of = np.full(len(evidence.rows), -1)
    for turn, members in enumerate(sorted(cliques, key=len, reverse=True)):
        if (clique_of[members] < 0).all():
            clique_of[members] = turn
    scale = Scale.named({tr("In none of those shown"): "#f7f7f7", tr("A clique, within its border"): COLOURS[5]})
    atlas = _atlas(subject, evidence, clique_of)
    return atlas.map(tr("Cliques"), (clique_of >= 0).astype(float), scale, caption, small=True)


def _atlas(subject: Subject, evidence: Evidence, zone_of: Ints | None = None) -> Atlas:
    outlines = subject.layer.outlines
    labels = [subject.labels[row] for row in evidence.rows]
    return Atlas(replace(outlines, shapes=outlines.shapes[evidence.rows]), labels, zone_of)
