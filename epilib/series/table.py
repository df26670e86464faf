"""The case table: the one form in which counts travel through the package."""

import copy
import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epilib.dates import MICROSECONDS, DateLike, day_numbers, to_date
from epilib.errors import InputError
from epilib.series.facts import About, Facts, Provenance, Settings
from epilib.series.quality.totals import WEEK, Array, Mended, held, mend
from epilib.series.quality.unknown import with_unknown_days
from epilib.series.regions import resolve
from epilib.series.steps import Step, periods, step_of
from epilib.series.versions import no_versions

TOTALS = ["confirmed", "recovered", "deaths"]
COUNTS = [*TOTALS, "suspected", "active", "new_cases", "population"]
COLUMNS = ["region", "date", *COUNTS]
MAX_REGIONS, MAX_DAYS = 5000, 4000  # a series of weeks or months may span as many weeks
# A rate is modelled as the counts of a place so large that chance plays no part, whatever its unit.
NOTIONAL_PEAK, NOTIONAL_PEOPLE = 10_000, 1e8  # cases in the highest week so far, and residents
FORMULA = r"'*[=+\-@\t\r]"  # a spreadsheet would compute a cell that starts like this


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
    uncounted: float = 0.0  # the cases in `confirmed` that are estimates, for days without a count
    scale: float = 1.0  # cases for each unit of a rate

    def day(self, position: int) -> pd.Timestamp:
        return self.first + pd.Timedelta(days=position)

    @cached_property
    def mended(self) -> Mended:
        return mend(self.confirmed, self.recovered)

    @cached_property
    def mended_recovered(self) -> Array:
        return mend(self.recovered).total

    @cached_property
    def mended_deaths(self) -> Array:
        return mend(self.deaths).total


