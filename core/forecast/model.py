"""A yield model: what it is trained on, and its fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Ints
from ..data.keys import KeyIndex
from ..data.names import series_key
from ..data.observations import Observations
from ..errors import InputError, first_few
from ..graph.graph import Graph
from ..graph.places import Places
from ..progress import UNWATCHED, Progress
from .explanation import Trend
from .haze import without_cloud
from .learners.trees import load_xgboost
from .predictor import Learner
from .recipe import Recipe
from .screening.choices import warn_of_odd_features
from .screening.season_start import check_season_start
from .season import Season, places_of
from .settings import ModelType
from .succession import succession_of
from .training import Fit, Trainer, check_enough_years
from .windows import Windows, windowed, windows_of

# Two centroids are one region if they are this much closer than that region is to its nearest neighbour.
SAME_PLACE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class YieldModel:
    """A `recipe`'s predictor, with the data that it is trained on.

    `history` holds those as they were given. It lets a new year be denoised with its past, and part of a season be
    forecast by a model that is fitted and calibrated on that part. `fit` is the model of a whole season, and `trend`
    that of a normal one. `windows` are the features that `fit` takes from the observations. `id_field` names where
    the regions' ids came from; with None, regions are recognised by place. `reads_stamps` is whether `evi_201907` is
    part of a series.
    """

    recipe: Recipe
    history: Season
    fit: Fit | None = None
    id_field: str | None = "id"
    reads_stamps: bool = True
    trend: Trend | None = None
    windows: Windows = field(default_factory=dict)

    def __repr__(self) -> str:
        trained = f"trained on {self.history.yield_years[0]}-{self.last_year}"
        return f'YieldModel("{self.recipe.yields}" of {self.history.graph.size:,} regions; {trained})'

    @classmethod
    def unfitted(cls, season: Season, recipe: Recipe, last_year: int, progress: Progress) -> YieldModel:
        """A model of the season's harvests up to `last_year`. Refuses data that it could not learn from."""
        history = succession_of(season).handed_over(season).before(last_year + 1)
        check_enough_years(history.yield_years, recipe.yields, last_year + 1)
        load_xgboost()
        model = cls(recipe, history)
        featured = model._with_windows(history.observations, model._latest_windows)
        if unseen := [name for name in season.observations.series if name not in history.observations.series]:
            progress.warn(f"{first_few(unseen)} has no value in the training years, so the model does without it.")
        if warning := recipe.calendar.doubt_about(window.month for window in featured.features.windows.values()):
            progress.warn(warning)
        warn_of_odd_features(featured, [name for name in recipe.features if name not in model.superseded], progress)
        if recipe.model.model_type == ModelType.PLAIN and not featured.features.held_in():
            given = first_few([*recipe.features, *season.observations.series])
            cause = f"{given} has no value up to {model.last_year}" if given else "none is chosen"
            raise InputError(
                f'Plain XGBoost has no feature to learn "{recipe.yields}" from: {cause}. Give features for the '
                "earlier years too."
            )
        check_season_start(recipe.yields, featured, progress)
        return model

    @property
    def observations(self) -> Observations:
        """The dated features of the training years."""
        return self.history.observations

    @property
    def last_year(self) -> int:
        """The last year with a yield to train on."""
        return self.history.yield_years[-1]

    def fitted(self, progress: Progress = UNWATCHED) -> YieldModel:
        """This model with its trend, and with a fit: of a whole season, unless it has one."""
        windows = self.windows if self.fit else self._latest_windows
        trainer = self.trainer(windows)
        fit = self.fit or trainer.fit_all(progress.part(0, 0.9))
        trend = self.trend or trainer.trend(self.last_year + 1, progress.part(0.9, 1).quiet())
        return replace(self, fit=fit, trend=trend, windows=windows)

    def _with_windows(self, observations: Observations, windows: Windows) -> Season:
        """The training data, with the observations' means in these windows in place of the observations."""
        fields = self.history.features
        features = fields.without([*self.superseded, *windows]).overlaid(windowed(observations, windows, fields))
        return replace(self.history, features=features, observations=observations.only([]))

    @cached_property
    def superseded(self) -> list[str]:
        """The monthly fields whose index the observations hold too, in all their years. They would count twice."""
        features = self.history.features
        observed = self.observations.series.items()
        years = {series_key(name): set(series.harvests(features.calendar).tolist()) for name, series in observed}
        return [
            name
            for name, window in features.windows.items()
            if window.month
            and (key := series_key(window.index)) in years
            and years[key] >= set(features.years_of(name))
        ]

    def trainer(self, windows: Windows, learner: Learner | None = None, cleaned: Season | None = None) -> Trainer:
        """What fits the model with these windows. With a `learner`, that takes the place of the recipe's.

        `cleaned` is a season that holds this model's own observations without their cloud, if there is one already.
        """
        cleaned = cleaned or without_cloud(self.history, windows, self.recipe, UNWATCHED.quiet())[0]
        return Trainer(self.recipe, self._with_windows(cleaned.observations, windows), learner)

    @property
    def _latest_windows(self) -> Windows:
        return windows_of(self.observations, self.recipe.calendar, self.last_year, self.recipe.priors)

    def match(self, ids: Sequence[str], places: Places, by_id: bool = True) -> Ints:
        """Each region's position in training, or -1. By id if that finds any, else by place."""
        trained = places_of(self.history.graph)
        if trained.geographic != places.geographic:
            raise InputError(
                "Of the regions that the model was trained on and these, only one set has a CRS, so their places "
                "cannot be compared. Assign the CRS to both, and train again."
            )
        if by_id and self.id_field is not None:
            found = list(map(KeyIndex(self.history.graph.ids).find, ids))
            if any(row is not None for row in found):
                return np.array([-1 if row is None else row for row in found])
        if np.array_equal(trained.xy, places.xy):
            return np.arange(len(ids))
        tree = cKDTree(trained.cartesian())
        distances, rows = tree.query(places.cartesian())
        return np.where(distances <= SAME_PLACE * tree.query(tree.data[rows], k=2)[0][:, 1], rows, -1)

    def graph_for(self, ids: Sequence[str], places: Places, rows: Ints) -> Graph | None:
        """The graph of training, if these are the same regions in any order."""
        trained = self.history.graph
        if not np.array_equal(np.sort(rows), np.arange(trained.size)):
            return None
        return Graph.from_edges(ids, np.argsort(rows)[trained.edges], trained.weights, places)
