"""Which columns are fitted as one: the years of a series, those of adjoining months, and related series.

See docs/method.md, "Related series".
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...arrays import Floats
from ...progress import Progress
from ..results import Cleaned
from .filters import GraphSample
from .model import SpectralFit, fit_model
from .posterior import ENOUGH_YEARS

MOST_COLUMNS = 64
LEAST_CORRELATION = 0.2
# Series with the same noise, such as two indices of one image, would confirm each other's errors.
# That shows as a joint σ² well under the separate ones.
LEAST_NOISE_KEPT = 0.75


@dataclass(frozen=True, eq=False)
class PreparedSeries:
    """(regions, years) `values` to denoise. Without `screen`, no value is taken for an outlier.

    A filled value is a conditional mean, which is too smooth for a fit. So `drawn` has a random draw in its place.
    """

    name: str
    values: Floats
    drawn: Floats
    screen: bool = True


@dataclass(frozen=True)
class YearSpan:
    """`count` years of a series from position `start`, which were divided by `unit`."""

    name: str
    start: int
    count: int
    unit: float = 1.0


@dataclass(frozen=True, eq=False)
class Batch:
    """The columns of one fit: spans side by side. The other fields are as in `PreparedSeries`."""

    spans: list[YearSpan]
    values: Floats
    drawn: Floats
    screen: bool

    @classmethod
    def joined(cls, batches: Sequence[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        spans = [span for batch in batches for span in batch.spans]
        values = np.hstack([batch.values for batch in batches])
        drawn = np.hstack([batch.drawn for batch in batches])
        return cls(spans, values, drawn, batches[0].screen)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(span.name for span in self.spans))

    @property
    def is_long(self) -> bool:
        """Whether there are years enough to tell what a region keeps."""
        return self.spans[0].count >= ENOUGH_YEARS

    def split(self, cleaned: Cleaned) -> Iterator[tuple[str, int, Cleaned]]:
        """Split the batch's result into each span's name, start and result, in its own unit."""
        end = 0
        for span in self.spans:
            part = cleaned.columns(slice(end, end + span.count))
            end += span.count
            errors = None if part.errors is None else part.errors * span.unit
            scaled = replace(part, values=part.values * span.unit, errors=errors, sigma2=part.sigma2 * span.unit**2)
            yield span.name, span.start, scaled


def batches_of(season: Sequence[PreparedSeries], sample: GraphSample) -> list[Batch]:
    """Join a season's adjoining months into batches, each as wide as one fit has room for."""
    singles = [batch for series in season for batch in _cut_up(series)]
    batches = []
    for _, group in groupby(singles, key=lambda batch: (batch.is_long, batch.screen)):
        alike = list(group)
        most = max(_room_in(sample) // max(batch.spans[0].count for batch in alike), 1)
        for run in np.array_split(np.arange(len(alike)), -(-len(alike) // most)):
            batches.append(
                Batch.joined([_in_noise_units(alike[at], sample) if len(run) > 1 else alike[at] for at in run])
            )
    return batches


def _cut_up(series: PreparedSeries) -> Iterator[Batch]:
    years = series.values.shape[1]
    for run in np.array_split(np.arange(years), -(-years // MOST_COLUMNS)):
        which = slice(run[0], run[-1] + 1)
        span = YearSpan(series.name, int(run[0]), len(run))
        yield Batch([span], series.values[:, which], series.drawn[:, which], series.screen)


def _in_noise_units(batch: Batch, sample: GraphSample) -> Batch:
    """Divide a batch by the size of its finest detail, since the columns of one fit share their σ²."""
    values = batch.drawn[sample.rows]
    detail = values - sample.graph.neighbours_mean(values)
    if values.shape[1] > 1:
        detail = np.diff(detail, axis=1)
    sizes = np.abs(detail[np.isfinite(detail)])
    # The upper quintile, as a field may be flat over half of the map.
    unit = float(np.quantile(sizes, 0.8)) if len(sizes) else 0.0
    unit = unit or float(np.nanstd(batch.values)) or 1.0
    return Batch([replace(batch.spans[0], unit=unit)], batch.values / unit, batch.drawn / unit, batch.screen)


def _room_in(sample: GraphSample) -> int:
    """The most columns of one fit. Their covariance needs several regions for each."""
    return min(MOST_COLUMNS, len(sample.rows) // 4)


def merge_related(
    sample: GraphSample, fits: list[SpectralFit], progress: Progress
) -> list[tuple[list[int], SpectralFit]]:
    """Join each series to the group it most resembles, if the joint model explains the data better."""
    groups: list[tuple[list[int], SpectralFit]] = []
    for index, fit in enumerate(fits):
        progress.update()
        room = _room_in(sample) - len(fit.centres)
        likeness = [_likeness(group, fit) if len(group.centres) <= room else 0 for _, group in groups]
        if max(likeness, default=0) > LEAST_CORRELATION:
            best = int(np.argmax(likeness))
            if joint := _joined(sample, groups[best][1], fit):
                groups[best] = ([*groups[best][0], index], joint)
                continue
        groups.append(([index], fit))
    return groups


def _likeness(first: SpectralFit, second: SpectralFit) -> float:
    """The median, over the second fit's columns, of the best correlation in fine detail with one of the first's."""
    one, other = (fit.spectra[len(fit.spectra) // 8 :] for fit in (first, second))
    sizes = np.outer(np.linalg.norm(one, axis=0), np.linalg.norm(other, axis=0))
    return float(np.median(np.max(np.abs(one.T @ other) / np.maximum(sizes, 1e-300), axis=0)))


def _joined(sample: GraphSample, *fits: SpectralFit) -> SpectralFit | None:
    """One fit of all the columns, each in units of its own σ. None if the separate fits are better."""
    spectra = np.hstack([fit.spectra / np.sqrt(fit.model.sigma2) for fit in fits])
    model = fit_model(sample.frequencies, spectra)
    rows = np.sum(sample.frequencies > 0)
    # The second term brings each likelihood to those units.
    apart = sum(fit.model.log_evidence + 0.5 * rows * len(fit.centres) * np.log(fit.model.sigma2) for fit in fits)
    if model.log_evidence <= apart or model.sigma2 < LEAST_NOISE_KEPT:
        return None
    centres = np.concatenate([fit.centres for fit in fits])
    scales = np.concatenate([fit.sigma2 for fit in fits]) ** 0.5
    return SpectralFit(model, centres, scales, spectra)
