"""Joining an agency's forecast for a zone with ours, by Bates and Granger's (1969) weights.

    W = (C₁₁ − C₁₂) / (C₁₁ + C₂₂ − 2 C₁₂),    joint forecast = (1 − W) × ours + W × theirs

C is the covariance of the two forecasts' errors, ours first. See "An official forecast" in docs/yield-model.md.
"""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, known_median
from ..data.calendar import MONTH_NAMES, Period
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..forecast.priors import Priors
from ..forecast.result import Forecast
from ..progress import Progress
from ..reprs import short_repr
from .zoning import ALL, ENOUGH_REPORTED, Zoning

# USDA's report of a month is out by this day of it.
REPORT_DAY = 12
# Figures within this factor of each other are in one unit. Bushels an acre and quintals a hectare differ by 1.5.
SAME_UNIT = 1.3
# No agency misses a harvest by this factor, so such a year is no part of its record.
WORST_MISS = 1.45
# A drought can take a zone's yield to 0.4 of the usual. A figure beyond this factor is no harvest.
WORST_SEASON = 3.0
# The series is judged by this many of its latest years, and not by fewer than `FEWEST_YEARS`.
RECENT_YEARS = 5
FEWEST_YEARS = 3
# An agency's relative error in mid-season.
AGENCY_ERROR = 0.05
# So many standard deviations apart, the two forecasts plainly disagree; and so many, they cannot be of one thing.
DISAGREEMENT = 3.0
CONTRADICTION = 5.0


@dataclass(frozen=True)
class Official:
    """How the official forecast `name` was joined. By zone, `theirs` is the agency's figure, and `ours` is without it.

    `weight` is the agency's share W, from the `years` in which both have a record.
    """

    name: str
    theirs: dict[str, float]
    ours: dict[str, float]
    weight: float
    years: list[int]

    __repr__ = short_repr


def join_official(
    forecast: Forecast, zoning: Zoning, panel: Panel, name: str, progress: Progress
) -> tuple[Forecast, Official | None]:
    """The forecast with each region moved with its zone, and how it was joined: None if no figure could be used."""
    if reason := _why_not_out(forecast, panel, name):
        progress.warn(f'The official forecast "{name}" is left out, as it was not yet published. {reason}')
        return forecast, None
    zones = zoning.zones or [ALL]
    zone_of = np.searchsorted(zones, zoning.zone_of)
    ours = zoning.mean(forecast.outcome.point)[: len(zones)]
    theirs = _by_zone(panel.column(name, forecast.year), zone_of, len(zones))
    if len(mixed := np.flatnonzero(theirs.is_mixed)):
        remedy = "Give each region its zone's figure." if zoning.zones else "Set the zone field."
        raise InputError(
            f'The official forecast "{name}" of {forecast.year} differs within the zone '
            f"{first_few(zones[at] for at in mixed)}: it runs from {theirs.lowest[mixed[0]]:g} to "
            f"{theirs.highest[mixed[0]]:g}. {remedy}"
        )
    figures = theirs.highest
    past = _Past.of(forecast, zoning, panel, name, zone_of)
    used = _usable(figures, ours, past, forecast, zoning, name, progress)
    if len(lacking := np.flatnonzero(np.isnan(figures))):
        progress.warn(
            f'The official forecast "{name}" has no value for {forecast.year} in '
            f"{first_few(zones[at] for at in lacking)}, so ours stands alone there."
        )
    if not used.any():
        return forecast, None

    records = _records(forecast, zoning, past)
    weight, error_ratio = combination(list(records.values()), forecast.model.recipe.priors)
    progress.info(
        f'The official forecast "{name}" weighs {weight:.0%}, and ours {1 - weight:.0%}'
        + (f", by their records in {len(records)} earlier years." if records else ", as no earlier year shows both.")
    )
    factors = np.where(used, 1 + weight * (figures / np.where(used, ours, 1) - 1), 1)
    move = np.where(forecast.certain, 0, forecast.predicted * (factors[zone_of] - 1))
    # Only the error that the whole zone shares gets smaller. What is a region's own stays.
    distribution = forecast.distribution
    weighted = zoning.weighted[: len(zones)]
    # Λ̄: the zone's mean loadings, weighted by area and spread.
    shared = weighted @ (distribution.loadings * distribution.scale[:, None])
    shared /= np.maximum(weighted @ distribution.scale, np.finfo(float).tiny)[:, None]
    loadings = distribution.loadings - (1 - error_ratio) * (shared * used[:, None])[zone_of]
    moved = replace(distribution.with_loadings(loadings), centre=forecast.predicted + move)
    official = Official(
        name=name,
        theirs={zones[at]: float(figures[at]) for at in np.flatnonzero(used)},
        ours={zones[at]: float(ours[at]) for at in np.flatnonzero(used)},
        weight=weight,
        years=list(records),
    )
    return replace(forecast, distribution=moved, moves={**forecast.moves, name: move}), official


