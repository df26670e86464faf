"""The `ensemble` model. Daily series go to `daily`, and weeks or months to `weekly`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from epilib.models.base import Fit, Model, RegionFit, Training
from epilib.models.ensemble.daily import Member, Stack
from epilib.models.ensemble.weekly import Outlook
from epilib.models.forecast import LEVELS
from epilib.models.uncertainty.intervals import Paths, replayed
from epilib.series import Array
from epilib.series.quality.totals import WEEK


@dataclass(frozen=True, eq=False)
class EnsembleFit(RegionFit):
    stack: Stack
    outlook: Outlook | None = None  # for weeks or months, and for days that come in weekly batches

    def is_weekly(self, target: str) -> bool:
        """Active cases that follow from reported recoveries need the daily members' removals."""
        return bool(self.outlook and (target != "active" or self.history.no_recoveries))

    def predict(self, target: str, days: int) -> Array:
        if self.outlook and self.is_weekly(target):
            return self.outlook.target(self.history, target, days)[:, [len(LEVELS) // 2]]
        today = self.stack.panel.today([self.history.region])
        return self.stack.replay(today, target, np.arange(1, days + 1)).T


class Ensemble(Model[EnsembleFit]):
    """Members that suit the series' step, corrected and weighed by the table's own past."""

    name = "ensemble"
    compartments = False
    patience = WEEK - 1

    members: tuple[Member, ...] = Field(("rate", "stay"), min_length=1, description="joined by +")
    learnt: bool = Field(True, description="false gives equal weights and uncorrected growth")

    @field_validator("members", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        return (
            tuple(dict.fromkeys(value.replace(",", "+").split("+")))
            if isinstance(value, str)
            else value
        )

    @property
    def min_days(self) -> int:
        return WEEK

    @property
    def together(self) -> bool:
        return True

    def learn(self, training: Training) -> list[EnsembleFit]:
        stack, periodic = Stack(self, training), training.facts.step in ("week", "month")
        weekly = [periodic or history.in_batches for history in training.histories]
        outlook = Outlook(training, self.learnt) if any(weekly) else None
        return [
            EnsembleFit(history, stack, outlook if own else None)
            for history, own in zip(training.histories, weekly, strict=True)
        ]

    def quantiles(self, fit: Fit[EnsembleFit], target: str, paths: Paths) -> Array:
        found = {
            region: own.outlook.target(own.history, target, len(paths[region]))
            for region, own in fit.regions.items()
            if own.outlook and own.is_weekly(target)
        }
        if rest := {region: path for region, path in paths.items() if region not in found}:
            replay = next(iter(fit.regions.values())).stack.replay
            found |= zip(rest, replayed(fit.training.panel, replay, target, rest), strict=True)
        return np.array([found[region] for region in paths])
