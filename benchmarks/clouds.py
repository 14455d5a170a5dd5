"""Automatic under simulated clouds, on a layer of yours whose monthly values of one index are taken for the truth.

"Left" is the squared error after denoising over that before. "Covered" is the share of mended values whose truth lies
within 1.645 standard errors, and then of all that haze lowered by 5% or more.
One map in four is clouded, and haze takes 20 to 60% off where it is thickest.
"""

import argparse
from collections.abc import Callable

import geopandas
import numpy as np
import pandas
from common import row

from cropgraph.core import Flag, Outlines, Panel, Progress, build_graph, denoise
from cropgraph.core.data.dates.months import MONTHS, with_month

QUIET = Progress().quiet()
CLOUDED = 0.25
THICKEST = (0.2, 0.6)

# The thickness of a cloud, from each region's distance to its middle and across its axis, in units of its radius.
Shape = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]
SHAPES: dict[str, Shape] = {
    "A patch, half as thick at its rim": lambda away, across, rng: (away < 1) * (1 - away**2 / 2),
    "A stripe": lambda away, across, rng: 1.0 * (np.abs(across) < 0.4),
    "Broken cloud": lambda away, across, rng: 1.0 * (away < 1.4) * (rng.random(len(away)) < 0.5),
    "Uneven thickness": lambda away, across, rng: (away < 1) * rng.uniform(0.3, 1, len(away)),
    "Most of the map": lambda away, across, rng: 0.8 * (across < np.quantile(across, 0.75)),
    "No rim": lambda away, across, rng: np.exp(-(away**2)),
}


class Trial:
    def __init__(self, layer: geopandas.GeoDataFrame, index: str, years: range) -> None:
        names = [with_month(index, month) for month in range(1, len(MONTHS) + 1)]
        self.names = [name for name in names if f"{name}_{years[0]}" in layer]
        self.years = years
        fields = [f"{name}_{year}" for name in self.names for year in years]
        layer = layer.dropna(subset=fields)
        self.truth = layer[fields].to_numpy(float).reshape(len(layer), len(self.names), len(years))
        outlines = Outlines.from_shapes(layer.geometry, geographic=layer.crs.is_geographic)
        self.graph = build_graph(layer.index.astype(str).tolist(), outlines, progress=QUIET).graph
        self.places = outlines.places.planar()
        self.rng = np.random.default_rng(0)

    def cover(self, shape: Shape) -> np.ndarray:
        cover = np.zeros(self.truth.shape)
        for month, year in np.ndindex(cover.shape[1:]):
            if self.rng.random() < CLOUDED:
                radius = self.rng.uniform(0.6, 1.2) * self.places.std(axis=0).mean()
                offsets = (self.places - self.rng.choice(self.places)) / radius
                angle = self.rng.uniform(0, 2 * np.pi)
                cover[:, month, year] = shape(np.hypot(*offsets.T), offsets @ [np.cos(angle), np.sin(angle)], self.rng)
        return cover

    def denoised(self, values: np.ndarray, weights: np.ndarray | None = None) -> list[np.ndarray]:
        """The values, their flags, and whether each is covered."""
        shares = None if weights is None else self._panel(weights)
        result = denoise(self._panel(values), self.graph, standard_errors=True, progress=QUIET, weights=shares)
        panels = (result.values, result.flags, result.errors)
        estimate, flags, errors = (np.stack(list(panel.series.values()), axis=1) for panel in panels)
        return [estimate, flags, np.abs(estimate - self.truth) <= 1.645 * errors]

    def error(self, values: np.ndarray, where: np.ndarray | bool = True) -> float:
        return float(np.mean((values - self.truth) ** 2, where=where))

    def _panel(self, cube: np.ndarray) -> Panel:
        return Panel(self.graph.ids, self.years, dict(zip(self.names, cube.transpose(1, 0, 2), strict=True)))


def in_time(gappy: np.ndarray) -> np.ndarray:
    """The normals, plus anomalies drawn straight from month to month."""
    normals = np.nanmean(gappy, axis=2, keepdims=True)
    by_month = (gappy - normals).transpose(1, 0, 2)
    table = pandas.DataFrame(by_month.reshape(len(by_month), -1)).interpolate(limit_direction="both").fillna(0)
    return normals + table.to_numpy().reshape(by_month.shape).transpose(1, 0, 2)


def haze(trial: Trial) -> None:
    row("Simulated haze", "Left", "Covered, mended", "Covered, all hazy", "Left, given valid shares")
    for name, shape in SHAPES.items():
        cover = trial.cover(shape)
        hazy = trial.truth * (1 - cover * trial.rng.uniform(*THICKEST, cover.shape[1:]))
        estimate, flags, covered = trial.denoised(hazy)
        weighed = trial.denoised(hazy, 1 - 0.9 * cover)[0]
        given = trial.error(hazy)
        shares = (covered[among].mean() for among in (flags == Flag.HAZE, hazy < 0.95 * trial.truth))
        row(name, trial.error(estimate) / given, *shares, trial.error(weighed) / given)


def gaps(trial: Trial) -> None:
    row("Simulated gaps", "RMSE over interpolation in time", "Covered")
    whole = trial.rng.random(trial.truth.shape[1:]) < CLOUDED / 2
    whole[:, -1] = False
    patches = trial.cover(next(iter(SHAPES.values()))) > 0
    for name, hidden in (("Patches", patches), ("Whole months", np.broadcast_to(whole, patches.shape))):
        gappy = np.where(hidden, np.nan, trial.truth)
        estimate, _, covered = trial.denoised(gappy)
        row(name, (trial.error(estimate, hidden) / trial.error(in_time(gappy), hidden)) ** 0.5, covered[hidden].mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layer")
    parser.add_argument("--index", required=True, help="such as evi, for evi_jul_2019 and so on")
    parser.add_argument("--years", nargs=2, type=int, required=True, help="the first and the last")
    arguments = parser.parse_args()
    first, last = arguments.years
    trial = Trial(geopandas.read_file(arguments.layer), arguments.index, range(first, last + 1))
    haze(trial)
    gaps(trial)
    estimate, flags, _ = trial.denoised(trial.truth)
    row("Nothing added", "Change over the spread between years", "Share flagged as haze")
    row(arguments.index, trial.error(estimate) ** 0.5 / trial.truth.std(axis=2).mean(), np.mean(flags == Flag.HAZE))


if __name__ == "__main__":
    main()
