"""What lies behind σ² and μ for one column, as the paper's figures show it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Floats, Ints
from ..errors import InputError
from ..graph.graph import Graph
from ..progress import UNWATCHED, Progress
from .cliques import Cliques
from .mse import ErrorCurve, exact_curves
from .published import SingleWeightDenoiser
from .settings import Method, NoiseSettings

# The true spectrum is cubic in regions, and a map of more cannot be read.
MOST_REGIONS = 1_500


@dataclass(frozen=True, eq=False)
class Evidence:
    """For the regions at `rows`: all of them, or a connected part of a large graph.

    `exact` takes the denoised values for the unknown truth. `spectrum` is the same curve for the values as given,
    which `fitted` approximates. The last three are None where the graph allows no clique search.
    """

    rows: Ints
    graph: Graph
    exact: ErrorCurve
    spectrum: ErrorCurve
    cliques: Cliques | None = None
    fitted: ErrorCurve | None = None
    bound: ErrorCurve | None = None


def gather_evidence(
    graph: Graph,
    given: Floats,
    denoised: Floats,
    sigma2: float,
    settings: NoiseSettings,
    progress: Progress = UNWATCHED,
) -> Evidence:
    rows = _readable_part(graph, np.isfinite(given))
    part = graph.subgraph(rows)
    exact, spectrum = exact_curves(part, [part.filled(denoised[rows]), part.filled(given[rows])], sigma2)
    progress.update(0.3)
    evidence = Evidence(rows, part, exact, spectrum)
    published = SingleWeightDenoiser(part, replace(settings, mu=None), False, progress.part(0.6, 1).quiet())
    try:
        fitted, bound = (published.curve(given[rows], method) for method in (Method.CLIQUES, Method.UPPER_BOUND))
        return replace(evidence, cliques=published.cliques, fitted=fitted, bound=bound)
    except InputError as error:
        progress.warn(f"The report lacks the figures of the published method. {error}")
        return evidence


def _readable_part(graph: Graph, known: np.ndarray) -> Ints:
    if graph.size <= MOST_REGIONS:
        return np.arange(graph.size)
    start = np.argmax(known * np.bincount(graph.components)[graph.components])
    return np.sort(csgraph.breadth_first_order(graph.adjacency, start, return_predecessors=False)[:MOST_REGIONS])
