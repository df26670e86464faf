"""Several rows for one place and day become one, and sub-regions add up to their region."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epilib.datasets.reader.headers import DAILY_OF, fits
from epilib.datasets.reader.shapes import TOTAL
from epilib.datasets.regions import plain_name
from epilib.errors import InputError

NEAR = 0.2  # a row without a sub-region is their total if it is this close to their sum
TELLING_DAYS = 3  # on fewer, a part may equal the sum of the others by chance
FLOWS = list(DAILY_OF.values())


def main_count(frame: pd.DataFrame) -> str:
    return next(role for role in ("confirmed", "new_cases", "active") if role in frame)


def one_spelling(names: pd.Series, dates: pd.Series) -> pd.Series:
    """Join "Anhui" and "anhui." under the commoner spelling, unless both report on one day."""
    spellings = names.value_counts().loc[lambda n: n > 0].index.astype(str).to_series()
    plain = spellings.map(lambda name: plain_name(name) or name)
    plain = plain[plain.duplicated(keep=False)]
    for _, alike in spellings[plain.index].groupby(plain.to_numpy(), sort=False):
        rows = names.isin(alike)
        if dates[rows].nunique() == len(
            pd.concat([names[rows], dates[rows]], axis=1).drop_duplicates()
        ):
            names = names.mask(rows, alike.iloc[0])
    return names


def stratum(frame: pd.DataFrame, keys: list[int], candidates: Sequence[int]) -> list[int]:
    """Further columns, such as an age group, that tell apart the rows of one place and day."""
    found: list[int] = []
    if not candidates:
        return found
    repeated = frame.duplicated([*keys, "time"], keep=False).mean()
    for column in sorted(candidates, key=lambda c: frame[c].nunique()):
        if repeated < 0.5:
            break
        # An identifier of the report would tell them apart too, but never comes back.
        if frame[column].nunique() <= len(frame) / min(2, frame["date"].nunique()):
            before = len(frame.drop_duplicates([*keys, *found, "time"]))
            if len(frame.drop_duplicates([*keys, *found, column, "time"])) > before:
                found.append(column)
                repeated = frame.duplicated([*keys, *found, "time"], keep=False).mean()
    return found if repeated < 0.5 else []


def merge_repeats(
    frame: pd.DataFrame, keys: list[int], roles: list[str], notes: list[str]
) -> pd.DataFrame:
    """One row for each place and day, where no column says how its rows differ."""
    day, main = [*keys, "date"], main_count(frame)
    repeated = frame.duplicated(day, keep=False)
    if not repeated.any():
        return frame
    said = f"{repeated.sum():,} rows share a place and a day, from row {repeated.idxmax()} on"
    frame = frame.sort_values([*keys, "time", main], na_position="first")
    groups = frame.groupby(day, observed=True, sort=False)
    days = groups[main].agg(["min", "max", "sum", "count"])
    several = days[days["count"] > 1]
    before = (
        days.groupby(level=list(range(len(keys))), observed=True)["max"].shift()
        if keys
        else days["max"].shift()
    )
    in_turn = (days["min"] >= before)[(days["count"] > 1) & before.notna()]
    whole = (
        len(several) > 1
        and (several["count"] > 2).all()
        and (2 * several["max"] == several["sum"]).all()
    )
    timed = not frame.duplicated([*keys, "time"]).any()
    flows = [role for role in roles if role in FLOWS]
    if whole:
        notes.append(f"{said}. One of them is the total of the others, and only that is used.")
        return groups[roles].max().reset_index()
    if main == "new_cases":
        notes.append(f"{said}. Their daily counts are added up.")
    elif (
        timed
        or len(several) < len(days) / 2
        or (several["min"] == several["max"]).all()
        or in_turn.mean() > 0.9
    ):
        notes.append(f"{said}. The {'latest' if timed else 'highest'} running total is kept.")
        # Daily counts then follow from the totals.
        totals = groups[[role for role in roles if role not in flows]].last()
        return totals.reindex(columns=roles).reset_index()
    elif in_turn.empty:
        raise InputError(f"{said}. Keep one, or add a column that says how they differ.")
    else:
        notes.append(f"{said}. They are added up, as parts of that place.")
        flows = [role for role in roles if role != "population"]
    sums = groups[flows].sum(min_count=1)
    return sums.join(groups[[role for role in roles if role not in flows]].last()).reset_index()


def add_up(
    frame: pd.DataFrame, keys: list[int], roles: list[str], notes: list[str]
) -> pd.DataFrame:
    """Sum over the last of `keys`. A total row stands for its parts, and is not added to them."""
    *parents, last = keys
    frame = frame.reset_index(drop=True)
    frame["parent"] = frame.groupby(parents, observed=True).ngroup() if parents else 0
    names, main = frame[last], main_count(frame)
    labelled = names.isin([name for name in names.cat.categories if fits(TOTAL, name)])
    blank = names == ""
    labelled |= _equals_the_rest(frame[~(blank | labelled)], last, main).reindex(
        frame.index, fill_value=False
    )
    parts = _sum(frame[~(blank | labelled)], last, roles)
    own = frame[blank].groupby(["parent", "date"])[roles].first()
    ratio = (parts[main] / own[main]).replace(np.inf, np.nan).dropna()
    far = (ratio - 1).abs().groupby(level="parent").median() > NEAR
    # Where such rows are mostly totals, the others are too, and their parts are incomplete.
    apart = far.index[far] if far.mean() >= 0.5 else far.index[:0]
    totals = (
        frame[labelled | (blank & ~frame["parent"].isin(apart))]
        .groupby(["parent", "date"])[roles]
        .first()
    )
    if len(apart):
        parts = _sum(frame[~labelled & (~blank | frame["parent"].isin(apart))], last, roles)
        notes.append(
            "A row without a sub-region is added to the others where it is not their total."
        )
    if len(totals.index.intersection(parts.index)):
        notes.append("Where sub-regions have a total row, only that is counted.")
    elif len(parts) < (~(blank | labelled)).sum():
        notes.append("Sub-regions are added up. One that misses a day keeps its last total.")
    # A place with totals keeps to them, as its parts may lag or be incomplete.
    sums = pd.concat([totals, parts[~parts.index.isin(totals.index)]]).reset_index()
    named = frame.drop_duplicates("parent").set_index("parent")[parents]
    return sums.join(named, on="parent").drop(columns="parent")


def _equals_the_rest(parts: pd.DataFrame, name: int, count: str) -> pd.Series:
    """The rows of a part that is the sum of the others on every day, whatever it is called."""
    day, own = parts.groupby(["parent", "date"])[count], [parts["parent"], parts[name]]
    equal = (2 * parts[count] == day.transform("sum")) | parts[count].isna()
    telling = equal & (day.transform("count") > 2) & (parts[count] > 0)
    always = equal.groupby(own, observed=True).transform("all")
    return always & (telling.groupby(own, observed=True).transform("sum") >= TELLING_DAYS)


def _sum(parts: pd.DataFrame, name: int, roles: list[str]) -> pd.DataFrame:
    """By parent and date. A count that one part has never given is unknown for the whole."""
    days = parts[["parent", "date"]].drop_duplicates()
    grid = parts[["parent", name]].drop_duplicates().merge(days, on="parent")
    full = grid.merge(parts[["parent", name, "date", *roles]], how="left").sort_values("date")
    totals = [role for role in roles if role not in FLOWS]
    full[totals] = full.groupby(["parent", name], observed=True)[totals].ffill()
    by_day, main = [full["parent"], full["date"]], full[main_count(parts)]
    lacking = full[totals].isna().mul(main > 0, axis=0).groupby(by_day).any()
    sums = full[roles].groupby(by_day).sum(min_count=1)
    return sums.mask(lacking.reindex(columns=roles, fill_value=False))
