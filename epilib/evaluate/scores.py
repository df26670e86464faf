"""Errors of a point forecast.

Two Series are matched by their dates; anything else by position. A day whose true value is
unknown is left out, and a score over no days is NaN.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epilib.errors import InputError
from epilib.series import Array


def _known(truth: ArrayLike, forecast: ArrayLike) -> tuple[Array, Array]:
    if isinstance(truth, pd.Series) and isinstance(forecast, pd.Series):
        truth = truth.reindex(forecast.index)
    y, predicted = np.asarray(truth, dtype=float), np.asarray(forecast, dtype=float)
    if y.shape != predicted.shape:
        raise InputError(f"The truth has shape {y.shape}, but the forecast {predicted.shape}.")
    return y[~np.isnan(y)], predicted[~np.isnan(y)]


def _mean(values: Array) -> float:
    return float(values.mean()) if values.size else np.nan


def mape(truth: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute percentage error, in percent.

    An error relative to a true value of zero is undefined, so such days are left out too.
    """
    y, predicted = _known(truth, forecast)
    return 100 * _mean(np.abs((predicted - y)[y != 0] / y[y != 0]))


def rmse(truth: ArrayLike, forecast: ArrayLike) -> float:
    """Root mean squared error, in cases. A true value of zero counts like any other."""
    y, predicted = _known(truth, forecast)
    return _mean((predicted - y) ** 2) ** 0.5


def mae(truth: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute error, in cases. A true value of zero counts like any other."""
    y, predicted = _known(truth, forecast)
    return _mean(np.abs(predicted - y))
