"""The libraries whose versions can change a result."""

from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

LIBRARIES = [
    "matplotlib",
    "numba",
    "numpy",
    "pandas",
    "scikit-learn",
    "scipy",
    "statsmodels",
    "torch",
]


def library_versions() -> dict[str, str]:
    """Look up the installed version of each of the `LIBRARIES`, without importing any.

    Returns
    -------
    dict
        The version by each library's name. One that is absent, as torch may be, is left out.
    """
    versions = {}
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions
