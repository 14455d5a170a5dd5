"""The one forecasting path. Forecasts, stored models, outlooks and backtests all take it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Bools, Floats, known_mean
from ..data.calendar import MONTH_NAMES, in_words
from ..data.observations import Observations
from ..data.panel import Panel
from ..errors import InputError, first_few
from ..noise.results import Denoised
from ..progress import Progress
from .data import History, Learner, Season, places_of
from .distribution import Distribution
from .explanation import Explanation, Trend
from .haze import allowing_for_losses, cleaned_observations, latest_as_given, with_lasting_falls
from .model import YieldModel
from .question import Question
from .reported import informed_by_reports
from .result import Forecast
from .screening.features import extrapolation_widening, screen_features, screen_season, warn_of_changed_past
from .screening.suspects import without_features, without_yields
from .screening.yields import screen_yields
from .training import REVISION, Fit, Trainer
from .windows import Windows, windowed

FEWEST_HELD_OUT_YEARS = 4
# In days. Monthly data come about a week after their month, and then stand for a month more.
STALE_AFTER = 40


class Forecaster:
    """Answers questions from one model. With a `learner`, that takes the place of the recipe's."""

    def __init__(self, model: YieldModel, learner: Learner | None = None) -> None:
        self.model = model
        self._learner = learner
        self._trainers: dict[frozenset[object], Trainer] = {}

    def forecast(self, question: Question, progress: Progress) -> Forecast:
        """From the years before the question's, and what is known of its season on its day."""
        year = question.year
        priors = self.model.recipe.priors
        windows = {name: w for name, w in question.windows.items() if w.index in self.model.observations.series}
        trainer = self._trainer(windows)
        _log_last_days(question, self.model, windows, progress)
        past = trainer.past(year, _known_features(question, trainer.history.features, progress), progress)

        # The year's features: cleaned of cloud, screened and denoised. The model is fitted on those that it has.
        known = question.known_observations.only(self.model.observations.series)
        observed, cleaned = cleaned_observations(known, windows, question.graph, self.model.recipe, progress.part(0, 0))
        given = self._season(question, observed, windows, past, progress)
        names = tuple(name for name in given.features.held_in(year) if name in past.features.held_in())
        if unseen := sorted(set(past.features.held_in()) - set(names)):
            progress.warn(
                f"{year} has no values of {first_few(unseen)}, so it is forecast by a model that does without."
            )
        past = past.only(names)
        season, denoised = self._denoised(given, names, progress.part(0, 0.05))
        fit, earlier = self._fit(year, windows, names, progress.part(0.05, 0.92))
        if denoised and fit.revision < REVISION and self.model.recipe.denoises_automatically:
            progress.info("The model's new year is cleaned by a newer denoiser, so its forecast may move a little.")

        # The distribution, and what widens or moves it. Version 1 models keep the intervals that they always gave.
        gaps = {name: np.isnan(given.features.column(name, year)) for name in season.features.series}
        distribution = _distribution(fit, season, past)
        if fit.revision > 1:
            widening = _widening_for_gaps(gaps, season) * extrapolation_widening(
                past.features, season, priors, progress
            )
            distribution = replace(distribution, scale=distribution.scale * widening)
        restored = latest_as_given(given, denoised, cleaned, windows, self.model.recipe)
        distribution = allowing_for_losses(distribution, fit.predictor, season, restored, self.model.recipe, progress)
        reported = self._reported(question)
        informed = np.zeros(question.graph.size, dtype=bool)
        if question.use_reported:
            reports = self._trusted_reports(trainer, season, past, reported, progress)
            distribution, informed = informed_by_reports(
                distribution, fit, season, past, reports, progress.part(0.92, 1)
            )

        # The trend and the drivers are worked out only when they are read.
        later = progress.part(1, 1).quiet()
        return Forecast(
            ids=question.graph.ids,
            year=year,
            as_of=question.as_of,
            features=names,
            distribution=distribution,
            coverage=question.coverage,
            reported=reported,
            informed=informed,
            calibration=fit.calibration,
            denoised=denoised.after(earlier) if denoised and earlier else denoised,
            model=self.model,
            explanation=Explanation(fit.predictor, fit.normals, season, partial(self._trend, year, later), later),
            rows=np.arange(question.graph.size),
            observations=observed,
            cleaned=cleaned,
            date=question.date,
            last_days={name: day for name, day in question.last_days.items() if name in self.model.observations.series},
            gaps=gaps,
        )

    def _trainer(self, windows: Windows) -> Trainer:
        key = frozenset(windows.items())
        if key not in self._trainers:
            self._trainers[key] = self.model.trainer(windows, self._learner)
        return self._trainers[key]

    def _trend(self, year: int, progress: Progress) -> Trend:
        model = self.model
        return model.trend if model.trend and year > model.last_year else self._trainer({}).trend(year, progress)

    def _season(
        self, question: Question, cleaned: Observations, windows: Windows, past: History, progress: Progress
    ) -> Season:
        """The year's features, screened. What the question lacks of earlier years comes from training."""
        model = self.model
        names = past.features.held_in()
        season = Season(question.panel, question.graph, question.year, question.rows)
        _warn_of_other_regions(season, past, progress)

        def recalled(stored: Panel) -> Panel:
            return replace(
                question.panel,
                years=[*stored.years, question.year],
                series={name: _with_blank_year(season.recalled(values)) for name, values in stored.series.items()},
                static={name: season.recalled(values) for name, values in stored.static.items()},
                windows=stored.windows,
            )

        stored = recalled(past.features.overlaid(model.aids.until(question.year - 1)))
        fields = question.panel.without(windows)
        given = fields.overlaid(windowed(cleaned, windows, stored))
        if model.fit:
            yields = {model.recipe.yields: past.yields}
            # Cleaning depends on which regions are given, so observations are compared as they came.
            as_stored = past.features.overlaid(windowed(model.observations, windows, past.features))
            as_given = fields.overlaid(windowed(question.known_observations, windows, stored))
            trained = recalled(replace(as_stored, series={**as_stored.series, **yields}))
            warn_of_changed_past(trained, as_given.until(question.year), progress)
        features = stored.overlaid(given.only([*names, *model.recipe.aids]).until(question.year))
        features = without_features(features, screen_features(features.only(names).until(question.year - 1)))
        suspects = screen_season(past.features, features.only(names), question.year)
        self._trainer(windows).warn_of(suspects, progress)
        return replace(season, features=without_features(features, suspects))

    def _denoised(self, given: Season, names: Sequence[str], progress: Progress) -> tuple[Season, Denoised | None]:
        recipe = self.model.recipe
        first_new = min(self.model.last_year + 1, given.year)
        denoised = recipe.denoised(given.features.only([*names, *recipe.aids]), given.graph, first_new, progress)
        denoised = denoised and with_lasting_falls(given, denoised, recipe)
        features = given.features.only(names)
        return replace(given, features=features.overlaid(denoised.values) if denoised else features), denoised

    def _fit(
        self, year: int, windows: Windows, names: tuple[str, ...], progress: Progress
    ) -> tuple[Fit, Denoised | None]:
        """The stored fit where it serves. Otherwise a new one, with the denoised years that it was trained on."""
        model = self.model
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
        fit, denoised = (model.fit, None) if model.fit and serves else trainer.fit(year, names, progress)
        if (count := len(fit.calibration.years)) < FEWEST_HELD_OUT_YEARS:
            progress.warn(f"The intervals rest on {count} held-out years only, so they are rough.")
        if is_whole and not model.fit:
            self.model = replace(model, fit=fit, windows=windows)
        return fit, denoised

    def _reported(self, question: Question) -> Floats:
        name = self.model.recipe.yields
        held = name in question.panel.series
        return question.panel.column(name, question.year) if held else np.full(question.graph.size, np.nan)

    def _trusted_reports(
        self, trainer: Trainer, season: Season, past: History, reported: Floats, progress: Progress
    ) -> Floats:
        name = self.model.recipe.yields
        years = replace(season.features.only([]), years=[*past.features.years, season.year])
        history = History(years, np.column_stack([season.recalled(past.yields), reported]), season.graph)
        suspects = [suspect for suspect in screen_yields(name, history) if season.year in suspect.years]
        trainer.warn_of(suspects, progress)
        return without_yields(history, name, suspects).reported(season.year)


