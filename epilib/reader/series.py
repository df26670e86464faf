"""What a file's series is: a count or a rate, its name, its step, and the day that dates a step."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from epilib.errors import InputError
from epilib.reader import clock
from epilib.reader import measures as m
from epilib.reader.groups import judge
from epilib.reader.headers import DATES, count_in, fits
from epilib.reader.keys import Sample
from epilib.reader.options import Reading
from epilib.reader.places import main_count
from epilib.reader.shapes import CELLS, MAIN, ROWS, Reports
from epilib.reader.sheet import Sheet
from epilib.series.facts import Facts
from epilib.series.notes import Doubt
from epilib.series.steps import Step, step_of
from epilib.series.table import COLUMNS, CaseTable, unguarded


def is_tidy(sheet: Sheet) -> bool:
    """Whether this is the case table, as `data show` prints it."""
    return sheet.headers[: len(COLUMNS)] == COLUMNS


def as_declared(sheet: Sheet, reading: Reading) -> Reading:
    """With what a printed case table says of itself, where the user says nothing else."""
    said = {
        header: unguarded(cells[0])
        for k, header in enumerate(sheet.headers)
        if header in ("step", "kind", "measure") and len(cells := sheet.sample(k)) == 1
    }
    if not is_tidy(sheet):
        return reading
    said = {"kind": "count", "measure": "cases"} | said
    return Reading.of(reading, **{n: v for n, v in said.items() if getattr(reading, n) is None})


def words_about(frame: pd.DataFrame, reports: Reports, headers: dict[int, str]) -> list[str]:
    """The main count's header, and any target, indicator or unit that all rows share."""
    words = [reports.sources[main_count(frame)], *reports.names]
    words = [word[1:-1] for word in words if word.startswith("'")]
    for column, header in headers.items() if words else ():  # a line list counts its people
        if judge(header, ()) == "measures" or m.says("outcome|units?|type", header):
            values = frame[column].unique()
            words += list(values) if len(values) == 1 and not m.says("tests?", header) else []
    return words


def step_in(frame: pd.DataFrame, keys: list[int], reports: Reports) -> Step:
    if reports.unit:
        return reports.unit
    sample = Sample.of(frame, keys[:1], main_count(frame))
    days = sample.changes(sample.days)
    named = clock.unit_named(reports.sources["date"])
    if named == "week" and not (days % 7).any():
        return named
    return named if named and len(days) < 2 and (days >= 28).all() else step_of(days)


def require_own_periods(words: list[str], step: Step) -> None:
    if step == "day" and any(m.says(m.PERIODIC, word) for word in words):
        raise InputError(
            f"'{words[-1]}' speaks of weeks or months, but the rows are days, so it may hold "
            "rolling sums, which do not add up. Name the daily counts with --column "
            "new_cases=HEADER, or add --step day if these are they."
        )


def to_last_days(
    frame: pd.DataFrame, step: Step, reports: Reports, reading: Reading, notes: list[str]
) -> pd.DateOffset | None:
    """What takes each date to the end of its week or month, if it is not there already."""
    if step not in ("week", "month") or reports.unit or reading.dated == "last":
        return None
    header = reports.sources["date"]
    first = reading.dated == "first" or clock.dates_first_day(header)
    if step == "month" and not first and (frame["date"].dt.day == 1).all():
        first = bool(clock.unit_named(header)) or "confirmed" not in frame
    if not first:
        return None
    said = f"{header} dates each {step} by its first day, and the table by its last"
    notes.append(f"{said}." if reading.dated else Doubt(f"{said}; if not, add --dated last."))
    return pd.offsets.Day(6) if step == "week" else pd.offsets.MonthEnd(0)


def marks_cases(frame: pd.DataFrame, headers: dict[int, str], repeats: bool) -> bool:
    """Whether this is a line list with a column of ones, or of ones and zeros."""
    counts = frame[main_count(frame)]
    numbered = any(fits("(case|patient|person)?id", header) for header in headers.values())
    if not (repeats or numbered) or counts.max() != 1:
        return False
    return bool(counts.dropna().isin([0, 1]).all() and counts.mean() > 0.2)


def is_own_sum(cases: CaseTable) -> bool:
    """Whether the total is nothing but the sum of the new cases that are known."""
    sums = cases.frame.groupby("region", sort=False)["new_cases"].cumsum()
    return np.allclose(sums, cases.frame["confirmed"], rtol=1e-12, atol=1e-9, equal_nan=True)


def described(about: Facts, reading: Reading) -> list[str]:
    """A note on any series other than daily cases."""
    when = "at irregular dates" if about.step == "irregular" else f"a row for each {about.step}"
    if about.kind == "rate":
        said = f"The series is a rate ({about.name}), {when}"
        return [f"{said}." if reading.kind else Doubt(f"{said}; if not, add --kind count.")]
    usual = (about.step, about.name) == (Facts.step, Facts.name)
    return [] if usual else [f"The series counts {about.name}, {when}."]


def is_plain(sheet: Sheet, reports: Reports, chosen: Mapping[str, str], reading: Reading) -> bool:
    """Whether these are cases on plain dates under the usual headers, or the user's own.

    Programs rely on such a file's default target, `active`.
    """
    if (
        reports.unit
        or reading.where
        or reading.weeks
        or reading.as_of
        or ROWS in reports.sources.values()
    ):
        return False
    if is_tidy(sheet):
        return len(sheet.headers) == len(COLUMNS)
    when = reports.sources["date"]
    dated = "date" in chosen or when == "the header" or fits("|".join(DATES), when)
    counts = [source for role, source in reports.sources.items() if role in MAIN]
    return dated and bool(MAIN & set(chosen) or CELLS in counts or any(map(count_in, counts)))


def as_reported(cases: CaseTable, frame: pd.DataFrame) -> str:
    """The target that continues the file's own series."""
    if cases.facts.kind == "rate" and not cases.facts.in_periods and "new_cases" in frame:
        return "new_cases"
    own = {"week": "weekly_cases", "month": "monthly_cases", "irregular": "cumulative"}
    return own.get(cases.facts.step, "cumulative" if "new_cases" not in frame else "new_cases")
