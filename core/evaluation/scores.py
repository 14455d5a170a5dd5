"""How good a set of forecasts was."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy import stats

from ..arrays import Floats, known_mean


@dataclass(frozen=True)
class Scores:
    """How good forecasts were, over the `count` regions that have a report. NaN where undefined.

    `rmse`, `mae` and `bias` (predicted minus reported) are in the yield's unit. `r2` is the share of the variance that
    is explained, and `coverage` the share of reports inside their interval.
    """

    count: int
    rmse: float
    mae: float
    r2: float
    bias: float
    coverage: float

    @classmethod
    def of(cls, predicted: Floats, reported: Floats, low: Floats | None = None, high: Floats | None = None) -> Scores:
        known = np.isfinite(reported)
        if not known.any():
            return cls(0, *[np.nan] * 5)
        errors = (predicted - reported)[known]
        truth = reported[known]
        r2 = 1 - np.mean(errors**2) / truth.var() if np.ptp(truth) > 0 else np.nan
        covered = np.nan if low is None or high is None else np.mean((low[known] <= truth) & (truth <= high[known]))
        figures = np.sqrt(np.mean(errors**2)), np.abs(errors).mean(), r2, errors.mean(), covered
        return cls(int(known.sum()), *map(float, figures))

    @classmethod
    def mean(cls, several: Sequence[Scores]) -> Scores:
        """The mean of these scores. Each counts the same, however many regions it covers."""
        table = np.array([astuple(scores) for scores in several])
        return cls(int(table[:, 0].sum()), *known_mean(table[:, 1:].T).tolist())


@dataclass(frozen=True)
class Gain:
    """By what share one method's RMSE is below another's, in how many trials, and whether chance could do that."""

    share: float
    wins: int
    trials: int
    is_clear: bool

    @classmethod
    def of(cls, method: Sequence[Scores], over: Sequence[Scores]) -> Gain:
        """The gain in paired trials: the same years, or the same seeds. Clear means a two-sided t test at 5%."""
        ours, theirs = (np.array([scores.rmse for scores in trials]) for trials in (method, over))
        gains = theirs - ours
        count = len(ours)
        is_clear = count > 1 and abs(gains.mean()) > stats.t.ppf(0.975, count - 1) * gains.std(ddof=1) / np.sqrt(count)
        return cls(float(gains.mean() / (theirs.mean() or 1)), int(np.sum(gains > 0)), count, bool(is_clear))
