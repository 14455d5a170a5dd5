"""A simulated season of a vegetation index, for clouds to be laid over."""

import numpy as np

from cropgraph.core import Panel
from cropgraph.core.data.dates.months import with_month
from support.simulated import smooth_maps

MONTHS = (5, 6, 7, 8, 9)


def true_season(graph, years=8, seed=0):
    """(regions, months, years): a green-up, each region's own level, and smooth anomalies that carry over."""
    rng = np.random.default_rng(seed)
    shape = (graph.size, len(MONTHS), years)
    anomalies = smooth_maps(graph, len(MONTHS) * years, rng).reshape(shape) + rng.normal(0, 0.15, shape)
    for month in range(1, len(MONTHS)):
        anomalies[:, month] = 0.8 * anomalies[:, month - 1] + 0.6 * anomalies[:, month]
    levels = rng.normal(0, 0.08, (graph.size, 1, 1)) + rng.normal(0, 0.02, (*shape[:2], 1))
    return np.array([0.35, 0.5, 0.65, 0.6, 0.45])[:, None] * np.exp(levels + 0.05 * anomalies)


def distances(graph):
    """Of each region from the middle, in km."""
    places = graph.places.planar()
    return np.hypot(*(places - places.mean(axis=0)).T)


def season_panel(graph, cube, index="evi"):
    series = {with_month(index, month): cube[:, at] for at, month in enumerate(MONTHS[: cube.shape[1]])}
    return Panel(graph.ids, range(2010, 2010 + cube.shape[2]), series)
