"""10,000 Monte Carlo draws of the migration model as one array, beside one draw at a time."""

import numpy as np
import pandas as pd
from timing import best_seconds

from epilib.models import MigrationSEIR
from epilib.sources import load

DRAWS, END = 10_000, pd.Timestamp("2020-04-30")

if __name__ == "__main__":
    fit = MigrationSEIR(control="2020-01-23").fit(load(), "2020-02-09", regions="Guangdong").only

    def interval() -> object:
        return np.percentile(fit.run(END, values=fit.draws(DRAWS)).active, [2.5, 97.5], axis=1)

    together, one = best_seconds(interval), best_seconds(lambda: fit.run(END))
    print(
        f"{DRAWS:,} draws of {(END - fit.start).days} days, with their interval: {together:.2f} s"
    )
    print(f"one draw: {one:.4f} s, so the array is {DRAWS * one / together:.0f} times as fast")
