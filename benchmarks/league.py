"""The ensemble as a command, and the backtest by jobs and by size. The counts are made up."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import command


def waves(regions: int, days: int) -> pd.DataFrame:
    rng, day = np.random.default_rng(0), np.arange(days)
    level = 7 + 2 * np.sin(
        day / rng.uniform(20, 50, (regions, 1)) + rng.uniform(0, 6, (regions, 1))
    )
    confirmed = rng.poisson(np.exp(level) * (1 + 0.3 * np.sin(day * 2 * np.pi / 7))).cumsum(axis=1)
    recovered = np.pad(confirmed, [(0, 0), (16, 0)])[:, :days]
    rows = pd.MultiIndex.from_product(
        [[f"Region {k}" for k in range(regions)], pd.date_range("2020-03-01", periods=days)],
        names=["region", "date"],
    )
    return pd.DataFrame(
        {
            "confirmed": confirmed.ravel(),
            "recovered": recovered.ravel(),
            "deaths": 0,
            "population": 10**8,
        },
        rows,
    )


def main(folder: Path) -> None:
    waves(32, 730).to_csv(file := folder / "cases.csv")
    runs: dict[str, list[object]] = {
        "flat, without intervals": ["--region", "Italy", "--model", "flat", "--no-intervals"],
        "ensemble, one region of the bundled 249": ["--region", "Italy"],
        "ensemble, 32 regions and two years": ["--data", file],
    }
    for label, options in runs.items():
        seconds, memory = min(command("forecast", *options) for _ in range(3))
        print(f"{label}: {seconds:.2f} s, {memory:.0f} MB")

    def backtest(tasks: int, jobs: int) -> tuple[float, float]:
        end = pd.Timestamp("2021-08-01") + pd.Timedelta(days=tasks - 1)
        options = ["--data", file, "--model", "ensemble", "--origins", f"2021-08-01:{end.date()}:1"]
        return command("backtest", *options, "--jobs", jobs, "--out", folder / f"{tasks}-{jobs}")

    few, one, two = backtest(16, 1), backtest(160, 1), backtest(160, 2)
    print(f"16 tasks: {few[0]:.1f} s, {few[1]:.0f} MB")
    print(f"160 tasks: {one[0]:.1f} s, {one[1]:.0f} MB, {one[0] / few[0]:.1f} times as long")
    print(f"160 tasks, 2 jobs: {two[0]:.1f} s, {one[0] / two[0]:.2f} times as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
