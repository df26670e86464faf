"""Simple forecasts from many cuts at once: a row for each cut, a column for each horizon.

The constants were chosen on the earlier halves of the league's three periods.
"""

import numpy as np

from epilib.models.targets import damped_steps
from epilib.models.uncertainty.features import Growth, Stock
from epilib.models.uncertainty.panel import LOOK_BACK, Cuts, Positions
from epilib.series import Array
from epilib.series.quality.totals import WEEK

GROWTH_DAMPING = 0.93  # share of the growth that is kept each day
COMMON_SHARE = 0.25  # of the growth that is borrowed from the other regions
SHRINKAGE = 0.8  # of the estimated growth, towards none
LAG_DAYS = 2  # by which last week's mean is taken to lie behind the cut
STAYS = np.geomspace(8, 150, 14)  # scales of the Weibull distributions to choose among
STAY_SHAPE = 2.5  # their shape: above 1, a case's chance of leaving grows with its age


def damped_growth(growth: Growth, days: int) -> Array:
    """Incidence h days ahead: W / 7 * exp(r * SHRINKAGE * (LAG_DAYS + d + d² + ... + d^h)).

    W is last week's cases, d the damping, and r the daily growth rate, pooled with other regions'.
    """
    own = growth.trust * (growth.weeks[0] + growth.days) / 2
    daily = ((1 - COMMON_SHARE) * own + COMMON_SHARE * growth.common) / WEEK
    steps = SHRINKAGE * (LAG_DAYS + damped_steps(days, GROWTH_DAMPING))
    return growth.weekly[:, None] / WEEK * np.exp(np.outer(daily, steps))


def weekday_pattern(cuts: Cuts, days: int) -> Array:
    """Each day's reports over its week's mean, as far as the last four weeks agree on that."""
    back = np.arange(WEEK // 2, WEEK // 2 + 4 * WEEK)[::-1]
    mean = cuts.ago(cuts.panel.mended("weekly_cases"), back - WEEK // 2) / WEEK
    reported = cuts.ago(cuts.panel.reported("new_cases"), back)
    ratios = np.nan_to_num((reported + 1) / (mean + 1), nan=1).clip(0, WEEK).reshape(-1, 4, WEEK)
    pattern = ratios.mean(axis=1) + 1e-9
    noise = ratios.var(axis=1, ddof=1).mean(axis=1, keepdims=True) / 4
    signal = (1 - noise / (pattern.var(axis=1, keepdims=True) + 1e-9)).clip(0)
    pattern = 1 + signal * (pattern / pattern.mean(axis=1, keepdims=True) - 1)
    return pattern[:, (np.arange(days) + WEEK // 2) % WEEK]


def by_rate(_cuts: Cuts, stock: Stock, new: Array, horizons: Positions) -> Array:
    """Active cases at last week's removal rate: I(t + 1) = (1 - rate) I(t) + new(t + 1)."""
    path = [stock.active]
    for cases in new.T:
        path.append((1 - stock.rate) * path[-1] + cases)
    return np.column_stack(path)[:, horizons]


def confirmed_within(cuts: Cuts, new: Array, horizons: Positions) -> Array:
    """Estimated active cases: those of the table's fixed stay, up to each horizon."""
    stay = cuts.panel.stay
    past = cuts.recent("cumulative", stay + 1)
    total = np.hstack([past, past[:, -1:] + new.cumsum(axis=1)])
    return total[:, horizons + stay] - total[:, horizons]


def by_stay(cuts: Cuts, stock: Stock, new: Array, horizons: Positions) -> Array:
    """Active cases by length of stay: I(t) = sum over k of survival(k) new(t - k).

    survival(k) = exp(-(k / scale) ^ STAY_SHAPE), with the scale that gives today's count.
    """

    def survival(age: Array) -> Array:
        return np.exp(-((age[:, None] / STAYS) ** STAY_SHAPE))

    age = np.arange(float(LOOK_BACK))
    past = cuts.ago(cuts.panel.mended("new_cases"), np.arange(LOOK_BACK))
    today = past @ survival(age)
    # Weights that interpolate between the two scales nearest to the reported count.
    between = (stock.active[:, None] - today[:, :-1]) / (np.diff(today) + 1e-9)
    mix = -np.diff(between.clip(0, 1), prepend=1, append=0)
    scale = (stock.active + 1) / ((today * mix).sum(axis=1) + 1)
    path = [
        scale[:, None] * (past @ survival(age + h))
        + new[:, :h] @ survival(np.arange(h - 1.0, -1, -1))
        for h in horizons
    ]
    return np.einsum("hcs,cs->ch", path, mix)


REMOVALS = {"rate": by_rate, "stay": by_stay}
