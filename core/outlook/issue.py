"""An outlook as it was issued, and what has changed since."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas

from ..data.names import series_key
from ..progress import Progress
from .zoning import ALL, Zoning

# The sources of a change, beside the features' indices and `other`.
TREND = "trend"
OFFICIAL = "official"
AREAS = "areas"
# An issue keeps the reported yields of so many of the latest years, by which its crop is recognised.
YEARS_KEPT = 5
# Revisions move a few reported yields a little. Where most are this factor apart, they are of two crops or units.
SAME_YIELDS = 1.05
# The same for the trends of one harvest, which also differ with the model.
SAME_TREND = 1.1
REGION_FIGURES = ("weight", "predicted", "low", "high")
TOTAL_FIGURES = ("area", "predicted", "low", "high", "ours", "official", "production")


@dataclass(frozen=True, eq=False, repr=False)
class Issue:
    """The outlook for the harvest `year` of `crop`, as it stood on `day`.

    `regions`, indexed by id, has each one's `zone`, `weight`, `predicted`, `low` and `high`. `sources` has the same
    rows and a column for the trend and for each source's effect, which add up to `predicted`. `totals`, indexed by
    zone, has `area`, `predicted`, `low`, `high`, `production`, the `official` figure, and `ours` without it.
    `yields`, indexed by id, has a column for each of the latest reported years. It is empty in an issue that an archive
    of version 1 kept, and `crop` is then the yield series.
    """

    crop: str
    year: int
    day: datetime.date
    regions: pandas.DataFrame
    sources: pandas.DataFrame
    totals: pandas.DataFrame
    yields: pandas.DataFrame = field(default_factory=pandas.DataFrame)

    def __repr__(self) -> str:
        return f'Issue("{self.crop}" of {self.year} on {self.day}; {len(self.regions):,} regions)'

    def has_yields_of(self, other: Issue) -> bool | None:
        """Whether most regions have the same past yields in both or, with none in common, the same trend.

        None if the two have nothing to compare.
        """
        is_same = _agree(self.yields, other.yields, SAME_YIELDS)
        if is_same is None and self.year == other.year:
            return _agree(self.sources.filter([TREND]), other.sources.filter([TREND]), SAME_TREND)
        return is_same

    def merged_into(self, stored: Issue) -> Issue:
        """This issue, with the regions that only the `stored` one of its day has, and with totals over them all."""
        ids = stored.regions.index.union(self.regions.index, sort=False)
        regions = _updated(stored.regions, self.regions, ids)
        # Regions that are issued again with no zones, or with no crop areas, keep those that they had.
        if (self.regions.zone == ALL).all():
            regions.update(stored.regions.zone)
        if self._has_areas != stored._has_areas:
            regions.update(stored.regions.weight)
        sources = _updated(stored.sources, self.sources, ids).fillna(0.0)
        merged = replace(self, regions=regions, sources=sources, yields=_updated(stored.yields, self.yields, ids))
        zones = pandas.Index(Zoning(regions.zone.to_numpy(), regions.weight.to_numpy()).names, name="zone")
        return replace(
            merged, totals=pandas.DataFrame([merged._total_from(zone, self, stored) for zone in zones], zones)
        )

    def totals_for(self, ids: Sequence[str], zoning: Zoning) -> pandas.DataFrame:
        """Its totals for the zones of `zoning`, whose regions have these ids.

        Where a zone was issued with other regions, its forecast is the mean of these regions', if it had them all.
        """
        issued = self.totals.reindex(pandas.Index(zoning.names, name="zone"))
        regions = self.regions.reindex(ids)
        counts = zoning.members.getnnz(axis=1)
        stayed = zoning.members @ (regions.zone.to_numpy() == zoning.zone_of).astype(float)
        stayed[-1] = regions.predicted.count()
        sizes = np.r_[self.regions.zone.value_counts().reindex(zoning.zones), len(self.regions)]
        is_other = (stayed != counts) | (sizes != counts)
        issued.loc[is_other] = np.nan
        return issued.assign(
            predicted=np.where(is_other, zoning.whole_mean(regions.predicted.to_numpy()), issued.predicted)
        )

    @property
    def _has_areas(self) -> bool:
        return bool(self.totals.area.notna().any())

    def _regions_in(self, zone: str) -> pandas.DataFrame:
        return self.regions if zone == ALL else self.regions[self.regions.zone == zone]

    def _total_from(self, zone: str, new: Issue, stored: Issue) -> pandas.Series:
        """A zone's total in this merger of two issues: as one of them gave it, or else from its regions.

        An interval needs joint draws, which no issue keeps. So the stored one moves with the total, or there is none.
        """
        regions = self._regions_in(zone).sort_index()
        for issue in (new, stored):
            if issue._regions_in(zone).sort_index().equals(regions):
                return issue.totals.loc[zone]
        is_stored_zone = set(stored._regions_in(zone).index) == set(regions.index)
        before = stored.totals.loc[zone] if is_stored_zone else pandas.Series(np.nan, stored.totals.columns)
        if not is_stored_zone and new._has_areas != stored._has_areas:
            return before
        shares = regions.weight / regions.weight.sum()
        predicted = shares @ regions.predicted
        official_effect = shares @ self.sources[OFFICIAL][regions.index] if OFFICIAL in self.sources else 0.0
        area = regions.weight.sum() if stored._has_areas else np.nan
        moved = predicted - before.predicted
        figures = {"area": area, "predicted": predicted, "low": before.low + moved, "high": before.high + moved}
        figures |= {"ours": predicted - official_effect, "official": before.official, "production": area * predicted}
        return pandas.Series(figures)


def _agree(first: pandas.DataFrame, second: pandas.DataFrame, factor: float) -> bool | None:
    """Whether most of the cells that both tables have lie within `factor` of each other. None if they share none."""
    pairs = np.array([frame.to_numpy(float) for frame in first.align(second, join="inner")])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if not pairs.size:
        return None
    return bool(np.mean(np.ptp(pairs, axis=0) <= (factor - 1) * np.abs(pairs).min(axis=0)) > 0.5)


def _updated(stored: pandas.DataFrame, new: pandas.DataFrame, ids: pandas.Index) -> pandas.DataFrame:
    """The rows of `ids`: from `new` where it has them, else from `stored`."""
    return pandas.concat([stored.drop(new.index, errors="ignore"), new]).reindex(ids)


def crop_key(crop: str) -> str:
    """What two spellings of a crop's name have in common. A name with no letter or digit stands for itself."""
    return series_key(crop) or crop


