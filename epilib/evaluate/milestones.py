"""The turning point and the end of a curve of active cases."""

from typing import NamedTuple

import pandas as pd

END_SHARE = 0.01


class Milestones(NamedTuple):
    peak_date: pd.Timestamp | None  # None while the curve's last day is its highest
    peak: float
    end_date: pd.Timestamp | None  # None if the curve does not get that low


def milestones(active: pd.Series) -> Milestones:
    """The highest day, and the first day after it with under 1% as many active cases."""
    active = active.dropna()
    top, peak = active.index[active.argmax()], float(active.max())
    if active.iloc[-1] == peak:
        return Milestones(None, peak, None)
    low = active.index[(active.index > top) & (active < END_SHARE * peak)]
    return Milestones(top, peak, low[0] if len(low) else None)
