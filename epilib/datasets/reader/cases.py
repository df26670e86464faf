"""From a user's file or DataFrame to the case table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from epilib.datasets.reader import headers as h
from epilib.datasets.reader.daily import running_totals, settle_daily
from epilib.datasets.reader.dates import date_headers
from epilib.datasets.reader.options import Reading
from epilib.datasets.reader.places import add_up, merge_repeats, one_spelling, stratum
from epilib.datasets.reader.shapes import CELLS, TOTAL, Reports, read_reports
from epilib.datasets.reader.sheet import Table, name_of, opened
from epilib.datasets.regions import english_name, identity, places, plain_name
from epilib.datasets.table import CaseTable, require_within_limits
from epilib.errors import InputError


def read_cases(
    table: Table,
    columns: Mapping[str, str] | None = None,
    reading: Reading | None = None,
    wanted: Sequence[str] = (),
) -> CaseTable:
    """Read a table of counts. Its `notes` say how.

    Of places at several levels, such as countries and their states, the table holds the widest
    level, and any other that holds one of the `wanted` regions.
    """
    chosen, reading, notes = dict(columns or {}), reading or Reading(), list[str]()
    given = {plain_name(header) for header in chosen.values()} - {""}

    def score(row: list[str]) -> int:
        words = [cell for cell in row[:200] if cell and not cell[0].isdigit()]
        known = sum(h.is_known(cell) or plain_name(cell) in given for cell in words)
        return known + len(date_headers(row))

    with opened(table, reading, score, notes) as sheet:
        reports, stem = read_reports(sheet, chosen, reading, notes), Path(name_of(table)).stem
        if reports.sources.get("confirmed") == CELLS and re.search("(?i)death|recover", stem):
            raise InputError("By its name it holds no cases. Give the file of confirmed cases.")
        frame, levels = _by_place(reports)
        groups = [column for column in reports.labels if column not in reports.layout.places]
        keys = levels + stratum(frame, levels, groups)
        frame, sources = settle_daily(frame, keys, reports.sources, reading, notes)
        roles = [role for role in h.ROLES[2:] if role in frame]
        frame = merge_repeats(frame, keys, roles, notes)

        parts: list[pd.DataFrame] = []
        used = _levels_to_use(frame, levels, reports.layout.region, wanted)
        for level, rows in _each_level(frame, keys, used, roles, notes):
            names, kind = stem, "region"
            if level is not None:
                taken = {name for part in parts for name in part["region"].unique()}
                names = _names(rows, keys[: keys.index(level) + 1], taken)
                kind = reports.layout.places[level]
            parts.append(_with_population(rows.assign(region=names), kind, notes))
        cases = CaseTable(running_totals(pd.concat(parts, ignore_index=True)))
        if cases.frame["confirmed"].isna().all():
            raise InputError(
                "It has no confirmed or new cases. Fill them in, or name their column with "
                "--column confirmed=HEADER."
            )

    headers = [*map(repr, sheet.headers), "the header"]
    where = " and ".join(headers[level] for level in used if level is not None)
    took = [f"region from {where or 'the name of the file'}"]
    took += [f"{role} from {sources[role]}" for role in h.ROLES if role in sources]
    if others := [headers[level] for level in levels if level not in used]:
        notes.append(f"--region also finds the places in {' and '.join(others)}.")
    return cases.noting([f"Columns: {', '.join(took)}.", *dict.fromkeys(notes)])


def _by_place(reports: Reports) -> tuple[pd.DataFrame, list[int]]:
    """The reports in one frame, with their dates and checked names, and its levels of places."""
    frame = reports.counts.assign(date=reports.counts["time"].dt.normalize())
    for column, cells in reports.labels.items():  # by position, as a row may give many reports
        frame[column] = cells.array
    levels = _levels(frame, reports)
    widest = frame[levels[0]].nunique() if levels else 1
    require_within_limits(widest, frame["date"].min(), frame["date"].max())
    for column in levels:
        frame[column] = one_spelling(frame[column], frame["date"])
    _require_names(frame, levels)
    return frame, levels


def _levels(frame: pd.DataFrame, reports: Reports) -> list[int]:
    """The columns of places, widest first."""
    kinds = reports.layout.places
    filled = [column for column in kinds if (frame[column] != "").any()]
    # A "region" may hold provinces or lie within one: the wider has fewer blanks and names.
    rank = {"country": 0, "province": 1, "region": 1, "city": 2}
    levels = sorted(
        filled, key=lambda c: (rank[kinds[c]], (frame[c] == "").sum(), frame[c].nunique())
    )
    if h.is_provincial(reports.sources.get("confirmed", "")):
        return [level for level in levels if kinds[level] != "city"]  # the count is not the city's
    return levels


def _require_names(frame: pd.DataFrame, levels: list[int]) -> None:
    """Rows without any name are a series of their own if they run beside the others."""
    nameless = (frame[levels] == "").all(axis=1)
    if levels and nameless.any():
        beside = frame.loc[nameless, "date"].isin(frame.loc[~nameless, "date"])
        if len(beside) < max(frame["date"].nunique() / 2, 2) or beside.mean() < 0.5:
            raise InputError(f"Row {nameless.idxmax()} has no region. Fill it in.")


def _levels_to_use(
    frame: pd.DataFrame, levels: list[int], chosen: int | None, wanted: Sequence[str]
) -> list[int | None]:
    if not levels:
        return [None]
    names = {level: [name for name in frame[level].unique() if name] for level in levels}
    first = chosen if chosen in levels else levels[0]
    used = {first}
    for name in filter(None, wanted):
        for level in [first, *levels]:
            # "Portland, Maine" is how a name that two places share is written.
            if _is_among(name, names[level]) or (
                level != first and _is_among(name.split(",")[0], names[level])
            ):
                used.add(level)
                break
    return [level for level in levels if level in used]


def _is_among(name: str, names: list[str]) -> bool:
    return name in names or identity(name) in map(identity, names)


def _each_level(
    frame: pd.DataFrame, keys: list[int], used: list[int | None], roles: list[str], notes: list[str]
) -> Iterator[tuple[int | None, pd.DataFrame]]:
    """The rows of each level in `used`, widest first."""
    tables = {}
    for depth in range(len(keys), -1, -1):
        if (level := keys[depth - 1] if depth else None) in used:
            tables[level] = frame
        if len(tables) == len(used):
            break
        frame = add_up(frame, keys[:depth], roles, notes)
    yield from reversed(tables.items())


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
    names = found[own].mask(shared, full).mask(found[own].map(partial(h.fits, TOTAL)), "")
    return pd.Series(names.to_numpy()[groups.ngroup()], rows.index)


def _with_population(rows: pd.DataFrame, kind: str, notes: list[str]) -> pd.DataFrame:
    """Fill in the book's populations where the file has none."""
    rows = rows[rows["region"] != ""]
    names = pd.Series(rows["region"].unique()).astype(str)
    require_within_limits(len(names), rows["date"].min(), rows["date"].max())
    known = places().reindex(names.map(english_name)).set_axis(names)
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
