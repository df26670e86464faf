"""A chapter's parameters, turned into data, a split and a way to score."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from IPython.display import display

from epilib.book.display import count, day, escape, listing, plural, rough, say, show, spread
from epilib.datasets import (
    DATA_SETS,
    MAINLAND,
    History,
    Mobility,
    Problem,
    Reading,
    find_problems,
    load_world,
    measured_mobility,
    read_flows,
    with_estimates,
)
from epilib.datasets.catalogue import Population
from epilib.datasets.regions import plain_name
from epilib.dates import DAY, DateLike, days_after, to_date
from epilib.errors import InputError
from epilib.evaluate import default_split, interval_scores, mape
from epilib.models import Fit, Flat, Forecast, Model
from epilib.models.base import horizon_days
from epilib.plot import draw_forecasts, grid, legend

RECORD_KEY = "epilib"
MOST_LISTED, MOST_FAULTS = 8, 2  # regions, and faults, in one sentence
MOST_FANS = 4


class PaperSplit(NamedTuple):
    regions: Sequence[str] = (MAINLAND,)
    train_end: str = "2020-02-16"
    horizon: int = 21


class Study:
    """Regions cut in two: the days that models see, and the days that they are judged on.

    `region`, `active` and `truth` belong to the first region, which is often the only one.
    """

    def __init__(
        self,
        data: str,
        region: str | Sequence[str] | None,
        train_end: DateLike | None,
        horizon: int,
        seed: int,
        population: Population | None = None,
        columns: Mapping[str, str] | None = None,
        paper: PaperSplit = PaperSplit(),  # noqa: B008 (a tuple cannot change)
        *,
        reading: Mapping[str, Any] | None = None,
        stay: int | None = None,
        mobility: str | None = None,
    ) -> None:
        self.data, self.seed, self.horizon = str(data), seed, horizon_days(horizon, "active")
        names = region or paper.regions
        # papermill's -p has no lists, but a name may hold a comma too.
        wanted = [names, *names.split(",")] if isinstance(names, str) else list(names)
        world = load_world(self.data, wanted, columns=columns, reading=reading, stay=stay)
        if isinstance(names, str):
            whole = plain_name(names) in map(plain_name, world.regions)
            names = [names] if whole else names.split(",")
        self.regions = list(dict.fromkeys(world.resolve(name) for name in names))
        if len(self.regions) > 1 and len(paper.regions) == 1:
            raise InputError(f"This chapter studies one region, not {len(self.regions)}.")
        world = load_world(world, self.regions, population=population)
        self.region, self.name = self.regions[0], escape(listing(self.regions))
        if len(self.regions) > MOST_LISTED:
            self.name = plural(len(self.regions), "region")

        within = self.data in DATA_SETS and set(self.regions) <= set(paper.regions)
        if train_end is None and not within:
            self.train_end, self._why = default_split(world, self.region)
        else:
            self.train_end, self._why = to_date(train_end or paper.train_end), ""
        # Every region, for models that learn from others.
        self.world = with_estimates(world, self.regions, self.train_end)
        self.cases = self.world.select(self.regions)
        self._notes, self._flows = list(world.about.notes), None
        if mobility:
            self._flows = read_flows(mobility, world, Reading.of(reading), self._notes)
        self.papers_places = within and len(self.regions) == len(paper.regions)
        papers_days = (self.train_end, horizon) == (to_date(paper.train_end), paper.horizon)
        self.is_papers = self.papers_places and papers_days

        self.flat = self.forecast(Flat())
        self.active = self.cases.daily(self.region)["active"]
        self.truth = self.truth_of(self.region)
        self.scored = any((self.truth_of(name) != 0).any() for name in self.regions)

    def truth_of(self, region: str) -> pd.Series:
        """The active cases that are known for the test days."""
        test_days = days_after(self.train_end, self.horizon)
        return self.world.daily(region)["active"].reindex(test_days).dropna()

    def require(self, *models: Model[Any], days_earlier: int = 0) -> None:
        """Stop now, and not halfway through the chapter, if a model cannot be fitted."""
        for model in models:
            for region in self.regions:
                model.history(self.world, region, self.train_end, spare_days=days_earlier)

    def usable(self, train_end: pd.Timestamp) -> bool:
        """Whether another day can serve as a cut."""
        try:
            for region in self.regions:
                History.cut(self.world, region, train_end)
        except InputError:
            return False
        return True

    def mobility(
        self, end: pd.Timestamp | None = None, regions: Sequence[str] | None = None
    ) -> Mobility | None:
        """The travel that was measured up to a cut, if any was."""
        end = end or self.train_end
        if self._flows:
            return self._flows.until(end)
        return measured_mobility(self.data, regions or self.regions, end)

    def fit(
        self,
        model: Model[Any],
        train_end: pd.Timestamp | None = None,
        regions: Sequence[str] | None = None,
    ) -> Fit[Any]:
        end, regions = train_end or self.train_end, regions or self.regions
        mobility = self.mobility(end, regions) if model.uses_mobility or self._flows else None
        return model.fit(self.world, end, self.seed, regions, mobility)

    def forecast(
        self,
        model: Model[Any],
        train_end: pd.Timestamp | None = None,
        regions: Sequence[str] | None = None,
    ) -> Forecast:
        """Forecast to the last test day, from the study's cut or from another."""
        shift = (self.train_end - (train_end or self.train_end)).days
        return self.fit(model, train_end, regions).forecast(self.horizon + shift)

    def one_day_ahead(self, model: Model[Any]) -> pd.Series:
        """Each test day's count, forecast from a new fit to the days before it."""
        dates = self.truth.index[[self.usable(date - DAY) for date in self.truth.index]]
        values = [self.fit(model, date - DAY).forecast(1).series.iloc[0] for date in dates]
        return pd.Series(values, dates, dtype=float)

    def mape(
        self, forecast: Forecast | pd.Series, days: int | None = None, region: str | None = None
    ) -> float:
        """The MAPE over the test days: all, the first `days`, or if that is negative the last.

        NaN if none of them can be scored.
        """
        region = region or self.region
        values = forecast.values[region] if isinstance(forecast, Forecast) else forecast
        values = values[values.index > self.train_end]
        span = slice(days, None) if days and days < 0 else slice(days)
        return mape(self.truth_of(region), values.iloc[span])

    def introduce(self, setting: str = "This is the paper's own setting.") -> None:
        """Say what this run trains on and is scored on, and what is wrong with those counts."""
        last, several = self.flat.values.index[-1], len(self.regions) > 1
        source = f"the {self.data} data" if self.data in DATA_SETS else escape(Path(self.data).name)
        now = f", when active cases stood at {count(self.flat.values.iat[0, 0])}"
        first = f" in {escape(self.region)}" if several else ""
        say(
            f"**This run:** {self.name}, from {source}. The counts start on",
            day(self.cases.start, year=self.cases.start.year != self.train_end.year),
            "and models see them up to",
            f"**{day(self.train_end, year=True)}**{'' if several else now}.",
            self._why and f"No date was given, so the cut is {self._why}{first}.",
            f"They forecast {plural(self.horizon, 'day')}, to {day(last)}.",
            setting if self.is_papers else "",
            self._scoring(),
        )
        if self._notes:
            say("**How the file was read.**", *map(escape, self._notes))
        if estimated := self.world.about.estimated:
            say(
                f"**Active cases are estimated** for {escape(listing(sorted(estimated)))}, where "
                "recoveries are lacking. Wherever this page shows or scores them, they are the "
                f"cases confirmed in the last {self.world.about.stay} days."
            )
        seen = find_problems(self.world, self.regions, self.train_end)
        end = max(min(last, self.cases.end), self.train_end)
        later = [
            problem
            for problem in find_problems(self.world, self.regions, end)
            if problem.kind not in ("new wave", "no recoveries")
            and problem.column != "deaths"
            and (problem.region, problem.kind) not in {(p.region, p.kind) for p in seen}
        ]
        seen = [problem for problem in seen if problem.kind != "no recoveries"]
        if seen or later:
            say(
                "**Mind the data.**",
                self._faults("On the training days", seen, mended=True),
                self._faults("On the test days, which are scored as reported", later, mended=False),
            )

    def _faults(self, when: str, problems: list[Problem], mended: bool) -> str:
        faults = [
            f"in {p.region}, " * (len(self.regions) > 1) + p.detail + f" ({p.remedy})" * mended
            for p in problems[:MOST_FAULTS]
        ]
        if (more := len(problems) - MOST_FAULTS) > 0:
            faults.append(f"and {more} more")
        return f"{when}: {escape('; '.join(faults))}." if faults else ""

    def _scoring(self) -> str:
        truths = [self.truth_of(region) for region in self.regions]
        known = max(map(len, truths))
        if not known:
            return "No count is known for those days, so **nothing can be scored yet**."
        if not self.scored:
            return "Every count there is zero, so **no percentage error can be given**."
        notes = []
        if known < self.horizon:
            notes.append(f"Counts exist for only {known} of those days, and scores cover no more.")
        if any((truth == 0).any() for truth in truths):
            notes.append(
                "Some of those days have no active case, and percentage errors leave them out."
            )
        return " ".join(notes)

    def show_intervals(self, forecast: Forecast, label: str) -> None:
        """Draw the fan chart of the largest regions, and say how often its intervals held."""
        largest = self.flat.values.iloc[0].nlargest(MOST_FANS).index
        figure, axes = grid(len(largest), height=2.2)
        for ax, region in zip(axes, largest, strict=True):
            draw_forecasts(ax, self.world, {label: forecast}, region, fan=label)
        legend(figure, 3)
        show(figure, f"{label}: the forecast with its 50% and 95% intervals, and the reports.")
        last = forecast.quantiles.loc[largest[0]].iloc[-1]
        truth = pd.concat({region: self.truth_of(region) for region in self.regions})
        scores = interval_scores(
            truth.reindex(forecast.quantiles.index).to_numpy(), forecast.quantiles
        )
        vast = last[0.975] > 100 * max(last[0.025], 1)
        say(
            f"For {escape(largest[0])} on {day(forecast.values.index[-1])}, the 95% interval is "
            f"{spread([last[0.025], last[0.975]], rough)} active cases.",
            "An interval that wide is easy to hit, and little help in planning." * bool(vast),
            f"Of {plural(len(scores), 'test count')}, the 95% intervals hold "
            f"**{scores['coverage_95'].sum() or 'none'}** and the 50% intervals "
            f"**{scores['coverage_50'].sum() or 'none'}**. The days of one forecast err together, "
            "so that is weaker evidence than it looks."
            if len(scores)
            else "",
        )

    def record(self, forecast: Forecast, **results: Any) -> None:
        """Leave the main forecast and the scores in the notebook, for `epilib run` to collect."""
        # pandas writes NaN as null and dates as text, which the json module does not.
        plain = pd.Series(results).to_json(date_format="iso", double_precision=4)
        summary = {
            "data": self.data,
            "region": ", ".join(self.regions),
            "train_end": f"{self.train_end:%Y-%m-%d}",
            "horizon": self.horizon,
            "seed": self.seed,
            "model": forecast.model,
            "estimated": sorted(self.world.about.estimated),
            "scored_days": max(len(self.truth_of(region)) for region in self.regions),
            "results": json.loads(plain),
        }
        record = {RECORD_KEY: {"summary": summary, "forecast": forecast.to_csv()}}
        display({"text/plain": "Results recorded."}, metadata=record, raw=True)
