"""Two forecasts that know no epidemiology. A method has to beat them to be worth its trouble."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from epilib.models.base import F, Fit, Model, RegionFit, Training
from epilib.models.targets import past_values
from epilib.models.uncertainty.intervals import Paths, replayed
from epilib.models.uncertainty.panel import Cuts, Positions
from epilib.models.uncertainty.trend import TREND_DAMPING, damped_trend, extend
from epilib.series import Array


class Baseline(Model[F]):
    """A method quick enough to be tried from every past day, which gives its intervals."""

    compartments = False

    @property
    def together(self) -> bool:
        return True

    @abstractmethod
    def replay(self, cuts: Cuts, target: str, horizons: Positions) -> Array:
        """The forecast from each cut, a column for each horizon."""

    def quantiles(self, fit: Fit[F], target: str, paths: Paths) -> Array:
        return replayed(fit.training.panel, self.replay, target, paths)


class FlatFit(RegionFit):
    def predict(self, target: str, days: int) -> Array:
        return np.full((days, 1), past_values(self.history, target)[-1])


class Flat(Baseline[FlatFit]):
    """Hold the last value."""

    name = "flat"

    @property
    def min_days(self) -> int:
        return 1

    def learn(self, training: Training) -> list[FlatFit]:
        return [FlatFit(history) for history in training.histories]

    def replay(self, cuts: Cuts, target: str, horizons: Positions) -> Array:
        return cuts.recent(target, 1).repeat(len(horizons), axis=1)


@dataclass(frozen=True, eq=False)
class TrendFit(RegionFit):
    model: "Trend"

    def predict(self, target: str, days: int) -> Array:
        past = past_values(self.history, target)
        if target == "new_cases":  # single days swing too much to give a level or a slope
            width = min(7, len(past))
            past = np.convolve(past, np.ones(width) / width, mode="valid")
        recent = past[None, -self.model.window :]
        return extend(recent, np.array([self.history.population]), days, self.model.damping).T


class Trend(Baseline[TrendFit]):
    """Continue the recent growth on the log scale, a little more weakly each day."""

    name = "trend"

    window: int = Field(7, ge=2, description="days that give the slope")
    damping: float = Field(
        TREND_DAMPING, ge=0, le=1, description="share of the growth kept each day"
    )

    @property
    def min_days(self) -> int:
        return self.window

    def learn(self, training: Training) -> list[TrendFit]:
        return [TrendFit(history, self) for history in training.histories]

    def replay(self, cuts: Cuts, target: str, horizons: Positions) -> Array:
        return damped_trend(cuts, target, horizons, self.window, self.damping)
