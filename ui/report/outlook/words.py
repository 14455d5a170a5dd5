"""An outlook in words: its headline, and its method."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ....core.data.calendar import Period
from ....core.noise.results import Flag
from ....core.outlook.areas import AreaSource
from ....core.outlook.issue import AREAS, OFFICIAL
from ....core.outlook.outlook import Outlook
from ....core.outlook.zoning import ALL
from ...i18n import tr
from .. import facts
from ..formats import counted, departure, in_millions, number, share, year_span
from ..page import Tile
from ..subject import Crop
from .reasons import reasons, source_name
from .tables import has_reasons

MOST_REASONS = 3


def when(outlook: Outlook) -> str:
    """What was known when the forecast was made."""
    if outlook.forecast.date:
        return tr("As of {}").format(facts.date_of(outlook))
    if outlook.month:
        return tr("As of the end of {}").format(facts.date_of(outlook))
    if day := outlook.forecast.day:
        return tr("From all the season's data, up to {}").format(Period(day.year, day.month))
    return tr("From all the season's data")


def headline(outlook: Outlook, crop: Crop) -> list[Tile]:
    """The grand total: its yield, its departure, its change and its production, as far as it has them."""
    whole = outlook.totals[-1]
    interval = facts.interval_name(outlook.forecast.coverage)
    span = f"{interval}: {crop.format.span(whole.low, whole.high)}"
    normal = tr("Normal is {}").format(crop.format(whole.trend))
    tiles = [
        Tile(tr("Forecast yield"), crop.format(whole.predicted), crop.unit, span),
        Tile(tr("Against normal"), departure(whole.departure), remark=normal),
    ]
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


def summary(outlook: Outlook, crop: Crop) -> list[tuple[str, str]]:
    """The lines under the headline: a short answer to each of a reader's next questions."""
    if math.isnan(outlook.totals[-1].predicted):
        return [(tr("No total"), tr("None of these regions has any crop area."))]
    lines = {
        tr("Why"): _largest(reasons(outlook)[ALL], crop) if has_reasons(outlook) else "",
        tr("What changed"): _on_change(outlook, crop),
        tr("Most like"): _on_analogue(outlook),
        tr("Still open"): _on_scenarios(outlook, crop),
        tr("Crop area"): _on_area(outlook),
        tr("Loss"): _on_loss(outlook),
        tr("Track record"): _on_skill(outlook, crop),
    }
    return [(term, text) for term, text in lines.items() if text]


def endings(outlook: Outlook) -> list[tuple[float, int]]:
    """The grand total with each earlier year's weather, and that year. The worst comes first."""
    rows = outlook.scenarios_frame().dropna()
    rows = rows[rows.zone == ALL]
    return sorted(zip(rows.yld_pred, rows.like_year, strict=True))


def on_price(outlook: Outlook) -> str:
    """A note on how the losses are valued."""
    sentence = tr("Loss is shortfall times area times a price of {}. The zones' bad years do not add up.")
    return sentence.format(number(outlook.settings.price))


def on_risk(outlook: Outlook, crop: Crop) -> str:
    """A sentence on how many regions will probably fall short."""
    known = outlook.risk[np.isfinite(outlook.risk)]
    if not len(known):
        return tr("No region has a guarantee, so none has a risk.")
    what = facts.shortfall(outlook, crop)
    if len(outlook.risk) == 1:
        return tr("The risk of {} is {}.").format(what, share(known[0]))
    if likely := int(np.sum(known > 0.5)):
        return tr("In {:,} of {:,} regions, {} is more likely than not.").format(likely, len(known), what)
    return tr("In no region is {} likely: the highest risk is {}.").format(what, share(known.max()))


