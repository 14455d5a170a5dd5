from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsField
from qgis.PyQt.QtCore import QMetaType

from ..i18n import tr
from ..run import parameters as p
from ..run import shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs


class ExportWeights(Algorithm):
    ID = "exportweights"
    GROUP = Group.GRAPH

    def displayName(self) -> str:
        return tr("Export weights (GAL, GWT)")

    def tags(self) -> list[str]:
        return tr("gal,gwt,geoda,pysal,spdep,spatial weights,export").split(",")

    def describe(self) -> str:
        return tr(
            "Saves the graph as a spatial weights file for GeoDa, PySAL or R. A .gwt file holds the weights; a .gal "
            "file holds only who is whose neighbour.\n\n"
            "With an id field of whole numbers or of text without spaces, the other program matches the regions by it. "
            "With none, the file holds row numbers, which fit the layer for as long as its order stays."
        )

    def definitions(self) -> Definitions:
        about = tr("Its extension picks the format.")
        kinds = tr("GWT files (*.gwt);;GAL files (*.gal)")
        output = p.file_out("OUTPUT", tr("Weights file"), about, kinds)
        return [*shared.regions(), shared.similarity(), shared.graph(), shared.no_data(), output]

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.graph.weights_files import write_weights
        from ..layers.regions import in_row_order
        from ..run.reading import graph_of, read_regions

        layer = read_regions(job, job.progress.part(0, 0.4))
        path = outputs.path("OUTPUT")
        graph = graph_of(job, layer, layer.static(job.fields("SIMILARITY_FIELDS")), job.progress.part(0.4, 0.9))
        write_weights(in_row_order(graph, layer), path, layer.rows.name, layer.id_field, row_numbers=not layer.id_field)
        if not layer.id_field:
            job.progress.info(tr("No id field is set, so the file holds row numbers, in the order of the features."))
        elif fault := _key_fault(layer.rows.fields.field(layer.id_field), layer.ids):
            remedy = tr("Choose another id field, or none for row numbers.")
            job.progress.warn(f"{layer.rows.label(layer.id_field)} {fault} {remedy}")
        return {"OUTPUT": path}


def _key_fault(field: QgsField, ids: Sequence[str]) -> str | None:
    """Why another program would not find these ids in the layer."""
    if any(text.split() != [text] for text in (field.name(), *ids)):
        return tr("has spaces, which became underscores, so GeoDa, PySAL and R will not match it.")
    if int(field.type()) == int(QMetaType.Type.Double):
        return tr("is of decimal numbers, which GeoDa does not take as a key.")
    if field.name().casefold() == "fid":
        return tr("is no column to GeoDa, PySAL and R if it is a GeoPackage's own counter.")
    return None
