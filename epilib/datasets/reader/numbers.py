"""Numbers as they are typed: with decimal commas, thousands separators, and words for unknown."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from epilib.errors import InputError

UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "-", "–", "—", "..", "..."}
LARGEST = 1e15


def _pattern(decimal: str) -> re.Pattern[str]:
    group, point = re.escape("," if decimal == "." else "."), re.escape(decimal)
    grouped = rf"[1-9]\d{{0,2}}(({group}|[ '’])\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"[-+]?((\d+|{grouped})({point}\d*)?|{point}\d+)(e[-+]?\d+)?")


PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def _plain(cell: object) -> str:
    return unicodedata.normalize("NFKC", str(cell)).strip().lower().replace("−", "-")


def _decimal_mark(cells: list[str], fractions: bool, notes: list[str]) -> str:
    """The mark that more cells need. Where 1.200 could be either, a count is a whole number."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    fits = {mark: sum(bool(p.fullmatch(c)) for c in marked) for mark, p in PATTERNS.items()}
    if fits["."] != fits[","] or not fits["."]:
        return max(fits, key=fits.__getitem__)
    example = next(cell for cell in marked if PATTERNS["."].fullmatch(cell))
    mark = "." if fractions or "," in example else ","
    if not (fractions and "." in example):
        whole = re.sub("[.,]", "", example)
        notes.append(f"'{example}' was read as {whole}; --decimal says if it is a fraction.")
    return mark


def parse_numbers(
    rows: pd.DataFrame, headers: Mapping[int, str], decimal: str | None, notes: list[str]
) -> dict[int, pd.Series]:
    """The columns named in `headers`, as floats. One decimal mark serves them all."""
    coded = {c: pd.factorize(rows[c]) for c in headers if rows[c].dtype.kind not in "iuf"}
    cells = {column: [_plain(cell) for cell in uniques] for column, (_, uniques) in coded.items()}
    floats = [rows[c].dropna() for c in headers if rows[c].dtype.kind == "f"]
    fractions = bool(cells) and any((column % 1 != 0).any() for column in floats)
    mark = decimal or _decimal_mark([c for each in cells.values() for c in each], fractions, notes)
    plain = str.maketrans({mark: "."} | dict.fromkeys(set(".,'’ ") - {mark}))

    def value(cell: str) -> float:
        if PATTERNS[mark].fullmatch(cell):
            return float(cell.translate(plain))
        return np.nan if cell in UNKNOWN else np.inf

    numbers = {}
    for column, header in headers.items():
        if column in coded:
            values = np.array([*map(value, cells[column]), np.nan])  # empty cells have code -1
            numbers[column] = pd.Series(values[coded[column][0]], rows.index)
        else:
            numbers[column] = rows[column].astype(float)
        if (bad := numbers[column].abs() > LARGEST).any():
            row = bad.idxmax()
            raise InputError(
                f"Row {row}, column '{header}': '{rows.at[row, column]}' is not a count. "
                "Write a number, or leave the cell empty if it is unknown."
            )
    return numbers
