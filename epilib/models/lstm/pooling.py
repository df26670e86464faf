"""The LSTM's repair: one network learns the flows of every outbreak known at the cut."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.models.base import CompartmentFit, Training
from epilib.models.dynamics import observed_state
from epilib.models.neural.autoregression import (
    Autoregression,
    MinMax,
    Schedule,
    autoregress,
    samples,
)
from epilib.models.observer.trends import WEEK, follow_flows
from epilib.series import Array, History

FLOOR = 0.01  # keeps the logarithm of a zero rate finite
MIN_ACTIVE = 50  # rates of fewer cases are mostly noise
BATCH_SIZE, LEARNING_RATE = 64, 0.003


def log_flows(history: History) -> Array:
    """Each day's new cases and removals per active case, over the week up to it, as logarithms."""
    daily = [np.diff(history.confirmed), np.diff(history.removed), history.active[:-1]]
    weekly = pd.DataFrame(np.column_stack(daily)).rolling(WEEK, min_periods=1).sum().to_numpy()
    return np.log(np.clip(weekly[:, :2] / np.maximum(weekly[:, 2:], 1), 0, 1) + FLOOR)


@dataclass(frozen=True, eq=False)
class PooledFit(CompartmentFit):
    networks: Autoregression
    lessons: dict[str, int]  # training samples by region

    def project(self, days: int) -> tuple[Array, Array]:
        history = self.history
        rates = np.clip(np.exp(self.networks.iterate(log_flows(history), days)) - FLOOR, 0, 1)
        state = observed_state(history.population, 0.0, history.active[-1], history.removed[-1])
        return follow_flows(state, rates[..., 0], rates[..., 1])


def fit_pooled(
    training: Training, lags: int, hidden: int, seeds: int, steps: int
) -> list[PooledFit]:
    table, own = training.table, {history.region for history in training.histories}
    lessons = {}
    for region in table.regions:
        with suppress(InputError):
            history = History.cut(table, region, training.end).for_compartments()
            # Estimated recoveries have nothing to teach other regions.
            if len(history) > lags + 2 and (region in own or not history.no_recoveries):
                lessons[region] = *samples(log_flows(history), lags), history.active[lags:-1]
    large = {
        region: (runs[active >= MIN_ACTIVE], nexts[active >= MIN_ACTIVE])
        for region, (runs, nexts, active) in lessons.items()
        if (active >= MIN_ACTIVE).any()
    }
    pool = large or {region: lessons[region][:2] for region in sorted(own)}
    runs, nexts = (np.concatenate(part) for part in zip(*pool.values(), strict=True))
    epochs = max(1, steps * BATCH_SIZE // max(len(runs), BATCH_SIZE))
    schedule = Schedule(epochs, BATCH_SIZE, LEARNING_RATE)
    members = range(training.seed, training.seed + seeds)
    networks = autoregress(runs, nexts, MinMax.of(nexts), hidden, members, schedule)
    counts = {region: len(lesson[0]) for region, lesson in pool.items()}
    return [PooledFit(history, networks, counts) for history in training.histories]
