"""A chapter's parameters, turned into data, a split and a way to score."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from IPython.display import display

from epilib.book.display import count, day, escape, plural, say
from epilib.datasets import DATA_SETS, MAINLAND, History, find_problems, load
from epilib.dates import DAY, DateLike, days_after, to_date
from epilib.errors import InputError
from epilib.evaluate import default_split, mape
from epilib.models import Fit, Flat, Forecast, Model
from epilib.models.base import horizon_days

RECORD_KEY = "epilib"


class PaperSplit(NamedTuple):
    region: str = MAINLAND
    train_end: str = "2020-02-16"
    horizon: int = 21


class Study:
    """One region, cut in two: the days that models see, and the days that they are judged on."""

    def __init__(
        self,
        data: str,
        region: str,
        train_end: DateLike | None,
        horizon: int,
        seed: int,
        population: float | None = None,
        columns: Mapping[str, str] | None = None,
        paper: PaperSplit = PaperSplit(),  # noqa: B008 (a tuple cannot change)
    ) -> None:
        self.data, self.seed, self.horizon = str(data), seed, horizon_days(horizon, "active")
        world = load(self.data, columns=columns)
        self.cases = load(world, region or paper.region, population=population)
        self.world = world.updated(self.cases)  # every region, for models that learn from others
        if len(self.cases.regions) > 1:
            raise InputError("This chapter studies one region. Give --region once.")
        (self.region,) = self.cases.regions
        self.name = escape(self.region)

        papers_place = self.data in DATA_SETS and self.region == paper.region
        if train_end is not None:
            self.train_end, self._why = to_date(train_end), ""
        elif papers_place:
            self.train_end, self._why = to_date(paper.train_end), ""
        else:
            self.train_end, self._why = default_split(self.cases, self.region)
        papers_days = (self.train_end, horizon) == (to_date(paper.train_end), paper.horizon)
        self.is_papers = papers_place and papers_days

        self.flat = self.forecast(Flat())
        self.active = self.cases.daily(self.region)["active"]
        self.truth = self.active.reindex(days_after(self.train_end, self.horizon)).dropna()
        self.scored = bool((self.truth != 0).any())

    def require(self, *models: Model[Any], days_earlier: int = 0) -> None:
        """Stop now, and not halfway through the chapter, if a model cannot be fitted."""
        for model in models:
            model.history(self.cases, self.region, self.train_end, spare_days=days_earlier)

    def usable(self, train_end: pd.Timestamp) -> bool:
        """Whether active cases are known on another day, so that it can serve as a cut."""
        try:
            History.cut(self.cases, self.region, train_end).require_recoveries()
        except InputError:
            return False
        return True

    def fit(self, model: Model[Any], train_end: pd.Timestamp | None = None) -> Fit[Any]:
        return model.fit(self.world, train_end or self.train_end, self.seed, self.cases.regions)

    def forecast(self, model: Model[Any], train_end: pd.Timestamp | None = None) -> Forecast:
        """Forecast to the last test day, from the study's cut or from another."""
        shift = (self.train_end - (train_end or self.train_end)).days
        return self.fit(model, train_end).forecast(self.horizon + shift)

    def one_day_ahead(self, model: Model[Any]) -> pd.Series:
        """Each test day's count, forecast from a new fit to the days before it."""
        dates = self.truth.index[[self.usable(date - DAY) for date in self.truth.index]]
        values = [self.fit(model, date - DAY).forecast(1).series.iloc[0] for date in dates]
        return pd.Series(values, dates, dtype=float)

    def mape(self, forecast: Forecast | pd.Series, days: int | None = None) -> float:
        """The MAPE over the test days, or over the first few. NaN if none can be scored."""
        values = forecast.series if isinstance(forecast, Forecast) else forecast
        return mape(self.truth, values[values.index > self.train_end].iloc[:days])

    def introduce(self) -> None:
        """Say what this run trains on and is scored on, and what is wrong with those counts."""
        test = self.flat.values.index
        known, zeros = len(self.truth), int((self.truth == 0).sum())
        if not known:
            scoring = "No count is known for those days, so **nothing can be scored yet**."
        elif not self.scored:
            scoring = "Every count there is zero, so **no percentage error can be given**."
        else:
            scoring = (
                f"Counts exist for only {known} of those days; every score covers those alone. "
                if known < self.horizon
                else ""
            ) + (f"MAPE leaves out {plural(zeros, 'day')} with no active case." if zeros else "")
        source = f"the {self.data} data" if self.data in DATA_SETS else escape(Path(self.data).name)
        say(
            f"**This run:** {self.name}, from {source}. Models see the counts from",
            f"{day(self.cases.start)} to **{day(self.train_end, year=True)}**,",
            f"when active cases stood at {count(self.flat.series.iloc[0])}.",
            self._why and f"No date was given, so the cut is {self._why}.",
            f"They forecast {plural(self.horizon, 'day')}, to {day(test[-1])}.",
            "This is the paper's place and test period." if self.is_papers else "",
            scoring,
        )
        if problems := find_problems(self.cases.until(min(test[-1], self.cases.end))):
            faults = "; ".join(escape(problem.detail) for problem in problems)
            say(f"**Mind the data.** Up to the last test day, {faults}.")

    def record(self, forecast: Forecast, **results: Any) -> None:
        """Leave the main forecast and the scores in the notebook, for `epilib run` to collect."""
        summary = {
            "data": self.data,
            "region": self.region,
            "train_end": f"{self.train_end:%Y-%m-%d}",
            "horizon": self.horizon,
            "seed": self.seed,
            "model": forecast.model,
            "scored_days": len(self.truth),
            # pandas writes NaN as null and dates as text, which the json module does not.
            "results": json.loads(
                pd.Series(results).to_json(date_format="iso", double_precision=4)
            ),
        }
        record = {RECORD_KEY: {"summary": summary, "forecast": forecast.to_csv()}}
        display({"text/plain": "Results recorded."}, metadata=record, raw=True)
