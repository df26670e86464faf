"""What every sheet offers, whether it is text or typed data, and how its header is found."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from epilib.errors import InputError
from epilib.reader.dates import split
from epilib.reader.numbers import UNKNOWN
from epilib.reader.periods import Unit

Score = Callable[[list[str]], int]  # It says how many cells of a row look like headers.
DECIDES = 10**6  # A header that the user has named scores this much, and so beats any other.
NUMBER = re.compile(r"[-+<]?[\d.,' ]*\d(e[-+]?\d+)?", re.I)
# How much of a sheet is looked at before it is read. These round numbers keep that quick.
SAMPLE_ROWS = 60
SAMPLE_COLUMNS = 20

NO_ROWS = "It has a header but no rows. Add the rows under it."


class BaseSheet(ABC):
    """A header, and the rows under it.

    Columns are known by their position, because headers may repeat. Rows are known by the
    numbers that a spreadsheet would show, so that a message can point at one.

    Attributes
    ----------
    headers
        The text of each header.
    width
        The number of columns, including any without a header at the right.
    score
        How much the header looks like the one that was searched for.
    first_rows
        The header and the first rows under it, as text.
    decimal
        The decimal mark of numbers that are written as text, if the format settles it.
    """

    headers: list[str]
    width: int
    score: int
    first_rows: list[list[str]]
    decimal: str | None

    @abstractmethod
    def read(
        self, texts: Iterable[int], numbers: Iterable[int] = (), times: Iterable[int] = ()
    ) -> pd.DataFrame:
        """Read all rows under the header.

        Parameters
        ----------
        texts
            The columns to return as text, even if they look like numbers.
        numbers
            The columns of counts. A cell that is not plainly a number is left to `parse_numbers`.
        times
            The columns of dates. They are datetimes if the sheet has them so, and otherwise text.

        Returns
        -------
        pandas.DataFrame
            Columns by position, and rows by their numbers. An empty cell is a missing value.
        """

    @property
    def date_columns(self) -> list[int]:
        """The columns whose type says that they hold dates. Text has none."""
        return []

    @property
    def period_columns(self) -> dict[int, Unit]:
        """The columns whose type says that they hold weeks or months, with "week" or "month"."""
        return {}

    @property
    def series_column(self) -> int | None:
        """The column of values if the table is a pandas Series, and otherwise None."""
        return None

    def sample(self, column: int) -> list[str]:
        """Return what a column holds in the first rows.

        Parameters
        ----------
        column
            The position of the column.

        Returns
        -------
        list of str
            The different cells in order, without those that are empty or say "unknown".
        """
        cells = [row[column] for row in self.first_rows[1:] if column < len(row)]
        return [cell for cell in dict.fromkeys(cells) if cell.lower() not in UNKNOWN]

    def holds_numbers(self, column: int) -> bool:
        """Say whether a column looks numeric.

        Parameters
        ----------
        column
            The position of the column.

        Returns
        -------
        bool
            Whether at least half of its sample are numbers. That is true of an empty column too.
        """
        cells = self.sample(column)
        numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
        return len(numbers) >= len(cells) / 2


def require_rows(rows: pd.DataFrame) -> None:
    """Refuse a table without any filled cell.

    Parameters
    ----------
    rows
        The rows under the header.
    """
    if all(rows[column].isna().all() for column in rows):
        raise InputError(NO_ROWS)


class Header(NamedTuple):
    """The row that was chosen as the header.

    Attributes
    ----------
    position
        The position of the row, counted from 0.
    cells
        Its cells, up to the last one that is filled.
    score
        How much it looks like a header.
    filled
        The number of its cells that hold something.
    """

    position: int
    cells: list[str]
    score: int
    filled: int


def find_header(rows: list[list[str]], score: Score) -> Header | None:
    """Choose the header among the first rows of a sheet.

    Parameters
    ----------
    rows
        The first rows, as text.
    score
        A function that says how much a row looks like the header.

    Returns
    -------
    Header or None
        The row with the highest score, or None if all rows are empty.
    """
    candidates = []
    for position, row in enumerate(rows):
        points = score(row)
        if 0 < points < DECIDES and _is_data(rows, position):
            points = 0
        filled = sum(1 for cell in row if cell.strip(",;|"))
        candidates.append(Header(position, row, points, filled))
    if not any(candidate.filled for candidate in candidates):
        return None
    # A title fills one cell, and a header at least two. Of equal rows, the first is the header.
    best = max(candidates, key=lambda candidate: (candidate.score, min(candidate.filled, 2)))
    last_filled = max(column for column, cell in enumerate(best.cells) if cell)
    return best._replace(cells=best.cells[: last_filled + 1])


def _date_form(cell: str) -> str | None:
    """Return the pattern of a date, such as 0-0-0 for 2020-03-01, or None for any other cell."""
    if not cell[:1].isdigit() or cell.isdigit() or not split(cell):
        return None
    return re.sub(r"\d+|[a-z]+", "0", cell.lower())


def _is_data(rows: list[list[str]], position: int) -> bool:
    """Return whether a row's dates stand over or under other dates of the same form."""
    cells = rows[position][:SAMPLE_COLUMNS]
    all_forms = {column: _date_form(cell) for column, cell in enumerate(cells)}
    forms = {column: form for column, form in all_forms.items() if form}
    # The dates of a header have one form, and a few counts under them may have it by chance.
    could_be_header = len(set(forms.values())) == 1
    chance_matches = len(forms) / 2 if could_be_header else 0

    above = rows[max(position - 1, 0) : position]
    below = rows[position + 1 : position + 2]
    for neighbour in above + below:
        shared = [column for column in forms if column < len(neighbour)]
        matches = sum(_date_form(neighbour[column]) == forms[column] for column in shared)
        if matches > chance_matches:
            return True
    return False
