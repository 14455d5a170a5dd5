"""Removing the noise that is each region's own, from series whose years are denoised together.

This is Automatic's second stage. It fits the spectral model to each batch of columns, and removes the share of each
value's local difference R y that is noise.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...errors import first_few
from ...graph.graph import Graph
from ...progress import Progress
from ..results import Cleaned, Flag
from .batches import MOST_COLUMNS, Batch, PreparedSeries, batches_of, merge_related
from .covariates import covariate_part
from .filters import EXACT_REGIONS, GraphSample
from .model import SpectralFit, first_guess, fit_with_gaps
from .posterior import Posterior, absurd_values, without_outliers
from .roughness import Roughness

# The metric is learned without looking at the fields to denoise, so its weights are taken as a hint only.
WEIGHT_POWER = 0.25
# The posterior deviation of log σ² from which it may be off by a factor of two.
POORLY_DETERMINED = 0.25
# The shares of a field's variance that seem to be noise, between which the correction fades to nothing. A field with
# no pattern at all shows nothing to be noise.
PATTERNLESS = (0.7, 0.9)
# Under this share, little is removed whatever σ² is. Above it, with no other years, it may as well be real differences.
HEAVY = 0.25
# A lone field gets this share of the correction, plus the share of its variance that seems to be noise. Making a share
# s does no harm until σ² is 2 / s times too high, which is likeliest where the noise is light.
LEAST_CORRECTION = 0.5


class SeriesDenoiser:
    """Denoises (regions, years) tables on one graph. Every column must vary. `covariates` are (regions,) values."""

    def __init__(
        self,
        graph: Graph,
        covariates: Mapping[str, Floats],
        sigma2: float | None,
        standard_errors: bool,
        seed: int,
        progress: Progress,
        exact_regions: int = EXACT_REGIONS,
    ) -> None:
        self._sigma2 = sigma2
        self._standard_errors = standard_errors
        self._seed = seed
        self._quiet = progress.part(0, 0)
        self.sample = GraphSample(replace(graph, weights=graph.weights**WEIGHT_POWER), self._quiet, exact_regions)
        filled = {name: graph.filled(values) for name, values in covariates.items()}
        self._covariates = {name: (v - v.mean()) / v.std() for name, v in filled.items() if np.ptp(v) > 0}

    def noise_variances(self, values: Floats) -> Floats:
        """σ² of each column, without denoising."""
        return self._fit(values[:, -MOST_COLUMNS:], screen=True).sigma2

    def __call__(self, seasons: Sequence[Sequence[PreparedSeries]], progress: Progress) -> dict[str, Cleaned]:
        """Denoise every series. Each entry of `seasons` holds the months of one index, or one series."""
        if self._sigma2 is not None:
            seasons = [[series] for season in seasons for series in season]
        batches = [batch for season in seasons for batch in batches_of(season, self.sample)]
        done: dict[str, dict[int, Cleaned]] = {}
        uncertain: list[str] = []
        patternless: list[str] = []
        for (members, fit), part in progress.part(0.2, 1).each(self._groups(batches, progress.part(0, 0.2))):
            batch = Batch.joined(members)
            noise_share = fit.model.sigma2 / np.mean(fit.spectra**2) if self._sigma2 is None else 0
            strength = np.interp(noise_share, PATTERNLESS, (1, 0))
            if self._sigma2 is None and not batch.is_long:
                strength *= min(LEAST_CORRECTION + noise_share, 1)
            cleaned = (self._cleaned if batch.is_long else self._cleaned_alone)(fit, batch, strength, part)
            if len(batch.names) > 1:
                progress.info(f"Denoised together, as they are related: {first_few(batch.names)}.")
            if noise_share > PATTERNLESS[0]:
                patternless += batch.names
            elif noise_share > HEAVY and (fit.model.log_sigma2_sd > POORLY_DETERMINED or not batch.is_long):
                uncertain += batch.names
            for name, start, found in batch.split(cleaned):
                done.setdefault(name, {})[start] = found
        _warn(uncertain, patternless, progress)
        return {name: Cleaned.joined([parts[start] for start in sorted(parts)]) for name, parts in done.items()}

    def _groups(self, batches: list[Batch], progress: Progress) -> list[tuple[list[Batch], SpectralFit]]:
        """Fit each batch, and group those that are related. Each group comes with its joint fit."""
        fits = [self._fit(batch.drawn, batch.screen) for batch, _ in progress.each(batches)]
        related = [at for at, batch in enumerate(batches) if batch.is_long and batch.screen and self._sigma2 is None]
        merged = merge_related(self.sample, [fits[at] for at in related], progress)
        groups = [([batches[related[at]] for at in members], fit) for members, fit in merged]
        return groups + [([batches[at]], fit) for at, fit in enumerate(fits) if at not in related]

    def _fit(self, values: Floats, screen: bool) -> SpectralFit:
        return fit_with_gaps(self.sample, values, self._sigma2, screen, self._quiet)

    def _cleaned_alone(self, fit: SpectralFit, batch: Batch, strength: float, progress: Progress) -> Cleaned:
        """Denoise a lone field without the part that the covariates explain, and put that back."""
        covariates = [column for other, column in self._covariates.items() if other not in batch.names]
        if not covariates:
            return self._cleaned(fit, batch, strength, progress)
        explained = covariate_part(self.sample, fit, np.column_stack(covariates))
        rest = replace(batch, values=batch.values - explained, drawn=batch.drawn - explained)
        cleaned = self._cleaned(self._fit(rest.drawn, batch.screen), rest, strength, progress)
        return replace(cleaned, values=cleaned.values + explained)

    def _cleaned(self, fit: SpectralFit, batch: Batch, strength: float, progress: Progress) -> Cleaned:
        """Fill the batch's gaps and outliers, and remove the share `strength` of the noise in the other values."""
        graph, model = self.sample.whole, fit.model
        observed = (batch.values - fit.centres) / fit.scales
        gaps = np.isnan(observed)
        hidden = gaps | absurd_values(observed) if batch.screen else gaps
        noise_filter = self.sample.whole_filter(model, progress)
        posterior = Posterior.given(noise_filter, first_guess(graph, observed, hidden), hidden, progress)
        progress.update(0.3)
        if batch.screen:
            posterior = without_outliers(graph, posterior, observed, rounds=3)
        progress.update(0.7)

        residual_share = model.residual_share(self.sample.frequencies) if self._sigma2 is None else None
        roughness = Roughness.of(graph, posterior, batch.values != batch.drawn, model.sigma2, residual_share)
        removed = strength * roughness.noise_shares
        estimate = fit.centres + (posterior.completed - removed * posterior.noise) * fit.scales
        errors = None
        if self._standard_errors:
            variances = posterior.variances(model.sigma2, self.sample.draws, np.random.default_rng([self._seed, 1]))
            errors = np.sqrt(model.sigma2 * roughness.errors(variances / model.sigma2, removed)) * fit.scales
        flags = np.where(posterior.hidden & ~gaps, Flag.OUTLIER, Flag.NONE)
        return Cleaned(estimate, errors, flags, roughness.noise * fit.sigma2, np.zeros(len(fit.scales)))


def _warn(uncertain: list[str], patternless: list[str], progress: Progress) -> None:
    if uncertain:
        progress.warn(
            f"In {first_few(uncertain)}, noise and real local differences cannot be told apart well, so σ² may be off "
            "by a factor of two or more. Add more years of the same series, or keep the raw values."
        )
    if patternless:
        progress.warn(
            f"In {first_few(patternless)}, noise and signal cannot be told apart: neighbours hardly resemble each "
            "other, so the values were changed little or not at all. Add more years of the same series."
        )
