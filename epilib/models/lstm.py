"""The LSTM of Yang, Yu and Chen (2020), section 3: five days in, the sixth out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from epilib.datasets import Array, History
from epilib.models.base import CompartmentFit, Model
from epilib.models.dynamics import observed_state


def estimate_exposed(history: History, sigma: float = 1 / 7, days: int = 3) -> Array:
    """E from the cases that it yields: new cases are about sigma * E. Looks only backwards."""
    new = pd.Series(history.confirmed).diff().rolling(days, min_periods=1).mean()
    return new.bfill().to_numpy() / sigma


@dataclass(frozen=True, eq=False)
class MinMax:
    """Map each column's training range to [0, 1]."""

    low: Array
    span: Array

    @classmethod
    def of(cls, training: Array) -> "MinMax":
        return cls(training.min(axis=0), np.ptp(training, axis=0))

    def scale(self, values: Array) -> Array:
        return (values - self.low) / np.where(self.span > 0, self.span, 1.0)

    def unscale(self, scaled: Array) -> Array:
        return self.low + scaled * self.span


@dataclass(frozen=True, eq=False)
class Autoregression:
    """Networks that predict a series' next row from its last few, one for each seed."""

    network: Callable[[Array], Array]  # (seeds, samples, lags, columns) -> no lags; all scaled
    scaler: MinMax
    lags: int
    losses: Array  # a row for each epoch, a column for each seed

    def _next(self, scaled: Array) -> Array:
        return self.network(np.broadcast_to(scaled, (self.losses.shape[1], *scaled.shape[-3:])))

    def one_step(self, series: Array) -> Array:
        """Each row after the first `lags`, from the true rows before it: (rows, seeds, columns)."""
        inputs, _ = samples(self.scaler.scale(series), self.lags)
        return self.scaler.unscale(self._next(inputs)).swapaxes(0, 1)

    def iterate(self, series: Array, days: int) -> Array:
        """Continue the series by feeding each prediction back in: (days, seeds, columns)."""
        rows = list(self.scaler.scale(series[-self.lags :]))
        for _ in range(days):
            recent = np.stack(np.broadcast_arrays(*rows[-self.lags :]), axis=-2)
            rows.append(self._next(recent[..., None, :, :])[:, 0])
        return self.scaler.unscale(np.array(rows[self.lags :]))


def samples(series: Array, lags: int) -> tuple[Array, Array]:
    """Every run of `lags` rows, and the row after it."""
    return sliding_window_view(series[:-1], lags, axis=0).swapaxes(1, 2), series[lags:]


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


class LSTM(Model[LSTMFit]):
    """An LSTM reads S, E, I and R and predicts the next day. Forecasts the median of its seeds."""

    name = "lstm"

    lags: int = Field(5, ge=1, description="days that the network reads")
    hidden: int = Field(16, ge=1, le=512, description="hidden units")
    epochs: int = Field(1000, ge=1, le=100_000, description="passes over the training samples")
    batch_size: int = Field(16, ge=1, description="samples in each step of Adam")
    learning_rate: float = Field(0.001, gt=0, le=1, description="Adam's step size")
    seeds: int = Field(10, ge=1, le=100, description="networks, seeded seed, seed + 1, ...")
    exposed: bool = Field(True, description="read an estimate of E; false reads S, I and R only")
    changes: bool = Field(False, description="the repair: learn daily changes, not levels")

    @property
    def min_days(self) -> int:
        return self.lags + self.changes + 3

    def fit_series(self, series: Array, seed: int) -> Autoregression:
        """Train the networks on any series that has a row for each day."""
        from epilib.models import network

        scaler = MinMax.of(series)
        predict, losses = network.regress(
            *samples(scaler.scale(series), self.lags),
            hidden=self.hidden,
            seeds=range(seed, seed + self.seeds),
            schedule=network.Schedule(self.epochs, self.batch_size, self.learning_rate),
        )
        return Autoregression(predict, scaler, self.lags, losses)

    def fit_region(self, history: History, seed: int) -> LSTMFit:
        E = estimate_exposed(history) if self.exposed else 0.0
        S, E, I, R = observed_state(history.population, E, history.active, history.removed)
        counts = np.column_stack([S, E, I, R] if self.exposed else [S, I, R])
        networks = self.fit_series(np.diff(counts, axis=0) if self.changes else counts, seed)
        return LSTMFit(history, counts, networks, self.changes)
