"""Where a zone's crop area comes from, how far the harvested area may lie from it, and whether its unit changes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from ..data.panel import Panel
from ..errors import first_few
from ..progress import Progress

# An area's error is judged by so many of its latest years.
RECORD_YEARS = 10
# Relative errors for a zone with no record: of last year's area, and of an agency's estimate in the season.
YEARLY_CHANGE = 0.1
ESTIMATE_ERROR = 0.04
# Those guesses count as this many years beside a record.
PRIOR_YEARS = 1

# Acres and hectares differ by 2.47.
LEAST_STEP = 2.0
# A crop's area does double in a year, but then its regions differ: the middle half spans more than this share of it.
UNEVEN_STEP = 0.4
# Fewer regions than this can agree by chance.
FEWEST_REGIONS = 5
# Only a change of unit, such as to thousands, sets areas apart by this factor.
LEAST_UNIT_GAP = 200.0


class AreaSource(Enum):
    """Which area a total rests on, in words."""

    NONE = "no area"
    UNDATED = "an area with no year"
    THIS_YEAR = "this year's area"
    EARLIER = "an earlier year's area"
    ZONE = "this year's zone area"
    MIXED = "this year's area in part"


@dataclass(frozen=True)
class AreaUsed:
    """The area behind a total. Most of it is of `year`, and `error` is the standard deviation of its logarithm."""

    source: AreaSource = AreaSource.NONE
    year: int | None = None
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class CropAreas:
    """What is known of the areas of the harvest `year`, by region.

    `own` and `of_zone` are (regions, years), up to the year whose areas weigh. `year_of` is the year that a region's
    weight is of, or 0. Where it `is_scaled`, that is a share of its zone's area. `final` is what was harvested, as far
    as that is known by now.
    """

    year: int
    own: Floats
    of_zone: Floats
    year_of: Ints
    is_scaled: Bools
    final: Floats

    @classmethod
    def of(
        cls, panel: Panel, name: str | None, zone_name: str | None, area_year: int, year: int, is_scaled: Bools
    ) -> CropAreas:
        years = range(area_year - RECORD_YEARS - 1, area_year + 1)
        blank = np.full(len(panel.ids), np.nan)
        own, of_zone = (
            np.column_stack([panel.column(each, held) if each in panel.series else blank for held in years])
            for each in (name or "", zone_name or "")
        )
        year_of = np.zeros(len(blank), dtype=np.int64)
        for held in panel.until(area_year).years if name in panel.series else ():
            year_of[np.isfinite(panel.column(name or "", held))] = held
        year_of[is_scaled] = year
        return cls(year, own, of_zone, year_of, is_scaled, panel.latest(name, year) if name else blank)

    def take(self, rows: Ints) -> CropAreas:
        names = ("own", "of_zone", "year_of", "is_scaled", "final")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def used(self, members: sparse.csr_matrix, weights: Floats) -> list[AreaUsed]:
        """The area behind each row of `members`. An earlier year's is taken to have wandered as it did before."""
        steps, misses = self._record(members)
        ages = np.where(self.year_of > 0, self.year - self.year_of, 0)
        found = []
        for at in range(members.shape[0]):
            rows = members[at].indices
            rows = rows[weights[rows] > 0]
            if not len(rows):
                found.append(AreaUsed())
                continue
            shares = weights[rows] / weights[rows].sum()
            stale = _deviation(steps[at], YEARLY_CHANGE) * (shares @ np.sqrt(ages[rows]))
            estimated = _deviation(misses[at], ESTIMATE_ERROR) * (shares @ self.is_scaled[rows])
            year = int(np.bincount(self.year_of[rows], shares).argmax())
            found.append(AreaUsed(self._source(rows), year or None, float(np.hypot(stale, estimated))))
        return found

    def _record(self, members: sparse.csr_matrix) -> tuple[Floats, Floats]:
        """By zone and year, in logarithms: how the area changed, and the error of the zone's estimate.

        Regions that report do not add up to their zone, so only changes are compared, over the regions that have both
        years. A change holds the errors of two estimates.
        """
        both = np.isfinite(self.own[:, 1:] + self.own[:, :-1])
        after, before = (np.where(both, areas, 0) for areas in (self.own[:, 1:], self.own[:, :-1]))
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.log((members @ after) / (members @ before))
            zone_ratios = self.of_zone[:, 1:] / self.of_zone[:, :-1]
            counted = np.isfinite(zone_ratios)
            expected = members @ np.where(counted, before * zone_ratios, 0)
            return steps, np.log((members @ (after * counted)) / expected) / np.sqrt(2)

    def _source(self, rows: Ints) -> AreaSource:
        is_new = self.year_of[rows] == self.year
        if self.is_scaled[rows].all():
            return AreaSource.ZONE
        if is_new.any():
            return AreaSource.THIS_YEAR if is_new.all() else AreaSource.MIXED
        return AreaSource.EARLIER if self.year_of[rows].any() else AreaSource.UNDATED


