"""Networks that predict a series' next row from its last few, and the scaling around them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epilib.models.neural import Schedule
from epilib.series import Array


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


def autoregress(
    runs: Array, nexts: Array, scaler: MinMax, hidden: int, seeds: Sequence[int], schedule: Schedule
) -> Autoregression:
    """Train a network for each seed to map `runs` to `nexts`."""
    from epilib.models.neural.batched_lstm import regress

    trained = regress(scaler.scale(runs), scaler.scale(nexts), hidden, seeds, schedule)
    return Autoregression(trained[0], scaler, runs.shape[1], trained[1])
