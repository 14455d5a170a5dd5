"""Which variables of a panel play which part in a forecast, and how they are treated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .. import limits
from ..data.calendar import CropCalendar
from ..data.naming.guessing import guess_id_field, guess_yield_field
from ..data.naming.results import Ending, valid_series
from ..data.naming.series import series_key
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..graph.graph import Graph, check_same_regions
from ..graph.settings import GraphSettings
from ..noise.denoise import denoise
from ..noise.results import Denoised
from ..noise.settings import Method, NoiseSettings
from ..progress import Progress
from .data import History
from .priors import Priors
from .settings import ModelSettings

# No real feature correlates with the yield this closely; the yield in another unit, rounded, does.
SAME_AS_YIELD = 0.9995


@dataclass(frozen=True)
class Recipe:
    """Names of a panel's variables: the `yields`, the `features`, and those to `denoise`, which are features too.

    `similarity` and `graph` say how the graph was built, so that one can be built alike for other regions.
    `calendar` says which harvest a month counts towards. `area` is the crop's area, static or a series. `noise`,
    `model` and `priors` set the denoiser and the yield model.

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
    def aids(self) -> list[str]:
        """The auxiliary fields that denoising reads beside the features, where a panel has them."""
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

    def denoised(self, panel: Panel, graph: Graph, first_year: int, progress: Progress) -> Denoised | None:
        """The chosen features from `first_year` on, each year without later ones. None if none is chosen."""
        chosen = panel.only(self.denoise)
        if not chosen.held_in():
            return None
        shares = {
            name: panel.series[valid_series(name)] for name in chosen.series if valid_series(name) in panel.series
        }
        return denoise(
            chosen,
            graph,
            self.noise,
            covariates=panel.only(self.similarity).static,
            causal_from=first_year,
            progress=progress,
            weights=replace(chosen, series=shares, static={}) if shares else None,
        )

    def history(self, panel: Panel, graph: Graph, denoised: Denoised | None) -> History:
        """What a model learns from."""
        features = panel.only(self.features)
        features = features.overlaid(denoised.values) if denoised else features
        areas = np.column_stack([panel.latest(self.area, year) for year in panel.years]) if self.area else None
        return History(features, panel.series[self.yields], graph, areas)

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

    def warn_of_oddities(self, history: History, progress: Progress, superseded: Sequence[str] = ()) -> None:
        """Of features that are empty, that are no features, or that may give the answer away.

        The `superseded` ones are absent only because observations took their place.
        """
        held = [*history.features.held_in(), *superseded]
        if warning := self.calendar.doubt_about(window.month for window in history.features.windows.values()):
            progress.warn(warning)
        if counters := [name for name in history.features.static if _is_id(name, history.features)]:
            progress.warn(
                f"{first_few(counters)} only numbers the regions, so it tells nothing of the crop. Take it out of the "
                "features; each region's own level is learned anyway."
            )
        if harvests := [name for name in history.features.series if guess_yield_field([name])]:
            progress.warn(
                f"{first_few(harvests)} looks like another yield of the same year. That is not known before the "
                "harvest, so the forecast will look better than it can be in season. Take it out of the features."
            )
        if empty := [name for name in self.features if name not in held]:
            progress.warn(f"{first_few(empty)} has no value in the training years, so the model does without it.")
        for name, values in history.features.series.items():
            both = np.isfinite(values) & np.isfinite(history.yields)
            pair = (values[both], history.yields[both])
            if both.sum() > 10 and min(map(np.ptp, pair)) > 0 and abs(np.corrcoef(*pair)[0, 1]) > SAME_AS_YIELD:
                progress.warn(f'"{name}" follows the yield almost exactly. If it is made from it, it leaks the answer.')


def check_areas(panel: Panel, name: str) -> None:
    values = panel.static[name][:, None] if name in panel.static else panel.series[name]
    if len(negative := np.flatnonzero((values < 0).any(axis=1))):
        raise InputError(
            f'The area "{name}" is negative in {first_few(panel.labels(negative))}. Correct it or, if that value '
            "stands for a gap, set it as the no-data value."
        )
    if not (values > 0).any():
        raise InputError(f'The area "{name}" is NULL or zero everywhere. Choose a field that holds the crop\'s area.')


def _is_id(name: str, panel: Panel) -> bool:
    """By its name, or as it repeats the ids or counts the rows."""
    values = panel.static[name]
    is_counter = len(values) > 10 and np.array_equal(np.diff(np.sort(values)), np.ones(len(values) - 1))
    repeats_ids = all(key.isdecimal() and int(key) == value for key, value in zip(panel.ids, values, strict=True))
    by_name = series_key(name) in ("fid", "objectid", "ogcfid", "oid", "gid") or guess_id_field([name]) is not None
    return is_counter or repeats_ids or by_name
