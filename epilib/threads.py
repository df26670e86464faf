"""Keeps the threads of numerical libraries from fighting other programs for the cores.

Some libraries start a thread for each core, and a thread that has no work spins, which means that
it keeps its core busy while it waits. That is quick on an idle machine. On a shared one, a spinning
thread takes the core that the thread it waits for needs, and a fit can take ten times as long.

- BLAS, the linear algebra of NumPy and SciPy, gets one thread, as our matrices are small.
- The swarms that numba compiles do gain from more cores. They keep their OpenMP threads, but those
  sleep while they wait.
- The networks and the boosted trees limit themselves to one thread, where they are trained.
- The threads of pyarrow sleep while they wait, and joblib divides the cores among its workers.

A variable that the user has set always wins. The libraries read these variables only as they load,
so the variables are set for the length of a `with` block, and removed after it.
"""

import os
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from typing import Any

ONE_BLAS_THREAD = {
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
# By setting any of these, a user has chosen the number of BLAS threads.
BLAS_VARIABLES = [*ONE_BLAS_THREAD, "OMP_NUM_THREADS"]

# GNU's OpenMP spins 300,000 times by default before a thread sleeps. A hundredth of that still
# bridges a short pause between two steps of a swarm. It is a round number, not tuned.
SHORT_WAITS = {"OMP_WAIT_POLICY": "passive", "GOMP_SPINCOUNT": "3000"}

_environment_lock = threading.Lock()


@contextmanager
def sharing_cores() -> Iterator[None]:
    """Make the libraries that load in this block share the cores, also in any child process.

    The command line runs in this block. A library keeps these settings for as long as its process
    lives, so code that runs in a user's own process takes `one_blas_thread` instead.

    Returns
    -------
    context manager
        It can also decorate a function.
    """
    with _default_variables(ONE_BLAS_THREAD, unless=BLAS_VARIABLES), short_waits():
        yield


def short_waits() -> AbstractContextManager[bool]:
    """Make an OpenMP library that loads in this block put its waiting threads to sleep.

    Returns
    -------
    context manager
        OpenMP offers no way to change this later, so the library keeps the setting.
    """
    return _default_variables(SHORT_WAITS, unless=SHORT_WAITS)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run BLAS on one thread in this block, and give it its threads back afterwards.

    Returns
    -------
    context manager
        It can also decorate a function.
    """
    # SciPy brings an OpenBLAS of its own, which may load only inside the block. The variable for
    # MKL is left alone, because PyTorch would take its own number of threads from it for good.
    variables = {"OPENBLAS_NUM_THREADS": "1"}
    with _default_variables(variables, unless=BLAS_VARIABLES) as applies:
        if not applies:  # The user has chosen, or an outer block has already set the limit.
            yield
            return
        threads_before = {library.filepath: library.num_threads for library in _blas_libraries()}
        for library in _blas_libraries():
            library.set_num_threads(1)
        try:
            yield
        finally:
            for library in _blas_libraries():
                # A library that loaded inside the block gets its default, a thread for each core.
                library.set_num_threads(threads_before.get(library.filepath, _usable_cores()))


@contextmanager
def _default_variables(values: Mapping[str, str], unless: Iterable[str]) -> Iterator[bool]:
    """Set environment variables in a block unless one of the others is set, and say if it did."""
    with _environment_lock:
        applies = not any(name in os.environ for name in unless)
        if applies:
            os.environ.update(values)
    try:
        yield applies
    finally:
        if applies:
            for name in values:
                os.environ.pop(name, None)


def _usable_cores() -> int:
    """Return the number of cores on which this process is allowed to run."""
    if hasattr(os, "sched_getaffinity"):  # Only Linux has it.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _blas_libraries() -> list[Any]:
    """Return threadpoolctl's controller of each BLAS library that is loaded."""
    return _find_blas_libraries(len(sys.modules))


@lru_cache(maxsize=1)
def _find_blas_libraries(_modules_imported: int) -> list[Any]:
    """Search for the BLAS libraries. That is slow, and only an import can change the result."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers
