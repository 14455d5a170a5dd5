"""One self-contained HTML page. Every text that goes in is escaped here, and nowhere else."""

from __future__ import annotations

import base64
import io
import math
import warnings
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from ...core.files import write_text
from ...core.progress import Progress

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { border-bottom: 1px solid #ddd; margin-top: 2.2rem }
.verdict { background: #eef6ea; border-left: 5px solid #238443; padding: .4rem 1.1rem }
.notice { background: #fff6dd; border-left: 5px solid #d99a00; padding: .4rem 1.1rem; margin: .8rem 0 }
table { display: block; overflow-x: auto; font-size: .9rem; border-collapse: collapse; margin: .8rem 0 }
td { font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #e4e4e4; text-align: right; white-space: nowrap }
th:first-child, td:first-child { text-align: left }
figure { margin: 1.2rem 0 } img { max-width: 100% } figcaption { color: #555; font-size: .92rem }
"""


def number(value: float) -> str:
    """Four digits that matter, without an exponent for the size of a yield."""
    if not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 1_000 <= abs(value) < 1e9 else f"{value:.4g}"


def percent(share: float, digits: int = 0) -> str:
    return f"{share:.{digits}%}" if math.isfinite(share) else "–"


class Page:
    def __init__(self, title: str, progress: Progress) -> None:
        self._title, self._progress = escape(title), progress
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def box(self, kind: str, paragraphs: Iterable[str]) -> None:
        if inner := "".join(f"<p>{escape(text)}</p>" for text in paragraphs):
            self._parts.append(f'<div class="{kind}">{inner}</div>')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        def line(tag: str, cells: Sequence[object]) -> str:
            texts = (number(cell) if isinstance(cell, float) else str(cell) for cell in cells)
            return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

        self._parts.append(f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>")

    def figure(self, figure: Figure, caption: str) -> None:
        self._progress.update()
        picture = io.BytesIO()
        with warnings.catch_warnings():
            # A name in a script that the font lacks is still readable in the text.
            warnings.simplefilter("ignore", UserWarning)
            figure.savefig(picture, format="png", dpi=120, metadata={"Software": None})
        data, text = base64.b64encode(picture.getvalue()).decode(), escape(caption)
        image = f'<img alt="{text}" src="data:image/png;base64,{data}">'
        self._parts.append(f"<figure>{image}<figcaption>{text}</figcaption></figure>")

    def save(self, path: str) -> None:
        head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{self._title}</title>'
        body = "\n".join(self._parts)
        write_text(
            path, f"<!DOCTYPE html>\n<html><head>{head}<style>{_STYLE}</style></head>\n<body>\n{body}\n</body></html>\n"
        )
