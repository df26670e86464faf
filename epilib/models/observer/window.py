"""Fitting rates to a few days at a time: the windows, and the two objectives."""

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
import scipy  # loads its optimisers on first use, which saves other models half a second

from epilib.models.dynamics import State, observed_state
from epilib.series import Array

Objective = Literal["squares", "minimax"]
Function = Callable[[Array], Array]
# The complex step, Im f(x + ih) / h, gives exact slopes with no second copy of the equations.
NUDGE = 1e-30
# With hundreds of unknowns exact steps are slow, and the next window continues the search anyway.
MANY_UNKNOWNS = 100
ROUGH: dict[str, Any] = {
    "tr_solver": "lsmr", "tr_options": {"maxiter": 50}, "x_scale": "jac", "max_nfev": 25,
}  # fmt: skip


def windows(days: int, window: int, last_window: int) -> Iterator[slice]:
    """Slide a day at a time, then shrink against the last day until `last_window` days remain."""
    for first in range(days - last_window + 1):
        yield slice(first, min(first + window, days))


def slide(
    first: State,
    reported: Array,
    theta: Array,
    fit: Callable[[State, Array, Array], Array],
    advance: Callable[[State, Array], State],
    lengths: tuple[int, int],
) -> tuple[list[State], list[Array], State]:
    """The observer's loop over daily (I, R). Returns each window's first state and parameters,
    and the state on the last day."""
    N, E, firsts, thetas = sum(first), first.E, [], []
    for days in windows(len(reported), *lengths):
        first = observed_state(N, E, *reported[days][0])
        theta = fit(first, reported[days][1:], theta)
        E = advance(first, theta).E  # only E is carried over: I and R are reported anew
        firsts.append(first)
        thetas.append(theta)
    for _ in range(lengths[1] - 1):
        first = advance(first, theta)
    return firsts, thetas, observed_state(N, first.E, *reported[-1])


def solve(errors: Function, jacobian: Function, start: Array, objective: Objective) -> Array:
    """The parameters in [0, 1] that make the errors smallest, searched for from `start`."""
    effort = ROUGH if len(start) > MANY_UNKNOWNS else {}
    best = scipy.optimize.least_squares(
        errors, start, jacobian, bounds=(0, 1), method="trf", **effort
    ).x
    return _minimax(errors, jacobian, best) if objective == "minimax" else best


def _minimax(errors: Function, jacobian: Function, start: Array) -> Array:
    """Minimise a ceiling t with -t <= error <= t. Unlike max |error|, that problem is smooth."""
    worst = np.abs(errors(start)).max()
    if worst < 1e-9:
        return start

    def slack(x: Array) -> Array:
        e = errors(x[:-1]) / worst
        return np.concatenate([x[-1] - e, x[-1] + e])

    def slack_jacobian(x: Array) -> Array:
        j = jacobian(x[:-1]) / worst
        return np.column_stack([np.vstack([-j, j]), np.ones(2 * len(j))])

    gradient = np.append(np.zeros(len(start)), 1.0)
    found = scipy.optimize.minimize(
        lambda x: x[-1],
        np.append(start, 1.0),
        jac=lambda x: gradient,
        method="SLSQP",
        bounds=[(0, 1)] * len(gradient),
        constraints={"type": "ineq", "fun": slack, "jac": slack_jacobian},
        options={"ftol": 1e-10},
    )
    best = np.clip(found.x[:-1], 0, 1)
    return best if np.abs(errors(best)).max() < worst else start