def earlier_issues(issues: Sequence[Issue], now: Issue, series: str, progress: Progress) -> list[Issue]:
    """The issues of the crop and harvest of `now` from before its day, one for each day and the oldest first.

    Version 1 of the archive named every crop after its yield `series`. Those count that have this crop's trend.
    """
    by_day: dict[datetime.date, Issue] = {}
    for issue in issues:
        if issue.year != now.year or issue.day >= now.day:
            continue
        if crop_key(issue.crop) != crop_key(now.crop):
            if issue.yields.empty and crop_key(issue.crop) == crop_key(series) and issue.has_yields_of(now):
                by_day.setdefault(issue.day, issue)
        elif is_same := issue.has_yields_of(now):
            by_day[issue.day] = issue
        else:
            why = "has none of these regions" if is_same is None else "gave these regions quite other yields"
            progress.warn(
                f"The issue of {issue.day} in the archive {why}, so no change is measured from it. Check the id field "
                "and the yield's unit, and keep an archive for each layer."
            )
    return [by_day[day] for day in sorted(by_day)]


def change_by_source(now: Issue, before: Issue, zoning: Zoning) -> dict[str, dict[str, float]]:
    """Each zone's change since `before`, split by source. What new weights alone change is put down to the areas."""
    ids = now.regions.index
    names = list(dict.fromkeys([*now.sources, *before.sources]))
    then = before.sources.reindex(columns=names, fill_value=0.0).reindex(ids)
    moved = zoning.mean((now.sources.reindex(columns=names, fill_value=0.0) - then).to_numpy(float))
    changes = now.totals.predicted.to_numpy() - before.totals_for(ids, zoning).predicted.to_numpy()
    rest = changes - moved.sum(axis=1)
    rest[np.abs(rest) < 1e-9 * np.abs(now.totals.predicted.to_numpy())] = 0
    table = pandas.DataFrame(moved, zoning.names, names)
    table[AREAS] = rest + table.get(AREAS, 0)
    return table[np.isfinite(changes)].to_dict("index")
