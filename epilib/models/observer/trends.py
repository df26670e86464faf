"""The observer's repair: forecast from the trends of the flows into and out of I."""

import numpy as np

from epilib.models.dynamics import State
from epilib.models.targets import damped_steps
from epilib.series import Array

WEEK, DAMPING = 7, 0.9
REMOVAL_CEILING = 0.05  # the repair's, per day: the best in data/choices.csv


def _typical(rates: Array) -> Array:
    """The mean without the highest and lowest day, so that one backlog makes no trend."""
    return (np.sort(rates, axis=0)[1:-1] if len(rates) > 2 else rates).mean(axis=0)


def keep_trend(rate: Array, days: int, rising: bool, ceiling: float = 1.0) -> Array:
    """Continue a rate's change from the week before last to the last week, damped.

    Only a change in the given direction is continued; otherwise the last week's level is held.
    A rise stops at `ceiling`, and a rate that is already above it stays where it is.
    """
    width = min(WEEK, len(rate) // 2)
    before, last = _typical(rate[-2 * width : -width]), _typical(rate[-width:])
    growth = np.log((last + 1e-4) / (before + 1e-4)) / width
    growth = np.maximum(growth, 0) if rising else np.minimum(growth, 0)
    ahead = (width - 1) / 2 + damped_steps(days, DAMPING)  # a week's level belongs to its middle
    return np.minimum(last * np.exp(np.multiply.outer(ahead, growth)), np.clip(last, ceiling, 1))


def project_flows(
    state: State, inflow: Array, gamma: Array, days: int, ceiling: float = 1.0
) -> tuple[Array, Array]:
    """I and R ahead, from the past daily cases (`inflow`) and removals per active case."""
    removal = keep_trend(gamma, days, True, ceiling)
    return follow_flows(state, keep_trend(inflow, days, False), removal)


def follow_flows(state: State, inflow: Array, gamma: Array) -> tuple[Array, Array]:
    """I and R on each day for which the two rates are given."""
    I, R = state.I, state.R
    N, path = sum(state), []
    for a, g in zip(inflow, gamma, strict=True):
        new = np.minimum(a * I, N - I - R)
        I, R = I + new - g * I, R + g * I
        path.append((I, R))
    active, removed = np.swapaxes(path, 0, 1)
    return active, removed
