"""The forecasts that are compared with those of the release be64df8.

To store that release's, run this file with its `epilib` on the path. The weekly and monthly
series are simulated, and have no fault in their reports.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import epilib

STORED = Path(__file__).parents[1] / "stored" / "forecasts-be64df8" / "quantiles.csv"
LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]
QUICK = {
    "lstm": {"epochs": 10, "seeds": 3},
    "ls-net": {"epochs": 5, "seeds": 2},
    "emde": {"evaluations": 2000, "days": 8},
    "arima": {"lags": 1},
}


def simulated(dates, places):
    """Return counts with a season, for a few places."""
    random = np.random.default_rng(0)
    season = np.exp(np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365))
    rows = [
        pd.DataFrame(
            {
                "region": f"Place {number}",
                "date": dates,
                "new_cases": random.poisson(200 * (number + 1) * season),
                "population": 5e6,
            }
        )
        for number in range(places)
    ]
    return pd.concat(rows, ignore_index=True)


def as_totals(rows):
    totals = rows.groupby("region")["new_cases"].cumsum()
    return rows.assign(confirmed=totals).drop(columns="new_cases")


def tables():
    """Return each table with its origin, the region to forecast, and the targets."""
    weeks = simulated(pd.date_range(end="2025-12-06", periods=140, freq="7D"), places=5)
    months = simulated(pd.date_range(end="2025-10-31", periods=60, freq="ME"), places=2)
    bundled = epilib.load("bundled")
    daily = ["active", "cumulative", "new_cases", "weekly_cases"]
    weekly = ["weekly_cases", "active"]
    return {
        "daily, early": (bundled, "2020-02-16", "Guangdong", daily),
        "daily, without recoveries": (bundled, "2020-05-10", "United Kingdom", daily[::3]),
        "weekly counts": (epilib.CaseTable(weeks), None, "Place 1", weekly),
        "weekly totals": (epilib.CaseTable(as_totals(weeks)), None, "Place 1", weekly),
        "monthly totals": (epilib.CaseTable(as_totals(months)), None, "Place 1", ["monthly_cases"]),
    }


def forecasts(name, cases, origin, region, targets):
    """Return a model's quantiles at the first and the last horizon, with a row for each target."""
    fit = epilib.make_model(name, **QUICK.get(name, {})).fit(cases, origin, regions=[region])
    rows = {}
    for target in targets:
        horizon = 2 if target in ("weekly_cases", "monthly_cases") else 14
        quantiles = fit.forecast(horizon, target).quantiles[LEVELS].to_numpy()
        rows[target, 1] = quantiles[0]
        rows[target, horizon] = quantiles[-1]
    frame = pd.DataFrame(rows, index=LEVELS).T
    return frame.rename_axis(["target", "horizon"])


if __name__ == "__main__":
    each = {
        (table, name): forecasts(name, *arguments)
        for table, arguments in tables().items()
        for name in epilib.MODELS
    }
    pd.concat(each, names=["table", "model"]).to_csv(STORED, float_format="%.9g")
