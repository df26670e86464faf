"""Find the header in delimited text, and read the rows under it."""

import csv
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from epilib.datasets.reader import text as sources
from epilib.datasets.reader.options import Reading
from epilib.errors import InputError

Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Score = Callable[[list[str]], int]  # how many cells of a row look like headers
SAMPLE_BYTES, SAMPLE_ROWS = 500_000, 60


def _first_rows(lines: io.StringIO, delimiter: str, count: int = SAMPLE_ROWS) -> list[list[str]]:
    lines.seek(0)
    rows = []
    with suppress(csv.Error):  # under this delimiter, a quotation mark never closes
        for row in islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), count):
            rows.append([" ".join(cell.split()) for cell in row])
    return rows


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns are known by position, as headers may repeat; rows by a spreadsheet's numbers."""

    text: bytes
    delimiter: str
    header_row: int
    headers: list[str]
    width: int
    score: int

    @classmethod
    def find(cls, text: bytes, score: Score) -> "Sheet | None":
        """The delimiter and the row that give the most known headers, or else the most cells."""
        sample = text[:SAMPLE_BYTES].decode(errors="ignore")
        lines, found = io.StringIO(sample, newline=""), []
        for delimiter in [mark for mark in ",;\t|" if mark in sample] or ",":
            rows = _first_rows(lines, delimiter)
            filled = [sum(bool(cell.strip(",;|")) for cell in row) for row in rows]
            ranks = [(score(row), min(cells, 2)) for row, cells in zip(rows, filled, strict=True)]
            if any(filled):
                at = ranks.index(max(ranks))  # the first of equals: those below it are data
                headers = rows[at][: max(k for k, cell in enumerate(rows[at]) if cell) + 1]
                sheet = cls(text, delimiter, at + 1, headers, max(map(len, rows)), ranks[at][0])
                found.append(((sheet.score, filled[at]), sheet))
        return max(found, key=lambda pair: pair[0])[1] if found else None

    def _read(self, **options: object) -> pd.DataFrame:
        # pandas miscounts the rows that it skips if they hold quotes, or are empty.
        lines = io.StringIO(self.text[:SAMPLE_BYTES].decode(errors="ignore"), newline="")
        _first_rows(lines, self.delimiter, self.header_row)
        body = io.BytesIO(self.text)
        body.seek(len(lines.getvalue()[: lines.tell()].encode()))
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                rows = pd.read_csv(
                    body, sep=self.delimiter, header=None, names=range(self.width),
                    keep_default_na=False, na_values=[""], skip_blank_lines=False,
                    skipinitialspace=True, **options,
                )  # fmt: skip
        except pd.errors.ParserError as error:
            if long := re.search(r"fields in line (\d+)", str(error)):
                raise self._too_long(self.header_row + int(long[1])) from None
            raise InputError("A quotation mark is never closed. Close it, or remove it.") from None
        return rows.set_axis(pd.RangeIndex(len(rows)) + self.header_row + 1)

    def _too_long(self, row: int) -> InputError:
        return InputError(
            f"Row {row} has more cells than the header. Put quotes around a cell with a separator."
        )

    def read(self, texts: Iterable[int], numbers: Iterable[int] = ()) -> pd.DataFrame:
        """The rows. `texts` stay text, and so do `numbers` unless they are plain."""
        rows = self._read(dtype=dict.fromkeys(texts, object))
        for extra in rows.columns[len(self.headers) :]:
            if len(filled := rows[extra].dropna().astype(str).str.strip().loc[lambda c: c != ""]):
                raise self._too_long(filled.index[0])
        kinds = {column: rows[column].dtype.kind for column in numbers}
        doubtful = "f" in kinds.values() and re.search(rb"\.\d{3}(?!\d)", self.text)
        again = [
            column
            for column, kind in kinds.items()
            if kind not in "iu" and (kind != "f" or doubtful or np.isinf(rows[column]).any())
        ]
        if again:
            rows[again] = self._read(dtype=dict.fromkeys(again, object))[again]
        if rows.isna().all(axis=None):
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
        yield sheets[name]
    except InputError as error:
        raise InputError(f"{name_of(table)}: {error}") from None
    except MemoryError:
        raise InputError(f"{name_of(table)}: It does not fit in memory. Use fewer rows.") from None


def name_of(table: Table) -> str:
    return "DataFrame" if isinstance(table, pd.DataFrame) else Path(table).name
