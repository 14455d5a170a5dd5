"""How outputs look when QGIS loads them. All palettes are safe for colour-blind readers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ...core.arrays import Floats
from ..i18n import tr

Style = Callable[[QgsVectorLayer], None]

# ColorBrewer's YlGn, PuOr, OrRd, Blues and RdPu (Cynthia Brewer).
GREENS = ("#ffffcc", "#d9f0a3", "#addd8e", "#78c679", "#41ab5d", "#238443", "#005a32")
DIVERGING = ("#b35806", "#f1a340", "#fee0b6", "#f7f7f7", "#d8daeb", "#998ec3", "#542788")
REDS = ("#fef0d9", "#fdd49e", "#fdbb84", "#fc8d59", "#e34a33", "#b30000")
RISK_BREAKS = (0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 1.0)
BLUES = ("#9ecae1", "#6baed6", "#4292c6", "#2171b5", "#084594")
PURPLES = ("#f768a1", "#dd3497", "#ae017e", "#7a0177", "#49006a")
# A region takes the colour of the first of these whose concerns it has all of. Weak growth darkens the weather's.
CONCERN_COLOURS = {
    "dry, hot, weak": "#67000d",
    "dry, hot": "#d7301f",
    "dry, weak": "#8c510a",
    "dry": "#f0b64d",
    "wet, weak": "#08306b",
    "wet": "#4292c6",
    "weak": "#7f8f3a",
    "hot": "#fbb4b9",
    "cold": "#b7e0e6",
}
NO_CONCERN = "#f7f7f7"


def graduated(field: str, values: Floats, unit: str = "") -> Style:
    """Classes of equal count."""
    return _classes(field, _quantiles(values, len(GREENS)), list(map(_fill, GREENS)), unit)


def diverging(field: str, values: Floats, unit: str = "", title: str = "") -> Style:
    """Classes of equal width, the middle one centred on zero. An expression needs a `title` for the legend."""
    sizes = np.abs(values[np.isfinite(values)])
    reach = float(np.quantile(sizes[sizes > 0], 0.95)) if sizes.any() else 1.0
    breaks = np.linspace(-reach, reach, len(DIVERGING) + 1)
    breaks[[0, -1]] = np.array([-1, 1]) * sizes.max(initial=reach)
    return _classes(field, breaks.tolist(), list(map(_fill, DIVERGING)), unit, title)


def probabilities(field: str, values: Floats, unit: str = "") -> Style:
    """Fixed classes, so that a colour means the same risk in every year."""
    return _classes(field, list(RISK_BREAKS), list(map(_fill, REDS)), unit)


def losses(field: str, values: Floats, unit: str = "") -> Style:
    """Classes of equal width from zero, so that the many trifling losses all look pale."""
    breaks = np.linspace(0, float(np.nanmax(values)) or 1.0, len(REDS) + 1)
    return _classes(field, breaks.tolist(), list(map(_fill, REDS)), unit)


def concern_class(words: str) -> str:
    """The key in `CONCERN_COLOURS` for a region's concerns."""
    return next(name for name in CONCERN_COLOURS if set(name.split(", ")) <= set(words.split(", ")))


def concerns(field: str, values: np.ndarray, unit: str = "") -> Style:
    """A class for each set of concerns that some region has, and one for none."""

    def style(layer: QgsVectorLayer) -> None:
        held = sorted({words for words in values if isinstance(words, str)})
        classes = [QgsRendererCategory(words, _fill(CONCERN_COLOURS[concern_class(words)]), words) for words in held]
        rest = QgsRendererCategory(None, _fill(NO_CONCERN), tr("none known"))
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, [*classes, rest]))

    return style


def zones(shown: str, yield_at: int, departure_at: int, departures: Floats, unit: str = "") -> Style:
    """The rows that meet the condition `shown`, labelled with their yield: as outlines, or coloured by their departure.

    The two fields are given by position, as a format may have shortened their names.
    """

    def style(layer: QgsVectorLayer) -> None:
        names = layer.fields().names()
        level, departure = (QgsExpression.quotedColumnRef(names[at]) for at in (yield_at, departure_at))
        digits = f"CASE WHEN {level} < 20 THEN 2 WHEN {level} < 1000 THEN 1 ELSE 0 END"
        after_yield = QgsExpression.quotedString(f" {unit}".rstrip() + " (")
        figures = f"format_number({level}, {digits}) || {after_yield} || format_number({departure}, 1) || '%)'"
        _label(layer, f"""CASE WHEN {shown} THEN "zone" || '\\n' || {figures} END""")
        legend = tr("{} (departure from normal)").format(f"{names[yield_at]} {unit}".rstrip())
        coloured = diverging(f"CASE WHEN {shown} THEN {departure} END", departures, "%", names[departure_at])
        alternatives({tr("Outlines"): _outlines(shown, legend), tr("Departure from normal"): coloured})(layer)

    return _on_top(style)


