"""Where a run's results go: its output files and layers, and the layer that is written back into."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qgis.core import QgsFeature, QgsProcessingContext, QgsVectorLayer

from ...core.data.result_names import SIMULATED
from ...core.errors import InputError
from ...core.progress import Progress
from ..i18n import tr
from ..save.destination import Destination
from ..save.fields import NewField, OwnFields, own_fields
from ..save.staging import refused_on_failure
from ..save.write_back import WriteTarget, check_writable, write_back
from .changes import Changes
from .job import Job
from .parameters import is_optional


class Outputs:
    """All that is written through it is staged, and becomes the user's when `changes` are made.

    `own_fields` are those that earlier runs made in the input. `target` is None unless the run writes back.
    """

    def __init__(self, job: Job, changes: Changes) -> None:
        """On the layers' own thread: it notes all that the work will need to know of them."""
        self.changes = changes
        self.overwrite = job.offers("OVERWRITE") and job.flag("OVERWRITE")
        self._job = job
        layer = job.layer("INPUT") if job.has_offered("INPUT") else None
        self.own_fields = OwnFields({}) if layer is None else own_fields(layer)
        self._is_simulated = layer is not None and SIMULATED in layer.fields().names()
        self._target_layer = _writable_target(job)
        self.target = None if self._target_layer is None else WriteTarget.of(self._target_layer)

    @property
    def context(self) -> QgsProcessingContext:
        return self._job.context

    def wants(self, name: str) -> bool:
        """Whether that output was asked for."""
        return self._job.has(name)

    def path(self, name: str) -> str:
        """Where to write a file; empty if it is not wanted. It is moved to the user's path when the run succeeds."""
        if not self.wants(name) and is_optional(self._job.algorithm.parameterDefinition(name)):
            return ""
        final = self._job.final_path(name)
        with refused_on_failure(final):
            return str(self.changes.staging.new(final))

    def destination(self, name: str) -> Destination:
        """Where to write a layer: a temporary one unless the user named another."""
        job = self._job
        uri = job.given_text(name)
        definition = job.algorithm.parameterDefinition(name)
        destination = Destination(
            definition, job.parameters.get(name), uri, job.context, self.changes.staging, self.changes.places
        )
        if destination.is_direct:
            self.changes.unstaged.append(definition.description())
        return destination

    def mark_simulated(self, results: Iterable[object]) -> None:
        """If the input is simulated, say so in the name of each result that QGIS is going to load."""
        for result in results:
            if self._is_simulated and isinstance(result, str) and self.context.willLoadLayerOnCompletion(result):
                self.context.layerToLoadOnCompletionDetails(result).name += tr(" (simulated data)")

    def check_names(self, names: Sequence[str]) -> None:
        """Refuse now the new fields that the write-back would refuse after the long work."""
        if self.target is not None:
            self.target.plan(names, self.overwrite)

    def write_back(self, features: Sequence[QgsFeature], new: Sequence[NewField], progress: Progress) -> None:
        """Have these fields written into the target at the run's end."""
        layer = self._target_layer
        self.changes.add_write_back(layer, lambda: write_back(layer, features, new, self.overwrite, progress))


def _writable_target(job: Job) -> QgsVectorLayer | None:
    if job.offers("TARGET"):
        layer = job.layer("TARGET")
    elif job.offers("WRITE_BACK") and job.flag("WRITE_BACK"):
        layer = job.layer("INPUT")
    else:
        return None
    if layer is None:
        raise InputError(tr("The input is not a layer, so nothing can be written back to it. Use the output."))
    check_writable(layer)
    return layer
