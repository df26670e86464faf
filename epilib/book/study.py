"""What a chapter says about its split: the data, their faults, the intervals, and the record."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from epilib.book.display import (
    count,
    day,
    escape,
    listing,
    names,
    percent,
    plural,
    rough,
    say,
    show,
    spread,
    versus,
)
from epilib.book.record import leave_record
from epilib.book.split import Split
from epilib.errors import InputError
from epilib.evaluate import interval_scores
from epilib.models import Forecast, Trend
from epilib.plot import draw_forecasts, grid, legend
from epilib.series import Problem, find_problems
from epilib.series.notes import lines
from epilib.sources import DATA_SETS

MOST_LISTED, MOST_FAULTS = 8, 2  # regions, and faults, in one sentence
MOST_FANS = 4


class Study(Split):
    """A split that can describe itself."""

    @property
    def name(self) -> str:
        many = len(self.regions) > MOST_LISTED
        return plural(len(self.regions), "region") if many else escape(listing(self.regions))

    @property
    def _origin(self) -> str:
        return f"the {self.data} data" if self.data in DATA_SETS else escape(Path(self.data).name)

    def _say_notes(self) -> None:
        if self._notes:
            say("**How the file was read.**", *map(escape, lines(self._notes, every=True)))

    def introduce(self, setting: str = "This is the paper's own setting.") -> None:
        """Say what this run trains on and is scored on, and what is wrong with those counts."""
        names["cases"] = self.world.facts.name
        last, several = self.flat.values.index[-1], len(self.regions) > 1
        now = f", when active cases stood at {count(self.flat.values.iat[0, 0])}"
        first = f" in {escape(self.region)}" if several else ""
        say(
            f"**This run:** {self.name}, from {self._origin}. The counts start on",
            day(self.cases.start, year=self.cases.start.year != self.train_end.year),
            "and models see them up to",
            f"**{day(self.train_end, year=True)}**{'' if several else now}.",
            "That day is the *forecast origin*, or training cut.",
            self._why and f"No date was given, so the cut is {self._why}{first}.",
            f"They forecast {plural(self.horizon, 'day')}, to {day(last)}.",
            setting if self.is_papers else "",
            self._scoring(),
        )
        if nature := self._nature():
            say(*nature)
        self._say_notes()
        if estimated := self.world.facts.estimated:
            say(
                f"**Active cases are estimated** for {escape(listing(sorted(estimated)))}, where "
                "recoveries are lacking. Wherever this page shows or scores them, they are the "
                f"cases confirmed in the last {self.world.settings.stay} days."
            )
        seen = find_problems(self.world, self.regions, self.train_end)
        end = max(min(last, self.cases.end), self.train_end)
        later = [
            problem
            for problem in find_problems(self.world, self.regions, end)
            if problem.kind not in ("new wave", "no recoveries", "doubtful last report")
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
        most = len(problems) if self.reading.all_notes else MOST_FAULTS
        faults = [
            f"in {p.region}, " * (len(self.regions) > 1) + p.detail + f" ({p.remedy})" * mended
            for p in problems[:most]
        ]
        if (more := len(problems) - most) > 0:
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
        if known < self.horizon and self.world.facts.step == "day":
            notes.append(f"Counts exist for only {known} of those days, and scores cover no more.")
        if any((truth == 0).any() for truth in truths):
            notes.append(
                "Some of those days have no active case, and percentage errors leave them out."
            )
        return " ".join(notes)

    def show_intervals(self, forecast: Forecast, label: str, number: str = "") -> None:
        """Draw the fan chart of the largest regions, and say how often its intervals held."""
        largest = self.flat.values.iloc[0].nlargest(MOST_FANS).index
        figure, axes = grid(len(largest), height=2.2)
        for ax, region in zip(axes, largest, strict=True):
            draw_forecasts(ax, self.world, {label: forecast}, region, fan=label)
        legend(figure, 3)
        show(
            figure,
            f"{label}: the forecast with its 50% and 95% intervals, and the reports.",
            number
            and f"{number}. The forecast as a fan chart. The darker band is the 50% "
            "prediction interval, and the lighter one the 95% interval, which may be cut off.",
        )
        last = forecast.quantiles.loc[largest[0]].iloc[-1]
        truth = pd.concat({region: self.truth_of(region) for region in self.regions})
        scores = interval_scores(
            truth.reindex(forecast.quantiles.index).to_numpy(), forecast.quantiles
        )
        vast = last[0.975] > 100 * max(last[0.025], 1)
        say(
            f"For {escape(largest[0])} on {day(forecast.values.index[-1])}, the 95% interval is "
            f"{spread([last[0.025], last[0.975]], rough)} active cases.",
            "An interval that wide is little help in planning." * bool(vast),
            f"Of {plural(len(scores), 'test count')}, the 95% intervals hold "
            f"**{scores['coverage_95'].sum() or 'none'}** and the 50% intervals "
            f"**{scores['coverage_50'].sum() or 'none'}**. If one day of a forecast is too high, "
            "the next usually is too, so these counts are not that many separate tests."
            if len(scores)
            else "",
        )

    @cached_property
    def baselines(self) -> dict[str, Forecast]:
        found = {"the flat forecast": self.flat}
        with suppress(InputError):
            found["the damped trend"] = self.forecast(Trend())
        return found

    def _errors(self, forecast: Forecast) -> float:
        """The MAPE, in the median region."""
        each = [self.mape(forecast, region=region) for region in forecast.values]
        return float(pd.Series(each).dropna().median()) if self.scored else float("nan")

    def beside_baselines(self, forecast: Forecast, label: str) -> str:
        """One sentence on a forecast's score and those of the baselines, if there are any."""
        errors = pd.Series(
            {name: self._errors(own) for name, own in self.baselines.items()}
        ).dropna()
        if errors.empty or pd.isna(own := self._errors(forecast)):
            return ""
        (best, lowest), *others = errors.sort_values().items()
        where = f"In the median of {self.name}, the" if forecast.values.shape[1] > 1 else "The"
        fallen = (
            "Such percentages arise because the counts fell to a small share of their level at "
            "the cut, and a MAPE divides by them."
        )
        return " ".join(
            [
                f"{where} MAPE of {label} is **{percent(own)}** over all the test days. That is "
                f"{versus(own, lowest)} the best baseline, {best}, at **{percent(lowest)}**.",
                *(f"{name.capitalize()} has {percent(error)}." for name, error in others),
                *[fallen] * int(errors.get("the flat forecast", 0) > 500),
            ]
        )

    def _open(self, forecast: Forecast, label: str) -> None:
        """What a reader of this run's report wants first."""
        largest = list(self.flat.values.iloc[0].nlargest(MOST_FANS).index)
        largest = [region for region in largest if region in forecast.values]
        figure, axes = grid(len(largest), height=2.4)
        each = {label[0].upper() + label[1:]: forecast}
        each |= {
            name.removeprefix("the ").capitalize(): own for name, own in self.baselines.items()
        }
        for ax, region in zip(axes, largest, strict=True):
            draw_forecasts(ax, self.world, each, region)
        legend(figure, 3)
        say(f"## This run: {self.name}")
        show(figure, f"The forecast of {label} beside the baselines and the reports.")
        first, start = min(forecast.first_days.values()), self.cases.start
        say(
            self.beside_baselines(forecast, label) or "**Nothing can be scored yet.**",
            f"The model was fitted to the {plural((self.train_end - first).days + 1, 'day')} from",
            f"{day(first, year=True)} to {day(self.train_end, year=True)}.",
            f"The data begin {plural((first - start).days, 'day')} earlier, on "
            f"{day(start, year=True)}: the method takes only the latest wave, or its last days."
            if (first - start).days > 7
            else "",
            *self._nature(),
            "Below, the chapter explains the method, with this run's data.",
        )

    def _nature(self) -> list[str]:
        """How these data differ from the daily counts that the papers had."""
        step, said = self.world.facts.step, []
        if step != "day":
            reports = "irregular" if step == "irregular" else f"{step}ly"
            said.append(
                f"**The reports are {reports}, and the method needs days.** Each is spread evenly "
                "over its days, so all daily values are interpolated, and only the dates of "
                "reports are scored."
            )
        if (about := self.versioned.facts).kind == "rate":
            said.append(
                f"**The series is a rate** ({escape(about.name)}). It is multiplied by "
                f"{self.scale:,.12g} and taken for the cases of a notional place "
                "of 100 million people."
            )
        if self.version:
            said.append(
                f"Up to the cut, the counts are those known on {day(self.version, year=True)}."
            )
        return said

    def _settings(self, forecast: Forecast, horizon: int) -> dict[str, Any]:
        return {
            "data": self.data,
            "region": ", ".join(self.regions),
            "train_end": f"{self.train_end:%Y-%m-%d}",
            "horizon": horizon,
            "seed": self.seed,
            "model": forecast.model,
        }

    def record(self, forecast: Forecast, label: str = "the model", /, **results: Any) -> None:
        """Leave the report's opening, the main forecast and the scores, for `epilib run`."""
        self._open(forecast, label)
        errors = {own.model: self._errors(own) for own in self.baselines.values()}
        summary = self._settings(forecast, self.horizon) | {
            "estimated": sorted(self.world.facts.estimated),
            "scored_days": max(len(self.truth_of(region)) for region in self.regions),
            "fitted_from": f"{min(forecast.first_days.values()):%Y-%m-%d}",
            "baseline_mape": {
                name: None if pd.isna(e) else round(e, 4) for name, e in errors.items()
            },
        }
        leave_record(summary, forecast.divided(self.scale), results)
