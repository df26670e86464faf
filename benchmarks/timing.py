"""What the benchmark scripts share."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from typing import NamedTuple

EPILIB = [sys.executable, "-m", "epilib"]


class Cost(NamedTuple):
    """What a command took.

    Attributes
    ----------
    seconds
        The time on the clock, with start-up.
    megabytes
        The peak memory.
    """

    seconds: float
    megabytes: float


def best_seconds(job: Callable[[], object], repeat: int = 5) -> float:
    """Time a function.

    Parameters
    ----------
    job
        A function without arguments.
    repeat
        How many times to call it.

    Returns
    -------
    float
        The seconds of the quickest call, which other programs disturbed least.
    """
    return min(timeit.repeat(job, number=1, repeat=repeat))


def command(*arguments: object) -> Cost:
    """Run an `epilib` command, and discard what it prints.

    Parameters
    ----------
    *arguments
        The words after `epilib`. Each is turned into text.

    Returns
    -------
    Cost
        The command's time, and the peak memory of its main process.
    """
    words = [str(argument) for argument in arguments]
    start = time.perf_counter()
    process = subprocess.Popen(EPILIB + words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0:
        raise SystemExit(f"epilib {' '.join(words)} failed.")
    return Cost(seconds, megabytes=usage.ru_maxrss / 1024)  # Linux counts kilobytes.
