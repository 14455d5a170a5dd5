import ast

from checkout import ROOT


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
