"""The forecasting methods. They take tables and return results: no files, printing or drawing."""

from typing import Any

from epilib.errors import InputError, unknown
from epilib.models.arima import ARIMA
from epilib.models.base import Fit, Model
from epilib.models.baselines import Flat, Trend
from epilib.models.dynamics import Rates, State, as_cases, simulate, step
from epilib.models.emde import EMDE
from epilib.models.ensemble import Ensemble
from epilib.models.forecast import LEVELS, Forecast
from epilib.models.lsnet import LSNet
from epilib.models.lstm import LSTM
from epilib.models.migration import MigrationSEIR
from epilib.models.mseir import MSEIR
from epilib.models.observer import Observer
from epilib.models.seir import SEIR
from epilib.models.targets import TARGETS

# To register a model, import it above.
MODELS: dict[str, type[Model[Any]]] = {
    model.name: model
    for model in list(globals().values())
    if isinstance(model, type) and issubclass(model, Model) and model is not Model
}
MODEL_NAMES = ", ".join(MODELS)
DEFAULT_MODEL = "ensemble"


def make_model(name: str, /, **options: Any) -> Model[Any]:
    """A registered model by name. Options may be text, as they come from a command line."""
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return MODELS[name](**options)


def read_model(text: str, /, **more: Any) -> Model[Any]:
    """A model from "NAME" or "NAME:OPTION=VALUE,OPTION=VALUE"."""
    name, _, options = text.partition(":")
    pairs = [option.partition("=") for option in options.split(",") if option]
    if not all(sign for _, sign, _ in pairs):
        raise InputError(
            f"'{text}' is not NAME:OPTION=VALUE, such as observer:window=5,trends=true."
        )
    return make_model(
        name.strip(), **(more | {key.strip(): value.strip() for key, _, value in pairs})
    )
