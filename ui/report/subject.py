"""What a report is about."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.data.panel import Panel
from ...core.graph.graph import Graph
from ...core.sources.services.catalogue import Service
from ..i18n import tr
from ..layers.regions import RegionLayer
from .drawing.atlas import Atlas
from .formats import Format, counted, for_size

# A quintal is not here, as it is 46 kg in parts of Latin America.
_TONNES = {"g": 1e-6, "hg": 1e-4, "kg": 1e-3, "kgs": 1e-3, "dt": 0.1}


@dataclass(frozen=True, eq=False)
class Subject:
    """The regions, their variables, and the warnings of the run. `zone_of` gives each region's zone, if any.

    `sources` are the services that data came from. Maps leave out the `retired` regions. The `title` and the
    `comment` are the user's own words.
    """

    layer: RegionLayer
    panel: Panel
    graph: Graph
    warnings: list[str]
    zone_of: np.ndarray | None = None
    sources: Sequence[Service] = ()
    retired: np.ndarray | None = None
    title: str = ""
    comment: str = ""

    @cached_property
    def labels(self) -> list[str]:
        """Each region's name and id."""
        return self.panel.labels(range(len(self.panel.ids)))

    @cached_property
    def atlas(self) -> Atlas:
        """Draws the regions' maps."""
        return Atlas(self.layer.outlines, self.labels, self.zone_of, self.retired)

    @property
    def simulated_notice(self) -> str:
        """The notice that the data are simulated, or nothing if they are real."""
        return tr("These data are simulated. They say nothing about the real places.") * self.layer.is_simulated

    @property
    def extent(self) -> str:
        """How many regions, and of which layer."""
        regions = counted(len(self.panel.ids), tr("region"), tr("regions"))
        return tr('{} in the layer "{}"').format(regions, self.layer.rows.name)


@dataclass(frozen=True)
class Crop:
    """What the user calls the crop and its yield's unit.

    `series` is the yield's, and `typical` a usual yield. Any other text may be empty.
    """

    series: str
    typical: float
    given_name: str = ""
    unit: str = ""

    @property
    def name(self) -> str:
        """The crop's name as given, or else that of the yield series."""
        return self.given_name or self.series

    @property
    def format(self) -> Format:
        """The format of yields, and of differences between them."""
        return for_size(self.typical)

    @property
    def unit_in_words(self) -> str:
        """The unit, or where to look for it."""
        return self.unit or tr('the unit of the yield field "{}"').format(self.series)

    @property
    def unit_of_production(self) -> str:
        """The bu of bu/acre, or t for a metric weight. Empty if the unit is no such quotient."""
        return "t" if self._quotient[0].casefold() in _TONNES else self._quotient[0]

    @property
    def in_unit_of_production(self) -> float:
        """What area times yield is multiplied by, to be in that unit."""
        return _TONNES.get(self._quotient[0].casefold(), 1.0)

    @property
    def unit_of_area(self) -> str:
        """The ha of t/ha. Empty if the unit is no such quotient."""
        return {"acre": tr("acres")}.get(self._quotient[1], self._quotient[1])

    def amount(self, value: float) -> str:
        """A yield with its unit, for a sentence."""
        return f"{self.format(value)} {self.unit}".strip()

    def titled(self, what: str) -> str:
        """A title with the crop, such as "Corn: yield outlook 2024". A series called just yield names no crop."""
        title = what if self.name.casefold() == "yield" else f"{self.name}: {what}"
        return title[:1].upper() + title[1:]

    @property
    def _quotient(self) -> list[str]:
        parts = re.split(r"\s*/\s*|\s+per\s+", self.unit)
        return parts if len(parts) == 2 else ["", ""]
