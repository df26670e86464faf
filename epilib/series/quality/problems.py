"""Find what is wrong with a reported series, and say what models make of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from epilib.series.notes import Remark, counted
from epilib.series.quality.doubts import doubt_about
from epilib.series.quality.totals import (
    BUSY,
    LONGEST_WAIT,
    WEEK,
    Array,
    Mended,
    held,
    last_wave,
    mend,
    removed_after,
)
from epilib.series.steps import DAYS, Step, periods
from epilib.series.table import TOTALS, CaseTable, Reports

# Three weeks on, most patients have recovered. Under one in twenty means nobody is counting.
RECOVERY_DAYS, RECOVERY_SHARE, RECOVERY_CASES = 21, 0.05, 500
STOPPED_CASES = 100  # confirmed in the weeks whose patients should have recovered meanwhile

Kind = Literal[
    "gap", "falling total", "backlog", "batched reports", "late reports", "leading zeros",
    "new wave", "negative active", "no recoveries", "stalled recoveries", "doubtful last report",
]  # fmt: skip
DOUBTFUL = ("doubtful last report", "late reports")


@dataclass(frozen=True)
class Problem:
    region: str
    kind: Kind
    detail: str
    remedy: str  # what a model sees instead
    column: str = "confirmed"

    def __str__(self) -> str:
        return f"{self.region}: {self.detail} ({self.remedy})"

    @property
    def remark(self) -> Remark:
        return Remark(self.kind, self.region, str(self), self.kind in DOUBTFUL)


def find_problems(
    cases: CaseTable, regions: Iterable[str] | None = None, end: pd.Timestamp | None = None
) -> list[Problem]:
    """Everything that `History.cut` would mend at `end`, by default a region's last day."""
    return [found for region in regions or cases.regions for found in _problems(cases, region, end)]


def missing_recoveries(reports: Reports) -> str | None:
    """Why active cases are not known on the last day of these counts, if they are not."""
    confirmed, recovered, last = held(reports.confirmed), reports.recovered, len(reports.active) - 1
    known = np.flatnonzero(~np.isnan(reports.active))
    if not len(known):
        return f"no {'recoveries' if np.isnan(recovered).all() else 'deaths'} are reported"
    if known[-1] < last - LONGEST_WAIT:
        return f"recoveries or deaths are not reported after {reports.day(known[-1]):%Y-%m-%d}"
    has_deaths = np.isfinite(reports.deaths).any()
    ended = reports.mended_deaths if has_deaths else mend(confirmed - reports.active).total
    if np.isnan(ended[-1]):
        return "recoveries or deaths have returned to zero"
    if np.isnan(recovered).all():
        return None

    def earlier(days: int) -> float:
        return confirmed[-1 - days] if days < len(confirmed) else 0.0

    reported = recovered[np.isfinite(recovered)]
    if np.isnan(reports.mended_recovered[-1]):
        return "recoveries have returned to zero"
    due, most = earlier(RECOVERY_DAYS), reported.max()
    if due >= (RECOVERY_CASES if most else STOPPED_CASES) and most < RECOVERY_SHARE * due:
        return (
            f"recoveries are hardly reported: {most:,.0f} by {reports.day(last):%Y-%m-%d}, "
            f"against {due:,.0f} cases confirmed {RECOVERY_DAYS} days before"
        )
    since = np.flatnonzero(np.isfinite(recovered) & (recovered != reported[-1]))
    still = last - 1 - (since[-1] if len(since) else -1)
    if still > LONGEST_WAIT and earlier(2 * WEEK) - earlier(2 * WEEK + still) >= STOPPED_CASES:
        return f"recoveries stand still after {reports.day(last - still):%Y-%m-%d}"
    return None


def with_estimates(cases: CaseTable, regions: list[str], as_of: pd.Timestamp) -> CaseTable:
    """The table with estimated active cases for those `regions` that lack recoveries at `as_of`.

    Forecasts of such regions are drawn and scored against these estimates.
    """
    parts, reasons = [], dict(cases.facts.estimated)
    for region in set(regions) - set(reasons):
        daily = cases.daily(region)
        daily = daily.loc[daily["confirmed"].first_valid_index() :]
        seen = cases.reports(region, min(as_of, daily.index[-1]))
        if seen and len(seen.confirmed) and (reason := missing_recoveries(seen)):
            whole = cases.reports(region, daily.index[-1]) or seen
            later = pd.Series(whole.confirmed * (seen.scale / whole.scale))
            total = _continued(seen.mended.total, later)
            active = (total - removed_after(total, cases.settings.stay)).clip(
                0
            ).round() / seen.scale
            daily = daily.assign(region=region, active=active)
            if cases.facts.step != "day":  # what lies between reports is not there to be scored
                daily = daily[daily["confirmed"].notna()]
            parts.append(daily.reset_index())
            reasons[region] = reason
    if not parts:
        return cases
    return cases.updated(CaseTable(pd.concat(parts), cases.facts.step)).noting(estimated=reasons)


