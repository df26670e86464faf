"""Every region of a table side by side, to try a method from many past days at once."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from epilib.errors import InputError
from epilib.models.targets import TARGETS, days_per_step
from epilib.series import Array, CaseTable, History
from epilib.series.quality.doubts import LATE_DAYS, LATE_SHARE
from epilib.series.quality.totals import BUSY, WEEK
from epilib.series.table import Reports

Positions = NDArray[np.intp]
LOOK_BACK = 120  # days before a cut that a method may read
MOST_DAYS, MOST_REGIONS, MOST_CUTS = 500, 300, 4000  # to learn from
FEW = 30  # cases a week, at which chance and growth move the count about equally
CUSHION = 5  # cases


def half_life(days: int) -> float:
    """The age at which a past day counts half. A young outbreak needs a short memory."""
    return days * max(days / MOST_DAYS, 0.2)


def log_ratio(now: Array, before: Array, cushion: float = CUSHION) -> Array:
    """The cushion keeps a rise from 1 case to 3 from looking like an explosion."""
    return np.log((now + cushion) / (before + cushion)).clip(-2, 2)


def completed(total: Array) -> Array:
    """Fill up the last days where they fall far short of the same weekdays before."""
    new = np.diff(total[-3 * WEEK - LATE_DAYS - 1 :])
    recent, before = (
        new[-LATE_DAYS - WEEK : -LATE_DAYS],
        new[-LATE_DAYS - 2 * WEEK : -LATE_DAYS - WEEK],
    )
    usual = np.minimum(recent, before)[:LATE_DAYS] * min(recent.sum() / (before.sum() + 1), 1)
    short = (new[-LATE_DAYS:] < LATE_SHARE * usual) & (usual >= 2 * BUSY)
    short = np.logical_and.accumulate(short[::-1])[::-1]
    missing = np.cumsum(short * (usual - new[-LATE_DAYS:]))
    return np.concatenate([total[:-LATE_DAYS], total[-LATE_DAYS:] + missing])


def _taken_back(total: Array, days: int) -> Array:
    """The last `days` values. Days before the first report follow from its first week's rate."""
    known = total[~np.isnan(total)]
    first = known[: WEEK + 1]
    rate = (first[-1] - first[0]) / max(len(first) - 1, 1)
    earlier = known[0] - rate * np.arange(days - len(known), 0, -1)
    return np.concatenate([np.maximum(earlier, 0), known])[-days:]


def _without_skips(reports: Reports) -> Array:
    """A skipped week's cases come in the next report: its 0 is no error of a forecast."""
    total, silent = reports.confirmed, np.array(reports.mended.days.get("silent", []), int)
    runs = np.split(silent, np.flatnonzero(np.diff(silent) > 1) + 1)
    if not (skipped := [run for run in runs if len(run) >= WEEK]):
        return total
    total, at = total.copy(), np.concatenate(skipped)
    known = np.setdiff1d(np.flatnonzero(~np.isnan(total)), silent)
    total[at] = np.interp(at, known, total[known])
    return total


def _target(confirmed: Array, active: Array, target: str) -> Array:
    if target in ("active", "cumulative"):
        return active if target == "active" else confirmed
    days = days_per_step(target)
    return confirmed - np.pad(confirmed, [(0, 0), (days, 0)], mode="edge")[:, :-days]


