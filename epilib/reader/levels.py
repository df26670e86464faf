"""The regions of a file: its levels of places, their names and codes, and their populations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from epilib.dates import MICROSECONDS, day_numbers
from epilib.errors import InputError
from epilib.reader import headers as h
from epilib.reader.keys import count_distinct
from epilib.reader.places import add_up, one_spelling
from epilib.reader.shapes import ROWS, Reports
from epilib.series.regions import english_name, matching, places, plain_code
from epilib.series.table import require_dates_within_limits, require_regions_within_limit


@dataclass(frozen=True, eq=False)
class Places:
    """Columns by position."""

    levels: list[int]  # widest first
    used: list[int | None]  # those whose places become regions; None is the file as a whole
    kinds: Mapping[int, str]
    own_codes: Mapping[int, Mapping[str, str]]  # for each level, the name that goes with a code
    stem: str
    rates: bool
    wanted: Sequence[str]

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        levels: list[int],
        layout: h.Layout,
        headers: Mapping[int, str],
        stem: str,
        wanted: Sequence[str],
        rates: bool,
    ) -> "Places":
        coded = [k for k in headers if h.fits(h.ANY_CODE, headers[k]) and k not in levels]
        codes = {level: _codes(frame, level, coded) for level in levels}
        used = _levels_to_use(frame, levels, layout.region, wanted, codes)
        return cls(
            levels,
            [*levels] or [None] if rates else used,
            layout.places,
            codes,
            stem,
            rates,
            wanted,
        )

    def regions(
        self, frame: pd.DataFrame, strata: Mapping[int, str], roles: list[str], notes: list[str]
    ) -> pd.DataFrame:
        """The rows of every level in use, under their `region`."""
        parts: list[pd.DataFrame] = []
        for level, rows in self._each_level(frame, strata, roles, notes):
            names, kind = pd.Categorical.from_codes(np.zeros(len(rows), int), [self.stem]), "region"
            if level is not None:
                taken = {name for part in parts for name in part["region"].unique()}
                names = _names(rows, self.levels[: self.levels.index(level) + 1], taken)
                kind = self.kinds.get(level, "city")
            rows = rows[["date", *roles]].assign(region=names)
            parts.append(_with_population(rows, kind, self.wanted, notes))
        return (
            pd.concat(parts).reset_index(drop=True)
            if parts[1:]
            else parts[0].reset_index(drop=True)
        )

    def _each_level(
        self, frame: pd.DataFrame, strata: Mapping[int, str], roles: list[str], notes: list[str]
    ) -> Iterator[tuple[int | None, pd.DataFrame]]:
        """Widest first."""
        keys, tables = [*self.levels, *strata], {}
        for depth in range(len(keys), -1, -1):
            if (level := keys[depth - 1] if depth else None) in self.used and len(frame):
                tables[level] = frame
            if level == self.used[0]:
                break
            if self.rates:  # they do not add up: a place has one only if the file gives it
                whole = [n for n in frame[level].unique() if not n or h.fits(h.TOTAL, n)]
                frame = frame[frame[level].isin(whole)]
            else:
                frame = add_up(frame, keys[:depth], roles, notes, strata.get(keys[depth - 1]))
        yield from reversed(tables.items())

    def codes(self, regions: list[str]) -> dict[str, str]:
        names = set(regions)
        each = (self.own_codes[level] for level in reversed(self.used) if level is not None)
        return {code: name for codes in each for code, name in codes.items() if name in names}

    def source(self, headers: list[str]) -> str:
        names = [*map(repr, headers), "the header"]
        return " and ".join(names[k] for k in self.used if k is not None) or "the name of the file"

    def others(self, headers: list[str]) -> list[str]:
        others = [repr(headers[level]) for level in self.levels if level not in self.used]
        return [f"--region also finds the places in {' and '.join(others)}."] * bool(others)


def _codes(frame: pd.DataFrame, level: int, columns: list[int]) -> dict[str, str]:
    """The codes in those columns that have about one for each of a level's places."""
    found: dict[str, str] = {}
    for column in columns:
        pairs = frame[[column, level]].drop_duplicates()
        pairs = pairs[(pairs[column] != "") & (pairs[level] != "")].astype(str)
        pairs = pairs.drop_duplicates(column, keep=False)
        if len(pairs) < 1.5 * pairs[level].nunique():
            found = dict(zip(map(plain_code, pairs[column]), pairs[level], strict=True)) | found
    return found


