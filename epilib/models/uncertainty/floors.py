"""What all intervals must hold: counting noise, and both readings of a doubtful report."""

from statistics import NormalDist

import numpy as np

from epilib.models.forecast import LEVELS
from epilib.models.uncertainty.panel import CUSHION
from epilib.series import Array, History
from epilib.series.quality.totals import WEEK

OTHER_READING = 0.15  # the chance that is given to each reading that the median has not taken
OTHER_SPREAD = 0.2  # of that reading's own course, on the log scale, after a week
_LEVELS = np.array(LEVELS)
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
_TAILS = np.minimum(_LEVELS, 1 - _LEVELS)
_IN_TAIL = _TAILS < OTHER_READING
# Where a level of the whole forecast lies within the other reading, in standard deviations.
_WITHIN = np.sign(_NORMAL) * [
    -NormalDist().inv_cdf(min(tail / OTHER_READING, 0.99)) for tail in _TAILS
]


def at_least(quantiles: Array, history: History, target: str, stay: int) -> Array:
    """`quantiles` has a row for each day after the cut. Its median stays as it is."""
    median, days = quantiles[:, [len(LEVELS) // 2]], np.arange(1.0, len(quantiles) + 1)[:, None]
    week = history.confirmed[-WEEK - 1 :]
    rate = (week[-1] - week[0]) / max(len(week) - 1, 1)
    # The days whose new cases a value holds, and how many those are in the median.
    if target == "active":
        span = np.minimum(days, stay)
        new = np.minimum(rate * span, median)
    elif target == "cumulative":
        span, new = days, (median - history.confirmed[-1]).clip(0)
    else:
        span, new = np.minimum(days, WEEK if target == "weekly_cases" else 1), median

    # Poisson quantiles, by Anscombe's square root.
    noisy = (np.sqrt(new + 3 / 8) + 1.05 * _NORMAL / 2).clip(0) ** 2 - 3 / 8
    bounds = [median - new + noisy.clip(0)]
    if history.in_batches:
        # Days between past batches were filled in with hindsight, so their errors are too small.
        weeks = np.diff(history.confirmed[: len(history) - history.waited][::-WEEK][:9])
        if len(changes := np.diff(np.log(CUSHION - weeks))):
            spread = np.sqrt(np.mean(changes**2) * (days + history.waited) / WEEK)
            bounds.append(median - new + new * np.exp(np.minimum(spread, 1) * _NORMAL))
    if doubt := history.doubt:
        rates = np.where(_NORMAL < 0, doubt.low, doubt.high)
        other = rates * span * np.exp(OTHER_SPREAD * np.sqrt(days / WEEK) * _WITHIN)
        rest = median * (1 - span / WEEK) if target == "weekly_cases" else median - new
        bounds.append(np.where(_IN_TAIL, rest + other, median))
    low, high = np.min([quantiles, *bounds], axis=0), np.max([quantiles, *bounds], axis=0)
    widened = np.where(_NORMAL < 0, low, np.where(_NORMAL > 0, high, median))
    if target == "cumulative":  # no quantile of a running total can fall
        lower = np.minimum.accumulate(widened[::-1])[::-1]
        widened = np.where(_NORMAL < 0, lower, np.maximum.accumulate(widened))
        widened[:, [len(LEVELS) // 2]] = median
    return np.sort(widened, axis=1)


def around(quantiles: Array, median: Array) -> Array:
    """Quantiles in order, and each on its own side of the median."""
    ordered, middle = np.sort(quantiles, axis=-1), median[..., None]
    low, high = np.minimum(ordered, middle), np.maximum(ordered, middle)
    return np.where(_NORMAL < 0, low, np.where(_NORMAL > 0, high, middle))
