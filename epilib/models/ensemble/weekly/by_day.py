"""Spreads a forecast of weeks or months over their days, for a target that is defined by days."""

import numpy as np

from epilib.models.ensemble.weekly.outlook import Outlook
from epilib.models.targets import days_per_step
from epilib.models.uncertainty.panel_rows import susceptible_again
from epilib.series import Array, History
from epilib.series.steps import DAYS


def daily_quantiles(outlook: Outlook, history: History, target: str, days: int) -> Array:
    """Derive one region's daily target from the outlook.

    A sum of weeks takes each at the same quantile level, which errs towards wider intervals.

    Parameters
    ----------
    outlook
        The forecast of weeks or months.
    history
        The region's daily totals.
    target
        "active", "cumulative", "new_cases" or "weekly_cases".
    days
        The number of days ahead.

    Returns
    -------
    Array
        The quantiles, with a row for each day and a column for each level.
    """
    cases_to_come = _new_cases(outlook, history.region, days).cumsum(axis=0)
    immune = history.confirmed[-1] - susceptible_again(history, days=1)[0]
    susceptible = history.population - immune
    if susceptible > 0:  # the population is NaN if unknown, and may be wrong
        cases_to_come = np.minimum(cases_to_come, susceptible)
    total = history.confirmed[-1] + cases_to_come
    if target == "cumulative":
        return total

    # Every other target is the rise of the total over some days.
    span = outlook.training.settings.stay if target == "active" else days_per_step(target)
    past = np.pad(history.confirmed, (span, 0), mode="edge")[-span:]
    past_and_future = np.vstack([np.tile(past[:, None], total.shape[1]), total])
    return total - past_and_future[:days]


def _new_cases(outlook: Outlook, region: str, days: int) -> Array:
    """Return the quantiles of each day's new cases, which are an even share of its period's."""
    days_per_period = DAYS[outlook.step]
    # One more period for the days that have passed of the present one, and one for rounding.
    steps = int(days / days_per_period) + 3
    training = outlook.training
    quantiles = training.remember((outlook, steps), lambda: outlook.quantiles(steps))
    last_days = (outlook.next_ends(region, steps) - training.end).days
    period_of_day = np.searchsorted(last_days, np.arange(1, days + 1))
    return quantiles[outlook.rows[region], period_of_day] / days_per_period
