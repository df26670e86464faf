"""The protocol of the EMDE paper, in steps of one method on one instance."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import scipy

from epilib.dates import DAY
from epilib.evaluate.records import published
from epilib.evaluate.scores import rmse
from epilib.models import EMDE
from epilib.papers.emde_protocol import (
    CALENDAR_SHIFT,
    EACH_CITY,
    HORIZONS,
    IDENTIFIED,
    INSTANCES,
    LAST_CUT,
    Instance,
    methods,
)
from epilib.papers.regression import plain_polynomial
from epilib.papers.verdicts import Row, figure, finding, in_words
from epilib.series import CITIES, provinces
from epilib.sources import load, measured_mobility

PAPER, SOURCE, REPEATS = "emde-llso", "Shi, Wei and Chen 2022", 20
# Beside "EMDE" and "Summed", the other two ways to read the loss. They only serve to choose one.
OTHER_LOSSES: dict[str, dict[str, Any]] = {
    "Squared": {"exponent": 2},
    "Summed-absolute": {"per_region": False},
}
OTHER_REPEATS = 5
LEAST_SQUARES, SWARMS = ("NLSRK", "LSMCMC"), ("PSO", "CSO")
NOTES = {
    "PR": "A cubic: the paper gives no degree, and this one matches its training errors.",
    "KRR": "The paper gives no settings. Ours were chosen to match its training errors.",
    "ARIMA": "The paper gives no order, and its training errors single none out. Ours is by AIC.",
} | dict.fromkeys(
    LEAST_SQUARES,
    "The paper only names this rival, so this is our version. One run, which moves with rounding.",
)


def steps() -> Iterator[tuple[str, str]]:
    return ((name, method) for name in INSTANCES for method in [*methods(name), *OTHER_LOSSES])


def _regions(data: str) -> list[str]:
    return list(CITIES) if data == "papers" else provinces()


@lru_cache(maxsize=2)
def _instance(data: str, name: str) -> Instance:
    regions, last_cut = _regions(data), pd.Timestamp(LAST_CUT) - CALENDAR_SHIFT
    travel = partial(measured_mobility, data, regions)
    return Instance.cut(name, load(data, regions), last_cut, travel, IDENTIFIED)


def polynomials(data: str) -> list[Row]:
    """The training errors of every suspect for the paper's PR: a series, a shift and a degree.

    Then the best one's forecast errors, with the last of the "h days" and without it.
    """
    cases, found = load(data, _regions(data)), []
    for series, earlier, degree in product(("active", "confirmed"), (0, 1, 2), (1, 2, 3, 4)):
        counts = cases.frame.pivot(index="date", columns="region", values=series)
        total = counts.ffill().sum(axis=1)
        for name, (days, before) in INSTANCES.items():
            window = total[: pd.Timestamp(LAST_CUT) - (before + earlier) * DAY][-days:].to_numpy()
            error = rmse(window, plain_polynomial(window, 0, degree)[0])
            found.append(finding(PAPER, "polynomials", f"{series} {earlier} {degree}", name, error))
    for name in INSTANCES:
        instance = _instance(data, name)
        forecast = instance.run("PR", EMDE(), 0).forecast
        for short, days in product((0, 1), HORIZONS[1:]):
            error = rmse(instance.truth, forecast.iloc[: days - short])
            found.append(finding(PAPER, "days short", str(short), f"{name} PR {days}", error))
    return found


def measure(data: str, name: str, method: str) -> list[dict[str, Any]]:
    instance, model = _instance(data, name), EMDE(**EACH_CITY)
    if method in OTHER_LOSSES:
        runs = instance.repeat("EMDE", model.replace(**OTHER_LOSSES[method]), range(OTHER_REPEATS))
    else:
        runs = instance.repeat(method, model, range(REPEATS))
    return instance.summarise({method: runs}).to_dict("records")


def rows(scores: pd.DataFrame) -> list[Row]:
    """The scorecard's rows, from the measurements of all the steps."""
    ours, found = scores.set_index(["instance", "method", "days"]), []
    for key in published(PAPER):
        name, method, days = key.split()
        mean, sd, runs = ours.loc[(name, method, int(days)), ["rmse", "sd", "runs"]]
        margin = scipy.stats.t.ppf(0.975, runs - 1) * sd / np.sqrt(runs)
        span = f"the next {days} days" if int(days) else "the training days"
        literal = {"With the summed loss": ours.at[(name, "Summed", int(days)), "rmse"]}
        found.append(
            figure(
                PAPER,
                key,
                f"Instance {name}, {method}: RMSE on {span}",
                mean,
                chance=[max(mean - margin, 0), mean + margin] * int(runs > 1),
                baseline=ours.at[(name, "Flat", int(days)), "rmse"],
                others=literal if method == "EMDE" else None,
                note=NOTES.get(method, ""),
            )
        )
    return found + list(_comparisons(ours))


def _comparisons(ours: pd.DataFrame) -> Iterator[Row]:
    theirs = published(PAPER)
    contests = [
        *(
            (f"EMDE forecasts better than {r}", r, (3, 7, 10), "Tables 3 and 4")
            for r in ("PR", "KRR", "ARIMA")
        ),
        ("Putting the reports back improves the forecast", "EMDE-1", (3, 7, 10), "Tables 5 and 6"),
        ("Putting the reports back improves the fit", "EMDE-1", (0,), "Tables 5 and 6"),
        *((f"LLSO fits better than {r}", r, (0,), "Tables 7 and 8") for r in LEAST_SQUARES),
        *((f"LLSO fits better than {r}", r, (0,), "Figure 4") for r in SWARMS),
    ]
    for claim, rival, horizons, where in contests:
        cells = [(name, days) for name in INSTANCES for days in horizons if rival in methods(name)]
        # The paper draws the swarms, without numbers, and says that LLSO always wins.
        printed = [
            theirs[f"{name} EMDE {days}"] < theirs.get(f"{name} {rival} {days}", np.inf)
            for name, days in cells
        ]
        errors, rivals = (ours.loc[[(n, m, days) for n, days in cells]] for m in ("EMDE", rival))
        holds, cases = errors["rmse"].to_numpy() < rivals["rmse"].to_numpy(), "mean errors"
        if rival in SWARMS:  # optimisers of one loss are judged by that loss
            note = f"By RMSE, which was our first rule, it holds in {holds.sum()}."
            holds, cases = errors["loss"].to_numpy() < rivals["loss"].to_numpy(), "mean losses"
        else:
            against = errors["rmse"] < [theirs[f"{n} {rival} {days}"] for n, days in cells]
            note = f"Against the published errors of {rival}, it holds in {against.sum()}."
        if rival in IDENTIFIED.curves:
            summed = ours.loc[[(n, "Summed", days) for n, days in cells], "rmse"]
            wins = (summed.to_numpy() < rivals["rmse"]).sum()
            note += f" With the summed loss, as printed, it holds in {wins}."
        if rival in LEAST_SQUARES:
            note += " Our version of this rival minimises squares, which RMSE favours."
        source, share = f"{SOURCE}, {where}", float(np.mean(printed))
        yield in_words(PAPER, claim, source, holds, cases, share, note)
