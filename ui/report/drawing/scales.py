"""Which colour a value has on a map. The palettes are those of the layers' styles."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ....core.arrays import Floats, Ints
from ...layers.styles import DIVERGING, REDS, RISK_BREAKS
from ..formats import number, share
from .picture import key

NO_VALUE = "#b4b4b4"
BELOW = DIVERGING[1]
ABOVE = DIVERGING[-2]


@dataclass(frozen=True)
class Scale:
    """A map's classes. `breaks` lie between the `colours`. `names`, if given, replace them in the legend."""

    colours: Sequence[str]
    breaks: Sequence[float]
    format: Callable[[float], str]
    suffix: str = ""
    names: Sequence[str] = ()

    @classmethod
    def diverging(cls, values: Floats, form: Callable[[float], str], suffix: str = "", least: float = 0) -> Scale:
        """Classes of one round width. The middle one is centred on zero, and reaches at `least` so far."""
        sizes = np.abs(values[np.isfinite(values)])
        half = round_step(max(np.quantile(sizes, 0.95) / len(DIVERGING) if len(sizes) else 0, least))
        return cls(DIVERGING, [half * at for at in range(2 - len(DIVERGING), len(DIVERGING), 2)], form, suffix)

    @classmethod
    def rising(cls, values: Floats, colours: Sequence[str], form: Callable[[float], str]) -> Scale:
        """Classes of one round width, over all but the extremes."""
        known = values[np.isfinite(values)]
        low, high = np.quantile(known, [0.03, 0.97]) if len(known) else (0, 0)
        step = round_step((high - low) / len(colours) or abs(high) / 100)
        first = round((low + high) / 2 / step - (len(colours) - 2) / 2)
        if len(known) and known.min() >= 0:
            first = max(first, 1)
        return cls(colours, [step * (first + at) for at in range(len(colours) - 1)], form)

    @classmethod
    def named(cls, colours: dict[str, str]) -> Scale:
        """A scale with a name and a colour for each of the values 0, 1, 2 and so on."""
        names = list(colours)
        return cls(list(colours.values()), range(1, len(names)), lambda value: names[int(value)], names=names)

    @property
    def palette(self) -> list[str]:
        """The colours, and last that of no value."""
        return [*self.colours, NO_VALUE]

    def classes(self, values: Floats) -> Ints:
        """Each value's position in the `palette`."""
        return np.where(np.isfinite(values), np.digitize(values, self.breaks), len(self.colours))

    def legend(self) -> str:
        """The legend, as HTML."""
        if self.names:
            return key(dict(zip(self.names, self.colours, strict=True)))
        is_share = self.format is share
        labels = [share(at) if is_share else number(at) + self.suffix for at in self.breaks]
        steps = (
            f'<div><i style="background:{colour}"></i><span>{escape(label)}</span></div>'
            for colour, label in zip(self.colours, [*labels, ""], strict=True)
        )
        return f'<div class="ramp">{"".join(steps)}</div>'


RISK = Scale(REDS, RISK_BREAKS[1:-1], share)


def round_step(least: float) -> float:
    """The smallest of 1, 2, 2.5 and 5 times a power of ten that is at least so large. 1 for none."""
    if not least > 0:
        return 1.0
    power = 10.0 ** math.floor(math.log10(least))
    return next(size * power for size in (1, 2, 2.5, 5, 10, 20) if size * power >= least)
