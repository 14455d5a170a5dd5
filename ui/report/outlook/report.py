"""The outlook as a page and as a workbook."""

from __future__ import annotations

from dataclasses import replace

from ....core.data.calendar import in_words
from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL
from ....core.progress import Progress
from ...i18n import tr
from ...layers.styles import GREENS
from .. import facts
from ..drawing.scales import RISK, Scale
from ..formats import departure, number
from ..noise import cloud_table
from ..page import Page
from ..subject import Crop, Subject
from ..workbook import write_workbook
from . import charts, tables, words

MOST_AT_RISK = 6
# With more zones, their charts would add megabytes. The workbook has their figures.
MOST_ZONES_CHARTED = 40
# A departure of less, in percent, gets no colour even in a year when no region departs far.
NEAR_NORMAL = 1.0


def outlook_report(path: str, subject: Subject, crop: Crop, outlook: Outlook, progress: Progress) -> None:
    """Write the bulletin. Page one is for its readers alone, so the warnings are notes at the end."""
    forecast = outlook.forecast
    what = crop.titled(tr("yield outlook {}").format(forecast.year))
    subtitle = [subject.title and what, tr("As of {}").format(in_words(forecast.day)) if forecast.day else ""]
    page = Page(subject.title or what, subtitle, replace(subject, warnings=[]), progress)
    _page_one(page, subject, crop, outlook)
    _at_risk(page, subject, crop, outlook)
    _season(page, crop, outlook)
    _record(page, crop, outlook)
    page.heading(tr("Method, and notes on the data"))
    page.facts(words.method(crop, outlook))
    page.note(*(source.caveat for source in subject.sources))
    page.each_kind_once(subject.warnings)
    page.save(path)


def outlook_workbook(path: str, subject: Subject, crop: Crop, outlook: Outlook, progress: Progress) -> None:
    """Write the figures behind the page as a workbook, for every region and zone."""
    found = [tables.zones(outlook, crop, in_full=True), tables.regions(subject, outlook, crop)]
    found += [] if outlook.losses is None else [tables.losses(outlook, crop)]
    found += [*tables.zone_sheets(outlook, crop), tables.crops(outlook, crop), tables.outcomes(outlook, crop)]
    if denoised := outlook.forecast.denoised:
        found.append(cloud_table(denoised))
    said = [subject.title, subject.comment, *words.summary(outlook, crop), " ".join(words.on_totals(outlook, crop))]
    summary = [(tr("Summary"), text) for text in said if text]
    write_workbook(path, subject, [*summary, *words.method(crop, outlook)], found, progress)


def _page_one(page: Page, subject: Subject, crop: Crop, outlook: Outlook) -> None:
    """The maps come before the table, which may run on over the page."""
    page.tiles(words.headline(outlook, crop))
    page.paragraph(subject.comment, kind="comment")
    for paragraph in words.summary(outlook, crop):
        page.paragraph(paragraph)
    if len(departures := outlook.forecast.departure) > 1:
        scale = Scale.diverging(departures, departure, "%", NEAR_NORMAL)
        concerns = [charts.concerns(outlook.concerns, subject.atlas)] if outlook.concerns.is_known.any() else []
        page.pictures(*concerns, subject.atlas.map(tr("Yield against normal"), departures, scale, small=any(concerns)))
    page.table(tables.zones(outlook, crop))
    page.note(*words.on_totals(outlook, crop))
    if (crops := tables.crops(outlook, crop)).length:
        page.heading(tr("All crops, each in its own unit"), 3)
        page.table(crops)


def _at_risk(page: Page, subject: Subject, crop: Crop, outlook: Outlook) -> None:
    if outlook.losses is not None and outlook.losses.loss.notna().any():
        page.heading(tr("What will the book lose?"))
        page.table(tables.losses(outlook, crop))
        sentence = tr("Loss is shortfall times insured area times a price of {}. The zones' bad years do not add up.")
        page.note(sentence.format(number(outlook.settings.price)))
    page.heading(tr("Regions most at risk"))
    page.paragraph(words.on_risk(outlook))
    if len(predicted := outlook.forecast.predicted) > 1:
        title = tr("Risk of {}").format(facts.shortfall(outlook))
        scale = Scale.rising(predicted, GREENS, crop.amount)
        page.pictures(
            subject.atlas.map(title, outlook.risk, RISK, lacking=tr("No guarantee"), small=True),
            subject.atlas.map(tr("Forecast yield"), predicted, scale, crop.unit, small=True),
        )
    page.table(tables.regions(subject, outlook, crop, MOST_AT_RISK))


def _season(page: Page, crop: Crop, outlook: Outlook) -> None:
    page.heading(tr("How has the season gone?"))
    page.table(tables.prospects(outlook, crop))
    page.note(tr("Reasons explain the model, and prove no cause."))
    if by_zone := dict(list(outlook.condition.groupby("zone"))):
        page.panels(charts.condition(by_zone[ALL]))
        page.key(charts.CONDITION_KEY)
        for zone in tables.zone_order(outlook)[1:] if 2 < len(by_zone) <= MOST_ZONES_CHARTED + 1 else ():
            page.panels(charts.condition(by_zone[zone]), folded_under=zone)


def _record(page: Page, crop: Crop, outlook: Outlook) -> None:
    pictures = [charts.issues(outlook, crop)] if outlook.previous_day else []
    if outlook.track_record.by_zone.error.notna().any():
        pictures.append(charts.track_record(outlook, crop))
    outcomes = tables.outcomes(outlook, crop)
    if pictures or outcomes.length:
        page.heading(tr("How have we done?"))
        page.pictures(*pictures)
    if outcomes.length:
        page.heading(tr("Our earlier issues, beside the final yields"), 3)
        page.table(outcomes)
