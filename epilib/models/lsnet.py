"""LS-Net (Gan, Wu and Wang 2021): an LSTM that sets an SEIR model's transmission rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from epilib.datasets import Array, History
from epilib.models.autoregression import Schedule
from epilib.models.base import CompartmentFit, Model, Training
from epilib.models.dynamics import Rates, capped_step, observed_state
from epilib.models.lstm import estimate_exposed

LAGS = 3


def exposed_counts(history: History, sigma: float) -> Array:
    """Suspected cases, as in the paper, and an estimate on the days when they are unknown."""
    estimate = estimate_exposed(history, sigma)
    return np.where(np.isnan(history.suspected), estimate, np.maximum(history.suspected, 0))


@dataclass(frozen=True, eq=False)
class LSNetFit(CompartmentFit):
    model: "LSNet"
    counts: Array  # E, I and R on the training days
    transmission: Callable[[Array], Array]  # (seeds, samples, 3 days, EIR) -> (beta_e, beta)
    losses: Array  # a row for each epoch, a column for each seed

    def rollout(self, days: int) -> dict[str, pd.DataFrame]:
        """Algorithm 2: E, I, R, beta_e and beta, with a row for each day and a column for each
        seed. Each rate is dated by the day that it produces, and covers the training days too."""
        model, N = self.model, self.history.population
        runs = sliding_window_view(self.counts, LAGS, axis=0).swapaxes(1, 2)
        runs = np.broadcast_to(runs, (model.seeds, *runs.shape))
        rates = list(self.transmission(runs[:, :-1]).swapaxes(0, 1))
        rows = list(runs[:, -1].swapaxes(0, 1))
        for _ in range(days):
            rates.append(self.transmission(np.stack(rows[-LAGS:], axis=1)[:, None])[:, 0])
            beta_e, beta = rates[-1].T
            today = observed_state(N, *rows[-1].T)
            _, *counts = capped_step(today, Rates(beta, model.sigma, model.gamma, beta_e))
            rows.append(np.column_stack(counts))

        dates = pd.date_range(
            end=self.history.dates[-1] + pd.Timedelta(days=days), periods=len(rates)
        )
        series = dict(zip("EIR", np.transpose(rows[LAGS:], (2, 0, 1)), strict=True))
        series |= dict(zip(["beta_e", "beta"], np.transpose(rates, (2, 0, 1)), strict=True))
        return {name: pd.DataFrame(v, dates[-len(v) :]) for name, v in series.items()}

    def project(self, days: int) -> tuple[Array, Array]:
        paths = self.rollout(days)
        return paths["I"].to_numpy(), paths["R"].to_numpy()


class LSNet(Model[LSNetFit]):
    """An LSTM reads three days of E, I and R, and gives the next SEIR step its two betas."""

    name = "ls-net"

    samples: int = Field(40, ge=1, description="the most recent samples to train on")
    hidden: int = Field(22, ge=1, le=512, description="hidden units")
    sigma: float = Field(1 / 7, gt=0, le=1, description="onset rate")
    gamma: float = Field(1 / 14, gt=0, le=1, description="removal rate")
    epochs: int = Field(200, ge=1, le=100_000, description="steps of Adam, each on all samples")
    learning_rate: float = Field(0.02, gt=0, le=1, description="Adam's step size")
    seeds: int = Field(5, ge=1, le=100, description="networks, seeded seed, seed + 1, ...")
    ahead: int = Field(1, ge=1, le=30, description="the repair: days ahead that the loss covers")

    @property
    def min_days(self) -> int:
        return LAGS + 2

    def learn(self, training: Training) -> list[LSNetFit]:
        from epilib.models import lsnet_layers

        histories, counts = training.histories, []
        for h in histories:
            table = np.column_stack([exposed_counts(h, self.sigma), h.active, h.removed])
            counts.append(table[-self.samples - LAGS :])
        trained = lsnet_layers.fit(
            counts,
            [h.population for h in histories],
            Rates(0, self.sigma, self.gamma),
            self.hidden,
            self.ahead,
            range(training.seed, training.seed + self.seeds),
            Schedule(self.epochs, self.samples, self.learning_rate),
        )
        return [
            LSNetFit(history, self, table, *network)
            for history, table, network in zip(histories, counts, trained, strict=True)
        ]
