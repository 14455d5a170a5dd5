"""The Automatic yield model: a Gaussian process, averaged with XGBoost trees that learn what sets regions apart.

    f = common + (1 − α) × the rest of the process + α × trees

The common part is the process's trend, its year-wide response and agronomy's. Trees would learn each year's level by
heart, and cannot reach past the seasons that they saw, so they are given the yields without it.
 See "The trees" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...arrays import Floats
from ...errors import first_few
from ...graph.graph import Graph
from ...progress import Progress
from ..predictor import Estimate, Hindcasts
from ..priors import Priors
from ..season import Season
from .encoding import Encoded, Encoder
from .process import COMMON_TERMS, Process, Sample, fit_process
from .terms import RESPONSES
from .trees import Trees

TREE_BINS = 64
# Older years weigh under a sixteenth of the latest, and would only take time.
TREE_HALF_LIVES = 4


@dataclass(frozen=True, eq=False)
class AutomaticPredictor:
    """`tree_share` is α. `records` holds each region's mean and its latest standing, as the trees take them.

    `tree_offset` is the mean of what the trees learned, which they are grown without. The `hindcasts` are the
    process's alone, and a stored model has none.
    """

    centre: float
    scale: float
    encoder: Encoder
    process: Process
    records: Floats
    trees: Trees
    tree_offset: float
    tree_share: float
    hindcasts: Hindcasts | None = None

    @classmethod
    def fit(cls, seed: int, priors: Priors, history: Season, progress: Progress) -> AutomaticPredictor:
        """Trained on all the years of the history. Those without features inform the trend and the regions' effects."""
        centre, scale = history.yield_scale()
        encoder = Encoder.fit(history, priors)
        if encoder.agronomy:
            indices = (
                history.features.windows[name].index for name in compress(encoder.series, encoder.agronomy.reads)
            )
            progress.info(f"Agronomy knows the effect of {first_few(dict.fromkeys(indices))} on a crop.")
        sample = _sample(history, encoder, progress.part(0, 0.1))
        process, common, past = fit_process(sample, priors, progress.part(0.1, 0.6))

        featured = np.flatnonzero(sample.has_features)
        ages = sample.years[featured[-1]] - np.array(sample.years)[featured]
        featured = featured[ages < TREE_HALF_LIVES * priors.tree_half_life]
        years = np.array(sample.years)[featured]
        departures = (sample.target - common)[:, featured]
        tree_offset = float(np.nanmean(departures))
        departures -= tree_offset
        known = np.isfinite(departures)
        records = _records(departures)
        inputs = [
            _tree_inputs(sample.seasons[featured[at]], history.graph, years[at], records[at])[known[:, at]]
            for at, _ in progress.part(0.6, 0.7).each(range(len(years)))
        ]
        recency = np.repeat(0.5 ** ((years[-1] - years) / priors.tree_half_life), known.sum(axis=0))
        trees = Trees.fit(
            inputs=np.vstack(inputs),
            target=departures.T[known.T],
            weights=recency / recency.mean(),
            parameters={
                "eta": priors.tree_learning_rate,
                "max_depth": priors.tree_depth,
                "subsample": priors.tree_row_share,
                "colsample_bynode": priors.tree_feature_share,
                "min_child_weight": priors.tree_leaf_weight,
                "max_bin": TREE_BINS,
                "seed": seed,
            },
            rounds=priors.tree_rounds,
            progress=progress.part(0.7, 1),
        )
        widening = np.column_stack([season.widening_for_gaps for season in sample.seasons])
        hindcasts = Hindcasts(
            years=past.years,
            values=centre + scale * past.values,
            seasons=scale * past.seasons,
            spreads=scale * past.spreads * widening,
            fitted=centre + scale * past.fitted,
            fitted_seasons=scale * past.fitted_seasons,
        )
        return cls(centre, scale, encoder, process, records[-1], trees, tree_offset, priors.tree_share, hindcasts)

    def predict(self, season: Season) -> Estimate:
        """The yields, by term."""
        encoded = self.encoder.encode(season)
        parts = self.process.parts(season, encoded)
        terms = {name: part if name in COMMON_TERMS else (1 - self.tree_share) * part for name, part in parts.items()}
        inputs = _tree_inputs(encoded, season.graph, season.year, season.recalled(self.records))
        terms["trees"] = self.tree_share * self.trees.predict(inputs)
        terms["trend"] = terms["trend"] + self.tree_share * self.tree_offset + self.centre / self.scale
        variance = self.process.variance(season, encoded, np.sum([parts[name] for name in RESPONSES], axis=0))
        spread = self.scale * np.sqrt(variance) * encoded.widening_for_gaps
        return Estimate({name: self.scale * part for name, part in terms.items()}, spread)

    def season_in(self, estimate: Estimate) -> Floats:
        """s: what the process made of the season in one of this predictor's estimates."""
        shares = {name: 1 if name in COMMON_TERMS else max(1 - self.tree_share, 1e-9) for name in RESPONSES}
        return np.sum([estimate.terms[name] / share for name, share in shares.items()], axis=0)

    def known_effect(self, season: Season) -> Floats:
        """What agronomy alone expects each region to gain, beside a normal season."""
        return self.scale * self.encoder.encode(season).known_effect

    def patterns(self, season: Season) -> list[Floats]:
        """What a year's errors may follow."""
        return self.encoder.encode(season).patterns


def _sample(history: Season, encoder: Encoder, progress: Progress) -> Sample:
    features = history.features
    with_features = {year for name in encoder.series for year in features.years_of(name)} & set(history.yield_years)
    with_features = with_features or set(history.yield_years)
    early = history.yield_years.index(min(with_features))
    years = history.yield_years[max(early - encoder.priors.most_early_years, 0) :]
    columns = [features.years.index(year) for year in years]
    centre, scale = history.yield_scale()
    target = (history.yields[:, columns] - centre) / scale
    return Sample(
        years=years,
        windows=[features.windows[name] for name in encoder.series],
        seasons=[encoder.encode(history.in_year(year)) for year, _ in progress.each(years)],
        has_features=np.array([year in with_features for year in years]),
        target=target,
        areas=np.ones(target.shape) if history.areas is None else history.areas[:, columns],
    )


def _records(departures: Floats) -> list[Floats]:
    """For each year and for the next: a region's mean over the other years, and how it last stood beside the rest.

    A row must not find its own yield among its inputs, or the trees would learn to read it there.
    """
    sums = np.nansum(departures, axis=1)
    counts = np.isfinite(departures).sum(axis=1)
    blank = np.full(len(departures), np.nan)
    latest = blank
    records = []
    for column in [*departures.T, blank]:
        known = np.isfinite(column)
        others = counts - known
        mean = np.where(others > 0, (sums - np.nan_to_num(column)) / (others + 1), np.nan)
        records.append(np.column_stack([mean, latest]))
        latest = np.where(known, column - np.nansum(column) / max(known.sum(), 1), latest)
    return records


def _tree_inputs(encoded: Encoded, graph: Graph, year: int, records: Floats) -> Floats:
    own = [encoded.filled_series, encoded.filled_static, encoded.location, encoded.anomalies]
    around = graph.neighbours_mean(encoded.anomalies)
    return np.column_stack([*own, around, graph.filled(records), np.full(graph.size, year)])