class Panel:
    """Arrays with a row for each region and a column for each day up to the cut.

    Those that teach are the table's largest regions, whichever ones are to be forecast.
    """

    def __init__(self, cases: CaseTable, end: pd.Timestamp, wanted: Sequence[str]) -> None:
        teachers, histories = largest(cases, end), {}
        for region in {*teachers, *wanted}:
            with suppress(InputError):
                histories[region] = History.cut(cases, region, end)
        self.rows = {region: row for row, region in enumerate(sorted(histories))}
        each = [histories[region] for region in self.rows]
        self.teaches = np.isin(list(self.rows), teachers)
        longest = max((len(h) for h in each if h.region in teachers), default=1)
        self.days = min(longest, MOST_DAYS) + LOOK_BACK
        self.first = np.array([self.days - len(history) for history in each])
        self.population = np.array([history.population for history in each])
        self.estimated = np.array([bool(history.no_recoveries) for history in each])
        self.stay, self.weekly = cases.settings.stay, cases.facts.step == "week"
        self.confirmed = np.array([completed(_taken_back(h.confirmed, self.days)) for h in each])
        removed = [_taken_back(history.removed, self.days) for history in each]
        self.removed = np.minimum(removed, self.confirmed)
        self.active = self.confirmed - self.removed

        # Errors are measured against the reports: mended counts would flatter every method.
        reported = np.full((2, *self.confirmed.shape), np.nan)
        for region, row in self.rows.items():
            reports = cases.reports(region, end)
            assert reports
            counts = np.array([_without_skips(reports), reports.active])[:, -self.days :]
            reported[:, row, -counts.shape[1] :] = counts
        awaited = np.logical_and.accumulate(~(reported[0] >= self.confirmed)[:, ::-1], axis=1)
        reported[1, self.estimated] = np.nan
        reported = np.where(np.isnan(reported), [self.confirmed, self.active], reported)
        reported = np.where(awaited[:, ::-1], np.nan, reported)
        self._mended = {name: _target(self.confirmed, self.active, name) for name in TARGETS}
        self._reported = {name: _target(reported[0], reported[1], name) for name in TARGETS}

    def mended(self, target: str) -> Array:
        return self._mended[target]

    def reported(self, target: str) -> Array:
        return self._reported[target]

    @cached_property
    def growth(self) -> Array:
        """The logarithm of each week's cases over those of the week before."""
        weekly = self.mended("weekly_cases")
        return log_ratio(weekly, np.roll(weekly, WEEK, axis=1))

    @cached_property
    def common_growth(self) -> Array:
        return self._typical(self.growth, doubt=1)

    @cached_property
    def incidence(self) -> Array:
        """The logarithm of weekly cases per 100,000 people. NaN without a population."""
        return np.log1p(1e5 * (self.mended("weekly_cases") + 1) / self.population[:, None])

    @cached_property
    def common_incidence(self) -> Array:
        return self._typical(self.incidence, doubt=1e-9)

    @cached_property
    def peak(self) -> Array:
        return np.maximum.accumulate(self.mended("weekly_cases"), axis=1)

    def _typical(self, values: Array, doubt: float) -> Array:
        """Each day's mean over the regions, in which those with few cases count for little.

        It is pulled towards zero as if by `doubt` more regions.
        """
        weekly = self.mended("weekly_cases")
        weights = weekly / (weekly + 100) * self.teaches[:, None] * np.isfinite(values)
        return (np.nan_to_num(values) * weights).sum(axis=0) / (weights.sum(axis=0) + doubt)

    def today(self, regions: Sequence[str]) -> "Cuts":
        rows = np.array([self.rows[region] for region in regions])
        return Cuts(self, rows, np.full(len(rows), self.days - 1), np.ones(len(rows)))

    @cached_property
    def earlier(self) -> "Cuts":
        """Past days of every region with an outbreak, evenly thinned out if there are many."""
        day = np.arange(self.days)
        age, weekly = day[::-1], self.mended("weekly_cases")
        usable = (day >= np.maximum(self.first + WEEK, LOOK_BACK)[:, None]) & (age > 0)
        usable &= self.teaches[:, None] & (weekly + np.roll(weekly, WEEK, axis=1) >= BUSY)
        strides = (1, 2, 3, *range(WEEK, self.days, WEEK))  # whole weeks keep the cut's weekday
        strides = strides[3:] if self.weekly else strides  # the days between reports know the next
        stride = next(s for s in strides if usable[:, age % s == 0].sum() <= MOST_CUTS)
        rows, days = np.nonzero(usable & (age % stride == 0))
        fading = 0.5 ** (age[days] / half_life(self.days - LOOK_BACK))
        size = 0.2 + 0.8 * weekly[rows, days] / (weekly[rows, days] + FEW)
        # Neighbouring days teach much the same, so a week of them counts as one.
        return Cuts(self, rows, days, fading * size * min(stride / WEEK, 1))


@lru_cache(maxsize=1)
def panel_of(cases: CaseTable, end: pd.Timestamp, wanted: tuple[str, ...]) -> Panel:
    """A backtest asks for the same panel once for each model."""
    return Panel(cases, end, wanted)


def largest(cases: CaseTable, end: pd.Timestamp) -> list[str]:
    if len(cases.regions) <= MOST_REGIONS:
        return cases.regions
    totals = cases.frame[cases.frame["date"] <= end].groupby("region")["confirmed"].max()
    return list(totals.nlargest(MOST_REGIONS, keep="all").index)


@dataclass(frozen=True, eq=False)
class Cuts:
    """Pairs of a region and a day to forecast from. Results have a row for each pair."""

    panel: Panel
    rows: Positions
    days: Positions
    weights: Array

    def ago(self, series: Array, days: ArrayLike = 0) -> Any:
        """A panel's array, some days before each cut. Several `days` give a column each."""
        back = np.maximum(days, 0)  # nothing later than its cut can be read this way
        if back.ndim == 0:
            return series[self.rows, self.days - back]
        return series[self.rows[:, None], np.maximum(self.days[:, None] - back, 0)]

    def recent(self, target: str, days: int) -> Array:
        """The target on the last days up to each cut, oldest first."""
        return self.ago(self.panel.mended(target), np.arange(days)[::-1])

    def outcome(self, target: str, horizons: Positions) -> Array:
        """What was reported these many days after each cut. NaN if it is not known yet."""
        later = np.pad(
            self.panel.reported(target), [(0, 0), (0, horizons.max())], constant_values=np.nan
        )
        values = later[self.rows[:, None], self.days[:, None] + horizons]
        return np.where(values >= 0, values, np.nan)
