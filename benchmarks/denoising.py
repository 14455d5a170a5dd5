"""Denoising accuracy on a layer of yours: its fields are taken for the truth, and known damage is done to them.

"Left" is the squared error after denoising over that before. "Over best μ" divides the error by that of the single μ
that is best for each field, chosen with the truth in hand, on unweighted neighbours.
"""

import argparse

import geopandas
import numpy as np
from common import row

from cropgraph.core import Graph, Method, NoiseSettings, Outlines, Panel, Progress, build_graph, denoise
from cropgraph.core.data.dates.years import split_years

QUIET = Progress().quiet()
LEVELS = (0.25, 0.5, 1.0)


class Trial:
    def __init__(self, layer: geopandas.GeoDataFrame, name: str, fields: list[str], similarity: list[str]) -> None:
        self.name = name
        layer = layer.dropna(subset=fields)
        self.truth, self.rng = layer[fields].to_numpy(float), np.random.default_rng(0)
        self.spread = self.truth.std(axis=0).mean()
        self.soil = {name: layer[name].to_numpy(float) for name in similarity if name not in fields}
        outlines = Outlines.from_shapes(layer.geometry, geographic=layer.crs.is_geographic)
        self.graph = build_graph(layer.index.astype(str).tolist(), outlines, self.soil, progress=QUIET).graph
        self.unweighted = Graph.from_edges(self.graph.ids, self.graph.edges)

    def noisy(self, level: float) -> np.ndarray:
        return self.truth + self.rng.normal(0, level * self.spread, self.truth.shape)

    def error(self, values: np.ndarray, where: np.ndarray | bool = True) -> float:
        return float(np.mean((values - self.truth) ** 2, where=where))

    def denoised(self, values: np.ndarray, method: Method = Method.AUTOMATIC) -> tuple[np.ndarray, np.ndarray, float]:
        panel = Panel(self.graph.ids, range(values.shape[1]), {self.name: values})
        options = {"covariates": self.soil, "standard_errors": True, "progress": QUIET}
        result = denoise(panel, self.graph, NoiseSettings(method), **options)
        return result.values.series[self.name], result.errors.series[self.name], result.sigma2

    def best_single_mu(self, values: np.ndarray) -> float:
        laplacian, identity = self.unweighted.laplacian.toarray(), np.eye(self.graph.size)
        estimates = np.array([np.linalg.solve(identity + mu * laplacian, values) for mu in np.geomspace(1e-3, 100, 60)])
        return float(((estimates - self.truth) ** 2).mean(axis=1).min(axis=0).mean())


def added_noise(name: str, trial: Trial) -> None:
    figures = []
    for level in LEVELS:
        noisy = trial.noisy(level)
        (estimate, errors, sigma2), given = trial.denoised(noisy), trial.error(noisy)
        published = trial.error(trial.denoised(noisy, Method.CLIQUES)[0]) / given
        left, covered = trial.error(estimate), np.mean(np.abs(estimate - trial.truth) <= 1.645 * errors)
        figures.append((left / given, published, left / trial.best_single_mu(noisy), sigma2 / given, covered))
    row(name, *(" / ".join(f"{value:.2f}" for value in by_level) for by_level in zip(*figures, strict=True)))


def gaps_and_outliers(name: str, trial: Trial) -> None:
    hidden = trial.rng.random(trial.truth.shape) < 0.15
    gappy = np.where(hidden, np.nan, trial.truth)
    gaps = trial.error(trial.denoised(gappy)[0], hidden) / trial.error(trial.unweighted.filled(gappy), hidden)
    clouded = trial.noisy(0.25) - 6 * trial.spread * (trial.rng.random(hidden.shape) < 0.02)
    row(name, gaps**0.5, trial.error(trial.denoised(clouded)[0]) / trial.error(clouded))


def together(layer: geopandas.GeoDataFrame, fields: dict[str, list[str]]) -> None:
    """All the series in one run, where they can confirm each other's local differences."""
    years = min(map(len, fields.values()))
    trial = Trial(layer, "", [field for members in fields.values() for field in members[-years:]], [])
    spreads = trial.truth.std(axis=0)
    figures = []
    for level in LEVELS:
        noisy = trial.truth + trial.rng.normal(0, level * spreads, trial.truth.shape)
        panel = Panel(trial.graph.ids, range(years), dict(zip(fields, np.hsplit(noisy, len(fields)), strict=True)))
        result = denoise(panel, trial.graph, standard_errors=True, progress=QUIET)
        estimate, errors = (np.hstack(list(found.series.values())) for found in (result.values, result.errors))
        figures.append(
            (trial.error(estimate) / trial.error(noisy), np.mean(np.abs(estimate - trial.truth) <= 1.645 * errors))
        )
    row("Series together", "Left", "Covered")
    row(
        ", ".join(fields),
        *(" / ".join(f"{value:.2f}" for value in by_level) for by_level in zip(*figures, strict=True)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layer")
    parser.add_argument("--series", nargs="*", default=[], help="such as evi_jul, for evi_jul_2019 and so on")
    parser.add_argument("--similarity", nargs="*", default=[], help="each is also tried as a lone field")
    arguments = parser.parse_args()
    layer = geopandas.read_file(arguments.layer)
    dated = {field: series for field, (series, _) in split_years(layer.columns).items() if layer[field].notna().any()}
    fields = {name: [field for field in dated if dated[field] == name] for name in arguments.series}
    fields |= {name: [name] for name in arguments.similarity}
    trials = {name: Trial(layer, name, members, arguments.similarity) for name, members in fields.items()}
    row(
        f"Noise of {LEVELS} standard deviations",
        "Left",
        "Left by the paper's",
        "Over best μ",
        "σ² over true",
        "Covered",
    )
    for name, trial in trials.items():
        added_noise(name, trial)
    row("Series", "15% hidden: RMSE over the neighbours' mean", "2% gross outliers: left")
    for name in arguments.series:
        gaps_and_outliers(name, trials[name])
    if len(arguments.series) > 1:
        together(layer, {name: fields[name] for name in arguments.series})


if __name__ == "__main__":
    main()
