"""Score each chapter's method and its repair on many places, into repairs.csv (`make record`).

The repairs' settings were chosen on the places that this script skips. It resumes from the rows
already in the file, so delete those that a change to a model has outdated.
"""

from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from epilib.datasets import MAINLAND, CaseTable, History, load
from epilib.errors import InputError
from epilib.evaluate import default_split, mape
from epilib.files import write_file
from epilib.models import LSTM, Flat, Model, Observer, Trend

FILE = Path(__file__).with_name("repairs.csv")
HORIZON = 21
EXAMPLES = {MAINLAND, "Germany", "Guangdong", "Hubei", "Italy"}
METHODS: dict[str, Model[Any]] = {
    "flat": Flat(),
    "trend": Trend(),
    "observer": Observer(),
    "observer repaired": Observer(window=2, last_window=2, trends=True),
    "lstm": LSTM(),
    "lstm changes": LSTM(changes=True),
    "lstm repaired": LSTM(pooled=True),
}


def held_out(cases: CaseTable) -> list[str]:
    """Every second place, by name, of those with 100 cases by 26 April and 500 in all."""
    early = cases.until("2020-04-26").frame.groupby("region")["confirmed"].max() >= 100
    large = cases.frame.groupby("region")["confirmed"].max() >= 500
    return sorted(set(early.index[early]) & set(large.index[large]) - EXAMPLES)[1::2]


def score(cases: CaseTable, region: str, method: str) -> dict[str, Any] | None:
    """One row of the file, or None where there are no recoveries or too few days to score."""
    train_end, _ = default_split(cases, region)
    try:
        if History.cut(cases, region, train_end).no_recoveries:
            return None
        forecast = METHODS[method].fit(cases, train_end, regions=[region]).forecast(HORIZON).series
    except InputError:
        return None
    truth = cases.daily(region)["active"].reindex(forecast.index)
    if not (truth > 0).all():
        return None
    error = round(mape(truth, forecast), 2)
    return {"region": region, "train_end": f"{train_end:%Y-%m-%d}", "method": method, "mape": error}


def main() -> None:
    cases = load()
    rows = pd.read_csv(FILE).to_dict("records") if FILE.exists() else []
    done = {(row["region"], row["method"]) for row in rows}
    for region in tqdm(held_out(cases)):
        for method in METHODS:
            if (region, method) in done:
                continue
            if (row := score(cases, region, method)) is None:
                break
            rows.append(row)
            table = pd.DataFrame(rows).sort_values(["region", "method"])
            write_file(FILE, table.to_csv(index=False).encode())


if __name__ == "__main__":
    main()
