"""Keeps every import of an earlier release working, from one table of what has moved."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from itertools import product
from types import ModuleType
from typing import Any

# A module of release 0.1, and where its names are now. If it is gone, it stands for the first.
MOVED = {
    "book.study": "book.split book.record",
    "classroom.assigning": "classroom.roster book.notebooks",
    "classroom.checks": "classroom.borrowing",
    "classroom.grading": "classroom.marks classroom classroom.causes classroom.systems",
    "classroom.masters": "book.notebooks",
    "classroom.submissions": "classroom.inbox",
    "cli": "cli.forecasts cli.data_sets cli.options models",
    "cli.options": "models",
    **{f"datasets.{n}": f"datasets.sources.{n}" for n in ("baidu", "cities", "downloads")},
    **{f"datasets.{n}": f"datasets.sources.{n}" for n in ("hub", "jhu", "papers")},
    "datasets.reader.cases": "datasets.reader.levels datasets.reader.places datasets.reader.dates "
    "datasets.reader.daily datasets.regions datasets.table",
    "datasets.reader.daily": "datasets.reader.keys",
    "datasets.reader.places": "datasets.regions",
    "datasets.reader.shapes": "datasets.reader.headers datasets.reader.dates datasets.table",
    **{f"evaluate.{n}": f"evaluate.backtesting.{n}" for n in ("standings", "tasks")},
    "evaluate.store": "evaluate.backtesting.store models.targets",
    "evaluate.backtesting": "evaluate.backtesting.running models.targets dates",
    "evaluate.emde_protocol": "evaluate.reproduction.emde_protocol",
    "evaluate.reproduction.windows": "evaluate.reproduction.verdicts",
    **{f"models.{n}": f"models.{n}.model" for n in ("lsnet", "lstm", "observer")},
    "models.ensemble": "models.ensemble.model models.uncertainty.regressions",
    "plot.forecasts": "models.targets",
    "forecasting": "dates",
    "models.autoregression": "models.neural.autoregression",
    "models.calibration": "models.migration.calibration",
    "models.flows": "models.observer.trends",
    "models.intervals": "models.uncertainty.intervals",
    "models.lsnet_layers": "models.lsnet.layers",
    "models.members": "models.ensemble.members models.uncertainty.trend",
    "models.migration": "models.migration.model models.migration.epidemic models.observer.trends",
    "models.network": "models.neural.batched_lstm",
    "models.panel": "models.uncertainty.panel",
    "models.pooling": "models.lstm.pooling",
    "models.regression": "evaluate.reproduction.regression",
    "models.signs": "models.uncertainty.features",
    "models.spread": "models.uncertainty.error_model models.uncertainty.regressions",
    "models.travel": "models.migration.travel",
    "models.window": "models.observer.window",
}
RENAMED = {
    "Spread": "ErrorModel",
    "of_direction": "trend_features",
    "of_doubt": "error_features",
    "of_kind": "removal_features",
}


def keep_old_names(*classes: type) -> None:
    for kind, (old, new) in product(classes, RENAMED.items()):
        if hasattr(kind, new):
            setattr(kind, old, getattr(kind, new))


def _homes(old: str) -> list[str]:
    return [f"epilib.{home}" for home in MOVED.get(old.removeprefix("epilib."), "").split()]


def forward(old: str) -> None:
    """Have a module look elsewhere for the names, and the submodules, that it used to have."""
    module = sys.modules[old]

    def missing(name: str) -> Any:
        if _homes(f"{old}.{name}"):
            return import_module(f"{old}.{name}")
        if name == "__all__" or not name.startswith("__"):
            homes = [module, *map(import_module, _homes(old))]
            if name == "__all__":
                return sorted({n for home in homes for n in vars(home) if not n.startswith("_")})
            for home in homes:
                if (new := RENAMED.get(name, name)) in vars(home):
                    return vars(home)[new]
        raise AttributeError(f"module '{old}' has no attribute '{name}'")

    vars(module)["__getattr__"] = missing


class _Importer:
    """Asked last, so only for a module whose file is gone."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        known = name.startswith("epilib.") and _homes(name)
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # The same module under both names, so that a change to one shows in the other.
        sys.modules[module.__name__] = import_module(_homes(module.__name__)[0])
        forward(module.__name__)


sys.meta_path.append(_Importer())
