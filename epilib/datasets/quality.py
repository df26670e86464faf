"""Find what is wrong with a reported series. Nothing here changes a number."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from epilib.datasets.table import TOTALS, CaseTable

# Three weeks on, most patients have recovered. Under one in twenty means nobody is counting.
RECOVERY_DAYS, RECOVERY_SHARE, RECOVERY_CASES = 21, 0.05, 500
STALL_DAYS, STALL_ACTIVE = 3, 1000

Kind = Literal["gap", "falling total", "negative active", "no recoveries", "stalled recoveries"]


@dataclass(frozen=True)
class Problem:
    region: str
    kind: Kind
    detail: str

    def __str__(self) -> str:
        return f"{self.region}: {self.detail}"


def find_problems(cases: CaseTable) -> list[Problem]:
    """Gaps, falling totals, and recoveries that are missing, stalled or more than the cases."""
    return [
        Problem(region, kind, detail)
        for region in cases.regions
        for kind, detail in _problems(cases.daily(region))
    ]


def missing_recoveries(daily: pd.DataFrame) -> str | None:
    """Why active cases cannot be known on the last day of these counts, if they cannot."""
    known = daily["active"].dropna()
    if known.empty:
        lacking = "recoveries" if daily["recovered"].isna().all() else "deaths"
        return f"no {lacking} are reported"
    if known.index[-1] < daily["confirmed"].dropna().index.max():
        return f"recoveries or deaths are not reported after {known.index[-1]:%Y-%m-%d}"
    recovered = daily["recovered"].iloc[-1]
    earlier = daily["confirmed"].ffill().shift(RECOVERY_DAYS).iloc[-1]
    if earlier >= RECOVERY_CASES and recovered < RECOVERY_SHARE * earlier:
        return (
            f"recoveries are hardly reported ({recovered:,.0f} by {daily.index[-1]:%Y-%m-%d}, "
            f"against {earlier:,.0f} cases confirmed {RECOVERY_DAYS} days before)"
        )
    return None


def _days(dates: pd.Index) -> str:
    if len(dates) == 1:
        return f"on {dates[0]:%Y-%m-%d}"
    return f"on {len(dates)} days between {dates[0]:%Y-%m-%d} and {dates[-1]:%Y-%m-%d}"


def _problems(daily: pd.DataFrame) -> Iterator[tuple[Kind, str]]:
    if len(gaps := daily.index[daily["confirmed"].isna()]):
        yield "gap", f"there is a gap, with no confirmed count {_days(gaps)}"
    for column in TOTALS:
        change = daily[column].dropna().diff()
        if len(falls := change[change < 0]):
            size = f"{'by' if len(falls) == 1 else 'by up to'} {-falls.min():,.0f}"
            yield "falling total", f"the '{column}' total falls {size} {_days(falls.index)}"
    if len(negative := daily.index[daily["active"] < 0]):
        yield "negative active", f"active cases are negative {_days(negative)}"

    if reason := missing_recoveries(daily):
        yield "no recoveries", reason
        return
    recovered = daily["recovered"]
    still = (recovered.diff() == 0) & (recovered > 0) & (daily["active"] > STALL_ACTIVE)
    stalled = daily.index[still & (still.groupby((~still).cumsum()).transform("sum") >= STALL_DAYS)]
    if len(stalled):
        yield "stalled recoveries", f"the count of recoveries stands still {_days(stalled)}"
