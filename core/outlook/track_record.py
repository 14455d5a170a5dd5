"""The earlier harvests: what each zone reported, and how the forecast did in the held-out years beside the trend."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas

from ..arrays import known_mean, known_rms
from ..data.panel import Panel
from ..forecast.learners.baselines import LinePredictor
from ..forecast.result import Forecast
from ..forecast.screening.suspects import without_yields
from ..forecast.screening.yields import screen_yields
from ..forecast.season import Season
from ..forecast.skill import RECENT_YEARS, TrendPredictor, shows_skill
from ..reprs import short_repr
from .zoning import Zoning

# A forecast is shown beside the mean of so many harvests before it.
MEAN_YEARS = 5


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """The regions' `rmse` in the held-out `years`, and `trend_rmse`, that of the trend, which sees no season.

    `has_skill` is whether the season's features did better than the trend, or None if that is unknown. Without
    skill the forecast `is_trend`, unless it is Plain XGBoost's or an earlier release's. `by_zone` has each
    `zone` and `year`, with the `reported` yield, the `error` and the `trend_error` (predicted minus reported).
    """

    years: list[int]
    rmse: float
    trend_rmse: float
    has_skill: bool | None
    is_trend: bool
    by_zone: pandas.DataFrame

    __repr__ = short_repr

    @property
    def warning(self) -> str | None:
        """What a reader must know first, if the features have shown no skill."""
        if self.has_skill is not False:
            return None
        outcome = (
            "this forecast is a normal year's, apart from what heat, water and greenness are known to do"
            if self.is_trend
            else "read this forecast as a normal year's"
        )
        return (
            f"In the {len(self.years)} years that were held out, the season's features told good years from bad no "
            f"better than the trend alone, so {outcome}. Forecast later in the season, or add other features."
        )


def track_record_of(forecast: Forecast, zoning: Zoning, trained: Season) -> TrackRecord:
    """Skill is judged on all the regions of training, so a selection gets the verdict of the whole.

    The trend is what the years before expected of each year or, for a model file that does not say, a line.
    """
    held_out = {
        year: errors for year, errors in forecast.calibration.errors_by_year.items() if year in trained.yield_years
    }
    expected = forecast.explanation.fit_trend().earlier
    years = [year for year in held_out if year > trained.yield_years[0]]
    if not expected:
        years = years[-RECENT_YEARS:]
    errors, reported, trend_errors = np.full((3, trained.graph.size, len(years)), np.nan)
    for at, year in enumerate(years):
        reported[:, at] = np.where(np.isfinite(held_out[year]), trained.reported(year), np.nan)
        errors[:, at] = np.where(np.isfinite(reported[:, at]), held_out[year], np.nan)
        if year in expected:
            trend_errors[:, at] = expected[year] - reported[:, at]
        else:
            line = LinePredictor.trend(trained.before(year)).predict(trained.in_year(year)).values
            trend_errors[:, at] = line - reported[:, at]

    season = forecast.season
    columns = {"reported": reported, "error": errors, "trend_error": trend_errors}
    columns = {name: season.recalled(values)[forecast.rows] for name, values in columns.items()}
    is_trend = isinstance(forecast.explanation.predictor, TrendPredictor)
    has_skill = shows_skill(errors, trend_errors) if season.features.series else None
    return TrackRecord(
        years=years,
        rmse=float(known_rms(columns["error"].ravel())),
        trend_rmse=float(known_rms(columns["trend_error"].ravel())),
        has_skill=False if is_trend else has_skill,
        is_trend=is_trend,
        by_zone=zoning.by_zone(
            "year", years, **{name: zoning.reported_mean(values) for name, values in columns.items()}
        ),
    )


def trained_yields(forecast: Forecast) -> Season:
    """The model's yields before the forecast's year, screened and with no feature, by training region."""
    name = forecast.model.recipe.yields
    history = forecast.model.history.only([]).before(forecast.year)
    return without_yields(history, name, screen_yields(name, history))


def earlier_yields(forecast: Forecast, trained: Season, panel: Panel | None) -> pandas.DataFrame:
    """A row a region and a column a year: the model's yields, and the panel's of the years since."""
    recalled = forecast.season.recalled(trained.yields)[forecast.rows]
    yields = dict(zip(trained.features.years, recalled.T, strict=True))
    name = forecast.model.recipe.yields
    if panel is not None and name in panel.series:
        yields |= {
            year: panel.column(name, year) for year in panel.years if trained.yield_years[-1] < year < forecast.year
        }
    return pandas.DataFrame(yields)


def past_yields_of(yields: pandas.DataFrame, zoning: Zoning, year: int) -> pandas.DataFrame:
    """Each zone's yield of the year before, and its mean in the five before, of which most must be known."""
    recent = zoning.reported_mean(yields.reindex(columns=range(year - MEAN_YEARS, year)).to_numpy(float))
    mean = np.where(np.isfinite(recent).sum(axis=1) > MEAN_YEARS / 2, known_mean(recent), np.nan)
    return pandas.DataFrame(
        {"last_year": recent[:, -1], "five_year_mean": mean}, pandas.Index(zoning.names, name="zone")
    )
