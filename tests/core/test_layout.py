import ast
import inspect
from collections import Counter

import networkx
from checkout import ROOT

from cropgraph import core


def test_core_imports_neither_qgis_nor_the_ui():
    imported = set()
    for path in ROOT.glob("core/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                leaves_core = node.level >= len(path.relative_to(ROOT).parts)
                imported.add("outside core" if leaves_core else (node.module or "").partition(".")[0])
    assert "numpy" in imported
    assert not imported & {"outside core", "cropgraph", "qgis", "processing", "PyQt5", "PyQt6"}


def test_no_module_imports_itself_by_way_of_others():
    imports = networkx.DiGraph()
    for path in (*ROOT.glob("core/**/*.py"), *ROOT.glob("ui/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                files = [each.with_suffix(".py") for each in (source, *(source / alias.name for alias in node.names))]
                imports.add_edges_from((path, file) for file in files if file.is_file())
    assert imports.has_edge(ROOT / "core/forecast/season.py", ROOT / "core/data/panel.py")
    assert [circle for circle in networkx.strongly_connected_components(imports) if len(circle) > 1] == []


def test_the_data_types_import_no_other_package_of_core():
    packages = {path.name for path in (ROOT / "core").iterdir() if (path / "__init__.py").exists()} - {"data"}
    imported = set()
    for path in ROOT.glob("core/data/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level and path.parents[node.level - 1] == ROOT / "core":
                imported |= {node.module.partition(".")[0]} if node.module else {alias.name for alias in node.names}
    assert "errors" in imported and "sources" in packages
    assert not imported & packages


def test_no_two_classes_share_a_name():
    paths = (*ROOT.glob("core/**/*.py"), *ROOT.glob("ui/**/*.py"))
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert names["Panel"] == 1
    assert [name for name, count in names.items() if count > 1] == []


def test_editors_see_the_public_names_and_each_has_a_docstring():
    source = ast.parse((ROOT / "core" / "__init__.py").read_text("utf-8"))
    seen = [
        alias.asname
        for node in ast.walk(source)
        if isinstance(node, ast.ImportFrom) and node.level
        for alias in node.names
    ]
    assert sorted(seen) == core.__all__
    # A dataclass with no docstring gets its signature for one, and an enum its base's.
    found = [getattr(core, name) for name in core.__all__]
    assert [each.__name__ for each in found if not ast.get_docstring(ast.parse(inspect.getsource(each)).body[0])] == []
