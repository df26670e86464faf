"""The case table: the one form in which counts travel through the package."""

import copy
import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epilib.datasets.mending import Array, mend
from epilib.datasets.regions import resolve
from epilib.dates import DateLike, to_date
from epilib.errors import InputError

TOTALS = ["confirmed", "recovered", "deaths"]
COUNTS = [*TOTALS, "suspected", "active", "new_cases", "population"]
COLUMNS = ["region", "date", *COUNTS]
STAY = 14  # days from confirmation to removal, where recoveries are not reported
MAX_REGIONS, MAX_DAYS = 5000, 4000
FORMULA = r"'*[=+\-@\t\r]"  # a spreadsheet would compute a cell that starts like this


@dataclass(frozen=True)
class About:
    """What travels with a table's counts."""

    data_set: str | None = None
    notes: tuple[str, ...] = ()  # how a file was read
    stay: int = STAY
    estimated: Mapping[str, str] = field(default_factory=dict)  # why `active` is, by region


@dataclass(frozen=True, eq=False)
class Reports:
    """One region's counts as arrays, a value a day. Far quicker to cut than a frame."""

    first: pd.Timestamp
    confirmed: Array
    recovered: Array
    deaths: Array
    suspected: Array
    active: Array
    new_cases: Array
    population: Array

    def day(self, position: int) -> pd.Timestamp:
        return self.first + pd.Timedelta(days=position)

    @cached_property
    def mended_recovered(self) -> Array:
        return mend(self.recovered).total

    @cached_property
    def mended_deaths(self) -> Array:
        return mend(self.deaths).total


