"""How numbers are written."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..i18n import tr


@dataclass(frozen=True)
class Format:
    """Writes `factor` times a value with so many decimals or, with None, with four digits that matter."""

    decimals: int | None = None
    sign: bool = False
    factor: float = 1
    suffix: str = ""

    def __call__(self, value: float) -> str:
        if not math.isfinite(value):
            return "–"
        size = abs(value * self.factor)
        if self.decimals is not None:
            digits = f"{size:,.{self.decimals}f}"
        else:
            digits = f"{size:,.0f}" if 1_000 <= size < 1e9 else f"{size:.4g}"
        if not digits.strip("0."):
            return digits + self.suffix
        return ("−" if value < 0 else "+" if self.sign else "") + digits + self.suffix

    @property
    def signed(self) -> Format:
        """This format, with a plus before what is positive."""
        return replace(self, sign=True)

    def span(self, low: float, high: float) -> str:
        """From one value to another, or the one value if they read the same."""
        return self(low) if self(low) == self(high) else tr("{} to {}").format(self(low), self(high))


@dataclass(frozen=True)
class _Share(Format):
    """Whole percent, but never rounded to none or to all."""

    def __call__(self, value: float) -> str:
        if 0 < value < 0.01:
            return "<1%"
        return ">99%" if 0.99 < value < 1 else super().__call__(value)


@dataclass(frozen=True)
class _OwnSize(Format):
    """For a column of yields in several units: each with the decimals that suit its size."""

    def __call__(self, value: float) -> str:
        return for_size(value)(value)


number = Format()
any_yield = _OwnSize(2)
count = Format(0)
share = _Share(0, factor=100, suffix="%")
fine_share = Format(1, factor=100, suffix="%")
departure = Format(1, sign=True, suffix="%")
ratio = Format(3)


def for_size(typical: float) -> Format:
    """A format with three or four digits at that size: 2.54 t/ha, 181.3 bu/acre, 9,012 kg/ha."""
    size = abs(typical) if math.isfinite(typical) and typical else 1.0
    return Format(0 if size >= 1_000 else 1 if size >= 20 else 2 - min(math.floor(math.log10(size)), 0))


def in_millions(typical: float) -> tuple[Format, str]:
    """A format for amounts of that size, and the word for what it has divided them by, if any."""
    for factor, word in ((1e-9, tr("billion")), (1e-6, tr("million")), (1e-3, tr("thousand"))):
        if typical * factor >= 10:
            return replace(for_size(typical * factor), factor=factor), word
    return for_size(typical), ""


def counted(amount: int, one: str, several: str) -> str:
    """A count with its noun, such as "1 region" or "1,200 regions"."""
    return f"{amount:,} {one if amount == 1 else several}"


def listed(phrases: Sequence[str]) -> str:
    """The phrases as in "a, b and c"."""
    return tr("{} and {}").format(", ".join(phrases[:-1]), phrases[-1]) if len(phrases) > 1 else "".join(phrases)


def year_span(years: list[int]) -> str:
    """The years as a span, such as "2018–2022", or as a list if some between are lacking."""
    is_run = len(years) > 1 and years[-1] - years[0] == len(years) - 1
    return f"{years[0]}–{years[-1]}" if is_run else ", ".join(map(str, years))
