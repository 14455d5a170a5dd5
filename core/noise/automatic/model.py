"""How much of each graph frequency, and of each pattern of years, is noise. See docs/method.md, "The spectral model".

The graph Fourier transform turns a (regions, years) table into `spectra`: a row ỹ of years for each frequency λ.
Rotated onto the years' principal components U, a row has independent entries

    cⱼ = (U'ỹ)ⱼ ~ N(0, sⱼ(λ) + σ²),    sⱼ(λ) = a ((λ + κ) / (1 + κ))^-ν

Each component has its own signal power s, and all share the white noise σ². The share gⱼ(λ) = σ² / (sⱼ(λ) + σ²) of an
entry is noise, so the matrix R(λ) = U diag(g) U' takes a row to its noise: one minus the Wiener filter.

a, κ, ν and σ² are averaged over a grid by their likelihood. So there is no optimiser to fail, and the result moves
smoothly with the data. The docs call this σ² the local variance τ²: roughness.py finds how much of it is noise.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from ...arrays import Bools, Floats, Ints, known_mean
from ...graph.graph import Graph
from ...progress import Progress
from .filters import GraphSample
from .posterior import MAD_TO_SD, Posterior, absurd_values, without_outliers

BANDS = 32
# The grid of ν. Power falls at least as 1/λ, since anything flatter cannot be told from noise.
SLOPES = (1.0, 1.5, 2.0, 3.0)
# The grid of κ, the frequency under which the power levels off.
KNEES = (0.005, 0.03, 0.2)
# The grid of a rises by this factor, in so many steps at most.
AMPLITUDE_STEP = 1.45
MOST_AMPLITUDES = 90
# The years' main patterns differ between broad and fine detail. So U is found once for each of these powers q, with a
# row weighing (λ + 0.05)^q, and the filters are averaged.
WEIGHTINGS = (-1.0, 0.0, 1.0, 2.0)
# U is cross-fitted: it is applied only to frequencies that did not help to find it, or noise would pass for pattern.
FOLDS = 5
# A fit's draws only lend gaps their roughness. They are always the same, so that no estimate depends on a seed.
FITTING_SEED = 0


@dataclass(frozen=True, eq=False)
class SpectralModel:
    """The fitted spectral model.

    `bands` holds each band's mean λ. `rotations` is U, as (weightings, folds, years, components). `noise_shares` is the
    posterior mean of g, as (weightings, bands, components). `sigma2` is the posterior mean of σ², `log_sigma2_sd` the
    posterior standard deviation of its logarithm, and `log_evidence` the log marginal likelihood, up to a constant.
    """

    bands: Floats
    rotations: Floats
    noise_shares: Floats
    sigma2: float
    log_sigma2_sd: float
    log_evidence: float

    def roots(self, frequencies: Floats, folds: Ints | None = None) -> Floats:
        """√R(λ) = U diag(√g) U' as (frequencies, years, years), averaged over the weightings.

        Each frequency takes the U of its entry in `folds`. With none, the folds are averaged too.
        """
        weightings, fold_count, years, _ = self.rotations.shape
        # All weightings' components stand side by side, so that one product sums over both.
        root_shares = np.hstack(list(np.sqrt(self._noise_shares_at(frequencies))))
        roots = np.zeros((len(frequencies), years * years))
        for fold in range(fold_count):
            rows = slice(None) if folds is None else folds == fold
            axes = np.hstack(list(self.rotations[:, fold])).T
            projections = axes[:, :, None] * axes[:, None, :]
            roots[rows] += root_shares[rows] @ projections.reshape(len(axes), -1)
        return roots.reshape(-1, years, years) / (weightings * (fold_count if folds is None else 1))

    def sampled_roots(self, frequencies: Floats) -> Floats:
        """√R(λ) for the frequencies of the fit, each under the U that it did not help to find."""
        return self.roots(frequencies, _folds(len(frequencies), years=self.rotations.shape[-1]))

    def diagonals(self, frequencies: Floats) -> Floats:
        """The diagonal of R(λ), as (frequencies, years): the share of each year's coefficient that is noise."""
        return np.sum(self.roots(frequencies) ** 2, axis=2)

    def residual_share(self, frequencies: Floats) -> float:
        """tr R² / tr R: the share of the variance of R y that is left where there is noise and no signal."""
        shares = self._noise_shares_at(frequencies)
        return float(np.sum(shares**2) / np.sum(shares))

    def _noise_shares_at(self, frequencies: Floats) -> Floats:
        """g between the bands, where log g is taken to be linear in log λ."""
        position = np.interp(np.log(np.maximum(frequencies, 1e-300)), np.log(self.bands), np.arange(len(self.bands)))
        below = position.astype(int)
        above = np.minimum(below + 1, len(self.bands) - 1)
        part = (position - below)[:, None]
        return self.noise_shares[:, below] ** (1 - part) * self.noise_shares[:, above] ** part


def fit_model(frequencies: Floats, spectra: Floats, sigma2: float | None = None) -> SpectralModel:
    """Fit to `spectra`, one row of years for each of the ascending `frequencies`, whose mean is about 1."""
    years = spectra.shape[1]
    # λ = 0 is the mean of a connected group, which tells nothing of the noise.
    varying = frequencies > 0
    folds = _folds(len(spectra), years)[varying]
    frequencies = frequencies[varying]
    spectra = spectra[varying]
    rotations, components = _principal_components(frequencies, spectra, folds)

    # The upper half of the frequencies is mostly noise, so its power places the grids of σ² and of a.
    fine_powers = np.mean(components[:, len(spectra) // 2 :] ** 2, axis=1).ravel()
    fine_power = max(float(np.median(fine_powers)), 1e-10 * float(np.mean(spectra**2)), 1e-200)
    bands, counts, energies = _in_bands(frequencies, np.hstack(list(components)))
    signals = _signal_powers(bands, 1e-3 * fine_power, 5 * max(fine_powers.max(), fine_power))

    def on_grid(sigma2s: Floats) -> tuple[Floats, Floats, Floats]:
        """For each σ²: its log likelihood, its posterior probability, and the g that it implies."""
        log_likelihoods, shares = _given_noise(sigma2s, signals, counts, energies)
        # Each weighting has seen the same data, which must count once.
        log_likelihoods /= len(rotations)
        # The prior is flat in σ, while the grid is even in log σ².
        return log_likelihoods, softmax(log_likelihoods + 0.5 * np.log(sigma2s)), shares

    sigma2s = fine_power * np.geomspace(0.04, 1.6, 14) if sigma2 is None else np.array([sigma2])
    log_likelihoods, probabilities, shares = on_grid(sigma2s)
    if sigma2 is None and probabilities.max() > 0.5:
        # The grid is too coarse for so sharp a posterior.
        sigma2s = np.exp(probabilities @ np.log(sigma2s)) * np.geomspace(0.75, 1.33, 9)
        log_likelihoods, probabilities, shares = on_grid(sigma2s)

    mean_shares = np.tensordot(probabilities, shares, 1).reshape(len(bands), len(rotations), years)
    log_deviations = np.log(sigma2s) - probabilities @ np.log(sigma2s)
    return SpectralModel(
        bands,
        rotations,
        noise_shares=mean_shares.transpose(1, 0, 2),
        sigma2=float(probabilities @ sigma2s),
        log_sigma2_sd=float(np.sqrt(probabilities @ log_deviations**2)),
        log_evidence=float(logsumexp(log_likelihoods) - np.log(len(sigma2s))),
    )


def _folds(count: int, years: int) -> Ints:
    """The fold of each of `count` frequencies. A single year needs no rotation, and so has one fold."""
    return np.arange(count) % (FOLDS if years > 1 else 1)


def _principal_components(frequencies: Floats, spectra: Floats, folds: Ints) -> tuple[Floats, Floats]:
    """U as (weightings, folds, years, components), and c = U'ỹ as (weightings, frequencies, components)."""
    if spectra.shape[1] == 1:
        return np.ones((1, 1, 1, 1)), spectra[None]
    scatters = []
    for power in WEIGHTINGS:
        weighted = spectra * (frequencies[:, None] + 0.05) ** power
        scatters.append([weighted[folds != fold].T @ spectra[folds != fold] for fold in range(FOLDS)])
    rotations = np.linalg.eigh(scatters)[1]
    components = np.empty((len(WEIGHTINGS), *spectra.shape))
    for fold in range(FOLDS):
        components[:, folds == fold] = spectra[folds == fold] @ rotations[:, fold]
    return rotations, components


def _in_bands(frequencies: Floats, components: Floats) -> tuple[Floats, Floats, Floats]:
    """Each band's mean λ, its number n of frequencies, and its energy E = Σ c² in each component."""
    # Narrow bands at the low end, where power changes fastest.
    bounds = np.unique(np.round(np.linspace(0, 1, BANDS + 1) ** 1.6 * len(frequencies)).astype(int))
    counts = np.diff(bounds).astype(float)
    starts = bounds[:-1]
    return np.add.reduceat(frequencies, starts) / counts, counts, np.add.reduceat(components**2, starts)


def _signal_powers(bands: Floats, least: float, most: float) -> Floats:
    """s(λ) as (candidates, bands), for each ν and κ, and each a from `least` to `most`."""
    shapes = np.array([((bands + knee) / (1 + knee)) ** -slope for slope in SLOPES for knee in KNEES])
    steps = min(np.log(most / least) / np.log(AMPLITUDE_STEP), MOST_AMPLITUDES)
    amplitudes = least * AMPLITUDE_STEP ** np.arange(steps)
    return (amplitudes[:, None, None] * shapes).reshape(-1, len(bands))


def _given_noise(sigma2s: Floats, signals: Floats, counts: Floats, energies: Floats) -> tuple[Floats, Floats]:
    """For each σ², with every component's s averaged out: the log likelihood, and g as (σ², bands, components).

    One component's log likelihood under one s is -½ Σ (n log(s + σ²) + E / (s + σ²)), summed over the bands.
    """
    precisions = 1 / (sigma2s[:, None, None] + signals)
    # As (σ², candidates, components).
    log_likelihoods = 0.5 * ((np.log(precisions) @ counts)[..., None] - precisions @ energies)
    best = log_likelihoods.max(axis=1, keepdims=True)
    likelihoods = np.exp(np.maximum(log_likelihoods - best, -60))
    totals = likelihoods.sum(axis=1, keepdims=True)
    by_component = best + np.log(totals / len(signals))
    shares = sigma2s[:, None, None] * (precisions.transpose(0, 2, 1) @ likelihoods) / totals
    return by_component.sum(axis=(1, 2)), shares


@dataclass(frozen=True, eq=False)
class SpectralFit:
    """A model of (values - centres) / scales, and the sample's spectra in those units, gaps filled by a draw."""

    model: SpectralModel
    centres: Floats
    scales: Floats
    spectra: Floats

    @property
    def sigma2(self) -> Floats:
        """Each column's noise variance, in its own units."""
        return self.model.sigma2 * self.scales**2


def fit_with_gaps(
    sample: GraphSample, values: Floats, sigma2: float | None, screen: bool, progress: Progress
) -> SpectralFit:
    """Fit by stochastic EM: draw the gaps and outliers from the model, and fit it again. See "Gaps and outliers".

    `values` cover all regions. Without `screen`, no value is taken for an outlier.
    """
    rng = np.random.default_rng(FITTING_SEED)
    trusted = np.where(absurd_values(values), np.nan, values) if screen else values
    centres = np.nanmean(trusted, axis=0)
    spread = float(np.sqrt(np.nanmean((trusted - centres) ** 2))) or 1.0
    observed = (values[sample.rows] - centres) / spread
    gap_share = np.isnan(observed).mean()
    hidden = np.isnan(trusted[sample.rows])
    guess = first_guess(sample.graph, observed, hidden)
    spectra = sample.spectra(guess + _scatter_for_guesses(sample.graph, guess, hidden, rng))

    rounds = 3 + round(8 * gap_share)
    for done in range(rounds + 1):
        progress.update()
        relative = _relative_noise(spectra) if sigma2 is None else np.ones(len(centres))
        model = fit_model(sample.frequencies, spectra / relative, None if sigma2 is None else sigma2 / spread**2)
        if done == rounds:
            break
        posterior = Posterior.given(sample.own_filter(model), guess / relative, hidden, progress)
        if screen:
            posterior = without_outliers(sample.graph, posterior, observed / relative, rounds=1)
        has_same_outliers = np.array_equal(posterior.hidden, hidden)
        hidden = posterior.hidden
        # A few gaps cannot move the fit enough to be worth another round.
        if has_same_outliers and (not hidden.any() or (done and gap_share < 0.02)):
            break
        guess = posterior.completed * relative
        spectra = sample.spectra(guess + posterior.draw(model.sigma2, rng) * relative)
    return SpectralFit(model, centres, spread * relative, spectra / relative)


def first_guess(graph: Graph, values: Floats, hidden: Bools) -> Floats:
    """Centred values with the hidden ones set to the region's own level plus its neighbours' departure from theirs."""
    if not hidden.any():
        return values
    shown = np.where(hidden, np.nan, values)
    levels = graph.filled(known_mean(shown))[:, None]
    return levels + graph.filled(shown - levels)


def _scatter_for_guesses(graph: Graph, guess: Floats, hidden: Bools, rng: np.random.Generator) -> Floats | float:
    """Random scatter to add to the guessed values, which would otherwise pass for an absence of noise."""
    if not hidden.any() or hidden.all():
        return 0.0
    own = guess - guess.mean(axis=1, keepdims=True) if guess.shape[1] > 1 else guess
    departures = np.nan_to_num(own - graph.neighbours_mean(own))[~hidden]
    return hidden * rng.normal(0, MAD_TO_SD * np.median(np.abs(departures)), hidden.shape)


def _relative_noise(spectra: Floats) -> Floats:
    """Each year's noise beside the usual year's, as a ratio of standard deviations: 1 unless it clearly differs."""
    fine = spectra[len(spectra) // 2 :]
    count, years = fine.shape
    if years == 1 or count < 2 * years:
        return np.ones(years)
    scatter = fine.T @ fine
    scatter += np.diag(1e-6 * np.diag(scatter) + 1e-300)
    # The log of what is left of each year's fine detail after a regression on the other years'.
    unexplained = -np.log(np.diag(np.linalg.inv(scatter)))
    excess = unexplained - np.median(unexplained)
    # Chance, plus the real fine detail that one year has more of than another.
    ordinary = 2 * np.sqrt(2 / (count - years)) + 0.5
    shrinkage = np.maximum(0, 1 - ordinary**2 / np.maximum(excess**2, 1e-300))
    return np.exp(0.5 * excess * shrinkage)
