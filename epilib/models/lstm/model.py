"""The LSTM of Yang, Yu and Chen (2020), section 3: five days in, the sixth out."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from epilib.models.base import CompartmentFit, Model, Training
from epilib.models.dynamics import observed_state
from epilib.models.lstm.pooling import PooledFit, fit_pooled
from epilib.models.neural.autoregression import (
    Autoregression,
    MinMax,
    Schedule,
    autoregress,
    samples,
)
from epilib.series import Array, History


def estimate_exposed(history: History, sigma: float = 1 / 7, days: int = 3) -> Array:
    """E from the cases that it yields: new cases are about sigma * E. Looks only backwards."""
    new = pd.Series(history.confirmed).diff().rolling(days, min_periods=1).mean()
    return new.bfill().to_numpy() / sigma


@dataclass(frozen=True, eq=False)
class LSTMFit(CompartmentFit):
    counts: Array  # the training days; I and R are the last two columns
    networks: Autoregression
    changes: bool

    def project(self, days: int) -> tuple[Array, Array]:
        if self.changes:
            steps = self.networks.iterate(np.diff(self.counts, axis=0), days)
            counts = self.counts[-1] + steps.cumsum(axis=0)
        else:
            counts = self.networks.iterate(self.counts, days)
        counts = np.clip(counts, 0, self.history.population)
        return counts[..., -2], counts[..., -1]


class LSTM(Model[LSTMFit | PooledFit]):
    """An LSTM reads S, E, I and R and predicts the next day. Forecasts the median of its seeds."""

    name = "lstm"
    neural = True

    lags: int = Field(5, ge=1, description="days that the network reads")
    hidden: int = Field(16, ge=1, le=512, description="hidden units")
    epochs: int = Field(1000, ge=1, le=100_000, description="passes over the training samples")
    batch_size: int = Field(16, ge=1, description="samples in each step of Adam")
    learning_rate: float = Field(0.001, gt=0, le=1, description="Adam's step size")
    seeds: int = Field(10, ge=1, le=100, description="networks, seeded seed, seed + 1, ...")
    exposed: bool = Field(True, description="read an estimate of E; false reads S, I and R only")
    changes: bool = Field(False, description="learn daily changes, not levels")
    pooled: bool = Field(False, description="the repair: learn flows from every region")
    steps: int = Field(1500, ge=1, le=10**6, description="Adam's steps when pooled")

    @model_validator(mode="after")
    def _one_variant(self) -> Self:
        if self.changes and self.pooled:
            raise ValueError("'changes' and 'pooled' are two different inputs; choose one")
        return self

    @property
    def min_days(self) -> int:
        return self.lags + (self.changes or self.pooled) + 3

    def fit_series(self, series: Array, seed: int) -> Autoregression:
        """Train the networks on any series that has a row for each day."""
        self.require_libraries()
        schedule = Schedule(self.epochs, self.batch_size, self.learning_rate)
        seeds = range(seed, seed + self.seeds)
        return autoregress(
            *samples(series, self.lags), MinMax.of(series), self.hidden, seeds, schedule
        )

    @property
    def together(self) -> bool:
        return self.pooled

    def learn(self, training: Training) -> list[LSTMFit | PooledFit]:
        if self.pooled:
            return [*fit_pooled(training, self.lags, self.hidden, self.seeds, self.steps)]
        return [self._fit(history, training.seed) for history in training.histories]

    def _fit(self, history: History, seed: int) -> LSTMFit:
        E = estimate_exposed(history) if self.exposed else 0.0
        S, E, I, R = observed_state(history.population, E, history.active, history.removed)
        counts = np.column_stack([S, E, I, R] if self.exposed else [S, I, R])
        networks = self.fit_series(np.diff(counts, axis=0) if self.changes else counts, seed)
        return LSTMFit(history, counts, networks, self.changes)
