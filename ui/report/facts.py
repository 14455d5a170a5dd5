"""What a forecast is of, and how it was made, in words that the outlook and the evaluation share."""

from __future__ import annotations

from ...core.data.calendar import MONTH_NAMES, in_words
from ...core.forecast.settings import ModelType
from ...core.outlook.outlook import Outlook
from ...core.outlook.zoning import ALL
from ..i18n import tr
from . import noise
from .formats import number
from .subject import Crop


def month_name(month: int | None) -> str:
    """The name of the month at whose end a forecast is made, or of the whole season."""
    return MONTH_NAMES[month - 1] if month else tr("Whole season")


def time_of_season(outlook: Outlook) -> str:
    """The day or the month of a forecast, without its year."""
    day = outlook.forecast.date
    return f"{day.day} {MONTH_NAMES[day.month - 1]}" if day else month_name(outlook.month)


def tick(outlook: Outlook) -> str:
    """The day or the month of a forecast, short enough for an axis."""
    day = outlook.forecast.date
    return f"{day.day} {MONTH_NAMES[day.month - 1][:3]}" if day else month_name(outlook.month)[:3]


def zone_name(zone: str) -> str:
    """A zone's name in a report, where the grand total is spelled out."""
    return tr("All regions") if zone == ALL else zone


def interval_name(coverage: float) -> str:
    """The interval's name, such as "90% interval"."""
    return tr("{}% interval").format(number(100 * coverage))


def model_name(outlook: Outlook) -> str:
    """The yield model's name, as the dialog has it."""
    is_plain = outlook.forecast.model.recipe.model.model_type == ModelType.PLAIN
    return tr("Plain XGBoost") if is_plain else tr("Automatic")


def shortfall(outlook: Outlook) -> str:
    """The event that the risk is the probability of, in words."""
    if outlook.settings.guarantee:
        return tr("a yield under the guarantee")
    return tr("a yield under {}% of normal").format(number(100 * outlook.settings.shortfall))


def inputs(crop: Crop, outlook: Outlook) -> list[tuple[str, str]]:
    """The yield, features and model."""
    forecast = outlook.forecast
    recipe = forecast.model.recipe
    used = [name for name in recipe.features if name in forecast.features]
    observed = dict.fromkeys(window.index for window in forecast.windows.values() if window.days)
    facts = [
        (tr("Yield"), tr('The series "{}", in {}.').format(crop.series, crop.unit or tr("its own unit"))),
        (tr("Features"), ", ".join([*observed, *used]) or tr("None is known yet, so only earlier yields count.")),
    ]
    if forecast.last_days:
        ends = "; ".join(f"{name}: {in_words(day)}" for name, day in forecast.last_days.items())
        facts.append((tr("Observed up to"), tr("{}. The earlier years are cut at the same points.").format(ends)))
    if forecast.as_of and any(window.month and not window.days for window in forecast.windows.values()):
        late = tr(
            "A monthly field counts whole, though its last composite may end in the next month. To use only what had "
            "been seen by a day, give dated observations."
        )
        facts.append((tr("Months"), late))
    unused = [name for name in recipe.features if name not in (*forecast.features, *forecast.model.superseded)]
    if unused := [*(name for name in forecast.model.observations.series if name not in observed), *unused]:
        facts.append((tr("Left out"), tr("{} (not yet known, or without values)").format(", ".join(unused))))
    if recipe.calendar.start:
        facts.append((tr("Season"), tr("It begins in {}.").format(month_name(recipe.calendar.start))))
    if cleaned := [name for name in recipe.denoise if name in forecast.features]:
        facts.append(
            (tr("Denoised"), tr("{}, by the method {}.").format(", ".join(cleaned), noise.method_name(recipe.noise)))
        )
    return [*facts, (tr("Model"), model_name(outlook))]


def without_areas() -> str:
    """What it means for the totals that there is no crop area."""
    return tr("No crop area was given, so the totals are not weighted by it, and have no production.")
