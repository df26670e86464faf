"""The chapters that model one place's new cases, and not its active cases."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from epilib.book.chapter_setup import ChapterSetup, PaperSplit
from epilib.book.display import count, day, names, plural, rough, say, table
from epilib.book.model_counts import FAULTS_UP_TO_ORIGIN, ModelCounts, describe_faults
from epilib.book.study import Study
from epilib.dates import DateLike
from epilib.errors import InputError
from epilib.models import LEVELS, Forecast
from epilib.models.base import horizon_days
from epilib.models.renewal import DAYS_IN_WEEK
from epilib.models.targets import label, observed, target_dates
from epilib.series import Array, CaseTable, History, find_problems
from epilib.sources.loading import DataOptions, OtherDataKeywords, Population, takes_data_options

# These are the least data that a chapter accepts. They are round numbers, and were not tuned.
FEWEST_REPORTS = 8
FEWEST_CASES = 20  # in the last of those reports together
FEWEST_PAST = 3  # reports whose revisions have all been seen, in a reporting triangle


class Incidence(ChapterSetup):
    """One region's new cases by day or by week, up to the forecast origin.

    Forecasts are of weekly sums, so that the reporting habits of each weekday do not matter. The
    object also has the attributes and the methods of a `Study` at the same origin.

    Attributes
    ----------
    world
        The table of every region, which covers the training days and the test days.
    scale
        The notional cases for each unit of a rate, or 1 if the data are counts.
    step
        The days that one report covers: 1 or 7. Daily data that come in batches count as weekly.
    unit
        The same as a word: "day" or "week".
    label
        The name of the series, for an axis.
    reports
        The repaired count of each day or week up to the origin, as whole numbers.
    daily
        The repaired count of each day up to the origin. A week's count is spread over its days.
    dates
        The last day of each week that is forecast.
    weekly
        The reported weekly sums, by their last day, before and after the origin.
    later
        The reported sums for those of `dates` that have one.
    region, train_end
        The region's name, and the forecast origin.
    """

    @takes_data_options
    def __init__(
        self,
        data: str,
        region: str | Sequence[str] | None,
        train_end: DateLike | None,
        horizon: int,
        seed: int,
        population: Population | None = None,
        columns: Mapping[str, str] | None = None,
        *,
        example: PaperSplit,
        **options: Unpack[OtherDataKeywords],
    ) -> None:
        """Load the data, and take the region's new cases up to the forecast origin.

        Parameters
        ----------
        data
            The name of a data set, or the path of a file.
        region
            The name of a region. None stands for the region of `example`.
        train_end
            The forecast origin: a date, "latest", or None to have one chosen.
        seed
            The seed for everything that is random.
        horizon
            The number of days to forecast, which is rounded up to whole weeks.
        population, columns
            The options of these names in `DataOptions`.
        example
            The region, forecast origin and horizon that the chapter is written about.
        **options
            The other options of `DataOptions`.
        """
        days = horizon_days(horizon, "active")
        self._data_keywords: dict[str, Any] = dict(options, population=population, columns=columns)
        data_options = DataOptions(**self._data_keywords)
        super().__init__(
            data, region, train_end, days, seed, data_options, example, first_wave=False
        )
        self._counts = ModelCounts.of(self)
        self.world = self._counts.world
        self.scale = self._counts.scale
        if self.world.facts.step == "month":
            raise InputError("This chapter needs counts by day or week. For months, run this-week.")

        history = History.cut(self.world, self.region, self.train_end)
        is_weekly = self.world.facts.step != "day" or history.in_batches
        self.step = DAYS_IN_WEEK if is_weekly else 1
        self.unit = "week" if is_weekly else "day"
        self._target = "weekly_cases" if is_weekly else "new_cases"
        self.label = label(self._target, self.world)

        self.daily = new_cases_by_day(history)
        self.reports = sums_ending_on_last_day(self.daily, self.step).round()
        self._require_enough_reports()

        weeks_ahead = math.ceil(self.horizon / DAYS_IN_WEEK)
        self.dates = target_dates(self.train_end, weeks_ahead, "weekly_cases")
        self.weekly = observed(self.world, self.region, "weekly_cases").dropna()
        self.later = self.weekly.reindex(self.dates).dropna()

    @cached_property
    def _study(self) -> Study:
        """The same region and origin, set up for the package's models."""
        settings = (self.data, self.regions, self.train_end, self.horizon, self.seed)
        return Study(*settings, **self._data_keywords)

    def __getattr__(self, name: str) -> Any:
        # A chapter, or a reader's copy of it, can also use a Study's methods, such as `fit`.
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._study, name)

    def triangle(self, rows: int, ages: int) -> pd.DataFrame | None:
        """Build the reporting triangle of the last reports, from the versions of the data.

        Parameters
        ----------
        rows
            The number of reports.
        ages
            The number of steps for which each report's revisions are followed.

        Returns
        -------
        pd.DataFrame or None
            A row for each report's date, and the columns 0 to `ages`. A cell has the count as it
            stood that many steps after its first report, or NaN if that was not known at the
            origin. The result is None if the data have too few versions for a triangle.
        """
        versions = self.versioned.facts.versions
        if versions is None:
            return None
        dates = self.reports.index[-rows:]
        last_report_of = dict(zip(versions.dates, versions.ends, strict=True))
        triangle = pd.DataFrame(np.nan, index=dates, columns=range(ages + 1))
        # The version in which a date is first reported gives one diagonal of the triangle.
        for newest_row, date in enumerate(dates):
            version = versions.for_cut(date)
            if last_report_of[version] != date:
                continue
            known_then = versions.at(version)
            if self.region not in known_then.regions:
                continue
            counts = self._reports_in(known_then)
            for age in range(min(newest_row, ages) + 1):
                earlier_date = dates[newest_row - age]
                triangle.loc[earlier_date, age] = counts.get(earlier_date, np.nan)

        complete_rows = len(triangle.dropna())
        has_last_report = np.isfinite(triangle.loc[dates[-1], 0])
        return triangle if complete_rows >= FEWEST_PAST and has_last_report else None

    def newest(self) -> pd.Series:
        """Look up what the reports have become since. This looks ahead, so use it only to score.

        Returns
        -------
        pd.Series
            `reports`, with each count replaced by that of the newest version, if it has one.
        """
        counts = self._reports_in(self.versioned)
        return counts.reindex(self.reports.index).fillna(self.reports)

    def as_table(self, counts: pd.Series) -> CaseTable:
        """Turn other counts for this region into a table, to which a model can be fitted.

        Parameters
        ----------
        counts
            New cases by day or by week, such as a nowcast of `reports`.

        Returns
        -------
        CaseTable
            A table with this one region.
        """
        rows = {"region": self.region, "date": counts.index, "new_cases": counts.to_numpy()}
        return CaseTable(pd.DataFrame(rows))

    def from_paths(self, model: str, paths: Array, step: int, first: pd.Timestamp) -> Forecast:
        """Turn simulated new cases into a forecast of weekly sums.

        Parameters
        ----------
        model
            The method's name.
        paths
            The counts, with the shape (steps, simulations). They cover all the weeks of `dates`.
        step
            The days that one row of `paths` covers: 1 or 7.
        first
            The first day to which the method was fitted.

        Returns
        -------
        Forecast
            The median and the quantiles of the simulations, for each of `dates`.
        """
        steps_in_week = DAYS_IN_WEEK // step
        weekly_paths = paths.reshape(len(self.dates), steps_in_week, -1).sum(axis=1)
        quantiles = np.quantile(weekly_paths, LEVELS, axis=1).T
        medians = pd.DataFrame({self.region: np.median(weekly_paths, axis=1)}, self.dates)
        return Forecast(
            model,
            "weekly_cases",
            self.train_end,
            medians,
            {self.region: medians},
            lambda: quantiles,
            sha256=self.world.provenance.sha256,
            first_days={self.region: first},
        )

    def introduce(self, setting: str = "") -> None:
        """Say which counts this run uses, and what is wrong with them.

        Parameters
        ----------
        setting
            Sentences that end the first paragraph, such as what the chapter assumes.
        """
        names["cases"] = self.world.facts.name
        sentences = [
            f"**This run** studies {self.name}, using {self.data_name}.",
            f"There is one count for each {self.unit}.",
            "The *forecast origin*, which is the last day that the models may see, is "
            f"**{day(self.train_end, year=True)}**.",
        ]
        if self.origin_reason:
            sentences.append(f"No date was given, so the origin is {self.origin_reason}.")
        if self.later.empty:
            sentences.append("No later week is known, so **nothing can be scored yet**.")
        say(*sentences, *self._caveats, setting)
        self._counts.say_notes()

        faults = [
            problem
            for problem in find_problems(self.world, self.regions, self.train_end)
            if problem.column == "confirmed" and problem.kind != "new wave"
        ]
        if faults:
            say(describe_faults(self, FAULTS_UP_TO_ORIGIN, faults, repaired=True))

    def show_forecast(self, forecast: Forecast, caption: str) -> str:
        """Show a forecast as a table, beside the naive forecast and the reports.

        Parameters
        ----------
        forecast
            A forecast of weekly sums for `dates`.
        caption
            The table's caption.

        Returns
        -------
        str
            Sentences on how well the forecast did.
        """
        quantiles = forecast.quantiles.loc[self.region]
        naive = self.daily.iloc[-DAYS_IN_WEEK:].sum()
        rows = {}
        for date, week in quantiles.iterrows():
            rows[day(date)] = {
                "Median": rough(week[0.5]),
                "95% interval": f"{rough(week[0.025])} to {rough(week[0.975])}",
                "Naive": count(naive),
                "Reported": count(self.later.get(date, math.nan)),
            }
        table(rows, caption, corner="Week ending")
        if self.later.empty:
            return "Those weeks have not been reported yet."

        scored = quantiles.loc[self.later.index]
        own_error = abs(self.later - scored[0.5]).mean()
        naive_error = abs(self.later - naive).mean()
        covered = self.later.between(scored[0.025], scored[0.975]).sum()
        return (
            f"The median of the forecast has a mean absolute error of {rough(own_error)} a week, "
            f"and the naive forecast has one of {rough(naive_error)}. "
            f"The 95% intervals contain {covered or 'none'} of "
            f"{plural(len(scored), 'reported week')}."
        )

    def record(self, forecast: Forecast, label: str = "", /, **results: Any) -> None:
        """Show the summary that opens the run's report, and leave the record for `epilib run`.

        Parameters
        ----------
        forecast
            The chapter's main forecast.
        label
            Sentences with the chapter's main result, for the summary.
        **results
            The chapter's own numbers, for results.json.
        """
        say(f"## This run: {self.name}")
        how_it_did = self.show_forecast(forecast, "The forecast of new cases a week")
        say(*self._caveats, label, how_it_did)
        self.leave_record(
            forecast.divided(self.scale),
            results,
            horizon=len(self.dates),
            scored_days=len(self.later),
        )

    @property
    def _caveats(self) -> list[str]:
        """Sentences on how the counts on this page differ from the reports."""
        if self._counts.rate_name is None:
            return self._counts.caveats
        # These chapters take their uncertainty from the size of the counts.
        only_notional = "So this page's counts are notional, and its intervals **an illustration**."
        return [*self._counts.caveats, only_notional]

    def _reports_in(self, version: CaseTable) -> pd.Series:
        """Return the region's reports in one version of the data, in the units of `reports`."""
        return observed(version, self.region, self._target) * self.scale

    def _require_enough_reports(self) -> None:
        """Raise an InputError if the last reports are too few or too small to learn from."""
        recent = self.reports.iloc[-FEWEST_REPORTS:]
        if len(recent) < FEWEST_REPORTS or recent.sum() < FEWEST_CASES:
            raise InputError(
                f"This chapter needs {FEWEST_CASES} cases in the last {FEWEST_REPORTS} "
                f"{self.unit}s, and up to {self.train_end:%Y-%m-%d} {self.region} has fewer cases "
                f"or {self.unit}s. Choose another --train-end."
            )


def new_cases_by_day(history: History) -> pd.Series:
    """Take a region's repaired new cases from its running total.

    Parameters
    ----------
    history
        The region's training days.

    Returns
    -------
    pd.Series
        The new cases on each day but the first, which has no earlier total.
    """
    return pd.Series(np.diff(history.confirmed).clip(0), history.dates[1:])


def sums_ending_on_last_day(daily: pd.Series, days: int) -> pd.Series:
    """Add up daily counts over consecutive periods, of which the last ends on the last day.

    Parameters
    ----------
    daily
        The count on each day.
    days
        The length of a period.

    Returns
    -------
    pd.Series
        Each period's sum, by its last day. Days before the first whole period are left out.
    """
    days_left_out = len(daily) % days
    first_period_end = days_left_out + days - 1
    return daily.rolling(days).sum().iloc[first_period_end::days]
