"""What denoising found, for any page: how noisy each variable is, and where there were haze and gaps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, known_mean
from ...core.data.panel import Panel
from ...core.noise.results import Denoised, Flag
from ...core.noise.settings import Method, NoiseSettings
from ..i18n import tr
from ..layers.styles import BLUES
from .drawing.picture import COLOURS, Picture
from .drawing.scales import Scale
from .formats import count, counted, number, share
from .page import Page
from .subject import Subject
from .table import Column, Decoration, Table, each

MOST_DATES_MAPPED = 3
# So many years fit across a sheet of paper.
YEARS_A_TABLE = 16
_CLEAR = "#f7f7f7"
_HOW_OFTEN = Scale((_CLEAR, *BLUES), (0.01, 0.05, 0.1, 0.2, 0.4), share)


def method_name(settings: NoiseSettings) -> str:
    """The denoising method's name, as the dialog has it."""
    if settings.mu is not None:
        return tr("Given μ")
    return dict(zip(Method, (tr("Automatic"), tr("Clique detection"), tr("Upper bound")), strict=True))[settings.method]


def smoothing_weight(denoised: Denoised) -> str:
    """A sentence on the smoothing weight, with the value that the algorithm gives out as MU."""
    weights = {number(estimate.mu) for estimate in denoised.estimates}
    if len(weights) <= 1:
        return tr("The smoothing weight is μ = {}.").format(number(denoised.mu))
    sentence = tr("Each of the {:,} fields has its own smoothing weight, and their median is μ = {}.")
    return sentence.format(len(denoised.estimates), number(denoised.mu))


def typical_error(denoised: Denoised) -> str:
    """A sentence on the typical error of each variable, as they may differ in their units."""
    parts = _by_variable(denoised)
    variances = {name: part.sigma2 for name, part in parts.items() if np.isfinite(part.sigma2)}
    if not variances:
        return tr("No field has enough values to tell.")
    least, most = (choose(variances, key=lambda name: variances[name]) for choose in (min, max))
    if least == most:
        sentence = tr("A single value of {} is typically off by {} (σ² = {}).")
        return sentence.format(least, number(variances[least] ** 0.5), number(variances[least]))
    sentence = tr("A single value is typically off by between {} in {} and {} in {}, each in its own unit.")
    return sentence.format(number(variances[least] ** 0.5), least, number(variances[most] ** 0.5), most)


def noise_table(denoised: Denoised) -> Table:
    """A row for each variable, with the medians of its fields."""
    parts = _by_variable(denoised)
    variances = np.array([part.sigma2 for part in parts.values()])
    columns = [
        Column(tr("Variable"), list(parts)),
        Column(tr("Fields"), [len(part.estimates) for part in parts.values()], count),
        Column(tr("Typical error σ"), np.sqrt(variances), number),
        Column("σ²", variances, number),
    ]
    return Table(tr("Noise"), columns)


def _by_variable(denoised: Denoised) -> dict[str, Denoised]:
    return {name: denoised.of(name) for name in dict.fromkeys(estimate.name for estimate in denoised.estimates)}


@dataclass(frozen=True, eq=False)
class _FlaggedMap:
    """One denoised column. `year` is its harvest's, and `date` the calendar's."""

    series: str
    year: int | None
    date: str
    flags: Floats

    @property
    def hazy(self) -> int:
        return int(np.sum(self.flags == Flag.HAZE))

    @property
    def filled(self) -> int:
        return int(np.sum(self.flags == Flag.FILLED))

    @property
    def outliers(self) -> int:
        return int(np.sum(self.flags == Flag.OUTLIER))


def _what_was_mended(images: list[_FlaggedMap], regions: int) -> str:
    """A sentence that counts the values that were mended."""
    outliers = counted(sum(each(images, "outliers")), tr("gross outlier"), tr("gross outliers"))
    sentence = tr("Among {:,} values, denoising found {}, {} and {}.")
    return sentence.format(len(images) * regions, *_haze_and_gaps(images), outliers)


