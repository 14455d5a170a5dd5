"""Which variables of a panel play which part in a forecast, and how they are treated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .. import limits
from ..data.calendar import CropCalendar
from ..data.names import series_key
from ..data.observations import Observations
from ..data.panel import Panel
from ..data.result_names import Ending, valid_series
from ..errors import InputError, first_few
from ..graph.graph import Graph, check_same_regions
from ..graph.settings import GraphSettings
from ..noise.denoise import denoise
from ..noise.results import Denoised
from ..noise.settings import Method, NoiseSettings
from ..progress import Progress
from .priors import Priors
from .season import Season
from .settings import ModelSettings


@dataclass(frozen=True)
class Recipe:
    """Names of a panel's variables: the `yields`, the `features`, and those to `denoise`, which are features too.

    `similarity` and `graph` say how the graph was built, so that one can be built alike for other regions.
    `calendar` says which harvest a month counts towards. `area` is the crop's area, static or a series. `noise`,
    `model` and `priors` set the denoiser and the yield model.

    >>> from cropgraph.core import Recipe
    >>> Recipe("yield", "clay_pct", denoise=["evi_jun", "evi_jul"]).features
    ('clay_pct', 'evi_jun', 'evi_jul')
    """

    yields: str
    features: Sequence[str] = ()
    denoise: Sequence[str] = ()
    similarity: Sequence[str] = ()
    noise: NoiseSettings = field(default_factory=NoiseSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
    graph: GraphSettings = field(default_factory=GraphSettings)
    calendar: CropCalendar = field(default_factory=CropCalendar)
    area: str | None = None
    priors: Priors = field(default_factory=Priors)

    def __post_init__(self) -> None:
        for part in ("features", "denoise", "similarity"):
            if isinstance(name := getattr(self, part), str):
                object.__setattr__(self, part, (name,))
        object.__setattr__(self, "features", tuple(dict.fromkeys([*self.features, *self.denoise])))
        answers = {series_key(name) for name in (self.yields, Ending.DENOISED.on(self.yields))}
        if leaks := [name for name in (*self.features, *self.similarity) if series_key(name) in answers]:
            raise InputError(
                f'{first_few(leaks)} is the yield "{self.yields}" itself, which would leak the answer into the '
                "forecast. Take it out of the other fields; earlier years' yields are used anyway."
            )

    @property
    def auxiliary(self) -> list[str]:
        """The fields that denoising reads beside the features, where a panel has them."""
        return [*self.similarity, *map(valid_series, self.denoise)]

    @property
    def denoises_automatically(self) -> bool:
        return bool(self.denoise) and self.noise.method == Method.AUTOMATIC and self.noise.mu is None

    def by_harvest(self, panel: Panel) -> Panel:
        """The panel by the crop's harvest years. Yields are never shifted, whatever their name holds."""
        return panel.by_harvest(self.calendar, unshifted=[self.yields])

    def known_by(self, features: Panel, as_of: int | None) -> list[str]:
        """The variables that are known at the end of that month."""
        known = [name for name, window in features.windows.items() if self.calendar.is_known(window.month, as_of)]
        return [*features.static, *known]

    def denoised(self, season: Season, first_year: int, progress: Progress) -> Denoised | None:
        """The chosen features from `first_year` on, each year without later ones. None if none is chosen."""
        chosen = season.features.only(self.denoise)
        if not chosen.held_in():
            return None
        auxiliary = season.auxiliary
        shares = {
            name: np.column_stack([auxiliary.column(valid_series(name), year) for year in chosen.years])
            for name in chosen.series
            if valid_series(name) in auxiliary.series
        }
        return denoise(
            chosen,
            season.graph,
            self.noise,
            covariates=auxiliary.only(self.similarity).static,
            causal_from=first_year,
            progress=progress,
            weights=replace(chosen, series=shares, static={}) if shares else None,
        )

    def season(self, panel: Panel, graph: Graph, observations: Observations) -> Season:
        """The panel's variables in their parts, by harvest year and not yet cut at any day."""
        panel = self.by_harvest(panel)
        shape = (len(panel.ids), len(panel.years))
        yields = panel.series.get(self.yields, np.full(shape, np.nan))
        areas = None
        if self.area and self.area in (*panel.series, *panel.static):
            areas = np.reshape([panel.latest(self.area, year) for year in panel.years], shape[::-1]).T
        season = Season.following(panel.only(self.features), yields, graph, areas)
        return replace(season, auxiliary=panel.only(self.auxiliary), observations=observations)

    def check(self, panel: Panel, graph: Graph) -> None:
        """Refuse a panel that lacks a variable, or whose yields have no years."""
        for name in filter(None, (self.yields, *self.features, self.area)):
            panel.column(name)
        if self.yields not in panel.series:
            raise InputError(
                f'The yield "{self.yields}" has no years. Choose a field with the year in its name, such as '
                "yield_2019, or set the year field of a layer with one feature a region and year."
            )
        check_same_regions(panel.ids, graph)
        if self.area:
            check_areas(panel, self.area)
        limits.FEATURES.check(len(self.features))
        limits.TRAINING_ROWS.check(np.isfinite(panel.series[self.yields]).sum())


def check_areas(panel: Panel, name: str) -> None:
    values = panel.static[name][:, None] if name in panel.static else panel.series[name]
    if len(negative := np.flatnonzero((values < 0).any(axis=1))):
        raise InputError(
            f'The area "{name}" is negative in {first_few(panel.labels(negative))}. Correct it or, if that value '
            "stands for a gap, set it as the no-data value."
        )
    if not (values > 0).any():
        raise InputError(f'The area "{name}" is NULL or zero everywhere. Choose a field that holds the crop\'s area.')
