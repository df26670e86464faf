"""Read a user's table of counts: delimited text with a row for each region and day."""

import codecs
import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from epilib.datasets.regions import plain_name
from epilib.datasets.table import COLUMNS, COUNTS, CaseTable
from epilib.dates import to_date
from epilib.errors import InputError, unknown

UNKNOWN = ["", "na", "n/a", "nan", "null"]


def read_cases(path: Path, columns: Mapping[str, str] | None = None) -> CaseTable:
    """Read a file whose headers are the table's column names, or are mapped to them."""
    try:
        cells = _cells(_text(path))
        frame = pd.DataFrame(
            {role: cells[header] for role, header in _roles(list(cells), columns or {}).items()}
        )
        if frame.empty:
            raise InputError("It has a header but no rows.")
        if "region" not in frame:
            frame["region"] = path.stem
        if (nameless := frame["region"] == "").any():
            raise InputError(f"Row {nameless.idxmax()} has no region. Fill it in.")
        frame["date"] = _dates(frame["date"])
        frame["region"] = _one_spelling(frame["region"], frame["date"])
        return CaseTable(frame.assign(**{c: _numbers(frame[c]) for c in COUNTS if c in frame}))
    except (InputError, csv.Error) as error:
        raise InputError(f"{path.name}: {error}") from None


def _text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError("It is not UTF-8 or UTF-16 text. Save it as 'CSV UTF-8'.") from None


def _cells(text: str) -> pd.DataFrame:
    """The file's trimmed cells, indexed by the row numbers that a spreadsheet shows."""
    if not text.strip():
        raise InputError("It is empty.")
    delimiter = max(",;\t", key=text.strip().splitlines()[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = {number: [cell.strip() for cell in row] for number, row in enumerate(reader, 1)}
    rows = {number: row for number, row in rows.items() if any(row)}
    if not rows:
        raise InputError("It is empty.")
    header = rows.pop(min(rows))
    while not header[-1]:
        header.pop()
    for number, row in rows.items():
        if any(row[len(header) :]):
            raise InputError(f"Row {number} has more cells than the header, which must come first.")
    padded = [(row + [""] * len(header))[: len(header)] for row in rows.values()]
    return pd.DataFrame(padded, index=list(rows), columns=header, dtype=str)


def _roles(headers: list[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The header that plays each role."""

    def plain(header: str) -> str:
        return re.sub(r"[\s_-]+", "_", header.strip().casefold())

    for role, header in chosen.items():
        if role not in COLUMNS:
            raise unknown("column role", role, COLUMNS)
        if plain(header) not in map(plain, headers):
            raise unknown("header", header, headers)
    roles = {}
    for role in COLUMNS:
        matches = [header for header in headers if plain(header) == plain(chosen.get(role, role))]
        if len(matches) > 1:
            raise InputError(f"Two columns are headed '{matches[0]}'. Rename one.")
        if matches:
            roles[role] = matches[0]
        elif role in ("date", "confirmed"):
            raise InputError(
                f"No column is headed '{role}'. The headers are: {', '.join(headers)}. "
                f"Name the right one with --column {role}=HEADER."
            )
    return roles


def _one_spelling(regions: pd.Series, dates: pd.Series) -> pd.Series:
    """Join "Anhui" and "anhui." under the commoner spelling, unless both report on one day."""
    spellings = regions.value_counts().index.to_series()
    for _, alike in spellings.groupby(spellings.map(plain_name), sort=False):
        if len(alike) > 1 and dates[rows := regions.isin(alike)].is_unique:
            regions = regions.mask(rows, alike.iloc[0])
    return regions


def _dates(cells: pd.Series) -> pd.Series:
    dates = {}
    for number, cell in cells.drop_duplicates().items():
        try:
            dates[cell] = to_date(cell)
        except InputError as error:
            raise InputError(f"Row {number}: {error}") from None
    return cells.map(dates)


def _numbers(cells: pd.Series) -> pd.Series:
    known = ~cells.str.casefold().isin(UNKNOWN)
    numbers = pd.to_numeric(cells.where(known), errors="coerce").astype(float)
    bad = known & ~np.isfinite(numbers)
    # 1.234 is a thousand and more in much of the world, unless another cell shows otherwise.
    dotted = cells.str.contains(".", regex=False)
    if cells[dotted].str.fullmatch(r"-?\d{1,3}(\.\d{3})+").all():
        bad |= dotted
    if bad.any():
        number = bad.idxmax()
        raise InputError(
            f"Row {number}, column '{cells.name}': '{cells[number]}' is not a plain number. "
            "Write counts without thousands separators, and leave unknown ones empty."
        )
    return numbers
