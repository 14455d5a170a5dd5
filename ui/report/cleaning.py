"""The reports of Denoise and of Estimate noise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.data.observations import DatedSeries
from ...core.data.panel import Panel
from ...core.noise.dated import DenoisedObservations
from ...core.noise.results import Cleaned, Denoised, Flag
from ...core.noise.settings import NoiseSettings
from ...core.progress import Progress
from ..i18n import tr
from . import noise
from .drawing.picture import BAND, COLOURS, GREY, Picture
from .drawing.plots import Axis, Plot
from .formats import count, number
from .page import Page
from .paper import noise_section
from .subject import Subject
from .table import Column, Table, each

MOST_SERIES = 6


@dataclass(frozen=True, eq=False)
class _CleanedSeries:
    name: str
    given: DatedSeries
    cleaned: Cleaned

    def flagged(self, flag: Flag) -> int:
        return int(np.sum((self.cleaned.flags == flag) & self.given.has_row))


def cleaning_report(
    path: str,
    subject: Subject,
    fields: Denoised | None,
    observations: DenoisedObservations | None,
    settings: NoiseSettings,
    progress: Progress,
) -> None:
    """The subject's panel holds the fields as they were given, by harvest year."""
    page = Page(
        tr("Denoising {}").format(subject.layer.rows.name),
        [subject.extent, noise.method_name(settings)],
        subject,
        progress,
    )
    found = list(_dated(observations)) if observations else []
    if found:
        page.heading(tr("What was mended"))
        page.table(_mended_table(found))
    found += _monthly(subject.panel, fields) if fields else []
    for series in found[:MOST_SERIES]:
        page.heading(tr("{}, before and after").format(series.name))
        page.pictures(*_charts(series, subject))
    if found:
        page.note(
            tr("Cloud lowers a vegetation index for a date or a few, and is lifted. A fall that lasts is kept."),
            tr("The band is two standard errors either way."),
            tr("The first {} series are drawn.").format(MOST_SERIES) * (len(found) > MOST_SERIES),
        )
    if fields:
        noise.cloud_section(page, subject, fields, settings)
        page.paragraph(noise.typical_error(fields), noise.smoothing_weight(fields))
    page.save(path)


def _dated(denoised: DenoisedObservations) -> Iterator[_CleanedSeries]:
    for name, series in denoised.given.series.items():
        if not series.is_by_zone:
            yield _CleanedSeries(name, series, denoised.cleaned[name])


def _monthly(given: Panel, denoised: Denoised) -> Iterator[_CleanedSeries]:
    """The months of each index, as one series."""
    by_index: dict[str, list[tuple[str, int]]] = {}
    for name, year, _ in denoised.values.columns():
        if year and (window := given.window(name)).month:
            by_index.setdefault(window.index, []).append((name, year))
    for index, columns in by_index.items():
        columns.sort(key=lambda column: given.period_of(*column).first_day)
        periods = [given.period_of(*column) for column in columns]
        first, last = (np.array(each(periods, end), dtype="datetime64[D]") for end in ("first_day", "last_day"))
        before, after, flags, errors = (
            np.column_stack([panel.column(*column) for column in columns])
            for panel in (given, denoised.values, denoised.flags, denoised.errors or denoised.values)
        )
        cleaned = Cleaned(
            after, errors if denoised.errors else None, np.nan_to_num(flags).astype(np.int64), *np.empty((2, 0))
        )
        yield _CleanedSeries(index, DatedSeries(first, last, before), cleaned)


def _mended_table(found: list[_CleanedSeries]) -> Table:
    flags = {tr("Cloud or haze"): Flag.HAZE, tr("Gaps filled"): Flag.FILLED, tr("Outliers"): Flag.OUTLIER}
    columns = [
        Column(tr("Series"), each(found, "name")),
        Column(tr("Values"), [int(series.given.has_row.sum()) for series in found], count),
        *(Column(title, [series.flagged(flag) for series in found], count) for title, flag in flags.items()),
    ]
    return Table(tr("What was mended"), columns)


def _charts(series: _CleanedSeries, subject: Subject) -> Iterator[Picture]:
    """Of all regions' seasons: the one that changed most, one of the most changed tenth, and a middling one."""
    harvests = series.given.harvests(subject.panel.calendar)
    years = np.unique(harvests)
    changes = np.abs(series.cleaned.values - series.given.values)
    in_year = harvests[:, None] == years
    totals = (np.nan_to_num(changes) @ in_year).ravel()
    held = np.flatnonzero(np.isfinite(changes) @ in_year)
    ranked = held[np.argsort(totals[held], kind="stable")]
    kinds = {
        tr("A season with a middling change."): 0.5,
        tr("One season in ten changed more."): 0.9,
        tr("The season that changed most."): 1,
    }
    chosen = {ranked[round(share * (len(ranked) - 1))]: kind for kind, share in kinds.items() if len(ranked)}
    for cell, kind in reversed(chosen.items()):
        row, season = divmod(cell, len(years))
        yield _chart(series, row, in_year[:, season], f"{subject.labels[row]}, {years[season]}", kind)


def _chart(series: _CleanedSeries, row: int, dates: np.ndarray, title: str, caption: str) -> Picture:
    days = (series.given.first + series.given.lengths // 2)[dates].tolist()
    xs = [day.toordinal() for day in days]
    given = series.given.values[row, dates]
    after, flags = series.cleaned.values[row, dates], series.cleaned.flags[row, dates]
    errors = series.cleaned.errors
    margins = 0 if errors is None else 2 * np.nan_to_num(errors[row, dates])
    # A code such as 9999 would flatten the chart, so an outlier is marked on the cleaned line, as a gap is.
    marks = np.where(np.isin(flags, (Flag.FILLED, Flag.OUTLIER)), after, given)
    plot = Plot(Axis.of_days(days), Axis.linear(np.r_[marks, after - margins, after + margins], series.name))
    plot.band(xs, after - margins, after + margins, BAND)
    plot.line(xs, after, COLOURS[0])
    hints = [
        tr("{}: given {}, cleaned {}").format(day, number(before), number(value))
        for day, before, value in zip(days, given, after, strict=True)
    ]
    legend = {tr("Cleaned"): COLOURS[0]}
    for flag, name, colour in (
        (Flag.NONE, tr("As given"), GREY),
        (Flag.HAZE, tr("Taken for cloud"), COLOURS[1]),
        (Flag.FILLED, tr("Gap filled"), COLOURS[2]),
        (Flag.OUTLIER, tr("Outlier replaced"), COLOURS[3]),
    ):
        if (flags == flag).any():
            plot.dots(xs, np.where(flags == flag, marks, np.nan), colour, 3 if flag == Flag.NONE else 4, hints)
            legend[name] = colour
    return plot.picture(title, caption, legend)


def noise_report(path: str, subject: Subject, denoised: Denoised, settings: NoiseSettings, progress: Progress) -> None:
    """The estimates, the clouds, and the paper's figures."""
    title = tr("Noise in {}").format(subject.layer.rows.name)
    page = Page(title, [subject.extent, noise.method_name(settings)], subject, progress)
    page.verdict(
        [
            (tr("How noisy is it?"), noise.typical_error(denoised)),
            (tr("How hard should it be smoothed?"), noise.smoothing_weight(denoised)),
        ]
    )
    noise.cloud_section(page, subject, denoised, settings)
    noise_section(page, subject, denoised, settings, progress)
    page.save(path)
