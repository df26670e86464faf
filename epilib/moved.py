"""Keeps every import of an earlier release working, so that no other file has to.

The table is moved.json, which `python tests/record_moves.py` brings up to date. It has two parts:

- "modules" gives the present path of each module whose old file is gone. A package that is gone
  has null, and exists only to hold its old names.
- "names" gives, for a module, the present home of each name that it used to offer.
"""

import json
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

TABLE = Path(__file__).with_suffix(".json")
_table = json.loads(TABLE.read_text(encoding="utf-8"))
MODULES: dict[str, str | None] = _table["modules"]
NAMES: dict[str, dict[str, str]] = _table["names"]
PARENTS = {path.rpartition(".")[0] for path in MODULES}

RENAMED_METHODS = {
    "of_direction": "trend_features",
    "of_doubt": "error_features",
    "of_kind": "removal_features",
}


def keep_old_names(*classes: type) -> None:
    """Give these classes the earlier names of their renamed methods."""
    for owner in classes:
        for old, new in RENAMED_METHODS.items():
            if hasattr(owner, new):
                setattr(owner, old, getattr(owner, new))


def _offer_old_names(module: ModuleType) -> None:
    """Make a module find the names and the submodules that it used to have."""
    homes = NAMES.get(module.__name__, {})

    def find(name: str) -> Any:
        if name in homes:
            path, present_name = homes[name].split(":")
            return getattr(import_module(path), present_name)
        if f"{module.__name__}.{name}" in MODULES:
            return import_module(f"{module.__name__}.{name}")
        if name == "__all__":  # which `from module import *` asks for
            return sorted(own for own in {*vars(module), *homes} if not own.startswith("_"))
        raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")

    vars(module)["__getattr__"] = find


class _PresentModule(SourceFileLoader):
    """Loads a module from its file, and then adds its old names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _offer_old_names(module)


class _FormerModule(Loader):
    """Loads a module whose file is gone."""

    def exec_module(self, module: ModuleType) -> None:
        present_path = MODULES[module.__name__]
        if present_path is None:
            _offer_old_names(module)
        else:
            # One module under both names, so that a change to one shows in the other.
            sys.modules[module.__name__] = import_module(present_path)


class _Finder:
    """Takes over the import of the modules in the table, and leaves all others to Python."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, _target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _FormerModule(), is_package=MODULES[name] is None)
        if name not in NAMES and name not in PARENTS:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _PresentModule(name, spec.loader.path)
        return spec


sys.meta_path.insert(0, _Finder())
