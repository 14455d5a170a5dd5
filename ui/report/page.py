"""One HTML page that loads nothing and runs nothing. It escapes every text, as `drawing` does for a `Picture`."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ...core.data.calendar import Period
from ...core.files import write_text
from ...core.progress import Progress
from ..i18n import tr
from .drawing.picture import Picture, key, shortened
from .drawing.scales import ABOVE, BELOW, RISK
from .formats import counted
from .style import STYLE
from .subject import Subject
from .table import Column, Decoration, Table

# A browser is slow on more, and nobody reads them.
MOST_ROWS = 1_000
# A table of more rows scrolls on a screen.
SHORT_TABLE = 40
LONGEST_CELL = 48


@dataclass(frozen=True)
class Tile:
    """One of the large figures at the top."""

    label: str
    figure: str
    unit: str = ""
    remark: str = ""


class Page:
    """A report's HTML page. It begins with its title, the notice of simulated data, and the warnings."""

    def __init__(self, title: str, subtitle: Iterable[str], subject: Subject, progress: Progress) -> None:
        self._title = escape(title)
        self._subtitle = escape(" · ".join(filter(None, subtitle)))
        self._subject = subject
        self._progress = progress
        self._parts: list[str] = []

    def heading(self, text: str, level: int = 2) -> None:
        """Begin a section, and check for Cancel."""
        self._progress.update()
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def appendix(self, title: str, about: str) -> None:
        """Set all that follows apart, on a new sheet of paper."""
        self._parts.append(f'<header class="appendix"><h1>{escape(title)}</h1><p>{escape(about)}</p></header>')

    def paragraph(self, *sentences: str, kind: str = "") -> None:
        """Add a paragraph of the sentences, if any is not empty."""
        if any(sentences):
            self._parts.append(f'<p class="{kind}">{_joined(sentences)}</p>')

    def note(self, *sentences: str) -> None:
        """The same in small print."""
        self.paragraph(*sentences, kind="note")

    def each_kind_once(self, warnings: Iterable[str]) -> None:
        """Add a note for each warning. Of those that begin and end alike but for names and figures, only the first."""
        kinds: dict[tuple[str, ...], list[str]] = {}
        for warning in warnings:
            plain = re.sub(r'"[^"]*"|[\d\W]', " ", warning).split()
            kinds.setdefault((*plain[:3], *plain[-3:]), []).append(warning)
        for first, *others in kinds.values():
            self.note(first, tr("({:,} more of this kind.)").format(len(others)) if others else "")

    def verdict(self, answers: Iterable[tuple[str, str]]) -> None:
        """Add questions, each with its answer."""
        inner = (f"<p><strong>{escape(question)}</strong> {escape(answer)}</p>" for question, answer in answers)
        self._parts.append(f'<div class="verdict">{"".join(inner)}</div>')

    def tiles(self, tiles: Iterable[Tile]) -> None:
        """Add the large figures, of which the first is the largest."""
        inner = "".join(
            f"<div><span>{escape(tile.label)}</span> <strong>{escape(tile.figure)} <small>{escape(tile.unit)}</small>"
            f"</strong> <small>{escape(tile.remark)}</small></div>"
            for tile in tiles
        )
        self._parts.append(f'<div class="tiles">{inner}</div>')

    def facts(self, facts: Iterable[tuple[str, str]]) -> None:
        """Add a list of terms, each with what is said of it."""
        inner = "".join(f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in facts)
        self._parts.append(f"<dl>{inner}</dl>")

    def table(self, table: Table) -> None:
        """Add the table's first rows, without the columns that are empty."""
        length = min(table.length, MOST_ROWS)
        columns = table.filled
        rows = "".join(
            ('<tr class="bold">' if at in table.bold else "<tr>") + "".join(cells) + "</tr>"
            for at, cells in enumerate(zip(*(_cells(column, length) for column in columns), strict=True))
        )
        self._parts.append(
            f'<div class="table{" short" if length <= SHORT_TABLE else ""}" tabindex="0"><table>'
            f"<thead><tr>{''.join(map(_header, columns))}</tr></thead><tbody>{rows}</tbody></table></div>"
        )
        if length > SHORT_TABLE:
            self.paragraph(tr("Scroll the table to see its {:,} rows.").format(length), kind="note screen")
        if table.length > MOST_ROWS:
            self.note(tr("These are the first {:,} of {:,} rows.").format(length, table.length))

    def pictures(self, *pictures: Picture, small: bool = False) -> None:
        """Add pictures, two abreast, or four if `small`. A phone has half as many."""
        self._progress.update()
        self._parts.append(f'<div class="figures{" small" if small else ""}">{"".join(map(_figure, pictures))}</div>')

    def panels(self, pictures: Sequence[Picture], folded_under: str = "") -> None:
        """Add small charts, three abreast. Folded ones open at a click on that text, and print only if open."""
        self._progress.update()
        panels = f'<div class="figures panels">{"".join(map(_figure, pictures))}</div>'
        if folded_under:
            panels = f"<details><summary>{escape(folded_under)}</summary>{panels}</details>"
        self._parts.append(panels)

    def key(self, colours: Mapping[str, str]) -> None:
        """Add a legend that several charts share."""
        self._parts.append(key(colours))

    def save(self, path: str) -> None:
        """Write the page, with the warnings as they stand now, as drawing may have added some."""
        # Browsers print the title at the top of every sheet.
        title = self._title + (escape(tr(" (simulated data)")) if self._subject.simulated_notice else "")
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{title}</title><style>{STYLE}</style>"
        )
        made = tr("Made with CropGraph on {}.").format(Period.of(datetime.date.today()))
        footer = _joined([*(source.credit for source in self._subject.sources), made])
        body = "\n".join([*self._top(), *self._parts, f"<footer>{footer}</footer>"])
        write_text(path, f"<!DOCTYPE html>\n<html><head>{head}</head>\n<body>\n{body}\n</body></html>\n")

    def _top(self) -> Iterable[str]:
        yield f"<header><h1>{self._title}</h1><p>{self._subtitle}</p></header>"
        if notice := self._subject.simulated_notice:
            yield f'<p class="simulated">{escape(notice)}</p>'
        if warnings := self._subject.warnings:
            title = escape(counted(len(warnings), tr("warning"), tr("warnings")))
            items = "".join(f"<li>{escape(warning)}</li>" for warning in warnings)
            yield f'<div class="warnings"><strong>{title}</strong><ul>{items}</ul></div>'


