"""Zones' forecasts beside an agency's survey, from what had been observed by the 1st of the report's month."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import row
from panels import QUIET, Task, read_tasks, rmse
from scipy.stats import theilslopes

from cropgraph import core
from cropgraph.core.data.dates.months import month_named

# A year under this share of its zone's usual yield.
BAD_YEAR = 0.85


def outlook(task: Task, year: int, day: str, figures: pd.DataFrame | None = None) -> core.Outlook:
    """With the yields and areas of the years before, and the agency's `figures` by zone and year if they are given."""
    panel = task.panel.until(year - 1)
    if figures is not None:
        by_region = figures.reindex(task.zones).loc[:, :year]
        panel = panel.overlaid(core.Panel(panel.ids, by_region.columns, {"official": by_region.to_numpy()}))
    settings = core.OutlookSettings(task.zones, official=None if figures is None else "official")
    given = {"observations": task.observations, "date": f"{year}-{day}", "progress": QUIET}
    return core.forecast_outlook(panel, task.graph, task.recipe, settings, year, **given)


def usual_yields(final: pd.Series) -> pd.Series:
    """A robust line through one zone's final yields. It only sorts the years into good and bad."""
    years = final.index.get_level_values("year")
    slope, intercept = theilslopes(final, years, method="joint")[:2]
    return pd.Series(intercept + slope * years, final.index)


def compare(task: Task, survey: pd.DataFrame, report: str, joined: bool, day: str | None) -> None:
    """Joined, it is the 15th, when the agency's figure is out."""
    figures = survey[report].unstack("year")
    usual = survey.final.dropna().groupby("state", group_keys=False).apply(usual_yields)
    survey = survey.assign(usual=usual)
    day = day or f"{month_named(report):02d}-{15 if joined else 1:02d}"
    regions = []
    zones = []
    for year in task.years:
        made = outlook(task, year, day, figures if joined else None)
        regions.append(rmse(made.forecast.predicted, task.reported(year)))
        zones.append(made.totals_frame().join(survey.xs(year, level="year")[[report, "final", "usual"]], how="inner"))
    scored = pd.concat(zones).dropna(subset=[report, "final"])
    ours, theirs = (rmse(scored[name].to_numpy(), scored.final.to_numpy()) for name in ("predicted", report))
    covered = scored.final.between(scored.low, scored.high).mean()
    is_bad = scored.final < BAD_YEAR * scored.usual
    bad, rest = scored[is_bad], scored[~is_bad]
    foretold = (bad.usual - bad.predicted).sum() / (bad.usual - bad.final).sum() if len(bad) else np.nan
    ordinary = rmse(rest.predicted, rest.final) / rmse(rest[report], rest.final)
    by_kind = (len(bad), foretold, ordinary)
    row(task.name, report, float(np.mean(regions)), ours, theirs, ours / theirs, f"{covered:.0%}", *by_kind)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("listing", type=Path, help="a JSON file that lists panels with zones and observations")
    parser.add_argument("survey", type=Path, help="a CSV file: crop, state, year, month (aug, ... or final), yield")
    parser.add_argument("--reports", nargs="+", default=["aug", "sep", "oct"])
    parser.add_argument("--series", nargs="+", help="of the observations, if not all")
    parser.add_argument("--joined", action="store_true", help="give CropGraph the agency's figure too")
    parser.add_argument("--day", help="of our forecast, such as 07-21, in place of the survey's")
    given = parser.parse_args()
    rows = pd.read_csv(given.survey)
    overall = ("Regions' RMSE", "Zones' RMSE", "The agency's", "Over the agency's", "In the 90% interval")
    row("Task", "Report", *overall, "Bad years", "Their fall foretold", "Over the agency's in the others")
    for listed in read_tasks([given.listing]):
        own = rows[rows.crop == listed.recipe.yields].pivot(index=["state", "year"], columns="month", values="yield")
        if given.series and listed.observations:
            listed = replace(listed, observations=listed.observations.only(given.series))
        for month in given.reports:
            compare(listed, own, month, given.joined, given.day)
