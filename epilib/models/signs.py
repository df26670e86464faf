"""What can be read off the counts at a cut: the inputs of the ensemble and of the intervals.

Each sign is of the order of 1, and none knows a region's name or a calendar date.
"""

from typing import NamedTuple

import numpy as np

from epilib.datasets import Array
from epilib.datasets.mending import WEEK
from epilib.models.panel import FEW, Cuts, log_ratio


class Growth(NamedTuple):
    """Of new cases. Growth is the logarithm of a week-on-week ratio."""

    weekly: Array  # cases in the last week
    trust: Array  # from 0 to 1: whether those are enough to show a trend
    weeks: Array  # the growth of each of the last three weeks, the latest first
    days: Array  # of the last three days, over the same weekdays a week before
    common: Array  # of all regions
    common_change: Array
    below_peak: Array
    incidence: Array  # for its population
    above_others: Array

    @classmethod
    def at(cls, cuts: Cuts) -> "Growth":
        panel = cuts.panel
        now, common = cuts.ago(panel.mended("weekly_cases")), panel.common_growth
        total, incidence = (
            cuts.ago(panel.confirmed, [0, 3, WEEK, WEEK + 3]).T,
            cuts.ago(panel.incidence),
        )
        return cls(
            now,
            now / (now + FEW),
            cuts.ago(panel.growth, WEEK * np.arange(3)).T,
            log_ratio(total[0] - total[1], total[2] - total[3], 3),
            common[cuts.days],
            common[cuts.days] - common[cuts.days - WEEK],
            np.log((now + 5) / (cuts.ago(panel.peak) + 5)).clip(-4) / 3,
            np.nan_to_num(incidence / 3 - 1),
            np.nan_to_num(incidence - panel.common_incidence[cuts.days]) / 3,
        )

    @property
    def smallness(self) -> Array:
        return 1 / np.sqrt(1 + self.weekly / 20)

    def of_direction(self) -> Array:
        """The signs that may tell where new cases are going, a column each."""
        own = self.trust * np.array([*self.weeks, self.days, np.tanh(2 * self.weeks[0]) / 2])
        level = self.below_peak, self.incidence, self.above_others, self.smallness
        return np.column_stack([*own, self.common, self.common_change, *level])

    def of_doubt(self) -> Array:
        """The signs that may tell how far off a forecast will be."""
        last, before, earliest = self.weeks
        rough = (abs(last - before) + abs(self.days - last)) / 2 + abs(before - earliest) / 4
        size = np.log1p(self.weekly) / 3, np.log(self.smallness)
        return np.column_stack([*size, np.log(rough + 0.1), abs(last), abs(self.common)])


class Stock(NamedTuple):
    """Of active cases, and the way they leave."""

    active: Array
    rate: Array  # removals per active case and day, in the last week
    rate_change: Array
    stay: Array  # how long ago the total of cases stood where that of removals stands now
    fresh: Array  # the share of the active cases that is under two weeks old
    lumpy: Array  # the largest day's share of three weeks' removals

    @classmethod
    def at(cls, cuts: Cuts) -> "Stock":
        panel, days = cuts.panel, np.arange(61)
        active, removed = cuts.ago(panel.active, days[: WEEK + 1]), cuts.ago(panel.removed, days)
        confirmed, daily = cuts.ago(panel.confirmed, days), -np.diff(removed[:, : 3 * WEEK + 1])
        last, before = daily[:, :WEEK].sum(axis=1), daily[:, WEEK : 2 * WEEK].sum(axis=1)
        return cls(
            active[:, 0],
            ((last + 0.25) / (active[:, 1:].sum(axis=1) + 5)).clip(0, 0.5),
            log_ratio(last, before) / 2,
            (confirmed > removed[:, :1]).sum(axis=1).clip(WEEK, 60),
            ((confirmed[:, 0] - confirmed[:, 2 * WEEK] + 1) / (active[:, 0] + 1)).clip(0, 1.5),
            (daily.max(axis=1) + 1) / (daily.sum(axis=1) + 3),
        )

    def of_kind(self) -> Array:
        """The signs that may tell which account of removals suits a region."""
        return (
            np.column_stack(
                [
                    3 * (self.fresh - 0.7),
                    2 * np.log((self.rate + 0.02) / 0.07),
                    4 * (self.lumpy - 0.3),
                ]
            )
            * 0.7
        )

    def of_direction(self) -> Array:
        centred = self.fresh - 0.7, np.log(self.stay / 20), self.lumpy - 0.3
        return np.column_stack([*centred, self.rate_change])

    def of_doubt(self) -> Array:
        size = np.log(1 / np.sqrt(1 + self.active / 20) + 0.1)
        return np.column_stack([size, self.fresh, self.lumpy, np.log(self.rate + 0.02)])
