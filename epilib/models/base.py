"""The shape that all models share: `Model.fit(cases, train_end).forecast(horizon)`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError

from epilib.dates import DAY, DateLike, days_after, to_date
from epilib.errors import InputError, NoTorch, unknown, whole_number, why_invalid
from epilib.models.forecast import Forecast
from epilib.models.targets import (
    MONTHLY,
    days_per_step,
    target_dates,
    target_series,
    training_counts,
)
from epilib.models.uncertainty.floors import around, at_least
from epilib.models.uncertainty.intervals import TRIAL_DAYS, Paths, widened
from epilib.models.uncertainty.panel import Panel, panel_of
from epilib.series import Array, CaseTable, History, Mobility
from epilib.series.quality.totals import WEEK
from epilib.sources.loading import as_list
from epilib.threads import one_blas_thread

MAX_HORIZON_DAYS = 730
LATEST = "latest"
SHORTEST_TRIAL = 3  # days


@dataclass(frozen=True, eq=False)
class RegionFit(ABC):
    """What a model has learnt about one region."""

    history: History

    @abstractmethod
    def predict(self, target: str, days: int) -> Array:
        """The target on each day after the cut: a row for each day, a column for each member."""


class CompartmentFit(RegionFit):
    """A fit that forecasts active and removed cases, from which every target follows."""

    @abstractmethod
    def project(self, days: int) -> tuple[Array, Array]:
        """I and R on each day after the cut, as vectors or with a column for each member."""

    def predict(self, target: str, days: int) -> Array:
        active, removed = (np.reshape(part, (days, -1)) for part in self.project(days))
        # A network does not know that a running total cannot fall.
        confirmed = np.maximum.accumulate(np.maximum(active + removed, self.history.confirmed[-1]))
        past = training_counts(self.history)
        members = []
        for c, a in zip(confirmed.T, active.T, strict=True):
            counts = pd.concat([past, pd.DataFrame({"confirmed": c, "active": a})])
            members.append(target_series(counts, target).to_numpy()[-days:])
        return np.column_stack(members)


class Training:
    """All that a model is handed: nothing in it is later than the cut."""

    def __init__(
        self, cases: CaseTable, histories: list[History], seed: int, mobility: Mobility | None
    ) -> None:
        self._cases, self.histories, self.seed = cases, histories, seed
        self.end = histories[0].dates[-1]
        self.facts, self.provenance, self.settings = cases.facts, cases.provenance, cases.settings
        self.mobility = mobility and mobility.until(self.end)

    @cached_property
    def table(self) -> CaseTable:
        """Every region, also those that are not forecast."""
        return self._cases.until(self.end)

    @cached_property
    def panel(self) -> Panel:
        return panel_of(self._cases, self.end, tuple(history.region for history in self.histories))

    def earlier(self, model: "Model[Any]", days: int, regions: list[str]) -> "Fit[Any] | None":
        """The model fitted some days before the cut, where it could have been."""
        end = self.end - days * DAY
        usable, _ = model.usable(self._cases, end, "weekly_cases", regions)
        with suppress(InputError):  # a user's mobility may start later
            return model.fit(self._cases, end, self.seed, usable, self.mobility) if usable else None
        return None


F = TypeVar("F", bound=RegionFit)


@dataclass(frozen=True, eq=False)
class Fit(Generic[F]):
    """A model fitted to every region of a table."""

    model: "Model[F]"
    training: Training
    regions: dict[str, F]

    @property
    def train_end(self) -> pd.Timestamp:
        return self.training.end

    @property
    def only(self) -> F:
        """The details of a fit to one region."""
        (fit,) = self.regions.values()
        return fit

    @one_blas_thread()
    def forecast(self, horizon: int, target: str | None = None) -> Forecast:
        """Forecast `horizon` days ahead; weeks for `weekly_cases`, months for `monthly_cases`.

        The default target is the table's.
        """
        target = target or self.training.settings.target
        horizon_days(horizon, target)
        dates = target_dates(self.train_end, horizon, target)
        kept, daily = (
            (dates - self.train_end).days.to_numpy() - 1,
            target.replace(MONTHLY, "cumulative"),
        )
        histories, paths = [fit.history for fit in self.regions.values()], {}
        for region, fit in self.regions.items():
            require_target(fit.history, target)
            paths[region] = np.maximum(fit.predict(daily, int(kept[-1]) + 1), 0.0)

        def reported(history: History, values: Array) -> Array:
            if target != MONTHLY:
                return history.as_reported(values[kept], target)
            start = history.confirmed[-1 - self.train_end.day % self.train_end.days_in_month]
            return history.as_reported(np.diff(values[kept], axis=0, prepend=start).clip(0), target)

        members = {
            history.region: pd.DataFrame(reported(history, path), dates)
            for history, path in zip(histories, paths.values(), strict=True)
        }
        values = pd.DataFrame({region: paths.median(axis=1) for region, paths in members.items()})

        def quantiles() -> Array:
            each = zip(histories, self.model.quantiles(self, daily, paths), strict=True)
            stay = self.training.settings.stay
            levels = np.array([reported(own, at_least(q, own, daily, stay)) for own, q in each])
            return around(levels, values.to_numpy().T) if target == MONTHLY else levels

        decimals = max(2, math.ceil(math.log10(max(own.scale for own in histories))) + 1)
        first_days = {region: self.model.first_day(fit) for region, fit in self.regions.items()}
        return Forecast.of(
            model=self.model.name,
            target=target,
            reference_date=self.train_end,
            values=values,
            quantiles=quantiles,
            members=members,
            reports=lambda: self.training.table.select(list(self.regions)),
            decimals=decimals,
            sha256=self.training.provenance.sha256,
            first_days=first_days,
        )

    @cached_property
    def trials(self) -> "list[Fit[F]]":
        """The same model fitted a fortnight before the cut, or as early as each history allows."""
        groups: dict[int, list[str]] = {}
        for name, fit in self.regions.items():
            spare = len(fit.history) - max(self.model.min_days, WEEK + 1)
            if spare >= SHORTEST_TRIAL:
                groups.setdefault(min(spare, TRIAL_DAYS), []).append(name)
        fits = [self.training.earlier(self.model, days, names) for days, names in groups.items()]
        return [fit for fit in fits if fit]


class Model(BaseModel, Generic[F]):
    """A method and its options. Options are checked, and read from text, when it is made."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    uses_mobility: ClassVar[bool] = False  # measured or modelled
    coupled_regions: ClassVar[bool] = False  # takes a user's mobility
    compartments: ClassVar[bool] = True  # needs a population
    neural: ClassVar[bool] = False  # needs torch
    patience: ClassVar[int] = 0  # days by which the cut may lie after the table's end

    def __init__(self, /, **options: Any) -> None:
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise self._explain(error.errors()[0]) from None

    @classmethod
    def _explain(cls, error: Any) -> InputError:
        if error["type"] == "extra_forbidden":
            return unknown(f"{cls.name} parameter", error["loc"][0], cls.model_fields)
        reason = why_invalid(error)
        if not error["loc"]:
            return InputError(f"Model {cls.name}: {reason}.")
        return InputError(f"Parameter '{error['loc'][0]}' cannot be {error['input']!r}: {reason}.")

    def require_libraries(self) -> None:
        try:
            if self.neural:
                import_module("torch")
        except (ImportError, OSError):  # the second is a library of its own that does not load
            raise NoTorch(f"The model {self.name}") from None

    def replace(self, **options: Any) -> Self:
        """The same model with some options changed."""
        return type(self)(**(self.model_dump() | options))

    @property
    @abstractmethod
    def min_days(self) -> int:
        """The shortest history that the method can be fitted to."""

    @abstractmethod
    def learn(self, training: Training) -> list[F]:
        """A fit for each of the training histories."""

    @property
    def together(self) -> bool:
        """Whether all regions share one fit, or each is fitted for itself."""
        return False

    def first_day(self, fit: F) -> pd.Timestamp:
        """Of the days that a region's fit has used."""
        return fit.history.dates[0]

    def quantiles(self, fit: Fit[F], target: str, paths: Paths) -> Array:
        """The quantiles around each region's `paths`, as (region, day, level)."""
        trials = {
            region: own.predict(target, (fit.train_end - trial.train_end).days)
            for trial in fit.trials
            for region, own in trial.regions.items()
        }
        return widened(fit.training.panel, target, paths, trials)

    def awaiting(self, cases: CaseTable, train_end: pd.Timestamp) -> CaseTable:
        """The table carried on to a cut just after its end, if this model bridges such days."""
        return cases.awaiting(train_end) if train_end <= cases.end + self.patience * DAY else cases

    def history(
        self, cases: CaseTable, region: str, train_end: pd.Timestamp, spare_days: int = 0
    ) -> History:
        """The days that this model trains on, or an InputError that says why there are none."""
        history = History.cut(cases, region, train_end)
        if self.compartments:
            history = history.for_compartments()
        if len(history) < (needed := self.min_days + spare_days):
            earliest = days_after(history.dates[0], needed - 1)[-1]
            raise InputError(
                f"Too few days: {self.name} needs {needed}, and {region} has "
                f"{len(history)} up to {train_end:%Y-%m-%d}. Train to {earliest:%Y-%m-%d} or later."
            )
        return history

    def usable(
        self,
        cases: CaseTable,
        train_end: pd.Timestamp,
        target: str = "active",
        regions: Iterable[str] | None = None,
    ) -> tuple[list[str], list[InputError]]:
        """The regions that can be forecast from this cut, and why each of the others cannot."""
        names, usable, refusals = list(regions or cases.regions), [], []
        cases = (
            self.awaiting(cases.known_at(train_end), train_end) if cases.facts.versions else cases
        )
        for region in names:
            try:
                if region not in cases.regions and cases.facts.versions:
                    raise InputError(f"{region} is not in the version of {train_end:%Y-%m-%d}.")
                require_target(self.history(cases, region, train_end), target)
                usable.append(region)
            except InputError as refusal:
                refusals.append(refusal)
        return usable, refusals

    def training(
        self,
        cases: CaseTable,
        train_end: DateLike | None,
        seed: int,
        regions: Iterable[str] | None,
        mobility: Mobility | None,
    ) -> Training:
        """What `fit` hands to `learn`."""
        self.require_libraries()
        cases, end = at_cut(cases, train_end)
        cases = self.awaiting(cases, end)
        seed = whole_number("seed", seed, 0, 2**32 - 1)
        names = dict.fromkeys(map(cases.resolve, as_list(regions) or cases.regions))
        return Training(cases, [self.history(cases, name, end) for name in names], seed, mobility)

    @one_blas_thread()
    def fit(
        self,
        cases: CaseTable,
        train_end: DateLike | None = None,
        seed: int = 0,
        regions: Iterable[str] | None = None,
        mobility: Mobility | None = None,
    ) -> Fit[F]:
        """Fit on the table's days up to `train_end` (default: all), to forecast `regions`
        (default: all). Some models also learn from the table's other regions. One that uses
        `mobility` models it where none is given."""
        training = self.training(cases, train_end, seed, regions, mobility)
        names = [history.region for history in training.histories]
        return Fit(self, training, dict(zip(names, self.learn(training), strict=True)))


def is_latest(train_end: DateLike | None) -> bool:
    return train_end is None or str(train_end).strip().lower() == LATEST


def at_cut(cases: CaseTable, train_end: DateLike | None) -> tuple[CaseTable, pd.Timestamp]:
    """The version known at the training end, and that day. None or "latest" is the last."""
    if train_end is None or is_latest(train_end):
        return cases.known_at(None), cases.last_report
    return cases.known_at(end := to_date(train_end)), end


def default_horizon(target: str) -> int:
    """Three weeks, or months."""
    return 3 if target == MONTHLY else 3 * WEEK // days_per_step(target)


def horizon_days(horizon: int, target: str) -> int:
    stride = days_per_step(target)
    return whole_number("horizon", horizon, 1, MAX_HORIZON_DAYS // stride) * stride


def require_target(history: History, target: str) -> None:
    """Raise an InputError unless the history gives the target's present value."""
    needed = days_per_step(target) + 1
    if target not in ("active", "cumulative") and len(history) < needed:
        raise InputError(
            f"Too few days: {target} needs {needed}, and {history.region} has {len(history)}."
        )
