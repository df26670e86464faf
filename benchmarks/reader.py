"""Reading 100,000 and 1,000,000 rows, beside a bare pandas.read_csv of the same file."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds

from epilib.datasets import load_world

DAYS = 1000


def made_up(rows: int) -> pd.DataFrame:
    """A day at a time, as health authorities append them."""
    regions = [f"District {k}" for k in range(rows // DAYS)]
    days = pd.date_range("2020-01-01", periods=DAYS)
    confirmed = np.random.default_rng(0).poisson(200, (DAYS, len(regions))).cumsum(axis=0).ravel()
    counts = {"Total cases": confirmed, "Recovered": confirmed // 2, "Deaths": confirmed // 50}
    index = pd.MultiIndex.from_product([days, regions], names=["Date", "Location"])
    return pd.DataFrame(counts, index)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            made_up(rows).to_csv(path := Path(folder, "cases.csv"))
            bare, ours = (
                best_seconds(partial(read, path), 3) for read in (pd.read_csv, load_world)
            )
            tracemalloc.start()
            load_world(path)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(
                f"{rows:>9,} rows: {ours:.2f} s,",
                f"{ours / bare:.1f} times read_csv, {peak / 1e6:.0f} MB",
            )
