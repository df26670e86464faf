"""From a table of weeks to each region's quantiles, and from those to any target."""

from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd

from epilib.dates import DAY
from epilib.errors import InputError
from epilib.models.base import Training
from epilib.models.ensemble.weekly.autoregression import DAMPING, autoregression
from epilib.models.ensemble.weekly.boosting import boosted
from epilib.models.ensemble.weekly.series import AHEAD, Season, Series
from epilib.models.forecast import LEVELS
from epilib.models.targets import days_per_step
from epilib.models.uncertainty.panel import largest
from epilib.series import Array, History
from epilib.series.quality.totals import WEEK
from epilib.series.revisions import AGES, completion
from epilib.series.steps import DAYS, Step

MOST_TREES, TREE_YEARS = 0.65, 1  # the trees' largest share, and the years at which it is half that
MIDDLE = len(LEVELS) // 2


class Outlook:
    """What the ensemble expects of the coming weeks, for all regions at once."""

    def __init__(self, training: Training, learnt: bool = True) -> None:
        self.training, self.learnt, table = training, learnt, training.table.awaiting(training.end)
        self.step: Step = "month" if table.facts.step == "month" else "week"
        self.teachers = largest(table, training.end)
        self.histories = {history.region: history for history in training.histories}
        for region in set(self.teachers) - set(self.histories):
            with suppress(InputError):
                self.histories[region] = History.cut(table, region, training.end)
        self.histories = dict(sorted(self.histories.items()))
        self._daily: Array | None = None
        self.rows = {region: row for row, region in enumerate(self.histories)}

        # Each region's weeks end on the weekday of its own last report.
        end, each = training.end, list(self.histories.values())
        self.offset = pd.DateOffset(days=WEEK) if self.step == "week" else pd.offsets.MonthEnd()
        phases = np.array([history.waited % WEEK for history in each]) * (self.step == "week")
        last = (
            end - int(np.median(phases)) * DAY if self.step == "week" else self.offset.rollback(end)
        )
        self.shifts = (end - last).days - phases if self.step == "week" else phases
        steps = int((last - min(history.dates[0] for history in each)).days / DAYS[self.step] + 0.1)
        self.ends = pd.date_range(end=last, periods=max(steps, 1) + 1, freq=self.offset)

    @cached_property
    def series(self) -> Series:
        """Months count as if all were equally long."""
        table, days, ends = self.training.table, DAYS[self.step], self.ends
        lengths, rows, known = np.diff(ends) / pd.Timedelta(days=1), [], []
        for (region, history), shift in zip(self.histories.items(), self.shifts, strict=True):
            at = (ends - history.dates[0]).days.to_numpy() + shift
            totals = np.where(at >= 0, history.confirmed[at.clip(0)], np.nan)
            rows.append(np.diff(totals) * days / lengths)
            reports = table.reports(region, self.training.end)
            assert reports
            counts = reports.new_cases if table.facts.step == self.step else reports.confirmed
            # A holiday may move a report by a few days.
            reported = np.convolve(~np.isnan(counts), np.ones(WEEK))[WEEK // 2 :] > 0
            in_time = at[1:] < len(history) - history.waited
            known.append(reported[at[1:].clip(0)] & in_time & ~np.isnan(rows[-1]))
            if np.isnan(rows[-1][-1]):  # under a whole step of days
                rows[-1][-1] = np.ptp(history.confirmed) / max(len(history) - 1, 1) * days
        values, seen = pd.DataFrame(rows).bfill(axis=1).to_numpy(copy=True).clip(0), np.array(known)

        versions = table.facts.versions if table.facts.step == self.step else None
        if self.learnt and versions and versions.ends[-1] == ends[-1]:
            factors = completion(table, list(self.histories))[:, -values.shape[1] :]
            values[:, -AGES:] *= np.where(seen[:, -AGES:], factors, 1)
        for row, history in enumerate(self.histories.values()):
            if history.doubt:  # halfway between the two readings, on the log scale
                low, high = (days * rate + 1 for rate in history.doubt[:2])
                values[row, -1] = np.sqrt(max(low, high / 100) * high) - 1
        teaches = np.isin(list(self.histories), self.teachers)
        return Series(ends[1:], values, seen, teaches, table.facts.kind == "count")

    @cached_property
    def sources(self) -> list[Series]:
        more = self.training.settings.history
        if more is None or not self.learnt:
            return [self.series]
        history = more().known_at(self.training.end)
        other = Series.of_history(history, self.training.end, self.series.counts)
        return [self.series, *([other] if other else [])]

    @cached_property
    def season(self) -> Season:
        return Season.learn(self.sources, 365.25 / DAYS[self.step])

    @cached_property
    def members(self) -> dict[str, Array]:
        """Each member's quantiles of the change in y, as (region, horizon, level)."""
        weeks = DAYS[self.step] / WEEK
        found = {"autoregression": autoregression(self.series, self.season, weeks, self.learnt)}
        trees = boosted(self.sources, self.season, self.training.seed) if self.learnt else None
        return found if trees is None else found | {"trees": trees}

    @property
    def share_of_trees(self) -> float:
        years = self.season.years
        return ("trees" in self.members) * MOST_TREES * years / (years + TREE_YEARS)

    def quantiles(self, steps: int) -> Array:
        """The counts of the next weeks or months, as (region, horizon, level)."""
        share, members = self.share_of_trees, self.members
        change = (1 - share) * members["autoregression"] + share * members.get("trees", 0)
        median, later = change[..., [MIDDLE]], np.arange(1, steps + 1)[:, None]
        # Beyond what was learnt, the last change fades and the spread grows like a random walk's.
        learnt, beyond = np.minimum(later[:, 0], AHEAD[-1]) - 1, (later - AHEAD[-1]).clip(0)
        fading = DAMPING**2
        drift = (median[:, -1:] - median[:, -2:-1]) * fading * (1 - fading**beyond) / (1 - fading)
        awaited = np.argmax(self.series.known[:, ::-1], axis=1)[:, None, None]
        widening = np.sqrt((later + awaited) / (learnt[:, None] + 1))
        y = self.series.y[:, -1, None, None] + median[:, learnt] + drift
        return self.series.unscaled(np.sort(y + (change - median)[:, learnt] * widening, axis=-1))

    def daily(self, days: int) -> Array:
        """New cases on each day after the cut, as (region, day, level): a week's, spread evenly."""
        if self._daily is None or self._daily.shape[1] != days:
            ahead = (self.training.end - self.ends[-1]).days + np.arange(1, days + 1)
            steps = int(ahead[-1] / DAYS[self.step]) + 2
            ends = pd.date_range(self.ends[-1], periods=steps + 1, freq=self.offset)
            at = np.searchsorted((ends[1:] - ends[0]).days, ahead - self.shifts[:, None])
            self._daily = (
                np.take_along_axis(self.quantiles(steps), at[..., None], 1) / DAYS[self.step]
            )
        return self._daily

    def target(self, history: History, target: str, days: int) -> Array:
        """As (day, level). Summed weeks keep their level, which errs towards wider intervals."""
        new = self.daily(days)[self.rows[history.region]]
        left = history.population - history.confirmed[-1]
        total = np.fmin(new.cumsum(axis=0), left if left > 0 else np.nan) + history.confirmed[-1]
        if target == "cumulative":
            return total
        span = self.training.settings.stay if target == "active" else days_per_step(target)
        past = np.pad(history.confirmed, (span, 0), mode="edge")[-span:]
        return total - np.vstack([past[:, None].repeat(len(LEVELS), axis=1), total])[:days]