def combination(records: list[Floats], priors: Priors) -> tuple[float, float]:
    """The agency's weight W, and K, the joint forecast's RMSE over ours.

    A record is a year's (zones, 2) errors, ours first.
    """
    moments = [errors.T @ errors / len(errors) for errors in records]
    size = float(np.mean([np.trace(moment) / 2 for moment in moments])) if moments else 0.0
    guess = (size or 1.0) * np.array([[1, priors.official_correlation], [priors.official_correlation, 1]])
    covariance = priors.official_years * guess + sum(moments)  # C
    apart = np.trace(covariance) - 2 * covariance[0, 1]
    weight = float(np.clip((covariance[0, 0] - covariance[0, 1]) / apart, 0, 1))
    weights = np.array([1 - weight, weight])
    return weight, float(np.sqrt(weights @ covariance @ weights / covariance[0, 0]))


@dataclass(frozen=True, eq=False)
class _Range:
    lowest: Floats
    highest: Floats

    @property
    def is_mixed(self) -> np.ndarray:
        """Whether a zone's values differ by more than the seven digits that a 32-bit field holds."""
        return self.highest - self.lowest > 1e-6 * np.abs(self.highest)


def _by_zone(values: Floats, zone_of: Ints, count: int) -> _Range:
    found = _Range(np.full(count, np.nan), np.full(count, np.nan))
    np.fmin.at(found.lowest, zone_of, values)
    np.fmax.at(found.highest, zone_of, values)
    return found


def _why_not_out(forecast: Forecast, panel: Panel, name: str) -> str | None:
    """Why the figure was not yet published on the forecast's day. None if it was, or if it names no month."""
    report = panel.period_of(name, forecast.year)
    if not report.month:
        return None
    published = report.first_day.replace(day=REPORT_DAY)
    if forecast.date is not None:
        if published <= forecast.date:
            return None
        return (
            f"It counts from {Period.of(published)}, and the forecast is of {Period.of(forecast.date)}. Choose an "
            "earlier month's, or a later date."
        )
    if forecast.as_of is None:
        return None
    # A month's last images come in with the report of the next.
    latest = panel.calendar.period_of(forecast.year, forecast.as_of).last_day + datetime.timedelta(days=REPORT_DAY)
    if published <= latest:
        return None
    return (
        f"As of {MONTH_NAMES[forecast.as_of - 1]}, {MONTH_NAMES[latest.month - 1]}'s is the latest that serves. Choose "
        "that one, or forecast as of a later month."
    )


@dataclass(frozen=True, eq=False)
class _Past:
    """The agency's earlier figures and the yields that were then reported, as (zones, years). NaN unless both are."""

    years: list[int]
    figures: Floats
    reported: Floats

    @classmethod
    def of(cls, forecast: Forecast, zoning: Zoning, panel: Panel, name: str, zone_of: Ints) -> _Past:
        count = len(zoning.zones) or 1
        history = forecast.model.history
        years = [year for year in history.yield_years if year < forecast.year and name in panel.series]
        figures, reported = np.full((2, count, len(years)), np.nan)
        for at, year in enumerate(years):
            theirs = _by_zone(panel.column(name, year), zone_of, count)
            yields = forecast.season.recalled(history.reported(year))
            counted = (
                np.isfinite(theirs.highest) & ~theirs.is_mixed & (zoning.covered(yields)[:count] >= ENOUGH_REPORTED)
            )
            figures[counted, at] = theirs.highest[counted]
            reported[counted, at] = zoning.mean(yields)[:count][counted]
        return cls(years, figures, reported)

    @property
    def usual(self) -> Floats:
        """Each zone's usual figure."""
        return self._recent_median(self.figures)

    @property
    def unit(self) -> Floats:
        """Each zone's usual figure for a reported yield of 1."""
        return self._recent_median(self.figures / np.where(self.reported > 0, self.reported, np.nan))

    @staticmethod
    def _recent_median(values: Floats) -> Floats:
        known = np.isfinite(values)
        is_recent = np.cumsum(known[:, ::-1], axis=1)[:, ::-1] <= RECENT_YEARS
        medians = known_median(np.where(is_recent, values, np.nan), axis=1)
        return np.where(known.sum(axis=1) >= FEWEST_YEARS, medians, np.nan)


