"""What a drawing hands to a page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
BAND = "#cfe4f2"
GREY = "#777777"
INK = "#1d2327"


@dataclass(frozen=True)
class Picture:
    """A chart or map with its title and caption, which are plain text. `markup` is HTML, already escaped."""

    title: str
    markup: str
    caption: str = ""


def key(colours: Mapping[str, str]) -> str:
    """A legend of named colours."""
    entries = (f'<span><i style="background:{colour}"></i>{escape(name)}</span>' for name, colour in colours.items())
    return f'<div class="key">{"".join(entries)}</div>'


def shortened(text: str, most: int) -> str:
    """The text cut to `most` characters, for a label that cannot wrap."""
    return text if len(text) <= most else text[: most - 1] + "…"
