"""Screening features. They may have any sign and be mostly zero, so only what stands far from the rest is suspect."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints, centred, known_median, known_rms
from ...data.measures import Weather, weather_of
from ...data.panel import Panel
from ...data.periods import MONTH_DAYS
from ...errors import first_few
from ...progress import Progress
from ..priors import Priors
from ..season import Season
from .suspects import (
    FEWEST_REGIONS,
    ORDINARY_SHARE,
    Suspect,
    first_phrases,
    in_years,
    listed_cells,
    placeholder_years,
    times,
    whole_years,
    without_features,
)

LEFT_OUT = "It is taken as a gap. Correct it, or make it NULL."
DRY_SPELL = "It may be a true dry spell, so it is kept. If it stands for a gap, make it NULL."
# An outlier lies this many times the whole range of the other values away from them. Ten times a usual value does.
FAR = 4.0
# Where most values are one and the same, as drought shares are 0, the rest say little of how far a real one can lie.
FAR_FROM_FEW = 50.0
# A scale factor of 10 is the least that products are packed with. This leaves room for the season's own share.
UNIT_RATIO = 8.0
# A ratio this many times the whole range of the other years' ratios is no season, however uneven.
STEADY = 6.0
# At most this share of a series counts as outliers.
MOST_OUTLIERS = 0.02
# A value that this share of a year's regions hold, and no other year comes near, stands for a gap.
FILL_SHARE = 0.1
# A real dry spell seldom lasts through so many windows.
FEWEST_RAIN_WINDOWS = 3
# A stored model's past and the layer's differ once they are this share of a region's spread over the years apart.
CHANGED = 0.1


def screen_features(panel: Panel) -> list[Suspect]:
    """Finds the suspect values of the training years. Where years disagree, the greater number is right."""
    suspects = [suspect for name in panel.series for suspect in _screen_series(panel.only([name]), name, None)]
    suspects = _with_rain_reviewed(panel, suspects, None)
    for name, values in panel.static.items():
        if (outlying := _is_outlier(values)).any():
            labels = panel.labels(np.flatnonzero(outlying))
            cells = first_few(f"{label}: {value:,.6g}" for label, value in zip(labels, values[outlying], strict=True))
            finding = f'The feature "{name}" has value(s) far from all others: {cells}.'
            outcome = "They are kept, but count as no further than five deviations. Check them."
            suspects.append(Suspect(name, {}, finding, outcome, is_left_out=False))
    return suspects


def screen_season(past: Panel, features: Panel, year: int) -> list[Suspect]:
    """Finds the suspect values of the year to forecast, against `past`, which may be of other regions."""
    suspects = []
    for name in features.series:
        trained = past.series[name]
        column = features.column(name, year)
        # The training values go into rows of their own, below those of the regions to forecast.
        values = np.full((len(column) + len(trained), len(past.years) + 1), np.nan)
        values[len(column) :, :-1] = trained
        values[: len(column), -1] = column
        names = [*features.labels(range(len(column))), *past.ids]
        both = Panel(names, [*past.years, year], {name: values}, calendar=features.calendar, windows=features.windows)
        suspects += _screen_series(both, name, year) or _copy_of_last_year(features, name, year)
    return _with_rain_reviewed(features, suspects, year)


def warn_of_changed_past(trained: Panel, given: Panel, progress: Progress) -> None:
    """Warn where the same regions and years now hold other values than a stored model was trained on."""
    changes = {}
    for name in (name for name in trained.series if name in given.series):
        then = trained.series[name]
        differences = np.column_stack([given.column(name, year) for year in trained.years]) - then
        spread = known_rms(centred(then).ravel())
        if (changed := known_rms(differences.T) > max(CHANGED * spread, 1e-6 * known_rms(centred(then.ravel())))).any():
            dated = _dated(trained, name, np.array(trained.years)[changed])
            changes[name] = f"{dated}, by {np.nanmean(differences[:, changed]):+.3g} on average"
    for name in (name for name in trained.static if name in given.static):
        differences = given.static[name] - trained.static[name]
        if known_rms(differences) > CHANGED * known_rms(centred(trained.static[name])) > 0:
            changes[name] = f'"{name}", by {np.nanmean(differences):+.3g} on average'
    if changes:
        progress.warn(
            f"The past differs from what the model was trained on: {first_phrases(list(changes.values()), 3)}. If "
            "it was imported in another way, such as with another mask, so was this year, and the forecast is off. "
            "Train the model again."
        )


def extrapolation_widening(past: Panel, season: Season, priors: Priors, progress: Progress) -> Floats:
    """By what factor each region's interval widens, as its season lies outside all that was trained on."""
    excesses = {}
    for name, trained in past.series.items():
        column = season.features.column(name, season.year)
        beyond = np.fmax(np.fmax(column - np.nanmax(trained), np.nanmin(trained) - column), 0)
        excesses[name] = beyond / (np.nanstd(trained) or np.inf)
        is_far = np.median(beyond) > 0.5 * (np.nanmax(trained) - np.nanmin(trained)) > 0
        if is_far and not _is_mostly_one_value(trained):
            progress.warn(
                f"The feature {_dated(past, name, [season.year])} is about {np.nanmedian(column):.4g}, far outside "
                f"the {np.nanmin(trained):.4g} to {np.nanmax(trained):.4g} that was trained on. It may be another "
                "product or unit, or a season like none before. The intervals are widened; check the field."
            )
    if not excesses:
        return np.ones(season.graph.size)
    widening = np.minimum(np.sqrt(1 + np.mean(np.square(list(excesses.values())), axis=0)), priors.most_widening)
    if count := int(np.sum(widening > 1.1)):
        progress.info(
            f"In {count:,} region(s) the season lies outside all that was trained on, so the interval is wider."
        )
    return widening


