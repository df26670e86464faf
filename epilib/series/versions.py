"""The versions of a table whose counts were revised, and which of them was known when."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import pandas as pd

from epilib.errors import InputError
from epilib.series.steps import DAYS, Step

T = TypeVar("T")  # a case table, which cannot be named here because it holds its own versions
# A version that appears within this time after a period's end counts as that period's own report.
REPORTING_DELAY = pd.Timedelta(days=7)
MOST_KEPT = 12  # tables in memory; a forecast compares nine, and the next origin shares eight

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Versions(Generic[T]):
    """The days on which a table was published, and a way to get each of those tables.

    Attributes
    ----------
    dates
        The day on which each version was published, oldest first.
    ends
        For each version, the last day of the last finished period that it has a count for.
    table
        A function that reads the version of one of the `dates`. `at` is quicker, because it keeps
        the tables that it has read.
    chosen
        Whether the last version is the one to forecast from, whatever the forecast origin is.
        That is so once a user has asked for the data as of some day.
    """

    dates: tuple[pd.Timestamp, ...]
    ends: tuple[pd.Timestamp, ...]
    table: Callable[[pd.Timestamp], T]
    chosen: bool = False
    _kept: dict[pd.Timestamp, T] = field(default_factory=dict, repr=False)

    def at(self, date: pd.Timestamp) -> T:
        """Return one version's table.

        The tables that were used last are kept, because neighbouring origins of a backtest ask for
        the same ones.

        Parameters
        ----------
        date
            One of `dates`.

        Returns
        -------
        CaseTable
            The table as it was published on that day.
        """
        # A dict keeps its order, so putting the table back makes it the last to be dropped.
        table = self._kept.pop(date) if date in self._kept else self.table(date)
        self._kept[date] = table
        if len(self._kept) > MOST_KEPT:
            longest_unused = next(iter(self._kept))
            del self._kept[longest_unused]
        return table

    def up_to(self, day: pd.Timestamp) -> "Versions[T]":
        """Forget the versions that were published after a day.

        Parameters
        ----------
        day
            The last day of publication to keep.

        Returns
        -------
        Versions
            The earlier versions, of which the last is `chosen`.
        """
        published = sum(date <= day for date in self.dates)
        if published == 0:
            raise before_first_version(day, self.dates[0])
        return replace(self, dates=self.dates[:published], ends=self.ends[:published], chosen=True)

    def for_cut(self, cut: pd.Timestamp) -> pd.Timestamp:
        """Choose the version that a forecaster had when the reports up to an origin first came in.

        Parameters
        ----------
        cut
            The forecast origin.

        Returns
        -------
        pd.Timestamp
            The date of the first version that reaches the origin. A later one is taken if it was
            published by the origin, or within `REPORTING_DELAY` of it and without a later period.
            If no version reaches the origin, it is the newest within that delay.
        """
        deadline = cut + REPORTING_DELAY
        versions = list(zip(self.dates, self.ends, strict=True))
        reaching_origin = [date for date, end in versions if end >= cut]
        if not reaching_origin:
            in_time = [date for date in self.dates if date <= deadline]
            return max(in_time, default=self.dates[0])
        already_published = [date for date in self.dates if date <= cut]
        published_soon = [date for date, end in versions if date <= deadline and end <= cut]
        return max([reaching_origin[0], *already_published, *published_soon])

    def is_hindsight(self, cut: pd.Timestamp) -> bool:
        """Say whether the newest version knows more than a forecaster did at an origin.

        Parameters
        ----------
        cut
            The forecast origin.

        Returns
        -------
        bool
            True if the newest version has later periods and came more than `REPORTING_DELAY`
            after the origin. Its counts up to the origin may then have been revised.
        """
        has_later_periods = self.ends[-1] > cut
        came_late = self.dates[-1] > cut + REPORTING_DELAY
        return has_later_periods and came_late


def stale_after(step: Step) -> pd.Timedelta:
    """Return the age beyond which a version or a report is much older than is usual.

    Parameters
    ----------
    step
        The time step of the series.

    Returns
    -------
    pd.Timedelta
        Two weeks, or two months for a monthly series. That allows for one missed publication.
    """
    return pd.Timedelta(days=2 * max(DAYS[step], DAYS["week"]))


def warn_if_stale(found: pd.Timestamp, asked: pd.Timestamp, step: Step) -> None:
    """Log a warning if a version is much older than the day for which it was asked.

    Parameters
    ----------
    found
        The date of the newest version up to that day.
    asked
        The day.
    step
        The time step of the series.
    """
    if asked - found > stale_after(step):
        log.warning(
            "The data as of %s were asked for, but their newest version by then is of %s, which "
            "is %d days older. Check the date, or use data with newer versions (--latest).",
            f"{asked:%Y-%m-%d}",
            f"{found:%Y-%m-%d}",
            (asked - found).days,
        )


def no_versions() -> InputError:
    """Make the error for a user who asks for an earlier version of data that have none.

    Returns
    -------
    InputError
        The error, for the caller to raise.
    """
    return InputError(
        "--as-of needs versions, and these data have none. Name their column with "
        "--column version=HEADER, or leave out later days with --train-end."
    )


def before_first_version(day: pd.Timestamp, first: pd.Timestamp) -> InputError:
    """Make the error for a user who asks for the data as of a day before their first version.

    Parameters
    ----------
    day
        The day that was asked for.
    first
        The date of the first version.

    Returns
    -------
    InputError
        The error, for the caller to raise.
    """
    return InputError(
        f"Nothing was known on {day:%Y-%m-%d}: the first version is of {first:%Y-%m-%d}. "
        "Choose a later --as-of."
    )
