"""From training data to a fit: data are screened, features denoised, and predictors fitted and calibrated."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..arrays import Floats, with_values
from ..errors import InputError, first_few
from ..noise.results import Denoised
from ..progress import Progress
from .calibration import Calibration, Uncertainty
from .explanation import Normals, Trend
from .learners.automatic import AutomaticPredictor
from .learners.baselines import PlainPredictor
from .learners.combination import CombinedPredictor, fit_automatic
from .predictor import Learner, Predictor
from .recipe import Recipe
from .screening.features import screen_features
from .screening.suspects import Suspect, without_features, without_yields
from .screening.yields import screen_yields
from .season import Season, places_of
from .settings import ModelType
from .skill import TrendPredictor, shows_skill

FEWEST_YEARS = 3
# Of the methods. Raise it when a release fits or calibrates in another way.
REVISION = 4


@dataclass(frozen=True, eq=False)
class Fit:
    """A predictor with its held-out errors and its features' normals, made by the methods of `revision`.

    `failure_chances` are by training region, if any region's crop has failed time and again.
    """

    predictor: Predictor
    calibration: Uncertainty
    normals: Normals
    revision: int = REVISION
    failure_chances: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Prepared:
    """Training data that are ready, and what was fitted on the years before each year."""

    history: Season
    denoised: Denoised | None
    predictors: dict[int, Predictor] = field(default_factory=dict)
    fits: dict[int, Fit] = field(default_factory=dict)


def learner_for(recipe: Recipe) -> Learner:
    if recipe.model.model_type == ModelType.PLAIN:
        return partial(PlainPredictor.fit, recipe.model, recipe.priors)
    return partial(fit_automatic, recipe.model.seed, recipe.priors)


def check_enough_years(years: list[int], name: str, before: int) -> None:
    if len(years) < FEWEST_YEARS:
        held = f"only for {first_few(years)}" if years else "for no year"
        raise InputError(
            f'Too few years to train on: before {before}, "{name}" has yields {held}, and at least {FEWEST_YEARS} '
            "years are needed. Add earlier years, or choose a later year."
        )


class Trainer:
    """Fits predictors, and remembers them, as one year's forecast calibrates a later one and a backtest asks for many.

    With a `learner`, that takes the place of the recipe's.
    """

    def __init__(self, recipe: Recipe, history: Season, learner: Learner | None = None) -> None:
        self.history = history
        self._recipe = recipe
        self._learner = learner or learner_for(recipe)
        self._suspects: dict[int, list[Suspect]] = {}
        self._trends: dict[int, Trend] = {}
        self._warned: set[str] = set()
        self._prepared: dict[tuple[object, ...], _Prepared] = {}

    @property
    def has_warned(self) -> bool:
        """Whether screening has found anything."""
        return bool(self._warned)

    def past(self, year: int, names: Sequence[str], progress: Progress) -> Season:
        """The named features and the yields before `year`, without their suspect values. Warns of those."""
        check_enough_years(self.history.before(year).yield_years, self._recipe.yields, year)
        suspects = self._suspects_before(year, names)
        self.warn_of(suspects, progress)
        past = self._without(suspects).only(names).before(year)
        check_enough_years(past.yield_years, self._recipe.yields, year)
        return past

    def fit(
        self, year: int, names: Sequence[str], trend: Callable[[], Trend], progress: Progress
    ) -> tuple[Fit, Denoised | None]:
        """Fits the named features on the years before `year`, with the errors that its forerunners made.

        It falls back on the `trend` if they show no skill. It comes with the training years as they were denoised.
        """
        prepared = self._prepare(year, names, progress.part(0, 0.25))
        if year not in prepared.fits:
            past = prepared.history.before(year)
            predictor = self._predictor(prepared, year, progress.part(0.25, 0.9))
            calibration = self._calibration(prepared, predictor, past, progress.part(0.9, 1))
            priors = self._recipe.priors
            if isinstance(predictor, AutomaticPredictor | CombinedPredictor) and _lacks_skill(calibration, trend, past):
                predictor = TrendPredictor.fit(trend(), predictor, past, priors)
                calibration = self._calibration(prepared, predictor, past, progress.part(1, 1))
            normals = Normals.of(past.features, priors)
            prepared.fits[year] = Fit(predictor, calibration, normals, failure_chances=self._failure_chances(year))
        return prepared.fits[year], prepared.denoised

    def fit_all(self, progress: Progress) -> Fit:
        """Fits every feature on every year."""
        year = self.history.yield_years[-1] + 1
        past = self.past(year, self.history.features.held_in(), progress)
        trend = partial(self.trend, year, progress.part(1, 1).quiet())
        return self.fit(year, past.features.held_in(), trend, progress)[0]

    def trend(self, year: int, progress: Progress) -> Trend:
        """The trend of the yields before `year`."""
        if year not in self._trends:
            past = self.past(year, list(self.history.features.static), progress)
            self._trends[year] = Trend.fit(past, self._recipe.model.seed, self._recipe.priors, progress)
        return self._trends[year]

    def warn_of(self, suspects: Iterable[Suspect], progress: Progress) -> None:
        """Warn of each suspect once."""
        for suspect in suspects:
            if suspect.message not in self._warned:
                self._warned.add(suspect.message)
                progress.warn(suspect.message)

    def _predictor(self, prepared: _Prepared, year: int, progress: Progress) -> Predictor:
        if year not in prepared.predictors:
            prepared.predictors[year] = self._learner(prepared.history.before(year), progress)
        return prepared.predictors[year]

    def _calibration(self, prepared: _Prepared, predictor: Predictor, past: Season, progress: Progress) -> Calibration:
        years, predicted, spreads = self._held_out(prepared, predictor, past, progress)
        errors = predicted - np.column_stack([past.reported(held) for held in years])
        return Calibration(years, errors, spreads, places_of(past.graph), self._recipe.priors)

    def _failure_chances(self, year: int) -> Floats | None:
        """The share of each region's harvests before `year` that failed, counting one more that did not."""
        failures = [
            rows for each in self._suspects_before(year, ()) if each.are_failures for rows in each.cells.values()
        ]
        if not failures:
            return None
        harvests = np.isfinite(self.history.before(year).yields).sum(axis=1)
        return np.bincount(np.concatenate(failures), minlength=len(harvests)) / (harvests + 1)

    def _held_out(
        self, prepared: _Prepared, predictor: Predictor, past: Season, progress: Progress
    ) -> tuple[list[int], Floats, Floats]:
        """Earlier years, with their forecasts and spreads as (regions, years)."""
        if (hindcasts := predictor.hindcasts) is not None:
            made = with_values(hindcasts.years, hindcasts.values)
            hindcasts = hindcasts.in_years(_held_out_years(past, made))
            return hindcasts.years, hindcasts.values, hindcasts.spreads
        years = _held_out_years(past, past.yield_years[1:])[-self._recipe.priors.refitted_years :]
        estimates = [
            self._predictor(prepared, year, part).predict(past.in_year(year)) for year, part in progress.each(years)
        ]
        values = np.column_stack([estimate.values for estimate in estimates])
        return years, values, np.column_stack([estimate.spread for estimate in estimates])

    def _prepare(self, year: int, names: Sequence[str], progress: Progress) -> _Prepared:
        """The named features, screened and denoised. No others may help, as denoising joins an index's months."""
        suspects = self._suspects_before(year, names)
        key = (*names, *(suspect.key for suspect in suspects))
        if key not in self._prepared:
            history = self._without(suspects).only(names)
            denoised = self._recipe.denoised(history, history.features.years[0], progress)
            features = history.features.overlaid(denoised.values) if denoised else history.features
            self._prepared[key] = _Prepared(replace(history, features=features), denoised)
        return self._prepared[key]

    def _suspects_before(self, year: int, names: Sequence[str]) -> list[Suspect]:
        recipe = self._recipe
        if year not in self._suspects:
            past = self.history.before(year)
            in_yields = screen_yields(recipe.yields, past)
            if recipe.model.model_type == ModelType.PLAIN:
                # The paper's model trains on the yields as they are.
                in_yields = [suspect.kept("Plain XGBoost trains on it as it is.") for suspect in in_yields]
            self._suspects[year] = in_yields + screen_features(past.features)
        return [suspect for suspect in self._suspects[year] if suspect.series in (recipe.yields, *names)]

    def _without(self, suspects: list[Suspect]) -> Season:
        failures = [replace(suspect, is_left_out=True) for suspect in suspects if suspect.are_failures]
        history = without_yields(self.history, self._recipe.yields, [*suspects, *failures])
        return replace(history, features=without_features(history.features, suspects))


def _lacks_skill(calibration: Calibration, trend: Callable[[], Trend], past: Season) -> bool:
    """Whether there are series, and the latest held-out years show that they do no better than the trend."""
    expected = trend().earlier if past.features.series else {}
    held_out = {year: errors for year, errors in calibration.errors_by_year.items() if year in expected}
    if not held_out:
        return False
    errors = np.column_stack(list(held_out.values()))
    trend_errors = np.column_stack([expected[year] - past.reported(year) for year in held_out])
    return shows_skill(errors, np.where(np.isnan(errors), np.nan, trend_errors)) is False


def _held_out_years(history: Season, years: list[int]) -> list[int]:
    """The years to calibrate on. One with under two years of series behind it is a last resort."""
    features = history.features
    with_series = {year for name in features.series for year in features.years_of(name)}
    seen = sorted(with_series & set(history.yield_years)) or history.yield_years
    for years_behind in (2, 1, 0):
        found = [year for year in years if year in seen[years_behind:]]
        if len(found) >= 2:
            return found
    return years
