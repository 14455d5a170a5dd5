from __future__ import annotations

from qgis.core import QgsField, QgsProcessingOutputNumber
from qgis.PyQt.QtCore import QMetaType

from ..i18n import tr
from ..run import parameters as p
from ..run import shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs


class BuildGraph(Algorithm):
    ID = "buildgraph"
    GROUP = Group.GRAPH

    def displayName(self) -> str:
        return tr("Build graph")

    def tags(self) -> list[str]:
        return tr("neighbours,neighbors,contiguity,queen,rook,similarity,weights,metric").split(",")

    def describe(self) -> str:
        return tr(
            "Ties neighbouring regions together, more strongly the more alike they are. Denoising borrows most from "
            "the neighbours with the strongest ties.\n\n"
            "The other algorithms build this graph by themselves. Run this one to look at it, to choose another kind "
            "of neighbour, or to edit the edges before you give them to another algorithm as its graph."
        )

    def definitions(self) -> Definitions:
        metric = tr("The learned matrix M: how much a difference in each standardised field weakens a tie.")
        return [
            *shared.regions(),
            shared.similarity(),
            *shared.neighbourhood(),
            shared.no_data(),
            shared.edges_out("OUTPUT"),
            p.sink("METRIC", tr("Metric"), metric, p.TABLE, optional=True, ticked=False),
            QgsProcessingOutputNumber("NODES", tr("Regions")),
            QgsProcessingOutputNumber("EDGES", tr("Edges")),
            QgsProcessingOutputNumber("COMPONENTS", tr("Groups that do not touch")),
            QgsProcessingOutputNumber("ISLANDS", tr("Regions with no neighbour of their own")),
        ]

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.graph.build import build_graph
        from ..run.delivering import deliver_graph, deliver_table
        from ..run.reading import read_regions

        layer = read_regions(job, job.progress.part(0, 0.3))
        similarity = layer.static(job.fields("SIMILARITY_FIELDS"))
        settings = shared.graph_settings(job)
        built = build_graph(layer.ids, layer.outlines, similarity, settings, job.progress.part(0.3, 0.6))
        graph = built.graph
        results = deliver_graph(outputs, "OUTPUT", layer, graph, job.progress.part(0.6, 1))
        if outputs.wants("METRIC"):
            fields = [QgsField("feature", QMetaType.Type.QString)]
            fields += [QgsField(name, QMetaType.Type.Double) for name in built.features]
            rows = [[name, *row] for name, row in zip(built.features, built.metric.tolist(), strict=True)]
            results |= deliver_table(outputs, "METRIC", fields, rows, job.progress)
        counts = {"NODES": graph.size, "EDGES": len(graph.edges), "COMPONENTS": graph.component_count}
        return results | counts | {"ISLANDS": len(built.islands)}
