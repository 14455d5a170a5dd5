"""The whole outlook on past years, month by month: regions, zones, and the reliability of the risk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, known_mean
from ..data.panel import Panel
from ..errors import InputError
from ..forecast.cutting import Day, Observed, month_by_month, observations_of
from ..forecast.recipe import Recipe
from ..forecast.settings import COVERAGE
from ..graph.graph import Graph
from ..outlook.making import outlook_of
from ..outlook.outlook import Outlook
from ..outlook.settings import OutlookSettings, checked_settings
from ..outlook.totals import Total
from ..outlook.zoning import zoning_for
from ..progress import UNWATCHED, Progress
from .backtest import Backtest, Contender, last_season, replayed
from .scores import Scores

# Most risks are small, so the classes are finer there.
RISK_CLASSES = (0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0)


@dataclass(frozen=True)
class Reliability:
    """How often the yield fell short in the `count` forecasts whose risk lay from `low` to `high`.

    It holds their mean `risk`, and the share `observed` to fall short.
    """

    low: float
    high: float
    count: int
    risk: float
    observed: float


@dataclass(frozen=True, eq=False, repr=False)
class Review:
    """One month's `outlooks`, one for each test year. `month` is None for a whole season.

    The `backtest`'s forecaster is that of the outlooks, so it includes an official forecast.
    """

    month: int | None
    backtest: Backtest
    outlooks: list[Outlook]

    def __repr__(self) -> str:
        return f"Review({self.backtest!r}; month {self.month})"

    @cached_property
    def totals(self) -> list[list[Total]]:
        """The totals by year, over the regions that reported, so that forecast and truth are of the same ground."""
        return [each.take(np.flatnonzero(np.isfinite(each.forecast.reported))).totals for each in self.outlooks]

    @property
    def zone_scores(self) -> list[Scores]:
        """The totals' scores by year, over the zones or, without any, of the one total."""
        return self._scores(("predicted", "reported", "low", "high"))

    @property
    def production_scores(self) -> list[Scores]:
        """The same for the production, against that of the year's own areas. Empty if there are no areas."""
        names = ("production", "reported_production", "production_low", "production_high")
        return self._scores(names) if self.outlooks[0].zoning.has_areas else []

    @property
    def official_scores(self) -> list[Scores]:
        """The same for the agency's forecast alone. Empty if no year has one."""
        scores = []
        for outlook, totals in zip(self.outlooks, self.totals, strict=True):
            figures = outlook.official.theirs if outlook.official else {}
            theirs = np.array([figures.get(total.zone, np.nan) for total in _zones(totals)])
            reported = np.array([total.reported for total in _zones(totals)])
            scores.append(Scores.of(theirs, np.where(np.isnan(theirs), np.nan, reported)))
        return scores if any(each.count for each in scores) else []

    @property
    def brier(self) -> Floats:
        """By year, the mean squared difference between the risk and whether the yield fell short.

        Brier's own score (1950, Monthly Weather Review 78, 1-3) sums over both outcomes, and so is twice this.
        """
        return known_mean((self._risks - self._fell_short) ** 2)

    @property
    def base_rate_brier(self) -> Floats:
        """The same, if every region were given the share that fell short in all the test years."""
        return known_mean((known_mean(self._fell_short.ravel()) - self._fell_short) ** 2)

    @property
    def reliability(self) -> list[Reliability]:
        """The reliability of each class of risk that holds a forecast."""
        known = np.isfinite(self._fell_short)
        risks = self._risks[known]
        fell_short = self._fell_short[known]
        classes = np.digitize(risks, RISK_CLASSES[1:-1])
        return [
            Reliability(
                low=RISK_CLASSES[at],
                high=RISK_CLASSES[at + 1],
                count=int(np.sum(classes == at)),
                risk=float(risks[classes == at].mean()),
                observed=float(fell_short[classes == at].mean()),
            )
            for at in np.unique(classes)
        ]

    def _scores(self, names: Sequence[str]) -> list[Scores]:
        return [
            Scores.of(*(np.array([getattr(total, name) for total in _zones(totals)]) for name in names))
            for totals in self.totals
        ]

    @property
    def _risks(self) -> Floats:
        return np.array([outlook.risk for outlook in self.outlooks])

    @property
    def _fell_short(self) -> Floats:
        margins = np.array([outlook.forecast.reported - outlook.guarantee for outlook in self.outlooks])
        return np.where(np.isnan(margins), np.nan, margins < 0)


def review_outlooks(
    panel: Panel,
    graph: Graph,
    recipe: Recipe,
    settings: OutlookSettings | None = None,
    years: Sequence[int] = (),
    *,
    observations: Observed = None,
    date: Day = None,
    as_of: int | None = None,
    coverage: float = COVERAGE,
    progress: Progress = UNWATCHED,
) -> list[Review]:
    """One review of the outlooks of `years` or, if the `settings` ask for it, one for each month to date.

    `panel`, `graph`, `recipe`, `observations`, `date`, `as_of`, `coverage` and `progress` are as in `backtest`. A test
    year is weighted by the areas of the year before.

    >>> from cropgraph.core import OutlookSettings, Recipe, SampleCounties, review_outlooks
    >>> sample = SampleCounties()
    >>> recipe = Recipe("yield", ["evi_jun", "evi_jul"], area="acres")
    >>> reviews = review_outlooks(sample.panel, sample.graph, recipe, OutlookSettings(by_month=True), [2015])
    >>> [review.month for review in reviews]
    [6, 7]
    """
    settings = checked_settings(settings, "years")
    observed = observations_of(observations, panel, recipe, settings.zones, progress)
    season, tested = last_season(panel, graph, recipe, observed, years, as_of, date)
    panel = recipe.by_harvest(panel)
    if settings.official in panel.static:
        raise InputError(
            f'The official forecast "{settings.official}" has no years, so it cannot be scored on past ones. Choose a '
            "series, such as yield_forecast_aug_2020."
        )
    # Zones and areas are refused before the long work.
    zoning_for(panel, replace(settings, area=settings.area or recipe.area), tested[0] - 1, progress.quiet())
    months = month_by_month(season) if settings.by_month else [(as_of, season)]
    reviews: list[Review] = []
    for (month, then), part in progress.each(months):
        part = part if then is season else part.quiet()
        asked = settings if then is season else replace(settings, official=None)
        result = replayed(then, recipe, tested, coverage, part)
        outlooks = []
        for at, forecast in enumerate(result.forecasts[Contender.FORECASTER]):
            outlook = outlook_of(forecast, panel, asked, forecast.year - 1, part)
            outlooks.append(replace(outlook, month=month, earlier=[review.outlooks[at] for review in reviews]))
        joined = {**result.forecasts, Contender.FORECASTER: [outlook.forecast for outlook in outlooks]}
        reviews.append(Review(month, replace(result, forecasts=joined), outlooks))
    return reviews


def _zones(totals: list[Total]) -> list[Total]:
    return totals[:-1] or totals
