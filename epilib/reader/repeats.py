"""Make one row of several for the same place and day, where no column says how they differ."""

from enum import Enum, auto

import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from epilib.errors import InputError
from epilib.reader.headers import NEW_ROLES, main_count
from epilib.reader.keys import has_repeats
from epilib.series.notes import Caveat

# The rows are updates of one total if on more than this proportion of the days, the lowest of
# them is at least the highest of the day before. It is a round number.
MOSTLY_RISING = 0.9


class _Repeats(Enum):
    """What the rows of one place and day are to each other."""

    TOTAL_AND_PARTS = auto()
    SEPARATE_NEW_CASES = auto()
    UPDATES_WITH_TIMES = auto()
    UPDATES = auto()
    PARTS = auto()
    UNCLEAR = auto()


def merge_repeats(
    frame: pd.DataFrame, keys: list[int], roles: list[str], notes: list[str]
) -> pd.DataFrame:
    """Leave one row for each place and day.

    Parameters
    ----------
    frame
        Reports with the columns "time" and "date".
    keys
        The columns of places and groups.
    roles
        The columns of counts, and that of the population.
    notes
        Receives a note on how repeated rows were merged.

    Returns
    -------
    pandas.DataFrame
        The same frame if no row is repeated. Otherwise it has the keys, the date and the roles.
    """
    place_and_day = [*keys, "date"]
    if not has_repeats(frame, place_and_day):
        return frame
    is_repeated = frame.duplicated(place_and_day, keep=False)
    first_row = is_repeated.idxmax()
    finding = f"{is_repeated.sum():,} rows share a place and a day, from row {first_row} on."

    frame = frame.sort_values([*keys, "time", main_count(frame)], na_position="first")
    days = frame.groupby(place_and_day, observed=True, sort=False)
    repeats = _judge(frame, days, keys)
    if repeats is _Repeats.UNCLEAR:
        raise InputError(f"{finding} Keep one, or add a column that says how they differ.")
    if repeats is _Repeats.TOTAL_AND_PARTS:
        notes.append(f"{finding} One of them is the total of the others, and only that is used.")
        return days[roles].max().reset_index()
    if repeats is _Repeats.SEPARATE_NEW_CASES:
        notes.append(Caveat(f"{finding} Their new cases are added up."))
        return _added(days, roles, summed=[role for role in roles if role in NEW_ROLES])
    if repeats is _Repeats.PARTS:
        notes.append(Caveat(f"{finding} They are added up, as parts of that place."))
        return _added(days, roles, summed=[role for role in roles if role != "population"])

    which = "latest" if repeats is _Repeats.UPDATES_WITH_TIMES else "highest"
    notes.append(f"{finding} The {which} running total is kept.")
    # New counts are left empty, and later follow from the totals.
    totals = [role for role in roles if role not in NEW_ROLES]
    return days[totals].last().reindex(columns=roles).reset_index()


def _judge(frame: pd.DataFrame, days: DataFrameGroupBy, keys: list[int]) -> _Repeats:
    """Return what the repeated rows are, going by their counts on all `days`."""
    main = main_count(frame)
    counts = days[main].agg(["min", "max", "sum", "count"])
    is_repeated = counts["count"] > 1
    repeated = counts[is_repeated]

    highest_is_sum_of_rest = (repeated["count"] > 2) & (2 * repeated["max"] == repeated["sum"])
    if len(repeated) > 1 and highest_is_sum_of_rest.all():
        return _Repeats.TOTAL_AND_PARTS
    if main == "new_cases":
        return _Repeats.SEPARATE_NEW_CASES
    if not frame.duplicated([*keys, "time"]).any():
        return _Repeats.UPDATES_WITH_TIMES
    are_rare = len(repeated) < len(counts) / 2
    are_equal = (repeated["min"] == repeated["max"]).all()
    if are_rare or are_equal:
        return _Repeats.UPDATES

    highest = counts["max"]
    if keys:
        day_before = highest.groupby(level=list(range(len(keys))), observed=True).shift()
    else:
        day_before = highest.shift()
    keeps_rising = (counts["min"] >= day_before)[is_repeated & day_before.notna()]
    if keeps_rising.empty:
        return _Repeats.UNCLEAR
    return _Repeats.UPDATES if keeps_rising.mean() > MOSTLY_RISING else _Repeats.PARTS


def _added(days: DataFrameGroupBy, roles: list[str], summed: list[str]) -> pd.DataFrame:
    """Return each day's sum of the `summed` roles, and its last value of the other roles."""
    others = [role for role in roles if role not in summed]
    sums = days[summed].sum(min_count=1)
    return sums.join(days[others].last()).reset_index()
