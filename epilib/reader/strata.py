"""Why a place has several rows for one date: groups of people, measures, versions or copies.

A stratum is a column that divides people into groups, such as ages, whose counts are added up.
The functions here take a frame as `levels.by_place` returns it, with its labels by position.
"""

import shlex
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilib.errors import InputError
from epilib.reader.groups import SMALL_PLACES, Group, is_everyone, judge
from epilib.reader.headers import ANY_CODE, NUMBER_ROLES, fits, flag, main_count
from epilib.reader.keys import count_distinct, has_repeats, row_keys, time_keys
from epilib.reader.measures import says
from epilib.reader.rows import MOST_CHOICES
from epilib.series.notes import Caveat, counted, some

# Both limits are round numbers.
COPIES = 0.8  # If a smaller proportion of the repeated rows are copies, the file is a log.
TELLING = 10  # Counts whose product is smaller, such as two reports of 1, are equal by chance.


class Strata(NamedTuple):
    """The labels that tell apart the rows of one place and date.

    Attributes
    ----------
    columns
        The labels to add up over.
    unexplained
        The labels that tell rows apart for no known reason. The user is told about them.
    """

    columns: list[int]
    unexplained: list[int]


def _values_of(column: pd.Series) -> list[str]:
    """Return the different values of a label, without the empty one."""
    return [value for value in column.unique() if value]


def _where_flag(header: str, value: str) -> str:
    """Return the option that keeps the rows with one value, quoted for a shell."""
    return f"--where {shlex.quote(f'{header}={value}')}"


def _ask_to_choose(header: str, values: list[str], what: str = "different measures") -> InputError:
    """Return the error for a label whose rows must not be added up."""
    return InputError(
        f"The column '{header}' holds {what}, which do not add up: {some(values, MOST_CHOICES)}. "
        f"Choose one with --where HEADER=VALUE, such as {_where_flag(header, values[0])}."
    )


def require_one_measure(frame: pd.DataFrame, headers: Mapping[int, str]) -> None:
    """Refuse a file with two diseases or targets, even if they never share a place and a date.

    Parameters
    ----------
    frame
        The reports.
    headers
        The headers of the labels to check.
    """
    for column, header in headers.items():
        if judge(header, ()) == "measures":
            values = _values_of(frame[column])
            if len(values) > 1 and not all(value.isdigit() for value in values):
                raise _ask_to_choose(header, values)


def without_copies(frame: pd.DataFrame, labels: Sequence[int], notes: list[str]) -> pd.DataFrame:
    """Drop the rows that are there twice, unless the file is a log of separate reports.

    Parameters
    ----------
    frame
        The reports.
    labels
        All labels, including the places.
    notes
        Receives a note if any row is dropped.

    Returns
    -------
    pandas.DataFrame
        The reports without their copies.
    """
    keys = pd.Series(row_keys(frame, [*labels, *time_keys(frame)]), frame.index)
    is_repeat = keys.duplicated().to_numpy()
    if not is_repeat.any():
        return frame
    roles = [role for role in NUMBER_ROLES if role in frame]
    is_copy = frame[roles].assign(key=keys).duplicated().to_numpy()
    copied_counts = frame[main_count(frame)][is_copy].abs().clip(lower=1)
    is_log = is_copy.sum() < COPIES * is_repeat.sum()
    could_be_chance = np.log(copied_counts).sum() < np.log(TELLING)
    if is_log or could_be_chance:
        return frame
    notes.append(
        Caveat(
            f"Copies of other rows count once: {counted(is_copy.sum(), 'row')}, from row "
            f"{frame.index[is_copy][0]} on. If they are separate reports, number them in a column."
        )
    )
    return frame[~is_copy]


