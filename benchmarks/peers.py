"""Speed beside libpysal, PyGSP and geopandas, on simulated layers with 28 fields. A ratio is ours over theirs."""

import argparse
import tempfile
from pathlib import Path

import geopandas
import libpysal
import numpy as np
import pygsp
from common import FIELDS, row, run, seconds, simulated_regions

from cropgraph.core import Graph, smooth
from cropgraph.core.graph.neighbours import contiguous

MU = 1.0


def their_neighbours(regions: geopandas.GeoDataFrame) -> libpysal.graph.Graph:
    return libpysal.graph.Graph.build_contiguity(regions, rook=False)


def their_solve(weights: object, values: np.ndarray) -> np.ndarray:
    return pygsp.learning.regression_tikhonov(pygsp.graphs.Graph(weights), values, np.ones(len(values), bool), MU)


def their_job(source: Path, target: Path) -> None:
    regions = geopandas.read_file(source)
    smoothed = their_solve(their_neighbours(regions).sparse.astype(float), regions[FIELDS].to_numpy())
    target.unlink(missing_ok=True)
    regions.assign(**{f"{field}_dn": values for field, values in zip(FIELDS, smoothed.T, strict=True)}).to_file(target)


def compare(count: int, folder: Path) -> None:
    regions, source, target = simulated_regions(count), folder / f"{count}.gpkg", folder / "out.gpkg"
    regions.to_file(source)
    shapes, values = regions.geometry.to_numpy(), regions[FIELDS].to_numpy()
    edges = contiguous(shapes, 1.0)

    def report(job: str, ours: float, theirs: float) -> None:
        row(job, f"{count:,}", ours, theirs, ours / theirs)

    def our_job(mu: float | None) -> None:
        target.unlink(missing_ok=True)
        run("denoise", INPUT=source, FIELDS=FIELDS, MU=mu, OUTPUT=target)

    report("Neighbours", *seconds(lambda: contiguous(shapes, 1.0), lambda: their_neighbours(regions)))
    graph = Graph.from_edges(regions.id, edges)
    np.testing.assert_allclose(smooth(graph, values, MU), their_solve(graph.adjacency, values), atol=1e-3)
    report("Solve", *seconds(lambda: smooth(graph, values, MU), lambda: their_solve(graph.adjacency, values)))
    given, automatic, theirs = seconds(
        lambda: our_job(MU), lambda: our_job(None), lambda: their_job(source, target), repeats=2
    )
    report("File to file, given μ", given, theirs)
    report("File to file, Automatic", automatic, theirs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[1_000, 10_000, 100_000])
    row("Job", "Polygons", "Ours (s)", "Theirs (s)", "Ratio")
    with tempfile.TemporaryDirectory() as scratch:
        for size in parser.parse_args().counts:
            compare(size, Path(scratch))
