"""The case table: the one form in which counts travel through the package."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from epilib.datasets.regions import resolve
from epilib.dates import DAY, DateLike, to_date
from epilib.errors import InputError, whole_number

TOTALS = ["confirmed", "recovered", "deaths"]
COUNTS = [*TOTALS, "suspected", "active", "new_cases", "population"]
COLUMNS = ["region", "date", *COUNTS]
STAY = 14  # days from confirmation to removal, where recoveries are not reported


class CaseTable:
    """Counts as they were reported, a row for each region and day. Unknown is NaN, never zero.

    `confirmed`, `recovered` and `deaths` are running totals. `active` and `new_cases` are
    derived where the frame lacks them, each from its own day and the one before; a region without
    `confirmed` gets it from the others. `estimated` says why a region's `active` is an estimate,
    made with a length of `stay` in days.
    """

    def __init__(
        self, frame: pd.DataFrame, stay: int = STAY, estimated: Mapping[str, str] | None = None
    ) -> None:
        self.stay, self.estimated = whole_number("stay", stay, 1, 365), dict(estimated or {})
        missing = [column for column in ("region", "date") if column not in frame]
        if missing or frame.empty:
            raise InputError(f"The case table has no {' and no '.join(missing) or 'rows'}.")
        frame = frame.reindex(columns=COLUMNS).astype(dict.fromkeys(COUNTS, float))
        dates = pd.to_datetime(frame["date"]).dt.normalize().dt.as_unit("us")
        frame = frame.assign(region=frame["region"].astype(str), date=dates)
        frame = frame.sort_values(["region", "date"], ignore_index=True)

        twice = frame[frame.duplicated(["region", "date"])]
        if len(twice):
            region, date = twice.iloc[0][["region", "date"]]
            raise InputError(f"{region} has two rows for {date:%Y-%m-%d}. Keep one for each day.")

        by_region = frame.groupby("region", sort=False)
        if (unknown := by_region["confirmed"].transform("count") == 0).any():
            parts = frame["active"] + frame["recovered"] + frame["deaths"]
            derived = parts if parts.notna().any() else by_region["new_cases"].cumsum()
            frame["confirmed"] = frame["confirmed"].mask(unknown, derived)
            by_region = frame.groupby("region", sort=False)
        rise = by_region["confirmed"].diff().where(by_region["date"].diff() == DAY)
        frame["new_cases"] = frame["new_cases"].fillna(rise)
        removed = frame["recovered"] + frame["deaths"]
        frame["active"] = frame["active"].fillna(frame["confirmed"] - removed)
        self.frame = frame

    def _with(self, frame: pd.DataFrame) -> "CaseTable":
        return CaseTable(frame, self.stay, self.estimated)

    def __repr__(self) -> str:
        regions = self.regions
        who = ", ".join(regions) if len(regions) < 5 else f"{len(regions)} regions"
        return f"CaseTable({who}, {self.start:%Y-%m-%d} to {self.end:%Y-%m-%d})"

    @cached_property
    def _by_region(self) -> dict[str, pd.DataFrame]:
        return {str(region): rows for region, rows in self.frame.groupby("region", sort=False)}

    @property
    def regions(self) -> list[str]:
        return list(self._by_region)

    @cached_property
    def start(self) -> pd.Timestamp:
        return self.frame["date"].min()

    @cached_property
    def end(self) -> pd.Timestamp:
        return self.frame["date"].max()

    def resolve(self, region: str) -> str:
        """This table's spelling of a region's name."""
        return region if region in self._by_region else resolve(str(region), self.regions)

    def select(self, regions: str | Iterable[str]) -> "CaseTable":
        """The rows of one region, or of several."""
        names = [regions] if isinstance(regions, str) else regions
        return self._with(self.frame[self.frame["region"].isin([self.resolve(n) for n in names])])

    def until(self, date: DateLike) -> "CaseTable":
        """The rows up to and including a date."""
        day = to_date(date)
        require_covered(day, self.start, self.end, "the data")
        return self._with(self.frame[self.frame["date"] <= day])

    def daily(self, region: str) -> pd.DataFrame:
        """One region's counts by date. A day without a report is a row of NaN."""
        return self._by_region[self.resolve(region)].set_index("date")[COUNTS].asfreq("D")

    def with_population(self, population: float) -> "CaseTable":
        if len(self.regions) > 1:
            raise InputError("One population cannot serve several regions. Choose one --region.")
        if not 0 < population < np.inf:
            raise InputError(f"The population must be a positive number, not {population}.")
        return self._with(self.frame.assign(population=population))

    def updated(self, other: "CaseTable") -> "CaseTable":
        """This table, with the regions of `other` taken from there."""
        rest = self.frame[~self.frame["region"].isin(other.regions)]
        return CaseTable(
            pd.concat([rest, other.frame]), self.stay, self.estimated | other.estimated
        )

    def to_csv(self) -> str:
        """The tidy table as text, which `load` reads back."""
        return self.frame.to_csv(index=False, float_format="%.15g", lineterminator="\n")


def require_covered(day: pd.Timestamp, start: pd.Timestamp, end: pd.Timestamp, what: str) -> None:
    if not start <= day <= end:
        raise InputError(
            f"{day:%Y-%m-%d} is outside {what}, which run from {start:%Y-%m-%d} to "
            f"{end:%Y-%m-%d}. Choose a date in that range."
        )
