"""What the benchmark scripts share."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable


def best_seconds(job: Callable[[], object], repeat: int = 5) -> float:
    return min(timeit.repeat(job, number=1, repeat=repeat))


def command(*arguments: object) -> tuple[float, float]:
    """Seconds, start-up included, and the main process's peak memory in MB."""
    start, words = time.perf_counter(), [sys.executable, "-m", "epilib", *map(str, arguments)]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024
