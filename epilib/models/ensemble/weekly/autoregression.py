"""The first member: a median regression on the last three changes, and its errors' quantiles.

All places move together, so a table has only as many lessons on their common course as it has
weeks. The coefficients of that course therefore stay near those of a damped trend, while the
coefficients of a place's own deviations are learnt freely.
"""

from typing import NamedTuple

import numpy as np

from epilib.models.ensemble.weekly.errors import error_quantiles, past_examples
from epilib.models.ensemble.weekly.season import Season
from epilib.models.uncertainty.period_panel import AHEAD, LAGS, PeriodPanel, trust_despite
from epilib.models.uncertainty.regressions import reweighted_median
from epilib.series import Array

# The first guesses of the coefficients. Each list is for the last three changes, newest first.
GROWTH_KEPT = 0.8  # the proportion of the common growth that goes on at all
DAMPING = 0.9  # the proportion of that which is kept in each further week
RECENT = np.array([0.5, 0.3, 0.2])  # the weights of the changes in that growth
STEADY = [-0.2, 0, 0]  # how a large place's own deviations are reversed
NOISY = [-0.6, -0.3, -0.1]  # the same for a small place, whose deviations are mostly noise
SEASONAL_GROWTH = 0.5  # the proportion of the season's recent growth that is not continued twice

USUAL_ERROR = 0.05  # in y; an error of this size keeps its weight in the regression
LEAST_ERROR = 0.01  # no error counts as smaller, which bounds the weights


class Term(NamedTuple):
    """One term of the regression.

    Attributes
    ----------
    values
        The input, which can be broadcast to (places, weeks).
    first_guess
        The coefficient before anything is learnt.
    is_common
        Whether the input is the same for all places.
    """

    values: Array
    first_guess: float
    is_common: bool = False


def autoregression(series: PeriodPanel, season: Season, weeks: float, learnt: bool = True) -> Array:
    """Forecast the change in y from the last week.

    Parameters
    ----------
    series
        All places' weeks.
    season
        The seasonal changes. Its first source must be `series`.
    weeks
        The length of one step, in weeks.
    learnt
        Whether to learn the coefficients. If not, they keep their first guesses.

    Returns
    -------
    Array
        The quantiles, as (places, horizons, levels).
    """
    by_horizon = []
    for horizon in AHEAD.tolist():
        terms = _terms(series, season, horizon, weeks)
        change = _median_change(series, terms, horizon, learnt)
        by_horizon.append(change[:, -1:] + error_quantiles(series, change, horizon, weeks))
    return np.stack(by_horizon, axis=1)


def next_change(series: PeriodPanel, season: Season, weeks: float) -> Array:
    """Forecast one step ahead from every place and week, to show what the regression misses.

    Parameters
    ----------
    series, season, weeks
        The same as for `autoregression`.

    Returns
    -------
    Array
        The median change in y, as (places, weeks).
    """
    return _median_change(series, _terms(series, season, 1, weeks), horizon=1, learnt=True)


def _terms(panel: PeriodPanel, season: Season, horizon: int, weeks: float) -> list[Term]:
    """Return the terms of the regression for one horizon."""
    trust = trust_despite(np.hypot(panel.counting_noise, panel.common_noise))
    terms = [Term(trust * panel.own_changes[lag], STEADY[lag]) for lag in range(LAGS)]
    terms += [Term((1 - trust) * panel.own_changes[lag], NOISY[lag]) for lag in range(LAGS)]
    terms.append(Term(panel.level - panel.common(panel.level), 0))
    terms.append(Term(season.own[0][..., horizon - 1], 0))

    weeks_of_growth = GROWTH_KEPT * (DAMPING ** (weeks * np.arange(1, horizon + 1))).sum()
    for lag in range(LAGS):
        terms.append(Term(panel.common_changes[lag], weeks_of_growth * RECENT[lag], is_common=True))

    seasonal = season.strength * season.common[0]
    terms.append(Term(seasonal[:, horizon - 1], 1, is_common=True))
    # What the season expected three weeks ago for these three weeks is already in the growth.
    recent_seasonal_growth = np.pad(seasonal[:, LAGS - 1], (LAGS, 0))[: len(seasonal)] / LAGS
    terms.append(Term(recent_seasonal_growth, -SEASONAL_GROWTH * weeks_of_growth, is_common=True))
    return terms


def _median_change(panel: PeriodPanel, terms: list[Term], horizon: int, learnt: bool) -> Array:
    """Return the regression's forecast of the change in y, from each place and week."""
    inputs = np.stack(np.broadcast_arrays(*(term.values for term in terms)), axis=-1)
    first_guess = np.array([term.first_guess for term in terms], float)
    if not learnt:
        return inputs @ first_guess
    # Every place repeats the same lesson on a common term, so its penalty grows with the places.
    stiffness = np.where([term.is_common for term in terms], panel.teaches.sum(), 1.0)
    examples = past_examples(panel, horizon)
    past_inputs = inputs[examples.usable]
    unexplained = examples.outcomes - past_inputs @ first_guess
    correction = reweighted_median(
        past_inputs, unexplained, examples.weights, stiffness, USUAL_ERROR, LEAST_ERROR
    )
    return inputs @ (first_guess + correction)
