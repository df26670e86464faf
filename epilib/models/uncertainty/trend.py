"""The damped trend from many cuts at once. Slow methods borrow its errors for their intervals."""

import numpy as np

from epilib.models.targets import damped_steps
from epilib.models.uncertainty.panel import Cuts, Positions
from epilib.series import Array
from epilib.series.quality.totals import WEEK

TREND_DAMPING = 0.9  # share of the growth that is kept each day


def extend(recent: Array, people: Array, days: int, damping: float) -> Array:
    """Continue the slope of each row's logarithm, a little more weakly each day."""
    logs, time = np.log1p(recent), np.arange(recent.shape[1]) - (recent.shape[1] - 1) / 2
    slope = (logs - logs[:, -1:]) @ time / (time @ time or 1.0)
    ahead = logs[:, -1:] + np.outer(slope, damped_steps(days, damping))
    # Undamped growth would pass the population, and then the largest float.
    ceiling = np.maximum(np.fmin(people, 1e10), recent[:, -1])
    return np.expm1(np.minimum(ahead, np.log1p(ceiling)[:, None]))


def damped_trend(
    cuts: Cuts, target: str, horizons: Positions, window: int = WEEK, damping: float = TREND_DAMPING
) -> Array:
    """The model `trend`."""
    daily = target == "new_cases"
    recent = cuts.recent("weekly_cases", window) / WEEK if daily else cuts.recent(target, window)
    people = cuts.panel.population[cuts.rows]
    return extend(recent, people, horizons.max(), damping)[:, horizons - 1]
