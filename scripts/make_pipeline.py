"""Write the graphical model of the paper's pipeline. Run it in the oldest QGIS that is supported."""

from models import Source, assembled, given, save
from qgis.core import (
    QgsProcessingParameterVectorLayer,
)

import cropgraph
from cropgraph.core import Method, ModelType
from cropgraph.core.data.result_names import Ending
from cropgraph.ui.run import parameters as p
from cropgraph.ui.run import shared

ABOUT = (
    "The paper's method, step by step: build the graph, estimate σ² and μ by clique detection, denoise, train plain "
    "XGBoost on the earlier years, predict, and write the new fields into your layer. Forecast yield is more accurate; "
    "this model shows how the steps connect. The Noise table has each field's σ² and μ."
)


def inputs() -> list[p.Parameter]:
    regions = QgsProcessingParameterVectorLayer("INPUT", "Regions", [p.POLYGONS])
    several = {"numeric": True, "several": True}
    return [
        p.explained(regions, "One feature a region. The new fields are written into this layer."),
        p.field("ID_FIELD", "Id field", "What identifies a region, such as its FIPS code."),
        p.field("YIELD_FIELD", "Yield", "It stands for its whole series.", numeric=True),
        p.field("FIELDS", "Fields to denoise", "Their denoised values are features.", **several),
        p.field("FEATURE_FIELDS", "Other features", "One field stands for its series.", optional=True, **several),
        shared.similarity(),
        p.year("TARGET_YEAR", "Year to forecast", "Empty takes the last year that has features."),
    ]


def listed(name: str) -> str:
    """An expression for a field parameter as an array. It may arrive as a list, as text, or not at all."""
    return f"string_to_array(coalesce(try(array_to_string(@{name}, ';'), @{name}), ''), ';')"


def steps() -> dict[str, dict[str, Source]]:
    output, fixed = Source.fromChildOutput, Source.fromStaticValue
    on_graph = {**given("ID_FIELD"), "GRAPH": output("buildgraph", "OUTPUT")}
    denoised = f"array_foreach({listed('FIELDS')}, @element || '{Ending.DENOISED.on('')}')"
    features = f"array_cat({denoised}, coalesce({listed('FEATURE_FIELDS')}, array()))"
    return {
        "buildgraph": given("INPUT", "ID_FIELD", "SIMILARITY_FIELDS"),
        "estimatenoise": {**given("INPUT", "FIELDS"), **on_graph, "METHOD": fixed(int(Method.CLIQUES))},
        "denoise": {
            **given("INPUT", "FIELDS"),
            **on_graph,
            **{name: output("estimatenoise", name) for name in ("MU", "SIGMA2")},
        },
        "trainmodel": {
            **given("YIELD_FIELD"),
            **on_graph,
            "INPUT": output("denoise", "OUTPUT"),
            "FEATURE_FIELDS": Source.fromExpression(features),
            "LAST_YEAR": Source.fromExpression("@TARGET_YEAR - 1"),
            "MODEL_TYPE": fixed(int(ModelType.PLAIN)),
        },
        "predictyield": {
            **given("TARGET_YEAR"),
            **on_graph,
            "INPUT": output("denoise", "OUTPUT"),
            "MODEL": output("trainmodel", "MODEL"),
        },
        "writefields": {
            **given("ID_FIELD"),
            "INPUT": output("predictyield", "OUTPUT"),
            "TARGET": Source.fromModelParameter("INPUT"),
        },
    }


if __name__ == "__main__":
    cropgraph.register()
    # A model hands on only layers and files, so σ² and μ go out as a table.
    outputs = {"estimatenoise": {"OUTPUT": "Noise"}, "predictyield": {"OUTPUT": "Forecast"}}
    model = assembled("Paper pipeline", inputs(), steps(), outputs)
    # With a default, scripts that do not name the table still run.
    noise = model.childAlgorithm("estimatenoise").modelOutput("Noise")
    noise.setDefaultValue("TEMPORARY_OUTPUT")
    model.updateDestinationParameters()
    save(model, ABOUT, "The published method, from graph to write-back.", "paper_pipeline")
