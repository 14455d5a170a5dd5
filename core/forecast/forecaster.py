"""The one forecasting path. Forecasts, stored models, outlooks and backtests all take it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..data.calendar import MONTH_NAMES, in_words
from ..data.observations import Observations
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..noise.results import Denoised
from ..progress import Progress
from .distribution import check_coverage
from .explanation import Explanation, Trend
from .haze import allowing_for_losses, latest_as_given, without_cloud
from .model import YieldModel
from .predictor import Learner
from .recipe import Recipe
from .reported import informed_by_reports
from .result import REPORTS, Forecast
from .screening.features import screen_features, screen_season, warn_of_changed_past
from .screening.suspects import without_features, without_yields
from .screening.yields import screen_reports
from .season import Season
from .succession import succession_of
from .training import REVISION, Fit, Trainer
from .uncertainty import distribution_of
from .windows import Windows, windowed, windows_of

FEWEST_HELD_OUT_YEARS = 4
# In days. Monthly data come about a week after their month, and then stand for a month more.
STALE_AFTER = 40


class Forecaster:
    """Forecasts seasons with one model. The intervals hold the share `coverage`.

    With a `learner`, that takes the place of the recipe's. If `shares_past`, the seasons' earlier years are the model's
    own training data, which then need no second cleaning.
    """

    def __init__(
        self, model: YieldModel, coverage: float, learner: Learner | None = None, shares_past: bool = False
    ) -> None:
        check_coverage(coverage)
        self.model = model
        self._coverage = coverage
        self._learner = learner
        self._shares_past = shares_past
        self._trainers: dict[frozenset[object], Trainer] = {}

    @classmethod
    def trained_on(
        cls, season: Season, recipe: Recipe, last_year: int | None, coverage: float, progress: Progress
    ) -> Forecaster:
        """A forecaster that trains on the season's earlier harvests, up to `last_year` if that is set."""
        year = season.year
        if last_year is not None and last_year >= year:
            progress.warn(f"A forecast of {year} cannot train on {last_year}, so training ends before {year}.")
        model = YieldModel.unfitted(season, recipe, min(last_year or year, year - 1), progress)
        return cls(model, coverage, shares_past=True)

    def forecast(self, given: Season, progress: Progress, use_reported: bool = False) -> Forecast:
        """Forecasts the season from the years before it, and from what is known of it on its day.

        With `use_reported`, the yields that it already has correct the other regions.
        """
        model = self.model
        recipe = model.recipe
        succession = succession_of(given, model.history)
        succession.warn(given.features, progress)
        given = succession.handed_over(given, model.history)
        given = replace(given, observations=given.observations.only(model.observations.series))
        windows = windows_of(given.observations, given.calendar, given.year, recipe.priors)
        _log_last_days(given, model, windows, progress)

        # The season is cleaned of cloud, screened and denoised. The model is fitted on the features that it has.
        clear, clouds = without_cloud(given, windows, recipe, progress.part(0, 0))
        trainer = self._trainer(windows, clear)
        past = trainer.past(given.year, _known_features(given, windows, trainer.history.features, progress), progress)
        if model.fit:
            _warn_of_changed_past(given, model, windows, past, progress)
        screened = _screened(clear, model, windows, past, trainer, progress)
        season, denoised = _denoised(screened, model, progress.part(0, 0.05))
        later = progress.part(1, 1).quiet()
        trend = partial(self._trend, season.year, later)
        fit, earlier = self._fit(season, windows, trend, progress.part(0.05, 0.92))

        # The distribution, and what widens or moves it.
        gaps = {name: np.isnan(screened.features.column(name, season.year)) for name in season.features.series}
        distribution = distribution_of(fit, season, past, gaps, recipe.priors, progress)
        restored = latest_as_given(screened, denoised, clouds, windows)
        distribution = allowing_for_losses(distribution, fit.predictor, season, restored, recipe, progress)
        certain = np.zeros(season.graph.size, dtype=bool)
        moves = {}
        if use_reported:
            season = _with_screened_reports(season, recipe.yields, trainer, progress)
            certain = np.isfinite(season.reported(season.year))
            informed = informed_by_reports(distribution, fit, season, recipe.priors, progress.part(0.92, 1))
            moves = {REPORTS: informed.point - distribution.point} if certain.any() else {}
            distribution = informed

        return Forecast(
            ids=season.graph.ids,
            season=season,
            rows=np.arange(season.graph.size),
            model=self.model,
            distribution=distribution,
            coverage=self._coverage,
            calibration=fit.calibration,
            explanation=Explanation(fit.predictor, fit.normals, season, trend, later),
            reported=given.reported(season.year),
            certain=certain,
            moves=moves,
            gaps=gaps,
            denoised=denoised.after(earlier) if denoised and earlier else denoised,
            cleaned=clouds,
            succession=succession,
        )

    def _trainer(self, windows: Windows, clear: Season | None = None) -> Trainer:
        key = frozenset(windows.items())
        if key not in self._trainers:
            self._trainers[key] = self.model.trainer(windows, self._learner, clear if self._shares_past else None)
        return self._trainers[key]

    def _trend(self, year: int, progress: Progress) -> Trend:
        model = self.model
        return model.trend if model.trend and year > model.last_year else self._trainer({}).trend(year, progress)

    def _fit(
        self, season: Season, windows: Windows, trend: Callable[[], Trend], progress: Progress
    ) -> tuple[Fit, Denoised | None]:
        """The stored fit where it serves. Otherwise a new one, with the denoised years that it was trained on."""
        model = self.model
        year = season.year
        names = tuple(sorted((*season.features.series, *season.features.static)))
        trainer = self._trainer(windows)
        is_whole = names == trainer.history.features.held_in() and year > model.last_year
        serves = is_whole and windows == model.windows
        if model.fit and year <= model.last_year:
            progress.warn(f"The model has seen the yields of {year}, so it is fitted again on the years before.")
        if model.fit and model.fit.revision < REVISION and not serves:
            progress.info("The model is fitted again by newer methods, so its forecast may move a little.")
        if model.fit and model.fit.revision == 1 and serves and trainer.has_warned:
            progress.warn(
                "This model was trained before data were screened for errors, so it holds them. Train it again."
            )
        fit, denoised = (model.fit, None) if model.fit and serves else trainer.fit(year, names, trend, progress)
        is_denoised = model.recipe.denoises_automatically and set(names) & set(model.recipe.denoise)
        if is_denoised and fit.revision < REVISION:
            progress.info("The model's new year is cleaned by a newer denoiser, so its forecast may move a little.")
        if (count := len(fit.calibration.years)) < FEWEST_HELD_OUT_YEARS:
            progress.warn(f"The intervals rest on {count} held-out years only, so they are rough.")
        if is_whole and not model.fit:
            self.model = replace(model, fit=fit, windows=windows)
        return fit, denoised