def find_strata(
    frame: pd.DataFrame, levels: list[int], headers: Mapping[int, str], asked: Collection[int]
) -> Strata:
    """Decide which labels to add up over.

    Parameters
    ----------
    frame
        The reports.
    levels
        The columns of places.
    headers
        The headers of the other labels.
    asked
        The labels whose values the user has chosen with --where. Those values are added up.

    Returns
    -------
    Strata
        The decision. If rows differ in something that does not add up, an `InputError` asks the
        user to choose.
    """
    values = {column: _values_of(frame[column]) for column in headers}
    columns = sorted(headers, key=lambda column: len(values[column]))
    meanings: dict[int, Group | None] = {
        column: "people" if column in asked else judge(headers[column], values[column])
        for column in columns
    }
    most_values = _most_values(frame)
    found: list[int] = []

    def splits(column: int) -> bool:
        """Return whether a label tells apart any rows that those `found` so far do not."""
        keys = [*levels, *found, *time_keys(frame)]
        return count_distinct(frame, [*keys, column]) > count_distinct(frame, keys)

    for column in columns:
        if meanings[column] == "people" and len(values[column]) <= most_values and splits(column):
            found.append(column)
    for column in columns:
        if meanings[column] == "periods" and splits(column):
            raise InputError(
                f"Rows of one date differ in '{headers[column]}'. If that dates them, add "
                f"{flag('date', headers[column])}; otherwise choose one with --where."
            )
        if meanings[column] in ("measures", "sources") and splits(column):
            raise _ask_to_choose(headers[column], values[column])

    # Labels without a known meaning are strata if most rows need them.
    unknown = [column for column in columns if meanings[column] is None]
    keys: list[Hashable] = [*levels, *found]
    if "version" in frame:
        keys.append("version")
    needed = stratum(frame, keys, unknown) if has_repeats(frame, [*keys, "time"]) else []
    found += needed
    of_words = [
        column
        for column in unknown
        if len(values[column]) <= most_values and not all(map(str.isdigit, values[column]))
    ]
    return Strata(found, unexplained=[*needed, *filter(splits, of_words)])


def _most_values(frame: pd.DataFrame) -> float:
    """Return the most values that a stratum can have.

    An identifier of the report tells rows apart too, but its values never come back on a second
    date.
    """
    return len(frame) / min(2, frame["date"].nunique())


def stratum(frame: pd.DataFrame, keys: Sequence[Hashable], candidates: Sequence[int]) -> list[int]:
    """Find the labels that most rows of one place and time need to be told apart.

    Parameters
    ----------
    frame
        The reports.
    keys
        The columns that are already known to tell rows apart, besides the time.
    candidates
        The labels to try. Those with the fewest values are tried first.

    Returns
    -------
    list of int
        The labels, or an empty list if they are not needed or not enough.
    """
    found: list[int] = []
    if not candidates:
        return found

    def most_rows_repeat() -> bool:
        """Return whether half of the rows or more are still like another row."""
        return frame.duplicated([*keys, *found, "time"], keep=False).mean() >= 0.5

    if not most_rows_repeat():
        return []
    most_values = _most_values(frame)
    for column in sorted(candidates, key=lambda candidate: frame[candidate].nunique()):
        if frame[column].nunique() > most_values:
            continue
        distinct_before = len(frame.drop_duplicates([*keys, *found, "time"]))
        distinct_after = len(frame.drop_duplicates([*keys, *found, column, "time"]))
        if distinct_after > distinct_before:
            found.append(column)
            if not most_rows_repeat():
                return found
    return []


def note_on_unexplained(header: str, cells: pd.Series) -> Caveat:
    """Tell the user that rows were added up over a label of unknown meaning.

    Parameters
    ----------
    header
        The header of the label.
    cells
        Its cells.

    Returns
    -------
    Caveat
        The note, which names the options that keep the rows apart.
    """
    values = _values_of(cells)
    return Caveat(
        f"Rows that differ in '{header}' are added up: {some(values, 6)}. If they should not be, "
        f"choose one, as with {_where_flag(header, values[0])}, or add {flag('region', header)}."
    )