def cloud_table(denoised: Denoised) -> Table:
    """A row for each series and date in which anything was mended."""
    images = [image for image in _images(denoised.flags) if image.hazy or image.filled or image.outliers]
    columns = [
        Column(tr("Series"), each(images, "series")),
        Column(tr("Date"), each(images, "date")),
        Column(tr("Regions under haze"), each(images, "hazy"), count),
        Column(tr("Gaps filled"), each(images, "filled"), count),
        Column(tr("Outliers"), each(images, "outliers"), count),
    ]
    return Table(tr("Clouds"), columns)


def cloud_section(page: Page, subject: Subject, denoised: Denoised, settings: NoiseSettings) -> None:
    """Add the section on clouds: the counts, maps of the worst dates, and a calendar."""
    page.heading(tr("Clouds and gaps"))
    images = _images(denoised.flags)
    clouded = [image for image in images if image.hazy or image.filled]
    seeks_haze = settings.is_automatic and settings.haze is not False
    page.paragraph(
        _what_was_mended(images, len(denoised.flags.ids)),
        "" if seeks_haze else tr("With these settings, denoising does not look for haze."),
    )
    if not clouded:
        return
    clouded.sort(key=lambda image: -image.hazy - image.filled)
    by_date: dict[str, _FlaggedMap] = {}
    for image in clouded:
        by_date.setdefault(image.date or image.series, image)
    flags = np.column_stack(each(images, "flags"))
    often = known_mean(np.where(np.isnan(flags), np.nan, np.isin(flags, (Flag.HAZE, Flag.FILLED))))
    overall = subject.atlas.map(tr("All dates"), often, _HOW_OFTEN, tr("Share of values hazy or missing."), small=True)
    worst = list(by_date.values())[:MOST_DATES_MAPPED]
    page.pictures(*(_date_map(subject, image) for image in worst), overall, small=True)
    page.note(
        tr("Haze is a patch of values that read too low for their season. A gap may be cloud, or any other loss.")
    )
    for kind, title in (("hazy", tr("Share of the regions under haze")), ("filled", tr("Share of the regions filled"))):
        if any(each(images, kind)):
            _calendar(page, title, denoised.flags, images, kind)


def _images(flags: Panel) -> list[_FlaggedMap]:
    """Each index's months in the order of the season."""

    def order(image: _FlaggedMap) -> tuple[str, int]:
        window = flags.window(image.series)
        return window.index, flags.calendar.position(window.month) if window.month else -1

    images = [
        _FlaggedMap(name, year, str(flags.period_of(name, year)) if year else "", values)
        for name, year, values in flags.columns()
    ]
    return sorted(images, key=order)


def _haze_and_gaps(images: list[_FlaggedMap]) -> tuple[str, str]:
    hazy = tr("{:,} under haze").format(sum(each(images, "hazy")))
    return hazy, counted(sum(each(images, "filled")), tr("gap"), tr("gaps"))


def _date_map(subject: Subject, image: _FlaggedMap) -> Picture:
    scale = Scale.named({tr("Clear"): _CLEAR, tr("Haze"): COLOURS[0], tr("Gap"): COLOURS[1]})
    kinds = (image.flags == Flag.HAZE) + 2.0 * (image.flags == Flag.FILLED)
    caption = "{}: {}, {}.".format(image.series, *_haze_and_gaps([image]))
    return subject.atlas.map(image.date or image.series, kinds, scale, caption, small=True)


def _calendar(page: Page, title: str, flags: Panel, images: list[_FlaggedMap], kind: str) -> None:
    shares = {(image.series, image.year): getattr(image, kind) / len(flags.ids) for image in images}
    names = list(dict.fromkeys(name for (name, _), size in shares.items() if size))
    years = sorted({year for name, year in shares if name in names}, key=lambda year: year or 0)
    page.heading(title, 3)
    for start in range(0, len(years), YEARS_A_TABLE):
        columns = [Column(tr("Series"), names)]
        for year in years[start : start + YEARS_A_TABLE]:
            cells = [shares.get((name, year), np.nan) for name in names]
            columns.append(Column(str(year or tr("No year")), cells, share, decoration=Decoration.SHADE))
        page.table(Table(title, columns))
    if any(flags.calendar.years_ahead(flags.window(name).month) for name in names):
        page.note(tr("The years are those of the harvests, so a month before New Year stands under the next year."))
