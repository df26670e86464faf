"""Keep the rows that count: those that were asked for, without notes and undated rows."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilib.errors import InputError
from epilib.reader.column import cell_text
from epilib.reader.dates import split
from epilib.reader.headers import TOTAL, column_named, fits
from epilib.reader.numbers import UNKNOWN
from epilib.reader.times import are_datetimes, undated_row
from epilib.series.csv_text import unguarded
from epilib.series.notes import Caveat, counted, some
from epilib.series.regions import plain_code

# Both limits are round numbers.
MOST_UNDATED = 0.2  # If more of the rows have no date, the dates are probably in merged cells.
MOST_CHOICES = 30  # A question lists at most so many of a column's values.


def labels(column: pd.Series) -> pd.Series:
    """Turn a column into names, such as those of places or groups.

    Parameters
    ----------
    column
        Cells of any type.

    Returns
    -------
    pandas.Series
        Categories of trimmed text. An empty cell is "", which is always one of the categories.
    """
    if column.dtype == "category":
        cell_codes = column.array.codes
        written = column.array.categories
    else:
        cell_codes, written = column.factorize()
    texts = map(cell_text if are_datetimes(column) else str, written.tolist())
    names = [unguarded(" ".join(text.split())) for text in texts]
    # An empty cell has the code -1, and so it takes the last name.
    name_codes, distinct = pd.factorize(np.array([*names, ""], object))
    smallest_type = np.min_scalar_type(-len(name_codes) - 1)
    row_codes = name_codes.astype(smallest_type).take(cell_codes)
    return pd.Series(pd.Categorical.from_codes(row_codes, distinct, validate=False), column.index)


def asked_for(
    where: Mapping[str, tuple[str, ...]] | None, headers: list[str]
) -> dict[int, tuple[str, ...]]:
    """Find the columns that the option --where names.

    Parameters
    ----------
    where
        The accepted values under each header, or None.
    headers
        All headers of the sheet.

    Returns
    -------
    dict
        The accepted values, by the position of their column.
    """
    asked = {}
    for header, values in (where or {}).items():
        column = column_named("where", header, headers)
        if column is not None:
            asked[column] = values
    return asked


def only_where(
    rows: pd.DataFrame, asked: Mapping[int, tuple[str, ...]], headers: list[str]
) -> pd.DataFrame:
    """Keep the rows that the option --where asks for.

    Parameters
    ----------
    rows
        The rows of a sheet.
    asked
        The accepted values, by the position of their column.
    headers
        All headers of the sheet.

    Returns
    -------
    pandas.DataFrame
        The rows that have an accepted value in every such column.
    """
    for column, values in asked.items():
        cells = labels(rows[column])
        names = list(cells.unique())
        accepted = []
        for value in values:
            matches = _matching_names(value, names)
            if not matches:
                raise InputError(
                    f"No row has '{value}' under '{headers[column]}'. "
                    f"Give --where one of: {some(names, MOST_CHOICES)}."
                )
            accepted += matches
        rows = rows[cells.isin(accepted)]
    return rows


def _matching_names(value: str, names: list[str]) -> list[str]:
    """Return the name that equals a value, or else those that differ only in case or in zeros."""
    exact = [name for name in names if name == " ".join(value.split())]
    if exact:
        return exact
    # Punctuation must match, because it tells <5 from 5, and 60+ from 60.
    same_letters = [name for name in names if name.casefold() == value.strip().casefold()]
    same_code = [name for name in names if name.isdigit() and plain_code(name) == plain_code(value)]
    return same_letters + same_code


def without_notes(
    rows: pd.DataFrame,
    date: int,
    counts: list[int],
    header: str,
    notes: list[str],
    is_time: Callable[[str], object] = split,
) -> pd.DataFrame:
    """Drop empty rows, footnotes, repeated headers, and a total over all days.

    Parameters
    ----------
    rows
        The rows of a sheet. If their dates are text, they are turned into `labels` in place.
    date
        The position of the column of dates.
    counts
        The positions of the columns of counts, of which a line list has none.
    header
        The header of the dates.
    notes
        Receives a note if any row that held something is dropped.
    is_time
        A function that says whether a text dates a row. Such a row is never dropped.

    Returns
    -------
    pandas.DataFrame
        The other rows.
    """
    if are_datetimes(rows[date]):
        lacks_time = rows[date].isna().to_numpy()
    else:
        rows[date] = labels(rows[date])
        lacks_time = _rows_where(rows[date], lambda cell: not is_time(cell))
    if not lacks_time.any():
        return rows

    suspects = rows[lacks_time].astype(object)
    text = suspects.map(lambda cell: "" if pd.isna(cell) else str(cell).strip())
    filled_cells = (text != "").sum(axis=1)
    is_comment = text[date].str.startswith("#")
    is_header = (text == header).any(axis=1) | text[date].str.endswith(f" {header}")
    says_total = text.map(lambda cell: fits(TOTAL, cell)).any(axis=1)
    is_total = says_total & ~text[date].str.contains(r"\d")
    # A line list has no counts, but its cases fill more cells than a footnote does.
    is_empty = (text[counts] == "").all(axis=1) if counts else filled_cells < 2
    is_dropped = is_comment | is_header | is_total | is_empty

    remarks = text.index[is_dropped & (filled_cells > 0)]
    if len(remarks):
        notes.append(f"Rows skipped as notes or totals: {len(remarks)}, from row {remarks[0]} on.")
    if is_dropped.sum() == len(rows):
        raise InputError("It has a header but no rows with counts. Add a row for each day.")
    return rows.drop(text.index[is_dropped])


def without_undated(
    rows: pd.DataFrame, date: int, line_list: bool, notes: list[str]
) -> pd.DataFrame:
    """Drop the few rows whose date is empty or unknown, and refuse a table with many of them.

    Parameters
    ----------
    rows
        The rows of a sheet, as `without_notes` leaves them.
    date
        The position of the column of dates.
    line_list
        Whether each row is one case. Any number of those may lack a date, as long as one has it.
    notes
        Receives a note if any row is dropped.

    Returns
    -------
    pandas.DataFrame
        The rows that have a date.
    """
    if are_datetimes(rows[date]):
        is_undated = rows[date].isna().to_numpy()
    else:
        is_undated = _rows_where(rows[date], lambda cell: cell.lower() in UNKNOWN)
    if not is_undated.any():
        return rows
    first = rows.index[is_undated.argmax()]
    if is_undated.all() or (is_undated.mean() > MOST_UNDATED and not line_list):
        raise undated_row(first)
    how_many = counted(int(is_undated.sum()), "case" if line_list else "row")
    notes.append(Caveat(f"Left out, for lack of a date: {how_many}, from row {first} on."))
    return rows[~is_undated]


def _rows_where(cells: pd.Series, test: Callable[[str], bool]) -> NDArray[np.bool_]:
    """Return a mask of the rows whose category passes a test, which runs once for each category."""
    passes = np.array([test(cell) for cell in cells.cat.categories.tolist()])
    return passes.take(cells.array.codes)
