"""The parameters of the chapter `this-week`, turned into one place's newest forecast."""

import datetime
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilib.book.display import day, escape, names, plural, rough
from epilib.book.record import leave_record
from epilib.book.split import largest_regions
from epilib.dates import DateLike
from epilib.models import LEVELS, Ensemble
from epilib.models.base import at_cut, is_latest
from epilib.models.rt import estimate_rt
from epilib.models.targets import MONTHLY, label, observed
from epilib.series import Array, find_problems
from epilib.series.revisions import AGES, completion, first_and_newest
from epilib.sources import DATA_SETS, load_world
from epilib.sources.loading import as_list


class ThisWeek:
    """`world` is the newest version, and `known` the one that the forecast has seen."""

    def __init__(
        self,
        data: str,
        region: str | Sequence[str] | None,
        train_end: DateLike | None,
        horizon: int,
        seed: int,
        **options: Any,
    ) -> None:
        self.data, self.horizon, self.seed, asked = str(data), horizon, seed, as_list(region)
        self.world = load_world(self.data, asked, **options)
        about = self.world.facts
        names["cases"], self.monthly = about.name, about.step == "month"
        self.target, self.unit = (MONTHLY, "month") if self.monthly else ("weekly_cases", "week")
        self.label = label(self.target, self.world)

        cases, self.cut = at_cut(self.world.select(asked) if asked else self.world, train_end)
        self.known = self.world.known_at(None if is_latest(train_end) else self.cut)
        usable, refusals = Ensemble().usable(self.known, self.cut, self.target, cases.regions)
        if not usable:
            raise refusals[0]
        (self.region,) = largest_regions(self.known.select(usable).until(self.cut), 1)
        self.others = len(cases.regions) - 1  # that were there to choose from
        self.fit = Ensemble().fit(self.known, self.cut, seed, [self.region])
        self.forecast = self.fit.forecast(horizon, self.target)
        self.quantiles = self.forecast.quantiles.loc[self.region]
        self.seen = self._periods(self.known).loc[: self.cut]
        self.later = self._periods(self.world).reindex(self.quantiles.index).dropna()

    def _periods(self, cases: Any) -> pd.Series:
        """The reports by week or month. A daily series' weeks end on the weekday of the cut."""
        values = observed(cases, self.region, self.target).dropna()
        if cases.facts.step in ("week", "month"):
            return values
        return values[(values.index - self.cut).days % 7 == 0]

    @property
    def source(self) -> str:
        return (
            f"`{self.data}`" if self.data in DATA_SETS else f"from {escape(Path(self.data).name)}"
        )

    @property
    def _is_completed(self) -> bool:
        """Whether the forecast corrects the last report by the revisions of earlier ones."""
        outlook = self.fit.only.outlook
        versions = self.known.facts.versions
        if outlook is None or versions is None or len(versions.dates) < 2:
            return False
        is_reported = outlook.series.known[outlook.rows[self.region], -1]
        is_in_newest_version = versions.ends[-1] == outlook.ends[-1]
        return bool(outlook.step == self.known.facts.step and is_in_newest_version and is_reported)

    @cached_property
    def _completion(self) -> Array:
        """The factors by which the last reports are expected to be revised, the newest last."""
        if not self._is_completed:
            return np.ones(AGES)
        regions = self.known.regions
        return completion(self.known, regions)[regions.index(self.region)]

    @property
    def growth_to_come(self) -> float:
        """The factor by which the last report is expected to be revised."""
        return float(self._completion[-1])

    @property
    def level(self) -> float:
        """The last week, as the model takes it once it is complete."""
        history = self.fit.only.history
        days = self.cut.days_in_month if self.monthly else 7
        last = np.ptp(history.confirmed[-days - 1 :]) / history.scale
        return float(last * self.growth_to_come)

    @property
    def incidence(self) -> pd.Series:
        """New cases by day, with the last weeks as they are expected to become."""
        history = self.fit.only.history
        daily = np.diff(history.confirmed).clip(0)
        if self.known.facts.step == "week":
            factors = self._completion.repeat(7)
            daily[-len(factors) :] *= factors[-len(daily) :]
        return pd.Series(daily, history.dates[1:])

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
        history = self.fit.only.history
        days = self.incidence[: self.cut - pd.Timedelta(days=history.waited)]
        if self.monthly or len(days) < 7:
            return pd.DataFrame(columns=[0.025, 0.5, 0.975], dtype=float)
        last_days_of_weeks = days.index[6:][::-7][::-1]
        if self.known.facts.step == "day" and not history.in_batches:
            estimate = estimate_rt(days, w, generation_error=generation_error)
        else:
            weeks = days.rolling(7).sum().clip(lower=0)[last_days_of_weeks]
            estimate = estimate_rt(weeks, w, step=7, generation_error=generation_error)
        return estimate.quantiles.loc[last_days_of_weeks]

    def chance_above(self, level: float) -> pd.Series:
        """Return the probability, for each forecast date, of a report that is above `level`."""
        if self.world.facts.kind == "count":
            # A count is above 9 only if it is at least 10, so a quantile of 9.4 is no rise.
            level = round(level) + 0.5
        return 1 - self.quantiles.apply(lambda row: np.interp(level, row, LEVELS), axis=1)

    def number(self, value: float) -> str:
        """To three figures, and a count as a whole number."""
        if self.world.facts.kind == "count":
            return rough(round(value))
        return f"{float(f'{value:.3g}'):,.12g}"

    def revisions(self) -> str:
        """Return sentences on how far the last report may still change, and how we know."""
        versions = self.known.facts.versions
        if versions is None or len(versions.dates) < 2:
            return (
                "They have no earlier versions, so **we cannot tell how complete the last report "
                "is**."
            )
        if not self._is_completed:
            return "They have earlier versions, but **the last report is taken as it stands**."
        place = escape(self.region)
        sentences = [
            f"The forecast expects late reports to change the last {self.unit}'s value by "
            f"{self.growth_to_come - 1:+.0%}."
        ]
        if (places := len(self.known.regions)) > 1:
            sentences.append(
                f"That estimate pools the recent revisions of all {places} places in the data, "
                f"and leans only partly on those of {place}."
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
        versions, data_set = self.known.facts.versions, DATA_SETS.get(self.data)
        last = self.cut - pd.Timedelta(days=self.fit.only.history.waited)
        said = f"The last report is of {day(last, year=True)}"
        said += f", in the version of {day(versions.dates[-1], year=True)}." if versions else "."
        if self.world.last_report > self.cut:
            return f"{said} Later reports exist, and the forecast has not seen them."
        if data_set and not self.world.provenance.sha256:
            newer = " `--latest` fetches the newest." * bool(data_set.latest)
            return f"{said} This data set is a fixed copy, so that is not today's news.{newer}"
        age = (datetime.date.today() - last.date()).days
        stale = " **The forecast's weeks have passed.**" * (
            age > 7 * self.horizon + 30 * self.monthly
        )
        return f"{said} That was {plural(age, 'day')} before this page was made.{stale}"

    def faults(self) -> list[str]:
        """What is wrong with the last reports. Older faults hardly touch the forecast."""
        found = find_problems(self.known, [self.region], self.cut)
        recent = [p for p in found if p.column == "confirmed" and p.remark.doubtful]
        return [escape(f"{p.detail[0].upper()}{p.detail[1:]}: {p.remedy}.") for p in recent]

    def record(self, **results: Any) -> None:
        summary = {
            "data": self.data,
            "region": self.region,
            "train_end": f"{self.cut:%Y-%m-%d}",
            "horizon": self.horizon,
            "seed": self.seed,
            "model": self.forecast.model,
            "estimated": [],
            "scored_days": len(self.later),
        }
        leave_record(summary, self.forecast, results)