def _warn_of_changed_past(given: Season, model: YieldModel, windows: Windows, past: Season, progress: Progress) -> None:
    """Warns where the earlier years differ from training's. They are compared as given, before any cleaning."""

    def as_given(season: Season, observations: Observations, like: Panel) -> Panel:
        fields = replace(season.features, series={**season.features.series, model.recipe.yields: season.yields})
        return fields.without(windows).overlaid(windowed(observations, windows, like))

    trained = given.recalled_panel(as_given(past, model.observations, past.features))
    warn_of_changed_past(trained, as_given(given, given.observations, trained), progress)


def _screened(
    season: Season, model: YieldModel, windows: Windows, past: Season, trainer: Trainer, progress: Progress
) -> Season:
    """The season with the features that its year has, less suspect values. Training fills in its earlier years."""
    year = season.year
    _warn_of_other_regions(season, past, progress)
    names = past.features.held_in()
    stored = season.recalled_panel(past.features.overlaid(model.history.auxiliary.until(year - 1)))
    own = season.features.without(windows).overlaid(windowed(season.observations, windows, stored))
    both = stored.overlaid(own.only(names)).overlaid(season.auxiliary)
    features = both.only(names)
    features = without_features(features, screen_features(features.until(year - 1)))
    suspects = screen_season(past.features, features, year)
    trainer.warn_of(suspects, progress)
    features = without_features(features, suspects)
    held = features.held_in(year)
    if unseen := sorted(set(names) - set(held)):
        progress.warn(f"{year} has no values of {first_few(unseen)}, so it is forecast by a model that does without.")
    season = season.with_features(features.only(held)).with_harvests_of(past)
    return replace(season, auxiliary=both.only(model.recipe.auxiliary))


