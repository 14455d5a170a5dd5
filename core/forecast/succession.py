"""Changed boundaries: which regions are retired, and what they hand to those that took their place."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import sparse

from ..arrays import Bools, Floats, Ints, known_mean
from ..data.panel import Panel
from ..errors import first_few
from ..progress import Progress
from .season import Season

# An overlap under this share of the smaller region is a sliver between outlines from two sources.
SLIVER = 0.1
# Successors cover at least this share of a retired region.
COVERED = 0.8
# A region under this share of one that surrounds it, and that is no newer, is a town in its district.
ENCLAVE = 0.2
# A year is inherited if this share of the heir's ground had a value. One of two equal parts is not enough.
ENOUGH_GROUND = 0.6


@dataclass(frozen=True, eq=False)
class Succession:
    """`ground` is (heirs, retired regions): the area that the two have in common. `sizes` are the regions' own."""

    ground: sparse.csr_matrix
    sizes: Floats

    @property
    def retired(self) -> Bools:
        return self.ground.getnnz(axis=0) > 0

    def handed_over(self, season: Season, trained: Season | None = None) -> Season:
        """The season with the retired regions' yields, crop areas and fields handed to their heirs.

        An heir of which a model that was `trained` earlier knows no yield takes its largest forerunner's place there.
        """
        if not self.ground.nnz:
            return season
        by_crop = self.ground
        if season.areas is not None and (known_mean(season.areas[self.retired]) > 0).all():
            by_crop = self._shares @ sparse.diags(np.nan_to_num(known_mean(season.areas)))
        is_past = np.array(season.features.years) < season.year
        series = {name: self._filled(values, self.ground) for name, values in season.features.series.items()}
        rows = season.rows
        if trained is not None:
            is_unknown = season.is_new_to(trained) & (self.ground.getnnz(axis=1) > 0)
            rows = np.where(is_unknown, rows[np.ravel(self.ground.argmax(axis=1))], rows)
        return replace(
            season,
            rows=rows,
            features=replace(season.features, series=series),
            yields=np.where(is_past, self._filled(season.yields, by_crop), season.yields),
            areas=None if season.areas is None else self._areas(season.areas),
        )

    def with_areas_handed_over(self, panel: Panel, name: str | None) -> Panel:
        """The panel with its crop area `name` handed over alike."""
        if name is None or not self.ground.nnz:
            return panel
        if name in panel.series:
            return replace(panel, series={**panel.series, name: self._areas(panel.series[name])})
        if name in panel.static:
            return replace(panel, static={**panel.static, name: self._areas(panel.static[name][:, None])[:, 0]})
        return panel

    def warn(self, regions: Panel, progress: Progress) -> None:
        """Name the retired regions, if there are any."""
        if retired := regions.labels(np.flatnonzero(self.retired)):
            progress.warn(
                f"{len(retired):,} region(s) lie under others with later figures, so they are taken as retired: "
                f"{first_few(retired)}. They hand those their history, and add nothing to the totals."
            )

    def _areas(self, areas: Floats) -> Floats:
        """An heir with no crop area in a year takes its share of its forerunners', and the retired have zero."""
        covered = self.ground @ np.isfinite(areas)
        # Forerunners of two generations lie on the same ground.
        generations = np.maximum(np.round(covered / self.sizes[:, None]), 1)
        inherited = np.where(covered > 0, self._shares @ np.nan_to_num(areas) / generations, np.nan)
        return np.where(self.retired[:, None], 0, np.where(np.isnan(areas), inherited, areas))

    def _filled(self, values: Floats, weights: sparse.csr_matrix) -> Floats:
        """The values, as (regions, years), with an heir's gaps filled by its forerunners' weighted mean."""
        known = np.isfinite(values)
        is_enough = self.ground @ known > ENOUGH_GROUND * self.sizes[:, None]
        inherited = weights @ np.nan_to_num(values) / np.where(is_enough, weights @ known, np.nan)
        return np.where(known, values, inherited)

    @property
    def _shares(self) -> sparse.csr_matrix:
        """`ground`, as shares of each retired region."""
        return self.ground @ sparse.diags(1 / np.where(self.retired, np.ravel(self.ground.sum(axis=0)), 1))


def succession_of(season: Season, trained: Season | None = None) -> Succession:
    """A region is retired if others cover it whose figures go on after its own have ended.

    The years that a model was `trained` on count too, as a layer for a stored model may hold this season alone.
    """
    count = season.graph.size
    first, last = _years_on_record(season, trained)
    ended = np.flatnonzero(last < np.fmax.reduce(last))
    shapes = season.graph.places.shapes if season.graph.places else None
    if shapes is None or not len(ended):
        return Succession(sparse.csr_matrix((count, count)), np.ones(count))
    sizes = shapely.area(shapes)
    tree = shapely.STRtree(shapes)
    ground = sparse.dok_matrix((count, count))
    for old in np.intersect1d(ended, _overlapping(tree)):
        near = tree.query(shapes[old], predicate="intersects")
        surrounds = (sizes[old] < ENCLAVE * sizes[near]) & (first[near] <= first[old])
        # A part that has no later figure yet is an heir too, if another part has one.
        near = near[(near != old) & ~(last[near] < last[old]) & ~surrounds]
        pieces = shapely.intersection(shapes[old], shapes[near])
        is_heir = shapely.area(pieces) > SLIVER * np.minimum(sizes[old], sizes[near])
        heirs, pieces = near[is_heir], pieces[is_heir]
        if (last[heirs] > last[old]).any() and shapely.union_all(pieces).area >= COVERED * sizes[old]:
            ground[heirs, old] = shapely.area(pieces)
    # Where an heir was retired in turn, its own heirs inherit from both.
    is_in_use = ground.tocsr().getnnz(axis=0) == 0
    return Succession(sparse.csr_matrix(sparse.diags(is_in_use.astype(float)) @ ground), sizes)


def _years_on_record(season: Season, trained: Season | None) -> tuple[Floats, Floats]:
    """Each region's first and last year with a yield, before this one. Its first crop area counts too. NaN for none."""
    years = np.array(season.features.years)
    on_record = np.isfinite(season.yields) & (years < season.year)
    if season.areas is not None:
        # Areas are carried forward, so only their beginning tells of a year.
        on_record[:, 1:] |= np.isnan(season.areas[:, :-1]) & (season.areas[:, 1:] > 0)
    first, last = _ends(on_record, years)
    if trained is None:
        return first, last
    years = np.array(trained.features.years)
    stored = _ends(np.isfinite(trained.yields) & (years < season.year), years)
    # A region that is new to the model, and has no figures of its own, is of this year.
    stored_first, stored_last = (season.recalled(end, otherwise=season.year) for end in stored)
    is_blank = np.isnan(first)
    return np.where(is_blank, stored_first, first), np.where(is_blank, stored_last, last)


def _ends(on_record: Bools, years: Ints) -> tuple[Floats, Floats]:
    dated = np.where(on_record, years, np.nan)
    return np.fmin.reduce(dated, axis=1, initial=np.nan), np.fmax.reduce(dated, axis=1, initial=np.nan)


def _overlapping(tree: shapely.STRtree) -> Ints:
    """The regions that hold another's middle, or whose own lies in another. It spares a clean layer the overlay."""
    pairs = tree.query(shapely.point_on_surface(tree.geometries), predicate="intersects")
    return np.unique(pairs[:, pairs[0] != pairs[1]])
