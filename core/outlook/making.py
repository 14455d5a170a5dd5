"""The Python API of outlooks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, known_mean
from ..data.panel import Panel
from ..errors import first_few
from ..forecast.cutting import Day, Observed, month_by_month, observations_of, season_for_model, season_of
from ..forecast.forecaster import Forecaster
from ..forecast.model import YieldModel
from ..forecast.prediction import with_all_denoised
from ..forecast.recipe import Recipe, check_areas
from ..forecast.result import Forecast
from ..forecast.season import Season
from ..forecast.settings import COVERAGE
from ..graph.graph import Graph
from ..progress import UNWATCHED, Progress
from ..stored.model_file.v1 import with_signed_errors
from .areas import AreaSource
from .official import join_official
from .outlook import Outlook
from .settings import OutlookSettings, checked_settings
from .zoning import ALL, Zoning, zoning_for

# Crop insurance guarantees half to nine tenths of a usual yield. Far outside that, it is in another unit.
GUARANTEE_RANGE = (0.2, 2.0)
# Gaps in this share of a zone's regions are no longer filled from close by.
MANY_GAPS = 0.5


def forecast_outlook(
    panel: Panel,
    graph: Graph,
    recipe: Recipe,
    settings: OutlookSettings | None = None,
    year: int | None = None,
    *,
    observations: Observed = None,
    date: Day = None,
    as_of: int | None = None,
    last_year: int | None = None,
    use_reported: bool = False,
    coverage: float = COVERAGE,
    progress: Progress = UNWATCHED,
) -> Outlook:
    """What `forecast_yield` gives, with the totals, risk and drivers that the `settings` ask for.

    `panel`, `graph`, `recipe`, `year`, `observations`, `date`, `as_of`, `last_year`, `use_reported`, `coverage` and
    `progress` are as there. An observation's id may also be one of the settings' zones.

    >>> from cropgraph.core import OutlookSettings, Recipe, SampleCounties, forecast_outlook, read_issues, save_issue
    >>> sample = SampleCounties()
    >>> recipe = Recipe("yield", ["evi_jun", "evi_jul"], area="acres")
    >>> outlook = forecast_outlook(sample.panel, sample.graph, recipe, OutlookSettings(sample.states), 2016)
    >>> list(outlook.totals_frame().index)
    ['IA', 'IL', 'all']
    >>> save_issue(outlook.issue, "simulated.gpkg")
    >>> read_issues("simulated.gpkg")
    [Issue("yield" of 2016 on 2016-07-31; 201 regions)]
    """
    settings = checked_settings(settings, "year")
    observed = observations_of(observations, panel, recipe, settings.zones, progress)
    season = season_of(panel, graph, recipe, observed, year, as_of, date)
    forecaster = Forecaster.trained_on(season, recipe, last_year, coverage, progress)
    outlook = _outlook(forecaster, season, recipe.by_harvest(panel), settings, use_reported, progress.part(0, 0.97))
    return replace(outlook, forecast=with_all_denoised(outlook.forecast, season, progress.part(0.97, 1)))


def predict_outlook(
    model: YieldModel,
    panel: Panel,
    graph: Graph,
    settings: OutlookSettings | None = None,
    year: int | None = None,
    *,
    observations: Observed = None,
    date: Day = None,
    as_of: int | None = None,
    use_reported: bool = False,
    coverage: float = COVERAGE,
    rows: Ints | None = None,
    progress: Progress = UNWATCHED,
) -> Outlook:
    """What `predict_yield` gives, with the totals, risk and drivers that the `settings` ask for.

    `model`, `panel`, `graph`, `year`, `observations`, `date`, `as_of`, `use_reported`, `coverage`, `rows` and
    `progress` are as there. The model's areas serve where the panel has none.

    >>> from cropgraph.core import Recipe, SampleCounties, predict_outlook, train_model
    >>> sample = SampleCounties()
    >>> model = train_model(sample.panel, sample.graph, Recipe("yield", ["evi_jul"], area="acres"), last_year=2015)
    >>> predict_outlook(model, sample.panel, sample.graph, year=2016).totals[-1].regions
    201
    """
    settings = checked_settings(settings, "year")
    observed = observations_of(observations, panel, model.recipe, settings.zones, progress)
    season = season_for_model(model, panel, graph, observed, year, as_of, date, rows, progress)
    panel = _with_stored_areas(model.recipe.by_harvest(panel), model, season)
    if settings.totals or settings.official:
        model = with_signed_errors(model, progress.part(0, 0.3))
    return _outlook(Forecaster(model, coverage), season, panel, settings, use_reported, progress.part(0.3, 1))


def outlook_of(
    forecast: Forecast, panel: Panel, settings: OutlookSettings, area_year: int, progress: Progress
) -> Outlook:
    """One month's outlook, from its forecast. `panel` is by harvest year."""
    settings = replace(settings, area=settings.area or forecast.model.recipe.area)
    weighs = settings.totals or settings.official
    panel = forecast.succession.with_areas_handed_over(panel, settings.area)
    told = progress if weighs else progress.quiet()
    zoning = zoning_for(panel, settings, area_year, told, forecast.year, forecast.retired)
    _warn_of_unseen_zones(forecast, zoning, progress)
    official = None
    if settings.official:
        forecast, official = join_official(forecast, zoning, panel, settings.official, progress)
    guarantee = _guarantee(forecast, panel, settings, progress)
    insured = _insured(panel, settings, forecast.year, progress)
    return Outlook(forecast, zoning, guarantee, forecast.as_of, official, (), panel, settings, insured=insured)


