"""The LSTM paper's own order of steps, which scales the whole series and splits it afterwards.

That lets the test days' range into the training, so it is kept here, out of every model's reach.
"""

from itertools import product

import numpy as np
import pandas as pd

from epilib.dates import DAY, days_after
from epilib.evaluate.scores import mape
from epilib.models import LSTM
from epilib.models.dynamics import observed_state
from epilib.models.lsnet.inputs import exposed_counts
from epilib.models.lstm.model import estimate_exposed
from epilib.models.neural.autoregression import MinMax, Schedule, autoregress, samples
from epilib.papers.verdicts import Row, figure, finding
from epilib.papers.windows import CUT, LAST_DAY
from epilib.series import MAINLAND, History
from epilib.sources import load

PAPER, SPANS = "lstm-vs-seir", (10, 20)
LEAKY, HONEST = "Whole series (leaky)", "Training days"
SUSPECTED, ESTIMATED = "E suspected", "E estimated"


def _states(history: History, exposed: str) -> pd.DataFrame:
    E = exposed_counts(history, 1 / 7) if exposed == SUSPECTED else estimate_exposed(history)
    state = observed_state(history.population, E, history.active, history.removed)
    return pd.DataFrame(state._asdict(), history.dates)


def continued(model: LSTM, seen: pd.DataFrame, scaled_by: pd.DataFrame, days: int) -> pd.DataFrame:
    """Each seed's active cases after the days `seen`, on the scale of the days `scaled_by`."""
    series, scaler = seen.to_numpy(), MinMax.of(scaled_by.to_numpy())
    schedule = Schedule(model.epochs, model.batch_size, model.learning_rate)
    runs, nexts = samples(series, model.lags)
    networks = autoregress(runs, nexts, scaler, model.hidden, range(model.seeds), schedule)
    active = networks.iterate(series, days)[..., list(seen).index("I")]
    return pd.DataFrame(np.maximum(active, 0), days_after(seen.index[-1], days))


def scaling(data: str) -> list[Row]:
    """Both orders of steps, with both stand-ins for E, on both readings of the split."""
    china, model, rows = load(data, MAINLAND), LSTM(), []
    model.require_libraries()
    truth = china.daily(MAINLAND)["active"]
    for days in SPANS:
        for part, cut in (("First", CUT), ("Last", LAST_DAY - days * DAY)):
            naive = pd.Series(truth[cut], days_after(cut, days))
            rows.append(finding(PAPER, "naive", "Naive", f"{part} {days} days", mape(truth, naive)))
    for order, exposed in product((LEAKY, HONEST), (SUSPECTED, ESTIMATED)):
        paths = {}
        for cut in (CUT, *(LAST_DAY - days * DAY for days in SPANS)):
            seen, whole = (
                _states(model.history(china, MAINLAND, end), exposed) for end in (cut, LAST_DAY)
            )
            paths[cut] = continued(model, seen, whole if order == LEAKY else seen, max(SPANS))
        for days in SPANS:
            first, last = paths[CUT][:days], paths[LAST_DAY - days * DAY][:days]
            found, held_out = (mape(truth, each.median(axis=1)) for each in (first, last))
            reading = f"{order}, {exposed}"
            rows += [
                finding(PAPER, "scaling", reading, f"First {days} days", found),
                finding(PAPER, "scaling", reading, f"Last {days} days", held_out),
            ]
            # Suspected cases are the only reported series that the authors could have put for E.
            if (order, exposed) == (LEAKY, SUSPECTED):
                row = figure(
                    PAPER,
                    f"lstm {days} days",
                    f"LSTM, scaled before the split (leaky): MAPE over {days} days, %",
                    found,
                    chance=[mape(truth, path) for _, path in first.items()],
                    baseline=mape(truth, pd.Series(truth[CUT], first.index)),
                    others={"Last days held out": held_out},
                    note="The paper's order of steps. No forecast: the scale knows the test days.",
                )
                rows.append(row)
    return rows