def _factor(first: Floats, second: Floats | float) -> Floats:
    """The larger over the smaller. Infinite where only one is positive, and NaN where one is unknown."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(first, second) / np.maximum(np.minimum(first, second), 0)


def _deviations_apart(factors: Floats, forecast: Forecast, zoning: Zoning) -> Floats:
    """Each zone's factor between the two forecasts, in standard deviations of their relative errors."""
    weighted = zoning.weighted[: len(factors)]
    low, middle, high = np.quantile(forecast.outcome.summed_draws(weighted, 500), [0.16, 0.5, 0.84], axis=1)
    our_error = (high - low) / 2 / np.where(middle > 0, middle, np.nan)
    return np.log(factors) / np.hypot(our_error, AGENCY_ERROR)


def _usable(
    figures: Floats, ours: Floats, past: _Past, forecast: Forecast, zoning: Zoning, name: str, progress: Progress
) -> Bools:
    """The zones whose figure can be a yield in our unit. Its size alone does not tell that from a drought."""
    factors = _factor(figures, ours)
    apart = _deviations_apart(factors, forecast, zoning)
    always_other_unit = (_factor(past.unit, 1) > SAME_UNIT) & (_factor(figures, ours * past.unit) < factors)
    as_usual = (_factor(past.unit, 1) <= SAME_UNIT) & (_factor(figures, past.usual) <= SAME_UNIT)
    # A forecast that has seen nothing of the season cannot rule out a bad one.
    saw_season = any(feature in forecast.season.features.series for feature in forecast.features)
    contradicted = saw_season & (apart > CONTRADICTION)
    is_new = ~as_usual & ~always_other_unit
    newly_other_unit = is_new & (contradicted | (factors > WORST_SEASON))
    # A year's figures come from one table, so a zone that plainly misses the same way is in that unit too.
    sides = np.sign(figures - ours)
    newly_other_unit |= is_new & (apart > DISAGREEMENT) & np.isin(sides, sides[newly_other_unit])
    usable = np.isfinite(factors) & ~always_other_unit & ~newly_other_unit

    zones = zoning.zones or [ALL]
    for found, verdict in (
        (always_other_unit, "it was as far from the reported yields in earlier years"),
        (newly_other_unit, "this season cannot explain that"),
    ):
        if len(rows := np.flatnonzero(found)):
            progress.warn(
                f"{_beside_ours(name, zones, figures, ours, past, rows[0])}, and {verdict}, so it is probably in "
                f"another unit. It is not used for {first_few(zones[at] for at in rows)}. Convert it to the unit of "
                "the yield."
            )
    if len(rows := np.flatnonzero(usable & (apart > DISAGREEMENT))):
        progress.warn(
            f"{_beside_ours(name, zones, figures, ours, past, rows[0])}. The two plainly disagree in "
            f"{first_few(zones[at] for at in rows)}, so the joint forecast is less sure than its interval says. The "
            "figure is used: check its unit, crop and year, and this year's features."
        )
    return usable


def _beside_ours(name: str, zones: list[str], figures: Floats, ours: Floats, past: _Past, at: int) -> str:
    usually = f" (usually {past.usual[at]:,.5g})" if np.isfinite(past.usual[at]) else ""
    theirs = f'The official forecast "{name}" for "{zones[at]}" is {figures[at]:,.5g}{usually}'
    return f"{theirs} where ours is {ours[at]:,.5g}"


def _records(forecast: Forecast, zoning: Zoning, past: _Past) -> dict[int, Floats]:
    """Both forecasts' errors by zone, against the regions' reports, in each earlier year that has both."""
    count = len(past.figures)
    in_our_unit = (_factor(past.figures, past.reported) < WORST_MISS) & ~(_factor(past.unit, 1) > SAME_UNIT)[:, None]
    records = {}
    season = forecast.season
    for year, by_training_region in forecast.calibration.record.items():
        if year not in past.years:
            continue
        errors = season.recalled(by_training_region)[forecast.rows]
        at = past.years.index(year)
        reported = season.recalled(forecast.model.history.reported(year))
        truth = zoning.mean(np.where(np.isfinite(errors), reported, np.nan))[:count]
        both = np.column_stack([zoning.mean(errors)[:count], past.figures[:, at] - truth])
        if (counted := in_our_unit[:, at] & (zoning.covered(errors)[:count] >= ENOUGH_REPORTED)).any():
            records[year] = both[counted]
    return records