def _known_features(question: Question, features: Panel, progress: Progress) -> list[str]:
    """Those of the model that are known on the day."""
    held = features.held_in()
    known = [name for name in held if name in features.static or question.knows(features.windows[name])]
    if question.day and (later := [name for name in held if name not in known]):
        yearly = any(features.windows[name].month is None for name in later)
        why = " A feature with no month in its name is not known until its year is over." if yearly else ""
        # With no month in any field's name, the user probably expected the series to count.
        has_months = any(window.month and not window.days for window in features.windows.values())
        when = MONTH_NAMES[question.as_of - 1] if question.as_of else in_words(question.day)
        (progress.info if has_months else progress.warn)(f"As of {when}, {first_few(later, 30)} is left out.{why}")
    given = {*question.panel.series, *question.panel.static, *question.windows}
    if lacking := [name for name in known if name not in given]:
        raise InputError(f"The model needs {first_few(lacking)}, which is missing. Add it, empty if not yet observed.")
    return known


def _log_last_days(question: Question, model: YieldModel, windows: Windows, progress: Progress) -> None:
    last_days = question.last_days
    for name in model.observations.series:
        if name not in last_days:
            progress.warn(f'The series "{name}" has no value of {question.year} yet, so the forecast does without it.')
        elif question.day and (question.day - last_days[name]).days > STALE_AFTER:
            progress.warn(
                f'The series "{name}" stops on {in_words(last_days[name])}, long before the forecast\'s day, so the '
                "earlier years are cut there too. If it has later values, import them."
            )
        else:
            progress.info(f'The series "{name}" runs to {in_words(last_days[name])}. Earlier years are cut there too.')
    if twice := [name for name in model.recipe.features if name in (*model.superseded, *windows)]:
        progress.info(f"The observations hold {first_few(twice)} too, so they are used in place of those fields.")


def _distribution(fit: Fit, season: Season, past: History) -> Distribution:
    estimate = fit.predictor.predict(season)
    return Distribution(
        centre=estimate.values,
        scale=estimate.spread,
        laws=[fit.calibration.law(season.year - past.years[-1])],
        law_of=np.zeros(season.graph.size, dtype=np.int64),
        loadings=fit.calibration.loadings(places_of(season.graph)),
        # What has never been negative is not forecast to be.
        floor=0.0 if np.nanmin(past.yields) >= 0 else -np.inf,
    )


def _widening_for_gaps(gaps: dict[str, Bools], denoised: Season) -> Floats:
    """Predictors widen for the gaps that they see. This does the same for those that denoising has hidden from them."""
    filled = [gap & np.isfinite(denoised.features.column(name, denoised.year)) for name, gap in gaps.items()]
    return np.sqrt(1 + np.mean(filled, axis=0)) if filled else np.ones(denoised.graph.size)


def _with_blank_year(values: Floats) -> Floats:
    return np.column_stack([values, np.full(len(values), np.nan)])


def _warn_of_other_regions(season: Season, past: History, progress: Progress) -> None:
    new = np.flatnonzero(np.isnan(season.recalled(known_mean(past.yields))))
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
