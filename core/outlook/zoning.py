"""Which zone each region belongs to, and how much it weighs there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..forecast.recipe import check_areas
from ..progress import Progress
from .areas import AreaUsed, CropAreas, warn_of_area_units
from .settings import OutlookSettings

ALL = "all"
NO_ZONE = "(no zone)"
# Acres and hectares differ by 2.47. A zone's area that is this far from its regions' is not of the same ground.
SAME_GROUND = 2.0
# A zone's year counts once this share of its area has reported.
ENOUGH_REPORTED = 0.5


@dataclass(frozen=True, eq=False)
class Zoning:
    """Each region's zone and its weight there, for one year. With `areas`, the weights are crop areas.

    Without `has_own_areas`, how the crop is spread within a zone is a guess.
    """

    zone_of: np.ndarray
    weights: Floats
    areas: CropAreas | None = None
    has_own_areas: bool = False

    @property
    def has_areas(self) -> bool:
        return self.areas is not None

    @cached_property
    def zones(self) -> list[str]:
        """The zones' names, sorted. There are none if no zones were given."""
        return [zone for zone in np.unique(self.zone_of).tolist() if zone != ALL]

    @property
    def names(self) -> list[str]:
        """The names of the rows of `members`: the zones, and last `all`."""
        return [*self.zones, ALL]

    @cached_property
    def areas_used(self) -> list[AreaUsed]:
        """The source and error of the crop area behind each row of `members`."""
        return self.areas.used(self.members, self.weights) if self.areas else [AreaUsed()] * len(self.names)

    @cached_property
    def members(self) -> sparse.csr_matrix:
        """A row for each zone and a last one for all, with 1 for each of its regions."""
        zones = self.zones
        count = len(self.zone_of)
        in_zone = np.flatnonzero(self.zone_of != ALL)
        rows = np.r_[np.searchsorted(zones, self.zone_of[in_zone]), np.full(count, len(zones))].astype(np.int64)
        return sparse.csr_matrix((np.ones(len(rows)), (rows, np.r_[in_zone, :count])), (len(zones) + 1, count))

    @cached_property
    def weighted(self) -> sparse.csr_matrix:
        """`members`, with each region's weight."""
        return self.members @ sparse.diags(self.weights)

    def mean(self, values: Floats) -> Floats:
        """The weighted mean of the known values in each row of `members`. NaN where those weigh nothing."""
        known = np.isfinite(values)
        weight = self.weighted @ known.astype(float)
        return self.weighted @ np.where(known, values, 0) / np.where(weight > 0, weight, np.nan)

    def covered(self, values: Floats) -> Floats:
        """The share of each row's weight that has a value."""
        return self.mean(np.isfinite(values).astype(float))

    def whole_mean(self, values: Floats) -> Floats:
        """The mean, where every region that weighs anything has a value."""
        return np.where(self.covered(values) > 1 - 1e-9, self.mean(values), np.nan)

    def reported_mean(self, values: Floats) -> Floats:
        """The mean, where enough of the weight has a value."""
        return np.where(self.covered(values) >= ENOUGH_REPORTED, self.mean(values), np.nan)

    def by_zone(self, key: str, keys: Sequence[object] | np.ndarray, **columns: np.ndarray) -> pandas.DataFrame:
        """A row for each zone and key, from columns that are (zones, keys)."""
        labels = {"zone": np.repeat(self.names, len(keys)), key: np.tile(np.asarray(keys), len(self.names))}
        return pandas.DataFrame(labels | {name: values.ravel() for name, values in columns.items()})

    def take(self, rows: Ints) -> Zoning:
        return Zoning(self.zone_of[rows], self.weights[rows], self.areas and self.areas.take(rows), self.has_own_areas)


def zoning_for(
    panel: Panel,
    settings: OutlookSettings,
    area_year: int,
    progress: Progress,
    year: int | None = None,
    retired: Bools | None = None,
) -> Zoning:
    """The settings' zones, weighted by each region's area of `area_year` or else by its latest earlier one.

    Those are scaled to the zones' areas of the harvest `year`, by default the same, where there are any. The `retired`
    regions weigh nothing.
    """
    year = year or area_year
    in_use = np.ones(len(panel.ids), dtype=bool) if retired is None else ~retired
    for what, values in (("zones", settings.zones), ("sizes", settings.sizes)):
        if len(values) not in (0, len(panel.ids)):
            raise InputError(f"There are {len(values)} {what} for {len(panel.ids)} regions. Give one each, or none.")
    zone_of = _zones(panel, settings, progress)
    sizes = in_use * np.array(settings.sizes if len(settings.sizes) else 1, float)
    how = "by the areas of their polygons" if len(settings.sizes) else "alike"
    if settings.area is None and settings.zone_area is None:
        progress.warn(
            f"No crop area is given, so the totals weigh the regions {how} and have no production. Set the area field."
        )
        return Zoning(zone_of, sizes)

    if settings.area is None:
        progress.warn(f"No region has a crop area, so a zone's regions share its area {how}. Set the area field.")
    own = _own_areas(panel, settings.area, area_year, zone_of, in_use, progress) if settings.area else 0 * sizes
    weights, is_scaled = _scaled_to_zones(own, sizes, panel, settings.zone_area, year, zone_of, progress)
    areas = CropAreas.of(panel, settings.area, settings.zone_area, area_year, year, is_scaled)
    zoning = Zoning(zone_of, weights, areas, has_own_areas=settings.area is not None)
    if empty := [zone for zone, area in zip(zoning.zones, zoning.members @ zoning.weights, strict=False) if not area]:
        progress.warn(f"The zone {first_few(empty)} has no crop area, so its yield is NULL.")
    return zoning


