"""A total that was summed from new cases lacks those of the days without a count.

To a model that would say that nobody fell ill. So its copy of the total gets an estimate for them,
unless the next report made up for them.
"""

import numpy as np

from epilib.series.facts import Missing
from epilib.series.quality.totals import WEEK, Array
from epilib.series.steps import DAYS, Step, periods

LUMP = 1.6  # times its usual size, from which on a report holds more than its own day or week


def with_unknown_days(total: Array, step: Step, missing: Missing) -> Array:
    """The total, which has a value or NaN for each day, with an estimate for what it lacks."""
    known = np.flatnonzero(~np.isnan(total))
    skipped = periods(np.diff(known), step) - 1
    if missing == "batched" or not (skipped > 0).any():
        return total
    total, length = total.copy(), DAYS[step]
    for k in np.flatnonzero(skipped > 0).tolist():
        last, day = known[k], known[k + 1]
        own = total[day] - total[last]
        before = _level(total, known[: k + 1], length)
        if missing == "judged":
            expected = before if length == 1 else _expected(total, known, k, length)
            lump = own > 0 and own >= max(LUMP, np.sqrt(skipped[k] + 1)) * expected
            if lump or (length == 1 and _is_day_off(last + 1, known)):
                continue
        total[day:] += skipped[k] * (before + max(own, 0)) / 2
        total[day - round(length)] = total[day] - own
    return total


def _level(total: Array, known: np.ndarray, length: float) -> float:
    """The count of one step, over the last week or step."""
    if len(known) == 1:
        return max(total[known[0]], 0)
    days = min(max(WEEK, length), known[-1] - known[0])
    recent = known[-WEEK - 1 :]
    earlier = np.interp(known[-1] - days, recent, total[recent])
    return max(total[known[-1]] - earlier, 0) * length / days


def _expected(total: Array, known: np.ndarray, k: int, length: float) -> float:
    """The count of the week or month that ends gap `k`, by those around it, growth included."""
    last, day = known[k], known[k + 1]
    before = _level(total, known[: k + 1], length) + 1
    if k + 2 < len(known):
        after = max(total[known[k + 2]] - total[day], 0) + 1
        return before * (after / before) ** ((day - last) / (known[k + 2] - last))
    growth = before / (_level(total, known[: max(k, 1)], length) + 1)
    return before * np.clip(growth, 0.5, 2) ** 2


def _is_day_off(day: int, known: np.ndarray) -> bool:
    """Whether this weekday had no report in the two weeks before either, or at first, after."""
    others = day + WEEK * np.array([-1, -2, 1, 2])
    others = others[(others > known[0]) & (others < known[-1])][:2]
    return len(others) == 2 and not np.isin(others, known).any()
