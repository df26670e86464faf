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


def _is_a_method(value: object) -> bool:
    """Return whether a value is the class of a forecasting method."""
    return isinstance(value, type) and issubclass(value, Model) and value is not Model


# To register a model, import it above. The keys are the names that users give to --model.
MODELS: dict[str, type[Model[Any]]] = {
    value.name: value for value in list(globals().values()) if _is_a_method(value)
}
MODEL_NAMES = ", ".join(MODELS)
DEFAULT_MODEL = "ensemble"


def make_model(name: str, /, **options: Any) -> Model[Any]:
    """Make a model from its name and its options.

    Parameters
    ----------
    name
        A key of `epilib.MODELS`, such as "observer".
    **options
        The model's options, such as ``window=5``. A value may also be a text, as it is on the
        command line. ``help(epilib.MODELS[name])`` lists the options.

    Returns
    -------
    Model
        The model, ready for its method `fit`.
    """
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return MODELS[name](**options)


def read_model(text: str, /, **more: Any) -> Model[Any]:
    """Make a model from the text of the option --model.

    Parameters
    ----------
    text
        A model's name, perhaps with options, as in "observer:window=5,trends=true".
    **more
        Further options. One that the text also names takes its value from the text.

    Returns
    -------
    Model
        The model, ready for its method `fit`.
    """
    name, _, listed = text.partition(":")
    options = dict(more)
    for pair in listed.split(","):
        if not pair:
            continue
        if "=" not in pair:
            raise InputError(
                f"'{text}' is not NAME:OPTION=VALUE, such as observer:window=5,trends=true."
            )
        option, value = pair.split("=", maxsplit=1)
        options[option.strip()] = value.strip()
    return make_model(name.strip(), **options)
