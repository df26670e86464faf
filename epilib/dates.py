"""Dates as users, shells and papermill hand them over."""

import datetime
import re

import pandas as pd

from epilib.errors import InputError

DateLike = str | int | datetime.date
DAY = pd.Timedelta(days=1)


def to_date(value: DateLike) -> pd.Timestamp:
    """Read 2020-02-10, 20200210 (papermill makes it an integer), a date or a timestamp."""
    match = re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)([T ].*)?", str(value).strip())
    match = match or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", str(value).strip())
    try:
        if match:
            return pd.Timestamp(datetime.date(*map(int, match.groups()[:3])))
    except ValueError:
        pass
    raise InputError(f"'{value}' is not a date. Write it as YYYY-MM-DD, such as 2020-02-16.")


def days_after(date: pd.Timestamp, count: int) -> pd.DatetimeIndex:
    """The `count` days that follow a date."""
    return pd.date_range(date + DAY, periods=count, name="date")
