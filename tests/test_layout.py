"""The package's shape: imports go one way, and those of earlier releases still work."""

import ast
import functools
import graphlib
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import epilib
from epilib.moved import MODULES
from epilib.paths import BOOK, PACKAGE

LAYERS = [
    "cli",
    "classroom",
    "book",
    "hubs",
    "forecasting",
    "plot",
    "papers",
    "evaluate",
    "models",
    "optimize",
    "sources",
    "reader",
    "series",
]
# The one exception to the layers: a result's convenience methods, such as `Forecast.plot`, hand
# their work to a higher layer. They name it in `import_module("...")`, inside the method.
CONVENIENCES = {
    "epilib.models.forecast": {"plot", "evaluate"},
    "epilib.series.table": {"plot"},
}
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
# A line for each module of each release: its path, and the names that it offered.
RELEASED = [
    line
    for file in sorted(Path(__file__).with_name("stored").glob("imports-*.txt"))
    for line in file.read_text().splitlines()
]


@functools.cache
def imports(module):
    """The modules of epilib that a file names, also inside its functions."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            parts = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {part if part in FILES else node.module for part in parts}
    return {name for name in found if name.split(".")[0] == "epilib"}


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_go_one_way(layer):
    above = tuple(f"epilib.{name}" for name in LAYERS[: LAYERS.index(layer)])
    imported = {name for m in FILES if m.startswith(f"epilib.{layer}") for name in imports(m)}
    assert imported and [name for name in imported if name.startswith(above)] == []


def test_only_the_convenience_methods_reach_a_layer_by_its_name():
    reached = {
        (module, layer)
        for module, path in FILES.items()
        for layer in re.findall(r'import_module\("epilib\.(\w+)', path.read_text(encoding="utf-8"))
    }
    allowed = {(module, layer) for module, layers in CONVENIENCES.items() for layer in layers}
    assert reached and reached <= allowed


def test_no_files_import_each_other_in_a_circle():
    graph = {module: imports(module) for module in FILES}
    order = graphlib.TopologicalSorter(graph).static_order()  # its error names the circle
    assert set(order) == set(FILES)  # nor does any file use a path that has moved


def test_nothing_shared_reaches_into_one_method():
    shared = re.compile(
        r"epilib\.models\.(base|periodic|training|origins|forecast|targets|dynamics|neural|uncertainty)\b"
    )
    used = {name for module in FILES if shared.match(module) for name in imports(module)}
    assert [n for n in used if n.startswith("epilib.models") and not shared.match(n)] == []


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line.split()[0])
def test_every_import_of_a_release_works(line):
    path, *names = line.split()
    if path.endswith(("lsnet_layers", "models.network", "lsnet.layers", "batched_lstm")):
        pytest.importorskip("torch")
    module = import_module(path)
    assert [name for name in names if not hasattr(module, name)] == []


def test_an_old_path_works_as_a_programs_first_import_and_is_the_same_module():
    script = """
import epilib.models.spread
from epilib.datasets import hub
from epilib.models.observer import *
from epilib.models.uncertainty import error_model
assert epilib.models.spread is error_model and epilib.models.spread.Spread is error_model.ErrorModel
assert hub.__name__ == "epilib.sources.hub" and callable(fit_window)
assert epilib.datasets.baidu.TERMS
assert epilib.models.signs.Stock.of_kind is epilib.models.signs.Stock.removal_features
"""
    assert subprocess.run([sys.executable, "-W", "error", "-c", script]).returncode == 0


def test_a_name_that_never_was_is_still_an_error():
    assert set(MODULES) <= {line.split()[0] for line in RELEASED}
    with pytest.raises(ImportError):
        import_module("epilib.models.absent")
    assert not hasattr(import_module("epilib.models.signs"), "absent")


def test_every_model_is_in_the_help_and_the_docs(cli):
    shown = re.sub(r"-\s+", "-", cli("forecast", "--help").stdout)
    docs = (BOOK / "docs" / "models.md").read_text(encoding="utf-8")
    assert len(epilib.MODELS) >= 11
    for name in epilib.MODELS:
        assert re.search(rf"\s{name}[,.]", shown) and f"## `{name}`" in docs
