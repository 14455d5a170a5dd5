"""The algorithm reference, made from the algorithms' own help, for the docs and for the Help menu."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition, QgsProcessingParameterEnum
from qgis.PyQt.QtGui import QTextDocument

from .provider import ALGORITHMS
from .resources import ROOT
from .run.parameters import is_advanced, is_optional


def reference() -> str:
    """In Markdown."""
    lines = [
        "# What does each parameter do?",
        "",
        "Scripts name an algorithm by its id, and its parameters as in the tables below:",
        "",
        "```python",
        'sample = processing.run("cropgraph:sampledata", {"SEED": 1, "OUTPUT": "TEMPORARY_OUTPUT"})["OUTPUT"]',
        "```",
        "",
        "Parameters in bold are required, and those marked † are under Advanced. This page is made from the "
        "algorithms' own help by `scripts/make_reference.py`.",
    ]
    for kind in ALGORITHMS:
        algorithm = kind().create()
        lines += ["", f"## {algorithm.displayName()}", "", f"`cropgraph:{algorithm.name()}`", "", algorithm.describe()]
        lines += ["", "| Parameter | Default | Meaning |", "|---|---|---|"]
        lines += map(_parameter_row, algorithm.parameterDefinitions())
        lines += _other_outputs(algorithm)
    return "\n".join(lines) + "\n"


def manual_page() -> str:
    """The tutorial and the reference as one HTML page."""
    document = QTextDocument()
    document.setMarkdown((ROOT / "docs" / "tutorial.md").read_text("utf-8") + "\n" + reference())
    return document.toHtml().replace("<head>", '<head><meta charset="utf-8"><title>CropGraph</title>', 1)


def _parameter_row(parameter: QgsProcessingParameterDefinition) -> str:
    default = parameter.defaultValue()
    required = not is_optional(parameter) and default is None
    name = f"**`{parameter.name()}`**" if required else f"`{parameter.name()}`"
    mark = " †" if is_advanced(parameter) else ""
    meaning = f"{parameter.description()}. {parameter.help()}"
    if isinstance(parameter, QgsProcessingParameterEnum):
        meaning += " " + "; ".join(f"{number}: {option}" for number, option in enumerate(parameter.options())) + "."
    return f"| {name}{mark} | {'' if default is None else default} | {meaning} |"


def _other_outputs(algorithm: QgsProcessingAlgorithm) -> list[str]:
    outputs = [output for output in algorithm.outputDefinitions() if not algorithm.parameterDefinition(output.name())]
    listed = "; ".join(f"`{output.name()}` ({output.description()})" for output in outputs)
    return ["", f"Also gives: {listed}."] if outputs else []
