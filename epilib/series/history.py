"""One region's training days, cut first and mended afterwards. A model sees nothing else."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.series.quality.doubts import Doubtful, doubt_about
from epilib.series.quality.problems import missing_recoveries
from epilib.series.quality.totals import (
    LONGEST_WAIT,
    MANY,
    WEEK,
    held,
    last_wave,
    mend,
    removed_after,
    stopped_on,
)
from epilib.series.quality.totals import Array as Array
from epilib.series.steps import Step
from epilib.series.table import CaseTable, Reports, require_covered

SHORTEST_WAVE, LONGEST_WAVE = 42, 120  # days that a model of one wave is given
LONGEST_SPREAD = 49  # of days that are only interpolated, from seven weekly reports


@dataclass(frozen=True, eq=False)
class History:
    """Daily totals without gaps or falls, ending on the training cut."""

    region: str
    dates: pd.DatetimeIndex
    confirmed: Array
    removed: Array  # recovered or dead; NaN until the first report of both
    suspected: Array  # NaN where unknown
    population: float
    no_recoveries: str | None  # why `removed` is estimated, if it is
    uncounted: float = 0.0  # the cases in `confirmed` that stand in for lacking counts
    scale: float = 1.0  # cases for each unit of a rate
    doubt: Doubtful | None = None  # about the last report
    waited: int = 0  # days from the last report to the cut
    in_batches: bool = False  # whether a daily series' last reports came about a week apart
    weekly: bool = False  # whether every report is of a week

    @classmethod
    def cut(cls, cases: CaseTable, region: str, train_end: pd.Timestamp) -> "History":
        if (reports := cases.reports(region, train_end)) is None:
            raise InputError(f"{region} has no confirmed counts.")
        require_covered(train_end, reports.first, cases.end, f"the data for {region}")
        confirmed = reports.mended.total.copy()
        _require_reporting(region, reports, confirmed, train_end)
        lacking = cases.facts.estimated.get(region) or missing_recoveries(reports)
        doubt, uncounted = doubt_about(reports, cases.facts.step), reports.uncounted
        if doubt and lacking and len(doubt.lacking):  # reported active cases stay as they are
            confirmed[-len(doubt.lacking) :] += doubt.lacking.cumsum()
            uncounted += doubt.lacking.sum()
        removed = removed_after(confirmed, cases.settings.stay) if lacking else _removed(reports)
        dates = pd.date_range(reports.first, train_end, unit="us")
        removed = np.minimum(removed, confirmed)
        population = held(reports.population)[-1]
        waited, in_batches = _rhythm(reports, cases.facts.step)
        return cls(
            region, dates, confirmed, removed, reports.suspected, population, lacking,
            uncounted, reports.scale, doubt, waited, in_batches, cases.facts.step == "week",
        )  # fmt: skip

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def active(self) -> Array:
        return self.confirmed - self.removed

    @property
    def removal_rate(self) -> float:
        """The share of the active cases that was removed each day of the last week."""
        removed, active = self.removed[-WEEK - 1 :], self.active[-WEEK - 1 : -1]
        return min((removed[-1] - removed[0]) / max(active.sum(), 1.0), 1.0)

    @property
    def starts_midway(self) -> bool:
        """Whether the first day's total is an earlier outbreak's, and not the start of this one."""
        first = self.confirmed[0]
        return bool(first > max(MANY, self.confirmed[: 2 * WEEK][-1] - first))

    def as_reported(self, values: Array, target: str) -> Array:
        """A model's values, on the scale of the table."""
        return (values - self.uncounted * (target == "cumulative")) / self.scale

    def since(self, day: int) -> "History":
        """The same history without its first `day` days."""
        series = ("dates", "confirmed", "removed", "suspected")
        return replace(self, **{name: getattr(self, name)[day:] for name in series})

    def for_compartments(self) -> "History":
        """The days that an SEIR model can use: the latest wave, from a day with an active case."""
        if np.isnan(self.population):
            raise InputError(f"{self.region} has no population. Give one with --population.")
        if self.population <= self.confirmed[-1]:
            raise InputError(
                f"{self.region} has {self.confirmed[-1]:,.0f} cases in a population of only "
                f"{self.population:,.0f}. Correct it with --population."
            )
        start = max(min(last_wave(self.confirmed), len(self) - SHORTEST_WAVE), 0)
        longest = LONGEST_SPREAD if self.weekly else LONGEST_WAVE
        wave = self.since(max(start, len(self) - longest))
        if not (wave.active > 0).any():
            raise InputError(
                f"{self.region} has no active case from {wave.dates[0]:%Y-%m-%d} to "
                f"{self.dates[-1]:%Y-%m-%d}."
            )
        return wave.since(int(np.argmax(wave.active > 0)))


def _require_reporting(region: str, reports: Reports, total: Array, end: pd.Timestamp) -> None:
    silent = f"no report in the {LONGEST_WAIT} days up to {end:%Y-%m-%d}"
    if np.isnan(total[-1]):
        last = int(np.flatnonzero(~np.isnan(total))[-1])
    elif (last := stopped_on(total) or 0) and not np.ptp(
        np.nan_to_num(held(reports.recovered)[last:])
    ):
        silent = (
            f"nothing but zeros, in mid-outbreak, for over {LONGEST_WAIT} days up to {end:%Y-%m-%d}"
        )
    else:
        return
    day = f"{reports.day(last):%Y-%m-%d}"
    raise InputError(
        f"{region} last reported on {day}, and has {silent}. Train to {day}, or leave it out."
    )


def _rhythm(reports: Reports, step: Step) -> tuple[int, bool]:
    """The days since the last report, and whether the reports before it came in batches."""
    reported, found = ~np.isnan(reports.confirmed), reports.mended.days
    reported[np.array([*found.get("silent", []), *found.get("awaited", [])], int)] = False
    days = np.flatnonzero(reported)
    apart = len(days) > 2 and days[-1] - days[-3] >= 2 * (WEEK - 1)
    return len(reported) - 1 - int(days[-1]), bool(apart and step in ("day", "irregular"))


def _removed(reports: Reports) -> Array:
    """Recoveries and deaths are mended apart, as one often stalls while the other goes on."""
    whole = reports.confirmed - reports.active
    if np.allclose(whole, reports.recovered + reports.deaths, equal_nan=True):
        return reports.mended_recovered + reports.mended_deaths
    return mend(whole).total