def _screen_series(panel: Panel, name: str, only_year: int | None) -> list[Suspect]:
    """Finds one series' suspects. Each kind is looked for in what the ones before have left."""
    suspects: list[Suspect] = []
    kinds = (_placeholders, _other_units, _fill_values, _outliers)
    # Many regions rightly hold one value where it is their zone's.
    for kind in (_other_units, _outliers) if panel.windows[name].is_by_zone else kinds:
        found = kind(without_features(panel, suspects), name, only_year)
        suspects += [suspect for suspect in found if only_year is None or suspect.years == [only_year]]
    return suspects


def _with_rain_reviewed(panel: Panel, suspects: list[Suspect], only_year: int | None) -> list[Suspect]:
    """A few weeks' rain can be anything, so each window is also judged with the rest of its season."""
    rains = [name for name, window in panel.windows.items() if weather_of(window.index) == Weather.RAIN]
    for index in dict.fromkeys(panel.windows[name].index for name in rains):
        season = panel.only([name for name in rains if panel.windows[name].index == index])
        own = [suspect for suspect in suspects if suspect.series in season.series]
        suspects = [each.kept(DRY_SPELL) if _is_dry_spell(each, own, season) else each for each in suspects]
        suspects += _rain_in_other_unit(season, index, only_year)
    return suspects


def _is_dry_spell(suspect: Suspect, of_rain: list[Suspect], season: Panel) -> bool:
    """Whether it is no rain for under a month, in a season whose other windows are sound."""
    days = season.window(suspect.series).days
    if suspect.series not in season.series or not days or days[1] - days[0] + 1 >= MONTH_DAYS:
        return False
    has_rain = any(season.column(suspect.series, year)[list(rows)].any() for year, rows in suspect.cells.items())
    return not has_rain and not any(set(other.years) & set(suspect.years) for other in of_rain if other is not suspect)


def _rain_in_other_unit(season: Panel, index: str, only_year: int | None) -> list[Suspect]:
    """Inches among millimetres pass for a dry spell in any one window, but not in their sum."""
    if len(season.series) < FEWEST_RAIN_WINDOWS:
        return []
    total = replace(season, series={index: np.sum(list(season.series.values()), axis=0)})
    return [
        Suspect.where(
            name, season.years, whole_years(values, np.isin(season.years, found.years)), found.finding, found.outcome
        )
        for found in _other_units(total, index, only_year)
        if only_year is None or found.years == [only_year]
        for name, values in season.series.items()
    ]


def _placeholders(panel: Panel, name: str, only_year: int | None) -> list[Suspect]:
    values = panel.series[name]
    suspects = []
    for found, what in placeholder_years(values):
        finding = f"The feature {_dated(panel, name, np.array(panel.years)[found])} {what}."
        suspects.append(Suspect.where(name, panel.years, whole_years(values, found), finding, LEFT_OUT))
    return suspects


def _copy_of_last_year(features: Panel, name: str, year: int) -> list[Suspect]:
    found = [] if features.windows[name].is_by_zone else _placeholders(features, name, year)
    return [suspect for suspect in found if suspect.years == [year]]


def _other_units(panel: Panel, name: str, only_year: int | None) -> list[Suspect]:
    values = panel.series[name]
    medians = known_median(values, axis=0)
    held = np.flatnonzero(np.isfinite(medians))
    if len(held) < 3:
        return []
    if only_year is None:
        order = held[np.argsort(medians[held])]
        splits = [(order[:count], order[count:]) for count in range(1, len(order))]
        # The smaller side is the odd one. Of two as large it is the older, as next year will follow the newer.
        candidates = [sorted(split, key=lambda side: (len(side), side.max())) for split in splits]
    else:
        candidates = [[held[-1:], held[:-1]]]
    for odd, main in sorted(candidates, key=lambda split: -len(split[0])):
        if len(main) > 1 and (cause := _other_unit(values, medians, odd, main)):
            years = np.array(panel.years)[np.sort(odd)]
            finding = (
                f"The feature {_dated(panel, name, years)} is {cause}, so it is probably in another unit or scale."
            )
            outcome = "It is taken as a gap. Convert it to the scale of the other years."
            return [Suspect.where(name, panel.years, whole_years(values, odd), finding, outcome)]
    return []


