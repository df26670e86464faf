"""numba's compiler, with the settings that all kernels share."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba import extending
from platformdirs import user_cache_path

from epilib.threads import short_waits

# This loads numba's OpenMP library, if it has one, and starts no thread yet.
with short_waits(), suppress(ImportError):
    import_module("numba.np.ufunc.omppool")

THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile on first use, and keep the machine code in the user's cache, not in the package."""

    def decorate(function: Callable[..., Any]) -> Any:
        config: Any = numba.config
        chosen = config.CACHE_DIR
        # numba only watches a function's own file, not the settings and constants that it imports.
        sources = [Path(__file__), *sorted(Path(function.__code__.co_filename).parent.glob("*.py"))]
        digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:12]
        config.CACHE_DIR = str(Path(chosen or user_cache_path("epilib") / "numba", digest))
        try:
            # Fused multiply-adds, but no reordering: sums must not depend on the threads.
            shared: Any = {"cache": True, "fastmath": {"contract"}, "error_model": "numpy"}
            return numba.njit(**shared, **options)(function)
        finally:
            config.CACHE_DIR = chosen

    return decorate


# Its first argument, the typing context, is not one that callers pass.
intrinsic: Any = extending.intrinsic


@intrinsic
def claim(_typing: Any, counter: Any) -> Any:
    """Return counter[0] and add one, safely among threads. So a faster core takes more tasks."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        data = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", data, context.get_constant(counter.dtype, 1), "monotonic")

    return counter.dtype(counter), generate
