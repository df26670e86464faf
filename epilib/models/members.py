"""Simple forecasts from many cuts at once: a row for each cut, a column for each horizon."""

import numpy as np

from epilib.datasets import Array
from epilib.datasets.mending import WEEK
from epilib.models.panel import LOOK_BACK, Cuts, Positions
from epilib.models.signs import Growth, Stock
from epilib.models.targets import damped_steps

TREND_DAMPING, GROWTH_DAMPING, COMMON_SHARE = 0.9, 0.93, 0.25
STAYS = np.geomspace(8, 150, 14)  # scales of the Weibull distributions to choose among
STAY_SHAPE = 2.5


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


def damped_growth(growth: Growth, days: int) -> Array:
    """New cases: the region's own growth, shrunk towards the others', and fading."""
    own = growth.trust * (growth.weeks[0] + growth.days) / 2
    daily = ((1 - COMMON_SHARE) * own + COMMON_SHARE * growth.common) / WEEK
    steps = 0.8 * (2 + damped_steps(days, GROWTH_DAMPING))  # last week's mean lies some days back
    return growth.weekly[:, None] / WEEK * np.exp(np.outer(daily, steps))


def weekday_pattern(cuts: Cuts, days: int) -> Array:
    """Each day's reports over its week's mean, as far as the last four weeks agree on that."""
    back = np.arange(WEEK // 2, WEEK // 2 + 4 * WEEK)[::-1]
    mean = cuts.ago(cuts.panel.mended("weekly_cases"), back - WEEK // 2) / WEEK
    reported = cuts.ago(cuts.panel.reported("new_cases"), back)
    ratios = np.nan_to_num((reported + 1) / (mean + 1), nan=1).clip(0, WEEK).reshape(-1, 4, WEEK)
    pattern = ratios.mean(axis=1) + 1e-9
    noise = ratios.var(axis=1, ddof=1).mean(axis=1, keepdims=True) / 4
    real = (1 - noise / (pattern.var(axis=1, keepdims=True) + 1e-9)).clip(0)
    pattern = 1 + real * (pattern / pattern.mean(axis=1, keepdims=True) - 1)
    return pattern[:, (np.arange(days) + WEEK // 2) % WEEK]


def by_rate(_cuts: Cuts, stock: Stock, new: Array, horizons: Positions) -> Array:
    """Active cases, if the same share leaves each day as in the last week."""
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
    """Active cases, if the length of stay has the distribution that explains today's count."""

    def staying(age: Array) -> Array:
        return np.exp(-((age[:, None] / STAYS) ** STAY_SHAPE))

    age = np.arange(float(LOOK_BACK))
    past = cuts.ago(cuts.panel.mended("new_cases"), np.arange(LOOK_BACK))
    today = past @ staying(age)
    # Weights that interpolate between the two scales nearest to the reported count.
    between = (stock.active[:, None] - today[:, :-1]) / (np.diff(today) + 1e-9)
    mix = -np.diff(between.clip(0, 1), prepend=1, append=0)
    scale = (stock.active + 1) / ((today * mix).sum(axis=1) + 1)
    path = [
        scale[:, None] * (past @ staying(age + h))
        + new[:, :h] @ staying(np.arange(h - 1.0, -1, -1))
        for h in horizons
    ]
    return np.einsum("hcs,cs->ch", path, mix)


REMOVALS = {"rate": by_rate, "stay": by_stay}