class CaseTable:
    """Counts as they were reported, a row for each region and date. Unknown is NaN, never zero.

    `confirmed`, `recovered` and `deaths` are running totals, and `new_cases` are those of one
    `step`, which by default follows from the dates. `active` and `new_cases` are derived where the
    frame lacks them, each from its own row and the one before; a region without `confirmed` gets
    it from the others.
    """

    def __init__(self, frame: pd.DataFrame, step: Step | None = None) -> None:
        missing = [column for column in ("region", "date") if column not in frame]
        if missing or frame.empty:
            raise InputError(f"The case table has no {' and no '.join(missing) or 'rows'}.")
        names, codes, days, order = _in_order(frame)
        counts = {
            column: frame[column].astype(float).to_numpy().take(order)
            if column in frame
            else np.full(len(order), np.nan)
            for column in COUNTS
        }
        edges = np.searchsorted(codes, np.arange(len(names) + 1, dtype=codes.dtype)).tolist()
        self.facts = _derive(counts, codes, days, step)
        self.provenance = Provenance()
        self.settings = Settings()
        dates = (days * MICROSECONDS).view("datetime64[us]")
        rows = {"region": names.repeat(np.diff(edges)), "date": dates}
        self.frame = pd.DataFrame(rows | counts, copy=False)
        self._rows = dict(zip(names.tolist(), map(slice, edges[:-1], edges[1:]), strict=True))

    def _with(self, frame: pd.DataFrame | None = None, **changes: Any) -> "CaseTable":
        table = copy.copy(self) if frame is None else CaseTable(frame, self.facts.step)
        for name in ("facts", "provenance", "settings"):
            record = getattr(self, name)
            own = {key: changes.pop(key) for key in vars(record) if key in changes}
            setattr(table, name, replace(record, **own))
        if changes:
            raise TypeError(f"A case table records nothing called {', '.join(changes)}.")
        return table

    @property
    def about(self) -> About:
        return About(**vars(self.facts), **vars(self.provenance), **vars(self.settings))

    def noting(self, notes: Iterable[str] = (), **about: Any) -> "CaseTable":
        """The same counts, with other facts `about` them."""
        return self._with(notes=(*self.provenance.notes, *notes), **about)

    def with_rows(self, frame: pd.DataFrame) -> "CaseTable":
        """Other counts of the same series."""
        return self._with(frame)

    def without_notes(self) -> "CaseTable":
        return self._with(notes=())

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

    @cached_property
    def last_report(self) -> pd.Timestamp:
        """The table's end, unless its last rows are only waiting for their weeks' counts."""
        known = self.frame["date"][self.frame["confirmed"].notna()]
        known = known[known <= self._finished]
        return self.end if self.facts.step == "day" or known.empty else known.max()

    @property
    def _finished(self) -> pd.Timestamp:
        """A week that was not over when its count was published has only a part of its cases."""
        versions = self.facts.versions
        return versions.ends[-1] if versions and self.facts.step in ("week", "month") else self.end

    @property
    def checksum(self) -> str:
        """The same for the same counts, however their file was written."""
        digest = hashlib.sha256("\n".join(self.frame["region"]).encode())
        dates, counts = self._arrays
        digest.update(dates.tobytes() + np.nan_to_num(counts, nan=-0.5).tobytes())
        return digest.hexdigest()

    def resolve(self, region: str) -> str:
        """This table's name of a region that is given by any of its names, or by its code."""
        if region in self._rows:
            return region
        return resolve(str(region), self.regions, self.facts.codes)

    def select(self, regions: str | Iterable[str]) -> "CaseTable":
        """The rows of one region, or of several."""
        names = [regions] if isinstance(regions, str) else regions
        return self._with(self.frame[self.frame["region"].isin([self.resolve(n) for n in names])])

    def until(self, date: DateLike) -> "CaseTable":
        """The rows up to and including a date."""
        day = to_date(date)
        require_covered(day, self.start, self.end, "the data")
        return self._with(self.frame[self.frame["date"] <= day])

    def as_of(self, date: DateLike) -> "CaseTable":
        """These regions and dates as they were known on a day. Later versions are forgotten."""
        if self.facts.versions is None:
            raise no_versions()
        versions = self.facts.versions.up_to(to_date(date))
        if versions.dates == self.facts.versions.dates:
            return self._with(versions=versions)
        rows = versions.at(versions.dates[-1]).frame
        rows = rows[rows["region"].isin(self.regions) & (rows["date"] <= self.end)]
        people = rows["region"].map(self.frame.groupby("region")["population"].last())
        rows = rows.assign(population=people)  # which the user may have given since
        return self._with(rows, versions=versions, estimated={})

    def known_at(self, cut: pd.Timestamp | None) -> "CaseTable":
        """The version to forecast from: that of the `cut`, or the newest, unless one is chosen."""
        if (versions := self.facts.versions) is None or versions.chosen:
            return self
        return self.as_of(versions.dates[-1] if cut is None else versions.for_cut(cut))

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
        kept &= (at == 0) | (at <= (self._finished - pd.Timestamp(known[0])).days)
        dense[:, at[kept]] = counts[kept].T
        first, about = pd.Timestamp(known[0]), self.facts
        _forget_repeats(dense[0], dense[COUNTS.index("new_cases")])
        if days <= 0 or (about.missing == "batched" and about.kind == "count"):
            return Reports(first, *dense)
        scale = _scale(held(dense[0])) if about.kind == "rate" else 1.0
        dense[:-1] *= scale
        if about.kind == "rate":
            dense[-1] = NOTIONAL_PEOPLE
        total = with_unknown_days(dense[0], about.step, about.missing)
        added = held(total - dense[0])
        dense[0], dense[COUNTS.index("active")] = total, dense[COUNTS.index("active")] + added
        return Reports(first, *dense, uncounted=added[-1], scale=scale)  # type: ignore[misc]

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
        text = re.sub(r"(,-?\d{1,3}\.\d{3})(?=(,[-\d.e+]*)*$)", r"\g<1>0", text, flags=re.M)
        if not (more := self._unspoken()):
            return text
        headers, cells = pd.DataFrame([more]).to_csv(index=False).splitlines()
        header, body = text.split("\n", 1)
        return f"{header},{headers}\n" + body.replace("\n", f",{cells}\n")

    def _unspoken(self) -> dict[str, str]:
        """What the usual columns would not tell a reader."""
        about, more = self.facts, dict[str, str]()
        if about.step in ("week", "month") and CaseTable(self.frame).facts.step != about.step:
            more["step"] = about.step
        if about.kind != Facts.kind:
            more["kind"] = about.kind
        if about.name != Facts.name:
            more["measure"] = guarded(about.name)
        return more


def _in_order(frame: pd.DataFrame) -> tuple[pd.Index, Any, Any, Any]:
    """The regions' names; each row's region and day, as numbers, once sorted; and that order."""
    # Sorting and grouping a million names is slow.
    codes, names = pd.factorize(frame["region"], use_na_sentinel=False)
    ranks, names = pd.factorize(names.astype(str), sort=True)
    if (dates := pd.to_datetime(frame["date"], cache=False)).hasnans:
        raise InputError("A row has no date. Fill it in, or remove the row.")
    days = day_numbers(dates)
    require_dates_within_limits(len(names), days.view("datetime64[D]"))
    codes, since = ranks.astype(np.int16).take(codes), (days - days.min()).astype(np.int16)
    order = np.lexsort((since, codes))
    codes, days = codes.take(order), days.take(order)
    if len(twice := np.flatnonzero((days[1:] == days[:-1]) & (codes[1:] == codes[:-1]))):
        region, date = names[codes[twice[0]]], np.datetime64(int(days[twice[0]]), "D")
        raise InputError(f"{region} has two rows for {date}. Keep one for each day.")
    return names, codes, days, order


