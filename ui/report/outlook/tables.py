"""An outlook's tables, for the page and the workbook."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas

from ....core.arrays import Floats, Ints
from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL
from ...i18n import tr
from ..facts import interval_name, zone_name
from ..formats import count, departure, in_millions, number, share
from ..subject import Crop, Subject
from ..table import Column, Decoration, Table, each
from .reasons import reasons, source_name


def has_reasons(outlook: Outlook) -> bool:
    """Features that have shown no skill explain nothing."""
    return outlook.track_record.has_skill is not False


def zone_order(outlook: Outlook) -> list[str]:
    """The grand total, and then the zones, the largest first."""
    weights = outlook.zoning.members @ outlook.zoning.weights
    return [ALL, *(outlook.zoning.zones[at] for at in np.argsort(-weights[:-1], kind="stable"))]


def zones(outlook: Outlook, crop: Crop) -> Table:
    """Each zone's forecast, beside what a reader would hold it against."""
    names = zone_order(outlook)
    by_name = {total.zone: total for total in outlook.totals}
    totals = [by_name[name] for name in names]
    past = outlook.past_yields.loc[names]
    issued = outlook.issue.totals.loc[names]
    changes = outlook.zone_changes

    def yields(title: str, values: Sequence[float], on_page: bool = True) -> Column:
        return Column(title, list(values), crop.format, crop.unit, on_page=on_page)

    made, least, most = (
        crop.in_unit_of_production * np.array(each(totals, f"production{end}")) for end in ("", "_low", "_high")
    )
    production = _amounts(tr("Production"), made, crop.unit_of_production)
    columns = [
        Column(tr("Zone"), list(map(zone_name, names))),
        Column(tr("Regions"), each(totals, "regions"), count, on_page=False),
        yields(tr("Yield"), issued.predicted),
        replace(yields(interval_name(outlook.forecast.coverage), issued.low), upto=list(issued.high)),
        yields(tr("Normal"), each(totals, "trend"), on_page=False),
        Column(tr("Against normal"), each(totals, "departure"), departure),
        Column(tr("Change"), [changes[name] for name in names], crop.format.signed, crop.unit),
        yields(tr("Last year"), past.last_year),
        yields(tr("5-year mean"), past.five_year_mean),
        *([yields(tr("Our own"), issued.ours), yields(tr("Official"), issued.official)] if outlook.official else []),
        yields(tr("Reported"), each(totals, "reported")),
        Column(tr("Chance that the total falls short"), each(totals, "risk"), share, on_page=False),
        replace(_amounts(tr("Area"), each(totals, "area"), crop.unit_of_area), on_page=False),
        Column(tr("Area used"), [total.area_source.value for total in totals], on_page=False),
        production,
        replace(production, title=tr("Production interval"), values=least, upto=most, on_page=False),
    ]
    return Table(tr("Zones"), columns, bold=[0])


def prospects(outlook: Outlook, crop: Crop) -> Table:
    """Each zone's main reason, the year that it is most like, and its worst and best ends."""
    names = zone_order(outlook)
    why = reasons(outlook) if has_reasons(outlook) else {}
    nearest = outlook.analogues[outlook.analogues["rank"] == 1].set_index("zone").reindex(names)
    columns = [
        Column(tr("Zone"), list(map(zone_name, names))),
        Column(tr("Main reason"), [next(iter(why.get(name, ())), "") for name in names]),
        Column(tr("Most like"), _years(nearest.like_year)),
        Column(tr("That ended"), list(nearest.yld_dev), departure),
    ]
    ascending = outlook.scenarios_frame().dropna().sort_values("yld_pred")
    for title, keep in ((tr("Worst end"), "first"), (tr("Best end"), "last")):
        ends = ascending.drop_duplicates("zone", keep=keep).set_index("zone").reindex(names)
        columns += [
            Column(title, list(ends.yld_pred), crop.format, crop.unit),
            Column(tr("As in"), _years(ends.like_year)),
        ]
    return Table("", columns, bold=[0])


def losses(outlook: Outlook) -> Table:
    """By zone. It has no rows without a guarantee."""
    if outlook.losses is None:
        return Table("", [Column("", [])])
    names = zone_order(outlook)
    money = outlook.losses.loc[names]
    expected = _amounts(tr("Expected loss"), list(money.loss), "")
    columns = [
        Column(tr("Zone"), list(map(zone_name, names))),
        replace(expected, title=tr("Liability"), values=list(money.liability)),
        expected,
        replace(expected, title=tr("1 year in 20"), values=list(money.loss_20)),
        replace(expected, title=tr("1 year in 100"), values=list(money.loss_100)),
    ]
    return Table(tr("Losses"), columns, bold=[0])


def by_risk(outlook: Outlook) -> Ints:
    """The regions, the likeliest to fall short first. Those with none of the crop, or no guarantee, come last."""
    return np.lexsort((outlook.forecast.departure, -outlook.risk, np.isnan(outlook.risk), outlook.zoning.weights <= 0))


