"""An outlook in words: its headline, its summary, and its method."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas

from ....core.outlook.areas import AreaSource
from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL
from ...i18n import tr
from .. import facts
from ..formats import counted, departure, in_millions, listed, share, year_span
from ..page import Tile
from ..subject import Crop
from .reasons import reasons, source_name
from .tables import STANDS_OUT, is_at_stake

# A sentence names so many reasons or zones, and no reason under this share of the largest.
MOST_NAMED = 3
TRIFLE = 0.1
# A zone is named for a concern on this share of its area.
MUCH_OF_A_ZONE = 0.3
# A concern on a smaller share of the whole crop is left to the map.
LEAST_CONCERN = 0.05


def headline(outlook: Outlook, crop: Crop) -> list[Tile]:
    """The grand total: its yield, its departures, its change and its production, as far as it has them."""
    whole = outlook.totals[-1]
    interval = facts.interval_name(outlook.forecast.coverage)
    span = f"{interval}: {crop.format.span(whole.low, whole.high)}"
    normal = tr("Normal is {}").format(crop.format(whole.trend))
    tiles = [
        Tile(tr("Forecast yield"), crop.format(whole.predicted), crop.unit, span),
        Tile(tr("Against normal"), departure(whole.departure), remark=normal),
    ]
    past = outlook.zone_table(["against_last_year", "last_year"]).loc[ALL]
    if math.isfinite(past.against_last_year):
        remark = tr("{} gave {}").format(outlook.forecast.year - 1, crop.format(past.last_year))
        tiles.append(Tile(tr("Against last year"), departure(past.against_last_year), remark=remark))
    if (day := outlook.previous_day) and math.isfinite(change := outlook.zone_changes[ALL]):
        # Only an archive knows what was said then.
        then = tr("Issued then: {}") if outlook.issues else tr("Worked out today: {}")
        label = tr("Since {} {}").format(day.day, facts.month_name(day.month))
        tiles.append(
            Tile(label, crop.format.signed(change), crop.unit, then.format(crop.format(whole.predicted - change)))
        )
    if whole.area > 0:
        made, least, most = (
            crop.in_unit_of_production * np.r_[whole.production, whole.production_low, whole.production_high]
        )
        form, multiple = in_millions(made)
        tiles.append(
            Tile(tr("Production"), form(made), f"{multiple} {crop.unit_of_production}", form.span(least, most))
        )
    return tiles


def summary(outlook: Outlook, crop: Crop) -> list[str]:
    """The paragraphs under the headline: why and where, the areas of concern, the book, and how sure it is."""
    if math.isnan(outlook.totals[-1].predicted):
        return [tr("None of these regions has any crop area, so there is no total.")]
    why = reasons(outlook)
    changes: dict[str, float] = {}
    for source, change in outlook.change_by_source.get(ALL, {}).items():
        name = source_name(outlook, source)
        changes[name] = changes.get(name, 0) + change
    paragraphs = [
        [
            _largest(tr("Main reasons: {}."), why[ALL], crop),
            _largest(tr("Behind the latest change: {}."), changes, crop),
        ],
        [
            _standing_out(tr("Furthest below normal: {}."), -1, outlook, why),
            _standing_out(tr("Furthest above normal: {}."), 1, outlook, why),
        ],
        [_on_concerns(outlook)],
        [_on_loss(outlook)],
        [_on_skill(outlook, crop)],
    ]
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if any(sentences)]


def on_totals(outlook: Outlook, crop: Crop) -> list[str]:
    """What the first table's figures rest on."""
    whole = outlook.totals[-1]
    sentences = [tr("Normal is the trend: the yield to expect before the season is seen.")]
    if outlook.official:
        ours = crop.amount(outlook.zone_table(["ours"]).ours[ALL])
        sentences.append(tr("The yield joins the official forecast with our own, which is {}.").format(ours))
    if not whole.area > 0:
        return [*sentences, "" if outlook.zoning.has_areas else facts.without_areas()]
    is_earlier = whole.area_source == AreaSource.EARLIER and whole.area_year
    area = tr("the area of {}").format(whole.area_year) if is_earlier else whole.area_source.value
    error = tr("which may be off by {}").format(share(whole.area_error)) if whole.area_error else tr("taken as exact")
    return [*sentences, tr("Production rests on {}, {}.").format(area, error)]


def on_risk(outlook: Outlook) -> str:
    """A sentence on how many regions will probably fall short."""
    known = outlook.risk[np.isfinite(outlook.risk) & is_at_stake(outlook)]
    what = facts.shortfall(outlook)
    if likely := int(np.sum(known > 0.5)):
        return tr("In {:,} of {:,} regions, {} is more likely than not.").format(likely, len(known), what)
    return tr("In no region is {} more likely than not.").format(what) if len(known) else ""


