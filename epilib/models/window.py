"""Fitting rates to a few days at a time: the windows, and the two objectives."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from scipy.optimize import least_squares, minimize

from epilib.datasets import Array

Objective = Literal["squares", "minimax"]
Function = Callable[[Array], Array]


def windows(days: int, window: int, last_window: int) -> Iterator[slice]:
    """Slide a day at a time, then shrink against the last day until `last_window` days remain."""
    for first in range(days - last_window + 1):
        yield slice(first, min(first + window, days))


def solve(errors: Function, jacobian: Function, start: Array, objective: Objective) -> Array:
    """The parameters in [0, 1] that make the errors smallest, searched for from `start`."""
    best = least_squares(errors, start, jacobian, bounds=(0, 1), method="trf").x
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
    found = minimize(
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
