"""The forecasting methods. They take tables and return results: no files, printing or drawing."""

from typing import Any

from epilib.errors import unknown
from epilib.models.arima import ARIMA
from epilib.models.base import Fit, Model
from epilib.models.baselines import Flat, Trend
from epilib.models.dynamics import Rates, State, as_cases, simulate, step
from epilib.models.emde import EMDE
from epilib.models.forecast import Forecast
from epilib.models.lsnet import LSNet
from epilib.models.lstm import LSTM
from epilib.models.migration import MigrationSEIR
from epilib.models.mseir import MSEIR
from epilib.models.observer import Observer
from epilib.models.seir import SEIR
from epilib.models.targets import TARGETS

MODELS: dict[str, type[Model[Any]]] = {
    model.name: model
    for model in (Flat, Trend, ARIMA, SEIR, LSTM, Observer, MSEIR, LSNet, MigrationSEIR, EMDE)
}
DEFAULT_MODEL = "trend"


def make_model(name: str, /, **options: Any) -> Model[Any]:
    """A registered model by name. Options may be text, as they come from a command line."""
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return MODELS[name](**options)


__all__ = [
    "ARIMA",
    "DEFAULT_MODEL",
    "EMDE",
    "LSTM",
    "MODELS",
    "MSEIR",
    "SEIR",
    "TARGETS",
    "Fit",
    "Flat",
    "Forecast",
    "LSNet",
    "MigrationSEIR",
    "Model",
    "Observer",
    "Rates",
    "State",
    "Trend",
    "as_cases",
    "make_model",
    "simulate",
    "step",
]