def method(crop: Crop, outlook: Outlook) -> list[tuple[str, str]]:
    """What went in, and what each figure means."""
    forecast = outlook.forecast
    trained = [year for year in forecast.model.history.yield_years if year < forecast.year]
    sentence = tr("The yields of {}. The intervals are from forecasts of {}, each made without that year's yields.")
    found = [
        *facts.inputs(crop, outlook),
        (tr("Trained on"), sentence.format(year_span(trained), year_span(list(forecast.calibration.years)))),
    ]
    if new := int(np.sum((forecast.years_known == 0) & is_at_stake(outlook))):
        found.append((tr("No history"), tr("{:,} of the regions have no earlier yield.").format(new)))
    if official := outlook.official:
        why = tr("by their records in {}").format(year_span(official.years))
        why = why if official.years else tr("as no earlier year shows both")
        sentence = tr('"{}" weighs {} and our own forecast {}, {}. The regions move with their zone.')
        shares = share(official.weight), share(1 - official.weight)
        found.append((tr("Official forecast"), sentence.format(official.name, *shares, why)))
    if reported := int(forecast.certain.sum()):
        found.append((tr("Reports"), tr("{:,} of the regions have reported, and count as certain.").format(reported)))
    return found


def _largest(sentence: str, effects: Mapping[str, float], crop: Crop) -> str:
    """The sentence with the largest effects, as in "dry July (−4.1 bu/acre)". Empty if none would show."""
    names = sorted(effects, key=lambda name: -abs(effects[name]))[:MOST_NAMED]
    least = max(0.5 / 10 ** (crop.format.decimals or 0), TRIFLE * max(map(abs, effects.values()), default=0))
    shown = [name for name in names if abs(effects[name]) > least]
    sizes = [f"{crop.format.signed(effects[name])} {'' if at else crop.unit}".strip() for at, name in enumerate(shown)]
    return sentence.format(listed(list(map("{} ({})".format, shown, sizes)))) if shown else ""


def _standing_out(sentence: str, sign: int, outlook: Outlook, why: Mapping[str, Mapping[str, float]]) -> str:
    """The sentence with the zones that lie furthest from normal on that side, each with its main reason for that."""
    far = [total for total in outlook.totals[:-1] if sign * total.departure >= STANDS_OUT]
    phrases = []
    for total in sorted(far, key=lambda total: -sign * total.departure)[:MOST_NAMED]:
        causes = [name for name, effect in why[total.zone].items() if sign * effect > 0]
        phrases.append(f"{total.zone} ({', '.join([departure(total.departure), *causes[:1]])})")
    return sentence.format(listed(phrases)) if phrases and len(outlook.zoning.zones) > 1 else ""


def _on_concerns(outlook: Outlook) -> str:
    """The concerns that are widespread, the most so first, each with the zones that have most of it."""
    flags = outlook.concerns.flags
    shares = pandas.DataFrame(outlook.zoning.mean(flags.fillna(0).to_numpy()), outlook.zoning.names, flags.columns)
    whole, by_zone = shares.loc[ALL], shares.drop(ALL)
    phrases = []
    for concern, part in whole[whole >= LEAST_CONCERN].sort_values(ascending=False).items():
        worst = list(by_zone[concern][by_zone[concern] >= MUCH_OF_A_ZONE].nlargest(MOST_NAMED).index)
        where = tr(" (above all in {})").format(listed(worst)) if 0 < len(worst) < len(by_zone) else ""
        what = tr("weak in growth") if concern == "weak" else tr(concern)
        phrases.append(tr("{} on {} of the area{}").format(what, share(part), where))
    return tr("The last month was unusually {}.").format(listed(phrases)) if phrases else ""


def _on_loss(outlook: Outlook) -> str:
    if outlook.losses is None or math.isnan((whole := outlook.losses.loc[ALL]).loss):
        return ""
    form, multiple = in_millions(whole.loss)
    amounts = (f"{form(loss)} {multiple}".strip() for loss in (whole.loss, whole.loss_20, whole.loss_100))
    sentence = tr("The expected insured loss is {}, with 1 chance in 20 of passing {}, and 1 in 100 of {}.")
    return sentence.format(*amounts)


def _on_skill(outlook: Outlook, crop: Crop) -> str:
    rows = outlook.track_record.by_zone
    errors = rows.loc[rows.zone == ALL, ["error", "trend_error"]].dropna()
    if errors.empty:
        return ""
    ours, trend = (errors**2).mean() ** 0.5
    sentence = tr("At this stage of {}, our own forecast was typically off by {}, and the trend alone by {}.")
    if outlook.track_record.has_skill is False:
        sentence += " " + tr("The season's data told good years from bad no better than the trend did.")
    return sentence.format(
        counted(len(errors), tr("earlier year"), tr("earlier years")), crop.amount(ours), crop.format(trend)
    )