def _outlook(
    forecaster: Forecaster,
    season: Season,
    panel: Panel,
    settings: OutlookSettings,
    use_reported: bool,
    progress: Progress,
) -> Outlook:
    for name in filter(None, (settings.area, settings.zone_area, settings.guarantee, settings.official)):
        panel.column(name)
    # Zones and areas are refused before the long work.
    _insured(panel, settings, season.year, progress.quiet())
    zoning_for(
        panel, replace(settings, area=settings.area or forecaster.model.recipe.area), season.year, progress.quiet()
    )
    *before, (month, _) = month_by_month(season) if settings.by_month else [(season.as_of, season)]
    share = 1 / (len(before) + 1)
    outlook = outlook_of(
        forecaster.forecast(season, progress.part(0, share), use_reported), panel, settings, season.year, progress
    )
    earlier: list[Outlook] = []
    for (_, asked), part in progress.part(share, 1).quiet().each(before):
        then = outlook_of(forecaster.forecast(asked, part), panel, replace(settings, official=None), season.year, part)
        earlier.append(replace(then, earlier=list(earlier)))
    if warning := outlook.track_record.warning:
        progress.warn(warning)
    if settings.totals:
        _log_area_source(outlook.zoning, progress)
    return replace(outlook, month=month, earlier=earlier)


def _log_area_source(zoning: Zoning, progress: Progress) -> None:
    if zoning.has_areas:
        used = zoning.areas_used[-1]
        year = f", mostly of {used.year}" if used.source in (AreaSource.EARLIER, AreaSource.MIXED) else ""
        error = f"allows for an error of {used.error:.1%} in that" if used.error else "takes that as exact"
        progress.info(f"The production rests on {used.source.value}{year}. Its interval {error}.")


def _warn_of_unseen_zones(forecast: Forecast, zoning: Zoning, progress: Progress) -> None:
    """Of the zones in which most regions have no value at all of some index this year."""
    by_index: dict[str, list[Bools]] = {}
    for name, gaps in forecast.gaps.items():
        by_index.setdefault(forecast.windows[name].index, []).append(gaps)
    for index, by_window in by_index.items():
        unseen = np.all(by_window, axis=0).astype(float)
        is_many = zoning.members @ unseen >= MANY_GAPS * zoning.members.getnnz(axis=1)
        if zones := [zone for zone, many in zip(zoning.zones or [ALL], is_many, strict=False) if many]:
            where = f", above all in the zone {first_few(zones, 20)}" if zoning.zones else ""
            progress.warn(
                f'"{index}" has no value for {forecast.year} in {unseen.sum():,.0f} of the {len(unseen):,} regions'
                f"{where}. Their forecast rests on other series and other regions, so it says less of their season. "
                "Import those regions' data."
            )


def _guarantee(forecast: Forecast, panel: Panel, settings: OutlookSettings, progress: Progress) -> Floats:
    if settings.guarantee is None:
        return settings.shortfall * forecast.trend
    name = settings.guarantee
    guarantee = panel.column(name, forecast.year)
    if len(lacking := np.flatnonzero(np.isnan(guarantee))):
        progress.warn(
            f'The guarantee "{name}" has no value for {forecast.year} in {len(lacking):,} region(s), so their risk is '
            f"NULL: {first_few(panel.labels(lacking))}."
        )
    usual = known_mean(guarantee)
    trend = known_mean(np.where(np.isnan(guarantee), np.nan, forecast.trend))
    if trend > 0 and not GUARANTEE_RANGE[0] < usual / trend < GUARANTEE_RANGE[1]:
        progress.warn(
            f'The guarantee "{name}" is about {usual:,.4g}, and a normal yield {trend:,.4g}. It is used as it is, so '
            "the risk means little. Give it as a yield, in the yield's unit. For a share, use the shortfall."
        )
    return guarantee


def _insured(panel: Panel, settings: OutlookSettings, year: int, progress: Progress) -> Floats | None:
    """The insured areas of the latest year that has any. A policy may lapse, so a gap in that year is zero."""
    if (name := settings.insured) is None:
        return None
    panel.column(name)
    check_areas(panel.until(year), name)
    if settings.guarantee is None:
        progress.warn(f'The insured area "{name}" sets only the losses, and they need a guarantee. Set that too.')
    latest = panel.until(year).years_of(name)[-1] if name in panel.series else year
    if latest < year:
        progress.warn(f'The insured area "{name}" has no value for {year}, so the losses are on the book of {latest}.')
    return np.nan_to_num(panel.column(name, latest))


def _with_stored_areas(panel: Panel, model: YieldModel, season: Season) -> Panel:
    name = model.recipe.area
    history = model.history
    if name is None or history.areas is None or name in panel.static:
        return panel
    stored = replace(panel, years=history.features.years, series={name: season.recalled(history.areas)}, static={})
    return stored.overlaid(panel)
