"""ARIMA, from statsmodels, with its order chosen on the training days."""

import itertools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from epilib.models.base import Model, RegionFit, Training
from epilib.models.targets import past_values
from epilib.series import Array


def fit_arima(series: Array, ahead: int, longest_lag: int = 2) -> tuple[Array, Array]:
    """The one-step fit to each day, and the forecast.

    The series is differenced as often, up to twice, as that lowers its mean square. The orders
    p and q are those with the lowest corrected AIC.
    """
    from statsmodels.tsa.arima.model import ARIMA as Process

    changes = [np.diff(series, d) for d in (1, 2) if len(series) >= d + 3]
    if not changes or not changes[0].any():
        return series, np.full(ahead, series[-1])
    d = 1 + int(np.argmin([np.mean(change**2) for change in changes]))
    scale = np.sqrt(np.mean(changes[d - 1] ** 2)) or 1.0  # the optimiser expects numbers near 1
    values = (series - series[0]) / scale
    fits: list[Any] = []
    with warnings.catch_warnings(action="ignore"):
        for p, q in itertools.product(range(longest_lag + 1), (0, 1)):
            if not fits or p + q + 3 < len(series) - d:
                try:
                    fits.append(Process(values, order=(p, d, q)).fit(cov_type="none"))
                except np.linalg.LinAlgError:
                    continue
        best = min(fits, key=lambda fit: np.nan_to_num(fit.aicc, nan=np.inf))
    fitted = np.concatenate([values[:d], best.fittedvalues[d:]])
    return series[0] + scale * fitted, series[0] + scale * best.forecast(ahead)


@dataclass(frozen=True, eq=False)
class ARIMAFit(RegionFit):
    model: "ARIMA"

    def predict(self, target: str, days: int) -> Array:
        past = past_values(self.history, target)[-self.model.days :]
        path = fit_arima(past, days, self.model.lags)[1]
        if target == "cumulative":
            path = np.maximum.accumulate(np.maximum(path, past[-1]))
        return np.minimum(path, max(np.fmin(self.history.population, np.inf), past[-1]))[:, None]


class ARIMA(Model[ARIMAFit]):
    """Each change follows from the last few changes and the last surprise."""

    name = "arima"
    compartments = False

    days: int = Field(60, ge=5, description="the last training days that are fitted")
    lags: int = Field(2, ge=0, le=14, description="the highest autoregressive order to try")

    @property
    def min_days(self) -> int:
        return 5

    def learn(self, training: Training) -> list[ARIMAFit]:
        return [ARIMAFit(history, self) for history in training.histories]
