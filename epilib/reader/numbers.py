"""Numbers as they are typed: with decimal commas, thousands separators, and words for unknown."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Mapping

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.series.notes import Doubt, counted, some

UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "-", "–", "—", "..", "..."}
UNKNOWN |= {"n.a.", "nr", "unknown", "missing", "nat", ".", ":", "?"}
SUPPRESSED = re.compile(r"(<=?|≤) ?\d\d?|[01] ?(-|–|to) ?\d\d?|x|\*{1,3}|\[?[cs]\]?|supp\w*\.?")
SENTINELS = [-99, -999, -9999, -99999]  # codes for unknown, where nothing else is negative
LARGEST = 1e15


def _pattern(decimal: str) -> re.Pattern[str]:
    group, point = re.escape("," if decimal == "." else "."), re.escape(decimal)
    grouped = rf"[1-9]\d{{0,2}}(({group}|[ '’])\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"[-+]?((\d+({point}\d*)?|{point}\d+)(e[-+]?\d+)?|({grouped})({point}\d*)?)")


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
        notes.append(Doubt(f"'{example}' was read as {whole}; --decimal says if it is a fraction."))
    return mark


def parse_numbers(
    rows: pd.DataFrame,
    headers: Mapping[int, str],
    decimal: str | None,
    notes: list[str],
    rates: Container[int] = (),
) -> dict[int, pd.Series]:
    """The columns named in `headers`, as floats. One decimal mark serves them all."""
    coded = {c: pd.factorize(rows[c]) for c in headers if rows[c].dtype.kind not in "iuf"}
    cells = {column: [_plain(cell) for cell in uniques] for column, (_, uniques) in coded.items()}
    floats = [rows[c].dropna() for c in headers if rows[c].dtype.kind == "f"]
    fractions = bool(cells) and any((column % 1 != 0).any() for column in floats)
    written = [cell for each in cells.values() for cell in each]
    if any(column in rates for column in cells):  # in a rate, 1.200 is a fraction
        fractions = True
    mark = decimal or _decimal_mark(written, fractions, notes)
    plain = str.maketrans({mark: "."} | dict.fromkeys(set(".,'’ ") - {mark}))

    def value(cell: str) -> float:
        if PATTERNS[mark].fullmatch(cell):
            return float(cell.translate(plain))
        return np.nan if cell in UNKNOWN or SUPPRESSED.fullmatch(cell) else np.inf

    numbers, hidden = {}, Counter[str]()
    for column, header in headers.items():
        if column in coded:
            values = np.array([*map(value, cells[column]), np.nan])  # empty cells have code -1
            numbers[column] = pd.Series(values[coded[column][0]], rows.index)
            for code in np.flatnonzero(np.isnan(values[:-1])):
                if SUPPRESSED.fullmatch(cells[column][code]):
                    hidden[str(coded[column][1][code]).strip()] += (coded[column][0] == code).sum()
        else:
            numbers[column] = rows[column].astype(float)
        low, high = (
            pick.reduce(numbers[column].to_numpy(), initial=0) for pick in (np.fmin, np.fmax)
        )
        if max(-low, high) > LARGEST:
            row = (numbers[column].abs() > LARGEST).idxmax()
            raise InputError(
                f"Row {row}, column '{header}': '{rows.at[row, column]}' is not a count. "
                "Write a number, or leave the cell empty if it is unknown."
            )
    for column, unknown in _sentinels(numbers).items():
        hidden.update(f"{code:.0f}" for code in numbers[column][unknown])
        numbers[column] = numbers[column].mask(unknown)
    if hidden:
        notes.append(
            Doubt(f"Suppressed and so unknown: {counted(hidden.total(), 'cell')} ({some(hidden)}).")
        )
    return numbers


def _sentinels(numbers: dict[int, pd.Series]) -> dict[int, pd.Series]:
    """The cells that hold a code such as -99, which could also be a correction by so many."""
    below = {k: cells for k, column in numbers.items() if (cells := column < 0).any()}
    coded = {k: cells for k, cells in below.items() if numbers[k][cells].isin(SENTINELS).all()}

    def corrects(k: int, total: pd.Series) -> bool:
        before = (total - numbers[k])[coded[k]]
        return bool(before.isin(total).all() and (total[coded[k]] > 100).all())

    few = len(numbers) < 10  # more are a date each, and no total beside its new cases
    return {
        k: cells
        for k, cells in coded.items()
        if not (few and any(corrects(k, numbers[other]) for other in numbers if other != k))
    }
