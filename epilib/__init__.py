"""Epidemic forecasting, from five early COVID-19 papers.

Start with `load`, `forecast` and `backtest`. `help()` explains each of them.

>>> import epilib
>>> forecast = epilib.forecast(region="Italy", model="observer", train_end="2020-04-10")
>>> table = forecast.summary()
>>> figure = forecast.plot()
>>> scores = forecast.score(epilib.load())
"""

from importlib import import_module
from typing import Any

import lazy_loader

from epilib import moved  # This comes first, as it makes the paths of earlier releases importable.

__version__ = "0.1.0"

# The public names are listed in __init__.pyi, where editors see their signatures. Each is imported
# on first use, so that `import epilib` and `epilib --help` wait for no scientific library.
_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    """Return a public name, or a package of an earlier release, such as `epilib.datasets`."""
    if name in __all__:
        return _public_name(name)
    if f"epilib.{name}" in moved.MODULES:
        return import_module(f"epilib.{name}")
    raise AttributeError(f"module 'epilib' has no attribute '{name}'")
