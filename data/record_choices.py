"""Score the candidate settings of two repairs, into choices.csv (`make record`).

The places are the half that record_repairs.py skips, less the league's countries, so neither test
takes part in the choice. Delete the file to compute it again.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from record_league import HORIZONS, book_countries
from record_repairs import halves

from epilib.dates import DAY
from epilib.errors import InputError
from epilib.evaluate import default_split
from epilib.evaluate.backtesting.tasks import in_processes
from epilib.files import write_file
from epilib.models import LSNet, Observer
from epilib.series import Array, CaseTable
from epilib.sources import load

FILE = Path(__file__).with_name("choices.csv")
SHIFTS = (-14, 0, 14)  # days from the default cut
CEILINGS = (1, 0.2, 0.15, 0.1, 0.07, 0.05, 0)
FADES = (1, 0.97, 0.95, 0.9, 0.8, 0)


def log_errors(cases: CaseTable, region: str, cut: pd.Timestamp) -> dict[tuple[str, str], float]:
    """Each setting's mean absolute error of log(1 + I); nothing if the split cannot be scored."""
    truth = cases.daily(region)["active"].reindex([cut + h * DAY for h in HORIZONS]).to_numpy()
    try:
        history = Observer().history(cases, region, cut)
    except InputError:
        return {}
    if history.no_recoveries or not (truth >= 0).all():
        return {}

    def error(path: Array) -> float:
        return float(abs(np.log1p(truth) - np.log1p(path[np.array(HORIZONS) - 1])).mean())

    # These settings only change the forecast, so one fit serves them all.
    days, found = HORIZONS[-1], {}
    observer = Observer(window=2, last_window=2, trends=True).fit(cases, cut, regions=region).only
    for ceiling in CEILINGS:
        path = replace(observer, removal_ceiling=ceiling).project(days)[0]
        found["observer", str(ceiling)] = error(path)
    network = LSNet().fit(cases, cut, regions=region).only
    for recent in (False, True):
        for fade in FADES:
            variant = replace(network, model=LSNet(recent_removal=recent, fade=fade))
            setting = f"{'recent' if recent else 'fixed'} {fade}"
            found["ls-net", setting] = error(np.median(variant.project(days)[0], axis=1))
    return found | {("flat", ""): error(np.full(days, history.active[-1]))}


def main() -> None:
    cases = load()
    places = sorted(set(halves(cases)[0]) - set(book_countries(cases)))
    splits = [
        (cases.select(name), name, default_split(cases, name)[0] + shift * DAY)
        for name in places
        for shift in SHIFTS
    ]
    errors = pd.DataFrame(list(filter(None, in_processes(log_errors, splits, -1, ordered=True))))
    flat = errors.pop(("flat", ""))
    rows = [(*key, own.mean() / flat.mean(), own.max(), len(own)) for key, own in errors.items()]
    table = pd.DataFrame(rows, columns=["repair", "setting", "relative_error", "worst", "splits"])
    write_file(FILE, table.to_csv(index=False, float_format="%.4f").encode())


if __name__ == "__main__" and not FILE.exists():
    main()