def _continued(mended: Array, reported: pd.Series) -> Array:
    """A model's own total up to the cut, and the reported rises after it.

    Mending the whole series would let a backlog of next year inflate this month.
    """
    bridged = reported.where(reported > 0).interpolate(limit_area="inside").to_numpy()
    later = bridged[len(mended) - 1 :]
    later = np.nan_to_num(later[0]) + np.diff(np.nan_to_num(later)).clip(0).cumsum()
    known = np.arange(len(mended), len(reported)) <= reported.index.get_loc(
        reported.last_valid_index()
    )
    return np.concatenate([mended, np.where(known, np.maximum(later, mended[-1]), np.nan)])


def _days(dates: pd.Index) -> str:
    if len(dates) == 1:
        return f"on {dates[0]:%Y-%m-%d}"
    return f"on {len(dates)} days between {dates[0]:%Y-%m-%d} and {dates[-1]:%Y-%m-%d}"


def _gaps(total: pd.Series, step: Step) -> str:
    """The days, weeks or months that lack their report, in words."""
    if step == "irregular" or not total.hasnans:
        return ""
    if step == "day":
        return _days(total.index[total.isna()])
    known = np.flatnonzero(total.notna())
    skipped = np.append(
        periods(np.diff(known), step) - 1, (len(total) - 1 - known[-1]) // round(DAYS[step] + 0.4)
    )
    if not len(after := total.index[known[skipped > 0]]):
        return ""
    return f"for {counted(skipped.clip(0).sum(), step)}, the first after {after[0]:%Y-%m-%d}"


def _problems(cases: CaseTable, region: str, end: pd.Timestamp | None) -> Iterator[Problem]:
    daily, problem = cases.daily(region), partial(Problem, region)
    end = end or daily.index[-1]
    if (reports := cases.reports(region, end)) is None or reports.first > end:
        return
    daily = daily.reindex(pd.date_range(reports.first, end, unit="us"))
    confirmed = daily["confirmed"]
    lacking = cases.facts.estimated.get(region) or missing_recoveries(reports)
    if (zeros := int((confirmed.fillna(0) > 0).argmax())) >= WEEK:
        detail = f"the first {zeros} days have no case"
        yield problem("leading zeros", detail, "SEIR models start after them")
    if gaps := _gaps(confirmed, cases.facts.step):
        yield problem("gap", f"there is a gap, with no confirmed count {gaps}", "bridged")
    daily["confirmed"] = confirmed = pd.Series(reports.confirmed, daily.index)
    for column in TOTALS[:1] if lacking else TOTALS:
        mended = reports.mended if column == "confirmed" else mend(daily[column].to_numpy())
        for kind, detail, remedy in _faults(daily[column], mended):
            # Recoveries do stand still once everybody has recovered.
            if kind != "stalled recoveries" or daily["active"].iloc[-1] != 0:
                yield problem(kind, f"the '{column}' total {detail}", remedy, column)
    if doubt := doubt_about(reports, cases.facts.step):
        yield problem("doubtful last report", doubt.why, "the intervals allow for both")
    total = reports.mended.total
    if start := last_wave(total[~np.isnan(total)]):
        detail = f"a new wave begins after {daily.index[start]:%Y-%m-%d}"
        yield problem("new wave", detail, "SEIR models fit only that")
    if lacking:
        remedy = (
            f"active cases are estimated as those confirmed in the last {cases.settings.stay} days"
        )
        yield problem("no recoveries", lacking, remedy, "recovered")
    elif len(negative := daily.index[daily["active"] < 0]):
        detail = f"active cases are negative {_days(negative)}"
        yield problem("negative active", detail, "taken as zero", "active")


def _faults(total: pd.Series, mended: Mended) -> Iterator[tuple[Kind, str, str]]:
    change = total.dropna().diff()
    found = mended.days
    days = {rule: _days(total.index[at]) for rule, at in found.items()}
    stalled: Kind | None = "stalled recoveries" if total.name == "recovered" else None
    if len(falls := change[change < 0]):
        size = f"{'by' if len(falls) == 1 else 'by up to'} {-falls.min():,.0f}"
        remedy = "earlier days are scaled down" if "revision" in days else "bridged as a slip"
        yield "falling total", f"falls {size} {_days(falls.index)}", remedy
    if "backlog" in days:
        yield "backlog", f"takes in a backlog {days['backlog']}", "shared among earlier days"
    if "silent" in days:
        remedy = "the next report is spread back"
        yield stalled or "batched reports", f"stands still {days['silent']}", remedy
    changes = change[change != 0]
    waits = changes.index.to_series().diff().dt.days
    long = (waits > WEEK + 1) & (changes >= BUSY * waits) & (total.shift() > 0).loc[changes.index]
    spread = [*found.get("backlog", []), *(day + 1 for day in found.get("silent", []))]
    if len(ends := changes.index[long].difference(total.index[spread])):
        detail = f"stands still for over a week, and then jumps {_days(ends)}"
        yield stalled or "batched reports", detail, "left as reported"
    if "awaited" in days:
        remedy = "its last rate is continued"
        yield stalled or "late reports", f"is not updated {days['awaited']}", remedy
