"""An outlook's tables, for the page and the workbook."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas

from ....core.arrays import Bools
from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL, stacked
from ...i18n import tr
from ..facts import interval_name, zone_name
from ..formats import any_yield, count, departure, fine_share, in_millions, number, share
from ..subject import Crop, Subject
from ..table import Column, Decoration, Table
from . import columns
from .columns import Definition, Definitions, Kind
from .reasons import reasons, source_name

# A zone stands out if its yield is so many percent from normal.
STANDS_OUT = 3.0


def zone_order(outlook: Outlook) -> list[str]:
    """The grand total, and then the zones, the largest first."""
    weights = outlook.zoning.members @ outlook.zoning.weights
    return [ALL, *(outlook.zoning.zones[at] for at in np.argsort(-weights[:-1], kind="stable"))]


def zones(outlook: Outlook, crop: Crop, in_full: bool = False) -> Table:
    """Each zone's area, yield and production, beside what a reader would hold them against."""
    shown = ["area", "predicted", "low", "change", "departure", "last_year", "against_last_year", "official"]
    shown += ["reported", "production"]
    if in_full:
        shown += ["production_low", "regions", "trend", "five_year_mean", "ours", "risk", "area_source"]
    return _by_zone(tr("Zones"), _zone_frame(outlook, shown), shown, outlook, crop)


def prospects(outlook: Outlook, crop: Crop) -> Table:
    """For the grand total and the zones that stand out: the main reason, the most similar year, and the risk."""
    frame = _zone_frame(outlook, ["departure", "risk", "ours"])
    frame = frame[(frame.index == ALL) | (frame.departure.abs() >= STANDS_OUT)]
    why = reasons(outlook)
    main = [next(iter(why[zone].items()), ("", 0.0)) for zone in frame.index]
    nearest = outlook.analogues[outlook.analogues["rank"] == 1].itertuples()
    frame = frame.assign(
        reason=[name if round(effect, crop.format.decimals) else "" for name, effect in main],
        like=pandas.Series({row.zone: f"{row.like_year} ({departure(row.yld_dev)})" for row in nearest}),
    )
    return _by_zone("", frame, ["departure", "reason", "like", "ours", "risk"], outlook, crop)


def losses(outlook: Outlook, crop: Crop) -> Table:
    """Each zone's insured losses. They are empty without a guarantee."""
    shown = ["insured", "liability", "loss", "loss_cost", "loss_20", "loss_100"]
    return _by_zone(tr("Losses"), _zone_frame(outlook, shown), shown, outlook, crop)


def regions(subject: Subject, outlook: Outlook, crop: Crop, most: int | None = None) -> Table:
    """The regions, the likeliest to fall short first: the `most` so, or all in full.

    Those with none of the crop or of the book, or with no guarantee, come last.
    """
    shown = ["zone", "risk", "predicted", "low", "shortfall", "departure", "reported", "concern"]
    shown += [] if most else ["years_known", "trend", "guarantee", "change", "area", "driver"]
    frame = outlook.region_table([*shown, "high"]).reset_index()
    frame["name"] = [name or key for name, key in zip(subject.panel.names or frame.id, frame.id, strict=True)]
    frame["zone"] = frame.zone.replace(ALL, "")
    if not most:
        frame["driver"] = frame.driver.map({driver: source_name(outlook, driver) for driver in outlook.effects})
    named_by = ["id"] if subject.panel.names and not most else []
    order = np.lexsort((frame.departure, -frame.risk, frame.risk.isna(), ~is_at_stake(outlook)))
    return _table(tr("Regions"), frame.iloc[order[:most]], columns.REGIONS, ["name", *named_by, *shown], outlook, crop)


def is_at_stake(outlook: Outlook) -> Bools:
    """The regions that have some of the book or, without one, of the crop."""
    return (outlook.zoning.weights if outlook.insured is None else outlook.insured) > 0


def crops(outlook: Outlook, crop: Crop) -> Table:
    """The latest outlook of each crop in the archive."""
    shown = ["crop", "year", "date", "regions", "predicted", "low", "departure", "against_last_year"]
    return _table(tr("Crops"), outlook.crops, columns.ARCHIVED, shown, outlook, crop, bold=[0])


def outcomes(outlook: Outlook, crop: Crop) -> Table:
    """The earlier issues beside the final yields."""
    shown = ["year", "date", "predicted", "low", "reported", "error"]
    return _table(tr("Final yields"), outlook.outcomes, columns.ARCHIVED, shown, outlook, crop)


def zone_sheets(outlook: Outlook, crop: Crop) -> list[Table]:
    """The tables that only the workbook has. Each has a row for a zone and a day, a year or a series."""

    def sheet(name: str, frame: pandas.DataFrame, definitions: Definitions, shown: Sequence[str] = ()) -> Table:
        shown = shown or [column for column, definition in definitions.items() if definition.title]
        return _table(name, frame.assign(zone=frame.zone.map(zone_name)), definitions, shown, outlook, crop)

    issued = ["zone", "date", "predicted", "low", "ours", "official"]
    effects = stacked(outlook.zone_effects, "driver", "effect")
    effects["in_words"] = [source_name(outlook, driver) for driver in effects.driver]
    return [
        sheet(tr("Season") if outlook.issues is None else tr("Issues"), outlook.issues_frame(), columns.ZONES, issued),
        sheet(tr("Change"), stacked(outlook.change_by_source, "source", "change"), columns.CHANGES),
        sheet(tr("Drivers by zone"), effects, columns.ZONE_DRIVERS),
        sheet(tr("Condition"), outlook.condition, columns.CONDITION),
        sheet(tr("Analogues"), outlook.analogues, columns.ANALOGUES),
        sheet(tr("Scenarios"), outlook.scenarios_frame(), columns.SCENARIOS),
        sheet(tr("Track record"), outlook.track_record.by_zone, columns.TRACK_RECORD),
    ]


def _zone_frame(outlook: Outlook, shown: list[str]) -> pandas.DataFrame:
    """These columns in `zone_order`. With no official forecast, ours alone would only repeat the yield."""
    frame = outlook.zone_table([*shown, "high", "production_high"]).loc[zone_order(outlook)]
    return frame if outlook.official else frame.assign(ours=np.nan)


def _by_zone(name: str, frame: pandas.DataFrame, shown: list[str], outlook: Outlook, crop: Crop) -> Table:
    return _table(name, frame.rename(zone_name).reset_index(), columns.ZONES, ["zone", *shown], outlook, crop, bold=[0])


def _table(
    name: str,
    frame: pandas.DataFrame,
    definitions: Definitions,
    shown: Sequence[str],
    outlook: Outlook,
    crop: Crop,
    bold: Sequence[int] = (),
) -> Table:
    interval = interval_name(outlook.forecast.coverage)
    chosen = [definitions[column] for column in shown]
    return Table(name, [_column(frame, each, each.title or interval, crop) for each in chosen], bold)


def _column(frame: pandas.DataFrame, definition: Definition, title: str, crop: Crop) -> Column:
    kind = definition.kind
    values = frame[definition.name]
    if kind is Kind.DAY:
        return Column(title, [f"{day:%Y-%m-%d}" for day in values])
    if kind is Kind.TEXT:
        return Column(title, ["" if pandas.isna(text) else str(text) for text in values])
    form, unit = {
        Kind.WHOLE: (count, ""),
        Kind.NUMBER: (number, ""),
        Kind.YIELD: (crop.format, crop.unit),
        Kind.YIELD_CHANGE: (crop.format.signed, crop.unit),
        Kind.ANY_YIELD: (any_yield, ""),
        Kind.DEPARTURE: (departure, ""),
        Kind.SHARE: (share, ""),
        Kind.FINE_SHARE: (fine_share, ""),
        Kind.SHARE_WITH_BAR: (share, ""),
        Kind.AREA: (None, crop.unit_of_area),
        Kind.PRODUCTION: (None, crop.unit_of_production),
        Kind.MONEY: (None, ""),
    }[kind]
    factor = crop.in_unit_of_production if kind is Kind.PRODUCTION else 1
    multiple = ""
    if form is None:
        amounts = factor * (frame.loss if kind is Kind.MONEY else values)
        form, multiple = in_millions(float(np.median([amount for amount in amounts if amount > 0] or [0])))
    upto = factor * frame[definition.upto].to_numpy(float) if definition.upto else None
    decoration = Decoration.BAR_OF_SHARE if kind is Kind.SHARE_WITH_BAR else Decoration.NONE
    return Column(title, factor * values.to_numpy(float), form, unit, upto, decoration, multiple)
