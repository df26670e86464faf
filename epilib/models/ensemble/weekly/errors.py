"""The autoregression's prediction intervals, from its errors in the table's own past.

An error is measured on the panel's scale y. A regression predicts its size from the state of the
series, and the quantiles of the past errors, each divided by its predicted size, give the shape:

    quantile = median + size * shape.

The constants were chosen on the US hubs' influenza season of 2023/24, and on their COVID-19 rounds
of February to April 2025.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epilib.models.ensemble.weekly.nowcast import Nowcast
from epilib.models.forecast import LEVELS
from epilib.models.uncertainty.floors import NORMAL_QUANTILES
from epilib.models.uncertainty.period_panel import AHEAD, TINY, PeriodPanel
from epilib.models.uncertainty.regressions import log_size_effects
from epilib.series import Array
from epilib.series.arrays import Flags
from epilib.series.steps import WEEK

HALF_LIFE = 26  # weeks after which a past week's weight has halved
LONGEST = 156  # past weeks that are learnt from
FIRST_GUESS = 0.03  # of the size of an error one week ahead
GUESS_GROWTH = 0.7  # that guess grows with this power of the horizon
GUESS_WEEKS = 4  # past weeks that the guess is worth
STIFFNESS = 5  # past errors that it takes to show that a feature changes their size
LAPLACE_ERRORS = 50  # past errors that the first guess of the shape is worth

# Christmas and the New Year disturb both reporting and contacts, in either hemisphere. These round
# numbers raised the 95% intervals' coverage around the New Year from 79% to 89% on the COVID-19
# data of 2024/25, and changed the scores of the influenza season by under 1%.
HOLIDAYS = (-8, 9)  # their first and last day, counted from 1 January
HOLIDAY_SPREAD = 0.25  # the least relative standard deviation of an error one week ahead
HOLIDAY_WIDENING = 2  # the largest factor by which that may widen an interval

# Each level is one end of a central interval that covers this proportion of the errors.
_COVERED = abs(2 * np.array(LEVELS) - 1)
_SIDE = np.sign(np.array(LEVELS) - 0.5)
_LAPLACE = -np.log1p(-_COVERED)


class Examples(NamedTuple):
    """The past weeks from which a forecast can be checked at one horizon.

    Attributes
    ----------
    usable
        Whether each place and week is such an example.
    outcomes
        The change in y that followed each example.
    weights
        The weight of each example. Recent and high weeks count most.
    """

    usable: Flags
    outcomes: Array
    weights: Array


def past_examples(panel: PeriodPanel, horizon: int) -> Examples:
    """Collect the examples for one horizon.

    Parameters
    ----------
    panel
        All places' weeks.
    horizon
        The number of weeks ahead, which is one of `AHEAD`.

    Returns
    -------
    Examples
        The weeks whose outcome is known.
    """
    age = np.arange(len(panel.dates))[::-1]
    outcomes = panel.future[..., horizon - 1]
    usable = ~np.isnan(outcomes) & (age < LONGEST)
    weights = panel.importance * 0.5 ** (age / HALF_LIFE)
    return Examples(usable, outcomes[usable], weights[usable])


def error_quantiles(panel: PeriodPanel, change: Array, horizon: int, weeks: float) -> Array:
    """Learn how far a method misses, and apply that to its forecast from the last week.

    Parameters
    ----------
    panel
        All places' weeks.
    change
        The change in y that the method forecasts from each place and week.
    horizon
        The number of steps ahead, which is one of `AHEAD`.
    weeks
        The length of one step, in weeks.

    Returns
    -------
    Array
        The distance of each quantile from the median, in y, as (places, levels).
    """
    examples = past_examples(panel, horizon)
    guess = FIRST_GUESS * (horizon * weeks) ** GUESS_GROWTH
    if not examples.usable.any():
        return np.full((len(change), 1), guess) * _SIDE * _LAPLACE

    errors = abs(examples.outcomes - change[examples.usable])
    mean_error = np.average(errors, weights=examples.weights) + TINY
    features = _size_features(panel, change)
    penalty = np.full(features.shape[-1], STIFFNESS)
    effects = log_size_effects(
        features[examples.usable], errors / mean_error, examples.weights, penalty
    )
    sizes = mean_error * np.exp(features @ effects)

    standardised = errors / sizes[examples.usable] + TINY
    own_shape = np.quantile(standardised, _COVERED, weights=examples.weights, method="inverted_cdf")
    trust_in_shape = len(errors) / (len(errors) + LAPLACE_ERRORS)
    shape = trust_in_shape * own_shape + (1 - trust_in_shape) * _LAPLACE

    # A few quiet weeks must not make the intervals narrow, so the guess can only widen them.
    past_weeks = examples.usable.any(axis=0).sum()
    trust_in_size = past_weeks / (past_weeks + GUESS_WEEKS)
    size = sizes[:, -1] + (1 - trust_in_size) * (guess - sizes[:, -1]).clip(0)
    return size[:, None] * _SIDE * shape


def _size_features(panel: PeriodPanel, change: Array) -> Array:
    """Return what may tell the size of an error, as (places, weeks, features)."""
    columns = [
        np.ones(1),
        _log_over_usual(panel.roughness, floor=0.01, usual=0.05),
        _log_over_usual(panel.counting_noise, floor=0.01, usual=0.03),
        _log_over_usual(abs(panel.common_changes[0]), floor=0.02, usual=0.037),
        _log_over_usual(abs(change), floor=0.03, usual=0.05),
        3 * panel.level,  # the factor gives it about the same spread as the others
    ]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _log_over_usual(values: Array, floor: float, usual: float) -> Array:
    """Return a feature that is about 0 in a usual week, and stays finite for a value of 0."""
    return np.log((values + floor) / usual)


def over_holidays(offsets: Array, panel: PeriodPanel) -> Array:
    """Widen the intervals of weekly forecasts that start in the holidays or reach into them.

    A table has at most one lesson a year on these weeks, which is too little to learn from.

    Parameters
    ----------
    offsets
        The distance of each quantile from the median, as (places, learnt horizons, levels).
    panel
        All places' weeks.

    Returns
    -------
    Array
        The distances. Those that were wide enough already are unchanged.
    """
    origin = panel.dates[-1]
    nearest_new_year = pd.Timestamp(year=origin.year + (origin.month > 6), month=1, day=1)
    day = (origin - nearest_new_year).days
    first_day, last_day = HOLIDAYS
    is_affected = (day + WEEK * AHEAD >= first_day) & (day <= last_day)

    spread = HOLIDAY_SPREAD * panel.y_per_log[:, -1:] * np.sqrt(AHEAD) * is_affected
    least = spread[..., None] * abs(NORMAL_QUANTILES)
    return np.copysign(least.clip(abs(offsets), HOLIDAY_WIDENING * abs(offsets)), offsets)


def at_every_step(offsets: Array, nowcast: Nowcast, steps: int) -> Array:
    """Extend the quantiles beyond the horizons that were learnt, as those of a random walk.

    They also widen for a place whose last weeks have not been reported, and by the uncertainty of
    its last report's final value.

    Parameters
    ----------
    offsets
        The distance of each quantile from the median, as (places, learnt horizons, levels).
    nowcast
        All places' weeks, with the uncertainty of the last ones.
    steps
        The number of steps ahead that are wanted.

    Returns
    -------
    Array
        The distances, as (places, steps, levels).
    """
    horizons = np.arange(1, steps + 1)
    learnt = np.minimum(horizons, AHEAD[-1])
    awaited = nowcast.panel.awaited
    since_last_report = horizons + awaited[:, None]
    offsets = offsets[:, learnt - 1] * np.sqrt(since_last_report / learnt)[..., None]

    # The two errors are independent, so their squares add up.
    variance = nowcast.variance_in_y[np.arange(len(awaited)), -1 - awaited]
    of_last_report = np.sqrt(variance)[:, None, None] * NORMAL_QUANTILES
    return np.copysign(np.hypot(offsets, of_last_report), offsets)
