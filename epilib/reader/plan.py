"""All that was decided about a file: the way from the rows of any version to their table."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from epilib.dates import DAY
from epilib.errors import InputError
from epilib.reader import headers as h
from epilib.reader.absent import with_zeros
from epilib.reader.daily import running_totals
from epilib.reader.levels import Places
from epilib.reader.options import Reading
from epilib.reader.places import main_count, merge_repeats
from epilib.reader.strata import newest
from epilib.series.notes import counted
from epilib.series.steps import Step
from epilib.series.table import CaseTable
from epilib.series.versions import Versions, before_first_version, no_versions


@dataclass(frozen=True, eq=False)
class Plan:
    places: Places
    strata: dict[int, str]  # the columns to add up over, with their headers
    step: Step
    line_list: bool
    shift: pd.DateOffset | None  # from a row's date to the last day that it covers
    reading: Reading

    def table(self, frame: pd.DataFrame, notes: list[str]) -> CaseTable:
        """From rows of which each is the newest of its count."""
        keys, roles = [*self.places.levels, *self.strata], [r for r in h.ROLES[2:] if r in frame]
        if self.places.rates:
            frame = frame.drop_duplicates([*keys, "date", *roles])
            if (again := frame.duplicated([*keys, "date"])).any():
                raise InputError(
                    f"Row {again.idxmax()} repeats a place and a date, and rates do not add up. "
                    "Keep one with --where, or add --kind count."
                )
        if self.reading.missing == "zero":
            frame = frame.fillna({role: 0 for role in h.DAILY_OF.values() if role in frame})
        frame = merge_repeats(frame, keys, roles, [] if self.line_list else notes)
        rows, step = self.places.regions(frame, self.strata, roles, notes), self.step
        if self.shift:
            rows["date"] += self.shift
        if main_count(rows) == "new_cases" and (self.reading.missing or not self.places.rates):
            filled = with_zeros(rows, step, self.reading, self.line_list, notes)
            rows, step = filled, "day" if step == "irregular" and len(filled) > len(rows) else step
        cases = CaseTable(running_totals(rows), step)
        if cases.frame["confirmed"].isna().all():
            raise InputError(
                "It has no confirmed or new cases. Fill them in, or name their column with "
                "--column confirmed=HEADER."
            )
        return cases

    def as_of(self, archive: pd.DataFrame, day: pd.Timestamp) -> CaseTable:
        return self.table(newest(known_by(archive, day), self.places.levels, [*self.strata]), [])

    def versions(
        self, archive: pd.DataFrame, header: str, notes: list[str]
    ) -> Versions[CaseTable] | None:
        """None if they are numbered, and so cannot be chosen by date."""
        each = pd.Index(archive["version"].unique()).sort_values()
        said = f"{header} holds {counted(len(each), 'version')}, and each count is the newest"
        if each.dtype.kind != "M":
            notes.append(f"{said}.")
            return None
        if self.reading.as_of:
            notes.append(f"The counts are those that were known on {self.reading.as_of}.")
        else:
            notes.append(f"{said}, up to {each[-1]:%Y-%m-%d}; --as-of DATE gives an earlier table.")
        rows = (
            archive
            if not archive[main_count(archive)].hasnans
            else archive.dropna(subset=main_count(archive))
        )
        last = rows["date"] + self.shift if self.shift else rows["date"]
        ends = last.where(last <= rows["version"]).groupby(rows["version"]).max().reindex(each)
        ends = ends.groupby(each.normalize()).max().ffill().fillna(last.max()).cummax()
        chosen = bool(self.reading.as_of)
        return Versions(tuple(ends.index), tuple(ends), partial(self.as_of, archive), chosen)


def known_by(frame: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    if "version" not in frame:
        raise no_versions()
    if frame["version"].dtype.kind != "M":
        raise InputError("Its versions are numbers, not dates. Choose one with --where.")
    if not (known := frame["version"] < day + DAY).any():
        raise before_first_version(day, frame["version"].min())
    return frame[known]
