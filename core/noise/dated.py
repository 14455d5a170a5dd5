"""Denoising dated observations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import known_median
from ..data.calendar import CropCalendar
from ..data.observations import NOTHING_DATED, DatedSeries, Observations
from ..data.panel import Panel
from ..errors import InputError
from ..graph.graph import Graph, check_same_regions
from ..progress import UNWATCHED, Progress
from .clouds.screening import without_clouds
from .denoise import denoise
from .indices import is_searched, log_search
from .results import Cleaned, Flag
from .settings import CloudPriors, NoiseSettings

# The dates that are denoised together. It is under the limit on fields.
_DATES_AT_ONCE = 500
# With fewer, no date has another on both sides to tell cloud by.
_FEWEST_DATES = 3


@dataclass(frozen=True, eq=False, repr=False)
class DenoisedObservations:
    """The observations as they were `given`, and each series' `cleaned` values, standard errors and flags."""

    given: Observations
    cleaned: Mapping[str, Cleaned]

    def __repr__(self) -> str:
        return f"DenoisedObservations({self.given!r})"

    @property
    def sigma2(self) -> float:
        """The noise variance: the median over all series and dates."""
        return float(known_median(np.concatenate([cleaned.sigma2 for cleaned in self.cleaned.values()])))

    @property
    def mu(self) -> float:
        """The smoothing weight: the median over all series and dates."""
        return float(known_median(np.concatenate([cleaned.mu for cleaned in self.cleaned.values()])))

    def to_frame(self, zones: Sequence[str | None] = ()) -> pd.DataFrame:
        """The given rows, with `value_dn`, `value_se` and `value_flag`. With `zones`, a zone's rows keep its id."""
        words = np.array([flag.word for flag in Flag], dtype=object)
        columns = {
            name: {"value_dn": cleaned.values, "value_se": cleaned.errors, "value_flag": words[cleaned.flags]}
            for name, cleaned in self.cleaned.items()
        }
        return self.given.to_frame(zones, columns)


def denoise_observations(
    observations: Observations,
    graph: Graph,
    settings: NoiseSettings | None = None,
    progress: Progress = UNWATCHED,
    *,
    calendar: CropCalendar | None = None,
    causal: bool = False,
    priors: CloudPriors | None = None,
) -> DenoisedObservations:
    """Denoise each series of the `observations` on the regions' `graph`, by the method of the `settings`.

    Automatic lifts the cloud out of a vegetation index, and leaves its clear values as they are. In any other case each
    date is denoised as a map. A series that is a zone's comes back as it is. The `calendar` says where seasons begin.
    If `causal`, cloud is sought in each season without the later ones. `priors` are the constants of that search.
    `progress` hears the warnings, and may cancel.

    >>> from cropgraph.core import SampleCounties, denoise_observations
    >>> sample = SampleCounties()
    >>> cleaned = denoise_observations(sample.observations.only(["evi"]), sample.graph)
    >>> list(cleaned.to_frame().columns[-3:])
    ['value_dn', 'value_se', 'value_flag']
    """
    check_same_regions(observations.ids, graph)
    if not observations.series:
        raise InputError(NOTHING_DATED)
    settings = settings or NoiseSettings()
    cleaned = {}
    searched, others = {}, []
    for name, part in progress.each(list(observations.series)):
        series = observations.series[name]
        is_eligible = settings.is_automatic and settings.sigma2 != 0 and (causal or len(series.first) >= _FEWEST_DATES)
        if series.is_by_zone or not series.weights.any():
            cleaned[name] = _unchanged(series)
        elif is_eligible and may_be_cloudy(name, series, settings):
            harvests = series.harvests(calendar or CropCalendar())
            cleaned[name] = without_clouds(series, harvests, graph, causal, priors or CloudPriors(), part)
            searched[name] = cleaned[name].flags
            _warn_of_codes(name, series, cleaned[name], part)
        else:
            cleaned[name] = _map_by_map(name, series, graph, settings, causal, part)
            others += [name] * is_eligible
    log_search(searched, others, settings, progress)
    return DenoisedObservations(observations, cleaned)


def may_be_cloudy(name: str, series: DatedSeries, settings: NoiseSettings) -> bool:
    """Whether a dated series is a vegetation index of the regions, in which the settings allow a search."""
    return not series.is_by_zone and is_searched(name, np.where(series.weights > 0, series.values, np.nan), settings)


def _warn_of_codes(name: str, series: DatedSeries, cleaned: Cleaned, progress: Progress) -> None:
    if len(wild := series.values[cleaned.outliers]):
        progress.warn(
            f'"{name}" has {len(wild):,} value(s) far from all others, such as {wild[0]:g}. They are replaced by what '
            "the other dates foretell. If that is a code for no data, make it NULL."
        )


def _map_by_map(
    name: str, series: DatedSeries, graph: Graph, settings: NoiseSettings, causal: bool, progress: Progress
) -> Cleaned:
    """Denoise the dates as if they were the years of one field."""
    parts = []
    count = len(series.first)
    for dates, part in progress.each(np.array_split(np.arange(count), -(-count // _DATES_AT_ONCE))):
        chosen = series.periods(dates)
        maps = Panel(graph.ids, range(1, len(dates) + 1), {name: np.where(chosen.weights > 0, chosen.values, np.nan)})
        weights = None if chosen.valid is None else Panel(maps.ids, maps.years, {name: chosen.weights})
        found = denoise(
            maps,
            graph,
            settings,
            standard_errors=not causal,
            causal_from=1 if causal else None,
            progress=part,
            weights=weights,
        )
        sigma2, mu = np.full((2, len(dates)), np.nan)
        for estimate in found.estimates:
            sigma2[(estimate.year or 1) - 1] = estimate.sigma2
            mu[(estimate.year or 1) - 1] = estimate.mu
        flags = np.nan_to_num(found.flags.series[name]).astype(np.int64)
        errors = None if found.errors is None else found.errors.series[name]
        parts.append(Cleaned(found.values.series[name], errors, flags, sigma2, mu))
    return Cleaned.joined(parts)


def _unchanged(series: DatedSeries) -> Cleaned:
    blank = np.full(series.values.shape, np.nan)
    return Cleaned(series.values, blank, np.zeros(blank.shape, dtype=np.int64), blank[0], blank[0])
