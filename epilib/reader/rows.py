"""The rows of a sheet that count: those that were asked for, without notes and undated ones."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reader import headers as h
from epilib.reader.clock import is_undated
from epilib.reader.dates import split
from epilib.series.notes import Doubt, counted, some
from epilib.series.regions import plain_code
from epilib.series.table import unguarded

MOST_UNDATED = 0.2  # of the rows; with more, the dates are probably in merged cells


def labels(column: pd.Series) -> pd.Series:
    """Trimmed text, as categories."""
    coded = column.dtype == "category"
    cells, written = (column.array.codes, column.array.categories) if coded else column.factorize()
    names = [unguarded(" ".join(str(name).split())) for name in written.tolist()]
    codes, uniques = pd.factorize(np.array([*names, ""], object))  # an empty cell has code -1
    codes = codes.astype(np.min_scalar_type(-len(codes) - 1))
    return pd.Series(
        pd.Categorical.from_codes(codes.take(cells), uniques, validate=False), column.index
    )


def asked_for(
    where: Mapping[str, tuple[str, ...]] | None, headers: list[str]
) -> dict[int, tuple[str, ...]]:
    """The values of --where, by column."""
    columns = {name: h.named({"where": name}, ["where"], headers)["where"] for name in where or {}}
    return {k: where[name] for name, k in columns.items() if where and k is not None}


def only_where(
    rows: pd.DataFrame, asked: Mapping[int, tuple[str, ...]], headers: list[str]
) -> pd.DataFrame:
    for column, values in asked.items():
        cells, kept = labels(rows[column]), []
        names = list(cells.unique())
        for value in values:
            exact = [name for name in names if name == " ".join(value.split())]
            # Signs tell <5 from 5, and 60+ from 60.
            alike = [name for name in names if name.casefold() == value.strip().casefold()]
            alike += [n for n in names if n.isdigit() and plain_code(n) == plain_code(value)]
            if not (exact or alike):
                raise InputError(
                    f"No row has '{value}' under '{headers[column]}'. "
                    f"Give --where one of: {some(names, 30)}."
                )
            kept += exact or alike
        rows = rows[cells.isin(kept)]
    return rows


def without_notes(
    rows: pd.DataFrame,
    date: int,
    counts: list[int],
    header: str,
    notes: list[str],
    is_time: Callable[[str], object] = split,
) -> pd.DataFrame:
    """Drop empty rows, footnotes, repeated headers, and a total over all days."""
    rows[date] = cells = labels(rows[date])
    strange = np.array([not is_time(cell) for cell in cells.cat.categories.tolist()])
    if not (suspect := strange.take(cells.array.codes)).any():
        return rows
    suspects = rows[suspect]
    text = suspects.astype(object).map(lambda cell: "" if pd.isna(cell) else str(cell).strip())
    remark = text[date].str.startswith("#") | (text == header).any(axis=1)
    remark |= text[date].str.endswith(f" {header}")
    summed = text.map(lambda cell: h.fits(h.TOTAL, cell)).any(axis=1)
    summed &= ~text[date].str.contains(r"\d")
    # A line list has no counts, but its cases fill more cells than a footnote does.
    empty = (text[counts] == "").all(axis=1) if counts else (text != "").sum(axis=1) < 2
    dropped = text[remark | summed | empty]
    if len(said := dropped.index[(dropped != "").any(axis=1)]):
        notes.append(f"Rows skipped as notes or totals: {len(said)}, from row {said[0]} on.")
    if len(dropped) == len(rows):
        raise InputError("It has a header but no rows with counts. Add a row for each day.")
    return rows.drop(dropped.index)


def without_undated(
    rows: pd.DataFrame, date: int, line_list: bool, notes: list[str]
) -> pd.DataFrame:
    if not (undated := is_undated(rows[date])).any():
        return rows
    first = undated.idxmax()
    if undated.all() or (undated.mean() > MOST_UNDATED and not line_list):
        raise InputError(f"Row {first} has no date. Fill it in, or remove the row.")
    number = counted(undated.sum(), "case" if line_list else "row")
    notes.append(Doubt(f"Left out, for lack of a date: {number}, from row {first} on."))
    return rows[~undated]
