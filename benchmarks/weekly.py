"""One round of the influenza hub, with and without its signal, and beside statsforecast's AutoETS.

release.py times the round with its signal beside an earlier release's round without one.

Usage: python weekly.py [PYTHON], where PYTHON has statsforecast. It needs an older pandas than the
book, so give it an environment of its own.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Cost, command

import epilib
from epilib.models import LEVELS

ORIGINS = ["2024-12-07", "2025-01-04", "2025-02-01", "2025-03-01"]
WEEKS_AHEAD = 4
# The width in percent of each central interval that the levels form, from the widest inward.
WIDTHS = [round(100 * (1 - 2 * level)) for level in LEVELS if level < 0.5]
# The other Python runs this. It replaces the counts in a file with their forecast.
AUTO_ETS = """
import json, sys
import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

rows = pd.read_csv(sys.argv[1], parse_dates=["ds"])
widths = json.loads(sys.argv[2])
model = StatsForecast([AutoETS(season_length=52)], "W-SAT")
forecast = model.forecast(df=rows, h=int(sys.argv[3]), level=widths)
forecast.to_csv(sys.argv[1], index=False)
"""


def _ours(origin: str, states: list[str], folder: Path, *options: str) -> tuple[Cost, pd.DataFrame]:
    """Return the cost of our forecast, and its quantiles by state and date."""
    out = folder / "ours.csv"
    regions = [word for state in states for word in ("--region", state)]
    split = ["--train-end", origin, "--horizon", WEEKS_AHEAD]
    cost = command("forecast", "--data", "flu", *regions, *split, *options, "--out", out)
    rows = pd.read_csv(out, parse_dates=["target_end_date"])
    rows = rows[rows["output_type"] == "quantile"]
    index = ["location", "target_end_date"]
    return cost, rows.pivot(index=index, columns="output_type_id", values="value")


def _auto_ets(python: str, known: epilib.CaseTable, folder: Path) -> tuple[float, pd.DataFrame]:
    """Return the seconds and the quantiles of AutoETS, fitted like ours to the fourth root."""
    path = folder / "ets.csv"
    counts = known.frame.pivot(index="date", columns="region", values="new_cases")
    roots = counts.ffill() ** 0.25
    rows = roots.unstack().dropna()
    rows.rename_axis(["unique_id", "ds"]).rename("y").to_csv(path)

    arguments = [str(path), json.dumps(WIDTHS), str(WEEKS_AHEAD)]
    start = time.perf_counter()
    subprocess.run([python, "-c", AUTO_ETS, *arguments], check=True, capture_output=True)
    seconds = time.perf_counter() - start

    forecast = pd.read_csv(path, index_col=["unique_id", "ds"], parse_dates=["ds"])
    lower = [f"AutoETS-lo-{width}" for width in WIDTHS]
    upper = [f"AutoETS-hi-{width}" for width in reversed(WIDTHS)]
    root_quantiles = forecast[[*lower, "AutoETS", *upper]].set_axis(LEVELS, axis=1)
    return seconds, root_quantiles.clip(lower=0) ** 4


def _cost_of_copies(
    known: epilib.CaseTable, copies: int, random: np.random.Generator, folder: Path
) -> Cost:
    """Return the cost of forecasting simulated places, each of which is a noisy copy of a state."""
    path = folder / "many.csv"
    rows = known.frame.dropna(subset="new_cases")
    places = [
        rows.assign(
            region=rows["region"] + f" {copy}", admissions=random.poisson(rows["new_cases"])
        )
        for copy in range(copies)
    ]
    pd.concat(places).to_csv(path, columns=["region", "date", "admissions"], index=False)
    return command("forecast", "--data", path, "--history", "ilinet", "--horizon", WEEKS_AHEAD)


def _mean_wis(truth: pd.Series, quantiles: pd.DataFrame) -> float:
    """Return the mean weighted interval score over all states and dates."""
    observed = truth.reindex(quantiles.index).to_numpy()
    return epilib.interval_scores(observed, quantiles)["wis"].mean()


def _main(folder: Path, python: str | None) -> None:
    """Print the cost and the score of each round, and how the cost grows with the places."""
    flu = epilib.load("flu")
    states = [region for region in flu.regions if region != "US"]
    truth = flu.frame.set_index(["region", "date"])["new_cases"]

    results = []
    for origin in ORIGINS:
        known = flu.known_at(pd.Timestamp(origin)).select(states)
        daily = command("forecast", "--region", "Italy")
        cost, quantiles = _ours(origin, states, folder)
        cost_alone, quantiles_alone = _ours(origin, states, folder, "--signal", "none")
        result = {
            "seconds": cost.seconds,
            "times no signal": cost.seconds / cost_alone.seconds,
            "times Italy": cost.seconds / daily.seconds,
            "MB": cost.megabytes,
            "WIS": _mean_wis(truth, quantiles),
            "WIS, no signal": _mean_wis(truth, quantiles_alone),
        }
        if python:
            seconds, quantiles = _auto_ets(python, known, folder)
            result["AutoETS seconds"] = seconds
            result["AutoETS WIS"] = _mean_wis(truth, quantiles)
        results.append(result)
    table = pd.DataFrame(results, index=ORIGINS)
    print(table.round(2).to_string(), table.mean().round(2), sep="\n")

    random = np.random.default_rng(0)
    few = _cost_of_copies(known, 1, random, folder)
    many = _cost_of_copies(known, 10, random, folder)
    print(
        f"ten times the places: {many.seconds:.1f} s, "
        f"{many.seconds / few.seconds:.1f} times as long, {many.megabytes:.0f} MB"
    )


if __name__ == "__main__":
    other_python = sys.argv[1] if len(sys.argv) > 1 else None
    with tempfile.TemporaryDirectory() as scratch:
        _main(Path(scratch), other_python)
