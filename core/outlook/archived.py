"""What an archive adds beside the change: the other crops, and the earlier issues against the final yields."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas

from ..arrays import Floats
from .issue import TREND, Issue, crop_key
from .zoning import ALL, Zoning

_FIGURES = ["predicted", "low", "high"]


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
        total = issue.totals.loc[ALL]
        before = issue.yields.reindex(issue.regions.index).get(issue.year - 1, np.nan)
        usual = np.array([_mean(issue, issue.sources[TREND]), _mean(issue, before)])
        rises = 100 * (total.predicted / usual - 1)
        rows.append((issue.crop, len(issue.regions), issue.year, issue.day, *total[_FIGURES], *rises))
    return pandas.DataFrame(
        rows, columns=["crop", "regions", "year", "date", *_FIGURES, "departure", "against_last_year"]
    )


def outcomes_of(issues: Sequence[Issue], now: Issue, zoning: Zoning, yields: pandas.DataFrame) -> pandas.DataFrame:
    """The grand totals of this crop's earlier issues, the latest first, where `yields` has their harvest.

    Forecast and `reported` yield are of the regions that were issued and that `now` has too.
    """
    rows = []
    for issue in sorted(issues, key=lambda issue: issue.day, reverse=True):
        if crop_key(issue.crop) == crop_key(now.crop) and issue.day < now.day and issue.year in yields:
            shared = np.flatnonzero(now.regions.index.isin(issue.regions.index))
            ground = zoning.take(shared)
            total = issue.totals_for(now.regions.index[shared], ground).loc[ALL]
            reported = ground.reported_mean(yields[issue.year].to_numpy()[shared])[-1]
            rows.append((issue.year, issue.day, *total[_FIGURES], reported, total.predicted - reported))
    return pandas.DataFrame(rows, columns=["year", "date", *_FIGURES, "reported", "error"]).dropna(subset="error")


def _mean(issue: Issue, values: Floats | float) -> float:
    """By the issue's weights, if enough of them have a value."""
    weights = issue.regions.weight.to_numpy()
    return float(Zoning(np.full(len(weights), ALL), weights).reported_mean(np.broadcast_to(values, len(weights)))[0])
