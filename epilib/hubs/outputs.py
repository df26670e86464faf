"""A forecast's 23 quantiles, turned into each of the output types that a hub may ask for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri  # the normal distribution function, and its inverse

from epilib.hubs.config import NOT_APPLICABLE, listed
from epilib.models import LEVELS
from epilib.series import Array

TYPES = ["quantile", "median", "mean", "sample", "cdf"]  # in the order of preference
# The correlation of a sample's normal score from one week to the next. It is assumed, not fitted.
PERSISTENCE = 0.85
# The middles of 200 equally likely slices of a distribution, over which a mean can be taken.
FINE_LEVELS = np.linspace(0.0025, 0.9975, 200)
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
    kind: str, spec: dict[str, Any], quantiles: Array, number: int, random: np.random.Generator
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

    Returns
    -------
    Output
        The ids, and a value for each horizon and id.
    """
    if kind == "sample":
        return _samples(spec["output_type_id_params"], quantiles, number, random)

    if kind == "median":
        ids = [NOT_APPLICABLE]
        values = [at_levels(week, [0.5]) for week in quantiles]
    elif kind == "mean":
        ids = [NOT_APPLICABLE]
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


def _probabilities_up_to(quantiles: Array, thresholds: list[Any]) -> Array:
    """Return the probability that one week's value is at most each threshold."""
    equally_likely_values = at_levels(quantiles, FINE_LEVELS)
    return (equally_likely_values[:, None] <= thresholds).mean(axis=0)


def _samples(
    rules: dict[str, Any], quantiles: Array, number: int, random: np.random.Generator
) -> Output:
    """Return as few random paths as the hub allows, on which a high week tends to follow one."""
    count = rules["min_samples_per_task"]
    scores = [random.standard_normal(count)]
    for _later_week in quantiles[1:]:
        # The two weights keep the variance of every week's scores at 1.
        innovation = np.sqrt(1 - PERSISTENCE**2) * random.standard_normal(count)
        scores.append(PERSISTENCE * scores[-1] + innovation)
    values = [at_levels(week, ndtr(score)) for week, score in zip(quantiles, scores, strict=True)]

    # An id names one path. Locations may use the same ids only if the hub's paths span them all.
    drawn_separately = rules.get("compound_taskid_set") or ["location"]
    first_id = number * count + 1 if "location" in drawn_separately else 1
    return Output(list(range(first_id, first_id + count)), np.array(values))
