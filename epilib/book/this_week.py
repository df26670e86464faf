"""The chapter `this-week`: one place's newest forecast, and what the page says about its data."""

import datetime
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from epilib.book.chapter_setup import ChapterSetup, largest_regions
from epilib.book.display import DASH, day, escape, names, plural, rough
from epilib.book.incidence import new_cases_by_day, sums_ending_on_last_day
from epilib.dates import DAY, DateLike
from epilib.errors import InputError, whole_number
from epilib.models import LEVELS, Ensemble
from epilib.models.ensemble.weekly.nowcast import FILTERED
from epilib.models.origins import is_latest
from epilib.models.periodic import PeriodFit
from epilib.models.renewal import DAYS_IN_WEEK
from epilib.models.rt import estimate_rt
from epilib.models.targets import MONTHLY, label, observed
from epilib.series import Array, CaseTable, History, find_problems
from epilib.series.revisions import first_and_newest
from epilib.sources import DATA_SETS
from epilib.sources.loading import DataKeywords, DataOptions, takes_data_options

# These are round numbers, and were not tuned.
MOST_EARLIER_YEARS = 6  # that a figure can show without becoming crowded
FEWEST_REPORTS = 4  # that make an earlier year worth drawing, or a past origin worth trying
WEEKS_BEFORE = 32  # the part of each year that is compared, counted from the forecast origin
WEEKS_AFTER = 20
SAME_DATE_DAYS = 3  # by which a report may miss a date, and still belong to its week


