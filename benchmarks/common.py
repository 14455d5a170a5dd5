"""Simulated layers, timing and printing for the benchmarks."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import checkout  # noqa: F401
import geopandas
import numpy as np
import shapely
from qgis.core import QgsProcessingFeedback

import cropgraph

FIELDS = [f"{name}_{year}" for name in ("evi_jun", "evi_jul") for year in range(2010, 2024)]
SOIL = ["clay", "water", "organic"]


class Watch(QgsProcessingFeedback):
    """Notes when an algorithm asks whether it was cancelled."""

    def __init__(self) -> None:
        super().__init__()
        self.times: list[float] = []

    def isCanceled(self) -> bool:
        self.times.append(time.perf_counter())
        return False


def simulated_regions(count: int) -> geopandas.GeoDataFrame:
    """Voronoi cells of about 2 km across, with 28 noisy fields and three of soil."""
    rng, side = np.random.default_rng(0), 2_000 * np.sqrt(count)
    frame = shapely.box(0, 0, side, side)
    diagram = shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, side, (count, 2))), extend_to=frame)
    shapes = shapely.intersection(shapely.get_parts(diagram), frame)
    waves = np.cos(shapely.get_coordinates(shapely.centroid(shapes)) @ rng.normal(0, 1 / 12_000, (2, 40)))
    values = waves @ rng.normal(0, 0.2, (40, 31)) + rng.normal(0, 0.5, (count, 1)) + rng.normal(0, 0.4, (count, 31))
    columns = {"id": np.arange(count).astype(str), **dict(zip(SOIL + FIELDS, values.T, strict=True))}
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs="EPSG:5070")


def run(algorithm: str, feedback: Any = None, **parameters: Any) -> dict[str, Any]:
    cropgraph.register()
    import processing

    given = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    return processing.run(f"cropgraph:{algorithm}", given, feedback=feedback)


def seconds(
    *jobs: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The best time of each job. They take turns, so that a busy spell falls on all alike."""
    times = np.empty((repeats, len(jobs)))
    for turn, at in np.ndindex(times.shape):
        start = clock()
        jobs[at]()
        times[turn, at] = clock() - start
    return times.min(axis=0).tolist()


def row(*cells: object) -> None:
    """A line of a Markdown table."""
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)
