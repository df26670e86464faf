"""The textbook model: one set of SEIR rates for all the training days."""

from dataclasses import dataclass

import numpy as np
import scipy
from pydantic import Field

from epilib.models.base import CompartmentFit, Model, Training
from epilib.models.dynamics import Rates, State, observed_state, simulate
from epilib.series import Array, History


@dataclass(frozen=True, eq=False)
class SEIRFit(CompartmentFit):
    rates: Rates
    path: State  # the fitted curve over the training days

    def project(self, days: int) -> tuple[Array, Array]:
        # Start from the last report, not from the curve, keeping the curve's ratio of E to I.
        I, R = self.history.active[-1], self.history.removed[-1]
        E = self.path.E[-1] * (I + 1) / (self.path.I[-1] + 1)
        path = simulate(observed_state(self.history.population, E, I, R), self.rates, days)
        return path.I[1:], path.R[1:]


class SEIR(Model[SEIRFit]):
    """Constant rates and E(0), by least squares on the logarithms of I and R."""

    name = "seir"

    sigma: float = Field(1 / 7, gt=0, le=1, description="onset rate, per day")
    fit_sigma: bool = Field(False, description="estimate sigma too; early counts cannot")

    @property
    def min_days(self) -> int:
        return 5

    def learn(self, training: Training) -> list[SEIRFit]:
        return [self._fit(history) for history in training.histories]

    def _fit(self, history: History) -> SEIRFit:
        I, R, N = history.active, history.removed, history.population
        observed = np.log1p([I, R])

        def unpack(x: Array) -> SEIRFit:
            log_e0, beta, gamma, *sigma = map(float, x)
            rates = Rates(beta, sigma[0] if sigma else self.sigma, gamma)
            start = observed_state(N, np.exp(log_e0), I[0], R[0])
            return SEIRFit(history, rates, simulate(start, rates, len(history) - 1))

        def residuals(x: Array) -> Array:
            path = unpack(x).path
            return (np.log1p(np.maximum([path.I, path.R], 0)) - observed).ravel()

        size = 4 if self.fit_sigma else 3
        start = [np.log(max(I[0], 1)), 0.3, 0.05, self.sigma][:size]
        bounds = [-5, 0, 0, 0][:size], [np.log(N), 1, 1, 1][:size]
        return unpack(scipy.optimize.least_squares(residuals, start, bounds=bounds).x)
