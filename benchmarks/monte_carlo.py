"""Time 10,000 Monte Carlo draws of the migration model as one array, beside a single draw."""

import numpy as np
import pandas as pd
from timing import best_seconds

from epilib.models import MigrationSEIR
from epilib.series import Array
from epilib.sources import load

DRAWS = 10_000
END = pd.Timestamp("2020-04-30")


def main() -> None:
    """Print both times, and how much the array gains over one draw at a time."""
    model = MigrationSEIR(control="2020-01-23")
    fit = model.fit(load(), "2020-02-09", regions="Guangdong").only

    def interval() -> Array:
        epidemics = fit.run(END, values=fit.draws(DRAWS))
        return np.percentile(epidemics.active, [2.5, 97.5], axis=1)

    together = best_seconds(interval)
    one = best_seconds(lambda: fit.run(END))
    days = (END - fit.start).days
    print(f"{DRAWS:,} draws of {days} days, with their interval: {together:.2f} s")
    print(f"one draw: {one:.4f} s, so the array is {DRAWS * one / together:.0f} times as fast")


if __name__ == "__main__":
    main()
