"""Score the ensemble beside the US hubs' own, in every round, into us-hubs.csv (`make record`).

It resumes from the backtests under _build/hubs. After a change to a model, delete both.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from epilib import backtest, load
from epilib.dates import DAY
from epilib.evaluate import interval_scores
from epilib.evaluate.backtesting.standings import WIDTHS, mean_scores
from epilib.files import write_file
from epilib.sources import us_hubs

FILE = Path(__file__).with_name("us-hubs.csv")
WORK = FILE.parent.parent / "_build" / "hubs"
KEYS = ["reference_date", "location", "horizon"]


def scores(disease: str) -> pd.DataFrame:
    """Means over the states and horizons, of the forecasts that the hub's ensemble made too."""
    cases, hub = load(disease), us_hubs.HUBS[disease]
    states = [region for region in cases.regions if region != "US"]
    truth = cases.select(states).frame.set_index(["region", "date"])["new_cases"]
    truth = truth.rename_axis(["location", "target_end_date"])
    theirs = interval_scores(truth, us_hubs.forecasts(disease), WIDTHS).reset_index()
    theirs["reference_date"] = theirs["target_end_date"] - theirs["horizon"] * 7 * DAY
    each = [theirs.assign(model="hub ensemble")]

    runs: dict[str, tuple[list[str], str | None]] = {"": (["flat", "trend", "ensemble"], None)}
    runs |= {", no history": (["ensemble"], "none")} if cases.settings.history else {}
    for name, (models, history) in runs.items():
        out = WORK / f"{disease}{len(name)}"
        split: dict[str, Any] = {"origins": hub.rounds - 7 * DAY, "horizon": 4, "history": history}
        ours = backtest(cases, states, models=models, out=out, jobs=-1, **split).scores
        each.append(ours.merge(theirs[KEYS]).assign(model=lambda rows, n=name: rows["model"] + n))
    means = mean_scores(pd.concat(each, ignore_index=True), ["model", "reference_date"])
    return means.reset_index().assign(disease=disease)


if __name__ == "__main__" and not FILE.exists():
    rows = pd.concat([scores("flu"), scores("covid")])
    write_file(FILE, rows.to_csv(index=False, float_format="%.5g").encode())
