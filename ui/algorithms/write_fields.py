from __future__ import annotations

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterVectorLayer,
)
from qgis.PyQt.QtCore import QMetaType

from ...core.errors import InputError
from ..i18n import tr
from ..layers.field_names import field_named
from ..run import parameters as p
from ..run import shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs
from ..save.fields import NewField, warn_of_other_subject


class WriteFields(Algorithm):
    ID = "writefields"
    GROUP = Group.DATA

    def displayName(self) -> str:
        return tr("Write fields into a layer")

    def tags(self) -> list[str]:
        return tr("write back,join,copy,update,in place,fields,model").split(",")

    def describe(self) -> str:
        return tr(
            "Copies fields from a result into your own layer, all of them or none. It is the last step of a graphical "
            "model, and does what Write back does in the other algorithms.\n\n"
            "Features are matched by id or, with no id field, by outline; never by their order. Those with no match "
            "are left as they were. If the layer is being edited, the fields join its unsaved edits as one undo step."
        )

    def definitions(self) -> Definitions:
        target = QgsProcessingParameterVectorLayer("TARGET", tr("Layer to write into"), [p.TABLE])
        fields = tr("Empty takes all that CropGraph made.")
        other_id = tr("Only if it is named otherwise there.")
        return [
            p.source("INPUT", tr("Layer with the new fields"), tr("Such as the output of Forecast yield."), p.TABLE),
            p.explained(target, tr("This layer itself is changed.")),
            p.field("FIELDS", tr("Fields to write"), fields, several=True, optional=True),
            p.field("ID_FIELD", tr("Id field"), tr("Empty matches features by their outlines."), optional=True),
            p.advanced(p.field("TARGET_ID_FIELD", tr("Id field of the target"), other_id, optional=True, of="TARGET")),
            p.field("YEAR_FIELD", tr("Year field"), tr("Only if each year has its own row."), optional=True),
            shared.overwrite(),
            QgsProcessingOutputVectorLayer("OUTPUT", tr("The layer written into")),
            QgsProcessingOutputNumber("MATCHED", tr("Features written")),
            QgsProcessingOutputNumber("UNMATCHED", tr("Features with no match in the target")),
        ]

    def check(self, job: Job) -> None:
        target = job.source("TARGET")
        for name in filter(None, (job.field("TARGET_ID_FIELD") or job.field("ID_FIELD"), job.field("YEAR_FIELD"))):
            field_named(target.fields(), name, target.sourceName())
        if (layer := job.layer("TARGET")) is not None:
            # Never the id of a layer that this run opened: the caller would be handed that layer, and might delete it.
            in_project = job.context.project() and job.context.project().mapLayer(layer.id())
            self._reference = layer.id() if in_project else layer.source()

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ..layers.pairing import paired
        from ..layers.rows import Rows

        names = job.fields("FIELDS") or list(outputs.own_fields)
        if not names:
            message = tr('"{}" has no field that CropGraph made. Choose the fields to write.')
            raise InputError(message.format(job.source("INPUT").sourceName()))
        outputs.check_names([outputs.own_fields.get(name, name) for name in names])
        target = Rows(job.source("TARGET"), job.progress.part(0, 0.2))
        source = Rows(job.source("INPUT"), job.progress.part(0.2, 0.4))
        ids = (
            job.field("ID_FIELD") or job.field("TARGET_ID_FIELD"),
            job.field("TARGET_ID_FIELD") or job.field("ID_FIELD"),
        )
        pairs = paired(source, target, ids, job.field("YEAR_FIELD"), job.context.transformContext(), job.progress)
        new = [
            NewField(
                outputs.own_fields.get(field.name(), field.name()),
                [source.features[row][field.name()] for row in pairs.values()],
                field.alias(),
                QMetaType.Type(int(field.type())),
                subject=outputs.own_fields.subjects.get(field.name()),
            )
            for field in map(source.fields.field, names)
        ]
        if outputs.target is not None:
            warn_of_other_subject(outputs.target.name, outputs.target.own, new, job.progress)
        features = [target.features[row] for row in pairs]
        outputs.write_back(features, new, job.progress.part(0.5, 1))
        unmatched = len(source) - len(set(pairs.values()))
        return {"OUTPUT": self._reference, "MATCHED": len(pairs), "UNMATCHED": unmatched}
