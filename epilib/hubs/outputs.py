"""A forecast's 23 quantiles, as each of the output types that a hub may ask for."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from epilib.hubs.config import listed
from epilib.models import LEVELS
from epilib.series import Array

TYPES = ["quantile", "median", "mean", "sample", "cdf"]  # in the order of preference
PERSISTENCE = 0.85  # correlation of a sample's rank from one week to the next: assumed, not fitted
_FINE = np.linspace(0.0025, 0.9975, 200)


def at_levels(quantiles: Array, levels: Any) -> Array:
    """Between the 23 levels, and beyond them, a forecast is straight on the normal scale."""
    own, asked = ndtri(LEVELS), ndtri(np.clip(levels, 1e-6, 1 - 1e-6))
    left = (np.searchsorted(own, asked) - 1).clip(0, len(own) - 2)
    share = (asked - own[left]) / (own[left + 1] - own[left])
    return (quantiles[left] + share * (quantiles[left + 1] - quantiles[left])).clip(0)


def output(
    kind: str, spec: dict[str, Any], quantiles: Array, number: int, random: np.random.Generator
) -> tuple[list[Any], Array]:
    """The ids, and the values as (horizon, id), for the hub's `number`th place."""
    if kind == "sample":
        rules = spec["output_type_id_params"]
        count = rules["min_samples_per_task"]
        scores = [random.standard_normal(count)]
        for _ in quantiles[1:]:
            fresh = np.sqrt(1 - PERSISTENCE**2) * random.standard_normal(count)
            scores.append(PERSISTENCE * scores[-1] + fresh)
        paths = [at_levels(row, ndtr(own)) for row, own in zip(quantiles, scores, strict=True)]
        # An id names one path. It may come back only where the hub's samples span the places.
        first = number * count * ("location" in (rules.get("compound_taskid_set") or ["location"]))
        return list(range(first + 1, first + count + 1)), np.array(paths)
    if kind in ("median", "mean"):
        levels = [0.5] if kind == "median" else _FINE
        return ["NA"], np.array([[at_levels(row, levels).mean()] for row in quantiles])
    ids = sorted(listed(spec["output_type_id"]))
    if kind == "quantile":
        return ids, np.array([at_levels(row, ids) for row in quantiles])
    return ids, np.array(
        [(at_levels(row, _FINE)[:, None] <= ids).mean(axis=0) for row in quantiles]
    )
