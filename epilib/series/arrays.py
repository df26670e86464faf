"""The array types of the package, and two small operations on arrays with gaps."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def held(values: Array) -> Array:
    """Replace each unknown value by the last known one.

    Parameters
    ----------
    values
        A series in which NaN stands for an unknown value.

    Returns
    -------
    Array
        The series with its gaps filled. Values before the first known one stay NaN.
    """
    positions = np.where(np.isnan(values), 0, np.arange(len(values)))
    last_known = np.maximum.accumulate(positions)
    return values[last_known]


def runs_of(flags: Flags) -> list[range]:
    """Find the stretches of consecutive true values.

    Parameters
    ----------
    flags
        A true or false value for each position.

    Returns
    -------
    list of range
        The positions of each stretch, in order.
    """
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]
