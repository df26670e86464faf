"""How much the newest reports will still grow, going by the versions before: a chain ladder."""

import numpy as np
import pandas as pd

from epilib.series.quality.totals import Array
from epilib.series.table import CaseTable
from epilib.series.versions import Versions

VERSIONS, AGES = 9, 3  # the last versions that are compared, and the last reports in each
OWN_CASES = 10  # reports of a region's usual size that the ratio of all regions is worth
MOST_NEW = 60  # reports that one version may add to the one before
MOST = 2  # the factor beyond which a change is a correction, and not late reports


def recent_versions(cases: CaseTable) -> list[CaseTable]:
    """Oldest first, and ending with the table's own."""
    versions = cases.facts.versions
    return [versions.at(date) for date in versions.dates[-VERSIONS:]] if versions else []


def first_and_newest(cases: CaseTable, region: str) -> pd.DataFrame:
    """Return what one region's recent reports were at first, and what they are now.

    Parameters
    ----------
    cases
        A table with versions.
    region
        One of its regions.

    Returns
    -------
    pd.DataFrame
        The columns `first` and `newest`, with a row for each date that was the last one of a
        recent version. The table's own last date is left out, as it has not been revised yet.
    """
    versions = cases.facts.versions
    first: dict[pd.Timestamp, float] = {}
    if versions is not None:
        ends = versions.ends[-VERSIONS:]
        for table, end in zip(recent_versions(cases), ends, strict=True):
            if end < ends[-1] and region in table.regions:
                first.setdefault(end, table.daily(region)["new_cases"].get(end, np.nan))
    newest = cases.daily(region)["new_cases"]
    return pd.DataFrame({"first": pd.Series(first, dtype=float), "newest": newest}).dropna()


def detached(cases: CaseTable) -> CaseTable:
    """A version with all that a model asks of the earlier ones at hand.

    So it can go to another process, or to a machine that cannot fetch anything.
    """
    if (versions := cases.facts.versions) is None:
        return cases
    dates, ends = versions.dates[-VERSIONS:], versions.ends[-VERSIONS:]
    last = {date: _last_reports(versions.at(date)) for date in dates}
    return cases.noting(versions=Versions(dates, ends, last.__getitem__, chosen=True))


def _last_reports(cases: CaseTable) -> CaseTable:
    dates = np.unique(cases.frame["date"])[-MOST_NEW:]
    return CaseTable(cases.frame[cases.frame["date"] >= dates[0]], cases.facts.step)


def completion(cases: CaseTable, regions: list[str]) -> Array:
    """The factor by which each region's last reports are expected to grow, the newest last."""
    versions, factors = cases.facts.versions, np.ones((len(regions), AGES))
    if versions is None or len(versions.dates) < 2:
        return factors
    tables = [
        table.frame.pivot(index="region", columns="date", values="new_cases").reindex(regions)
        for table in recent_versions(cases)
    ]
    pairs = []
    for earlier, later, end in zip(tables, tables[1:], versions.ends[-len(tables) :], strict=False):
        dates = earlier.columns[earlier.columns <= end][-AGES:]
        later = later.iloc[:, -MOST_NEW:]
        padding = [(0, 0), (AGES - len(dates), 0)]
        both = (table.reindex(columns=dates).to_numpy() for table in (earlier, later))
        pairs.append([np.pad(counts, padding, constant_values=np.nan) for counts in both])
    first, then = np.array(pairs).swapaxes(0, 1)  # each is (version, region, age)
    known = (first > 0) & (then > 0)
    first = np.where(known, first, 1)
    change = np.log(np.where(known, then, 1) / first).clip(-np.log(MOST), np.log(MOST))
    # Large counts show a ratio more clearly, but must not drown the other regions.
    weights = np.sqrt(first) * known
    common = (change * weights).sum(axis=(0, 1)) / (weights.sum(axis=(0, 1)) + 1e-300)
    own = ((change - common) * known).sum(axis=0) / (known.sum(axis=0) + OWN_CASES)
    return np.exp(np.cumsum(common + own, axis=1))
