"""How much the newest reports will still grow, judged by how earlier reports were revised.

The method is the chain ladder. A report's age is the number of periods by which it precedes the
last report of its version. The growth from each age to the next is measured on recent versions, and
a report is then multiplied by all the steps of growth that it has still to go through.
"""

import numpy as np
import pandas as pd

from epilib.series.arrays import Array
from epilib.series.table import CaseTable
from epilib.series.versions import Versions

VERSIONS = 9  # the number of recent versions that are compared, which is two months of weekly ones
AGES = 3  # the number of last reports that are completed
# The growth of all regions together counts as much as this many of a region's own revisions. It is
# a round number.
COMMON_WEIGHT = 10
MOST_NEW = 60  # the most reports that one version may add to the one before; a round number
LARGEST_FACTOR = 2  # a larger change is taken to be a correction, and not the work of late reports
TINY = 1e-300  # avoids 0 / 0 where no revision has been seen, and changes no other result


def completion(cases: CaseTable, regions: list[str]) -> Array:
    """Estimate the factors by which the last reports will grow when they are revised.

    Parameters
    ----------
    cases
        A table, as it was known at the forecast origin.
    regions
        The regions whose reports are to be completed. Their revisions are pooled.

    Returns
    -------
    Array
        The factors, of shape (region, `AGES`), with the newest report last. All are 1 if the table
        has fewer than two versions.
    """
    versions = cases.facts.versions
    if versions is None or len(versions.dates) < 2:
        return np.ones((len(regions), AGES))
    before, after = _revised_reports(cases, regions)  # each of shape (version, region, report)

    is_known = (before > 0) & (after > 0)
    before = np.where(is_known, before, 1)
    after = np.where(is_known, after, 1)
    limit = np.log(LARGEST_FACTOR)
    log_growth = np.log(after / before).clip(-limit, limit)

    # Large counts show a ratio more clearly. The square root stops them from drowning the rest.
    weights = np.sqrt(before) * is_known
    common_growth = (log_growth * weights).sum(axis=(0, 1)) / (weights.sum(axis=(0, 1)) + TINY)

    # A region's departure from the common growth is shrunk towards 0, as it rests on few versions.
    departures = (log_growth - common_growth) * is_known
    own_departure = departures.sum(axis=0) / (is_known.sum(axis=0) + COMMON_WEIGHT)

    # The oldest report has one step of growth left. Each newer one also has the steps of the older.
    growth_to_come = np.cumsum(common_growth + own_departure, axis=1)
    return np.exp(growth_to_come)


def recent_versions(cases: CaseTable) -> list[CaseTable]:
    """Return the last `VERSIONS` versions of a table.

    Parameters
    ----------
    cases
        Any table.

    Returns
    -------
    list of CaseTable
        The versions, oldest first and ending with the table's own. The list is empty if the table
        has no versions.
    """
    versions = cases.facts.versions
    if versions is None:
        return []
    return [versions.at(date) for date in versions.dates[-VERSIONS:]]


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
    """Make a table carry all that `completion` needs of its earlier versions.

    The table can then be sent to another process, or to a machine that cannot fetch any files.

    Parameters
    ----------
    cases
        A table, as it was known at the forecast origin.

    Returns
    -------
    CaseTable
        The same counts. Only the recent versions are kept, each with its last `MOST_NEW` dates.
    """
    versions = cases.facts.versions
    if versions is None:
        return cases
    dates = versions.dates[-VERSIONS:]
    ends = versions.ends[-VERSIONS:]
    tables = {date: _last_reports(versions.at(date)) for date in dates}
    return cases.noting(versions=Versions(dates, ends, tables.__getitem__, chosen=True))


def _revised_reports(cases: CaseTable, regions: list[str]) -> tuple[Array, Array]:
    """Return each recent version's last reports, and the same reports in the version after it.

    Both arrays have the shape (version, region, `AGES`), with the newest report last. A report that
    a version lacks is NaN.
    """
    assert cases.facts.versions is not None
    tables = recent_versions(cases)
    ends = cases.facts.versions.ends[-VERSIONS:]
    before = np.full((len(tables) - 1, len(regions), AGES), np.nan)
    after = before.copy()
    for number in range(len(tables) - 1):
        earlier = tables[number]
        later = tables[number + 1]
        dates = _report_dates(earlier)
        last_dates = dates[dates <= ends[number]][-AGES:]
        first_column = AGES - len(last_dates)  # a young series has fewer than `AGES` reports
        before[number, :, first_column:] = _new_cases(earlier, regions, last_dates)
        # A detached table has lost its older dates, and must give the same result.
        is_kept = last_dates.isin(_report_dates(later)[-MOST_NEW:])
        revised = _new_cases(later, regions, last_dates)
        after[number, :, first_column:] = np.where(is_kept, revised, np.nan)
    return before, after


def _new_cases(cases: CaseTable, regions: list[str], dates: pd.DatetimeIndex) -> Array:
    """Return the new cases of shape (region, date), which are NaN where the table has no row."""
    # This does the work of a pivot, which would take as long as reading the version does.
    frame = cases.frame
    date_positions = dates.get_indexer(frame["date"])  # -1 for any other date
    wanted = np.flatnonzero(date_positions >= 0)
    own_regions = pd.Index(cases.regions)
    region_positions = own_regions.get_indexer(frame["region"].take(wanted))
    values = np.full((len(own_regions), len(dates)), np.nan)
    values[region_positions, date_positions[wanted]] = frame["new_cases"].to_numpy()[wanted]
    return pd.DataFrame(values, own_regions).reindex(regions).to_numpy()


def _report_dates(cases: CaseTable) -> pd.DatetimeIndex:
    """Return every date on which some region has a row, in order."""
    return pd.DatetimeIndex(cases.frame["date"].unique()).sort_values()


def _last_reports(cases: CaseTable) -> CaseTable:
    """Return the rows of a table's last `MOST_NEW` dates."""
    last_dates = _report_dates(cases)[-MOST_NEW:]
    rows = cases.frame[cases.frame["date"] >= last_dates[0]]
    return CaseTable(rows, cases.facts.step)
