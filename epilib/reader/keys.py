"""Rows as single numbers. Comparing a million of those is far quicker than grouping a frame."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilib.dates import day_numbers

SAMPLE_ROWS = 10_000


def row_keys(frame: pd.DataFrame, columns: Sequence[Hashable]) -> NDArray[np.int64]:
    """The same for rows that agree in these columns, and small enough to index an array."""
    keys, size = np.zeros(len(frame), np.int64), 1
    for name in columns:
        column = frame[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes, values = column.array.codes, column.array.categories
        else:
            codes, values = pd.factorize(column.to_numpy().view(np.int64), size_hint=2**10)
        keys *= len(values)
        keys += codes
        if (size := size * len(values)) > 4 * len(frame):
            keys, seen = pd.factorize(keys)
            size = len(seen)
    return keys


def count_distinct(frame: pd.DataFrame, columns: Sequence[Hashable]) -> int:
    keys = row_keys(frame, columns)
    seen = np.zeros(keys.max(initial=0) + 1, bool)
    seen[keys] = True
    return int(np.count_nonzero(seen))


def has_repeats(frame: pd.DataFrame, columns: Sequence[Hashable]) -> bool:
    return count_distinct(frame, columns) < len(frame)


class Sample(NamedTuple):
    """The known counts of some series, in order, with the highest of each day."""

    series: NDArray[np.int64]
    days: NDArray[np.int64]
    counts: NDArray[np.float64]

    @classmethod
    def of(cls, frame: pd.DataFrame, keys: list[int], role: str) -> "Sample":
        frame = frame[[*keys, "date", role]]
        if keys and (every := len(frame) // SAMPLE_ROWS):  # some places tell as much as all
            codes = frame[keys[0]].array.codes
            taken = np.zeros(codes.max() + 1, bool)
            taken[np.flatnonzero(np.bincount(codes))[:: every + 1]] = True
            frame = frame.take(np.flatnonzero(taken.take(codes)))
        series, days, counts = (
            row_keys(frame, keys),
            day_numbers(frame["date"]),
            frame[role].to_numpy(),
        )
        order = np.lexsort((counts, days, series))
        order = order[~np.isnan(counts[order])]
        last = (np.diff(series[order], append=-1) != 0) | (np.diff(days[order], append=0) != 0)
        return cls(series[order[last]], days[order[last]], counts[order[last]])

    def changes(self, values: NDArray[np.float64] | NDArray[np.int64]) -> NDArray[np.float64]:
        """From one day of a series to its next."""
        return np.diff(values)[np.diff(self.series) == 0].astype(float)
