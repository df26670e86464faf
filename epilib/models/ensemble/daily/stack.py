"""For days, two median regressions on the table's own past correct the members.

With x the features at the cut, h the horizon in fortnights, and m the members' log(1 + I):

    new cases = damped growth * exp(h * x @ correction)
    log(1 + I) = mean(m) + [each m - mean(m), flat - mean(m), those times x, h * x] @ weights

The constants were chosen on the earlier halves of the league's three periods.
"""

import math
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from epilib.models.base import Training
from epilib.models.ensemble.daily import members
from epilib.models.uncertainty.error_model import LONGEST, trial_horizons
from epilib.models.uncertainty.features import Growth, Stock
from epilib.models.uncertainty.panel import Cuts, Panel, Positions
from epilib.models.uncertainty.regressions import reweighted_median
from epilib.models.uncertainty.trend import damped_trend
from epilib.series import Array
from epilib.series.quality.totals import WEEK

Member = Literal["trend", "rate", "stay"]
WEEKS = trial_horizons("weekly_cases")
STIFFNESS = 50  # past cuts that it takes to move a weight from its first value
MOST_CORRECTION, MOST_DEVIATION = 2.5, 2  # of a forecast, and of a member, on the log scale
USUAL_ERROR, LEAST_ERROR = 0.3, 0.05  # the error of weight 1, and the floor that bounds a weight


def median_regression(x: Array, y: Array, weights: Array, stiffness: float) -> Array:
    """Coefficients that minimise the weighted absolute error, with a ridge penalty.

    `x` is (cut, horizon, input); `y` is (cut, horizon), and NaN where unknown. Errors grow with
    the horizon, so each is measured per fortnight.
    """
    known, per_fortnight = ~np.isnan(y), 2 * WEEK / WEEKS
    x, y = (x * per_fortnight[:, None])[known], (y * per_fortnight)[known]
    weights = (weights[:, None] * known)[known]
    return reweighted_median(x, y, weights, stiffness, USUAL_ERROR, LEAST_ERROR)


def _fortnights(days: Positions) -> Array:
    """What was learnt of the first weeks is not stretched further."""
    return np.minimum(days, LONGEST) / (2 * WEEK)


class StackOptions(Protocol):
    """The options of the `ensemble` model that a `Stack` reads."""

    @property
    def members(self) -> tuple[Member, ...]:
        """The names of the members that forecast active cases."""

    @property
    def learnt(self) -> bool:
        """Whether the correction and the weights are learnt from the table's past."""


class Stack:
    """What the ensemble learns from a panel: a correction of growth, and its members' weights."""

    def __init__(self, model: StackOptions, panel: Panel | Training) -> None:
        self.model, self._source = model, panel

    @property
    def panel(self) -> Panel:
        """Made on first use, as a weekly forecast seldom needs it."""
        return self._source.panel if isinstance(self._source, Training) else self._source

    @cached_property
    def correction(self) -> Array:
        """How each feature changes the logarithm of new cases, per fortnight ahead."""
        cuts = self.panel.earlier
        growth = Growth.at(cuts)
        weekly = members.damped_growth(growth, LONGEST).reshape(-1, len(WEEKS), WEEK).sum(axis=2)
        errors = np.log1p(cuts.outcome("weekly_cases", WEEKS)) - np.log1p(weekly)
        features = growth.trend_features()[:, None] * _fortnights(WEEKS)[:, None]
        return median_regression(features, errors, cuts.weights * self.model.learnt, STIFFNESS)

    def new_cases(self, cuts: Cuts, days: int) -> Array:
        growth, fortnights = Growth.at(cuts), _fortnights(np.arange(1, days + 1) + WEEK // 2)
        change = np.outer(growth.trend_features() @ self.correction, fortnights)
        new = members.damped_growth(growth, days) * np.exp(
            change.clip(-MOST_CORRECTION, MOST_CORRECTION)
        )
        people, so_far = self.panel.population[cuts.rows], cuts.ago(self.panel.confirmed)
        left = np.where(people > so_far, people - so_far, np.inf)
        return np.diff(np.minimum(new.cumsum(axis=1), left[:, None]), prepend=0)

    def members(self, cuts: Cuts, horizons: Positions) -> dict[str, Array]:
        """Each member's active cases."""
        new, stock = self.new_cases(cuts, horizons.max()), Stock.at(cuts)
        return {
            name: damped_trend(cuts, "active", horizons)
            if name == "trend"
            else members.REMOVALS[name](cuts, stock, new, horizons)
            for name in self.model.members
        }

    def _mean_and_inputs(self, cuts: Cuts, horizons: Positions) -> tuple[Array, Array]:
        """The members' mean on the log scale, and all that may improve on it."""
        stock, logs = Stock.at(cuts), np.log1p(list(self.members(cuts, horizons).values()))
        mean = logs.mean(axis=0)
        flat = np.broadcast_to(np.log1p(stock.active)[:, None], mean.shape)
        deviations = np.stack([*(logs - mean), flat - mean], axis=-1)
        deviations = deviations.clip(-MOST_DEVIATION, MOST_DEVIATION)
        # A member's weight may depend on the kind of region.
        interactions = [deviations * x[:, None, None] for x in stock.removal_features().T]
        growth = Growth.at(cuts).trend_features() * np.minimum(stock.fresh, 1)[:, None]
        trends = np.hstack([stock.trend_features(), growth])[:, None]
        trends = trends * _fortnights(horizons)[:, None]
        return mean, np.concatenate([deviations, *interactions, trends], axis=-1)

    @cached_property
    def weights(self) -> Array:
        cuts = self.panel.earlier
        mean, inputs = self._mean_and_inputs(cuts, WEEKS)
        errors = np.log1p(cuts.outcome("active", WEEKS)) - mean
        # Estimated recoveries have nothing to teach.
        useful = (
            ~self.panel.estimated[cuts.rows] * self.model.learnt * (len(self.model.members) > 1)
        )
        return median_regression(inputs, errors, cuts.weights * useful, 2 * STIFFNESS)

    def replay(self, cuts: Cuts, target: str, horizons: Positions) -> Array:
        """The forecast from each cut, a column for each horizon."""
        panel, days = self.panel, WEEK * math.ceil(horizons.max() / WEEK)
        new = self.new_cases(cuts, days)
        if target == "active":
            mean, inputs = self._mean_and_inputs(cuts, horizons)
            active = np.expm1(
                mean + (inputs @ self.weights).clip(-MOST_CORRECTION, MOST_CORRECTION)
            )
            most = cuts.ago(panel.confirmed, [0]) + new.cumsum(axis=1)[:, horizons - 1]
            estimate = members.confirmed_within(cuts, new, horizons)
            return np.where(panel.estimated[cuts.rows, None], estimate, active.clip(0, most))
        new = _redistributed(new, members.weekday_pattern(cuts, days))
        total = np.hstack(
            [cuts.recent("cumulative", WEEK), cuts.ago(panel.confirmed, [0]) + new.cumsum(axis=1)]
        )
        before = {"new_cases": 1, "weekly_cases": WEEK}.get(target)
        return total[:, horizons + WEEK - 1] - (
            total[:, horizons + WEEK - 1 - before] if before else 0
        )


def _redistributed(new: Array, pattern: Array) -> Array:
    """Move cases between the days of each week, and keep its sum."""
    shape = len(new), new.shape[1] // WEEK, WEEK
    weeks, moved = new.reshape(shape), (new * pattern).reshape(shape)
    scale = weeks.sum(axis=2, keepdims=True) / (moved.sum(axis=2, keepdims=True) + 1e-300)
    return (moved * scale).reshape(new.shape)