def method(crop: Crop, outlook: Outlook) -> list[tuple[str, str]]:
    """What went in, and what each figure means."""
    forecast = outlook.forecast
    held_out = list(forecast.calibration.years)
    trained = [year for year in forecast.model.history.yield_years if year < forecast.year]
    intervals = tr("From forecasts of {}, each made without that year's yields. They do not add up over regions.")
    found = [
        *facts.inputs(crop, outlook),
        (tr("Trained on"), tr("The yields of {}.").format(year_span(trained))),
        (tr("Intervals"), intervals.format(year_span(held_out))),
        (tr("Normal"), tr("The trend: the yield to expect before any of the season is seen.")),
        (tr("Totals"), facts.weights(outlook, crop)),
    ]
    if has_reasons(outlook):
        found.append((tr("Reasons"), tr("They explain the model, and prove no cause.")))
    if forecast.denoised and set(forecast.denoised.flags.series) & set(forecast.features):
        flags = np.array([values for _, year, values in forecast.denoised.flags.columns() if year == forecast.year])
        sentence = tr("Of this season's {:,} denoised values, {:,} were hazy and {:,} missing.")
        found.append(
            (tr("Clouds"), sentence.format(flags.size, np.sum(flags == Flag.HAZE), np.sum(flags == Flag.FILLED)))
        )
    if official := outlook.official:
        why = tr("by their records in {}").format(year_span(official.years))
        why = why if official.years else tr("as no earlier year shows both")
        sentence = tr('"{}" weighs {} and CropGraph\'s own forecast {}, {}. The regions move with their zone.')
        shares = share(official.weight), share(1 - official.weight)
        found.append((tr("Official forecast"), sentence.format(official.name, *shares, why)))
    if informed := int(forecast.informed.sum()):
        regions = counted(informed, tr("unreported region"), tr("unreported regions"))
        found.append((tr("Reports"), tr("The year's reported yields helped to estimate {}.").format(regions)))
    return found


def _largest(effects: Mapping[str, float], crop: Crop) -> str:
    """The largest effects, as in "Dry July (−4.1 bu/acre), cool June (+1.2)." Empty if none would show."""
    names = sorted(effects, key=lambda name: -abs(effects[name]))[:MOST_REASONS]
    shown = [name for name in names if round(effects[name], crop.format.decimals)]
    units = [f" {crop.unit}".rstrip(), *[""] * MOST_REASONS]
    listed = ", ".join(
        f"{name} ({crop.format.signed(effects[name])}{unit})" for name, unit in zip(shown, units, strict=False)
    )
    return listed and f"{listed[0].upper()}{listed[1:]}."


def _on_change(outlook: Outlook, crop: Crop) -> str:
    changes: dict[str, float] = {}
    for source, change in outlook.change_by_source.get(ALL, {}).items():
        is_named = has_reasons(outlook) or source in (OFFICIAL, AREAS)
        name = source_name(outlook, source) if is_named else tr("our own forecast")
        changes[name] = changes.get(name, 0) + change
    return _largest(changes, crop)


def _on_analogue(outlook: Outlook) -> str:
    rows = outlook.analogues
    rows = rows[rows.zone == ALL].sort_values("rank")[:MOST_REASONS]
    years = ", ".join(f"{row.like_year} ({departure(row.yld_dev)})" for row in rows.itertuples())
    return years and tr("{}, with how each ended against normal.").format(years)


def _on_scenarios(outlook: Outlook, crop: Crop) -> str:
    if not (ends := endings(outlook)):
        return ""
    (worst, worst_year), (best, best_year) = ends[0], ends[-1]
    sentence = tr("With the weather of {} from here on, {}; with that of {}, {}.")
    return sentence.format(worst_year, crop.format(worst), best_year, crop.amount(best))


def _on_area(outlook: Outlook) -> str:
    whole = outlook.totals[-1]
    if not whole.area > 0:
        return ""
    is_earlier = whole.area_source == AreaSource.EARLIER and whole.area_year
    area = tr("the area of {}").format(whole.area_year) if is_earlier else whole.area_source.value
    if whole.area_error > 0:
        return tr("Production rests on {}, and allows for an error of {} in it.").format(area, share(whole.area_error))
    return tr("Production rests on {}, taken as exact.").format(area)


def _on_loss(outlook: Outlook) -> str:
    if outlook.losses is None or math.isnan((whole := outlook.losses.loc[ALL]).loss):
        return ""
    form, multiple = in_millions(whole.loss)
    amounts = (f"{form(loss)} {multiple}".strip() for loss in (whole.loss, whole.loss_20, whole.loss_100))
    return tr("Expect {}. One year in 20 passes {}, and one in 100 passes {}.").format(*amounts)


def _on_skill(outlook: Outlook, crop: Crop) -> str:
    rows = outlook.track_record.by_zone
    errors = rows.loc[rows.zone == ALL, ["error", "trend_error"]].dropna()
    if errors.empty:
        return ""
    ours, trend = (errors**2).mean() ** 0.5
    sentence = tr("At this stage of {}, our own total was typically off by {}, and the trend line by {}.")
    if not has_reasons(outlook):
        sentence += " " + tr("It told good years from bad no better.")
    return sentence.format(
        counted(len(errors), tr("earlier year"), tr("earlier years")), crop.amount(ours), crop.format(trend)
    )
