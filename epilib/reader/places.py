"""Several rows for one place and day become one, and sub-regions add up to their region."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reader.groups import ages_in, is_everyone
from epilib.reader.headers import DAILY_OF, TOTAL, fits
from epilib.reader.keys import has_repeats
from epilib.series.notes import Doubt, counted, some
from epilib.series.regions import plain_code

NEAR = 0.2  # a row without a sub-region is their total if it is this close to their sum
TELLING_DAYS = 3  # on fewer, a part may equal the sum of the others by chance
A_LITTLE, TELLING_NEARLY = 1.1, 7  # a total may also hold people of no group: by how much, and days
FEW = 5  # cases, after which a day without a row may well have had none
LARGE_PART, AWAITED_ROWS = 0.1, 3  # the share of a part whose absence counts, and for how long
FLOWS = list(DAILY_OF.values())


def main_count(frame: pd.DataFrame) -> str:
    return next(role for role in ("confirmed", "new_cases", "active") if role in frame)


def one_spelling(names: pd.Series, dates: pd.Series) -> pd.Series:
    """Join "Anhui" and "anhui." under the commoner spelling, unless both report on one day.

    So too a code and what a spreadsheet makes of it, such as 01001 and 1001.
    """
    written = names.cat.categories.tolist()
    if len({plain_code(name) or name for name in written}) == len(written):
        return names
    spellings = names.value_counts().loc[lambda n: n > 0].index.astype(str).to_series()
    plain = spellings.map(lambda name: plain_code(name) or name)
    plain = plain[plain.duplicated(keep=False)]
    for _, alike in spellings[plain.index].groupby(plain.to_numpy(), sort=False):
        rows = names.isin(alike)
        if dates[rows].nunique() == len(
            pd.concat([names[rows], dates[rows]], axis=1).drop_duplicates()
        ):
            padded = [name for name in alike if name.startswith("0")]
            names = names.mask(rows, [*padded, *alike][0])
    return names


def stratum(frame: pd.DataFrame, keys: Sequence[Hashable], candidates: Sequence[int]) -> list[int]:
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
    if not has_repeats(frame, day):
        return frame
    repeated = frame.duplicated(day, keep=False)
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
        notes.append(Doubt(f"{said}. Their new cases are added up."))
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
        notes.append(Doubt(f"{said}. They are added up, as parts of that place."))
        flows = [role for role in roles if role != "population"]
    sums = groups[flows].sum(min_count=1)
    return sums.join(groups[[role for role in roles if role not in flows]].last()).reset_index()


def add_up(
    frame: pd.DataFrame,
    keys: list[int],
    roles: list[str],
    notes: list[str],
    group: str | None = None,
) -> pd.DataFrame:
    """Sum over the last of `keys`. A total row stands for its parts, and is not added to them.

    `group` is that column's header, unless it holds places.
    """
    *parents, last = keys
    frame = frame.reset_index(drop=True)
    frame["parent"] = frame.groupby(parents, observed=True).ngroup() if parents else 0
    place = group is None
    frame = frame if place else _widest_ages(frame, last, notes)
    names, main, what = frame[last], main_count(frame), "sub-region" if place else "group"
    many = "Sub-regions" if place else f"The groups in '{group}'"
    whole = [n for n in names.cat.categories if (fits(TOTAL, n) if place else is_everyone(n))]
    labelled, blank = names.isin(whole), names == ""
    unlabelled = ~(blank | frame["parent"].isin(frame["parent"][labelled].unique()))
    if (found := _equals_the_rest(frame[unlabelled], last, main)).any():
        labelled |= found.reindex(frame.index, fill_value=False)
        said = f"Taken for the total of the other rows: {some(names[found.index[found]].unique())}."
        notes.append(Doubt(said))
    parts = _sum(frame[~(blank | labelled)], last, roles, incomplete := list[str]())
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
        rest = frame[~labelled & (~blank | frame["parent"].isin(apart))]
        parts = _sum(rest, last, roles, incomplete := list[str]())
        notes.append(f"A row without a {what} is added to the others where it is not their total.")
    if len(totals.index.intersection(parts.index)):
        notes.append(f"{many} have a total row, and only that is counted.")
    elif len(parts) < (~(blank | labelled)).sum():
        kept = " One that misses a day keeps its last total." * (main != "new_cases")
        notes += [f"{many} are added up.{kept}", *incomplete]
    # A place with totals keeps to them, as its parts may lag or be incomplete.
    sums = pd.concat([totals, parts[~parts.index.isin(totals.index)]]).reset_index()
    named = frame.drop_duplicates("parent").set_index("parent")[parents]
    return sums.join(named, on="parent").drop(columns="parent")


def _widest_ages(frame: pd.DataFrame, column: int, notes: list[str]) -> pd.DataFrame:
    """Without the bands of ages that lie within another of the same place and date."""
    names = frame[column]
    bands = {name: ages for name in names.unique() if (ages := ages_in(name))}
    day, within = frame.groupby(["parent", "date"]).ngroup(), pd.Series(False, frame.index)
    for wide, (first, last) in bands.items():
        inner = [
            n for n, (a, b) in bands.items() if first <= a <= b <= last and b - a < last - first
        ]
        if inner and not is_everyone(wide):
            within |= names.isin(inner) & day.isin(day[names == wide])
    if within.any():
        notes.append(
            f"Ages within a wider band are not added to it: {some(names[within].unique())}."
        )
    return frame[~within]


def _equals_the_rest(parts: pd.DataFrame, name: int, count: str) -> pd.Series:
    """The rows of a part that is the sum of the others on every day, or a little more."""
    day, own = parts.groupby(["parent", "date"])[count], [parts["parent"], parts[name]]
    counts, several = parts[count], (day.transform("count") > 2) & (parts[count] > 0)
    rest = day.transform("sum") - counts

    def always(holds: pd.Series, days: int) -> pd.Series:
        telling = (holds & several).groupby(own, observed=True).transform("sum")
        return (holds | counts.isna()).groupby(own, observed=True).transform("all") & (
            telling >= days
        )

    found = always(counts == rest, TELLING_DAYS)
    if (nearly := always(counts.between(rest, A_LITTLE * rest + FEW), TELLING_NEARLY)).any():
        sums = (
            pd.DataFrame({"own": counts, "rest": rest}).groupby(own, observed=True).transform("sum")
        )
        found |= nearly & (sums["own"] <= A_LITTLE * sums["rest"])
    # The middle ages may well hold half of all cases.
    return found & ~parts[name].isin([band for band in parts[name].unique() if ages_in(band)])


def _sum(parts: pd.DataFrame, name: int, roles: list[str], notes: list[str]) -> pd.DataFrame:
    """By parent and date. A count that one part has never given is unknown for the whole."""
    totals, full = [role for role in roles if role not in FLOWS], parts
    if totals:
        days = parts[["parent", "date"]].drop_duplicates()
        grid = parts[["parent", name]].drop_duplicates().merge(days, on="parent")
        full = grid.merge(parts[["parent", name, "date", *roles]], how="left").sort_values("date")
        full[totals] = full.groupby(["parent", name], observed=True)[totals].ffill()
    by_day, main = [full["parent"], full["date"]], full[main_count(parts)]
    lacking = full[totals].isna().mul(main > 0, axis=0).groupby(by_day).any()
    sums = full[roles].groupby(by_day).sum(min_count=1)
    sums = sums.mask(lacking.reindex(columns=roles, fill_value=False))
    if main_count(parts) == "new_cases" and len(sums):
        short = _lacks_a_part(parts, name, sums["new_cases"])
        # Where a small group is always suppressed, nothing would be left.
        usual = short.groupby(level="parent").transform("mean") > 0.5
        sums.loc[short & ~usual, "new_cases"] = np.nan
        if number := (short & ~usual).sum():
            notes.append(Doubt(f"Unknown, as a part is unknown: {counted(number, 'sum')}."))
        if number := (short & usual).sum():
            notes.append(Doubt(f"Too low, as a part is mostly unknown: {counted(number, 'sum')}."))
    return sums


def _lacks_a_part(parts: pd.DataFrame, name: int, sums: pd.Series) -> pd.Series:
    """The sums with a part whose count is unknown, or that was large and has no row."""
    at = sums.index.get_indexer(pd.MultiIndex.from_frame(parts[["parent", "date"]]))
    rows = parts.assign(at=at).sort_values("at")
    own, new = rows.groupby(["parent", name], observed=True), rows["new_cases"]
    short = np.zeros(len(sums), bool)
    short[rows["at"][new.isna() & (own["new_cases"].transform("count") > 0)]] = True
    last = rows.groupby("parent")["at"].transform("max")
    following = own["at"].shift(-1).fillna(last + 1)
    large = new > np.maximum(FEW, LARGE_PART * sums.to_numpy()[rows["at"]])
    if not (new == 0).any():  # the file may leave its zeros out
        large &= own["new_cases"].transform("min") > FEW
    # Other groups that begin just then have taken its place.
    begins = own["at"].min().to_numpy()
    for ahead in range(1, AWAITED_ROWS + 1):
        large &= (rows["at"] + ahead < following) & ~(rows["at"] + ahead).isin(begins)
        short[rows["at"][large] + ahead] = True
    return pd.Series(short, sums.index) & sums.notna()
