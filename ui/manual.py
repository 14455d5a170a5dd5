"""The algorithm reference, made from the algorithms' own help, for the docs and for the Help menu."""

from __future__ import annotations

from collections import defaultdict

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition, QgsProcessingParameterEnum
from qgis.PyQt.QtGui import QTextDocument

from .provider import ALGORITHMS
from .resources import ROOT
from .run.parameters import is_advanced, is_optional


def reference() -> str:
    """In Markdown. A parameter that several algorithms share is explained under the first of them."""
    lines = [
        "# What does each parameter do?",
        "",
        "A [script](scripting.md) names an algorithm by its id, such as `cropgraph:forecast`, and a choice by its "
        "number. Parameters in bold are required. Those marked † are under Advanced, and come last. One that several "
        "algorithms share is explained once. `scripts/make_reference.py` makes this page from the dialogs' help.",
    ]
    explained_under: dict[tuple[str, str], str] = {}
    for kind in ALGORITHMS:
        algorithm = kind().create()
        title = algorithm.displayName()
        lines += ["", f"## {title}", "", f"`cropgraph:{algorithm.name()}`", "", algorithm.describe()]
        rows = []
        shared = defaultdict(list)
        for parameter in sorted(algorithm.parameterDefinitions(), key=is_advanced):
            meaning = _meaning(parameter)
            first = explained_under.setdefault((parameter.name(), meaning), title)
            if first == title:
                rows.append(f"| {_marked_name(parameter)} | {meaning} |")
            else:
                shared[first].append(_marked_name(parameter))
        lines += ["", "| Parameter | Meaning |", "|---|---|", *rows] if rows else []
        for first, names in shared.items():
            lines += ["", f"As in {first}: {', '.join(names)}."]
        lines += _other_outputs(algorithm)
    return "\n".join(lines) + "\n"


def manual_page() -> str:
    """The tutorial and the reference as one HTML page, which finds its pictures from any folder."""
    document = QTextDocument()
    document.setMarkdown((ROOT / "docs" / "tutorial.md").read_text("utf-8") + "\n" + reference())
    head = f'<head><meta charset="utf-8"><title>CropGraph</title><base href="{(ROOT / "docs").as_uri()}/">'
    return document.toHtml().replace("<head>", head, 1)


def _marked_name(parameter: QgsProcessingParameterDefinition) -> str:
    required = not is_optional(parameter) and parameter.defaultValue() is None
    name = f"**`{parameter.name()}`**" if required else f"`{parameter.name()}`"
    return name + ("†" if is_advanced(parameter) else "")


def _meaning(parameter: QgsProcessingParameterDefinition) -> str:
    meaning = f"{parameter.description()}. {parameter.help()}"
    if isinstance(parameter, QgsProcessingParameterEnum):
        meaning += " " + "; ".join(f"{number}: {option}" for number, option in enumerate(parameter.options())) + "."
    default = parameter.defaultValue()
    return meaning if default is None else f"{meaning} Default: {default}."


def _other_outputs(algorithm: QgsProcessingAlgorithm) -> list[str]:
    destinations = {parameter.name() for parameter in algorithm.destinationParameterDefinitions()}
    outputs = [output for output in algorithm.outputDefinitions() if output.name() not in destinations]
    listed = "; ".join(f"`{output.name()}` ({output.description()})" for output in outputs)
    return ["", f"Also gives: {listed}."] if outputs else []
