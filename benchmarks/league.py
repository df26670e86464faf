"""Time the ensemble as a command, and the backtest by its jobs and its size, on made-up counts."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Cost, command

REGIONS = 32
DAYS = 730
DAYS_TO_RECOVER = 16
REPEATS = 3  # The fastest run of a forecast counts.
FIRST_ORIGIN = pd.Timestamp("2021-08-01")
FEW_TASKS = 16
MANY_TASKS = 160


def waves(regions: int, days: int) -> pd.DataFrame:
    """Make up daily counts that rise and fall in waves, with a weekday pattern.

    Parameters
    ----------
    regions
        The number of regions. Each has waves of its own length and timing.
    days
        The number of days.

    Returns
    -------
    pandas.DataFrame
        Running totals and a population, indexed by region and date.
    """
    rng = np.random.default_rng(0)
    day = np.arange(days)
    days_per_radian = rng.uniform(20, 50, (regions, 1))
    phase = rng.uniform(0, 6, (regions, 1))
    log_level = 7 + 2 * np.sin(day / days_per_radian + phase)
    weekday_factor = 1 + 0.3 * np.sin(day * 2 * np.pi / 7)
    confirmed = rng.poisson(np.exp(log_level) * weekday_factor).cumsum(axis=1)
    recovered = np.pad(confirmed, [(0, 0), (DAYS_TO_RECOVER, 0)])[:, :days]

    names = [f"Region {number}" for number in range(regions)]
    dates = pd.date_range("2020-03-01", periods=days)
    counts = {
        "confirmed": confirmed.ravel(),
        "recovered": recovered.ravel(),
        "deaths": 0,
        "population": 10**8,
    }
    return pd.DataFrame(
        counts, pd.MultiIndex.from_product([names, dates], names=["region", "date"])
    )


def _time_forecasts(file: Path) -> None:
    """Print the time and the memory of three forecasts, one of them on the made-up file."""
    runs: dict[str, list[object]] = {
        "flat, without intervals": ["--region", "Italy", "--model", "flat", "--no-intervals"],
        "ensemble, one region of the bundled 249": ["--region", "Italy"],
        f"ensemble, {REGIONS} regions and two years": ["--data", file],
    }
    for label, options in runs.items():
        fastest = min(command("forecast", *options) for _ in range(REPEATS))
        print(f"{label}: {fastest.seconds:.2f} s, {fastest.megabytes:.0f} MB")


def _backtest_cost(file: Path, tasks: int, jobs: int) -> Cost:
    """Return what a backtest of the ensemble takes, with one daily origin for each task."""
    last_origin = FIRST_ORIGIN + pd.Timedelta(days=tasks - 1)
    origins = f"{FIRST_ORIGIN.date()}:{last_origin.date()}:1"
    out = file.parent / f"{tasks}-{jobs}"
    options = ["--data", file, "--model", "ensemble", "--origins", origins]
    return command("backtest", *options, "--jobs", jobs, "--out", out)


def _time_backtests(file: Path) -> None:
    """Print how a backtest's time grows with its tasks, and falls with a second process."""
    few = _backtest_cost(file, FEW_TASKS, jobs=1)
    many = _backtest_cost(file, MANY_TASKS, jobs=1)
    parallel = _backtest_cost(file, MANY_TASKS, jobs=2)
    growth = many.seconds / few.seconds
    speed_up = many.seconds / parallel.seconds
    print(f"{FEW_TASKS} tasks: {few.seconds:.1f} s, {few.megabytes:.0f} MB")
    print(
        f"{MANY_TASKS} tasks: {many.seconds:.1f} s, {many.megabytes:.0f} MB, "
        f"{growth:.1f} times as long"
    )
    print(f"{MANY_TASKS} tasks, 2 jobs: {parallel.seconds:.1f} s, {speed_up:.2f} times as fast")


def main(folder: Path) -> None:
    """Run the benchmarks, and print a line for each.

    Parameters
    ----------
    folder
        An empty folder for the made-up counts and the backtests' results.
    """
    file = folder / "cases.csv"
    waves(REGIONS, DAYS).to_csv(file)
    _time_forecasts(file)
    _time_backtests(file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