def _derive(counts: dict[str, Array], codes: Any, days: Any, step: Step | None) -> Facts:
    """Fill in the counts that follow from others."""
    confirmed, new, active = (counts[name] for name in ("confirmed", "new_cases", "active"))
    removed, missing = counts["recovered"] + counts["deaths"], Facts.missing
    if np.isnan(confirmed).any():
        unknown, derived = np.bincount(codes, ~np.isnan(confirmed))[codes] == 0, active + removed
        if unknown.any() and np.isnan(derived).all():
            derived = pd.Series(new).groupby(codes).cumsum().to_numpy()
            missing = "judged" if unknown.all() else missing
        confirmed[unknown] = derived[unknown]
    np.copyto(active, confirmed - removed, where=np.isnan(active))

    known: Any = ~np.isnan(confirmed) if np.isnan(confirmed).any() else slice(None)
    region, waits = codes[known], np.diff(days[known])
    follows = np.diff(region) == 0
    step = step or step_of(waits[follows])
    about = Facts(step=step, missing="batched" if step == "irregular" else missing)
    if not np.isnan(new).any():
        return about
    rise = np.full(len(region), np.nan)
    np.copyto(rise[1:], np.diff(confirmed[known]), where=follows & (periods(waits, step) == 1))
    if (given := ~np.isnan(new[known])).any():
        # Beside a total that is only repeated, an empty cell may mean that no report came.
        last = np.full(codes[-1] + 1, -1)
        last[region[given]] = np.flatnonzero(given)
        awaited = np.arange(len(region)) > last[region] if step == "day" else True
        rise[(rise == 0) & awaited & (last[region] >= 0)] = np.nan
        rise[given] = new[known][given]
    new[known] = rise
    return about


def _forget_repeats(total: Array, new: Array) -> None:
    """A total that is only repeated after the last count of new cases is no report."""
    if len(given := np.flatnonzero(~np.isnan(new))) and given[-1] + 1 < len(total):
        later = total[given[-1] + 1 :]
        if ((later == total[given[-1]]) | np.isnan(later)).all():
            later[:] = np.nan


def _scale(total: Array) -> float:
    peak = (total - np.pad(total, (WEEK, 0))[:-WEEK])[min(WEEK, len(total) - 1) :].max()
    return NOTIONAL_PEAK / (peak if peak > 0 else total[-1] or 1)


def guarded(name: str) -> str:
    """A name that a spreadsheet shows as text."""
    return f"'{name}" if re.match(FORMULA, name) else name


def unguarded(name: str) -> str:
    return name[1:] if re.match(f"'{FORMULA}", name) else name


def require_dates_within_limits(regions: int, dates: Any) -> None:
    ends = np.array([dates.view(np.int64).min(), dates.view(np.int64).max()], "datetime64[D]")
    (start, end), most = map(pd.Timestamp, ends), MAX_DAYS
    if (end - start).days >= MAX_DAYS:
        days = np.diff(np.sort(pd.unique(dates.view(np.int64))))
        if np.median(days) >= WEEK and days.max() < MAX_DAYS:
            most *= WEEK
    require_within_limits(regions, start, end, most)


def require_regions_within_limit(regions: int) -> None:
    if regions > MAX_REGIONS:
        raise InputError(
            f"There are {regions:,} regions, and the limit is {MAX_REGIONS:,}. "
            "Keep fewer, or name a wider level with --column region=HEADER."
        )


def require_within_limits(
    regions: int, start: pd.Timestamp, end: pd.Timestamp, days: int = MAX_DAYS
) -> None:
    require_regions_within_limit(regions)
    if (end - start).days >= days:
        raise InputError(
            f"The dates run from {start.date()} to {end.date()}, and the limit is "
            f"{days:,} days. Look for a mistyped year, or keep fewer."
        )


def require_covered(day: pd.Timestamp, start: pd.Timestamp, end: pd.Timestamp, what: str) -> None:
    if not start <= day <= end:
        raise InputError(
            f"{day:%Y-%m-%d} is outside {what}, which run from {start:%Y-%m-%d} to "
            f"{end:%Y-%m-%d}. Choose a date in that range."
        )
