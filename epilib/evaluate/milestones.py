"""The turning point and the end of a curve of active cases."""

from typing import NamedTuple

import pandas as pd

# An outbreak has ended when its active cases are below this proportion of their peak. It is a
# round number, and not tuned.
END_SHARE = 0.01


class Milestones(NamedTuple):
    """When a curve of active cases peaks and ends.

    Attributes
    ----------
    peak_date
        The day with the most active cases. It is None while the curve's last day is its highest.
    peak
        The highest number of active cases.
    end_date
        The first day after the peak with under 1% as many. It is None if there is no such day.
    """

    peak_date: pd.Timestamp | None
    peak: float
    end_date: pd.Timestamp | None


def milestones(active: pd.Series) -> Milestones:
    """Find the peak and the end of an outbreak.

    Parameters
    ----------
    active
        The active cases by date. Days without a value are left out.

    Returns
    -------
    Milestones
        The date and the height of the peak, and the date of the end.
    """
    active = active.dropna()
    peak = float(active.max())
    peak_date = active.index[active.argmax()]
    if active.iloc[-1] == peak:
        return Milestones(peak_date=None, peak=peak, end_date=None)

    has_ended = (active.index > peak_date) & (active < END_SHARE * peak)
    end_date = has_ended.idxmax() if has_ended.any() else None
    return Milestones(peak_date, peak, end_date)
