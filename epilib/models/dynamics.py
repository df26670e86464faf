"""The SEIR model in steps of one day, in the notation of the book's primer."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epilib.datasets import Array, CaseTable
from epilib.dates import DateLike, to_date


class State(NamedTuple):
    """People who are susceptible, exposed, infectious (the active cases) and removed."""

    S: Any
    E: Any
    I: Any
    R: Any


class Rates(NamedTuple):
    """Per day: transmission by the infectious, onset, removal, transmission by the exposed."""

    beta: Any
    sigma: Any
    gamma: Any
    beta_e: Any = 0.0


def transfer(state: State, infected: Any, rates: Rates) -> State:
    """Move `infected` people from S to E, and a day's share of E and of I onwards."""
    S, E, I, R = state
    onset, removed = rates.sigma * E, rates.gamma * I
    return State(S - infected, E + infected - onset, I + onset - removed, R + removed)


def step(state: State, rates: Rates) -> State:
    """Advance one day (Euler). Works on scalars, arrays and tensors alike.

    No compartment turns negative while every rate is between 0 and 1.
    """
    S, E, I, R = state
    return transfer(state, (rates.beta * I + rates.beta_e * E) * S / (S + E + I + R), rates)


def simulate(state: State, rates: Rates | Callable[[int], Rates], days: int) -> State:
    """The path from day 0 to day `days`, as a State of arrays. Rates may depend on the day."""
    path = [state]
    for day in range(days):
        path.append(step(path[-1], rates(day) if callable(rates) else rates))
    return State(*(np.array(np.broadcast_arrays(*part)) for part in zip(*path, strict=True)))


def observed_state(population: Any, E: Any, I: Any, R: Any) -> State:
    """The state in which everyone not exposed, active or removed is susceptible."""
    E = np.minimum(E, population - I - R)
    return State(population - E - I - R, E, I, R)


def as_cases(path: State, region: str = "Simulated", start: DateLike = "2020-01-01") -> CaseTable:
    """What a perfect health authority would report of a simulated path: I and R, never E."""
    confirmed: Array = path.I + path.R
    dates = pd.date_range(to_date(start), periods=len(confirmed))
    counts = {"confirmed": confirmed, "active": path.I, "population": round(sum(path)[0])}
    return CaseTable(pd.DataFrame({"region": region, "date": dates, **counts}))
