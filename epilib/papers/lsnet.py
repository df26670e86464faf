"""The protocol of the LS-Net paper."""

from itertools import pairwise

import numpy as np
import pandas as pd

from epilib.dates import DAY
from epilib.evaluate.records import published
from epilib.evaluate.scores import mae
from epilib.models import Fit, LSNet, Rates, simulate
from epilib.models.dynamics import observed_state
from epilib.models.lsnet.model import LSNetFit
from epilib.papers.verdicts import FACTORS, Row, figure, finding, in_words
from epilib.series import Array
from epilib.sources import load

PAPER, SOURCE = "ls-net", "Gan, Wu and Wang 2021, discussion of Figures 5 and 6"
PROVINCES, SIZES = ["Yunnan", "Shanghai", "Shaanxi"], (10, 20, 30, 40)
CUT, DAYS = pd.Timestamp("2020-02-05"), 52
SEEDS = 100
EXPLODES = 10  # times the reported peak
# The first is the main one: the paper has E = 0 without suspected cases, and names no optimiser.
READINGS = {
    "E = 0, as in the paper": LSNet(unknown_exposed="zero"),
    "E = 0, with slower training": LSNet(unknown_exposed="zero", learning_rate=0.001, epochs=500),
    "E estimated from new cases": LSNet(),
}


def matches(peaks: pd.Series, claimed: float) -> pd.Series:
    return peaks.between(claimed / FACTORS[0], claimed * FACTORS[0])


def _peaks(fit: Fit[LSNetFit]) -> pd.DataFrame:
    """The highest count from the cut on: a row for each seed, a column for each province."""
    paths = fit.forecast(DAYS).members
    return pd.DataFrame(
        {name: paths[name].max().clip(own.history.active[-1]) for name, own in fit.regions.items()}
    )


def _constant_rates(fit: LSNetFit, transmission: bool) -> Array:
    """The paper's rival, from the day of the cut: b comes from early growth."""
    E, I, R = fit.counts.T
    t = np.arange(1, len(I) + 1)
    b = transmission * (t @ np.log(np.maximum(I, 1)) / (t @ t) + 1 / 14) / 3
    today = observed_state(fit.history.population, E[-1], I[-1], R[-1])
    return simulate(today, Rates(3 * b, 1 / 7, 1 / 14, 15 * b), DAYS).I


def lsnet(data: str) -> list[Row]:
    cases = load(data, PROVINCES)

    def fitted(model: LSNet, size: int) -> Fit[LSNetFit]:
        return model.replace(samples=size, seeds=SEEDS).fit(cases, CUT + (size - SIZES[0]) * DAY)

    main, *others = READINGS
    fits = {size: fitted(READINGS[main], size) for size in SIZES}
    each = {main: _peaks(fits[SIZES[0]])}
    each |= {reading: _peaks(fitted(READINGS[reading], SIZES[0])) for reading in others}
    forecasts = [fit.forecast(DAYS + SIZES[0] - size) for size, fit in fits.items()]
    rows, beats, dated, improves = [], [], [], []
    for name in PROVINCES:
        fit, truth = fits[SIZES[0]].regions[name], cases.daily(name)["active"][: CUT + DAYS * DAY]
        now, rival = fit.history.active[-1], _constant_rates(fit, transmission=True)
        peaks, claimed = each[main][name], published(PAPER)[f"{name} ls-net peak"]
        shares = (
            f"Of {SEEDS} seeds, {matches(peaks, claimed).sum()} are within 10% of it, and "
            f"{(peaks > EXPLODES * truth.max()).sum()} pass {EXPLODES} times the reported peak."
        )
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
                chance=peaks.quantile([0.025, 0.975]),
                baseline=now,
                others={reading: each[reading][name].median() for reading in others} | idle,
                note=shares,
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
        *(
            finding(PAPER, f"{name} peaks", reading, str(seed), peak)
            for name in PROVINCES
            for reading, peaks in each.items()
            for seed, peak in peaks[name].items()
        ),
    ]
