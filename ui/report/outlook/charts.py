"""An outlook's charts. But for those of the crop's condition, they are of the grand total."""

from __future__ import annotations

import pandas

from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL
from ...i18n import tr
from .. import facts
from ..drawing.picture import BAND, COLOURS, GREY, Picture
from ..drawing.plots import DASHES, Axis, Plot
from ..formats import number
from ..subject import Crop

_RANGE = "#e3e7ea"
_OURS, _THEIRS = COLOURS[:2]


def issues(outlook: Outlook, crop: Crop) -> Picture:
    """The forecast on each day that it was made, beside the official figures."""
    rows = _of_all(outlook.issues_frame())
    days = _ordinals(rows.date)
    normal = outlook.totals[-1].trend
    predicted = list(rows.predicted)
    up = Axis.linear([*predicted, *rows.low, *rows.high, *rows.official, normal], crop.unit)
    plot = Plot(Axis.of_days(list(rows.date)), up, height=300)
    plot.band(days, list(rows.low), list(rows.high), BAND)
    plot.rule(normal, GREY, DASHES[1])
    plot.line(days, predicted, _OURS, 3)
    plot.dots(days, rows.official, _THEIRS, 5, list(map(crop.amount, rows.official)))
    plot.dots(days, predicted, _OURS, 4, list(map(crop.amount, predicted)))
    plot.label(days[-1], predicted[-1], crop.format(predicted[-1]))
    legend = {tr("Forecast"): _OURS, facts.interval_name(outlook.forecast.coverage): BAND, tr("Normal"): GREY}
    legend |= {tr("Official"): _THEIRS} if rows.official.notna().any() else {}
    title = tr("Month by month, worked out today") if outlook.issues is None else tr("The forecast as it was issued")
    return plot.picture(title, "", legend)


def condition(rows: pandas.DataFrame) -> list[Picture]:
    """A chart for each series among a zone's rows. `condition_key` is their legend."""
    pictures = []
    for series, curve in rows.groupby("series", sort=False):
        middles = curve.date + (curve.end - curve.date) / 2
        days = _ordinals(middles)
        up = Axis.linear(curve[["value", "low", "high"]].to_numpy().ravel())
        plot = Plot(Axis.of_days(list(middles), most=6), up, height=170, width=300)
        plot.band(days, list(curve.low), list(curve.high), _RANGE)
        for values, colour, dashes in ((curve.normal, GREY, DASHES[1]), (curve.last_year, _THEIRS, DASHES[0])):
            plot.line(days, values, colour, 1.5, dashes)
            plot.dots(days, values, colour, 1.5)
        plot.line(days, curve.value, _OURS, 2.5)
        plot.dots(days, curve.value, _OURS, 3, list(map(number, curve.value)))
        pictures.append(plot.picture(series))
    return pictures


def condition_key() -> dict[str, str]:
    """The legend of the condition's charts: each line's name and colour."""
    return {tr("This year"): _OURS, tr("Last year"): _THEIRS, tr("Normal"): GREY, tr("Earlier years' range"): _RANGE}


def scenarios(outlook: Outlook, crop: Crop) -> Picture:
    """A dot for each year whose weather finishes the season, the worst first."""
    rows = _of_all(outlook.scenarios_frame()).sort_values("yld_pred")
    yields = list(rows.yld_pred)
    whole = outlook.totals[-1]
    room = 0.15 * (yields[-1] - yields[0])
    up = Axis.linear([yields[0] - room, yields[-1] + room, whole.predicted], crop.unit)
    plot = Plot(Axis(-0.08 * len(rows), 1.04 * len(rows), {}), up, height=220)
    plot.rule(whole.predicted, GREY, DASHES[1])
    hints = [f"{year}: {crop.amount(value)}" for year, value in zip(rows.like_year, yields, strict=True)]
    plot.dots(range(len(rows)), yields, _OURS, 4, hints)
    plot.label(0, yields[0], str(rows.like_year.iloc[0]), below=True)
    plot.label(len(rows) - 1, yields[-1], str(rows.like_year.iloc[-1]))
    legend = {tr("An earlier year's weather"): _OURS, tr("Forecast"): GREY}
    return plot.picture(tr("How the season could end"), "", legend)


def track_record(outlook: Outlook, crop: Crop) -> Picture:
    """The total's error in each held-out year, beside the trend line's."""
    rows = _of_all(outlook.track_record.by_zone)
    along = range(len(rows))
    up = Axis.linear([0, *rows.error, *rows.trend_error], crop.unit, number.signed)
    plot = Plot(Axis.labelled(list(map(str, rows.year))), up, height=220)
    for errors, colour, width in ((rows.trend_error, _THEIRS, 1.5), (rows.error, _OURS, 3)):
        plot.line(along, errors, colour, width)
        plot.dots(along, errors, colour, 3.5, list(map(crop.format.signed, errors)))
    legend = {tr("CropGraph"): _OURS, tr("Trend line"): _THEIRS}
    return plot.picture(tr("Forecast minus reported, in earlier years"), "", legend)


def _of_all(frame: pandas.DataFrame) -> pandas.DataFrame:
    return frame[frame.zone == ALL]


def _ordinals(days: pandas.Series) -> list[float]:
    return [day.toordinal() for day in days]
