"""Linear algebra on the Laplacian L: the MAP estimate at a given μ, its variance, and eigenpairs.

The estimate solves (H + μL) x = H y, where H marks the values that are known. See docs/method.md, "A given μ".
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, SuperLU, lobpcg, splu

from ..arrays import Bools, Floats
from ..errors import InputError
from ..graph.graph import Graph
from ..progress import UNWATCHED, Progress

NO_EDGE = "The graph has no edge, so nothing can be smoothed. Join the islands, or widen the neighbours."
TOLERANCE = 1e-9
# Past this many iterations, one factorisation is the quicker way to the same answer.
MOST_ITERATIONS = 400
PROBES = 64
# LOBPCG needs several times more rows than vectors.
LOBPCG_ROWS = 40
LOBPCG_VECTORS = 3


def smooth(graph: Graph, values: Floats, mu: float, progress: Progress = UNWATCHED) -> Floats:
    """Minimise |y - x|² + μ x' L x for `values` y, a column or each column of a matrix, with the `graph`'s L.

    `mu` is μ, and `progress` can cancel. NaN marks a gap, which takes the weighted mean of its neighbours. It stays NaN
    in a group with no known value.

    >>> from cropgraph.core import Graph, smooth
    >>> pair = Graph.from_edges(["Adair", "Cass"], [(0, 1)])
    >>> smooth(pair, [0.0, 3.0], mu=1).round(6)
    array([1., 2.])
    """
    if not (np.isfinite(mu) and mu >= 0):
        raise InputError(f"μ must be a number, zero or more, but it is {mu}. Leave it empty to have it estimated.")
    columns = np.asarray(values, dtype=float).reshape(graph.size, -1)
    result = np.full(columns.shape, np.nan)
    patterns: dict[bytes, list[int]] = {}
    for index, known in enumerate(np.isfinite(columns).T):
        patterns.setdefault(known.tobytes(), []).append(index)
    for alike, part in progress.each([np.array(indices) for indices in patterns.values()]):
        known = np.isfinite(columns[:, alike[0]])
        if known.any():
            rows, system = _system(graph, known, mu)
            given = columns[np.ix_(rows, alike)]
            seen = known[rows]
            # The mean passes through unchanged; taking it out makes the tolerance relative to the spread.
            centre = given.mean(axis=0, where=seen[:, None])
            given -= centre
            given[~seen] = 0
            result[np.ix_(rows, alike)] = centre + _solved(system, given, part)
    return result.reshape(np.shape(values))


def posterior_variance(graph: Graph, known: Bools, mu: float, progress: Progress = UNWATCHED) -> Floats:
    """The diagonal of (H + μL)⁻¹: each estimate's variance over σ², if the prior behind μ holds."""
    rows, system = _system(graph, known, mu)
    variance = np.full(graph.size, np.nan)
    variance[rows] = inverse_diagonal(system, progress)
    return variance


def inverse_diagonal(system: sparse.csr_matrix, progress: Progress = UNWATCHED) -> Floats:
    """The diagonal of the matrix's inverse: exact for a small system, and by probing for a large one.

    Regions that share a probe lie far apart, so their small, random-signed overlap is all the error there is.
    """
    size = system.shape[0]
    rng = np.random.default_rng(0)
    count = size if size <= 16 * PROBES else PROBES
    probe = rng.permutation(size) % count
    signs = rng.choice([-1.0, 1.0], size)
    probes = np.zeros((size, count))
    probes[np.arange(size), probe] = signs
    return np.maximum(_solved(system, probes, progress)[np.arange(size), probe] * signs, 1 / system.diagonal())


def conjugate_gradient(
    apply: Callable[[Floats], Floats],
    given: Floats,
    precondition: Callable[[Floats], Floats],
    tolerance: float,
    most: int,
    progress: Progress = UNWATCHED,
) -> tuple[Floats, bool]:
    """Solve for all columns of `given` at once, and say whether they converged.

    SciPy's solver takes one column at a time, which reads the matrix once per column and is several times slower.
    """

    def dots(first: Floats, second: Floats) -> Floats:
        return np.einsum("ij,ij->j", first, second)

    solution = np.zeros_like(given)
    residual = given.copy()
    direction = precondition(residual).copy()
    size = dots(residual, direction)
    goal = tolerance**2 * size
    for _ in range(most):
        if (size <= goal).all():
            return solution, True
        progress.update()
        image = apply(direction)
        step = size / np.maximum(dots(direction, image), np.finfo(float).tiny)
        solution += step * direction
        image *= step
        residual -= image
        preconditioned = precondition(residual)
        size, before = dots(residual, preconditioned), size
        direction *= size / np.maximum(before, np.finfo(float).tiny)
        direction += preconditioned
    return solution, bool((size <= goal).all())


