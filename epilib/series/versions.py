"""The versions of a table: which one was known when, and how far first reports were revised."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import pandas as pd

from epilib.errors import InputError

T = TypeVar("T")
REPORTING_DELAY = pd.Timedelta(days=7)  # within which a period's first report belongs to it
MOST_KEPT = 12


@dataclass(frozen=True, eq=False)
class Versions(Generic[T]):
    """The days on which a table was published, and the way back to each of those tables."""

    dates: tuple[pd.Timestamp, ...]
    ends: tuple[
        pd.Timestamp, ...
    ]  # the last day of the last finished period that each has a count for
    table: Callable[[pd.Timestamp], T]
    chosen: bool = False  # whether the last of them is the one to forecast from
    _kept: dict[pd.Timestamp, T] = field(default_factory=dict, repr=False)

    def at(self, date: pd.Timestamp) -> T:
        """One version's table. Neighbouring origins of a backtest ask for the same ones."""
        self._kept[date] = self._kept.pop(date) if date in self._kept else self.table(date)
        if len(self._kept) > MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return self._kept[date]

    def up_to(self, day: pd.Timestamp) -> "Versions[T]":
        if not (known := sum(date <= day for date in self.dates)):
            raise before_first_version(day, self.dates[0])
        return replace(self, dates=self.dates[:known], ends=self.ends[:known], chosen=True)

    def for_cut(self, cut: pd.Timestamp) -> pd.Timestamp:
        """The version that a forecaster had once the reports up to `cut` were first in."""
        each = list(zip(self.dates, self.ends, strict=True))
        if not (reaching := [date for date, end in each if end >= cut]):
            return max([self.dates[0], *(d for d in self.dates if d <= cut + REPORTING_DELAY)])
        soon = [date for date, end in each if date <= cut + REPORTING_DELAY and end <= cut]
        return max([reaching[0], *soon, *(date for date in self.dates if date <= cut)])

    def is_hindsight(self, cut: pd.Timestamp) -> bool:
        """Whether the newest version had already gone on, and revised what was known at `cut`."""
        return self.ends[-1] > cut and self.dates[-1] > cut + REPORTING_DELAY


def no_versions() -> InputError:
    return InputError(
        "--as-of needs versions, and these data have none. Name their column with "
        "--column version=HEADER, or leave out later days with --train-end."
    )


def before_first_version(day: pd.Timestamp, first: pd.Timestamp) -> InputError:
    return InputError(
        f"Nothing was known on {day:%Y-%m-%d}: the first version is of {first:%Y-%m-%d}. "
        "Choose a later --as-of."
    )