def _denoised(season: Season, model: YieldModel, progress: Progress) -> tuple[Season, Denoised | None]:
    """The season with the years since training denoised. Those of training were, when the model was fitted."""
    if not (denoised := model.recipe.denoised(season, min(model.last_year + 1, season.year), progress)):
        return season, None
    return replace(season, features=season.features.overlaid(denoised.values)), denoised


def _with_screened_reports(season: Season, name: str, trainer: Trainer, progress: Progress) -> Season:
    suspects = screen_reports(name, season)
    trainer.warn_of(suspects, progress)
    reports = without_yields(season, name, suspects).reported(season.year)
    return replace(season, yields=np.column_stack([season.yields[:, :-1], reports]))


def _known_features(season: Season, windows: Windows, features: Panel, progress: Progress) -> list[str]:
    """The names of the model's features that are known on the day."""
    held = features.held_in()
    known = [name for name in held if name in features.static or season.knows(features.windows[name])]
    if season.day and (later := [name for name in held if name not in known]):
        yearly = any(features.windows[name].month is None for name in later)
        why = " A feature with no month in its name is not known until its year is over." if yearly else ""
        # With no month in any field's name, the user probably expected the series to count.
        has_months = any(window.month and not window.days for window in features.windows.values())
        when = MONTH_NAMES[season.as_of - 1] if season.as_of else in_words(season.day)
        (progress.info if has_months else progress.warn)(f"As of {when}, {first_few(later, 30)} is left out.{why}")
    given = {*season.features.series, *season.features.static, *windows}
    if lacking := [name for name in known if name not in given]:
        raise InputError(f"The model needs {first_few(lacking)}, which is missing. Add it, empty if not yet observed.")
    return known


def _log_last_days(season: Season, model: YieldModel, windows: Windows, progress: Progress) -> None:
    last_days = season.last_days
    for name in model.observations.series:
        if name not in last_days:
            progress.warn(f'The series "{name}" has no value of {season.year} yet, so the forecast does without it.')
        elif season.day and (season.day - last_days[name]).days > STALE_AFTER:
            progress.warn(
                f'The series "{name}" stops on {in_words(last_days[name])}, long before the forecast\'s day, so the '
                "earlier years are cut there too. If it has later values, import them."
            )
        else:
            progress.info(f'The series "{name}" runs to {in_words(last_days[name])}. Earlier years are cut there too.')
    if twice := [name for name in model.recipe.features if name in (*model.superseded, *windows)]:
        progress.info(f"The observations hold {first_few(twice)} too, so they are used in place of those fields.")


def _warn_of_other_regions(season: Season, past: Season, progress: Progress) -> None:
    new = np.flatnonzero(season.is_new_to(past))
    if len(new) == season.graph.size:
        progress.warn("The model was trained on none of these regions. Its forecasts and intervals may be far off.")
        return
    if len(new):
        named = first_few(season.features.labels(new))
        progress.info(f"Regions with no earlier yield ({len(new):,}) are forecast from features and place: {named}.")
    if absent := past.graph.size - len(np.unique(season.rows[season.rows >= 0])):
        progress.warn(
            f"{absent:,} of the {past.graph.size:,} regions that the model was trained on are not among these. A "
            "forecast draws on the other regions' season too, so it differs a little from that of the whole layer. "
            "To get that one, give the whole layer, and select the regions that you want."
        )
