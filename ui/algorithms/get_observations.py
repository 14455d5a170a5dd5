from __future__ import annotations

import datetime

from qgis.core import Qgis

from ...core.data.dates.years import FIRST_YEAR, LAST_YEAR
from ...core.errors import InputError, first_few
from ...core.sources.services.catalogue import SERIES
from ..i18n import tr
from ..run import downloads, shared
from ..run import parameters as p
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs


class GetObservations(Algorithm):
    ID = "getobservations"
    GROUP = Group.DATA

    def displayName(self) -> str:
        return tr("Get satellite and weather data")

    def tags(self) -> list[str]:
        return tr("download,fetch,satellite,weather,fpar,rain,temperature,heat,jrc,asap,nasa,power,modis,viirs").split(
            ","
        )

    def describe(self) -> str:
        about = tr(
            "Downloads vegetation and weather for your regions, anywhere and with no account. You get a table for "
            "Forecast yield's dated observations.\n\n"
            "fpar is the share of light that the cropland's leaves absorb, from 0 to 1, every ten days since 2000, "
            "from the European Commission's JRC. Its past was smoothed with hindsight, so a backtest on it flatters. "
            "The weather is NASA POWER's, every ten days since 1981: rain and et0, the reference evaporation, in mm; "
            "tmax and tmin in °C; and heat, the sum of the daily maximum's excess over 30 °C.\n\n"
            "Only the ground under the regions is fetched, and the log says the likely size. A run that was "
            "stopped goes on where it was, and next week's fetches only what is new or may have been revised."
        )
        return f"{about}\n\n{downloads.untried()}"

    def definitions(self) -> Definitions:
        first = tr("Of harvest: a season across New Year begins in the year before.")
        across = tr("It may come before the first month, for a season across New Year.")
        series = tr("Some of {}. Empty takes all.").format(", ".join(SERIES))
        values = tr("A row for each region, series and date, with its last day, its valid share and its source.")
        return [
            p.source("INPUT", tr("Regions"), tr("Counties or other polygons, one feature each."), p.POLYGONS),
            shared.importer_id_field(),
            p.whole("FIRST_YEAR", tr("First year"), first, downloads.FIRST_YEAR, FIRST_YEAR, LAST_YEAR),
            p.year("LAST_YEAR", tr("Last year"), tr("Empty goes on to the latest that is out.")),
            p.whole("FIRST_MONTH", tr("First month of the season (1-12)"), tr("About when it is sown."), 1, 1, 12),
            p.whole("LAST_MONTH", tr("Last month of the season (1-12)"), across, 12, 1, 12),
            downloads.folder_parameter(),
            p.advanced(p.text("SERIES", tr("Series to get"), series)),
            p.sink("VALUES", tr("Satellite and weather data"), values, p.TABLE),
        ]

    def check(self, job: Job) -> None:
        self._series = list(map(str.lower, job.words("SERIES"))) or SERIES
        if unknown := [name for name in self._series if name not in SERIES]:
            raise InputError(tr("There is no series {}. Choose from {}.").format(first_few(unknown), ", ".join(SERIES)))
        if job.has("LAST_YEAR") and job.integer("LAST_YEAR") < job.integer("FIRST_YEAR"):
            raise InputError(tr("The last year is before the first. Swap them."))
        self._folder = downloads.folder_of(job)
        self._proxies = downloads.proxies()

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.sources.services.client import Client
        from ...core.sources.services.observing import get_observations
        from ...core.sources.services.provenance import credited_frame
        from ...core.sources.services.seasons import SeasonRange
        from ..layers.shapes import polygons_of
        from ..run.delivering import deliver_values
        from ..run.reading import read_identified_rows

        rows, _, ids = read_identified_rows(job, job.progress.part(0, 0.01))
        shapes = polygons_of(rows.features, job.progress.part(0.01, 0.02))
        crs = rows.crs.toWkt(Qgis.CrsWktVariant.PreferredGdal)
        last_year = job.optional_integer("LAST_YEAR") or datetime.date.today().year + 1
        seasons = SeasonRange(
            job.integer("FIRST_YEAR"), last_year, job.integer("FIRST_MONTH"), job.integer("LAST_MONTH")
        )
        part = job.progress.part(0.02, 0.95)
        found = get_observations(Client(self._proxies), self._series, seasons, ids, shapes, crs, self._folder, part)
        return deliver_values(outputs, "VALUES", credited_frame(found), job.progress.part(0.95, 1))
