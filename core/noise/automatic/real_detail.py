"""Giving back what was taken for noise, as far as other series confirm it. See docs/method.md, "Related series".

Noise is independent from series to series, and so it dilutes the correlation r of two series' local detail. Let ρ be
that correlation after denoising, and f the share of a series' detail that σ² accounts for. If a share γ of σ² is real,

    r = ρ √((1 - f₁)(1 - f₂)) + γ ρ √(f₁ f₂)

and γ is fitted to the pairs of related series by least squares.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from ...arrays import Floats, known_mean
from ...graph.graph import Graph
from ..blocks import Block
from ..results import Cleaned, Flag
from .posterior import ENOUGH_YEARS

# Series whose local detail agrees better than this are one measurement twice, and share their noise.
SAME_MEASUREMENT = 0.9
# Under this correlation of their signals, two series tell nothing of each other.
RELATED = 0.2
# Some of the correction is always made, since a small share of it is never far wrong.
MOST_REAL = 0.75


def real_shares(graph: Graph, blocks: Mapping[str, Block], cleaned: Mapping[str, Cleaned]) -> dict[str, float]:
    """Estimate γ for each series of five years or more. Related series share one.

    `graph` and the blocks hold the same regions, which may be a sample.
    """
    names = [name for name, block in blocks.items() if len(block.years) >= ENOUGH_YEARS]
    if len(names) < 2:
        return {}
    years = sorted({year or 0 for name in names for year in blocks[name].years})
    seen = {name: np.where(cleaned[name].flags == Flag.NONE, blocks[name].values, np.nan) for name in names}
    given = [_detail(graph, seen[name]) for name in names]
    kept = [_detail(graph, cleaned[name].values) for name in names]
    slots = [np.searchsorted(years, [year or 0 for year in blocks[name].years]) for name in names]
    observed = _correlations(given, slots, len(years))
    signal = _correlations(kept, slots, len(years))
    noisy = np.array(
        [_noise_share(graph, cleaned[name].sigma2, detail) for name, detail in zip(names, given, strict=True)]
    )

    # Two indices of one month come from the same images.
    positions = np.array([np.nan if blocks[name].position is None else blocks[name].position for name in names])
    related = (np.abs(signal) > RELATED) & (np.abs(observed) < SAME_MEASUREMENT) & (positions[:, None] != positions)
    np.fill_diagonal(related, False)
    unexplained = observed - signal * np.sqrt(np.outer(1 - noisy, 1 - noisy))
    if_all_real = signal * np.sqrt(np.outer(noisy, noisy))
    groups = csgraph.connected_components(related, directed=False)[1]
    products = np.bincount(groups, np.sum(related * if_all_real * unexplained, axis=1))
    squares = np.bincount(groups, np.sum(related * if_all_real**2, axis=1))
    shares = np.clip(products / np.maximum(squares, 1e-300), 0, MOST_REAL)
    return dict(zip(names, shares[groups].tolist(), strict=True))


def with_real_detail(cleaned: Cleaned, given: Floats, real: float) -> Cleaned:
    """The result if only 1 - `real` of σ² is noise, and the rest white signal."""
    seen = np.isfinite(given) & (cleaned.flags == Flag.NONE)
    values = np.where(seen, cleaned.values + real * (given - cleaned.values), cleaned.values)
    sigma2 = (1 - real) * cleaned.sigma2
    errors = None
    if cleaned.errors is not None:
        if_seen = (1 - real) ** 2 * cleaned.errors**2 + real * sigma2
        errors = np.sqrt(np.where(seen, if_seen, cleaned.errors**2 + real * cleaned.sigma2))
    return replace(cleaned, values=values, errors=errors, sigma2=sigma2)


def _detail(graph: Graph, values: Floats) -> Floats:
    """How each region's anomaly differs from its neighbours'."""
    anomalies = values - known_mean(values)[:, None]
    return anomalies - graph.neighbours_mean(anomalies)


def _noise_share(graph: Graph, sigma2: Floats, detail: Floats) -> float:
    """f: the share of the detail's variance that white noise of σ² makes up."""
    squares = np.bincount(graph.edges.ravel(), np.repeat(graph.weights**2, 2), graph.size)
    tied = graph.degrees > 0
    # Taking off the neighbours' mean adds their noise, and taking off the mean year removes one year's.
    gain = (1 + np.sum(squares[tied] / graph.degrees[tied] ** 2) / graph.size) * (1 - 1 / len(sigma2))
    noise = gain * sigma2.sum()
    variance = np.sum(np.nan_to_num(known_mean(detail.T**2)))
    return float(noise / max(variance, noise))


def _correlations(tables: list[Floats], slots: list[np.ndarray], years: int) -> Floats:
    """Between each two (regions, years) tables, in which every year counts alike."""
    vectors = np.zeros((len(tables), len(tables[0]), years))
    for vector, table, at in zip(vectors, tables, slots, strict=True):
        vector[:, at] = np.nan_to_num(table)
    vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
    flat = vectors.reshape(len(tables), -1)
    flat /= np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-300)
    return flat @ flat.T
