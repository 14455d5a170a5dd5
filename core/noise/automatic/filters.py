"""Applying a spectral model to a graph: exactly through eigenvectors, or through Chebyshev polynomials if large.

See docs/method.md, "Large graphs".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import fft, sparse
from scipy.sparse import csgraph

from ...arrays import Floats, Ints
from ...graph.graph import Graph
from ...progress import Progress
from ..solve import full_spectrum

EXACT_REGIONS = 1_500
PATCH_REGIONS = 500
PATCHES = 6
MOST_DEGREE = 96
POLYNOMIAL_ERROR = 0.01


class BandModel(Protocol):
    """A symmetric matrix for each graph frequency, of norm 1 or less."""

    def roots(self, frequencies: Floats) -> Floats:
        """√R(λ), as (frequencies, columns, columns)."""

    def sampled_roots(self, frequencies: Floats) -> Floats:
        """√R(λ) for just the frequencies that the model was fitted on."""


class NoiseFilter(Protocol):
    """The symmetric operator whose square, R, takes (regions, years) values to the noise in them.

    It takes a stack of such tables too, as (regions, tables, years).
    """

    def root(self, values: Floats) -> Floats: ...

    def square(self, values: Floats) -> Floats:
        """R applied to the values."""

    @property
    def diagonal(self) -> Floats:
        """The diagonal of R, as (regions, years)."""


class GraphSample:
    """The part of a graph that models are fitted on, with its eigenvectors: all of it, or a few compact patches.

    `rows` are the sampled positions, and `graph` joins them. `frequencies` ascend, in units of the mean degree.
    """

    def __init__(
        self, whole: Graph, progress: Progress, exact_regions: int = EXACT_REGIONS, patches: Sequence[Ints] = ()
    ) -> None:
        self.whole = whole
        self._exact_regions = exact_regions
        self.is_whole = whole.size <= exact_regions
        if not patches:
            patches = [np.arange(whole.size)] if self.is_whole else _patches(whole)
        self._patches = patches
        self.rows = np.sort(np.concatenate(patches))
        self.graph = whole.subgraph(self.rows)
        self.unit = float(whole.degrees.mean())
        pairs = [full_spectrum(whole.subgraph(patch)) for patch, _ in progress.each(patches)]
        frequencies = np.concatenate([values for values, _ in pairs]) / self.unit
        order = np.argsort(frequencies, kind="stable")
        self.frequencies = frequencies[order]
        # For each patch: its rows in the sample, the places of its frequencies among all, and its eigenvectors.
        slots = np.split(np.argsort(order), np.cumsum([len(patch) for patch in patches])[:-1])
        self._blocks = [
            (np.searchsorted(self.rows, patch), slot, vectors)
            for patch, slot, (_, vectors) in zip(patches, slots, pairs, strict=True)
        ]

    def reweighted(self, whole: Graph, progress: Progress, most_patches: int = PATCHES) -> GraphSample:
        """The same regions of a graph with the same edges and other weights."""
        return GraphSample(whole, progress, self._exact_regions, self._patches[:most_patches])

    @property
    def draws(self) -> int:
        """How many simulations a standard error can afford."""
        return 32 if self.is_whole else 6

    def spectra(self, values: Floats) -> Floats:
        """The graph Fourier transform of the sampled rows' values."""
        if self.is_whole:
            return self._blocks[0][2].T @ values
        result = np.empty_like(values)
        for rows, slots, vectors in self._blocks:
            result[slots] = vectors.T @ values[rows]
        return result

    def values(self, spectra: Floats, power: int = 1) -> Floats:
        """The inverse transform. With `power` 2, each region's average of a function of frequency."""
        if self.is_whole and power == 1:
            return self._blocks[0][2] @ spectra
        result = np.empty_like(spectra)
        for rows, slots, vectors in self._blocks:
            result[rows] = (vectors if power == 1 else vectors**power) @ spectra[slots]
        return result

    def own_filter(self, model: BandModel) -> NoiseFilter:
        """The model's filter on the sampled rows."""
        return _ExactFilter(self, model.sampled_roots(self.frequencies))

    def whole_filter(self, model: BandModel, progress: Progress) -> NoiseFilter:
        """The model's filter on every region."""
        return self.own_filter(model) if self.is_whole else _PolynomialFilter(self, model, progress)


