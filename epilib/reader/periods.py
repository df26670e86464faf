"""Weeks and months by their labels, such as 2020-W53 or 2023-01. Each is dated by its last day."""

import calendar
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from epiweeks import Week

from epilib.errors import InputError
from epilib.reader.dates import MONTHS, split
from epilib.reader.options import Reading
from epilib.series.notes import Doubt
from epilib.series.regions import plain_name

Unit = Literal["week", "month"]
CALENDARS = {"iso": "ISO weeks, Monday to Sunday", "mmwr": "MMWR weeks, Sunday to Saturday"}
MMWR_HEADERS = ".*(mmwr|epi|cdc).*|se|ew"
_YEAR, _NUMBER, _GAP = r"(?P<year>(?:1[89]|20)\d\d)", r"(?P<number>\d\d?)", r"[-/_ ,年第]"
_MARK = r"(?P<mark>w|wk|week|kw|ew|se|s|m)?[-. ]*"
_NAME = rf"(?P<name>{MONTHS.replace(' ', '|')})[a-z]*"
FORMS = [
    rf"{_YEAR}(?:{_GAP}+|(?=\D|\d\d)){_MARK}{_NUMBER}(?P<sign>[月周])?",
    rf"{_MARK}{_NUMBER}[-/_ ,.]+{_YEAR}",
    rf"{_NAME}(?:\W*{_YEAR}|\W+(?P<short>\d\d))?",
    rf"{_YEAR}\W*{_NAME}",
    rf"{_MARK}{_NUMBER}",
    rf"(?P<short>\d\d?)(?:{_GAP}+|(?=\D)){_MARK}{_NUMBER}",
]


class Label(NamedTuple):
    """A period as written. A year under 100 and the number may be the other way round."""

    year: int | None
    number: int
    unit: Unit | None


@lru_cache(2**13)
def label_in(cell: str) -> Label | None:
    text = unicodedata.normalize("NFKC", cell).strip().lower().removesuffix(".0")
    for form in FORMS:
        if found := re.fullmatch(form, text):
            parts = found.groupdict()
            written = parts.get("year") or parts.get("short")
            year = int(written) if written else None
            if name := parts.get("name"):
                return Label(year, MONTHS.split().index(name) + 1, "month")
            mark = parts.get("mark") or parts.get("sign")
            unit: Unit = "month" if mark in ("m", "月") else "week"
            return Label(year, int(parts["number"]), unit if mark else None)
    return None


@lru_cache(2**13)
def is_period(cell: str) -> bool:
    """Whether a cell names its week or month without help from a header."""
    label = label_in(cell)
    return bool(label and (label.year or 0) > 99 and 0 < label.number <= 53 and not split(cell))


def are_periods(cells: list[str], unit: Unit | None) -> bool:
    """Whether most of a column's cells are labels. `unit` is what its header says."""
    if unit is None:
        return 2 * sum(map(is_period, cells)) > len(cells)
    labels = [label for cell in cells if (label := label_in(cell))]
    short = [label for label in labels if label.year is not None and label.year < 100]
    # Under "week", 1/25 may also be the 25th of January.
    return 2 * len(labels) > len(cells) and (not short or bool(_orders(short, unit)))


def _swapped(label: Label) -> Label:
    return label._replace(year=label.number, number=label.year or 0)


def _orders(labels: list[Label], unit: Unit) -> list[bool]:
    """The ways to read 25-01, as it stands or swapped, in which one period follows another."""
    in_year, found = 53 if unit == "week" else 12, []
    for swap in (False,) if labels[0].unit else (False, True):
        read = [_swapped(label) if swap else label for label in labels]
        places = np.unique([(year or 0) * in_year + number for year, number, _ in read])
        follows = len(places) < 2 or np.median(np.diff(places)) == 1
        if follows and all(0 < label.number <= in_year for label in read):
            found.append(swap)
    return found


