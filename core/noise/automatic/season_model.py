"""One index over regions, months and years as a Gaussian, which fills its gaps and weak values.

See docs/method.md, "The season model". A value is its region's normal for the month plus that year's anomaly. At graph
frequency λ the normals have the months x months covariance B(λ), and each year's anomalies, independently, C(λ). Over
T years the precision Q is then C⁻¹ on the departures from the mean year, and (C + T B)⁻¹ on that mean. Both are read
off the data, band by band.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, known_mean
from ...graph.graph import Graph
from ...progress import Progress
from .filters import GraphSample, NoiseFilter
from .model import FITTING_SEED
from .posterior import solve_hidden

# In standard deviations given all other values. Such a value is kept out of the gaps around it.
CONTRADICTED = 8.0
# The model is itself estimated, from the clear values. Without this factor, 90% intervals held 87% of real gaps.
MODEL_ERROR = 1.2
BANDS = 24
# Bands are even in log(λ + KNEE), so that the few broadest patterns share one.
KNEE = 0.03
# The kernels, in those logarithms, that give a band its covariance and the broader one that it is shrunk towards.
NARROW = 0.25
BROAD = 1.5
# Of standardised values. It keeps the precision finite where nothing varies.
LEAST_POWER = 1e-8
# The broad covariance counts for this many observations.
PRIOR_COUNT = 20
# How far a region's own variability and an edge's own roughness are followed, as powers of the variances. With these,
# clouded gaps in MODIS indices and in soil moisture were filled 8% better than without; a third more or less is alike.
SPREAD_POWER = 0.35
WEIGHT_POWER = 1.5
# Such variances are drawn towards the usual one as if by this many more values.
SHRINKAGE_COUNT = 4


@dataclass(frozen=True, eq=False)
class Filled:
    """A cube's expected `values`, the same with one `drawn` error added, and the `variances` of that error."""

    values: Floats
    drawn: Floats
    variances: Floats

    def over(self, others: Filled, where: Bools) -> Filled:
        """These entries `where` True, and the others' elsewhere."""
        pairs = ((self.values, others.values), (self.drawn, others.drawn), (self.variances, others.variances))
        return Filled(*(np.where(where, own, other) for own, other in pairs))


def fill(sample: GraphSample, cube: Floats, extra: Floats, draws: int, seed: int, progress: Progress) -> Filled:
    """Estimate the cube's gaps and weak values. `extra` is each value's own error variance: 0 unless it is weak.

    The model is fitted by stochastic EM. `draws` is the number of simulations behind the variances, from `seed`.
    """
    gaps = np.isnan(cube)
    centres = np.nanmean(cube, axis=(0, 2), keepdims=True)
    poor = gaps | (extra > np.nanvar(cube, axis=(0, 2), keepdims=True) / 4)
    guess = roughly_filled(sample.whole, np.where(poor, np.nan, cube - centres))
    anomalies = guess - guess.mean(axis=2, keepdims=True)
    spreads = _local_spreads(guess, ~poor)
    if cube.shape[2] > 1:
        graph = _graph_by_anomalies(sample.whole, anomalies / spreads, ~poor)
        sample = sample.reweighted(graph, progress.part(0, 0.1))

    def flat(values: np.ndarray) -> np.ndarray:
        return values.reshape(len(cube), -1)

    observed = flat(np.nan_to_num(cube - centres) / spreads)
    # A weak value is an observation of precision P = 1 / η², and a gap has none.
    unsure = flat(gaps | (extra > 0))
    own_precision = flat(np.where(gaps | (extra == 0), 0, spreads**2 / np.where(extra > 0, extra, 1)))
    expected = drawn = flat(guess / spreads)
    contradicted = np.zeros(unsure.shape, dtype=bool)
    rng = np.random.default_rng(FITTING_SEED)
    rounds = 2 + round(6 * poor.mean())
    for done, part in progress.part(0.1, 0.7).each(range(rounds)):
        precision = SeasonFilter(sample, drawn.reshape(cube.shape), part)
        if done == 1:
            contradicted = ~unsure & (np.abs(precision.square(expected)) > CONTRADICTED * np.sqrt(precision.diagonal))
        hidden = unsure | contradicted
        # The step that solves (Q + P) x = P y over the hidden values.
        gradient = precision.square(expected) + own_precision * (expected - observed)
        expected = expected - solve_hidden(precision, hidden, gradient, part, own_precision)
        if done < rounds - 1:
            error = _error(precision, hidden, own_precision, rng, part)
        drawn = expected + error

    variances = np.zeros(unsure.shape)
    rng = np.random.default_rng([seed, 2])
    diagonal = precision.diagonal + own_precision
    for _, part in progress.part(0.7, 1).each(range(draws)):
        # Given all other values, one's variance is 1 / diagonal. Only that of its conditional mean is simulated.
        error = _error(precision, hidden, own_precision, rng, part)
        conditional_mean = error - (precision.square(error) + own_precision * error) / diagonal
        variances += conditional_mean**2 / draws
    variances = MODEL_ERROR * (variances + 1 / diagonal)

    def restored(values: Floats) -> Floats:
        return np.where(unsure.reshape(cube.shape), centres + values.reshape(cube.shape) * spreads, cube)

    return Filled(restored(expected), restored(drawn), (unsure * variances).reshape(cube.shape) * spreads**2)


