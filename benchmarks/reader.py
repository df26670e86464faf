"""Reading 100,000 and 1,000,000 rows, beside a bare pandas.read_csv of the same file.

Each table is also read as a DataFrame, which needs no parsing.
"""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds

from epilib.sources import load_world

DAYS = 1000
WEEKS = 200
VERSIONS = 50
MEAN_CASES = 200


def _grid(**axes: pd.Index) -> pd.DataFrame:
    """Return a row for each combination of the values in these columns."""
    return pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)


def _districts(number: int) -> pd.Index:
    """Return the names of so many places."""
    return pd.Index([f"District {k}" for k in range(number)])


def _new_cases(shape: int | tuple[int, int]) -> np.ndarray:
    """Return random counts of this shape, which are the same in every run."""
    return np.random.default_rng(0).poisson(MEAN_CASES, shape)


def _daily_totals(rows: int) -> pd.DataFrame:
    """Return running totals, a day at a time, as health authorities append them."""
    places = rows // DAYS
    table = _grid(Date=pd.date_range("2020-01-01", periods=DAYS), Location=_districts(places))
    confirmed = _new_cases((DAYS, places)).cumsum(axis=0).ravel()
    counts = {"Total cases": confirmed, "Recovered": confirmed // 2, "Deaths": confirmed // 50}
    return table.assign(**counts)


def _weekly_counts(rows: int) -> pd.DataFrame:
    """Return the new cases of each week and place."""
    weeks = pd.date_range("2020-01-04", periods=WEEKS, freq="7D")
    table = _grid(date=weeks, location=_districts(rows // WEEKS))
    return table.assign(new_cases=_new_cases(rows))


def _versions(rows: int) -> pd.DataFrame:
    """Return a hub's target data, in which each version repeats every week."""
    weeks = pd.date_range("2020-01-04", periods=WEEKS + VERSIONS, freq="7D")
    table = _grid(
        as_of=weeks[WEEKS:],
        target_end_date=weeks[:WEEKS],
        location=_districts(rows // WEEKS // VERSIONS),
    )
    return table.assign(target="wk inc flu hosp", observation=_new_cases(rows))


def _measure(name: str, table: pd.DataFrame, path: Path) -> None:
    """Save a table at `path`, and print the time and the memory that reading it takes."""
    table.to_csv(path, index=False)
    pandas_seconds = best_seconds(partial(pd.read_csv, path))
    file_seconds = best_seconds(partial(load_world, path))
    frame_seconds = best_seconds(partial(load_world, table))
    tracemalloc.start()
    load_world(path)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    print(
        f"{name:<14}{len(table):>9,} rows: {file_seconds:.2f} s,",
        f"{file_seconds / pandas_seconds:.1f} times read_csv, {peak_bytes / 1e6:.0f} MB;",
        f"as a DataFrame {frame_seconds:.2f} s",
    )


TABLES = {"daily_totals": _daily_totals, "weekly_counts": _weekly_counts, "versions": _versions}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, make_table in TABLES.items():
            for rows in (100_000, 1_000_000):
                _measure(name, make_table(rows), Path(folder, "cases.csv"))
