"""The evaluation as a page and as a workbook. The last of the reviews is that of the month asked for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.arrays import known_mean
from ....core.evaluation.backtest import Contender
from ....core.evaluation.experiment import Experiment
from ....core.evaluation.review import Review
from ....core.evaluation.scores import Gain, Scores
from ....core.progress import Progress
from ...i18n import tr
from .. import facts
from ..drawing import plots
from ..drawing.scales import Scale
from ..formats import fine_share, ratio, share, year_span
from ..noise import cloud_section, cloud_table
from ..page import Page, Tile
from ..paper import experiment_sections, noise_section
from ..subject import Crop, Subject
from ..table import each
from ..workbook import write_workbook
from . import tables


def evaluation_report(
    path: str, subject: Subject, crop: Crop, reviews: Sequence[Review], experiment: Experiment, progress: Progress
) -> None:
    """Write the evaluation's page: the verdict, the evidence for it, and the paper's experiment."""
    review = reviews[-1]
    tested = review.backtest
    last = review.outlooks[-1]
    title = crop.titled(tr("forecasts of {} evaluated").format(year_span(tested.years)))
    page = Page(
        title, [_when(review), tr("Yields in {}").format(crop.unit_in_words), subject.extent], subject, progress
    )
    page.tiles(_headline(review, crop))
    page.verdict(_answers(review, experiment))
    page.note(*(source.caveat for source in subject.sources))
    _months(page, crop, reviews)
    _regions(page, subject, crop, review)
    _totals(page, crop, review)
    _risk(page, review)
    page.heading(tr("What was tested"))
    page.facts(_facts(crop, review))
    settings = last.forecast.model.recipe.noise
    if tested.denoised:
        cloud_section(page, subject, tested.denoised, settings)
    page.appendix(tr("Appendix: the paper's figures"), tr("For readers of the paper. No verdict above rests on them."))
    experiment_sections(page, experiment, facts.model_name(last))
    if tested.denoised:
        noise_section(page, subject, tested.denoised, settings, progress)
    page.save(path)


def evaluation_workbook(path: str, subject: Subject, crop: Crop, reviews: Sequence[Review], progress: Progress) -> None:
    """Write the page's tables as a workbook, without the paper's experiment."""
    review = reviews[-1]
    sheets = [tables.months(reviews, crop), tables.models(review, crop), tables.years(review, crop)]
    if tables.has_totals(review):
        sheets += [tables.zones(review, crop), tables.production(review), tables.official(review, crop)]
    sheets.append(tables.reliability(review))
    if denoised := review.backtest.denoised:
        sheets.append(cloud_table(denoised))
    write_workbook(path, subject, _facts(crop, review), sheets, progress)


def _when(review: Review) -> str:
    if review.outlooks[-1].forecast.date:
        return tr("As of {}").format(facts.time_of_season(review.outlooks[-1]))
    if review.month is None:
        return tr("From all the season's data")
    return tr("As of the end of {}").format(facts.month_name(review.month))


def _facts(crop: Crop, review: Review) -> list[tuple[str, str]]:
    last = review.outlooks[-1]
    years = tr("{}, each forecast from the years before it. {}.").format(
        year_span(review.backtest.years), _when(review)
    )
    found = [(tr("Test years"), years), *facts.inputs(crop, last)]
    if names := [outlook.official.name for outlook in review.outlooks if outlook.official]:
        sentence = tr('"{}" is joined with CropGraph\'s in {} of the {} years, in the last month only.')
        found.append((tr("Official forecast"), sentence.format(names[0], len(names), len(review.outlooks))))
    return found


def _months(page: Page, crop: Crop, reviews: Sequence[Review]) -> None:
    page.heading(tr("Month by month"))
    if len(reviews) == 1:
        page.paragraph(tr("One time of the season was tested. To see how the skill grows, turn on Month by month."))
        return
    months = [facts.tick(review.outlooks[-1]) for review in reviews]
    names = {who: tables.contender_name(who, reviews[0]) for who in Contender}
    regions = {name: [review.backtest.overall(who).rmse for review in reviews] for who, name in names.items()}
    joined = tr("The last month includes the official forecast.") if tables.beside_official(reviews[-1]) else ""
    pictures = [plots.lines(tr("The regions' RMSE"), months, regions, f"{tr('Lower is better.')} {joined}")]
    if tables.has_totals(reviews[-1]):
        totals = [Scores.mean(review.zone_scores).rmse for review in reviews]
        pictures.append(plots.bars(tr("The totals' RMSE"), months, totals, crop.format, joined))
    page.pictures(*pictures)
    page.table(tables.months(reviews, crop))


def _regions(page: Page, subject: Subject, crop: Crop, review: Review) -> None:
    tested = review.backtest
    page.heading(tr("Regions"))
    page.paragraph(tr("The figures are means of the test years. Bias is forecast minus reported."))
    page.table(tables.models(review, crop))
    by_year = {tables.contender_name(who, review): each(tested.scores[who], "rmse") for who in Contender}
    labels = [f"{label}, {year}" for label in subject.labels for year in tested.years]
    page.pictures(
        plots.lines(tr("RMSE by year"), list(map(str, tested.years)), by_year, tr("Lower is better.")),
        plots.against_reported(tested.predicted[Contender.FORECASTER].ravel(), tested.reported.ravel(), labels),
    )
    page.table(tables.years(review, crop))
    errors = {tr("Error in {}").format(tested.years[-1]): tested.errors[:, -1]}
    if len(tested.years) > 1:
        errors[tr("Mean error over the test years")] = tested.by_region()[2]
    scale = Scale.diverging(tested.errors[:, -1], crop.format.signed)
    caption = tr("Purple was forecast too high, and orange too low.")
    page.pictures(*(subject.atlas.map(title, errors[title], scale, caption, tr("No report")) for title in errors))


def _totals(page: Page, crop: Crop, review: Review) -> None:
    page.heading(tr("Totals"))
    if not tables.has_totals(review):
        page.paragraph(tr("To score the totals too, set the zone field and the crop area."))
        return
    has_areas = review.outlooks[-1].zoning.has_areas
    page.paragraph(
        tr("Each total is over the regions that reported, so that forecast and truth are of the same ground."),
        tr("They weigh by the crop areas of the year before.") if has_areas else facts.without_areas(),
    )
    page.table(tables.zones(review, crop))
    if (production := tables.production(review)).length:
        page.heading(tr("Production"), 3)
        page.table(production)
    if (official := tables.official(review, crop)).length:
        page.heading(tr("Beside the official forecast"), 3)
        page.table(official)
        page.note(
            tr("On the totals that the agency forecast. Its figure is for the whole zone, so it is at a disadvantage "
               "where many regions did not report. A few years are a small sample.")
        )  # fmt: skip


def _risk(page: Page, review: Review) -> None:
    page.heading(tr("Can the risk be trusted?"))
    if not (table := tables.reliability(review)).length:
        page.paragraph(tr("No region has both a guarantee and a reported yield in a test year."))
        return
    what = facts.shortfall(review.outlooks[-1])
    page.paragraph(tr("The risk is the probability of {}.").format(what), _on_risk(review))
    page.table(table)
    page.note(
        tr("A reliable risk matches the share that fell short. Regions fall short together, so one bad year can "
           "move a whole row.")
    )  # fmt: skip


def _headline(review: Review, crop: Crop) -> list[Tile]:
    """The typical errors, and how often the intervals held."""
    tested = review.backtest
    regions = tested.overall()
    relative = fine_share(regions.rmse / float(np.nanmean(tested.reported) or np.nan))
    size = tr("RMSE; {} of the mean yield").format(relative)
    tiles = [Tile(tr("A region was typically off by"), crop.format(regions.rmse), crop.unit, size)]
    held = facts.interval_name(tested.coverage)
    if tables.has_totals(review):
        zones = Scores.mean(review.zone_scores)
        label = tr("A zone's total by") if review.outlooks[-1].zoning.zones else tr("The total by")
        remark = tr("Its {} held {}").format(held, share(zones.coverage))
        tiles.append(Tile(label, crop.format(zones.rmse), crop.unit, remark))
    return [*tiles, Tile(tr("The {} held").format(held), share(regions.coverage), remark=tr("of the regions' yields"))]


def _answers(review: Review, experiment: Experiment) -> list[tuple[str, str]]:
    """Whether it beats the simpler methods and the agency, and whether denoising helped."""
    scores = review.backtest.scores
    compared = tables.beside_official(review)
    helped = " " + tr("That is with the help of the official forecast.") if compared else ""
    answered = [
        (question, _answer(Gain.of(scores[Contender.FORECASTER], scores[contender])) + helped)
        for contender, question in (
            (Contender.TREND, tr("Is it better than the trend line?")),
            (Contender.PLAIN, tr("Is it better than plain XGBoost?")),
        )
    ]
    if compared:
        joined, _, theirs = compared.values()
        answered.append((tr("Does it improve on the official forecast?"), _answer(Gain.of(joined, theirs))))
    if experiment.undenoised:
        denoising = _answer(Gain.of(experiment.with_denoising, experiment.undenoised))
    else:
        denoising = tr("No feature was denoised. Choose features to denoise to learn whether it helps.")
    return [*answered, (tr("Did denoising help?"), denoising)]


def _on_risk(review: Review) -> str:
    """The Brier score beside that of the base rate."""
    ours = float(known_mean(review.brier))
    base = float(known_mean(review.base_rate_brier))
    if not base > 0:
        return tr("Either no yield fell short or all did, so the risk cannot be held against the base rate.")
    sentence = tr(
        "Its Brier score is {}, against {} for giving every region the share that fell short. Lower is better."
    )
    return sentence.format(ratio(ours), ratio(base))


def _answer(gain: Gain) -> str:
    if gain.is_clear:
        answer = tr("Yes.") if gain.share > 0 else tr("No, it did worse.")
    else:
        answer = tr("Not clearly: chance could explain the difference.")
    facts = tr("The error was {} lower, and lower in {} of {} years.")
    if gain.share < 0:
        facts = tr("The error was {} higher, and lower in {} of {} years.")
    return f"{answer} {facts.format(fine_share(abs(gain.share)), gain.wins, gain.trials)}"
