"""Reading 100,000 and 1,000,000 rows, beside a bare pandas.read_csv of the same file."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds

from epilib.sources import load_world

DAYS, WEEKS, VERSIONS = 1000, 200, 50


def grid(**axes: pd.Index) -> pd.DataFrame:
    return pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)


def districts(number: int) -> pd.Index:
    return pd.Index([f"District {k}" for k in range(number)])


def daily_totals(rows: int) -> pd.DataFrame:
    """A day at a time, as health authorities append them."""
    table = grid(Date=pd.date_range("2020-01-01", periods=DAYS), Location=districts(rows // DAYS))
    confirmed = np.random.default_rng(0).poisson(200, (DAYS, rows // DAYS)).cumsum(axis=0).ravel()
    counts = {"Total cases": confirmed, "Recovered": confirmed // 2, "Deaths": confirmed // 50}
    return table.assign(**counts)


def weekly_counts(rows: int) -> pd.DataFrame:
    weeks = pd.date_range("2020-01-04", periods=WEEKS, freq="7D")
    table = grid(date=weeks, location=districts(rows // WEEKS))
    return table.assign(new_cases=np.random.default_rng(0).poisson(200, rows))


def versions(rows: int) -> pd.DataFrame:
    """A hub's target data, in which each version repeats every week."""
    weeks = pd.date_range("2020-01-04", periods=WEEKS + VERSIONS, freq="7D")
    table = grid(
        as_of=weeks[WEEKS:],
        target_end_date=weeks[:WEEKS],
        location=districts(rows // WEEKS // VERSIONS),
    )
    counts = np.random.default_rng(0).poisson(200, rows)
    return table.assign(target="wk inc flu hosp", observation=counts)


def measure(make: Callable[[int], pd.DataFrame], rows: int, path: Path) -> None:
    make(rows).to_csv(path, index=False)
    bare, ours = (best_seconds(partial(read, path)) for read in (pd.read_csv, load_world))
    tracemalloc.start()
    load_world(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{make.__name__:<14}{rows:>9,} rows: {ours:.2f} s,",
        f"{ours / bare:.1f} times read_csv, {peak / 1e6:.0f} MB",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for make in (daily_totals, weekly_counts, versions):
            for rows in (100_000, 1_000_000):
                measure(make, rows, Path(folder, "cases.csv"))
