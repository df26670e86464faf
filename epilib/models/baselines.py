"""Two forecasts that know no epidemiology. A method has to beat them to be worth its trouble."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from epilib.datasets import Array
from epilib.models.base import Model, RegionFit, Training
from epilib.models.targets import past_values


class FlatFit(RegionFit):
    def predict(self, target: str, days: int) -> Array:
        return np.full((days, 1), past_values(self.history, target)[-1])


class Flat(Model[FlatFit]):
    """Hold the last value."""

    name = "flat"
    compartments = False

    @property
    def min_days(self) -> int:
        return 1

    def learn(self, training: Training) -> list[FlatFit]:
        return [FlatFit(history) for history in training.histories]


def damped_steps(days: int, damping: float) -> Array:
    """How many days' worth of today's growth has built up on each day ahead."""
    return np.cumsum(damping ** np.arange(1.0, days + 1))


@dataclass(frozen=True, eq=False)
class TrendFit(RegionFit):
    model: "Trend"

    def predict(self, target: str, days: int) -> Array:
        past = past_values(self.history, target)
        if target == "new_cases":  # single days swing too much to give a level or a slope
            width = min(7, len(past))
            past = np.convolve(past, np.ones(width) / width, mode="valid")
        recent = np.log1p(past[-self.model.window :])
        slope = np.polyfit(np.arange(len(recent)), recent, 1)[0] if len(recent) > 1 else 0.0
        ahead = recent[-1] + slope * damped_steps(days, self.model.damping)
        # Undamped growth would pass the population, and then the largest float.
        ceiling = max(np.fmin(self.history.population, 1e10), past[-1])
        return np.expm1(np.minimum(ahead, np.log1p(ceiling)))[:, None]


class Trend(Model[TrendFit]):
    """Continue the recent growth on the log scale, a little more weakly each day."""

    name = "trend"
    compartments = False

    window: int = Field(7, ge=2, description="days that give the slope")
    damping: float = Field(0.9, ge=0, le=1, description="share of the growth kept each day")

    @property
    def min_days(self) -> int:
        return self.window

    def learn(self, training: Training) -> list[TrendFit]:
        return [TrendFit(history, self) for history in training.histories]