def regions(subject: Subject, outlook: Outlook, crop: Crop, rows: Ints) -> Table:
    """The regions at these positions."""
    forecast = outlook.forecast
    zoning = outlook.zoning
    names = subject.panel.names
    drivers = outlook.strongest_driver if has_reasons(outlook) else [None] * len(forecast.ids)
    called = {driver: source_name(outlook, driver or "") for driver in set(drivers)}
    shortfall = outlook.shortfall[rows] if outlook.losses is not None else np.full(len(rows), np.nan)
    columns = [
        Column(tr("Region"), [(names and names[row]) or forecast.ids[row] for row in rows]),
        Column(tr("Id"), [forecast.ids[row] if names else "" for row in rows]),
        Column(tr("Zone"), [zone if zone != ALL else "" for zone in zoning.zone_of[rows].tolist()]),
        Column(tr("Risk"), outlook.risk[rows], share, decoration=Decoration.BAR_OF_SHARE),
        Column(tr("Yield"), forecast.predicted[rows], crop.format, crop.unit),
        Column(interval_name(forecast.coverage), forecast.low[rows], crop.format, crop.unit, forecast.high[rows]),
        Column(tr("Short below"), outlook.guarantee[rows], crop.format, crop.unit, on_page=False),
        Column(tr("Expected shortfall"), shortfall, crop.format, crop.unit),
        Column(tr("Normal"), forecast.trend[rows], crop.format, crop.unit, on_page=False),
        Column(tr("Against normal"), forecast.departure[rows], departure),
        Column(tr("Change"), outlook.change[rows], crop.format.signed, crop.unit, on_page=False),
        Column(tr("Reported"), forecast.reported[rows], crop.format, crop.unit),
        Column(
            tr("Area"),
            np.where(zoning.has_areas, zoning.weights[rows], np.nan),
            count,
            crop.unit_of_area,
            on_page=False,
        ),
        Column(tr("Strongest driver"), [called[drivers[row]] for row in rows]),
    ]
    return Table(tr("Regions"), columns)


def _years(years: Sequence[float]) -> list[str]:
    return [f"{year:.0f}" if np.isfinite(year) else "" for year in years]


def _amounts(title: str, values: Sequence[float] | Floats, unit: str) -> Column:
    form, multiple = in_millions(float(np.median([value for value in values if value > 0] or [0])))
    return Column(title, values, form, unit, multiple=multiple)


def zone_sheets(outlook: Outlook, crop: Crop) -> list[Table]:
    """What only the workbook has. Each has a row for a zone and a day, a year or a series."""

    def yields(title: str, values: pandas.Series, upto: pandas.Series | None = None) -> Column:
        return Column(title, list(values), crop.format, crop.unit, None if upto is None else list(upto))

    issues = outlook.issues_frame()
    changes = _stacked(outlook.change_by_source)
    effects = _stacked(outlook.zone_effects if has_reasons(outlook) else {})
    condition = outlook.condition
    analogues = outlook.analogues
    scenarios = outlook.scenarios_frame()
    record = outlook.track_record.by_zone
    titles = {"value": tr("Value"), "normal": tr("Normal"), "low": tr("Lowest"), "high": tr("Highest")}
    return [
        _sheet(
            tr("Season") if outlook.issues is None else tr("Issues"),
            issues,
            _days(tr("As of"), issues.date),
            yields(tr("Yield"), issues.predicted),
            yields(interval_name(outlook.forecast.coverage), issues.low, issues.high),
            yields(tr("Our own"), issues.ours),
            yields(tr("Official"), issues.official),
        ),
        _sheet(tr("Change"), changes, Column(tr("Source"), list(changes.source)), yields(tr("Change"), changes.value)),
        _sheet(
            tr("Drivers by zone"),
            effects,
            Column(tr("Driver"), list(effects.source)),
            Column(tr("In words"), [source_name(outlook, name) for name in effects.source]),
            yields(tr("Effect"), effects.value),
        ),
        _sheet(
            tr("Condition"),
            condition,
            Column(tr("Series"), list(condition.series)),
            _days(tr("From"), condition.date),
            _days(tr("To"), condition.end),
            *(Column(title, list(condition[name]), number) for name, title in titles.items()),
            Column(tr("Last year"), list(condition.last_year), number),
        ),
        _sheet(
            tr("Analogues"),
            analogues,
            Column(tr("Rank"), list(analogues["rank"]), count),
            _year_column(analogues.like_year),
            Column(tr("It ended against normal"), list(analogues.yld_dev), departure),
        ),
        _sheet(tr("Scenarios"), scenarios, _year_column(scenarios.like_year), yields(tr("Yield"), scenarios.yld_pred)),
        _sheet(
            tr("Track record"),
            record,
            _year_column(record.year),
            yields(tr("Reported"), record.reported),
            yields(tr("CropGraph's error"), record.error),
            yields(tr("Trend line's error"), record.trend_error),
        ),
    ]


def _sheet(name: str, frame: pandas.DataFrame, *columns: Column) -> Table:
    return Table(name, [Column(tr("Zone"), list(map(zone_name, frame.zone))), *columns])


def _stacked(by_source: dict[str, dict[str, float]]) -> pandas.DataFrame:
    rows = [(zone, *item) for zone, values in by_source.items() for item in values.items()]
    return pandas.DataFrame(rows, columns=["zone", "source", "value"])


def _days(title: str, days: pandas.Series) -> Column:
    return Column(title, [f"{day:%Y-%m-%d}" for day in days])


def _year_column(years: pandas.Series) -> Column:
    return Column(tr("Year"), list(years), count)