def by_place(reports: Reports) -> tuple[pd.DataFrame, list[int]]:
    """The reports in one frame, with their dates and checked names, and its levels of places."""
    frame = reports.counts.copy(deep=False)
    days = day_numbers(frame["time"])
    frame["date"] = pd.Series((days * MICROSECONDS).view("datetime64[us]"), frame.index, copy=False)
    for column, cells in reports.labels.items():  # by position, as a row may give many reports
        frame[column] = cells.array
    levels = _levels(frame, reports)
    widest = count_distinct(frame, levels[:1])
    require_dates_within_limits(widest, days.view("datetime64[D]"))
    for column in levels:
        frame[column] = one_spelling(frame[column], frame["date"])
    if reports.sources.get("new_cases") != ROWS:  # a case may lack any detail
        _require_names(frame, levels)
    return frame, levels


def _levels(frame: pd.DataFrame, reports: Reports) -> list[int]:
    """The columns of places, widest first."""
    kinds = reports.layout.places
    filled = [column for column in kinds if (frame[column] != "").any()]
    # A "region" may hold provinces or lie within one: the wider has fewer blanks and names.
    rank = {"country": 0, "province": 1, "region": 1, "city": 2}
    levels = filled
    if len(filled) > 1:
        levels = sorted(
            filled, key=lambda c: (rank[kinds[c]], (frame[c] == "").sum(), frame[c].nunique())
        )
    if h.is_provincial(reports.sources.get("confirmed", "")):
        return [level for level in levels if kinds[level] != "city"]  # the count is not the city's
    return levels


def _require_names(frame: pd.DataFrame, levels: list[int]) -> None:
    """Rows without any name are a series of their own if they run beside the others."""
    if not levels or not (frame[levels[0]] == "").any():
        return
    if (nameless := (frame[levels] == "").all(axis=1)).any():
        beside = frame.loc[nameless, "date"].isin(frame.loc[~nameless, "date"])
        if len(beside) < max(frame["date"].nunique() / 2, 2) or beside.mean() < 0.5:
            raise InputError(f"Row {nameless.idxmax()} has no region. Fill it in.")


def _levels_to_use(
    frame: pd.DataFrame,
    levels: list[int],
    chosen: int | None,
    wanted: Sequence[str],
    codes: Mapping[int, Mapping[str, str]],
) -> list[int | None]:
    if not levels:
        return [None]
    if len(levels) == 1:
        return [*levels]
    names = {level: [name for name in frame[level].unique() if name] for level in levels}
    first = chosen if chosen in levels else levels[0]
    used = {first}
    for name in filter(None, wanted):
        order = [first, *levels]
        found = [level for level in order if name in names[level]]
        found += [level for level in order if matching(name, names[level], codes[level])]
        # "Portland, Maine" is how a name that two places share is written.
        found += [k for k in levels if k != first and matching(name.split(",")[0], names[k])]
        used.update(found[:1])
    return [level for level in levels if level in used]


def _names(rows: pd.DataFrame, keys: list[int], taken: set[str]) -> pd.Series:
    """Each row's place. A name that two places share gets its parent's after a comma."""
    *parents, own = keys
    if not parents:
        return (
            rows[own].cat.rename_categories(lambda name: name or "(no name)")
            if "(no name)" not in rows[own].cat.categories
            else rows[own]
        )
    groups = rows.groupby(keys, observed=True, sort=False)
    found = rows[keys].drop_duplicates().astype(str)
    shared = (found[own].duplicated(keep=False) | found[own].isin(taken)) & (found[own] != "")
    full = found[keys[::-1]].apply(lambda names: ", ".join(filter(None, names)), axis=1)
    names = found[own].mask(shared, full).mask(found[own].map(partial(h.fits, h.TOTAL)), "")
    return pd.Series(names.to_numpy()[groups.ngroup()], rows.index)


def _with_population(
    rows: pd.DataFrame, kind: str, wanted: Sequence[str], notes: list[str]
) -> pd.DataFrame:
    """Fill in the book's populations where the file has none."""
    if not (named := rows["region"] != "").all():
        rows = rows[named]
    if rows.empty:
        return rows
    names = pd.Index(rows["region"].unique()).astype(str)
    require_regions_within_limit(len(names))
    english = {name: english_name(name) for name in names.tolist()}
    for name in wanted:  # asked for by its common name, a place under a long one is known too
        for own in matching(name, list(english)):
            if english[own] not in places().index and len(own) > len(name):
                english[own] = english_name(name)
    known = places().reindex(list(english.values())).set_axis(names)
    # Georgia among American states is not the country.
    if kind in ("province", "city") or known["kind"].notna().mean() < 0.5:
        known = known[known["kind"] == "province"]
    people = known["population"].dropna()
    if "population" in rows:
        given = rows["population"].where(rows["population"] > 0)
        people = people.drop(rows.loc[given.notna(), "region"].unique(), errors="ignore")
        rows = rows.assign(population=given)
    if people.empty:
        return rows
    notes.append("Populations that the file lacks are the book's own, of 2019.")
    filled = rows["region"].map(people).astype(float)
    return rows.assign(
        population=rows["population"].fillna(filled) if "population" in rows else filled
    )
