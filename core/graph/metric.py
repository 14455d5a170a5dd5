"""Metric learning: the matrix M in w = exp(-d' M d), where d is the difference of two regions' features."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from ..arrays import Floats
from ..progress import UNWATCHED, Progress

# M has a few dozen entries; an even sample of this many edges fixes them as well as all edges do.
MOST_EDGES = 20_000


def squared_distances(differences: Floats, metric: Floats) -> Floats:
    """d' M d for each row d."""
    return np.maximum(np.einsum("ek,ek->e", differences @ metric, differences), 0)


def learn_metric(differences: Floats, trace_bound: float, progress: Progress = UNWATCHED) -> Floats:
    """The PSD M with trace(M) <= `trace_bound` that minimises Σ x' L(M) x, the features being the signals x.

    That sum is Σ |d|² exp(-d' M d) over edges. It is convex and falls as M grows, so the bound is met exactly.
    M = C A A' / |A|² with a square A covers all such matrices and has no false minima, which leaves L-BFGS free.
    """
    differences = differences[:: -(-len(differences) // MOST_EDGES) or 1]
    size = differences.shape[1]
    energy = np.einsum("ek,ek->e", differences, differences)
    if not energy.any():
        return np.eye(size) * trace_bound / size

    def metric_of(root: Floats) -> Floats:
        return trace_bound * (root @ root.T) / np.sum(root**2)

    def objective(flat: Floats) -> tuple[float, Floats]:
        progress.update()
        root = flat.reshape(size, size)
        metric = metric_of(root)
        terms = energy * np.exp(-squared_distances(differences, metric)) / energy.sum()
        slope = -(differences.T * terms) @ differences
        gradient = 2 * (trace_bound * slope @ root - np.sum(slope * metric) * root) / np.sum(root**2)
        return float(terms.sum()), gradient.ravel()

    found = optimize.minimize(
        objective, np.eye(size).ravel(), jac=True, method="L-BFGS-B", options={"ftol": 1e-14, "gtol": 1e-9}
    )
    return metric_of(found.x.reshape(size, size))
