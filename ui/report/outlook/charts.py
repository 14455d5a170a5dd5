"""An outlook's charts, and its map of concern."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas

from ....core.data.calendar import in_words
from ....core.outlook.concern import Concerns
from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL
from ...i18n import tr
from ...layers.styles import CONCERN_COLOURS, NO_CONCERN, concern_class
from .. import facts
from ..drawing.atlas import Atlas
from ..drawing.picture import BAND, COLOURS, GREY, Picture
from ..drawing.plots import DASHES, Axis, Plot
from ..drawing.scales import Scale
from ..formats import number
from ..subject import Crop
from .reasons import measure_of

_RANGE = "#e3e7ea"
_OURS, _THEIRS = COLOURS[:2]
CONDITION_KEY = {tr("This year"): _OURS, tr("Last year"): _THEIRS, tr("Normal"): GREY, tr("Range of the years"): _RANGE}


def concerns(found: Concerns, atlas: Atlas) -> Picture:
    """The map of concern. Its legend has only the classes that some region is in."""
    classes = [concern_class(words) if words else tr("none") for words in found.words]
    colours = {name: colour for name, colour in (CONCERN_COLOURS | {tr("none"): NO_CONCERN}).items() if name in classes}
    values = np.where(found.is_known, list(map(list(colours).index, classes)), np.nan)
    scale = Scale.named({name.replace("weak", tr("weak growth")): colour for name, colour in colours.items()})
    caption = tr("Rarer than 1 year in 10, in the month to {}.")
    return atlas.map(tr("Areas of concern"), values, scale, caption.format(in_words(found.last_day)), tr("no data"))


def issues(outlook: Outlook, crop: Crop) -> Picture:
    """The forecast on each day that it was made, beside the official figures."""
    rows = _of_all(outlook.issues_frame())
    days = _ordinals(rows.date)
    normal = outlook.totals[-1].trend
    predicted = list(rows.predicted)
    up = Axis.linear([*predicted, *rows.low, *rows.high, *rows.official, normal], crop.unit)
    plot = Plot(Axis.of_days(list(rows.date)), up, height=220)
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
    """A chart for each series among a zone's rows. An amount's unit is unknown, so it is drawn against normal."""
    pictures = []
    for series, curve in rows.groupby("series", sort=False):
        measure = measure_of(series)
        lines = np.array([curve[name] for name in ("value", "normal", "low", "high", "last_year")])
        is_relative = measure.is_amount and not (lines < 0).any()
        now, normal, low, high, last_year = (
            100 * lines / np.where(lines[1] > 0, lines[1], np.nan) if is_relative else lines
        )
        middles = [first + (last - first) / 2 for first, last in zip(curve.date, curve.end, strict=True)]
        days = _ordinals(middles)
        up = Axis.linear([*now, *low, *high], tr("% of normal") if is_relative else measure.unit)
        plot = Plot(Axis.of_days(middles, most=6), up, height=170, width=300)
        plot.band(days, low, high, _RANGE)
        for values, colour, dashes in ((normal, GREY, DASHES[1]), (last_year, _THEIRS, DASHES[0])):
            plot.line(days, values, colour, 1.5, dashes)
            plot.dots(days, values, colour, 1.5)
        plot.line(days, now, _OURS, 2.5)
        plot.dots(days, now, _OURS, 3, list(map(number, now)))
        pictures.append(plot.picture(measure.title))
    return pictures


def track_record(outlook: Outlook, crop: Crop) -> Picture:
    """The total's error in each held-out year, beside the trend line's."""
    rows = _of_all(outlook.track_record.by_zone)
    along = range(len(rows))
    up = Axis.linear([0, *rows.error, *rows.trend_error], crop.unit, number.signed)
    plot = Plot(Axis.labelled(list(map(str, rows.year))), up, height=220)
    for errors, colour, width in ((rows.trend_error, _THEIRS, 1.5), (rows.error, _OURS, 3)):
        plot.line(along, errors, colour, width)
        plot.dots(along, errors, colour, 3.5, list(map(crop.format.signed, errors)))
    legend = {tr("Our own forecast"): _OURS, tr("The trend alone"): _THEIRS}
    return plot.picture(tr("Errors at this stage of earlier years"), "", legend)


def _of_all(frame: pandas.DataFrame) -> pandas.DataFrame:
    return frame[frame.zone == ALL]


def _ordinals(days: Iterable[pandas.Timestamp]) -> list[float]:
    return [day.toordinal() for day in days]