class ThisWeek(ChapterSetup):
    """The ensemble's forecast for one place, which is the largest of those asked for.

    Attributes
    ----------
    world
        The newest version of the data, with every region.
    known
        The version that the forecast has seen.
    others
        The number of other places that there were to choose from.
    monthly
        Whether the reports are of months. Otherwise the forecast is of weeks.
    unit
        The same as a word: "month" or "week".
    target
        What is forecast.
    label
        The name of the series, for an axis.
    fit
        The fitted ensemble.
    forecast
        Its forecast.
    quantiles
        That forecast's quantiles, with a row for each date and a column for each level.
    seen
        The reports of each week or month up to the origin, as the forecast saw them.
    later
        The newest reports for those of the forecast's dates that have one.

    The other attributes are those of `ChapterSetup`.
    """

    @takes_data_options
    def __init__(
        self,
        data: str,
        region: str | Sequence[str] | None,
        train_end: DateLike | None,
        horizon: int,
        seed: int,
        **options: Unpack[DataKeywords],
    ) -> None:
        """Load the data, choose the place, and forecast it.

        Parameters
        ----------
        data, train_end, seed
            The chapter's settings, which `ChapterSetup` explains.
        region
            The place, or several to choose from. None stands for all places in the data.
        horizon
            The number of weeks to forecast, or of months for a monthly series.
        **options
            The options of `DataOptions`.
        """
        super().__init__(data, region, train_end, horizon, seed, DataOptions(**options))
        self.world = self.versioned
        self.known = self.world.known_at(None if is_latest(train_end) else self.train_end)
        names["cases"] = self.world.facts.name
        self.monthly = self.world.facts.step == "month"
        self.unit = "month" if self.monthly else "week"
        self.target = MONTHLY if self.monthly else "weekly_cases"
        self.label = label(self.target, self.world)

        candidates = self._regions_known_at_origin()
        self.regions = [self._largest_usable(candidates)]
        self.others = len(candidates) - 1

        self.fit = Ensemble().fit(self.known, self.train_end, seed, self.regions)
        self.forecast = self.fit.forecast(horizon, self.target)
        self.quantiles = self.forecast.quantiles.loc[self.region]
        self.seen = self._periods(self.known).loc[: self.train_end]
        self.later = self._periods(self.world).reindex(self.quantiles.index).dropna()

    @property
    def cut(self) -> pd.Timestamp:
        """The forecast origin, under the name that earlier copies of the chapter use."""
        return self.train_end

    @property
    def source(self) -> str:
        """Markdown that completes the sentence "The data are ..."."""
        return f"`{self.data}`" if self.is_data_set else f"from {self.data_name}"

    @property
    def growth_to_come(self) -> float:
        """The factor by which the last report is expected to be revised, or NaN for a zero."""
        if not self._is_completed:
            return 1.0
        last_report = self.seen.iloc[-1]
        return float(self.level / last_report) if last_report > 0 else np.nan

    @property
    def level(self) -> float:
        """The value of the last week or month, as the model expects it to be once complete."""
        if self._is_completed:
            assert isinstance(self.fit, PeriodFit)
            return float(self.fit.nowcast()[0.5].iloc[0])
        history = self._history
        if history.periods is None:
            return float(np.ptp(history.confirmed[-DAYS_IN_WEEK - 1 :]) / history.scale)
        if history.no_recoveries:
            return float(history.periods.plausible[-1])
        # Where active cases are reported, a history keeps even a doubtful last report.
        return float(history.periods.values[-1])

    @property
    def incidence(self) -> pd.Series:
        """New cases by day, with the last weeks as they are expected to be once complete."""
        daily = new_cases_by_day(self._history)
        outlook = self.fit.only.outlook
        if outlook is None or self.known.facts.step != "week" or not self._is_completed:
            return daily
        weeks = outlook.completed.values[outlook.rows[self.region], -FILTERED:]
        by_day = weeks.repeat(DAYS_IN_WEEK) / DAYS_IN_WEEK
        daily.update(pd.Series(by_day, pd.date_range(end=outlook.ends[-1], periods=len(by_day))))
        return daily

    @property
    def signal(self) -> pd.Series:
        """The place's signal up to the origin, as the forecast saw it. It may be empty."""
        signal = self.fit.training.table.signal
        if signal is None or self.region not in signal.regions:
            return pd.Series(dtype=float)
        return signal.daily(self.region)["new_cases"].dropna()

    @property
    def signal_weight(self) -> float:
        """How far the last value was moved towards what the signal implies, from 0 to 1."""
        outlook = self.fit.only.outlook
        return 0.0 if outlook is None else float(outlook.signal_weights[self.region])

    @cached_property
    def quantiles_without_signal(self) -> pd.DataFrame:
        """The `quantiles` that the same forecast would have had without the signal."""
        if self.known.signal is None:
            return self.quantiles
        known = self.known.noting(signal=None)
        fit = Ensemble().fit(known, self.train_end, self.fit.training.seed, self.regions)
        return fit.forecast(len(self.quantiles), self.target).quantiles.loc[self.region]

    def reproduction_number(self, w: Array, generation_error: float) -> pd.DataFrame:
        """Estimate the reproduction number of each week, up to the last report.

        Parameters
        ----------
        w
            The generation time.
        generation_error
            The standard error of its mean, as a proportion.

        Returns
        -------
        pd.DataFrame
            The quantiles 0.025, 0.5 and 0.975, with a row for each week. It is empty if the counts
            are monthly, or cover less than a week.
        """
        days = self.incidence[: self._last_report_seen]
        if self.monthly or len(days) < DAYS_IN_WEEK:
            return pd.DataFrame(columns=[0.025, 0.5, 0.975], dtype=float)
        # A rolling sum can fall just below zero through rounding.
        weeks = sums_ending_on_last_day(days, DAYS_IN_WEEK).clip(lower=0)
        if self.known.facts.step == "day" and not self._history.in_batches:
            estimate = estimate_rt(days, w, generation_error=generation_error)
        else:
            estimate = estimate_rt(weeks, w, step=DAYS_IN_WEEK, generation_error=generation_error)
        return estimate.quantiles.loc[weeks.index]

    def chance_above(self, level: float) -> pd.Series:
        """Read off the forecast how likely a report above some level is.

        Parameters
        ----------
        level
            The value to exceed, in the units of the reports.

        Returns
        -------
        pd.Series
            The probability, for each of the forecast's dates.
        """
        if self.world.facts.kind == "count":
            # A count is above 9 only if it is at least 10, so a quantile of 9.4 is no rise.
            level = round(level) + 0.5
        chance_below = self.quantiles.apply(lambda row: np.interp(level, row, LEVELS), axis=1)
        return 1 - chance_below

    @staticmethod
    def probability(proportion: float) -> str:
        """Write a probability, without suggesting more precision than a forecast has.

        Parameters
        ----------
        proportion
            The probability, from 0 to 1.

        Returns
        -------
        str
            The nearest multiple of 5%, or else "under 5%" or "over 95%".
        """
        if proportion > 0.95:
            return "over 95%"
        if proportion < 0.05:
            return "under 5%"
        return f"{5 * round(20 * proportion)}%"

    def earlier_years(self) -> dict[int, pd.Series]:
        """Move the reports of earlier years to this year's dates, so that they can be compared.

        Returns
        -------
        dict[int, pd.Series]
            The reports around the same time of year as the forecast origin, by the year in which
            that time fell. The latest year is first. A year of weekly reports has 52 weeks.
        """
        year = pd.DateOffset(years=1) if self.monthly else pd.Timedelta(weeks=52)
        start = self.train_end - pd.Timedelta(weeks=WEEKS_BEFORE)
        end = self.train_end + pd.Timedelta(weeks=WEEKS_AFTER)
        years = {}
        for years_ago in range(1, MOST_EARLIER_YEARS + 1):
            moved = self.seen.set_axis(self.seen.index + years_ago * year).loc[start:end]
            if len(moved) >= FEWEST_REPORTS:
                years[(self.train_end - years_ago * year).year] = moved
        return years

    def same_time_in_earlier_years(self) -> pd.Series:
        """Find the report for the week or month of the forecast origin in each earlier year.

        Returns
        -------
        pd.Series
            The reports by year, for those of `earlier_years` that have one.
        """
        reports = {}
        for year, moved in self.earlier_years().items():
            days_away = abs((moved.index - self.train_end).days)
            nearby = moved[days_away <= SAME_DATE_DAYS]
            if len(nearby):
                reports[year] = nearby.iloc[0]
        return pd.Series(reports, dtype=float)

    def past_origins(self, rounds: int) -> pd.DatetimeIndex:
        """List the earlier forecast origins from which the forecast can be repeated fairly.

        Parameters
        ----------
        rounds
            The number of weeks or months to go back.

        Returns
        -------
        pd.DatetimeIndex
            The origins, oldest first. One is left out if it has too few reports before it, or if
            the data have versions but only revised ones for that origin.
        """
        whole_number("rounds", rounds, 0, 520)
        step = pd.offsets.MonthEnd() if self.monthly else pd.Timedelta(weeks=1)
        origins = pd.date_range(end=self.train_end - step, periods=rounds, freq=step)
        earliest = self.known.select(self.region).start + (FEWEST_REPORTS - 1) * step
        is_fair = [
            origin >= earliest and not _sees_revisions(self.known, origin) for origin in origins
        ]
        return origins[is_fair]

    def revised_signal(self, origins: Sequence[pd.Timestamp] | pd.DatetimeIndex) -> str:
        """Warn if forecasts saw values of the signal that were revised after their origins.

        Parameters
        ----------
        origins
            The origins of the forecasts.

        Returns
        -------
        str
            A sentence in Markdown, or nothing if there is no such forecast.
        """
        signal = self.world.signal
        if signal is None or self.signal.empty:
            return ""
        affected = sum(_sees_revisions(signal, origin) for origin in origins)
        if not affected:
            return ""
        return (
            f"**For {plural(affected, 'forecast origin')}, we have only a later version of the "
            "signal.** That version includes revisions that were not known at the time, so the "
            "results may be better than was really possible."
        )

    def headline(self) -> str:
        """Put the forecast for the next week or month into words, for the top of a report.

        Returns
        -------
        str
            Sentences in Markdown.
        """
        first = self.quantiles.iloc[0]
        date = day(self.quantiles.index[0], year=True)
        series_name = self.label[0].lower() + self.label[1:]
        last_report = self.seen.iloc[-1] if len(self.seen) else np.nan
        level = self.number(self.level)
        if level == self.number(last_report):
            last_value = f"The last {self.unit}'s value was {level}."
        else:
            last_value = f"We estimate that the last {self.unit}'s complete value is {level}."
        rise = self.probability(self.chance_above(self.level).iloc[0])
        return (
            f"**{escape(self.region)}: {escape(series_name)}.** For the {self.unit} that ends on "
            f"{date}, we expect **{self.number(first[0.5])}**. The 95% prediction interval is "
            f"{self.number(first[0.025])} to {self.number(first[0.975])}. {last_value} "
            f"The probability that the next value is higher is **{rise}**."
        )

    def describe_data(self) -> str:
        """Say where the data come from, and how far their last report can be trusted.

        Returns
        -------
        str
            Sentences in Markdown.
        """
        sentences = [
            f"**The data** come from {self.data_name}.",
            self.freshness(),
            self.revisions(),
            *self.faults(),
        ]
        if self.others:
            sentences.append(
                f"There are {self.others + 1} regions to choose from. We forecast "
                f"{escape(self.region)}, because its reports have the largest sum. To choose "
                "another region, change the setting `region`."
            )
        return " ".join(sentences)

    def number(self, value: float) -> str:
        """Write a value of this series for the page.

        Parameters
        ----------
        value
            A count or a rate.

        Returns
        -------
        str
            The value to three significant digits. A count has no decimals. NaN is a dash.
        """
        if np.isnan(value):
            return DASH
        if self.world.facts.kind == "count":
            return rough(round(value))
        rounded = float(f"{value:.3g}")
        return f"{rounded:,.12g}"

    def revisions(self) -> str:
        """Say how far the last report may still change, and how we know.

        Returns
        -------
        str
            Sentences in Markdown, which follow one about the data.
        """
        if not self._has_earlier_versions:
            return (
                "The data do not show whether earlier reports were revised later, so **we cannot "
                "tell whether the last report is complete**."
            )
        if not self._is_completed:
            return (
                "The data have earlier versions, but **the forecast does not revise the last "
                "report**."
            )
        place = escape(self.region)
        if np.isnan(self.growth_to_come):
            change = f"from 0 to {self.number(self.level)}"
        else:
            change = f"by {self.growth_to_come - 1:+.0%}"
        sentences = [
            f"The forecast expects late reports to change the last {self.unit}'s value {change}."
        ]
        places = len(self.known.regions)
        if places > 1:
            sentences.append(
                f"That estimate uses the recent revisions of all {places} regions in the data. "
                f"It follows the revisions of {place} where these are clearly different."
            )
        own = first_and_newest(self.known, self.region)
        if len(own):
            sentences.append(
                f"For {place} alone, the previous {plural(len(own), self.unit)} had a mean of "
                f"{own['first'].mean():,.1f} when first reported, and now have "
                f"{own['newest'].mean():,.1f}."
            )
        return " ".join(sentences)

    def freshness(self) -> str:
        """Say when the last report was made, and whether the forecast is still news.

        Returns
        -------
        str
            Sentences in Markdown.
        """
        versions = self.known.facts.versions
        last_report = f"The last report is dated {day(self._last_report_seen, year=True)}"
        if versions:
            last_report += f", in the version of {day(versions.dates[-1], year=True)}"
        sentences = [f"{last_report}."]

        # Only a download of a data set's newest file has a checksum of its own.
        is_fixed_copy = self.is_data_set and not self.world.provenance.sha256
        if self.world.last_report > self.train_end:
            sentences.append("Later reports exist, and the forecast has not seen them.")
        elif is_fixed_copy:
            sentences.append("This data set is a fixed copy, so newer reports may exist.")
            if DATA_SETS[self.data].latest:
                sentences.append("The option `--latest` downloads the newest reports.")
        else:
            today = datetime.date.today()
            age = (today - self._last_report_seen.date()).days
            sentences.append(f"That was {plural(age, 'day')} before this page was made.")
            if today > self.quantiles.index[-1].date():
                sentences.append(f"**The forecast's {self.unit}s have passed.**")
        return " ".join(sentences)

    def faults(self) -> list[str]:
        """Say what is uncertain about the last reports. Older faults hardly touch the forecast.

        Returns
        -------
        list[str]
            A sentence in Markdown for each fault, with its repair.
        """
        sentences = []
        for problem in find_problems(self.known, self.regions, self.train_end):
            if problem.column == "confirmed" and problem.remark.doubtful:
                detail = problem.detail[0].upper() + problem.detail[1:]
                sentences.append(escape(f"{detail}: {problem.remedy}."))
        return sentences

    def record(self, **results: Any) -> None:
        """Leave the forecast and the chapter's results for `epilib run`.

        Parameters
        ----------
        **results
            The chapter's own numbers, for results.json.
        """
        self.leave_record(self.forecast, results, horizon=self.horizon, scored_days=len(self.later))

    def _regions_known_at_origin(self) -> list[str]:
        """Return those of the regions that were asked for which the known version has."""
        regions = [region for region in self.known.regions if region in self.regions]
        if not regions:
            raise InputError(
                f"The data as they were known on {self.train_end:%Y-%m-%d} have no report for "
                f"{self.region}. Choose a later --train-end."
            )
        return regions

    def _largest_usable(self, candidates: list[str]) -> str:
        """Return the region with the most cases so far, among those that can be forecast."""
        usable, refusals = Ensemble().usable(self.known, self.train_end, self.target, candidates)
        if not usable:
            raise refusals[0]
        training = self.known.select(usable).until(self.train_end)
        return largest_regions(training, 1)[0]

    def _periods(self, cases: CaseTable) -> pd.Series:
        """Return the reports by week or month. Weeks of daily data end on the origin's weekday."""
        values = observed(cases, self.region, self.target).dropna()
        if cases.facts.in_periods:
            return values
        return values[values.index.day_of_week == self.train_end.day_of_week]

    @property
    def _history(self) -> History:
        """The place's repaired training days."""
        return self.fit.only.history

    @property
    def _last_report_seen(self) -> pd.Timestamp:
        """The day of the place's last report up to the origin."""
        return self.train_end - self._history.waited * DAY

    @property
    def _has_earlier_versions(self) -> bool:
        """Whether the forecast could see how earlier reports were revised."""
        versions = self.known.facts.versions
        return versions is not None and len(versions.dates) > 1

    @property
    def _is_completed(self) -> bool:
        """Whether the forecast corrects the last report by the revisions of earlier ones."""
        outlook = self.fit.only.outlook
        versions = self.known.facts.versions
        if outlook is None or versions is None or not self._has_earlier_versions:
            return False
        is_in_own_step = outlook.step == self.known.facts.step
        is_reported = outlook.series.known[outlook.rows[self.region], -1]
        is_in_newest_version = versions.ends[-1] == outlook.ends[-1]
        return bool(is_in_own_step and is_in_newest_version and is_reported)


def _sees_revisions(cases: CaseTable, origin: pd.Timestamp) -> bool:
    """Return whether a table's version for a forecast origin was published only long after it."""
    versions = cases.facts.versions
    if not versions:
        return False
    return versions.up_to(versions.for_cut(origin)).is_hindsight(origin)
