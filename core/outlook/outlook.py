"""A forecast with all that follows from it."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas

from ..arrays import Floats, Ints
from ..data.dates.months import window_of
from ..data.panel import Panel
from ..forecast.result import OTHER, REPORTS, Forecast
from ..forecast.season import Season
from ..progress import UNWATCHED, Progress
from .archived import crops_of, outcomes_of
from .concern import Concerns, concerns_of
from .condition import analogues_of, condition_of, departures_of, features_used
from .issue import (
    AREAS,
    OFFICIAL,
    REGION_FIGURES,
    TOTAL_FIGURES,
    TREND,
    YEARS_KEPT,
    Issue,
    change_by_source,
    earlier_issues,
)
from .official import Official
from .scenarios import Scenarios, scenarios_of
from .settings import OutlookSettings
from .totals import LOSSES, Total, expected_shortfall, losses_of, totals_of
from .track_record import TrackRecord, earlier_yields, past_yields_of, track_record_of, trained_yields
from .zoning import Zoning

_REGION_COLUMNS = ("zone", "driver", "guarantee", "risk", "change", "concern", "years_known")
_TOTAL_COLUMNS = (
    *("as_of", "regions", "area", "predicted", "low", "high", "trend", "risk", "reported", "held_out_rmse"),
    *("area_source", "area_year", "area_error", "reported_production", "departure"),
    *("production", "production_low", "production_high", "date"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """The `forecast` as of the end of `month` (None for a whole season), joined with an `official` one if there is one.

    `guarantee` is the yield that `risk` is about. `earlier` holds the outlooks of the months before, in their order.
    `zoning` holds the zones and the weights, and `panel` and `settings` are what it was made of. `issues` are the
    earlier ones of its crop and harvest, among the `archived` ones that `since` gave it. `insured` holds the insured
    areas, if any were given. Each part is worked out when it is first read.
    """

    forecast: Forecast
    zoning: Zoning
    guarantee: Floats
    month: int | None = None
    official: Official | None = None
    earlier: Sequence[Outlook] = ()
    panel: Panel | None = None
    settings: OutlookSettings = field(default_factory=OutlookSettings)
    issues: Sequence[Issue] | None = None
    archived: Sequence[Issue] = ()
    insured: Floats | None = None

    def __repr__(self) -> str:
        return f"Outlook({self.forecast!r}; {len(self.zoning.zones):,} zones)"

    @property
    def path(self) -> list[Outlook]:
        """The earlier months' outlooks, and this one last."""
        return [*self.earlier, self]

    @cached_property
    def risk(self) -> Floats:
        """Each region's probability of a yield under its guarantee."""
        return self.forecast.outcome.cdf(self.guarantee)

    @cached_property
    def shortfall(self) -> Floats:
        """Each region's expected shortfall under its guarantee, in the yield's unit."""
        return expected_shortfall(self.forecast.outcome, self.guarantee)

    @cached_property
    def losses(self) -> pandas.DataFrame | None:
        """By zone, in money: the expected `loss`, `loss_20`, `loss_100` and the `liability`. None with no guarantee."""
        if self.settings.guarantee is None:
            return None
        values = self.settings.price * self.book
        return losses_of(self.forecast.outcome, self.guarantee, self.shortfall, self.zoning, values)

    @property
    def book(self) -> Floats:
        """The area that each region's loss is on: the `insured` one, or else its crop area. NaN with neither."""
        if self.insured is not None:
            return self.insured
        return self.zoning.weights * (1 if self.zoning.has_areas else np.nan)

    @cached_property
    def totals(self) -> list[Total]:
        """The total of each zone, and last that of all regions."""
        return totals_of(self.forecast, self.zoning, self.guarantee)

    @cached_property
    def effects(self) -> dict[str, Floats]:
        """Each driver's effect in each region, in the yield's unit. They add up to the forecast minus the trend."""
        return self.forecast.effects

    @property
    def strongest_driver(self) -> list[str | None]:
        """Each region's named driver with the largest effect, up or down. None where none has any."""
        names = list(self.effects)
        sizes = np.abs([values * (name != OTHER) for name, values in self.effects.items()])
        return [names[at] if sizes[at, row] else None for row, at in enumerate(sizes.argmax(axis=0))]

    @property
    def zone_effects(self) -> dict[str, dict[str, float]]:
        """By zone and for all: each driver's area-weighted effect. They add up to the total minus its trend."""
        means = {driver: self.zoning.mean(values) for driver, values in self._effects_on_totals.items()}
        zones = enumerate(self.zoning.names)
        return {zone: {driver: float(values[row]) for driver, values in means.items()} for row, zone in zones}

    @cached_property
    def condition(self) -> pandas.DataFrame:
        """By `zone`, `series` and `date`: the `value`, and earlier years' `normal`, `low`, `high` and `last_year`."""
        return condition_of(self.forecast, self._features, self.zoning)

    @cached_property
    def concerns(self) -> Concerns:
        """Where the last month was unusually dry, wet, hot or cold, or growth is weak."""
        return concerns_of(self.forecast, self._features)

    @cached_property
    def analogues(self) -> pandas.DataFrame:
        """By `zone` and `rank`: the `like_year`, its `distance`, and its final departure from the trend, `yld_dev`."""
        departures = departures_of(self._earlier_yields, self.zoning)
        return analogues_of(self.forecast, self._features, self.zoning, departures)

    @cached_property
    def scenarios(self) -> Scenarios:
        """The season finished with each earlier year's weather. It takes one more fit."""
        return scenarios_of(self.forecast, self._features, self._trained, self.forecast.explanation.progress)

    @cached_property
    def track_record(self) -> TrackRecord:
        return track_record_of(self.forecast, self.zoning, self._trained)

    @cached_property
    def past_yields(self) -> pandas.DataFrame:
        """By zone: the reported yield of `last_year`, and the `five_year_mean`."""
        return past_yields_of(self._earlier_yields, self.zoning, self.forecast.year)

    @property
    def day(self) -> datetime.date:
        """The day of the issue: the forecast's or, if its features have no dates, the last of its season."""
        following = self.forecast.model.recipe.calendar.first_day(self.forecast.year + 1)
        return self.forecast.day or following - datetime.timedelta(days=1)

    @cached_property
    def issue(self) -> Issue:
        """What an archive keeps of this outlook."""
        sources = {TREND: self.forecast.trend}
        for driver, effect in self._effects_on_totals.items():
            source = self._source_of(driver)
            sources[source] = sources.get(source, 0) + effect
        regions = self.region_table(["zone", *REGION_FIGURES])
        for name in ("predicted", "low", "high"):
            regions[name] = np.where(self.forecast.certain, self.forecast.reported, regions[name])
        totals = self.zone_table(TOTAL_FIGURES)
        return replace(
            self._bare_issue, regions=regions, sources=pandas.DataFrame(sources, regions.index), totals=totals
        )

    def since(self, issues: Sequence[Issue], progress: Progress = UNWATCHED) -> Outlook:
        """This outlook with its change measured from the latest earlier of these issues of its crop and harvest."""
        earlier = earlier_issues(issues, self._bare_issue, self.forecast.model.recipe.yields, progress)
        outlook = replace(self._with_issues(earlier), archived=issues)
        # No part that is kept once worked out depends on the archive.
        vars(outlook).update(vars(self) | vars(outlook))
        return outlook

    @property
    def crops(self) -> pandas.DataFrame:
        """The grand total of this `crop` and of each other in the archive. No rows if it has no other."""
        return crops_of(self.archived, self.issue, self.forecast.model.recipe.yields)

    @property
    def outcomes(self) -> pandas.DataFrame:
        """The grand totals that were issued earlier, each with the yield since `reported` and its `error`."""
        yields = self._earlier_yields.copy()
        yields[self.forecast.year] = self.forecast.reported
        return outcomes_of(self.archived, self.issue, self.zoning, yields)

    @property
    def previous_day(self) -> datetime.date | None:
        """The day that the change is from: the latest earlier issue's or, with no archive, the month before's."""
        before = self.earlier if self.issues is None else self.issues
        return before[-1].day if before else None

    @property
    def change(self) -> Floats:
        """The change in each region's forecast, or its believed report, since `previous_day`. NaN without one."""
        now = self.forecast.outcome.point
        if self.issues:
            return now - self.issues[-1].regions.predicted.reindex(self.forecast.ids).to_numpy()
        return now - (self.earlier[-1].forecast.predicted if self.previous_day else np.nan)

    @property
    def zone_changes(self) -> dict[str, float]:
        """The change in each zone's forecast since `previous_day`."""
        if self.issues:
            before = self.issues[-1].totals_for(self.forecast.ids, self.zoning).predicted.to_numpy()
            changes = _yields(self) - before
        else:
            changes = self.zoning.mean(self.change)
        return dict(zip(self.zoning.names, changes.tolist(), strict=True))

    @property
    def change_by_source(self) -> dict[str, dict[str, float]]:
        """By zone, the part of its change from each index, the `official` figure, the `trend`, `areas` and `other`."""
        if self.previous_day is None:
            return {}
        return change_by_source(self.issue, self.issues[-1] if self.issues else self.earlier[-1].issue, self.zoning)

    def take(self, rows: Ints) -> Outlook:
        """The outlook of the regions at these positions, with totals over them alone."""
        return replace(
            self,
            forecast=self.forecast.take(rows),
            zoning=self.zoning.take(rows),
            guarantee=self.guarantee[rows],
            insured=None if self.insured is None else self.insured[rows],
            earlier=[outlook.take(rows) for outlook in self.earlier],
            panel=self.panel and self.panel.take(rows),
        )

    def region_table(self, columns: Iterable[str]) -> pandas.DataFrame:
        """These columns, with a row for each region, indexed by id."""
        found = {
            name: _OF_REGIONS[name](self) if name in _OF_REGIONS else getattr(self.forecast, name) for name in columns
        }
        return pandas.DataFrame(found, pandas.Index(self.forecast.ids, name="id"))

    def zone_table(self, columns: Iterable[str], totals: Sequence[Total] | None = None) -> pandas.DataFrame:
        """These columns, with a row for each of the `totals`, indexed by zone. By default, its own totals."""
        rows = self.totals if totals is None else totals

        def values(name: str) -> object:
            if name in _OF_ZONES:
                return _OF_ZONES[name](self)
            if name in LOSSES:
                return np.nan if self.losses is None else self.losses[name]
            if name == "area_source":
                return [total.area_source.value for total in rows]
            return [getattr(total, name) for total in rows]

        zones = pandas.Index([total.zone for total in rows], name="zone")
        return pandas.DataFrame({name: values(name) for name in columns}, zones)

    def to_frame(self) -> pandas.DataFrame:
        """The regions' forecasts, zones, drivers, risks, changes, concerns and years of yields, indexed by id."""
        return self.forecast.to_frame().join(self.region_table(_REGION_COLUMNS))

    def totals_frame(self) -> pandas.DataFrame:
        """The totals, with a row for each zone and month, indexed by zone."""
        months = [outlook.zone_table(_TOTAL_COLUMNS).reset_index().to_dict("records") for outlook in self.path]
        return pandas.DataFrame([row for rows in months for row in rows]).set_index("zone")

    def scenarios_frame(self) -> pandas.DataFrame:
        """By `zone` and `like_year`: the forecast `yld_pred`, were the rest of the weather that year's."""
        return self.zoning.by_zone(
            "like_year", self.scenarios.years, yld_pred=self.zoning.mean(self.scenarios.predicted)
        )

    def issues_frame(self) -> pandas.DataFrame:
        """By `zone` and `date`, the totals of the earlier issues and of this one. With no archive, of each month."""
        by_day = [(issue.day, issue.totals_for(self.forecast.ids, self.zoning)) for issue in self.issues or ()]
        by_day += [
            (each.day, each.zone_table(TOTAL_FIGURES)) for each in (self.path if self.issues is None else [self])
        ]
        frames = [totals.reset_index().assign(date=pandas.Timestamp(day)) for day, totals in by_day]
        return pandas.concat(frames, ignore_index=True)

    def drivers_frame(self) -> pandas.DataFrame:
        """The drivers' effects, with a row for each region, indexed by id, and a column for each driver."""
        return pandas.DataFrame(self.effects, index=pandas.Index(self.forecast.ids, name="id"))

    def _with_issues(self, issues: Sequence[Issue]) -> Outlook:
        before = [issue for issue in issues if issue.day < self.day]
        return replace(self, issues=before, earlier=[each._with_issues(before) for each in self.earlier])

    @property
    def _bare_issue(self) -> Issue:
        """The issue with only what its crop is recognised by, which is quick to work out."""
        forecast = self.forecast
        ids = pandas.Index(forecast.ids, name="id")
        return Issue(
            crop=self.settings.crop or forecast.model.recipe.yields,
            year=forecast.year,
            day=self.day,
            regions=pandas.DataFrame(index=ids),
            sources=pandas.DataFrame({TREND: forecast.trend}, ids),
            totals=pandas.DataFrame(),
            yields=self._earlier_yields.set_axis(ids).dropna(axis=1, how="all").iloc[:, -YEARS_KEPT:],
        )

    def _source_of(self, driver: str) -> str:
        """The source of an issue that a driver counts towards. No series may take the name of a fixed source."""
        if self.official and driver == self.official.name:
            return OFFICIAL
        index = window_of(driver).index or driver
        is_taken = driver != OTHER and index in (TREND, OFFICIAL, AREAS, OTHER)
        return f"{index} (series)" if is_taken else index

    @property
    def _effects_on_totals(self) -> dict[str, Floats]:
        """The `effects`, with what a believed report adds to its own region's forecast."""
        if REPORTS not in self.effects:
            return self.effects
        return self.effects | {REPORTS: self.effects[REPORTS] + self.forecast.outcome.point - self.forecast.predicted}

    @cached_property
    def _features(self) -> Panel:
        return features_used(self.forecast, self.forecast.explanation.progress)

    @cached_property
    def _trained(self) -> Season:
        return trained_yields(self.forecast)

    @cached_property
    def _earlier_yields(self) -> pandas.DataFrame:
        return earlier_yields(self.forecast, self._trained, self.panel)


