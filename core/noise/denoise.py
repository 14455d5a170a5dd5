"""Denoising a panel: the one entry point for every method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .. import limits
from ..arrays import Floats
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..graph.graph import Graph, check_same_regions
from ..progress import UNWATCHED, Progress
from .automatic.denoiser import AutomaticDenoiser
from .blocks import Column, Denoiser, by_column, check_weights, empty_months
from .published import SingleWeightDenoiser
from .results import Cleaned, Denoised, Flag, NoiseEstimate
from .settings import NoiseSettings
from .solve import NO_EDGE


def denoise(
    panel: Panel,
    graph: Graph,
    settings: NoiseSettings | None = None,
    *,
    covariates: Mapping[str, Floats] | None = None,
    fill_gaps: bool = True,
    standard_errors: bool = False,
    causal_from: int | None = None,
    progress: Progress = UNWATCHED,
    weights: Panel | None = None,
) -> Denoised:
    """Denoise every variable of the panel on the graph.

    `covariates` are trusted static values, such as the similarity fields, that may help a field with few years.
    With `causal_from`, only that year and later ones are denoised, each without the help of any year after it.
    `weights` holds valid shares or other relative precisions, under the names and years of the variables that they
    belong to. A variable or a year that it lacks has equal weights, and a value of weight zero is a gap. Only
    Automatic uses them. It also reads each series' index and month from its name, and their order from the calendar.

    `panel` and `graph` hold the same regions, and `settings` choose the method. `fill_gaps` estimates the values that
    are missing, and `standard_errors` adds each value's. `progress` gets the messages.

    >>> from cropgraph.core import SampleCounties, denoise
    >>> sample = SampleCounties()
    >>> denoised = denoise(sample.panel.only(["evi_jun", "evi_jul"]), sample.graph)
    >>> denoised.values.column("evi_jul", 2024).shape
    (201,)
    >>> round(denoised.sigma2**0.5, 2)  # The noise that was simulated.
    0.03
    """
    settings = settings or NoiseSettings()
    check_same_regions(panel.ids, graph)
    if weights is not None:
        check_weights(weights, panel)
    columns = {(name, year): values for name, year, values in panel.columns()}
    limits.FIELDS.check(len(columns))
    if not columns:
        names = first_few([*panel.series, *panel.static])
        raise InputError(f"There is nothing to denoise: every value of {names} is missing. Choose fields with numbers.")
    wanted = [key for key in columns if causal_from is None or key[1] is None or key[1] >= causal_from]
    varying = [key for key, values in columns.items() if _varies(values)]
    done = {key: _constant(columns[key], standard_errors) for key in wanted if key not in varying}
    if any(key not in done for key in wanted):
        denoiser = _denoiser(graph, settings, covariates or {}, standard_errors, progress.part(0, 0.3))
        empty = empty_months(panel, causal=causal_from is not None) if denoiser.fills_months and fill_gaps else []
        varying += empty
        wanted += [key for key in empty if causal_from is None or key[1] >= causal_from]
        if not denoiser.is_causal and causal_from is not None:
            last_years = sorted({year or 0 for _, year in wanted})
            for last, part in progress.part(0.3, 1).each(last_years):
                past = [key for key in varying if _helps(key, last, wanted)]
                found = by_column(denoiser, panel, weights, past, part if last in (0, last_years[-1]) else part.quiet())
                done.update({key: cleaned for key, cleaned in found.items() if (key[1] or 0) == last})
        else:
            chosen = [key for key in varying if key in wanted]
            done.update(by_column(denoiser, panel, weights, chosen, progress.part(0.3, 1)))
    return _assembled(panel, {key: done[key] for key in wanted if key in done}, fill_gaps, standard_errors)


def _denoiser(
    graph: Graph, settings: NoiseSettings, covariates: Mapping[str, Floats], standard_errors: bool, progress: Progress
) -> Denoiser:
    if settings.sigma2 == 0 and settings.mu is None:
        settings = replace(settings, mu=0.0)
    if settings.mu is None and not len(graph.edges):
        raise InputError(NO_EDGE)
    if settings.is_automatic:
        return AutomaticDenoiser(graph, covariates, settings, standard_errors, progress)
    return SingleWeightDenoiser(graph, settings, standard_errors, progress)


def _helps(column: Column, last: int, wanted: list[Column]) -> bool:
    """Whether a column takes part in denoising year `last`, where 0 stands for the static variables."""
    name, year = column
    return year is None if last == 0 else year is not None and year <= last and (name, last) in wanted


def _varies(values: Floats) -> bool:
    return bool(np.nanmax(values) - np.nanmin(values) > 1e-12 * np.nanmax(np.abs(values)))


def _constant(values: Floats, standard_errors: bool) -> Cleaned:
    level = np.where(np.isnan(values), np.nanmax(values), values)[:, None]
    errors = np.zeros_like(level) if standard_errors else None
    return Cleaned(level, errors, np.zeros(level.shape, dtype=np.int64), np.zeros(1), np.zeros(1))


def _assembled(panel: Panel, done: dict[Column, Cleaned], fill_gaps: bool, standard_errors: bool) -> Denoised:
    values = {}
    errors = {}
    flags = {}
    for key, cleaned in done.items():
        gaps = np.isnan(panel.column(*key)) | (cleaned.flags[:, 0] == Flag.FILLED)
        estimate = cleaned.values[:, 0]
        shown = np.isfinite(estimate) & (fill_gaps | ~gaps)
        values[key] = np.where(shown, estimate, np.nan)
        flags[key] = np.where(shown, np.where(gaps, Flag.FILLED, cleaned.flags[:, 0]), np.nan)
        if cleaned.errors is not None:
            errors[key] = np.where(shown, cleaned.errors[:, 0], np.nan)
    seen = {key: cleaned for key, cleaned in done.items() if np.isfinite(panel.column(*key)).any()}
    estimates = [NoiseEstimate(*key, float(cleaned.sigma2[0]), float(cleaned.mu[0])) for key, cleaned in seen.items()]
    return Denoised(panel.like(values), panel.like(errors) if standard_errors else None, panel.like(flags), estimates)
