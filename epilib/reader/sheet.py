"""Find the header in delimited text, and read the rows under it."""

import csv
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reader import text as sources
from epilib.reader.arrow import regular_rows
from epilib.reader.dates import split
from epilib.reader.numbers import UNKNOWN
from epilib.reader.options import Reading

Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame
NUMBER = re.compile(r"[-+<]?[\d.,' ]*\d(e[-+]?\d+)?", re.I)
Score = Callable[[list[str]], int]  # how many cells of a row look like headers
SAMPLE_BYTES, SAMPLE_ROWS = 500_000, 60
LONG_BYTES = 1_000_000
DECIDES = 10**6  # the score of a header that the user has named


def _first_rows(lines: io.StringIO, delimiter: str, count: int = SAMPLE_ROWS) -> list[list[str]]:
    lines.seek(0)
    rows = []
    with suppress(csv.Error):  # under this delimiter, a quotation mark never closes
        for row in islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), count):
            rows.append([" ".join(cell.split()) for cell in row])
    return rows


def _is_data(rows: list[list[str]], at: int) -> bool:
    """Whether a row's dates stand over or under others of the same form."""

    def form(cell: str) -> str | None:
        parts = split(cell) if cell[:1].isdigit() and not cell.isdigit() else None
        return re.sub(r"\d+|[a-z]+", "0", cell.lower()) if parts else None

    dates = {k: shape for k, cell in enumerate(rows[at][:20]) if (shape := form(cell))}
    enough = len(dates) / 2 if len(set(dates.values())) == 1 else 0  # a header's are of one form
    for other in rows[max(at - 1, 0) : at] + rows[at + 1 : at + 2]:
        if sum(form(cell) == dates[k] for k, cell in enumerate(other) if k in dates) > enough:
            return True
    return False


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns are known by position, as headers may repeat; rows by a spreadsheet's numbers."""

    text: bytes
    delimiter: str
    header_row: int
    headers: list[str]
    width: int
    score: int
    first_rows: list[list[str]] = field(default_factory=list)  # the header's, and some under it
    decimal: str | None = None  # where the format settles it

    @classmethod
    def find(cls, text: bytes, score: Score) -> "Sheet | None":
        """The delimiter and the row that give the most known headers, or else the most cells."""
        sample = text[:SAMPLE_BYTES].decode(errors="ignore")
        lines, found = io.StringIO(sample, newline=""), []
        for delimiter in [mark for mark in ",;\t|" if mark in sample] or ",":
            rows = _first_rows(lines, delimiter)
            filled = [sum(bool(cell.strip(",;|")) for cell in row) for row in rows]
            ranks = [(score(row), min(cells, 2)) for row, cells in zip(rows, filled, strict=True)]
            for k, (points, cells) in enumerate(ranks):
                if 0 < points < DECIDES and _is_data(rows, k):
                    ranks[k] = (0, cells)
            if any(filled):
                at = ranks.index(max(ranks))  # the first of equals: those below it are data
                headers = rows[at][: max(k for k, cell in enumerate(rows[at]) if cell) + 1]
                width = max(map(len, rows))
                sheet = cls(text, delimiter, at + 1, headers, width, ranks[at][0], rows[at:])
                found.append(((sheet.score, filled[at]), sheet))
        return max(found, key=lambda pair: pair[0])[1] if found else None

    def sample(self, column: int) -> list[str]:
        """The different cells in a column's first rows, without the empty ones."""
        cells = (row[column] for row in self.first_rows[1:] if column < len(row))
        return [cell for cell in dict.fromkeys(cells) if cell.lower() not in UNKNOWN]

    def holds_numbers(self, column: int) -> bool:
        cells = self.sample(column)
        return 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in cells) >= len(cells)

    def _read(self, texts: list[int]) -> pd.DataFrame:
        # pandas miscounts the rows that it skips if they hold quotes, or are empty.
        lines = io.StringIO(self.text[:SAMPLE_BYTES].decode(errors="ignore"), newline="")
        _first_rows(lines, self.delimiter, self.header_row)
        start, rows = len(lines.getvalue()[: lines.tell()].encode()), None
        if len(self.text) > LONG_BYTES:
            rows = regular_rows(self.text, start, self.delimiter, self.width, texts)
        rows = self._any_rows(start, texts) if rows is None else rows
        rows.index = pd.RangeIndex(len(rows)) + self.header_row + 1
        return rows

    def _any_rows(self, start: int, texts: list[int]) -> pd.DataFrame:
        body = io.BytesIO(self.text)
        body.seek(start)
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                return pd.read_csv(
                    body, sep=self.delimiter, header=None, names=range(self.width),
                    keep_default_na=False, na_values=[""], skip_blank_lines=False,
                    skipinitialspace=True, dtype=dict.fromkeys(texts, object),
                )  # fmt: skip
        except pd.errors.ParserError as error:
            if long := re.search(r"fields in line (\d+)", str(error)):
                raise self._too_long(self.header_row + int(long[1])) from None
            raise InputError("A quotation mark is never closed. Close it, or remove it.") from None

    def _too_long(self, row: int) -> InputError:
        return InputError(
            f"Row {row} has more cells than the header. Put quotes around a cell with a separator."
        )

    def read(self, texts: Iterable[int], numbers: Iterable[int] = ()) -> pd.DataFrame:
        """The rows. `texts` stay text, and so do `numbers` unless they are plain."""
        words = [k for k in range(len(self.headers)) if not self.holds_numbers(k)]
        rows = self._read(texts := [*texts, *words])
        for extra in rows.columns[len(self.headers) :]:
            filled = rows[extra].dropna().astype(str).str.strip().loc[lambda cells: cells != ""]
            # Under an empty header, words are a remark. A number has slipped out of its column.
            if self.first_rows and extra < len(self.first_rows[0]):
                filled = filled[[bool(NUMBER.fullmatch(cell)) for cell in filled]]
            if len(filled):
                raise self._too_long(filled.index[0])
        kinds = {k: rows[k].dtype.kind for k in numbers if rows[k].dtype != "category"}
        doubtful = "f" in kinds.values() and re.search(rb"\.\d{3}(?!\d)", self.text)
        again = [
            column
            for column, kind in kinds.items()
            if kind not in "iu" and (kind != "f" or doubtful or np.isinf(rows[column]).any())
        ]
        if again:
            rows[again] = self._read([*texts, *again])[again]
        if all(rows[column].isna().all() for column in rows):
            raise InputError("It has a header but no rows. Add the rows under it.")
        return rows


