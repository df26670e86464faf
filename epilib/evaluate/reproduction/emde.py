"""The protocol of the EMDE paper, in steps of one method on one instance."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from epilib.datasets import CITIES, load, measured_mobility, provinces
from epilib.evaluate.emde_protocol import INSTANCES, LAST_CUT, Instance, methods
from epilib.evaluate.records import published
from epilib.evaluate.reproduction.verdicts import Row, figure, in_words
from epilib.models import EMDE

PAPER, SOURCE, REPEATS = "emde-llso", "Shi, Wei and Chen 2022", 20
NOTES = dict.fromkeys(["PR", "KRR", "ARIMA"], "The paper does not give this rival's settings.")
NOTES |= dict.fromkeys(["NLSRK", "LSMCMC"], "One run, which moves with the processor's rounding.")


def steps() -> Iterator[tuple[str, str]]:
    return ((name, method) for name in INSTANCES for method in methods(name))


@lru_cache(maxsize=2)
def _instance(data: str, name: str) -> Instance:
    regions = list(CITIES) if data == "papers" else provinces()
    travel = partial(measured_mobility, data, regions)
    return Instance.cut(name, load(data, regions), pd.Timestamp(LAST_CUT), travel)


def measure(data: str, name: str, method: str) -> list[dict[str, Any]]:
    instance = _instance(data, name)
    return instance.summarise({method: instance.repeat(method, EMDE(), range(REPEATS))}).to_dict(
        "records"
    )


def rows(scores: pd.DataFrame) -> list[Row]:
    """The scorecard's rows, from the measurements of all the steps."""
    ours, found = scores.set_index(["instance", "method", "days"]), []
    for key in published(PAPER):
        name, method, days = key.split()
        mean, sd, runs = ours.loc[(name, method, int(days)), ["rmse", "sd", "runs"]]
        margin = scipy.stats.t.ppf(0.975, runs - 1) * sd / np.sqrt(runs)
        span = f"the next {days} days" if int(days) else "the training days"
        found.append(
            figure(
                PAPER,
                key,
                f"Instance {name}, {method}: RMSE on {span}",
                mean,
                chance=[max(mean - margin, 0), mean + margin] * int(runs > 1),
                baseline=ours.at[(name, "Flat", int(days)), "rmse"],
                note=NOTES.get(method, ""),
            )
        )
    return found + list(_comparisons(ours["rmse"]))


def _comparisons(ours: pd.Series) -> Iterator[Row]:
    theirs = published(PAPER)
    contests = [
        *(
            (f"EMDE forecasts better than {r}", r, (3, 7, 10), "Tables 3 and 4")
            for r in ("PR", "KRR", "ARIMA")
        ),
        ("Putting the reports back improves the forecast", "EMDE-1", (3, 7, 10), "Tables 5 and 6"),
        ("Putting the reports back improves the fit", "EMDE-1", (0,), "Tables 5 and 6"),
        *((f"LLSO fits better than {r}", r, (0,), "Tables 7 and 8") for r in ("NLSRK", "LSMCMC")),
        *((f"LLSO fits better than {r}", r, (0,), "Figure 4") for r in ("PSO", "CSO")),
    ]
    for claim, rival, horizons, where in contests:
        cells = [(name, days) for name in INSTANCES for days in horizons if rival in methods(name)]
        holds = [ours[name, "EMDE", days] < ours[name, rival, days] for name, days in cells]
        # The paper draws the swarms, without numbers, and says that LLSO always wins.
        printed = [
            theirs[f"{name} EMDE {days}"] < theirs.get(f"{name} {rival} {days}", np.inf)
            for name, days in cells
        ]
        yield in_words(
            PAPER, claim, f"{SOURCE}, {where}", holds, "mean errors", float(np.mean(printed))
        )
