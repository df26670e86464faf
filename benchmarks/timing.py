"""What the benchmark scripts share."""

import timeit
from collections.abc import Callable


def best_seconds(job: Callable[[], object], repeat: int = 5) -> float:
    return min(timeit.repeat(job, number=1, repeat=repeat))
