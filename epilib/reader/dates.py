"""Dates as they are typed. A whole column is read at once, as one cell may settle the others."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reader.options import Reading
from epilib.series.notes import Doubt

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
EXCEL_DAY_ZERO = pd.Timestamp("1899-12-30")
TIME = re.compile(
    r"[t ,]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)


class Parts(NamedTuple):
    """A date as written. Unless `ordered`, the month and the day may be the other way round."""

    year: int | None
    month: int
    day: int
    ordered: bool
    seconds: float = 0.0


@lru_cache(2**13)
def split(cell: str) -> Parts | None:
    """None if the cell is no date. A time zone is ignored: the day is the one that was written."""
    text, seconds = unicodedata.normalize("NFKC", cell).strip().lower(), 0
    if time := TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else min(int(time[1]), 23)
        text, seconds = text[: time.start()], 3600 * hour + 60 * int(time[2]) + int(time[3] or 0)
    if found := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0+)?", text) or re.fullmatch(
        r"x?(\d{4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?) ?[日号.]?", text
    ):
        return Parts(int(found[1]), int(found[2]), int(found[3]), True, seconds)
    if found := re.fullmatch(r"(\d\d?)月(\d\d?)[日号]?", text):
        return Parts(None, int(found[1]), int(found[2]), True, seconds)
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        days, share = divmod(float(text.replace(",", ".")), 1)
        date = EXCEL_DAY_ZERO + pd.Timedelta(days=days)
        return Parts(date.year, date.month, date.day, True, 86_399 * share)
    if found := re.fullmatch(r"x?(\d\d?)([-/.]) ?(\d\d?)(?:\2 ?(\d{4}|\d\d?)|\.)?", text):
        return Parts(found[4] and int(found[4]), int(found[1]), int(found[3]), False, seconds)  # type: ignore[arg-type]
    words = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+|(?<=\d)(st|nd|rd|th)", "", text)
    month = rf"(?P<month>{MONTHS.replace(' ', '|')})[a-z]*"
    for order in (rf"(?P<day>\d\d?)\W*{month}", rf"{month}\W*(?P<day>\d\d?)(?!\d)"):
        if found := re.fullmatch(order + r"(?:\W*(?P<year>\d{4}|\d\d))?", words):
            year = int(found["year"]) if found["year"] else None
            return Parts(
                year, MONTHS.split().index(found["month"]) + 1, int(found["day"]), True, seconds
            )
    return None


def _order(cells: dict[str, Parts], notes: list[str]) -> str:
    """Which of day and month comes first in dates such as 02/03/2020."""
    firsts, seconds, years = (
        {getattr(parts, field) for parts in cells.values()} for field in ("month", "day", "year")
    )
    example = next((c for c, parts in cells.items() if parts.month != parts.day), None)
    if len(years) > 3 > len(firsts) and max(year or 0 for year in years) <= 31:
        raise InputError(f"In '{example}' the year may come first. If so, add --date-order ymd.")
    if example is None or (max(firsts) > 12) != (max(seconds) > 12):
        return "dmy" if max(firsts) > 12 else "mdy"
    if max(firsts) > 12:
        one = next(cell for cell, parts in cells.items() if parts.month > 12)
        other = next(cell for cell, parts in cells.items() if parts.day > 12)
        raise InputError(f"'{one}' has the day first, but '{other}' the month. Use one order.")
    if all(re.match(r"\s*\d\d?\. ?\d\d?\.", cell) for cell in cells):
        said = f"Dates such as '{example}' were read day first"
        notes.append(Doubt(f"{said}; --date-order says otherwise."))
        return "dmy"
    raise InputError(
        f"Dates such as '{example}' could have the day or the month first, and no row settles it. "
        "Add --date-order dmy or --date-order mdy."
    )


def _first_of_season(parts: list[Parts]) -> tuple[int, int]:
    """Dates without a year begin after the longest stretch of the calendar that they skip."""
    days = sorted({(p.month, p.day) for p in parts})
    numbers = np.array([30.5 * month + day for month, day in days])
    return days[int(np.argmax(np.diff(numbers, prepend=numbers[-1] - 366 - 3)))]


def parse_dates(cells: Mapping[str, str], reading: Reading, notes: list[str]) -> pd.DatetimeIndex:
    """The time of each cell, given as {text: where it stands}."""

    def refuse(cell: str) -> InputError:
        return InputError(f"{cells[cell]}: '{cell}' is not a date. Write it as YYYY-MM-DD.")

    parts = {}
    for cell in cells:
        if (found := split(cell)) is None:
            raise refuse(cell)
        parts[cell] = found
    if loose := {cell: p for cell, p in parts.items() if not p.ordered}:
        order = reading.date_order or _order(loose, notes)
        for cell, p in loose.items():
            if order == "dmy":
                parts[cell] = p._replace(month=p.day, day=p.month)
            elif order == "ymd" and p.year is not None:
                parts[cell] = p._replace(year=p.month, month=p.day, day=p.year)
    if yearless := {cell: p for cell, p in parts.items() if p.year is None}:
        if reading.year is None:
            raise InputError(
                f"Dates such as '{next(iter(yearless))}' have no year. "
                "Give that of the earliest with --year, such as --year 2020."
            )
        first = _first_of_season(list(yearless.values()))
        for cell, p in yearless.items():
            parts[cell] = p._replace(year=reading.year + ((p.month, p.day) < first))
    times = []
    for cell, (year, month, day, _, seconds) in parts.items():
        year = year or 0
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        try:
            times.append(datetime(year, month, day) + timedelta(seconds=int(seconds)))
        except ValueError:
            raise refuse(cell) from None
    return pd.DatetimeIndex(np.array(times, "datetime64[us]"))


def date_column(cells: pd.Series, header: str, reading: Reading, notes: list[str]) -> pd.Series:
    """The time in each row of a column of categories."""
    firsts = cells.drop_duplicates()
    if (firsts == "").any():
        raise InputError(
            f"Row {(cells == '').idxmax()} has no date. Fill it in, or remove the row."
        )
    places = {cell: f"Row {row}, column '{header}'" for row, cell in firsts.items()}
    times = parse_dates(places, reading, notes)
    at = pd.Index(list(places)).get_indexer(cells.cat.categories)
    return pd.Series(times[at[cells.cat.codes]], cells.index)


def date_headers(headers: list[str]) -> list[int]:
    """The positions of the dates in a header that runs across the days."""
    found = {
        k: parts
        for k, header in enumerate(headers)
        if header[-9:].strip() and (parts := split(header))
    }
    bare = [
        float(headers[k].replace(",", "."))
        for k in found
        if re.fullmatch(r"\d{5}([.,]\d+)?", headers[k])
    ]
    # Five-digit counts look like Excel's dates, but do not go up a day or a week at a time.
    if len(found) < 2 or (bare and not (len(bare) > 1 and np.median(abs(np.diff(bare))) in (1, 7))):
        return []
    return list(found)