def _error(
    precision: SeasonFilter, hidden: Bools, own_precision: Floats, rng: np.random.Generator, progress: Progress
) -> Floats:
    """A random error of the hidden values, with their joint posterior covariance."""
    perturbation = precision.root(rng.normal(size=hidden.shape))
    if own_precision.any():
        perturbation += np.sqrt(own_precision) * rng.normal(size=hidden.shape)
    return solve_hidden(precision, hidden, perturbation, progress, own_precision)


def roughly_filled(graph: Graph, cube: Floats) -> Floats:
    """A quick guess at the gaps: the normal, plus the departure of the region's other months and of its neighbours."""
    if np.isfinite(cube).all():
        return cube
    normals = graph.filled(known_mean(cube))[..., None]
    squares = (cube - normals).transpose(1, 0, 2).reshape(cube.shape[1], -1) ** 2
    spreads = np.sqrt(np.nan_to_num(known_mean(squares)))[:, None]
    departures = (cube - normals) / np.where(spreads > 0, spreads, 1)
    of_year = graph.filled(known_mean(departures.transpose(0, 2, 1)))[:, None]
    of_month = graph.filled((departures - of_year).reshape(len(cube), -1)).reshape(cube.shape)
    return np.where(np.isnan(cube), normals + spreads * (of_year + of_month), cube)


@dataclass(frozen=True, eq=False)
class BandCovariance:
    """The inverse square root of a months x months covariance at each of `bands`, over its greatest norm `size`."""

    bands: Floats
    whitenings: Floats
    size: float

    @classmethod
    def of(cls, frequencies: Floats, spectra: Floats, replicates: int) -> BandCovariance:
        """Fit to (frequencies, months, years) spectra, whose years hold `replicates` independent observations."""
        months = spectra.shape[1]
        products = (spectra @ spectra.transpose(0, 2, 1) / replicates).reshape(len(spectra), -1)
        logs = np.log(frequencies + KNEE)
        bands = np.linspace(logs[0], logs[-1] + 1e-9, BANDS)
        narrow = _kernel(bands, logs, NARROW)
        own = narrow @ products
        power = own[:, :: months + 1].mean(axis=1)
        power += LEAST_POWER
        # The broad kernel pools only the pattern of months: each frequency is scaled to its band's power.
        broad = _kernel(bands, logs, BROAD) @ (products / np.interp(logs, bands, power)[:, None])
        broad *= (power / np.maximum(broad[:, :: months + 1].mean(axis=1), 1e-200))[:, None]
        effective_counts = replicates / np.sum(narrow**2, axis=1)
        prior_share = (PRIOR_COUNT / (PRIOR_COUNT + effective_counts))[:, None]
        covariances = (own + prior_share * (broad - own)).reshape(BANDS, months, months)
        # With hardly more observations than months, some mix of months would seem to be known exactly.
        ridge = min(1e-3 + months / (replicates * len(spectra)), 1)
        variances = np.einsum("bmm->bm", covariances) + 1e-3 * power[:, None]
        values, axes = np.linalg.eigh(covariances + ridge * variances[:, None] * np.eye(months))
        size = float(values.min() ** -0.5)
        return cls(bands, (axes / np.sqrt(values)[:, None]) @ axes.transpose(0, 2, 1) / size, size)

    def roots(self, frequencies: Floats) -> Floats:
        position = np.interp(np.log(frequencies + KNEE), self.bands, np.arange(BANDS))
        below = np.minimum(position.astype(int), BANDS - 2)
        part = (position - below)[:, None, None]
        return (1 - part) * self.whitenings[below] + part * self.whitenings[below + 1]

    sampled_roots = roots