class CaseTable:
    """Counts as they were reported, a row for each region and day. Unknown is NaN, never zero.

    `confirmed`, `recovered` and `deaths` are running totals. `active` and `new_cases` are
    derived where the frame lacks them, each from its own day and the one before; a region without
    `confirmed` gets it from the others.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        missing = [column for column in ("region", "date") if column not in frame]
        if missing or frame.empty:
            raise InputError(f"The case table has no {' and no '.join(missing) or 'rows'}.")
        # Regions are handled as numbers: sorting and grouping a million names is slow.
        codes, names = pd.factorize(frame["region"], use_na_sentinel=False)
        ranks, names = pd.factorize(names.astype(str), sort=True)
        dates = pd.to_datetime(frame["date"], cache=False).to_numpy("datetime64[D]")
        require_within_limits(len(names), pd.Timestamp(dates.min()), pd.Timestamp(dates.max()))
        keys = ranks[codes] * (2 * MAX_DAYS) + (dates - dates.min()).astype(int)
        order = keys.argsort(kind="stable")
        codes, dates, steps = ranks[codes][order], dates[order], np.diff(keys[order], prepend=-9)
        if (steps == 0).any():
            region, date = names[codes[steps == 0][0]], dates[steps == 0][0]
            raise InputError(f"{region} has two rows for {date}. Keep one for each day.")

        counts = frame.reindex(columns=COUNTS).astype(float).take(order).reset_index(drop=True)
        removed = counts["recovered"] + counts["deaths"]
        if (unknown := np.bincount(codes, counts["confirmed"].notna())[codes] == 0).any():
            parts = counts["active"] + removed
            derived = parts if parts.notna().any() else counts["new_cases"].groupby(codes).cumsum()
            counts["confirmed"] = counts["confirmed"].mask(unknown, derived)
        counts["new_cases"] = counts["new_cases"].fillna(
            counts["confirmed"].diff().where(steps == 1)
        )
        counts["active"] = counts["active"].fillna(counts["confirmed"] - removed)
        counts.insert(0, "date", dates.astype("datetime64[us]"))
        counts.insert(0, "region", names.take(codes))
        self.frame, self.about = counts, About()
        self._rows = dict(
            zip(
                names,
                map(
                    slice,
                    np.searchsorted(codes, range(len(names))),
                    np.searchsorted(codes, range(len(names)), "right"),
                ),
                strict=True,
            )
        )

    def _with(self, frame: pd.DataFrame | None = None, **changes: Any) -> "CaseTable":
        table = copy.copy(self) if frame is None else CaseTable(frame)
        table.about = replace(self.about, **changes)
        return table

    def noting(self, notes: Iterable[str] = (), **about: Any) -> "CaseTable":
        """The same counts, with other facts `about` them."""
        return self._with(notes=(*self.about.notes, *notes), **about)

    def __repr__(self) -> str:
        regions = self.regions
        who = ", ".join(regions) if len(regions) < 5 else f"{len(regions)} regions"
        return f"CaseTable({who}, {self.start:%Y-%m-%d} to {self.end:%Y-%m-%d})"

    @property
    def regions(self) -> list[str]:
        return list(self._rows)

    @cached_property
    def start(self) -> pd.Timestamp:
        return self.frame["date"].min()

    @cached_property
    def end(self) -> pd.Timestamp:
        return self.frame["date"].max()

    @property
    def checksum(self) -> str:
        """The same for the same counts, however their file was written."""
        digest = hashlib.sha256("\n".join(self.frame["region"]).encode())
        dates, counts = self._arrays
        digest.update(dates.tobytes() + np.nan_to_num(counts, nan=-0.5).tobytes())
        return digest.hexdigest()

    def resolve(self, region: str) -> str:
        """This table's spelling of a region's name."""
        return region if region in self._rows else resolve(str(region), self.regions)

    def select(self, regions: str | Iterable[str]) -> "CaseTable":
        """The rows of one region, or of several."""
        names = [regions] if isinstance(regions, str) else regions
        return self._with(self.frame[self.frame["region"].isin([self.resolve(n) for n in names])])

    def until(self, date: DateLike) -> "CaseTable":
        """The rows up to and including a date."""
        day = to_date(date)
        require_covered(day, self.start, self.end, "the data")
        return self._with(self.frame[self.frame["date"] <= day])

    def awaiting(self, end: pd.Timestamp) -> "CaseTable":
        """The table carried on to a later day, whose reports have not come in."""
        empty = pd.DataFrame({"region": self.regions, "date": end})
        return self._with(pd.concat([self.frame, empty])) if end > self.end else self

    def daily(self, region: str) -> pd.DataFrame:
        """One region's counts by date. A day without a report is a row of NaN."""
        rows = self.frame.iloc[self._rows[self.resolve(region)]]
        return rows.set_index("date")[COUNTS].asfreq("D")

    @cached_property
    def _arrays(self) -> tuple[Any, Array]:
        return self.frame["date"].to_numpy("datetime64[D]"), self.frame[COUNTS].to_numpy()

    def reports(self, region: str, end: pd.Timestamp) -> Reports | None:
        """A region's days from its first confirmed count, if it has any, up to `end`."""
        dates, counts = (array[self._rows[self.resolve(region)]] for array in self._arrays)
        if not len(known := dates[~np.isnan(counts[:, 0])]):
            return None
        at, days = (dates - known[0]).astype(int), (end - pd.Timestamp(known[0])).days + 1
        kept, dense = (at >= 0) & (at < days), np.full((len(COUNTS), max(days, 0)), np.nan)
        dense[:, at[kept]] = counts[kept].T
        return Reports(pd.Timestamp(known[0]), *dense)

    def with_population(self, population: float | Mapping[str, float]) -> "CaseTable":
        """With the population of the only region, or with those of the regions that are named."""
        if not isinstance(population, Mapping):
            if len(self.regions) > 1:
                raise InputError(
                    "One population cannot serve several regions. "
                    "Choose one --region, or give each its --population REGION=N."
                )
            population = {self.regions[0]: population}
        for people in population.values():
            if not 0 < people < np.inf:
                raise InputError(f"The population must be a positive number, not {people}.")
        given = self.frame["region"].map({self.resolve(n): p for n, p in population.items()})
        return self._with(self.frame.assign(population=given.fillna(self.frame["population"])))

    def updated(self, other: "CaseTable") -> "CaseTable":
        """This table, with the regions of `other` taken from there."""
        rest = self.frame[~self.frame["region"].isin(other.regions)]
        return self._with(pd.concat([rest, other.frame]))

    def to_csv(self) -> str:
        """The tidy table as text, which `load` reads back."""
        rows = self.frame.assign(region=self.frame["region"].map(guarded))
        text = rows.to_csv(index=False, float_format="%.15g", lineterminator="\n")
        # A fraction with three decimals would be read back as thousands.
        return re.sub(r"(,-?\d{1,3}\.\d{3})(?=(,[-\d.e+]*)*$)", r"\g<1>0", text, flags=re.M)


def guarded(name: str) -> str:
    """A name that a spreadsheet shows as text."""
    return f"'{name}" if re.match(FORMULA, name) else name


def unguarded(name: str) -> str:
    return name[1:] if re.match(f"'{FORMULA}", name) else name


def require_within_limits(regions: int, start: pd.Timestamp, end: pd.Timestamp) -> None:
    if regions > MAX_REGIONS:
        raise InputError(
            f"There are {regions:,} regions, and the limit is {MAX_REGIONS:,}. "
            "Keep fewer, or name a wider level with --column region=HEADER."
        )
    if pd.isna(start):
        raise InputError("A row has no date. Fill it in, or remove the row.")
    if (end - start).days >= MAX_DAYS:
        raise InputError(
            f"The dates run from {start.date()} to {end.date()}, and the limit is "
            f"{MAX_DAYS:,} days. Look for a mistyped year, or keep fewer."
        )


def require_covered(day: pd.Timestamp, start: pd.Timestamp, end: pd.Timestamp, what: str) -> None:
    if not start <= day <= end:
        raise InputError(
            f"{day:%Y-%m-%d} is outside {what}, which run from {start:%Y-%m-%d} to "
            f"{end:%Y-%m-%d}. Choose a date in that range."
        )