def by_weight(weights: Floats) -> Style:
    """Lines that grow darker and wider with their weight. The weakest still show on white and on a forecast."""
    lines = [{"color": colour, "width": str(0.22 + 0.06 * at)} for at, colour in enumerate(PURPLES)]
    return _on_top(_classes("weight", _quantiles(weights, len(lines)), list(map(QgsLineSymbol.createSimple, lines))))


def plain(layer: QgsVectorLayer) -> None:
    """A grey that cannot be taken for a result, and that shows through where a result is NULL."""
    layer.setRenderer(QgsSingleSymbolRenderer(_fill("#c8c8c8")))


def translucent(layer: QgsVectorLayer) -> None:
    """For polygons that overlap."""
    layer.setRenderer(QgsSingleSymbolRenderer(_fill("33,113,181,30")))


def alternatives(styles: dict[str, Style]) -> Style:
    """The first style, with the others a right-click away, under Styles."""

    def style(layer: QgsVectorLayer) -> None:
        manager = layer.styleManager()
        (first, *others) = styles
        for name in others:
            styles[name](layer)
            manager.addStyleFromLayer(name)
        styles[first](layer)
        manager.renameStyle(manager.currentStyle(), first)

    return style


def with_aliases(aliases: dict[str, str], then: Style | None) -> Style:
    """For formats that cannot store them."""

    def style(layer: QgsVectorLayer) -> None:
        for field, alias in aliases.items():
            layer.setFieldAlias(layer.fields().indexOf(field), alias)
        if then:
            then(layer)

    return style


class _Styler(QgsProcessingLayerPostProcessorInterface):
    # QGIS holds only the C++ half. Without a Python reference, this override would be gone by the time it is called.
    waiting: set[_Styler] = set()  # noqa: RUF012

    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        self.waiting.add(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._style(layer)
        layer.triggerRepaint()
        self.waiting.discard(self)


def present(context: QgsProcessingContext, destination: str, name: str | None, style: Style | None) -> None:
    """Name and style an output, if QGIS is going to load it."""
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name = name or details.name
        if style:
            details.setPostProcessor(_Styler(style))


def _on_top(then: Style) -> Style:
    """Move the layer to the top of its group. A sort key would not do: QGIS 3.40 reverses it above a selected layer."""

    def style(layer: QgsVectorLayer) -> None:
        then(layer)
        if (node := layer.project().layerTreeRoot().findLayer(layer)) is not None:
            node.parent().insertChildNode(0, node.clone())
            node.parent().removeChildNode(node)

    return style


def _quantiles(values: Floats, classes: int) -> list[float]:
    known = values[np.isfinite(values)]
    breaks = np.unique(np.quantile(known, np.linspace(0, 1, classes + 1))).tolist() if len(known) else []
    return breaks * 2 if len(breaks) == 1 else breaks


def _fill(colour: str) -> QgsSymbol:
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": "110,110,110", "outline_width": "0.08"})


def _outlines(shown: str, legend: str) -> Style:
    def style(layer: QgsVectorLayer) -> None:
        outline = QgsFillSymbol.createSimple({"style": "no", "outline_color": "30,30,30", "outline_width": "0.6"})
        layer.setRenderer(QgsCategorizedSymbolRenderer(f"to_int({shown})", [QgsRendererCategory(1, outline, legend)]))

    return style


def _label(layer: QgsVectorLayer, expression: str) -> None:
    labels = QgsPalLayerSettings()
    labels.isExpression = True
    labels.fieldName = expression
    text = labels.format()
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(1.5)
    text.setBuffer(halo)
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def _classes(field: str, breaks: list[float], symbols: Sequence[QgsSymbol], unit: str = "", title: str = "") -> Style:
    """Each class's label names the field, as QGIS gives a legend no heading that changes with the style."""

    def style(layer: QgsVectorLayer) -> None:
        if not breaks:
            return
        step = min(high - low for low, high in pairwise(breaks)) or abs(breaks[0]) or 1
        digits = int(np.clip(1 - np.floor(np.log10(step)), 0, 8))
        # The slack keeps the extremes in their class when a file format rounds them.
        slack = 1e-6 * step
        chosen = np.linspace(0, len(symbols) - 1, len(breaks) - 1).round().astype(int)
        ranges = []
        for (low, high), at in zip(pairwise(breaks), chosen, strict=True):
            label = tr("{}: {} to {} {}").format(title or field, f"{low:.{digits}f}", f"{high:.{digits}f}", unit)
            ranges.append(QgsRendererRange(low - slack, high + slack, symbols[at].clone(), label.rstrip()))
        layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))

    return style
