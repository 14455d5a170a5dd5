"""What all algorithms share. Modules here import the maths inside `work`, so that loading the plugin stays light."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import Enum
from html import escape
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ...core.errors import CropGraphError
from ...core.requirements import ESSENTIAL, check_versions
from ..i18n import tr
from ..layers.crs import keeping_crs_alive
from ..resources import icon, icon_path
from .changes import Changes
from .checks import check_inputs, checked_destinations
from .job import Job
from .outputs import Outputs

Results = dict[str, Any]
Definitions = Iterable[QgsProcessingParameterDefinition | QgsProcessingOutputDefinition]


class Group(Enum):
    """Each value is the group's id and the name of its icon."""

    FORECAST = "forecast"
    DENOISE = "denoise"
    GRAPH = "graph"
    DATA = "data"


@contextmanager
def as_processing_error() -> Iterator[None]:
    """The one place where CropGraph's errors become QGIS's."""
    try:
        yield
    except CropGraphError as error:
        raise QgsProcessingException(str(error)) from None
    except MemoryError:
        raise QgsProcessingException(tr("The memory ran out. Select a part of the layer, or fewer fields.")) from None
    except ModuleNotFoundError as error:
        if error.name not in ESSENTIAL:
            raise
        message = tr('CropGraph needs the Python package "{}". Install it with the installer that QGIS came from.')
        raise QgsProcessingException(message.format(error.name)) from None


class Algorithm(QgsProcessingAlgorithm):
    """A subclass gives `ID`, `GROUP`, its texts, `definitions` and `work`."""

    ID: str
    GROUP: Group

    def describe(self) -> str:
        """Plain paragraphs, for the dialog and for the manual."""
        raise NotImplementedError

    def definitions(self) -> Definitions:
        raise NotImplementedError

    def check(self, job: Job) -> None:
        """Refuse what can be seen to be wrong without reading any feature. It runs on the layers' own thread."""

    def work(self, job: Job, outputs: Outputs) -> Results:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP.value

    def group(self) -> str:
        names = (tr("Forecasting"), tr("Denoising"), tr("Graphs"), tr("Data"))
        return dict(zip(Group, names, strict=True))[self.GROUP]

    def icon(self) -> QIcon:
        return icon(self.GROUP.value)

    def svgIconPath(self) -> str:
        return icon_path(self.GROUP.value)

    def shortDescription(self) -> str:
        return self.describe().partition(". ")[0] + "."

    def shortHelpString(self) -> str:
        return "".join(f"<p>{escape(paragraph, quote=False)}</p>" for paragraph in self.describe().split("\n\n"))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for definition in self.definitions():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        feedback = QgsProcessingFeedback()
        job = Job(self, parameters, context, feedback)
        try:
            with as_processing_error():
                changes = self._check_common(job, feedback)
                accepted, why = super().checkParameterValues(parameters, context)
                if accepted:
                    self.check(job)
                    # Making them checks the layer that is to be written back into.
                    Outputs(job, changes)
        except QgsProcessingException as error:
            return False, str(error)
        return accepted, why

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        # Tasks and models skip checkParameterValues. An error raised here would lose its message, so it waits.
        self._job = Job(self, parameters, context, feedback)
        self._refusal = ""
        try:
            with as_processing_error():
                changes = self._check_common(self._job, feedback)
                self.check(self._job)
                self._outputs = Outputs(self._job, changes)
        except QgsProcessingException as error:
            self._refusal = str(error)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Results:
        if self._refusal:
            raise QgsProcessingException(self._refusal)
        # A worker thread gets a context of its own.
        self._job.context = context
        changes = self._outputs.changes
        with as_processing_error(), keeping_crs_alive(), changes.made_at_the_end():
            results = self.work(self._job, self._outputs)
        self._outputs.mark_simulated(results.values())
        final = changes.staging.with_final_names
        return {name: final(value) if isinstance(value, str) else value for name, value in results.items()}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Results:
        if not self._refusal:
            with as_processing_error():
                self._outputs.changes.finish()
        return {}

    def _check_common(self, job: Job, feedback: QgsProcessingFeedback) -> Changes:
        """Check the packages, inputs and outputs of any algorithm, and return the run's changes, as yet empty."""
        check_versions([*ESSENTIAL, "xgboost"] if self.GROUP is Group.FORECAST else ESSENTIAL)
        check_inputs(job)
        return Changes(checked_destinations(job), feedback)
