"""What it means that a file of new cases has no count for a day, a week or a month."""

import numpy as np
import pandas as pd

from epilib.dates import day_numbers
from epilib.errors import InputError
from epilib.reader.options import Reading
from epilib.reader.places import FEW, FLOWS
from epilib.reader.text import MAX_CELLS
from epilib.series.notes import Doubt, counted
from epilib.series.quality.totals import BUSY
from epilib.series.steps import DAYS, Step, periods, unit
from epilib.series.table import CaseTable

MEANINGS = {
    "unknown": "are unknown: the total lacks their cases, and models estimate them",
    "judged": "are unknown: the total lacks their cases, and models estimate them, unless the "
    "next report makes up for them",
    "batched": "are taken to be in the next report",
}


def _is_complete(rows: int, regions: int, days: int, step: Step) -> bool:
    return rows >= regions * (round(days / DAYS[step]) + 1)


def with_zeros(
    rows: pd.DataFrame, step: Step, reading: Reading, line_list: bool, notes: list[str]
) -> pd.DataFrame:
    """Add the rows that were left out because nobody fell ill."""
    flows, everywhere = [role for role in FLOWS if role in rows], reading.missing == "zero"
    if not everywhere and (reading.missing or not (line_list or rows["new_cases"].ne(0).all())):
        return rows
    days = day_numbers(rows["date"])
    if _is_complete(len(rows), rows["region"].nunique(), int(np.ptp(days)), step):
        return rows
    codes, dates = pd.factorize(rows["region"])[0], days.view("datetime64[D]")
    order = np.lexsort((dates, codes))
    dates, new = dates[order], rows["new_cases"].to_numpy()[order]
    last = np.diff(codes[order], append=-1) != 0
    following = np.where(last, dates.max() + round(DAYS[step]), np.roll(dates, -1))
    absent = np.maximum(periods((following - dates).astype(int), step) - 1, 0)
    if not (everywhere or line_list):
        # A file that never says 0, and stops after small counts, leaves its zeros out.
        if 2 * (new[absent > 0] <= FEW).sum() <= (absent > 0).sum():
            return rows
        absent[(new >= BUSY) & (last | (np.roll(new, -1) >= BUSY))] = 0
    if not absent.any():
        return rows
    if absent.sum() > MAX_CELLS:
        raise InputError(f"Its days without a case exceed {MAX_CELLS:,}. Keep fewer regions.")
    before = order.repeat(absent)
    ahead = np.arange(len(before)) - (absent.cumsum() - absent).repeat(absent) + 1
    starts = dates.repeat(absent)
    if step == "month":
        ends = (starts.astype("datetime64[M]") + ahead + 1).astype("datetime64[D]") - 1
    else:
        ends = starts + ahead * round(DAYS[step])
    zeros = rows.iloc[before].filter(["region", "population"])
    zeros = zeros.assign(date=ends.astype("datetime64[us]"), **dict.fromkeys(flows, 0.0))
    said = f"No row means no case, on {counted(len(zeros), unit(step))}"
    notes.append(
        f"{said}." if everywhere or line_list else Doubt(f"{said}; if not, add --missing unknown.")
    )
    return pd.concat([rows, zeros], ignore_index=True)


def note_missing(cases: CaseTable, missing: str, notes: list[str]) -> None:
    rows, step = cases.frame, cases.facts.step
    known = rows[rows["new_cases"].notna()] if rows["new_cases"].hasnans else rows
    if _is_complete(len(known), len(cases.regions), (cases.end - cases.start).days, step):
        return
    waits = np.diff(day_numbers(known["date"]))
    gaps = np.flatnonzero(periods(waits, step) > 1)
    regions = known["region"]
    gaps = gaps[regions.iloc[gaps].to_numpy() == regions.iloc[gaps + 1].to_numpy()]
    if number := int((periods(waits[gaps], step) - 1).sum()):
        others = "|".join(way for way in ("zero", "unknown", "batched") if way != missing)
        notes.append(
            Doubt(
                f"{unit(step).capitalize()}s without a count between reports ({number:,}) "
                f"{MEANINGS[missing]}. "
                f"--missing {others} says otherwise."
            )
        )
