"""Cloud in dated values: the error that is left on real tables of yours, and with --speed the time on a simulated one.

A table has `id`, `x` and `y` in degrees, `date`, one vegetation index, and `sky`, which is "clear", "cloud" or else.
Nobody knows what lay under a real cloud. So on a quarter of the dates, clear values are replaced by the same regions'
values from a cloudy date, and the error is measured on all that were clear. "Left" is the squared error after over
that before. The rival is a Whittaker smoother of the upper envelope, at the settings that suit the truth best.
"""

import argparse
import resource
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas
import shapely
from common import row, simulated_regions
from scipy.linalg import solveh_banded

from cropgraph.core import Graph, Observations, Outlines, Progress, build_graph, denoise_observations
from cropgraph.core.data.observations import DatedSeries

QUIET = Progress().quiet()
DRAWS = 9
STIFFNESSES = (3, 30, 300, 3000)
WEIGHTS_BELOW = (0.02, 0.1, 0.3)


def ours(graph: Graph, days: np.ndarray, values: np.ndarray, valid: np.ndarray | None = None) -> np.ndarray:
    observations = Observations(graph.ids, {"ndvi": DatedSeries(days, days, values, valid)})
    return denoise_observations(observations, graph, progress=QUIET).cleaned["ndvi"].values


def whittaker(days: np.ndarray, values: np.ndarray, stiffness: float, below: float = 1) -> np.ndarray:
    """On a grid of half the usual step. A value under the curve weighs `below`, in six rounds."""
    elapsed = (days - days[0]).astype(float)
    nodes = np.rint(2 * elapsed / np.median(np.diff(elapsed))).astype(int)
    bends = np.ones(nodes[-1] - 1)
    bands = stiffness * np.array([np.convolve(bends, taps) for taps in ([0, 0, 1], [0, -2, -2], [1, 4, 1])])
    curves = np.empty(values.shape)
    for curve, known, given in zip(curves, np.isfinite(values), np.nan_to_num(values), strict=True):
        weights = known.astype(float)
        for _ in range(1 if below == 1 else 6):
            system = bands.copy()
            system[2] += np.bincount(nodes, weights) + 1e-9
            curve[:] = solveh_banded(system, np.bincount(nodes, weights * given))[nodes]
            weights = known * np.where(given < curve, below, 1)
    return curves


def measure_errors(path: Path) -> None:
    table = pandas.read_csv(path, parse_dates=["date"]).set_index(["id", "date"])
    places = table[["x", "y"]].groupby("id").first()
    sky = table["sky"].unstack()
    truth = table.drop(columns=["x", "y", "sky"]).iloc[:, 0].unstack().to_numpy()
    days = sky.columns.to_numpy().astype("datetime64[D]")
    clear, cloud = (sky.eq(word).to_numpy() for word in ("clear", "cloud"))
    x, y = places.to_numpy().T
    width, height = (1.001 * np.diff(np.unique(along)).min() for along in (x, y))
    outlines = Outlines.from_shapes(shapely.box(x, y, x + width, y + height), geographic=True)
    graph = build_graph(places.index.astype(str).tolist(), outlines, progress=QUIET).graph
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(DRAWS):
        sources = rng.choice(np.flatnonzero(cloud.mean(axis=0) > 0.3), len(days))
        added = clear & cloud[:, sources] & (rng.random(len(days)) < 0.25)
        given = np.where(added, truth[:, sources], truth)
        masked = np.where(cloud | added, np.nan, given)
        results = [given, ours(graph, days, given), ours(graph, days, given, 1.0 - (cloud | added))]
        results += [np.where(np.isnan(masked), whittaker(days, masked, each), given) for each in STIFFNESSES]
        results += [np.fmax(given, whittaker(days, given, *each)) for each in product(STIFFNESSES, WEIGHTS_BELOW)]
        errors.append([np.mean((result - truth)[clear] ** 2) for result in results])
    _, blind, flagged, *rivals = np.sum(errors, axis=0) / np.sum(errors, axis=0)[0]
    change = np.sqrt(np.mean((ours(graph, days, np.where(clear, truth, np.nan)) - truth)[clear] ** 2))
    told = len(STIFFNESSES)
    row(path.name, blind, min(rivals[told:]), flagged, min(rivals[:told]), change / truth[clear].std())


def measure_speed(regions: int = 3_000, dates: int = 460) -> None:
    layer = simulated_regions(regions)
    graph = build_graph(layer.id.tolist(), Outlines.from_shapes(layer.geometry, geographic=False), progress=QUIET).graph
    rng = np.random.default_rng(0)
    elapsed = 16 * np.arange(dates)
    values = 0.5 - 0.3 * np.cos(2 * np.pi * elapsed / 365.25) + rng.normal(0, 0.03, (regions, dates))
    values *= np.minimum(rng.uniform(0, 3, values.shape), 1)
    days = np.datetime64("2001-01-01") + elapsed
    times = np.empty((3, 2))
    for turn, at in np.ndindex(times.shape):
        start = time.process_time()
        whittaker(days, values, 30, 0.1) if at else ours(graph, days, values)
        times[turn, at] = time.process_time() - start
    row("Values", "Seconds", "Whittaker's", "Peak GB")
    row(f"{regions:,} x {dates}", *times.min(axis=0), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path, nargs="*")
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    if arguments.tables:
        row("Table", "Left", "Whittaker", "Left, with flags", "Whittaker, with flags", "Clear values' change")
    for path in arguments.tables:
        measure_errors(path)
    if arguments.speed:
        measure_speed()
