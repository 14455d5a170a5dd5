"""What all figures share. They use `Figure` and never pyplot, which is not safe in a worker thread."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
GREY = "#777777"


def panels(count: int = 1, height: float = 3.4) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, height), layout="constrained")
    axes = [figure.add_subplot(1, count, at + 1) for at in range(count)]
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=8)
    return figure, axes


def literal(text: str) -> str:
    """A user's name as a label: not read as a formula, not hidden from the legend, and not too long."""
    return (text if len(text) <= 40 else text[:39] + "…").replace("$", r"\$").lstrip("_")