def _joined(sentences: Sequence[str]) -> str:
    return escape(" ".join(filter(None, sentences)))


def _figure(picture: Picture) -> str:
    title = f"<h3>{escape(picture.title)}</h3>" if picture.title else ""
    return f"<figure>{title}{picture.markup}<figcaption>{escape(picture.caption)}</figcaption></figure>"


def _fitted(text: str) -> str:
    """The text as a cell's HTML. A long one is cut, and shows whole under the pointer."""
    short = shortened(text, LONGEST_CELL)
    return escape(text) if short == text else f'<span title="{escape(text)}">{escape(short)}</span>'


def _header(column: Column) -> str:
    unit = f"{column.multiple} {column.unit}".strip()
    text = _fitted(column.title) + (f" <small>{escape(unit)}</small>" if unit else "")
    return f'<th class="n">{text}</th>' if column.format else f"<th>{text}</th>"


def _cells(column: Column, length: int) -> list[str]:
    if column.format is None:
        return [f"<td>{_fitted(text)}</td>" for text in column.values[:length]]
    values = np.array(column.values[:length], float)
    if column.upto is not None:
        texts = list(map(column.format.span, values, column.upto))
    else:
        texts = list(map(column.format, values))
    reach = np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    return [_number_cell(text, column.decoration, value, reach) for text, value in zip(texts, values, strict=True)]


def _number_cell(text: str, decoration: Decoration, value: float, reach: float) -> str:
    if decoration == Decoration.NONE:
        return f'<td class="n">{escape(text)}</td>'
    size = np.nan_to_num(value)
    if decoration == Decoration.SHADE:
        # The root keeps a small share visible, and the darkest shade still takes dark text.
        return f'<td class="n" style="background:rgba(0,114,178,{0.6 * size**0.5:.2f})">{escape(text)}</td>'
    if decoration == Decoration.BAR_OF_SHARE:
        bar = f'<i class="bar whole"><i style="width:{size:.0%};background:{RISK.colours[-2]}"></i></i>'
    else:
        half = size / reach / 2
        place = f"margin-left:{0.5 + min(half, 0):.0%};width:{abs(half):.0%}"
        bar = f'<i class="bar"><i style="{place};background:{BELOW if size < 0 else ABOVE}"></i></i>'
    return f'<td class="n">{escape(text)}{bar}</td>'
