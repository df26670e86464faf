"""numba's compiler, with the settings that all kernels share."""

from collections.abc import Callable
from typing import Any

import numba
from platformdirs import user_cache_path


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile on first use, and keep the machine code in the user's cache, not in the package."""

    def decorate(function: Callable[..., Any]) -> Any:
        config: Any = numba.config
        chosen = config.CACHE_DIR
        config.CACHE_DIR = chosen or str(user_cache_path("epilib") / "numba")
        try:
            # Fused multiply-adds, but no reordering: sums must not depend on the threads.
            shared: Any = {"cache": True, "fastmath": {"contract"}, "error_model": "numpy"}
            return numba.njit(**shared, **options)(function)
        finally:
            config.CACHE_DIR = chosen

    return decorate
