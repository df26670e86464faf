"""The libraries whose versions can change a result."""

from importlib.metadata import distributions

LIBRARIES = ["matplotlib", "numba", "numpy", "pandas", "scikit-learn", "scipy", "statsmodels"]
LIBRARIES += ["torch"]  # which may be absent


def library_versions() -> dict[str, str]:
    found = {name: next(iter(distributions(name=name)), None) for name in LIBRARIES}
    return {name: library.version for name, library in found.items() if library}
