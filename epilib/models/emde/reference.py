"""EMDE's equations in plain NumPy, for many parameter sets at once.

A parameter set holds β, β_E, σ, γ, S(1) and E(1) of each region; the paper calls β_E α, and σ κ.
Every compartment is an array with a row for each set and a column for each region.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epilib.errors import InputError
from epilib.models.dynamics import Rates, State
from epilib.series import Array

NAMES = ["beta", "beta_e", "sigma", "gamma", "S1", "E1"]
NOBODY = 1e-9  # added to N, which is zero where nobody is involved


@dataclass(frozen=True, eq=False)
class Outbreak:
    """The data of a fit, which the paper calls Φ."""

    I: Array  # (day, region)
    R: Array
    population: Array
    flows: Array  # people, as (day, from, to)

    def __post_init__(self) -> None:
        days, regions = self.I.shape
        if self.R.shape != self.I.shape or self.population.shape != (regions,):
            raise InputError("I and R need a column, and the population a number, for each region.")
        if self.flows.shape != (days, regions, regions):
            raise InputError(
                f"The mobility has shape {self.flows.shape}, but {days} days of {regions} regions "
                f"need {(days, regions, regions)}: day, from and to."
            )
        if not (np.isfinite(self.flows) & (self.flows >= 0)).all():
            raise InputError("The mobility holds a negative or missing number of people.")
        if (self.flows.sum(axis=2) > self.population).any():
            raise InputError("More people leave a region in a day than live there. Check the unit.")


def unpack(theta: Array) -> tuple[Rates, Array, Array]:
    """The rates, S(1) and E(1) in parameter sets, which list one quantity for all regions first."""
    beta, beta_e, sigma, gamma, S, E = np.split(np.atleast_2d(theta), len(NAMES), axis=1)
    return Rates(beta, sigma, gamma, beta_e), S, E


def travel(flows: Array, population: Array) -> Array:
    """Matrices for which y @ matrix is arrivals less departures (equations 7 and 8)."""
    shares = flows / population[:, None]
    return shares - shares.sum(axis=-1)[..., None] * np.eye(len(population))


def change(state: State, rates: Rates, moves: Array) -> State:
    """A day's change: SEIR within each region, and travel between them (equation 9)."""
    S, E, I, R = state
    infected = (rates.beta * I + rates.beta_e * E) * S / (S + E + I + R + NOBODY)
    onset, removed = rates.sigma * E, rates.gamma * I
    return State(
        S @ moves - infected,
        E @ moves + infected - onset,
        I @ moves + onset - removed,
        R @ moves + removed,
    )


def euler(state: State, rates: Rates, moves: Array) -> State:
    """The next day (equation 10). A rate near 1, with travel, could overdraw a compartment."""
    changes = change(state, rates, moves)
    return State(*(np.maximum(y + dy, 0) for y, dy in zip(state, changes, strict=True)))


def runge_kutta(state: State, rates: Rates, moves: Array) -> State:
    """The next day by the classical fourth-order method, for the NLSRK comparison."""
    slopes = [change(state, rates, moves)]
    for share in (0.5, 0.5, 1.0):
        ahead = (y + share * dy for y, dy in zip(state, slopes[-1], strict=True))
        slopes.append(change(State(*ahead), rates, moves))
    parts = zip(state, *slopes, strict=True)
    return State(*(np.maximum(y + (a + 2 * (b + c) + d) / 6, 0) for y, a, b, c, d in parts))


Step = Callable[[State, Rates, Array], State]


def replay(theta: Array, data: Outbreak, put_back: bool = True, step: Step = euler) -> list[State]:
    """The model's state on each training day (Algorithm 2).

    With `put_back`, each step starts from the reported I and R; without, it is EMDE-1.
    """
    rates, S, E = unpack(theta)
    path = [State(S, E, *np.broadcast_arrays(data.I[0], data.R[0], S)[:2])]
    for day, moves in enumerate(travel(data.flows[:-1], data.population)):
        state = path[-1]._replace(I=data.I[day], R=data.R[day]) if put_back else path[-1]
        path.append(step(state, rates, moves))
    return path


def residuals(
    path: list[State], data: Outbreak, per_region: bool = False, score_removed: bool = True
) -> Array:
    """A row for each set: the errors of the summed I, or of each region's I and perhaps R."""
    if not per_region:
        return np.column_stack([state.I.sum(axis=1) for state in path]) - data.I.sum(axis=1)
    days = zip(path, data.I, data.R, strict=True)
    errors = [(state.I - I, state.R - R)[: 1 + score_removed] for state, I, R in days]
    return np.hstack([error for day in errors for error in day])


def loss(
    theta: Array,
    data: Outbreak,
    put_back: bool = True,
    per_region: bool = False,
    exponent: int = 2,
    score_removed: bool = True,
) -> Array:
    """Equation 20, for each parameter set."""
    errors = residuals(replay(theta, data, put_back), data, per_region, score_removed)
    return (np.abs(errors) ** exponent).sum(axis=1)


def forecast_flows(flows: Array, days: int, memory: int) -> Array:
    """Each coming day's flows are the mean of the `memory` days before it (Algorithm 3)."""
    known = list(flows)
    for _ in range(days):
        known.append(np.mean(known[-memory:], axis=0))
    return np.array(known)[len(flows) :]


def predict(theta: Array, data: Outbreak, days: int, memory: int, step: Step = euler) -> State:
    """The days after the cut, as arrays of (day, set, region) (Algorithm 4)."""
    rates = unpack(theta)[0]
    path = [replay(theta, data, step=step)[-1]._replace(I=data.I[-1], R=data.R[-1])]
    for flows in [data.flows[-1], *forecast_flows(data.flows, days - 1, memory)]:
        path.append(step(path[-1], rates, travel(flows, data.population)))
    return State(*(np.array(part) for part in zip(*path[1:], strict=True)))
