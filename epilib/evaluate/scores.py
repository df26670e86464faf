"""Errors of a point forecast."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epilib.errors import InputError
from epilib.series import Array


def mape(truth: ArrayLike, forecast: ArrayLike) -> float:
    """Compute the mean absolute percentage error.

    An error relative to a true value of zero is undefined, so such days are left out.

    Parameters
    ----------
    truth
        What was observed. A day whose value is unknown (NaN) is left out.
    forecast
        What was forecast. Two Series are matched by their dates, and anything else by position.

    Returns
    -------
    float
        The error in percent, or NaN if no day can be scored.
    """
    observed, predicted = _known_pairs(truth, forecast)
    is_defined = observed != 0
    relative_errors = (predicted - observed)[is_defined] / observed[is_defined]
    return 100 * _mean(np.abs(relative_errors))


def rmse(truth: ArrayLike, forecast: ArrayLike) -> float:
    """Compute the root mean squared error. A true value of zero counts like any other.

    Parameters
    ----------
    truth
        What was observed. A day whose value is unknown (NaN) is left out.
    forecast
        What was forecast. Two Series are matched by their dates, and anything else by position.

    Returns
    -------
    float
        The error in the unit of the data, or NaN if no day can be scored.
    """
    observed, predicted = _known_pairs(truth, forecast)
    return _mean((predicted - observed) ** 2) ** 0.5


def mae(truth: ArrayLike, forecast: ArrayLike) -> float:
    """Compute the mean absolute error. A true value of zero counts like any other.

    Parameters
    ----------
    truth
        What was observed. A day whose value is unknown (NaN) is left out.
    forecast
        What was forecast. Two Series are matched by their dates, and anything else by position.

    Returns
    -------
    float
        The error in the unit of the data, or NaN if no day can be scored.
    """
    observed, predicted = _known_pairs(truth, forecast)
    return _mean(np.abs(predicted - observed))


def _known_pairs(truth: ArrayLike, forecast: ArrayLike) -> tuple[Array, Array]:
    """Return the observed and the predicted values of the days whose truth is known."""
    if isinstance(truth, pd.Series) and isinstance(forecast, pd.Series):
        truth = truth.reindex(forecast.index)
    observed = np.asarray(truth, dtype=float)
    predicted = np.asarray(forecast, dtype=float)
    if observed.shape != predicted.shape:
        raise InputError(
            f"The truth has shape {observed.shape}, but the forecast {predicted.shape}."
        )
    is_known = ~np.isnan(observed)
    return observed[is_known], predicted[is_known]


def _mean(values: Array) -> float:
    """Return the mean, or NaN without a warning if there are no values."""
    return float(values.mean()) if values.size else np.nan
