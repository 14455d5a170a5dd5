"""What an archive adds beside the change: the other crops, and the earlier issues against the final yields."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas

from ..arrays import Floats
from .issue import TREND, Issue, crop_key
from .zoning import ALL, Zoning

_COLUMNS = ("crop", "year", "date", "regions", "predicted", "low", "high")


def crops_of(issues: Sequence[Issue], now: Issue, series: str) -> pandas.DataFrame:
    """The grand totals of `now` and of each other crop's latest issue by its day. No rows if there is no other.

    Version 1 of the archive named a crop after its yield `series`, so those issues are of this one.
    """
    latest = {
        crop_key(issue.crop): issue
        for issue in sorted(issues, key=lambda issue: issue.day)
        if issue.day <= now.day and not (issue.yields.empty and crop_key(issue.crop) == crop_key(series))
    }
    others = [issue for key, issue in sorted(latest.items()) if key != crop_key(now.crop)]
    rows = []
    for issue in [now, *others] if others else ():
        total = _total(issue)
        before = issue.yields.reindex(issue.regions.index).get(issue.year - 1, np.nan)
        normal, last_year = (_mean(issue, values) for values in (issue.sources[TREND], before))
        rows.append((*total, *(100 * (issue.totals.predicted[ALL] / np.array([normal, last_year]) - 1))))
    return pandas.DataFrame(rows, columns=[*_COLUMNS, "departure", "against_last_year"])


def outcomes_of(issues: Sequence[Issue], now: Issue, yields: pandas.DataFrame) -> pandas.DataFrame:
    """The grand totals of this crop's earlier issues, the latest first, where `yields` has their harvest by id.

    A region with no yield is taken to have missed as the others did, so `reported` is of the ground that was issued.
    """
    rows = []
    for issue in sorted(issues, key=lambda issue: issue.day, reverse=True):
        if crop_key(issue.crop) == crop_key(now.crop) and issue.day < now.day and issue.year in yields:
            error = _mean(issue, issue.regions.predicted - yields[issue.year].reindex(issue.regions.index))
            rows.append((*_total(issue), issue.totals.predicted[ALL] - error, error))
    return pandas.DataFrame(rows, columns=[*_COLUMNS, "reported", "error"]).dropna(subset="error")


def _total(issue: Issue) -> tuple[object, ...]:
    figures = issue.totals.loc[ALL, ["predicted", "low", "high"]]
    return issue.crop, issue.year, issue.day, len(issue.regions), *figures


def _mean(issue: Issue, values: Floats | float) -> float:
    """By the issue's weights, if enough of them have a value."""
    weights = issue.regions.weight.to_numpy()
    return float(Zoning(np.full(len(weights), ALL), weights).reported_mean(np.broadcast_to(values, len(weights)))[0])