def _with_years(labels: dict[str, Label], unit: Unit, reading: Reading) -> dict[str, Label]:
    if short := {c: x for c, x in labels.items() if x.year is not None and x.year < 100}:
        ways = [
            {cell: _swapped(label) if swap else label for cell, label in short.items()}
            for swap in _orders(list(short.values()), unit)
        ]
        if reading.year and len(ways) > 1:
            ways = [way for way in ways if min(way.values())[0] == reading.year % 100]
        if len(ways) != 1:
            raise InputError(
                f"In '{next(iter(short))}' either number could be the year. Give that of the "
                "earliest with --year, or write the years in full."
            )
        for cell, (year, number, _) in ways[0].items():
            labels[cell] = Label((year or 0) + (2000 if (year or 0) < 70 else 1900), number, unit)
    if bare := {cell: label.number for cell, label in labels.items() if label.year is None}:
        if reading.year is None:
            raise InputError(
                f"{unit.capitalize()}s such as '{next(iter(bare))}' have no year. "
                "Give that of the earliest with --year, such as --year 2025."
            )
        # A season begins after the longest stretch of the year that it skips.
        numbers, in_year = sorted(set(bare.values())), 53 if unit == "week" else 12
        skips = np.diff(numbers, prepend=numbers[-1] - in_year)
        first = numbers[np.argmax(skips)]
        if skips.max() <= 2:  # a whole year begins with its first row, unless they run backwards
            written = list(bare.values())
            first = written[0 if np.median(np.diff(written)) > 0 else -1]
        for cell, number in bare.items():
            labels[cell] = Label(reading.year + (number < first), number, unit)
    return labels


def _week_end(label: Label, system: str) -> date | None:
    with suppress(ValueError):
        return Week(label.year or 0, label.number, "iso" if system == "iso" else "cdc").enddate()
    return None


def _calendar(labels: Mapping[str, Label], header: str, notes: list[str]) -> str:
    """The calendar that has all these weeks, and no week 53 that the file skips."""
    weeks, name = {label[:2] for label in labels.values()}, plain_name(header)
    skipped = [
        Label(year, 53, "week")
        for year, number in weeks
        if year and number == 52 and (year + 1, 1) in weeks and (year, 53) not in weeks
    ]
    possible = [s for s in CALENDARS if all(_week_end(label, s) for label in labels.values())]
    whole = [s for s in possible if not any(_week_end(label, s) for label in skipped)]
    named = [system for system in possible if system in name]
    if len(settled := named or whole or possible) == 1:
        notes.append(f"These are {CALENDARS[settled[0]]}, each dated by its last day.")
        return settled[0]
    system, other = ("mmwr", "iso") if re.fullmatch(MMWR_HEADERS, name) else ("iso", "mmwr")
    notes.append(
        Doubt(
            f"The weeks were read as {CALENDARS[system]}, each dated by its last day; "
            f"if they are not, add --weeks {other}."
        )
    )
    return system


def parse_periods(
    cells: Mapping[str, str], unit: Unit | None, header: str, reading: Reading, notes: list[str]
) -> tuple[pd.DatetimeIndex, Unit]:
    """The last day of each cell, given as {text: where it stands}, and whether they are weeks."""
    labels = {cell: label for cell in cells if (label := label_in(cell))}
    units = [label.unit for label in labels.values() if label.unit]
    weekly = reading.weeks or reading.step == "week" or any(x.number > 12 for x in labels.values())
    if not (unit := unit or next(iter(units), None)):
        unit = "week" if weekly else "month"
        if not weekly and reading.step != "month":
            said = f"Labels such as '{next(iter(labels))}' were read as months"
            notes.append(Doubt(f"{said}; if they are weeks, add --weeks iso or --weeks mmwr."))

    def refuse(cell: str, why: str) -> InputError:
        return InputError(f"{cells[cell]}: '{cell}' is not a {unit}{why}")

    how = f". Write it as {'2025-W01' if unit == 'week' else '2025-01'}."
    for cell in cells:
        if cell not in labels or labels[cell].unit not in (None, unit):
            raise refuse(cell, how)
    labels, ends = _with_years(labels, unit, reading), []
    system = "" if unit == "month" else reading.weeks or _calendar(labels, header, notes)
    for cell, label in labels.items():
        year, number = label.year or 0, label.number
        if unit == "month" and not 0 < number <= 12:
            raise refuse(cell, how)
        if unit == "month":
            ends.append(date(year, number, calendar.monthrange(year, number)[1]))
        elif end := _week_end(label, system):
            ends.append(end)
        else:
            other = next((s for s in CALENDARS if _week_end(label, s)), None)
            mend = f"Add --weeks {other}." if other and reading.weeks else "Correct it or its year."
            raise refuse(cell, f" of the {system.upper()} calendar. {mend}")
    return pd.DatetimeIndex(np.array(ends, "datetime64[us]")), unit
