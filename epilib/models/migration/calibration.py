"""Fit the migration model's contacts, seeding and reporting delay to the training days."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
import scipy

from epilib.dates import DAY
from epilib.models.migration.epidemic import GAP_DAYS, MigrationFit, Values, onsets
from epilib.series import Array

FITTED_DAYS, MAX_DELAY = 60, 14
# A weak pull of the seeding and the contacts towards the paper's, in case no day informs them.
PULL = np.array([[0.01], [0.5], [0.5]])
STEP = 1e-6


def calibrate(fit: MigrationFit) -> MigrationFit:
    """Try each day on which reports could turn, and both kinds of seeding.

    Returns the best, which also holds every candidate and its weight.
    """
    days = fit.history.dates[-FITTED_DAYS:]
    fit = replace(fit, start=days[0] - (GAP_DAYS + MAX_DELAY) * DAY)
    if fit.model.control:
        timings = [replace(fit, delay=delay) for delay in range(MAX_DELAY + 1)]
    else:  # the counts show only the sum of the date of control and the delay
        turns = days[::-1][:: 1 + len(days) // 20]
        timings = [replace(fit, control=t - GAP_DAYS * DAY, delay=GAP_DAYS) for t in turns]

    seedings = {"first_cases": fit.values._replace(e=0.0)}
    if fit.travel.imports:
        seedings["e"] = fit.values._replace(first_cases=0.0)
    candidates = [
        _fit_values(replace(timing, values=values), seeding)
        for seeding, values in seedings.items()
        for timing in timings
    ]
    costs, fits = zip(*candidates, strict=True)
    # With n normal errors of unknown size, the likelihood is proportional to cost ** (-n / 2).
    likelihood = ((min(costs) + 1e-12) / (np.array(costs) + 1e-12)) ** (len(days) / 2)
    weights = (likelihood / likelihood.sum()).tolist()
    return replace(fits[np.argmin(costs)], candidates=tuple(zip(weights, fits, strict=True)))


def _fit_values(fit: MigrationFit, seeding: str) -> tuple[float, MigrationFit]:
    """Least squares on the square roots of daily cases, which evens out their noise."""
    history, model = fit.history, fit.model
    given = {"free": model.free_contacts, "controlled": model.controlled_contacts}
    names = [seeding, *(name for name, value in given.items() if value is None)]
    from_zero = len(history) <= FITTED_DAYS and not history.starts_midway
    reported = np.diff(history.confirmed, prepend=[0.0] * from_zero)[-FITTED_DAYS:]
    dates = pd.date_range(fit.start, history.dates[-1] - fit.delay * DAY)
    travellers = fit.travel.travellers(dates, fit.control, 0, eased=False)
    control, steady = (fit.control - fit.start).days, np.ones(len(dates))
    papers = np.log([getattr(fit.values, name) for name in names])

    def values(x: Array) -> Values:
        return fit.values._replace(**dict(zip(names, np.exp(x), strict=True)))

    def daily(x: Array) -> Array:
        new = onsets(values(x), model.reading, history.population, travellers, control, steady)
        if from_zero:  # the first report holds all the cases before it
            new[-len(reported)] += new[: -len(reported)].sum(axis=0)
        return new[-len(reported) :]

    @lru_cache(maxsize=1)
    def errors(point: tuple[float, ...]) -> Array:
        """The errors at the point (column 0), and a step away in each unknown, in one batch."""
        x = np.array(point)[:, None] + STEP * np.eye(len(names), len(names) + 1, 1)
        misfit = np.sqrt(daily(x) + 0.25) - np.sqrt(reported + 0.25)[:, None]
        return np.vstack([misfit, PULL[: len(x)] * (x - papers[:, None])])

    low = [-60, -5, -5][: len(names)]
    high = [np.log(history.population / 2), np.log(40), np.log(40)][: len(names)]
    # Start from moderate growth, and from a seeding that gives the right number of cases.
    start = np.array([-20, *(np.log({"free": 5, "controlled": 2}[n]) for n in names[1:])])
    start[0] += np.log((reported.sum() + 1) / (daily(start).sum() + 1e-300))
    found = scipy.optimize.least_squares(
        lambda x: errors(tuple(x))[:, 0],
        np.clip(start, low, high),
        lambda x: (errors(tuple(x))[:, 1:] - errors(tuple(x))[:, :1]) / STEP,
        bounds=(low, high),
        ftol=1e-7,
        max_nfev=40,
    )
    variance = 2 * found.cost / len(reported) + 1e-12
    covariance = pd.DataFrame(variance * np.linalg.inv(found.jac.T @ found.jac), names, names)
    return found.cost, replace(fit, values=values(found.x), uncertainty=covariance)
