"""Yield, production and insured losses by zone. Regions miss together, so their ranges come from joint draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas
from scipy import sparse, special

from ..arrays import Floats, known_rms
from ..forecast.distribution import DRAWS, SCORES, Distribution
from ..forecast.result import Forecast
from .areas import AreaSource
from .zoning import Zoning

# An area's error is known from ten years at most, and a late spring makes a large one, so its tails are long.
AREA_FREEDOM = 8
# A crop is grown most where it yields best. So weighing by its areas raises a zone's mean by about this share of the
# standard deviation of its regions' yields, give or take the second. Both are from corn, soybeans and rice.
UNKNOWN_AREAS_GAIN = 0.3
UNKNOWN_AREAS_ERROR = 0.35

# The losses that one year in so many passes.
RETURN_PERIODS = (20, 100)
LOSSES = ("loss", *(f"loss_{years}" for years in RETURN_PERIODS), "liability")


@dataclass(frozen=True)
class Total:
    """The area-weighted figures of a `zone`, or with the zone `all` those of every region. NaN where one is undefined.

    Its `regions` have the crop `area`. `predicted` is the forecast yield, `low` and `high` end its interval, and
    `trend` is a normal season's. `risk` is the probability of a yield under the mean guarantee, both over the regions
    that have one. `reported` is known once every region has reported. `held_out_rmse` is that of this total in the
    years that the intervals rest on.

    `area_source` says which area was used, `area_year` of which year most of it is, and `area_error` how far off it may
    be, as a relative standard deviation. `production_interval` allows for that. `reported_production` is from the
    year's own yields and areas.
    """

    zone: str
    regions: int
    area: float
    predicted: float
    low: float
    high: float
    trend: float
    risk: float
    reported: float
    held_out_rmse: float
    area_source: AreaSource = AreaSource.NONE
    area_year: int | None = None
    area_error: float = 0.0
    production_interval: tuple[float, float] = (np.nan, np.nan)
    reported_production: float = np.nan

    @property
    def departure(self) -> float:
        """The departure from the trend, in percent."""
        return 100 * (self.predicted / self.trend - 1) if self.trend > 0 else np.nan

    @property
    def error(self) -> float:
        """Predicted minus reported."""
        return self.predicted - self.reported

    @property
    def production(self) -> float:
        """Area times yield."""
        return self.area * self.predicted if self.area else 0.0

    @property
    def production_low(self) -> float:
        return self.production_interval[0]

    @property
    def production_high(self) -> float:
        return self.production_interval[1]

    @property
    def production_error(self) -> float:
        """The production minus the reported one."""
        return self.production - self.reported_production


def totals_of(forecast: Forecast, zoning: Zoning, guarantee: Floats) -> list[Total]:
    """The total of each zone, and last that of all regions."""
    members = zoning.members
    areas = members @ zoning.weights
    # A zone's risk is over its regions that have a guarantee.
    guaranteed = zoning.weighted @ sparse.diags(np.isfinite(guarantee).astype(float))
    sums, guaranteed_sums = np.split(forecast.outcome.summed_draws(sparse.vstack([zoning.weighted, guaranteed])), 2)
    risks = np.mean(guaranteed_sums < (guaranteed @ np.nan_to_num(guarantee))[:, None], axis=1)
    weighed_truly = sums + areas[:, None] * _weighting_errors(forecast.outcome.point, zoning)
    draws = weighed_truly / np.where(areas > 0, areas, np.nan)[:, None]
    ends = [(1 - forecast.coverage) / 2, (1 + forecast.coverage) / 2]
    low, high = np.quantile(draws, ends, axis=1)
    area_draws = np.random.default_rng(1).standard_t(AREA_FREEDOM, sums.shape[1])
    harvested = np.exp(np.outer([used.error for used in zoning.areas_used], area_draws))
    productions = np.quantile(weighed_truly * harvested if zoning.areas else sums * np.nan, ends, axis=1)
    produced = forecast.reported * (zoning.areas.final if zoning.areas else np.nan)
    errors = np.reshape([zoning.mean(errors) for errors in forecast.held_out_errors.values()], (-1, len(areas)))
    columns = {
        "area": areas if zoning.has_areas else np.full(len(areas), np.nan),
        "predicted": zoning.mean(forecast.outcome.point),
        "low": low,
        "high": high,
        "trend": zoning.mean(forecast.trend),
        "risk": np.where(zoning.covered(guarantee) > 0, risks, np.nan),
        "reported": zoning.whole_mean(forecast.reported),
        "reported_production": np.where(
            np.isnan(zoning.whole_mean(produced)), np.nan, members @ np.nan_to_num(produced)
        ),
        "held_out_rmse": known_rms(errors.T),
    }
    return [
        Total(
            zone=zone,
            regions=int(members[row].nnz),
            area_source=used.source,
            area_year=used.year,
            area_error=used.error,
            production_interval=(float(productions[0, row]), float(productions[1, row])),
            **{name: float(values[row]) for name, values in columns.items()},
        )
        for row, (zone, used) in enumerate(zip(zoning.names, zoning.areas_used, strict=True))
    ]


def _weighting_errors(yields: Floats, zoning: Zoning) -> Floats:
    """(zones, draws): how far a zone's mean by its unknown crop areas may lie from its mean by the weights at hand."""
    deviations = np.sqrt(np.maximum(zoning.mean(yields**2) - zoning.mean(yields) ** 2, 0))
    draws = np.random.default_rng(2).normal(UNKNOWN_AREAS_GAIN, UNKNOWN_AREAS_ERROR, DRAWS)
    return np.outer(np.nan_to_num(deviations) * (not zoning.has_own_areas), draws)


def expected_shortfall(distribution: Distribution, guarantee: Floats) -> Floats:
    """The mean of max(guarantee - yield, 0), over each region's quantiles. NaN where it has no guarantee."""
    scores = SCORES[::4]
    chances = np.diff(special.ndtr(np.r_[-np.inf, (scores[1:] + scores[:-1]) / 2, np.inf]))
    shortfall = np.zeros(len(guarantee))
    for level, chance in zip(special.ndtr(scores), chances, strict=True):
        shortfall += chance * np.maximum(guarantee - distribution.quantile(level), 0)
    return shortfall


def losses_of(
    distribution: Distribution, guarantee: Floats, shortfall: Floats, zoning: Zoning, insured: Floats
) -> pandas.DataFrame:
    """Each zone's losses, in money. Each region is settled by itself, and one with no guarantee is not insured.

    `insured` is what a unit of shortfall costs in each region: its insured area times the price.
    """
    values = sparse.csc_matrix(zoning.members @ sparse.diags(insured))
    paid = np.zeros((values.shape[0], DRAWS))
    for rows, yields in distribution.batches(DRAWS, seed=0):
        paid += values[:, rows] @ np.fmax(guarantee[rows, None] - yields, 0)
    bad_years = np.quantile(paid, [1 - 1 / years for years in RETURN_PERIODS], axis=1)
    figures = np.column_stack([values @ np.nan_to_num(shortfall), *bad_years, values @ np.nan_to_num(guarantee)])
    return pandas.DataFrame(figures, pandas.Index(zoning.names, name="zone"), LOSSES)
