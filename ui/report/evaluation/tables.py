"""An evaluation's tables. Those of all regions or all zones hold means of the years' figures, as the metrics do."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats, known_mean
from ....core.evaluation.backtest import Contender
from ....core.evaluation.review import Review
from ....core.evaluation.scores import Scores
from ...i18n import tr
from ..facts import time_of_season, zone_name
from ..formats import count, fine_share, ratio, share
from ..subject import Crop
from ..table import Column, Decoration, Table, each


def has_totals(review: Review) -> bool:
    """Whether zones or areas were given. Without either, a total would be a plain mean, which is nobody's yield."""
    return any(outlook.zoning.zones or outlook.zoning.has_areas or outlook.official for outlook in review.outlooks)


def contender_name(contender: Contender, review: Review) -> str:
    """A contender's name. The forecaster's says if an official forecast is part of it."""
    is_joined = any(outlook.official for outlook in review.outlooks)
    ours = tr("CropGraph with official") if is_joined else tr("CropGraph")
    names = (ours, tr("Plain XGBoost"), tr("Trend line"), tr("Historical mean"))
    return dict(zip(Contender, names, strict=True))[contender]


def models(review: Review, crop: Crop) -> Table:
    """Each contender's scores over the regions."""
    names = [contender_name(contender, review) for contender in Contender]
    scores = list(map(review.backtest.overall, Contender))
    columns = [Column(tr("Model"), names), *_errors(scores, crop), Column("R²", each(scores, "r2"), ratio)]
    return Table(tr("Models"), [*columns, _coverage(scores)], bold=[0])


def years(review: Review, crop: Crop) -> Table:
    """The forecaster's scores in each test year."""
    scores = review.backtest.scores[Contender.FORECASTER]
    columns = [
        Column(tr("Year"), list(map(str, review.backtest.years))),
        Column(tr("Regions"), each(scores, "count"), count),
        *_errors(scores, crop),
        _coverage(scores),
        *_of_zones(review.zone_scores if has_totals(review) else [], crop),
        Column(tr("Brier score"), review.brier, ratio),
    ]
    return Table(tr("Years"), columns)


def months(reviews: Sequence[Review], crop: Crop) -> Table:
    """The forecaster's scores at each month's end."""
    scores = [review.backtest.overall() for review in reviews]
    trend = [review.backtest.overall(Contender.TREND).rmse for review in reviews]
    zones = [Scores.mean(review.zone_scores) for review in reviews] if has_totals(reviews[-1]) else []
    columns = [
        Column(tr("As of"), [time_of_season(review.outlooks[-1]) for review in reviews]),
        Column(tr("Regions' RMSE"), each(scores, "rmse"), crop.format, crop.unit),
        Column(tr("Trend line's"), trend, crop.format, crop.unit),
        _coverage(scores),
        *_of_zones(zones, crop),
        Column(tr("Brier score"), [known_mean(review.brier) for review in reviews], ratio),
        Column(tr("Base rate's"), [known_mean(review.base_rate_brier) for review in reviews], ratio),
    ]
    return Table(tr("Months"), columns, bold=[len(reviews) - 1])


def zones(review: Review, crop: Crop) -> Table:
    """Each total's scores over the test years, the grand total first."""
    names = [review.outlooks[-1].totals[-1].zone, *review.outlooks[-1].zoning.zones]
    figures = [_by_zone(review, names, name) for name in ("predicted", "reported", "low", "high")]
    scores = [Scores.of(*each_figure) for each_figure in zip(*figures, strict=True)]
    columns = [
        Column(tr("Zone"), list(map(zone_name, names))),
        Column(tr("Years"), each(scores, "count"), count),
        *_errors(scores, crop),
        _coverage(scores),
    ]
    return Table(tr("Zones"), columns, bold=[0])


def production(review: Review) -> Table:
    """The totals' production in each test year, against that of the year's own yields and areas."""
    reported = [[total.reported_production for total in totals[:-1] or totals] for totals in review.totals]
    rows = zip(review.backtest.years, review.production_scores, reported, strict=False)
    scored = [(year, scores, float(known_mean(np.array(truth)))) for year, scores, truth in rows if scores.count]
    columns = [
        Column(tr("Year"), [str(year) for year, _, _ in scored]),
        Column(tr("RMSE over the mean"), [scores.rmse / (mean or np.nan) for _, scores, mean in scored], fine_share),
        _coverage([scores for _, scores, _ in scored]),
    ]
    return Table(tr("Production"), columns)


def beside_official(review: Review) -> dict[str, list[Scores]]:
    """Joined, CropGraph alone and the agency alone, by year, on the totals that the agency forecast. May be empty."""
    found: dict[str, list[Scores]] = {}
    for outlook, totals in zip(review.outlooks, review.totals, strict=True):
        official = outlook.official
        if official is None:
            continue
        rows = np.flatnonzero(np.isfinite(outlook.forecast.reported))
        moves = outlook.zoning.take(rows).mean(outlook.forecast.moves[official.name][rows])
        joined, reported = (np.array(each(totals, figure)) for figure in ("predicted", "reported"))
        theirs = np.array([official.theirs.get(total.zone, np.nan) for total in totals])
        reported[np.isnan(theirs)] = np.nan
        forecasts = {tr("Joined"): joined, tr("CropGraph alone"): joined - moves, tr("Official alone"): theirs}
        for name, predicted in forecasts.items() if np.isfinite(reported).any() else ():
            found.setdefault(name, []).append(Scores.of(predicted, reported))
    return found


def official(review: Review, crop: Crop) -> Table:
    """The means of `beside_official`."""
    by_year = beside_official(review)
    scores = list(map(Scores.mean, by_year.values()))
    columns = [Column(tr("Forecast"), list(by_year)), Column(tr("Totals"), each(scores, "count"), count)]
    return Table(tr("Official"), [*columns, *_errors(scores, crop)], bold=[0])


def reliability(review: Review) -> Table:
    """For each class of risk, how often the yield did fall short."""
    classes = review.reliability
    columns = [
        Column(tr("Risk given"), [share.span(found.low, found.high) for found in classes]),
        Column(tr("Forecasts"), each(classes, "count"), count),
        Column(tr("Mean risk"), each(classes, "risk"), share, decoration=Decoration.BAR_OF_SHARE),
        Column(tr("Fell short"), each(classes, "observed"), share, decoration=Decoration.BAR_OF_SHARE),
    ]
    return Table(tr("Reliability"), columns)


def _by_zone(review: Review, zones: Sequence[str], figure: str) -> Floats:
    """One figure of the totals, as (zones, years). NaN in a year when none of a zone's regions reported."""
    by_year = [{total.zone: getattr(total, figure) for total in totals} for totals in review.totals]
    return np.array([[found.get(zone, np.nan) for found in by_year] for zone in zones])


def _errors(scores: Sequence[Scores], crop: Crop) -> list[Column]:
    return [
        Column("RMSE", each(scores, "rmse"), crop.format, crop.unit),
        Column("MAE", each(scores, "mae"), crop.format, crop.unit),
        Column(tr("Bias"), each(scores, "bias"), crop.format.signed, crop.unit),
    ]


def _coverage(scores: Sequence[Scores]) -> Column:
    return Column(tr("Inside the interval"), each(scores, "coverage"), share)


def _of_zones(scores: Sequence[Scores], crop: Crop) -> list[Column]:
    return [
        Column(tr("Totals' RMSE"), each(scores, "rmse"), crop.format, crop.unit),
        Column(tr("Totals inside"), each(scores, "coverage"), share),
    ]
