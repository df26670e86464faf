"""Epidemic forecasting, from five early COVID-19 papers.

>>> import epilib
>>> epilib.forecast(region="Italy", model="observer", train_end="2020-04-10").series
"""

from importlib import import_module
from typing import Any

from epilib import moved  # makes the old paths importable

# Loaded on first use, so that `epilib --help` waits for no scientific library.
_HOMES = {
    "Backtest": "evaluate.backtesting.store",
    "CaseTable": "series",
    "DATA_SETS": "sources",
    "Forecast": "models",
    "InputError": "errors",
    "MODELS": "models",
    "assign": "classroom.assigning",
    "backtest": "evaluate.backtesting.running",
    "build_book": "book.site",
    "download": "sources",
    "find_problems": "series",
    "forecast": "forecasting",
    "grade": "classroom.grading",
    "gradebook": "classroom.gradebook",
    "interval_scores": "evaluate",
    "load": "sources",
    "mae": "evaluate",
    "make_model": "models",
    "mape": "evaluate",
    "plot_forecasts": "plot",
    "read_scorecard": "evaluate",
    "relative_skill": "evaluate",
    "reproduce": "papers.running",
    "rmse": "evaluate",
    "run": "book.runs",
    "submit": "hubs.submitting",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if f"epilib.{name}" in moved.MODULES:
        return import_module(f"epilib.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'epilib' has no attribute '{name}'")
    return getattr(import_module(f"epilib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