def factorised(system: sparse.spmatrix) -> SuperLU:
    """A sparse factorisation that makes use of the matrix being symmetric and positive definite."""
    options = {"SymmetricMode": True}
    # The factors of a map's graph are too sparse to gain from SuperLU's dense blocks.
    return splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1, options=options)


def _system(graph: Graph, known: Bools, mu: float) -> tuple[np.ndarray, sparse.csr_matrix]:
    """The regions that a known value can reach, in an order that is kind to the cache, and their matrix."""
    order = graph.compact_order
    rows = order[np.isin(graph.components[order], graph.components[known])]
    # At μ = 0 a gap still has a limit, the mean of its neighbours.
    weight = mu if known.all() else max(mu, 1e-9)
    return rows, (sparse.diags(known.astype(float)) + weight * graph.laplacian).tocsr()[rows][:, rows]


def _solved(system: sparse.csr_matrix, given: Floats, progress: Progress) -> Floats:
    if given.shape[1] <= 4 or system.nnz > 30 * len(given):
        scale = sparse.diags(system.diagonal() ** -0.5)
        balanced = (scale @ system @ scale).tocsr()
        found, done = conjugate_gradient(balanced.dot, scale @ given, np.asarray, TOLERANCE, MOST_ITERATIONS, progress)
        if done:
            return scale @ found
    factors = factorised(system)
    solution = np.empty_like(given)
    for at, _ in progress.each(range(0, given.shape[1], 8)):
        solution[:, at : at + 8] = factors.solve(given[:, at : at + 8])
    return solution


@dataclass(frozen=True, eq=False)
class Extremes:
    """The first non-zero eigenpair and the last. `count` eigenvalues are not zero, and `zeros` are."""

    values: Floats
    vectors: Floats
    count: int
    zeros: int


def full_spectrum(graph: Graph) -> tuple[Floats, Floats]:
    """All eigenvalues, ascending, and their vectors. Cubic in the number of regions."""
    values, vectors = linalg.eigh(graph.laplacian.toarray(), driver="evd")
    values[: graph.component_count] = 0
    return np.maximum(values, 0), vectors


def extreme_eigenpairs(graph: Graph, progress: Progress = UNWATCHED) -> Extremes:
    """Eigenpairs 2 and N by LOBPCG. With several groups, "2" is the first whose eigenvalue is not zero."""
    zeros = graph.component_count
    if zeros == graph.size:
        raise InputError(NO_EDGE)
    if graph.size - zeros <= LOBPCG_ROWS and graph.size <= 50 * LOBPCG_ROWS:
        values, vectors = full_spectrum(graph)
        values = values[[zeros, -1]]
        vectors = vectors[:, [zeros, -1]]
    else:
        pairs = _by_lobpcg(graph, progress)
        values = np.array([pair[0] for pair in pairs])
        vectors = np.column_stack([pair[1] for pair in pairs])
    # Weights near underflow can put the smallest below what floating point resolves.
    return Extremes(np.maximum(values, 1e-14 * values[1]), vectors, graph.size - zeros, zeros)


def _by_lobpcg(graph: Graph, progress: Progress) -> list[tuple[float, Floats]]:
    scale = graph.degrees.max()
    laplacian = graph.laplacian / scale
    groups = sparse.csr_matrix((np.ones(graph.size), (graph.components, np.arange(graph.size))))
    sizes = np.bincount(graph.components)[:, None]

    def group_means(block: Floats) -> Floats:
        return (groups @ block / sizes)[graph.components]

    def lifted(block: Floats) -> Floats:
        """L with its zero eigenvalues moved up into the spectrum, out of the way."""
        progress.update()
        return laplacian @ block + group_means(block)

    # The low end of a large graph is crowded: without a near inverse, LOBPCG takes thousands of steps.
    factors = factorised(laplacian + 1e-10 * sparse.identity(graph.size))

    def near_inverse(block: Floats) -> Floats:
        solved = factors.solve(block - group_means(block))
        return solved - group_means(solved)

    def operator(apply: Callable[[Floats], Floats]) -> LinearOperator:
        """Wrap a function as an operator, since SciPy 1.8 takes no plain one."""
        return LinearOperator(laplacian.shape, lambda one: apply(one.reshape(-1, 1)), matmat=apply, dtype=float)

    start = np.random.default_rng(0).normal(size=(graph.size, LOBPCG_VECTORS))
    with warnings.catch_warnings():
        # It warns when the spare vectors of the block, which are not used, lag behind.
        warnings.simplefilter("ignore")
        low = lobpcg(
            operator(lifted), near_inverse(start), M=operator(near_inverse), largest=False, tol=1e-10, maxiter=60
        )
        progress.update(0.6)
        plain = operator(lambda block: lifted(block) - group_means(block))
        high = lobpcg(plain, start[:, :1], largest=True, tol=1e-8, maxiter=600)
    return [(scale * low[0].min(), low[1][:, low[0].argmin()]), (scale * high[0][0], high[1][:, 0])]
