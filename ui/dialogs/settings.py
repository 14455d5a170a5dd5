"""What is kept of a run's settings, and what they mean once the layer has grown by a month or a year."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProject,
    QgsVectorLayer,
)

from ...core.data.dates.years import FIRST_YEAR
from ...core.data.names import series_key
from ..i18n import tr
from ..run.parameters import Parameter, SeriesUse, series_use
from .guesses import project_tables, tables_for
from .listing import SeriesListing
from .memory import remembered

# Permission to overwrite a user's fields is given for one run, and a comment is written for one bulletin.
_NEVER_KEPT = ("INPUT", "OVERWRITE", "COMMENT")
_FILES_AND_LAYERS = (QgsProcessingParameterFeatureSource, QgsProcessingParameterFile, QgsProcessingParameterRasterLayer)
# The key of the project's tables of observations that were there and not chosen.
_PASSED_OVER = "tables passed over"
# A choice of series, in a form that outlasts the layer's growing.
Choice = dict[str, list[str]]


@dataclass
class RestoredSettings:
    """Values for the dialog, and what the user should know of them."""

    values: dict[str, Any] = field(default_factory=dict)
    added: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    cleared: list[str] = field(default_factory=list)

    def notice(self) -> str:
        details = ((tr("New: {}."), self.added), (tr("Gone: {}."), self.lost), (tr("Left empty: {}."), self.cleared))
        sentences = [text.format(", ".join(dict.fromkeys(names))) for text, names in details if names]
        return " ".join([tr("The last settings for this layer are filled in."), *sentences])


def settings_of(algorithm: QgsProcessingAlgorithm, values: Mapping[str, Any], listing: SeriesListing) -> dict[str, Any]:
    """What is kept of a run. Of an output, only whether it was wanted: its path would replace last month's file."""
    kept: dict[str, Any] = {}
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        value = values.get(name)
        if _is_replaced(parameter):
            kept[name] = bool(value)
        elif use := series_use(parameter):
            kept[name] = _choice_of(listing, _listed(value), use is SeriesUse.EACH_YEAR)
        elif name not in _NEVER_KEPT and isinstance(value, str | int | float | list | None):
            kept[name] = value
    if "OBSERVATIONS" in kept:
        # The widget gives a layer's source, and a scratch layer is found again only by its id.
        ids = {table.source(): table.id() for table in project_tables()}
        kept["OBSERVATIONS"] = [ids.get(table, table) for table in _listed(kept["OBSERVATIONS"])]
        kept[_PASSED_OVER] = [table for table in ids.values() if table not in kept["OBSERVATIONS"]]
    return kept


def last_settings(algorithm: QgsProcessingAlgorithm, layer: QgsVectorLayer) -> dict[str, Any]:
    """Its own or, at its first run, the fields and the season that any other was last given."""
    kept = remembered(layer)
    if algorithm.name() in kept:
        return kept[algorithm.name()]
    latest = {name: value for settings in kept.values() for name, value in settings.items() if value}
    fields = [each.name() for each in algorithm.parameterDefinitions() if isinstance(each, QgsProcessingParameterField)]
    return {name: latest[name] for name in (*fields, "SEASON_START") if name in latest}


def restored(
    algorithm: QgsProcessingAlgorithm, settings: Mapping[str, Any], layer: QgsVectorLayer, listing: SeriesListing
) -> RestoredSettings:
    """The settings, as far as they still hold."""
    start = RestoredSettings()
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        if name not in settings:
            continue
        value = settings[name]
        if _is_replaced(parameter):
            start.values[name] = QgsProcessing.TEMPORARY_OUTPUT if value else None
        elif series_use(parameter):
            start.values[name] = (_renewed if parameter.allowMultiple() else _renewed_one)(value, listing, start)
        elif isinstance(parameter, QgsProcessingParameterField):
            start.values[name] = _present(_listed(value), listing, start)
        elif name == "OBSERVATIONS":
            present = [table for table in _listed(value) if _is_there(table)]
            new = [
                table for table in tables_for(layer, listing.id_field) if table not in settings.get(_PASSED_OVER, ())
            ]
            start.values[name] = list(dict.fromkeys([*present, *new]))
            if len(present) < len(_listed(value)):
                start.lost.append(parameter.description())
        elif value in (None, "", []):
            continue
        elif _is_date(parameter):
            start.cleared.append(tr("{} (was {})").format(parameter.description(), value))
        elif isinstance(parameter, _FILES_AND_LAYERS) and not _is_there(value):
            start.lost.append(parameter.description())
        else:
            start.values[name] = value
    return start


def _is_replaced(parameter: Parameter) -> bool:
    """An output, but not the archive, which a run adds to."""
    return parameter.isDestination() and parameter.name() != "ARCHIVE"


def _is_date(parameter: Parameter) -> bool:
    """Years, or the day or month to forecast from. Kept, it would hide the data that have come since."""
    is_year = isinstance(parameter, QgsProcessingParameterNumber) and parameter.minimum() == FIRST_YEAR
    return is_year or parameter.name() in ("AS_OF", "DATE", "TEST_YEARS")


def _is_there(source: str) -> bool:
    return QgsProject.instance().mapLayer(source) is not None or Path(source.partition("|")[0]).exists()


def _listed(value: Any) -> list[str]:
    return [value] if isinstance(value, str) and value else list(value or [])


def _choice_of(listing: SeriesListing, fields: Sequence[str], by_year: bool) -> Choice:
    """The indices that were chosen in all their months, the series in all their years, and the other fields."""
    enough = all if by_year else any
    whole = [series for series in listing.series if series.is_yearly and enough(f in fields for f in series.fields)]
    groups = [group for group in listing.by_index() if group[0].month and all(series in whole for series in group)]
    return {
        "indices": [group[0].index for group in groups],
        "series": [series.name for series in whole],
        "fields": [field for field in fields if listing.holding(field) not in whole],
    }


def _renewed(choice: Choice, listing: SeriesListing, start: RestoredSettings) -> list[str]:
    """Every field that a choice now means. The series that joined it, and those that are gone, are noted in `start`."""
    indices = set(map(series_key, choice["indices"]))
    earlier = set(map(series_key, choice["series"]))
    chosen = [
        series
        for series in listing.series
        if series.key in earlier or (series.is_yearly and series.month and series_key(series.index) in indices)
    ]
    found = {series.key for series in chosen}
    start.added += [series.name for series in chosen if series.key not in earlier]
    start.lost += [name for name in choice["series"] if series_key(name) not in found]
    return [field for series in chosen for field in series.fields] + _present(choice["fields"], listing, start)


def _renewed_one(choice: Choice, listing: SeriesListing, start: RestoredSettings) -> list[str]:
    """For a parameter that takes one series. One with a month gives way to the latest month of its index."""
    same = _renewed({**choice, "indices": []}, listing, start)
    series = listing.holding(same[0]) if same else None
    if series is None or not series.month:
        return same
    months = next(group for group in listing.by_index() if series in group)
    latest = max(months, key=lambda month: (max(month.years, default=0), month.month))
    start.added += [] if latest == series else [latest.name]
    return [latest.field]


def _present(fields: list[str], listing: SeriesListing, start: RestoredSettings) -> list[str]:
    start.lost += [field for field in fields if field not in listing.names]
    return [field for field in fields if field in listing.names]
