"""The time that one row of a series covers."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Step = Literal["day", "week", "month", "irregular"]
DAYS: dict[Step, float] = {"day": 1, "week": 7, "month": 365.25 / 12, "irregular": 1}
REGULAR = 0.8  # share of the reports that keep to the calendar; holidays move the others


def step_of(waits: NDArray[Any]) -> Step:
    """From the days between one report of a place and its next."""
    if len(waits) < 2 or (waits == 1).mean() >= 0.5:
        return "day"
    if (waits % 7 == 0).mean() >= REGULAR and (waits == 7).mean() >= 0.25:
        return "week"
    months = periods(waits, "month")
    monthly = (months > 0) & (abs(waits - months * DAYS["month"]) < 2.5)
    if monthly.mean() >= REGULAR and (months == 1).any() and (waits != 28).any():
        return "month"
    return "irregular"


def periods(days: NDArray[Any], step: Step) -> NDArray[np.intp]:
    """The nearest whole number of steps."""
    return days if DAYS[step] == 1 else np.rint(days / DAYS[step]).astype(np.intp)


def unit(step: Step) -> str:
    return "day" if step == "irregular" else step