class SeasonFilter:
    """The precision Q of a cube, as a `NoiseFilter` whose square is Q. It is fitted to a complete, standardised cube.

    It takes (regions, months x years).
    """

    def __init__(self, sample: GraphSample, cube: Floats, progress: Progress) -> None:
        self._shape = cube.shape
        years = cube.shape[2]
        sampled = cube[sample.rows]
        spectra = sample.spectra(sampled.reshape(len(sampled), -1)).reshape(sampled.shape)
        mean = spectra.mean(axis=2, keepdims=True)
        models = [BandCovariance.of(sample.frequencies, np.sqrt(years) * mean, 1)]
        if years > 1:
            models.append(BandCovariance.of(sample.frequencies, spectra - mean, years - 1))
        self._parts = [(model.size, sample.whole_filter(model, progress)) for model in models]

    def root(self, values: Floats) -> Floats:
        return self._applied(values, lambda size, part, given: size * part.root(given))

    def square(self, values: Floats) -> Floats:
        return self._applied(values, lambda size, part, given: size**2 * part.square(given))

    def _applied(self, values: Floats, apply: Callable[[float, NoiseFilter, Floats], Floats]) -> Floats:
        """Apply a filter to the mean year and to the departures from it, each with its own covariance."""
        by_year = values.reshape(self._shape).transpose(0, 2, 1)
        mean = by_year.mean(axis=1, keepdims=True)
        result = apply(*self._parts[0], mean)
        if len(self._parts) > 1:
            result = result + apply(*self._parts[1], by_year - mean)
        return result.transpose(0, 2, 1).reshape(values.shape)

    @cached_property
    def diagonal(self) -> Floats:
        years = self._shape[2]
        parts = zip(self._parts, (1 / years, 1 - 1 / years), strict=False)
        return np.repeat(sum(share * size**2 * part.diagonal for (size, part), share in parts), years, axis=1)


def _local_spreads(cube: Floats, known: Bools) -> Floats:
    """(regions, months, 1): how widely each region of a centred cube varies in each month. Cropland does more."""
    counts = np.maximum(known.sum(axis=(0, 2), keepdims=True), 1)
    overall = np.sum(known * cube**2, axis=(0, 2), keepdims=True) / counts
    squares = known * (cube - cube.mean(axis=2, keepdims=True)) ** 2
    usual = squares.sum(axis=(0, 2), keepdims=True) / counts
    if (usual <= LEAST_POWER * overall).any():
        return np.broadcast_to(np.sqrt(np.where(overall > 0, overall, 1)), (*cube.shape[:2], 1))
    squares /= usual
    of_region = _shrunk_mean(squares, known, (1, 2), 1.0)
    return np.sqrt(usual) * _shrunk_mean(squares, known, (2,), of_region) ** SPREAD_POWER


def _graph_by_anomalies(graph: Graph, anomalies: Floats, known: Bools) -> Graph:
    """The graph with heavier edges between neighbours whose standardised anomalies go together."""
    first, second = graph.edges.T
    squares = np.zeros(len(first))
    counts = np.zeros(len(first))
    for month in range(anomalies.shape[1]):
        both = known[first, month] & known[second, month]
        squares += np.sum(both * (anomalies[first, month] - anomalies[second, month]) ** 2, axis=1)
        counts += both.sum(axis=1)
    if not squares.any():
        return graph
    usual = squares.sum() / counts.sum()
    roughness = (squares / usual + 2 * SHRINKAGE_COUNT) / (counts + 2 * SHRINKAGE_COUNT)
    # The floor bounds the heaviest edge, and with it the degree of a large graph's polynomial.
    return replace(graph, weights=(roughness / np.median(roughness) + 0.2) ** -WEIGHT_POWER)


def _shrunk_mean(squares: Floats, known: Bools, axes: tuple[int, ...], usual: Floats | float) -> Floats:
    return (squares.sum(axis=axes, keepdims=True) + SHRINKAGE_COUNT * usual) / (
        known.sum(axis=axes, keepdims=True) + SHRINKAGE_COUNT
    )


def _kernel(bands: Floats, logs: Floats, width: float) -> Floats:
    exponents = -0.5 * ((bands[:, None] - logs) / width) ** 2
    weights = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)
