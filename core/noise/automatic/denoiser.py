"""The Automatic method from end to end. See docs/method.md, "Automatic"."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import first_few
from ...graph.graph import Graph, order_by_place
from ...graph.places import Places
from ...progress import Progress
from ..blocks import Block
from ..indices import log_search
from ..results import Cleaned, Flag
from ..settings import NoiseSettings
from .filters import EXACT_REGIONS, GraphSample
from .losses import real_outliers, with_given
from .real_detail import real_shares, with_real_detail
from .season import Mended, mend, seasons_of
from .series import SeriesDenoiser

# Under this share, real local differences are not worth a line in the log.
NOTABLE_SHARE = 0.1
# The μ is only reported, so on a large graph this many patches are enough for it.
MU_PATCHES = 2


class AutomaticDenoiser:
    """Mends each season's haze, gaps and weak values, and then removes the noise. `covariates` are (regions,) values.

    It works on the regions in the order of their places, so that neither their given order nor their ids matter.
    """

    is_causal = False
    fills_months = True

    def __init__(
        self,
        graph: Graph,
        covariates: Mapping[str, Floats],
        settings: NoiseSettings,
        standard_errors: bool,
        progress: Progress,
        exact_regions: int = EXACT_REGIONS,
    ) -> None:
        self._settings = settings
        self._standard_errors = standard_errors
        self._quiet = progress.part(0, 0)
        self._order = order_by_place(graph)
        self._graph = _reordered(graph, self._order)
        covariates = {name: np.asarray(covariates[name], dtype=float)[self._order] for name in sorted(covariates)}
        self._series = SeriesDenoiser(
            self._graph, covariates, settings.sigma2, standard_errors, settings.seed, progress, exact_regions
        )

    def __call__(self, given: Mapping[str, Block], progress: Progress) -> dict[str, Cleaned]:
        blocks = {name: block.rows(self._order) for name, block in given.items()}
        seasons = seasons_of(blocks, self._settings)
        months = [
            mend(season, blocks, self._series.sample, self._settings, self._standard_errors, part)
            for season, part in progress.part(0, 0.3).each(seasons)
        ]
        mended = {month.series.name: month for season in months for month in season}
        is_index = {name: each.is_index for each in seasons for name in each.names if blocks[name].position is not None}
        searched = {name: mended[name].flags for name in is_index if is_index[name]}
        log_search(searched, [name for name in is_index if name not in searched], self._settings, progress)

        cleaned = self._series([[month.series for month in season] for season in months], progress.part(0.3, 1))
        if self._settings.sigma2 is None:
            cleaned = self._with_real_detail(mended, cleaned, progress)
        cleaned = {name: month.finished(cleaned[name]) for name, month in mended.items()}
        kept = {name: marks for season in seasons for name, marks in real_outliers(season, blocks, cleaned).items()}
        self._log_kept(kept, blocks, progress)
        results = {}
        for name, block in blocks.items():
            result = with_given(cleaned[name], block.values, kept[name])
            results[name] = replace(result, mu=self._closest_mu(block.values, result)).rows(np.argsort(self._order))
        return results

    def _log_kept(self, kept: Mapping[str, Bools], blocks: Mapping[str, Block], progress: Progress) -> None:
        named = [
            f"{blocks[name].values[row, column]:g} in {name} of {self._graph.ids[row]}"
            for name, marks in kept.items()
            for row, column in np.argwhere(marks)
        ]
        if named:
            progress.info(f"{len(named):,} value(s) stand out but could be real, and are kept: {first_few(named)}.")

    def _with_real_detail(
        self, mended: Mapping[str, Mended], cleaned: dict[str, Cleaned], progress: Progress
    ) -> dict[str, Cleaned]:
        blocks = {name: month.as_seen for name, month in mended.items()}
        sample = self._series.sample
        shares = real_shares(
            sample.graph,
            {name: block.rows(sample.rows) for name, block in blocks.items()},
            {name: result.rows(sample.rows) for name, result in cleaned.items()},
        )
        if notable := [name for name, share in shares.items() if share > NOTABLE_SHARE]:
            progress.info(f"Other series confirm local differences in {first_few(notable)}, so more of them are kept.")
        for name, share in shares.items():
            cleaned[name] = with_real_detail(cleaned[name], blocks[name].values, share)
        return cleaned

    @cached_property
    def _plain_sample(self) -> GraphSample:
        return self._series.sample.reweighted(self._graph, self._quiet, MU_PATCHES)

    def _closest_mu(self, values: Floats, cleaned: Cleaned) -> Floats:
        """For each column, the μ whose MAP estimate comes closest to the result."""
        sample = self._plain_sample
        result = cleaned.values[sample.rows]
        given = np.where(np.isnan(values) | (cleaned.flags != Flag.NONE), cleaned.values, values)[sample.rows]
        before, after = (sample.spectra(columns - result.mean(axis=0)) for columns in (given, result))
        candidates = np.geomspace(1e-4, 1e4, 161)
        kept = 1 / (1 + np.outer(candidates, sample.frequencies))
        # Σ (kept before - after)², less the term that no μ changes.
        distances = kept**2 @ before**2 - 2 * kept @ (before * after)
        return candidates[np.argmin(distances, axis=0)] / sample.unit


def _reordered(graph: Graph, order: Ints) -> Graph:
    places = graph.places and Places(graph.places.xy[order], graph.places.geographic)
    return Graph.from_edges([graph.ids[at] for at in order], np.argsort(order)[graph.edges], graph.weights, places)
