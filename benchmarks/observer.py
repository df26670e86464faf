"""A 38-day observer fit, beside a plain least_squares loop with finite differences."""

import numpy as np
from scipy.optimize import least_squares
from timing import best_seconds

from epilib.models import Observer, Rates, State, simulate, step
from epilib.series import MAINLAND, Array, History
from epilib.sources import load


def errors(theta: Array, first: State, reported: Array) -> Array:
    path = simulate(first, Rates(*theta), len(reported) - 1)
    return ((np.column_stack([path.I, path.R]) - reported) / np.maximum(reported, 1)).ravel()


def plain_loop(history: History) -> Array:
    """The version that the chapter teaches from."""
    reported, theta, E = np.column_stack([history.active, history.removed]), np.full(3, 0.5), 32.0
    for t, (I, R) in enumerate(reported[:-2]):
        first = State(history.population - E - I - R, E, I, R)
        theta = least_squares(errors, theta, bounds=(0, 1), args=(first, reported[t : t + 7])).x
        E = step(first, Rates(*theta)).E
    return theta


if __name__ == "__main__":
    cases = load("bundled", MAINLAND).until("2020-02-26")
    fit = Observer().fit(cases).only
    difference = np.abs(plain_loop(fit.history) - fit.rates[:3]).max()
    ours = best_seconds(lambda: Observer().fit(cases))
    plain = best_seconds(lambda: plain_loop(fit.history))
    print(f"{len(fit.history)} days, window (7, 3); the rates differ by {difference:.0e}")
    print(f"epilib {ours:.3f} s, plain loop {plain:.3f} s: {plain / ours:.1f} times as fast")