def without_twins(
    frame: pd.DataFrame, levels: list[int], column: int, header: str, notes: list[str]
) -> pd.DataFrame:
    """Count a place once if it has two codes, and the same counts under both.

    Parameters
    ----------
    frame
        The reports.
    levels
        The columns of places.
    column
        A stratum. Nothing is done unless it holds codes.
    header
        The header of that stratum.
    notes
        Receives a note if any row is dropped.

    Returns
    -------
    pandas.DataFrame
        The reports, in which each such place has only its first code.
    """
    if not levels or not fits(ANY_CODE, header):
        return frame
    counts = frame[main_count(frame)]
    place = row_keys(frame, levels)
    days = counts.groupby(row_keys(frame, [*levels, *time_keys(frame)]))
    is_second = days.cumcount() > 0

    is_equal = (days.transform("max") == days.transform("min")) | counts.isna()
    always_equal = is_equal.groupby(place).transform("all")
    has_two_codes = frame[column].cat.codes.groupby(place).transform("nunique") == 2
    second_counts = counts.where(is_second, 1).clip(lower=1)
    is_beyond_chance = np.log(second_counts).groupby(place).transform("sum") > np.log(TELLING)
    is_twin = (always_equal & has_two_codes & is_beyond_chance).to_numpy()
    is_kept = ~(is_twin & is_second.to_numpy())
    if is_kept.all():
        return frame

    names = some(frame.loc[is_twin, levels[-1]].unique())
    notes.append(Caveat(f"Two codes in '{header}' have the same counts, taken once: {names}."))
    kept = frame[is_kept].copy()
    first_code = kept[column].groupby(place[is_kept]).transform("first")
    kept[column] = kept[column].mask(is_twin[is_kept], first_code)
    return kept


def without_rates_of_groups(
    frame: pd.DataFrame, levels: list[int], strata: list[int], headers: Mapping[int, str]
) -> tuple[pd.DataFrame, list[int]]:
    """Remove the need to add rates up, which cannot be done.

    Parameters
    ----------
    frame
        Reports of a rate.
    levels
        The columns of places.
    strata
        The labels that would be added up over.
    headers
        Their headers.

    Returns
    -------
    frame : pandas.DataFrame
        Only the rows for everyone, such as "all ages". If there are none, an `InputError` asks
        the user to choose a group.
    levels : list of int
        The columns of places, followed by any stratum of small places, such as hospitals.
    """
    for column in strata:
        if says(SMALL_PLACES, headers[column]):
            levels = [*levels, column]
            continue
        values = _values_of(frame[column])
        everyone = [value for value in values if is_everyone(value)]
        if not everyone:
            raise _ask_to_choose(headers[column], values, "rates of different groups")
        frame = frame[frame[column] == everyone[0]]
    return frame, levels


def newest(frame: pd.DataFrame, levels: list[int], strata: list[int]) -> pd.DataFrame:
    """Keep the latest version of each count. A version may repeat all counts, or only some.

    Parameters
    ----------
    frame
        Reports with the column "version".
    levels
        The columns of places.
    strata
        The labels to add up over.

    Returns
    -------
    pandas.DataFrame
        The latest reports, without the column "version".
    """
    versions = frame["version"].to_numpy().view(np.int64)
    same_count = row_keys(frame, [*levels, *strata, "date"])
    is_kept = versions == _largest_by(same_count, versions)
    if strata:
        # A group that was renamed or split would be counted beside its successor. So a group is
        # dropped if it ended before the newest group of that place and date began.
        same_group = row_keys(frame, [*levels, *strata])
        first_version = -_largest_by(same_group, -versions)
        last_version = _largest_by(same_group, versions)
        same_day = row_keys(frame, [*levels, "date"])
        is_kept &= last_version >= _largest_by(same_day, first_version)
    return frame[is_kept].drop(columns="version")


def _largest_by(keys: NDArray[np.int64], values: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return for each row the largest value among the rows with its key."""
    largest = np.full(keys.max() + 1, np.iinfo(np.int64).min)
    np.maximum.at(largest, keys, values)
    return largest[keys]
