"""The sliding-window SEIR observer of Chen, Yang, Zhang and Yu (2020), section 4."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from epilib.models.base import CompartmentFit, F, Model, Training
from epilib.models.dynamics import Rates, State, observed_state, simulate, step
from epilib.models.observer.trends import project_flows
from epilib.models.observer.window import NUDGE, Objective, slide, solve
from epilib.series import Array, History


@dataclass(frozen=True, eq=False)
class ObserverFit(CompartmentFit):
    path: pd.DataFrame  # by each window's first day: its rates, its E, and its I for the next day
    state: State  # on the last training day
    trends: bool
    removal_ceiling: float = 1.0

    @property
    def rates(self) -> Rates:
        """The rates of the last window."""
        return Rates(*self.path[list(Rates._fields)].iloc[-1])

    @property
    def inflow(self) -> pd.Series:
        """New cases per active case, sigma * E / I: all that the counts say about sigma and E."""
        active = np.maximum(self.history.active[: len(self.path)], 1.0)
        return self.path["sigma"] * self.path["E"] / active

    def project(self, days: int) -> tuple[Array, Array]:
        if self.trends:
            flows = self.inflow.to_numpy(), self.path["gamma"].to_numpy()
            return project_flows(self.state, *flows, days, self.removal_ceiling)
        path = simulate(self.state, self.rates, days)
        return path.I[1:], path.R[1:]


def _rates(theta: Sequence[Any]) -> Rates:
    """A fourth parameter is beta_e as a share of beta, which keeps it the lower of the two."""
    beta, sigma, gamma, *share = theta
    return Rates(beta, sigma, gamma, beta * share[0] if share else 0.0)


def fit_window(first: State, reported: Array, start: Array, objective: Objective) -> Array:
    """The parameters that carry `first` closest to the reported (I, R) of the days after it."""
    # Plain Python numbers: at this size they are several times as fast as arrays.
    first, truth = State(*map(float, first)), reported.ravel()
    scale = np.maximum(truth, 1.0)  # an error relative to zero is undefined

    def predict(theta: Sequence[Any]) -> list[Any]:
        state, rates, counts = first, _rates(theta), []
        for _ in range(len(reported)):
            state = step(state, rates)
            counts += [state.I, state.R]
        return counts

    def errors(theta: Array) -> Array:
        return (predict(theta.tolist()) - truth) / scale

    def jacobian(theta: Array) -> Array:
        nudged = (theta + 1j * NUDGE * np.eye(len(theta))).tolist()
        return (np.imag([predict(row) for row in nudged]) / NUDGE / scale).T

    return solve(errors, jacobian, start, objective)


class SlidingModel(Model[F]):
    """The options of a model that is fitted in a sliding window."""

    window: int = Field(7, ge=2, description="days in the sliding window")
    last_window: int = Field(3, ge=2, description="days that it shrinks to")
    e0: float = Field(32, ge=0, description="exposed people on the first day")
    start: float = Field(0.5, gt=0, lt=1, description="first guess of every rate")
    objective: Objective = Field("squares", description="or minimax: the largest error")
    trends: bool = Field(False, description="the repair: the flows keep their trends")
    removal_ceiling: float = Field(1, ge=0, le=1, description="where gamma's trend stops rising")

    @model_validator(mode="after")
    def _shrinks(self) -> Self:
        if self.last_window > self.window:
            raise ValueError(
                f"last_window ({self.last_window}) cannot be longer than window ({self.window})"
            )
        return self

    @property
    def min_days(self) -> int:
        return max(self.window, self.last_window + self.trends)  # a trend needs two windows


class Observer(SlidingModel[ObserverFit]):
    """Refit SEIR rates in a sliding, then shrinking, window, and forecast with the last ones."""

    name = "observer"

    infectious_incubation: bool = Field(False, description="let the exposed infect too")

    def learn(self, training: Training) -> list[ObserverFit]:
        return [self._fit(history) for history in training.histories]

    def _fit(self, history: History) -> ObserverFit:
        reported = np.column_stack([history.active, history.removed])
        firsts, thetas, state = slide(
            observed_state(history.population, self.e0, *reported[0]),
            reported,
            np.full(3 + self.infectious_incubation, self.start),
            lambda first, later, theta: fit_window(first, later, theta, self.objective),
            lambda state, theta: step(state, _rates(theta.tolist())),
            (self.window, self.last_window),
        )
        rates = [_rates(theta.tolist()) for theta in thetas]
        rows = [(*r, first.E, step(first, r).I) for first, r in zip(firsts, rates, strict=True)]
        path = pd.DataFrame(rows, history.dates[: len(rows)], [*Rates._fields, "E", "next_I"])
        return ObserverFit(history, path, state, self.trends, self.removal_ceiling)
