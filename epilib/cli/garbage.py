"""Keeps Python's garbage collector from slowing down a short command.

Importing pandas and scikit-learn makes several hundred thousand objects that live until the process
ends. The collector would search them again and again as they are made, and once more at the exit.
"""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

# Python's own threshold is 700, or 2,000 from version 3.13. This is a round number, not tuned.
NEW_OBJECTS_PER_COLLECTION = 100_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collect garbage rarely in this block, and not at all as the process ends.

    Only objects that refer to each other in a circle wait for the collector. A command that runs
    for long could pile those up, so this is for the commands that make one forecast or table.

    Returns
    -------
    context manager
        It can also decorate a function.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # The collector ignores frozen objects.
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
