"""The protocol of the LS-Net paper."""

from itertools import pairwise

import numpy as np
import pandas as pd

from epilib.datasets import Array, load
from epilib.dates import DAY
from epilib.evaluate.reproduction.verdicts import Row, figure, in_words
from epilib.evaluate.scores import mae
from epilib.models import LSNet, Rates, simulate
from epilib.models.dynamics import observed_state
from epilib.models.lsnet import LSNetFit

PAPER, SOURCE = "ls-net", "Gan, Wu and Wang 2021, discussion of Figures 5 and 6"
PROVINCES, SIZES = ["Yunnan", "Shanghai", "Shaanxi"], (10, 20, 30, 40)
CUT, DAYS = pd.Timestamp("2020-02-05"), 52


def _constant_rates(fit: LSNetFit, transmission: bool) -> Array:
    """The paper's rival, from the day of the cut: b comes from early growth."""
    E, I, R = fit.counts.T
    t = np.arange(1, len(I) + 1)
    b = transmission * (t @ np.log(np.maximum(I, 1)) / (t @ t) + 1 / 14) / 3
    today = observed_state(fit.history.population, E[-1], I[-1], R[-1])
    return simulate(today, Rates(3 * b, 1 / 7, 1 / 14, 15 * b), DAYS).I


def lsnet(data: str) -> list[Row]:
    cases = load(data, PROVINCES)
    fits = {size: LSNet(samples=size).fit(cases, CUT + (size - SIZES[0]) * DAY) for size in SIZES}
    forecasts = [fit.forecast(DAYS + SIZES[0] - size) for size, fit in fits.items()]
    rows, beats, dated, improves = [], [], [], []
    for name in PROVINCES:
        fit, truth = fits[SIZES[0]].regions[name], cases.daily(name)["active"][: CUT + DAYS * DAY]
        now, rival = fit.history.active[-1], _constant_rates(fit, transmission=True)
        peaks = np.maximum(forecasts[0].members[name].max(), now)
        idle = {"With no transmission at all": _constant_rates(fit, transmission=False).max()}
        rows += [
            figure(
                PAPER, f"{name} true peak", f"{name}: reported peak of active cases", truth.max()
            ),
            figure(
                PAPER,
                f"{name} ls-net peak",
                f"{name}: LS-Net's peak",
                peaks.median(),
                chance=peaks,
                baseline=now,
                others=idle,
            ),
            figure(
                PAPER,
                f"{name} seir peak",
                f"{name}: the constant SEIR model's peak",
                rival.max(),
                baseline=now,
            ),
        ]
        own = forecasts[0].values[name]
        errors = [mae(truth, forecast.values[name]) for forecast in forecasts]
        beats.append(errors[0] < mae(truth, pd.Series(rival[1:], own.index)))
        dated.append(abs((own.idxmax() - truth.idxmax()).days) <= 7)
        improves += [later < error for error, later in pairwise(errors)]
    return [
        *rows,
        in_words(PAPER, "LS-Net beats the constant SEIR model", SOURCE, beats, "provinces"),
        in_words(
            PAPER, "LS-Net roughly dates the peak", SOURCE, dated, "provinces, to within a week"
        ),
        in_words(
            PAPER,
            "The error falls as the training set grows",
            SOURCE,
            improves,
            "steps of ten samples",
        ),
    ]
