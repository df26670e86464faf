"""What a region's recent past shows at a cut, as features for the regressions on past errors.

None knows a region's name or a calendar date. The regressions shrink every coefficient alike, so
each feature is centred and scaled to be of the order of 1. Those round constants, like all the
ensemble's, were set on the earlier halves of the league's three periods (spring, year and hub).
"""

from typing import NamedTuple

import numpy as np

from epilib.models.uncertainty.panel import CUSHION, FEW, Cuts, log_ratio
from epilib.moved import keep_old_names
from epilib.series import Array
from epilib.series.quality.totals import WEEK

RECENT_DAYS = 3  # that show a turn before a whole week does
LOG_RANGE = 3  # brings the logarithm of a count or an incidence to the order of 1
SMALL = 20  # cases, below which counting noise dominates
LONGEST_STAY = 60  # days
HIGHEST_RATE, RATE_FLOOR = 0.5, 0.02  # of removal, per day; the floor keeps its logarithm finite
USUAL_FRESH, USUAL_RATE, USUAL_LUMPY, USUAL_STAY = 0.7, 0.07, 0.3, 20  # the features' centres


class Growth(NamedTuple):
    """Of new cases. With W(t) the cases in the week to day t, g(t) = log(W(t) / W(t - 7))."""

    weekly: Array  # W(t)
    trust: Array  # W / (W + FEW): the weight of a growth that was measured on so many cases
    weeks: Array  # g(t), g(t - 7) and g(t - 14)
    days: Array  # the growth of the last three days, over the same weekdays a week before
    common: Array  # the mean g(t) of all regions
    common_change: Array  # that mean, less last week's
    below_peak: Array  # log(W(t) / the highest W so far)
    incidence: Array  # log of weekly cases per 100,000 people
    above_others: Array  # that incidence, less the mean of all regions

    @classmethod
    def at(cls, cuts: Cuts) -> "Growth":
        panel = cuts.panel
        weekly, common = cuts.ago(panel.mended("weekly_cases")), panel.common_growth
        total = cuts.ago(panel.confirmed, [0, RECENT_DAYS, WEEK, WEEK + RECENT_DAYS]).T
        incidence, others = cuts.ago(panel.incidence), panel.common_incidence[cuts.days]
        of_peak = (weekly + CUSHION) / (cuts.ago(panel.peak) + CUSHION)
        return cls(
            weekly=weekly,
            trust=weekly / (weekly + FEW),
            weeks=cuts.ago(panel.growth, WEEK * np.arange(3)).T,
            days=log_ratio(total[0] - total[1], total[2] - total[3], cushion=RECENT_DAYS),
            common=common[cuts.days],
            common_change=common[cuts.days] - common[cuts.days - WEEK],
            below_peak=np.log(of_peak).clip(min=-4) / LOG_RANGE,
            incidence=np.nan_to_num(incidence / LOG_RANGE - 1),
            above_others=np.nan_to_num(incidence - others) / LOG_RANGE,
        )

    @property
    def smallness(self) -> Array:
        """1 / sqrt(1 + W / SMALL), which falls like a count's relative Poisson noise."""
        return 1 / np.sqrt(1 + self.weekly / SMALL)

    def trend_features(self) -> Array:
        """A column for each thing that may tell where new cases are going."""
        saturating = np.tanh(2 * self.weeks[0]) / 2  # lets fast growth count for less
        own = self.trust * np.array([*self.weeks, self.days, saturating])
        level = self.below_peak, self.incidence, self.above_others, self.smallness
        return np.column_stack([*own, self.common, self.common_change, *level])

    def error_features(self) -> Array:
        """A column for each thing that may tell how far off a forecast will be."""
        last, before, earliest = self.weeks
        volatility = (abs(last - before) + abs(self.days - last)) / 2 + abs(before - earliest) / 4
        size = np.log1p(self.weekly) / LOG_RANGE, np.log(self.smallness)
        return np.column_stack([*size, np.log(volatility + 0.1), abs(last), abs(self.common)])


class Stock(NamedTuple):
    """Of prevalence, the active cases, and of the way that they leave."""

    active: Array
    rate: Array  # removals per active case and day, in the last week
    rate_change: Array  # half the log of last week's removals over the week before's
    stay: Array  # days since the total of cases stood where that of removals stands now
    fresh: Array  # the share of the active cases that is under two weeks old
    lumpy: Array  # the largest day's share of three weeks' removals: high if they come in batches

    @classmethod
    def at(cls, cuts: Cuts) -> "Stock":
        panel, days = cuts.panel, np.arange(LONGEST_STAY + 1)
        active, removed = cuts.ago(panel.active, days[: WEEK + 1]), cuts.ago(panel.removed, days)
        confirmed, daily = cuts.ago(panel.confirmed, days), -np.diff(removed[:, : 3 * WEEK + 1])
        last, before = daily[:, :WEEK].sum(axis=1), daily[:, WEEK : 2 * WEEK].sum(axis=1)
        # The small numbers in each ratio give its value where there are no cases.
        fortnight = confirmed[:, 0] - confirmed[:, 2 * WEEK]
        return cls(
            active=active[:, 0],
            rate=((last + 0.25) / (active[:, 1:].sum(axis=1) + 5)).clip(0, HIGHEST_RATE),
            rate_change=log_ratio(last, before) / 2,
            stay=(confirmed > removed[:, :1]).sum(axis=1).clip(WEEK, LONGEST_STAY),
            fresh=((fortnight + 1) / (active[:, 0] + 1)).clip(0, 1.5),
            lumpy=(daily.max(axis=1) + 1) / (daily.sum(axis=1) + 3),
        )

    def removal_features(self) -> Array:
        """A column for each thing that may tell which member's removals suit a region."""
        rate = np.log((self.rate + RATE_FLOOR) / USUAL_RATE)
        centred = np.column_stack([self.fresh - USUAL_FRESH, rate, self.lumpy - USUAL_LUMPY])
        return centred * [3, 2, 4] * 0.7  # to a like spread

    def trend_features(self) -> Array:
        centred = self.fresh - USUAL_FRESH, np.log(self.stay / USUAL_STAY), self.lumpy - USUAL_LUMPY
        return np.column_stack([*centred, self.rate_change])

    def error_features(self) -> Array:
        noise = np.log(1 / np.sqrt(1 + self.active / SMALL) + 0.1)
        return np.column_stack([noise, self.fresh, self.lumpy, np.log(self.rate + RATE_FLOOR)])


keep_old_names(Growth, Stock)
