"""Scores of a forecast that is given as quantiles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epilib.errors import InputError
from epilib.series import Array

WIDTHS = (50, 95)


def _parts(truth: Array, quantiles: Array, levels: Array) -> dict[str, Array]:
    """The weighted interval score's three parts (Bracher et al. 2021)."""
    middle = len(levels) // 2
    lower, upper = quantiles[:, : middle + 1], quantiles[:, middle:][:, ::-1]
    # The median is an interval without width, and counts half.
    weights = np.r_[np.ones(middle), 0.5] / (middle + 0.5)
    return {
        "dispersion": (upper - lower) @ (weights * levels[: middle + 1]),
        "overprediction": np.maximum(lower - truth[:, None], 0) @ weights,
        "underprediction": np.maximum(truth[:, None] - upper, 0) @ weights,
    }


def interval_scores(
    truth: ArrayLike, quantiles: pd.DataFrame, widths: Sequence[int] = WIDTHS
) -> pd.DataFrame:
    """WIS and its parts, log WIS, and whether the 50% and 95% intervals hold, for each forecast.

    `quantiles` has a row for each forecast and a column for each level. A Series of true values is
    matched to it by index, anything else by position. Unknown and negative ones are left out.
    """
    quantiles = quantiles.sort_index(axis=1)
    levels = quantiles.columns.to_numpy(float)
    if len(levels) % 2 == 0 or not np.allclose(levels + levels[::-1], 1):
        raise InputError("The levels must be 0.5 and pairs around it, such as 0.25 and 0.75.")
    values = quantiles.to_numpy(float)
    if not (values >= 0).all() or (np.diff(values) < 0).any():
        raise InputError("The quantiles must be known, not negative, and must not cross.")
    if isinstance(truth, pd.Series):
        extra = [name for name in quantiles.index.names if name not in truth.index.names]
        many = 0 < len(extra) < quantiles.index.nlevels
        truth = truth.reindex(quantiles.index.droplevel(extra) if many else quantiles.index)
    y = np.asarray(truth, float)
    if y.shape != (len(values),):
        raise InputError(f"There are {len(values)} forecasts, but the truth has shape {y.shape}.")

    known = y >= 0
    y, values = y[known], values[known]
    parts = _parts(y, values, levels)
    scores = {"wis": sum(parts.values()), **parts}
    scores["log_wis"] = sum(_parts(np.log1p(y), np.log1p(values), levels).values())
    for width in widths:
        for k in np.flatnonzero(np.isclose(levels, 0.5 - width / 200)):
            scores[f"coverage_{width}"] = (values[:, k] <= y) & (y <= values[:, -1 - k])
    return pd.DataFrame(scores, quantiles.index[known])


def relative_skill(scores: pd.Series, baseline: pd.Series) -> float:
    """The ratio of mean scores, over the forecasts that both made. Below 1 beats the baseline."""
    both = pd.concat([scores, baseline], axis=1, join="inner").dropna()
    own, other = both.mean()
    return float(own / other) if other > 0 else np.nan
