"""A backtest's unit of work, and the processes that can do it."""

import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from joblib.externals.loky.process_executor import TerminatedWorkerError
from threadpoolctl import threadpool_limits

from epilib.errors import InputError, whole_number
from epilib.models import Model
from epilib.series import CaseTable, Mobility

CONNECT_SECONDS = 10
T = TypeVar("T")


class Task(NamedTuple):
    """One model, one origin, and some regions."""

    name: str
    label: str
    model: Model[Any]
    origin: pd.Timestamp
    regions: list[str]
    target: str
    horizon: int
    seed: int
    mobility: Mobility | None = None
    version: CaseTable | None = None  # the table as known at the origin, if it has versions


class Done(NamedTuple):
    name: str
    quantiles: dict[str, list[list[float]]]  # by region, then horizon and level
    failures: dict[str, str]


def perform(task: Task, cases: CaseTable) -> Done:
    """Every region of the task ends up with a forecast or with a reason."""
    cases = cases if task.version is None else task.version.noting(history=cases.settings.history)
    cases = task.model.awaiting(cases, task.origin)
    usable, failures = [], dict[str, str]()
    for region in task.regions:
        found, refusals = task.model.usable(cases, task.origin, task.target, [region])
        usable += found
        failures |= {region: refusals[0].cause} if refusals else {}
    # One thread, so that sums keep their order however many jobs there are.
    with threadpool_limits(1):
        done = _attempt(task, cases, usable) if usable else Done(task.name, {}, {})
    return done._replace(failures=failures | done.failures)


def _attempt(task: Task, cases: CaseTable, regions: list[str]) -> Done:
    try:
        fit = task.model.fit(cases, task.origin, task.seed, regions, task.mobility)
        forecast = fit.forecast(task.horizon, task.target)
        quantiles = forecast.quantiles.to_numpy().round(forecast.decimals)
    except (MemoryError, OSError, ImportError):
        raise  # the machine's fault and not the model's: a later run should try again
    except Exception as error:
        if len(regions) == 1 or task.model.together:
            reason = (
                error.cause if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )
            return Done(task.name, {}, dict.fromkeys(regions, reason))
        each = [_attempt(task, cases, [region]) for region in regions]
        return Done(
            task.name,
            {region: rows for done in each for region, rows in done.quantiles.items()},
            {region: reason for done in each for region, reason in done.failures.items()},
        )
    values = dict(zip(regions, np.split(quantiles, len(regions)), strict=True))
    made = {region: rows.tolist() for region, rows in values.items() if np.isfinite(rows).all()}
    failures = {region: "The forecast is not finite." for region in regions if region not in made}
    return Done(task.name, made, failures)


def require_jobs(jobs: int) -> None:
    if jobs != -1:  # one for each core
        whole_number("jobs", jobs, 1, 1024)


def in_processes(
    function: Callable[..., T],
    arguments: Iterable[tuple[Any, ...]],
    jobs: int,
    ordered: bool = False,
) -> Iterator[T]:
    """The function's results, as they finish or else in the order of the arguments."""
    results = "generator" if ordered else "generator_unordered"
    pool = Parallel(jobs, return_as=results, batch_size=1, max_nbytes=None)
    try:
        yield from pool(delayed(function)(*each) for each in arguments)
    except TerminatedWorkerError:
        raise InputError(
            "A worker process was killed, perhaps for lack of memory. "
            "Run the same command with fewer --jobs: it resumes."
        ) from None


def connect(address: str) -> Any:
    """A client of a running Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install epilib with its extra [dask].") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None


def with_dask(tasks: Iterable[Task], cases: CaseTable, client: Any) -> Iterator[Done]:
    """The same on Dask, which hands a lost worker's tasks to the others."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, as_completed

    # As a task of its own the table can be made again. Scattered, it would die with its worker.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        table = client.submit(pickle.loads, pickle.dumps(cases), pure=False)
    futures = [client.submit(perform, task, table, pure=False) for task in tasks]
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()
    except (KilledWorker, CancelledError, ImportError) as error:
        raise InputError(
            f"The cluster could not finish a task ({error}). Check that its workers run and have "
            "epilib, and run the same command again: it resumes."
        ) from None
