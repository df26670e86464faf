"""One place's new cases, for the chapters that model incidence and not active cases."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilib.book.display import count, day, names, plural, rough, say, table
from epilib.book.record import leave_record
from epilib.book.split import PaperSplit
from epilib.book.study import Study
from epilib.errors import InputError
from epilib.models import LEVELS, Forecast
from epilib.models.renewal import generation_time
from epilib.models.targets import label, observed, target_dates
from epilib.series import Array, CaseTable, History, find_problems
from epilib.sources import DATA_SETS

# Serial intervals in days, which stand in for generation times.
COVID = 4.7, 2.9, "COVID-19 (Nishiura et al. 2020)"
INFLUENZA = 2.6, 1.5, "influenza (Ferguson et al. 2005)"
COVID_DATA = ("bundled", "papers", "jhu", "covid")
FEWEST_REPORTS = 8
FEWEST_PAST = 3  # reports whose revisions have been seen


def assumed_generation(data: str, mean: float | None, sd: float | None) -> tuple[Array, str]:
    """The generation time, and a sentence on where it is from. Counts cannot show it."""
    is_flu = bool(re.search(r"(?i)(?<![a-z])(flu|influenza|ili)", Path(data).name))
    usual_mean, usual_sd, disease = INFLUENZA if is_flu else COVID
    source = "as given" if mean is not None else f"from the serial interval of {disease}"
    if mean is None and not (data in COVID_DATA or (is_flu and data in DATA_SETS)):
        source += ". **That is a guess for these data**: set `generation_mean` and `generation_sd`"
    mean = usual_mean if mean is None else mean
    sd = mean * usual_sd / usual_mean if sd is None else sd
    said = f"We take a generation time of {mean:g} days, with a standard deviation of {sd:.2g}"
    return generation_time(mean, sd), f"{said}, {source}."


class Incidence(Study):
    """`reports` are the counts of each day or week up to the cut, and `daily` those of each day.

    Both are mended. Forecasts are of weekly sums, so that a weekday's habits do not matter.
    """

    from_the_start = False

    def __init__(self, *arguments: Any, example: PaperSplit, **options: Any) -> None:
        options["paper"] = example
        super().__init__(*arguments, **options)
        about = self.world.facts
        if about.step == "month":
            raise InputError("This chapter needs counts by day or week. For months, run this-week.")
        history = History.cut(self.world, self.region, self.train_end)
        self.daily = pd.Series(history.confirmed, history.dates).diff().iloc[1:].clip(lower=0)
        in_weeks = about.step != "day" or history.in_batches
        self.step, self.unit = (7, "week") if in_weeks else (1, "day")
        sums = self.daily.rolling(self.step).sum().dropna()
        self.reports = sums.iloc[:: -self.step].iloc[::-1].round()
        if len(self.reports) < FEWEST_REPORTS or self.reports.iloc[-FEWEST_REPORTS:].sum() < 20:
            raise InputError(
                f"This chapter needs 20 cases in the last {FEWEST_REPORTS} {self.unit}s, and up to "
                f"{self.train_end:%Y-%m-%d} {self.region} has fewer cases or {self.unit}s. "
                "Choose another --train-end."
            )
        self.dates = target_dates(self.train_end, math.ceil(self.horizon / 7), "weekly_cases")
        self.weekly = observed(self.world, self.region, "weekly_cases").dropna()
        self.later = self.weekly.reindex(self.dates).dropna()
        self._target = "weekly_cases" if in_weeks else "new_cases"
        self.label = label(self._target, self.world)

    def introduce(self, setting: str = "") -> None:
        names["cases"] = self.world.facts.name
        say(
            f"**This run:** {self.name}, from {self._origin}, with counts by {self.unit} up to",
            f"**{day(self.train_end, year=True)}**.",
            self._why and f"No date was given, so the cut is {self._why}.",
            "No later week is known, so **nothing can be scored yet**." * self.later.empty,
            *self._caveats(),
            setting,
        )
        self._say_notes()
        found = find_problems(self.world, self.regions, self.train_end)
        if faults := [p for p in found if p.column == "confirmed" and p.kind != "new wave"]:
            say("**Mind the data.**", self._faults("Up to the cut", faults, mended=True))

    def _caveats(self) -> list[str]:
        said = self._nature()[self.world.facts.step != "day" :]  # less the spreading over days
        if self.versioned.facts.kind == "rate":
            said.append(
                "So this page's counts are notional, and its intervals **an illustration**."
            )
        return said

    def triangle(self, rows: int, ages: int) -> pd.DataFrame | None:
        """The last reports as they stood 0 to `ages` steps later, by the versions then."""
        if (versions := self.versioned.facts.versions) is None:
            return None
        dates = self.reports.index[-rows:]
        found = pd.DataFrame(np.nan, dates, range(ages + 1))
        ends = dict(zip(versions.dates, versions.ends, strict=True))
        for k, date in enumerate(dates):
            version = versions.for_cut(date)
            if ends[version] == date and self.region in (then := versions.at(version)).regions:
                counts = observed(then, self.region, self._target) * self.scale
                for age in range(min(k, ages) + 1):
                    found.iloc[k - age, age] = counts.get(dates[k - age], np.nan)
        enough = len(found.dropna()) >= FEWEST_PAST and np.isfinite(found.iloc[-1, 0])
        return found if enough else None

    def newest(self) -> pd.Series:
        """What the `reports` have become in the newest version. For scoring only."""
        counts = observed(self.versioned, self.region, self._target) * self.scale
        return counts.reindex(self.reports.index).fillna(self.reports)

    def as_table(self, counts: pd.Series) -> CaseTable:
        """Other counts for this place, by its own step, for a model to be fitted to."""
        rows = {"region": self.region, "date": counts.index, "new_cases": counts.to_numpy()}
        return CaseTable(pd.DataFrame(rows))

    def from_paths(self, model: str, paths: Array, step: int, first: pd.Timestamp) -> Forecast:
        """The forecast of weekly sums, from simulated counts with a row for each `step` days."""
        weekly = paths.reshape(len(self.dates), 7 // step, -1).sum(axis=1)
        quantiles = np.quantile(weekly, LEVELS, axis=1).T
        values = pd.DataFrame({self.region: np.median(weekly, axis=1)}, self.dates)
        return Forecast(
            model,
            "weekly_cases",
            self.train_end,
            values,
            {self.region: values},
            lambda: quantiles,
            sha256=self.world.provenance.sha256,
            first_days={self.region: first},
        )

    def show_forecast(self, forecast: Forecast, caption: str) -> str:
        """Show it as a table, and return a sentence on how it did."""
        quantiles, naive = forecast.quantiles.loc[self.region], self.daily.iloc[-7:].sum()
        rows = {
            day(date): {
                "Median": rough(row[0.5]),
                "95% interval": f"{rough(row[0.025])} to {rough(row[0.975])}",
                "Naive": count(naive),
                "Reported": count(self.later.get(date, math.nan)),
            }
            for date, row in quantiles.iterrows()
        }
        table(rows, caption, corner="Week to")
        if self.later.empty:
            return "Those weeks have not been reported yet."
        known = quantiles.loc[self.later.index]
        held = self.later.between(known[0.025], known[0.975]).sum()
        own, flat = (abs(self.later - value).mean() for value in (known[0.5], naive))
        return (
            f"The median misses by {rough(own)} a week, and the naive forecast by {rough(flat)}. "
            f"The 95% intervals hold {held or 'none'} of {plural(len(known), 'reported week')}."
        )

    def record(self, forecast: Forecast, label: str = "", /, **results: Any) -> None:
        """`label` is what the report should open with."""
        say(f"## This run: {self.name}")
        say(
            *self._caveats(),
            label,
            self.show_forecast(forecast, "The forecast of new cases a week"),
        )
        summary = self._settings(forecast, len(self.dates)) | {
            "estimated": [],
            "scored_days": len(self.later),
        }
        leave_record(summary, forecast.divided(self.scale), results)