def _deviation(errors: Floats, guess: float) -> float:
    errors = errors[np.isfinite(errors)][-RECORD_YEARS:]
    return float(np.sqrt((errors @ errors + PRIOR_YEARS * guess**2) / (len(errors) + PRIOR_YEARS)))


def warn_of_area_units(panel: Panel, name: str, zone_of: np.ndarray, progress: Progress) -> None:
    """Warn of areas that seem to change their unit between years or zones. `panel` ends with the year in use."""
    areas = panel.series[name] if name in panel.series else panel.static[name][:, None]
    logs = np.log(np.where(areas > 0, areas, np.nan))
    zones = {zone: np.flatnonzero(zone_of == zone) for zone in np.unique(zone_of).tolist()}
    remedy = "The totals and the production are wrong until all areas are in one unit."
    changes = []
    latest = logs[:, 0]
    for year, column in zip(panel.years[1:], logs.T[1:], strict=False):
        steps = column - latest
        latest = np.where(np.isnan(column), latest, column)
        changed = {zone: step for zone, rows in zones.items() if (step := _shared_step(steps[rows]))}
        if len(changed) in (0, len(zones)) and (step := _shared_step(steps)):
            changes.append(f"by a factor of {np.exp(step):,.4g} in {year}")
        elif changed:
            factor = np.exp(max(changed.values(), key=abs))
            changes.append(f"by a factor of {factor:,.4g} in {year} in {first_few(changed)}")
    if changes:
        progress.warn(f'The area "{name}" seems to change its unit: it moves {", and ".join(changes[-3:])}. {remedy}')
    elif small := _zones_far_below(latest, zones):
        progress.warn(
            f'The area "{name}" seems to change its unit between zones: in {first_few(small)} it is over '
            f"{LEAST_UNIT_GAP:g} times smaller than in the others. {remedy}"
        )


def _shared_step(steps: Floats) -> float | None:
    """The logarithm of the factor by which these regions all moved, if only a change of unit would do that."""
    steps = steps[np.isfinite(steps)]
    least = np.log(LEAST_STEP if len(steps) >= FEWEST_REGIONS else LEAST_UNIT_GAP)
    if not (np.abs(steps) > least).any():
        return None
    low, middle, high = np.quantile(steps, [0.25, 0.5, 0.75])
    return float(middle) if abs(middle) > least and high - low < UNEVEN_STEP * abs(middle) else None


def _zones_far_below(logs: Floats, zones: dict[str, np.ndarray]) -> list[str]:
    """The zones whose largest area is far below the others'. A zone at a crop's margin has many small regions."""
    largest = {
        zone: np.nanmax(logs[rows]) for zone, rows in zones.items() if np.isfinite(logs[rows]).sum() >= FEWEST_REGIONS
    }
    ascending = sorted(largest, key=largest.__getitem__)
    gaps = np.flatnonzero(np.diff([largest[zone] for zone in ascending]) > np.log(LEAST_UNIT_GAP))
    return sorted(ascending[: gaps[-1] + 1]) if len(gaps) else []
