"""Corrects the last weeks by a signal, which is a second series for the same places.

The signal and the series are two noisy views of one epidemic. On the scale y, their difference has
been fairly steady in the last weeks, so the signal implies a value for the series:

    implied = slope * signal + (the recent mean of y - slope * signal),    gap = implied - y.

If the series was too low by chance or through late reports, it will close the gap next week. If the
signal is only noise, the series will ignore the gap. A regression of next week's forecast error on
the gap tells which it is, and its coefficient is the weight of the signal:

    corrected y = y + weight * gap.

The constants were chosen on the US hubs' influenza season of 2023/24, and on their COVID-19 data to
April 2025.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from epilib.models.ensemble.weekly.errors import HALF_LIFE, past_examples
from epilib.models.ensemble.weekly.nowcast import Nowcast
from epilib.models.uncertainty.period_panel import LAGS, TINY, PeriodPanel, lagged
from epilib.series import Array
from epilib.series.arrays import Flags

CORRECTED = LAGS + 1  # the last weeks, whose changes a forecast goes by
LEVEL_MEMORY = 2  # weeks after which a past difference between the two series counts half
SLOPE_WEEKS = 4  # the changes over so many weeks show how far each series swings
DOUBT = 10  # past gaps that it takes to give the signal half of the weight that they suggest
WILD = 3  # a gap counts as at most so many times the usual size of that place's gaps


class Corrected(NamedTuple):
    """A panel whose last weeks have been moved towards a signal.

    Attributes
    ----------
    panel
        All places' weeks.
    weights
        For each place, the proportion of the last week's gap that was closed. It is 0 for a place
        whose signal lacks that week, or has been of no use.
    """

    panel: PeriodPanel
    weights: Array


def corrected(nowcast: Nowcast, signal: PeriodPanel, next_change: Array) -> Corrected:
    """Move the last weeks towards the signal, as far as that has helped in the past.

    Parameters
    ----------
    nowcast
        The series, with its last reports completed.
    signal
        The signal, with the same rows and columns.
    next_change
        From each place and week, the change in y that is forecast for the next week without the
        signal.

    Returns
    -------
    Corrected
        The corrected series, and the weights.
    """
    panel = nowcast.panel
    y = np.where(panel.known, panel.y, np.nan)
    signal_y = np.where(signal.known, signal.y, np.nan)
    scaled_signal = _slope(y, signal_y) * signal_y
    gaps = scaled_signal + _recent_mean(y - scaled_signal) - panel.y
    has_gap = ~np.isnan(gaps)

    # How closely has the signal tracked the series, and how closely would a constant have done so?
    is_checked = has_gap & panel.known
    usual_square = _mean_square(gaps, is_checked)
    square_without_signal = _mean_square(_recent_mean(y) - y, is_checked)
    unexplained = usual_square / square_without_signal

    variance = nowcast.variance_in_y
    limit = WILD * np.sqrt(usual_square + variance)
    gaps = np.nan_to_num(gaps).clip(-limit, limit)
    # A signal that strays further than a constant is trusted less in proportion.
    learnt = _learnt_weight(panel, gaps, next_change) / unexplained.clip(1)
    # That weight was learnt on final reports. Where a report is incomplete or missing, a signal
    # that tracks the series deserves more.
    further = (1 - unexplained).clip(0) * variance / (variance + usual_square)
    weights = has_gap * (learnt + (1 - learnt) * further)
    weights[:, :-CORRECTED] = 0

    moved = panel.unscaled((panel.y + weights * gaps)[..., None])[..., 0]
    values = np.where(weights > 0, moved, panel.values)
    return Corrected(replace(panel, values=values), weights[:, -1])


def _recent_mean(values: Array) -> Array:
    """Return the weighted mean of the weeks before each week, skipping those that are NaN."""
    return pd.DataFrame(values.T).ewm(halflife=LEVEL_MEMORY).mean().shift().to_numpy().T


def _mean_square(values: Array, is_used: Flags) -> Array:
    """Return each place's mean square of some values, as one column. Recent weeks count most."""
    age = np.arange(values.shape[1])[::-1]
    weights = is_used * 0.5 ** (age / HALF_LIFE)
    squares = np.where(is_used, values, 0) ** 2
    mean = (weights * squares).sum(axis=1) / (weights.sum(axis=1) + TINY)
    return mean[:, None] + TINY


def _slope(y: Array, signal_y: Array) -> float:
    """Return how many times as far the series swings as the signal does, in the median place.

    A regression would give too small a slope, because the signal is noisy too.
    """
    changes = y - lagged(y, SLOPE_WEEKS)
    signal_changes = signal_y - lagged(signal_y, SLOPE_WEEKS)
    in_both = ~np.isnan(changes + signal_changes)
    swings = np.where(in_both, changes**2, 0).sum(axis=1)
    signal_swings = np.where(in_both, signal_changes**2, 0).sum(axis=1)
    moves = signal_swings > 0
    return float(np.median(np.sqrt(swings[moves] / signal_swings[moves]))) if moves.any() else 0.0


def _learnt_weight(panel: PeriodPanel, gaps: Array, next_change: Array) -> float:
    """Return the median place's regression coefficient of the errors on the gaps, from 0 to 1."""
    examples = past_examples(panel, horizon=1)
    places, _ = np.nonzero(examples.usable)
    past_gaps = gaps[examples.usable]
    errors = examples.outcomes - next_change[examples.usable]
    products = np.bincount(places, examples.weights * past_gaps * errors)
    squares = np.bincount(places, examples.weights * past_gaps**2)
    has_gaps = squares > 0
    if not has_gaps.any():
        return 0.0
    coefficient = np.median(products[has_gaps] / squares[has_gaps])
    count = np.count_nonzero(past_gaps)
    return float(np.clip(coefficient, 0, 1) * count / (count + DOUBT))
