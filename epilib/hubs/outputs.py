"""A forecast's 23 quantiles, turned into each of the output types that a hub may ask for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri  # the inverse of the normal distribution function

from epilib.hubs.config import listed
from epilib.models import LEVELS
from epilib.series import Array

TYPES = ["quantile", "median", "mean", "sample", "cdf"]  # in the order of preference
# The correlation of a sample's normal score from one week to the next. It is assumed, not fitted.
PERSISTENCE = 0.85
USUAL_SAMPLES = 100  # for each location, which is what the CDC's hubs ask for
# The middles of 200 equally likely slices of a distribution, over which a mean can be taken.
FINE_LEVELS = np.linspace(0.0025, 0.9975, 200)
NO_ID = ""  # of a median or a mean; an empty cell is what RespiCast's own files have
LOWEST_LEVEL = 1e-6  # the levels 0 and 1 would have infinite normal scores


class Output(NamedTuple):
    """One location's forecast in one output type.

    Attributes
    ----------
    ids
        The values of the column `output_type_id`, such as the quantile levels.
    values
        The forecast, of shape (horizon, id).
    """

    ids: list[Any]
    values: Array


def output(
    kind: str,
    spec: dict[str, Any],
    quantiles: Array,
    number: int,
    random: np.random.Generator,
    first_id: int = 1,
) -> Output:
    """Express one location's forecast in one of a hub's output types.

    Parameters
    ----------
    kind
        One of `TYPES`.
    spec
        The hub's rules for that output type.
    quantiles
        The forecast, of shape (horizon, level), at the 23 `LEVELS`.
    number
        The location's position in the submission, from which its samples' ids are made.
    random
        The source of random numbers for samples.
    first_id
        The id of the first sample of the first location.

    Returns
    -------
    Output
        The ids, and a value for each horizon and id.
    """
    if kind == "sample":
        return _samples(spec["output_type_id_params"], quantiles, number, random, first_id)

    if kind == "median":
        ids = [NO_ID]
        values = [at_levels(week, [0.5]) for week in quantiles]
    elif kind == "mean":
        ids = [NO_ID]
        values = [at_levels(week, FINE_LEVELS).mean(keepdims=True) for week in quantiles]
    elif kind == "quantile":
        ids = sorted(listed(spec["output_type_id"]))
        values = [at_levels(week, ids) for week in quantiles]
    else:
        ids = sorted(listed(spec["output_type_id"]))
        values = [_probabilities_up_to(week, ids) for week in quantiles]
    return Output(ids, np.array(values))


def at_levels(quantiles: Array, levels: ArrayLike) -> Array:
    """Find a forecast's quantiles at any levels.

    Between the 23 known levels, and beyond them, the quantile is taken to be a straight line in the
    level's normal score.

    Parameters
    ----------
    quantiles
        The forecast of one week at the 23 `LEVELS`.
    levels
        The levels that are wanted, from 0 to 1.

    Returns
    -------
    Array
        The quantile at each of those levels. None is negative.
    """
    known_scores = ndtri(LEVELS)
    wanted_scores = ndtri(np.clip(levels, LOWEST_LEVEL, 1 - LOWEST_LEVEL))
    # Beyond either end, the line through the two outermost levels is continued.
    below = (np.searchsorted(known_scores, wanted_scores) - 1).clip(0, len(known_scores) - 2)
    above = below + 1
    fraction = (wanted_scores - known_scores[below]) / (known_scores[above] - known_scores[below])
    values = quantiles[below] + fraction * (quantiles[above] - quantiles[below])
    return values.clip(0)


def normal_scores(quantiles: Array, values: Array) -> Array:
    """Find where some values lie in a forecast. This is the inverse of `at_levels`.

    Parameters
    ----------
    quantiles
        The forecast of one week at the 23 `LEVELS`.
    values
        The values, in an array of any shape.

    Returns
    -------
    Array
        For each value, the normal score of the probability that the week is at most that value.
        It is infinite for a value outside all that the forecast thinks possible.
    """
    levels = np.array([LOWEST_LEVEL, *LEVELS, 1 - LOWEST_LEVEL])
    return np.interp(values, at_levels(quantiles, levels), ndtri(levels), -np.inf, np.inf)


def _probabilities_up_to(quantiles: Array, thresholds: list[Any]) -> Array:
    """Return the probability that one week's value is at most each threshold."""
    equally_likely_values = at_levels(quantiles, FINE_LEVELS)
    return (equally_likely_values[:, None] <= thresholds).mean(axis=0)


def _samples(
    rules: dict[str, Any], quantiles: Array, number: int, random: np.random.Generator, first_id: int
) -> Output:
    """Return random paths on which a high week tends to follow a high week.

    Each week's values are the middles of equally likely slices of its forecast, so they agree with
    its quantiles. Chance decides only which path gets which of those values.
    """
    count = sample_count(rules)
    scores = [random.standard_normal(count)]
    for _later_week in quantiles[1:]:
        # The two weights keep the variance of every week's scores at 1.
        innovation = np.sqrt(1 - PERSISTENCE**2) * random.standard_normal(count)
        scores.append(PERSISTENCE * scores[-1] + innovation)
    ranks = np.argsort(np.argsort(scores))
    levels = (ranks + 0.5) / count
    values = [at_levels(week, own) for week, own in zip(quantiles, levels, strict=True)]

    # An id names one path. Locations may use the same ids only if the hub's paths span them all.
    drawn_separately = rules.get("compound_taskid_set") or ["location"]
    if "location" in drawn_separately:
        first_id += number * count
    return Output(list(range(first_id, first_id + count)), np.array(values))


def sample_count(rules: dict[str, Any]) -> int:
    """Choose how many samples to draw for each location.

    Parameters
    ----------
    rules
        The hub's `output_type_id_params` for samples.

    Returns
    -------
    int
        `USUAL_SAMPLES`, or the nearest number that the hub allows.
    """
    return min(max(USUAL_SAMPLES, rules["min_samples_per_task"]), rules["max_samples_per_task"])
