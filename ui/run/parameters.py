"""Kinds of parameter, each with its help."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import TypeAlias, TypeVar

from qgis.core import (
    Qgis,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ...core.data.dates.years import FIRST_YEAR, LAST_YEAR

Parameter: TypeAlias = QgsProcessingParameterDefinition
Kind = TypeVar("Kind", bound=Parameter)

POLYGONS = Qgis.ProcessingSourceType.VectorPolygon
LINES = Qgis.ProcessingSourceType.VectorLine
TABLE = Qgis.ProcessingSourceType.Vector
# In a parameter's metadata: the type of widget that the plugin registers, and the key of its section's title.
PICKER_TYPE = "cropgraph_picker"
SECTION = "cropgraph_section"


class SeriesUse(Enum):
    """What a field means to a parameter that takes series."""

    YEARLY = auto()
    """Its whole series, which must have years."""
    WHOLE = auto()
    """Its whole series, or a static field."""
    EACH_YEAR = auto()
    """Only itself, so a series is all its fields."""


_SERIES_USES = {
    "YIELD_FIELD": SeriesUse.YEARLY,
    "FEATURE_FIELDS": SeriesUse.WHOLE,
    "DENOISE_FIELDS": SeriesUse.WHOLE,
    "AREA_FIELD": SeriesUse.WHOLE,
    "INSURED_FIELD": SeriesUse.WHOLE,
    "WEIGHT_FIELDS": SeriesUse.WHOLE,
    "GUARANTEE_FIELD": SeriesUse.WHOLE,
    "ZONE_AREA_FIELD": SeriesUse.WHOLE,
    "OFFICIAL_FIELD": SeriesUse.WHOLE,
    "FIELDS": SeriesUse.EACH_YEAR,
    "SIMILARITY_FIELDS": SeriesUse.EACH_YEAR,
}


def series_use(parameter: Parameter) -> SeriesUse | None:
    """Known by its name, so that a parameter gets the picker in whichever algorithm it turns up."""
    return _SERIES_USES.get(parameter.name()) if isinstance(parameter, QgsProcessingParameterField) else None


def is_optional(parameter: Parameter) -> bool:
    return bool(parameter.flags() & Qgis.ProcessingParameterFlag.Optional)


def is_advanced(parameter: Parameter) -> bool:
    return bool(parameter.flags() & Qgis.ProcessingParameterFlag.Advanced)


def explained(parameter: Kind, help_text: str) -> Kind:
    parameter.setHelp(help_text)
    return parameter


def advanced(parameter: Kind) -> Kind:
    parameter.setFlags(parameter.flags() | Qgis.ProcessingParameterFlag.Advanced)
    return parameter


def folded(title: str, parameters: Sequence[Parameter]) -> Sequence[Parameter]:
    """A section, which a dialog shows as a closed box."""
    for parameter in parameters:
        parameter.setMetadata(parameter.metadata() | {SECTION: title})
    return parameters


def source(name: str, label: str, help_text: str, kind: Qgis.ProcessingSourceType, optional: bool = False) -> Parameter:
    return explained(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), help_text)


def field(
    name: str,
    label: str,
    help_text: str,
    *,
    numeric: bool = False,
    several: bool = False,
    optional: bool = False,
    of: str = "INPUT",
) -> Parameter:
    types = Qgis.ProcessingFieldParameterDataType
    kind = types.Numeric if numeric else types.Any
    parameter = QgsProcessingParameterField(name, label, None, of, kind, several, optional)
    if name in (*_SERIES_USES, "ID_FIELD", "YEAR_FIELD", "ZONE_FIELD"):
        parameter.setMetadata({"widget_wrapper": {"widget_type": PICKER_TYPE}})
    return explained(parameter, help_text)


def choice(name: str, label: str, help_text: str, options: Sequence[str]) -> Parameter:
    return explained(QgsProcessingParameterEnum(name, label, list(options), defaultValue=0), help_text)


def switch(name: str, label: str, help_text: str, default: bool = False) -> Parameter:
    return explained(QgsProcessingParameterBoolean(name, label, default), help_text)


def whole(name: str, label: str, help_text: str, default: int | None, least: int, most: int) -> Parameter:
    kind = Qgis.ProcessingNumberParameterType.Integer
    return explained(QgsProcessingParameterNumber(name, label, kind, default, default is None, least, most), help_text)


def real(
    name: str,
    label: str,
    help_text: str,
    default: float | None = None,
    least: float | None = 0,
    most: float | None = None,
) -> Parameter:
    parameter = QgsProcessingParameterNumber(
        name, label, Qgis.ProcessingNumberParameterType.Double, default, default is None
    )
    if least is not None:
        parameter.setMinimum(least)
    if most is not None:
        parameter.setMaximum(most)
    if default is not None:
        parameter.setMetadata({"widget_wrapper": {"decimals": 3}})
    return explained(parameter, help_text)


def year(name: str, label: str, help_text: str) -> Parameter:
    return whole(name, label, help_text, None, FIRST_YEAR, LAST_YEAR)


def text(name: str, label: str, help_text: str, default: str | None = None, lines: bool = False) -> Parameter:
    return explained(QgsProcessingParameterString(name, label, default, lines, optional=True), help_text)


def file(name: str, label: str, help_text: str, file_filter: str) -> Parameter:
    return explained(QgsProcessingParameterFile(name, label, fileFilter=file_filter), help_text)


def sink(
    name: str, label: str, help_text: str, kind: Qgis.ProcessingSourceType, optional: bool = False, ticked: bool = True
) -> Parameter:
    return explained(QgsProcessingParameterFeatureSink(name, label, kind, None, optional, ticked), help_text)


def file_out(
    name: str, label: str, help_text: str, file_filter: str, optional: bool = False, ticked: bool = True
) -> Parameter:
    return explained(QgsProcessingParameterFileDestination(name, label, file_filter, None, optional, ticked), help_text)


def folder(name: str, label: str, help_text: str) -> Parameter:
    """An optional folder to read."""
    behaviour = Qgis.ProcessingFileParameterBehavior.Folder
    return explained(QgsProcessingParameterFile(name, label, behaviour, optional=True), help_text)
