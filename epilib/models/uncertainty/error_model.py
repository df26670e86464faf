"""Intervals around any point forecast, from the errors that were known at the training end.

An error is the logarithm of a ratio, so that large and small regions can learn from each other.
With x the features at the cut, h the horizon, and s0 a first guess of the error's size,

    size = s0(h) * exp(x @ effects),    log(1 + quantile) = log(1 + forecast) + size * shape,

where `shape` holds the quantiles of the past errors, each divided by its size. The constants were
set on the earlier halves of the league's three periods.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from epilib.models.forecast import LEVELS
from epilib.models.uncertainty.features import Growth, Stock
from epilib.models.uncertainty.panel import Cuts, Positions
from epilib.models.uncertainty.regressions import log_size_effects
from epilib.series import Array
from epilib.series.quality.totals import WEEK

LONGEST = 28  # days ahead up to which errors are measured
STIFFNESS = 5  # past errors that it takes to show that a feature matters
PRIOR_ERRORS = 20  # what the Laplace distribution is worth, in past errors
DRIFT, NOISE, DAILY_NOISE = 0.04, 0.3, 0.2  # in s0: of growth, of a count, and of one day's report
_COVERED = np.abs(2 * np.array(LEVELS) - 1)
_SIDE = np.sign(np.array(LEVELS) - 0.5)
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


def trial_horizons(target: str) -> Positions:
    weeks = np.arange(WEEK, LONGEST + 1, WEEK)
    return weeks if target == "weekly_cases" else np.array([1, 3, *weeks])


def to_log(cuts: Cuts, target: str, values: Array) -> Array:
    """The scale on which errors are measured."""
    return np.log1p(np.maximum(values - _zero(cuts, target), 0))


def _zero(cuts: Cuts, target: str) -> Array:
    """A running total is counted from a week before the cut, as nothing earlier is in doubt."""
    return cuts.ago(cuts.panel.confirmed, [WEEK]) * (target == "cumulative")


def _inputs(cuts: Cuts, target: str, horizons: Positions, forecast: Array) -> tuple[Array, Array]:
    """The features as (cut, horizon, feature), and a first guess of the error's size."""
    logs, ahead = to_log(cuts, target, cuts.recent(target, 15)), to_log(cuts, target, forecast)
    moves = logs[:, -WEEK:] if target == "cumulative" else logs
    features = [Growth.at(cuts).error_features(), np.log(abs(np.diff(moves)).mean(axis=1) + 0.01)]
    if target == "active":
        features += [Stock.at(cuts).error_features(), cuts.panel.estimated[cuts.rows]]
    by_cut = np.column_stack(features).T[..., None]
    departure = np.log(np.minimum(abs(ahead - logs[:, -1:]), 3) + 0.1)
    columns = np.broadcast_arrays(*by_cut, departure, np.log(np.minimum(horizons, LONGEST)))
    drift = DRIFT * horizons**0.5 * np.minimum(horizons, LONGEST) ** 0.3
    chance = NOISE / np.sqrt(1 + np.expm1(ahead)) + DAILY_NOISE * (target == "new_cases")
    return np.stack(columns, axis=-1), np.hypot(drift, chance)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """How far one method's forecasts of one target have missed."""

    target: str
    limits: Array  # the mean, the lowest and the highest value of each feature in the past
    effects: Array  # of each feature on the logarithm of the size, and last a constant
    shape: Array  # an error's quantiles at LEVELS, in multiples of its expected size

    @classmethod
    def learn(cls, cuts: Cuts, target: str, forecasts: Array) -> "ErrorModel":
        """From a method's forecasts at `cuts`, a column for each of the `trial_horizons`."""
        horizons = trial_horizons(target)
        features, guess = _inputs(cuts, target, horizons, forecasts)
        outcomes = to_log(cuts, target, cuts.outcome(target, horizons))
        known = ~np.isnan(outcomes)
        errors = (abs(outcomes - to_log(cuts, target, forecasts)) / guess)[known]
        weights, features = (cuts.weights[:, None] * known)[known], features[known]
        laplace = -np.log1p(-_COVERED)
        effects = np.zeros(features.shape[1] + 1)
        if not known.any():
            return cls(target, np.zeros((3, features.shape[1])), effects, _SIDE * laplace)

        limits = np.array(
            [np.average(features, 0, weights), features.min(axis=0), features.max(axis=0)]
        )
        x = np.column_stack([features - limits[0], np.ones(len(features))])
        penalty = np.append(np.full(features.shape[1], STIFFNESS), 0.5)
        effects = log_size_effects(x, errors, weights, penalty)
        relative = errors / np.exp(x @ effects)
        seen = np.quantile(relative, _COVERED, weights=weights, method="inverted_cdf")
        trust = weights.sum() / (weights.sum() + PRIOR_ERRORS)
        return cls(target, limits, effects, _SIDE * (trust * seen + (1 - trust) * laplace))

    def size(self, cuts: Cuts, forecast: Array) -> Array:
        """The expected error of a forecast that has a column for each day after the cut."""
        days = np.arange(1, forecast.shape[1] + 1)
        features, guess = _inputs(cuts, self.target, days, forecast)
        mean, low, high = self.limits
        return guess * np.exp(
            (features.clip(low, high) - mean) @ self.effects[:-1] + self.effects[-1]
        )

    def quantiles(self, cuts: Cuts, forecast: Array, more: Array | None = None) -> Array:
        """The quantiles as (cut, day, level), with the forecast as their median.

        `more` is the standard deviation of a further error, which is independent and normal.
        """
        target, middle = self.target, forecast[..., None]
        offsets = self.size(cuts, forecast)[..., None] * self.shape
        if more is not None:
            offsets = _SIDE * np.hypot(offsets, more[..., None] * _NORMAL)
        logs = np.minimum(to_log(cuts, target, forecast)[..., None] + offsets, 50)
        values = np.expm1(logs) + _zero(cuts, target)[..., None]
        so_far = cuts.ago(cuts.panel.confirmed) * (target == "cumulative")
        people = np.fmin(cuts.panel.population[cuts.rows], 1e10)
        low, high = (
            so_far[:, None, None],
            np.where(people > cuts.ago(cuts.panel.confirmed), people, 1e15)[:, None, None],
        )
        values = np.where(_SIDE < 0, np.minimum(values.clip(low), middle), values)
        values = np.where(_SIDE > 0, np.maximum(values.clip(None, high), middle), values)
        values = np.where(_SIDE == 0, middle, values)
        if target == "cumulative":  # no quantile of a running total can fall
            values = np.where(_SIDE == 0, middle, np.maximum.accumulate(values, axis=1))
        return np.sort(values, axis=-1)
