"""Dates as users, shells and papermill hand them over."""

import datetime
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilib.errors import InputError

DateLike = str | int | datetime.date
DAY = pd.Timedelta(days=1)
MICROSECONDS = 86_400 * 10**6  # in a day

# 2020-02-10 or 2020/2/10, perhaps followed by a time of day.
WITH_SEPARATORS = re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)([T ].*)?")
# 20200210, which papermill hands over as an integer.
DIGITS_ONLY = re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)")


def to_date(value: DateLike) -> pd.Timestamp:
    """Read a date that a user has given, or raise an InputError.

    Parameters
    ----------
    value
        A text such as "2020-02-10", the integer 20200210, a date or a timestamp.

    Returns
    -------
    Timestamp
        The start of that day. Any time of day or time zone is dropped.
    """
    text = str(value).strip()
    refusal = f"'{value}' is not a date. Write it as YYYY-MM-DD, such as 2020-02-16."
    parts = WITH_SEPARATORS.fullmatch(text) or DIGITS_ONLY.fullmatch(text)
    if parts is None:
        raise InputError(refusal)
    try:
        date = datetime.date(int(parts["year"]), int(parts["month"]), int(parts["day"]))
        return pd.Timestamp(date)
    except ValueError:  # such as 30 February
        raise InputError(refusal) from None


def day_numbers(times: pd.Series) -> NDArray[np.int64]:
    """Number the days of a column of times.

    Parameters
    ----------
    times
        A column of timestamps.

    Returns
    -------
    NDArray
        For each time, the whole days since 1 January 1970.
    """
    # For a long column, this division is several times quicker than a cast to days.
    microseconds = times.to_numpy("datetime64[us]").view(np.int64)
    return microseconds // MICROSECONDS


def days_after(date: pd.Timestamp, count: int) -> pd.DatetimeIndex:
    """List the days that follow a date.

    Parameters
    ----------
    date
        The day before the first one listed.
    count
        The number of days.

    Returns
    -------
    DatetimeIndex
        The days, as an index with the name "date".
    """
    return pd.date_range(date + DAY, periods=count, name="date")