@dataclass(frozen=True, eq=False)
class _ExactFilter:
    sample: GraphSample
    roots: Floats

    def root(self, values: Floats) -> Floats:
        return self._times(self.roots, values)

    def square(self, values: Floats) -> Floats:
        return self._times(self._squares, values)

    def _times(self, matrices: Floats, values: Floats) -> Floats:
        spectra = self.sample.spectra(values.reshape(len(values), -1)).reshape(len(values), -1, values.shape[-1])
        return self.sample.values((spectra @ matrices).reshape(len(values), -1)).reshape(values.shape)

    @cached_property
    def _squares(self) -> Floats:
        return self.roots @ self.roots

    @cached_property
    def diagonal(self) -> Floats:
        return self.sample.values(np.sum(self.roots**2, axis=2), power=2)


class _PolynomialFilter:
    """√R as Σ Cₖ Tₖ(L), with Chebyshev polynomials T on the range of the eigenvalues, and matrices C."""

    def __init__(self, sample: GraphSample, model: BandModel, progress: Progress) -> None:
        self._sample = sample
        self._model = model
        self._progress = progress
        graph = sample.whole
        order = graph.compact_order
        top = float(graph.degrees[graph.edges].sum(axis=1).max())  # No eigenvalue exceeds this.
        # Twice the matrix whose eigenvalues are L's, mapped to -1 to 1, as the recurrence of T needs it.
        # Single precision halves the time, and its error is far below the polynomial's own.
        doubled = (4 / top * graph.laplacian - 2 * sparse.identity(graph.size)).astype(np.float32)
        self._doubled = doubled.tocsr()[order][:, order]
        # The coefficients are the cosine transform of √R at the Chebyshev nodes.
        count = 2 * MOST_DEGREE
        angles = np.pi * (np.arange(count) + 0.5) / count
        roots = model.roots((np.cos(angles) + 1) * top / 2 / sample.unit)
        terms = fft.dct(roots, axis=0) / count
        terms[0] /= 2
        # Stop at the degree where what is left out is small beside the least that the filter passes.
        squared_sizes = np.max(np.sum(terms**2, axis=2), axis=1)
        left_out = np.sqrt(np.cumsum(squared_sizes[::-1])[::-1] / 2)
        allowed = POLYNOMIAL_ERROR * np.sqrt(np.linalg.eigvalsh(roots.mean(axis=0))[0]) / 2
        self._terms = terms[: np.clip(np.sum(left_out > allowed), 2, MOST_DEGREE)].astype(np.float32)

    def root(self, values: Floats) -> Floats:
        order = self._sample.whole.compact_order
        width = values.shape[-1]
        before = values.astype(np.float32)[order].reshape(len(values), -1)
        current = self._doubled @ before / 2
        total = before.reshape(-1, width) @ self._terms[0] + current.reshape(-1, width) @ self._terms[1]
        for term in self._terms[2:]:
            self._progress.update()
            following = self._doubled @ current
            following -= before
            before = current
            current = following
            total += current.reshape(-1, width) @ term
        result = np.empty(values.shape)
        result[order] = total.reshape(values.shape)
        return result

    def square(self, values: Floats) -> Floats:
        return self.root(self.root(values))

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of R, approximately: its mean over the frequencies, scaled by each region's relative degree."""
        relative = self._sample.whole.degrees / self._sample.unit
        stretches = np.linspace(0, np.sqrt(relative.max()), 12) ** 2
        typical = np.quantile(self._sample.frequencies, (np.arange(24) + 0.5) / 24)
        typical /= typical.mean()
        means = np.array([np.sum(self._model.roots(typical * by) ** 2, axis=2).mean(axis=0) for by in stretches])
        return np.column_stack([np.interp(relative, stretches, year) for year in means.T])


def _patches(graph: Graph) -> list[Ints]:
    """Compact sets of regions that do not overlap, grown outward from scattered starts."""
    rng = np.random.default_rng(0)
    free = np.flatnonzero(graph.degrees > 0)
    patches: list[Ints] = []
    while len(patches) < PATCHES and len(free) and (not patches or len(free) >= PATCH_REGIONS / 2):
        links = graph.adjacency[free][:, free]
        chosen = csgraph.breadth_first_order(links, rng.integers(len(free)), return_predecessors=False)[:PATCH_REGIONS]
        if len(chosen) < PATCH_REGIONS / 2:
            chosen = _with_next_groups(links, chosen)
        patches.append(np.sort(free[chosen]))
        free = np.delete(free, chosen)
    return patches


def _with_next_groups(links: sparse.csr_matrix, chosen: Ints) -> Ints:
    """Where all connected groups are small, make the `chosen` one up to a patch's size with others."""
    labels = csgraph.connected_components(links, directed=False)[1]
    if np.bincount(labels).max() > PATCH_REGIONS:
        return chosen
    others = np.argsort(labels, kind="stable")
    return np.concatenate([chosen, others[labels[others] != labels[chosen[0]]]])[:PATCH_REGIONS]
