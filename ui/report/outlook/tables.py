"""An outlook's tables, for the page and the workbook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas

from ....core.arrays import Ints
from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL, stacked
from ...i18n import tr
from ..facts import interval_name, zone_name
from ..formats import Format, count, departure, in_millions, number, share
from ..subject import Crop, Subject
from ..table import Column, Decoration, Table
from . import columns
from .columns import Definition, Definitions, Kind
from .reasons import reasons, source_name


def has_reasons(outlook: Outlook) -> bool:
    """Whether to give reasons. Features that have shown no skill explain nothing."""
    return outlook.track_record.has_skill is not False


def zone_order(outlook: Outlook) -> list[str]:
    """The grand total, and then the zones, the largest first."""
    weights = outlook.zoning.members @ outlook.zoning.weights
    return [ALL, *(outlook.zoning.zones[at] for at in np.argsort(-weights[:-1], kind="stable"))]


def zones(outlook: Outlook, crop: Crop) -> Table:
    """Each zone's forecast, beside what a reader would hold it against."""
    shown = ["regions", "predicted", "low", "trend", "departure", "change", "last_year", "five_year_mean"]
    shown += ["ours", "official"] if outlook.official else []
    shown += ["reported", "risk", "area", "area_source", "production", "production_low"]
    return _by_zone(tr("Zones"), outlook, crop, shown)


def prospects(outlook: Outlook, crop: Crop) -> Table:
    """Each zone's main reason, the year that it is most like, and its worst and best ends."""
    names = zone_order(outlook)
    why = reasons(outlook) if has_reasons(outlook) else {}
    nearest = outlook.analogues[outlook.analogues["rank"] == 1].set_index("zone").reindex(names)
    found = [
        Column(tr("Zone"), list(map(zone_name, names))),
        Column(tr("Main reason"), [next(iter(why.get(name, ())), "") for name in names]),
        Column(tr("Most like"), _years(nearest.like_year)),
        Column(tr("That ended"), list(nearest.yld_dev), departure),
    ]
    ascending = outlook.scenarios_frame().dropna().sort_values("yld_pred")
    for title, keep in ((tr("Worst end"), "first"), (tr("Best end"), "last")):
        ends = ascending.drop_duplicates("zone", keep=keep).set_index("zone").reindex(names)
        found += [
            Column(title, list(ends.yld_pred), crop.format, crop.unit),
            Column(tr("As in"), _years(ends.like_year)),
        ]
    return Table("", found, bold=[0])


def losses(outlook: Outlook, crop: Crop) -> Table:
    """Each zone's insured losses. It has no rows without a guarantee."""
    if outlook.losses is None:
        return Table("", [Column("", [])])
    return _by_zone(tr("Losses"), outlook, crop, ["liability", "loss", "loss_20", "loss_100"])


def by_risk(outlook: Outlook) -> Ints:
    """The regions, the likeliest to fall short first. Those with none of the crop, or no guarantee, come last."""
    return np.lexsort((outlook.forecast.departure, -outlook.risk, np.isnan(outlook.risk), outlook.zoning.weights <= 0))


def regions(subject: Subject, outlook: Outlook, crop: Crop, rows: Ints) -> Table:
    """The table of the regions at these positions."""
    shown = ["zone", "risk", "predicted", "low", "guarantee", "shortfall", "trend", "departure", "change", "reported"]
    shown += ["area", "driver"] if has_reasons(outlook) else ["area"]
    frame = outlook.region_table([*shown, "high"]).reset_index()
    names = subject.panel.names
    frame["name"] = [name or key for name, key in zip(names, frame.id, strict=True)] if names else frame.id
    frame["zone"] = frame.zone.replace(ALL, "")
    if "driver" in frame:
        drivers = frame.driver.fillna("")
        frame["driver"] = drivers.map({driver: source_name(outlook, driver) for driver in set(drivers)})
    shown = ["name", "id", *shown] if names else ["name", *shown]
    return Table(tr("Regions"), _columns(frame.iloc[rows], columns.REGIONS, shown, outlook, crop))