@contextmanager
def opened(table: Table, reading: Reading, score: Score, notes: list[str]) -> Iterator[Sheet]:
    """The one sheet that looks like the table. Errors raised meanwhile get the file's name."""
    frame = isinstance(table, pd.DataFrame)
    try:
        texts = (
            sources.from_frame(table) if frame else sources.from_file(Path(table), reading, notes)
        )
        sheets = {name: sheet for name, text in texts if (sheet := Sheet.find(text, score))}
        if not sheets:
            raise InputError("It is empty. It needs a header, and rows under it.")
        best = min(max(sheet.score for sheet in sheets.values()), 2)
        name, *others = (name for name, sheet in sheets.items() if sheet.score >= best)
        if others:
            names = ", ".join([name, *others])
            raise InputError(f"Several sheets could hold the table: {names}. Add --sheet NAME.")
        if len(sheets) > 1:
            notes.append(f"The table is on the sheet '{name}'.")
        yield replace(sheets[name], decimal="." if name == sources.PARQUET else None)
    except InputError as error:
        raise InputError(f"{name_of(table)}: {error}") from None
    except MemoryError:
        raise InputError(f"{name_of(table)}: It does not fit in memory. Use fewer rows.") from None


def name_of(table: Table) -> str:
    return "DataFrame" if isinstance(table, pd.DataFrame) else Path(table).name
