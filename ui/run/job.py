"""The parameters of one run of an algorithm, as Python values."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from ...core.errors import InputError
from ...core.progress import Progress
from ..layers.field_names import field_named


class RunLog:
    """Passes core's progress on to QGIS, and each message once. It keeps the warnings for the reports."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.warnings: list[str] = []
        self._notes: set[str] = set()
        self._feedback = feedback

    def advance(self, fraction: float | None) -> bool:
        if fraction is not None and 100 * fraction >= self._feedback.progress() + 0.5:
            self._feedback.setProgress(100 * fraction)
        return not self._feedback.isCanceled()

    def inform(self, message: str) -> None:
        if message not in self._notes:
            self._notes.add(message)
            self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._feedback.pushWarning(message)


class Job:
    """It reads what the run was given, and changes nothing. `Outputs` takes what the run makes."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.log = RunLog(feedback)
        self.progress = Progress(self.log.advance, self.log.inform, self.log.warn)
        self._sources: dict[str, QgsProcessingFeatureSource] = {}

    def offers(self, name: str) -> bool:
        """Whether the algorithm has this parameter. To every other method, a name that it lacks is an error."""
        return self.algorithm.parameterDefinition(name) is not None

    def has(self, name: str) -> bool:
        """Whether the parameter was given a value."""
        return self._value(name) is not None

    def has_offered(self, name: str) -> bool:
        """For code that serves algorithms with the parameter and without it."""
        return self.offers(name) and self.has(name)

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.parameters, name, self.context) if self.has(name) else ""

    def flag(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.parameters, self._defined(name), self.context)

    def integer(self, name: str) -> int:
        """For a parameter with a default, or a choice."""
        return self.algorithm.parameterAsInt(self.parameters, self._defined(name), self.context)

    def real(self, name: str) -> float:
        """For a parameter with a default."""
        return self.algorithm.parameterAsDouble(self.parameters, self._defined(name), self.context)

    def optional_real(self, name: str) -> float | None:
        return self.real(name) if self.has(name) else None

    def optional_integer(self, name: str) -> int | None:
        return self.integer(name) if self.has(name) else None

    def words(self, name: str) -> list[str]:
        """A list, or a text whose entries are set apart by commas or semicolons."""
        value = self._value(name) if self.has(name) else []
        entries = value if isinstance(value, list) else _split(str(value))
        return [str(entry).strip() for entry in entries if str(entry).strip()]

    def fields(self, name: str) -> list[str]:
        """The chosen fields, each once and spelled as in their layer."""
        if not self.has(name):
            return []
        definition = self.algorithm.parameterDefinition(name)
        source = self.source(definition.parentLayerParameterName())
        held = source.fields()
        if definition.allowMultiple():
            entries = self.algorithm.parameterAsStrings(self.parameters, name, self.context)
        else:
            entries = [self.text(name)]
        names: list[str] = []
        for entry in entries:
            # On a command line, people set them apart by commas too.
            names += [entry] if held.lookupField(entry) >= 0 else _split(entry)
        return list(dict.fromkeys(field_named(held, name, source.sourceName()) for name in names))

    def field(self, name: str) -> str:
        return next(iter(self.fields(name)), "")

    def source(self, name: str) -> QgsProcessingFeatureSource:
        if name not in self._sources:
            if (source := self.algorithm.parameterAsSource(self.parameters, self._defined(name), self.context)) is None:
                raise InputError(self.algorithm.invalidSourceError(self.parameters, name))
            self._sources[name] = source
        return self._sources[name]

    def is_selection(self, name: str) -> bool:
        """Whether a source is a part of its layer: the selected features, or those that pass Processing's filter."""
        given = self.parameters.get(self._defined(name))
        return isinstance(given, QgsProcessingFeatureSourceDefinition) and bool(
            given.selectedFeaturesOnly or given.filterExpression or given.featureLimit > 0
        )

    def whole_source(self, name: str) -> QgsProcessingFeatureSource:
        """The source without its selection. Ask for it on the layer's own thread."""
        return self.algorithm.parameterAsSource({name: self._value(name)}, name, self.context)

    def layer(self, name: str) -> QgsVectorLayer | None:
        """The layer behind a source, whatever selection or filter is laid over it."""
        return self.algorithm.parameterAsVectorLayer({name: self._value(name)}, name, self.context)

    def final_path(self, name: str) -> Path:
        """Where an output file ends up. Write to `Outputs.path`, and not here."""
        return Path(self.algorithm.parameterAsFileOutput(self.parameters, self._defined(name), self.context))

    def given_text(self, name: str) -> str:
        """A path or URI as it was given, without creating anything."""
        return str(self._value(name) or "")

    def _defined(self, name: str) -> str:
        if not self.offers(name):
            raise KeyError(f"{self.algorithm.name()} has no parameter {name}.")
        return name

    def _value(self, name: str) -> Any:
        value = self.parameters.get(self._defined(name))
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if isinstance(value, QVariant):
            value = None if value.isNull() else value.value()
        is_blank = (isinstance(value, str | list) and not value) or (isinstance(value, float) and math.isnan(value))
        return None if is_blank else value


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.replace(";", ",").split(",") if name.strip()]
