"""The `emde` model: from case histories to the search for its parameters, and the forecast."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from epilib.models.base import CompartmentFit, Model, Training
from epilib.models.dynamics import State
from epilib.models.emde import reference
from epilib.models.emde.reference import NAMES, Outbreak
from epilib.series import Array
from epilib.sources.mobility import gravity

EVALUATIONS_PER_UNKNOWN, MOST_BY_DEFAULT = 3000, 600_000
INVOLVED = 3  # the repair's bound on S(1) and E(1), in multiples of the cases so far
# For the rivals, the best on training days of three or four common settings.
WEIGHTS = {"llso": {}, "cso": {"phi": 0.2}, "pso": {"inertia": 0.4, "pull": 2.0}}


@dataclass(frozen=True, eq=False)
class Network:
    """The joint fit of all regions."""

    model: "EMDE"
    data: Outbreak
    theta: Array  # a row for each parameter set: one, or the draws of a Markov chain
    history: Array  # the search: a row of evaluations and best loss for each generation
    _forecasts: dict[int, State] = field(default_factory=dict, repr=False)

    @property
    def _step(self) -> reference.Step:
        return reference.runge_kutta if self.model.solver == "nlsrk" else reference.euler

    def replay(self) -> State:
        """Every compartment on the training days, as (day, set, region)."""
        path = reference.replay(self.theta, self.data, self.model.put_back, self._step)
        return State(*np.swapaxes(path, 0, 1))

    def fitted(self) -> Array:
        """The model's active cases on the training days, as (day, region)."""
        return np.median(self.replay().I, axis=1)

    def predict(self, days: int) -> State:
        """Every compartment after the cut, as (day, set, region)."""
        if days not in self._forecasts:  # each region asks for the same joint forecast
            arguments = self.theta, self.data, days, self.model.memory, self._step
            self._forecasts[days] = reference.predict(*arguments)
        return self._forecasts[days]


@dataclass(frozen=True, eq=False)
class EMDEFit(CompartmentFit):
    network: Network
    index: int

    @property
    def parameters(self) -> pd.Series:
        theta = np.median(self.network.theta, axis=0).reshape(len(NAMES), -1)
        return pd.Series(theta[:, self.index], NAMES)

    def project(self, days: int) -> tuple[Array, Array]:
        future, people = self.network.predict(days), self.history.population
        # The paper bounds S(1) and E(1) each by the population, but not their sum.
        active = np.minimum(future.I[..., self.index], people)
        return active, np.minimum(future.R[..., self.index], people - active)


class EMDE(Model[EMDEFit]):
    """Six unknowns for each region, fitted by default to the sum of their active cases."""

    name = "emde"
    uses_mobility = True
    coupled_regions = True

    days: int = Field(21, ge=3, description="the last training days that are fitted (T1)")
    memory: int = Field(3, ge=1, description="days averaged to forecast travel (T3)")
    put_back: bool = Field(True, description="step from the reported I and R; false is EMDE-1")
    migration: bool = Field(True, description="false keeps everybody at home")
    per_region: bool = Field(False, description="score each region's errors, not their sum's")
    score_removed: bool = Field(True, description="with per_region, score R as well as I")
    bounded: bool = Field(False, description="the repair: bound S(1) and E(1) by the cases")
    exponent: int = Field(2, ge=1, le=2, description="the power of the errors (w)")
    solver: Literal["llso", "cso", "pso", "nlsrk", "lsmcmc"] = "llso"
    particles: int = Field(500, ge=8)
    moving_start: bool = Field(False, description="draw the first velocities, as the paper does")
    evaluations: int | None = Field(None, ge=8, description="by default 3,000 for each unknown")

    @property
    def min_days(self) -> int:
        return 3

    @property
    def together(self) -> bool:
        return True

    def first_day(self, fit: EMDEFit) -> pd.Timestamp:
        return fit.history.dates[-self.days :][0]

    def outbreak(self, training: Training) -> Outbreak:
        """The last `days` days. Before its first case, a region's first count stands in."""
        histories = training.histories
        dates = max((history.dates for history in histories), key=len)[-self.days :]

        def recent(series: Array) -> Array:
            return np.pad(series, (len(dates), 0), mode="edge")[-len(dates) :]

        names = [history.region for history in histories]
        mobility = training.mobility or gravity(training.table, names[0], among=names)
        return Outbreak(
            np.column_stack([recent(history.active) for history in histories]),
            np.column_stack([recent(history.removed) for history in histories]),
            np.array([history.population for history in histories]),
            mobility.between(names, dates) * self.migration,
        )

    def bounds(self, data: Outbreak) -> Array:
        """A (low, high) row for each unknown."""
        people = data.population
        if self.bounded:
            people = np.minimum(people, INVOLVED * (data.I[-1] + data.R[-1]))
        high = np.concatenate([np.ones(4 * len(people)), people, people])
        return np.column_stack([np.zeros_like(high), high])

    def solve(self, data: Outbreak, seed: int = 0) -> Network:
        """Search for the parameters."""
        # Imported here, so that other models do not wait for the compiler.
        from epilib import optimize
        from epilib.models.emde import classical, kernel

        bounds = self.bounds(data)
        problem = data, bounds[:, 1], self.put_back, self.per_region
        with_R, no_search = self.score_removed, np.empty((0, 2))
        if self.solver == "nlsrk":
            return Network(self, data, classical.nlsrk(*problem, with_R), no_search)
        if self.solver == "lsmcmc":
            return Network(self, data, classical.lsmcmc(*problem, seed, with_R), no_search)
        loss = kernel.objective(data, self.put_back, self.per_region, self.exponent, with_R)
        budget = self.evaluations or min(EVALUATIONS_PER_UNKNOWN * len(bounds), MOST_BY_DEFAULT)
        swarm, weights = getattr(optimize, self.solver), WEIGHTS[self.solver]
        start = {"particles": self.particles, "seed": seed, "moving_start": self.moving_start}
        found = swarm(loss, bounds, budget, **start, **weights)
        return Network(self, data, found.x[None], found.history)

    def learn(self, training: Training) -> list[EMDEFit]:
        network = self.solve(self.outbreak(training), training.seed)
        return [EMDEFit(history, network, k) for k, history in enumerate(training.histories)]
