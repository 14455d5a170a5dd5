"""Small charts, sized so that their text can be read two abreast on a desk and one across a phone."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TypeAlias

import numpy as np

from ....core.arrays import Floats
from ....core.data.calendar import MONTH_NAMES
from ...i18n import tr
from ..formats import Format, number
from .picture import COLOURS, GREY, INK, Picture, key
from .scales import round_step

Numbers: TypeAlias = Sequence[float] | Floats

MOST_TICKS = 5
# About so many labels such as "2019" fit side by side.
MOST_LABELS = 9
WIDTH = 440
LEFT = 52
RIGHT = 20
TOP = 24
BOTTOM = 26
LINE_OF_TEXT = 17
# More dots than this only darken the cloud.
MOST_DOTS = 1_500
# Lines differ in their dashes too, for a print in grey.
DASHES = ("none", "7 3", "2 3", "9 3 2 3")


@dataclass(frozen=True)
class Axis:
    """A chart's axis, from `low` to `high`. `ticks` gives the text at each named value."""

    low: float
    high: float
    ticks: Mapping[float, str]
    title: str = ""
    is_logarithmic: bool = False

    @classmethod
    def linear(cls, values: Numbers, title: str = "", form: Format = number) -> Axis:
        """A linear axis between round numbers that hold the values."""
        known = np.array(values, float)
        known = known[np.isfinite(known)]
        low, high = (known.min(), known.max()) if len(known) else (0, 1)
        step = round_step(max(high - low, abs(high) / 100) / MOST_TICKS)
        first = math.floor(low / step)
        ticks = [step * at for at in range(first, max(math.ceil(high / step), first + 1) + 1)]
        return cls(ticks[0], ticks[-1], {tick: form(tick) for tick in ticks}, title)

    @classmethod
    def logarithmic(cls, values: Numbers, title: str = "") -> Axis:
        """A logarithmic axis between powers of ten that hold the positive values."""
        powers = [math.log10(value) for value in values if 0 < value < math.inf] or [0]
        first = math.floor(min(powers))
        last = max(math.ceil(max(powers)), first + 1)
        named = range(first, last + 1, math.ceil((last - first) / MOST_TICKS))
        return cls(10.0**first, 10.0**last, {10.0**power: f"{10.0**power:g}" for power in named}, title, True)

    @classmethod
    def labelled(cls, labels: Sequence[str], title: str = "") -> Axis:
        """An axis with these labels at 0, 1, 2 and so on. The last is always shown."""
        return cls(-0.5, len(labels) - 0.5, _thinned(list(enumerate(labels))), title)

    @classmethod
    def of_days(cls, days: Sequence[datetime.date], most: int = MOST_LABELS) -> Axis:
        """An axis of whole months, for values that are `date.toordinal()`."""
        first, last = (12 * day.year + day.month - 1 for day in (min(days), max(days)))
        starts = [datetime.date(month // 12, month % 12 + 1, 1) for month in range(first, last + 2)]
        spans_years = last - first >= 12
        middles = [
            (start.toordinal() + 15, MONTH_NAMES[start.month - 1][:3] + f" {start:%y}" * spans_years)
            for start in starts[:-1]
        ]
        return cls(starts[0].toordinal(), starts[-1].toordinal(), _thinned(middles, most - 2 * spans_years))

    def holds(self, value: float) -> bool:
        """Whether the value lies on the axis. NaN does not."""
        return self.low <= value <= self.high

    def share(self, value: float) -> float:
        """The value's position: 0 at the low end, and 1 at the high end."""
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def _thinned(ticks: Sequence[tuple[float, str]], most: int = MOST_LABELS) -> dict[float, str]:
    return dict(ticks[:: -max(math.ceil(len(ticks) / most), 1)])


class Plot:
    """A chart that is drawn layer on layer. A point that is a gap, or lies off the axes, is left out."""

    def __init__(self, across: Axis, up: Axis, height: int = 250, width: int = WIDTH) -> None:
        self._across = across
        self._up = up
        self._height = height
        self._width = width
        self._floor = height - BOTTOM - LINE_OF_TEXT * bool(across.title)
        self._parts: list[str] = []
        for tick, text in up.ticks.items():
            self.rule(tick, INK if tick == 0 else "#e1e5e8")
            self._text(LEFT - 7, self._y(tick) + 4, text, "end")
        for tick, text in across.ticks.items():
            self._text(self._x(tick), self._floor + LINE_OF_TEXT, text)
        self._text(0, TOP - 11, up.title, "start")
        self._text(width - RIGHT, height - 5, across.title, "end")

    def rule(self, value: float, colour: str, dashes: str = "none") -> None:
        """Draw a level line across the chart."""
        self.line([self._across.low, self._across.high], [value, value], colour, 1, dashes)

    def line(self, xs: Numbers, ys: Numbers, colour: str, width: float = 2, dashes: str = "none") -> None:
        """Draw a line through the points, in their order."""
        self._parts.append(
            f'<polyline points="{self._points(xs, ys)}" fill="none" stroke="{colour}" stroke-width="{width}" '
            f'stroke-dasharray="{dashes}"/>'
        )

    def band(self, xs: Numbers, lows: Numbers, highs: Numbers, colour: str) -> None:
        """Fill the band between two lines. At a single x, it is a thick stroke."""
        points = self._points([*xs, *xs[::-1]], [*lows, *highs[::-1]])
        width = 8 if len(xs) == 1 else 0
        self._parts.append(f'<polygon points="{points}" fill="{colour}" stroke="{colour}" stroke-width="{width}"/>')

    def dots(self, xs: Numbers, ys: Numbers, colour: str, radius: float = 3.5, hints: Sequence[str] = ()) -> None:
        """Draw a dot at each point. `hints` show under the pointer."""
        for at, (x, y) in enumerate(zip(xs, ys, strict=True)):
            if self._holds(x, y):
                hint = f"<title>{escape(hints[at])}</title>" if hints else ""
                place = f'cx="{self._x(x):.1f}" cy="{self._y(y):.1f}"'
                self._parts.append(f'<circle {place} r="{radius}" fill="{colour}">{hint}</circle>')

    def bar(self, x: float, value: float, colour: str) -> None:
        """Draw a bar from zero to the value."""
        self.line([x, x], [0, value], colour, round(min(34, 0.6 * (self._x(1) - self._x(0))), 1))

    def label(self, x: float, value: float, text: str, below: bool = False) -> None:
        """Write a text just over a point, or under it."""
        if self._holds(x, value):
            self._text(self._x(x), self._y(value) + (16 if below else -8), text, kind="strong")

    def picture(self, title: str, caption: str = "", legend: Mapping[str, str] | None = None) -> Picture:
        """The finished chart. `legend` gives each name's colour."""
        frame = f'role="img" aria-label="{escape(title)}" viewBox="0 0 {self._width} {self._height}"'
        return Picture(title, f"<svg {frame}>{''.join(self._parts)}</svg>{key(legend) if legend else ''}", caption)

    def _holds(self, x: float, y: float) -> bool:
        return self._across.holds(x) and self._up.holds(y)

    def _x(self, value: float) -> float:
        return LEFT + (self._width - LEFT - RIGHT) * self._across.share(value)

    def _y(self, value: float) -> float:
        return self._floor - (self._floor - TOP) * self._up.share(value)

    def _points(self, xs: Numbers, ys: Numbers) -> str:
        return " ".join(f"{self._x(x):.1f},{self._y(y):.1f}" for x, y in zip(xs, ys, strict=True) if self._holds(x, y))

    def _text(self, x: float, y: float, text: str, anchor: str = "middle", kind: str = "") -> None:
        if text:
            place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
            self._parts.append(f'<text class="{kind}" {place}>{escape(text)}</text>')


def bars(title: str, labels: Sequence[str], values: Numbers, form: Format, caption: str) -> Picture:
    """A bar chart, with a bar and its figure for each label."""
    # The room under the lowest bar is for its figure.
    plot = Plot(Axis.labelled(labels), Axis.linear([0, *values, *(1.25 * value for value in values if value < 0)]))
    for at, value in enumerate(values):
        plot.bar(at, value, "#8a9ba8")
        if len(labels) <= MOST_LABELS:
            plot.label(at, value, form(value), below=value < 0)
    return plot.picture(title, caption)


def lines(title: str, labels: Sequence[str], series: Mapping[str, Numbers], caption: str) -> Picture:
    """A chart of up to four lines, on an axis from zero. The first is stressed."""
    plot = Plot(Axis.labelled(labels), Axis.linear([0, *(value for values in series.values() for value in values)]))
    for at, values in reversed(list(enumerate(series.values()))):
        plot.line(range(len(labels)), values, COLOURS[at], 1.5 if at else 3, DASHES[at])
        plot.dots(range(len(labels)), values, COLOURS[at], 2.5 if at else 4, list(map(number, values)))
    return plot.picture(title, caption, dict(zip(series, COLOURS, strict=False)))


def against_reported(predicted: Floats, reported: Floats, labels: Sequence[str]) -> Picture:
    """A dot for each forecast that has a report or, of very many, for an even sample."""
    known = np.flatnonzero(np.isfinite(reported))
    shown = known[:: max(math.ceil(len(known) / MOST_DOTS), 1)]
    both = np.r_[predicted[shown], reported[shown]]
    plot = Plot(Axis.linear(both, tr("Reported")), Axis.linear(both, tr("Forecast")), height=360)
    plot.line([both.min(), both.max()], [both.min(), both.max()], GREY, 1)
    plot.dots(reported[shown], predicted[shown], COLOURS[0] + "80", 2.5, [labels[at] for at in shown])
    caption = tr("A perfect forecast would lie on the line.")
    if len(shown) < len(known):
        caption += " " + tr("{:,} of {:,} are shown.").format(len(shown), len(known))
    return plot.picture(tr("Forecast against reported"), caption)
