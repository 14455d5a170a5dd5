"""Maps of the regions. The outlines are prepared once, and coloured for each map."""

from __future__ import annotations

import base64
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from html import escape

import numpy as np
import shapely
from qgis.PyQt.QtCore import QBuffer
from qgis.PyQt.QtGui import QColor, QImage

from ....core.arrays import Bools, Floats, Ints
from ....core.graph.graph import Graph
from ....core.graph.outlines import METRES_PER_DEGREE, Outlines, Shapes, centroids
from ...i18n import tr
from .picture import INK, Picture, key, shortened
from .scales import NO_VALUE, Scale

# A map's longer side in its own units. It is shown about half as many pixels wide, so whole units look smooth.
SIDE = 1_000
MARGIN = 4
# Past this many, a region is a few pixels wide, and outlines would add megabytes to each map.
MOST_OUTLINES = 4_000
PIXELS_A_UNIT = 0.7
# More names than this hide the map.
MOST_NAMED_ZONES = 40
# The size of a zone's name, as the style sheet has it, and the most room that a Latin letter takes on average.
NAME_HEIGHT = 28
LETTER_WIDTH = 0.75 * NAME_HEIGHT


class Atlas:
    """Draws maps of the regions. `labels` show under the pointer. Zones get a border and, if few, their names.

    The `hidden` regions are not drawn.
    """

    def __init__(
        self, outlines: Outlines, labels: Sequence[str], zone_of: np.ndarray | None = None, hidden: Bools | None = None
    ) -> None:
        self._shapes = outlines.shapes
        self._is_shown = np.ones(len(labels), dtype=bool) if hidden is None else ~hidden
        self._labels = labels
        self._zones, self._zone_of = np.unique([""] * len(labels) if zone_of is None else zone_of, return_inverse=True)
        west, south, east, north = shapely.total_bounds(self._shapes)
        in_degrees = outlines.metres_per_unit == METRES_PER_DEGREE
        squeeze = np.cos(np.radians((south + north) / 2)) if in_degrees else 1.0
        self._units = SIDE / (max((east - west) * squeeze, north - south) or 1.0)
        self._corner = np.array([west, north])
        self._stretch = self._units * np.array([squeeze, -1])
        self._size = np.ceil(self._placed(np.array([east, south])) + MARGIN).astype(int)

    def map(
        self,
        title: str,
        values: Floats,
        scale: Scale,
        caption: str = "",
        lacking: str = "",
        small: bool = False,
        graph: Graph | None = None,
    ) -> Picture:
        """A map of the values. The legend calls the grey regions, with none, `lacking`. A `small` one names no zones.

        The edges of a `graph` are drawn over the regions.
        """
        lacking = lacking or tr("No value")
        classes = scale.classes(values)
        if len(values) > MOST_OUTLINES:
            data = base64.b64encode(self._png(classes, scale.palette)).decode()
            drawn = f'<img class="map" alt="{escape(title)}" src="data:image/png;base64,{data}">'
        else:
            texts = [scale.format(value) if np.isfinite(value) else lacking for value in values.tolist()]
            above = ("" if graph is None else self._edges(graph)) + ("" if small else self._zone_names)
            drawn = self._svg(title, np.array(scale.palette)[classes], texts, above)
        gaps = "" if np.isfinite(values[self._is_shown]).all() else key({lacking: NO_VALUE})
        return Picture(title, drawn + scale.legend() + gaps, caption)

    def _placed(self, xy: Floats) -> Floats:
        return (xy - self._corner) * self._stretch + MARGIN

    def _svg(self, title: str, colours: np.ndarray, texts: Sequence[str], above: str) -> str:
        parts = []
        width = min(1.2, 20 / len(texts) ** 0.5)
        for zone in range(len(self._zones)):
            rows = np.flatnonzero((self._zone_of == zone) & self._is_shown).tolist()
            # The zone's regions cover all of this thick line but its outer rim, so nothing needs dissolving.
            parts.append(f'<path stroke="#333" stroke-width="5" d="{"".join(self._paths[row] for row in rows)}"/>')
            parts += [
                f'<path fill="{colours[row]}" d="{self._paths[row]}">'
                f"<title>{escape(self._labels[row])}: {escape(texts[row])}</title></path>"
                for row in rows
            ]
        return (
            f'<svg class="map" role="img" aria-label="{escape(title)}" viewBox="0 0 {self._size[0]} {self._size[1]}">'
            f'<g fill="#999" stroke="#999" stroke-width="{width:.2f}">{"".join(parts)}</g>'
            f"{above}</svg>"
        )

    def _edges(self, graph: Graph) -> str:
        ends = self._placed(centroids(self._shapes))[graph.edges].reshape(-1, 4)
        thickest = min(5, 60 / graph.size**0.5)
        widths = thickest * (0.1 + 0.9 * graph.weights / graph.weights.max(initial=1e-300))
        line = '<line x1="{:.0f}" y1="{:.0f}" x2="{:.0f}" y2="{:.0f}" stroke-width="{:.1f}"/>'
        lines = (line.format(*places, width) for places, width in zip(ends, widths, strict=True))
        return f'<g stroke="{INK}" pointer-events="none">{"".join(lines)}</g>'

    @cached_property
    def _paths(self) -> list[str]:
        simple: Shapes = shapely.simplify(self._shapes, 0.8 / self._units, preserve_topology=False)
        simple = np.where(shapely.is_empty(simple), shapely.envelope(self._shapes), simple)
        parts, region_of_part = shapely.get_parts(simple, return_index=True)
        rings, part_of_ring = shapely.get_rings(parts, return_index=True)
        points = np.rint(self._placed(shapely.get_coordinates(rings))).astype(int)
        ends = np.cumsum(shapely.get_num_coordinates(rings)).tolist()
        steps = np.diff(points, axis=0).ravel().tolist()
        paths = [""] * len(simple)
        for region, start, end in zip(region_of_part[part_of_ring].tolist(), [0, *ends], ends, strict=False):
            lines = " ".join(map(str, steps[2 * start : 2 * end - 4])).replace(" -", "-")
            paths[region] += f"M{points[start, 0]} {points[start, 1]}l{lines}z"
        return paths

    @cached_property
    def _zone_names(self) -> str:
        """The zones' labels, each on the region nearest its middle that has room. A zone with none goes unnamed."""
        if not 1 < len(self._zones) <= MOST_NAMED_ZONES:
            return ""
        centres = self._placed(centroids(self._shapes))
        taken = np.empty((0, 4))
        names = []
        # A small zone has the least choice.
        for zone in np.argsort(np.bincount(self._zone_of, shapely.area(self._shapes))):
            name = shortened(self._zones[zone], 24)
            letters = len(name) + sum(unicodedata.east_asian_width(letter) == "W" for letter in name)
            half = np.array([letters * LETTER_WIDTH, 1.3 * NAME_HEIGHT]) / 2
            own = centres[self._zone_of == zone]
            nearest_first = own[np.argsort(np.sum((own - own.mean(axis=0)) ** 2, axis=1))]
            for place in np.clip(nearest_first, half, self._size - half):
                if not np.any(np.all(np.abs(taken[:, :2] - place) < taken[:, 2:] + half, axis=1)):
                    taken = np.vstack([taken, [*place, *half]])
                    names.append(f'<text class="strong" x="{place[0]:.0f}" y="{place[1]:.0f}">{escape(name)}</text>')
                    break
        return "".join(names)

    @cached_property
    def _pixels(self) -> Ints:
        """The region at each pixel, or -1. One that holds no pixel's centre takes its own pixel, if that is free."""
        width, height = np.ceil(self._size * PIXELS_A_UNIT).astype(int)
        grid = np.stack(np.meshgrid(np.arange(width), np.arange(height)), axis=-1).reshape(-1, 2)
        # Shapely 2.0 warns of the height that these points lack.
        with np.errstate(invalid="ignore"):
            points = shapely.points(((grid + 0.5) / PIXELS_A_UNIT - MARGIN) / self._stretch + self._corner)
        pixels = np.full((height, width), -1)
        columns, lines = (self._placed(centroids(self._shapes)) * PIXELS_A_UNIT).astype(int).T
        pixels[lines, columns] = np.arange(len(self._shapes))
        shown = np.flatnonzero(self._is_shown)
        regions, inside = shapely.STRtree(points).query(self._shapes[shown], predicate="intersects")
        pixels.flat[inside] = shown[regions]
        return pixels

    def _png(self, classes: Ints, palette: Sequence[str]) -> bytes:
        colours = np.array([QColor(colour).rgb() for colour in (*palette, "#ffffff", "#333333")], dtype=np.uint32)
        pixels = colours[np.append(classes, len(palette))[self._pixels]]
        # Zones of a few pixels would be all border.
        if len(self._zones) <= MOST_OUTLINES / 10:
            zones = np.append(self._zone_of, -1)[self._pixels]
            for axis in (0, 1):
                before = np.roll(zones, 1, axis)
                pixels[(zones != before) & (zones >= 0) & (before >= 0)] = colours[-1]
        data = pixels.tobytes()
        buffer = QBuffer()
        QImage(data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGB32).save(buffer, "PNG")
        return bytes(buffer.data())
