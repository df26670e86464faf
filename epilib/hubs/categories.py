"""FluSight's categories of change: how likely admissions are to fall, to be stable or to rise.

A week is compared with the week before the round, which is the baseline. The definitions are the
"Rate-trend forecast specifications" in model-output/README.md of cdcepi/FluSight-forecast-hub.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri  # the normal distribution function, and its inverse

from epilib.hubs.outputs import at_levels, normal_scores
from epilib.series import Array

ADMISSIONS = "wk inc flu hosp"
RATE_CHANGE = "wk flu hosp rate change"
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
BASELINE_HORIZON = -1


class Thresholds(NamedTuple):
    """The limits of the categories, as changes in the weekly admissions per 100,000 people.

    Attributes
    ----------
    stable
        A change of less than this, up or down, is stable.
    large
        A change of at least this is large, unless it is stable.
    """

    stable: float
    large: float


PEOPLE = 100_000
SMALLEST_CHANGE = 10  # admissions; a smaller change is stable in a place of any size
THRESHOLDS = {
    0: Thresholds(0.3, 1.7),
    1: Thresholds(0.5, 3),
    2: Thresholds(0.7, 4),
    3: Thresholds(1, 5),
}
# The hub had other thresholds in the season 2023/24.
FIRST_THRESHOLDS = {
    0: Thresholds(1, 2),
    1: Thresholds(1, 3),
    2: Thresholds(2, 4),
    3: Thresholds(2.5, 5),
}
END_OF_FIRST_SEASON = pd.Timestamp("2024-07-01")

BASELINE_LEVELS = np.linspace(0.01, 0.99, 50)  # the middles of 50 equally likely slices
HIGHEST_CORRELATION = 0.95  # no later week follows from the baseline alone; a round number


def thresholds_in(round_date: pd.Timestamp) -> dict[int, Thresholds]:
    """Return the thresholds that apply in a round.

    Parameters
    ----------
    round_date
        The round's date.

    Returns
    -------
    dict
        The thresholds of each horizon that has categories.
    """
    return FIRST_THRESHOLDS if round_date < END_OF_FIRST_SEASON else THRESHOLDS


def probabilities(baseline: Array, week: Array, thresholds: Thresholds, population: float) -> Array:
    """Find the probability of each category for one week and one place.

    The hub compares final counts, so the baseline is uncertain too. A later week's error is taken
    to be the baseline's error plus an independent one. The correlation of the two weeks is then the
    ratio of their intervals' widths on the log scale.

    Parameters
    ----------
    baseline, week
        The quantiles of the admissions in the baseline week and in the later week, at the `LEVELS`.
    thresholds
        The limits of the categories at the later week's horizon.
    population
        The number of people in the place.

    Returns
    -------
    Array
        A probability for each of the `CATEGORIES`. They add up to 1.
    """
    # These are the smallest whole changes that are not stable, and that are large.
    not_stable = max(math.ceil(thresholds.stable * population / PEOPLE), SMALLEST_CHANGE)
    large = max(math.ceil(thresholds.large * population / PEOPLE), not_stable)
    # A forecast stands for the nearest whole count, so each edge lies halfway between two counts.
    edges = np.array([-large + 0.5, -not_stable + 0.5, not_stable - 0.5, large - 0.5])

    baselines = at_levels(baseline, BASELINE_LEVELS).round()
    scores_of_edges = normal_scores(week, baselines[:, None] + edges)  # (baseline, edge)
    correlation = 0.0
    if _log_width(week) > 0:
        correlation = min(_log_width(baseline) / _log_width(week), HIGHEST_CORRELATION)
    expected_scores = correlation * ndtri(BASELINE_LEVELS)[:, None]
    below_edges = ndtr((scores_of_edges - expected_scores) / math.sqrt(1 - correlation**2))
    return np.diff(below_edges.mean(axis=0), prepend=0, append=1)


def _log_width(quantiles: Array) -> float:
    """Return the width of a forecast's 80% interval on the log scale."""
    low, high = np.log1p(at_levels(quantiles, [0.1, 0.9]))
    return float(high - low)
