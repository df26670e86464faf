"""The `ls-net` model: its inputs, its options, and the forecast from a trained network."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from epilib.models.base import CompartmentFit, Model, Training
from epilib.models.dynamics import Rates, capped_step, observed_state
from epilib.models.lstm.model import estimate_exposed
from epilib.models.neural import Schedule
from epilib.series import Array, History

LAGS = 3
FADE = 0.95  # the repair's: see data/choices.csv
Unknown = Literal["estimate", "zero"]


def exposed_counts(history: History, sigma: float, unknown: Unknown = "estimate") -> Array:
    """Suspected cases. On days without that count the paper has zero; the estimate is ours."""
    stand_in = estimate_exposed(history, sigma) if unknown == "estimate" else 0.0
    return np.where(np.isnan(history.suspected), stand_in, np.maximum(history.suspected, 0))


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
        gamma = self.history.removal_rate if model.recent_removal else model.gamma
        for day in range(1, days + 1):
            recent = np.stack(rows[-LAGS:], axis=1)[:, None]
            rates.append(model.fade**day * self.transmission(recent)[:, 0])
            beta_e, beta = rates[-1].T
            today = observed_state(N, *rows[-1].T)
            _, *counts = capped_step(today, Rates(beta, model.sigma, gamma, beta_e))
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
    neural = True

    samples: int = Field(40, ge=1, description="the most recent samples to train on")
    hidden: int = Field(22, ge=1, le=512, description="hidden units")
    sigma: float = Field(1 / 7, gt=0, le=1, description="onset rate")
    gamma: float = Field(1 / 14, gt=0, le=1, description="removal rate")
    epochs: int = Field(200, ge=1, le=100_000, description="steps of Adam, each on all samples")
    learning_rate: float = Field(0.02, gt=0, le=1, description="Adam's step size")
    seeds: int = Field(5, ge=1, le=100, description="networks, seeded seed, seed + 1, ...")
    ahead: int = Field(1, ge=1, le=30, description="days ahead that the loss covers")
    unknown_exposed: Unknown = Field("estimate", description="E without suspected cases; or zero")
    recent_removal: bool = Field(False, description="the repair: forecast with last week's gamma")
    fade: float = Field(1, ge=0, le=1, description="the repair: share of the betas kept each day")

    @property
    def min_days(self) -> int:
        return LAGS + 2

    def first_day(self, fit: LSNetFit) -> pd.Timestamp:
        return fit.history.dates[-self.samples - LAGS :][0]

    def learn(self, training: Training) -> list[LSNetFit]:
        from epilib.models.lsnet import layers

        histories, counts = training.histories, []
        for h in histories:
            exposed = exposed_counts(h, self.sigma, self.unknown_exposed)
            table = np.column_stack([exposed, h.active, h.removed])
            counts.append(table[-self.samples - LAGS :])
        trained = layers.fit(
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
