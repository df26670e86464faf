"""The libraries whose versions can change a result."""

from importlib.metadata import version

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
    return {name: version(name) for name in LIBRARIES}