def zone_sheets(outlook: Outlook, crop: Crop) -> list[Table]:
    """The tables that only the workbook has. Each has a row for a zone and a day, a year or a series."""

    def sheet(name: str, frame: pandas.DataFrame, definitions: Definitions, shown: Iterable[str] = ()) -> Table:
        shown = shown or [column for column, definition in definitions.items() if definition.title]
        return Table(name, _columns(frame.assign(zone=frame.zone.map(zone_name)), definitions, shown, outlook, crop))

    issued = ["zone", "date", "predicted", "low", "ours", "official"]
    effects = stacked(outlook.zone_effects if has_reasons(outlook) else {}, "driver", "effect")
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


def _by_zone(name: str, outlook: Outlook, crop: Crop, shown: list[str]) -> Table:
    """A row for each zone in `zone_order`, with its name and these columns."""
    high_ends = [columns.ZONES[column].upto for column in shown if columns.ZONES[column].upto]
    frame = outlook.zone_table([*shown, *high_ends]).loc[zone_order(outlook)].rename(zone_name).reset_index()
    return Table(name, _columns(frame, columns.ZONES, ["zone", *shown], outlook, crop), bold=[0])


def _columns(
    frame: pandas.DataFrame, definitions: Definitions, shown: Iterable[str], outlook: Outlook, crop: Crop
) -> list[Column]:
    interval = interval_name(outlook.forecast.coverage)
    return [_column(frame, definitions[name], definitions[name].title or interval, crop) for name in shown]


def _column(frame: pandas.DataFrame, definition: Definition, title: str, crop: Crop) -> Column:
    kind = definition.kind
    values = frame[definition.name]
    if kind in (Kind.TEXT, Kind.DAY):
        texts = [f"{day:%Y-%m-%d}" for day in values] if kind is Kind.DAY else list(values)
        return Column(title, texts, on_page=definition.on_page)
    factor = crop.in_unit_of_production if kind is Kind.PRODUCTION else 1
    form, unit, multiple = _style(kind, frame, crop)
    return Column(
        title=title,
        values=factor * values.to_numpy(float),
        format=form,
        unit=unit,
        upto=factor * frame[definition.upto].to_numpy(float) if definition.upto else None,
        decoration=Decoration.BAR_OF_SHARE if kind is Kind.SHARE_WITH_BAR else Decoration.NONE,
        multiple=multiple,
        on_page=definition.on_page,
    )


def _style(kind: Kind, frame: pandas.DataFrame, crop: Crop) -> tuple[Format, str, str]:
    """The format, the unit, and a word such as "million" for what the format divides by."""
    if kind is Kind.PRODUCTION:
        return _for_amounts(crop.in_unit_of_production * frame.production, crop.unit_of_production)
    if kind is Kind.ZONE_AREA:
        return _for_amounts(frame.area, crop.unit_of_area)
    if kind is Kind.MONEY:
        return _for_amounts(frame.loss, "")
    form, unit = {
        Kind.WHOLE: (count, ""),
        Kind.NUMBER: (number, ""),
        Kind.YIELD: (crop.format, crop.unit),
        Kind.YIELD_CHANGE: (crop.format.signed, crop.unit),
        Kind.DEPARTURE: (departure, ""),
        Kind.SHARE: (share, ""),
        Kind.SHARE_WITH_BAR: (share, ""),
        Kind.REGION_AREA: (count, crop.unit_of_area),
    }[kind]
    return form, unit, ""


def _for_amounts(amounts: pandas.Series, unit: str) -> tuple[Format, str, str]:
    form, multiple = in_millions(float(np.median([amount for amount in amounts if amount > 0] or [0])))
    return form, unit, multiple


def _years(years: Sequence[float]) -> list[str]:
    return [f"{year:.0f}" if np.isfinite(year) else "" for year in years]
