"""Why a place has several rows for one date: groups of people, measures, versions or copies."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reader import headers as h
from epilib.reader.groups import SMALL_PLACES, is_everyone, judge
from epilib.reader.keys import count_distinct, has_repeats, row_keys
from epilib.reader.measures import says
from epilib.reader.places import main_count, stratum
from epilib.series.notes import Doubt, counted, some

COPIES = 0.8  # share of the repeated rows that are copies, from which on the file is no log
TELLING = 10  # product of the repeated counts; two reports of 1 are equal by chance


def values_of(column: pd.Series) -> list[str]:
    return [value for value in column.unique() if value]


def where(header: str, value: str) -> str:
    return f"--where {shlex.quote(f'{header}={value}')}"


def choose(header: str, values: list[str], why: str = "different measures") -> InputError:
    return InputError(
        f"The column '{header}' holds {why}, which do not add up: {some(values, 30)}. "
        f"Choose one with --where HEADER=VALUE, such as {where(header, values[0])}."
    )


def _when(frame: pd.DataFrame) -> list[str]:
    return [column for column in ("time", "version") if column in frame]


def require_one_measure(frame: pd.DataFrame, headers: Mapping[int, str]) -> None:
    """Two diseases are two series even where they never share a place and a date."""
    for column, header in headers.items():
        if judge(header, ()) == "measures":
            values = values_of(frame[column])
            if len(values) > 1 and not all(value.isdigit() for value in values):
                raise choose(header, values)


def without_copies(frame: pd.DataFrame, labels: Sequence[int], notes: list[str]) -> pd.DataFrame:
    """Rows that are there twice count once, unless the file is a log of separate reports."""
    keys = pd.Series(row_keys(frame, [*labels, *_when(frame)]), frame.index)
    counts = [role for role in h.ROLES[2:] if role in frame]
    again = keys.duplicated().to_numpy()
    if not again.any():
        return frame
    copies = frame[counts].assign(key=keys).duplicated().to_numpy()
    sizes = frame[main_count(frame)][copies].abs().clip(lower=1)
    if copies.sum() < COPIES * again.sum() or np.log(sizes).sum() < np.log(TELLING):
        return frame
    notes.append(
        Doubt(
            f"Copies of other rows count once: {counted(copies.sum(), 'row')}, from row "
            f"{frame.index[copies][0]} on. If they are separate reports, number them in a column."
        )
    )
    return frame[~copies]


def find_strata(
    frame: pd.DataFrame, levels: list[int], headers: Mapping[int, str], asked: Collection[int]
) -> tuple[list[int], list[int]]:
    """The columns to add up over, and those that tell rows apart for no known reason.

    Of the `asked` columns, the user has chosen the values to add.
    """
    found: list[int] = []

    def splits(column: int) -> bool:
        keys = [*levels, *found, *_when(frame)]
        return count_distinct(frame, [*keys, column]) > count_distinct(frame, keys)

    values = {column: values_of(frame[column]) for column in headers}
    # An identifier of the report would tell rows apart too, but never comes back.
    most = len(frame) / min(2, frame["date"].nunique())
    columns = sorted(headers, key=lambda column: len(values[column]))
    groups = {c: "people" if c in asked else judge(headers[c], values[c]) for c in columns}
    for column in columns:
        if groups[column] == "people" and len(values[column]) <= most and splits(column):
            found.append(column)
    for column in columns:
        if groups[column] not in ("people", None) and splits(column):
            if groups[column] == "periods":
                raise InputError(
                    f"Rows of one date differ in '{headers[column]}'. If that dates them, add "
                    f"{h.flag('date', headers[column])}; otherwise choose one with --where."
                )
            raise choose(headers[column], values[column])
    rest = [column for column in columns if groups[column] is None]
    keys = [*levels, *found, *_when(frame)[1:]]
    strange = stratum(frame, keys, rest) if has_repeats(frame, [*keys, "time"]) else []
    found += strange
    texts = [c for c in rest if len(values[c]) <= most and not all(map(str.isdigit, values[c]))]
    return found, [*strange, *filter(splits, texts)]


def doubt_about(header: str, values: list[str]) -> Doubt:
    return Doubt(
        f"Rows that differ in '{header}' are added up: {some(values, 6)}. If they should not be, "
        f"choose one, as with {where(header, values[0])}, or add {h.flag('region', header)}."
    )


def to_add(
    frame: pd.DataFrame,
    levels: list[int],
    strata: list[int],
    headers: Mapping[int, str],
    kind: str,
    notes: list[str],
) -> tuple[pd.DataFrame, list[int], list[int]]:
    """The rows, levels and strata that remain once nothing would be added that must not be."""
    for column in strata:
        if kind == "count":
            frame = _without_twins(frame, levels, column, headers[column], notes)
        elif says(SMALL_PLACES, headers[column]):
            levels = [*levels, column]
        else:
            frame = _overall_rates(frame, column, headers[column])
    return frame, levels, strata if kind == "count" else []


def _without_twins(
    frame: pd.DataFrame, levels: list[int], column: int, header: str, notes: list[str]
) -> pd.DataFrame:
    """A place with two codes and the same counts under both is there twice."""
    if not (h.fits(h.ANY_CODE, header) and levels):
        return frame
    counts, codes = frame[main_count(frame)], frame[column].cat.codes
    place = pd.Series(row_keys(frame, levels), frame.index)
    day = row_keys(frame, [*levels, *_when(frame)])
    same = (counts.groupby(day).transform("max") == counts.groupby(day).transform("min")) | (
        counts.isna()
    )
    second = counts.groupby(day).cumcount() > 0
    twins = same.groupby(place).transform("all") & (codes.groupby(place).transform("nunique") == 2)
    twins &= np.log((counts * second).clip(lower=1)).groupby(place).transform("sum") > np.log(
        TELLING
    )
    if not (twins & second).any():
        return frame
    names = some(frame.loc[twins, levels[-1]].unique())
    notes.append(Doubt(f"Two codes in '{header}' have the same counts, taken once: {names}."))
    kept = frame[~(twins & second)].copy()
    first = kept[column].groupby(place[~(twins & second)].to_numpy()).transform("first")
    kept[column] = kept[column].mask(twins[~(twins & second)].to_numpy(), first)
    return kept


def _overall_rates(frame: pd.DataFrame, column: int, header: str) -> pd.DataFrame:
    """Rates do not add up, so only the rows for everyone will do."""
    values = values_of(frame[column])
    if not (whole := [value for value in values if is_everyone(value)]):
        raise choose(header, values, "rates of different groups")
    return frame[frame[column] == whole[0]]


def newest(frame: pd.DataFrame, levels: list[int], strata: list[int]) -> pd.DataFrame:
    """Each count's latest version. A version may repeat all counts, or only those that changed."""
    versions: Any = frame["version"].to_numpy()
    ranks = versions.view(np.int64)

    def latest(keys: Any, values: Any) -> Any:
        top = np.full(keys.max() + 1, np.iinfo(np.int64).min)
        np.maximum.at(top, keys, values)
        return top[keys]

    kept = ranks == latest(row_keys(frame, [*levels, *strata, "date"]), ranks)
    if strata:  # a group that was renamed or split would be counted beside its successor
        series = row_keys(frame, [*levels, *strata])
        begun, ended = -latest(series, -ranks), latest(series, ranks)
        kept &= ended >= latest(row_keys(frame, [*levels, "date"]), begun)
    return frame[kept].drop(columns="version")
