"""The first member: a median regression on the last three changes, and its errors' quantiles.

All places move together, so a table has only as many lessons on their common course as it has
weeks. Those coefficients stay near a damped trend; those of a place's own deviations are learnt.
"""

import numpy as np

from epilib.models.ensemble.weekly.series import AHEAD, SIGNAL, Season, Series
from epilib.models.forecast import LEVELS
from epilib.models.uncertainty.regressions import log_size_effects, reweighted_median
from epilib.series import Array

GROWTH_KEPT, DAMPING = 0.8, 0.9  # of the common growth: at once, and in each week after
RECENT = np.array([0.5, 0.3, 0.2])  # the last three changes' shares in that growth
STEADY, NOISY = (
    [-0.2, 0, 0],
    [-0.6, -0.3, -0.1],
)  # how a large and a small place's deviations revert
SEASONAL_GROWTH = 0.5  # share of the season's part in recent growth that is not continued twice
HALF_LIFE, LONGEST = 26, 156  # in weeks: of a past week's weight, and the most that are used
USUAL_ERROR, LEAST_ERROR = 0.05, 0.01  # in y: the error of weight 1, and the floor of a weight
FIRST_GUESS, GUESS_WEEKS = 0.03, 4  # of the error a week ahead, and the weeks that it is worth
STIFFNESS = 5  # past errors that it takes to show that a feature changes their size
_COVERED, _SIDE = abs(2 * np.array(LEVELS) - 1), np.sign(np.array(LEVELS) - 0.5)
_LAPLACE = -np.log1p(-_COVERED)


def _inputs(series: Series, season: Season, h: int) -> Array:
    """As (place, week, input): eight for a place's own course, then five for the common one."""
    noise = np.hypot(series.counting_noise, series.common_noise)
    trust, own = 1 / (1 + (noise / SIGNAL) ** 2), series.changes - series.common_changes
    usual = season.strength * season.common[0]
    so_far = np.pad(usual[:, 2], (3, 0))[: len(usual)] / 3
    columns = [*(trust * own), *((1 - trust) * own), series.level - series.common(series.level)]
    columns += [season.own[0][..., h - 1], *series.common_changes, usual[:, h - 1], so_far]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _error_features(series: Series, median: Array) -> Array:
    """Each is a logarithm over its usual value, but for the constant and the level."""
    columns = [
        np.ones(1),
        np.log((series.roughness + 0.01) / 0.05),
        np.log((series.counting_noise + 0.01) / 0.03),
        np.log((abs(series.common_changes[0]) + 0.02) / 0.037),
        np.log((abs(median) + 0.03) / 0.05),
        3 * series.level,
    ]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def autoregression(series: Series, season: Season, weeks: float, learnt: bool = True) -> Array:
    """Quantiles of the change in y, as (place, horizon, level). A step lasts so many `weeks`."""
    age, quantiles = np.arange(len(series.dates))[::-1], []
    for h in AHEAD.tolist():
        growth = GROWTH_KEPT * (DAMPING ** (weeks * np.arange(1, h + 1))).sum()
        prior = np.array([*STEADY, *NOISY, 0, 0, *(growth * RECENT), 1, -SEASONAL_GROWTH * growth])
        stiffness = np.r_[np.ones(8), np.full(5, series.teaches.sum())]
        inputs, came = _inputs(series, season, h), series.future[..., h - 1]
        past = ~np.isnan(came) & (age < LONGEST)
        weights = (series.importance * 0.5 ** (age / HALF_LIFE))[past]
        x, y = inputs[past], came[past]
        change = reweighted_median(
            x, y - x @ prior, weights * learnt, stiffness, USUAL_ERROR, LEAST_ERROR
        )
        median = inputs @ (prior + change)

        errors, features = abs(came - median)[past], _error_features(series, median)
        seen = past.any(axis=0).sum()
        trust, guess = seen / (seen + GUESS_WEEKS), FIRST_GUESS * (h * weeks) ** 0.7
        size, shape = np.full(len(median), guess), _LAPLACE
        if seen:
            mean = np.average(errors, weights=weights) + 1e-9
            effects = log_size_effects(
                features[past], errors / mean, weights, np.full(6, STIFFNESS)
            )
            sizes = mean * np.exp(features @ effects)
            relative = errors / sizes[past] + 1e-9
            own = np.quantile(relative, _COVERED, weights=weights, method="inverted_cdf")
            shared = len(errors) / (len(errors) + 50)
            shape = shared * own + (1 - shared) * _LAPLACE
            size = sizes[:, -1] + (1 - trust) * (guess - sizes[:, -1]).clip(0)
        quantiles.append(median[:, -1:] + size[:, None] * _SIDE * shape)
    return np.stack(quantiles, axis=1)
