"""The outlook as a page and as a workbook."""

from __future__ import annotations

import numpy as np

from ....core.evaluation.scores import Scores
from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL
from ....core.progress import Progress
from ...i18n import tr
from ...layers.styles import BLUES, GREENS
from .. import facts
from ..drawing import plots
from ..drawing.scales import RISK, Scale
from ..formats import departure, share
from ..noise import cloud_table
from ..page import Page
from ..subject import Crop, Subject
from ..table import each
from ..workbook import write_workbook
from . import charts, tables, words

MOST_AT_RISK = 8
# With more zones, their charts would add megabytes. The workbook has their figures.
MOST_ZONES_CHARTED = 40
# A departure of less, in percent, gets no colour even in a year when no region departs far.
NEAR_NORMAL = 1.0


def outlook_report(path: str, subject: Subject, crop: Crop, outlook: Outlook, progress: Progress) -> None:
    """Write the bulletin: the answer first, then the reader's next questions, and the method last."""
    forecast = outlook.forecast
    subtitle = [words.when(outlook), tr("Yields in {}").format(crop.unit_in_words), subject.extent]
    page = Page(crop.titled(tr("yield outlook {}").format(forecast.year)), subtitle, subject, progress)
    page.tiles(words.headline(outlook, crop))
    page.facts(words.summary(outlook, crop))
    _zones(page, crop, outlook)
    _overview(page, subject, crop, outlook)
    _condition(page, outlook)
    _prospects(page, subject, crop, outlook)
    _at_risk(page, subject, crop, outlook)
    if len(forecast.ids) > 1 and np.isfinite(forecast.reported).any():
        _against_reports(page, subject, crop, outlook)
    page.heading(tr("Method"))
    page.facts(words.method(crop, outlook))
    page.save(path)


def outlook_workbook(path: str, subject: Subject, crop: Crop, outlook: Outlook, progress: Progress) -> None:
    """Write the figures behind the page as a workbook, for every region and zone."""
    found = [
        tables.zones(outlook, crop),
        tables.regions(subject, outlook, crop, tables.by_risk(outlook)),
        tables.losses(outlook, crop),
        *tables.zone_sheets(outlook, crop),
    ]
    if denoised := outlook.forecast.denoised:
        found.append(cloud_table(denoised))
    write_workbook(path, subject, [*words.summary(outlook, crop), *words.method(crop, outlook)], found, progress)


def _zones(page: Page, crop: Crop, outlook: Outlook) -> None:
    page.heading(tr("Zones") if outlook.zoning.zones else tr("Total"), 3)
    page.table(tables.zones(outlook, crop))
    has_blanks = np.isnan(each(outlook.totals, "predicted")).any()
    page.note(
        tr("Yield joins our own forecast with the official one.") if outlook.official else "",
        tr("A zone with no crop area has no yield.") if has_blanks else "",
        "" if outlook.zoning.has_areas else facts.weights(outlook, crop),
        "" if outlook.zoning.zones else tr("For a row for each state or province, set the zone field."),
    )


def _overview(page: Page, subject: Subject, crop: Crop, outlook: Outlook) -> None:
    """Add the first figures. Only the first map names the zones."""
    forecast = outlook.forecast
    pictures = []
    if len(forecast.ids) > 1:
        scale = Scale.diverging(forecast.departure, departure, "%", NEAR_NORMAL)
        pictures.append(subject.atlas.map(tr("Against normal"), forecast.departure, scale))
    if outlook.previous_day:
        pictures.append(charts.issues(outlook, crop))
    elif pictures:
        scale = Scale.rising(forecast.predicted, GREENS, crop.amount)
        pictures.append(subject.atlas.map(tr("Forecast yield"), forecast.predicted, scale, crop.unit, small=True))
    page.pictures(*pictures)


def _condition(page: Page, outlook: Outlook) -> None:
    if outlook.condition.empty:
        return
    by_zone = dict(list(outlook.condition.groupby("zone")))
    page.heading(tr("How does the crop look?"))
    page.key(charts.condition_key())
    page.panels(charts.condition(by_zone[ALL]))
    if 1 < len(outlook.zoning.zones) <= MOST_ZONES_CHARTED:
        for zone in tables.zone_order(outlook)[1:]:
            page.panels(charts.condition(by_zone[zone]), folded_under=zone)


def _prospects(page: Page, subject: Subject, crop: Crop, outlook: Outlook) -> None:
    pictures = [charts.scenarios(outlook, crop)] if words.endings(outlook) else []
    if outlook.track_record.by_zone.error.notna().any():
        pictures.append(charts.track_record(outlook, crop))
    page.heading(tr("How may it end, and how sure is that?"))
    page.pictures(*pictures)
    if lacking := "" if outlook.scenarios.is_over else outlook.scenarios.why_none:
        page.note(lacking)
    if caveats := [source.caveat for source in subject.sources if source.caveat]:
        page.note(*caveats)
    page.table(tables.prospects(outlook, crop))


def _at_risk(page: Page, subject: Subject, crop: Crop, outlook: Outlook) -> None:
    if (losses := tables.losses(outlook, crop)).length:
        page.heading(tr("What will the book lose?"))
        page.table(losses)
        page.note(words.on_price(outlook))
    page.heading(tr("Regions most at risk"))
    page.paragraph(words.on_risk(outlook, crop))
    if len(outlook.risk) > 1:
        reach = (outlook.forecast.high - outlook.forecast.low) / 2
        scale = Scale.rising(reach, BLUES, crop.amount)
        page.pictures(
            subject.atlas.map(tr("Risk of a shortfall"), outlook.risk, RISK, lacking=tr("No guarantee"), small=True),
            subject.atlas.map(tr("Half the interval"), reach, scale, crop.unit, small=True),
        )
    page.table(tables.regions(subject, outlook, crop, tables.by_risk(outlook)[:MOST_AT_RISK]))


def _against_reports(page: Page, subject: Subject, crop: Crop, outlook: Outlook) -> None:
    forecast = outlook.forecast
    scores = Scores.of(forecast.predicted, forecast.reported, forecast.low, forecast.high)
    page.heading(tr("Against the reported yields"))
    sentence = tr(
        "The yield of {} is reported for {:,} of the regions. The RMSE there is {}, and {} lie in their interval."
    )
    page.paragraph(sentence.format(forecast.year, scores.count, crop.amount(scores.rmse), share(scores.coverage)))
    errors = subject.atlas.map(
        tr("Forecast minus reported"),
        forecast.errors,
        Scale.diverging(forecast.errors, crop.format.signed),
        tr("Purple was forecast too high, and orange too low."),
        tr("No report"),
    )
    page.pictures(errors, plots.against_reported(forecast.predicted, forecast.reported, subject.labels))
