"""The migration model's equations, and the epidemics that one fit of it can run."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from epilib.dates import DAY, to_date
from epilib.models.base import CompartmentFit, F, Model
from epilib.models.dynamics import Rates, State
from epilib.models.migration.travel import Travel, Travellers, migrate
from epilib.series import Array, History

GAP_DAYS = 9  # from the first infection to the first report
B_SD, GAMMA_SD = (0.05429 - 0.05068) / 3.92, (0.238 - 0.0721) / 3.92  # the paper's 95% intervals

Reading = Literal["calibrated", "printed", "single", "fivefold"]
# What multiplies b * r(t), for the infectious and for the exposed.
FACTORS = {"printed": (3, 15), "single": (1, 1), "fivefold": (0.2, 1), "calibrated": (1, 1)}


class Values(NamedTuple):
    """The model's numbers. Each may be an array, with an entry for each Monte Carlo draw."""

    first_cases: Any  # I on the first day
    e: Any  # exposed people for each new case at the source
    free: Any  # contacts a day before control
    controlled: Any  # and under it
    b: Any
    sigma: Any
    gamma: Any


class Epidemic(NamedTuple):
    """Arrays with a row for each date, and a column for each draw."""

    dates: pd.DatetimeIndex
    new_cases: Array
    confirmed: Array
    active: Array


def onsets(
    values: Values, reading: Reading, N: float, travellers: Travellers, control: int, easing: Any
) -> Array:
    """People who fall ill on each day. `easing` multiplies each day's controlled contacts."""
    of_i, of_e = FACTORS[reading]
    zero = np.zeros(np.broadcast(*values).size)
    state = State(zero + N - values.first_cases, zero, zero + values.first_cases, zero)
    new = [state.I]
    for t, (arrivals, departures, imported) in enumerate(zip(*travellers, strict=True)):
        beta = values.b * (values.free if t < control else values.controlled * easing[t])
        rates = Rates(of_i * beta, values.sigma, values.gamma, of_e * beta)
        new.append(values.sigma * state.E)  # counted on the next day
        state = migrate(state, rates, arrivals, departures, values.e * imported)
    return np.array(new[:-1])


class Scenario(Model[F]):
    """The options of `MigrationSEIR`, which are all that a fit needs to know of it."""

    reading: Reading = Field("calibrated", description="how the betas follow from b")
    control: str | None = Field(None, description="the day of control; calibrated if not given")
    free_contacts: float | None = Field(None, ge=0, le=100, description="r before control")
    controlled_contacts: float | None = Field(None, ge=0, le=100, description="r under control")
    eased: bool = Field(False, description="reopen the source, and ease control")
    eased_after: int = Field(21, ge=0, le=730, description="days from the cut to the easing")
    easing: float = Field(10 / 3, ge=0, le=100, description="what it multiplies contacts by")
    source: str | None = Field(None, description="the region that exports infection")
    start: str | None = Field(None, description="the day of the first case, if not calibrated")
    b: float = Field(0.05249, gt=0, le=1, description="chance of infection at a contact")
    sigma: float = Field(1 / 7, gt=0, le=1, description="onset rate")
    gamma: float = Field(0.154, gt=0, le=1, description="rate at which cases stop infecting")

    @field_validator("control", "start", mode="before")
    @classmethod
    def _date(cls, value: Any) -> str | None:
        return None if value is None else f"{to_date(value):%Y-%m-%d}"

    @model_validator(mode="after")
    def _has_control(self) -> Self:
        if self.control is None and self.reading != "calibrated":
            raise ValueError(f"the reading '{self.reading}' needs a date as its 'control'")
        return self

    @property
    def min_days(self) -> int:
        return 10

    def easing_date(self, history: History) -> pd.Timestamp:
        return history.dates[-1] + self.eased_after * DAY


