"""Screening yields. A drought passes: it hits neighbours together, and some harder than others."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, known_median
from ...errors import first_few
from ..season import Season
from .suspects import (
    FEWEST_REGIONS,
    Suspect,
    in_years,
    listed_cells,
    placeholder_years,
    times,
    whole_years,
    without_yields,
)

LEFT_OUT = "It is left out of training. Correct it, or make it NULL."
# No two usual units of yield are closer than pounds and kilograms, 2.2.
UNIT_RATIO = 2.0
# Whole countries have lost up to three quarters of a crop, so a year above this share may be real.
DEEPEST_YEAR = 0.25
# Where the map is redrawn too, as in a drought, a year is believed down to this share.
DEEPEST_DROUGHT = 0.1
# A misplaced decimal mark gives 10. This leaves room for the season's own share of the ratio.
OUTLIER_RATIO = 6.0
# In robust standard deviations of the log yield. It keeps a panel of erratic dryland crops from being flagged.
OUTLIER_DEVIATIONS = 6.0
# A yield this far above nearly all others needs only to be twice the region's usual.
BEYOND_RECORD = 1.6
# Regions that lost five sixths of their crop differ from each other by far more than this, on the log scale.
EVEN = 0.15
# Neighbours that got this share of their usual had no disaster.
HEALTHY = 0.7
# So many failures of one region, with harvests between, are no slip. Zeros in this share of the regions are a code.
FEWEST_FAILURES = 3
MOST_FAILING = 0.25
# What a ratio between two years of yields probably means. Corn's bushel weighs 25.4 kg; wheat's and soy's 27.2 kg.
_UNIT_PAIRS = {
    15.4: "t/ha beside bu/acre",
    65.0: "bu/acre beside kg/ha",
    1000.0: "t/ha beside kg/ha",
    2.47: "per acre beside per hectare",
}


@dataclass(frozen=True, eq=False)
class _MedianPolish:
    """Tukey's median polish of the log yields: a level for each region, an effect for each year, and the rest."""

    levels: Floats
    effects: Floats
    residuals: Floats

    @classmethod
    def of(cls, yields: Floats) -> _MedianPolish:
        logs = np.log(np.where(yields > 0, yields, np.nan))
        effects = known_median(logs, axis=0)
        for _ in range(3):
            levels = known_median(logs - effects, axis=1)
            effects = known_median(logs - levels[:, None], axis=0)
        return cls(levels, effects, logs - levels[:, None] - effects)

    @property
    def deviation(self) -> float:
        return _robust_deviation(self.residuals)


def screen_yields(name: str, history: Season) -> list[Suspect]:
    """Finds the suspect yields. Each kind is looked for in what the ones before have left."""
    suspects: list[Suspect] = []
    for kind in (_placeholders, _other_units, _outliers):
        suspects += kind(name, without_yields(history, name, suspects))
    return suspects


def screen_reports(name: str, season: Season) -> list[Suspect]:
    """Finds the suspect yields of the season's own year, which come in one by one."""
    reports = season.reported(season.year)
    suspects = []
    # A drought hides them from the test for outliers, which asks for healthy neighbours.
    if (zeros := np.flatnonzero(reports == 0)).size > MOST_FAILING * np.isfinite(reports).sum():
        finding = f'The yield "{name}" of {season.year} is 0 in {zeros.size:,} region(s), probably for no report yet.'
        outcome = "Those are forecast. Make them NULL or, if the crop was lost, give them a yield just above 0."
        suspects.append(Suspect(name, {season.year: tuple(zeros.tolist())}, finding, outcome))
    others = screen_yields(name, without_yields(season, name, suspects))
    return suspects + [suspect for suspect in others if season.year in suspect.years]


def _placeholders(name: str, history: Season) -> list[Suspect]:
    yields = history.yields
    suspects = []
    for found, what in placeholder_years(yields):
        finding = f"The yield {_dated(name, history, found)} {what}."
        suspects.append(Suspect.where(name, history.features.years, whole_years(yields, found), finding, LEFT_OUT))
    return suspects


def _other_units(name: str, history: Season) -> list[Suspect]:
    if _is_signed(history.yields):
        return []
    polish = _MedianPolish.of(history.yields)
    lesser, main = _apart_from_most(polish.effects, np.log(UNIT_RATIO))
    suspects = []
    for group in lesser:
        nearest = main[np.argsort(np.abs(main - group.mean()))[:3]]
        ratio = float(np.exp(np.median(polish.effects[group]) - np.median(polish.effects[nearest])))
        # Another unit leaves the map as it was. A drought redraws it.
        keeps_map = _robust_deviation(polish.residuals[:, group]) < 1.5 * _robust_deviation(polish.residuals[:, main])
        if DEEPEST_DROUGHT < ratio < 1 and not keeps_map:
            continue
        finding = (
            f"The yield {_dated(name, history, group)} is {times(ratio)} the other years, so it is probably in "
            f"another unit{_likely_units(ratio)}."
        )
        outcome = "It is left out of training. Convert it to the unit of the other years."
        suspect = Suspect.where(name, history.features.years, whole_years(history.yields, group), finding, outcome)
        may_be_real = DEEPEST_YEAR < ratio < 1 and len(group) == 1
        suspects.append(
            suspect.kept("It may be a true crop failure, so it is kept. Check it.") if may_be_real else suspect
        )
    return suspects


