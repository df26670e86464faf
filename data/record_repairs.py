"""Score each chapter's method and its repair on many places, into repairs.csv (`make record`).

The repairs' settings were chosen on the places that this script skips. It resumes from the rows
already in the file, so delete those that a change to a model has outdated.
"""

from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from epilib.errors import InputError
from epilib.evaluate import default_split, mape
from epilib.files import write_file
from epilib.models import LSTM, Flat, LSNet, Model, Observer, Trend
from epilib.models.lsnet.model import FADE
from epilib.models.observer.trends import REMOVAL_CEILING
from epilib.series import MAINLAND, CaseTable, History
from epilib.sources import load

FILE = Path(__file__).with_name("repairs.csv")
HORIZON = 21
EXAMPLES = {MAINLAND, "Germany", "Guangdong", "Hubei", "Italy"}
METHODS: dict[str, Model[Any]] = {
    "flat": Flat(),
    "trend": Trend(),
    "observer": Observer(),
    "observer repaired": Observer(
        window=2, last_window=2, trends=True, removal_ceiling=REMOVAL_CEILING
    ),
    "lstm": LSTM(),
    "lstm changes": LSTM(changes=True),
    "lstm repaired": LSTM(pooled=True),
    "ls-net": LSNet(),
    "ls-net repaired": LSNet(recent_removal=True, fade=FADE),
}


def halves(cases: CaseTable) -> tuple[list[str], list[str]]:
    """The places with 100 cases by 26 April and 500 in all, dealt by name into the half on which
    settings are chosen and the half that is held out."""
    early = cases.until("2020-04-26").frame.groupby("region")["confirmed"].max() >= 100
    large = cases.frame.groupby("region")["confirmed"].max() >= 500
    names = sorted(set(early.index[early]) & set(large.index[large]) - EXAMPLES)
    return names[0::2], names[1::2]


def held_out(cases: CaseTable) -> list[str]:
    return halves(cases)[1]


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
