"""A chapter's parameters, turned into data, a training cut and a way to score."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from epilib.dates import DAY, DateLike, days_after, to_date
from epilib.errors import InputError
from epilib.evaluate import default_split, mape
from epilib.models import Fit, Flat, Forecast, Model
from epilib.models.base import horizon_days, is_latest
from epilib.reader import Reading, read_flows
from epilib.series import MAINLAND, CaseTable, History, Mobility, with_estimates
from epilib.series.regions import plain_name
from epilib.series.table import COUNTS, NOTIONAL_PEOPLE
from epilib.sources import DATA_SETS, load_world, measured_mobility
from epilib.sources.loading import Population, Where, as_list

MOST_STAND_INS = 12  # regions of a weekly data set, in place of a paper's


class PaperSplit(NamedTuple):
    regions: Sequence[str] = (MAINLAND,)
    train_end: str = "2020-02-16"
    horizon: int = 21


class Split:
    """Regions cut in two: the days that models see, and the days that they are judged on.

    `region`, `active` and `truth` belong to the first region, which is often the only one.
    """

    from_the_start = True  # whether a weekly file is by default cut early in its first wave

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
        where: Where | None = None,
        weeks: str | None = None,
        as_of: DateLike | None = None,
        latest: bool = False,
        history: str | None = None,
    ) -> None:
        self.data, self.seed, self.horizon = str(data), seed, horizon_days(horizon, "active")
        names = region or paper.regions
        # papermill's -p has no lists, but a name may hold a comma too.
        wanted = [names, *names.split(",")] if isinstance(names, str) else list(names)
        self.reading = Reading.of(reading, where=where, weeks=weeks, as_of=as_of)
        options: dict[str, Any] = {"stay": stay, "latest": latest, "history": history}
        world = load_world(self.data, wanted, columns=columns, reading=self.reading, **options)
        current = self.data in DATA_SETS and world.facts.step != "day"
        if current and as_list(names) == list(paper.regions):  # which these data do not have
            names = largest_regions(world, min(len(paper.regions), MOST_STAND_INS))
        if isinstance(names, str):
            whole = plain_name(names) in map(plain_name, world.regions)
            names = [names] if whole else names.split(",")
        self.regions = list(dict.fromkeys(world.resolve(name) for name in names))
        if len(self.regions) > 1 and len(paper.regions) == 1:
            raise InputError(f"This chapter studies one region, not {len(self.regions)}.")
        world = load_world(world, self.regions, population=population)
        self.region, last = self.regions[0], world.select(self.regions).last_report

        within = self.data in DATA_SETS and set(self.regions) <= set(paper.regions)
        weekly = world.facts.step != "day" and not self.from_the_start
        if train_end is None and (current or weekly):
            weeks_back = pd.Timedelta(weeks=math.ceil(self.horizon / 7))
            self.train_end, self._why = last - weeks_back, "the last from which all can be scored"
        elif train_end is None and not within:
            self.train_end, self._why = default_split(world, self.region)
        else:
            newest = train_end is not None and is_latest(train_end)
            self.train_end, self._why = (
                last if newest else to_date(train_end or paper.train_end),
                "",
            )
        self.versioned = world  # with all its versions, for backtests
        known = world.known_at(self.train_end if self.train_end < last else None)
        self.version = known.facts.versions and known.facts.versions.dates[-1]
        world, self.scale = _as_counts(
            _spliced(known, world, self.train_end), self.region, self.train_end
        )
        world = world.noting(target="active")
        # Every region, for models that learn from others.
        self.world = with_estimates(world, self.regions, self.train_end)
        self.cases = self.world.select(self.regions)
        self._notes, self._flows = list(world.provenance.notes), None
        if mobility:
            self._flows = read_flows(mobility, world, self.reading, self._notes)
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
        """Forecast to the last test day, from this cut or from another."""
        shift = (self.train_end - (train_end or self.train_end)).days
        return self.fit(model, train_end, regions).forecast(self.horizon + shift, "active")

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


def largest_regions(cases: CaseTable, number: int) -> list[str]:
    """By their counts so far. A total over the others, such as the US, serves only alone."""
    totals = (
        cases.frame.groupby("region")["confirmed"].max().sort_values(ascending=False, kind="stable")
    )
    whole = int(number > 1 and totals.iloc[0] >= 0.9 * totals.iloc[1:].sum())
    return list(totals.index[whole : whole + number])


def _spliced(known: CaseTable, newest: CaseTable, cut: pd.Timestamp) -> CaseTable:
    """The counts as known at the cut, and after it those of the newest version."""
    if newest.facts.versions is None:
        return newest
    before, after = known.frame[known.frame["date"] <= cut], newest.frame
    totals = [
        rows[rows["date"] <= cut].groupby("region")["confirmed"].last() for rows in (before, after)
    ]
    revised = after["region"].map(totals[1] - totals[0]).fillna(0)
    after = after.assign(confirmed=after["confirmed"] - revised)[after["date"] > cut]
    return newest.with_rows(pd.concat([before, after])).noting(versions=None)


def _as_counts(cases: CaseTable, region: str, cut: pd.Timestamp) -> tuple[CaseTable, float]:
    """Compartments hold people, so a rate becomes the cases of a notional place."""
    if cases.facts.kind == "count" or not (reports := cases.reports(region, cut)):
        return cases, 1.0
    scale = 10.0 ** round(math.log10(reports.scale))
    rows = cases.frame.assign(**{name: cases.frame[name] * scale for name in COUNTS})
    return cases.with_rows(rows.assign(population=NOTIONAL_PEOPLE)).noting(
        kind="count", name="notional cases"
    ), scale
