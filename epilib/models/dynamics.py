"""The SEIR model in steps of one day, in the notation of the book's primer."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epilib.dates import DateLike, to_date
from epilib.series import CaseTable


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


def infections(state: State, rates: Rates) -> Any:
    S, E, I, R = state
    return (rates.beta * I + rates.beta_e * E) * S / (S + E + I + R)


def step(state: State, rates: Rates) -> State:
    """Advance one day (Euler). Works on scalars, arrays and tensors alike.

    No compartment turns negative while every rate is between 0 and 1.
    """
    return transfer(state, infections(state, rates), rates)


def capped_step(state: State, rates: Rates) -> State:
    """`step` for transmission rates above 1, which could infect more people than there are."""
    return transfer(state, np.minimum(infections(state, rates), state.S), rates)


def simulate(state: State, rates: Rates | Callable[[int], Rates], days: int) -> State:
    """The path from day 0 to day `days`, as a State of arrays. Rates may depend on the day."""
    path = [state]
    for day in range(days):
        path.append(capped_step(path[-1], rates(day) if callable(rates) else rates))
    return State(*(np.array(np.broadcast_arrays(*part)) for part in zip(*path, strict=True)))


def observed_state(population: Any, E: Any, I: Any, R: Any) -> State:
    """The state in which everyone not exposed, active or removed is susceptible."""
    E = np.minimum(E, population - I - R)
    return State(population - E - I - R, E, I, R)


def as_cases(
    path: State,
    region: str | Sequence[str] = "Simulated",
    start: DateLike = "2020-01-01",
    exposed: bool = False,
) -> CaseTable:
    """What a perfect health authority would report of a simulated path: I and R.

    Several regions need a column each. With `exposed`, E is reported too, as suspected cases.
    """
    names = [region] if isinstance(region, str) else region
    S, E, I, R = (np.reshape(part, (-1, len(names))) for part in path)
    rows = pd.MultiIndex.from_product(
        [pd.date_range(to_date(start), periods=len(I)), names], names=["date", "region"]
    )
    counts = {"confirmed": I + R, "active": I, "population": np.round(S + E + I + R)}
    counts |= {"suspected": E} if exposed else {}
    return CaseTable(pd.DataFrame({k: v.ravel() for k, v in counts.items()}, rows).reset_index())
