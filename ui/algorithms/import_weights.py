from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingOutputNumber

from ...core.graph.settings import WeightsKeys, WeightsValues
from ..i18n import tr
from ..run import parameters as p
from ..run import shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs


class ImportWeights(Algorithm):
    ID = "importweights"
    GROUP = Group.GRAPH

    def displayName(self) -> str:
        return tr("Import weights (GAL, GWT, KWT)")

    def tags(self) -> list[str]:
        return tr("gal,gwt,kwt,geoda,pysal,spdep,spatial weights,import").split(",")

    def describe(self) -> str:
        return tr(
            "Turns a spatial weights file from GeoDa, PySAL or R into an edge layer that the other algorithms take as "
            "their graph. With no id field set, the one that the file names is used. A file of row numbers, as spdep "
            "writes, needs the layer that it was made from, whole and in the same order.\n\n"
            "Distances, as in GeoDa's GWT, become strengths, so that nearer regions are tied more strongly. Where the "
            "two directions of an edge differ, they are averaged. The log says how the file was read."
        )

    def definitions(self) -> Definitions:
        kinds = tr("Weights files (*.gal *.gwt *.kwt *.GAL *.GWT *.KWT)")
        keys = tr("Automatic goes by the file's first line, and by which reading joins nearby regions.")
        key_kinds = (tr("Automatic"), tr("Ids"), tr("Row numbers"))
        values = tr("Automatic takes numbers that are in proportion to the distances on the map for distances.")
        value_kinds = (tr("Automatic"), tr("Strengths"), tr("Distances"))
        return [
            *shared.regions(),
            p.file("WEIGHTS", tr("Weights file"), tr("A .gal, .gwt or .kwt file about these regions."), kinds),
            p.advanced(p.choice("KEYS", tr("Regions are named by"), keys, key_kinds)),
            p.advanced(p.choice("VALUES", tr("The third column holds"), values, value_kinds)),
            shared.edges_out("OUTPUT"),
            QgsProcessingOutputNumber("EDGES", tr("Edges")),
        ]

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.graph.weights.links import read_header
        from ...core.graph.weights.matching import token
        from ...core.graph.weights_files import read_weights
        from ..layers.regions import rows_of
        from ..run.delivering import deliver_graph
        from ..run.reading import read_regions

        path = Path(job.text("WEIGHTS"))
        key = read_header(path).key
        fields = {token(name).casefold(): name for name in job.source("INPUT").fields().names()}
        id_field = job.field("ID_FIELD") or (fields.get(token(key).casefold(), "") if key else "")
        if key and not id_field:
            message = tr('The layer has no field "{}", which the file names, and no id field is set. Check the edges.')
            job.progress.warn(message.format(key))
        layer = read_regions(job, job.progress.part(0, 0.2), id_field)
        graph = read_weights(
            path,
            layer.ids,
            layer.outlines.places,
            job.progress.part(0.2, 0.6),
            rows=list(rows_of(layer).values()),
            keys=WeightsKeys(job.integer("KEYS")),
            values=WeightsValues(job.integer("VALUES")),
        )
        return deliver_graph(outputs, "OUTPUT", layer, graph, job.progress.part(0.6, 1)) | {"EDGES": len(graph.edges)}