def _own_areas(panel: Panel, name: str, year: int, zone_of: np.ndarray, in_use: Bools, progress: Progress) -> Floats:
    areas = panel.latest(name, year)
    check_areas(panel.until(year), name)
    warn_of_area_units(panel.only([name]).until(year), name, zone_of, progress)
    for lacking, what in ((np.isnan(areas), "has no value yet"), ((areas == 0) & in_use, "is zero")):
        if lacking.any():
            progress.warn(
                f'The area "{name}" {what} in {lacking.sum():,} region(s), so they add nothing to the totals: '
                f"{first_few(panel.labels(np.flatnonzero(lacking)))}."
            )
    return np.nan_to_num(areas)


def _scaled_to_zones(
    own: Floats, sizes: Floats, panel: Panel, name: str | None, year: int, zone_of: np.ndarray, progress: Progress
) -> tuple[Floats, Bools]:
    """The areas, and which of them are scaled. Where a zone's regions have none, they share its area by size."""
    if name is None:
        return own, np.zeros(len(own), dtype=bool)
    check_areas(panel, name)
    regions = pandas.DataFrame({"given": panel.column(name, year), "own": own}).groupby(zone_of)
    lowest, given, summed = regions.given.min(), regions.given.max(), regions.own.sum()
    # A 32-bit field holds about seven digits.
    if mixed := list(given.index[given - lowest > 1e-6 * given]):
        remedy = "Set the zone field." if mixed == [ALL] else "Give each region its zone's area."
        raise InputError(
            f'The zone area "{name}" of {year} differs within the zone {first_few(mixed)}: it runs from '
            f"{lowest[mixed[0]]:g} to {given[mixed[0]]:g}. {remedy} A region's own area goes in the area field."
        )
    if lacking := list(given.index[given.isna()]):
        progress.warn(
            f'The zone area "{name}" has no value for {year} in {first_few(lacking)}, so the regions\' own areas serve.'
        )
    if far := list(given.index[(summed > 0) & ~(given / summed).between(1 / SAME_GROUND, SAME_GROUND) & given.notna()]):
        progress.warn(
            f'The zone area "{name}" of "{far[0]}" is {given[far[0]]:,.6g}, and its regions add up to '
            f"{summed[far[0]]:,.6g}. It is used as it is in {first_few(far)}. Check that it is in the yield's unit of "
            "area, and that the layer covers the whole zone."
        )
    parts = pandas.Series(np.where(summed[zone_of] > 0, own, sizes))
    scaled = (parts / parts.groupby(zone_of).transform("sum")).to_numpy() * given[zone_of].to_numpy()
    return np.where(np.isnan(scaled), own, scaled), np.isfinite(scaled)


def _zones(panel: Panel, settings: OutlookSettings, progress: Progress) -> np.ndarray:
    if not len(settings.zones):
        return np.full(len(panel.ids), ALL)
    zones = ["" if zone is None or zone != zone else str(zone).strip() for zone in settings.zones]
    if lacking := [row for row, zone in enumerate(zones) if not zone]:
        progress.warn(
            f'{len(lacking):,} region(s) have no zone. They are totalled as "{NO_ZONE}", and count towards "{ALL}": '
            f"{first_few(panel.labels(lacking))}."
        )
    if ALL in zones:
        progress.warn(f'A zone is called "{ALL}", as the grand total is, so it is shown as "{ALL} (zone)".')
    return np.array([f"{ALL} (zone)" if zone == ALL else zone or NO_ZONE for zone in zones])


def stacked(by_zone: Mapping[str, Mapping[str, float]], key: str, value: str) -> pandas.DataFrame:
    """A row for each zone and each of its entries, with the columns `zone`, `key` and `value`."""
    rows = [(zone, *entry) for zone, entries in by_zone.items() for entry in entries.items()]
    return pandas.DataFrame(rows, columns=["zone", key, value])