# The columns that an outlook's frames, archive, layers and reports choose from. Each is worked out only when asked
# for, and gives one value for all rows, a value for each row, or a series by zone.
_Columns = dict[str, Callable[[Outlook], object]]

_OF_ALL_ROWS: _Columns = {
    "year": lambda outlook: outlook.forecast.year,
    "as_of": lambda outlook: outlook.month,
    "date": lambda outlook: outlook.forecast.day,
}
# Any other column of a region is the forecast's attribute of that name.
_OF_REGIONS: _Columns = {
    **_OF_ALL_ROWS,
    "zone": lambda outlook: outlook.zoning.zone_of,
    "weight": lambda outlook: outlook.zoning.weights,
    "area": lambda outlook: outlook.zoning.weights if outlook.zoning.has_areas else np.nan,
    "error": lambda outlook: outlook.forecast.errors,
    "guarantee": lambda outlook: outlook.guarantee,
    "risk": lambda outlook: outlook.risk,
    "shortfall": lambda outlook: outlook.shortfall if outlook.settings.guarantee else np.nan,
    "change": lambda outlook: outlook.change,
    "driver": lambda outlook: outlook.strongest_driver,
    "concern": lambda outlook: outlook.concerns.words,
}
# Any other column of a zone is one of its losses, or its total's attribute of that name.
_OF_ZONES: _Columns = {
    **_OF_ALL_ROWS,
    "change": lambda outlook: pandas.Series(outlook.zone_changes),
    "last_year": lambda outlook: outlook.past_yields.last_year,
    "against_last_year": lambda outlook: (
        100 * (_yields(outlook) / outlook.past_yields.last_year.replace(0, np.nan) - 1)
    ),
    "insured": lambda outlook: pandas.Series(_insured_areas(outlook), outlook.zoning.names),
    "loss_cost": lambda outlook: np.nan if outlook.losses is None else outlook.losses.loss / outlook.losses.liability,
    "five_year_mean": lambda outlook: outlook.past_yields.five_year_mean,
    "ours": lambda outlook: pandas.Series(_without_official(outlook), outlook.zoning.names),
    "official": lambda outlook: pandas.Series(_official_means(outlook), outlook.zoning.names),
    # Unlike `official`, it has no mean over the zones, which the agency never published.
    "published": lambda outlook: pandas.Series(outlook.official.theirs) if outlook.official else np.nan,
}


def _yields(outlook: Outlook) -> Floats:
    return outlook.zoning.mean(outlook.forecast.outcome.point)


def _insured_areas(outlook: Outlook) -> Floats:
    return outlook.zoning.members @ np.where(np.isnan(outlook.guarantee), 0, outlook.book)


def _without_official(outlook: Outlook) -> Floats:
    forecast = outlook.forecast
    move = forecast.moves[outlook.official.name] if outlook.official else 0.0
    return outlook.zoning.mean(forecast.outcome.point - move)


def _official_means(outlook: Outlook) -> Floats:
    by_zone = outlook.official.theirs if outlook.official else {}
    return outlook.zoning.whole_mean(np.array([by_zone.get(zone, np.nan) for zone in outlook.zoning.zone_of]))
