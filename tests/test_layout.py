import ast

import pytest

from epilib.paths import PACKAGE

LAYERS = [
    "cli",
    "classroom",
    "book",
    "forecasting",
    "plot",
    "evaluate",
    "models",
    "optimize",
    "datasets",
]


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_go_one_way(layer):
    above = tuple(f"epilib.{name}" for name in LAYERS[: LAYERS.index(layer)])
    paths = [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]
    imported = {
        f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".")
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    assert paths and [name for name in imported if name.startswith(above)] == []