@dataclass(frozen=True, eq=False)
class MigrationFit(CompartmentFit):
    model: Scenario[Any]
    travel: Travel
    values: Values
    start: pd.Timestamp
    control: pd.Timestamp
    delay: int = 0  # days from onset to report
    uncertainty: pd.DataFrame | None = None  # covariance of the calibrated values' logarithms
    # Every timing and seeding that the calibration tried, with its share of the likelihood.
    candidates: tuple[tuple[float, "MigrationFit"], ...] = ()

    @property
    def reproduction(self) -> float:
        """The reproduction number under control, while everyone is susceptible."""
        (of_i, of_e), values = FACTORS[self.model.reading], self.values
        return values.b * values.controlled * (of_e / values.sigma + of_i / values.gamma)

    @property
    def removal(self) -> float:
        """The rate at which cases leave the active count: when calibrated, last week's."""
        calibrated = self.model.reading == "calibrated"
        return self.history.removal_rate if calibrated else self.values.gamma

    def run(
        self,
        until: pd.Timestamp,
        shift: int = 0,
        eased: bool | None = None,
        values: Values | None = None,
    ) -> Epidemic:
        """The whole epidemic, with control `shift` days later, or eased, or with other values."""
        model, history, values = self.model, self.history, values or self.values
        eased = model.eased if eased is None else eased
        dates = pd.date_range(self.start, until, name="date")
        easing = np.where(eased & (dates >= model.easing_date(history)), model.easing, 1.0)
        travellers = self.travel.travellers(dates, self.control, shift, eased)
        control = (self.control - self.start).days + shift
        new = onsets(values, model.reading, history.population, travellers, control, easing)
        new = np.pad(new, [(self.delay, 0), (0, 0)])[: len(dates)]

        removal = self.removal if model.reading == "calibrated" else values.gamma
        active = new.copy()
        for t in range(1, len(dates)):
            active[t] += (1 - removal) * active[t - 1]
        before = history.confirmed[0] * history.starts_midway
        earlier = history.confirmed[history.dates < self.start].max(initial=before)
        return Epidemic(dates, new, earlier + new.cumsum(axis=0), active)

    def draws(self, number: int, seed: int = 0) -> Values:
        """Values for Monte Carlo: from the calibration's errors, or the paper's for b and gamma."""
        rng, values = np.random.default_rng(seed), self.values
        if self.uncertainty is None:
            gamma = rng.normal(values.gamma, GAMMA_SD, number).clip(1e-3, 1)
            return values._replace(b=rng.normal(values.b, B_SD, number).clip(0), gamma=gamma)
        names, zero = list(self.uncertainty), np.zeros(len(self.uncertainty))
        logs = rng.multivariate_normal(zero, self.uncertainty, number, method="cholesky").T
        drawn = {n: getattr(values, n) * np.exp(x) for n, x in zip(names, logs, strict=True)}
        first = np.minimum(drawn.get("first_cases", values.first_cases), self.history.population)
        return values._replace(**(drawn | {"first_cases": first}))

    def monte_carlo(
        self, until: pd.Timestamp, number: int, seed: int = 0, eased: bool | None = None
    ) -> Epidemic:
        """`number` epidemics. Each draws a candidate, and with it the delay, then its values."""
        weights, fits = zip(*(self.candidates or [(1.0, self)]), strict=True)
        shares = np.random.default_rng(seed).multinomial(number, weights)
        runs = [
            fit.run(until, 0, eased, fit.draws(share, seed + k))
            for k, (fit, share) in enumerate(zip(fits, shares, strict=True))
            if share
        ]
        _, *parts = zip(*runs, strict=True)
        return Epidemic(runs[0].dates, *map(np.hstack, parts))

    def project(self, days: int) -> tuple[Array, Array]:
        # The model's new cases are added to the last report, not to its own past.
        I, R = self.history.active[-1], self.history.removed[-1]
        N, removal, path = self.history.population, self.removal, []
        for new in self.run(self.history.dates[-1] + days * DAY).new_cases[-days:, 0]:
            I, R = I + min(new, N - I - R) - removal * I, R + removal * I
            path.append((I, R))
        active, removed = np.transpose(path)
        return active, removed