def _apart_from_most(levels: Floats, gap: float) -> tuple[list[Ints], Ints]:
    """Split the years wherever their sorted levels leave such a gap: the lesser groups, and the largest.

    Of two as large, the one with the latest year is the main one, as a forecast should be in today's unit.
    """
    held = np.flatnonzero(np.isfinite(levels))
    order = held[np.argsort(levels[held])]
    groups = [np.sort(group) for group in np.split(order, np.flatnonzero(np.diff(levels[order]) > gap) + 1)]
    *lesser, main = sorted(groups, key=lambda group: (len(group), group.max(initial=0)))
    return lesser, main


def _likely_units(ratio: float) -> str:
    size = max(ratio, 1 / ratio)
    return next((f", such as {pair}" for factor, pair in _UNIT_PAIRS.items() if 0.8 < size / factor < 1.25), "")


def _outliers(name: str, history: Season) -> list[Suspect]:
    yields = history.yields
    if _is_signed(yields) or not (yields > 0).any():
        return []
    polish = _MedianPolish.of(yields)
    levels = _trusted_levels(polish, history)[:, None]
    effects = np.where(np.isnan(polish.effects), np.nanmedian(polish.effects), polish.effects)
    usual_effects = _usual_effects(effects)
    expected = np.exp(levels + effects)
    ratios = yields / expected
    # A drought lowers the year's effect too, so it shows only against a usual year.
    against_usual_year = yields / np.exp(levels + usual_effects)
    limit = max(OUTLIER_RATIO, np.exp(OUTLIER_DEVIATIONS * polish.deviation))
    beyond_record = yields > BEYOND_RECORD * np.nanquantile(yields[ratios < 2], 0.99)
    high = ((ratios > limit) | (beyond_record & (ratios > 2))) & (against_usual_year > 2)
    low = ratios < 1 / limit
    # Zeros that stand for no report come in numbers, so they are no evidence of a disaster nearby.
    health = np.where(high | (yields <= 0), np.nan, np.minimum(against_usual_year, 1))
    around = history.graph.filled(history.graph.neighbours_mean(health))
    lone = low & (around > HEALTHY) & (effects > usual_effects + np.log(HEALTHY))
    failures = _repeated_failures(low & (yields >= 0), lone, history)
    errors = ~failures & (high | (yields < 0) | lone | _block_in_other_unit(ratios, low, polish.deviation))
    years = history.features.years
    suspects = []
    if errors.any():
        finding = (
            f'The yield "{name}" has {errors.sum():,} outlying value(s), probably a typing error, another unit or a '
            f"code for no report: {listed_cells(history.features, yields, errors, expected)}."
        )
        suspects.append(Suspect.where(name, years, errors, finding, LEFT_OUT))
    if failures.any():
        regions = first_few(history.features.labels(np.flatnonzero(failures.any(axis=1))))
        finding = f'The yield "{name}" is next to nothing again and again in {regions}.'
        outcome = "That counts as a risk of crop failure there. If it stands for no report, make it NULL."
        suspects.append(
            replace(Suspect.where(name, years, failures, finding, outcome).kept(outcome), are_failures=True)
        )
    return suspects


def _repeated_failures(low: Bools, lone: Bools, history: Season) -> Bools:
    """The low yields of the regions that fail time and again while their neighbours do not.

    Zeros that stand for no report come in runs, or with no area, or all over the map.
    """
    is_zero = history.yields == 0
    if np.mean((lone & is_zero).any(axis=1)) > MOST_FAILING:
        low = low & ~is_zero
    if history.areas is not None:
        low = low & (history.areas != 0)
    begins = low & ~np.pad(low, ((0, 0), (1, 0)))[:, :-1]
    return low & ((begins & lone).sum(axis=1) >= FEWEST_FAILURES)[:, None]


def _trusted_levels(polish: _MedianPolish, history: Season) -> Floats:
    """A region's own level. With too few years to outvote an error, or far from all its neighbours', theirs."""
    around = history.graph.filled(history.graph.neighbours_mean(polish.levels))
    overall = np.nanmedian(polish.levels)
    is_far = np.minimum(np.abs(polish.levels - around), np.abs(polish.levels - overall)) > np.log(OUTLIER_RATIO)
    is_known = (history.yields > 0).sum(axis=1) >= 3
    return np.where(is_far, overall, np.where(is_known, polish.levels, around))


def _usual_effects(effects: Floats) -> Floats:
    """For each year, the median effect of the seven years around it."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(effects, 3, constant_values=np.nan), 7)
    return known_median(windows, axis=1)


def _block_in_other_unit(ratios: Floats, low: Bools, deviation: float) -> Bools:
    """Many regions that are low by one factor, with hardly any between them and the rest: one state's table."""
    found = np.zeros(low.shape, dtype=bool)
    for at in np.flatnonzero((low & (ratios > 0)).sum(axis=0) >= FEWEST_REGIONS):
        block = low[:, at] & (ratios[:, at] > 0)
        between = ~low[:, at] & (ratios[:, at] < 0.5)
        is_even = _robust_deviation(np.log(ratios[block, at])) < max(2 * deviation, EVEN)
        found[:, at] = block & is_even & (4 * between.sum() < block.sum())
    return found


def _is_signed(yields: Floats) -> bool:
    """Whether the yields are departures, of which ratios say nothing. A code such as -9999 counts once."""
    return bool(len(np.unique(yields[yields < 0])) > 0.1 * len(np.unique(yields[yields >= 0])) + 2)


def _robust_deviation(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(1.4826 * np.median(np.abs(known - np.median(known)))) if len(known) else 0.0


def _dated(name: str, history: Season, chosen: Ints | Bools) -> str:
    return in_years(name, np.array(history.features.years)[chosen].tolist())