def _other_unit(values: Floats, medians: Floats, odd: Ints, main: Ints) -> str | None:
    """How the odd years differ, if no season could."""
    ratio = np.median(medians[odd]) / (np.median(medians[main]) or np.nan)
    if _is_rescaled(values, medians, odd, main):
        return f"{times(ratio)} the other years"
    gap = np.abs(medians[odd, None] - medians[main]).min()
    if gap <= FAR * np.ptp(medians[main]):
        return None
    low, high = np.nanquantile(values[:, main], [0.01, 0.99])
    if not gap > (FAR_FROM_FEW if _is_mostly_one_value(values[:, main]) else FAR) * (high - low) > 0:
        return None
    if ratio > FAR:
        return f"{times(ratio)} the other years"
    return f"about {np.median(medians[odd]):,.4g}, where the other years run from {low:,.4g} to {high:,.4g}"


def _is_rescaled(values: Floats, medians: Floats, odd: Ints, main: Ints) -> bool:
    """Whether the odd years are the rest times one factor. A nearly dry month is far more uneven than that."""
    if not (medians[np.r_[odd, main]] > 0).all():
        return False
    logs = np.log(medians.clip(np.finfo(float).tiny))
    gap = np.abs(logs[odd, None] - logs[main]).min()
    if gap + np.ptp(logs[main]) / 2 < np.log(UNIT_RATIO) or gap < 1.5 * np.ptp(logs[main]):
        return False
    unevenness = known_median(np.abs(values - medians), axis=0) / np.exp(logs)
    is_as_even = np.median(unevenness[odd]) <= unevenness[main].max()
    is_steady = gap > STEADY * np.ptp(logs[main]) and len(main) >= 5
    return bool((is_as_even or is_steady) and np.mean(values[:, main] <= 0) < ORDINARY_SHARE)


def _fill_values(panel: Panel, name: str, only_year: int | None) -> list[Suspect]:
    values = panel.series[name]
    suspects = []
    for at, year in enumerate(panel.years):
        known = values[np.isfinite(values[:, at]), at]
        if not len(known) or only_year not in (None, year):
            continue
        for extreme in {known.min(), known.max()}:
            regions = values[:, at] == extreme
            if regions.sum() < max(FEWEST_REGIONS, FILL_SHARE * len(known)) or _share_a_source(values, regions):
                continue
            marked = whole_years(values, [at]) & regions[:, None]
            rest = values[np.isfinite(values) & ~marked]
            if len(rest) and np.abs(rest - extreme).min() > 0.25 * np.ptp(rest) > 0 and not _is_mostly_one_value(rest):
                finding = (
                    f"The feature {_dated(panel, name, [year])} is {extreme:g} in {marked.sum():,} regions and nowhere "
                    f"else near it, as a placeholder is: {first_few(panel.labels(np.flatnonzero(marked[:, at])))}."
                )
                suspects.append(Suspect.where(name, panel.years, marked, finding, LEFT_OUT))
    return suspects


def _share_a_source(values: Floats, regions: Bools) -> bool:
    """Whether these regions have one value in most years, as those of one weather station do."""
    lowest, highest = np.fmin.reduce(values[regions]), np.fmax.reduce(values[regions])
    return bool(np.mean((lowest == highest)[np.isfinite(lowest)]) > 0.5) and len(np.unique(lowest)) > 2


def _outliers(panel: Panel, name: str, only_year: int | None) -> list[Suspect]:
    values = panel.series[name]
    marked = _is_outlier(values)
    if only_year is not None:
        marked[:, :-1] = False
    if not marked.any():
        return []
    by_calendar = replace(panel, years=[panel.period_of(name, year).year for year in panel.years])
    finding = (
        f'The feature "{name}" has {marked.sum():,} value(s) far from all others, probably a typing error or a code '
        f"for no data: {listed_cells(by_calendar, values, marked)}."
    )
    return [Suspect.where(name, panel.years, marked, finding, LEFT_OUT)]


def _is_outlier(values: Floats) -> Bools:
    """The few values at either end that a wide gap sets off from the rest."""
    ordered = np.sort(values[np.isfinite(values)])
    outlying = np.zeros(values.shape, dtype=bool)
    if len(ordered) < 4 * FEWEST_REGIONS:
        return outlying
    most = max(int(MOST_OUTLIERS * len(ordered)), 1)
    far = FAR_FROM_FEW if _is_mostly_one_value(ordered) else FAR
    for sign, ascending in ((1, ordered), (-1, -ordered[::-1])):
        tail = ascending[-most - 1 :]
        reach = tail[:-1] - ascending[most]
        if len(breaks := np.flatnonzero((np.diff(tail) > far * reach) & (reach > 0))):
            outlying |= sign * values > tail[breaks[0]]
    return outlying


def _is_mostly_one_value(values: Floats) -> bool:
    counts = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    return bool(counts.max(initial=0) > max(0.2 * counts.sum(), FEWEST_REGIONS))


def _dated(panel: Panel, name: str, years: Ints | list[int]) -> str:
    """The series and years in words, by the calendar years that the fields' names hold."""
    return in_years(name, [panel.period_of(name, int(year)).year for year in years])
